"""The furthest that h'x can be at each time, and searches over time that cannot step over a peak.

From a start set X, under dx/dt = A x + B u + forcing, and with r(t) = h' exp(At), the envelope is

    f(t) = max_X r(t) x + push(t),    push(t) = integral_0^t r(s) forcing + sum_blocks |r(s) B| ds.

It is a maximum of smooth trajectories, so it may have corners at its dips but not at its peaks. Over a cell of
time it rises above its chord by at most the `sag`, max |f''| width^2 / 8 of those trajectories. The searches
split every cell that this does not rule out.
"""

from dataclasses import dataclass, replace
from typing import Protocol

import numpy as np
from numpy.typing import NDArray

from coverage_fdir.arrays import Array
from coverage_fdir.reachability.flow import Flow, sample
from coverage_fdir.reachability.quadrature import (
    NODES,
    ORDER,
    SLOPE,
    TOLERANCE,
    WEIGHTS,
    by_block,
    interpolation_errors,
    norm_integrals,
    norms,
    rough_integrals,
    splitter,
)

Index = NDArray[np.intp]

RESOLUTION = 1e-8  # the sag at which a cell is left whole, as a share of the terms that make up f
PARTS = 8
_MAX_CELLS = 512  # for each row, split at one level, unless there were more panels than that to begin with
MAX_LEVELS = 60
_CURVATURE = SLOPE @ SLOPE


class Region(Protocol):
    """A set of starting states."""

    @property
    def center(self) -> Array: ...

    def outer(self, directions: Array) -> Array:
        """A cheap upper bound on |h'(x - center)| for each row h."""

    def support(self, directions: Array, floors: Array) -> Array:
        """max h'x for each row h. Where that is under the floor, any value under the floor will do."""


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

    def split(self, parts: int = PARTS) -> "Cells":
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


@dataclass(frozen=True, eq=False)
class Peaks:
    """For each row: the envelope's highest value, its estimated error, its time, and the push and r at that time."""

    value: Array
    error: Array
    time: Array
    push: Array
    direction: Array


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


def sag(cells: Cells, start: Region) -> tuple[Array, Array]:
    """How far the envelope may rise above its chord in each cell, and the sag that is too small to matter."""
    shape, n = cells.r.shape, len(start.center)
    flat = cells.r.reshape(ORDER, -1)
    slope, curvature = (SLOPE @ flat).reshape(shape), (_CURVATURE @ flat).reshape(shape)
    bend = start.outer(curvature.reshape(-1, n)).reshape(shape[:2]) + norms(cells.gains(slope)).sum(axis=1)
    bend -= curvature @ start.center + slope @ cells.forcing * cells.width
    size = abs(cells.r[-1]) @ abs(start.center) + start.outer(cells.r[-1]) + abs(cells.push[1])
    return 1.1 / 8 * bend.max(axis=0, initial=0.0), RESOLUTION * size  # a tenth more for a maximum between nodes


def heights(cells: Cells, start: Region, floors: Array) -> Array:
    """The envelope at both ends of each cell, or -inf where a cheap bound shows it to be under the cell's floor."""
    directions = cells.ends.reshape(-1, len(start.center))
    needed = (floors - cells.push).ravel()
    values = np.full(len(directions), -np.inf)
    near = (directions @ start.center + start.outer(directions) > needed).nonzero()[0]
    if len(near):
        values[near] = start.support(directions[near], needed[near])
    return values.reshape(2, -1) + cells.push


def peaks(cells: Cells, start: Region, floors: Array) -> Peaks:
    """The highest point of each row's envelope. For a row that stays under its floor, some value under the floor."""
    rows = len(floors)
    found = Peaks(
        np.full(rows, -np.inf), np.zeros(rows), np.zeros(rows), np.zeros(rows), np.zeros((rows, cells.r.shape[2]))
    )
    ceiling = np.full(rows, -np.inf)  # over the cells that were left whole
    budget = max(_MAX_CELLS * rows, len(cells))
    for _ in range(MAX_LEVELS):
        rise, negligible = sag(cells, start)
        values = heights(cells, start, np.maximum(found.value, floors)[cells.row] - rise)
        top = values.max(axis=0)
        np.maximum.at(found.value, cells.row, top)
        best = ((top == found.value[cells.row]) & (top > -np.inf)).nonzero()[0][::-1]  # the earliest is written last
        end, row = values[:, best].argmax(axis=0), cells.row[best]
        found.time[row] = cells.time[best] + end * cells.width[best]
        found.push[row], found.direction[row] = cells.push[end, best], cells.ends[end, best]
        found.error[row] = cells.error[best] + negligible[best]

        room = top + rise - np.maximum(found.value, floors)[cells.row]
        open_ = room > negligible
        if np.count_nonzero(open_) > budget:  # a plateau, on which no cell can be ruled out
            open_ &= room > np.partition(room, -budget)[-budget]
        np.maximum.at(ceiling, cells.row[~open_], (top + rise)[~open_])
        if not open_.any():
            break
        cells = cells[open_].split()
    seen = found.value > -np.inf
    found.error[seen] += np.maximum(ceiling[seen] - found.value[seen], 0.0)
    return found


def first_crossing(cells: Cells, start: Region, bounds: Array) -> tuple[float, int, Array] | None:
    """The time just before any row's envelope first passes its bound (to 1e-7), that row, and r there."""
    crossing, latest = None, np.inf
    for _ in range(MAX_LEVELS):
        rise, negligible = sag(cells, start)
        excess = heights(cells, start, bounds[cells.row] - rise) - bounds[cells.row]
        times = np.where(excess > 0, cells.time + NODES[:: ORDER - 1, None] * cells.width, np.inf)
        end, first = np.unravel_index(times.argmin(), times.shape)
        open_ = (excess.max(axis=0) + rise > 0) & (rise > negligible)
        if times[end, first] < np.inf and cells.time[first] <= latest:
            latest = times[end, first]
            crossing = float(cells.time[first]), int(cells.row[first]), cells.ends[end, first]
            open_ |= excess[1] > 0
        open_ &= (cells.time < latest) & (cells.width > 1e-7 * cells.time)
        if not open_.any():
            break
        cells = cells[open_].split()
    return crossing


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
