"""The linear models along the way from one configuration to the next, and the states from which that way can start."""

from collections.abc import Hashable, Mapping, Sequence
from contextlib import suppress
from functools import cached_property
from typing import NamedTuple

import numpy as np

from converters.base import Dynamics, NoOperatingPointError
from converters.faults import Lost, Outcome
from coverage_fdir.analysis.limits import Limit, require_known
from coverage_fdir.analysis.settings import SetSettings
from coverage_fdir.analysis.steady.corners import input_set, with_lags
from coverage_fdir.analysis.steady.verdict import SteadyAnalysis
from coverage_fdir.arrays import Array
from coverage_fdir.coverage.sequence import Depths
from coverage_fdir.coverage.stages import LinearStage
from coverage_fdir.errors import SolverError
from coverage_fdir.reachability.ellipsoids.ellipsoid import ellipsoid_of
from coverage_fdir.reachability.exact_sets.supports import exact_half_widths, exact_set
from coverage_fdir.reachability.model.system import linear_system, minimal
from coverage_fdir.sets import Box, ConvexBody, Ellipsoid, Polytope
from coverage_fdir.sets.fit import measurable


class StartingSet:
    """Where the full state can be when a fault strikes, measured from the operating point of `model`."""

    def __init__(self, model: Dynamics, Q: Box | Array, solver: str, exact: bool, settings: SetSettings) -> None:
        self.model, self._settings = model, settings
        self._system = minimal(linear_system(model.A, model.B, Q))
        self._origin = np.zeros(len(model.A))
        self.exact_is_affordable = len(self._system.A) <= settings.most_exact_dimensions
        self.exact = exact and self.exact_is_affordable
        self.body: Ellipsoid | ConvexBody = (
            self.exact_body if self.exact else Ellipsoid(self._origin, ellipsoid_of(self._system, solver).psi)
        )

    @cached_property
    def exact_body(self) -> ConvexBody:
        return exact_set(self._system, self._origin)

    @cached_property
    def too_wide(self) -> bool:
        """Whether it is an ellipsoid that is far wider than the exact set along some state."""
        if self.exact:
            return False
        return bool(
            (self.body.half_widths > self._settings.misleading_width * exact_half_widths(self._system)[0]).any()
        )

    @cached_property
    def measurable(self) -> Ellipsoid | ConvexBody:
        """The set itself, or an ellipsoid fitted to it if it has too many dimensions to measure."""
        return measurable(self.body)

    def surviving(self, limits: Sequence[Limit], carried: Depths) -> Polytope | None:
        """Return the part that the earlier faults left. None stands for all of it."""
        cuts = [
            (limit.sign * row, depth)
            for limit, depth in zip(limits, carried, strict=True)
            for signal, row in zip(self.model.signals, self.model.C, strict=True)
            if depth < 1 and signal.quantity == limit.quantity
        ]
        if not cuts:
            return None
        normals, depths = map(np.array, zip(*cuts, strict=True))
        return Polytope(normals, np.maximum(depths, -2) * self.body.support(normals))


class RouteLeg(NamedTuple):
    """A model in force for part of the way. `origin` is the earlier operating point in that model's states."""

    model: Dynamics
    entry: Array
    origin: Array
    ripple: Mapping[str, float]

    def stage(self, rows: list[tuple[int, Limit]]) -> LinearStage:
        """Return the leg with limits on these rows. States are measured from `origin`, to keep the forcing small."""
        model, shift = self.model, self.origin - self.model.point
        picked, sign = [row for row, _ in rows], np.array([limit.sign for _, limit in rows])
        headroom = np.array([limit.value for _, limit in rows]) - (model.values + model.C @ shift)[picked]
        normals, feedthrough = sign[:, None] * model.C[picked], sign[:, None] * model.D[picked]
        return LinearStage(
            self.entry, model.A, model.B, model.drift + model.A @ shift, normals, feedthrough, sign * headroom
        )


class Route(NamedTuple):
    """One leg that lasts for ever, or a faulty leg and a reconfigured one. `sudden` if no delay can be survived."""

    start: StartingSet
    legs: tuple[RouteLeg, ...]
    sudden: bool = False


def carry_over(old: Dynamics, new: Dynamics) -> Array:
    """Return the matrix that takes the state of `old` to that of `new`. A state that is new starts at zero."""
    entry = np.array([[float(name == earlier) for earlier in old.states] for name in new.states])
    L = old.inductance
    if L is not None:  # when one of some coupled inductors is cut, the others keep their flux
        kept = np.flatnonzero(entry[:, : len(L)].any(axis=0))
        entry[:, : len(L)] = entry[:, kept] @ np.linalg.solve(L[np.ix_(kept, kept)], L[kept])
    return entry


class Routes:
    """Finds the route of each outcome in one regime, for these transient `limits`."""

    def __init__(self, steady: SteadyAnalysis, limits: tuple[Limit, ...]) -> None:
        self.steady, self.converter, self.limits = steady, steady.converter, limits
        self._last_start: tuple[Hashable, StartingSet | None] | None = None

    @cached_property
    def Q(self) -> Box | Array:
        """The set of the inputs' deviations."""
        return input_set(self.steady.problem.inputs, self.steady.problem.shape)

    def route(self, before: Hashable, outcome: Outcome) -> Route | None:
        """Return the models along `outcome`, which must end at an operating point. None if `before` has no model."""
        start = self.start(before)
        if start is None:
            return None
        ripple = dict(self.steady.ripple(before))
        for quantity, size in self.steady.ripple(outcome.configuration).items():
            ripple[quantity] = max(size, ripple[quantity])
        stops = (outcome.configuration,) if outcome.during is None else (outcome.during, outcome.configuration)
        legs: list[RouteLeg] = []
        earlier, origin = start.model, start.model.point
        for number, configuration in enumerate(stops, 1):
            model = self.leg_model(configuration, start.model, is_brief=number < len(stops))
            if model is not None:
                entry = carry_over(earlier, model)
                earlier, origin = model, entry @ origin
                legs.append(RouteLeg(model, entry, origin, ripple))
        return Route(start, tuple(legs), sudden=len(legs) < len(stops))

    def limited_rows(self, leg: RouteLeg) -> list[tuple[int, Limit]]:
        """Return each limit, less ripple, with each row of the leg's model that it applies to."""
        return [
            (row, limit.tightened(leg.ripple))
            for row, signal in enumerate(leg.model.signals)
            for limit in self.limits
            if limit.quantity == signal.quantity
        ]

    def stages(self, route: Route) -> list[LinearStage]:
        """Return each leg with its limits."""
        return [leg.stage(self.limited_rows(leg)) for leg in route.legs]

    def leg_model(self, configuration: Hashable, earlier: Dynamics, is_brief: bool) -> Dynamics | None:
        """Return the model of one leg, at its own operating point as a rule. None if it has none.

        A safe way never comes near an operating point that lies beyond the limits. A brief leg is then linearised
        where it starts, as is one with no operating point at all.
        """
        if isinstance(configuration, Lost):
            return None
        model = None
        with suppress(NoOperatingPointError):
            model = self.converter.dynamics(configuration)
        if is_brief and (model is None or self._rests_beyond_limits(model)):
            state = dict(zip(earlier.states, earlier.point.tolist(), strict=True))
            with suppress(NoOperatingPointError):
                model = self.converter.dynamics_near(configuration, state) or model
        return with_lags(model, self.steady.problem.inputs) if model else None

    def _rests_beyond_limits(self, model: Dynamics) -> bool:
        return any(
            limit.quantity == signal.quantity and limit.sign * (value - limit.value) > 0
            for signal, value in zip(model.signals, model.values, strict=True)
            for limit in self.limits
        )

    def start(self, configuration: Hashable) -> StartingSet | None:
        """Return the states in which a fault can find the configuration. None if it has no stable operating point."""
        # The faults out of one configuration are asked about together, so only the last set is kept.
        if self._last_start is None or self._last_start[0] != configuration:
            self._last_start = configuration, self._find_start(configuration)
        return self._last_start[1]

    def _find_start(self, configuration: Hashable) -> StartingSet | None:
        problem, choice = self.steady.problem, self.steady.choice
        model = self.converter.dynamics(configuration) if self.steady.verdict(configuration).points else None
        if model is None:
            return None
        require_known(self.limits, model.signals)
        lagged = with_lags(model, problem.inputs)
        try:
            return StartingSet(lagged, self.Q, problem.options.solver, choice.exact, problem.settings.sets)
        except SolverError:
            choice.object_to(self.converter.describe(configuration))
            raise
