"""What rounding can do to the response of a system whose modes are nearly parallel.

Squaring exp(At) in such states loses digits much faster than the problem itself does. In Schur form it does not,
and the result is then that of a slightly different A. To first order, a change dA moves the integral of
|c exp(At) b| by at most L |dA| X, where L and X are the integrals of |c exp(At)| and |exp(At) b|.
"""

import math
from typing import NamedTuple

import numpy as np
from scipy.linalg import block_diag, lapack, schur

from coverage_fdir.arrays import Array
from coverage_fdir.errors import SolverError
from coverage_fdir.reachability.model.discrete import ON_CIRCLE
from coverage_fdir.reachability.model.matrices import inverse
from coverage_fdir.reachability.model.reduction import AXIS, Poles, coupled
from coverage_fdir.reachability.model.system import LinearSystem

PARALLEL = 100.0  # the condition of the eigenvectors beyond which they are nearly parallel
_ROUNDING = 2 * float(np.finfo(float).eps)  # in each entry
_MIXTURES = 8
_FIRST_ORDER = 0.1  # the largest share of a response that the error may be, if its square is to be left out


class Modes(NamedTuple):
    """The poles, and the condition of their eigenvectors: in the best units for the states, and in their own."""

    poles: Poles
    condition: float
    plain_condition: float


class Triangular(NamedTuple):
    """A = basis @ T @ inverse, to within the `slack` in each entry."""

    T: Array
    basis: Array
    inverse: Array
    slack: Array


def modes_of(A: Array) -> Modes:
    if not len(A):
        return Modes(np.zeros(0, complex), 1.0, 1.0)
    real, imaginary, _, V, info = lapack.dgeev(A, compute_vl=0)
    if info:
        raise SolverError("The eigenvalues of A did not converge. Check the model for extreme entries.")
    W = abs(inverse(V))
    if not (largest := float(W.max())) < 1e100:
        return Modes(real + 1j * imaginary, math.inf, math.inf)
    overlap = W @ abs(V)
    return Modes(real + 1j * imaginary, math.sqrt(np.vecdot(overlap, overlap.T).max()), largest)


def triangular(A: Array) -> Triangular:
    """The real Schur form of the balanced matrix."""
    even, _, _, scale, _ = lapack.dgebal(A, scale=1, permute=0)
    T, U = schur(even)
    basis, back = scale[:, None] * U, U.T / scale
    return Triangular(T, basis, back, (abs(A @ basis - basis @ T) + _ROUNDING * abs(basis) @ abs(T)) @ abs(back))


def rounding_error(
    A: Array,
    B: Array,
    C: Array,
    period: float = 0.0,
    horizon: float = math.inf,
    start: Array | None = None,
    time: float = math.inf,
) -> Array:
    """How far each output's reach may move when the entries are rounded, and again in the Schur form.

    With a `period` (s) time is discrete. The states at time 0 lie within the sum of ± the columns of `start`.
    An unstable mode grows until `time`. Each integral is estimated by the peak of its frequency response.
    Raises SolverError if no digit can be trusted.
    """
    drive = B if start is None else np.hstack([B, _few(A @ start - bool(period) * start)])
    held = np.zeros(len(A)) if start is None else abs(start).sum(axis=1)
    kept = coupled(A, np.column_stack([drive, held])) & coupled(A.T, C.T)
    if not kept.any():
        return np.zeros(len(C))
    A, drive, C, held = A[kept][:, kept], drive[kept], C[:, kept], held[kept]
    slack = _ROUNDING * abs(A) + (triangular(A).slack if modes_of(A).condition > PARALLEL else 0)
    L, X, size, growth = _peak_responses(A, drive, C, period, horizon)
    error = L @ slack @ (X + held)
    # An integral of |g| can exceed the peak of its frequency response, by a factor that grows with the order.
    factor = 2 * math.sqrt(len(A))
    if not (factor * error <= _FIRST_ORDER * (size + abs(C) @ (X + held))).all():
        raise SolverError(
            "The modes of A are so nearly parallel that rounding its entries changes the answer by a tenth or more. "
            "Give the model in other states, such as those of its physical parts."
        )
    error += _ROUNDING * (abs(C) @ (X + held) + L @ abs(drive).sum(axis=1))
    return factor * error * (math.exp(1 + growth * min(time, horizon)) if horizon < math.inf else 1)


def mismatch(system: LinearSystem, reduced: LinearSystem) -> Array:
    """How far each output's reach may have moved in a reduction, from the difference of the two responses."""
    A, B, C = block_diag(system.A, reduced.A), np.vstack([system.B, reduced.B]), np.hstack([system.C, -reduced.C])
    return 2 * math.sqrt(len(A)) * _peak_responses(A, B, C, system.period, math.inf)[2]


def _few(columns: Array) -> Array:
    """A few random mixtures of many columns, scaled so that their responses add up to about as much, or more."""
    columns = columns[:, columns.any(axis=0)]
    if (count := columns.shape[1]) <= _MIXTURES:
        return columns
    return columns @ np.random.default_rng(0).normal(size=(count, _MIXTURES)) * (2 * math.sqrt(count) / _MIXTURES)


def _peak_responses(A: Array, B: Array, C: Array, period: float, horizon: float) -> tuple[Array, Array, Array, float]:
    """The peaks of |C R|, |R B| and |C R B| beside the poles, summed over inputs, and the rate of growth.

    R is the resolvent. Over a finite horizon it is taken to the right of every pole, which fades all that is later.
    """
    even, _, _, scale, _ = lapack.dgebal(A, scale=1, permute=0)
    T, U = schur(even, output="complex")
    values, basis, back = T.diagonal().copy(), scale[:, None] * U, U.conj().T / scale
    poles = np.log(np.where(abs(values) > 0.1, values, 0.1)) / period if period else values
    growth = max(float(poles.real.max()), 0.0)
    width = ON_CIRCLE / period if period else AXIS * float(abs(poles).max())
    if horizon < math.inf:
        sites = {complex(growth + 1 / horizon, abs(pole.imag)) for pole in [0j, *poles.tolist()]}
    else:
        # An undamped pole is known to be hidden, so the sites keep clear of it.
        damped = [pole for pole in poles.tolist() if pole.real < -width] or [complex(-1 / (period or 1) - 2 * width)]
        sites = {1j * f for pole in damped for f in (abs(pole.imag), abs(pole.imag) - pole.real)}
        sites = {s for s in sites if abs(poles - s).min() > width}
    L, X, size, b, c = np.zeros(C.shape), np.zeros(B.shape), np.zeros(len(C)), back @ B, (C @ basis).T
    M = np.asfortranarray(-T)
    for s in sites:
        np.fill_diagonal(M, (np.exp(s * period) if period else s) - values)
        x = lapack.ztrtrs(M, b)[0]
        np.maximum(X, abs(basis @ x), out=X)
        np.maximum(L, abs(lapack.ztrtrs(M, c, trans=1)[0].T @ back), out=L)
        np.maximum(size, abs(c.T @ x).sum(axis=1), out=size)
    return L, X.sum(axis=1), size, growth
