"""Where a chain is at a given time, by whichever solver is quicker."""

from types import ModuleType

import numpy as np

from coverage_fdir.arrays import Array
from coverage_fdir.errors import InputError
from coverage_fdir.markov import squaring, uniformisation
from coverage_fdir.markov.chain import Chain

SOLVERS = (squaring, uniformisation)
"""Each has `cost`, `solve` and `curves`. They give the same answers, so only the cost chooses between them."""

# Judged by the solvers' cost formulas, not by a clock: the same chain is refused on every machine.
MAX_SECONDS = 60.0


def solve(chain: Chain, t: float) -> tuple[Array, Array]:
    """The distribution at t, and the expected hours spent in each state up to t."""
    if t == 0 or not len(chain.rates):
        final = mean = (np.arange(chain.size) == chain.initial).astype(float)
    else:
        final, mean = _quickest(chain, np.array([t])).solve(chain, t)
    return final, mean * t


def curves(chain: Chain, times: Array) -> Array:
    """The probabilities (working, failed) at each time, in one pass."""
    result = np.tile(chain.sides[chain.initial], (len(times), 1))
    later = times > 0
    if later.any() and len(chain.rates):
        result[later] = _quickest(chain, times[later]).curves(chain, times[later])
    return result


def _quickest(chain: Chain, times: Array) -> ModuleType:
    costs = {solver: solver.cost(chain, times) for solver in SOLVERS}
    solver = min(costs, key=costs.__getitem__)
    if costs[solver] > MAX_SECONDS:
        asked = f"{times.max():g} h" if len(times) == 1 else f"{len(times):,} times up to {times.max():g} h"
        raise InputError(
            f"The chain is too large and too stiff to solve at {asked}: it has {chain.size:,} states, and its "
            f"fastest rate, {chain.fastest:g} per hour, acts {chain.fastest * float(times.max()):.3g} times. "
            "Merge states (about 1,000 can be solved however stiff), treat the fastest transitions as instant, "
            "or ask for shorter or fewer times."
        )
    return solver
