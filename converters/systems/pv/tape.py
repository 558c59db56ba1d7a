"""What is kept of a tracker's run: each period's means, the extremes, and the waveforms of some periods."""

import math

import numpy as np

from converters.base import Array
from converters.switched.solver.kernel import TICKS, Integers
from converters.systems.pv.circuit import OUTPUT_VOLTAGE
from converters.systems.pv.tracking import TapeStretch

POWER, DUTY = 3, 4
"""The columns of the two signals that are no output of the circuit."""

_FINEST = 1e-4
"""Of a period: samples that are closer are left out of the waveforms."""
_THINNING = 250
"""At n times this many periods since the circuit last changed, the waveforms hold about one period in n."""


class Tape:
    """It starts with the period whose number is `first`."""

    def __init__(self, first: int) -> None:
        self._first = self._changed = self._due = first
        self._last: TapeStretch | None = None
        self._means: list[tuple[int, Array]] = []
        self._traced: list[tuple[Integers, Array]] = []
        self.extremes = np.array([[math.inf], [-math.inf]])

    def add(self, stretch: TapeStretch) -> None:
        run, ticks, power = stretch.run, stretch.ticks, stretch.voltage * stretch.current
        periods, shares = ticks[:-1] // TICKS - run.first, np.diff(ticks) / TICKS
        mean_power, covered = (
            np.bincount(periods, shares * each, len(run.means))[: len(run.means)].astype(float)
            for each in ((power[:-1] + power[1:]) / 2, 1.0)
        )
        self._means.append((run.first - self._first, _widened(run.means, mean_power, stretch.duty * covered)))
        both = np.array([run.lows.min(axis=0), run.highs.max(axis=0)])
        low, high = _widened(both, np.array([power.min(), power.max()]), stretch.duty)
        self.extremes = np.array([np.minimum(self.extremes[0], low), np.maximum(self.extremes[1], high)])

        if self._last and self._last.circuit is not stretch.circuit:
            self._changed = run.first
        self._last, stride = stretch, (run.first - self._changed) // _THINNING
        if stride < 2:
            self._traced.append(_traced(stretch, len(run.means)))
        elif run.first >= self._due:
            self._traced.append(_traced(stretch, 1))
            self._due = run.first + stride

    @property
    def ripple(self) -> float:
        """Of the output voltage in the last period, peak to peak."""
        assert self._last
        return float(self._last.run.highs[-1, OUTPUT_VOLTAGE] - self._last.run.lows[-1, OUTPUT_VOLTAGE])

    def means(self) -> Array:
        """A period in which the circuit changed is the sum of its parts."""
        last, rows = self._means[-1]
        means = np.zeros((last + len(rows), rows.shape[1]))
        for first, rows in self._means:
            means[first : first + len(rows)] += rows
        return means

    def waveforms(self) -> tuple[Integers, Array]:
        """The ticks, and the signals there. They end with the last period."""
        assert self._last
        ticks, values = _traced(self._last, 1)
        new = ticks > self._traced[-1][0][-1]
        pieces = [*self._traced, (ticks[new], values[new])]
        return np.concatenate([ticks for ticks, _ in pieces]), np.vstack([values for _, values in pieces])


def _traced(stretch: TapeStretch, periods: int) -> tuple[Integers, Array]:
    """Its last so many periods."""
    ticks = stretch.ticks
    gaps = np.diff(ticks, prepend=-math.inf, append=math.inf)
    kept = (np.maximum(gaps[:-1], gaps[1:]) > _FINEST * TICKS) & (ticks >= ticks[-1] - periods * TICKS)
    power = stretch.voltage[kept] * stretch.current[kept]
    return ticks[kept], _widened(stretch.outputs(kept), power, stretch.duty)


def _widened(outputs: Array, power: Array, duty: Array | float) -> Array:
    wide = np.empty((len(outputs), outputs.shape[1] + 2))
    wide[:, :POWER], wide[:, DUTY + 1 :] = outputs[:, :POWER], outputs[:, POWER:]
    wide[:, POWER], wide[:, DUTY] = power, duty
    return wide
