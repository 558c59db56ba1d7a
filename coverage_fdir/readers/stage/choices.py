"""What a design may say about its circuit. Whatever it leaves out is found, or guessed. All SI."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Literal

StandInKind = Literal["switch", "nmos", "pmos", "diode", "resistor"]


@dataclass(frozen=True)
class StandIn:
    """What a part is, in place of what the circuit says."""

    kind: StandInKind
    resistance: float | None = None
    drop: float | None = None
    """Of a diode, or of a MOSFET's body diode."""
    closed: bool | None = None
    """Holds a switch, whatever its gate does."""
    between: tuple[str, str] | None = None
    """Its nodes, where they are not the part's own: anode and cathode, or drain and source."""
    name: str = ""
    """Tells apart several that stand in for one part."""


@dataclass(frozen=True)
class NamedLeg:
    """A `Leg`, with None or "" for what is to be read from the circuit."""

    on: tuple[str, ...]
    off: tuple[str, ...] = ()
    inductor: str = ""
    isolate: tuple[str, ...] = ()
    sense: str = ""
    shift: float | None = None
    duty: float | None = None


@dataclass(frozen=True)
class Choices:
    source: str | None = None
    load: str | None = None
    output: str | None = None
    """A node, or two with a comma between."""
    frequency: float | None = None
    legs: tuple[NamedLeg, ...] = ()
    values: Mapping[str, float] = field(default_factory=dict)
    """By part (`L1`), by a part's setting (`C1.Rser`), or by a model's (`main.Ron`)."""
    parameters: Mapping[str, float] = field(default_factory=dict)
    models: Mapping[str, tuple[StandIn, ...]] = field(default_factory=dict)
    """By part. An empty tuple leaves the part out."""
