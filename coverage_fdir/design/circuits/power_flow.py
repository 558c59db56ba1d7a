"""Which parts of a circuit carry its power, and which are there for a signal.

The load current and its ripple are followed in the healthy steady state at full load. The nodes that neither passes
fall into networks. Such a network is a signal's, unless it only waits for power, as a damper or a clamp does.
"""

import math
from collections import defaultdict
from collections.abc import Collection, Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

from converters.switched.circuit.elements import GROUND, Capacitor, Diode, Element, Inductor, Resistor, Switch
from converters.switched.circuit.graph import ends, reached
from converters.switched.circuit.stage import Stage
from converters.switched.closed_loop.stress import Burden
from converters.switched.failures.hardware import Hardware
from coverage_fdir.design.circuits.open_loop import open_loop_burdens


@dataclass(frozen=True)
class PowerFlowSettings:
    """Where power ends and signals begin. With a larger share, more parts count as a signal's, and are not examined."""

    load_share: float = 0.25
    """A part carries the load current if its RMS current is at least this share of the least that a phase can carry:
    its part of the full power, at the higher of the input and the output voltage."""
    ripple_share: float = 0.02
    """A part carries ripple if its current swings above its mean by at least this share of the peak phase current."""


class Network(NamedTuple):
    """Some nodes that are joined to each other, and all the elements on them."""

    nodes: frozenset[str]
    elements: tuple[Element, ...]


def main_nodes(stage: Stage) -> set[str]:
    """The nodes that carry power by their role: those of the legs, the source, the load and the output."""
    names = [name for leg in stage.legs for name in (*leg.on, *leg.off, *leg.isolate, leg.inductor)]
    elements = (stage.named[name] for name in (*names, stage.source, stage.load))
    return {GROUND, stage.output.name, stage.output.other, *ends(elements)}


@dataclass(frozen=True)
class PowerFlow:
    """What needs the steady state raises `NoOperatingPointError` or `CircuitError` if there is none."""

    hardware: Hardware
    settings: PowerFlowSettings = PowerFlowSettings()

    @cached_property
    def load_carriers(self) -> list[Element]:
        """The elements that carry the load current, alone or with those of their kind that are in parallel."""
        hardware = self.hardware
        highest_voltage = max(hardware.ports[0].nominal, abs(hardware.controller.setpoint))
        least_current = self._full_power / highest_voltage / len(hardware.phases)
        in_parallel = defaultdict(list)
        for element in self._conductors:
            in_parallel[type(element), frozenset((element.a, element.b))].append(element)
        carriers = []
        for group in in_parallel.values():
            if sum(self._borne[each.name].rms_current for each in group) >= self.settings.load_share * least_current:
                carriers += group
        return carriers

    def networks_on(self, nodes: Collection[str]) -> list[Network]:
        """The networks that set the voltages of these nodes. Each ends where the load current flows."""
        return self._networks(nodes, self._load_nodes)

    @cached_property
    def signal_networks(self) -> list[Network]:
        """The networks that carry neither the load current nor its ripple, and are not built to."""
        stage = self.hardware.stage
        phase_peak = max(self._borne[leg.inductor].peak_current for leg in stage.legs)

        def carries_ripple(element: Element) -> bool:
            burden = self._borne[element.name]
            return burden.peak_current - abs(burden.mean_current) >= self.settings.ripple_share * phase_peak

        power_nodes = self._load_nodes | ends(filter(carries_ripple, self._conductors))
        return [each for each in self._networks(stage.nodes, power_nodes) if not self._waits_for_power(each)]

    def _networks(self, starts: Collection[str], borders: set[str]) -> list[Network]:
        elements = self.hardware.stage.elements
        links = [{element.a, element.b} - borders for element in elements]
        networks, seen = [], set(borders)
        for start in starts:
            if start not in seen:
                nodes = frozenset(reached(links, [start]))
                seen |= nodes
                networks.append(Network(nodes, tuple(each for each in elements if nodes & {each.a, each.b})))
        return networks

    def _waits_for_power(self, network: Network) -> bool:
        """Whether an idle network could take the full power: none of its resistors is too large for that.

        A source, or a diode that charges a capacitor, gives it a voltage of its own, as in a bias supply.
        """
        parts = [each for each in network.elements if ":" not in each.name]
        kinds = {type(each) for each in parts}
        has_source = any(getattr(each, "value", 0.0) or getattr(each, "control", None) for each in parts)
        if has_source or {Diode, Capacitor} <= kinds:
            return False
        volts = max((self._borne[each.name].peak_voltage for each in parts if each.name in self._borne), default=0.0)
        return all(self._could_take_power(each.resistance, volts) for each in parts if isinstance(each, Resistor))

    def _could_take_power(self, impedance: float, volts: float) -> bool:
        return volts**2 >= self._full_power * impedance

    @cached_property
    def _load_nodes(self) -> set[str]:
        return main_nodes(self.hardware.stage) | ends(self.load_carriers)

    @cached_property
    def _conductors(self) -> list[Element]:
        """The elements whose currents count. An ideal edge drives a spike through any capacitor, however small."""
        stage = self.hardware.stage

        def counts(element: Element) -> bool:
            if isinstance(element, Capacitor):
                reactance = 1 / (math.tau * stage.frequency * element.capacitance)
                return self._could_take_power(reactance, self._borne[element.name].peak_voltage)
            return isinstance(element, Resistor | Inductor | Switch | Diode) and element.name != stage.load

        return list(filter(counts, stage.elements))

    @cached_property
    def _full_power(self) -> float:
        """In W."""
        hardware = self.hardware
        return abs(hardware.controller.setpoint) * (hardware.full_load or hardware.some_current)

    @cached_property
    def _borne(self) -> Mapping[str, Burden]:
        """At the nominal input voltage and the full load."""
        hardware = self.hardware
        inputs = [port.nominal for port in hardware.ports]
        if hardware.full_load:
            place = 2 if hardware.controller.regulates_current else 1
            inputs[place] = max(hardware.ports[place].high, hardware.ports[place].low, key=abs)
        return open_loop_burdens(hardware, tuple(inputs))
