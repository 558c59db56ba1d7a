"""One ellipsoid that is invariant for every tolerance corner of a system.

The invariance inequality is linear in A and B. If one P meets it at every corner, it meets it throughout their
convex hull, however the system moves within that hull.
"""

import math
from collections.abc import Sequence
from typing import Any

import numpy as np

from coverage_fdir.arrays import Array
from coverage_fdir.errors import InputError, SolverError, UnstableError
from coverage_fdir.reachability.ellipsoids import lmi
from coverage_fdir.reachability.ellipsoids.lyapunov import solve_lyapunov
from coverage_fdir.reachability.ellipsoids.multipliers import enclose_sum, hull
from coverage_fdir.reachability.model.reduction import ROUNDING, eigenvalues, reachable_part
from coverage_fdir.reachability.model.system import LinearSystem, minimal

MAX_CORNERS = 1024
NO_ELLIPSOID = "No ellipsoid is invariant for all corners"
REMEDY = "Narrow the tolerances, or bound each corner on its own."


def solve_corners(systems: Sequence[LinearSystem]) -> tuple[Array, float, Array, float]:
    """psi, beta, the centre and the residual of the common bound on the outputs."""
    _require_alike(systems)
    A, B, C, D, forcing, offset = (
        np.array([getattr(system, name) for system in systems]) for name in ("A", "B", "C", "D", "forcing", "offset")
    )
    blocks, (_, n, m) = systems[0].blocks, B.shape
    for k, system in enumerate(systems):
        _stable(system, f"Corner {k}")
    # The bound is centred on the mean system's equilibrium. Each corner's pull away from it is one more input.
    mean = A.mean(axis=0), B.mean(axis=0), np.eye(n), np.zeros((n, m)), blocks, np.zeros(m), np.eye(m)
    x = _stable(LinearSystem(*mean, forcing.mean(axis=0), np.zeros(n)), "The mean of the corners").offset
    center = C.mean(axis=0) @ x + offset.mean(axis=0)
    pull = _beyond_rounding(A @ x + forcing, abs(A) @ abs(x) + abs(forcing))
    shift = _beyond_rounding(C @ x + offset - center, abs(C) @ abs(x) + abs(offset))
    B, D = np.concatenate((B, pull[..., None]), axis=2), np.concatenate((D, shift[..., None]), axis=2)
    blocks = (*blocks, slice(m, m + 1))

    A, B, C = _jointly_reachable(A, B, C)
    beta = residual = 0.0
    if A.size:
        root, beta, residual = _common_root(A, [B[..., block] for block in blocks if B[..., block].any()], C)
        C = C @ root
    return _enclose_outputs([C, *(D[..., block] for block in blocks)]), beta, center, residual


def _require_alike(systems: Sequence[LinearSystem]) -> None:
    if not 0 < len(systems) <= MAX_CORNERS:
        raise InputError(f"There are {len(systems):,} corners. Give from 1 to {MAX_CORNERS:,}.")
    for k, system in enumerate(systems):
        if system.poles is not None:
            raise InputError(f"Corner {k} is reduced, so its states are its own. Give the unreduced systems.")
        if (system.B.shape, system.C.shape, system.blocks) != (
            systems[0].B.shape,
            systems[0].C.shape,
            systems[0].blocks,
        ):
            raise InputError(f"Corner {k} differs from corner 0 in its states, outputs or inputs. Give all the same.")


def _stable(system: LinearSystem, name: str) -> LinearSystem:
    try:
        return minimal(system)
    except UnstableError as error:
        raise SolverError(f"{NO_ELLIPSOID}. {name}: {error} {REMEDY}") from error


def _beyond_rounding(value: Array, terms: Array) -> Array:
    return np.where(abs(value) > ROUNDING * terms, value, 0.0)


def _jointly_reachable(A: Array, B: Array, C: Array) -> tuple[Array, Array, Array]:
    """The stacks on the smallest subspace that holds every B and that no A leads out of."""
    mean = A.mean(axis=0)
    poles, n = eigenvalues(mean), len(mean)
    try:
        T = reachable_part(mean, np.hstack(list(B)), np.eye(n), poles)[2]
        while 0 < T.shape[1] < n:
            wider = reachable_part(mean, np.hstack([*B, *(A @ T)]), np.eye(n), poles)[2]
            if wider.shape[1] <= T.shape[1]:
                break
            T = wider
    except UnstableError as error:
        raise SolverError(f"{NO_ELLIPSOID}. The corners together: {error} {REMEDY}") from error
    size = abs(T).max(axis=1, initial=0)
    unit = 1 / np.where(size > 0, size, np.inf)
    left = np.linalg.pinv(T * unit[:, None]) * unit
    return left @ A @ T, left @ B, C @ T


def _common_root(A: Array, inputs: list[Array], C: Array) -> tuple[Array, float, float]:
    """R, beta and the residual, for the invariant ellipsoid R R' of least content in the outputs."""
    import cvxpy as cp
    from scipy.optimize import minimize_scalar

    corners, n, _ = A.shape
    lmi.require_small(n)
    # The mean system, driven by every corner's inputs, shows the shape and the time scale to expect.
    every = [np.hstack(list(B)) / math.sqrt(corners) for B in inputs]
    start = solve_lyapunov(A.mean(axis=0), every, C.reshape(-1, n))
    limit = -2 * np.linalg.eigvals(A).real.max()
    if not limit > 0:
        raise SolverError(f"{NO_ELLIPSOID}. One has an undamped pole that another excites. {REMEDY}")
    L = lmi.whitening(start.state_psi)
    widths = [B.shape[2] for B in inputs]
    shares = np.repeat(start.shares, widths)
    A, C = np.linalg.solve(L, A @ L) / limit, np.unique(C, axis=0) @ L
    B = np.linalg.solve(L, np.concatenate(inputs, axis=2)) / limit / np.sqrt(shares)
    T = hull((C @ C.mT).mean(axis=0))
    seen = T @ C if len(T) else np.eye(n)[None]

    # Each corner has multipliers of its own, in units of the expected shares.
    P, M = cp.Variable((n, n), symmetric=True), cp.Variable((seen.shape[1],) * 2, symmetric=True)
    tau, beta = cp.Variable((corners, len(inputs))), cp.Parameter(nonneg=True)
    spread = np.repeat(np.eye(len(inputs)), widths, axis=0)
    constraints = [lmi.invariance(A[k], B[k], P, beta, spread @ tau[k], 0.5) for k in range(corners)]
    constraints += [tau @ start.shares == beta, *(c.T @ M @ c << P for c in seen)]
    problem = cp.Problem(cp.Maximize(cp.log_det(M)), constraints)
    proved: dict[float, tuple[Array, float, float]] = {}

    def content(log_beta: float) -> float:
        """log det of the proved bound. Where there is none, a value that leads the search to a lower beta."""
        beta.value = b = math.exp(log_beta)
        if lmi.solved(problem, 1e-8):
            level = max(
                lmi.invariant_level(A[k], B[k], P.value, b, spread @ t, t @ start.shares)
                for k, t in enumerate(tau.value)
            )
            if level < 2:
                value = len(M.value) * math.log(level) - float(np.linalg.slogdet(M.value)[1])
                proved[value] = L @ lmi.ellipsoid_root(P.value / level), b * limit, abs(level - 1)
                return value
        return 1e6 + log_beta

    high, low = 0.0, math.log(0.5)
    while content(low) > 1e5:
        if low < math.log(1e-4):
            raise SolverError(f"{NO_ELLIPSOID}, as far as Clarabel can find, though each is stable. {REMEDY}")
        high, low = low, low - math.log(4)
    minimize_scalar(content, bounds=(low - 2, high), method="bounded", options={"xatol": 0.01})
    return proved[min(proved)]


def _enclose_outputs(terms: list[Array]) -> Array:
    """psi of an ellipsoid that holds sum_j terms[j][k] z_j for every corner k and all |z_j| <= 1."""
    Z = np.unique(np.concatenate(terms, axis=2), axis=0)
    if len(Z) == 1:
        return enclose_sum([term[0] @ term[0].T for term in terms])
    import cvxpy as cp

    mean = (Z @ Z.mT).mean(axis=0)
    T = hull(mean)
    Z = T @ Z
    M, shares = cp.Variable((len(T), len(T)), symmetric=True), cp.Variable((len(Z), len(terms)))
    spread: Any = np.repeat(np.eye(len(terms)), [term.shape[2] for term in terms], axis=0)
    constraints = [z.T @ M @ z << cp.diag(spread @ shares[k]) for k, z in enumerate(Z)]
    problem = cp.Problem(cp.Maximize(cp.log_det(M)), [*constraints, cp.sum(shares, axis=1) == 1, shares >= 0])
    if not (lmi.solved(problem, 1e-8) and np.linalg.eigvalsh(M.value)[0] > 0):
        raise SolverError(f"Clarabel could not enclose the corners' outputs (status: {problem.status}). {REMEDY}")
    a = np.maximum(shares.value, 1e-12)
    scaled = Z / np.sqrt(a / a.sum(axis=1, keepdims=True) @ spread.T)[:, None, :]
    level = np.linalg.eigvalsh(scaled.mT @ M.value @ scaled).max()
    root = mean @ T.T @ lmi.ellipsoid_root(M.value / level)
    return root @ root.T
