"""Elements as ngspice's own, each with what becomes of it in the three stages of a run."""

import math
from collections.abc import Iterator, Mapping, Sequence
from itertools import combinations

from converters.switched.circuit.elements import (
    GROUND,
    OFF_RESISTANCE,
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
from converters.switched.circuit.graph import islands
from converters.switched.circuit.network import LEAST_RESISTANCE, resistances
from coverage_fdir.reporting.spice.syntax import Logic, SpiceNames, all_of, choose, number, quoted, scaled, staged, when

Stages = Sequence[Sequence[Element]]
"""The elements before the fault, until it is handled, and from then on."""


class Wiring:
    """One circuit, whose names all carry `tag`. Fill in its tables and ask for its probes before its `lines`.

    A name in the netlist is a role, an underscore and the user's word, so that no two can be the same.
    """

    def __init__(
        self, stages: Stages, couplings: Sequence[Coupling], stored: Mapping[str, float], tag: str = ""
    ) -> None:
        self._stages = [{element.name: element for element in stage} for stage in stages]
        self._couplings, self._stored, self._tag = couplings, stored, tag
        self._nodes, self._names = SpiceNames(), SpiceNames()
        self._metered: set[str] = set()
        self.closed: dict[str, Logic] = {}
        """When a switch is told to close, if it is driven."""
        self.intact: dict[str, Logic] = {}
        """When an element is there at all, if something other than the stage decides that."""
        self.values: dict[str, str] = {}
        """A source's value in place of its own, or a voltage in series with an inductor."""

    def node(self, name: str) -> str:
        return name if name == GROUND else f"n{self._tag}_{self._nodes[name]}"

    def _word(self, role: str, name: str) -> str:
        return f"{role}{self._tag}_{self._names[name]}"

    def probe(self, probe: Probe) -> str:
        """What a fault has removed reads zero."""
        if probe.kind == "I":
            self._metered.add(probe.name)
            return f"i({self._word('Vi', probe.name)})" if any(probe.name in each for each in self._stages) else "0"
        there = {node for stage in self._stages for each in stage.values() for node in (each.a, each.b)} - {GROUND}
        a, b = (f"v({self.node(each)})" if each in there else "0" for each in (probe.name, probe.other))
        return a if b == "0" else f"({a} - {b})"

    def mutual(self, first: str, second: str, stage: int = 0) -> float:
        """The inductance between two windings, or of one."""
        pair = [self._stages[stage].get(name) for name in (first, second)]
        factor = next((each.factor for each in self._couplings if {first, second} <= set(each.inductors)), 0.0)
        own = [each.inductance if isinstance(each, Inductor) else 0.0 for each in pair]
        return (1.0 if first == second else factor) * math.sqrt(math.prod(own))

    def lines(self) -> Iterator[str]:
        elements = {name: each for stage in reversed(self._stages) for name, each in stage.items()}
        windings = [name for name, each in elements.items() if isinstance(each, Inductor)]
        for each in elements.values():
            if isinstance(each, VoltageSource | CurrentSource) and each.control:
                self.probe(each.control)
        drifts = list(self._drifts(windings))
        for element in elements.values():
            yield f"* {quoted(element.name)}"
            yield from self._branch(element)
        yield from drifts
        for count, (first, second) in enumerate(combinations(windings, 2)):
            if mutual := self.mutual(first, second):
                factor = mutual / math.sqrt(self.mutual(first, first) * self.mutual(second, second))
                yield f"K{self._tag}_{count} {self._word('L', first)} {self._word('L', second)} {number(factor)}"
        for node in map(self.node, islands(list(elements.values()))):
            yield f"Rfloat{node} {node} 0 {number(OFF_RESISTANCE)}"

    def _drifts(self, windings: Sequence[str]) -> Iterator[str]:
        """A change of inductance is a voltage in series, so that the current carries over."""
        for driver in windings:
            rate, changed = self._word("rate", driver), False
            for name in windings:
                own = [self.mutual(name, driver, stage) for stage in range(3)]
                if any(changes := [(each or own[0]) - own[0] for each in own]):
                    factor = staged(each / self.mutual(driver, driver) for each in changes)
                    self.values[name], changed = scaled(f"v({rate})", factor, self.values.get(name, 0.0)), True
            if changed:
                yield f"B{rate} 0 {rate} I = {self.probe(Probe('I', driver))}"
                yield f"L{rate} {rate} 0 {number(self.mutual(driver, driver))} IC={number(self._stored[driver])}"

    def _branch(self, element: Element) -> Iterator[str]:
        """An ammeter, and then the element behind a contact, beside the resistor that a fault makes of it."""
        name, a, b = element.name, self.node(element.a), self.node(element.b)
        if name in self._metered:
            yield f"{self._word('Vi', name)} {a} {(a := self._word('i', name))} 0"
        forms = [stage.get(name) for stage in self._stages]
        kept = [each if each and type(each) is type(element) and each.b == element.b else None for each in forms]
        intact = self.intact.get(name, True)
        for count, each in enumerate(dict.fromkeys(each for each in forms if each not in kept)):
            if isinstance(each, Resistor) and each.resistance < OFF_RESISTANCE:
                closed = all_of(when(form == each for form in forms), intact)
                yield from _switch(self._word(f"fault{count}", name), a, b, closed, each.resistance, 1e12)
        there, forms_kept = all_of(when(map(bool, kept)), intact), [each or element for each in kept]
        if isinstance(element, Switch):
            yield from self._switches(element, kept, a, b, there)
            return
        if there is not True:
            yield from _switch(self._word("cut", name), a, (a := self._word("c", name)), there)
        if isinstance(element, Diode):
            yield f"{self._word('B', name)} {a} {b} I = {staged(_diode(each, f'v({a}, {b})') for each in forms_kept)}"
            return
        ohms = [getattr(each, "resistance", 0.0) for each in forms_kept]
        if any(ohms) or isinstance(element, Resistor):
            end = b if isinstance(element, Resistor) else self._word("r", name)
            yield _resistor(self._word("", name), a, (a := end), [each or LEAST_RESISTANCE for each in ohms])
        yield from self._core(element, forms_kept, a, b)

    def _switches(self, switch: Switch, forms: Sequence[Element | None], a: str, b: str, there: Logic) -> Iterator[str]:
        """One for each on resistance that it has."""
        closed = all_of(self.closed.get(switch.name, switch.closed), there)
        found = [resistances(each if isinstance(each, Switch) else switch) for each in forms]
        for count, (on, off) in enumerate(dict.fromkeys(found)):
            active = all_of(closed, when(each == (on, off) for each in found))
            yield from _switch(self._word(f"gate{count or ''}", switch.name), a, b, active, on, 1e12 if count else off)

    def _core(self, element: Element, forms: Sequence[Element], a: str, b: str) -> Iterator[str]:
        name, start = element.name, f"IC={number(self._stored.get(element.name, 0.0))}"
        if isinstance(element, Inductor):
            if name in self.values:
                yield f"{self._word('B', name)} {a} {(a := self._word('l', name))} V = {self.values[name]}"
            yield f"{self._word('L', name)} {a} {b} {number(element.inductance)} {start}"
        elif isinstance(element, Capacitor):
            # A change of capacitance is a current beside it, so that the voltage carries over.
            changes = [each.capacitance / element.capacitance - 1 for each in forms if isinstance(each, Capacitor)]
            if any(changes):
                yield f"{self._word('B', name)} {a} {b} I = {staged(changes)} * i({self._word('Vc', name)})"
                yield f"{self._word('Vc', name)} {a} {(a := self._word('q', name))} 0"
            yield f"{self._word('C', name)} {a} {b} {number(element.capacitance)} {start}"
        elif isinstance(element, VoltageSource | CurrentSource):
            own = scaled(self.probe(element.control) if element.control else "0", element.gain, element.value)
            if isinstance(element, CurrentSource):
                own = scaled(f"v({a}, {b})", element.conductance, own)
            kind = "V" if isinstance(element, VoltageSource) else "I"
            yield f"{self._word('B', name)} {a} {b} {kind} = {self.values.get(name, own)}"


def _switch(
    word: str, a: str, b: str, closed: Logic, on: float = LEAST_RESISTANCE, off: float = OFF_RESISTANCE
) -> Iterator[str]:
    if isinstance(closed, bool):
        yield f"R{word} {a} {b} {number(on if closed else off)}"
    else:
        yield f"B{word} {word} 0 V = {choose(closed, 1, -1)}"
        yield f"S{word} {a} {b} {word} 0 model{word}"
        yield f".model model{word} sw(vt=0 ron={number(on)} roff={number(off)})"


def _resistor(word: str, a: str, b: str, ohms: Sequence[float]) -> str:
    if len(set(ohms)) == 1:
        return f"R{word} {a} {b} {number(ohms[0])}"
    return f"Br{word} {a} {b} I = v({a}, {b}) / {staged(ohms)}"


def _diode(diode: Element, volts: str) -> str:
    assert isinstance(diode, Diode)
    on, off = resistances(diode)
    return f"{volts} / {number(off)} + max({volts} - {number(diode.drop)}, 0) * {number(1 / on - 1 / off)}"
