"""The furthest that h'x can be at each time.

From a start set X, under dx/dt = A x + B u + forcing, and with r(t) = h' exp(At), the envelope is

    f(t) = max_X r(t) x + push(t),    push(t) = integral_0^t r(s) forcing + sum_blocks |r(s) B| ds.
"""

from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import NDArray

from coverage_fdir.arrays import Array
from coverage_fdir.reachability.exact_sets.flow import Flow, sample
from coverage_fdir.reachability.exact_sets.quadrature import (
    ORDER,
    TOLERANCE,
    WEIGHTS,
    by_block,
    interpolation_errors,
    norm_integrals,
    rough_integrals,
    splitter,
)

Index = NDArray[np.intp]


@dataclass(frozen=True, eq=False)
class Cells:
    """Intervals of time, each belonging to one row h. All arrays but `inputs` and `forcing` are indexed by cell."""

    row: Index
    time: Array  # at which the cell begins
    width: Array
    r: Array  # (node, cell, state)
    push: Array  # (end, cell)
    error: Array  # of push
    inputs: Array  # B, indexed (state, component, block)
    forcing: Array

    def __len__(self) -> int:
        return len(self.row)

    def __getitem__(self, k: Index | NDArray[np.bool_]) -> "Cells":
        by_cell = self.row[k], self.time[k], self.width[k], self.r[:, k], self.push[:, k], self.error[k]
        return Cells(*by_cell, self.inputs, self.forcing)

    @property
    def ends(self) -> Array:
        """r at both ends, indexed (end, cell, state)."""
        return self.r[:: ORDER - 1]

    def gains(self, r: Array) -> Array:
        """r B times the width, indexed (component, node, block, cell), for any r indexed like the cells' own."""
        return self.inputs.transpose(1, 2, 0)[:, None] @ r.transpose(0, 2, 1) * self.width

    def split(self, parts: int) -> "Cells":
        """Equal parts of every cell; those of one cell are adjacent and in order."""
        count, n = self.r.shape[1:]
        r = (splitter(parts).reshape(-1, ORDER) @ self.r.reshape(ORDER, -1)).reshape(parts, ORDER, count, n)
        width = self.width / parts
        fine = Cells(
            self.row.repeat(parts),
            (self.time[:, None] + width[:, None] * np.arange(parts)).ravel(),
            width.repeat(parts),
            r.transpose(1, 2, 0, 3).reshape(ORDER, count * parts, n),
            np.empty((2, count * parts)),
            self.error.repeat(parts),
            self.inputs,
            self.forcing,
        )
        _accumulate(fine, self.push[0], parts)
        return fine


def envelope(flow: Flow, B: Array, blocks: tuple[slice, ...], forcing: Array, H: Array, horizon: float) -> Cells:
    """Cells that cover [0, horizon] for each row of H, row after row."""
    widths, samples = sample(flow, H, None, horizon)
    rows, panels = len(H), len(widths)
    cells = Cells(
        np.arange(rows).repeat(panels),
        np.tile(np.concatenate([[0.0], widths[:-1].cumsum()]), rows),
        np.tile(widths, rows),
        samples.transpose(0, 2, 1, 3).reshape(ORDER, rows * panels, len(B)),
        np.empty((2, rows * panels)),
        np.empty(rows * panels),
        by_block(B, blocks),
        forcing,
    )
    errors = _accumulate(cells, np.zeros(rows), panels) + interpolation_errors(cells.gains(cells.r)).sum(axis=0)
    return replace(cells, error=errors.reshape(rows, panels).cumsum(axis=1).ravel())


def _accumulate(cells: Cells, initial: Array, run: int) -> Array:
    """Fill in `push` along runs of adjacent cells, from its initial values. Returns each cell's own error."""
    g = cells.gains(cells.r)
    blocks = g.shape[2]
    # Accuracy is relative to the integral so far, since an unstable mode makes the later cells far larger.
    so_far = rough_integrals(g).sum(axis=0).reshape(-1, run).cumsum(axis=1).ravel()
    tolerance = np.tile(so_far * (TOLERANCE / (run * blocks)), blocks)
    steps, errors = norm_integrals(g.reshape(len(g), ORDER, -1), tolerance).reshape(2, blocks, -1).sum(axis=1)
    steps += WEIGHTS @ (cells.r @ cells.forcing) * cells.width
    push = cells.push.reshape(2, -1, run)
    push[1] = initial[:, None] + steps.reshape(-1, run).cumsum(axis=1)
    push[0, :, 0], push[0, :, 1:] = initial, push[1, :, :-1]
    return errors
