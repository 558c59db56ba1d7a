"""A sum of segments in the plane, which is what a box of inputs reaches in discrete time. Its shares are exact."""

from collections.abc import Sequence

import numpy as np

from coverage_fdir.arrays import Array
from coverage_fdir.sets.cuts import ROUNDING
from coverage_fdir.sets.shares import ContentRatio, exact_ratio

_THIN = 1e-4  # in square half-widths. A thinner one is whitened first, to keep its digits


class Zonogon:
    """The sum of the segments from -g to g, for each row g. Calling it gives its support points."""

    def __init__(self, generators: Array) -> None:
        self._scale = np.ones(len(generators)) @ abs(generators) + 1e-300
        sides = generators / self._scale
        sides = np.where(np.signbit(sides[:, 1:]), -sides, sides)
        # A walk along them in order of angle goes round half of the boundary.
        angles = np.arctan2(sides[:, 1], sides[:, 0])
        order = angles.argsort()
        walk = np.vstack([np.zeros(2), sides[order].cumsum(axis=0)])
        self._angles, self._corners = angles[order], 2 * walk - walk[-1]

    def __call__(self, directions: Array) -> Array:
        x, y = (directions * self._scale).T
        side = np.where(np.signbit(x), -1.0, 1.0)
        return side[:, None] * self._corners[self._angles.searchsorted(np.arctan2(side * x, -side * y))] * self._scale

    def ratio(self, limits: Sequence[float], given: Sequence[float]) -> ContentRatio | None:
        """As `ellipse_ratio`."""
        polygon, lost = np.concatenate((self._corners, -self._corners)), 0.0
        if _area(polygon) < _THIN:
            return None
        for side, depth in enumerate(given):
            polygon = _split(polygon, side, depth)[0] if depth < 1 else polygon
        for side, depth in enumerate(limits):
            if depth < given[side]:
                polygon, piece = _split(polygon, side, depth)
                lost += _area(piece)
        return exact_ratio(_area(polygon), lost)


def _split(polygon: Array, side: int, depth: float) -> tuple[Array, Array]:
    """The corners of what lies within one side of a box, and of what lies beyond it."""
    excess = (-1) ** side * polygon[:, side // 2] - depth
    if excess.max(initial=0) <= ROUNDING:
        return polygon, polygon[:0]
    if depth <= -1 or excess[start := excess.argmin()] >= -ROUNDING:
        return polygon[:0], polygon
    polygon, excess = (np.concatenate((each[start:], each[: start + 1])) for each in (polygon, excess))
    first, last = (excess > 0).nonzero()[0][[0, -1]].tolist()
    enter, leave = (
        polygon[[k]] + (polygon[k + 1] - polygon[k]) * (excess[k] / (excess[k] - excess[k + 1]))
        for k in (first - 1, last)
    )
    kept = polygon[:first], enter, leave, polygon[last + 1 :]
    return np.concatenate(kept), np.concatenate((enter, polygon[first : last + 1], leave))


def _area(polygon: Array) -> float:
    """Taken from one of its own corners, so that a small one keeps its digits."""
    x, y = (polygon - polygon[:1]).T
    return max(float(x[:-1].dot(y[1:] - y[:-1]) - y[:-1].dot(x[1:] - x[:-1])) / 2, 0.0)
