"""From the names in a design file to a circuit's elements and signals. Case does not matter."""

import re
from collections.abc import Collection, Mapping
from itertools import product
from string import digits
from typing import NamedTuple

from converters.switched.circuit.elements import GROUND, Probe
from converters.switched.circuit.stage import Stage
from converters.switched.signals import CircuitSignal, probed
from coverage_fdir.design.tables.parts import PartTable
from coverage_fdir.errors import BadKeyError, at, suggest

_SIGNAL = re.compile(r"\s*(V|I|I2t)\s*\(\s*([^,()\s]+)\s*(?:,\s*([^,()\s]+)\s*)?\)\s*", re.IGNORECASE)


class Names(NamedTuple):
    stage: Stage
    parts: Mapping[str, tuple[str, ...]]
    """The references of each part."""
    numbered: bool = False
    """Whether a phase's nodes end in its number. Without one, a name then stands for that node of every phase."""

    def elements(self, name: str) -> tuple[str, ...]:
        """All those of a part, or the one with this reference."""
        return self.parts.get(name) or (named(name, [*self.stage.named, *self.parts], "element or part"),)

    def signals(self, text: str) -> tuple[CircuitSignal, ...]:
        """Those that V(node), V(node,node), I(element), I(part) or I2t(part) stands for. `text` is their quantity."""
        match = _SIGNAL.fullmatch(text)
        function = match[1].casefold() if match else None
        if not match or (match[3] and function != "v"):
            raise BadKeyError("this names no signal. Write V(node), V(node,node) or I(part).")
        probes = self._voltages(match[2], match[3] or GROUND) if function == "v" else self._currents(match[2])
        return tuple(probed(probe, text, is_i2t=function == "i2t") for probe in probes)

    def probes(self, text: str) -> tuple[Probe, ...]:
        """The voltages or the currents that those signals read."""
        return tuple(signal.reads for signal in self.signals(text) if isinstance(signal.reads, Probe))

    def _voltages(self, node: str, other: str) -> list[Probe]:
        """If both names stand for a node of every phase, each phase's own two nodes make a pair."""
        firsts, seconds = self._nodes(node), self._nodes(other)
        pairs = zip(firsts, seconds, strict=True) if len(firsts) == len(seconds) else product(firsts, seconds)
        return [Probe("V", *pair) for pair in pairs]

    def _currents(self, name: str) -> list[Probe]:
        found = self.elements(name)
        return [Probe("I", each) for each in self.parts.get(found[0], found)]

    def _nodes(self, name: str) -> list[str]:
        nodes = (GROUND, *self.stage.nodes)
        alike = [each for each in nodes if self.numbered and each.rstrip(digits) == name.casefold()]
        return alike or [named(name, nodes, "node")]


def names_of(stage: Stage, drawn: Mapping[str, tuple[str, ...]], tables: Mapping[str, PartTable]) -> Names:
    """A part is one that was drawn, one that lists its `references`, or one that is named after an element."""
    parts, owners = dict(drawn), dict[str, str]()
    for name, table in tables.items():
        with at("parts", name, "references"):
            if table.references:
                parts[name] = tuple(named(each, stage.named, "element") for each in table.references)
            elif name not in parts and name.casefold() in map(str.casefold, stage.named):
                parts[name] = (named(name, stage.named, "element"),)
            for each in parts.get(name, ()):
                if each in owners:
                    raise BadKeyError(f"{each} is under parts.{owners[each]} already. List each element once.")
                owners[each] = name
    return Names(stage, parts, numbered=bool(drawn))


def named(name: str, names: Collection[str], what: str) -> str:
    """The circuit's own spelling of `name`. KiCad puts a slash before a label."""
    if name in names:
        return name
    for each in (each for each in names if name.casefold() in (each.casefold(), each.casefold().lstrip("/"))):
        return each
    raise BadKeyError(f"the circuit has no {what} {name!r}. {suggest(name, names)}")
