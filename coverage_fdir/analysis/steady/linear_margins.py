"""The second step: whether each limit holds on the linear models, at the nominal point and at every corner."""

import math
from collections.abc import Sequence
from functools import lru_cache

from coverage_fdir.analysis.limits import Limit
from coverage_fdir.analysis.steady.margin import LimitedSignal, LinearWorstCase, Margin
from coverage_fdir.analysis.steady.model import Outputs
from coverage_fdir.analysis.steady.points import OperatingPoints, Point
from coverage_fdir.coverage.sequence import depth
from coverage_fdir.errors import SolverError


def linear_margins(points: OperatingPoints, limits: tuple[Limit, ...], exact_figures: bool) -> tuple[Margin, ...]:
    """Return a margin for each limit on each signal that it applies to.

    A limit that is crossed always gets its exact worst case. Without `exact_figures`, one that holds gets only the
    bound that showed it to.
    """
    return tuple([_margin(limited, points, exact_figures) for limited in _limited_signals(points.nominal, limits)])


def _margin(limited: LimitedSignal, points: OperatingPoints, exact_figures: bool) -> Margin:
    """Return the margin of one limit. It holds if a bound on the excursion is within the headroom at every point."""
    bound = _bound_within_headroom(limited, points, points.all) if _holds_at_nominal(limited, points) else None
    holds = bound is not None
    counted: Sequence[Point] = points.all
    if bound and not exact_figures:
        worst = bound
    else:
        counted = _counted_points(limited, points, holds)
        worst = _exact_worst_case(limited, counted)
    ripple = _worst_ripple(limited, counted)
    return Margin(limited.limit, limited.signal, limited.row, limited.space, limited.center, holds, ripple, worst)


def _holds_at_nominal(limited: LimitedSignal, points: OperatingPoints) -> bool:
    headroom = limited.headroom_at(points.nominal)
    return _excursion_bound(limited, points, points.nominal, headroom) <= headroom


def _bound_within_headroom(
    limited: LimitedSignal, points: OperatingPoints, among: Sequence[Point]
) -> LinearWorstCase | None:
    """Return the greatest bound on the excursion at these points, if all are within the headroom. Otherwise None."""
    headroom = limited.headroom_with(_worst_ripple(limited, among))
    worst_point, worst = among[0], -math.inf
    for point in among:
        excursion = _excursion_bound(limited, points, point, headroom)
        if not excursion <= headroom:
            return None
        if excursion > worst:
            worst_point, worst = point, excursion
    return LinearWorstCase(worst_point, limited.row, limited.limit.sign, worst, error=0.0, is_bound=True)


def _excursion_bound(limited: LimitedSignal, points: OperatingPoints, point: Point, headroom: float) -> float:
    """Return the cheapest figure for the excursion at one point that can be set against the headroom. NaN if none."""
    quick = limited.excursion_of(point.quick.span)
    if quick <= headroom:
        return quick
    exact, error = limited.excursion_of(point.exact.span), point.exact.error.item(limited.row)
    if abs(exact - headroom) >= error:
        return exact
    # The exact set is too much work, or is within its own error of the limit. An ellipsoid is still a bound.
    if point is points.nominal:
        return limited.ellipsoid_excursion(points)
    return _ellipsoid_excursion_at_corner(limited, point) if math.isnan(error) else math.nan


def _ellipsoid_excursion_at_corner(limited: LimitedSignal, point: Point) -> float:
    try:
        bound = point.response.ellipsoid([limited.row], "auto")
    except SolverError:
        return math.nan
    middle = point.values[limited.row] + bound.center[0]
    return float(limited.limit.sign * (middle - limited.center) + bound.half_widths[0])


def _counted_points(limited: LimitedSignal, points: OperatingPoints, holds: bool) -> Sequence[Point]:
    """Return the points that the figures come from. The papers' method takes the corners only where they decide."""
    if points.model.corners_always_count:
        return points.all
    near = points.all[: 1 + points.model.problem.resting_corners]
    only_a_corner_fails = not holds and _bound_within_headroom(limited, points, near) is not None
    return points.all if only_a_corner_fails else near


def _exact_worst_case(limited: LimitedSignal, among: Sequence[Point]) -> LinearWorstCase:
    """Return the exact worst case at these points. One whose quick bound is short of the worst so far is skipped."""
    worst_point, *others = sorted(among, key=lambda point: -limited.excursion_of(point.quick.span))
    worst = limited.excursion_of(worst_point.exact.span)
    for point in others:
        if limited.excursion_of(point.quick.span) > worst and limited.excursion_of(point.exact.span) > worst:
            worst_point, worst = point, limited.excursion_of(point.exact.span)
    error = worst_point.exact.error.item(limited.row)
    return LinearWorstCase(worst_point, limited.row, limited.limit.sign, worst, error)


def _worst_ripple(limited: LimitedSignal, among: Sequence[Point]) -> float:
    return 0.0 if among[0].ripple is None else max(map(limited.ripple_at, among))


def corners_in_doubt(points: OperatingPoints) -> list[Point]:
    """Return the corners whose exact sets `linear_margins` will need, as their quick bounds cross a steady limit."""
    in_doubt = []
    for limited in _limited_signals(points.nominal, points.model.problem.limits):
        if points.model.corners_always_count or _holds_at_nominal(limited, points):
            headroom = limited.headroom_with(_worst_ripple(limited, points.all))
            in_doubt += [each for each in points.all[1:] if not limited.excursion_of(each.quick.span) <= headroom]
    return list(dict.fromkeys(in_doubt))


def limit_far_exceeded(nominal: Point) -> Limit | None:
    """Return a steady limit that the whole exact set lies far beyond, as it does after an unhandled short.

    Only a misleading ellipsoid could reach back to such a limit, so the configuration needs no more work.
    """
    model, problem = nominal.model, nominal.model.problem
    counts_ripple = model.is_cycle_map and not problem.resting_corners
    lows, highs = nominal.quick.span.tolist()
    exceeded = []
    for limit, row, _ in _limited_rows(model.outputs, problem.limits):
        middle = (lows[row] + highs[row]) / 2
        ripple = nominal.ripple.item(limit.side, row) if counts_ripple and nominal.ripple is not None else 0.0
        headroom = limit.sign * (limit.value - middle) - ripple
        if headroom < 0:
            exceeded.append((depth(headroom, highs[row] - middle), limit))
    if not exceeded:
        return None
    least_depth, limit = min(exceeded)
    return limit if least_depth < -problem.settings.sets.misleading_width else None


def _limited_signals(nominal: Point, limits: tuple[Limit, ...]) -> list[LimitedSignal]:
    """Return each limit on each signal that it applies to, space by space."""
    outputs, centers = nominal.model.outputs, nominal.values.tolist()
    return [
        LimitedSignal(limit, outputs.signals[row], row, space, centers[row])
        for limit, row, space in _limited_rows(outputs, limits)
    ]


@lru_cache(maxsize=1024)
def _limited_rows(outputs: Outputs, limits: tuple[Limit, ...]) -> tuple[tuple[Limit, int, int], ...]:
    """Return each limit with a row that it applies to, and the number of that row's space."""
    return tuple(
        (limit, row, space)
        for space, rows in enumerate(outputs.spaces)
        for row in rows
        for limit in limits
        if limit.quantity == outputs.signals[row].quantity
    )
