"""Which parts are interchangeable, and which configurations are the same but for names.

The circuit is a graph of elements, nodes, legs and sensors. Each vertex is coloured by what it is and how it has
failed, at which size, and then by its neighbours' colours until nothing changes (Weisfeiler and Leman's refinement).
A leg's place in the period is left out. The first of a kind always fails first, so the survivors that stand for the
others are neighbours in the period, which gives the most ripple.
"""

from collections import defaultdict
from collections.abc import Hashable, Mapping
from threading import Lock
from types import MappingProxyType

from converters.switched.circuit.elements import GROUND, Capacitor, Inductor, Probe, Resistor, Switch
from converters.switched.circuit.stage import Leg
from converters.switched.failures.hardware import Hardware, HardwareState
from converters.switched.settings import DEFAULT_SETTINGS, CircuitSettings
from converters.switched.sharing import shared_cache

Vertex = tuple[str, Hashable]
Graph = tuple[tuple[Vertex, int, tuple[tuple[str, Vertex], ...]], ...]
"""Each vertex, with the number of its label and its edges."""

_NUMBERING = Lock()


class Symmetry:
    """Of one design's hardware. It remembers which configuration of each kind it met first."""

    def __init__(self, hardware: Hardware, settings: CircuitSettings = DEFAULT_SETTINGS) -> None:
        self._colourings = _shared_colourings(_GraphBuilder(hardware, settings.twin_digits).graph())
        self._firsts: dict[Hashable, HardwareState] = {}

    def colours(self, configuration: HardwareState) -> Mapping[Vertex, int]:
        """Equal for the ("part", reference) or the ("phase", number) that are interchangeable."""
        return self._colourings.of_vertices(configuration)

    def canonical(self, configuration: HardwareState) -> HardwareState:
        """The first configuration met that is the same as this one."""
        signature = self._colourings.of_whole(configuration), configuration.gains, configuration.load
        return self._firsts.setdefault(signature, configuration)


class _GraphBuilder:
    """Draws the healthy hardware. Values count as equal if they agree to so many `digits`."""

    def __init__(self, hardware: Hardware, digits: int) -> None:
        self._hardware, self._digits = hardware, digits
        self._labels: dict[Vertex, Hashable] = {("node", GROUND): GROUND}
        self._edges: dict[Vertex, list[tuple[str, Vertex]]] = defaultdict(list)
        self._add_elements()
        self._add_phases()
        self._add_watchers()
        for fuse in hardware.fuses:
            self._labels["part", fuse.reference] = (self._labels["part", fuse.reference], fuse.i2t, fuse.rating)
        for reference, part in hardware.part_of.items():
            self._labels["part", reference] = (self._labels.get(("part", reference)), part.name)

    def graph(self) -> Graph:
        """Its labels are numbered, so it says only which values are equal, and outlasts a change in them."""
        numbers: dict[Hashable, int] = {}
        graph = []
        for vertex in dict.fromkeys([*self._labels, *self._edges]):
            label = numbers.setdefault((vertex[0], self._labels.get(vertex)), len(numbers))
            graph.append((vertex, label, tuple(self._edges[vertex])))
        return tuple(graph)

    def _add_elements(self) -> None:
        stage = self._hardware.stage
        coupled = {name for coupling in stage.couplings for name in coupling.inductors}
        for element in stage.elements:
            vertex = "part", element.name
            numbers = (value for value in vars(element).values() if isinstance(value, int | float))
            values = tuple(f"{value:.{self._digits}g}" for value in numbers)
            self._labels[vertex] = (type(element).__name__, values, element.name in self._hardware.isolable)
            either_way = isinstance(element, Resistor | Capacitor | Switch | Inductor) and element.name not in coupled
            self._join(vertex, "a", ("node", element.a))
            self._join(vertex, "a" if either_way else "b", ("node", element.b))
            control = getattr(element, "control", None)
            if control:
                self._watch(vertex, control)
        for coupling in stage.couplings:
            self._labels["coupling", coupling.name] = coupling.factor
            for name in coupling.inductors:
                self._join(("coupling", coupling.name), "winding", ("part", name))

    def _add_phases(self) -> None:
        hardware, stage = self._hardware, self._hardware.stage
        for phase, legs in enumerate(hardware.phases):
            for number in legs:
                self._join(("phase", phase), "leg", ("leg", number))
                self._add_leg(("leg", number), stage.legs[number])
        for number, supply in enumerate(stage.supplies):
            self._labels["supply", number] = supply.offset
            for leg in supply.legs:
                self._join(("supply", number), "leg", ("leg", leg))
        for reference, phase in hardware.phase_of.items():
            self._join(("phase", phase), "member", ("part", reference))

    def _add_leg(self, vertex: Vertex, leg: Leg) -> None:
        self._labels[vertex] = (leg.duty and round(leg.duty, self._digits), leg.offset, leg.may_stay_on)
        roles = {"on": leg.on, "off": leg.off, "isolate": leg.isolate, "inductor": [leg.inductor], "sense": [leg.sense]}
        for role, names in roles.items():
            for name in filter(None, names):
                self._join(vertex, role, ("part", name))

    def _add_watchers(self) -> None:
        """Whatever is singled out by name has no twin."""
        hardware, stage = self._hardware, self._hardware.stage
        ports = [("source", Probe("I", stage.source)), ("load", Probe("I", stage.load)), ("output", stage.output)]
        limited = [(signal.quantity, signal.reads) for signal in hardware.limited if isinstance(signal.reads, Probe)]
        for name, probe in (*ports, *limited):
            self._labels["watch", (name, probe)] = name
            self._watch(("watch", (name, probe)), probe)
        for channel in hardware.channels:
            self._labels["part", channel.reference] = channel.detector.name
            self._watch(("part", channel.reference), channel.probe)

    def _join(self, one: Vertex, role: str, other: Vertex) -> None:
        self._edges[one].append((role, other))
        self._edges[other].append((role, one))

    def _watch(self, watcher: Vertex, probe: Probe) -> None:
        self._join(watcher, "reads", ("node" if probe.kind == "V" else "part", probe.name))
        self._join(watcher, "against", ("node", probe.other))


class _Colourings:
    """The colours of one graph in each configuration. Each is worked out once."""

    def __init__(self, graph: Graph) -> None:
        self._graph, self._palette = graph, dict[Hashable, int]()
        self._known: dict[Hashable, tuple[dict[Vertex, int], int]] = {}

    def of_vertices(self, configuration: HardwareState) -> Mapping[Vertex, int]:
        return MappingProxyType(self._coloured(configuration)[0])

    def of_whole(self, configuration: HardwareState) -> int:
        """Equal for configurations that are the same but for names."""
        return self._coloured(configuration)[1]

    def _coloured(self, configuration: HardwareState) -> tuple[dict[Vertex, int], int]:
        faults = configuration.faults, configuration.sizes
        key = faults, configuration.isolated, configuration.removed, configuration.retrimmed
        if key not in self._known:
            with _NUMBERING:
                colours = self._refined(configuration)
                whole = self._palette.setdefault(("whole", *sorted(colours.values())), len(self._palette))
            self._known[key] = colours, whole
        return self._known[key]

    def _refined(self, configuration: HardwareState) -> dict[Vertex, int]:
        marks: dict[Vertex, Hashable] = {("part", name): effects for name, effects in configuration.faults}
        for name, effect, size in configuration.sizes:
            marks["part", name] = (marks.get(("part", name)), effect, size)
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


_shared_colourings = shared_cache(2)(_Colourings)
