"""One switch-level run through a fault, its detection and its handling.

A run ends only when nothing is pending. While it waits, it skips the stretches that would only repeat the last one.
The ticks of its course and of its logs leave those out. All other ticks count them.
"""

import math
from collections.abc import Callable, Sequence
from copy import copy
from dataclasses import dataclass
from functools import cached_property, partial
from typing import NamedTuple

import numpy as np

from converters.base import Array
from converters.control.protection import accumulated, heat_steps
from converters.switched.closed_loop.loop import ClosedLoop, State
from converters.switched.converter import Switched
from converters.switched.course import Course
from converters.switched.failures.faults import act
from converters.switched.failures.hardware import HardwareState
from converters.switched.solver.kernel import NOTHING, SIGNALS, TICKS
from converters.switched.solver.stepper import Run
from converters.switched.trips import Timers, Trip, watch

SCRIPTED = "[fdir]"
"""The cause of the act that a scenario itself lays down."""

_ROUNDING = 1e-11  # of a state's size: all that a periodic waveform still drifts by


class FaultInstant(NamedTuple):
    """How a fault finds the converter: its state, the inputs' deviations in each period, and the tick."""

    state: State
    inputs: Array
    strike: int
    start: int = 0
    """The tick of `state`."""
    wait: int = 0
    """For how many periods more the first row of `inputs` holds."""

    def spelled_out(self) -> "FaultInstant":
        """The same instant, with a row of `inputs` for each period of the wait."""
        return self._replace(inputs=np.vstack([np.tile(self.inputs[0], (self.wait, 1)), self.inputs]), wait=0)


class Scenario(NamedTuple):
    """The fault turns `before` into `during`. If there is an `after`, that follows `delay` seconds later."""

    before: HardwareState
    during: HardwareState
    after: HardwareState | None = None
    delay: float = 0.0
    protected: bool = True
    """Whether the detectors and the fuses act."""


class RunLength(NamedTuple):
    """When a run ends: once nothing is pending and a further stretch sets no new extreme, or else at `until`."""

    settling: int
    """The length of a stretch, in periods: about as long as the converter takes to settle."""
    rows: Sequence[int] = ()
    """The signals whose extremes count."""
    until: int | None = None
    """The tick at which the run ends, whether or not it has settled. Such a run skips nothing."""
    stop_early: Callable[[Array, HardwareState], bool] | None = None
    """Given the extremes so far and the present configuration, whether the rest of the run can be left out."""
    unskipped: int = 0
    """The periods at the start in which nothing is skipped."""


class Act(NamedTuple):
    """At `tick`, `cause` (a detector's channel, a fuse, or `SCRIPTED`) leads to `configuration`."""

    tick: int
    cause: str
    configuration: HardwareState


class Skip(NamedTuple):
    """The stretch between two ticks of the course is taken to come `repeats` times more."""

    start: int
    end: int
    repeats: int

    @property
    def ticks(self) -> int:
        return self.repeats * (self.end - self.start)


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
    skips: tuple[Skip, ...] = ()
    is_cut_off: bool = False
    """Whether it ended with something still pending, since its waveform did not repeat."""

    @property
    def end(self) -> int:
        """The tick at which it ended."""
        return self.course.tick + sum(skip.ticks for skip in self.skips)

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
        return np.asarray(self.seconds(with_skips(ticks, self.skips))), values

    def last_rms(self, row: int) -> float:
        """A signal's RMS value over the last period, if the run was traced."""
        ticks, times = self._logged_times
        last = slice(ticks.searchsorted(ticks[-1] - TICKS), None)
        return math.sqrt(heat_steps(times[last], self._logged(row)[last], 0.0).sum() / (times[-1] - times[last][0]))

    def i2t(self, row: int) -> float:
        """In A2s: the greatest integral of a current's square, beyond that of its RMS value once all has settled."""
        ticks, times = self._logged_times
        steps = heat_steps(times, self._logged(row), self.last_rms(row))
        for skip in self.skips:
            first, last = ticks.searchsorted([skip.start, skip.end])
            steps[last] += skip.repeats * steps[first:last].sum()
        return float(accumulated(steps).max())

    @cached_property
    def _logged_times(self) -> tuple[Array, Array]:
        """The ticks of the course that were logged, and the same in seconds. Neither counts what was skipped."""
        ticks = np.concatenate([run.log[:, 0] for _, run in self.stretches]).astype(float)
        return ticks, ticks * (self.period / TICKS)

    def _logged(self, row: int) -> Array:
        return np.concatenate([run.points[:, row] for _, run in self.stretches])


def trace(stretches: Sequence[Stretch], rows: Sequence[int]) -> tuple[Array, Array]:
    """The ticks that were logged, and these outputs there."""
    ticks = np.concatenate([run.log[:, 0] for _, run in stretches]).astype(float)
    return ticks, np.vstack([run.points[:, list(rows)] for _, run in stretches])


def with_skips(ticks: Array, skips: Sequence[Skip]) -> Array:
    """These ticks of a course, each with all that was skipped before it."""
    return ticks + sum(float(skip.ticks) * (ticks > float(skip.end)) for skip in skips)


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

    # A waveform can only be seen to repeat over whole frames. Two of them show a subharmonic's repetition as well.
    two_frames = 2 * converter.hardware.controller.frame
    repeating_periods = two_frames * math.ceil(length.settling / two_frames)

    def is_over() -> bool:
        if length.until is None:
            return len(unsettled) >= settings.most_stretches or run.has_waited_too_long
        return run.course.tick >= length.until

    while not is_over():
        periods = length.settling
        if run.is_waiting:
            periods = repeating_periods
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
        was_whole_stretch = periods >= length.settling and not has_acted
        if length.until is not None or not was_whole_stretch:
            continue
        if not run.is_left_alone:
            unsettled.clear()
            if run.course.tick >= length.unskipped * TICKS:
                run.skip_repeats()
        else:
            counted = extremes[:, list(length.rows)]
            if unsettled and _has_settled(unsettled[-1], counted, settings.settled_change):
                break
            unsettled.append(counted)
    is_cut_off = length.until is None and run.has_waited_too_long
    acts, skips = tuple(run.acts), tuple(run.skips)
    return FaultRun(scenario, instant, acts, tuple(run.stretches), run.course, converter.period, skips, is_cut_off)


def _has_settled(before: Array, after: Array, tolerance: float) -> bool:
    """Whether no extreme has moved by more than `tolerance` times its signal's range."""
    lows, highs = after
    return bool((np.abs(after - before) <= tolerance * (highs - lows)).all())


class _RunInProgress:
    """A run from the strike on, with what has acted in it and what is due to. Its ticks are the course's."""

    def __init__(self, converter: Switched, scenario: Scenario, instant: FaultInstant, traced_periods: float) -> None:
        self._hardware, self._settings = converter.hardware, converter.settings
        self._scenario, self._traced_periods = scenario, traced_periods
        self._ticks_per_second = TICKS / converter.period
        self.is_protected = scenario.protected and bool(self._hardware.channels or self._hardware.fuses)
        self.stretches: list[Stretch] = []
        self.acts: list[Act] = []
        self.skips: list[Skip] = []
        self._timers: Timers = {}
        self._due: dict[str, int] = {}
        """The tick at which each cause is to act."""
        if scenario.after is not None:
            self._due[SCRIPTED] = instant.strike + round(scenario.delay * self._ticks_per_second)
        self.course = converter.course(scenario.before, instant.state, instant.inputs)
        self.course.tick, self.course.wait = instant.start, instant.wait
        self.course.advance(instant.strike)
        self.course.configuration = scenario.during
        self._earlier = self.course
        """The course as it was before the last stretch."""
        self._last_change = instant.strike
        """The tick of the fault, or of the last act."""

    @property
    def awaits_protection(self) -> bool:
        """Whether a detector has fired and is yet to act."""
        return any(cause != SCRIPTED for cause in self._due)

    @property
    def is_waiting(self) -> bool:
        """Whether an act is due, a blanking timer is running, a fuse is heating or the inputs are yet to move."""
        is_timing = self._settings.waits_for_protection and any(timer.is_pending for timer in self._timers.values())
        return bool(self._due) or is_timing or self.course.tick < self._inputs_start

    @property
    def is_left_alone(self) -> bool:
        """Whether nothing is pending, and the inputs have stopped moving."""
        return not self.is_waiting and self.course.tick >= self.course.inputs_end

    @property
    def has_waited_too_long(self) -> bool:
        """Whether it is still waiting, after the most periods that are stepped for one event."""
        since = self._last_change
        if self.course.tick >= self._inputs_start:
            since = max(since, self.course.inputs_end)
        return self.course.tick - since > self._settings.most_pending_periods * TICKS and self.is_waiting

    @property
    def _inputs_start(self) -> int:
        """The tick at which the inputs' wait ends."""
        return self.course.wait * TICKS

    def advance(self, periods: int, until: int | None) -> list[Stretch]:
        """Go on for this many periods, but not past the tick `until` or the next act. Gives the new stretches."""
        now = self.course.tick
        stop = min([now + periods * TICKS, *self._due.values()])
        if until is not None:
            stop = min(stop, until)
        course, stretches = self._look_ahead(stop)
        if self.is_protected and stretches:
            # A trip is found after the fact, and the run is then repeated up to it.
            trips, timers = self._watch(stretches)
            first_act = min((max(trip.acts, now) for trip in trips), default=stop)
            if first_act < stop:
                stop = first_act
                course, stretches = self._look_ahead(stop)
                timers = self._watch(stretches)[1] if stretches else self._timers
            self._due |= {trip.cause: max(trip.acts, stop) for trip in trips if trip.fires <= stop}
            self._timers = {key: timer for key, timer in timers.items() if key[0] not in self._due}
        self._earlier, self.course = self.course, course
        self.stretches += stretches
        return stretches

    def take_due_actions(self) -> bool:
        """Let all act whose time has come. Gives whether anything did."""
        course, skipped = self.course, sum(skip.ticks for skip in self.skips)
        causes = [cause for cause, tick in self._due.items() if tick <= course.tick]
        for cause in causes:
            del self._due[cause]
            course.configuration, self._last_change = self._after(cause), course.tick
            self.acts.append(Act(course.tick + skipped, cause, course.configuration))
        return bool(causes)

    def skip_repeats(self) -> None:
        """If the last stretch ended as it began, take it to repeat until just before the next event."""
        repeats = self._repeats_to_next_event()
        if not 1 <= repeats < math.inf:
            return
        drift = self.course.drift_since(self._earlier)
        if drift > max(self._settings.repeat_drift / repeats, _ROUNDING):
            return
        skip = Skip(self._earlier.tick, self.course.tick, int(repeats))
        self.skips.append(skip)
        self._due = {cause: tick - skip.ticks for cause, tick in self._due.items()}
        self._timers = {key: timer.after(skip.repeats) for key, timer in self._timers.items()}
        if self.course.tick < self._inputs_start:
            self.course.wait -= skip.ticks // TICKS

    def _repeats_to_next_event(self) -> float:
        """How often the last stretch fits in before anything happens. Zero unless the inputs rested throughout it."""
        start, now = self._earlier.tick, self.course.tick
        if (now - start) % (self._hardware.controller.frame * TICKS):
            return 0
        events = list(self._due.values())
        if now < self._inputs_start:
            events.append(self._inputs_start)
        elif start < self.course.inputs_end:
            return 0
        fitting = [(tick - now - 1) // (now - start) for tick in events]
        return min([*fitting, *(timer.repeats_left for timer in self._timers.values())], default=math.inf)

    def _look_ahead(self, stop: int) -> tuple[Course, list[Stretch]]:
        """A copy of the course that has gone on to the tick `stop`, and its stretches on the way."""
        is_logged = self.is_protected or self.course.tick / TICKS < self._traced_periods
        course = copy(self.course)
        return course, course.advance(stop, SIGNALS if is_logged else NOTHING, self._settings.run_resolution)

    def _watch(self, ahead: list[Stretch]) -> tuple[list[Trip], Timers]:
        """What would newly trip in these further stretches, and the timers at their end."""
        tripped = {*self._due, *(each.cause for each in self.acts)}
        configuration, waveforms = self.course.configuration, partial(trace, ahead)
        return watch(self._hardware, configuration, self._timers, waveforms, tripped, self._ticks_per_second)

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
