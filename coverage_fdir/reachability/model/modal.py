"""A quick, loose bound on the reachable set, for questions that do not need a tight one."""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from coverage_fdir.arrays import Array
from coverage_fdir.errors import SolverError
from coverage_fdir.reachability.model.matrices import inverse
from coverage_fdir.reachability.model.reduction import Poles
from coverage_fdir.reachability.model.system import LinearSystem

MAX_CONDITION = 1e6
SLOWEST = 1e-9  # of the fastest pole; a slower decay rate is not known well enough to divide by
SLOWEST_STEP = 1e-5  # the same for the decay in one step of discrete time
ROUNDING = 1.001


class Spectrum(NamedTuple):
    poles: Poles
    vectors: NDArray[Any]


def spectrum(A: Array) -> Spectrum:
    """The eigenvalues and right eigenvectors."""
    try:
        poles, vectors = np.linalg.eig(A)
    except np.linalg.LinAlgError:
        raise SolverError("The eigenvalues of A did not converge. Check the model for extreme entries.") from None
    return Spectrum(poles.astype(complex, copy=False), vectors)


def plainly_stable(poles: Poles, period: float) -> bool:
    """Whether every mode dies away so fast that it does not matter which of them are hidden."""
    listed = poles.tolist()
    largest = max(map(abs, listed), default=0.0)
    return largest < 1 - SLOWEST_STEP if period else all(pole.real < -SLOWEST * largest for pole in listed)


def rough_half_widths(system: LinearSystem, known: Spectrum | None = None) -> Array:
    """An upper bound on how far each output can go from its centre: the sum over modes of |c v| |w B| / decay rate.

    It is infinite unless every pole is plainly stable and the modes are well apart. The system need not be minimal.
    """
    direct = _sizes(system.D, system.blocks)
    if not len(system.A):
        return ROUNDING * direct
    poles, V = known or spectrum(system.A)
    if not (plainly_stable(poles, system.period) and abs(W := inverse(V)).max() < MAX_CONDITION):
        return direct + np.inf
    gains = _sizes(W @ system.B, system.blocks) / (1 - abs(poles) if system.period else -poles.real)
    return ROUNDING * (abs(system.C @ V) @ gains + direct)


def _sizes(M: NDArray[Any], blocks: tuple[slice, ...]) -> Array:
    """For each row, the sum over the blocks of its norm."""
    if len(blocks) == M.shape[1]:
        return abs(M).sum(axis=1)
    return np.sqrt(np.add.reduceat(abs(M) ** 2, [block.start for block in blocks], axis=1)).sum(axis=1)
