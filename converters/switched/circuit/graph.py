"""What follows from how a circuit is connected, whatever its values."""

from collections import Counter, defaultdict
from collections.abc import Collection, Hashable, Iterable, Sequence
from typing import TypeVar

from converters.switched.circuit.elements import GROUND, CurrentSource, Element
from converters.switched.circuit.stage import Stage

T = TypeVar("T", bound=Hashable)


def reached(links: Iterable[Collection[T]], starts: Iterable[T]) -> set[T]:
    """All that can be reached from `starts`, where each link joins its members."""
    touching = defaultdict(list)
    for link in links:
        for member in link:
            touching[member].append(link)
    found = set(waiting := list(starts))
    while waiting:
        new = {member for link in touching[waiting.pop()] for member in link} - found
        found |= new
        waiting += new
    return found


def ends(elements: Iterable[Element]) -> set[str]:
    """The nodes that these elements are on."""
    return {node for element in elements for node in (element.a, element.b)}


def islands(elements: Sequence[Element]) -> list[str]:
    """One node of each piece that has no path to ground but through an ideal current source."""
    links = [(each.a, each.b) for each in elements if not isinstance(each, CurrentSource) or each.conductance]
    anchored, found = reached(links, [GROUND]), []
    for node in (node for each in elements for node in (each.b, each.a)):
        if node not in anchored:
            found.append(node)
            anchored |= reached(links, [node])
    return found


def phases(stage: Stage) -> list[tuple[int, ...]]:
    """The legs of each phase, by number."""
    found = defaultdict(list)
    for number, leg in enumerate(stage.legs):
        found[leg.inductor or number].append(number)
    return [tuple(legs) for legs in found.values()]


def phase_elements(stage: Stage) -> list[frozenset[str]]:
    """For each phase, the elements that its legs name, and those joined to them by nodes that are its alone."""
    named = [
        {name for leg in legs for name in (*leg.on, *leg.off, *leg.isolate, leg.inductor, leg.sense) if name}
        for legs in ([stage.legs[number] for number in phase] for phase in phases(stage))
    ]
    terminals = [{node for name in names for node in (stage.named[name].a, stage.named[name].b)} for names in named]
    ports = [stage.named[stage.source], stage.named[stage.load]]
    shared = {node for node, count in Counter(node for each in terminals for node in each).items() if count > 1}
    shared |= {GROUND, stage.output.name, stage.output.other, *(node for port in ports for node in (port.a, port.b))}
    if stage.bus:
        shared.add(stage.bus.name)
    links: list[list[tuple[str, str]]] = [
        [("element", each.name), *(("node", node) for node in (each.a, each.b) if node not in shared)]
        for each in stage.elements
    ]
    for coupling in stage.couplings:
        if sum(not names.isdisjoint(coupling.inductors) for names in named) <= 1:
            links.append([("element", name) for name in coupling.inductors])
    flooded = [
        {name for kind, name in reached(links, (("element", name) for name in names)) if kind == "element"}
        for names in named
    ]
    claims = Counter(name for names in flooded for name in names)
    return [
        frozenset(own | {name for name in names if claims[name] == 1})
        for own, names in zip(named, flooded, strict=True)
    ]
