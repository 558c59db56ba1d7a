"""Scaling and squaring in non-negative arithmetic: exp(G t) = exp(G t / 2^s)^(2^s). The work grows with log(L t).

A diagonal entry 1 - 1e-20 rounds to 1, and plain squaring would double that error s times. Here each row is
divided by its sum after every squaring, so the diagonal is always what the accurate off-diagonal entries leave.
"""

import math
from collections.abc import Iterator

import numpy as np

from coverage_fdir.arrays import Array
from coverage_fdir.markov.chain import TOLERANCE, Chain

# Beyond this the first step, t / 2^s, leaves the range of floats.
MAX_SQUARINGS = 900
MANTISSA_BITS = 53
TYPICAL_TERMS = 15


def cost(chain: Chain, times: Array) -> float:
    """A rough running time in seconds, to choose between solvers."""
    squarings, n = _squarings(chain, float(times.min()), float(times.max())), chain.size
    if squarings > MAX_SQUARINGS:
        return math.inf
    return (squarings + TYPICAL_TERMS) * (6e-6 + 3e-9 * n**2 + 6e-11 * n**2 * (n + len(times)))


def solve(chain: Chain, t: float) -> tuple[Array, Array]:
    """The distribution at t, and its mean over [0, t]."""
    squarings = math.ceil(_squarings(chain, t, t))
    for step in _doublings(chain, t, squarings, _taylor_terms(_jumps(chain, t), 2.0**squarings)):
        final, mean = step[chain.initial], step[-1]
    return final.copy(), mean.copy()


def curves(chain: Chain, times: Array) -> Array:
    """(working, failed) at each time: each takes the doubled steps that its binary digits name."""
    first, last = float(times.min()), float(times.max())
    squarings = math.ceil(_squarings(chain, first, last))
    counts = np.ldexp(times / last, squarings)
    terms = max(_taylor_terms(_jumps(chain, first), counts.min()), _taylor_terms(_jumps(chain, last), counts.max()))
    p = np.zeros((len(times), chain.size))
    p[:, chain.initial] = 1.0
    for step in _doublings(chain, last, squarings, terms):
        counts, digits = np.divmod(counts, 2)
        p[digits == 1] = p[digits == 1] @ step[:-1]
    result = p @ chain.sides
    return result / result.sum(axis=1, keepdims=True)


def _jumps(chain: Chain, t: float) -> float:
    """How many jumps matter on the way to any state: the longest path, plus the uniformised mean."""
    return chain.size + chain.fastest * t


def _squarings(chain: Chain, first: float, last: float) -> float:
    """Enough halvings that a step holds under 1/4 jump, and that every time is a whole number of steps."""
    halvings = math.log2(4 * _jumps(chain, first))
    return halvings if first == last else max(halvings, MANTISSA_BITS) + math.log2(last) - math.log2(first)


def _doublings(chain: Chain, t: float, squarings: int, terms: int) -> Iterator[Array]:
    """exp(G h) for h = t / 2^s, ..., t / 2, t; an extra last row holds the mean distribution over [0, h]."""
    step = _first_step(chain, math.ldexp(t, -squarings), terms)
    yield step
    for _ in range(squarings):
        first_half = step[-1]
        step = step @ step[:-1]
        step[-1] += first_half
        step /= step.sum(axis=1, keepdims=True)
        yield step


def _first_step(chain: Chain, h: float, terms: int) -> Array:
    """The Taylor series of exp((G + L I) h), whose terms are non-negative; scaling the rows takes exp(L h) out.

    An extra state feeds the initial one at a steady rate, so that its row integrates the distribution.
    """
    n = chain.size + 1
    A = np.bincount(chain.sources * n + chain.targets, chain.rates * h, n * n).reshape(n, n)
    A.flat[:: n + 1] = (chain.fastest - np.append(chain.exits, 0.0)) * h
    A[-1, chain.initial] = 1.0
    term, total = A, A + np.eye(n)
    for k in range(2, terms + 1):
        term = term @ A / k
        total += term
    step = total[:, :-1]
    return step / step.sum(axis=1, keepdims=True)


def _taylor_terms(jumps: float, steps: float) -> int:
    """m terms lose the paths that crowd over m of C jumps into one of N steps: at most C (C / N)^m / (m + 1)!."""
    per_step, terms, lost = jumps / steps, 0, jumps
    while lost > TOLERANCE:
        terms += 1
        lost *= per_step / (terms + 1)
    return terms
