"""The inputs that a design admits, in a form that a search can vary."""

import math
from collections.abc import Iterator, Sequence
from itertools import product
from typing import NamedTuple

import numpy as np

from coverage_fdir.arrays import Array
from coverage_fdir.design.model import Input, Shape

TAIL = 30  # periods
_PLACES = 8
"""A window rests at a multiple of this part of its travel, since each new start needs its steady state."""


class Drive(NamedTuple):
    """Each input moves within a window, as wide as its step or else its range.

    `places` has where each window lies in its range, and `levels` where each input is in its window, for each period.
    Both run from 0 to 1. The circuit starts in the steady state of the first row.
    """

    places: Array
    levels: Array


class Drives:
    """The ways in which these inputs may move. Every drive that it gives is admissible."""

    def __init__(self, inputs: Sequence[Input], shape: Shape, period: float) -> None:
        self._round = shape == "ellipsoid"
        self._low = np.array([each.offset - each.deviation for each in inputs])
        self._span = np.array([2 * each.deviation for each in inputs])
        self._window = np.minimum(self._span, [math.inf if each.step is None else each.step for each in inputs])
        self.moving = np.flatnonzero(self._window).tolist()
        self.free = [k for k in self.moving if inputs[k].step is None or inputs[k].repeats]
        self._drifting = np.flatnonzero(self._span > self._window).tolist()
        self._slews = {k: slew * period for k in self.moving if k not in self.free and (slew := inputs[k].slew)}

    def deviations(self, drive: Drive) -> Array:
        """From nominal, with a row for each period."""
        rows = self._low + drive.places * (self._span - self._window) + drive.levels * self._window
        for k, slew in self._slews.items():
            allowed = slew * np.cumsum(rows[:, k] != rows[0, k])
            rows[:, k] = rows[0, k] + np.clip(rows[:, k] - rows[0, k], -allowed, allowed)
        if self._round:
            middle = self._low + self._span / 2
            radii = np.linalg.norm(2 * drive.levels[:, self.moving] - 1, axis=1, keepdims=True)
            rows = middle + (rows - middle) / np.maximum(radii, 1)
        return rows

    def like(self, rows: Array) -> Drive:
        """The drive of an admissible input that has a row for each period."""
        travel = self._span - self._window
        places = np.clip((rows.min(axis=0) - self._low) / np.where(travel > 0, travel, np.inf), 0, 1)
        levels = (rows - self._low - places * travel) / np.where(self._window > 0, self._window, np.inf)
        levels = np.clip(levels.round(9), 0, 1)
        for k in self._slews:
            levels[levels[:, k] != levels[0, k], k] = levels[-1, k]
        return Drive(places, levels)

    def steps(self, length: int) -> Iterator[Drive]:
        """From each corner of each outermost window to each other corner of it."""
        corners = list(self._corners(self.moving))
        for places, before, after in product(self._corners(self._drifting), corners, corners):
            if (before != after).any():
                yield Drive(places, np.repeat([before, after], [1, length], axis=0))

    def waves(self, step: Drive) -> Iterator[Drive]:
        """A pulse, and a few cycles of a square wave, of each width up to the step's length."""
        before, after = step.levels[0], step.levels[-1]
        back = after.copy()
        back[self.free] = before[self.free]
        for octave in range(len(step.levels).bit_length() if (back != after).any() else 0):
            width = 2**octave
            yield step._replace(levels=np.repeat([before, after, back], [1, width, max(width, TAIL)], axis=0))
            if 8 * width < 2 * len(step.levels) + 200:
                yield step._replace(levels=np.repeat([before, *[after, back] * 4], [1, *[width] * 8], axis=0))

    def _corners(self, columns: Sequence[int]) -> Iterator[Array]:
        return map(np.array, product(*((0.0, 1.0) if k in columns else (0.0,) for k in range(len(self._low)))))

    def varied(self, drive: Drive, random: np.random.Generator) -> Drive:
        """One random change, on any scale of time. An input that makes one step still makes no more than one."""
        places, levels = drive.places.copy(), drive.levels.copy()
        column, kind = random.choice(self.moving), random.random()
        edges = (np.flatnonzero(np.diff(levels[:, column])) + 1).tolist()
        if kind < 0.1 and self._drifting:
            k = random.choice(self._drifting)
            moved = round(places[k] * _PLACES) + random.choice([-1, 1]) * _up_to(_PLACES, random)
            places[k] = np.clip(moved / _PLACES, 0, 1)
        elif kind < 0.65 and edges:
            levels = _retimed(levels, column, edges, random)
        elif column not in self.free:
            start = int(random.integers(2))
            levels[:, column] = start
            levels[-_up_to(len(levels) - 1, random) :, column] = _level_after(start, random)
        elif kind < 0.75 and edges:
            levels = levels[random.choice(edges) - 1 :]
        else:  # a pulse, which may come before all the rest
            lead = _up_to(2 * len(levels), random) * (kind > 0.92)
            levels = np.pad(levels, ((lead, 0), (0, 0)), "edge")
            first = 1 if lead else len(levels) - _up_to(len(levels) - 1, random)
            width = _up_to(lead or 2 * (len(levels) - first), random)
            levels[first : first + width, column] = _level_after(levels[first - 1, column], random)
        return Drive(places, levels)


def _up_to(most: float, random: np.random.Generator) -> int:
    """From 1, evenly on a logarithmic scale."""
    return int((most + 1) ** random.random())


def _level_after(level: float, random: np.random.Generator) -> float:
    return 1.0 - round(level) if random.random() < 0.8 else int(random.integers(5)) / 4


def _retimed(levels: Array, column: int, edges: list[int], random: np.random.Generator) -> Array:
    """With one edge, most likely a late one, moved: alone, or with all that follows it."""
    which = len(edges) - _up_to(len(edges), random)
    before, edge, after = [0, *edges, len(levels)][which : which + 3]
    later, alone = random.random(2) < 0.5
    by = _up_to(max(edge - before, after - edge, 4) if later else edge - before, random)
    first = max(edge - by, 1)
    if not alone:
        return (
            np.insert(levels, [edge] * by, levels[edge - 1], 0) if later else np.delete(levels, slice(first, edge), 0)
        )
    if later:
        levels[edge : edge + by, column] = levels[edge - 1, column]
    else:
        levels[first:edge, column] = levels[edge, column]
    return levels
