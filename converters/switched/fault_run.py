"""One switch-level run through a fault, its detection and its handling."""

import math
from collections.abc import Callable, Sequence
from copy import copy
from dataclasses import dataclass
from functools import cached_property, partial
from typing import NamedTuple

import numpy as np

from converters.base import Array
from converters.control.protection import heat
from converters.switched.closed_loop.loop import ClosedLoop, State
from converters.switched.converter import Switched
from converters.switched.course import Course
from converters.switched.failures.faults import act
from converters.switched.failures.hardware import HardwareState
from converters.switched.solver.kernel import NOTHING, SIGNALS, TICKS
from converters.switched.solver.stepper import Run
from converters.switched.trips import Trip, find_trips

SCRIPTED = "[fdir]"
"""The cause of the act that a scenario itself lays down."""


class FaultInstant(NamedTuple):
    """How a fault finds the converter: its state, the inputs' deviations in each period, and the tick."""

    state: State
    inputs: Array
    strike: int
    start: int = 0
    """The tick of `state`."""


class Scenario(NamedTuple):
    """The fault turns `before` into `during`. If there is an `after`, that follows `delay` seconds later."""

    before: HardwareState
    during: HardwareState
    after: HardwareState | None = None
    delay: float = 0.0
    protected: bool = True
    """Whether the detectors and the fuses act."""


class RunLength(NamedTuple):
    """When a run ends: once nothing is left to act and a further stretch sets no new extreme, or else at `until`."""

    settling: int
    """The length of a stretch, in periods: about as long as the converter takes to settle."""
    rows: Sequence[int] = ()
    """The signals whose extremes count."""
    until: int | None = None
    """The tick at which the run ends, whether or not it has settled."""
    stop_early: Callable[[Array, HardwareState], bool] | None = None
    """Given the extremes so far and the present configuration, whether the rest of the run can be skipped."""


class Act(NamedTuple):
    """At `tick`, `cause` (a detector's channel, a fuse, or `SCRIPTED`) leads to `configuration`."""

    tick: int
    cause: str
    configuration: HardwareState


Stretch = tuple[ClosedLoop, Run]
"""A part of a run in which the circuit stays the same, with the closed loop that it ran on."""


@dataclass(frozen=True, eq=False)
class FaultRun:
    """A finished run, from the strike on. Its rows are those of the converter's signals."""

    scenario: Scenario
    instant: FaultInstant
    acts: tuple[Act, ...]
    stretches: tuple[Stretch, ...]
    course: Course
    """Where it ended, from which it can go on."""
    period: float
    """The switching period, in s."""

    @property
    def configuration(self) -> HardwareState:
        """The one in which the run ended."""
        return self.acts[-1].configuration if self.acts else self.scenario.during

    @cached_property
    def extremes(self) -> Array:
        """The least values and the greatest, ripple included."""
        return _extremes(self.stretches)

    def seconds(self, tick: int | Array) -> float | Array:
        """The time from the strike to this tick."""
        return (tick - self.instant.strike) * self.period / TICKS

    def trace(self, rows: Sequence[int]) -> tuple[Array, Array]:
        """The seconds since the strike and these signals, if the run was traced."""
        ticks, values = trace(self.stretches, rows)
        return np.asarray(self.seconds(ticks)), values

    def last_rms(self, row: int) -> float:
        """A signal's RMS value over the last period, if the run was traced."""
        times, values = self.trace([row])
        last = times >= times[-1] - self.period
        return math.sqrt(heat(times[last], values[last, 0], 0.0)[-1] / np.ptp(times[last]))

    def i2t(self, row: int) -> float:
        """In A2s: the greatest integral of a current's square, beyond that of its RMS value once all has settled."""
        times, values = self.trace([row])
        return float(heat(times, values[:, 0], self.last_rms(row)).max())


def trace(stretches: Sequence[Stretch], rows: Sequence[int]) -> tuple[Array, Array]:
    """The ticks that were logged, and these outputs there."""
    ticks = np.concatenate([run.log[:, 0] for _, run in stretches]).astype(float)
    return ticks, np.vstack([run.points[:, list(rows)] for _, run in stretches])


def _extremes(stretches: Sequence[Stretch], earlier: Array | None = None) -> Array:
    """Each signal's least value and its greatest, over these stretches and the `earlier` extremes."""
    rows = [side for _, run in stretches for side in (run.lows, run.highs)]
    if earlier is not None:
        rows.append(earlier)
    values = np.vstack(rows)
    return np.array([values.min(axis=0), values.max(axis=0)])


def play(
    converter: Switched,
    scenario: Scenario,
    instant: FaultInstant,
    length: RunLength,
    *,
    traced: bool = False,
    traced_periods: float = math.inf,
) -> FaultRun:
    """Strike the fault at `instant`, let the detectors, the fuses and the scenario act, and run for `length`.

    A `traced` run logs its waveforms, for its first `traced_periods` unless protection needs more.
    """
    settings = converter.settings
    run = _RunInProgress(converter, scenario, instant, traced_periods if traced else 0)
    extremes = None
    unsettled: list[Array] = []  # the extremes that count, after each whole stretch since the last act

    def is_over() -> bool:
        if length.until is None:
            return len(unsettled) >= settings.most_stretches
        return run.course.tick >= length.until

    while not is_over():
        periods = length.settling
        if run.is_protected and run.course.tick == instant.strike:
            periods = min(periods, settings.first_stretch_periods)
        stretches = run.advance(periods, length.until)
        has_acted = run.take_due_actions()
        if has_acted:
            unsettled.clear()
        if not stretches:
            continue
        extremes = _extremes(stretches, extremes)
        if length.stop_early and not run.awaits_protection and length.stop_early(extremes, run.course.configuration):
            break
        was_whole_stretch = periods == length.settling and not has_acted
        if length.until is None and was_whole_stretch and run.is_left_alone:
            counted = extremes[:, list(length.rows)]
            if unsettled and _has_settled(unsettled[-1], counted, settings.settled_change):
                break
            unsettled.append(counted)
    return FaultRun(scenario, instant, tuple(run.acts), tuple(run.stretches), run.course, converter.period)


def _has_settled(before: Array, after: Array, tolerance: float) -> bool:
    """Whether no extreme has moved by more than `tolerance` times its signal's range."""
    lows, highs = after
    return bool((np.abs(after - before) <= tolerance * (highs - lows)).all())


class _RunInProgress:
    """A run from the strike on, with what has acted in it and what is due to."""

    def __init__(self, converter: Switched, scenario: Scenario, instant: FaultInstant, traced_periods: float) -> None:
        self._hardware, self._resolution = converter.hardware, converter.settings.run_resolution
        self._scenario, self._traced_periods = scenario, traced_periods
        self._ticks_per_second = TICKS / converter.period
        self._inputs_end = len(instant.inputs) * TICKS
        self.is_protected = scenario.protected and bool(self._hardware.channels or self._hardware.fuses)
        self.stretches: list[Stretch] = []
        self.acts: list[Act] = []
        self._due: dict[str, int] = {}
        """The tick at which each cause is to act."""
        if scenario.after is not None:
            self._due[SCRIPTED] = instant.strike + round(scenario.delay * self._ticks_per_second)
        self.course = converter.course(scenario.before, instant.state, instant.inputs)
        self.course.tick = instant.start
        self.course.advance(instant.strike)
        self.course.configuration = scenario.during

    @property
    def awaits_protection(self) -> bool:
        """Whether a detector has fired and is yet to act."""
        return any(cause != SCRIPTED for cause in self._due)

    @property
    def is_left_alone(self) -> bool:
        """Whether nothing is due to act, and the inputs have stopped moving."""
        return not self._due and self.course.tick >= self._inputs_end

    def advance(self, periods: int, until: int | None) -> list[Stretch]:
        """Go on for this many periods, but not past the tick `until` or the next act. Gives the new stretches."""
        now = self.course.tick
        stop = min([now + periods * TICKS, *self._due.values()])
        if until is not None:
            stop = min(stop, until)
        course, stretches = self._look_ahead(stop)
        if self.is_protected and stretches:
            # A trip is found after the fact, and the run is then repeated up to it.
            trips = self._trips(stretches)
            first_act = min((max(trip.acts, now) for trip in trips), default=stop)
            if first_act < stop:
                stop = first_act
                course, stretches = self._look_ahead(stop)
            self._due |= {trip.cause: max(trip.acts, stop) for trip in trips if trip.fires <= stop}
        self.course = course
        self.stretches += stretches
        return stretches

    def take_due_actions(self) -> bool:
        """Let all act whose time has come. Gives whether anything did."""
        course = self.course
        causes = [cause for cause, tick in self._due.items() if tick <= course.tick]
        for cause in causes:
            del self._due[cause]
            course.configuration = self._after(cause)
            self.acts.append(Act(course.tick, cause, course.configuration))
        return bool(causes)

    def _look_ahead(self, stop: int) -> tuple[Course, list[Stretch]]:
        """A copy of the course that has gone on to the tick `stop`, and its stretches on the way."""
        is_logged = self.is_protected or self.course.tick / TICKS < self._traced_periods
        course = copy(self.course)
        return course, course.advance(stop, SIGNALS if is_logged else NOTHING, self._resolution)

    def _trips(self, ahead: list[Stretch]) -> list[Trip]:
        """What would newly trip, from the strike to the end of these further stretches."""
        tripped = {*self._due, *(each.cause for each in self.acts)}
        waveforms = partial(trace, [*self.stretches, *ahead])
        return find_trips(self._hardware, self.course.configuration, waveforms, self._ticks_per_second, tripped)

    def _after(self, cause: str) -> HardwareState:
        """The configuration once the scenario, a detector's channel or a fuse has acted."""
        now, scripted = self.course.configuration, self._scenario.after
        if cause == SCRIPTED and scripted is not None:
            # What protection has done in the meantime stays done.
            return scripted._replace(
                faults=tuple(sorted((dict(now.faults) | dict(scripted.faults)).items())),
                isolated=now.isolated | scripted.isolated,
                removed=now.removed | scripted.removed,
                retrimmed=now.retrimmed | scripted.retrimmed,
            )
        for channel in self._hardware.channels:
            if channel.reference == cause:
                return act(self._hardware, now, channel.detector.actions, channel.phase)
        return now.struck(cause, "open")
