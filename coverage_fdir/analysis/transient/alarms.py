"""How far each detector's signal can go with no further fault: the reachable set against its thresholds."""

import math
from collections.abc import Hashable
from dataclasses import replace
from itertools import product
from typing import NamedTuple

import numpy as np

from converters.base import NoOperatingPointError
from converters.switched.converter import Switched
from converters.switched.failures.hardware import Comparator, HardwareState
from converters.switched.solver.kernel import TICKS
from coverage_fdir.analysis.limits import Limit
from coverage_fdir.analysis.steady.confirmation import per_period
from coverage_fdir.analysis.steady.margins import Extent
from coverage_fdir.analysis.steady.reach import Reach
from coverage_fdir.analysis.steady.verdict import Steady
from coverage_fdir.analysis.transient.initial_states import along
from coverage_fdir.arrays import Array
from coverage_fdir.errors import UnstableError

_LAST_PERIODS = 6
_GUARD_BAND = 0.01
"""Of the excursion: the search is for inputs that change at the start of a period."""


class Level(NamedTuple):
    """The furthest that a channel's signal goes towards one threshold, ripple included. An estimate."""

    channel: Comparator
    sign: int
    threshold: float
    furthest: float

    @property
    def clears(self) -> bool:
        return self.sign * (self.threshold - self.furthest) > 0


class Alarms:
    """Blanking is not credited: a signal that crosses at all is taken to fire."""

    def __init__(self, steady: Steady) -> None:
        assert isinstance(steady.converter, Switched)
        self.steady, self.converter = steady, steady.converter
        self._levels: dict[Hashable, list[Level]] = {}

    def may_fire(self, configuration: HardwareState) -> list[Comparator]:
        return list(dict.fromkeys(level.channel for level in self.levels(configuration) if not level.clears))

    def levels(self, configuration: HardwareState) -> list[Level]:
        if configuration not in self._levels:
            try:
                self._levels[configuration] = self._find(configuration)
            except (NoOperatingPointError, UnstableError):
                self._levels[configuration] = []
        return self._levels[configuration]

    def _find(self, configuration: HardwareState) -> list[Level]:
        converter, design = self.converter, self.steady.design
        if not (channels := converter.hardware.armed(configuration)):
            return []
        model = converter.dynamics(configuration)
        rows = {converter.signals.alarm_rows[channel.reference]: channel for channel in channels}
        limits = {
            Limit(model.signals[row].quantity, *each) for row, c in rows.items() for each in c.detector.thresholds
        }
        with_ripple = replace(design, options=replace(design.options, ripple=True))
        model = replace(model, views=tuple((row,) for row in rows))
        reach = Reach(with_ripple, self.steady.regime, configuration, model, sorted(limits))
        return [self._level(configuration, rows[reach.rows[each.row]], each) for each in reach.extents]

    def _level(self, configuration: HardwareState, channel: Comparator, extent: Extent) -> Level:
        if math.isnan(extent.exact):  # what cannot be bounded may fire
            return Level(channel, extent.stated.sign, extent.stated.value, extent.stated.sign * math.inf)
        sign, inputs = extent.stated.sign, per_period(*extent.waveform, self.converter.period)
        linear = extent.exact + extent.error + extent.ripple
        room = sign * (extent.stated.value - extent.center)
        # The healthy figure is reported. Elsewhere it only has to settle which side of the threshold it is on.
        if configuration == self.converter.healthy or linear < room < 2 * linear:
            linear = max(linear, self._peak(configuration, extent, inputs))
        if linear + _GUARD_BAND * abs(linear) >= room and extent.searched:
            linear = extent.furthest + extent.ripple
        furthest = extent.center + sign * (linear + _GUARD_BAND * abs(linear))
        # An observer of a converter with no tolerances leaves only rounding.
        return Level(channel, sign, extent.stated.value, furthest if abs(furthest) > 1e-9 * abs(room) else 0.0)

    def _peak(self, configuration: HardwareState, extent: Extent, inputs: Array) -> float:
        """The worst input for a mean is not quite the worst for a peak, so its last periods are searched."""
        converter, entries, row = self.converter, self.steady.regime.inputs, extent.reach.rows[extent.row]
        frame = converter.hardware.controller.frame
        inputs = np.vstack([np.tile(inputs[0], (_LAST_PERIODS * frame, 1)), inputs, np.tile(inputs[-1], (2, 1))])
        first = len(inputs) - _LAST_PERIODS - 2
        start = along(converter, configuration, inputs, first, "")
        tail = start.inputs.copy()

        def peak(rows: Array) -> float:
            runs = converter.course(configuration, start.state, rows).advance((len(rows) + 30) * TICKS, resolution=6)
            values = np.concatenate([(run.lows, run.highs)[extent.stated.side][:, row] for _, run in runs])
            return float((extent.stated.sign * (values - extent.center)).max())

        best = peak(tail)
        free = [k for k, each in enumerate(entries) if each.deviation and (each.step is None or each.repeats)]
        for period, column in product(
            range(len(tail) - 1, start.period - 1, -1), free if self.steady.design.input_shape == "box" else ()
        ):
            entry = entries[column]
            ends = (entry.offset - entry.deviation, entry.offset + entry.deviation)
            for value in ends if entry.step is None else (inputs[:, column].min(), inputs[:, column].max()):
                trial = tail.copy()
                trial[period, column] = value
                if value != tail[period, column] and (found := peak(trial)) > best:
                    best, tail = found, trial
        return best
