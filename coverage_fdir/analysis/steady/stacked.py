"""The figures of many points, found in stacks and filled in. What a stack does not vouch for is left to the point."""

from collections import Counter, defaultdict
from collections.abc import Hashable, Iterator, Mapping, Sequence
from contextlib import suppress
from operator import attrgetter
from typing import Any, NamedTuple

import numpy as np

from converters.base import Dynamics
from converters.batched import ModelStack
from coverage_fdir.analysis.steady.points import BOTH_WAYS, InputCorner, Point, with_lags
from coverage_fdir.arrays import Array
from coverage_fdir.errors import SolverError
from coverage_fdir.reachability.ellipsoids.ellipsoid import EllipsoidBound
from coverage_fdir.reachability.ellipsoids.multipliers import enclose_sum
from coverage_fdir.reachability.ellipsoids.stack_ellipsoids import ellipsoids
from coverage_fdir.reachability.exact_sets.pulses import stack_half_widths
from coverage_fdir.reachability.exact_sets.stack_supports import half_widths
from coverage_fdir.reachability.model.stacks import ModalStack, modal_stack

_MAX_STATES = 24
_ENTRIES = 20_000  # in the state matrices of one stack, which bounds the memory
_MATRICES = attrgetter("A", "B", "C", "D", "values")


class Block(NamedTuple):
    """The models of one configuration at some corners, and the rows that are wanted of them."""

    owner: Any
    corners: Sequence[InputCorner]
    models: ModelStack | Dynamics
    rows: list[int]
    discrete: bool = False


class _Group(NamedTuple):
    """The plainly stable systems of some blocks of one shape."""

    owners: list[Any]
    stack: ModalStack
    values: Array
    middle: Array
    """Of the steady range, from `values`."""
    steady: Array
    steady_reach: Array
    """What the quick moves would reach if they were slow."""

    @property
    def rough(self) -> Array:
        return self.steady + BOTH_WAYS * (self.stack.rough_half_widths() - self.steady_reach)[:, None]


def fill_rough(points: Sequence[Point]) -> None:
    """Their poles, their steady spans and their quick bounds."""
    for group in _groups(_blocks(points)):
        for point, *figures in zip(
            group.owners, group.values, group.stack.poles, group.steady, group.rough, strict=True
        ):
            point.values, point.poles, point.steady, point.rough = figures
        if group.stack.discrete and all(point.corner.any_waveform for point in group.owners):
            _fill_overshoots(group, *stack_half_widths(group.stack))  # nearly every cycle map is asked for them


def rough_bounds(blocks: Sequence[Block]) -> Iterator[tuple[Any, Array]]:
    """The quick bound at each corner, which is all that most need, by owner. Only for those plainly stable at all."""
    sizes = {block.owner: len(block.corners) for block in blocks}
    for group in _groups([block for block in blocks if not block.corners[0].lagged]):
        rough, last = group.rough, 0
        for owner, count in Counter(group.owners).items():
            last += count
            if count == sizes[owner]:
                yield owner, rough[last - count : last]


def fill_exact(points: Sequence[Point]) -> None:
    """Their overshoots, where they are in continuous time and the inputs may be any waveform."""
    for group in _groups(_blocks([point for point in points if _is_free(point)])):
        _fill_overshoots(group, *half_widths(group.stack))


def _fill_overshoots(group: _Group, widths: Array, errors: Array) -> None:
    overshoots = np.maximum(widths - group.steady_reach, 0)
    exact = group.steady + BOTH_WAYS * overshoots[:, None]
    for k in np.flatnonzero(~np.isnan(widths[:, 0])).tolist():
        group.owners[k].overshoot, group.owners[k].exact = (overshoots[k], errors[k]), exact[k]


def ellipsoids_of(spaces: Mapping[Point, Sequence[int]]) -> dict[Point, EllipsoidBound]:
    """The bound on each of these nominal points in its space, for those that a stack can give."""
    asked = {p: [p.rows[row] for row in space] for p, space in spaces.items() if _is_free(p)}
    found = {}
    for group in _groups(_blocks(list(asked), asked)):
        stack, (psi, beta, residual) = group.stack, ellipsoids(group.stack)
        direct = abs(stack.D).max(axis=(1, 2)).tolist()
        for k in np.flatnonzero(~np.isnan(beta)).tolist():
            with suppress(SolverError):
                shape = psi[k]
                if direct[k]:
                    parts = stack.D[k].T[:, :, None] if stack.box else stack.D[k][None]
                    shape = enclose_sum([shape, *(parts @ parts.mT)])
                found[group.owners[k]] = EllipsoidBound(
                    shape, beta.item(k), group.middle[k], "lyapunov", residual.item(k)
                )
    return found


def _is_free(point: Point) -> bool:
    return point.corner.any_waveform and not point.model.period


def _blocks(points: Sequence[Point], rows: Mapping[Point, list[int]] | None = None) -> list[Block]:
    """A block of one for each, with the lags of its inputs."""
    models = [with_lags(point.model, point.inputs) if point.corner.lagged else point.model for point in points]
    return [
        Block(point, (point.corner,), model, rows[point] if rows else point.rows, bool(model.period))
        for point, model in zip(points, models, strict=True)
        if model.lift == 1
    ]


def _groups(blocks: Sequence[Block]) -> Iterator[_Group]:
    shapes = defaultdict[Hashable, list[Block]](list)
    for block in blocks:
        corner, shape = block.corners[0], block.models.C.shape
        if 0 < shape[-1] <= _MAX_STATES and any(corner.moving) and block.rows:
            shapes[shape, block.discrete, corner.shape, corner.moving, *block.rows].append(block)
    for alike in shapes.values():
        count = max(_ENTRIES // alike[0].models.A.size, 1)
        yield from filter(None, (_group(alike[start : start + count]) for start in range(0, len(alike), count)))


def _group(blocks: Sequence[Block]) -> _Group | None:
    _, (corner, *_), first, rows, discrete = blocks[0]
    owners, moving = [block.owner for block in blocks for _ in block.corners], list(corner.moving)
    join: Any = np.concatenate if isinstance(first, ModelStack) else np.array
    A, B, C, D, values = map(join, zip(*(_MATRICES(block.models) for block in blocks), strict=True))
    C, D, values = C[:, rows], D[:, rows], values[:, rows]
    moves = np.array([each.moves for block in blocks for each in block.corners])
    quick, offset, free = moves.swapaxes(0, 1)[:, :, None]
    stack = modal_stack(A, (B * quick)[..., moving], C, (D * quick)[..., moving], corner.shape == "box", discrete)
    if not (k := stack.stable).any():
        return None
    if not k.all():
        stack, owners = stack[k], [owners[place] for place in np.flatnonzero(k)]
    gain = stack.static_gain(B[k], D[k])
    middle = np.vecdot(gain, offset[k])
    steady = (values[k] + middle)[:, None] + BOTH_WAYS * stack.size(gain * free[k])[:, None]
    return _Group(owners, stack, values[k], middle, steady, stack.size(gain * quick[k]))
