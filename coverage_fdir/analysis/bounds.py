"""The bounds on Q that rankings and targets respect. They differ where some sequences of faults were not followed."""

from typing import NamedTuple

from coverage_fdir.analysis.chain.graph import FAILED
from coverage_fdir.analysis.details import Details

ALIKE = 1e-3
"""Figures for Q within this share of each other are as good as equal."""
UNDECIDED = "is undecided"
"""What a message says of a target that lies between the bounds."""


class Bounds(NamedTuple):
    """`low` counts the sequences that were not followed as survived, and `high` counts them as failed."""

    low: float
    high: float

    @property
    def are_close(self) -> bool:
        """Whether either can stand for Q."""
        return self.high <= (1 + ALIKE) * self.low

    def straddle(self, target: float) -> bool:
        """Return whether Q is shown neither to meet this target nor to miss it."""
        return self.low <= target < self.high

    def overlap(self, other: "Bounds") -> bool:
        """Return whether either Q could be the smaller."""
        return self.low < other.high and other.low < self.high

    def are_alike(self, other: "Bounds") -> bool:
        """Return whether the two are as good as equal, wherever each Q lies within its bounds."""
        return Bounds(min(self.low, other.low), max(self.high, other.high)).are_close

    def leave_choice_open(self, other: "Bounds") -> bool:
        """Return whether either Q could be the smaller, and by enough to matter."""
        return self.overlap(other) and not self.are_alike(other)

    def __str__(self) -> str:
        """Such as "1.2e-06 to 2.3e-05", with the fewest digits from three on that tell the two apart."""
        for digits in range(3, 17):
            low, high = f"{self.low:.{digits}g}", f"{self.high:.{digits}g}"
            if low != high:
                return f"{low} to {high}"
        return f"{self.high:.3g}"


def bounds_of(details: Details, reading: str, hours: float) -> Bounds:
    """Return the bounds on Q after this time, at one set of values and with the design's repairs and tests."""
    design, solution = details.design, details.solution(reading)
    if design.maintenance and solution.chain.states:
        # Few designs have any upkeep, and the others need not import its model.
        from coverage_fdir.analysis.safety.steps import Steps
        from coverage_fdir.analysis.safety.upkeep import maintained

        steps = Steps(details, solution.chain, function_only=True)
        return Bounds(*maintained(steps, design.maintenance, hours).bounds)
    if hours == design.mission_hours:
        return Bounds(*solution.bounds)
    model = solution.chain.model()
    high = model.unreliability(hours)
    if solution.chain.depth is None:
        return Bounds(high, high)
    return Bounds(min(model.distribution(hours).item(FAILED), high), high)


def how_to_narrow(*max_faults: int | None) -> str:
    """Return the sentence that says how to narrow the bounds of analyses that were cut short at these depths."""
    depths = [depth for depth in max_faults if depth is not None]
    setting = max(depths) + 1 if depths else '"all"'
    return f"Set analysis.max_faults = {setting} to follow more faults"
