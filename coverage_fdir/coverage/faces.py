"""The faces of the set of safe starts: one half-space for each limit and each time, less those that add nothing."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from coverage_fdir.arrays import Array
from coverage_fdir.coverage.stages import Arrival
from coverage_fdir.reachability.time_limited.envelope import Cells, Index
from coverage_fdir.reachability.time_limited.search import MAX_LEVELS, parts_for, sag

# The most by which a safe start may overshoot between two faces, as a share of the worst start's overshoot.
_TOLERANCE = 3e-4
_BLOCK = 64
_MAX_COMPARED = 512


@dataclass(frozen=True, eq=False)
class Faces:
    """normals @ x0 <= offsets; and the same on a unit ball that holds the start set, as axes @ z <= depths."""

    normals: Array
    offsets: Array
    axes: Array
    depths: Array

    def __len__(self) -> int:
        return len(self.offsets)

    def __getitem__(self, k: slice | Index | NDArray[np.bool_]) -> "Faces":
        return Faces(self.normals[k], self.offsets[k], self.axes[k], self.depths[k])

    def __add__(self, other: "Faces") -> "Faces":
        return Faces(*(np.concatenate(pair) for pair in zip(vars(self).values(), vars(other).values(), strict=True)))

    def imply(self, other: "Faces") -> NDArray[np.bool_]:
        """Whether the cap that each of these cuts off the ball (columns) holds that of each other face (rows)."""
        mine, theirs = self.depths, other.depths[:, None]
        reach = mine * theirs + np.sqrt(1 - mine**2) * np.sqrt(1 - theirs**2)
        return (mine <= theirs) & (other.axes @ self.axes.T >= reach - 1e-15)

    def essential(self) -> "Faces":
        """Deepest first, without any face that a single other one implies."""
        rest = self[self.depths.argsort(kind="stable")]
        kept = rest[:0]
        while len(rest) and len(kept) < _MAX_COMPARED:
            block, rest = rest[:_BLOCK], rest[_BLOCK:]
            block = block[np.tril(block.imply(block), -1).sum(axis=1) == 0]
            kept, rest = kept + block, rest[block.imply(rest).sum(axis=1) == 0]
        return kept + rest


def cutting_faces(cells: Cells, origin: Arrival, bounds: Array, known: Faces) -> Faces | None:
    """`known` and the faces of one stage that cut the start set; None if one of them leaves nothing."""
    start = origin.start
    # A start set of one dimension has two faces at most, so they may as well be exact.
    tolerance = _TOLERANCE if start.frame.shape[1] > 1 else 0.0
    deepest = np.zeros(len(bounds))  # overshoot of each limit, in half-widths
    for _ in range(MAX_LEVELS):
        rise, negligible = sag(cells, origin)
        r, room = cells.ends.reshape(-1, len(start.center)), (bounds[cells.row] - cells.push).ravel()
        near = (r @ origin.center + origin.outer(r) - room).reshape(2, -1).max(axis=0) + rise > 0
        if not near.any():
            break
        both = np.tile(near, 2)
        cells, rise, negligible, r = cells[near], rise[near], negligible[near], r[both]
        offsets = room[both] - origin.shift(r)
        furthest = start.support(r)
        excess, widths = furthest - offsets, np.maximum(furthest - r @ start.center, 0.0)
        if (excess > 2 * widths).any():
            return None
        cuts = excess > 0
        np.maximum.at(deepest, np.tile(cells.row, 2)[cuts], np.minimum(excess[cuts] / widths[cuts], 1.0))
        known = (known + faces(origin, r[cuts], offsets[cuts])).essential()

        # Whatever meets both ends of a cell with the sag to spare is safe all through it.
        allowed = np.maximum(tolerance * deepest[cells.row] * widths.reshape(2, -1).max(axis=0), negligible)
        doubtful = ((excess.reshape(2, -1) + rise > 0) & (rise > allowed)).ravel().nonzero()[0]
        tightened = faces(origin, r[doubtful], offsets[doubtful] - rise[doubtful % len(cells)])
        open_ = np.unique(doubtful[~_implied(tightened, known[:_MAX_COMPARED])] % len(cells))
        if not len(open_):
            break
        cells = cells[open_].split(parts_for(rise[open_], allowed[open_]))
    return known


def faces(origin: Arrival, r: Array, offsets: Array) -> Faces:
    """The faces r x <= offsets on the image x of the start set."""
    start = origin.start
    z, slack = r @ start.frame, (offsets - r @ start.center) / start.radius
    size = np.linalg.norm(z, axis=1)
    depths = np.divide(slack, size, out=np.sign(slack), where=abs(slack) < size)
    return Faces(r @ start.entry, offsets, z / np.where(size > 0, size, 1.0)[:, None], depths)


def _implied(candidates: Faces, known: Faces) -> NDArray[np.bool_]:
    left = np.arange(len(candidates))
    for k in range(0, len(known), _BLOCK):
        left = left[~known[k : k + _BLOCK].imply(candidates[left]).any(axis=1)]
    implied = np.ones(len(candidates), bool)
    implied[left] = False
    return implied
