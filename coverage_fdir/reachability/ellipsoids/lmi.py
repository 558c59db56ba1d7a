"""Invariant ellipsoids x' P x <= 1 from the linear matrix inequality, by CVXPY and Clarabel:

    [[A'P + PA + beta P, PB], [B'P, -diag(multipliers)]] <= 0,    the blocks' multipliers summing to beta.

In discrete time, with x[k+1] = x[k] + step (A x[k] + B u[k]), the matrix gains the term step [A B]' P [A B].
The solver sees whitened states and scaled time. Its answer is never trusted: `invariant_level` proves it afresh.
"""

import math
import warnings
from typing import Any

import numpy as np

from coverage_fdir.arrays import Array
from coverage_fdir.errors import InputError

MAX_STATES = 30
MARGIN = 1e-10  # keeps the solver's answer strictly feasible
THINNEST = 1e-13  # in squares, of the widest axis, when whitening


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


def congruence(A: Array, typical_beta: float) -> Array:
    """The scaling of the inequality's states that brings fast and slow modes to one size."""
    _, rates, directions = np.linalg.svd(A + typical_beta / 2 * np.eye(len(A)))
    return directions.T / np.sqrt(rates)


def invariance(A: Array, B: Array, P: Any, beta: Any, multipliers: Any, typical_beta: float, step: float = 0.0) -> Any:
    """The inequality as a CVXPY constraint, after the congruence."""
    import cvxpy as cp

    (n, m), S = B.shape, congruence(A, typical_beta)
    state, motion, drive = S @ np.eye(n, n + m), np.hstack([A @ S, B]), np.eye(m, n + m, n)
    half = (state + step / 2 * motion).T @ P @ motion
    matrix = half + half.T + beta * (state.T @ P @ state) - drive.T @ cp.diag(multipliers) @ drive
    return matrix << -MARGIN * np.eye(n + m)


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


def invariant_level(
    A: Array, B: Array, P: Array, beta: float, multipliers: Array, total: float | None = None, step: float = 0.0
) -> float:
    """A level c for which x' P x <= c is proved invariant, or infinity. It is 1 for an exact solution.

    If N = -(A'P + PA + b P) is positive definite, then V = x'Px obeys dV/dt <= -b V + g total. Here g is the
    squared norm of N^(-1/2) P B diag(multipliers)^(-1/2), and `total`, by default beta, is the sum of the blocks'
    multipliers. So c = g total / b, and b may fall a little short of beta to absorb the solver's error.
    In discrete time the same holds for the change in V over a step, with that step's terms in N and g.
    """
    if not (np.linalg.eigvalsh(P)[0] > 0 and multipliers.min() > 0):
        return math.inf
    B = B / np.sqrt(multipliers)
    level, coupling = math.inf, (P + step * A.T @ P) @ B
    for b in beta * (1 - np.logspace(-12, -1, 12)):
        values, vectors = np.linalg.eigh(-(A.T @ P + P @ A + step * A.T @ P @ A + b * P))
        if values[0] > 0:
            root = (vectors / np.sqrt(values)).T @ coupling
            gain = np.linalg.eigvalsh(root.T @ root + step * B.T @ P @ B)[-1]
            level = min(level, float(gain * (total or beta) / b))
    return level
