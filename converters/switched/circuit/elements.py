"""What a circuit is made of. All SI.

An element lies between nodes `a` and `b`. Its current flows from a to b through it, and its voltage is V(a) - V(b).
"""

from dataclasses import dataclass
from typing import Literal, NamedTuple

GROUND = "0"
OFF_RESISTANCE = 1e6


class CircuitError(Exception):
    """A circuit has no solution, or is past a limit of size. The message names the elements and the remedy."""


class Probe(NamedTuple):
    """The voltage of node `name` above node `other`, or the current in the element `name`."""

    kind: Literal["V", "I"]
    name: str
    other: str = GROUND

    def __str__(self) -> str:
        return f"{self.kind}({self.name}{'' if self.other == GROUND else ',' + self.other})"

    @property
    def unit(self) -> str:
        return "V" if self.kind == "V" else "A"


@dataclass(frozen=True)
class Element:
    name: str
    a: str
    b: str


@dataclass(frozen=True)
class Resistor(Element):
    resistance: float


@dataclass(frozen=True)
class Inductor(Element):
    """With `resistance` in series. If it is coupled, its dot is at `a`."""

    inductance: float
    resistance: float = 0.0


@dataclass(frozen=True)
class Capacitor(Element):
    """With `resistance`, its ESR, in series."""

    capacitance: float
    resistance: float = 0.0


@dataclass(frozen=True)
class Switch(Element):
    """A resistance of either of two values. Unless a leg drives it, it stays as `closed` says."""

    resistance: float
    off_resistance: float = OFF_RESISTANCE
    closed: bool = False


@dataclass(frozen=True)
class Diode(Element):
    """With its anode at `a`: `off_resistance` below `drop`, and `resistance` above it, continuous at the knee."""

    drop: float
    resistance: float
    off_resistance: float = OFF_RESISTANCE


@dataclass(frozen=True)
class VoltageSource(Element):
    """V(a) - V(b) = value + gain x the `control` signal + resistance x its current."""

    value: float = 0.0
    resistance: float = 0.0
    control: Probe | None = None
    gain: float = 0.0


@dataclass(frozen=True)
class CurrentSource(Element):
    """Its current is value + gain x the `control` signal + conductance x its voltage."""

    value: float = 0.0
    conductance: float = 0.0
    control: Probe | None = None
    gain: float = 0.0


class Coupling(NamedTuple):
    """The mutual inductance of each pair of `inductors` is `factor` x sqrt(L1 L2). It may be exactly 1."""

    name: str
    inductors: tuple[str, ...]
    factor: float
