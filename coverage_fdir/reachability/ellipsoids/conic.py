"""The least invariant ellipsoid by semidefinite programming alone, in continuous or discrete time.

At each beta, Clarabel finds P and the input blocks' multipliers together, for the least content in the outputs.
Its dual solution prices a change of beta: what a faster decay costs, against what larger multipliers gain. The
search ends where the two are equal. A Gramian serves only to choose coordinates in which the solver is accurate.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
from scipy.linalg import solve_continuous_lyapunov, solve_discrete_lyapunov

from coverage_fdir.arrays import Array
from coverage_fdir.errors import SolverError
from coverage_fdir.reachability.ellipsoids import lmi
from coverage_fdir.reachability.ellipsoids.lyapunov import InvariantEllipsoid
from coverage_fdir.reachability.ellipsoids.multipliers import SMALLEST_SHARE, highest_odds, hull
from coverage_fdir.reachability.model.reduction import eigenvalues

MAX_EXCESS = 1e-4  # of the proved level over 1
_REMEDY = 'Use solver = "lyapunov".'
_REPOSE = 1.5  # change in the log-odds of beta at which the coordinates are chosen anew
_CONVERGED = 3e-6  # the last step in those log-odds
_MAX_STEPS = 25


class _Posed(NamedTuple):
    """The system in whitened states x = L z, with time in units of 1 / beta and each input scaled by its share."""

    L: Array
    A: Array
    B: Array
    step: float


@dataclass(frozen=True, eq=False)
class _Plant:
    A: Array
    inputs: list[Array]
    C: Array
    discrete: bool

    @property
    def spread(self) -> Array:
        """From one number for each block to one for each input."""
        return np.eye(len(self.inputs)).repeat([block.shape[1] for block in self.inputs], axis=0)

    def posed(self, beta: float, shares: Array) -> _Posed:
        identity, B = np.eye(len(self.A)), np.hstack(self.inputs) / np.sqrt(self.spread @ shares)
        if self.discrete:
            gramian = solve_discrete_lyapunov(self.A / math.sqrt(1 - beta), B @ B.T / beta, method="bilinear")
        else:
            gramian = solve_continuous_lyapunov(self.A + beta / 2 * identity, -B @ B.T / beta)
        L, change = lmi.whitening(gramian), self.A - identity * self.discrete
        return _Posed(L, np.linalg.solve(L, change @ L) / beta, np.linalg.solve(L, B) / beta, beta * self.discrete)


def solve_lmi(A: Array, inputs: list[Array], C: Array, discrete: bool = False) -> InvariantEllipsoid:
    """The invariant ellipsoid of least log det(C Psi C'). A is stable and scaled; `inputs` are the blocks of B."""
    import cvxpy as cp

    lmi.require_small(len(A))
    plant = _Plant(A, inputs, C, discrete)
    beta, shares = _search(plant)
    # Once the multipliers are fixed, one P is greater than all others, and the solver finds it to more digits.
    L, A, B, step = plant.posed(beta, shares)
    P, ones = cp.Variable(A.shape, symmetric=True), np.ones(B.shape[1])
    constraints = [lmi.invariance(A, B, P, 1.0, ones, 1.0, step), P << 2 * np.eye(len(A))]
    problem = cp.Problem(cp.Maximize(cp.trace(P)), constraints)
    level = lmi.invariant_level(A, B, P.value, 1.0, ones, step=step) if lmi.solved(problem, 1e-11) else math.inf
    if not level <= 1 + MAX_EXCESS:
        raise SolverError(
            f"Clarabel's ellipsoid could not be verified (status: {problem.status}, excess: {level - 1:.1e}). {_REMEDY}"
        )
    root = L @ lmi.ellipsoid_root(P.value / level)
    return InvariantEllipsoid(root @ root.T, (C @ root) @ (C @ root).T, beta, shares, abs(level - 1))


def _search(plant: _Plant) -> tuple[float, Array]:
    """Beta and the shares, by secants in the log-odds x of beta within its range, where the price is nearly linear."""
    poles = eigenvalues(plant.A)
    limit = float(1 - abs(poles).max() ** 2 if plant.discrete else -2 * poles.real.max())
    if not limit > 0:
        raise SolverError("The slowest pole is lost in the rounding of the fastest. Remove the fastest dynamics.")
    top = float(highest_odds(2 / limit if plant.discrete else 2 * abs(poles).max() / limit))
    shares = np.full(len(plant.inputs), 1 / len(plant.inputs))
    x, low, high, posed_at = 0.0, -top, math.inf, math.inf
    tried: list[tuple[float, float]] = []
    for _ in range(_MAX_STEPS):
        beta = limit / (1 + math.exp(-x))
        if abs(x - posed_at) > _REPOSE:
            solve, posed_at = _program(plant, beta, shares), x
        price, shares = solve(beta)
        low, high = (low, x) if price > 0 else (x, high)
        slope = 1.0
        if tried:
            slope = min(max((price - tried[-1][1]) / (x - tried[-1][0]), 0.02), 5.0)
        tried.append((x, price))
        target = min(x - price / slope, top)
        if not low <= target <= high:
            target = (low + min(high, top)) / 2
        if abs(target - x) < _CONVERGED or high - low < _CONVERGED:
            return limit / (1 + math.exp(-target)), shares
        x = target
    raise SolverError(f"The search for beta did not converge. {_REMEDY}")


def _program(plant: _Plant, typical: float, expected: Array) -> Callable[[float], tuple[float, Array]]:
    """For a beta near the typical one: the logarithm of its cost over its gain, and the best shares."""
    import cvxpy as cp

    L, A, B, step = plant.posed(typical, expected)
    seen = hull((plant.C @ L) @ (plant.C @ L).T) @ plant.C @ L
    if not (p := len(seen)):
        return lambda _: (0.0, expected)
    P, M = cp.Variable(A.shape, symmetric=True), cp.Variable((p, p), symmetric=True)
    tau, beta = cp.Variable(len(expected)), cp.Parameter()
    inequality = lmi.invariance(A, B, P, beta, plant.spread @ tau, 1.0, step)
    problem = cp.Problem(cp.Maximize(cp.log_det(M)), [inequality, tau @ expected <= beta, seen.T @ M @ seen << P])
    S = lmi.congruence(A, 1.0)

    def solve(value: float) -> tuple[float, Array]:
        beta.value = value / typical
        if lmi.solved(problem, 1e-11):
            cost: Any = np.vdot(inequality.dual_value[: len(A), : len(A)], S.T @ P.value @ S)
            shares = np.maximum(tau.value * expected / beta.value, SMALLEST_SHARE)
            # Scaling every multiplier by k scales P by k, so their gain is p / beta.
            return math.log(max(cost, 1e-12) * beta.value / p), shares / shares.sum()
        raise SolverError(f"Clarabel found no ellipsoid (status: {problem.status}). {_REMEDY}")

    return solve
