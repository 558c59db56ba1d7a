"""A chain over fault sequences, solved for one reading of coverage."""

import math
from typing import NamedTuple

from coverage_fdir.analysis.chain import FAILED, HEALTHY, FaultChain
from coverage_fdir.analysis.contributions import contributions
from coverage_fdir.arrays import Array
from coverage_fdir.results.records import Contribution


class Solution(NamedTuple):
    """If the chain was cut short, `unreliability` is an upper bound, and `least_mttf` a lower one."""

    chain: FaultChain
    reliability: float
    unreliability: float
    least_unreliability: float
    least_mttf: float
    occupancy: Array
    """The hours spent in each state."""
    contributions: tuple[Contribution, ...]

    @property
    def bounds(self) -> tuple[float, float]:
        return self.least_unreliability, self.unreliability

    @property
    def mttf(self) -> float:
        return self.least_mttf if self.chain.depth is None else math.nan

    def share(self, fault: str) -> float:
        """Of Q, in which this fault is the last."""
        return sum((cost.share for cost in self.contributions if cost.fault == fault), 0.0)


def solve(chain: FaultChain, hours: float) -> Solution:
    model = chain.model()
    p, occupancy = model.distribution(hours), model.occupancy(hours)
    reliability, unreliability = (min(float(side.sum()), 1.0) for side in (p[HEALTHY:], p[:HEALTHY]))
    least = unreliability if chain.depth is None else float(p[FAILED])
    return Solution(chain, reliability, unreliability, least, model.mttf(), occupancy, contributions(chain, occupancy))
