"""An input waveform, and the one that takes a linear model furthest towards a limit."""

from typing import NamedTuple

import numpy as np

from coverage_fdir.analysis.settings import ReplaySettings
from coverage_fdir.analysis.steady.points import Point
from coverage_fdir.arrays import Array


class Waveform(NamedTuple):
    """Row k of `deviations`, from nominal, holds from `times[k]` seconds on. It starts in the first's steady state."""

    times: Array
    deviations: Array

    @classmethod
    def from_periods(cls, deviations: Array, period: float) -> "Waveform":
        """Return the waveform that takes a new row of `deviations` in each period."""
        return cls(np.arange(float(len(deviations))) * period, deviations)

    def per_period(self, period: float) -> Array:
        """Return the deviations with a row for each period."""
        starts = np.round(self.times / period).astype(int)
        return self.deviations[starts.searchsorted(np.arange(starts[-1] + 1), side="right") - 1]

    def with_settling_time(self, period: float, settings: ReplaySettings) -> "Waveform":
        """Return it with its last value held for longer, as the circuit may peak later than its linear model."""
        end = settings.settling_factor * self.times[-1] + settings.settling_periods * period
        return Waveform(np.append(self.times, end), np.vstack([self.deviations, self.deviations[-1]]))


def worst_waveform(point: Point, row: int, sign: int) -> Waveform:
    """Return the input that takes a row furthest up (`sign` = 1) or down (-1), on the linear model of this point."""
    times, deviations = point.response.witness(row, sign, point.corner.ends)
    period = point.dynamics.period
    excess = times[-1] - point.model.problem.settings.replay.longest_periods * period
    if period and excess > 0:
        # Whole frames are dropped from the start, so that the rest keeps its timing against the controller's samples.
        frame = period * point.dynamics.lift
        times = times - frame * (excess // frame)
        first = max(int(times.searchsorted(0.0, side="right")) - 1, 0)
        times, deviations = np.maximum(times[first:], 0.0), deviations[first:]
    return Waveform(times, deviations + point.corner.w)
