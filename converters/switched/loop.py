"""A power stage and its controller as one piecewise-linear system."""

import math
from collections.abc import Mapping
from dataclasses import dataclass
from functools import cache, cached_property
from typing import NamedTuple

import numpy as np

from converters.base import Array
from converters.control.controller import Channel, Controller, Sensed, drive
from converters.control.equations import Equations, Flags, Name
from converters.control.modulator import Timing, gate
from converters.control.sensors import TRUE, Reading
from converters.switched.elements import Capacitor, Diode, Probe, Switch
from converters.switched.monitors import Monitor, Sizes, conducts, monitored, switch_diode
from converters.switched.network import Network
from converters.switched.stage import Stage, Supply
from converters.switched.stepper import Stepper, SwitchMode, Transition, clock_tick


class Feed(NamedTuple):
    """An input adds `scale` times itself to a source, through a lag of `bandwidth` Hz if it has one."""

    element: str
    scale: float = 1.0
    bandwidth: float | None = None


class Duty(NamedTuple):
    """A signal that is 1 while a leg is on."""

    leg: int
    kind: str = "duty"


class Error(NamedTuple):
    """The signal that a loop's compensator is fed."""

    loop: int
    kind: str = "error"


class Alarm(NamedTuple):
    """The signal that one channel of a detector compares with its thresholds."""

    reference: str
    kind: str = "alarm"


Watched = Probe | Duty | Error | Alarm


class State(NamedTuple):
    """A state by name, which another circuit can take up: that is how it passes a fault."""

    stored: Mapping[str, float]
    control: Mapping[Name, float]
    flags: Flags


@dataclass(frozen=True)
class Plan:
    """All that a closed loop is built from. Its inputs are `feeds`, and then a test signal for the controller."""

    stage: Stage
    controller: Controller
    feeds: tuple[Feed, ...]
    """The input voltage, the load, and the current's set-point if there is one."""
    some_voltage: float
    some_current: float
    """Typical sizes, against which a residual is judged."""
    stopped: frozenset[int] = frozenset()
    """The legs whose gates are all held off."""
    voltage_reading: Reading = TRUE
    current_readings: tuple[tuple[int, Reading], ...] = ()
    monitors: tuple[Monitor, ...] = ()

    @cached_property
    def loops(self) -> dict[int, Supply]:
        """Those that still drive a leg."""
        stage = self.stage
        whole = Supply(tuple(range(len(stage.legs))), stage.output, Probe("I", stage.load))
        return {k: each for k, each in enumerate(stage.supplies or (whole,)) if set(each.legs) - self.stopped}


class ClosedLoop:
    """Its states are the circuit's and then the controller's, and its outputs are `watched`."""

    def __init__(self, plan: Plan, watched: tuple[Watched, ...], network: Network | None = None) -> None:
        stage = plan.stage
        self.plan, self.watched = plan, watched
        self.network = network or Network(stage.elements, stage.couplings, [feed[:2] for feed in plan.feeds])
        self._diodes = [element for element in stage.elements if isinstance(element, Diode)]
        self._selectors: dict[Probe, Array] = {}
        survey = Equations(frozenset())
        self._write(survey, np.zeros((self.network.size, 1)), np.zeros((len(plan.feeds) + 1, 1)))
        self._lag_states(survey)
        self.control_states = {name: place for place, name in enumerate(survey.sizes, len(self.network.states))}
        own = [plan.some_voltage if isinstance(each, Capacitor) else plan.some_current for each in self.network.states]
        self.sizes = np.array([*own, *survey.sizes.values()])
        self.ranges = np.tile([[-math.inf], [math.inf]], len(self.sizes))
        for name, ends in survey.ranges.items():
            self.ranges[:, self.control_states[name]] = ends
        self.width = len(self.sizes) + len(plan.feeds) + 2
        ticks = [(clock_tick(clock.share), clock.period) for clock in survey.clocks]
        self._clock_order = sorted(range(len(ticks)), key=lambda place: ticks[place][0])
        most_guards = len(survey.guards) + 2 * len(stage.legs)
        clocks = [ticks[place] for place in self._clock_order]
        self.stepper = Stepper(self._mode, clocks, most_guards, 1 / stage.frequency, plan.controller.frame)

    def pack(self, state: State) -> tuple[Array, Flags]:
        control = [state.control.get(name, 0.0) for name in self.control_states]
        return np.concatenate([self.network.state(state.stored), control]), state.flags

    def unpack(self, z: Array, flags: Flags) -> State:
        stored = self.network.stored(self._closed(flags), self._circuit_rows @ z)
        return State(stored, {name: float(z[place]) for name, place in self.control_states.items()}, flags)

    def rows(self, probes: list[Probe], flags: Flags) -> Array:
        """Any voltages and currents in one mode, as rows in (x, w, 1)."""
        unknowns = self.network.solve(self._closed(flags)).unknowns
        return np.array([self._selector(probe) for probe in probes]) @ unknowns @ self._circuit_rows

    def _selector(self, probe: Probe) -> Array:
        if probe not in self._selectors:
            self._selectors[probe] = self.network.selector(probe)
        return self._selectors[probe]

    def _closed(self, flags: Flags) -> frozenset[str]:
        stage = self.plan.stage
        closed = {element.name for element in stage.elements if isinstance(element, Switch) and element.closed}
        for number, leg in enumerate(stage.legs):
            closed -= {*leg.on, *leg.off}
            if number not in self.plan.stopped:
                closed.update(leg.on if gate(number) in flags else leg.off)
        return frozenset(closed.union(diode.name for diode in self._diodes if conducts(flags, diode)))

    def _lag_states(self, sheet: Equations) -> dict[int, Array]:
        plan = self.plan
        sizes = (plan.some_voltage, *(plan.some_current / abs(feed.scale) for feed in plan.feeds[1:]))
        return {k: sheet.state(lag_name(k), sizes[k]) for k, feed in enumerate(plan.feeds) if feed.bandwidth}

    @cached_property
    def _inputs(self) -> Array:
        """The inputs as the circuit and the controller get them."""
        rows = np.eye(self.width)[len(self.sizes) : -1]
        for column, lagged in self._lag_states(Equations(frozenset(), self.control_states, self.width)).items():
            rows[column] = lagged
        return rows

    @cached_property
    def _circuit_rows(self) -> Array:
        units = np.eye(self.width)
        return np.vstack([units[: len(self.network.states)], self._inputs[:-1], units[-1]])

    def _mode(self, flags: Flags) -> SwitchMode:
        solution, states = self.network.solve(self._closed(flags)), len(self.sizes)
        sheet = Equations(flags, self.control_states, self.width)
        units = sheet.units
        outputs = self._write(sheet, solution.unknowns @ self._circuit_rows, self._inputs)
        for column, lagged in self._lag_states(sheet).items():
            corner = math.tau * (self.plan.feeds[column].bandwidth or 0.0)
            sheet.rates[lag_name(column)] = corner * (units[states + column] - lagged)
        rates = np.zeros((states, self.width))
        rates[: len(self.network.states)] = solution.rates @ self._circuit_rows
        for name, row in sheet.rates.items():
            rates[self.control_states[name]] = row

        jumps = [*(sheet.clocks[place].jump for place in self._clock_order), *(jump for _, jump in sheet.guards)]

        @cache
        def transition(event: int) -> Transition:
            jump = jumps[event]
            reset = units[:states].copy() if jump.resets else None
            for name, row in jump.resets:
                assert reset is not None
                reset[self.control_states[name]] = row
            return Transition(flags.difference(jump.remove).union(jump.add), reset, jump.smooth)

        guards = np.array([row for row, _ in sheet.guards]).reshape(-1, self.width)
        return SwitchMode(rates, outputs, guards, transition)

    def _write(self, sheet: Equations, unknowns: Array, inputs: Array) -> Array:
        """The diodes' and the controller's equations. Returns the outputs."""
        plan, stage, controller, one = self.plan, self.plan.stage, self.plan.controller, sheet.one

        def read(probe: Probe, reading: Reading = TRUE) -> Array:
            true = self._selector(probe) @ unknowns
            return true if reading == TRUE else reading.gain * true + reading.offset * one

        # Diodes come first, so that nothing else acts on a state of them that cannot be.
        for diode in self._diodes:
            switch_diode(sheet, diode, read, plan.some_voltage)

        channels, readings = {}, dict(plan.current_readings)
        for number, leg in enumerate(stage.legs):
            if number not in plan.stopped:
                least, most = (0.0 if leg.offset else controller.min_duty), controller.max_duty
                current = read(Probe("I", leg.sense or leg.inductor), readings.get(number, TRUE))
                timing = Timing(leg.shift, least, 1.0 if leg.may_stay_on else most)
                channels[number] = Channel(timing, current, leg.offset, leg.duty)
        source, sizes = stage.named[stage.source], Sizes(plan.some_voltage, plan.some_current)
        signals: dict[Watched, Array] = {
            Alarm(each.reference): monitored(sheet, each, read, sizes) for each in plan.monitors
        }
        bus = read(stage.bus or Probe("V", source.a, source.b))
        for number, loop in plan.loops.items():
            voltage = read(loop.voltage, plan.voltage_reading) - loop.offset * one
            sensed = Sensed(voltage, read(loop.current), inputs[-2], bus, inputs[-1])
            own = {leg: channels[leg] for leg in loop.legs if leg in channels}
            signals[Error(number)] = drive(sheet, controller, number, sensed, own, stage.frequency, plan.some_current)

        def output(signal: Watched) -> Array:
            if isinstance(signal, Probe):
                return read(signal)
            if isinstance(signal, Duty):
                return one * (gate(signal.leg) in sheet.flags and signal.leg in channels)
            return signals.get(signal, 0 * one)

        return np.array([output(signal) for signal in self.watched])


def lag_name(column: int) -> Name:
    return "inputs", f"lag {column + 1}"
