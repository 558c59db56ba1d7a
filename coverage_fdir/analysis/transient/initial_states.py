"""Where a fault may find a switched converter: at the corners of its inputs, in its worst states, or anywhere."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace

import numpy as np

from converters.switched.closed_loop.loop import State
from converters.switched.converter import Switched
from converters.switched.failures.hardware import HardwareState
from converters.switched.fault_run import FaultInstant
from converters.switched.solver.kernel import TICKS
from coverage_fdir.analysis.settings import FaultRunSettings
from coverage_fdir.analysis.steady.margin import Margin
from coverage_fdir.analysis.steady.points import Point
from coverage_fdir.arrays import Array
from coverage_fdir.design.model import Input, Shape

_DEAD_BEAT = 1e-9  # an eigenvalue this small has no logarithm worth taking


@dataclass(frozen=True, eq=False)
class InitialState:
    """A state at the start of a frame, and the inputs' deviations from then on. The fault comes in period `period`."""

    state: State
    inputs: Array
    period: int
    label: str
    history: Array
    """The inputs' deviations in each period that led to `state`, from the steady state of the first."""
    wait: int = 0
    """For how many periods more the first row of `inputs` holds."""

    @property
    def whole_input(self) -> Array:
        """The deviations in each period since the steady state, but for those of the wait."""
        return np.vstack([self.history, self.inputs])

    def struck_at(self, share: float) -> FaultInstant:
        """Return the instant at this share of that period."""
        return FaultInstant(self.state, self.inputs, self.period * TICKS + round(share % 1 * TICKS), wait=self.wait)


def settling_periods(point: Point) -> int:
    """Return a few time constants of the slowest mode that the inputs stir, in periods."""
    settings = point.model.problem.settings.fault_runs
    modes = np.asarray(point.response.modes, dtype=complex)
    speeds = np.abs(np.log(modes[np.abs(modes) > _DEAD_BEAT])) / point.dynamics.lift
    slowest = speeds[speeds > settings.frozen_decay / settings.most_settling_periods].min(initial=math.inf)
    periods = settings.settling_time_constants / slowest
    return int(np.clip(periods, settings.least_settling_periods, settings.most_settling_periods))


def at_rest(converter: Switched, configuration: HardwareState, w: Sequence[float], label: str) -> InitialState:
    """Return the periodic steady state with the inputs held at the deviations `w`."""
    return InitialState(converter.orbit(configuration, w).state, np.array([w]), 0, label, np.empty((0, len(w))))


def along(converter: Switched, configuration: HardwareState, inputs: Array, period: int, label: str) -> InitialState:
    """Return the state in this period of an input, which has a row for each and starts from its own steady state."""
    frame_start = period - period % converter.hardware.controller.frame
    course = converter.course(configuration, converter.orbit(configuration, inputs[0].tolist()).state, inputs)
    course.advance(frame_start * TICKS)
    history = inputs[np.minimum(np.arange(frame_start), len(inputs) - 1)]
    return InitialState(course.state, inputs[min(frame_start, len(inputs) - 1) :], period - frame_start, label, history)


def postponed(converter: Switched, configuration: HardwareState, initial: InitialState, periods: int) -> InitialState:
    """Return the state under the same input, if that came this many periods later against the fault."""
    inputs, frame = initial.whole_input, converter.hardware.controller.frame
    period = len(initial.history) + initial.period - periods
    if period >= 0:
        return along(converter, configuration, inputs, period, initial.label)
    wait = frame * math.ceil(-period / frame)
    resting = at_rest(converter, configuration, inputs[0].tolist(), initial.label)
    return replace(resting, inputs=inputs, period=wait + period, wait=wait)


def along_worst_input(
    converter: Switched, configuration: HardwareState, margin: Margin, inputs: Array, settings: FaultRunSettings
) -> Iterator[InitialState]:
    """Yield states under the input that is worst for a margin: before its last move, at it, and on to its peak."""
    if not np.ptp(inputs, axis=0).any():
        return
    lead = np.tile(inputs[0], (converter.hardware.controller.frame * settings.lead_frames, 1))
    inputs = np.vstack([lead, inputs])
    # A move in the very last period only acts straight through, so an earlier one is the one that matters.
    moves_earlier = np.ptp(inputs[:-1], axis=0).any()
    changes = np.diff(inputs[:-1] if moves_earlier else inputs, axis=0)
    last_move, peak = int(np.flatnonzero(changes.any(axis=1))[-1]) + 1, len(inputs) - 1
    label = f"the worst input for {margin.signal.name}, {'up' if margin.limit.sign > 0 else 'down'}"
    for period in sorted({max(last_move - 2, 0), last_move, (last_move + peak) // 2, peak}):
        yield along(converter, configuration, inputs, period, label)


def random_inputs(
    inputs: Sequence[Input], shape: Shape, periods: int, period: float, random: np.random.Generator
) -> Array:
    """Return one admissible input, as deviations in each period. A free input holds each value for a random time."""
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
