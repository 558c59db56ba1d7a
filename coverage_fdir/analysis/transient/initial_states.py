"""Where a fault may find a switched converter: at the corners of its inputs, in its worst states, or anywhere."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from converters.switched.closed_loop.loop import State
from converters.switched.converter import Switched
from converters.switched.failures.hardware import HardwareState
from converters.switched.fault_run import FaultInstant
from converters.switched.solver.kernel import TICKS
from coverage_fdir.analysis.steady.confirmation import per_period
from coverage_fdir.analysis.steady.margins import Extent
from coverage_fdir.analysis.steady.points import Point
from coverage_fdir.arrays import Array
from coverage_fdir.design.model import Input, Shape

_LEAST_SETTLING, _MOST_SETTLING = 12, 1500  # periods


@dataclass(frozen=True, eq=False)
class InitialState:
    """A state at the start of a frame, and the inputs' deviations from then on. The fault comes in period `period`."""

    state: State
    inputs: Array
    period: int
    label: str

    def onset(self, share: float) -> FaultInstant:
        return FaultInstant(self.state, self.inputs, self.period * TICKS + round(share % 1 * TICKS))


def settling(point: Point) -> int:
    """About two time constants of the slowest mode that the inputs stir, in periods."""
    modes = np.asarray(point.response.modes, dtype=complex)
    speeds = np.abs(np.log(modes[np.abs(modes) > 1e-9])) / point.model.lift
    speeds = speeds[speeds > 0.01 / _MOST_SETTLING]  # what is slower still does not move in such a run
    return int(np.clip(2 / speeds.min(initial=math.inf), _LEAST_SETTLING, _MOST_SETTLING))


def at_rest(converter: Switched, configuration: HardwareState, w: Sequence[float], label: str) -> InitialState:
    return InitialState(converter.orbit(configuration, w).state, np.array([w]), 0, label)


def along(converter: Switched, configuration: HardwareState, rows: Array, period: int, label: str) -> InitialState:
    """The fault comes in this period of an input that starts from its own steady state."""
    start = period - period % converter.hardware.controller.frame
    course = converter.course(configuration, converter.orbit(configuration, rows[0].tolist()).state, rows)
    course.advance(start * TICKS)
    return InitialState(course.state, rows[min(start, len(rows) - 1) :], period - start, label)


def worst_inputs(
    converter: Switched, configuration: HardwareState, extent: Extent, waveform: tuple[Array, Array]
) -> Iterator[InitialState]:
    """The input that drives a signal furthest, with the fault before its last large move, at it, and on to its peak."""
    rows = per_period(*waveform, converter.period)
    spans = np.ptp(rows, axis=0)
    if not spans.any():
        return
    # One period more at the start, so that a step has a time before it.
    rows = np.vstack([np.tile(rows[0], (converter.hardware.controller.frame * 4, 1)), rows])
    changes = np.diff(rows[:-1] if np.ptp(rows[:-1], axis=0).any() else rows, axis=0)
    last, peak = int(np.flatnonzero(changes.any(axis=1))[-1]) + 1, len(rows) - 1
    label = f"the worst input for {extent.signal.name}, {'up' if extent.stated.sign > 0 else 'down'}"
    for period in sorted({max(last - 2, 0), last, (last + peak) // 2, peak}):
        yield along(converter, configuration, rows, period, label)


def random_inputs(
    inputs: Sequence[Input], shape: Shape, periods: int, period: float, random: np.random.Generator
) -> Array:
    """One admissible input, as deviations in each period. What may move at will holds each value for a random time."""
    columns = []
    for entry in inputs:
        low, high = entry.offset - entry.deviation, entry.offset + entry.deviation
        size = high - low if entry.step is None else min(entry.step, high - low)
        if entry.step is None or entry.repeats:
            hold = math.exp(random.uniform(0, math.log(periods)))
            levels = random.uniform(low, high - size) + size * random.random(periods + 1)
            columns.append(levels[np.cumsum(random.random(periods) < 1 / hold)])
        else:
            start = random.uniform(low, high)
            move = np.clip(start + random.uniform(-size, size), low, high) - start
            ramp = abs(move) / (entry.slew * period) if entry.slew else 0.0
            elapsed = np.arange(periods) - random.integers(1, periods)
            columns.append(start + move * np.clip((elapsed + 1) / max(ramp, 1), 0, 1))
    rows = np.array(columns).T
    if shape == "ellipsoid":
        middle, radius = np.array([(each.offset, each.deviation or 1.0) for each in inputs]).T
        rows = middle + (rows - middle) / np.maximum(np.linalg.norm((rows - middle) / radius, axis=1), 1)[:, None]
    return rows
