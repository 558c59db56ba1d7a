"""All of a closed loop but its power stage: the controller, the detectors and the inputs' lags.

Their equations are written in terms of the probes that they read, and so serve every circuit that a fault leaves.
"""

import math
from collections.abc import Callable
from dataclasses import replace
from functools import cache
from types import MappingProxyType
from typing import NamedTuple

import numpy as np

from converters.base import Array
from converters.control.controller import Channel, Sensed, drive
from converters.control.equations import Equations, Flags, Jump
from converters.control.modulator import Timing, gate
from converters.control.sensors import TRUE, Reading
from converters.switched.circuit.elements import Probe
from converters.switched.closed_loop.monitors import Sizes, monitored
from converters.switched.closed_loop.plan import Plan, lag_name
from converters.switched.sharing import read_only, shared_cache
from converters.switched.signals import Alarm, Duty, Error, Source
from converters.switched.solver.stepper import Levels, clock_tick, levels_for


class RegulatorMode(NamedTuple):
    rows: Array
    """The states' rates, the outputs and then the guards."""
    levels: Levels
    on_clocks: tuple[Jump, ...]
    on_guards: tuple[Jump, ...]


class Regulator:
    """A signal is a row in (the `probes`, its own states, the inputs, 1)."""

    def __init__(self, plan: Plan, watched: tuple[Source, ...]) -> None:
        self.plan, self._watched = plan, watched
        # A first pass over the equations finds which probes they read, and which states and clocks they have.
        survey, probes = Equations(frozenset()), dict[Probe, Array]()
        blank = np.zeros((len(plan.feeds) + 1, 1))
        self._write(survey, lambda probe: probes.setdefault(probe, blank[0]), blank)
        self.probes = tuple(probes)
        self.sizes, self.ranges = MappingProxyType(survey.sizes), MappingProxyType(survey.ranges)
        self._places = {name: place for place, name in enumerate(self.sizes, len(probes))}
        self._width = len(probes) + len(self.sizes) + len(blank) + 1
        ticks = [(clock_tick(clock.share), clock.period) for clock in survey.clocks]
        self._clock_order = sorted(range(len(ticks)), key=lambda place: ticks[place][0])
        self.clocks = tuple(ticks[place] for place in self._clock_order)
        self.most_guards = len(survey.guards) + 2 * len(plan.stage.legs)
        sheet = Equations(frozenset(), self._places, self._width)
        self.fed = read_only(self._lagged(sheet, sheet.units[-1 - len(blank) : -1])[:-1, len(probes) :])
        """What the circuit gets of each input, without the probes' columns."""
        self.mode = cache(self._mode)

    def _mode(self, flags: Flags) -> RegulatorMode:
        sheet, first = Equations(flags, self._places, self._width), len(self.probes)
        read, last = dict(zip(self.probes, sheet.units, strict=False)), first + len(self.sizes)
        outputs = self._write(sheet, read.__getitem__, sheet.units[last:-1])
        rates = [sheet.rates.get(name, 0 * sheet.one) for name in self.sizes]
        rows = np.array([*rates, *outputs, *(row for row, _ in sheet.guards)])
        levels = levels_for(rows[: len(rates), first:last] / self.plan.stage.frequency)
        on_clocks = tuple(sheet.clocks[place].jump for place in self._clock_order)
        return RegulatorMode(read_only(rows), levels, on_clocks, tuple(jump for _, jump in sheet.guards))

    def _lagged(self, sheet: Equations, given: Array) -> Array:
        """The inputs as the circuit and the controller get them."""
        plan, inputs = self.plan, given.copy()
        for column, feed in enumerate(plan.feeds):
            if feed.bandwidth:
                size = plan.some_current / abs(feed.scale) if column else plan.some_voltage
                inputs[column] = sheet.state(lag_name(column), size)
                sheet.rates[lag_name(column)] = math.tau * feed.bandwidth * (given[column] - inputs[column])
        return inputs

    def _write(self, sheet: Equations, true: Callable[[Probe], Array], given: Array) -> list[Array]:
        """Returns the outputs."""
        plan, stage, controller, one = self.plan, self.plan.stage, self.plan.controller, sheet.one
        inputs = self._lagged(sheet, given)

        def read(probe: Probe, reading: Reading = TRUE) -> Array:
            return true(probe) if reading == TRUE else reading.gain * true(probe) + reading.offset * one

        channels, readings = {}, dict(plan.current_readings)
        for number, leg in enumerate(stage.legs):
            if number not in plan.stopped:
                least, most = (0.0 if leg.offset else controller.min_duty), controller.max_duty
                current = read(Probe("I", leg.sense or leg.inductor), readings.get(number, TRUE))
                timing = Timing(leg.shift, least, 1.0 if leg.may_stay_on else most)
                channels[number] = Channel(timing, current, leg.offset, leg.duty)
        source, sizes = stage.named[stage.source], Sizes(plan.some_voltage, plan.some_current)
        signals: dict[Source, Array] = {
            Alarm(each.reference): monitored(sheet, each, read, sizes) for each in plan.monitors
        }
        bus = read(stage.bus or Probe("V", source.a, source.b))
        for number, loop in plan.loops.items():
            voltage = read(loop.voltage, plan.voltage_reading) - loop.offset * one
            sensed = Sensed(voltage, read(loop.current), inputs[-2], bus, inputs[-1])
            own = {leg: channels[leg] for leg in loop.legs if leg in channels}
            signals[Error(number)] = drive(sheet, controller, number, sensed, own, stage.frequency, plan.some_current)

        def output(signal: Source) -> Array:
            if isinstance(signal, Probe):
                return read(signal)
            if isinstance(signal, Duty):
                return one * (gate(signal.leg) in sheet.flags and signal.leg in channels)
            return signals.get(signal, 0 * one)

        return [output(signal) for signal in self._watched]


_shared_regulator = shared_cache(16)(Regulator)


def regulator_of(plan: Plan, watched: tuple[Source, ...]) -> Regulator:
    """The same one for plans that differ only in their elements."""
    return _shared_regulator(replace(plan, stage=plan.stage.bare), watched)
