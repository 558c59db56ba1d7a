"""The identity and the inverse, for small matrices that are needed very often."""

from functools import lru_cache
from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy.linalg import lapack

from coverage_fdir.arrays import Array


@lru_cache(maxsize=32)
def identity(n: int) -> Array:
    """A shared identity matrix."""
    eye = np.eye(n)
    eye.flags.writeable = False
    return eye


def inverse(M: NDArray[Any]) -> NDArray[Any]:
    """The inverse of a stack, or of one matrix by LAPACK directly: NumPy's checks cost more than a small solve."""
    if M.ndim > 2:
        return np.linalg.inv(M)
    _, _, X, info = (lapack.zgesv if M.dtype.kind == "c" else lapack.dgesv)(M, identity(len(M)))
    return np.full_like(X, np.nan) if info else X
