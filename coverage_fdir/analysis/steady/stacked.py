"""The batched solvers: the sets about many operating points, found in stacks of models of one shape.

A stack works from each model's modes, and vouches only for those that are plainly stable and well apart. For any other
model it returns None, and the general solvers take over.
"""

from collections import defaultdict
from collections.abc import Hashable, Iterator, Sequence
from typing import Any, NamedTuple

import numpy as np

from converters.base import Dynamics
from converters.batched import ModelStack
from coverage_fdir.analysis.steady.corners import InputCorner, with_lags
from coverage_fdir.analysis.steady.model import Problem, SteadyModel
from coverage_fdir.analysis.steady.points import BOTH_WAYS, ExactSpan, Point, QuickBound
from coverage_fdir.arrays import Array
from coverage_fdir.errors import SolverError
from coverage_fdir.reachability.ellipsoids.ellipsoid import EllipsoidBound
from coverage_fdir.reachability.ellipsoids.multipliers import enclose_sum
from coverage_fdir.reachability.ellipsoids.stack_ellipsoids import ellipsoids
from coverage_fdir.reachability.exact_sets.pulses import stack_half_widths
from coverage_fdir.reachability.exact_sets.stack_supports import half_widths
from coverage_fdir.reachability.model.stacks import ModalStack, modal_stack

_MOST_ENTRIES = 20_000  # in the state matrices of one stack, which bounds the memory


class Block(NamedTuple):
    """The models of one configuration at one or more corners, and the outputs that are wanted of them."""

    model: SteadyModel
    corners: Sequence[InputCorner]
    matrices: ModelStack | Dynamics
    """A stack has one model for each corner, with no lags on its inputs."""
    model_rows: tuple[int, ...]


def block_of_one(model: SteadyModel, corner: InputCorner, dynamics: Dynamics) -> Block:
    """Return the block that holds just this linear model, with the lags of its inputs."""
    lagged = with_lags(dynamics, model.problem.inputs) if model.problem.lagged else dynamics
    return Block(model, (corner,), lagged, model.outputs.model_rows)


class _Stack(NamedTuple):
    """The plainly stable models of some blocks of one shape. Each array has a row for each model."""

    numbers: list[int]
    """The position of each model, counted through all the blocks that were asked for."""
    modes: ModalStack
    values: Array
    middle: Array
    """From `values` to the middle of the steady range."""
    steady: Array
    slow_reach: Array
    """How far the inputs' quick moves would take the outputs if they were slow."""


def quick_bounds(blocks: Sequence[Block]) -> list[QuickBound | None]:
    """Return the quick bound at each corner of each block, in one list."""
    found: list[QuickBound | None] = [None] * sum(len(block.corners) for block in blocks)
    for stack in _stacks(blocks):
        overshoots = stack.modes.rough_half_widths() - stack.slow_reach
        spans = stack.steady + BOTH_WAYS * overshoots[:, None]
        bounds = map(QuickBound, stack.values, stack.modes.poles, stack.steady, spans)
        for number, bound in zip(stack.numbers, bounds, strict=True):
            found[number] = bound
    return found


def exact_spans(points: Sequence[Point]) -> list[ExactSpan | None]:
    """Return the span of the exact set about each point. Every input must be free to be any waveform."""
    found: list[ExactSpan | None] = [None] * len(points)
    for stack in _stacks([block_of_one(point.model, point.corner, point.dynamics) for point in points]):
        widths, errors = stack_half_widths(stack.modes) if stack.modes.discrete else half_widths(stack.modes)
        overshoots = np.maximum(widths - stack.slow_reach, 0)
        spans = stack.steady + BOTH_WAYS * overshoots[:, None]
        for k in np.flatnonzero(~np.isnan(widths[:, 0])).tolist():
            found[stack.numbers[k]] = ExactSpan(spans[k], errors[k])
    return found


def bounding_ellipsoids(spaces: Sequence[tuple[Point, Sequence[int]]]) -> list[EllipsoidBound | None]:
    """Return the ellipsoid about each nominal point on the rows that come with it, in continuous time."""
    blocks = []
    for point, rows in spaces:
        whole = block_of_one(point.model, point.corner, point.dynamics)
        blocks.append(whole._replace(model_rows=tuple([whole.model_rows[row] for row in rows])))
    found: list[EllipsoidBound | None] = [None] * len(blocks)
    for stack in _stacks(blocks):
        shapes, betas, residuals = ellipsoids(stack.modes)
        has_feedthrough = abs(stack.modes.D).max(axis=(1, 2)).tolist()
        for k in np.flatnonzero(~np.isnan(betas)).tolist():
            shape = _with_feedthrough(shapes[k], stack.modes.D[k], stack.modes.box) if has_feedthrough[k] else shapes[k]
            if shape is not None:
                bound = EllipsoidBound(shape, betas.item(k), stack.middle[k], "lyapunov", residuals.item(k))
                found[stack.numbers[k]] = bound
    return found


def _with_feedthrough(shape: Array, D: Array, box: bool) -> Array | None:
    """Return an ellipsoid that also holds what the inputs add straight to the outputs. None if the solver fails."""
    parts = D.T[:, :, None] if box else D[None]
    try:
        return enclose_sum([shape, *(parts @ parts.mT)])
    except SolverError:
        return None


def _stacks(blocks: Sequence[Block]) -> Iterator[_Stack]:
    """Yield the stacks into which the blocks fall, by their shape."""
    by_shape = defaultdict[Hashable, list[tuple[int, Block]]](list)
    first_number = 0
    for block in blocks:
        problem, size = block.model.problem, block.matrices.C.shape
        is_small = 0 < size[-1] <= problem.settings.sets.most_stacked_states
        if is_small and block.model.dynamics.lift == 1 and any(problem.moving) and block.model_rows:
            shape = size, block.model.is_cycle_map, problem.shape, problem.moving, block.model_rows
            by_shape[shape].append((first_number, block))
        first_number += len(block.corners)
    for alike in by_shape.values():
        count = max(_MOST_ENTRIES // alike[0][1].matrices.A.size, 1)
        for start in range(0, len(alike), count):
            part = alike[start : start + count]
            numbers = [first + k for first, block in part for k in range(len(block.corners))]
            yield from _stable_stack(numbers, [block for _, block in part])


def _stable_stack(numbers: list[int], blocks: Sequence[Block]) -> Iterator[_Stack]:
    """Yield one stack of the plainly stable models in these blocks, if there are any."""
    problem: Problem = blocks[0].model.problem
    rows, moving = list(blocks[0].model_rows), list(problem.moving)
    join: Any = np.concatenate if isinstance(blocks[0].matrices, ModelStack) else np.array
    A = join([block.matrices.A for block in blocks])
    B = join([block.matrices.B for block in blocks])
    C = join([block.matrices.C for block in blocks])[:, rows]
    D = join([block.matrices.D for block in blocks])[:, rows]
    values = join([block.matrices.values for block in blocks])[:, rows]
    moves = np.array([corner.moves for block in blocks for corner in block.corners])
    quick_move, free_middle, free_half = moves.swapaxes(0, 1)[:, :, None]

    scaled_B, scaled_D = (B * quick_move)[..., moving], (D * quick_move)[..., moving]
    modes = modal_stack(A, scaled_B, C, scaled_D, problem.shape == "box", blocks[0].model.is_cycle_map)
    stable = modes.stable
    if not stable.any():
        return
    if not stable.all():
        modes, numbers = modes[stable], [numbers[k] for k in np.flatnonzero(stable)]

    gain = modes.static_gain(B[stable], D[stable])
    middle = np.vecdot(gain, free_middle[stable])
    steady = (values[stable] + middle)[:, None] + BOTH_WAYS * modes.size(gain * free_half[stable])[:, None]
    yield _Stack(numbers, modes, values[stable], middle, steady, modes.size(gain * quick_move[stable]))
