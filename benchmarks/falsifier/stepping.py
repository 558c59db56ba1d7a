"""One scenario on the switched circuit, stepped through with no skipping. Only the engine is shared."""

import math
from functools import partial
from typing import NamedTuple

import numpy as np

from benchmarks.falsifier.protection import FuseWire, Timer
from converters.base import NoOperatingPointError
from converters.switched.circuit.elements import Probe
from converters.switched.failures.faults import act
from converters.switched.failures.sizes import part_way
from converters.switched.solver.kernel import NOTHING, SIGNALS, TICKS

STRETCH = 48
"""The periods between two looks at whether the circuit has settled."""
SETTLED = 2e-5
"""It has once a stretch moves no extreme of a limited signal by over this share of that signal's scale."""
PATIENCE = 50
"""A circuit that still moves after this many stretches, with no protection pending, is judged as it is."""
LONGEST = 3000
"""The most stretches that a timer or a fuse is waited for."""
PAUSE = 4
"""The periods for which a circuit that has settled rests before its inputs move again."""
RESOLUTION = 4
"""Signals are sampled at each switching event, and at least 2 to this power times a period."""
ONSET_STAGES = 10
"""A slow onset grows in this many stages, each a stretch long."""


class Excursions(NamedTuple):
    """Each signal's least value and its greatest: over the whole run, and while the steady limits apply."""

    transient: np.ndarray
    steady: np.ndarray
    configuration: object
    events: tuple[str, ...]
    has_settled: bool
    came_slowly: bool


def scales(converter):
    """Return a usual size for each signal, in V or A."""
    hardware = converter.hardware
    volts = abs(hardware.controller.setpoint)
    return np.array([volts if signal.unit == "V" else hardware.some_current for signal in converter.signals])


def run_scenario(converter, outcome, scenario):
    """Return the excursions of one outcome of a fault, or of the healthy converter if that is None."""
    bench = _Bench(converter, scenario)
    if outcome is not None:
        bench.advance(_ticks(scenario.strike))
        bench.is_steady = False
        bench.strike(outcome, scenario.is_slow)
    bench.settle()
    bench.is_steady = True
    bench.awaited_event = None
    bench.move_inputs(scenario.second, bench.tick + _ticks(PAUSE + scenario.strike % 1))
    has_settled = bench.settle()
    if not bench.is_steady:  # The second move set off protection.
        bench.is_steady = True
        bench.advance(bench.tick + STRETCH * TICKS)
    events = tuple(bench.events)
    return Excursions(bench.transient, bench.steady, bench.configuration, events, has_settled, bench.came_slowly)


def _ticks(periods):
    return round(periods * TICKS)


def _widened(extremes, further):
    return np.array([np.minimum(extremes[0], further[0]), np.maximum(extremes[1], further[1])])


class _Bench:
    """The converter with its protection, and an agenda of what is to happen at which tick."""

    def __init__(self, converter, scenario):
        self.converter, self.hardware, self.scenario = converter, converter.hardware, scenario
        self.ticks_per_second = TICKS / converter.period
        self.configuration, self.inputs, self.tick = converter.healthy, np.array(scenario.start), 0
        self.state = self._state_at_rest()
        self.agenda, self.events = [], []
        self.guards = self._guards()
        self.is_steady, self.came_slowly = True, False
        self.nothing = np.outer([math.inf, -math.inf], np.ones(len(converter.signals)))
        self.transient = self.steady = self.nothing
        self.awaited_event = scenario.event
        if scenario.event is None:
            self.move_inputs(scenario.first, _ticks(scenario.begin))

    def _state_at_rest(self):
        converter = self.converter
        try:
            return converter.orbit(converter.healthy, self.scenario.start).state
        except NoOperatingPointError:  # Stepping shows what it does there instead.
            course = converter.course(converter.healthy, converter.orbit(converter.healthy).state, self.inputs[None])
            frame = converter.hardware.controller.frame
            course.advance(PATIENCE * STRETCH // frame * frame * TICKS)
            return course.state

    def _guards(self):
        signals, guards = self.converter.signals, []
        for channel in self.hardware.channels:
            row = signals.alarm_rows[channel.reference]
            guards += [Timer(channel, row, *each, self.ticks_per_second) for each in channel.detector.thresholds]
        for fuse in self.hardware.fuses:
            guards.append(FuseWire(fuse, signals.row_reading(Probe("I", fuse.reference)), self.ticks_per_second))
        return guards

    def _live_guards(self):
        armed = self.hardware.armed(self.configuration)
        return [
            guard
            for guard in self.guards
            if (guard.channel in armed if guard.channel else not self.configuration.state(guard.reference))
        ]

    # What can happen

    def move_inputs(self, edges, begin):
        self.agenda += [(begin + _ticks(edge.time), partial(self._set_input, edge)) for edge in edges]

    def _set_input(self, edge):
        self.inputs[edge.input] = edge.value

    def strike(self, outcome, is_slow):
        """Bring the fault on, and put its handling on the agenda. A fault that `[fdir]` times comes at once."""
        if outcome.during is not None:
            self._become(outcome.during)
            due = self.tick + round(outcome.delay * self.ticks_per_second)
            self.agenda.append((due, partial(self._handle, outcome.configuration)))
            return
        stages = [outcome.configuration]
        if is_slow:
            shares = [(number + 1) / ONSET_STAGES for number in range(ONSET_STAGES)]
            grown = [part_way(self.hardware, self.converter.healthy, outcome.configuration, each) for each in shares]
            self.came_slowly = None not in grown
            stages = grown if self.came_slowly else stages
        for number, stage in enumerate(stages):
            self.agenda.append((self.tick + number * STRETCH * TICKS, partial(self._become, stage)))

    def _become(self, target):
        """Take on a configuration. What protection has done stays done."""
        now = self.configuration
        self.configuration = target._replace(
            faults=tuple(sorted({**dict(target.faults), **self._blown_fuses()}.items())),
            isolated=target.isolated | now.isolated,
            retrimmed=target.retrimmed | now.retrimmed,
        )

    def _blown_fuses(self):
        now = self.configuration
        return {
            fuse.reference: now.history(fuse.reference) for fuse in self.hardware.fuses if now.state(fuse.reference)
        }

    def _handle(self, handled):
        self._become(handled)
        self._note("[fdir] acts")

    def _trip(self, guard):
        self.guards = [each for each in self.guards if each.reference != guard.reference]
        self.agenda.append((self.tick + round(guard.latency), partial(self._act, guard)))
        if guard.latency:
            self._note(f"{guard.reference} fires")

    def _act(self, guard):
        if guard.channel:
            actions, phase = guard.channel.detector.actions, guard.channel.phase
            self.configuration = act(self.hardware, self.configuration, actions, phase)
        else:
            self.configuration = self.configuration.struck(guard.reference, "open")
        self.is_steady = False
        self._note(f"{guard.reference} acts")

    def _note(self, event):
        if len(self.events) == self.awaited_event:
            self.move_inputs(self.scenario.first, self.tick + _ticks(self.scenario.begin))
        self.events.append(f"{event} at period {self.tick / TICKS:.3f}")

    # Stepping

    def settle(self):
        """Go on until nothing is pending and the waveforms repeat. Return whether they came to."""
        limited = [row for row, signal in enumerate(self.converter.signals) if signal.unit in ("V", "A")]
        tolerance = SETTLED * scales(self.converter)[limited]
        last, quiet_stretches = None, 0
        for _ in range(LONGEST):
            was_busy, events = bool(self.agenda), len(self.events)
            extremes = self.advance(self.tick + STRETCH * TICKS)[:, limited]
            if was_busy or len(self.events) > events or any(guard.is_pending for guard in self._live_guards()):
                last, quiet_stretches = None, 0
                continue
            if last is not None and (abs(extremes - last) <= tolerance).all():
                return True
            last, quiet_stretches = extremes, quiet_stretches + 1
            if quiet_stretches == PATIENCE:
                break
        return False

    def advance(self, stop):
        """Go on to this tick, through all that happens on the way. Return the extremes since the call."""
        extremes = self.nothing
        while self.tick < stop:
            self.agenda.sort(key=lambda item: item[0])
            if self.agenda and self.agenda[0][0] <= self.tick:
                self.agenda.pop(0)[1]()
            else:
                extremes = _widened(extremes, self._step(min(stop, self.agenda[0][0]) if self.agenda else stop))
        return extremes

    def _step(self, stop):
        """Go on with nothing changing, to this tick or to the first trip. Return the extremes on the way."""
        guards = self._live_guards()
        course, run = self._trial(stop, bool(guards))
        ticks = run.log[:, 0].astype(float)
        trips = [guard.trips_at(ticks, run.points[:, guard.row]) for guard in guards]
        tripped = guards[np.argmin(trips)] if min(trips, default=math.inf) < math.inf else None
        if tripped:
            stop = max(math.ceil(min(trips)), self.tick + 1)
            course, run = self._trial(stop, True)
        for guard in guards:
            guard.follow(run.log[:, 0].astype(float), run.points[:, guard.row])
        self.state, self.tick = course.state, stop
        extremes = run.lows.min(axis=0), run.highs.max(axis=0)
        self.transient = _widened(self.transient, extremes)
        if self.is_steady:
            self.steady = _widened(self.steady, extremes)
        if tripped:
            self._trip(tripped)
        return extremes

    def _trial(self, stop, is_logged):
        course = self.converter.course(self.configuration, self.state, self.inputs[None])
        course.tick = self.tick
        ((_, run),) = course.advance(stop, SIGNALS if is_logged else NOTHING, RESOLUTION)
        return course, run
