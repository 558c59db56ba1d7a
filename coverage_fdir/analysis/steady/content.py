"""The last step: the sets on which content coverage is measured, each with the cuts that the limits make in it.

A *space* is a few signals that are looked at together, such as one phase's current and the output voltage. A `View` is
the reachable set in one space, about one *anchor*: the nominal point, or a place where slow inputs may rest. A cut's
*depth* is the distance from the middle of the set to the limit, in half-widths. `View.survival` measures what is left.
"""

import math
from collections.abc import Sequence
from functools import partial

import numpy as np

from coverage_fdir.analysis.steady.margin import LimitedSignal, Margin
from coverage_fdir.analysis.steady.points import OperatingPoints, Point
from coverage_fdir.coverage.sequence import Cut, View, depth
from coverage_fdir.errors import SolverError
from coverage_fdir.reachability.ellipsoids.ellipsoid import EllipsoidBound
from coverage_fdir.sets import ConvexBody, Ellipsoid


def content_views(points: OperatingPoints, margins: Sequence[Margin], exact: bool) -> tuple[View, ...]:
    """Return a view for each of the `view_places`: of the exact set, or else of the ellipsoid."""
    make_view = _exact_view if exact else _ellipsoid_view
    return tuple([make_view(points, margins, point, space) for point, space in view_places(points, exact)])


def view_places(points: OperatingPoints, exact: bool) -> list[tuple[Point, int]]:
    """Return the point and the number of the space of each view. Only the nominal point has ellipsoids."""
    anchors = points.anchors if exact else (points.nominal,)
    return [(point, space) for point in anchors for space in range(len(points.model.outputs.spaces))]


def _ellipsoid_view(points: OperatingPoints, margins: Sequence[Margin], point: Point, space: int) -> View:
    rows, bound = points.model.outputs.spaces[space], _ellipsoid(points, space)
    middles = (point.values.take(rows) + bound.center).tolist()
    half_widths = bound.half_widths.tolist()
    is_ellipse = len(rows) == 2 and all(half_widths)
    correlation = bound.psi.item(1, 0) / half_widths[0] / half_widths[1] if is_ellipse else None
    cuts = []
    for margin in margins:
        if margin.space == space:
            axis = rows.index(margin.row)
            cut_depth = _own_depth(margin, point, middles[axis], half_widths[axis])
            if _worst_case_deepens(margin, points, cut_depth):
                cut_depth = _deepened(cut_depth, margin, middles[axis], half_widths[axis])
            cuts.append(_cut(margin, points, axis, cut_depth))
    return View(partial(ellipsoid_body, points, space, rows), half_widths, tuple(cuts), correlation)


def _exact_view(points: OperatingPoints, margins: Sequence[Margin], point: Point, space: int) -> View:
    rows = points.model.outputs.spaces[space]
    if point is points.nominal:
        low, high = point.exact.span.take(rows, axis=1)
        middles, half_widths = ((low + high) / 2).tolist(), ((high - low) / 2).tolist()
    else:
        body = exact_body(point, rows)
        middles, half_widths = body.center.tolist(), body.half_widths.tolist()
    cuts = []
    for margin in margins:
        if margin.space == space:
            axis = rows.index(margin.row)
            cut_depth = _own_depth(margin, point, middles[axis], half_widths[axis])
            if margin.search:  # the linear model's set does not hold this far
                cut_depth = _depth_of_worst_case(margin, middles[axis])
            elif _worst_case_deepens(margin, points, cut_depth) and point is _nearest_anchor(margin, points):
                cut_depth = _deepened(cut_depth, margin, middles[axis], half_widths[axis])
            cuts.append(_cut(margin, points, axis, cut_depth))
    return View(partial(exact_body, point, rows), half_widths, tuple(cuts))


def _cut(margin: Margin, points: OperatingPoints, axis: int, cut_depth: float) -> Cut:
    limit = margin.limit
    return Cut(points.model.problem.limits.index(limit), limit.name, axis, limit.sign, cut_depth)


def _own_depth(margin: Margin, point: Point, middle: float, half_width: float) -> float:
    """Return the distance from the middle of a set to the limit less ripple, in half-widths of that set."""
    limit = margin.limit
    return depth(limit.sign * (limit.value - middle) - margin.ripple_at(point), half_width)


def _worst_case_deepens(margin: Margin, points: OperatingPoints, own_depth: float) -> bool:
    """Return whether a crossing at a corner or in a replay cuts the set. One that the set hides always does."""
    if margin.holds or math.isnan(margin.linear.excursion):
        return False
    return own_depth >= 1 or points.model.corners_always_count


def _deepened(own_depth: float, margin: Margin, middle: float, half_width: float) -> float:
    """Return the depth of the worst case's cut, if that is deeper and the set's middle is within the limit."""
    worst_depth = _depth_of_worst_case(margin, middle) if half_width else -math.inf
    return min(own_depth, worst_depth) if worst_depth > 0 or own_depth >= 1 else own_depth


def _depth_of_worst_case(margin: Margin, middle: float) -> float:
    """Return the depth of the cut through a set about `middle` that goes as far as the worst case does."""
    if margin.holds:
        return 1.0
    inside = margin.limit.sign * (margin.limit.less(margin.ripple).value - middle)
    beyond = max(margin.excursion + margin.linear.error - margin.headroom, 0.0)
    return inside / (inside + beyond) if inside > 0 else -math.inf


def _nearest_anchor(margin: Margin, points: OperatingPoints) -> Point:
    return max(points.anchors, key=lambda point: margin.limit.sign * point.exact.span[margin.limit.side, margin.row])


def exact_body(point: Point, rows: Sequence[int]) -> ConvexBody:
    """Return the exact set of these signals about a point, in absolute units."""
    return point.response.body(rows, point.values.take(rows), point.corner.ends)


def ellipsoid_body(points: OperatingPoints, space: int, rows: Sequence[int]) -> Ellipsoid:
    """Return the shadow of a space's ellipsoid on some of its rows, in absolute units."""
    bound = _ellipsoid(points, space)
    axes = [points.model.outputs.spaces[space].index(row) for row in rows]
    return Ellipsoid(points.nominal.values.take(rows) + bound.center[axes], bound.psi[np.ix_(axes, axes)])


def _ellipsoid(points: OperatingPoints, space: int) -> EllipsoidBound:
    if isinstance(points.ellipsoids, SolverError):
        raise points.ellipsoids
    return points.ellipsoids[space]


def ellipsoid_misleads(points: OperatingPoints, limits: Sequence[LimitedSignal]) -> bool:
    """Return whether the ellipsoid is no fair stand-in for the exact set: it is far too wide where a limit cuts it."""
    if isinstance(points.ellipsoids, SolverError):
        return True
    figures = [(each, each.headroom_at(points.nominal), each.ellipsoid_excursion(points)) for each in limits]
    if any(headroom < -ellipsoid for _, headroom, ellipsoid in figures):
        return False  # it is wholly beyond a limit, and so is the exact set
    too_wide = points.model.problem.settings.sets.misleading_width
    return any(
        abs(headroom) < ellipsoid and ellipsoid > too_wide * limited.anchored_excursion(points)
        for limited, headroom, ellipsoid in figures
    )


def has_exact_set(points: OperatingPoints) -> bool:
    """Return whether the exact set could be found about every point where content is measured."""
    return not any(np.isnan(point.exact.span).any() for point in points.anchors)


def exact_set_is_affordable(points: OperatingPoints) -> bool:
    """Return whether every space has few enough dimensions for the content of an exact set to be measured."""
    most = points.model.problem.settings.sets.most_exact_dimensions
    return all(len(rows) <= most for rows in points.model.outputs.spaces)
