"""Inputs run on one configuration's switched circuit, and measured against its limits."""

import math
from collections.abc import Hashable, Sequence
from contextlib import suppress
from hashlib import blake2b

import numpy as np

from converters.base import NoOperatingPointError
from coverage_fdir.analysis.steady.drives import Drives
from coverage_fdir.analysis.steady.input_search import Peak
from coverage_fdir.analysis.steady.margin import CircuitExcursion, Margin
from coverage_fdir.analysis.steady.points import OperatingPoints
from coverage_fdir.analysis.steady.waveform import Waveform
from coverage_fdir.arrays import Array


class CircuitRuns:
    """It remembers the inputs that it has tried, so each is run once and counts against all the `margins`."""

    def __init__(self, points: OperatingPoints, configuration: Hashable, margins: Sequence[Margin]) -> None:
        self.points, self.problem, self.configuration = points, points.model.problem, configuration
        self.period = points.model.dynamics.period
        self.drives = Drives(self.problem.inputs, self.problem.shape, self.period, self.problem.settings.search)
        self._margins = {(margin.limit, margin.row): margin for margin in margins}
        self._peaks: dict[bytes, dict[Hashable, Peak]] = {}

    def replay(self, margin: Margin, waveform: Waveform) -> CircuitExcursion:
        """Return how far this input takes the signal. It is infinite if the circuit runs away."""
        means, peaks = self._excursions([margin], waveform)
        return CircuitExcursion(float(means.max()), float(peaks.max()))

    def try_input(self, margin: Margin, deviations: Array) -> Peak:
        """Return the signal's peak under an input with a row for each period, and remember the other signals' too."""
        key = blake2b(deviations.tobytes()).digest()
        if key not in self._peaks:
            _, peaks = self._excursions(list(self._margins.values()), Waveform.from_periods(deviations, self.period))
            if np.isinf(peaks[0, 0]) and not self._has_steady_state(deviations[:1]):
                peaks = -peaks  # such an input cannot be run, so it shows nothing
            found = map(Peak, peaks.argmax(axis=1).tolist(), peaks.max(axis=1).tolist())
            self._peaks[key] = dict(zip(self._margins, found, strict=True))
        return self._peaks[key][margin.limit, margin.row]

    def furthest_tried(self, margin: Margin) -> float:
        """Return the furthest peak of the signal under any input that has been tried, for whichever limit."""
        return max((run[margin.limit, margin.row].excursion for run in self._peaks.values()), default=-math.inf)

    def visited_means(self) -> Array:
        """Return the signals' means, a row for each period, under every full step and each limit's worst input."""
        run_margins = [margin for margin in self._margins.values() if margin.replay or margin.search]
        inputs = [margin.waveform.per_period(self.period) for margin in run_margins]
        step_length = self.problem.settings.search.tail_periods + max(map(len, inputs))
        inputs += map(self.drives.deviations, self.drives.steps(step_length))
        means = [point.values[None] for point in self.points.all]
        for deviations in inputs:
            with suppress(NoOperatingPointError):
                figures = self._respond(Waveform.from_periods(deviations, self.period))
                means.append(figures[0][:, list(self.points.model.outputs.model_rows)])
        return np.vstack(means)

    def _excursions(self, margins: Sequence[Margin], waveform: Waveform) -> tuple[Array, Array]:
        """Return the excursions of the means and of the peaks, each indexed (margin, period)."""
        try:
            figures = self._respond(waveform)
        except NoOperatingPointError:
            runaway = np.full((len(margins), 1), math.inf)
            return runaway, runaway
        rows = [self.points.model.outputs.model_rows[margin.row] for margin in margins]
        signs, centers, ripples = np.array([(each.limit.sign, each.center, each.ripple) for each in margins]).T[
            ..., None
        ]
        means = signs * (figures[0].T[rows] - centers)
        if not self.problem.options.ripple:
            return means, means
        lows_or_highs = [1 + margin.limit.side for margin in margins]
        return means, signs * (figures[lows_or_highs, :, rows] - centers) - ripples

    def _has_steady_state(self, deviations: Array) -> bool:
        try:
            self._respond(Waveform(np.zeros(1), deviations))
        except NoOperatingPointError:
            return False
        return True

    def _respond(self, waveform: Waveform) -> Array:
        """Return the means, the least and the greatest values of all the converter's signals in each period."""
        figures = self.problem.converter.respond(self.configuration, *waveform)
        if figures is None:
            raise NoOperatingPointError("it has no switch-level model")
        return figures
