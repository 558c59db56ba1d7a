"""Runs a piecewise-linear system on the compiled loop, and enters each mode in its tables when it is first met."""

import math
from collections.abc import Callable, Mapping, Sequence
from typing import NamedTuple

import numpy as np

from converters.base import Array, NoOperatingPointError
from converters.control.equations import Flags, Jump, Name
from converters.switched.circuit.elements import CircuitError
from converters.switched.solver import kernel
from converters.switched.solver.compiled import padded, whole_blocks
from converters.switched.solver.kernel import LEVELS, NOTHING, SIGNALS, TICKS, Integers, Job, Tables

_COARSEST, _FINEST_RINGING, _FINEST_START = 4, 16, 24
_STEPS_PER_CYCLE = 16
_SHORTEST = 10  # halvings beyond the fastest decay, after which a parabola errs by under 1e-11
_CLOCK_LEVEL = 16  # clocks come at round ticks, which few steps reach
_ROOM, _MAX_TABLE_BYTES = 16, 1e9  # the modes that the tables hold at first, and the most that they grow to
_FAILURES = {
    kernel.CHATTER: "its diodes or clamps switch without end within one period",
    kernel.RUNAWAY: "it runs away",
    kernel.NOT_FOUND: "no periodic steady state was found",
}

Levels = tuple[int, ...]


class SwitchMode(NamedTuple):
    """Rows in the point, which is (the states, the inputs, 1)."""

    rates: Array
    outputs: Array
    guards: Array
    levels: Levels
    jumps: Sequence[Jump]
    """What each event does: the clocks, in their order, and then the guards."""
    signals: Array
    """Those in which the jumps' resets are written."""


class Run(NamedTuple):
    """Where a run ended, each output's figures in each period, and its log beside (x, w, 1) or the outputs."""

    z: Array
    flags: Flags
    means: Array
    """Of a period that is only partly run, that part's share of the mean."""
    lows: Array
    highs: Array
    log: Integers
    points: Array
    first: int
    """The number of its first period."""


def clock_tick(share: float) -> int:
    return (round(share * 2**_CLOCK_LEVEL) << (LEVELS - _CLOCK_LEVEL)) % TICKS


def levels_for(A: Array) -> Levels:
    """The coarsest step that follows the ringing, a first step that follows the fastest decay, and the shortest.

    A is per period. Of blocks that act on each other one way only, the finest of each level serves the whole.
    """
    poles = np.linalg.eigvals(A).tolist()
    ringing = max((abs(pole.imag) for pole in poles if abs(pole.imag) > abs(pole.real) / 2), default=0.0)
    coarsest = math.ceil(math.log2(1 + _STEPS_PER_CYCLE * ringing / math.tau))
    first = math.ceil(math.log2(1 + 4 * max(map(abs, poles), default=0.0)))
    return min(max(coarsest, _COARSEST), _FINEST_RINGING), min(first, _FINEST_START), min(first + _SHORTEST, LEVELS)


class Stepper:
    """`clocks` are (tick, period of the frame or -1), in order. No mode has more than `guards` guards.

    `places` are those of the states that a jump may reset.
    """

    tables: Tables

    def __init__(
        self,
        build: Callable[[Flags], SwitchMode],
        places: Mapping[Name, int],
        clocks: Sequence[tuple[int, int]],
        guards: int,
        period: float,
        frame: int,
    ) -> None:
        self._build, self._places, self.period, self.frame = build, places, period, frame
        self._clocks, self._most_guards = clocks, guards
        self.modes: list[SwitchMode] = []
        self.flags: list[Flags] = []
        self._numbers: dict[Flags, int] = {}
        self._resets = 0

    def run(
        self,
        x: Array,
        flags: Flags,
        inputs: Array,
        start: int,
        stop: int,
        detail: int = NOTHING,
        resolution: int = 0,
        advance: Callable[[Tables, Job], int] = kernel.advance,
    ) -> Run:
        """From tick `start` to `stop`, with a row of `inputs` for each period touched. The last row holds.

        Outputs are looked at after each event, and at least 2^`resolution` times a period.
        """
        periods, mode = (stop - 1) // TICKS + 1 - start // TICKS, self.number(flags)
        rows, (outputs, width) = np.array(inputs, dtype=float, order="C", ndmin=2), self.modes[mode].outputs.shape
        if len(x) + rows.shape[1] + 1 != width:  # the compiled loop checks no index
            raise ValueError(f"{len(x)} states and {rows.shape[1]} inputs are not this system's")
        work, figures = padded(kernel.WORK, self.span), np.empty((3, periods, outputs))
        work[0, outputs : outputs + len(x)] = x
        cursor = np.array((start, mode, 0, 0, 0, 0, start), dtype=np.int64)
        length = (0, 16 * periods + 32, (128 + 2**resolution) * periods, (40 + 2**resolution) * periods)[detail]
        logs = np.empty((length, 3), dtype=np.int64), np.empty((length, outputs if detail == SIGNALS else width))
        job = Job(self.frame, stop, resolution, detail, work, cursor, rows, figures, *logs)
        while status := advance(self.tables, job):
            if status == kernel.NEW_MODE:
                self._connect(cursor.item(kernel.MODE), cursor.item(kernel.WANTED))
            elif status == kernel.LOG_FULL:
                job = job._replace(log=_doubled(job.log), logged=_doubled(job.logged))
            else:
                raise NoOperatingPointError(_FAILURES[status])
        count, flags = cursor.item(kernel.LOGGED), self.flags[cursor.item(kernel.MODE)]
        z = work[0, outputs : outputs + width]
        return Run(z, flags, figures[0], figures[1], figures[2], job.log[:count], job.logged[:count], start // TICKS)

    def flags_after(self, mode: int, event: int) -> Flags:
        jump = self.modes[mode].jumps[event]
        return self.flags[mode].difference(jump.remove).union(jump.add)

    def number(self, flags: Flags) -> int:
        if flags not in self._numbers:
            self._add(self._build(flags), flags)
        return self._numbers[flags]

    def _connect(self, number: int, event: int) -> None:
        mode, target, reset = self.modes[number], self.number(self.flags_after(number, event)), -1
        if (jump := mode.jumps[event]).resets:
            reset, self._resets = self._resets, self._resets + 1
            if reset == len(self.tables.resets):
                self.tables = self.tables._replace(resets=_doubled(self.tables.resets))
            matrix = self.tables.resets[reset]
            matrix[:] = self._unchanged
            for name, row in jump.resets:
                matrix[:, self._places[name]] = row.dot(mode.signals)
        self.tables.events[number, event] = target, reset, jump.smooth

    def _add(self, mode: SwitchMode, flags: Flags) -> None:
        (states, width), outputs, number = mode.rates.shape, len(mode.outputs), len(self.modes)
        if not number:
            self._allocate(states, width, outputs)
        elif number == len(self.tables.steps):
            if 2 * self.tables.steps.nbytes > _MAX_TABLE_BYTES:
                raise CircuitError(
                    f"its switches and diodes take over {number:,} states. Leave out snubbers and stray parts"
                )
            self.tables = Tables._make([*map(_doubled, self.tables[:5]), *self.tables[5:]])
        tables = self.tables
        tables.rates[number, :, : outputs + states] = np.concatenate((mode.outputs, mode.rates * self.period)).T
        tables.sensed[number, :, : outputs + len(mode.guards)] = np.concatenate((mode.outputs, mode.guards)).T
        tables.limits[number], tables.events[number] = (*mode.levels, 0), -1
        self._numbers[flags] = number
        self.modes.append(mode)
        self.flags.append(flags)

    def _allocate(self, states: int, width: int, outputs: int) -> None:
        rates, sensed = padded(_ROOM, width, outputs + states), padded(_ROOM, width, outputs + self._most_guards)
        resets = padded(_ROOM, width, states)
        self.tables = Tables(
            rates,
            padded(_ROOM, LEVELS + 3, *rates.shape[1:], make=np.empty),
            sensed,
            np.empty((_ROOM, 4), dtype=np.int64),
            np.empty((_ROOM, len(self._clocks) + self._most_guards, 3), dtype=np.int64),
            resets,
            np.array(self._clocks, dtype=np.int64).reshape(-1, 2),
        )
        self._unchanged = np.eye(*resets.shape[1:])
        self.span = max(whole_blocks(outputs + width), sensed.shape[2])
        """The length of a vector that any of the tables can work on."""


def _doubled(array: np.ndarray) -> np.ndarray:
    shape = 2 * len(array), *array.shape[1:]
    larger = padded(*shape) if array.ndim > 2 and array.dtype == float else np.zeros(shape, array.dtype)
    larger[: len(array)] = array
    return larger
