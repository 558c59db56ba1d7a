"""A power stage: its elements, and which of them the controller drives, feeds and senses."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple

from converters.switched.circuit.elements import GROUND, Coupling, Element, Probe


class Leg(NamedTuple):
    """The switches that one modulator drives. Legs that share an inductor are one phase, and are isolated together."""

    on: tuple[str, ...]
    """Closed for the duty ratio."""
    off: tuple[str, ...] = ()
    """Closed for the rest of the period."""
    inductor: str = ""
    """Its current is the phase current."""
    isolate: tuple[str, ...] = ()
    """Closed until the phase is isolated."""
    shift: float = 0.0
    """Where in the period its clock comes, from 0 to 1."""
    sense: str = ""
    """The element whose current the modulator senses, if it is not the inductor."""
    duty: float | None = None
    """Its duty ratio in open loop, where the circuit itself gives one."""
    offset: float = 0.0
    """It starts to switch only once the command is this many ramps up, as the boost leg of a buck-boost does."""
    may_stay_on: bool = False
    """Whether it is exempt from the controller's greatest duty ratio."""


class Supply(NamedTuple):
    """One of several supplies, each with its own loop: its legs by number, and its own voltage and current."""

    legs: tuple[int, ...]
    voltage: Probe
    current: Probe
    offset: float = 0.0
    """How far its set-point is above the others'."""


@dataclass(frozen=True)
class Stage:
    """`source` and `load` name the elements that the inputs set, and `output` is the voltage that is regulated."""

    elements: tuple[Element, ...]
    legs: tuple[Leg, ...]
    frequency: float
    source: str
    load: str
    output: Probe
    couplings: tuple[Coupling, ...] = ()
    supplies: tuple[Supply, ...] = ()
    """Empty where one loop drives every leg."""
    bus: Probe | None = None
    """The input as the legs and feed-forward see it, if the source has an impedance before it."""
    unmodelled_pins: tuple[tuple[str, str], ...] = ()
    """Each node that is on a pin which nothing models, with the name of the part that has the pin."""

    def __hash__(self) -> int:
        return self._hash

    @cached_property
    def _hash(self) -> int:
        """Kept, as several caches are looked up by stage."""
        return hash((self.elements, self.legs))

    @cached_property
    def named(self) -> dict[str, Element]:
        return {element.name: element for element in self.elements}

    @cached_property
    def bare(self) -> "Stage":
        """With only what a regulator knows of it."""
        return replace(self, elements=(self.named[self.source],), couplings=())

    @cached_property
    def nodes(self) -> tuple[str, ...]:
        """Every node but ground."""
        ends = (node for element in self.elements for node in (element.a, element.b))
        return tuple(node for node in dict.fromkeys(ends) if node != GROUND)
