"""What a built-in topology draws one phase with, and the stage that N such phases make."""

from collections import defaultdict
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from typing import NamedTuple

from converters.averaged.circuit import PhaseValues
from converters.averaged.topology import AveragedTopology
from converters.switched.circuit.elements import (
    GROUND,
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
from converters.switched.circuit.stage import Leg, Stage, Supply

BUS, OUTPUT = "in", "out"


class Key(NamedTuple):
    """A value that only some topologies have. One with no default is required, and above zero."""

    unit: str
    default: float | None = None
    signed: bool = False


class Bank(NamedTuple):
    """Identical capacitors, each of these values."""

    part: str
    number: int
    capacitance: float
    esr: float = 0.0


@dataclass(frozen=True)
class Topology:
    name: str
    draw: Callable[["PhaseDrawing"], None]
    keys: Mapping[str, Key] = field(default_factory=dict)
    synchronous: bool = True
    """Whether its rectifiers are switches unless the design says otherwise."""
    polarity: int = 1
    averaged: AveragedTopology | None = None
    """Its model by state-space averaging, if it has one."""


@dataclass(frozen=True, kw_only=True)
class Values:
    """All SI. An isolation switch, a fuse or a clamp is there only if its values are."""

    frequency: float
    phases: tuple[PhaseValues, ...]
    extras: tuple[Mapping[str, float], ...]
    """The topology's own keys, for each phase."""
    synchronous: bool
    banks: tuple[Bank, ...]
    input_banks: tuple[Bank, ...] = ()
    body_diode: tuple[float, float] | None = None
    """Its drop and its resistance."""
    source_resistance: float = 0.0
    source_inductance: float = 0.0
    coupling: float = 0.0
    input_switch: float | None = None
    output_switch: float | None = None
    fuse: float | None = None
    """These three are resistances."""
    output_clamp: tuple[float, float] | None = None
    """Its voltage and its resistance."""


class Drawing:
    """The elements so far, and the references of each part."""

    def __init__(self) -> None:
        self.elements: list[Element] = []
        self.parts: dict[str, list[str]] = defaultdict(list)
        self.legs: list[Leg] = []
        self.couplings: list[Coupling] = []
        self.supplies: list[Supply] = []

    def add(self, part: str, element: Element) -> str:
        self.elements.append(element)
        if part:
            self.parts[part].append(element.name)
        return element.name


class PhaseDrawing:
    """Draws between `input`, `output` and ground. Every name and node that it is given gets the phase's number."""

    def __init__(self, drawing: Drawing, values: Values, number: int) -> None:
        self._drawing, self._shared, self._suffix = drawing, values, str(number + 1)
        self.values, self.extra = values.phases[number], values.extras[number]
        self.input, self.output, self._shift = BUS, OUTPUT, number / len(values.phases)
        self._isolate: list[str] = []
        if values.fuse is not None:
            self.input = self.node("fused")
            self.resistor("F", "fuse", BUS, self.input, values.fuse)
        if values.input_switch is not None:
            before, self.input = self.input, self.node("p")
            self._guard("SI", before, self.input, values.input_switch)
        if values.output_switch is not None:
            self.output = self.node("q")
            self._guard("SO", self.output, OUTPUT, values.output_switch)

    def _guard(self, name: str, a: str, b: str, resistance: float) -> None:
        self._isolate.append(
            self._drawing.add("isolation_switch", Switch(self.node(name), a, b, resistance, closed=True))
        )

    def node(self, name: str) -> str:
        return name + self._suffix

    def resistor(self, name: str, part: str, a: str, b: str, resistance: float) -> str:
        return self._drawing.add(part, Resistor(self.node(name), a, b, resistance))

    def capacitor(self, name: str, part: str, a: str, b: str, capacitance: float, esr: float = 0.0) -> str:
        return self._drawing.add(part, Capacitor(self.node(name), a, b, capacitance, esr))

    def winding(self, name: str, part: str, dot: str, other: str, inductance: float, resistance: float = 0.0) -> str:
        return self._drawing.add(part, Inductor(self.node(name), dot, other, inductance, resistance))

    def inductor(self, a: str, b: str) -> str:
        """The phase's own."""
        return self.winding("L", "inductor", a, b, self.values.inductance, self.values.inductor_resistance)

    def couple(self, factor: float, *windings: str) -> None:
        self._drawing.couplings.append(Coupling(self.node("K"), windings, factor))

    def diode(self, name: str, part: str, anode: str, cathode: str, drop: float, resistance: float) -> str:
        return self._drawing.add(part, Diode(self.node(name), anode, cathode, drop, resistance))

    def switch(self, tag: str, part: str, drain: str, source: str, resistance: float | None = None) -> tuple[str]:
        """A MOSFET, with its body diode."""
        ohms = self.values.switch_resistance if resistance is None else resistance
        name = self._drawing.add(part, Switch(self.node(f"S{tag}"), drain, source, ohms))
        if self._shared.body_diode:
            self.diode(f"D{tag}", "", source, drain, *self._shared.body_diode)
        return (name,)

    def rectifier(self, tag: str, part: str, anode: str, cathode: str, diode: str = "diode") -> tuple[str, ...]:
        """A switch called `part` or a diode called `diode`. Gives the switches that have to be driven."""
        if self._shared.synchronous:
            return self.switch(tag, part, cathode, anode, self.values.rectifier_resistance)
        self.diode(f"D{tag}", diode, anode, cathode, self.values.rectifier_drop, self.values.rectifier_resistance)
        return ()

    def drive(self, leg: Leg) -> None:
        self._drawing.legs.append(leg._replace(isolate=tuple(self._isolate), shift=self._shift))

    def own_loop(self, node: str, current: str, offset: float) -> None:
        """Give the leg drawn last a controller of its own."""
        legs = (len(self._drawing.legs) - 1,)
        self._drawing.supplies.append(Supply(legs, Probe("V", node), Probe("I", current), offset))


def draw(topology: Topology, values: Values) -> tuple[Stage, dict[str, tuple[str, ...]]]:
    """The stage, and the references of each of its parts."""
    drawing, terminal = Drawing(), "src" if values.source_inductance else BUS
    drawing.add("", VoltageSource("Vin", terminal, GROUND, resistance=values.source_resistance))
    if values.source_inductance:
        drawing.add("", Inductor("Lin", terminal, BUS, values.source_inductance))
    for number in range(len(values.phases)):
        topology.draw(PhaseDrawing(drawing, values, number))
    if values.coupling:
        drawing.couplings.append(Coupling("K", tuple(drawing.parts["inductor"]), values.coupling))
    for prefix, node, banks in (("Cin", BUS, values.input_banks), ("C", OUTPUT, values.banks)):
        for number, bank in enumerate((each for each in banks for _ in range(each.number)), 1):
            drawing.add(bank.part, Capacitor(f"{prefix}{number}", node, GROUND, bank.capacitance, bank.esr))
    if values.output_clamp:
        anode, cathode = (OUTPUT, GROUND)[:: topology.polarity]
        drawing.add("output_clamp", Diode("Dclamp", anode, cathode, *values.output_clamp))
    drawing.add("", CurrentSource("Iload", OUTPUT, GROUND))
    stage = Stage(
        tuple(drawing.elements),
        tuple(drawing.legs),
        values.frequency,
        source="Vin",
        load="Iload",
        output=Probe("V", OUTPUT),
        couplings=tuple(drawing.couplings),
        supplies=tuple(drawing.supplies),
        bus=Probe("V", BUS),
    )
    return stage, {part: tuple(references) for part, references in drawing.parts.items()}
