"""The size of a fault: the resistance of a short, the factor of a drift or of a gain, or a bias."""

import math
from dataclasses import dataclass
from typing import Any, Protocol, runtime_checkable

from converters.faults import Fault, Outcome

SIZE_KEYS = {"short": "short_resistance", "drift": "drift", "gain": "gain", "bias": "bias"}
"""The effects that have a size, each with the design file's key for it."""
SOUND_SIZES = {"short": math.inf, "drift": 1.0, "gain": 1.0, "bias": 0.0}
"""The size at which each of them is no fault at all."""


@dataclass(frozen=True)
class SizeRange:
    """The sizes over which a mode's rate is spread: evenly on a logarithmic scale, or on a linear one for a bias."""

    effect: str
    low: float
    high: float
    unit: str = ""

    @property
    def is_logarithmic(self) -> bool:
        return self.effect != "bias"

    @property
    def sound(self) -> float:
        """The size at which there is no fault. It may lie outside the range."""
        return SOUND_SIZES[self.effect]

    def share_between(self, low: float, high: float) -> float:
        """The share of the mode's rate that falls between these two sizes."""
        if self.is_logarithmic:
            return math.log(high / low) / math.log(self.high / self.low)
        return (high - low) / (self.high - self.low)

    def between(self, low: float, high: float, share: float) -> float:
        """The size that lies this share of the way from `low` to `high`, on the range's own scale."""
        if self.is_logarithmic:
            return float(low * (high / low) ** share)
        return low + share * (high - low)

    def severity(self, size: float) -> float:
        """Greater for a size that is further from a sound part's."""
        if self.effect == "short":
            return 1 / size
        return abs(math.log(size)) if self.is_logarithmic else abs(size)


@dataclass(frozen=True, slots=True, kw_only=True)
class SizedFault(Fault):
    """One band, from `low` to `high`, of the sizes of the fault `whole`. Its `share` is the band's alone."""

    size: float
    """The size at which the band is judged, which is its worst."""
    low: float
    high: float
    sizes: SizeRange
    whole: Fault


@runtime_checkable
class Resizable(Protocol):
    """A converter whose faults can have any size. It lists a fault that has a range once, at its least size."""

    @property
    def has_size_ranges(self) -> bool: ...

    def size_range(self, before: Any, fault: Fault) -> SizeRange | None:
        """The range of a fault out of the configuration `before`. None if it has one size, or none."""

    def at_size(self, before: Any, outcome: Outcome, effect: str, size: float) -> Outcome:
        """The same outcome, in which each part that newly has this effect has it at this size."""
