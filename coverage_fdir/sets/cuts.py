"""Limits as half-spaces in a set's own whitened coordinates, where units and flat directions are gone."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from coverage_fdir.arrays import Array
from coverage_fdir.sets.shapes import FLAT, Box, Polytope

# In whitened coordinates the set is of size 1, and two cuts that differ by less than this are the same.
ROUNDING = 4e-15
# Entries in one block of a points-by-cuts table: it stays in the processor's cache.
_BLOCK = 1 << 17


@dataclass(frozen=True, eq=False)
class Cuts:
    """{u: normals @ u <= depths}, with unit normals."""

    normals: Array
    depths: Array

    def __len__(self) -> int:
        return len(self.depths)

    def __getitem__(self, rows: slice | NDArray[np.bool_] | NDArray[np.intp]) -> "Cuts":
        return Cuts(self.normals[rows], self.depths[rows])

    def __and__(self, other: "Cuts") -> "Cuts":
        return Cuts(np.vstack([self.normals, other.normals]), np.concatenate([self.depths, other.depths]))

    def pieces_beyond(self, given: "Cuts") -> Iterator["Cuts"]:
        """The part of `given` that these cuts remove, as disjoint convex pieces: those first removed by each."""
        for i in range(len(self)):
            yield given & self[:i] & Cuts(-self.normals[i : i + 1], -self.depths[i : i + 1])

    def blocks(self, count: int) -> Iterator[slice]:
        """Slices of `count` points, each few enough to be tabled against every cut."""
        step = max(_BLOCK // max(len(self), 1), 1)
        return (slice(start, start + step) for start in range(0, count, step))

    def hold(self, points: Array) -> NDArray[np.bool_]:
        """Whether each point meets every cut."""
        limit = self.depths + ROUNDING
        return np.concatenate([(points[rows] @ self.normals.T <= limit).all(1) for rows in self.blocks(len(points))])

    def spans(self, origin: Array, rays: Array) -> tuple[Array, Array]:
        """For each ray, the range near <= t <= far over which origin + t ray meets every cut; it may be empty."""
        slack = self.depths - self.normals @ origin
        met = slack >= 0
        # With each normal divided by its slack, the cut that binds is the one of largest or smallest rate.
        rates = self.normals / np.maximum(np.abs(slack), ROUNDING**2)[:, None]
        leaving, entering = rates[met].T, -rates[~met].T
        leave, enter = np.empty(len(rays)), np.empty(len(rays))
        for rows in self.blocks(len(rays)):
            leave[rows] = (rays[rows] @ leaving).max(axis=1, initial=ROUNDING)
            enter[rows] = (rays[rows] @ entering).min(axis=1, initial=np.inf)
        return 1 / np.maximum(enter, ROUNDING), 1 / leave


def whiten(limits: Box | Polytope | None, center: Array, half_widths: Array, root: Array) -> Cuts | None:
    """The limits on u, where x = center + root @ u; None if one of them is wholly missed.

    A limit along which the set has no width is wholly met or wholly missed, as the centre meets or misses it.
    """
    n = len(center)
    if isinstance(limits, Box):
        normals, offsets = np.vstack([np.eye(n), -np.eye(n)]), np.concatenate([limits.upper, -limits.lower])
    elif limits is None or not len(limits.offsets):
        normals, offsets = np.zeros((0, n)), np.zeros(0)
    else:
        # Rows of any size are brought near 1 by a power of two, which rounds nothing.
        exponents = np.frexp(np.abs(limits.normals).max(axis=1))[1]
        with np.errstate(over="ignore"):
            normals, offsets = np.ldexp(limits.normals, -exponents[:, None]), np.ldexp(limits.offsets, -exponents)
    slack = offsets - normals @ center
    whitened = normals @ root
    widths = np.linalg.norm(whitened, axis=1)
    flat = widths <= FLAT * np.linalg.norm(normals * half_widths, axis=1)
    rounding = ROUNDING * (np.abs(normals) @ np.abs(center))
    if (slack[flat] < -rounding[flat]).any() or (slack == -np.inf).any():
        return None
    rows = ~flat & (slack < np.inf)
    with np.errstate(over="ignore"):
        return Cuts(whitened[rows] / widths[rows, None], slack[rows] / widths[rows])


def sphere_points(rng: np.random.Generator, count: int, n: int) -> Array:
    """Unit vectors, uniform in direction."""
    points = rng.standard_normal((count, n))
    return points / np.linalg.norm(points, axis=1, keepdims=True)
