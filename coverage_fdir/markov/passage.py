"""The mean time to reach a failed state: e_i m_i = 1 + sum_j r_ij m_j, solved without a subtraction.

Only states that share a cycle need a system of equations.
"""

import math
from collections.abc import Iterator

import numpy as np

from coverage_fdir.errors import SolverError
from coverage_fdir.markov.chain import Chain
from coverage_fdir.markov.elimination import Equation, solve_cycle

# Whole-array passes beat a loop over states when a chain is large and its paths are short, as fault sequences are.
MIN_TRANSITIONS, MAX_DEPTH = 1000, 100


def mean_time_to_failure(chain: Chain) -> float:
    """In hours, from the initial state. The failed states of `chain` must be absorbing."""
    hours = _forward(chain) if len(chain.rates) >= MIN_TRANSITIONS else None
    return _backward(chain) if hours is None else hours


def _forward(chain: Chain) -> float | None:
    """The sum over states of (expected visits) / e, one jump at a time. None unless every path ends in time."""
    shares = chain.rates / chain.exits[chain.sources]
    working, moving = ~chain.failed, chain.exits > 0
    # Kept apart from the probabilities, which may underflow.
    here = np.arange(chain.size) == chain.initial
    p, visits = here.astype(float), np.zeros(chain.size)
    for _ in range(MAX_DEPTH):
        if (here & working & ~moving).any():
            return math.inf
        visits += p
        taken = np.flatnonzero(here[chain.sources])
        if not len(taken):
            with np.errstate(over="ignore"):
                return _finite(float((visits[moving] / chain.exits[moving]).sum()))
        targets = chain.targets[taken]
        p = np.bincount(targets, p[chain.sources[taken]] * shares[taken], chain.size).astype(float, copy=False)
        here[:] = False
        here[targets] = True
    return None


def _backward(chain: Chain) -> float:
    """Solve each state, or each set that shares a cycle, after all those that it leads to."""
    order = np.argsort(chain.sources, kind="stable")
    starts = [0, *np.bincount(chain.sources, minlength=chain.size).cumsum().tolist()]
    targets, rates = chain.targets[order].tolist(), chain.rates[order].tolist()
    exits, failed = chain.exits.tolist(), chain.failed.tolist()
    hours = [0.0] * chain.size

    def equation(state: int, cycle: set[int]) -> Equation:
        row = Equation()
        for k in range(starts[state], starts[state + 1]):
            target, share = targets[k], rates[k] / exits[state]
            if target in cycle:
                row.shares[target] = row.shares.get(target, 0.0) + share
            else:
                row.leak += share
                row.hours += share * hours[target]
        row.hours += 1 / exits[state]
        return row

    for component in _components(starts, targets, chain.initial):
        state = component[0]
        if len(component) > 1:
            cycle = set(component)
            if all(cycle.issuperset(targets[starts[i] : starts[i + 1]]) for i in component):
                return math.inf
            for i, value in solve_cycle({i: equation(i, cycle) for i in component}).items():
                hours[i] = value
        elif exits[state] > 0:
            total = 1.0
            for k in range(starts[state], starts[state + 1]):
                total += rates[k] * hours[targets[k]]
            hours[state] = total / exits[state]
        elif not failed[state]:
            return math.inf
    return _finite(hours[chain.initial])


def _finite(hours: float) -> float:
    if not math.isfinite(hours):
        raise SolverError("The MTTF is finite, but too long for floating point (about 1e308 hours). Check the rates.")
    return hours


def _components(starts: list[int], targets: list[int], root: int) -> Iterator[list[int]]:
    """The strongly connected components that `root` reaches, each after all that it leads to (Tarjan's search).

    A component starts with the state by which the search entered it.
    """
    unseen, done = -1, len(starts)
    low = [unseen] * (len(starts) - 1)  # the earliest place in `pending` that each state is known to reach
    low[root] = 0
    pending = [root]
    path = [(root, 0, iter(targets[starts[root] : starts[root + 1]]))]
    while path:
        state, place, successors = path[-1]
        for target in successors:
            if low[target] == unseen:
                low[target] = len(pending)
                path.append((target, len(pending), iter(targets[starts[target] : starts[target + 1]])))
                pending.append(target)
                break
            if low[target] < low[state]:
                low[state] = low[target]
        else:
            path.pop()
            if low[state] < place:
                parent = path[-1][0]
                low[parent] = min(low[parent], low[state])
                continue
            component = pending[place:]
            del pending[place:]
            for member in component:
                low[member] = done
            yield component
