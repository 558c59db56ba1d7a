"""What a first fault's verdict rests on, as plain data. All is SI."""

from collections.abc import Mapping
from dataclasses import dataclass


@dataclass(frozen=True)
class RecordedRun:
    """One switch-level run through a first fault, which `simulate` can repeat.

    It starts in the steady state of each input's first value, and `inputs[name][k]` holds from `times[k]` on.
    Times are in seconds since the fault, so the first is negative.
    """

    fault: str
    reference: str
    """The part that is struck."""
    handled: bool
    """Whether `[fdir]` acts. The detectors and the fuses always may."""
    size: float | None
    """Of the fault, if the design gives a range."""
    times: tuple[float, ...]
    inputs: Mapping[str, tuple[float, ...]]


@dataclass(frozen=True)
class SizeBand:
    """A range of one fault's sizes, its share of the fault's rate, and its coverage under each reading."""

    low: float
    high: float
    share: float
    coverage: float
    strict_coverage: float


@dataclass(frozen=True)
class FaultSizes:
    """The sizes over which a fault's rate is spread. `key` is short_resistance, drift, gain or bias."""

    key: str
    unit: str
    bands: tuple[SizeBand, ...]
    """From the least size to the greatest."""
    covered: tuple[tuple[float, float], ...]
    """The ranges of sizes whose handling, if it works, keeps every limit."""
