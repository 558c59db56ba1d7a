"""The sets that the margins are about to need, solved in stacks.

Each function returns its operating points with those sets in place. Without it, the general solvers would find the same
sets one at a time, several times more slowly. A stack has no sets for inputs that make single steps.
"""

from collections.abc import Collection, Mapping, Sequence
from itertools import islice

from coverage_fdir.analysis.steady.linear_margins import corners_in_doubt
from coverage_fdir.analysis.steady.points import OperatingPoints, Point
from coverage_fdir.analysis.steady.stacked import bounding_ellipsoids, exact_spans


def with_ellipsoids(batch: Sequence[OperatingPoints]) -> list[OperatingPoints]:
    """Return each with its nominal point's ellipsoids, where a stack can give them all."""
    wanted = [points for points in batch if points.batched_ellipsoids is None and _has_stacked_ellipsoids(points)]
    spaces = [(points.nominal, rows) for points in wanted for rows in points.model.outputs.spaces]
    bounds = iter(bounding_ellipsoids(spaces))
    solved = {}
    for points in wanted:
        count = len(points.model.outputs.spaces)
        found = tuple(filter(None, islice(bounds, count)))
        if len(found) == count:
            solved[points] = OperatingPoints(points.model, points.all, found)
    return [solved.get(points, points) for points in batch]


def _has_stacked_ellipsoids(points: OperatingPoints) -> bool:
    problem = points.model.problem
    return problem.any_waveform and not points.model.is_cycle_map and problem.options.solver != "cvxpy"


def with_exact_sets(batch: Sequence[OperatingPoints]) -> list[OperatingPoints]:
    """Return each with the exact set about its nominal point, and about each corner that is then still in doubt."""
    nominals = {points: [points.nominal] for points in batch if points.model.problem.any_waveform}
    batch = _with_exact_spans(batch, nominals)
    in_doubt = {points: corners_in_doubt(points) for points in batch if points.model.problem.any_waveform}
    return _with_exact_spans(batch, in_doubt)


def with_every_exact_set(points: OperatingPoints) -> OperatingPoints:
    """Return the operating points with the exact set about each one, as a cycle map's replays need."""
    return _with_exact_spans([points], {points: points.all})[0] if points.model.problem.any_waveform else points


def _with_exact_spans(
    batch: Sequence[OperatingPoints], wanted: Mapping[OperatingPoints, Collection[Point]]
) -> list[OperatingPoints]:
    asked = [point for own in wanted.values() for point in own]
    solved = {
        point: Point(point.model, point.corner, point.linearise, point.quick, point.ripple, span)
        for point, span in zip(asked, exact_spans(asked), strict=True)
        if span is not None
    }
    found = []
    for points in batch:
        if wanted.get(points):
            updated = tuple([solved.get(point, point) for point in points.all])
            points = OperatingPoints(points.model, updated, points.batched_ellipsoids)
        found.append(points)
    return found
