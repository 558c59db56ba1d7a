"""Jacobians, and equilibria of badly scaled or singular linear systems."""

from collections.abc import Callable
from contextlib import suppress
from typing import Any

import numpy as np
from numpy.typing import NDArray

from converters.base import Array, NoOperatingPointError

DRIFTS = "a state drifts for ever"

_STEP = 1e-60
_RANK = 1e-14
_RESIDUAL = 1e-9
_EASY = 1e8


def linearise(f: Callable[[NDArray[Any]], NDArray[Any]], at: Array) -> tuple[Array, Array]:
    """f and its Jacobian at each row of `at`, exact to rounding by a complex step.

    What `f` takes and gives is indexed (variable, case, row of `at`).
    """
    values = f(at.T[:, None] + 1j * _STEP * np.eye(at.shape[1])[:, :, None])
    return values[:, 0].real.T.copy(), np.divide(values.imag.transpose(2, 0, 1), _STEP, order="C")


def inverses(M: NDArray[Any]) -> NDArray[Any]:
    """Of each matrix of a stack; NaN for one that is singular."""
    try:
        return np.linalg.inv(M)
    except np.linalg.LinAlgError:
        regular = (np.linalg.slogdet(M)[0] != 0)[..., None, None]
        return np.where(regular, np.linalg.inv(np.where(regular, M, np.eye(M.shape[-1]))), np.nan)


def equilibria(A: Array, forcing: Array) -> Array:
    """`equilibrium` for each of a stack; NaN for one that has none."""
    rows = _reciprocal(np.abs(A).max(axis=2))[:, :, None]
    columns = _reciprocal(np.abs(A * rows).max(axis=1))
    inverse = inverses(A * rows * columns[:, None])
    x = (inverse @ (-forcing[:, :, None] * rows))[:, :, 0] * columns
    for k in np.flatnonzero(~(np.abs(inverse).max(axis=(1, 2)) < _EASY)):
        x[k] = np.nan
        with suppress(NoOperatingPointError):
            x[k] = equilibrium(A[k], forcing[k])
    return x


def equilibrium(A: Array, forcing: Array, start: Array | None = None) -> Array:
    """The x with A x + forcing = 0. Where A is singular, the quantities it conserves are as at `start`, or 0."""
    rows = _reciprocal(np.abs(A).max(axis=1))
    columns = _reciprocal(np.abs(A * rows[:, None]).max(axis=0))
    scaled, right = A * rows[:, None] * columns, -forcing * rows
    try:
        inverse = np.linalg.inv(scaled)
        if np.abs(inverse).max() * _RANK < 1:
            return np.linalg.solve(scaled, right) * columns
    except np.linalg.LinAlgError:
        pass
    left, singular, _ = np.linalg.svd(scaled)
    conserved = left[:, singular <= _RANK * len(A) * singular[0]].T * rows * columns
    conserved *= _reciprocal(np.abs(conserved).max(axis=1))[:, None]
    held = np.zeros(len(conserved)) if start is None else conserved @ (start / columns)
    x = np.linalg.lstsq(np.vstack([scaled, conserved]), np.concatenate([right, held]))[0]
    if np.abs(scaled @ x - right).max() > _RESIDUAL * (np.abs(scaled) @ np.abs(x) + np.abs(right)).max():
        raise NoOperatingPointError(DRIFTS)
    return x * columns


def _reciprocal(sizes: Array) -> Array:
    return 1 / np.where(sizes > 0, sizes, 1.0)
