"""The switch-level runs out of one configuration, measured against some limits. Their worst is an estimate.

Each scenario is run from the starts that `starts.py` lists. The instant is then refined where a limit comes nearest.
"""

import math
from collections.abc import Callable, Iterable
from functools import cache, partial
from itertools import groupby
from typing import NamedTuple

import numpy as np

from converters.base import NoOperatingPointError
from converters.switched.converter import Switched
from converters.switched.failures.hardware import HardwareState
from converters.switched.fault_run import SCRIPTED, Act, FaultRun, RunLength, Scenario, play
from converters.switched.solver.kernel import TICKS
from coverage_fdir.analysis.limits import Limit
from coverage_fdir.analysis.steady.points import OperatingPoints
from coverage_fdir.analysis.steady.verdict import SteadyAnalysis
from coverage_fdir.analysis.transient.initial_states import InitialState, at_rest, postponed, settling_periods
from coverage_fdir.analysis.transient.starts import InitialStates, Start, at_later_events, lagging, refined, staggered
from coverage_fdir.arrays import Array

_LEAST_HEADROOM = 1e-6  # as a share of a limit that the steady state already touches


class RunSummary(NamedTuple):
    """One run in brief."""

    start: Start
    used: Array
    """For each limit, the share of its headroom that the excursion takes."""
    acts: tuple[Act, ...]
    configuration: HardwareState
    """Where it ended."""
    strike: int
    """The tick of the fault."""
    output: tuple[float, float] = (math.inf, -math.inf)
    """The least output voltage and the greatest."""
    is_cut_off: bool = False
    """Whether it ended with something still pending."""

    @property
    def safe(self) -> bool:
        return not (self.crosses_a_limit or self.is_cut_off)

    @property
    def crosses_a_limit(self) -> bool:
        return not (self.used <= 1).all()

    @property
    def reaction(self) -> float:
        """The periods from the fault to the first act."""
        return (self.acts[0].tick - self.strike) / TICKS if self.acts else math.inf

    @property
    def first_trip(self) -> Act | None:
        """The first act of a detector or a fuse."""
        return next((act for act in self.acts if act.cause != SCRIPTED), None)


class FaultRuns:
    """The runs out of `before`, which must have a stable operating point, held to `limits`."""

    def __init__(
        self, steady: SteadyAnalysis, converter: Switched, before: HardwareState, limits: tuple[Limit, ...]
    ) -> None:
        self.steady, self.converter, self.before, self.limits = steady, converter, before, limits
        self.settings, signals = steady.problem.settings.fault_runs, converter.signals
        self.rows = [signals.rows_of(limit.quantity) for limit in limits]
        """For each limit, the signals that it applies to."""
        self._lasting_limits = tuple(limit for limit in limits if not signals.is_i2t(limit.quantity))
        self.initial_states = InitialStates(steady, converter, before, self._lasting_limits)
        self.count = 0
        """How many runs have been summarised."""
        self._centers = converter.dynamics(before).values
        self.output_at_rest = float(self._centers[signals.output_row])
        """The mean output voltage of `before` at the nominal inputs."""
        limited_rows = (row for rows in self.rows for row in rows)
        self._watched = sorted({signals.output_row, *limited_rows, *signals.alarm_rows.values()})
        self._events: dict[tuple[Scenario, tuple[float, ...]], list[float]] = {}
        self._postponed: dict[tuple[InitialState, int], InitialState] = {}
        self._settling: dict[HardwareState, int] = {}
        self._runs: dict[tuple[Scenario, bool], list[RunSummary]] = {}

    def worst_runs(self, scenario: Scenario, probing: bool = False) -> list[RunSummary]:
        """Return the runs that judge a scenario. A first fault is run from every start, unless this is only a probe."""
        thorough = self.before == self.converter.healthy and not probing
        if (scenario, thorough) not in self._runs:
            self._runs[scenario, thorough] = self._run_from_starts(scenario, thorough)
        return self._runs[scenario, thorough]

    def _run_from_starts(self, scenario: Scenario, thorough: bool) -> list[RunSummary]:
        run_from = cache(partial(self.summary, scenario))
        if not thorough:
            corners = staggered(self.initial_states.corners, self.turn_on(scenario), self.settings)
            runs = _until_one_is_cut_off(map(run_from, corners))
            if self._corners_suffice(runs):
                return runs
        starts = self.starts(scenario)
        runs = _until_one_is_cut_off(map(run_from, starts))
        if runs[-1].is_cut_off:
            return runs
        if self.settings.steps_at_events and all(run.safe for run in runs):
            starts += self._in_the_recovery(scenario, runs, run_from)
            runs = list(map(run_from, starts))
        for measure in self._worth_refining(scenario, runs):
            starts += refined(starts, partial(_measured, measure, run_from), self.settings)
        return list(map(run_from, dict.fromkeys(starts)))

    def _corners_suffice(self, runs: list[RunSummary]) -> bool:
        """Return whether one of these runs fails, or all end alike with headroom left for any input."""
        if not all(run.safe for run in runs):
            return True
        ends = {run.configuration for run in runs}
        if len(ends) > 1:
            return False
        return not self._within_joint_reach(runs)

    def _within_joint_reach(self, runs_at_rest: list[RunSummary]) -> list[int]:
        """Return the numbers of the limits that the fault's excursion and that of the inputs could reach together."""
        settled = dict.fromkeys([self.before, *(self.converter.canonical(run.configuration) for run in runs_at_rest)])
        margins = [margin for each in settled for margin in self.steady.linear_margins(each, self._lasting_limits)]
        numbers = []
        for number, by_fault in enumerate(np.max([run.used for run in runs_at_rest], axis=0)):
            own = [margin for margin in margins if margin.limit == self.limits[number]]
            shares = [margin.linear.excursion / margin.headroom if margin.headroom > 0 else 1.0 for margin in own]
            by_inputs = max(shares, default=by_fault)
            if not by_fault + by_inputs < self.settings.corners_suffice_below:
                numbers.append(number)
        return numbers

    def _in_the_recovery(
        self, scenario: Scenario, runs: list[RunSummary], run_from: Callable[[Start], RunSummary]
    ) -> list[Start]:
        """Return the starts in which each near limit's worst inputs come after the last event, while it rings on."""
        corners = self.initial_states.corners
        moving = [run for run in runs if run.start.initial not in corners]
        if not moving:
            return []
        found = []
        for number in self._within_joint_reach([run for run in runs if run.start.initial in corners]):
            measure = partial(_headroom_used, number)
            worst_of_each_input = {run.start.initial.whole_input.tobytes(): run for run in sorted(moving, key=measure)}
            worst = sorted(worst_of_each_input.values(), key=measure)[-self.settings.lagging_inputs :]
            at_last_event = [self._at_last_event(scenario, run.start) for run in worst]
            severity = partial(_measured, measure, run_from)
            found += lagging(at_last_event, severity, self.settling(scenario), self.settings)
        return found

    def _at_last_event(self, scenario: Scenario, start: Start) -> Start:
        events = self._events_before(scenario, start.initial)
        return start._replace(event=len(events) - 1 if events else None)

    def _worth_refining(self, scenario: Scenario, runs: list[RunSummary]) -> list[Callable[[RunSummary], float]]:
        """Return the figures for which to refine the instant: each limit that is near, and the time to detect."""
        used = np.max([run.used for run in runs], axis=0, initial=0.0)
        near = np.flatnonzero(used > self.settings.refine_above).tolist() if (used <= 1).all() else []
        measures: list[Callable[[RunSummary], float]] = [partial(_headroom_used, number) for number in near]
        is_left_to_protection = self.before == self.converter.healthy and scenario.after is None
        if is_left_to_protection and all(run.acts for run in runs):
            measures.append(lambda run: run.reaction)
        return measures

    def starts(self, scenario: Scenario) -> list[Start]:
        """Return the corners, and the worst inputs at the fault and at each later event, each at a few instants."""
        initials = self.initial_states.corners + self.initial_states.under_worst_inputs_of(self.before)
        after = self._points_after(scenario)
        if after and after.model.configuration != self.before:
            initials += self.initial_states.under_worst_inputs_of(after.model.configuration)
        at_fault = staggered(initials, self.turn_on(scenario), self.settings)
        if not self.settings.steps_at_events:
            return at_fault
        moving = [start for start in at_fault if start.initial not in self.initial_states.corners]
        later = []
        for initial, starts in groupby(moving, key=lambda start: start.initial):
            later += at_later_events(list(starts), self._events_before(scenario, initial), self.settings)
        return at_fault + later

    def _events_before(self, scenario: Scenario, initial: InitialState) -> list[float]:
        """Return the periods from the fault to each act, with the inputs held as they are before they move."""
        hardware = self.converter.hardware
        if not (scenario.protected and (hardware.channels or hardware.fuses)):
            return [] if scenario.after is None else [scenario.delay / self.converter.period]
        w = tuple(initial.whole_input[0].tolist())
        if (scenario, w) not in self._events:
            run = self.summary(scenario, Start(at_rest(self.converter, self.before, w, ""), self.turn_on(scenario)))
            self._events[scenario, w] = [(act.tick - run.strike) / TICKS for act in run.acts]
        return self._events[scenario, w]

    def initial_state(self, scenario: Scenario, start: Start) -> InitialState:
        """Return the state in which the fault finds the converter, with its input timed to the start's event."""
        events = [] if start.event is None else self._events_before(scenario, start.initial)[start.event :]
        periods = start.lag + (round(events[0]) if events else 0)
        if not periods:
            return start.initial
        key = start.initial, periods
        if key not in self._postponed:
            self._postponed[key] = postponed(self.converter, self.before, *key)
        return self._postponed[key]

    def sampled(self, scenario: Scenario) -> list[RunSummary]:
        """Return the runs from the random starts."""
        return [self.summary(scenario, start) for start in self.initial_states.samples]

    def turn_on(self, scenario: Scenario) -> float:
        """Return when the struck phase turns on, as a share of the period."""
        struck = [name for name, effects in scenario.during.faults if effects != self.before.history(name)]
        phase = self.converter.hardware.phase_of.get(struck[0], 0) if struck else 0
        return self.converter.turn_on(self.before, phase) / TICKS

    def settling(self, scenario: Scenario) -> int:
        """Return the settling time of the slower of the first configuration and the last, in periods."""
        last = scenario.after or scenario.during
        if last not in self._settling:
            both = (self.initial_states.points, self._points_after(scenario))
            self._settling[last] = max(settling_periods(points.nominal) for points in both if points)
        return self._settling[last]

    def _points_after(self, scenario: Scenario) -> OperatingPoints | None:
        """Return the operating points of the configuration that is left, if any of it survives."""
        last = self.converter.canonical(scenario.after or scenario.during)
        return self.steady.verdict(last).points if self.steady.content_alone(last).inside else None

    def summary(self, scenario: Scenario, start: Start) -> RunSummary:
        """Return one run in brief. It ends early once it is far beyond a limit."""
        self.count += 1
        try:
            run = self._play(scenario, start, stop_early=partial(self._is_far_beyond_limits, scenario))
        except NoOperatingPointError:
            return RunSummary(start, np.full(len(self.limits), math.inf), (), scenario.during, 0)
        return self.summary_of(run, start)

    def summary_of(self, run: FaultRun, start: Start) -> RunSummary:
        """Return a finished run in brief."""
        used = self._headroom_used(run.extremes, run.configuration)
        for number, limit in enumerate(self.limits):
            if limit not in self._lasting_limits:
                used[number] = max(map(run.i2t, self.rows[number])) / limit.value
        lowest, highest = run.extremes[:, self.converter.signals.output_row].tolist()
        strike = run.instant.strike
        return RunSummary(start, used, run.acts, run.configuration, strike, (lowest, highest), run.is_cut_off)

    def whole_run(self, scenario: Scenario, start: Start) -> FaultRun:
        """Return one run that goes on until it has settled."""
        return self._play(scenario, start)

    def traced_run(self, scenario: Scenario, start: Start, seconds: float) -> FaultRun:
        """Return one run with its waveforms, which lasts for this long after the fault, or else until it settles."""
        return self._play(scenario, start, traced=True, seconds=seconds)

    def _play(
        self,
        scenario: Scenario,
        start: Start,
        traced: bool = False,
        seconds: float = math.inf,
        stop_early: Callable[[Array, HardwareState], bool] | None = None,
    ) -> FaultRun:
        instant = self.initial_state(scenario, start).struck_at(start.share)
        until = None
        if seconds < math.inf:
            until = instant.strike + max(round(seconds / self.converter.period * TICKS), 1)
        length = RunLength(self.settling(scenario), self._watched, until, stop_early)
        has_i2t_limit = self._lasting_limits != self.limits
        return play(self.converter, scenario, instant, length, traced=traced or has_i2t_limit)

    def _is_far_beyond_limits(self, scenario: Scenario, extremes: Array, now: HardwareState) -> bool:
        hardware = self.converter.hardware
        if scenario.protected and (hardware.fuses or hardware.armed(now)):
            return False  # what protection does is still worth knowing
        return bool((self._headroom_used(extremes, now) > self.settings.far_beyond_limits).any())

    def judged_rows(self, number: int, last: HardwareState) -> list[int]:
        """Return the signals that are held to this limit. A phase that is cut off may always fall to zero."""
        if self.limits[number].allows_zero:
            return self.rows[number]
        dead = self.converter.hardware.dead_phase_rows(last)
        return [row for row in self.rows[number] if row not in dead]

    def _headroom_used(self, extremes: Array, last: HardwareState) -> Array:
        """Return the share of each limit's headroom that these extremes take. That of an I2t is left at zero."""
        used = np.zeros(len(self.limits))
        for number, limit in enumerate(self.limits):
            if limit not in self._lasting_limits:
                continue
            for row in self.judged_rows(number, last):
                headroom = limit.sign * (limit.value - self._centers[row])
                scale = max(headroom, _LEAST_HEADROOM * abs(limit.value), 1e-300)
                beyond = limit.sign * (extremes[limit.side, row] - limit.value)
                used[number] = max(used[number], 1 + beyond / scale)
        return used


def _until_one_is_cut_off(runs: Iterable[RunSummary]) -> list[RunSummary]:
    """Such a run is long, and settles the verdict, so no more are made."""
    made = []
    for run in runs:
        made.append(run)
        if run.is_cut_off:
            break
    return made


def _headroom_used(number: int, run: RunSummary) -> float:
    return float(run.used[number])


def _measured(measure: Callable[[RunSummary], float], run_from: Callable[[Start], RunSummary], start: Start) -> float:
    return measure(run_from(start))
