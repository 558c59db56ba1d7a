"""Polynomials on panels, and the integral of their norm.

A function on a panel is held by its values at nine Gauss-Lobatto nodes. The norm of a polynomial has a corner
wherever the polynomial passes through zero, so panels are split until the norm is smooth or too small to matter.
"""

from functools import cache

import numpy as np
from numpy.polynomial import legendre

from coverage_fdir.arrays import Array

ORDER = 9
# From NumPy 2.5, roots come as complex numbers even when they are real.
_ROOTS = np.concatenate([[-1.0], legendre.legroots(legendre.legder(np.eye(ORDER)[-1])), [1.0]]).real
NODES = (_ROOTS + 1) / 2  # on [0, 1]
_SERIES = np.linalg.inv(legendre.legvander(_ROOTS, ORDER - 1))  # from values to Legendre coefficients
WEIGHTS = _SERIES[0]
SLOPE = 2 * legendre.legvander(_ROOTS, ORDER - 2) @ legendre.legder(_SERIES)  # from values to derivatives

TOLERANCE = 1e-6  # on the sum of the error estimates, most of which end far below their share of it
_PARTS = 12
_MAX_DEPTH = 6
_BATCH = 2048  # panels at a time, which bounds the memory
_TINY = np.finfo(float).tiny

# The rule, then its null rules: wherever a corner lies, the error is under 0.45 (|c7| + |c8|).
_RULES = np.stack([WEIGHTS, _SERIES[-2] / 2, _SERIES[-1] / 2])
# Between two nodes a polynomial strays from its chord by under max |g''| gap^2 / 8, and so by under |_SAG @ g|_1.
_GAP = np.diff(NODES).max()
_SAG = _SERIES[2:5] * np.array([[12.0], [60.0], [180.0]]) * _GAP**2 / 8
# The share of the last two coefficients by which the polynomial may differ from the response that it stands for.
_UNRESOLVED = _SERIES[-2:] * np.array([[0.01], [0.25]])


@cache
def splitter(parts: int) -> Array:
    """From a panel's values to those of its equal parts, indexed (part, new node, node)."""
    points = (np.arange(parts)[:, None] + NODES) / parts
    shared: Array = legendre.legvander(2 * points - 1, ORDER - 1) @ _SERIES
    shared.flags.writeable = False
    return shared


_SPLIT = splitter(_PARTS).transpose(1, 0, 2).reshape(-1, ORDER)


def by_block(B: Array, blocks: tuple[slice, ...]) -> Array:
    """The columns of B indexed (row, component, block), the shorter blocks padded with zeros."""
    parts = [B[:, block] for block in blocks]
    stacked = np.zeros((len(B), max(part.shape[1] for part in parts), len(parts)))
    for k, part in enumerate(parts):
        stacked[:, : part.shape[1], k] = part
    return stacked


def norms(g: Array) -> Array:
    """The Euclidean norm over the first axis."""
    return abs(g[0]) if len(g) == 1 else np.sqrt(np.einsum("i...,i...->...", g, g))


def rough_integrals(g: Array) -> Array:
    """The plain rule for |g| on each panel, good to a few per cent. g is indexed (component, node, ...)."""
    return (WEIGHTS @ norms(g).reshape(ORDER, -1)).reshape(g.shape[2:])


def interpolation_errors(g: Array) -> Array:
    """An estimate of how far, on average, each panel's polynomial is from the function that was sampled."""
    return abs(_UNRESOLVED @ g.reshape(len(g), ORDER, -1)).sum(axis=(0, 1)).reshape(g.shape[2:])


def norm_integrals(g: Array, tolerance: Array, moments: Array | None = None, depth: int = 0) -> Array:
    """The integrals of |g| over unit panels and their estimated errors, as the two rows of one array.

    g is indexed (component, node, panel). If given, `moments` (of the same shape) is filled with the integrals of
    u = g / |g| against each node's Lagrange polynomial: then the integral of k'u is sum(moments * k) for any k.
    """
    count = g.shape[2]
    if count > _BATCH * (_PARTS if depth else 1):
        batches = [slice(k, k + _BATCH) for k in range(0, count, _BATCH)]
        return np.hstack(
            [
                norm_integrals(g[..., k], tolerance[k], None if moments is None else moments[..., k], depth)
                for k in batches
            ]
        )
    size = norms(g)
    result = abs(_RULES @ size)
    errors = result[1]
    errors += result[2]
    # Two zeros between neighbouring nodes leave no trace in the null rules.
    dip = abs(_SAG @ g).sum(axis=(0, 1)) - size.min(axis=0)
    np.maximum(errors, _GAP * dip, out=errors)
    if moments is not None:
        np.multiply(g, WEIGHTS[:, None] / np.maximum(size, _TINY), out=moments)
    rough = (errors > tolerance).nonzero()[0]
    if len(rough) and depth < _MAX_DEPTH:
        fine = (_SPLIT @ g.take(rough, axis=2)).reshape(len(g), ORDER, -1)
        fine_moments = None if moments is None else np.empty_like(fine)
        # One part holds the corner, so each may have nearly all the tolerance; a part is 1 / _PARTS wide.
        allowed = np.empty((_PARTS, len(rough)))
        allowed[:] = tolerance[rough] * (_PARTS / 2)
        parts = norm_integrals(fine, allowed.ravel(), fine_moments, depth + 1)
        result[:2, rough] = parts.reshape(2, _PARTS, -1).sum(axis=1) / _PARTS
        if moments is not None and fine_moments is not None:
            moments[..., rough] = _SPLIT.T @ fine_moments.reshape(len(g), len(_SPLIT), -1) / _PARTS
    return result[:2]
