"""Which parts carry a converter's power, and which only drive, sense or belong to another converter.

Current flows in loops. So a part is in the power path if a loop holds both it and a switch, once the gate drives are
set aside, or if a coupling or a controlled source ties it to such a part.
"""

from collections import defaultdict
from collections.abc import Iterable, Mapping
from contextlib import suppress
from functools import cached_property

from converters.switched.circuit.elements import GROUND
from coverage_fdir.errors import InputError
from coverage_fdir.readers.graphs import blocks, groups
from coverage_fdir.readers.spice.cards import fold
from coverage_fdir.readers.spice.waveforms import waveform
from coverage_fdir.readers.stage.parts import NOTHING, Branch, NetlistPart, ring

MAX_PARTS = 500


class Connections:
    def __init__(self, parts: list[NetlistPart]) -> None:
        self.parts = parts
        self.named = {fold(part.name): part for part in parts}
        self.at: dict[str, list[NetlistPart]] = defaultdict(list)
        for part in parts:
            for node in part.nodes:
                self.at[node].append(part)
        self.gates = {part.control[0] for part in parts if part.is_switch and part.control} - {GROUND}

    @cached_property
    def live(self) -> set[str]:
        """The nodes whose voltages the power stage sets, and ground."""
        edges = [(part, branch) for part in self.parts if not self._may_drive(part) for branch in part.branches]
        numbers = blocks([branch for _, branch in edges])
        powered = {n for n, (part, _) in zip(numbers, edges, strict=True) if part.is_switch or part.kind == "L"}
        return {GROUND}.union(*(branch for n, (_, branch) in zip(numbers, edges, strict=True) if n in powered))

    def _may_drive(self, part: NetlistPart) -> bool:
        if part.kind == "V":
            with suppress(InputError):
                if (wave := waveform(part.device)) and wave.pulse:
                    return True
        return part.kind not in "RLCDSMVI" or (part.kind in "CV" and not self.gates.isdisjoint(part.nodes))

    @cached_property
    def edges(self) -> list[tuple[NetlistPart, Branch]]:
        """Every branch outside the gate drives. A controller keeps those of its pins that reach the power stage."""
        inner = [branch for part in self.parts if part.kind in "RCDVBE" for branch in part.branches]
        group = groups([*((gate, gate) for gate in self.gates), *(b for b in inner if self.live.isdisjoint(b))])
        driven = {group[gate] for gate in self.gates - self.live}
        drive = {node for node, root in group.items() if root in driven}
        edges: list[tuple[NetlistPart, Branch]] = []
        for part in self.parts:
            if part.kind != NOTHING:
                kept = [node for branch in part.branches for node in branch if node not in drive]
                edges += [(part, branch) for branch in (part.branches if drive.isdisjoint(part.nodes) else ring(kept))]
        return [(part, (a, b)) for part, (a, b) in edges if a != b]

    def island(self, seeds: Iterable[NetlistPart], joined: Mapping[str, str] | None = None) -> list[NetlistPart]:
        """The power path that holds `seeds`, in the order of `parts`. `joined` maps nodes onto others first."""
        members, joined = set(seeds), joined or {}
        while True:
            before = len(members)
            # A sensed voltage counts as a branch, which brings in whatever sets that voltage.
            edges = [*self.edges, *((part, part.control) for part in members if part.kind in "EG" and part.control)]
            numbers = blocks([(joined.get(a, a), joined.get(b, b)) for _, (a, b) in edges])
            held = {n for n, (part, _) in zip(numbers, edges, strict=True) if part in members}
            members.update(part for n, (part, _) in zip(numbers, edges, strict=True) if n in held)
            for part in self.parts:
                tied = self.ties(part)
                if part in members or (part.kind == "K" and not members.isdisjoint(tied)):
                    members.update([part, *tied] if tied else ())
            if len(members) > MAX_PARTS:
                raise InputError(
                    f"the power path has more than the limit of {MAX_PARTS} parts. "
                    "Replace the vendors' subcircuits in it by simple parts, under converter.models."
                )
            if len(members) == before:
                return [part for part in self.parts if part in members]

    def ties(self, part: NetlistPart) -> list[NetlistPart]:
        """The inductors that a K couples, or the part whose current controls an F or an H."""
        names = part.device.plain[:-1] if part.kind in "KFH" else ()
        return [self.named[key] for key in map(part.device.sibling, names) if key in self.named]
