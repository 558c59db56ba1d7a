"""Where one configuration can go, set against the limits."""

import math
from collections.abc import Callable, Hashable, Iterator, Sequence
from dataclasses import replace
from functools import lru_cache, partial

import numpy as np

from converters.base import Converter, Dynamics, Guard, NoOperatingPointError, Signal
from converters.batched import BatchedConverter, Deviations
from coverage_fdir.analysis.limits import Limit
from coverage_fdir.analysis.steady.confirmation import Searched, searches, travelled
from coverage_fdir.analysis.steady.margins import Extent
from coverage_fdir.analysis.steady.points import InputCorner, Point, describe, input_corners
from coverage_fdir.analysis.steady.stacked import fill_rough
from coverage_fdir.arrays import Array
from coverage_fdir.coverage.sequence import Cut, View, depth
from coverage_fdir.design.model import Design, Regime
from coverage_fdir.errors import SolverError, UnstableError
from coverage_fdir.lazy import lazy
from coverage_fdir.reachability.ellipsoids.ellipsoid import EllipsoidBound
from coverage_fdir.sets import ConvexBody, Ellipsoid

MAX_EXACT = 24
"""The most dimensions in which an exact set is taken up without being asked for."""
TOO_WIDE = 1.5
"""An ellipsoid misleads if it crosses a limit along which it is this many times wider than the exact set."""


class Reach:
    """The sets of one configuration. `nominal.poles` raises `UnstableError` if it has none."""

    def __init__(
        self, design: Design, regime: Regime, configuration: Hashable, model: Dynamics, limits: Sequence[Limit]
    ) -> None:
        self.design, self.regime, self.configuration, self.limits = design, regime, configuration, limits
        self.rows, self.signals, self.spaces, self._limited = _layout(
            model.signals, model.views, tuple([guard.row for guard in model.guards]), tuple(limits)
        )
        self.corners = input_corners(tuple(regime.inputs), design.input_shape)
        self.nominal = Point([model].__getitem__, 0, self.rows, self.corners.nominal)
        self.stable_corners: tuple[Callable[[int], Dynamics], Array] | None = None
        """The models and the quick bounds at the `other_corners`, if a stack has found them. Most need no `Point`."""
        self._views: dict[bool, tuple[View, ...]] = {}
        self.peaks: dict[bytes, list[tuple[int, float]]] = {}
        """For each input that a search has run: when each of the `extents` went furthest, and how far."""

    @lazy
    def extents(self) -> list[Extent]:
        centers = self.nominal.values.tolist()
        return [Extent(self, limit, row, space, centers[row]) for limit, row, space in self._limited]

    @lazy
    def distinct(self) -> dict[tuple[Limit, int], Extent]:
        """The first extent for each limit and row. Two views of a signal share what is found at switch level."""
        return {(each.stated, each.row): each for each in reversed(self.extents)}

    @property
    def guards(self) -> list[Guard]:
        return [guard._replace(row=self.rows.index(guard.row)) for guard in self.nominal.model.guards]

    @lazy
    def peak_to_peak(self) -> dict[str, float]:
        return dict(self.regime.converter.ripple(self.configuration))

    @property
    def other_corners(self) -> tuple[InputCorner, ...]:
        """Where it is linearised, beside the nominal point. A linear model's far corners would add nothing."""
        nominal, slow, far = self.corners
        far = () if type(self.regime.converter).dynamics_at is Converter.dynamics_at else far
        return far if slow[0] is nominal else (*slow, *(each for each in far if each not in slow))

    @lazy
    def points(self) -> list[Point]:
        """The nominal one first. Raises `NoOperatingPointError`, which names the corner, if one is not stable."""
        if self.stable_corners is None:
            return [self.nominal, *self._points_at(self.other_corners)]
        models, bounds = self.stable_corners
        points = self._points_of(models, self.other_corners)
        for point, rough in zip(points, bounds, strict=True):
            point.rough = rough
        return [self.nominal, *points]

    @lazy
    def outer(self) -> tuple[list[float], list[float]]:
        """The least and the greatest of each signal's quick bounds at all the `points`, and it raises as they do."""
        others = self.stable_corners[1] if self.stable_corners else [point.rough for point in self.points]
        spans = np.concatenate([self.nominal.rough[None], others])
        return spans[:, 0].min(axis=0).tolist(), spans[:, 1].max(axis=0).tolist()

    def _points_at(self, corners: Sequence[InputCorner]) -> list[Point]:
        try:
            points = self._points_of(self._models_at([corner.w for corner in corners]), corners) if corners else []
            fill_rough([self.nominal, *points] if self.nominal.model.period else points)
            for point in points:
                point.poles  # noqa: B018 (it raises if the point is unstable)
            return points
        except (NoOperatingPointError, UnstableError) as error:
            if len(corners) == 1:
                where = describe(self.regime.inputs, corners[0].w)
                raise NoOperatingPointError(f"{as_clause(error)}, at {where}") from None
        return [point for corner in corners for point in self._points_at([corner])]

    def _points_of(self, models: Callable[[int], Dynamics], corners: Sequence[InputCorner]) -> list[Point]:
        return [Point(models, place, self.rows, corner) for place, corner in enumerate(corners)]

    def _models_at(self, places: Sequence[Deviations]) -> Callable[[int], Dynamics]:
        if not isinstance(converter := self.regime.converter, BatchedConverter):
            return (converter.dynamics_at(self.configuration, places) or [self._shifted(w) for w in places]).__getitem__
        if isinstance(stack := converter.steady_stacks([(converter, self.configuration, places)])[0], Exception):
            raise stack
        return stack.model

    def _shifted(self, w: Sequence[float]) -> Dynamics:
        values = self.nominal.model.values.copy()
        values[self.rows] += self.nominal.response.gain @ w
        return replace(self.nominal.model, values=values)

    @lazy
    def anchors(self) -> list[Point]:
        """The points about which content is measured: the nominal one, or each place where a slow input may rest."""
        nominal, slow, _ = self.corners
        return [self.nominal] if slow[0] is nominal else self.points[1 : 1 + len(slow)]

    @lazy
    def always_at_corners(self) -> bool:
        """Otherwise the nominal point's figures stand, unless a corner breaks their proof."""
        return self.design.options.corners == "always" or bool(self.nominal.model.period)

    @lazy
    def searches(self) -> dict[tuple[Limit, int], Searched | None]:
        return searches(self)

    @lazy
    def travelled(self) -> Array:
        """Kept, as a report draws the healthy configuration's in every panel."""
        return travelled(self)

    @lazy
    def crossed(self) -> Extent | None:
        """The limit that is furthest from being shown to hold, if any is not."""
        failing = [extent for extent in self.extents if not extent.proved]
        return failing[0] if len(failing) == 1 else min(failing, key=lambda extent: extent.depth, default=None)

    @lazy
    def far_beyond(self) -> Limit | None:
        """A limit that the exact set lies so far beyond that only a misleading ellipsoid could reach back to it."""
        (low, high), depths = self.nominal.rough.tolist(), []
        rippled = self.nominal.model.period and self.corners.slow[0] is self.corners.nominal  # its views count this
        for place, (limit, row, _) in enumerate(self._limited):
            middle, ripple = (low[row] + high[row]) / 2, self.extents[place].ripple_at(self.nominal) if rippled else 0
            if (room := limit.sign * (limit.value - middle) - ripple) < 0:
                depths.append((depth(room, high[row] - middle), limit))
        return min(depths)[1] if depths and min(depths)[0] < -TOO_WIDE else None

    def breaches(self, among: Sequence[Point]) -> Iterator[tuple[Guard, float, float]]:
        """Each guard that the exact set may cross, with the range of its signal: NaN if there is no exact set."""
        for guard in self.guards:
            if any(
                not guard.low <= each.rough[0, guard.row] <= each.rough[1, guard.row] <= guard.high for each in among
            ):
                spans = np.array([each.exact[:, guard.row] for each in among])
                if not guard.low <= spans.min() <= spans.max() <= guard.high:
                    yield guard, float(spans.min()), float(spans.max())

    @lazy
    def may_saturate(self) -> bool:
        return any(True for _ in self.breaches(self.points))

    @lazy
    def bounds(self) -> list[EllipsoidBound] | SolverError:
        """The ellipsoid in each space. The exact set does not need them, so a failure is kept and not raised."""
        try:
            return [self.nominal.response.ellipsoid(space, self.design.options.solver) for space in self.spaces]
        except SolverError as error:
            return error

    @property
    def exact_is_affordable(self) -> bool:
        return max(map(len, self.spaces), default=0) <= MAX_EXACT

    @property
    def has_exact_set(self) -> bool:
        return not any(np.isnan(point.exact).any() for point in self.anchors)

    @property
    def misleading(self) -> bool:
        """Whether the ellipsoid is no fair stand-in for the exact set."""
        if isinstance(self.bounds, SolverError):
            return True
        if any(extent.own_room < -extent.ellipsoid for extent in self.extents):
            return False  # wholly outside, on either set
        return any(abs(each.own_room) < each.ellipsoid > TOO_WIDE * each.own for each in self.extents)

    def body(self, point: Point, rows: Sequence[int], exact: bool, space: int = 0) -> Ellipsoid | ConvexBody:
        """The set of these signals, in absolute units. An ellipsoid is the shadow of that of space number `space`."""
        if exact:
            return point.response.body(rows, point.values[list(rows)], point.ends)
        if isinstance(self.bounds, SolverError):
            raise self.bounds
        bound, axes = self.bounds[space], [self.spaces[space].index(row) for row in rows]
        return Ellipsoid(self.nominal.values[list(rows)] + bound.center[axes], bound.psi[np.ix_(axes, axes)])

    def places(self, exact: bool) -> list[tuple[Point, int]]:
        """The point and the space of each view."""
        return [
            (point, space) for point in (self.anchors if exact else [self.nominal]) for space in range(len(self.spaces))
        ]

    def views(self, exact: bool) -> tuple[View, ...]:
        """The sets on which content is measured.

        Where a corner or a replay goes further past a limit than they do, the cut is as deep as that makes it.
        """
        if exact not in self._views:
            self._views[exact] = tuple(self._view(point, space, exact) for point, space in self.places(exact))
        return self._views[exact]

    def _view(self, point: Point, space: int, exact: bool) -> View:
        rows, cuts, correlation = self.spaces[space], [], None
        if not exact:
            if isinstance(self.bounds, SolverError):
                raise self.bounds
            bound = self.bounds[space]
            middle, widths = (point.values[rows] + bound.center).tolist(), bound.half_widths.tolist()
            if len(rows) == 2 and all(widths):
                correlation = bound.psi.item(1, 0) / widths[0] / widths[1]
        elif any(point.ends):
            body = self.body(point, rows, exact)
            middle, widths = body.center.tolist(), body.half_widths.tolist()
        else:
            low, high = point.exact[:, rows]
            middle, widths = ((low + high) / 2).tolist(), ((high - low) / 2).tolist()
        for extent in (each for each in self.extents if each.space == space):
            limit, axis = extent.stated, rows.index(extent.row)
            deep = depth(limit.sign * (limit.value - middle[axis]) - extent.ripple_at(point), widths[axis])
            if exact and extent.searched:
                deep = _depth_of_shortfall(extent, middle[axis])  # the linear model's set does not hold this far
            elif (deep >= 1 or self.always_at_corners) and not extent.proved and not math.isnan(extent.exact):
                nearest = max(self.anchors, key=lambda each: limit.sign * each.exact[limit.side, extent.row])
                if point is nearest or not exact:
                    short = _depth_of_shortfall(extent, middle[axis]) if widths[axis] else -math.inf
                    deep = min(deep, short) if short > 0 or deep >= 1 else deep
            cuts.append(Cut(self.limits.index(limit), limit.name, axis, limit.sign, deep))
        return View(partial(self.body, point, rows, exact, space), widths, tuple(cuts), correlation)


def _depth_of_shortfall(extent: Extent, middle: float) -> float:
    """Of a cut through a set about `middle` that went as far as the worst case does."""
    if extent.proved:
        return 1.0
    inside = extent.limit.sign * (extent.limit.value - middle)
    return inside / (inside + max(extent.furthest + extent.error - extent.room, 0.0)) if inside > 0 else -math.inf


@lru_cache(maxsize=1024)
def _layout(
    signals: tuple[Signal, ...], views: tuple[tuple[int, ...], ...], guarded: tuple[int, ...], limits: tuple[Limit, ...]
) -> tuple[list[int], list[Signal], list[list[int]], list[tuple[Limit, int, int]]]:
    """The rows that something looks at, and their signals. Then, among those: each space, and each limit's places."""
    rows = sorted({*(row for view in views for row in view), *guarded})
    spaces = [[rows.index(row) for row in view] for view in views]
    limited = [
        (limit, row, place)
        for place, space in enumerate(spaces)
        for row in space
        for limit in limits
        if limit.quantity == signals[rows[row]].quantity
    ]
    return rows, [signals[row] for row in rows], spaces, limited


def as_clause(error: Exception) -> str:
    """An error's message, to stand within a sentence."""
    text = str(error).rstrip(".")
    return text[0].lower() + text[1:] if isinstance(error, UnstableError) else text
