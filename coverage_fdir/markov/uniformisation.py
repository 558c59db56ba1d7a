"""Uniformisation: p(t) = sum_k Poisson(k; L t) p(0) P^k, with P = I + G / L and L the largest exit rate.

No term is negative, so every probability keeps its relative accuracy. The work grows with L t.
"""

import math
from collections.abc import Callable, Iterator

import numpy as np

from coverage_fdir.arrays import Array
from coverage_fdir.markov.chain import TOLERANCE, Chain

# Each step may round a probability by 1e-16 of itself, so this many keep the sum within 1e-9.
MAX_STEPS = 2_000_000
# Transitions times steps beyond which a compiled sparse product repays the import of scipy.sparse.
SPARSE_WORK = 3e6


def cost(chain: Chain, times: Array) -> float:
    """A rough running time in seconds, to choose between solvers."""
    steps = _likely_steps(chain.fastest * float(times.max()))
    if steps > MAX_STEPS:
        return math.inf
    return steps * (1e-5 + 1.5e-9 * len(chain.rates) + 4e-9 * chain.size) + 3e-5 * len(times)


def solve(chain: Chain, t: float) -> tuple[Array, Array]:
    """The distribution at t, and its mean over [0, t]."""
    final, mean = np.zeros(chain.size), np.zeros(chain.size)
    for visit, weight, mean_weight in _terms(chain, t):
        final += weight * visit
        mean += mean_weight * visit
    return final / final.sum(), mean / mean.sum()


def curves(chain: Chain, times: Array) -> Array:
    """(working, failed) at each time. The terms that suffice for the last time suffice for all."""
    sides = chain.sides
    series = np.array([visit @ sides for visit, _, _ in _terms(chain, float(times.max()))])
    result = np.empty((len(times), 2))
    for row, t in zip(result, times, strict=True):
        first, weights = _poisson(chain.fastest * t)
        terms = series[first : first + len(weights)]
        row[:] = weights[: len(terms)] @ terms
    return result / result.sum(axis=1, keepdims=True)


def _likely_steps(jumps: float) -> float:
    return jumps + 10 * math.sqrt(jumps) + 30


def _poisson(mean: float) -> tuple[int, Array]:
    """The first count, and from it on every Poisson probability that a float can hold, built outward from the mode."""
    mode, reach = int(mean), int(39 * math.sqrt(mean))
    first = max(mode - reach, 0)
    below = np.cumprod(np.arange(mode, first, -1) / mean)[::-1]
    above = np.cumprod(mean / np.arange(mode + 1, mode + reach + 200))
    weights = np.concatenate([below, [1.0], above])
    return first, weights / weights.sum()


def _terms(chain: Chain, t: float) -> Iterator[tuple[Array, float, float]]:
    """p(0) P^k, with its weights in p(t) and in the mean of p, until the rest is small beside *every* probability."""
    jumps = chain.fastest * t
    first, window = _poisson(jumps)
    weights = np.concatenate([np.zeros(first), window])
    mean_weights = np.cumsum((weights / np.arange(1, len(weights) + 1))[::-1])[::-1]
    tails = np.cumsum(weights[::-1])[::-1]
    step = _stepper(chain, _likely_steps(jumps))
    visit, final, seen = np.zeros(chain.size), np.zeros(chain.size), np.zeros(chain.size, dtype=bool)
    visit[chain.initial] = 1.0
    for weight, mean_weight, tail in zip(weights, mean_weights, tails, strict=True):
        # While new states still turn up, the smallest probability is yet to be seen.
        if tail < TOLERANCE and not visit[~seen].any() and tail <= TOLERANCE * final[seen].min():
            return
        yield visit, weight, mean_weight
        final += weight * visit
        seen |= visit > 0
        visit = step(visit)


def _stepper(chain: Chain, steps: float) -> Callable[[Array], Array]:
    """The map p -> p P."""
    fastest = chain.fastest
    move, stay = chain.rates / fastest, (fastest - chain.exits) / fastest
    if steps * len(move) < SPARSE_WORK:
        return lambda p: stay * p + np.bincount(chain.targets, move * p[chain.sources], chain.size)
    from scipy.sparse import csr_array

    inflow = csr_array((move, (chain.targets, chain.sources)), shape=(chain.size, chain.size))
    return lambda p: stay * p + inflow @ p
