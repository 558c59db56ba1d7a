"""Detectors and fuses: what they are set to, and when a waveform trips them. Waveforms are straight between samples."""

import math
from dataclasses import dataclass
from typing import Literal, NamedTuple

import numpy as np

from converters.base import Array


@dataclass(frozen=True)
class Detector:
    """Fires once its signal, behind a lag of `filter` s, has stayed beyond a threshold for `blanking` s.

    Its `actions` take effect `latency` s later. The signal is one that is measured, a phase current's `difference`
    from the mean of the other phases', or its `residual` from an observer of `bandwidth` Hz.
    """

    name: str
    kind: Literal["signal", "difference", "residual"]
    below: float = -math.inf
    above: float = math.inf
    filter: float = 0.0
    blanking: float = 0.0
    latency: float = 0.0
    bandwidth: float = 0.0
    actions: frozenset[str] = frozenset()
    unit: str = "A"
    own_sensor: bool = False
    """Otherwise it reads through the controller's sensor, where that measures the same signal."""

    @property
    def thresholds(self) -> list[tuple[int, float]]:
        """Each with its sign: 1 fires above it, and -1 below."""
        return [(sign, level) for sign, level in ((-1, self.below), (1, self.above)) if math.isfinite(level)]


class Fuse(NamedTuple):
    """Opens once the integral of i^2 - `rating`^2, never taken below zero, reaches `i2t`."""

    reference: str
    i2t: float
    rating: float = 0.0


def spells(times: Array, excess: Array, elapsed: float = 0.0) -> Array:
    """A row for each time that `excess` is above zero: its start and its end.

    One that is under way at the first sample began `elapsed` before it.
    """
    above = excess > 0
    if not above.any():
        return np.empty((0, 2))
    k = np.flatnonzero(above[1:] != above[:-1])
    edges = times[k] + (times[k + 1] - times[k]) * excess[k] / (excess[k] - excess[k + 1])
    return np.concatenate([times[:1][above[:1]] - elapsed, edges, times[-1:][above[-1:]]]).reshape(-1, 2)


def first_to_last(beyond: Array, blanking: float) -> float:
    """When one of these `spells` has first lasted for `blanking`. Infinite if none does."""
    lasting = np.flatnonzero(beyond[:, 1] - beyond[:, 0] >= blanking)
    return float(beyond[lasting[0], 0] + blanking) if len(lasting) else math.inf


def firing_time(times: Array, excess: Array, blanking: float) -> float:
    """When `excess` has first been above zero for `blanking`. Infinite if it never has."""
    return first_to_last(spells(times, excess), blanking)


def sustained(times: Array, values: Array, blanking: float, until: float) -> float:
    """The highest threshold at which `values` fires by the time `until`."""
    if until - blanking < times[0]:
        return -math.inf
    count = int(times.searchsorted(until, side="right"))
    if count < len(times):
        times, values = np.append(times[:count], until), np.append(values[:count], np.interp(until, times, values))
    low, high = float(values.min()), float(values.max())
    for _ in range(30 if blanking else 0):
        middle = (low + high) / 2
        low, high = (middle, high) if firing_time(times, values - middle, blanking) < math.inf else (low, middle)
    return high


def heat(times: Array, current: Array, steady: float) -> Array:
    """The integral of i^2 - `steady`^2 up to each time, never taken below zero."""
    return accumulated(heat_steps(times, current, steady))


def heat_steps(times: Array, current: Array, steady: float) -> Array:
    """The integral of i^2 - `steady`^2 from each time to the next."""
    a, b = current[:-1], current[1:]
    return np.diff(times) * ((a * a + a * b + b * b) / 3 - steady**2)


def accumulated(steps: Array, start: float = 0.0) -> Array:
    """`start` and then the running sum of `steps`, never taken below zero."""
    total = np.cumsum(np.concatenate([[start], steps]))
    return total - np.minimum(np.minimum.accumulate(total), 0.0)
