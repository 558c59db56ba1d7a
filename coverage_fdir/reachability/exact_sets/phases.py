"""The reach of a minimal system under inputs that are any waveform or a single step, at each phase of its sampling."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import partial
from typing import NamedTuple

import numpy as np

from coverage_fdir.arrays import Array
from coverage_fdir.lazy import lazy
from coverage_fdir.reachability.exact_sets.pulses import Pulses, extreme_of, pulses, reach
from coverage_fdir.reachability.exact_sets.steps import StepResponses
from coverage_fdir.reachability.exact_sets.supports import exact_half_widths, exact_set
from coverage_fdir.reachability.exact_sets.trace import Trace, continuous_trace
from coverage_fdir.reachability.exact_sets.witness import allowed_shortfall, from_steady_state, staircase
from coverage_fdir.reachability.model.system import LinearSystem, select, static_gain

_MAX_PHASES = 24  # in the hull of a body, beside the worst for each output
_DETAIL = 1_000_000  # periods of a witness in which the input may differ from one to the next


class Moves(NamedTuple):
    """What the normalised inputs may do.

    Each is any waveform within ± its entry of `free`, or with `joint` within the ellipsoid of those half-axes.
    Each of `steps` is a column, the size of its window, and the least time (s) in which it crosses that.
    """

    free: Array
    joint: bool
    steps: list[tuple[int, float, float]]


@dataclass(frozen=True, eq=False)
class Phases:
    """A step of `system` spans `lift` periods. In continuous time there is one phase."""

    system: LinearSystem
    lift: int
    moves: Moves

    @lazy
    def overshoots(self) -> tuple[Array, Array]:
        """How far each output can pass its furthest steady value, and the error, indexed (phase, output)."""
        values, errors = np.zeros((2, self.lift, len(self.system.C) // self.lift))
        for phase in range(self.lift):
            if self.moves.free.any():
                widths, errors[phase], gain = self._free_reach(phase)
                values[phase] = np.maximum(widths - reach(gain, self.moves.joint), 0)
            for size, steps in self._steps(phase, slice(None)):
                values[phase] += size * steps.overshoot()
                errors[phase] += size * steps.error
        return values, errors + np.reshape(self.system.neglected + 0 * self.system.offset, errors.shape)

    def telling(self, rows: list[int]) -> list[int]:
        """The phases whose sets make up the hull: all of a few, or else an even choice and the worst."""
        if self.lift <= _MAX_PHASES:
            return list(range(self.lift))
        even = np.linspace(0, self.lift - 1, _MAX_PHASES).round().astype(int)
        return np.union1d(even, self.overshoots[0][:, rows].argmax(axis=0)).tolist()

    def extreme(self, phase: int, rows: list[int]) -> Callable[[Array], Array]:
        """The support points of these outputs, from their steady value at the middle of every window."""
        free: Callable[[Array], Array] = np.zeros_like
        if self.moves.free.any() and self.system.period:
            free = extreme_of(self._pulses.effects(phase, rows) * self.moves.free[:, None], self.moves.joint)
        elif self.moves.free.any():
            free = exact_set(select(self._free_system, rows), np.zeros(len(rows))).extreme
        stepped = self._steps(phase, rows)
        return partial(_sum_of, free, stepped) if stepped else free

    def witness(self, phase: int, row: int, sign: int, furthest: float) -> tuple[Array, Array]:
        """Times and inputs, from the middle of each window, that take an output furthest at this phase."""
        trace = self._trace(phase, [row], _DETAIL)
        effects, direction = sign * trace.effects * self.moves.free[:, None], np.array([float(sign)])
        stepped = [
            (column, size, StepResponses(trace, column, duration)) for column, size, duration in self.moves.steps
        ]
        width = float(reach(effects, self.moves.joint)[0])
        width += sum(size * sign * steps.extreme(direction[None]).item() for _, size, steps in stepped)
        shortfall = allowed_shortfall(furthest, width) / (len(stepped) + self.moves.free.any() or 1)
        inputs = from_steady_state(effects[..., 0], self.moves.joint, shortfall) * self.moves.free
        moves = (jumps := np.diff(inputs, axis=0)).any(axis=1)
        first, ages, jumps = inputs[0], (trace.ages[: len(jumps)][::-1] - trace.period)[moves], jumps[moves]
        for column, size, steps in stepped:
            level, when, sizes = steps.worst_input(direction, shortfall / size)
            first[column] = size * level
            ages = np.concatenate([ages, when])
            jumps = np.vstack([jumps, np.outer(size * sizes, np.eye(len(first))[column])])
        return staircase(first, ages, jumps, trace.period, self.lift, phase)

    def _free_reach(self, phase: int) -> tuple[Array, Array, Array]:
        """The half-widths under the inputs that may be any waveform, their errors, and the static gain as one cell."""
        if not self.system.period:
            free = self._free_system
            return *exact_half_widths(free), static_gain(free.A, free.B, free.C, free.D, 0.0).T[None]
        effects = self._pulses.effects(phase)
        effects *= self.moves.free[:, None]
        widths = reach(effects, self.moves.joint)
        return widths, self._pulses.tolerance * widths, effects.sum(axis=0, keepdims=True)

    def _steps(self, phase: int, rows: list[int] | slice) -> list[tuple[float, StepResponses]]:
        if not self.moves.steps:
            return []
        trace = self._trace(phase, rows)
        return [(size, StepResponses(trace, column, duration)) for column, size, duration in self.moves.steps]

    def _trace(self, phase: int, rows: list[int] | slice, detail: int = 0) -> Trace:
        if self.system.period:
            return self._pulses.trace(phase, rows, detail)
        return replace(self._continuous, effects=self._continuous.effects[..., rows])

    @lazy
    def _free_system(self) -> LinearSystem:
        return replace(self.system, B=self.system.B * self.moves.free, D=self.system.D * self.moves.free)

    @lazy
    def _continuous(self) -> Trace:
        return continuous_trace(self.system)

    @lazy
    def _pulses(self) -> Pulses:
        return pulses(self.system, self.lift)


def _sum_of(free: Callable[[Array], Array], stepped: list[tuple[float, StepResponses]], directions: Array) -> Array:
    return free(directions) + sum(size * steps.extreme(directions) for size, steps in stepped)
