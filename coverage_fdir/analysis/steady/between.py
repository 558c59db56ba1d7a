"""The operating points between the corners at which a converter can be at its worst.

Interleaved phases cancel their ripple wherever the duty ratio is a multiple of 1 / N, so it peaks in between. A loop is
often least damped just before conduction turns discontinuous, or a leg stops switching. Both are sought along each edge
between two corners, in each configuration.
"""

import math
from collections.abc import Hashable, Iterator, Sequence
from itertools import combinations
from typing import NamedTuple

import numpy as np

from converters.faults import Lost
from coverage_fdir.analysis.steady.corners import corner_between
from coverage_fdir.analysis.steady.linearise import points_at
from coverage_fdir.analysis.steady.points import OperatingPoints, Point


class _Edge(NamedTuple):
    """Two corners that differ in the input of this column alone."""

    low: Point
    high: Point
    column: int


def with_points_between(points: OperatingPoints) -> OperatingPoints | Lost:
    """Return the operating points with those between the corners added. One that is not stable fails them all."""
    problem = points.model.problem
    if not (problem.phases and problem.settings.operating_points.between_corners):
        return points
    if not (problem.options.ripple or points.model.is_cycle_map):
        return points
    added: list[Point] = []
    for edge in _edges(points):
        for find in (_ripple_peaks, _mode_change):
            found = find(points.nominal, edge)
            if isinstance(found, Lost):
                return found
            added += found
    return OperatingPoints(points.model, (*points.all, *added), points.batched_ellipsoids) if added else points


def deviations_between(points: OperatingPoints) -> list[tuple[float, ...]]:
    """Return the inputs at even steps between the corners. A part's stress can peak where no limited signal does."""
    if not points.model.problem.settings.operating_points.between_corners:
        return []
    return [
        corner_between(edge.low.corner, edge.high.corner, edge.column, share).w
        for edge in _edges(points)
        for share in _even_shares(points.nominal, edge)
    ]


def _edges(points: OperatingPoints) -> Iterator[_Edge]:
    """Yield the edges between the corners at which every input that can vary is held."""
    inputs = points.model.problem.inputs
    corners = [point for point in points.all[1:] if point.corner.inside is None]
    held = [point for point in corners if not any(inputs[k].deviation for k in point.corner.free)]
    for one, other in combinations(held, 2):
        differing = [k for k in range(len(inputs)) if one.corner.ends[k] != other.corner.ends[k]]
        if len(differing) == 1 and one.corner.ends[differing[0]] == -other.corner.ends[differing[0]]:
            yield _Edge(one, other, differing[0])


def _ripple_peaks(nominal: Point, edge: _Edge) -> list[Point] | Lost:
    """Return the points along an edge at which the ripple of some limited signal is greatest."""
    problem = nominal.model.problem
    sampled = _even_shares(nominal, edge)
    if not (sampled and problem.options.ripple):
        return []
    samples = _points_along(nominal, edge, sampled)
    if isinstance(samples, Lost):
        return samples

    line = [edge.low, *samples, edge.high]
    ripples = np.array([point.ripple for point in line])
    shares = set[float]()
    for limit in problem.limits:
        for row in _rows_of(nominal, limit.quantity):
            shares.update(_peaks(ripples[:, limit.side, row].tolist()))
    return _points_along(nominal, edge, sorted(shares))


def _even_shares(nominal: Point, edge: _Edge) -> list[float]:
    """Return shares of the way along an edge, close enough to show each lobe of the ripple."""
    problem, duties = nominal.model.problem, _rows_of(nominal, "duty")
    duty_range = np.abs(edge.high.values[duties] - edge.low.values[duties]).max(initial=0.0)
    steps = math.ceil(duty_range * problem.phases * problem.settings.operating_points.samples_per_lobe)
    return [k / steps for k in range(1, steps)]


def _peaks(values: Sequence[float]) -> Iterator[float]:
    """Yield where evenly spaced values peak between their ends, as a share of the way, from a parabola through each."""
    steps = len(values) - 1
    for k in range(1, steps):
        before, here, after = values[k - 1 : k + 2]
        if before < here >= after:
            yield round((k + (before - after) / (2 * (before - 2 * here + after))) / steps, 3)


def _mode_change(nominal: Point, edge: _Edge) -> list[Point] | Lost:
    """Return a point on each side of where the way of working changes along an edge, if it does."""
    if not nominal.model.is_cycle_map or _mode(edge.low) == _mode(edge.high):
        return []
    shares, sides = [0.0, 1.0], [edge.low, edge.high]
    for _ in range(nominal.model.problem.settings.operating_points.mode_halvings):
        middle = sum(shares) / 2
        found = _points_along(nominal, edge, [middle])
        if isinstance(found, Lost):
            return found
        side = 0 if _mode(found[0]) == _mode(edge.low) else 1
        shares[side], sides[side] = middle, found[0]
    return [point for point in sides if point not in (edge.low, edge.high)]


def _mode(point: Point) -> Hashable:
    """Return which phases' currents rest at zero for part of the period, and which legs do not switch."""
    dynamics, near_zero = point.dynamics, point.model.problem.settings.operating_points.near_zero
    assert dynamics.ripple is not None
    below, above = dynamics.ripple()
    mode = []
    for row, (signal, mean) in enumerate(zip(dynamics.signals, dynamics.values.tolist(), strict=True)):
        if signal.quantity == "phase_current":
            mode.append(abs(mean - below[row]) <= near_zero * (below[row] + above[row]))
        elif signal.quantity == "duty":
            mode.append(not near_zero < mean < 1 - near_zero)
    return tuple(mode)


def _rows_of(nominal: Point, quantity: str) -> list[int]:
    return [row for row, signal in enumerate(nominal.model.outputs.signals) if signal.quantity == quantity]


def _points_along(nominal: Point, edge: _Edge, shares: Sequence[float]) -> list[Point] | Lost:
    """Return the points at these shares of the way along an edge."""
    corners = [corner_between(edge.low.corner, edge.high.corner, edge.column, share) for share in shares]
    return points_at(nominal, corners) if corners else []
