"""The outlines of a configuration's reachable sets along one or two outputs, with the limits on those outputs."""

import math
from collections.abc import Hashable, Iterable, Iterator, Sequence
from functools import cache, cached_property

import numpy as np

from converters.base import Signal
from coverage_fdir.analysis.result import Analysis
from coverage_fdir.analysis.steady.circuit_runs import CircuitRuns
from coverage_fdir.analysis.steady.content import ellipsoid_body, exact_body, view_places
from coverage_fdir.analysis.steady.margin import Margin
from coverage_fdir.analysis.steady.points import Point
from coverage_fdir.analysis.steady.verdict import SteadyAnalysis
from coverage_fdir.arrays import Array
from coverage_fdir.coverage.sequence import View
from coverage_fdir.errors import InputError, SolverError, suggest
from coverage_fdir.results.places import Place, SetOutlines
from coverage_fdir.sets import outline


def set_outlines(
    result: Analysis, places: Iterable[Place], outputs: Sequence[str] | None = None
) -> Iterator[SetOutlines]:
    """Yield the outlines of each place, which must have a reachable set.

    `outputs` are one or two quantities: by default, the two whose limits cut deepest. Ask for all the places of a
    figure at once. Each is shown against the healthy configuration, whose switch-level runs are then made only once.
    """

    @cache
    def worst_view(regime_number: int, configuration: Hashable) -> _WorstView | None:
        steady = result.details.fault_models[regime_number].steady
        return _WorstView(steady, configuration) if steady.verdict(configuration).views else None

    for place in places:
        view = worst_view(place.regime_number, place.configuration)
        assert view is not None
        healthy = worst_view(place.regime_number, result.details.fault_models[place.regime_number].converter.healthy)
        axes = view.deepest_axes() if outputs is None else _named_axes(outputs, view.quantities)
        yield _outlines(view, None if healthy is view else healthy, axes)


class _WorstView:
    """The operating point and the space of outputs that decide a configuration's content, and its sets there."""

    def __init__(self, steady: SteadyAnalysis, configuration: Hashable) -> None:
        verdict = steady.verdict(configuration)
        assert verdict.points is not None
        self.configuration, self.points, self.margins = configuration, verdict.points, verdict.margins
        self.on_exact_sets = verdict.on_exact_sets
        self.is_searched = any(margin.search for margin in self.margins)
        """Whether the circuit disagrees with the linear models, whose sets then do not hold."""

        def severity(view: View) -> tuple[float, float]:
            least_depth = min((cut.depth for cut in view.cuts), default=math.inf)
            return view.survival(steady.uncut).outside, -least_depth

        severities = [severity(view) for view in verdict.views]
        worst = severities.index(max(severities))
        self.cuts = verdict.views[worst].cuts
        self.point, self.space = view_places(self.points, self.on_exact_sets)[worst]
        self.outputs = self.points.model.outputs
        self.quantities = [self.outputs.signals[row].quantity for row in self.outputs.spaces[self.space]]

    def deepest_axes(self) -> list[int]:
        """Return the two axes of the space whose limits cut deepest, in order. Those with no limit rank last."""
        by_depth = [cut.axis for cut in sorted(self.cuts, key=lambda cut: cut.depth)]
        axes = list(dict.fromkeys([*by_depth, *range(len(self.quantities))]))
        return sorted(axes[:2])

    def _rows(self, quantities: Sequence[str]) -> list[int]:
        """Return the rows of the model's outputs that stand for these quantities here."""
        row_of = dict(zip(self.quantities, self.outputs.spaces[self.space], strict=True))
        return [row_of[name] for name in quantities]

    def outline(self, quantities: Sequence[str], exact: bool) -> Array | None:
        """Return the shadow of the exact set or of the ellipsoid on these quantities. None if there is no such set."""
        if not set(quantities) <= set(self.quantities):
            return None
        rows = self._rows(quantities)
        if self.is_searched:
            return self._visited_means[:, rows]
        anchors = self.points.anchors
        return self._linear_outline(rows, exact, self.point if self.point in anchors else anchors[-1])

    def other_outlines(self, quantities: Sequence[str]) -> list[Array]:
        """Return the exact sets about the other points where slow inputs may rest, if content is measured on those."""
        if self.is_searched or not self.on_exact_sets:
            return []
        rows = self._rows(quantities)
        others = (anchor for anchor in self.points.anchors if anchor is not self.point)
        found = (self._linear_outline(rows, exact=True, anchor=anchor) for anchor in others)
        return [each for each in found if each is not None]

    def _linear_outline(self, rows: list[int], exact: bool, anchor: Point) -> Array | None:
        """The exact set is about `anchor`. Only the nominal point has an ellipsoid."""
        try:
            body = exact_body(anchor, rows) if exact else ellipsoid_body(self.points, self.space, rows)
            return outline(body) if len(rows) == 2 else body.center + np.outer([-1, 1], body.half_widths)
        except SolverError:
            return None

    @cached_property
    def _visited_means(self) -> Array:
        return CircuitRuns(self.points, self.configuration, self.margins).visited_means()

    def ripple(self, margin: Margin) -> float:
        """Return what is subtracted from a limit, in V or A.

        Runs of the circuit visit every corner, so a limit that was not searched itself has the worst corner's ripple.
        """
        return margin.ripple if self.is_searched and not margin.search else margin.ripple_at(self.point)


def _named_axes(outputs: Sequence[str], quantities: list[str]) -> list[int]:
    if isinstance(outputs, str) or not 1 <= len(set(outputs)) == len(outputs) <= 2:
        raise InputError(f"The outputs to draw are {outputs!r:.60}. Give a list of one or two different names.")
    for name in outputs:
        if name not in quantities:
            raise InputError(f"There is no output {name!r}. {suggest(name, quantities)}")
    return [quantities.index(name) for name in outputs]


def _outlines(view: _WorstView, healthy: _WorstView | None, axes: list[int]) -> SetOutlines:
    rows = [view.outputs.spaces[view.space][axis] for axis in axes]
    quantities, exact = [view.quantities[axis] for axis in axes], view.on_exact_sets
    counted = view.outline(quantities, exact)
    assert counted is not None
    margins = [each for each in view.margins if each.space == view.space and each.limit.quantity in quantities]
    stated_limits, limits = _limits(view, margins, quantities)
    return SetOutlines(
        signals=tuple(view.outputs.signals[row] for row in rows),
        dimensions=len(view.quantities),
        exact=exact,
        from_circuit_runs=view.is_searched,
        center=view.point.values.take(rows),
        resting_inputs=_resting_inputs(view.point),
        counted=counted,
        spare=None if view.is_searched else view.outline(quantities, not exact),
        others=tuple(view.other_outlines(quantities)),
        healthy=_whole_outline(healthy, quantities, exact) if healthy else None,
        stated_limits=stated_limits,
        limits=limits,
        hidden_crossings=tuple(_hidden_crossings(view, margins, quantities, counted)),
    )


def _limits(view: _WorstView, margins: Sequence[Margin], quantities: list[str]) -> tuple[Array, Array]:
    """Return the limits as they are stated, and less the ripple. Each has a row of minima and a row of maxima."""
    stated = np.array([[-math.inf], [math.inf]]).repeat(len(quantities), axis=1)
    less_ripple = stated.copy()
    for margin in margins:
        limit, axis = margin.limit, quantities.index(margin.limit.quantity)
        stated[limit.side, axis] = limit.value
        less_ripple[limit.side, axis] = limit.less(view.ripple(margin)).value
    return stated, less_ripple


def _hidden_crossings(
    view: _WorstView, margins: Sequence[Margin], quantities: list[str], counted: Array
) -> Iterator[tuple[Signal, float]]:
    """Yield each signal that crosses a limit which the counted set clears, with its worst value."""
    for margin in margins:
        limit = margin.limit.less(view.ripple(margin))
        values = counted[:, quantities.index(limit.quantity)]
        set_clears_limit = (limit.sign * values).max() <= limit.sign * limit.value
        if set_clears_limit and margin.excursion > margin.headroom:
            worst = margin.search.peak + margin.ripple if margin.search else margin.excursion
            yield margin.signal, margin.value_at(worst)


def _resting_inputs(point: Point) -> tuple[tuple[float, str], ...]:
    if not any(point.corner.ends):
        return ()
    deviations = zip(point.model.problem.inputs, point.corner.w, strict=True)
    return tuple((each.nominal + deviation, each.unit) for each, deviation in deviations)


def _whole_outline(view: _WorstView, quantities: list[str], exact: bool) -> Array | None:
    """Return the outlines about all the points where slow inputs may rest, as one array."""
    main = view.outline(quantities, exact)
    return None if main is None else np.vstack([main, *view.other_outlines(quantities)])
