"""The operating points and the margins of one regime's configurations, each worked out once.

None of this depends on the choice of set, so an analysis that starts again on exact sets keeps it.
"""

from collections.abc import Hashable, Iterable, Sequence

from converters.base import Dynamics
from converters.faults import Lost
from coverage_fdir.analysis.batching import Task, batched, run
from coverage_fdir.analysis.limits import Limit, require_known
from coverage_fdir.analysis.steady.between import with_points_between
from coverage_fdir.analysis.steady.confirmation import confirm_on_circuit
from coverage_fdir.analysis.steady.linear_margins import limit_far_exceeded, linear_margins
from coverage_fdir.analysis.steady.linearise import linearise_corners, linearise_nominal, nominal_dynamics
from coverage_fdir.analysis.steady.margin import Margin
from coverage_fdir.analysis.steady.model import Problem, SteadyModel, fingerprint, steady_model
from coverage_fdir.analysis.steady.points import OperatingPoints, Point
from coverage_fdir.analysis.steady.reachable_sets import with_ellipsoids, with_every_exact_set, with_exact_sets


def _linearise_everywhere(nominals: Sequence[Point]) -> list[OperatingPoints | Lost]:
    """Return each configuration's operating points: at the corners of its inputs, and then between them."""
    at_corners = linearise_corners(nominals)
    return [each if isinstance(each, Lost) else with_points_between(each) for each in at_corners]


def operating_points(nominal: Point) -> OperatingPoints | Lost:
    """Return the operating points of one configuration on its own, outside any batch."""
    (points,) = _linearise_everywhere([nominal])
    if isinstance(points, OperatingPoints) and nominal.model.is_cycle_map:
        return with_every_exact_set(points)
    return points


class SteadyCache:
    """A configuration with no stable operating point gives `Lost`. A system with no linear model gives None."""

    def __init__(self, problem: Problem) -> None:
        self.problem = problem
        self._models: dict[Hashable, SteadyModel | Lost | None] = {}
        self._by_fingerprint: dict[Hashable, SteadyModel] = {}
        self._nominals: dict[SteadyModel, Point | Lost] = {}
        self._far_exceeded: dict[SteadyModel, Limit | None] = {}
        self._points: dict[SteadyModel, OperatingPoints | Lost] = {}
        self._linear: dict[tuple[SteadyModel, tuple[Limit, ...]], tuple[Margin, ...]] = {}
        self._confirmed: dict[tuple[SteadyModel, tuple[Limit, ...]], tuple[Margin, ...]] = {}

    def points(self, configuration: Hashable) -> OperatingPoints | Lost | None:
        """Return the configuration linearised at its nominal inputs and at their corners."""
        nominal = self._nominal(configuration)
        if not isinstance(nominal, Point):
            return nominal
        if nominal.model not in self._points:
            self._points[nominal.model] = operating_points(nominal)
        return self._points[nominal.model]

    def linear_margins(self, points: OperatingPoints, limits: tuple[Limit, ...]) -> tuple[Margin, ...]:
        """Return the margins on the linear models alone. A cycle map's have exact figures, which its replays need."""
        key = points.model, limits
        if key not in self._linear:
            self._linear[key] = linear_margins(points, limits, exact_figures=points.model.is_cycle_map)
        return self._linear[key]

    def margins(
        self, configuration: Hashable, points: OperatingPoints, limits: tuple[Limit, ...]
    ) -> tuple[Margin, ...]:
        """Return the margins on the linear models, confirmed on the switched circuit if there is one."""
        if not points.model.is_cycle_map:
            return self.linear_margins(points, limits)
        key = points.model, limits
        if key not in self._confirmed:
            self._confirmed[key] = confirm_on_circuit(self.linear_margins(points, limits), points, configuration)
        return self._confirmed[key]

    def quick_failure(self, configuration: Hashable) -> str:
        """Return why the nominal point alone fails the configuration, or an empty text if it takes more to tell."""
        nominal = self._nominal(configuration)
        if not isinstance(nominal, Point):
            return nominal.reason if nominal else ""
        limit = self._far_exceeded[nominal.model]
        return limit.name if limit else ""

    def solve_ahead(self, configurations: Iterable[Hashable], on_ellipsoids: bool) -> Task[None]:
        """Solve in batches what the verdicts on these configurations will need."""
        nominals = yield from self._solve_nominals(configurations)
        undecided = [nominal for nominal in nominals if not self._far_exceeded[nominal.model]]
        yield from self._solve_corners(undecided, on_ellipsoids)

    def solve_for_table(self) -> None:
        """Solve in batches what no verdict needed and a table of them does: the far sets, and every ellipsoid."""
        nominals = [
            each for model, each in self._nominals.items() if isinstance(each, Point) and model not in self._points
        ]
        run(self._solve_corners(nominals, on_ellipsoids=False))
        self._keep(with_ellipsoids([each for each in self._points.values() if isinstance(each, OperatingPoints)]))

    def _nominal(self, configuration: Hashable) -> Point | Lost | None:
        if configuration not in self._models:
            run(self._solve_nominals([configuration]))
        model = self._models[configuration]
        return self._nominals[model] if isinstance(model, SteadyModel) else model

    def _solve_nominals(self, configurations: Iterable[Hashable]) -> Task[list[Point]]:
        """Linearise those that are new, and return the stable nominal point of each model that is new."""
        new = [each for each in dict.fromkeys(configurations) if each not in self._models]
        found = yield from batched(nominal_dynamics, [(self.problem.converter, each) for each in new])
        models = [
            self._shared_model(configuration, dynamics) for configuration, dynamics in zip(new, found, strict=True)
        ]

        unsolved = [
            each for each in dict.fromkeys(models) if isinstance(each, SteadyModel) and each not in self._nominals
        ]
        nominals = yield from batched(linearise_nominal, unsolved)
        self._nominals.update(zip(unsolved, nominals, strict=True))
        self._models.update(zip(new, models, strict=True))

        stable = [nominal for nominal in nominals if isinstance(nominal, Point)]
        # A design that asks for the ellipsoid gets its answer, even where that reaches back to a limit.
        may_skip = self.problem.options.set != "ellipsoid"
        for nominal in stable:
            self._far_exceeded[nominal.model] = limit_far_exceeded(nominal) if may_skip else None
        return stable

    def _shared_model(self, configuration: Hashable, dynamics: Dynamics | Lost | None) -> SteadyModel | Lost | None:
        """Return the record of this model, which is that of an earlier configuration if the two are equal."""
        if not isinstance(dynamics, Dynamics):
            return dynamics
        if not self._by_fingerprint:
            require_known(self.problem.limits, [dynamics.signals[row] for view in dynamics.views for row in view])
        model = steady_model(self.problem, configuration, dynamics)
        return self._by_fingerprint.setdefault((fingerprint(dynamics), *model.peak_to_peak.values()), model)

    def _solve_corners(self, nominals: Sequence[Point], on_ellipsoids: bool) -> Task[None]:
        found = yield from batched(_linearise_everywhere, nominals)
        working = [points for points in found if isinstance(points, OperatingPoints)]
        if on_ellipsoids:
            working = yield from batched(with_ellipsoids, working)
        working = yield from batched(with_exact_sets, working)
        self._points.update(zip([nominal.model for nominal in nominals], found, strict=True))
        self._keep(working)

    def _keep(self, batch: Sequence[OperatingPoints]) -> None:
        self._points.update({points.model: points for points in batch})
