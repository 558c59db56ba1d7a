"""A chain over fault sequences, solved for one reading of coverage."""

import math
from functools import lru_cache
from typing import NamedTuple

from coverage_fdir.analysis.chain.contributions import contributions
from coverage_fdir.analysis.chain.graph import FAILED, HEALTHY, FaultChain, Transitions, markov_model
from coverage_fdir.arrays import Array
from coverage_fdir.results.records import Contribution

_SMALL = 2_000  # transitions, in a chain that is worth remembering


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

    @property
    def mttf_bounds(self) -> tuple[float, float]:
        return self.least_mttf, self.least_mttf if self.chain.depth is None else math.inf

    def share(self, fault: str) -> float:
        """Return the share of Q in which this fault is the last."""
        return sum((cost.share for cost in self.contributions if cost.fault == fault), 0.0)


def solve(chain: FaultChain, hours: float) -> Solution:
    """Return the chain's figures for a mission of this length."""
    figures = _figures if len(chain.edges) < _SMALL else _figures.__wrapped__
    reliability, unreliability, failed, mttf, occupancy = figures(chain.transitions(), len(chain.states), hours)
    least = unreliability if chain.depth is None else failed
    return Solution(chain, reliability, unreliability, least, mttf, occupancy, contributions(chain, occupancy))


@lru_cache(maxsize=64)
def _figures(transitions: Transitions, states: int, hours: float) -> tuple[float, float, float, float, Array]:
    """Under the strict reading, most points of a sweep share their chain with a neighbour."""
    model = markov_model(transitions, states)
    p, occupancy = model.distribution(hours), model.occupancy(hours)
    occupancy.setflags(write=False)
    reliability, unreliability = (min(float(side.sum()), 1.0) for side in (p[HEALTHY:], p[:HEALTHY]))
    return reliability, unreliability, p.item(FAILED), model.mttf(), occupancy
