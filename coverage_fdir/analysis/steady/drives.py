"""The inputs that a design admits, in a form that a search can vary."""

import math
from collections.abc import Iterator, Sequence
from itertools import product
from typing import NamedTuple

import numpy as np

from coverage_fdir.analysis.settings import SearchSettings
from coverage_fdir.arrays import Array
from coverage_fdir.design.model import Input, Shape


class Drive(NamedTuple):
    """Each input moves within a window, as wide as its step or else its range.

    `places` has where each window lies in its range, and `levels` where each input is in its window, for each period.
    Both run from 0 to 1. The circuit starts in the steady state of the first row.
    """

    places: Array
    levels: Array


class Drives:
    """The ways in which these inputs may move. Every drive that it gives is admissible."""

    def __init__(self, inputs: Sequence[Input], shape: Shape, period: float, settings: SearchSettings) -> None:
        self._settings = settings
        self._is_ellipsoid = shape == "ellipsoid"
        self._low = np.array([each.offset - each.deviation for each in inputs])
        self._span = np.array([2 * each.deviation for each in inputs])
        self._window = np.minimum(self._span, [math.inf if each.step is None else each.step for each in inputs])
        self.moving = np.flatnonzero(self._window).tolist()
        """The inputs that can move quickly."""
        self.free = [k for k in self.moving if inputs[k].step is None or inputs[k].repeats]
        """Those of them that may be any waveform. The others make a single step."""
        self._drifting = np.flatnonzero(self._span > self._window).tolist()
        slews = {k: inputs[k].slew for k in self.moving if k not in self.free}
        self._slews = {k: slew * period for k, slew in slews.items() if slew}

    def deviations(self, drive: Drive) -> Array:
        """Return the deviations from nominal, with a row for each period."""
        rows = self._low + drive.places * (self._span - self._window) + drive.levels * self._window
        for k, slew in self._slews.items():
            allowed = slew * np.cumsum(rows[:, k] != rows[0, k])
            rows[:, k] = rows[0, k] + np.clip(rows[:, k] - rows[0, k], -allowed, allowed)
        if self._is_ellipsoid:
            middle = self._low + self._span / 2
            radii = np.linalg.norm(2 * drive.levels[:, self.moving] - 1, axis=1, keepdims=True)
            rows = middle + (rows - middle) / np.maximum(radii, 1)
        return rows

    def like(self, rows: Array) -> Drive:
        """Return the drive of an admissible input that has a row for each period."""
        travel = self._span - self._window
        places = np.clip((rows.min(axis=0) - self._low) / np.where(travel > 0, travel, np.inf), 0, 1)
        levels = (rows - self._low - places * travel) / np.where(self._window > 0, self._window, np.inf)
        levels = np.clip(levels.round(9), 0, 1)
        for k in self._slews:
            levels[levels[:, k] != levels[0, k], k] = levels[-1, k]
        return Drive(places, levels)

    def steps(self, length: int) -> Iterator[Drive]:
        """Yield a step of `length` periods between each two corners of each outermost window."""
        corners = list(self._corners(self.moving))
        for places, before, after in product(self._corners(self._drifting), corners, corners):
            if (before != after).any():
                yield Drive(places, np.repeat([before, after], [1, length], axis=0))

    def waves(self, step: Drive) -> Iterator[Drive]:
        """Yield a pulse, and a few cycles of a square wave, of each width up to the step's length."""
        before, after = step.levels[0], step.levels[-1]
        back = after.copy()
        back[self.free] = before[self.free]
        if (back == after).all():
            return
        cycles = self._settings.wave_cycles
        longest = 2 * len(step.levels) + self._settings.wave_slack_periods
        for octave in range(len(step.levels).bit_length()):
            width = 2**octave
            tail = max(width, self._settings.tail_periods)
            yield step._replace(levels=np.repeat([before, after, back], [1, width, tail], axis=0))
            if 2 * cycles * width < longest:
                wave = np.repeat([before, *[after, back] * cycles], [1, *[width, width] * cycles], axis=0)
                yield step._replace(levels=wave)

    def _corners(self, columns: Sequence[int]) -> Iterator[Array]:
        return map(np.array, product(*((0.0, 1.0) if k in columns else (0.0,) for k in range(len(self._low)))))

    def varied(self, drive: Drive, random: np.random.Generator) -> Drive:
        """Return the drive with one random change, on any scale of time. An input that steps still makes one step."""
        places, levels = drive.places.copy(), drive.levels.copy()
        column, chance = random.choice(self.moving), random.random()
        edges = (np.flatnonzero(np.diff(levels[:, column])) + 1).tolist()
        move_window, move_edge, drop_start, pulse_within = self._settings.change_odds
        if chance < move_window and self._drifting:
            k, positions = random.choice(self._drifting), self._settings.window_positions
            moved = round(places[k] * positions) + random.choice([-1, 1]) * _up_to(positions, random)
            places[k] = np.clip(moved / positions, 0, 1)
        elif chance < move_edge and edges:
            levels = _retimed(levels, column, edges, random)
        elif column not in self.free:
            start = int(random.integers(2))
            levels[:, column] = start
            end = self._level_after(start, random)
            levels[-_up_to(len(levels) - 1, random) :, column] = end
        elif chance < drop_start and edges:
            levels = levels[random.choice(edges) - 1 :]
        else:
            levels = self._with_pulse(levels, column, chance > pulse_within, random)
        return Drive(places, levels)

    def _with_pulse(self, levels: Array, column: int, comes_first: bool, random: np.random.Generator) -> Array:
        """Return the levels with a new pulse of one input: before all the rest, or most likely near the end."""
        lead = _up_to(2 * len(levels), random)
        if comes_first:
            levels = np.pad(levels, ((lead, 0), (0, 0)), "edge")
            first, longest = 1, lead
        else:
            first = len(levels) - _up_to(len(levels) - 1, random)
            longest = 2 * (len(levels) - first)
        width = _up_to(longest, random)
        levels[first : first + width, column] = self._level_after(levels[first - 1, column], random)
        return levels

    def _level_after(self, level: float, random: np.random.Generator) -> float:
        """Return a level to move to: most likely the far end of the window, or else some quarter of it."""
        if random.random() < self._settings.full_swing_odds:
            return 1.0 - round(level)
        return int(random.integers(5)) / 4


def _up_to(most: float, random: np.random.Generator) -> int:
    """Return a whole number from 1 to `most`, drawn evenly on a logarithmic scale."""
    return int((most + 1) ** random.random())


def _retimed(levels: Array, column: int, edges: list[int], random: np.random.Generator) -> Array:
    """Return the levels with one edge, most likely a late one, moved: alone, or with all that follows it."""
    which = len(edges) - _up_to(len(edges), random)
    before, edge, after = [0, *edges, len(levels)][which : which + 3]
    later, alone = random.random(2) < 0.5
    if later:
        by = _up_to(max(edge - before, after - edge, 4), random)
        if not alone:
            return np.insert(levels, [edge] * by, levels[edge - 1], 0)
        levels[edge : edge + by, column] = levels[edge - 1, column]
        return levels
    first = max(edge - _up_to(edge - before, random), 1)
    if not alone:
        return np.delete(levels, slice(first, edge), 0)
    levels[first:edge, column] = levels[edge, column]
    return levels
