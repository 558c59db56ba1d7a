"""The pulse response H F^k G of a discrete-time system, and the supports that are sums over it.

Once the fast modes have faded the steps are summed in blocks, whose stride doubles. That loses something only
where a block straddles a change of sign, so a mode that lasts 1e9 steps costs a few thousand blocks.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from coverage_fdir.arrays import Array
from coverage_fdir.errors import SolverError
from coverage_fdir.reachability.exact_sets.flow import MAX_SAMPLES, march
from coverage_fdir.reachability.exact_sets.trace import Trace
from coverage_fdir.reachability.model.conditioning import PARALLEL, Modes, modes_of, triangular
from coverage_fdir.reachability.model.reduction import Poles
from coverage_fdir.reachability.model.stacks import ModalStack
from coverage_fdir.reachability.model.system import LinearSystem
from coverage_fdir.sets.zonogon import Zonogon

_SETTLED = 18.0  # time constants, after which the rest is one block
_TURNS = (2e-3, 8e-3, 3e-2)  # |log pole| x stride, whose square bounds the loss; the first affordable one is used
_AFFORDABLE = 3_000_000  # numbers in the sampled states
_FEW = 20_000  # of those, up to which it is quicker to take every step
_BATCH = 400_000  # generators times directions at once
_GONE, _MOST_DOUBLINGS, _MAX_MISS = 25.0, 13, 1e-9  # of a stack: time constants, and what it may take and lose
_EPSILON = float(np.finfo(float).eps)


@dataclass(frozen=True, eq=False)
class Pulses:
    """The sum of F^k G over each block of steps, with one row for each block, period (latest first) and input.

    A step of `system` spans `lift` periods, each with inputs and outputs of its own.
    """

    system: LinearSystem
    lift: int
    strides: Array
    states: Array
    tolerance: float

    def effects(self, phase: int, rows: list[int] | slice = slice(None)) -> Array:
        """What each input adds to the outputs of one period of a step, indexed (age, input, output)."""
        C, D = (M.reshape(self.lift, len(M) // self.lift, -1)[phase, rows] for M in (self.system.C, self.system.D))
        direct = D.T.reshape(self.lift, -1, len(D))[phase::-1]
        return np.concatenate([direct, (self.states @ C.T).reshape(-1, *direct.shape[1:])])

    def trace(self, phase: int, rows: list[int] | slice = slice(None), detail: int = 0) -> Trace:
        """The effects in order of age. A block's periods are told apart within the first `detail`, and else joined."""
        effects, period, m = self.effects(phase, rows), self.system.period / self.lift, self.lift
        widths = np.concatenate([np.ones(phase + 1), self.strides.repeat(m)])
        if m > 1:
            blocks = effects[phase + 1 :].reshape(-1, m, *effects.shape[1:])
            apart = (self.strides == 1) | (m * self.strides.cumsum() <= detail)
            strides = self.strides[apart].astype(int)
            fine = (blocks[apart] / strides[:, None, None, None]).repeat(strides, axis=0).reshape(-1, *blocks.shape[2:])
            effects = np.concatenate([effects[: phase + 1], fine, blocks[~apart].sum(axis=1)])
            widths = np.concatenate([np.ones(phase + 1 + len(fine)), m * self.strides[~apart]])
        return Trace(period * widths.cumsum(), effects, period, self.tolerance)


def pulses(system: LinearSystem, lift: int = 1) -> Pulses:
    """The pulse response of a result of `minimal`."""
    n, columns = system.B.shape
    modes = modes_of(system.A)
    lives = _lives(modes.poles)
    end = _end(n, *lives)
    for turn in _TURNS:
        counts = [math.ceil(end)] if end * n * columns <= _FEW else _blocks(n, *lives, turn)
        if (size := (sum(counts) + 1) * columns * max(n, len(system.C) // lift)) <= _AFFORDABLE:
            break
    if size > MAX_SAMPLES:
        raise SolverError(
            f"Following this model until it settles takes {sum(counts):,} steps, too many for its size. "
            "Damp the mode that rings for so long, or reduce the model."
        )
    states = np.empty(((sum(counts) + 1) * columns, n))
    F, basis, back = working_states(system.A, modes)
    states[:columns] = (back @ system.B).T.reshape(lift, columns // lift, n)[::-1].reshape(columns, n)
    identity = np.eye(n)
    # F^stride - I keeps the digits of a slow mode.
    change, total, first = F.T - identity, identity, 0
    for level, count in enumerate(counts):
        last = first + count * columns
        if count and columns:
            march(states[first : last + columns], columns, identity + change)
            if level:
                states[first:last] = states[first:last] @ total
        first, total, change = last, 2 * total + total @ change, 2 * change + change @ change
    states[first:] = np.linalg.solve(identity - F, states[first:].T).T
    strides = 2.0 ** np.arange(len(counts)).repeat(counts)
    rounding = 8 * _EPSILON * strides.sum()
    return Pulses(
        replace(system, A=F, B=back @ system.B, C=system.C @ basis),
        lift,
        np.append(strides, 2 * strides[-1]),
        states,
        turn**2 + rounding,
    )


def stack_half_widths(stack: ModalStack) -> tuple[Array, Array]:
    """How far each output of some stable systems can go from its centre, and the error. NaN for one that is slow."""
    (_, n, m), values = stack.B.shape, np.full(stack.C.shape[:2], np.nan)
    doublings = np.ceil(np.log2(n + _GONE / stack.decay.min(axis=1)))
    for count in {int(each) for each in doublings.tolist() if each <= _MOST_DOUBLINGS}:
        part = stack if (k := doublings == count).all() else stack[k]
        states, power = np.empty((len(part.A), m << count, n)), part.A.mT
        states[:, :m], filled = part.B.mT, m
        while filled < states.shape[1]:
            np.matmul(states[:, :filled], power, out=states[:, filled : 2 * filled])
            power, filled = power @ power, 2 * filled
        effects = part.C @ states.mT
        sizes = abs(effects) if stack.box else part.size(effects.reshape(*effects.shape[:2], -1, m))
        widths = sizes.sum(axis=2)
        # The pulses must add up to the static gain that A itself gives.
        total = np.ones(filled // m) @ effects.reshape(*effects.shape[:2], -1, m)
        sound = (part.size(total - part.static_gain(part.B, 0 * part.D)) <= _MAX_MISS * widths).all(axis=1)
        values[k] = np.where(sound[:, None], widths + part.size(part.D), np.nan)
    return values, _TURNS[0] ** 2 * values


def working_states(F: Array, modes: Modes | None = None) -> tuple[Array, Array, Array]:
    """F in states where squaring it is accurate, with the matrices that lead out of those states and into them."""
    return triangular(F)[:3] if (modes or modes_of(F)).condition > PARALLEL else (F, np.eye(len(F)), np.eye(len(F)))


def settling_steps(poles: Poles) -> float:
    """The steps after which every mode has died away."""
    return _end(len(poles), *_lives(poles))


def _end(n: int, logs: Poles, lag: Array) -> float:
    return n + 1 + max(((_SETTLED + lag) / -logs.real).tolist(), default=0.0)


def reach(effects: Array, joint: bool) -> Array:
    """How far unit inputs can take each output: each within its own range, or all within one `joint` ball."""
    sizes = np.sqrt(np.einsum("kjp,kjp->kp", effects, effects)) if joint else abs(effects)
    sizes = sizes.reshape(-1, effects.shape[2])
    return np.ones(len(sizes)) @ sizes


def extreme_of(effects: Array, joint: bool) -> Callable[[Array], Array]:
    """The support points of the set whose half-widths are `reach`."""
    if joint or effects.shape[2] != 2:
        return partial(_extreme, effects if joint else effects.reshape(-1, 1, effects.shape[2]))
    return Zonogon(effects.reshape(-1, 2))


def _extreme(effects: Array, directions: Array) -> Array:
    flat, points = effects.reshape(-1, effects.shape[2]), np.empty(directions.shape)
    size = max(_BATCH // max(len(flat), 1), 1)
    for first in range(0, len(directions), size):
        batch = directions[first : first + size]
        g = (batch @ flat.T).reshape(len(batch), *effects.shape[:2])
        g /= np.sqrt(np.einsum("dkj,dkj->dk", g, g))[..., None] + 1e-300
        points[first : first + size] = g.reshape(len(batch), -1) @ flat
    return points


def _lives(poles: Poles) -> tuple[Poles, Array]:
    """The logarithm of each pole but those at 0, which last n steps at most, and the time constants that it lags.

    Neighbouring poles prolong a mode, through terms like k^j pole^k.
    """
    poles = poles[abs(poles) > 1e-9]
    size = abs(poles)
    if not size.max(initial=0) < 1:
        raise SolverError("The slowest mode is lost in rounding. Give it more damping.")
    return np.log(poles), 3.0 * ((abs(poles[:, None] - poles) < np.minimum(1 - size, 0.9 * size)).sum(axis=0) - 1)


def _blocks(n: int, logs: Poles, lag: Array, turn: float) -> list[int]:
    """How many blocks to take of stride 1, 2, 4 and so on. A mode that has faded by e^2 may turn e times as far."""
    end = _end(n, logs, lag)
    strides = 2.0 ** np.arange(1, math.ceil(math.log2(end)) + 1)
    fading = 2 * np.log(strides[:, None] * abs(logs) * (1 + lag / 8) / turn)
    waits = n + 1 + (np.where(fading > 0, lag + np.minimum(fading, _SETTLED), 0) / -logs.real).max(axis=1, initial=0)
    counts, time = [], 0
    for level, wait in enumerate([*waits.tolist(), end]):
        counts.append(max(math.ceil((min(wait, end) - time) / 2**level), 0))
        time += counts[-1] << level
        if time >= end:
            break
    return counts
