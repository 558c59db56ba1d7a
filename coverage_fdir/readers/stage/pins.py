"""Where the power stage meets what the model leaves out: a chip's pins, an amplifier's inputs, a gate."""

import re
from collections import defaultdict
from collections.abc import Collection, Iterator

from converters.switched.circuit.elements import GROUND
from converters.switched.circuit.graph import reached
from coverage_fdir.readers.spice.devices import Device
from coverage_fdir.readers.stage.parts import NetlistPart
from coverage_fdir.readers.stage.power_path import Connections

_VOLTAGE = re.compile(r"(?i)\bv\s*\(([^()]*)\)")
_READ_NOTHING = "RLCDVIK"


def unmodelled_pins(wiring: Connections, path: Collection[NetlistPart]) -> tuple[tuple[str, str], ...]:
    """Each node of the power `path` that is on such a pin, with the name of the part that has the pin.

    A pin also reaches the nodes that are joined to it by passive parts which are left out.
    """
    kept = set(path)
    nodes = {node for part in path for node in part.nodes}
    passives = [part for part in wiring.parts if part not in kept and part.kind in "RLCD"]
    links = [part.nodes - nodes - {GROUND} for part in passives]
    parts_of_device = defaultdict(list)
    for part in wiring.parts:
        parts_of_device[part.device].append(part)
    found: dict[str, str] = {}
    for device, parts in parts_of_device.items():
        modelled = [part for part in parts if part in kept]
        pins = _spare_pins(device, modelled, nodes) if modelled else set(_inputs(device))
        if outside := pins - nodes - {GROUND}:
            beyond = reached(links, outside)
            pins.update(node for part in passives if part.nodes & beyond for node in part.nodes)
        for node in pins & nodes - {GROUND}:
            found.setdefault(node, device.outermost.name)
    return tuple(sorted(found.items()))


def _spare_pins(device: Device, modelled: list[NetlistPart], nodes: set[str]) -> set[str]:
    """The pins of a part in the power path that its elements do not use.

    A leg stands for a switch's gate drive, but not for a gate that the power path itself sets.
    """
    used = {node for part in modelled for node in part.nodes}
    for part in modelled:
        used |= set(part.control or ()) - (nodes if part.is_switch else set())
    return set(device.nodes) - used


def _inputs(device: Device) -> Iterator[str]:
    """The nodes that a part which is left out may read. A source does not read its own output."""
    if device.kind in "BEFGH":
        yield from device.nodes[2:]
        for names in _VOLTAGE.findall(device.rest):
            yield from (device.scope.node(name.strip()) for name in names.split(","))
    elif device.kind not in _READ_NOTHING:
        yield from device.nodes
