"""Where one step of an input can take the outputs, if it stays within a window of unit size.

With S the step response and G the static gain, a ramp that began b ago and ended a ago adds slew integral_a^b S.
Along a direction in which G is positive, the outputs pass their steady value at the top of the window either on
arriving there, by slew integral (S - G), or on leaving, by slew integral -S. The ramp may be of any length up to
the longest, so the worst is a longest one, or else one that starts and ends where its integrand changes sign.
The bottom of the window mirrors the top, which makes the set symmetric about the middle.
"""

from functools import cached_property
from typing import NamedTuple

import numpy as np

from coverage_fdir.arrays import Array
from coverage_fdir.reachability.exact_sets.trace import Trace

_BATCH = 400_000  # corners times directions at once
_LONG_AGO = 1e9  # ramps, after which a ramp is as good as a step, and its integral would be lost in rounding
_MAX_STAIRS = 4096


class Ramps(NamedTuple):
    """For each direction: what a ramp adds to the outputs, and the ages (s) of its end and its start."""

    points: Array
    end: Array
    start: Array


class _Curve:
    """Outputs that are straight between corners, and their means over a ramp of at most `duration` (s)."""

    def __init__(self, times: Array, values: Array, duration: float) -> None:
        self.times, self.values, self.duration = times, values, duration

    @cached_property
    def _areas(self) -> Array:
        strips = np.diff(self.times)[:, None] * (self.values[1:] + self.values[:-1]) / 2
        return np.vstack([np.zeros_like(strips[:1]), strips.cumsum(axis=0)])

    def _integral(self, t: Array) -> Array:
        k = np.minimum(self.times.searchsorted(t, side="right"), len(self.times) - 1) - 1
        elapsed, width = t - self.times[k], self.times[k + 1] - self.times[k]
        low, high = self.values.take(k, axis=0), self.values.take(k + 1, axis=0)
        return self._areas.take(k, axis=0) + elapsed[:, None] * (low + (elapsed / width / 2)[:, None] * (high - low))

    def ramps(self, end: Array, start: Array) -> Ramps:
        return Ramps((self._integral(start) - self._integral(end)) / self.duration, end, start)

    @cached_property
    def longest(self) -> Ramps:
        """The ramps of full length that start or end at a corner."""
        recent = self.times < _LONG_AGO * self.duration
        old = self.times[~recent]
        steps = Ramps(self.values[~recent], old, old + self.duration)
        if not self.duration:
            return steps
        t = np.unique(self.times[recent])
        end = np.concatenate([t, t[t > self.duration] - self.duration])
        ramps = self.ramps(end, np.minimum(end + self.duration, self.times[-1]))
        return Ramps(*map(np.concatenate, zip(ramps, steps, strict=True)))

    def _furthest_of_longest(self, directions: Array) -> Ramps:
        best = (directions @ self.longest.points.T).argmax(axis=1)
        return Ramps(*(part[best] for part in self.longest))

    def furthest(self, directions: Array) -> Ramps:
        """The ramp that goes furthest along each direction."""
        found = self._furthest_of_longest(directions)
        if not self.duration:
            return found
        f = directions @ self.values.T
        f -= 1e-12 * abs(f).max(axis=1, keepdims=True)  # so that rounding in a settled tail changes no sign
        positive = f > 0
        row, k = np.diff(positive, axis=1, prepend=False, append=False).nonzero()
        before, after = np.maximum(k - 1, 0), np.minimum(k, len(self.times) - 1)
        share = f[row, before] / np.where(before < after, f[row, before] - f[row, after], np.inf)
        t = self.times[before] + share * (self.times[after] - self.times[before])
        area = np.vecdot(self._integral(t), directions[row]) / self.duration
        value = np.vecdot(found.points, directions)
        # The changes of sign come in pairs, each round a lobe. A ramp may span several lobes.
        first, span = np.flatnonzero(t[::2] < _LONG_AGO * self.duration) * 2, 1
        while len(first := first[first + span < len(t)]):
            first = first[(row[first + span] == row[first]) & (t[first + span] - t[first] < self.duration)]
            gains = area[first + span] - area[first]
            if (gains > value[row[first]]).any():
                np.maximum.at(value, row[first], gains)
                won = first[gains == value[row[first]]]
                for part, better in zip(found, self.ramps(t[won], t[won + span]), strict=True):
                    part[row[won]] = better
            span += 2
        return found


class _Stairs(_Curve):
    """A staircase, for a step that takes one period: no ramp goes further than one that covers a whole stair."""

    @cached_property
    def longest(self) -> Ramps:
        end = self.times - self.duration * (np.arange(len(self.times)) % 2)
        distinct = np.diff(end, prepend=-np.inf) > self.duration / 2
        return Ramps(self.values[distinct], end[distinct], end[distinct] + self.duration)

    def furthest(self, directions: Array) -> Ramps:
        return self._furthest_of_longest(directions)


class StepResponses:
    """The responses to one step of an input, which takes at least `duration` (s) to cross its window."""

    def __init__(self, trace: Trace, column: int, duration: float) -> None:
        times, values = trace.step_response(column)
        self.gain, self.period = values[-1], trace.period
        self.error = 2 * trace.tolerance * abs(values).max(axis=0)
        self.duration = max(duration, trace.period)
        curve = _Stairs if 0 < self.period == self.duration else _Curve
        self._curves = curve(times, values - self.gain, self.duration), curve(times, -values, self.duration)

    def extreme(self, directions: Array) -> Array:
        """The support points, measured from the steady outputs at the middle of the window."""
        side = np.where(directions @ self.gain < 0, -1.0, 1.0)[:, None]
        size = max(_BATCH // len(self._curves[0].times), 1)
        beyond = [self._beyond((side * directions)[k : k + size]) for k in range(0, len(directions), size)]
        return side * (self.gain / 2 + np.concatenate(beyond))

    def overshoot(self) -> Array:
        """How far each output can pass its furthest steady value."""
        sides = np.diag(np.where(self.gain < 0, -1.0, 1.0))
        return np.vecdot(self._beyond(sides), sides)

    def worst_input(self, direction: Array, shortfall: float) -> tuple[float, Array, Array]:
        """The level at which the input starts, within ±1/2, and the ages and sizes of its jumps.

        They take the outputs furthest along the direction, to within the `shortfall`.
        """
        side = -1.0 if direction @ self.gain < 0 else 1.0
        options = [curve.furthest(side * direction[None]) for curve in self._curves]
        values = [side * float(option.points[0] @ direction) for option in options]
        leaving = int(values[1] > values[0])
        if values[leaving] <= shortfall:
            return side / 2, np.zeros(0), np.zeros(0)
        end, start, curve = float(options[leaving].end[0]), float(options[leaving].start[0]), self._curves[leaving]
        size = (start - end) / self.duration if end < _LONG_AGO * self.duration else 1.0
        if self.period and end < _LONG_AGO * self.period and start - end <= _MAX_STAIRS * self.period:
            ages = self.period * np.arange(end // self.period, start // self.period + 1)
            sizes = (np.minimum(ages + self.period, start) - np.maximum(ages, end)) / self.duration
            ages, sizes = ages[sizes > 1e-9], sizes[sizes > 1e-9]
        else:
            stairs, along = (4 if start > end else 1), side * curve.values @ direction
            while True:
                ages, sizes = end + (start - end) * (np.arange(stairs) + 0.5) / stairs, np.full(stairs, size / stairs)
                miss = np.interp(ages, curve.times, along) @ sizes - values[leaving]
                if abs(miss) <= shortfall or stairs >= 16 * _MAX_STAIRS:
                    break
                stairs *= 2
            if self.period:
                ages = ages // self.period * self.period
        return (side / 2, ages, -side * sizes) if leaving else (side * (0.5 - sizes.sum()), ages, side * sizes)

    def _beyond(self, directions: Array) -> Array:
        points = np.array([0 * directions, *(curve.furthest(directions).points for curve in self._curves)])
        return points[np.vecdot(points, directions).argmax(axis=0), np.arange(len(directions))]
