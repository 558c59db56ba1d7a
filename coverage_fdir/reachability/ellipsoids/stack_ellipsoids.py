"""The Lyapunov bound for a stack of continuous systems: the modal solution of `lyapunov`, along a leading axis."""

from typing import Any

import numpy as np

from coverage_fdir.arrays import Array
from coverage_fdir.reachability.ellipsoids.lyapunov import (
    MAX_CONDITION,
    MAX_RESIDUAL,
    modal_gramians,
    relative_residual,
)
from coverage_fdir.reachability.ellipsoids.multipliers import CONVERGED, FLAT, highest_odds, moved, newton_terms
from coverage_fdir.reachability.model.stacks import Complex, Mask, ModalStack

_MAX_STEPS = 12
_FAINT = 1e-8  # a mode with a smaller share in the outputs may be hidden or not, which decides beta
_TWINS = 1e-9  # poles this close may be one, repeated


def ellipsoids(stack: ModalStack) -> tuple[Array, Array, Array]:
    """psi in the outputs, without the feedthrough, with beta and the residual. All must be `stable`."""
    count, p, _ = stack.C.shape
    psi, (beta, residual) = np.full((count, p, p), np.nan), np.full((2, count), np.nan)
    with np.errstate(all="ignore"):  # whatever overflows fails the checks
        felt = stack.shares > 0
        limit = 2 * np.where(felt, stack.decay, np.inf).min(axis=1)
        poles, driven = np.where(felt, stack.poles, -limit[:, None]), stack.driven * felt[..., None]
        blocks = driven.mT[..., None] if stack.box else driven[:, None]
        sources, rates = blocks @ blocks.conj().mT, (-poles[:, :, None] - poles.conj()[:, None, :])[:, None]

        clear = _modes_are_clear(stack) & (abs(blocks).max(axis=(2, 3)).min(axis=1) > 0)
        clear &= _is_full(stack.seen, (sources / (rates - limit[:, None, None, None] / 2)).sum(axis=1))
        k = np.flatnonzero(clear)
        seen, V, sources, rates = stack.seen[k], stack.V[k], sources[k], rates[k]
        top = highest_odds(2 * abs(poles[k]).max(axis=1) / limit[k])
        rate, shares = _newton(seen, sources, rates, limit[k], top)

        multipliers = (rate[:, None] * shares)[..., None, None]
        W = (sources / multipliers / (rates - rate[:, None, None, None])).sum(axis=1)
        B = (V[:, None] @ blocks[k]).real
        shifted = stack.A[k] + rate[:, None, None] / 2 * np.eye(V.shape[1])
        error = relative_residual(shifted, _congruent(V, W), (B @ B.mT / multipliers).sum(axis=1))
        sound = error <= MAX_RESIDUAL
        found = _congruent(seen[sound], W[sound])
        psi[k[sound]], beta[k[sound]], residual[k[sound]] = (found + found.mT) / 2, rate[sound], error[sound]
    return psi, beta, residual


def _congruent(T: Complex, W: Complex) -> Array:
    return (T @ W @ T.conj().mT).real


def _modes_are_clear(stack: ModalStack) -> Mask:
    """Whether each is plainly hidden or plainly not. Two of one pole could cancel, and so hide without seeming to."""
    felt, poles = stack.shares > 0, stack.poles
    twins = (abs(poles[:, :, None] - poles[:, None]) < _TWINS * abs(poles[:, None])) & felt[:, None] & felt[..., None]
    return (~felt | (stack.shares > _FAINT)).all(axis=1) & (twins.sum(axis=(1, 2)) == felt.sum(axis=1))


def _is_full(seen: Complex, W: Complex) -> Mask:
    """Whether the outputs' Gramian is free of cancellation between modes, and nowhere near flat."""
    gramian = _congruent(seen, W)
    widths = np.sqrt(gramian.diagonal(axis1=1, axis2=2))[..., None]
    terms = abs(seen) @ np.sqrt(abs(W.diagonal(axis1=1, axis2=2)))[..., None]
    full = (terms / widths).max(axis=(1, 2)) < MAX_CONDITION
    values = np.linalg.eigvalsh((gramian / widths / widths.mT)[full])
    full[full] = values[:, 0] > 10 * FLAT * values[:, -1]
    return full


def _newton(seen: Complex, sources: Complex, rates: Complex, limit: Array, top: Array) -> tuple[Array, Array]:
    """`best_multipliers` without its safeguards. beta is NaN where they were needed."""
    (count, p, n), blocks = seen.shape, sources.shape[1]
    x, a = np.zeros(count), np.full((count, blocks), 1 / blocks)
    beta, k = limit / 2, np.arange(count)
    for _ in range(_MAX_STEPS):
        if not len(k):
            break
        b = beta[k]
        G: Any = modal_gramians(sources[k], rates[k], b[:, None, None, None])
        # With as many outputs as modes, log det differs between the two by a constant.
        u, du, step, drift, size = newton_terms(G if p == n else _congruent(seen[k, None, None], G), a[k])
        move = -np.log(b * u / p) / ((1 + b * du / u) * (1 - b / limit[k]))
        x[k] += move
        beta[k] = limit[k] / (1 + np.exp(-x[k]))
        if blocks > 1:
            a[k] = moved(a[k], step + np.tanh(drift * (beta[k] - b)[:, None]))
        k = k[(size + move**2 >= CONVERGED) & (abs(x[k]) < top[k])]
    beta[k] = np.nan
    return np.where(abs(x) < top, beta, np.nan), a
