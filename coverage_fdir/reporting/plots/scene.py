"""The geometry of one configuration's picture: its sets along one or two outputs, the limits, and the frame."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from converters.base import Signal
from coverage_fdir.analysis.steady.circuit_runs import CircuitRuns
from coverage_fdir.analysis.steady.content import ellipsoid_body, exact_body, view_places
from coverage_fdir.analysis.steady.points import Point
from coverage_fdir.arrays import Array
from coverage_fdir.errors import InputError, SolverError, suggest
from coverage_fdir.readers.units import show
from coverage_fdir.reporting.plots.places import Place
from coverage_fdir.sets import outline

_NEAR = 1.5
"""A limit or a spare outline joins the frame if it is within this many of the sets' own spans."""
_MARGIN = 0.08


@dataclass(frozen=True, eq=False)
class Scene:
    """Outlines are points (m, outputs), in absolute units. `limits` is (2, outputs): the minima, then the maxima.

    `counted` is the set that coverage is measured on, and `spare` the other of the ellipsoid and the exact set.
    """

    signals: tuple[Signal, ...]
    dimensions: int
    exact: bool
    center: Array
    counted: Array
    spare: Array | None
    others: tuple[Array, ...]
    """The sets about the other places where slow inputs may rest."""
    healthy: Array | None
    limits: Array
    stated: Array
    """The limits before ripple has tightened them."""
    further: tuple[tuple[Signal, float], ...]
    """Each worst case beyond a limit that the counted set clears: a corner's, or a replay's."""
    origin: str
    """What the counted set is, unless it is simply the linear model's at the nominal inputs."""

    @property
    def frame(self) -> Array:
        """The axes' ranges, as `limits`. A slack limit or a far wider ellipsoid must not shrink the set to a dot."""
        shown = np.vstack([self.counted, *self.others, *([] if self.healthy is None else [self.healthy])])
        low, high = shown.min(axis=0), shown.max(axis=0)
        # A limit that is crossed is always shown, and so is every limit along which there is no width.
        crossed = np.array([self.limits[0] > low, self.limits[1] < high]) | (low == high)
        near = np.abs(self.limits - np.clip(self.limits, low, high)) <= _NEAR * (high - low)
        wanted = (crossed | near) & np.isfinite(self.limits)
        shown = np.vstack([shown, *(np.where(wanted, each, self.center) for each in (self.limits, self.stated))])
        if self.spare is not None and (np.ptp(self.spare, axis=0) <= _NEAR * np.ptp(shown, axis=0)).all():
            shown = np.vstack([shown, self.spare])
        low, high = shown.min(axis=0), shown.max(axis=0)
        margin = _MARGIN * np.where(high > low, high - low, np.where(low != 0, np.abs(low), 1.0))
        return np.array([low - margin, high + margin])

    @property
    def excess(self) -> float:
        """How many times wider than the counted set the spare one is, along the output where that is most."""
        if self.spare is None:
            return math.nan
        widths = zip(np.ptp(self.spare, axis=0), np.ptp(self.counted, axis=0), strict=True)
        return max((float(spare / counted) for spare, counted in widths if counted), default=1.0)


def scene_of(place: Place, outputs: Sequence[str] | None = None) -> Scene:
    """A place that has sets, along these outputs: by default the two whose limits cut deepest."""
    reach, margins, views, exact, _ = place.sets
    assert reach is not None
    point, space = view_places(reach, exact)[number := place.worst_view]
    signals = [reach.model.outputs.signals[row] for row in reach.model.outputs.spaces[space]]
    quantities = [signal.quantity for signal in signals]
    if outputs is None:
        by_depth = [cut.axis for cut in sorted(views[number].cuts, key=lambda cut: cut.depth)]
        picked = sorted(list(dict.fromkeys([*by_depth, *range(len(signals))]))[:2])
    else:
        picked = _named(outputs, quantities)
    chosen = [quantities[axis] for axis in picked]
    limits = np.array([[-math.inf], [math.inf]]).repeat(len(picked), axis=1)
    stated, further, counted = limits.copy(), [], _outline(place, chosen, exact)
    assert counted is not None
    searched = _is_searched(place)
    for extent in margins:
        if extent.space == space and (limit := extent.limit).quantity in chosen:
            at = limit.side, (axis := chosen.index(limit.quantity))
            ripple = extent.ripple if searched and not extent.search else extent.ripple_at(point)
            stated[at], limits[at] = limit.value, limit.less(ripple).value
            clear = (limit.sign * counted[:, axis]).max() <= limit.sign * limits[at]
            if clear and extent.excursion > extent.headroom:
                seen = extent.search.peak + extent.ripple if extent.search else extent.excursion
                further.append((extent.signal, extent.value_at(seen)))
    rests = ", ".join(
        show(each.nominal + w, each.unit) for each, w in zip(reach.model.problem.inputs, point.corner.w, strict=True)
    )
    healthy = Place(place.fault_model, place.fault_model.converter.healthy)
    usual = None if healthy == place else _outline(healthy, chosen, exact)
    return Scene(
        signals=tuple(signals[axis] for axis in picked),
        dimensions=len(signals),
        exact=exact,
        center=point.values.take(reach.model.outputs.spaces[space])[picked],
        counted=counted,
        spare=None if searched else _outline(place, chosen, not exact),
        others=tuple(_elsewhere(place, chosen)),
        healthy=None if usual is None else np.vstack([usual, *_elsewhere(healthy, chosen)]),
        limits=limits,
        stated=stated,
        further=tuple(further),
        origin="from runs of the circuit: no linear set holds"
        if searched
        else f"with the inputs at {rests}" * any(point.corner.ends),
    )


def _is_searched(place: Place) -> bool:
    return any(margin.search for margin in place.sets.margins)


def _named(outputs: Sequence[str], quantities: list[str]) -> list[int]:
    if isinstance(outputs, str) or not 1 <= len(set(outputs)) == len(outputs) <= 2:
        raise InputError(f"The outputs to draw are {outputs!r:.60}. Give a list of one or two different names.")
    for name in outputs:
        if name not in quantities:
            raise InputError(f"There is no output {name!r}. {suggest(name, quantities)}")
    return [quantities.index(name) for name in outputs]


def _elsewhere(place: Place, chosen: list[str]) -> list[Array]:
    reach, _, _, exact, _ = place.sets
    if reach is None or not exact or _is_searched(place):
        return []
    drawn = view_places(reach, exact)[place.worst_view][0]
    found = (_outline(place, chosen, exact, each) for each in reach.anchors if each is not drawn)
    return [each for each in found if each is not None]


def _outline(place: Place, chosen: list[str], exact: bool, about: Point | None = None) -> Array | None:
    """The shadow of a set on these outputs. None if there is no such set."""
    reach = place.sets.points
    if reach is None:
        return None
    point, space = view_places(reach, place.sets.on_exact_sets)[place.worst_view]
    rows = {reach.model.outputs.signals[row].quantity: row for row in reach.model.outputs.spaces[space]}
    if not {*chosen} <= {*rows}:
        return None
    if _is_searched(place):
        return CircuitRuns(reach, place.configuration, place.sets.margins).visited_means()[
            :, [rows[name] for name in chosen]
        ]
    anchor, drawn = about or (point if point in reach.anchors else reach.anchors[-1]), [rows[name] for name in chosen]
    try:
        body = exact_body(anchor, drawn) if exact else ellipsoid_body(reach, space, drawn)
        return outline(body) if len(chosen) == 2 else body.center + np.outer([-1, 1], body.half_widths)
    except SolverError:
        return None
