"""A switch on its own, single or made of two. It has failed once the whole shows any mode."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass

from converters.base import Conditions, Converter, Stress
from converters.faults import Fault, Lost, Outcome, fatal
from converters.structures import Structure

PART = "switch"


@dataclass(frozen=True, eq=False)
class RedundantSwitch(Converter[int]):
    """A configuration is the number of sound switches."""

    structure: Structure | None
    modes: Mapping[str, float]
    """The share of each failure mode, for a switch that bears the full stress."""
    shared_modes: Mapping[str, float]
    """The same, while its twin shares the stress."""
    alone: Stress
    resistive_loss: float
    """The part of a lone switch's power that is i^2 r."""

    @property
    def healthy(self) -> int:
        return 2 if self.structure else 1

    def faults(self, configuration: int) -> Iterator[Fault]:
        if configuration == 1 or (pair := self.structure) is None:
            for mode, share in self.modes.items():
                yield Fault(f"{PART} {mode}", PART, mode, 1, share, fatal("no switch is left"))
            return
        for mode, share in (self.modes if pair.layout.standby else self.shared_modes).items():
            outcomes = tuple(
                Outcome("", probability, 1 if shown is None else Lost(f"the pair fails as {shown}"), assessed=False)
                for shown, probability in pair.endings(mode).items()
            )
            yield Fault(f"{PART} {mode}", PART, mode, pair.active, share * pair.rate_factor, outcomes)

    def stress(self, configuration: int, fault: Fault, conditions: Conditions) -> Stress:
        if configuration == 1 or self.structure is None:
            return self.alone
        return self.structure.shared(self.alone, self.resistive_loss)

    def describe(self, configuration: int) -> str:
        return "healthy" if configuration == self.healthy else "one switch left"
