"""A chain as the solvers see it: numbered states and positive rates."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from coverage_fdir.arrays import Array

Indices = NDArray[np.intp]
Mask = NDArray[np.bool_]

# The share of an answer that a truncated series may leave out.
TOLERANCE = 1e-16


@dataclass(frozen=True, eq=False)
class Chain:
    """Transition k leads from `sources[k]` to `targets[k]` at `rates[k]` > 0 per hour; `exits` sums them by source."""

    sources: Indices
    targets: Indices
    rates: Array
    exits: Array
    initial: int
    failed: Mask

    @property
    def size(self) -> int:
        return len(self.failed)

    @property
    def fastest(self) -> float:
        """The largest exit rate, per hour."""
        return float(self.exits.max())

    @property
    def sides(self) -> Array:
        """Two columns: a distribution times them is (working, failed), each summed over its own states."""
        return np.array([~self.failed, self.failed], dtype=float).T


def select(sources: Indices, targets: Indices, rates: Array, initial: int, failed: Mask, keep: Mask) -> Chain:
    """The chain of the transitions marked in `keep`."""
    sources, targets, rates = sources[keep], targets[keep], rates[keep]
    exits = np.bincount(sources, rates, len(failed)).astype(float, copy=False)
    return Chain(sources, targets, rates, exits, initial, failed)
