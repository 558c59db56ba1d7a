"""Searches along an envelope that cannot step over a peak.

The envelope is a maximum of smooth trajectories, so it may have corners at its dips but not at its peaks. Over a
cell of time it rises above its chord by at most the `sag`, max |f''| width^2 / 8 of those trajectories. The
searches split every cell that this does not rule out.
"""

import math
from dataclasses import dataclass
from typing import Protocol

import numpy as np

from coverage_fdir.arrays import Array
from coverage_fdir.reachability.exact_sets.quadrature import NODES, ORDER, SLOPE, norms
from coverage_fdir.reachability.time_limited.envelope import Cells, Index

MAX_LEVELS = 60
_RESOLUTION = 1e-8  # the sag at which a cell is left whole, as a share of the terms that make up f
_MAX_PARTS = 8
# The sag is taken a fifth higher: half of that for curvature between the nodes, half for supports that fall short.
_SAFETY = 1.2
_SLACK = 0.08
_CURVATURE = SLOPE @ SLOPE


class Region(Protocol):
    """A set of starting states."""

    @property
    def center(self) -> Array: ...

    def outer(self, directions: Array) -> Array:
        """A cheap upper bound on |h'(x - center)| for each row h."""

    def support(self, directions: Array, floors: Array, slack: Array) -> Array:
        """max h'x for each row h, or less by up to the slack. Under its floor, any lower value will do."""


@dataclass(frozen=True, eq=False)
class Peaks:
    """For each row: the envelope's highest value, its estimated error, its time, and the push and r at that time."""

    value: Array
    error: Array
    time: Array
    push: Array
    direction: Array


def sag(cells: Cells, start: Region) -> tuple[Array, Array]:
    """How far the envelope may rise above its chord in each cell, and the sag that is too small to matter."""
    shape, n = cells.r.shape, len(start.center)
    flat = cells.r.reshape(ORDER, -1)
    slope, curvature = (SLOPE @ flat).reshape(shape), (_CURVATURE @ flat).reshape(shape)
    bend = start.outer(curvature.reshape(-1, n)).reshape(shape[:2]) + norms(cells.gains(slope)).sum(axis=1)
    bend -= curvature @ start.center + slope @ cells.forcing * cells.width
    size = abs(cells.r[-1]) @ abs(start.center) + start.outer(cells.r[-1]) + abs(cells.push[1])
    return _SAFETY / 8 * bend.max(axis=0, initial=0.0), _RESOLUTION * size


def _heights(cells: Cells, start: Region, floors: Array, rise: Array) -> Array:
    """The envelope at both ends of each cell; perhaps less, or -inf, where it is under the floor by the sag."""
    count = len(cells)
    directions = cells.ends.reshape(2 * count, -1)
    needed = (floors - rise - cells.push).ravel()
    # Supports may be dear, so a cell that begins where the last one ends borrows its value.
    gaps = abs(cells.time[1:] - cells.time[:-1] - cells.width[:-1])
    joined = ((gaps < cells.width[1:] / 4) & (cells.row[1:] == cells.row[:-1])).nonzero()[0]
    slack = _SLACK * np.concatenate([rise, rise])
    for each in (needed, slack):
        each[count + joined] = np.minimum(each[count + joined], each[joined + 1])
    needed[joined + 1] = np.inf
    values = np.full(2 * count, -np.inf)
    near = (directions @ start.center + start.outer(directions) > needed).nonzero()[0]
    if len(near):
        values[near] = start.support(directions[near], needed[near], slack[near])
    values[joined + 1] = values[count + joined]
    return values.reshape(2, count) + cells.push


def peaks(cells: Cells, start: Region, floors: Array, slack: Array | None = None, budget: int = 20_000) -> Peaks:
    """The highest point of each row's envelope. For a row that stays under its floor, some value under the floor.

    Each row may fall short by its `slack`. On a plateau no cell can be ruled out, so only the most promising are
    split: `budget` for each row, or as many as it began with. The error covers the others.
    """
    rows = len(floors)
    found = Peaks(
        np.full(rows, -np.inf), np.zeros(rows), np.zeros(rows), np.zeros(rows), np.zeros((rows, cells.r.shape[2]))
    )
    ceiling = np.full(rows, -np.inf)  # over the cells that were left whole
    budget = max(budget, len(cells) // rows)
    for _ in range(MAX_LEVELS):
        rise, negligible = sag(cells, start)
        values = _heights(cells, start, np.maximum(found.value, floors)[cells.row], rise)
        top = values.max(axis=0)
        np.maximum.at(found.value, cells.row, top)
        best = ((top == found.value[cells.row]) & (top > -np.inf)).nonzero()[0][::-1]  # the earliest is written last
        end, row = values[:, best].argmax(axis=0), cells.row[best]
        found.time[row] = cells.time[best] + end * cells.width[best]
        found.push[row], found.direction[row] = cells.push[end, best], cells.ends[end, best]
        found.error[row] = cells.error[best] + negligible[best]

        room = top + rise - np.maximum(found.value, floors)[cells.row]
        enough = negligible if slack is None else np.maximum(negligible, slack[cells.row])
        open_ = room > enough
        if np.count_nonzero(open_) > budget:
            open_ &= _ranks(cells.row, room) < budget
        np.maximum.at(ceiling, cells.row[~open_], (top + rise)[~open_])
        if not open_.any():
            break
        cells = cells[open_].split(parts_for(rise[open_], (rise - room + enough)[open_]))
    seen = found.value > -np.inf
    found.error[seen] += np.maximum(ceiling[seen] - found.value[seen], 0.0)
    return found


def first_crossing(cells: Cells, start: Region, bounds: Array) -> tuple[float, int, Array] | None:
    """The time just before any row's envelope first passes its bound (to 1e-7), that row, and r there."""
    crossing, latest = None, np.inf
    for _ in range(MAX_LEVELS):
        rise, negligible = sag(cells, start)
        excess = _heights(cells, start, bounds[cells.row], rise) - bounds[cells.row]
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
        cells = cells[open_].split(_MAX_PARTS)
    return crossing


def parts_for(rise: Array, allowed: Array) -> int:
    """Into how many parts to split cells so that each one's sag falls to what is allowed, or well towards it."""
    shortfall = (rise / np.maximum(allowed, rise / _MAX_PARTS**2)).max()
    return min(max(math.ceil(1.1 * math.sqrt(shortfall)), 2), _MAX_PARTS)


def _ranks(row: Index, merit: Array) -> Index:
    """Each cell's place among those of its row, the highest merit first."""
    order = np.lexsort((-merit, row))
    ranks = np.empty_like(order)
    ranks[order] = np.arange(len(row)) - row[order].searchsorted(row[order])
    return ranks
