"""Which parts are interchangeable, and which configurations are the same but for names.

The circuit is a graph of elements, nodes, legs and sensors. Each vertex is coloured by what it is and how it has
failed, and then again by its neighbours' colours until nothing changes (Weisfeiler and Leman's refinement).
A leg's place in the period is left out. The first of a kind always fails first, so the survivors that stand for the
others are neighbours in the period, which gives the most ripple.
"""

from collections import defaultdict
from collections.abc import Hashable
from functools import lru_cache
from threading import Lock

from converters.switched.circuit.elements import GROUND, Capacitor, Inductor, Probe, Resistor, Switch
from converters.switched.failures.hardware import Hardware, HardwareState

Vertex = tuple[str, Hashable]
Graph = tuple[tuple[Vertex, int, tuple[tuple[str, Vertex], ...]], ...]
"""Each vertex, with the number of its label and its edges."""

_NUMBERING = Lock()


class Symmetry:
    def __init__(self, hardware: Hardware) -> None:
        stage = hardware.stage
        self._labels: dict[Vertex, Hashable] = {("node", GROUND): GROUND}
        self._edges: dict[Vertex, list[tuple[str, Vertex]]] = defaultdict(list)
        self._firsts: dict[Hashable, HardwareState] = {}
        coupled = {name for coupling in stage.couplings for name in coupling.inductors}
        for each in stage.elements:
            values = tuple(f"{value:.6g}" for value in vars(each).values() if isinstance(value, int | float))
            self._labels["part", each.name] = (type(each).__name__, values, each.name in hardware.isolable)
            either_way = isinstance(each, Resistor | Capacitor | Switch | Inductor) and each.name not in coupled
            self._join(("part", each.name), "a", ("node", each.a))
            self._join(("part", each.name), "a" if either_way else "b", ("node", each.b))
            if control := getattr(each, "control", None):
                self._watch(("part", each.name), control)
        for coupling in stage.couplings:
            self._labels["coupling", coupling.name] = coupling.factor
            for name in coupling.inductors:
                self._join(("coupling", coupling.name), "winding", ("part", name))
        for phase, legs in enumerate(hardware.phases):
            for number in legs:
                leg = stage.legs[number]
                self._labels["leg", number] = (leg.duty and round(leg.duty, 6), leg.offset, leg.may_stay_on)
                self._join(("phase", phase), "leg", ("leg", number))
                roles = {
                    "on": leg.on,
                    "off": leg.off,
                    "isolate": leg.isolate,
                    "inductor": [leg.inductor],
                    "sense": [leg.sense],
                }
                for role, names in roles.items():
                    for name in filter(None, names):
                        self._join(("leg", number), role, ("part", name))
        for number, supply in enumerate(stage.supplies):
            self._labels["supply", number] = supply.offset
            for leg_number in supply.legs:
                self._join(("supply", number), "leg", ("leg", leg_number))
        for reference, phase in hardware.phase_of.items():
            self._join(("phase", phase), "member", ("part", reference))
        # Whatever is singled out by name has no twin.
        ports = [("source", Probe("I", stage.source)), ("load", Probe("I", stage.load)), ("output", stage.output)]
        limited = [(signal.quantity, signal.reads) for signal in hardware.limited if isinstance(signal.reads, Probe)]
        for name, probe in (*ports, *limited):
            self._labels["watch", (name, probe)] = name
            self._watch(("watch", (name, probe)), probe)
        for channel in hardware.channels:
            self._labels["part", channel.reference] = channel.detector.name
            self._watch(("part", channel.reference), channel.probe)
        for fuse in hardware.fuses:
            self._labels["part", fuse.reference] = (self._labels["part", fuse.reference], fuse[1:])
        for reference, part in hardware.part_of.items():
            self._labels["part", reference] = (self._labels.get(("part", reference)), part.name)
        vertices, numbers = dict.fromkeys([*self._labels, *self._edges]), dict[Hashable, int]()
        labels = {v: numbers.setdefault((v[0], self._labels.get(v)), len(numbers)) for v in vertices}
        self._colourings = _colourings(tuple((v, label, tuple(self._edges[v])) for v, label in labels.items()))

    def _join(self, one: Vertex, role: str, other: Vertex) -> None:
        self._edges[one].append((role, other))
        self._edges[other].append((role, one))

    def _watch(self, watcher: Vertex, probe: Probe) -> None:
        self._join(watcher, "reads", ("node" if probe.kind == "V" else "part", probe.name))
        self._join(watcher, "against", ("node", probe.other))

    def colours(self, configuration: HardwareState) -> dict[Vertex, int]:
        """Equal for the ("part", reference) or the ("phase", number) that are interchangeable."""
        return self._colourings[configuration][0]

    def canonical(self, configuration: HardwareState) -> HardwareState:
        """The first configuration met that is the same as this one."""
        signature = self._colourings[configuration][1], configuration.gains, configuration.load
        return self._firsts.setdefault(signature, configuration)


class _Colourings:
    """By configuration: the colour of each vertex, and one for the whole graph."""

    def __init__(self, graph: Graph) -> None:
        self._graph, self._palette = graph, dict[Hashable, int]()
        self._known: dict[Hashable, tuple[dict[Vertex, int], int]] = {}

    def __getitem__(self, configuration: HardwareState) -> tuple[dict[Vertex, int], int]:
        key = configuration.faults, configuration.isolated, configuration.removed, configuration.retrimmed
        if key not in self._known:
            with _NUMBERING:
                colours = self._refined(configuration)
                whole = self._palette.setdefault(("whole", *sorted(colours.values())), len(self._palette))
            self._known[key] = colours, whole
        return self._known[key]

    def _refined(self, configuration: HardwareState) -> dict[Vertex, int]:
        marks: dict[Vertex, Hashable] = {("part", name): effects for name, effects in configuration.faults}
        marks |= {("part", name): "removed" for name in configuration.removed}
        for phase in configuration.isolated | configuration.retrimmed:
            marks["phase", phase] = (phase in configuration.isolated, phase in configuration.retrimmed)
        palette, graph = self._palette, self._graph
        colours = {v: palette.setdefault(("alone", label, marks.get(v)), len(palette)) for v, label, _ in graph}
        while True:
            finer = {
                v: palette.setdefault((colours[v], *sorted((role, colours[to]) for role, to in edges)), len(palette))
                for v, _, edges in graph
            }
            if len(set(finer.values())) == len(set(colours.values())):
                return finer
            colours = finer


_colourings = lru_cache(2)(_Colourings)  # a graph says which values are equal, so it outlasts a change in them
