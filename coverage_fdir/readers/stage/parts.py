"""The circuit's parts as a graph sees them: where each conducts, and which voltage controls it."""

from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass

from coverage_fdir.errors import BadKeyError, InputError, at
from coverage_fdir.readers.spice.cards import fold
from coverage_fdir.readers.spice.devices import UNPLACED, Device
from coverage_fdir.readers.stage.choices import StandIn
from coverage_fdir.readers.stage.names import NameIndex, listed, natural_order, node_names

Branch = tuple[str, str]

NOTHING = "-"
"""The kind of a part that the design leaves out. It conducts nothing, but it may have driven a gate."""

_KINDS = {"switch": "S", "nmos": "M", "pmos": "M", "diode": "D", "resistor": "R"}


class UnmodelledError(InputError):
    """A part has no counterpart among the elements. The message is a clause that says why."""


@dataclass(frozen=True, eq=False)
class NetlistPart:
    name: str
    kind: str
    branches: tuple[Branch, ...]
    control: Branch | None
    device: Device
    stand_in: StandIn | None = None

    @property
    def is_switch(self) -> bool:
        return self.kind in "SM"

    @property
    def ends(self) -> Branch:
        return self.branches[0]

    @property
    def nodes(self) -> set[str]:
        return {node for branch in self.branches for node in branch}

    def error(self, message: str) -> InputError:
        return self.device.card.error(message)


def parts_of(devices: list[Device], models: Mapping[str, tuple[StandIn, ...]]) -> list[NetlistPart]:
    """The parts, with the design's stand-ins in their places.

    They are in the order of their names. All that follows keeps that order, from the numbers of the phases and the
    start of the period to every tie between guesses, so the order of a file's lines changes nothing.
    """
    devices = sorted(devices, key=lambda device: natural_order(device.name))
    names = NameIndex("part of the circuit", (device.name for device in devices))
    nodes = node_names("node of the circuit", (node for device in devices for node in device.nodes))
    with at("models"):
        replaced = {names[name]: stand_ins for name, stand_ins in models.items()}
    if unplaced := [device for device in devices if device.kind == UNPLACED and device.name not in replaced]:
        raise unplaced[0].card.error(
            f"no symbol was found for {listed(device.rest for device in unplaced)}, so the pins of "
            f"{listed(device.name for device in unplaced)} are unknown. Put each .asy file beside the schematic, or "
            "give the netlist that LTspice writes (View > SPICE Netlist). A part that carries no power may be left "
            f'out with {model_key(unplaced[0].name)} = "nothing".'
        )
    parts: list[NetlistPart] = []
    for device in devices:
        parts += _stand_ins(device, replaced[device.name], nodes) if device.name in replaced else [_part(device)]
    if len({fold(part.name) for part in parts}) < len(parts):
        raise BadKeyError("two parts have the same name. Give each stand-in a name of its own.", "models")
    return parts


def ring(nodes: Iterable[str]) -> tuple[Branch, ...]:
    """Branches by which current could flow between any two of `nodes`."""
    unique = list(dict.fromkeys(nodes))
    return tuple(zip(unique, [*unique[1:], *unique[:1]], strict=True))


def model_key(name: str) -> str:
    return f"converter.models.{name}" if name.replace("_", "").isalnum() else f'converter.models."{name}"'


def _part(device: Device) -> NetlistPart:
    kind, nodes, control = device.kind, device.nodes, None
    if kind == "M":
        branches: tuple[Branch, ...] = ((nodes[0], nodes[2]),)
        control = nodes[1], nodes[2]
    elif kind in "RLCVIDBFHWSEG":
        branches = ((nodes[0], nodes[1]),)
        control = (nodes[2], nodes[3]) if len(nodes) == 4 else None
    elif kind == "A" and len(nodes) == 8:
        branches = tuple((output, nodes[7]) for output in nodes[5:7] if output != nodes[7])
    elif kind in "TO":
        branches = (nodes[0], nodes[1]), (nodes[2], nodes[3])
    else:
        branches = ring(nodes)
    return NetlistPart(device.name, kind, branches, control, device)


def _stand_ins(device: Device, stand_ins: tuple[StandIn, ...], names: NameIndex) -> Iterator[NetlistPart]:
    nodes, original = device.nodes, _part(device)
    if not stand_ins and device.kind not in "RLCDK":
        yield NetlistPart(device.name, NOTHING, original.branches, None, device)
    for stand_in in stand_ins:
        control = original.control if device.kind in "SM" else None
        if stand_in.between:
            with at("models"):
                ends = names[stand_in.between[0]], names[stand_in.between[1]]
        elif device.kind in "QJZ" or (device.kind == "X" and len(nodes) == 3):  # drain, gate, source
            ends, control = (nodes[0], nodes[2]), (nodes[1], nodes[2])
        elif len(original.branches) == 1 or len(nodes) == 2:
            ends = original.ends
        else:
            raise device.card.error(
                f"{device.name} has {len(nodes)} pins, so it is unclear where it conducts. "
                f'Add between = ["NODE", "NODE"] to {model_key(device.name)}.'
            )
        yield NetlistPart(stand_in.name or device.name, _KINDS[stand_in.kind], (ends,), control, device, stand_in)
