"""One switch-level run that another simulator can repeat, with what the switched model makes of it."""

from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from converters.switched.closed_loop.loop import State
from converters.switched.converter import Switched
from converters.switched.fault_run import FaultInstant, FaultRun, RunLength, Scenario, play
from converters.switched.solver.kernel import TICKS
from coverage_fdir.analysis.limits import Limit
from coverage_fdir.arrays import Array
from coverage_fdir.design.model import Regime

TRANSIENT = "transient."
"""Tells the name of a transient limit from that of a steady one."""

NOMINAL = "the nominal inputs"

_STRETCH_PERIODS = 100


class Target(NamedTuple):
    """The limit that a run is driven towards, on the signal in `row`, which rests at `center`."""

    name: str
    limit: Limit
    row: int
    center: float
    linear: float | None = None
    """For a steady limit, the worst case of the linear models."""

    @property
    def headroom(self) -> float:
        """The distance from the signal's rest to the limit, in the signal's unit."""
        return abs(self.limit.value - self.center)


@dataclass(frozen=True, eq=False)
class ReferenceRun:
    """It lasts `periods`, counted from the start of `instant`, which `label` describes."""

    regime: Regime
    scenario: Scenario
    instant: FaultInstant
    periods: int
    label: str = NOMINAL
    target: Target | None = None

    @property
    def converter(self) -> Switched:
        assert isinstance(self.regime.converter, Switched)
        return self.regime.converter

    @cached_property
    def start(self) -> State:
        """The state just after the clocks of time 0."""
        course = self.converter.course(self.scenario.before, self.instant.state, self.instant.inputs)
        course.advance(1)
        return course.state

    @cached_property
    def fault_run(self) -> FaultRun:
        """The switched model's own run."""
        has_i2t_limit = any(signal.is_i2t for signal in self.converter.signals)
        length = RunLength(_STRETCH_PERIODS, until=self.periods * TICKS)
        return play(self.converter, self.scenario, self.instant, length, traced=has_i2t_limit)

    @cached_property
    def by_period(self) -> tuple[Array, Array, Array]:
        """Each signal's mean, least and greatest value in each period of that run."""
        course = self.converter.course(self.scenario.before, self.instant.state, self.instant.inputs)
        shape = (self.periods, len(self.converter.signals))
        means, lows, highs = np.zeros(shape), np.full(shape, np.inf), np.full(shape, -np.inf)
        before_fault = course.advance(self.instant.strike, resolution=self.converter.settings.run_resolution)
        for _, run in (*before_fault, *self.fault_run.stretches):
            rows = slice(run.first, run.first + len(run.means))
            means[rows] += run.means
            lows[rows], highs[rows] = np.minimum(lows[rows], run.lows), np.maximum(highs[rows], run.highs)
        return means, lows, highs
