"""How far each detector's signal can go with no further fault: the reachable set against its thresholds.

Blanking is not credited, so a signal that crosses at all is taken to fire. The levels are estimates.
"""

import math
from dataclasses import replace
from itertools import product

import numpy as np

from converters.base import NoOperatingPointError
from converters.switched.converter import Switched
from converters.switched.failures.hardware import Comparator, HardwareState
from converters.switched.solver.kernel import TICKS
from coverage_fdir.analysis.limits import Limit
from coverage_fdir.analysis.steady.cache import operating_points
from coverage_fdir.analysis.steady.confirmation import confirm_on_circuit
from coverage_fdir.analysis.steady.linear_margins import linear_margins
from coverage_fdir.analysis.steady.linearise import linearise_nominal
from coverage_fdir.analysis.steady.margin import Margin
from coverage_fdir.analysis.steady.model import Problem, steady_model
from coverage_fdir.analysis.steady.points import OperatingPoints, Point
from coverage_fdir.analysis.transient.initial_states import along
from coverage_fdir.analysis.transient.protocol import AlarmLevel
from coverage_fdir.arrays import Array

_ROUNDING = 1e-9  # of the headroom: all that an observer leaves in a converter with no tolerances
_HELD_PERIODS = 2  # after the worst input, which may be varied too


class Alarms:
    def __init__(self, problem: Problem, converter: Switched) -> None:
        # A comparator sees the ripple, whether or not the design's limits allow for it.
        self._problem = replace(problem, options=replace(problem.options, ripple=True))
        self._converter, self._settings = converter, problem.settings.alarms
        self._levels: dict[HardwareState, tuple[AlarmLevel, ...]] = {}

    def may_fire(self, configuration: HardwareState) -> list[Comparator]:
        """Return the channels that some admissible input can trip in this configuration."""
        channels = {channel.reference: channel for channel in self._converter.hardware.channels}
        firing = dict.fromkeys(level.reference for level in self.levels(configuration) if not level.clears)
        return [channels[reference] for reference in firing]

    def levels(self, configuration: HardwareState) -> tuple[AlarmLevel, ...]:
        """Return one for each threshold of each armed channel. There are none with no stable operating point."""
        if configuration not in self._levels:
            try:
                self._levels[configuration] = self._find_levels(configuration)
            except NoOperatingPointError:
                self._levels[configuration] = ()
        return self._levels[configuration]

    def _find_levels(self, configuration: HardwareState) -> tuple[AlarmLevel, ...]:
        signals = self._converter.signals
        channels = {signals.alarm_rows[each.reference]: each for each in self._converter.hardware.armed(configuration)}
        thresholds = {
            Limit(signals[row].quantity, sign, level)
            for row, channel in channels.items()
            for sign, level in channel.detector.thresholds
        }
        limits = tuple(sorted(thresholds))
        points = self._linearise(configuration, list(channels), limits) if channels else None
        if points is None:
            return ()
        margins = linear_margins(points, limits, exact_figures=True)
        peaks = [self._peak_excursion(configuration, points, margin) for margin in margins]

        # Where the linear model says that a channel fires, a search of the circuit may know better.
        fires = [self._guarded(peak) >= margin.headroom_with(0.0) for margin, peak in zip(margins, peaks, strict=True)]
        if any(fires):
            for number, confirmed in enumerate(confirm_on_circuit(margins, points, configuration)):
                if fires[number] and confirmed.search:
                    peaks[number] = confirmed.excursion + confirmed.ripple

        rows = points.model.outputs.model_rows
        return tuple(
            self._level(channels[rows[margin.row]], margin, peak) for margin, peak in zip(margins, peaks, strict=True)
        )

    def _linearise(
        self, configuration: HardwareState, rows: list[int], thresholds: tuple[Limit, ...]
    ) -> OperatingPoints | None:
        """Return the operating points with these signals as their views. None if one of them is not stable."""
        dynamics = replace(self._converter.dynamics(configuration), views=tuple((row,) for row in rows))
        # As limits, the thresholds bring the points between the corners at which their signals' ripple peaks.
        problem = replace(self._problem, limits=(*self._problem.limits, *thresholds))
        (nominal,) = linearise_nominal([steady_model(problem, configuration, dynamics)])
        if not isinstance(nominal, Point):
            return None
        points = operating_points(nominal)
        return points if isinstance(points, OperatingPoints) else None

    def _level(self, channel: Comparator, margin: Margin, peak: float) -> AlarmLevel:
        furthest = margin.value_at(self._guarded(peak))
        if abs(furthest) <= _ROUNDING * abs(margin.headroom_with(0.0)):
            furthest = 0.0
        return AlarmLevel(channel.reference, channel.detector, margin.limit.sign, margin.limit.value, furthest)

    def _guarded(self, excursion: float) -> float:
        return excursion + self._settings.guard_band * abs(excursion)

    def _peak_excursion(self, configuration: HardwareState, points: OperatingPoints, margin: Margin) -> float:
        """Return the excursion of the signal's peak, ripple included. What cannot be bounded is infinite."""
        if math.isnan(margin.linear.excursion):
            return math.inf
        linear = margin.linear.excursion + margin.linear.error + margin.ripple
        is_near = linear < margin.headroom_with(0.0) < self._settings.check_within * linear
        # The healthy figure is reported. Elsewhere it only has to settle which side of the threshold it is on.
        if is_near or configuration == self._converter.healthy:
            row = points.model.outputs.model_rows[margin.row]
            return max(linear, self._peak_on_circuit(configuration, margin, row))
        return linear

    def _peak_on_circuit(self, configuration: HardwareState, margin: Margin, row: int) -> float:
        """The worst input for a mean is not quite the worst for a peak, so its last periods are varied."""
        converter, varied_periods = self._converter, self._settings.varied_periods
        worst = margin.linear.waveform.per_period(converter.period)
        lead = np.tile(worst[0], (varied_periods * converter.hardware.controller.frame, 1))
        inputs = np.vstack([lead, worst, np.tile(worst[-1], (_HELD_PERIODS, 1))])
        start = along(converter, configuration, inputs, len(inputs) - varied_periods - _HELD_PERIODS, "")

        def peak_under(ending: Array) -> float:
            course = converter.course(configuration, start.state, ending)
            runs = course.advance(
                (len(ending) + self._settings.tail_periods) * TICKS, resolution=self._settings.resolution
            )
            values = np.concatenate([(run.lows, run.highs)[margin.limit.side][:, row] for _, run in runs])
            return float((margin.limit.sign * (values - margin.center)).max())

        ending = start.inputs
        best = peak_under(ending)
        for period, (column, value) in product(range(len(ending) - 1, start.period - 1, -1), self._free_ends(inputs)):
            if value == ending[period, column]:
                continue
            changed = ending.copy()
            changed[period, column] = value
            peak = peak_under(changed)
            if peak > best:
                best, ending = peak, changed
        return best

    def _free_ends(self, inputs: Array) -> list[tuple[int, float]]:
        """Return each column that may change in any one period, with each end of its range or of its window."""
        if self._problem.shape != "box":
            return []
        ends = []
        for column, each in enumerate(self._problem.inputs):
            if each.deviation and each.step is None:
                ends += [(column, each.offset - each.deviation), (column, each.offset + each.deviation)]
            elif each.deviation and each.repeats:
                ends += [(column, inputs[:, column].min()), (column, inputs[:, column].max())]
        return ends
