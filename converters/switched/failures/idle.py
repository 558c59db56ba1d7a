"""The parts of a circuit that a fault has left with nothing to do, such as a half bridge whose inductor is open.

Such a piece hangs across the ideal source, stores nothing, is read by nothing, and only leaks. It cannot act on the
rest, nor burn. So configurations that differ only within it have the same dynamics, and need be worked out only once.
"""

from collections.abc import Collection, Sequence
from itertools import product

from converters.switched.circuit.elements import (
    GROUND,
    OFF_RESISTANCE,
    Diode,
    Element,
    Probe,
    Resistor,
    Switch,
    VoltageSource,
)
from converters.switched.circuit.graph import reached
from converters.switched.circuit.stage import Stage
from converters.switched.sharing import shared_cache

_MOST_LEGS = 6


@shared_cache(256)
def working_elements(stage: Stage, probes: tuple[Probe, ...]) -> tuple[Element, ...]:
    """All but the idle ones, if these probes are read and the input is positive."""
    source = stage.named[stage.source]
    probes += tuple(filter(None, (getattr(each, "control", None) for each in stage.elements)))
    if (
        not isinstance(source, VoltageSource)
        or source.resistance
        or source.control
        or Probe("I", source.name) in probes
    ):
        return stage.elements
    links = [
        [("I", each.name), *(("V", node) for node in (each.a, each.b) if node not in (source.a, source.b))]
        for each in stage.elements
    ]
    active = [("I", each.name) for each in stage.elements if not isinstance(each, Resistor | Switch | Diode)]
    read = [(probe.kind, name) for probe in probes for name in (probe.name, probe.other)]
    working = reached(links, [("V", GROUND), *active, *read])
    rest = {each.name: each for each in stage.elements if ("I", each.name) not in working}
    legs = [leg for leg in stage.legs if not rest.keys().isdisjoint((*leg.on, *leg.off))]
    gates = product(*((leg.on, leg.off) for leg in legs))
    if len(legs) > _MOST_LEGS or any(_conducts(rest.values(), closed, source) for closed in gates):
        return stage.elements
    return tuple(each for each in stage.elements if each.name not in rest)


def _conducts(elements: Collection[Element], driven: Sequence[Sequence[str]], source: Element) -> bool:
    """Whether more than a leak can pass from one end of the source to the other, with the switches `driven` closed."""
    ways = [(each.a, each.b) for each in elements if isinstance(each, Diode)]
    for each in elements:
        closed = isinstance(each, Switch) and (each.closed or any(each.name in names for names in driven))
        if closed or getattr(each, "off_resistance", getattr(each, "resistance", 0.0)) < OFF_RESISTANCE:
            ways += [(each.a, each.b), (each.b, each.a)]
    high = {source.a}
    while more := {b for a, b in ways if a in high} - high:
        high |= more
    return source.b in high
