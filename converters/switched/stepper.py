"""Runs a piecewise-linear system on the compiled loop, and builds each mode's tables when it is first met."""

import math
from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np

from converters.base import Array, NoOperatingPointError
from converters.control.equations import Flags
from converters.switched import kernel
from converters.switched.elements import CircuitError
from converters.switched.kernel import LEVELS, NOTHING, SIGNALS, TICKS, Integers, Tables

MAX_PERIODS = 1 << (62 - LEVELS)

_COARSEST, _FINEST_RINGING, _FINEST_START = 4, 16, 24
_STEPS_PER_CYCLE = 16
_STRAIGHT = 16  # halvings beyond the fastest decay, after which a chord errs by under 1e-11
_CLOCK_LEVEL = 16  # clocks come at round ticks, which few steps reach
_MAX_TABLE_BYTES = 1e9


class Transition(NamedTuple):
    flags: Flags
    reset: Array | None
    smooth: bool


class SwitchMode(NamedTuple):
    """Rows in (the states, the inputs, 1). The clocks are events 0 onwards, in their order, and the guards follow."""

    rates: Array
    outputs: Array
    guards: Array
    transition: Callable[[int], Transition]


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


class Stepper:
    """`clocks` are (tick, period of the frame or -1), in order. No mode has more than `guards` guards."""

    tables: Tables

    def __init__(
        self,
        build: Callable[[Flags], SwitchMode],
        clocks: Sequence[tuple[int, int]],
        guards: int,
        period: float,
        frame: int,
    ) -> None:
        self._build, self.period, self.frame = build, period, frame
        self.clocks, self._most_guards = np.array(clocks, dtype=np.int64).reshape(-1, 2), guards
        self.modes: list[SwitchMode] = []
        self.flags: list[Flags] = []
        self._numbers: dict[Flags, int] = {}
        self._resets = 0

    def run(
        self, x: Array, flags: Flags, inputs: Array, start: int, stop: int, detail: int = NOTHING, resolution: int = 0
    ) -> Run:
        """From tick `start` to `stop`, with a row of `inputs` for each period touched, or one row for all.

        Outputs are looked at after each event, and at least 2^`resolution` times a period.
        """
        periods, mode = (stop - 1) // TICKS + 1 - start // TICKS, self.number(flags)
        rows = np.array(np.broadcast_to(inputs, (periods, inputs.shape[-1])), dtype=float, order="C")
        outputs, width = self.modes[mode].outputs.shape
        z = np.concatenate([x, rows[0], [1.0], np.zeros(outputs)])
        figures = np.empty((3, periods, outputs))
        figures[1], figures[2] = np.inf, -np.inf
        cursor = np.array([start, mode, np.searchsorted(self.clocks[:, 0], start % TICKS), 0, 0, 0], dtype=np.int64)
        length = (0, 16 * periods + 32, (128 + 2**resolution) * periods, (40 + 2**resolution) * periods)[detail]
        log, points = np.empty((length, 3), dtype=np.int64), np.empty((length, outputs if detail == SIGNALS else width))
        while status := kernel.advance(
            self.tables, self.frame, z, cursor, stop, rows, resolution, figures, detail, log, points
        ):
            if status == kernel.NEW_MODE:
                self._connect(int(cursor[kernel.MODE]), int(cursor[kernel.WANTED]))
            elif status == kernel.NO_STEPS:
                self._tabulate(int(cursor[kernel.MODE]))
            elif status == kernel.LOG_FULL:
                log, points = _doubled(log), _doubled(points)
            else:
                raise NoOperatingPointError("its diodes or clamps switch without end within one period")
        if not np.isfinite(z).all():
            raise NoOperatingPointError("it runs away")
        count = cursor[kernel.LOGGED]
        means, lows, highs = figures
        flags = self.flags[cursor[kernel.MODE]]
        return Run(z[:width], flags, means, lows, highs, log[:count], points[:count], start // TICKS)

    def transition(self, mode: int, ticks: int) -> Array:
        """The matrix that carries (x, w, 1, the outputs' integrals) through so many ticks of one mode."""
        steps = self.tables.steps[mode]
        size, width = steps.shape[1:]
        straight = int(self.tables.limits[mode, kernel.STRAIGHT])
        matrix = np.eye(size)
        if not ticks:
            return matrix
        ticks, rest = divmod(ticks, TICKS >> straight)
        matrix[:, :width] += rest / (TICKS >> straight) * steps[straight]
        while ticks:
            bit = ticks.bit_length() - 1
            matrix[:, :width] += steps[straight - bit] @ matrix[:width, :width]
            ticks -= 1 << bit
        return matrix

    def number(self, flags: Flags) -> int:
        if flags not in self._numbers:
            self._add(self._build(flags), flags)
        return self._numbers[flags]

    def _connect(self, mode: int, event: int) -> None:
        flags, reset, _ = self.modes[mode].transition(event)
        target = self.number(flags)
        self.tables.targets[mode, event], self.tables.reset_numbers[mode, event] = target, -1
        if reset is not None:
            if self._resets == len(self.tables.resets):
                self.tables = self.tables._replace(resets=_doubled(self.tables.resets))
            self.tables.resets[self._resets], self.tables.reset_numbers[mode, event] = reset, self._resets
            self._resets += 1

    def _add(self, mode: SwitchMode, flags: Flags) -> None:
        (states, width), outputs, number = mode.rates.shape, len(mode.outputs), len(self.modes)
        if not number:
            events = len(self.clocks) + self._most_guards
            self.tables = Tables(
                np.empty((8, LEVELS + 1, width + outputs, width)),
                np.empty((8, self._most_guards, width)),
                np.empty((8, outputs, width)),
                np.empty((8, 4), dtype=np.int64),
                np.empty((8, events), dtype=np.int64),
                np.empty((8, events), dtype=np.int64),
                np.empty((8, states, width)),
                self.clocks,
            )
        elif number == len(self.tables.steps):
            if 2 * self.tables.steps.nbytes > _MAX_TABLE_BYTES:
                raise CircuitError(
                    f"its switches and diodes take over {number:,} states. Leave out snubbers and stray parts"
                )
            self.tables = Tables._make([*map(_doubled, self.tables[:6]), *self.tables[6:]])
        tables = self.tables
        tables.guards[number, : len(mode.guards)], tables.outputs[number] = mode.guards, mode.outputs
        tables.limits[number], tables.targets[number] = (len(mode.guards), 0, 0, 0), -1
        self._numbers[flags] = number
        self.modes.append(mode)
        self.flags.append(flags)

    def _tabulate(self, number: int) -> None:
        mode = self.modes[number]
        states, width = mode.rates.shape
        M = np.vstack([mode.rates * self.period, np.zeros((width - states, width)), mode.outputs])
        self.tables.limits[number, 1:] = levels = _levels(M[:states, :states])
        _exponentials(M, self.tables.steps[number], levels[-1])


def _exponentials(M: Array, steps: Array, straight: int) -> None:
    """Fill in exp(M / 2^level) - I. Squaring that, and not the exponential, keeps slow modes beside fast ones."""
    width = M.shape[1]
    finest = straight if straight < LEVELS else max(LEVELS, math.ceil(math.log2(np.abs(M).sum(axis=1).max())) + 18)
    small = M / 2.0**finest
    square = small @ small[:width]
    change = small + square / 2 + square @ small[:width] / 6
    with np.errstate(over="ignore", invalid="ignore"):  # a mode that grows this fast is reported when it is run
        for level in range(finest, -1, -1):
            if level <= LEVELS:
                steps[level] = change
            change = change @ change[:width] + 2 * change


def _levels(A: Array) -> tuple[int, int, int]:
    """The coarsest step that follows the ringing, a first step that follows the fastest decay, and a straight one."""
    poles = np.linalg.eigvals(A)
    ringing = np.abs(poles.imag[np.abs(poles.imag) > np.abs(poles.real) / 2]).max(initial=0.0)
    coarsest = math.ceil(math.log2(1 + _STEPS_PER_CYCLE * ringing / math.tau))
    first = math.ceil(math.log2(1 + 4 * np.abs(poles).max(initial=0.0)))
    return min(max(coarsest, _COARSEST), _FINEST_RINGING), min(first, _FINEST_START), min(first + _STRAIGHT, LEVELS)


def _doubled(array: np.ndarray) -> np.ndarray:
    larger = np.empty((2 * len(array), *array.shape[1:]), dtype=array.dtype)
    larger[: len(array)] = array
    return larger
