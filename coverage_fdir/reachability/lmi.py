"""Invariant ellipsoids x' P x <= 1 from the linear matrix inequality, by CVXPY and Clarabel:

    [[A'P + PA + beta P, PB], [B'P, -diag(multipliers)]] <= 0,    the blocks' multipliers summing to beta.

The solver sees whitened states and scaled time. Its answer is never trusted: `invariant_level` proves it afresh.
"""

import math
import warnings
from typing import Any

import numpy as np

from coverage_fdir.arrays import Array
from coverage_fdir.errors import InputError, SolverError
from coverage_fdir.reachability.lyapunov import Solution

MAX_STATES = 30
MAX_EXCESS = 1e-4  # of the proved level over 1, for a single system
MARGIN = 1e-10  # keeps the solver's answer strictly feasible
THINNEST = 1e-13  # in squares, of the widest axis, when whitening


def solve_lmi(A: Array, inputs: list[Array], C: Array, start: Solution) -> Solution:
    """The least invariant ellipsoid at the multipliers of `start`, which also serves to whiten the states.

    Content is stationary in the multipliers, so a conic solver could place them only to the square root of its
    tolerance. Once they are fixed, one P is greater than all others, and it is best for every C.
    """
    import cvxpy as cp

    require_small(len(A))
    L = whitening(start.state_psi)
    A = np.linalg.solve(L, A @ L) / start.beta
    B = np.linalg.solve(L, np.hstack(inputs)) / start.beta
    multipliers = np.repeat(start.shares, [block.shape[1] for block in inputs])
    B = B / np.sqrt(multipliers)
    P = cp.Variable(A.shape, symmetric=True)
    ones = np.ones(B.shape[1])
    problem = cp.Problem(cp.Maximize(cp.trace(P)), [invariance(A, B, P, 1.0, ones, 1.0), P << 2 * np.eye(len(A))])
    level = invariant_level(A, B, P.value, 1.0, ones) if solved(problem, 1e-11) else math.inf
    if not level <= 1 + MAX_EXCESS:
        raise SolverError(
            f"Clarabel's ellipsoid could not be verified (status: {problem.status}, excess: {level - 1:.1e}). "
            'Use solver = "lyapunov".'
        )
    root = L @ ellipsoid_root(P.value / level)
    return Solution(root @ root.T, (C @ root) @ (C @ root).T, start.beta, start.shares, abs(level - 1))


def require_small(states: int) -> None:
    if states > MAX_STATES:
        raise InputError(
            f"The model has {states} reachable states, and the CVXPY solver takes {MAX_STATES} at most. "
            "Reduce the model or, for a single system, use the Lyapunov solver."
        )


def whitening(psi: Array) -> Array:
    """An invertible L with L L' close to psi."""
    widths = np.sqrt(np.where(psi.diagonal() > 0, psi.diagonal(), 1.0))
    values, vectors = np.linalg.eigh(psi / widths / widths[:, None])
    return widths[:, None] * vectors * np.sqrt(np.maximum(values, THINNEST * values[-1]))


def ellipsoid_root(P: Array) -> Array:
    """R with R R' = P^-1."""
    return np.linalg.inv(np.linalg.cholesky(P)).T


def invariance(A: Array, B: Array, P: Any, beta: Any, multipliers: Any, typical_beta: float) -> Any:
    """The inequality as a CVXPY constraint, after a congruence that brings fast and slow modes to one size."""
    import cvxpy as cp

    _, rates, directions = np.linalg.svd(A + typical_beta / 2 * np.eye(len(A)))
    S = directions.T / np.sqrt(rates)
    half, coupling = S.T @ P @ (A @ S), S.T @ P @ B
    matrix = cp.bmat([[half + half.T + beta * (S.T @ P @ S), coupling], [coupling.T, -cp.diag(multipliers)]])
    return matrix << -MARGIN * np.eye(sum(B.shape))


def solved(problem: Any, tolerance: float) -> bool:
    """Run Clarabel. An inaccurate optimum passes, since the caller verifies it and pays for it in content."""
    import cvxpy as cp

    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        try:
            problem.solve(solver=cp.CLARABEL, tol_gap_abs=tolerance, tol_gap_rel=tolerance, tol_feas=tolerance)
        except cp.SolverError:
            return False
    return problem.status in (cp.OPTIMAL, cp.OPTIMAL_INACCURATE)


def invariant_level(A: Array, B: Array, P: Array, beta: float, multipliers: Array, total: float | None = None) -> float:
    """A level c for which x' P x <= c is proved invariant, or infinity. It is 1 for an exact solution.

    If N = -(A'P + PA + b P) is positive definite, then V = x'Px obeys dV/dt <= -b V + g total. Here g is the
    squared norm of N^(-1/2) P B diag(multipliers)^(-1/2), and `total`, by default beta, is the sum of the blocks'
    multipliers. So c = g total / b, and b may fall a little short of beta to absorb the solver's error.
    """
    if not (np.linalg.eigvalsh(P)[0] > 0 and multipliers.min() > 0):
        return math.inf
    level, coupling = math.inf, P @ B / np.sqrt(multipliers)
    for b in beta * (1 - np.logspace(-12, -1, 12)):
        values, vectors = np.linalg.eigh(-(A.T @ P + P @ A + b * P))
        if values[0] > 0:
            gain = np.linalg.norm((vectors / np.sqrt(values)).T @ coupling, 2) ** 2
            level = min(level, float(gain * (total or beta) / b))
    return level
