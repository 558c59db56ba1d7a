"""The figures of many points, found in stacks and filled in. What a stack does not vouch for is left to the point."""

from collections import defaultdict
from collections.abc import Hashable, Iterator, Sequence
from contextlib import suppress
from typing import NamedTuple

import numpy as np

from coverage_fdir.analysis.points import BOTH_WAYS, Point, with_lags
from coverage_fdir.arrays import Array
from coverage_fdir.errors import SolverError
from coverage_fdir.reachability.ellipsoid import EllipsoidBound
from coverage_fdir.reachability.multipliers import enclose_sum
from coverage_fdir.reachability.stack_ellipsoids import ellipsoids
from coverage_fdir.reachability.stack_supports import half_widths
from coverage_fdir.reachability.stacks import ModalStack, modal_stack

_MAX_STATES = 24
_ENTRIES = 20_000  # in the state matrices of one stack, which bounds the memory


class _Group(NamedTuple):
    """The plainly stable systems of one shape. `gain` is for the inputs in their own units."""

    places: list[int]
    stack: ModalStack
    values: Array
    gain: Array
    moves: Array
    """`InputCorner.moves`, indexed (row, system, 1, input)."""

    @property
    def steady_reach(self) -> Array:
        return self.stack.size(self.gain * self.moves[0])

    @property
    def middle(self) -> Array:
        return np.vecdot(self.gain, self.moves[1])


def fill_rough(points: Sequence[Point]) -> None:
    """Their poles, their steady spans and their quick bounds."""
    for group in _groups(points, [point.rows for point in points]):
        stack = group.stack
        steady = (group.values + group.middle)[:, None] + BOTH_WAYS * stack.size(group.gain * group.moves[2])[:, None]
        rough = steady + BOTH_WAYS * (stack.rough_half_widths() - group.steady_reach)[:, None]
        for place, *figures in zip(group.places, group.values, stack.poles, steady, rough, strict=True):
            point = points[place]
            point.values, point.poles, point.steady, point.rough = figures


def fill_exact(points: Sequence[Point]) -> None:
    """Their overshoots, where they are in continuous time and the inputs may be any waveform."""
    points = [point for point in points if _is_free(point)]
    for group in _groups(points, [point.rows for point in points]):
        widths, errors = half_widths(group.stack)
        overshoots = np.maximum(widths - group.steady_reach, 0)
        for k in np.flatnonzero(~np.isnan(widths[:, 0])).tolist():
            points[group.places[k]].overshoot = overshoots[k], errors[k]


def ellipsoids_of(points: Sequence[Point], spaces: Sequence[Sequence[int]]) -> dict[int, EllipsoidBound]:
    """The bound on each nominal point in its space, by its place, for those that a stack can give."""
    asked = [place for place, point in enumerate(points) if _is_free(point)]
    found = {}
    for group in _groups([points[k] for k in asked], [[points[k].rows[row] for row in spaces[k]] for k in asked]):
        stack, (psi, beta, residual), centers = group.stack, ellipsoids(group.stack), group.middle
        direct = abs(stack.D).max(axis=(1, 2)).tolist()
        for k in np.flatnonzero(~np.isnan(beta)).tolist():
            with suppress(SolverError):
                shape = psi[k]
                if direct[k]:
                    blocks = stack.D[k].T[:, :, None] if stack.box else stack.D[k][None]
                    shape = enclose_sum([shape, *(blocks @ blocks.mT)])
                found[asked[group.places[k]]] = EllipsoidBound(
                    shape, beta.item(k), centers[k], "lyapunov", residual.item(k)
                )
    return found


def _is_free(point: Point) -> bool:
    return not point.model.period and point.corner.any_waveform


def _groups(points: Sequence[Point], rows: Sequence[Sequence[int]]) -> Iterator[_Group]:
    models = [with_lags(point.model, point.inputs) if point.corner.lagged else point.model for point in points]
    shapes = defaultdict[Hashable, list[int]](list)
    for place, (point, model) in enumerate(zip(points, models, strict=True)):
        if model.lift == 1 and 0 < len(model.A) <= _MAX_STATES and any(point.corner.moving) and rows[place]:
            shapes[model.C.shape, not model.period, point.shape, point.corner.moving, *rows[place]].append(place)
    for alike in shapes.values():
        first, picked = points[alike[0]], list(rows[alike[0]])
        count, moving = _ENTRIES // models[alike[0]].A.size, list(first.corner.moving)
        for places in (alike[start : start + count] for start in range(0, len(alike), count)):
            part = [models[place] for place in places]
            A, B, C, D, values = (np.array([getattr(m, name) for m in part]) for name in ("A", "B", "C", "D", "values"))
            C, D, values = C[:, picked], D[:, picked], values[:, picked]
            moves = np.array([points[place].corner.moves for place in places]).swapaxes(0, 1)[:, :, None]
            scaled_B, scaled_D = (B * moves[0])[..., moving], (D * moves[0])[..., moving]
            stack = modal_stack(A, scaled_B, C, scaled_D, first.shape == "box", bool(first.model.period))
            if (k := stack.stable).any():
                stack = stack if k.all() else stack[k]
                yield _Group(np.array(places)[k].tolist(), stack, values[k], stack.static_gain(B[k], D[k]), moves[:, k])
