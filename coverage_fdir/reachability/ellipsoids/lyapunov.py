"""The bounding ellipsoid from the Lyapunov equation (A + beta/2) Psi + Psi (A + beta/2)' + B B' / beta = 0.

A is decomposed once. In its eigenvectors the equation is solved by a division, for every beta. Where they are
nearly parallel, as for a critically damped loop, the Schur form takes their place (Bartels and Stewart, 1972).
"""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy.linalg import lapack, schur

from coverage_fdir.arrays import Array
from coverage_fdir.errors import SolverError
from coverage_fdir.reachability.ellipsoids.multipliers import best_multipliers, hull
from coverage_fdir.reachability.model.matrices import identity, inverse

MAX_RESIDUAL = 1e-9
MAX_CONDITION = 1e3  # of the eigenvectors; the solution loses its square
EPS = np.finfo(float).eps


@dataclass(frozen=True, eq=False)
class InvariantEllipsoid:
    """An invariant ellipsoid: its shape in the states and in the outputs, and the multipliers that prove it."""

    state_psi: Array
    psi: Array
    beta: float
    shares: Array
    residual: float


@dataclass(frozen=True, eq=False)
class _Form:
    """Coordinates x = V z. `gramians(beta)[k, j]` is the k-th derivative of block j's Gramian in z."""

    V: NDArray[Any]
    poles: NDArray[Any]
    gramians: Callable[[float], NDArray[Any]]


def solve_lyapunov(A: Array, inputs: list[Array], C: Array) -> InvariantEllipsoid:
    """The invariant ellipsoid of least log det(C Psi C'). A is stable and scaled; `inputs` are the blocks of B."""
    modal = _modal_form(A, inputs)
    if modal and (solution := _solve(modal, A, inputs, C)).residual <= MAX_RESIDUAL:
        return solution
    solution = _solve(_schur_form(A, inputs), A, inputs, C)
    if not solution.residual <= MAX_RESIDUAL:
        raise SolverError(
            f"The Lyapunov equation was solved only to {solution.residual:.1e}. "
            "Remove poles far faster than the rest, or use the exact set."
        )
    return solution


def relative_residual(A: Array, psi: Array, forcing: Array) -> Any:
    """The largest entry of A psi + psi A' + forcing, each against the size of its terms. Free of units."""
    widths = np.sqrt(abs(psi.diagonal(axis1=-2, axis2=-1)))[..., None]
    terms = (abs(A) @ widths) * widths.mT
    product = A @ psi
    return (abs(product + product.mT + forcing) / (terms + terms.mT + 1e-300)).max(axis=(-2, -1))


def modal_gramians(sources: NDArray[Any], rates: NDArray[Any], beta: Any) -> NDArray[Any]:
    """sources / (rates - beta) and its first two derivatives, indexed by [system,] derivative and block."""
    K = np.reciprocal(rates - beta)
    W = sources * K
    slope = W * K
    return np.array((W, slope, slope * (K + K))).swapaxes(0, -4)


def _solve(form: _Form, A: Array, inputs: list[Array], C: Array) -> InvariantEllipsoid:
    poles = form.poles.tolist()
    limit = -2 * max(pole.real for pole in poles)
    if not limit > 0:
        raise SolverError("The slowest pole is lost in the rounding of the fastest. Remove the fastest dynamics.")
    V, c = form.V, C @ form.V
    first = form.gramians(limit / 2)
    white = hull((c @ first[0].sum(axis=0) @ c.conj().T).real) @ c
    white_h = white.conj().T

    def seen(beta: float) -> Array:
        return (white @ (first if beta == limit / 2 else form.gramians(beta)) @ white_h).real

    if len(white):
        beta, shares = best_multipliers(seen, len(inputs), limit, 2 * max(map(abs, poles)) / limit)
    else:
        beta, shares = limit / 2, np.full(len(inputs), 1 / len(inputs))
    multipliers = beta * shares
    W = (form.gramians(beta)[0] / multipliers[:, None, None]).sum(axis=0)
    state_psi, psi = (V @ W @ V.conj().T).real, (c @ W @ c.conj().T).real
    # The rounding of that product is added, so an output that nearly cancels is still bounded from outside.
    psi = (psi + psi.T) / 2 + np.diag(4 * EPS * (abs(c) @ np.sqrt(abs(W.diagonal()))) ** 2)
    forcing: Any = sum(B @ B.T / multiplier for B, multiplier in zip(inputs, multipliers.tolist(), strict=True))
    residual = relative_residual(A + beta / 2 * identity(len(A)), state_psi, forcing)
    return InvariantEllipsoid(state_psi, psi, beta, shares, float(residual))


def _modal_form(A: Array, inputs: list[Array]) -> _Form | None:
    poles, imaginary, _, V, info = lapack.dgeev(A, compute_vl=0)
    if pairs := [j for j, frequency in enumerate(imaginary.tolist()) if frequency > 0]:
        poles, V = poles + 1j * imaginary, V.astype(complex)
        for j in pairs:  # LAPACK packs a conjugate pair as its real and imaginary parts
            V[:, j] += 1j * V[:, j + 1]
            V[:, j + 1] = V[:, j].conj()
    left = inverse(V)
    if info or not abs(left).max() <= MAX_CONDITION:
        return None
    sources = np.array([(b := left @ B) @ b.conj().T for B in inputs])
    rates = -poles[:, None] - poles.conj()
    return _Form(V, poles, lambda beta: modal_gramians(sources, rates, beta))


def _schur_form(A: Array, inputs: list[Array]) -> _Form:
    T, U = schur(A)
    sources = [(b := U.T @ B) @ b.T for B in inputs]

    def gramians(beta: float) -> Array:
        shifted = T + beta / 2 * np.eye(len(T))
        W = np.empty((3, len(sources), *T.shape))
        for j, source in enumerate(sources):
            for k in range(3):
                X, scale, info = lapack.dtrsyl(shifted, shifted, -k * W[k - 1, j] if k else -source, tranb="T")
                if info or scale != 1:
                    raise SolverError("The Lyapunov equation is singular to rounding. Use the exact set.")
                W[k, j] = (X + X.T) / 2
        return W

    return _Form(U, np.linalg.eigvals(T), gramians)
