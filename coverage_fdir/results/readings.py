"""What one reading of coverage gives: its figures, and its Markov chain."""

from collections.abc import Mapping
from typing import NamedTuple

from coverage_fdir.results.records import Contribution


class ReadingFigures(NamedTuple):
    """The figures at the nominal values, over the design's mission and with no repairs."""

    reliability: float
    unreliability: float
    """An upper bound, if the chain was cut short."""
    least_unreliability: float
    mttf_hours: float
    """NaN if the chain was cut short."""
    least_mttf_hours: float
    is_cut_short: bool
    """Whether some long sequences of faults were not followed."""
    working_states: int
    """The size of the chain. It has none if the healthy design does not work."""
    contributions: tuple[Contribution, ...]
    """The parts of Q, the greatest first."""


class ChainGraph(NamedTuple):
    """A Markov chain with numbered states."""

    labels: tuple[str, ...]
    """The name of each state, by its number."""
    rates: Mapping[tuple[int, int], float]
    """Per hour, by the numbers of the source and the target."""
    healthy: int
    failed: int
    unexplored: int
    """The state in which the sequences that were not followed end."""
    working: range
    """The states in which the converter works, the healthy one first."""
