"""The faults of a user's circuit that reach something outside the model, and so cannot be examined.

A fault is unseen if it moves the voltage on a pin that nothing models, or if its part is there for a signal that no
modelled block reads. The model's controller takes its currents from the circuit directly, so the pins by which the real
one senses them are such pins, whether they are drawn or not.
"""

import math
from collections.abc import Collection, Iterator
from dataclasses import dataclass
from functools import cached_property

from converters.base import NoOperatingPointError
from converters.parts import EFFECTS
from converters.switched.circuit.elements import GROUND, CircuitError, Diode, Element, Probe, Resistor, VoltageSource
from converters.switched.circuit.graph import ends, reached
from converters.switched.failures.hardware import Hardware
from coverage_fdir.design.circuits.power_flow import Network, PowerFlow, main_nodes

_EVERY_EFFECT = EFFECTS["resistor"]


@dataclass(frozen=True)
class Unseen:
    """Of one design's hardware. Its steady state is sought only for a part whose place leaves a doubt."""

    hardware: Hardware

    def effects(self, reference: str) -> dict[str, str]:
        """The unseen effects of one element, each with a clause that says why."""
        stage = self.hardware.stage
        element = stage.named[reference]
        is_on_main_nodes = ends([element]) <= self._main_nodes
        if reference == stage.load or (is_on_main_nodes and not isinstance(element, Resistor)):
            return {}
        try:
            why = self._signal_parts.get(reference)
            return dict.fromkeys(_EVERY_EFFECT, f"{reference} {why}") if why else self._as_shunt(element)
        except (NoOperatingPointError, CircuitError):
            why = f"{reference} may be there for a signal, and no steady state was found at full load to tell"
            return dict.fromkeys(_EVERY_EFFECT, why)

    @cached_property
    def _flow(self) -> PowerFlow:
        return PowerFlow(self.hardware)

    @cached_property
    def _main_nodes(self) -> set[str]:
        return main_nodes(self.hardware.stage)

    @cached_property
    def _pins(self) -> dict[str, str]:
        return dict(self.hardware.stage.unmodelled_pins)

    @cached_property
    def _signal_parts(self) -> dict[str, str]:
        """What each part does that serves a pin or a signal, as a predicate."""
        found: dict[str, str] = {}
        for network in self._flow.signal_networks:
            if not self._is_read(network):
                why = f"is there for a signal, V({min(network.nodes)}), that nothing in the model reads"
                # What feeds it sets that signal too, even if it carries ripple, as an auxiliary winding's diode does.
                for feeding in self._flow.networks_on(sorted(network.nodes)):
                    found = dict.fromkeys(_part_names(feeding), why) | found
                found |= dict.fromkeys(_part_names(network), why)
        for network in self._flow.networks_on(self._pins):
            node = min(network.nodes & self._pins.keys())
            why = f"sets V({node}), on a pin of {self._pins[node]} that is not modelled"
            found |= dict.fromkeys(_part_names(network), why)
        return found

    def _is_read(self, network: Network) -> bool:
        """Whether a detector, a fuse, or a controlled source that acts on the legs or the ports reads the network."""
        hardware = self.hardware
        probes = [channel.probe for channel in hardware.channels]
        probes += [Probe("I", fuse.reference) for fuse in hardware.fuses]
        for element in hardware.stage.elements:
            control = getattr(element, "control", None)
            if control and ends([element]) <= self._main_nodes:
                probes.append(control)
        nodes = {node for probe in probes if probe.kind == "V" for node in (probe.name, probe.other)}
        currents = {probe.name for probe in probes if probe.kind == "I"}
        return bool(network.nodes & nodes or currents.intersection(_part_names(network)))

    def _as_shunt(self, element: Element) -> dict[str, str]:
        """The effects that falsify a current which is measured across this element.

        A lone shunt that opens cuts the current itself, and that is modelled.
        """
        stage = self.hardware.stage
        own_ends = ends([element])
        is_fuse = any(fuse.reference == element.name for fuse in self.hardware.fuses)
        is_across_a_port = own_ends in (ends([stage.named[stage.source]]), ends([stage.named[stage.load]]))
        if not isinstance(element, Resistor) or is_fuse or is_across_a_port:
            return {}
        resistors = [each for each in self._flow.load_carriers if isinstance(each, Resistor)]
        if element not in resistors:
            return {}
        in_parallel = [each for each in resistors if ends([each]) == own_ends]
        if own_ends - {GROUND} <= self._tapped.keys():
            reader = self._tapped[min(own_ends - {GROUND})]
            why = f"{element.name} sets the voltage between pins of {reader} that are not modelled"
        elif any(self._leads_to_sensed(node, in_parallel) for node in own_ends):
            why = f"{element.name} may be the shunt that the controller reads, and the model senses the current itself"
        else:
            return {}
        return dict.fromkeys(("short", "drift") if len(in_parallel) == 1 else _EVERY_EFFECT, why)

    @cached_property
    def _tapped(self) -> dict[str, str]:
        """The part that each node reaches by an unmodelled pin, directly or through a filter or a divider."""
        tapped: dict[str, str] = {}
        for network in self._flow.networks_on(self._pins):
            reader = self._pins[min(network.nodes & self._pins.keys())]
            tapped |= dict.fromkeys(ends(network.elements), reader)
        return tapped | self._pins

    def _leads_to_sensed(self, node: str, shunts: Collection[Element]) -> bool:
        """Whether the current of the `shunts` goes on from `node`, past any resistors, to sensed elements alone.

        A diode is no other way, as it takes turns with a switch or stands across one.
        """
        stage = self.hardware.stage
        ports = [stage.named[stage.source], stage.named[stage.load]]
        carriers = [each for each in self._flow.load_carriers if each not in shunts and not isinstance(each, Diode)]
        wires = [each for each in stage.elements if _is_ammeter(each) and each not in ports]
        wires += [each for each in carriers if isinstance(each, Resistor)]
        nodes = reached([(each.a, each.b) for each in wires], [node])
        met = {each.name for each in (*carriers, *ports) if each not in wires and nodes & {each.a, each.b}}
        is_named = any(each.name in self._sensed for each in shunts)
        return is_named or (bool(met) and met <= self._sensed)

    @cached_property
    def _sensed(self) -> set[str]:
        """The elements whose currents the controller may sense."""
        stage, controller = self.hardware.stage, self.hardware.controller
        sensed = set()
        if controller.law not in ("voltage", "open-loop") or controller.current_limit < math.inf:
            sensed |= {
                name for leg in stage.legs for name in (*leg.on, *leg.off, *leg.isolate, leg.inductor, leg.sense)
            }
        if controller.regulates_current or controller.droop:
            sensed.add(stage.load)
        return sensed


def _part_names(network: Network) -> Iterator[str]:
    """An element `part:what` belongs to its part."""
    return (element.name.partition(":")[0] for element in network.elements)


def _is_ammeter(element: Element) -> bool:
    return isinstance(element, VoltageSource) and not element.value and not element.control
