"""The source and the load, which no netlist marks. These are guesses, and are reported as such."""

import math
import re
from collections.abc import Sequence

from converters.switched.circuit.elements import (
    GROUND,
    Capacitor,
    CurrentSource,
    Element,
    Probe,
    Resistor,
    VoltageSource,
)
from coverage_fdir.errors import InputError
from coverage_fdir.readers.graphs import blocks, groups

_SUPPLY = re.compile(r"(?i)in|src|source|sup|bus")
_LOAD = re.compile(r"(?i)load|^[ri]_?(?:l|o|out)$")
_OUTPUT = re.compile(r"(?i)out|^/?vo$")
_WIRE = 1.0  # Ohm


def is_wire(element: Element) -> bool:
    """Whether it is a small resistance or an ammeter, whose two nodes are much the same."""
    if isinstance(element, VoltageSource):
        return not element.value and not element.control
    return isinstance(element, Resistor) and element.resistance <= _WIRE


def guess_source(elements: Sequence[Element], load: str | None) -> str:
    """The voltage source that is named like an input, or else the largest."""
    supplies = [e for e in elements if isinstance(e, VoltageSource) and e.value and not e.control and e.name != load]
    if not supplies:
        raise InputError("no DC voltage source feeds the power stage. Add one, or name it as converter.source.")
    return max(supplies, key=lambda e: (bool(_SUPPLY.search(e.name)), abs(e.value))).name


def guess_load(elements: Sequence[Element], source: Element, output: str | None) -> str:
    """The resistor, current source or battery that looks most like a load. `output` is a node that it should touch."""
    direct = [e for e in elements if not isinstance(e, Capacitor)]
    numbers = blocks([(e.a, e.b) for e in direct])
    on_dc_loop = {e.name for e, number in zip(direct, numbers, strict=True) if numbers.count(number) > 1}
    wires = [e for e in elements if is_wire(e)]
    capacitors = [e for e in elements if isinstance(e, Capacitor)]

    def merits(load: Element) -> tuple[float, ...]:
        """In order of weight. A sense resistor fails the filter's test, and an ESR has no direct current."""
        near = groups((e.a, e.b) for e in wires if e is not load)
        filtered = groups((e.a, e.b) for e in (*wires, *capacitors) if e is not load)
        return (
            load.name in on_dc_loop,
            output in (load.a, load.b),
            {near.get(n, n) for n in (load.a, load.b)} != {near.get(n, n) for n in (source.a, source.b)},
            filtered.get(load.a, load.a) == filtered.get(load.b, load.b),
            bool(_LOAD.search(load.name.rpartition(".")[2])),
            GROUND in (load.a, load.b),
            bool(_OUTPUT.search(load.a) or _OUTPUT.search(load.b)),
            1 / load.resistance if isinstance(load, Resistor) else math.inf,
        )

    candidates = [e for e in elements if e is not source and ":" not in e.name and _can_load(e)]
    if not candidates:
        raise InputError("the power stage has no load. Add a resistor or a current source across its output.")
    return max(candidates, key=merits).name


def _can_load(element: Element) -> bool:
    if isinstance(element, VoltageSource | CurrentSource):
        return not element.control and (bool(element.value) or isinstance(element, CurrentSource))
    return isinstance(element, Resistor)


def output_across(load: Element, source: Element) -> Probe:
    """The voltage of the load, above ground or the source's return if it touches either."""
    flipped = load.a == GROUND or (load.a == source.b and load.b != GROUND)
    return Probe("V", load.b, load.a) if flipped else Probe("V", load.a, load.b)
