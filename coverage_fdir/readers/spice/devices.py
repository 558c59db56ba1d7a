"""The flat circuit: every part of every subcircuit, on the nodes that it finally has."""

import re
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, field
from functools import cached_property

from coverage_fdir.readers.spice.cards import Card, arguments, fold, unmarked
from coverage_fdir.readers.spice.deck import bare, heading
from coverage_fdir.readers.spice.scope import ModelCard, Scope

MAX_DEVICES = 20_000
MAX_DEPTH = 20
UNPLACED = "?"
"""The kind of a schematic's part whose symbol is missing, so that its pins are unknown."""

_PINS = {
    **dict.fromkeys("RLCVIDBFHW", 2),
    **dict.fromkeys("MQJZU", 3),
    **dict.fromkeys("SEGTO", 4),
    **dict.fromkeys(("K", UNPLACED), 0),
    "A": 8,
}
_BEHAVIOURAL = re.compile(r"(?i)\s*\(?(?:value|vol|cur|table|poly|laplace|freq|chebyshev)\b\s*[={('\d]")
_NODE = re.compile(r"[\s,()]*+([^\s,]+)")


@dataclass(frozen=True, eq=False)
class Device:
    """`kind` is its letter, and `rest` is its card after the nodes. An X is a subcircuit that was not expanded."""

    name: str
    kind: str
    nodes: tuple[str, ...]
    rest: str
    card: Card
    scope: Scope = field(repr=False)
    within: "Device | None" = field(default=None, repr=False)
    """The instance of the subcircuit that holds it."""

    @cached_property
    def plain(self) -> list[str]:
        return arguments(self.rest)[0]

    @cached_property
    def settings(self) -> dict[str, str]:
        return arguments(self.rest)[1]

    @cached_property
    def model(self) -> ModelCard | None:
        return next(filter(None, map(self.scope.model, self.plain[:3])), None)

    @property
    def outermost(self) -> "Device":
        return self.within.outermost if self.within else self

    def number(self, text: str) -> float:
        return self.scope.number(text, self.card)

    def replacement(self, key: str = "") -> float | None:
        """What the design gives in place of its value, or of its setting `key`."""
        return self.scope.context.replacement(f"{self.name}.{key}" if key else self.name)

    def get(self, key: str, default: float) -> float:
        """A setting such as `Rser=`."""
        if (value := self.replacement(key)) is not None:
            return value
        return self.number(self.settings[key]) if key in self.settings else default

    def sibling(self, name: str) -> str:
        """The folded full name of a part that this one names."""
        return fold(self.scope.prefix + unmarked(name))


def flatten(top: Scope, keep_whole: Callable[[str], bool] = lambda name: False) -> list[Device]:
    """Every device under `top`. The instances whose names `keep_whole` accepts are not expanded."""
    devices: dict[str, Device] = {}
    for count, (device, expanded) in enumerate(_walk(top, None, keep_whole, 0)):
        if count == MAX_DEVICES:
            raise device.outermost.card.error(
                f"the circuit has more than the limit of {MAX_DEVICES:,} parts. Keep only the power stage."
            )
        if not expanded and (twin := devices.setdefault(fold(device.name), device)) is not device:
            raise device.card.error(f"{device.name} is also the name of the part at {twin.card.place}. Rename one.")
    return list(devices.values())


def _walk(
    scope: Scope, within: Device | None, keep_whole: Callable[[str], bool], depth: int
) -> Iterator[tuple[Device, bool]]:
    for card in scope.block.elements:
        name, kind = scope.prefix + unmarked(card.head), card.head[0].upper()
        if kind != "X":
            nodes, rest = _nodes(kind, card, scope)
            yield Device(name, kind, tuple(map(scope.node, nodes)), rest, card, scope, within), False
            continue
        names, definitions = heading(card.tail)
        if not names:
            raise card.error(f"{name} names no subcircuit. Write its nodes, and then the subcircuit's name.")
        instance = Device(name, kind, tuple(map(scope.node, names[:-1])), names[-1], card, scope, within)
        block = None if keep_whole(name) else scope.subcircuit(names[-1])
        yield instance, block is not None
        if block is None:
            continue
        if len(block.ports) != len(instance.nodes):
            raise card.error(
                f"{name} has {len(instance.nodes)} nodes, and {names[-1]} has {len(block.ports)} pins. Match them."
            )
        if depth == MAX_DEPTH or any(outer.block is block for outer in scope.outwards()):
            raise card.error(
                f"{names[-1]} holds itself, or is nested deeper than the limit of {MAX_DEPTH}. Flatten it."
            )
        ports = dict(zip(block.ports, instance.nodes, strict=True))
        given = {fold(definition.name): (definition.text, card) for definition in definitions}
        if "m" in given and "m" not in block.parameters:
            raise card.error(f"m= on a subcircuit is not supported. Write each copy of {name} on its own line.")
        yield from _walk(Scope(scope.context, block, scope, f"{name}.", ports, given), instance, keep_whole, depth + 1)


def _nodes(kind: str, card: Card, scope: Scope) -> tuple[Sequence[str], str]:
    if kind not in _PINS:
        raise card.error(
            f"{card.head[:20]!r} is no kind of SPICE part. Start a comment with *, or check that this is a netlist."
        )
    nodes: list[str] = []
    rest = card.tail
    while len(nodes) < _PINS[kind] or (kind in "MQ" and len(nodes) == 3 and _has_fourth_pin(rest, scope)):
        if kind in "EG" and len(nodes) == 2 and _BEHAVIOURAL.match(rest):
            break
        if not (match := _NODE.match(rest)):
            if kind in "AU":  # ngspice's code models have any number of pins
                return [node.strip("[]") for node in nodes[:-1] if node[0] != "%"], "".join(nodes[-1:])
            raise card.error(f"{card.head[:20]} needs {_PINS[kind]} nodes. Add them, or start a comment with *.")
        nodes.append(bare(match[1]))
        rest = rest[match.end() :]
    return nodes, rest.strip()


def _has_fourth_pin(rest: str, scope: Scope) -> bool:
    plain = arguments(rest)[0]
    if len(plain) < 2:
        return False
    return bool(scope.model(plain[1])) or not (scope.model(plain[0]) or fold(plain[1]) == "off")
