"""Which switches one modulator drives, with which inductor, and when."""

import math
from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property

from converters.switched.circuit.elements import GROUND, Capacitor, Diode, Element, Inductor, Switch, VoltageSource
from converters.switched.circuit.stage import Leg
from coverage_fdir.readers.graphs import groups, paths
from coverage_fdir.readers.stage.choices import NamedLeg
from coverage_fdir.readers.stage.gates import Gate
from coverage_fdir.readers.stage.roles import is_wire

_TOGETHER = 2e-3
"""The share of the period within which two edges are one."""
_DEAD_TIME = 0.08
"""The largest share of the period between one switch's opening and its complement's closing."""
_STIFF = 30.0  # Ohm at the switching frequency: a snubber's capacitor has more
_STRAY = 20e-9  # H
_DIGITS = 10  # so that legs which are drawn alike get the very same duty


def gaps(on: Gate, off: Gate) -> tuple[float, float]:
    """The dead times after `on` opens and before it closes, as shares of the period. An overlap is negative."""
    return _wrapped(off.start - on.start - on.width), _wrapped(on.start - off.start - off.width)


def are_complementary(first: Gate, second: Gate) -> bool:
    return max(*map(abs, gaps(first, second)), abs(first.width + second.width - 1) / 2) <= _DEAD_TIME


def are_together(first: Gate, second: Gate) -> bool:
    return max(abs(_wrapped(first.start - second.start)), abs(first.width - second.width)) <= _TOGETHER


def _wrapped(share: float) -> float:
    return (share + 0.5) % 1 - 0.5


@dataclass(frozen=True)
class LegLayout:
    """`clocks` has the gates of the switches that run at `frequency`."""

    elements: Sequence[Element]
    source: Element
    clocks: Mapping[str, Gate]
    frequency: float
    cores: Sequence[tuple[str, ...]]
    """The inductors of each coupling."""

    def find(self) -> list[NamedLeg]:
        """The legs that the gates make, in the order of their switches' names."""
        legs: list[NamedLeg] = []
        for leg in self._cells():
            gate = self.clocks[leg.on[0]]
            for k, other in enumerate(legs):
                if not self._share_a_core(leg.inductor, other.inductor):
                    continue
                if are_together(gate, self.clocks[other.on[0]]):
                    legs[k] = replace(other, on=other.on + leg.on, off=other.off + leg.off)
                    break
                # A rectifier behind a transformer. Two halves of a push-pull have equal widths, and stay two legs.
                unequal = abs(gate.width - self.clocks[other.on[0]].width) > _TOGETHER
                if unequal and not leg.off and are_complementary(gate, self.clocks[other.on[0]]):
                    legs[k] = replace(other, off=other.off + leg.on)
                    break
            else:
                legs.append(leg)
        order = list(self.clocks)
        return sorted(legs, key=lambda leg: order.index(leg.on[0]))

    def timed(self, legs: Sequence[NamedLeg]) -> Iterator[Leg]:
        """The legs with what they leave unsaid. Those with no gate to read are spread evenly over the period."""
        timings = [self._timing(leg) for leg in legs]
        origin = next((start for start, _ in filter(None, timings)), 0.0)
        for number, (leg, timing) in enumerate(zip(legs, timings, strict=True)):
            shift = round(timing[0] - origin, _DIGITS) % 1 if timing else number / len(legs)
            duty = round(timing[1], _DIGITS) if timing else None
            yield Leg(
                leg.on,
                leg.off,
                leg.inductor or self._inductor(leg.on[0]),
                leg.isolate,
                shift if leg.shift is None else leg.shift,
                leg.sense or (leg.on[0] if self._carries_several(leg.on[0]) else ""),
                duty if leg.duty is None else leg.duty,
            )

    def _timing(self, leg: NamedLeg) -> tuple[float, float] | None:
        """The start and the duty. Dead time goes to the off switch, whose diode fills it, and an overlap is shared."""
        if (on := self.clocks.get(leg.on[0])) is None:
            return None
        off = self.clocks.get(leg.off[0]) if leg.off else None
        late, early = (min(gap, 0.0) / 2 for gap in gaps(on, off)) if off and are_complementary(on, off) else (0, 0)
        return on.start - early, on.width + late + early

    def _cells(self) -> Iterator[NamedLeg]:
        """Switches that join the same two rails, or all but, and so must take turns. Nearest to the source first."""
        waiting = sorted(self.clocks, key=self._remoteness)
        while waiting:
            first, gate = waiting[0], self.clocks[waiting[0]]
            cell = [name for name in waiting if self._rails(name) == self._rails(first)]
            on = tuple(name for name in cell if are_together(self.clocks[name], gate))
            off = tuple(name for name in cell if name not in on and are_complementary(self.clocks[name], gate))
            waiting = [name for name in waiting if name not in on + off]
            yield NamedLeg(on, off, self._inductor(first))

    @cached_property
    def _named(self) -> dict[str, Element]:
        return {element.name: element for element in self.elements}

    @cached_property
    def _rail(self) -> dict[str, str]:
        """Nodes with little impedance between them at the switching frequency are one rail."""

        def stiff(element: Element) -> bool:
            if isinstance(element, Capacitor):
                return math.tau * self.frequency * element.capacitance * _STIFF > 1
            return self._conducts(element) or (isinstance(element, VoltageSource) and not element.control)

        return groups((end, e.a if stiff(e) else end) for e in self.elements for end in (e.a, e.b))

    def _conducts(self, element: Element) -> bool:
        if isinstance(element, Switch):
            return element.closed and element.name not in self.clocks
        return element.inductance < _STRAY if isinstance(element, Inductor) else is_wire(element)

    def _rails(self, name: str) -> set[str]:
        return {self._rail[node] for node in (self._named[name].a, self._named[name].b)}

    @cached_property
    def _distances(self) -> list[dict[str, tuple[float, str]]]:
        """From the source's two ends to each node, for direct current. An inductor or a switch counts as 1 Ohm."""
        direct = [e for e in self.elements if not isinstance(e, Capacitor | Diode) and e is not self.source]
        edges = [(e.a, e.b, getattr(e, "resistance", 0.0) if self._conducts(e) else 1.0) for e in direct]
        ends = (self.source.b, self.source.a) if self.source.a == GROUND else (self.source.a, self.source.b)
        return [paths(edges, ends[0], ends), paths(edges, ends[1], ends)]

    def _remoteness(self, switch: str) -> tuple[float, ...]:
        """The switch that charges the inductor is nearer the supply than its complement, or else nearer its return."""
        ends = self._named[switch].a, self._named[switch].b
        return tuple(min(found.get(end, (math.inf, ""))[0] for end in ends) for found in self._distances)

    def _inductor(self, switch: str) -> str:
        """The inductor nearest to the switch's moving end, or ""."""
        still = {node for node, rail in self._rail.items() if rail == self._rail[self.source.a]} | {GROUND}
        edges = [(e.a, e.b, 1.0) for e in self.elements if not isinstance(e, Inductor) or self._conducts(e)]
        ends = self._named[switch].a, self._named[switch].b
        moving = [end for end in ends if end not in still]
        near = paths([*edges, *(("", end, 0.0) for end in moving or ends)], "", still if moving else {GROUND})
        found = [
            (near[end][0], -e.inductance, e.name)
            for e in self.elements
            if isinstance(e, Inductor) and ":" not in e.name
            for end in (e.a, e.b)
            if end in near and end not in (still if moving else {GROUND})
        ]
        return self._largest_in_series(min(found, key=lambda e: (-e[1] < _STRAY, e))[2]) if found else ""

    def _carries_several(self, switch: str) -> bool:
        """Whether two inductors' currents add in it, as in a SEPIC. Its controller then senses it, and neither one."""
        moving = self._rails(switch) - {self._rail[self.source.a], self._rail.get(GROUND)}
        windings = (e for e in self.elements if isinstance(e, Inductor) and not self._conducts(e) and ":" not in e.name)
        return len(moving) == 1 and sum(bool(moving & self._rails(e.name)) for e in windings) > 1

    def _largest_in_series(self, name: str) -> str:
        """A leakage inductance and its winding carry one current, so a bridge's two legs are one phase."""
        meeting = defaultdict(list)
        for element in self.elements:
            for node in (element.a, element.b):
                meeting[node].append(element.name)
        string = groups([(name, name), *((names[0], names[1]) for names in meeting.values() if len(names) == 2)])
        alike = (e for e in self.elements if isinstance(e, Inductor) and string.get(e.name) == string[name])
        return max(alike, key=lambda e: e.inductance).name

    def _share_a_core(self, first: str, second: str) -> bool:
        return first == second or any({first, second} <= set(windings) for windings in self.cores)
