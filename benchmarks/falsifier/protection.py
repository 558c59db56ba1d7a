"""Detectors and fuses, followed sample by sample. Times are in ticks, and a signal is straight between its samples."""

import math

import numpy as np


class Timer:
    """One threshold of one channel of a detector. `sign` is 1 if it fires above `level`, and -1 if below."""

    def __init__(self, channel, row, sign, level, ticks_per_second):
        self.channel, self.reference, self.row, self.sign, self.level = channel, channel.reference, row, sign, level
        self.blanking = channel.detector.blanking * ticks_per_second
        self.latency = channel.detector.latency * ticks_per_second
        self.since = math.inf
        """When the signal last went beyond the threshold. Infinite while it is within."""
        self.is_pending = False
        """Whether the signal was beyond the threshold for the whole of the last stretch."""

    def _beyond_since(self, ticks, signal):
        excess = self.sign * (signal - self.level)
        is_beyond = excess > 0
        if not is_beyond.any():
            return np.full(len(ticks), math.inf)
        crossings = np.full(len(ticks), -math.inf)
        crossings[0] = min(self.since, ticks[0])
        for k in np.flatnonzero(is_beyond[1:] & ~is_beyond[:-1]):
            crossings[k + 1] = ticks[k] + (ticks[k + 1] - ticks[k]) * excess[k] / (excess[k] - excess[k + 1])
        return np.where(is_beyond, np.maximum.accumulate(crossings), math.inf)

    def trips_at(self, ticks, signal):
        """Return when this stretch would run the timer out. Infinite if it would not."""
        since = self._beyond_since(ticks, signal)
        expired = np.flatnonzero(ticks - since >= self.blanking)
        return since[expired[0]] + self.blanking if len(expired) else math.inf

    def follow(self, ticks, signal):
        self.since = self._beyond_since(ticks, signal)[-1]
        self.is_pending = self.since <= ticks[0]


class FuseWire:
    """A fuse, whose heat is the integral of its current's square less its rating's, and is never below zero."""

    latency = 0.0
    channel = None

    def __init__(self, fuse, row, ticks_per_second):
        self.fuse, self.reference, self.row, self.ticks_per_second = fuse, fuse.reference, row, ticks_per_second
        self.heat = 0.0
        """In A2s."""
        self.is_pending = False
        """Whether the last stretch left it hotter."""

    def _heats(self, ticks, current):
        middle = (current[:-1] + current[1:]) / 2
        mean_square = (current[:-1] ** 2 + 4 * middle**2 + current[1:] ** 2) / 6  # Simpson's rule
        gains = (mean_square - self.fuse.rating**2) * np.diff(ticks) / self.ticks_per_second
        unbounded = self.heat + np.concatenate([[0.0], np.cumsum(gains)])
        return unbounded - np.minimum(np.minimum.accumulate(unbounded), 0.0)

    def trips_at(self, ticks, current):
        """Return when this stretch would melt it. Infinite if it would not."""
        heats = self._heats(ticks, current)
        melted = np.flatnonzero(heats >= self.fuse.i2t)
        if not len(melted):
            return math.inf
        around = slice(max(melted[0] - 1, 0), melted[0] + 1)
        return np.interp(self.fuse.i2t, heats[around], ticks[around])

    def follow(self, ticks, current):
        heat = self._heats(ticks, current)[-1]
        self.is_pending = heat > self.heat + 1e-9 * self.fuse.i2t
        self.heat = heat
