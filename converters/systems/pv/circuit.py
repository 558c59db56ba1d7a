"""Fig. 5 of Dhople, Davoudi, Domínguez-García and Chapman as a piecewise-linear system whose input is the duty ratio.

The module is a current source and a ladder of diodes, which together follow the chords of its curve.
"""

from collections.abc import Iterator
from itertools import count

import numpy as np

from converters.base import Array
from converters.control.equations import Equations, Flags
from converters.control.modulator import Timing, gate, sawtooth
from converters.switched.circuit.elements import (
    GROUND,
    Capacitor,
    Coupling,
    CurrentSource,
    Diode,
    Element,
    Inductor,
    Probe,
    Resistor,
    Switch,
    VoltageSource,
)
from converters.switched.circuit.network import MOST_RESISTANCE, Network
from converters.switched.closed_loop.loop import State
from converters.switched.closed_loop.monitors import diode_flag, switch_diode
from converters.switched.solver.stepper import Stepper, SwitchMode, clock_tick, levels_for
from converters.systems.pv.module import Curve
from converters.systems.pv.setup import Damage, PvSetup

OUTPUT_VOLTAGE, MODULE_VOLTAGE, MODULE_CURRENT = range(3)
"""The first of a circuit's outputs."""


def probes(setup: PvSetup) -> dict[str, Probe]:
    """A circuit's outputs, by name. They are the same whatever has failed."""
    nodes = (Probe("V", f"sw{k}") for k in range(1, setup.boost.healthy[0] + 1))
    inner = (*nodes, *(Probe("I", reference) for reference in setup.references))
    first = {
        "output_voltage": Probe("V", "out"),
        "module_voltage": Probe("V", "in"),
        "module_current": Probe("I", "PV"),
    }
    return first | {str(probe): probe for probe in inner}


class PvCircuit:
    """The boost in one light and with one damage. Its states are the network's, and then each leg's carrier."""

    def __init__(self, setup: PvSetup, curve: Curve, damage: Damage) -> None:
        self.setup, self.curve = setup, curve
        self.legs = [k for k in range(1, setup.boost.healthy[0] + 1) if f"L{k}" not in damage.removed]
        source, self._ladder = _module(curve)
        stage = [each for each in _stage(setup) if each.name not in damage.removed and each.name != damage.opened]
        stage += [
            Resistor(f"{each.name} short", each.a, each.b, setup.short_resistance)
            for each in stage
            if each.name == damage.shorted
        ]
        self._diodes = [each for each in stage if isinstance(each, Diode)]
        core = Coupling("K", tuple(f"L{k}" for k in self.legs), setup.coupling)
        self._network = Network([*source, *self._ladder, *stage], [core], [])
        self._outputs = np.array([self._network.selector(probe) for probe in probes(setup).values()])

        survey = Equations(frozenset())
        self._modulate(survey, survey.one)
        stored = len(self._network.states)
        self._carriers = dict(zip(survey.sizes, count(stored)))
        self.size = stored + len(self._carriers)
        self._own = [*range(stored), -1]  # the network knows neither the carriers nor the duty ratio
        clocks = [(clock_tick(clock.share), clock.period) for clock in survey.clocks]
        guards = 2 + len(self._diodes) + len(self.legs)
        self.stepper = Stepper(self._mode, self._carriers, clocks, guards, 1 / setup.boost.switching_frequency, 1)

    def pack(self, state: State) -> tuple[Array, Flags]:
        carriers = [state.control.get(name, 0.0) for name in self._carriers]
        return np.concatenate([self._network.state(state.stored), carriers]), state.flags

    def unpack(self, x: Array, flags: Flags) -> State:
        stored = self._network.stored(self._closed(flags), np.append(x, 1.0)[self._own])
        return State(stored, {name: float(x[place]) for name, place in self._carriers.items()}, flags)

    def _closed(self, flags: Flags) -> frozenset[str]:
        diodes = (each.name for each in (*self._ladder, *self._diodes) if diode_flag(each) in flags)
        return frozenset((*diodes, *(f"S{k}" for k in self.legs if gate(k) in flags)))

    def _modulate(self, sheet: Equations, duty: Array) -> None:
        """Fig. 6: the legs that are left are evenly spaced, and share one command."""
        speed = self.setup.boost.switching_frequency * sheet.one
        for place, leg in enumerate(self.legs):
            sawtooth(sheet, leg, Timing(place / len(self.legs)), speed, 1.0, duty)

    def _mode(self, flags: Flags) -> SwitchMode:
        sheet, units = Equations(flags, self._carriers, self.size + 2), np.eye(self.size + 2)
        unknowns, rates = (rows @ units[self._own] for rows in self._network.solve(self._closed(flags)))
        # The ladder's diodes turn on in order, so only the last that conducts and the next can change.
        rung = sum(diode_flag(each) in flags for each in self._ladder)
        for diode in (*self._diodes, *self._ladder[max(rung - 1, 0) : rung + 1]):
            switch_diode(sheet, diode, lambda probe: self._network.selector(probe) @ unknowns, float(self.curve.V_oc))
        self._modulate(sheet, duty=units[self.size])

        jumps = [*(each.jump for each in sheet.clocks), *(jump for _, jump in sheet.guards)]
        return SwitchMode(
            np.vstack([rates, *(sheet.rates[name] for name in self._carriers)]),
            self._outputs @ unknowns,
            np.array([row for row, _ in sheet.guards]),
            levels_for(rates[:, : len(rates)] * self.stepper.period),
            jumps,
            units,
        )


def _module(curve: Curve) -> tuple[list[Element], list[Diode]]:
    """The source, which follows the first chord, and a diode for each corner, which adds the change of slope there."""
    volts, amperes = curve.chords()
    conductances = -np.diff(amperes) / np.diff(volts)
    source = CurrentSource("photocurrent", GROUND, "cell", float(amperes[0]), float(conductances[0]))
    corners = zip(volts[1:-1].tolist(), np.diff(conductances).tolist(), strict=True)
    ladder = [Diode(f"corner {k}", "cell", GROUND, V, 1 / G, MOST_RESISTANCE) for k, (V, G) in enumerate(corners)]
    return [source, VoltageSource("PV", "cell", "in")], ladder


def _stage(setup: PvSetup) -> Iterator[Element]:
    boost = setup.boost
    phases, capacitors = boost.healthy
    if setup.input_capacitance:
        yield Capacitor("Cin", "in", GROUND, setup.input_capacitance)
    for k in range(1, phases + 1):
        yield Inductor(f"L{k}", "in", f"sw{k}", setup.inductance, boost.inductor_resistance)
        yield Switch(f"S{k}", f"sw{k}", GROUND, boost.switch_resistance)
        yield Diode(f"D{k}", f"sw{k}", "out", boost.diode_drop, 0.0)
    for k in range(1, capacitors + 1):
        yield Capacitor(f"C{k}", "out", GROUND, boost.capacitance)
    yield Resistor("load", "out", GROUND, boost.load_resistance)
