"""Stability and hidden modes of x[k+1] = F x[k] + G u[k], y = H x[k].

A cycle map is a product of stiff exponentials, so its entries are good to about 1e-9 and no better. A mode that
is reached or seen only to that noise is projected out, which leaves an eigenvalue at 0 in its place.
"""

import math
from contextlib import suppress
from typing import NamedTuple

import numpy as np
from scipy.linalg import eig, lapack, schur

from coverage_fdir.arrays import Array
from coverage_fdir.errors import SolverError, UnstableError
from coverage_fdir.reachability.model.reduction import Matrices, Poles, eigenvalues

NOISE = 4e-9  # relative error allowed for in each entry
OUTSIDE = 1e-7  # an eigenvalue this far beyond the unit circle is unstable, even if hidden
ON_CIRCLE = 5e-10  # a mode that fades by less than this in a step is undamped
_MAX_CONDITION = 100.0  # of an eigenvalue whose mode is judged alone
_SLOW = 0.9  # under this magnitude, the noise in a mode does not add up to anything
_NEAR = 10 * NOISE  # eigenvalues this near the circle may be one that noise has split
_SITES = np.array([1.001, 1.03, 2.0])
_NEGLIGIBLE = 1e-4  # share of an output's reach that a faint mode may have and still be removed
_WEAKEST = 1e-7  # Hankel singular value, as a share of the largest, that is worth a state


class Visible(NamedTuple):
    """A system without its hidden modes, and how much they would have added to each output's reach."""

    F: Array
    G: Array
    H: Array
    neglected: Array


def require_inside(poles: Poles, period: float) -> None:
    """Raise UnstableError for an eigenvalue outside the unit circle. One step lasts `period` seconds."""
    if not len(poles) or abs(pole := poles[abs(poles).argmax()]) <= 1 + OUTSIDE:
        return
    digits = max(4, 2 - math.floor(math.log10(abs(pole) - 1)))
    raise UnstableError(
        f"It is unstable: an eigenvalue of the cycle map has magnitude {abs(pole):.{digits}g}, {_motion(pole, period)}."
    )


def visible_part(F: Array, G: Array, H: Array, period: float) -> Visible:
    """The system with every mode removed that, to the noise, no input reaches or no output sees.

    Raises UnstableError if a mode on the unit circle remains.
    """
    if not len(F):
        return Visible(F, G, H, np.zeros(len(H)))
    poles, left, V = eig(F, left=True, check_finite=False)
    overlap = np.vecdot(left.T, V.T)
    alone = (abs(poles) > _SLOW) & ((abs(left) * abs(V)).sum(axis=0) < _MAX_CONDITION * abs(overlap))
    V, W, gap = V[:, alone], (left[:, alone] / overlap[alone].conj()).conj().T, 1 - abs(poles[alone])
    reached, seen, damped = abs(W @ G), abs(H @ V), gap > OUTSIDE

    # Responses just outside the circle say how far each state and output goes, whatever the undamped modes do.
    R = _resolvents(F)
    X, Y, response = abs(R @ G).max(axis=0), abs(H @ R).max(axis=0), H @ R @ G
    reach = abs(response).max(axis=0).sum(axis=1)
    unreached = (reached <= NOISE * abs(W) @ (abs(G) + abs(F) @ X)).all(axis=1)
    unseen = (seen <= NOISE * (abs(H) + Y @ abs(F)) @ abs(V)).all(axis=0)
    # Where a zero entry is itself noise nothing cancels, so the mode is also set against each output's reach.
    # Noise gives a slow mode and its undamped neighbour opposite residues, so one floor serves both.
    residues, floor = seen * reached.sum(axis=1), _noise_floor(reach)
    faint = np.minimum(floor[:, None], np.where(gap > ON_CIRCLE, _NEGLIGIBLE * gap * reach[:, None], np.inf))
    suspect = unreached | unseen | (residues <= faint).all(axis=0)

    # The responses must survive the removal, which they may not if an eigenvalue is repeated.
    allowed = _NEGLIGIBLE * reach + (floor + NOISE * abs(H) @ X.sum(axis=1)) / (_SITES[0] - 1)
    neglected, remaining = np.zeros(len(H)), np.ones(len(F), bool)
    for hidden in (suspect, suspect & ~damped):
        if not hidden.any():
            break
        Fr, Gr, Hr = _without(F, G, H, V[:, hidden], W[hidden])
        with suppress(np.linalg.LinAlgError):
            miss = abs(Hr @ _resolvents(Fr) @ Gr - response).max(axis=0).sum(axis=1)
            if (miss <= allowed).all():
                F, G, H, neglected = Fr, Gr, Hr, miss + residues[:, hidden & damped] @ (1 / gap[hidden & damped])
                remaining[alone] = ~hidden
                break
    if (size := abs(poles) * remaining).max() > 1 - _NEAR:
        undamped = size.max() >= 1 - ON_CIRCLE
        if quiet := _without_slowest(F, G, H, floor * undamped):
            F, G, H = quiet
        elif undamped:
            pole = poles[size.argmax()]
            motion = f", {_motion(pole, period)}" if pole.imag or pole.real < 0 else ""
            raise UnstableError(
                f"It is not stable: the inputs excite a mode of the cycle map that never dies away{motion}."
            )
    return Visible(F, G, H, neglected)


def balanced(F: Array, G: Array, H: Array) -> Matrices:
    """A stable system in its balanced states (Moore, 1981), less those that carry next to nothing."""
    if not (len(F) and G.size and H.size):
        return F[:0, :0], G[:0], H[:, :0]
    reached = _gramian_root(F, G)
    widths = np.linalg.norm(H @ reached, axis=1)
    # An output that cancels, such as the difference of identical phases, is zero and not noise.
    real = widths > NOISE * abs(H) @ np.linalg.norm(reached, axis=1)
    H = H * real[:, None]
    seen = _gramian_root(F.T, H.T / np.where(real, widths, 1.0))
    U, values, Vt = np.linalg.svd(seen.T @ reached, full_matrices=False)
    kept = values > _WEAKEST * values[0]
    root = np.sqrt(values[kept])
    left, right = (seen @ U[:, kept] / root).T, reached @ Vt[kept].T / root
    # F - I keeps the digits of a slow mode.
    return np.eye(len(left)) + left @ (F - np.eye(len(F))) @ right, left @ G, H @ right


def _gramian_root(F: Array, G: Array) -> Array:
    """R with R R' = sum_k F^k G G' F'^k, by doubling the number of terms."""
    radius = float(abs(eigenvalues(F)).max())
    if not radius < 1:
        raise SolverError("The slowest mode is lost in rounding. Give it more damping.")
    R, power = G.T, F.T
    for _ in range(math.ceil(math.log2(2 * len(F) + 40 / (1 - radius)))):
        R = np.triu(lapack.dgeqrf(np.vstack([R, R @ power]))[0][: len(F)])
        power = power @ power
    return R.T


def _resolvents(F: Array) -> Array:
    return np.linalg.inv(_SITES[:, None, None] * np.eye(len(F)) - F)


def _noise_floor(reach: Array) -> Array:
    """The residue that is noise in each output. An output that is all noise has only the others to go by."""
    floor = 10 * NOISE * reach
    return np.where(reach > floor.max(initial=0), floor, floor.max(initial=0))


def _without(F: Array, G: Array, H: Array, V: Poles, W: Poles) -> Matrices:
    """The system off the invariant subspace with right and left bases V and W."""
    rest = np.eye(len(F)) - (V @ np.linalg.lstsq(W @ V, W)[0]).real
    return rest @ F @ rest, rest @ G, H @ rest


def _without_slowest(F: Array, G: Array, H: Array, floor: Array) -> Matrices | None:
    """The system less its modes near the circle, if together they add no more than noise and the `floor`.

    Noise mixes a mode that is unreached with one that is unseen, so that neither looks hidden alone.
    """
    even, _, _, scale, _ = lapack.dgebal(F, scale=1, permute=0)
    T, U, k = schur(even, sort=lambda re, im: math.hypot(re, im) > 1 - 2 * _NEAR)
    W = U[:, :k].T
    if 0 < k < len(F):
        X, factor, _ = lapack.dtrsyl(T[:k, :k], T[k:, k:], T[:k, k:], isgn=-1)
        W = W + X / factor @ U[:, k:].T
    V, W = scale[:, None] * U[:, :k], W / scale
    response, noise = W @ G, NOISE * (abs(H) @ abs(V @ W) @ abs(G)).sum(axis=1)
    for _ in range(k):
        if (abs(H @ V @ response).sum(axis=1) > floor + noise).any():
            return None
        response = T[:k, :k] @ response
    return _without(F, G, H, V + 0j, W + 0j)


def _motion(pole: complex, period: float) -> str:
    hertz = abs(math.atan2(pole.imag, pole.real)) / (math.tau * period)
    if not hertz:
        return "and runs away without oscillating"
    prefix = min(max(math.floor(math.log10(hertz) / 3), 0), 3)
    frequency = f"{hertz / 1000**prefix:.3g} {('Hz', 'kHz', 'MHz', 'GHz')[prefix]}"
    return f"and oscillates at {frequency}" if pole.imag else f"and is negative: subharmonic oscillation at {frequency}"
