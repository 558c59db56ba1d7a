"""Matrices, plants and periods as a caller gives them, checked."""

from typing import Any

import numpy as np

from coverage_fdir.arrays import Array
from coverage_fdir.errors import InputError

MAX_STATES = 1000
MAX_SIGNALS = 2000  # inputs, and likewise outputs
MAX_ENTRY = 1e60  # so that the products in a Gramian do not overflow


def is_plant(model: Any) -> bool:
    """Whether this is a state-space object, as from python-control or scipy.signal."""
    return all(hasattr(model, name) for name in "DCBA")


def plant_arguments(
    A: Any, B: Any = None, Q: Any = None, outputs: Any = None, feedthrough: Any = None
) -> tuple[Any, Any, Any, Any, Any]:
    """(A, B, Q, outputs, feedthrough) from a call f(A, B, Q), f(plant, Q) or f(plant, Q=Q).

    A plant's C and D are the default outputs and feedthrough. Its D is not used beside other outputs.
    """
    if not is_plant(A):
        if B is None or Q is None:
            raise InputError(
                f"{'B' if B is None else 'Q'} is missing. Give the matrices A and B and the input set Q, "
                "or a state-space object (one with A, B, C and D) and Q. Convert a transfer function first."
            )
        return A, B, Q, outputs, feedthrough
    if (B is None) == (Q is None):
        raise InputError("A state-space object holds its own B. Follow it with the input set Q alone.")
    if outputs is None:
        outputs, feedthrough = A.C, A.D if feedthrough is None else feedthrough
    return A.A, A.B, B if Q is None else Q, outputs, feedthrough


def real_array(name: str, value: Any) -> Array:
    """A finite array of floats, or an InputError that names it."""
    try:
        array = np.asarray(value.toarray() if hasattr(value, "toarray") else value)
        if array.dtype.kind not in "fiubO":
            raise TypeError
        array = array.astype(float)
    except (TypeError, ValueError, OverflowError):
        raise InputError(f"{name} is {value!r:.60}. Give real numbers, in rows of equal length.") from None
    if not abs(array).max(initial=0) < MAX_ENTRY:
        entries = np.atleast_1d(array)
        where = np.argwhere(~(abs(entries) < MAX_ENTRY))[0].tolist()
        raise InputError(f"{name}{where} is {entries[tuple(where)]}. Give a finite number, under {MAX_ENTRY:g}.")
    return array


def period_of(period: Any, plant: Any) -> float:
    """The seconds in a step, or 0 for continuous time."""
    dt = getattr(plant, "dt", None) if is_plant(plant) else None
    if dt is True:  # discrete, with the step left open
        if not period:
            raise InputError("The plant is discrete-time but does not say how long a step is. Give period, in seconds.")
        dt = None
    for name, given in (("period", period), ("The plant's dt", dt)):
        value = np.asarray(0 if given is None else given)
        if value.shape or value.dtype.kind not in "fiu" or not 0 <= value < np.inf:
            raise InputError(f"{name} is {given!r:.60}. Give the seconds in one step, or None for continuous time.")
    if period is not None and dt is not None and abs(period - dt) > 1e-9 * dt:
        raise InputError(f"period is {period:g} s but the plant's dt is {dt:g} s. Leave period out.")
    return float(period or dt or 0.0)


def matrix(name: str, value: Any, limit: int = MAX_SIGNALS, vector: tuple[int, int] = (1, -1)) -> Array:
    """A checked matrix. A scalar or a flat list takes the shape `vector`."""
    # Sparse and broadcast arrays are measured before they are made dense.
    _require_size(name, getattr(value, "shape", ()), limit)
    array = real_array(name, value)
    _require_size(name, array.shape, limit)
    if array.ndim > 2:
        raise InputError(f"{name} has shape {array.shape}. Give a matrix.")
    if array.ndim == 2:
        return array
    return array.reshape(vector if array.size % max(vector) == 0 else (1, -1))


def _require_size(name: str, shape: tuple[int, ...], limit: int) -> None:
    if shape and max(shape) > limit:
        raise InputError(
            f"{name} has shape {shape}, past the limit of {MAX_STATES:,} states and {MAX_SIGNALS:,} inputs or "
            "outputs. Reduce the model first."
        )


def require_shape(name: str, array: Array, shape: tuple[int, int], meaning: str) -> None:
    if array.shape != shape:
        raise InputError(f"{name} has shape {array.shape}, not {shape}. Give it {meaning}.")


def square_root(Q: Array) -> Array:
    """S with S S' = Q. It is found from the correlation matrix, so the units of the inputs do not matter."""
    variance = Q.diagonal()
    if (variance < 0).any():
        raise InputError(f"Q has {variance.min():g} on its diagonal. Give each input's squared deviation there.")
    deviation = np.sqrt(variance)
    if np.count_nonzero(Q) == np.count_nonzero(variance):
        return np.diag(deviation)
    unit = np.where(deviation > 0, deviation, 1.0)
    correlation = Q / unit / unit[:, None]
    if abs(correlation - correlation.T).max() > 1e-9:
        raise InputError("Q is not symmetric. Give the matrix of the ellipsoid w' Q^-1 w <= 1.")
    values, vectors = np.linalg.eigh(correlation)
    if values[0] < -1e-9 or Q[variance == 0].any():
        raise InputError("Q is not positive semidefinite, so it is no ellipsoid. Reduce its off-diagonal entries.")
    values[values < 4 * np.finfo(float).eps * values[-1]] = 0
    return deviation[:, None] * vectors * np.sqrt(values)
