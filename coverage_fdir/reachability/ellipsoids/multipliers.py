"""The search for beta and for each input block's share of it.

With a Gramian G_j(beta) for each block, the bound is Y = sum_j G_j / (a_j beta) for any shares a_j that sum to 1.
Every choice is sound, and log det Y is convex in the multipliers a_j beta. At its minimum, for p outputs,

    a_j = tr(Y^-1 G_j) / (a_j beta p)        and        beta u = p,  u = sum_j tr(Y^-1 dG_j/dbeta) / (a_j beta).

The logarithms of these conditions are nearly linear in log a_j and in the log-odds x of beta within its range,
so Newton's method needs about four steps.
"""

import math
from collections.abc import Callable
from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy.linalg import lapack

from coverage_fdir.arrays import Array
from coverage_fdir.errors import SolverError
from coverage_fdir.reachability.model.matrices import identity, inverse

FLAT = 1e-12  # in squares: a direction under 1e-6 of the widest is flat
CONVERGED = 1e-8  # the square of Newton's last step, and so about the error left after it
STALLED = 1e-3  # the same, where rounding in a nearly flat set stops the search; it costs content, not soundness
SMALLEST_SHARE = 1e-8
MAX_STEPS = 60


def hull(Y: Array) -> Array:
    """T with T Y T' = I on the affine hull of the ellipsoid Y, each axis being scaled by its half-width."""
    variance = Y.diagonal()
    unit = np.where(variance > 0, variance, np.inf) ** -0.5
    values, vectors, info = lapack.dsyev(Y * unit * unit[:, None])
    if info:
        raise SolverError("The axes of the ellipsoid did not converge. Check the model for extreme entries.")
    flat = values.searchsorted(FLAT * values[-1], side="right")
    return (vectors[:, flat:] / np.sqrt(values[flat:])).T * unit


def highest_odds(stiffness: Any) -> Any:
    """The largest x allowed. A barely excited slow mode draws beta to its limit, where rounding would take over."""
    return -np.log(np.minimum(1e-7 + 1e-11 * stiffness, 1e-2))


def newton_terms(G: NDArray[Any], a: Array) -> tuple[Any, Any, Any, Any, Any]:
    """Newton's method for the shares at one beta, for one system or along leading axes for many.

    G[..., k, j] is the k-th derivative of G_j, for k = 0, 1, 2. Returns u and du/dbeta as they will be once the
    shares have settled, the step in log a, its derivative by beta, and the squared size of that step.
    """
    blocks, p = G.shape[-3:-1]
    if blocks == 1:
        P = inverse(G[..., 0, 0, :, :])[..., None, :, :] @ G[..., 1:, 0, :, :]
        S = P[..., 0, :, :]
        P[..., 1, :, :] -= S @ S
        t = np.einsum("...ii->...", P).real
        return t[..., 0], t[..., 1], 0.0, 0.0, 0.0
    G = G / a[..., None, :, None, None]
    P = inverse(G[..., 0, :, :, :].sum(axis=-3))[..., None, None, :, :] @ G
    t = np.einsum("...ii->...", P).real
    both = np.concatenate((P[..., 0, :, :, :], P[..., 1, :, :, :].sum(axis=-3, keepdims=True)), axis=-3)
    flat = (*both.shape[:-2], p * p)
    products = (both.reshape(flat) @ both.mT.reshape(flat).mT).real  # the trace of each product of two
    weight = np.maximum(t[..., 0, :], SMALLEST_SHARE**2 / a)
    cross = t[..., 1, :] - products[..., -1, :-1]
    # The eigenvalues of this Jacobian lie between 1 and 2, so the step needs no line search.
    jacobian = 2 * identity(blocks) - products[..., :-1, :-1] / weight[..., None]
    newton = inverse(jacobian)
    step, drift = (
        np.vecdot(newton, np.log(weight / (p * a))[..., None, :]),
        np.vecdot(newton, (cross / weight)[..., None, :]),
    )
    totals = t.sum(axis=-1)
    size = np.vecdot(a + weight / p, step * step)
    u = totals[..., 1] * np.exp(-np.vecdot(cross, step) / totals[..., 1])
    return u, totals[..., 2] - products[..., -1, -1] - np.vecdot(cross, drift), step, drift, size


def moved(a: Array, step: Array) -> Array:
    """The shares after a step in their logarithms."""
    a = a * np.exp(step)
    return a / a.sum(axis=-1, keepdims=True)


def best_multipliers(
    gramians: Callable[[float], Array], blocks: int, limit: float, stiffness: float
) -> tuple[float, Array]:
    """The beta in (0, limit) and the shares of least log det Y. `gramians` gives G as `newton_terms` takes it."""
    top = float(highest_odds(stiffness))
    x, low, high, tried_top = 0.0, -top, top, False
    beta, a = limit / 2, np.full(blocks, 1 / blocks)
    for _ in range(MAX_STEPS):
        G = gramians(beta)
        u, du, step, drift, size = newton_terms(G, a)
        u, du, size = float(u), float(du), float(size)
        if not u > 0:
            break
        excess = math.log(beta * u / G.shape[-1])
        slope = (1 + beta * max(du / u, 0.0)) * (1 - beta / limit)
        target = x
        if size < max(0.1 * abs(excess), CONVERGED):  # the shares are good enough to trust the sign
            low, high = (low, x) if excess > 0 else (x, high)
            tried_top |= x == top
            target = x - excess / slope
            if not low <= target <= high:
                target = top if target > high == top and not tried_top else (low + high) / 2
        size += (target - x) ** 2
        x, previous = target, beta
        beta = limit / (1 + math.exp(-x))
        if blocks > 1:
            a = moved(a, step + np.tanh(drift * (beta - previous)))  # tanh keeps a long extrapolation modest
        if size < CONVERGED:
            return beta, a
    if not (u > 0 and size < STALLED):
        raise SolverError("The search for beta did not converge. Ask for fewer outputs, or use the exact set.")
    return beta, a


def enclose_sum(shapes: list[Array]) -> Array:
    """The least sum_j shape_j / a_j over shares a_j: it holds the Minkowski sum of the ellipsoids."""
    terms = np.array([shape for shape in shapes if shape.any()] or shapes[:1])
    if len(terms) == 1:
        return terms[0]
    T = hull(terms.sum(axis=0))
    G = np.broadcast_to(T @ terms @ T.T, (3, len(terms), len(T), len(T)))  # only the zeroth derivative matters
    a = np.full(len(terms), 1 / len(terms))
    for _ in range(MAX_STEPS):
        _, _, step, _, size = newton_terms(G, a)
        a = moved(a, step)
        if size < CONVERGED:
            break
    if not size < STALLED:
        raise SolverError("The search over the feedthrough's shares did not converge. Use the exact set.")
    return (terms / a[:, None, None]).sum(axis=0)
