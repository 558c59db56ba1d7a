"""The input waveform that reaches a support."""

from dataclasses import dataclass
from itertools import cycle

import numpy as np

from coverage_fdir.arrays import Array
from coverage_fdir.errors import SolverError
from coverage_fdir.reachability.exact_sets.flow import Flow, sample
from coverage_fdir.reachability.exact_sets.kernel import Kernel
from coverage_fdir.reachability.exact_sets.quadrature import ORDER, WEIGHTS, by_block, norms, splitter
from coverage_fdir.reachability.exact_sets.trace import Trace

_SHORTFALL = 1e-4  # share of the inputs' effect that may be lost by holding them over steps, and again by a late start
_STEADY_SHORTFALL = 7e-4
_MAX_STEPS = 10_000_000  # times the number of inputs, before equal steps are joined
_MOMENT = 1e-12  # s before a jump that acts through the feedthrough alone


@dataclass(frozen=True, eq=False)
class Witness:
    """A worst case that can be replayed.

    From `initial_state` at time 0, hold `inputs[i]` from `times[i]` until `times[i + 1]` (s). The peak comes at
    `times[-1]`, and `inputs[-1]` is the input at that instant, which matters only to an output with feedthrough.
    Inputs and states are in the model's own units.
    """

    times: Array
    inputs: Array
    initial_state: Array


def worst_input(
    flow: Flow, B: Array, blocks: tuple[slice, ...], direction: Array, duration: float, *, trim: bool = False
) -> tuple[Array, Array]:
    """Step edges (k + 1) and normalised inputs (k, m) that take h'x furthest at the end of the duration.

    The input at t follows B' exp(A'(duration - t)) h, averaged over each step. With `trim`, the waveform is
    shortened to the part that matters.
    """
    if not (duration and len(B)):
        return np.array([0.0, 0.0 if trim else duration]), np.zeros((1, B.shape[1]))
    inputs = by_block(B, blocks)
    widths, samples = sample(flow, direction[None], inputs.reshape(len(B), -1), duration)
    g = samples.reshape(ORDER, len(widths), *inputs.shape[1:]).transpose(2, 0, 3, 1) * widths
    target = Kernel(g[..., None]).half_widths()[0][0]
    parts = 1
    while True:
        means = np.einsum("sn,cnbp->cbps", WEIGHTS @ splitter(parts) / parts, g).reshape(*inputs.shape[1:], -1)
        gains = norms(means)
        if gains.sum() >= (1 - _SHORTFALL) * target:
            break
        if 2 * means.size > _MAX_STEPS or parts >= 4096:
            raise SolverError(
                f"A waveform of {means.shape[2]:,} steps is still too coarse to reach the worst case: "
                "a mode rings for too long. Give it damping, or shorten the horizon."
            )
        parts *= 2
    ages = np.concatenate([[0.0], (widths / parts).repeat(parts).cumsum()])
    ages[-1] = duration
    steps = len(ages) - 1
    if trim:
        steps = min(int(gains.sum(axis=0).cumsum().searchsorted((1 - _SHORTFALL) * gains.sum())) + 1, steps)
    return ages[steps] - ages[steps::-1], unit_inputs(means[..., :steps], blocks, B.shape[1])[::-1]


def worst_sequence(trace: Trace, blocks: tuple[slice, ...]) -> tuple[Array, Array]:
    """`worst_input`, trimmed, for the one output of a trace in discrete time."""
    g = np.moveaxis(by_block(trace.effects[1:, :, 0], blocks), 0, 2)
    gains = norms(g).cumsum(axis=1)
    # Each block rests until what it has left to add is worth having.
    needed = gains[:, -1:] - gains + norms(g) > _SHORTFALL * gains[:, -1].mean()
    g, steps = g * needed, max(int(needed.any(axis=0).sum()), 1)
    edges = np.round((trace.ages[steps] - trace.ages[steps::-1]) / trace.period) * trace.period
    return edges, unit_inputs(g[..., :steps], blocks, trace.effects.shape[1])[::-1]


def unit_inputs(g: Array, blocks: tuple[slice, ...], count: int) -> Array:
    """For g indexed (component, block, step), the admissible inputs (step, input) that maximise g'u."""
    size = norms(g)
    unit = g / np.where(size > 0, size, 1.0)
    inputs = np.zeros((g.shape[2], count))
    for k, block in enumerate(blocks):
        inputs[:, block] = unit[: block.stop - block.start, k].T
    return inputs


def waveform(edges: Array, steps: Array, direct: Array, blocks: tuple[slice, ...]) -> tuple[Array, Array]:
    """Times and normalised inputs with equal steps joined, ending on the worst input for the feedthrough row."""
    last = unit_inputs(by_block(direct[None], blocks).transpose(1, 2, 0), blocks, len(direct))
    lasting = np.diff(edges) > 0
    starts, steps = edges[:-1][lasting], steps[lasting]
    changed = np.diff(steps, axis=0, prepend=np.inf).any(axis=1)
    if len(steps) and not direct.any():
        last = steps[-1:]
    return np.append(starts[changed], edges[-1]), np.vstack([steps[changed], last])


def allowed_shortfall(furthest: float, width: float) -> float:
    """What a witness from a steady state may fall short by, if the moves reach `width` and the output `furthest`."""
    return _STEADY_SHORTFALL * max(min(abs(furthest), width), width / 100)


def from_steady_state(effects: Array, joint: bool, shortfall: float) -> Array:
    """The normalised inputs for effects (age, input), the oldest first. That one is held for ever before.

    Each input stays steady for as long as loses no more than its part of the `shortfall`.
    """

    def sizes(g: Array) -> Array:
        return np.linalg.norm(g, axis=0, keepdims=True) if joint else abs(g)

    g = effects[::-1].T.copy()
    held = g.cumsum(axis=1)
    loss = np.maximum.accumulate(sizes(g).cumsum(axis=1) - sizes(held), axis=1)
    steady = np.maximum((loss <= shortfall / (np.count_nonzero(loss[:, -1] > 0) or 1)).sum(axis=1), 1).tolist()
    for row, count in zip(range(len(g)), cycle(steady)):
        g[row, :count] = held[row, count - 1]
    # The cells in which all are steady are alike, so only the last of them is needed.
    size = sizes(g := g[:, min(steady) - 1 :])
    if size.all():
        return (g / size).T
    # An input that has no effect in a cell stays as it was.
    latest = np.maximum.accumulate(np.where(size > 0, np.arange(g.shape[1]), 0), axis=1)
    return np.take_along_axis(g / np.where(size > 0, size, 1.0), latest, axis=1).T


def held_each(inputs: Array, period: float) -> tuple[Array, Array]:
    """Times and inputs for a row in each period, with equal ones joined. The first lasts one period."""
    if not len(moves := (inputs[1:] != inputs[:-1]).any(axis=1).nonzero()[0] + 1):
        return np.zeros(1), inputs[:1]
    starts = np.array([moves[0] - 1, *moves.tolist(), *[len(inputs) - 1] * int(moves[-1] < len(inputs) - 1)])
    return (starts - starts[0]) * period, inputs[starts]


def staircase(
    first: Array, ages: Array, jumps: Array, period: float, lift: int = 1, phase: int = 0
) -> tuple[Array, Array]:
    """Times and inputs for jumps at these ages, which end at this phase of a step of `lift` periods."""
    ages, place = np.unique(np.append(np.round(ages / period) if period else ages, 0.0), return_inverse=True)
    changes = np.zeros((len(ages), len(first)))
    np.add.at(changes, place[:-1], jumps)
    if not len(jumps) and not phase:
        return np.zeros(1), first[None]
    # The steady input comes first, for a moment.
    end = ages[-1] + 1 + (phase - ages[-1] - 1) % lift if period else 1.02 * ages[-1] or _MOMENT
    times = np.concatenate([[0.0], end - ages[::-1]]) * (period or 1.0)
    return times, np.vstack([first, first + changes[::-1].cumsum(axis=0)])
