"""The scenarios in which a fault is run on the switched circuit. This is the whole list.

1. At rest: the steady state at each operating point. `InitialStates.corners`.
2. A step at the fault: the worst input for each signal, both ways, of the configuration before the fault and of the
   one after it. The fault comes just before its last move, with it, and on to its peak. `under_worst_inputs_of`.
3. A step at each later event: the same inputs, with a trip, a fuse opening or an action in the fault's place.
   `at_later_events`.
   Where the fault and the inputs together could reach a limit, the step also comes during the recovery. `lagging`.
4. The fault's instant: each of those at a few instants of the period, and at more where a limit comes near.
   `staggered` and `refined`.
5. Slow onset: a drift, gain or bias at the size at which a detector is first sure to fire, which `slow_onset.py`
   finds. The detector's action is run from there, with all of the above, or else from `InitialStates.resting_in`.
   A drift is also judged where it passes through a resonance. `resonance_on_the_way`.
6. A trip long after the fault, which some input sets off in the configuration that is left. Its action is run from
   there as if it were a fault. `FaultRunner.later_trips`.

Random starts, `InitialStates.samples`, only estimate the content coverage of a fault that some of these fail.
"""

import math
from collections.abc import Callable, Hashable, Sequence
from dataclasses import replace
from functools import cached_property
from typing import NamedTuple

import numpy as np

from converters.parts import QUANTITIES
from converters.switched.converter import Switched
from converters.switched.failures.hardware import HardwareState
from coverage_fdir.analysis.limits import Limit
from coverage_fdir.analysis.settings import FaultRunSettings
from coverage_fdir.analysis.steady.corners import describe
from coverage_fdir.analysis.steady.verdict import SteadyAnalysis
from coverage_fdir.analysis.transient.initial_states import (
    InitialState,
    along,
    along_worst_input,
    at_rest,
    random_inputs,
    settling_periods,
)
from coverage_fdir.analysis.transient.slow_onset import resting_orbit

_GOLDEN_STEP = 0.618  # its multiples spread most evenly over a period


class Start(NamedTuple):
    initial: InitialState
    share: float
    """Of the period, at which the fault strikes."""
    event: int | None = None
    """The number of the act that takes the fault's place against the input of `initial`, if any does."""
    lag: int = 0
    """The periods by which that input comes later still."""


class InitialStates:
    """Those of the configuration `before`, which must have a stable operating point. `limits` hold no I2t."""

    def __init__(
        self, steady: SteadyAnalysis, converter: Switched, before: HardwareState, limits: Sequence[Limit]
    ) -> None:
        self._steady, self._converter, self._before = steady, converter, before
        self._settings = steady.problem.settings.fault_runs
        self._verdict = steady.verdict(before)
        assert self._verdict.points is not None
        self.points = self._verdict.points
        quantities = sorted({*QUANTITIES, *(limit.quantity for limit in limits)})
        self._both_ways = tuple(Limit(quantity, sign, 0.0) for quantity in quantities for sign in (-1, 1))
        self._worst: dict[Hashable, list[InitialState]] = {}

    @cached_property
    def corners(self) -> list[InitialState]:
        """The steady state at each operating point, the nominal one first."""
        deviations = [point.corner.w for point in self.points.all]
        inputs = self._steady.problem.inputs
        return [at_rest(self._converter, self._before, w, describe(inputs, w)) for w in deviations]

    def resting_in(self, configuration: HardwareState) -> list[Start]:
        """Return a start at each operating point, in the steady state that a slow fault has led to there."""
        starts = []
        for corner in self.corners:
            orbit = resting_orbit(self._converter, configuration, corner.inputs[0].tolist())
            if orbit is not None:
                starts.append(Start(replace(corner, state=orbit.state), 0.0))
        return starts

    def under_worst_inputs_of(self, configuration: Hashable) -> list[InitialState]:
        """Return the states under the inputs that take this configuration's signals furthest, up and down.

        The signals are the output voltage, the phase currents and all that has a limit.
        """
        if configuration not in self._worst:
            self._worst[configuration] = self._find_worst(configuration)
        return self._worst[configuration]

    def _find_worst(self, configuration: Hashable) -> list[InitialState]:
        margins = self._steady.linear_margins(configuration, self._both_ways)
        linear = {(each.limit, each.row): each for each in margins if not math.isnan(each.linear.excursion)}
        searched = [margin for margin in self._verdict.margins if margin.search]
        distinct: dict[Hashable, InitialState] = {}
        for margin in (*linear.values(), *searched):
            inputs = margin.waveform.per_period(self._converter.period)
            for initial in along_worst_input(self._converter, self._before, margin, inputs, self._settings):
                rounded = np.array(list(initial.state.stored.values()), dtype=np.float32).round(4)
                distinct.setdefault((rounded.tobytes(), initial.inputs.tobytes(), initial.period), initial)
        return list(distinct.values())

    @cached_property
    def samples(self) -> list[Start]:
        """Seeded starts: a random admissible input, the state that it leads to, and a random instant."""
        problem, random = self._steady.problem, np.random.default_rng(self._settings.seed)
        settling, starts = settling_periods(self.points.nominal), []
        for _ in range(self._settings.samples):
            inputs = random_inputs(problem.inputs, problem.shape, 3 * settling, self._converter.period, random)
            initial = along(self._converter, self._before, inputs, 2 * settling, "a random input")
            starts.append(Start(initial, random.random()))
        return starts


def staggered(initials: Sequence[InitialState], turn_on: float, settings: FaultRunSettings) -> list[Start]:
    """Return each state struck as its phase turns on, and at a few instants that differ from one state to the next."""
    others, starts = settings.instants - 1, []
    for number, initial in enumerate(initials, 1):
        offset = _GOLDEN_STEP * number % 1
        shares = [0.0, *((k + offset) / others for k in range(others))]
        starts += [Start(initial, turn_on + share) for share in shares]
    return starts


def at_later_events(starts: Sequence[Start], events: Sequence[float], settings: FaultRunSettings) -> list[Start]:
    """Return these starts again for each event that is apart from the last. `events` are in periods since the fault."""
    found, last = [], 0.0
    for number, periods in enumerate(events):
        if periods - last > settings.same_event_periods:
            found += [start._replace(event=number) for start in starts]
            last = periods
    return found


def lagging(
    starts: Sequence[Start], severity: Callable[[Start], float], settling: int, settings: FaultRunSettings
) -> list[Start]:
    """Return these starts with their input ever later, up to `settling` periods, and then closer about the worst."""
    doublings = range(1, max(settling, 2).bit_length())
    found = [start._replace(lag=2**doubling) for start in starts for doubling in doublings]
    for halving in range(1, settings.lag_halvings + 1):
        worst = max(found, key=severity)
        found += [worst._replace(lag=round(worst.lag * 2 ** (side / 2**halving))) for side in (-1, 1)]
    return found


def refined(starts: Sequence[Start], severity: Callable[[Start], float], settings: FaultRunSettings) -> list[Start]:
    """Return more starts: the worst states across the whole period, and then ever closer about the worst instant."""
    worst_of_each_state = {(start.initial, start.event, start.lag): start for start in sorted(starts, key=severity)}
    worst = sorted(worst_of_each_state.values(), key=severity)[-settings.refined_states :]
    instants = settings.refined_instants
    found = [_later(start, k / instants) for start in worst for k in range(1, instants)]
    for halving in range(1, settings.halvings + 1):
        worst_so_far = max([*worst, *found], key=severity)
        found += [_later(worst_so_far, side / instants / 2**halving) for side in (-1, 1)]
    return found


def _later(start: Start, share: float) -> Start:
    return start._replace(share=start.share + share)
