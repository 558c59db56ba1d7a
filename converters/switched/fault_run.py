"""One switch-level run through a fault, its detection and its handling."""

import math
from collections.abc import Callable, Iterator, Sequence
from copy import copy
from dataclasses import dataclass
from functools import cached_property
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from converters.base import Array
from converters.control.protection import firing_time, heat
from converters.switched.circuit.elements import Probe
from converters.switched.closed_loop.loop import ClosedLoop, State
from converters.switched.course import Course
from converters.switched.failures.faults import act
from converters.switched.failures.hardware import HardwareState
from converters.switched.signals import Alarm
from converters.switched.solver.kernel import NOTHING, SIGNALS, TICKS
from converters.switched.solver.stepper import Run

if TYPE_CHECKING:
    from converters.switched.converter import Switched

SCRIPTED = "[fdir]"
_RESOLUTION = 5
_FIRST_STRETCH, _MOST_CHUNKS = 3, 8
_NO_NEWS = 0.003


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


@dataclass(frozen=True, eq=False)
class FaultRun:
    """From the strike on. Its signals are the converter's."""

    scenario: Scenario
    instant: FaultInstant
    acts: tuple[Act, ...]
    stretches: tuple[Stretch, ...]
    course: Course
    """Where it ended, from which it can go on."""
    period: float

    @property
    def configuration(self) -> HardwareState:
        return self.acts[-1].configuration if self.acts else self.scenario.during

    @cached_property
    def extremes(self) -> Array:
        """The least values and the greatest, ripple included."""
        return _extremes(self.stretches)

    def seconds(self, tick: int | Array) -> float | Array:
        """Since the strike."""
        return (tick - self.instant.strike) * self.period / TICKS

    def trace(self, rows: Sequence[int]) -> tuple[Array, Array]:
        """The seconds since the strike and these signals, if the run was traced."""
        ticks, values = trace(self.stretches, rows)
        return np.asarray(self.seconds(ticks)), values

    def last_rms(self, row: int) -> float:
        """Over the last period."""
        times, values = self.trace([row])
        last = times >= times[-1] - self.period
        return math.sqrt(heat(times[last], values[last, 0], 0.0)[-1] / np.ptp(times[last]))

    def i2t(self, row: int) -> float:
        """The greatest integral of a current's square, beyond that of its RMS value once all has settled."""
        times, values = self.trace([row])
        return float(heat(times, values[:, 0], self.last_rms(row)).max())


def trace(stretches: Sequence[Stretch], rows: Sequence[int]) -> tuple[Array, Array]:
    """The ticks that were logged, and these outputs there."""
    ticks = np.concatenate([run.log[:, 0] for _, run in stretches]).astype(float)
    return ticks, np.vstack([run.points[:, list(rows)] for _, run in stretches])


def _extremes(stretches: Sequence[Stretch], earlier: Array | None = None) -> Array:
    values = np.vstack(
        [*(side for _, run in stretches for side in (run.lows, run.highs)), *([] if earlier is None else earlier)]
    )
    return np.array([values.min(axis=0), values.max(axis=0)])


def play(
    converter: "Switched",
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
    settling, rows, until, enough = length
    hardware, per_second = converter.hardware, TICKS / converter.period
    protected = scenario.protected and bool(hardware.channels or hardware.fuses)
    course = converter.course(scenario.before, instant.state, instant.inputs)
    course.tick = instant.start
    course.advance(instant.strike)
    course.configuration = scenario.during
    due = {} if scenario.after is None else {SCRIPTED: instant.strike + round(scenario.delay * per_second)}
    stretches: list[Stretch] = []
    acts: list[Act] = []
    extremes, seen, quiet = None, None, 0
    while quiet < _MOST_CHUNKS if until is None else course.tick < until:
        detail = SIGNALS if protected or (traced and course.tick / TICKS < traced_periods) else NOTHING
        # A trip is found after the fact, and the run is then repeated up to it. So start with a short stretch.
        periods = min(settling, _FIRST_STRETCH) if protected and course.tick == instant.strike else settling
        stop = min([course.tick + periods * TICKS, *due.values(), *filter(None, [until])])
        ahead = copy(course)
        new = ahead.advance(stop, detail, _RESOLUTION)
        if protected and new:
            done = {*due, *(each.cause for each in acts)}
            trips = sorted(_trips(converter, course.configuration, [*stretches, *new], done), key=lambda trip: trip[1])
            if trips and (first := max(min(acting for _, _, acting in trips), course.tick)) < stop:
                ahead, stop = copy(course), first
                new = ahead.advance(stop, detail, _RESOLUTION)
            due |= {cause: max(acting, stop) for cause, firing, acting in trips if firing <= stop}
        course = ahead
        stretches += new
        for cause in [cause for cause, tick in due.items() if tick <= course.tick]:
            del due[cause]
            course.configuration = _after(converter, course.configuration, cause, scenario)
            acts.append(Act(course.tick, cause, course.configuration))
            seen, quiet = None, 0
        if not new:
            continue
        extremes = _extremes(new, extremes)
        if enough and not due.keys() - {SCRIPTED} and enough(extremes, course.configuration):
            break
        waiting = due or course.tick < len(instant.inputs) * TICKS or (acts and acts[-1].tick == course.tick)
        if not waiting and periods == settling and until is None:
            watched = extremes[:, list(rows)]
            if seen is not None and (np.abs(watched - seen) <= _NO_NEWS * (watched[1] - watched[0])).all():
                break
            seen, quiet = watched, quiet + 1
    return FaultRun(scenario, instant, tuple(acts), tuple(stretches), course, converter.period)


def _trips(
    converter: "Switched", configuration: HardwareState, stretches: list[Stretch], done: set[str]
) -> Iterator[tuple[str, int, int]]:
    """Each detector or fuse that these stretches trip, with the ticks at which it fires and acts."""
    hardware, watched, per_second = converter.hardware, stretches[0][0].watched, TICKS / converter.period
    channels = [each for each in hardware.armed(configuration) if each.reference not in done]
    fuses = [each for each in hardware.fuses if each.reference not in done and not configuration.state(each.reference)]
    rows = [watched.index(Alarm(each.reference)) for each in channels]
    rows += [watched.index(Probe("I", each.reference)) for each in fuses]
    ticks, values = trace(stretches, rows)
    for channel, signal in zip(channels, values.T, strict=False):
        detector = channel.detector
        excesses = (sign * (signal - level) for sign, level in detector.thresholds)
        if (firing := min(firing_time(ticks, each, detector.blanking * per_second) for each in excesses)) < math.inf:
            yield channel.reference, round(firing), round(firing + detector.latency * per_second)
    for fuse, current in zip(fuses, values.T[len(channels) :], strict=True):
        if (firing := firing_time(ticks, heat(ticks / per_second, current, fuse.rating) - fuse.i2t, 0.0)) < math.inf:
            yield fuse.reference, round(firing), round(firing)


def _after(converter: "Switched", now: HardwareState, cause: str, scenario: Scenario) -> HardwareState:
    hardware = converter.hardware
    if cause == SCRIPTED and (after := scenario.after) is not None:
        return after._replace(
            faults=tuple(sorted((dict(now.faults) | dict(after.faults)).items())),
            isolated=now.isolated | after.isolated,
            removed=now.removed | after.removed,
            retrimmed=now.retrimmed | after.retrimmed,
        )
    for channel in (each for each in hardware.channels if each.reference == cause):
        return act(hardware, now, channel.detector.actions, channel.phase)
    return now.struck(cause, "open")
