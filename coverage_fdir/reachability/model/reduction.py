"""Stability, scaling, and the removal of states that no input reaches or no output sees.

The responses X(s) = (sI - A)^-1 B span the reachable subspace. They are sampled beside every pole, so a slow
mode weighs as much as a fast one, and each comes with the error that rounding the entries of A and B would
cause, eps |(sI - A)^-1| (|A| |X| + |B|). A state is removed if, to that error, it is a fixed combination of the
others. The smaller model must then reproduce every state and output at frequencies it was not fitted to, or
nothing is removed. No step depends on the units of the states or of time.
"""

import math

import numpy as np
from numpy.typing import NDArray
from scipy.linalg import eig, lapack

from coverage_fdir.arrays import Array
from coverage_fdir.errors import SolverError, UnstableError

Poles = NDArray[np.complex128]
Matrices = tuple[Array, Array, Array]

AXIS = 1e-13  # a pole is on the axis if its real part is under this share of the fastest rate
ROUNDING = 16 * np.finfo(float).eps  # relative error allowed for in each entry of A and B
NEGLIGIBLE = 1e-12  # share of a response that is never worth a state
AGREEMENT = 1e-10  # share of a response by which the smaller model may differ, beyond rounding
MAX_ENTRIES = 3_000_000  # in all the sampled resolvents together; past it only uncoupled states are removed
GOLDEN = (math.sqrt(5) - 1) / 2


def eigenvalues(A: Array) -> Poles:
    """The poles, by LAPACK directly: for small matrices NumPy's checks cost more than the work."""
    if not len(A):
        return np.zeros(0, complex)
    real, imaginary, _, _, info = lapack.dgeev(A, compute_vl=0, compute_vr=0)
    if info:
        raise SolverError("The eigenvalues of A did not converge. Check the model for extreme entries.")
    return real + 1j * imaginary


def require_stable(A: Array, poles: Poles) -> None:
    """Raise UnstableError for a pole to the right of the imaginary axis."""
    width = _axis_width(A, poles)
    if not len(A) or poles.real.max() <= width:
        return
    if poles.real.max() < 1e4 * width:
        # A pole this near the axis may lie on it, so allow for how far rounding can move each one.
        poles, left, right = eig(A, left=True)
        movement = ROUNDING * (abs(left) * (abs(A) @ abs(right))).sum(axis=0)
        poles = poles[(poles.real - width) * abs(np.vecdot(left.T, right.T)) >= movement]
    if len(poles) and (pole := poles[poles.real.argmax()]).real > width:
        raise UnstableError(f"The system is unstable: it has a pole at {_format(pole)}, in the right half-plane.")


def reachable_part(A: Array, B: Array, C: Array, poles: Poles) -> Matrices:
    """(A, B, C) on the states that B reaches, each scaled to its peak response. `poles` are those of A.

    Raises UnstableError if a pole on the imaginary axis remains.
    """
    width = _axis_width(A, poles)
    A, B, C, poles = _reduce(A, B, C, poles, width)
    if len(A) and poles.real.max() >= -width:
        pole = 1j * poles[poles.real.argmax()].imag
        raise UnstableError(
            f"The system is not stable: the inputs excite a pole at {_format(pole)} that is undamped, to within "
            "rounding, so the state can grow without bound."
        )
    return A, B, C


def observable_part(A: Array, B: Array, C: Array) -> Matrices:
    """A result of `reachable_part`, on the states that C sees. This is the same problem, transposed."""
    n = len(A)
    if not n:
        return A, B, C
    size = abs(C).max(axis=1, keepdims=True)
    size[size == 0] = 1
    rows = C / size
    if len(C) >= n and abs(lapack.dgeqp3(rows)[0][n - 1, n - 1]) > 1e-6:  # the outputs show every state outright
        return A, B, C
    poles = eigenvalues(A)
    At, Ct, Bt, poles = _reduce(A.T, rows.T, B.T, poles, _axis_width(A, poles))
    return (A, B, C) if len(At) == n else reachable_part(At.T, Bt.T, size * Ct.T, poles)


def _reduce(A: Array, B: Array, C: Array, poles: Poles, width: float) -> tuple[Array, Array, Array, Poles]:
    """The scaled reachable part and its poles. `width` is the real part under which a pole is on the axis."""
    joined = coupled(A, B)
    if not joined.all():
        A, B, C = A[joined][:, joined], B[joined], C[:, joined]
        poles = eigenvalues(A)
    n = len(A)
    if not n or poles.real.min() >= -width:
        return A, B, C, poles
    A, B, C = _rescale(A, B, C, lapack.dgebal(A, scale=1, permute=0)[3])
    sites = _sites(poles, width)
    affordable = max(MAX_ENTRIES // (n * max(n, B.shape[1])), 2)
    if 2 * len(sites) > affordable:
        spread = np.linspace(0, len(sites) - 1, min(affordable, 8)).astype(int)
        X, error = _responses(A, B, _frequencies([sites[k] for k in spread], 1, width))
        return *_rescale(A, B, C, _amplitudes(X, error)), poles

    count, rank = 2, 0
    while True:
        s = _frequencies(sites, count, width)
        X, error = _responses(A, B, s)
        scale = _amplitudes(X, error)
        A, B, C = _rescale(A, B, C, scale)
        X, error = X / scale[:, None], error / scale[:, None]
        kept, T = _independent_states(X[: len(s) // 2], error[: len(s) // 2])
        if len(kept) == n:
            return A, B, C, poles
        Ar, Br = A[kept] @ T, B[kept]
        remaining = eigenvalues(Ar)
        if _are_among(remaining, poles, width):
            miss = X - T @ np.linalg.solve(_pencils(Ar, s), Br[None])
            Y, Y_error = abs(C @ X), abs(C) @ error
            states_agree = abs(miss) <= 4 * error + AGREEMENT * abs(X).max(axis=(1, 2), keepdims=True)
            outputs_agree = abs(C @ miss) <= 4 * Y_error + AGREEMENT * Y.max(axis=(0, 2))[:, None]
            if states_agree.all() and outputs_agree.all():
                # An output that cancels, such as the difference of identical phases, is zero and not noise.
                return Ar, Br, (C @ T) * (Y_error < Y).any(axis=(0, 2)).reshape(-1, 1), remaining
        if len(kept) <= rank or 2 * len(s) > affordable:
            return A, B, C, poles
        count, rank = 2 * count, len(kept)


def coupled(A: Array, B: Array) -> NDArray[np.bool_]:
    """The states that a path of non-zero entries joins to an input."""
    reached = np.asarray(B.any(axis=1))
    front = reached
    while not reached.all() and front.any():
        front = A[:, front].any(axis=1) & ~reached
        reached = reached | front
    return reached


def _sites(poles: Poles, width: float) -> list[tuple[float, float]]:
    """(decay rate, frequency) once for each group of poles that lie close together, slowest first."""
    groups = {}
    for pole in poles.tolist():
        rate, frequency = abs(pole.real) + 4 * width, abs(pole.imag)
        groups[round(8 * math.log(rate)), round(8 * frequency / rate)] = rate, frequency
    return sorted(groups.values())


def _frequencies(sites: list[tuple[float, float]], count: int, width: float) -> Poles:
    """`count` points across each site's resonance. They lie along the axis, where a model's error is largest."""
    detunings = [math.tan(math.pi * (k * GOLDEN % 1 - 0.5)) for k in range(1, count + 1)]
    return np.array([complex(4 * width, frequency + rate * t) for t in detunings for rate, frequency in sites])


def _pencils(A: Array, s: Poles) -> Poles:
    return s[:, None, None] * np.eye(len(A)) - A


def _responses(A: Array, B: Array, s: Poles) -> tuple[Poles, Array]:
    """X(s) and its rounding error, indexed by frequency, state and input."""
    M = _pencils(A, s)
    R = np.linalg.inv(M)
    X = R @ B
    X += R @ (B - M @ X)  # one refinement makes the solve accurate entry by entry (Skeel, 1980)
    return X, ROUNDING * (abs(R) @ (abs(A) @ abs(X) + abs(B)))


def _amplitudes(X: Poles, error: Array) -> Array:
    """Each state's peak response or, where that cancels, the size of the terms that cancel. Powers of two."""
    size = np.maximum(abs(X).max(axis=(0, 2)), error.max(axis=2).min(axis=0) / ROUNDING)
    return np.ldexp(1.0, np.frexp(size)[1])


def _rescale(A: Array, B: Array, C: Array, scale: Array) -> Matrices:
    column = scale[:, None]
    return A * (scale / column), B / column, C * scale


def _independent_states(X: Poles, error: Array) -> tuple[NDArray[np.intp], Array]:
    """States `kept` and a matrix T with X = T X[kept] to within the error, by a pivoted QR factorisation."""
    n = X.shape[1]
    noise = (error + NEGLIGIBLE * abs(X)).max(axis=1, keepdims=True)
    noise[noise == 0] = 1
    samples = (X / noise).transpose(0, 2, 1).reshape(-1, n)
    R, order = lapack.dgeqp3(np.concatenate((samples.real, samples.imag)))[:2]
    order = order - 1
    rank = int(np.count_nonzero(abs(R.diagonal()) > math.sqrt(len(samples)))) or 1
    if rank == n:
        return np.arange(n), np.eye(n)
    T = np.eye(n, rank)
    T[rank:] = lapack.dtrtrs(R[:rank, :rank], R[:rank, rank:])[0].T
    return order[:rank], T[order.argsort()]


def _are_among(remaining: Poles, poles: Poles, width: float) -> bool:
    """Whether a smaller model is stable and has no pole of its own, which the samples could have missed."""
    near = abs(remaining[:, None] - poles) < -0.25 * poles.real
    return bool(remaining.real.max() < -width and near.any(axis=1).all())


def _axis_width(A: Array, poles: Poles) -> float:
    return AXIS * max(map(abs, poles.tolist() + A.diagonal().tolist()), default=0.0)


def _format(pole: complex) -> str:
    return f"{pole.real + 0:.4g} ± {abs(pole.imag):.4g}j /s" if pole.imag else f"{pole.real + 0:.4g} /s"
