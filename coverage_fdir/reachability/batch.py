"""The Lyapunov bound for a stack of small systems at once.

This is the modal solution of `lyapunov` along a leading axis. It vouches only for systems that are plainly stable,
reachable and diagonalisable, and leaves the others to the general path.
"""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from coverage_fdir.arrays import Array
from coverage_fdir.reachability.lyapunov import MAX_CONDITION, MAX_RESIDUAL, modal_gramians, relative_residual
from coverage_fdir.reachability.multipliers import CONVERGED, FLAT, highest_odds, moved, newton_terms

MAX_STIFFNESS = 1e9
MAX_STEPS = 12


def solve_stack(A: Array, B: Array, blocks: list[slice]) -> tuple[Array, Array, Array]:
    """psi, beta and the residual of each system. The residual is infinite for those not vouched for."""
    psi, beta, residual = np.zeros(A.shape), np.zeros(len(A)), np.full(len(A), np.inf)
    with np.errstate(all="ignore"):  # whatever overflows fails the checks
        poles, V = np.linalg.eig(A)
        limit = -2 * poles.real.max(axis=1)
        stiffness = 2 * abs(poles).max(axis=1) / limit
        k = np.flatnonzero((limit > 0) & (stiffness < MAX_STIFFNESS) & (np.linalg.slogdet(V)[0] != 0))
        V, limit, poles = V[k], limit[k], poles[k]
        b = np.linalg.solve(V, B[k])
        sources = np.stack([b[..., block] @ b[..., block].conj().mT for block in blocks], axis=1)
        rates = (-poles[:, :, None] - poles.conj()[:, None, :])[:, None]

        plain = _is_plain(V, (sources / (rates - limit[:, None, None, None] / 2)).sum(axis=1))
        k, V, sources, rates, limit = k[plain], V[plain], sources[plain], rates[plain], limit[plain]
        rate, shares = _newton(sources, rates, limit, highest_odds(stiffness[k]))

        multipliers = (rate[:, None] * shares)[..., None, None]
        W = (sources / multipliers / (rates - rate[:, None, None, None])).sum(axis=1)
        found = (V @ W @ V.conj().mT).real
        psi[k], beta[k] = (found + found.mT) / 2, rate
        forcing: Any = sum((part := B[k, :, block]) @ part.mT / multipliers[:, j] for j, block in enumerate(blocks))
        error = relative_residual(A[k] + rate[:, None, None] / 2 * np.eye(A.shape[1]), psi[k], forcing)
        residual[k] = np.where(error <= MAX_RESIDUAL, error, np.inf)
    return psi, beta, residual


def _is_plain(V: NDArray[Any], W: NDArray[Any]) -> NDArray[np.bool_]:
    """Whether the Gramian V W V' is free of cancellation between modes, and nowhere near flat."""
    gramian = (V @ W @ V.conj().mT).real
    widths = np.sqrt(gramian.diagonal(axis1=1, axis2=2))[..., None]
    terms = abs(V) @ np.sqrt(abs(W.diagonal(axis1=1, axis2=2)))[..., None]
    plain = (terms < MAX_CONDITION * widths).all(axis=(1, 2))
    values = np.linalg.eigvalsh((gramian / widths / widths.mT)[plain])
    plain[plain] = values[:, 0] > 10 * FLAT * values[:, -1]
    return plain


def _newton(sources: NDArray[Any], rates: NDArray[Any], limit: Array, top: Array) -> tuple[Array, Array]:
    """`best_multipliers` without its safeguards. beta is NaN where they were needed."""
    count, blocks, n, _ = sources.shape
    x, a = np.zeros(count), np.full((count, blocks), 1 / blocks)
    beta, k = limit / 2, np.arange(count)
    for _ in range(MAX_STEPS):
        if not len(k):
            break
        b = beta[k]
        u, du, step, drift, size = newton_terms(modal_gramians(sources[k], rates[k], b[:, None, None, None]), a[k])
        move = -np.log(b * u / n) / ((1 + b * du / u) * (1 - b / limit[k]))
        x[k] += move
        beta[k] = limit[k] / (1 + np.exp(-x[k]))
        if blocks > 1:
            a[k] = moved(a[k], step + np.tanh(drift * (beta[k] - b)[:, None]))
        k = k[(size + move**2 >= CONVERGED) & (abs(x[k]) < top[k])]
    beta[k] = np.nan
    return np.where(abs(x) < top, beta, np.nan), a
