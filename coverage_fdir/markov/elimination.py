"""Mean passage times of states that share a cycle, by the elimination of Grassmann, Taksar and Heyman.

A pivot is never formed as 1 - (chance to return). It is the sum of the chances to go elsewhere, so a way out that
is taken once in 1e30 visits keeps all its digits.
"""

import math
from dataclasses import dataclass, field

import numpy as np

from coverage_fdir.arrays import Array
from coverage_fdir.errors import InputError
from coverage_fdir.markov.chain import TOLERANCE

# A state is eliminated sparsely while (ways in) x (ways out) is at most this.
MAX_FILL = 36
MAX_DENSE = 3000
# Sweeps times transitions that the iteration may spend: some seconds.
MAX_WORK = 2e9


@dataclass(slots=True)
class Equation:
    """(leak + sum_j shares_j) m = hours + sum_j shares_j m_j, where `leak` is the chance to leave the cycle."""

    hours: float = 0.0
    leak: float = 0.0
    shares: dict[int, float] = field(default_factory=dict)


def solve_cycle(equations: dict[int, Equation]) -> dict[int, float]:
    """m of every state, in hours; not finite on overflow. The first state should be the one visited most."""
    eliminated = _eliminate_sparse(equations)
    solver = _eliminate_dense if len(equations) <= MAX_DENSE else _regenerate
    with np.errstate(all="ignore"):
        m = dict(zip(equations, solver(equations).tolist(), strict=True))
    for state, row in reversed(eliminated):
        m[state] = row.hours + sum(share * m[j] for j, share in row.shares.items())
    return m


def _eliminate_sparse(equations: dict[int, Equation]) -> list[tuple[int, Equation]]:
    """Remove, in place, the states that cost little to bypass. Returns their equations, scaled to a pivot of 1."""
    callers: dict[int, set[int]] = {state: set() for state in equations}
    for state, row in equations.items():
        for target in row.shares:
            callers[target].add(state)
    hub, *queue = equations
    eliminated = []
    while queue:
        state = queue.pop()
        if state == hub or state not in equations or len(callers[state]) * len(equations[state].shares) > MAX_FILL:
            continue
        row = equations.pop(state)
        pivot = row.leak + sum(row.shares.values()) or math.nan  # zero only by underflow
        row = Equation(row.hours / pivot, row.leak / pivot, {j: share / pivot for j, share in row.shares.items()})
        for caller in callers[state]:
            other = equations[caller]
            via = other.shares.pop(state)
            other.hours += via * row.hours
            other.leak += via * row.leak
            for target, share in row.shares.items():
                if target != caller:
                    other.shares[target] = other.shares.get(target, 0.0) + via * share
                    callers[target].add(caller)
        for target in row.shares:
            callers[target].remove(state)
        queue += [*callers.pop(state), *row.shares]
        eliminated.append((state, row))
    return eliminated


def _entries(equations: dict[int, Equation]) -> tuple[Array, tuple[list[int], list[int]]]:
    """The shares as a sparse matrix over the states in order, with two more columns: the leak and the hours."""
    n = len(equations)
    place = {state: i for i, state in enumerate(equations)}
    values: list[float] = []
    rows: list[int] = []
    columns: list[int] = []
    for i, row in enumerate(equations.values()):
        values += [*row.shares.values(), row.leak, row.hours]
        columns += [*map(place.__getitem__, row.shares), n, n + 1]
        rows += [i] * (len(row.shares) + 2)
    return np.array(values), (rows, columns)


def _eliminate_dense(equations: dict[int, Equation]) -> Array:
    """Crout's order: each row and column takes all its updates at once, as one product."""
    n = len(equations)
    values, where = _entries(equations)
    A = np.zeros((n, n + 2))
    A[where] = values
    for k in range(n):
        A[k + 1 :, k] += A[k + 1 :, :k] @ A[:k, k].copy()
        A[k, k + 1 :] += A[k, :k] @ A[:k, k + 1 :]
        A[k, k + 1 :] /= A[k, k + 1 : -1].sum()
    m = np.zeros(n)
    for k in reversed(range(n)):
        m[k] = A[k, -1] + A[k, k + 1 : n] @ m[k + 1 :]
    return m


def _regenerate(equations: dict[int, Equation]) -> Array:
    """Follow every state until it leaks or comes to the first state, the hub; then m_hub = hours / leak per round.

    The chance to be still under way bounds the error. It falls fast when repair is quicker than failure.
    """
    from scipy.sparse import csr_array

    n = len(equations)
    A = csr_array(_entries(equations), shape=(n, n + 2))
    A = csr_array(A.multiply(1 / A[:, :-1].sum(axis=1)[:, None]))
    onward, ends = A[:, 1:n], A[:, [0, n, n + 1]].toarray()
    term = np.column_stack([ends, onward.sum(axis=1)])
    total = ends.copy()
    for _ in range(int(MAX_WORK / (A.nnz + 10 * n))):
        home, leak, hours = total.T
        if not np.isfinite(hours).all() or term[:, 3].max() <= TOLERANCE * min(leak[0], hours.min() / hours.max()):
            return hours + home * (hours[0] / leak[0])
        term = onward @ term[1:]
        total += term[:, :3]
    raise InputError(
        f"The MTTF is out of reach: {n:,} states share cycles, too many to eliminate (at most {MAX_DENSE:,}), and "
        "the chain returns to its start too seldom to iterate. Merge the states of identical parts."
    )
