"""The one converter of a file that a design is about, and the names that its parts go by."""

from collections import Counter
from collections.abc import Callable

from converters.switched.circuit.elements import GROUND
from coverage_fdir.errors import InputError, at
from coverage_fdir.readers.spice.cards import fold
from coverage_fdir.readers.spice.devices import Device
from coverage_fdir.readers.stage.choices import Choices
from coverage_fdir.readers.stage.circuit import voltage
from coverage_fdir.readers.stage.gates import Gate
from coverage_fdir.readers.stage.names import NameIndex, node_names
from coverage_fdir.readers.stage.parts import NetlistPart
from coverage_fdir.readers.stage.power_path import MAX_PARTS, Connections


def select(wiring: Connections, choices: Choices, gate: Callable[[NetlistPart], Gate]) -> list[NetlistPart]:
    """The power path that holds what the design names, or else that of the first switch with a clock."""
    conducting = list(dict.fromkeys(part for part, _ in wiring.edges))
    switches = [part for part in conducting if part.is_switch][:MAX_PARTS]
    seeds = _named(wiring, conducting, choices) or next(([part] for part in switches if gate(part).period), [])
    path = wiring.island(seeds or [part for part in conducting if part.kind == "L"][:1] or switches[:1])
    if not path:
        raise InputError("the file holds no switch and no inductor. Give the netlist or schematic of a converter.")
    # Converters that share an ideal supply do not feel each other.
    anchor = [part for part in seeds if part.kind != "V"]
    for supply in path:
        if anchor and supply.kind == "V" and "rser" not in supply.device.settings and GROUND in supply.ends:
            joined = dict([supply.ends])
            own = set(wiring.island(anchor, joined))
            others = [part for part in path if part.is_switch and part not in own and gate(part).period]
            if others and any(part.is_switch for part in own):
                foreign = set(wiring.island(others, joined)) - own
                return [part for part in path if part not in foreign]
    return path


def _named(wiring: Connections, conducting: list[NetlistPart], choices: Choices) -> list[NetlistPart]:
    parts = {part.name: part for part in conducting}
    names = NameIndex("part that carries current", parts)
    wanted = [choices.load or "", *(name for leg in choices.legs for name in leg.on)]
    seeds = [parts[found] for found in map(names.get, wanted) if found]
    if choices.output:
        with at("output"):
            probe = voltage(choices.output, node_names("node of the circuit", wiring.at))
        node = probe.other if probe.name == GROUND else probe.name
        filters = [part for part in conducting if node in part.nodes and part.kind in "CLD"]
        seeds += filters or [part for part in conducting if node in part.nodes]
    return seeds or [parts[found] for found in [names.get(choices.source or "")] if found]


def element_names(path: list[NetlistPart]) -> dict[str, str]:
    """The name of each part's element, by its folded name. A subcircuit that comes to one part lends it its name."""
    sizes = Counter(instance for part in path for instance in _instances(part.device))
    return {
        fold(part.name): next((i.name for i in _instances(part.device) if sizes[i] == 1), part.name) for part in path
    }


def _instances(device: Device) -> list[Device]:
    """The subcircuits that hold a device, from the outermost."""
    return [*_instances(device.within), device.within] if device.within else []
