"""A quick, loose bound on the reachable set, for questions that do not need a tight one."""

import numpy as np

from coverage_fdir.arrays import Array
from coverage_fdir.reachability.system import LinearSystem

_MAX_CONDITION = 1e6
_SLOWEST = 1e-9  # of the fastest pole; a slower decay rate is not known well enough to divide by
_ROUNDING = 1.001


def rough_half_widths(system: LinearSystem) -> Array:
    """An upper bound on how far each output can go from its centre: the sum over modes of |c v| |w B| / |Re pole|.

    It is infinite unless every pole is plainly stable and the modes are well apart. The system need not be minimal.
    """
    direct = sum(np.linalg.norm(system.D[:, block], axis=1) for block in system.blocks) + np.zeros(len(system.C))
    if not len(system.A):
        return direct
    try:
        poles, V = np.linalg.eig(system.A)
        W = np.linalg.inv(V)
    except np.linalg.LinAlgError:
        return direct + np.inf
    if not (poles.real.max() < -_SLOWEST * abs(poles).max() and abs(W).max() < _MAX_CONDITION):
        return direct + np.inf
    drive = abs(W @ system.B) ** 2
    gains = sum(np.sqrt(drive[:, block].sum(axis=1)) for block in system.blocks) / -poles.real
    return _ROUNDING * (abs(system.C @ V) @ gains + direct)
