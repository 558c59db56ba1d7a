"""Transients on the switched model, judged by the worst of many switch-level runs. These are estimates, not proofs."""

import math
from collections.abc import Hashable, Iterator, Sequence

from converters.faults import Fault, Outcome
from converters.switched.converter import Switched
from converters.switched.failures.hardware import HardwareState
from converters.switched.fault_run import Scenario
from coverage_fdir.analysis.limits import Limit, limits_of
from coverage_fdir.analysis.steady.points import OperatingPoints
from coverage_fdir.analysis.steady.verdict import SteadyAnalysis
from coverage_fdir.analysis.transient.delays import LongestDelays
from coverage_fdir.analysis.transient.detection import detection
from coverage_fdir.analysis.transient.fault_runs import RunSummary
from coverage_fdir.analysis.transient.passage import passage
from coverage_fdir.analysis.transient.protocol import (
    TRANSIENT_LIMITS,
    AlarmLevel,
    Catch,
    Deadline,
    Goals,
    HotPart,
    Passage,
    Transients,
    main_outcome,
)
from coverage_fdir.analysis.transient.runner import FaultRunner, ProtectedScenarios
from coverage_fdir.analysis.transient.switched_goals import SwitchedGoals
from coverage_fdir.analysis.transient.thresholds import catches
from coverage_fdir.coverage.sequence import SAFE, Depths, Survival, lost
from coverage_fdir.design.model import Ranges
from coverage_fdir.results.records import Detection

_CUT_OFF = (
    "its waveform does not repeat, and the run was cut off before its handling had acted. "
    "Shorten fdir.delay, or the detector's blanking and latency"
)


class SwitchedTransients:
    """The `Transients` of a switched circuit. Each method is explained there."""

    at_switch_level = True

    def __init__(self, runner: FaultRunner) -> None:
        self.runner, self.steady, self.converter = runner, runner.steady, runner.converter
        self.lasting_limits = runner.lasting(runner.limits)
        self.error_budget = self.steady.problem.settings.chain.switched_error_budget
        self._delays = LongestDelays(runner)
        self._content: dict[Scenario, Survival] = {}

    @property
    def work(self) -> float:
        """The first faults are always run, so only the others count."""
        return self.steady.problem.settings.chain.sets_per_transient * self.runner.later_runs

    def resolve(self, before: Hashable, fault: Fault) -> Fault:
        return self.runner.resolve(before, fault)

    def strict(self, before: Hashable, outcome: Outcome) -> Survival:
        """Every run must stay within the transient limits, and end where the steady ones hold."""
        scenario = self.runner.scenario(before, outcome)
        while_drifting = self.runner.drifting_verdict(scenario)
        if not while_drifting.inside:
            return while_drifting
        if not (self.runner.limits or scenario.protected):
            return SAFE
        runs = self.runner.out_of(before).worst_runs(scenario)
        if any(run.crosses_a_limit for run in runs):
            return lost(TRANSIENT_LIMITS)
        if any(run.is_cut_off for run in runs):
            return lost(_CUT_OFF, examined=False)
        if not scenario.protected:
            return lost(TRANSIENT_LIMITS) if self._is_safe_only_by_timing(scenario) else SAFE
        lasts = self.runner.last_configurations(scenario, runs)
        ends = [end for last in lasts for end in self.runner.possible_ends(last)]
        for end in ends:
            settled = self.steady.strict(self.converter.canonical(end))
            if not settled.inside:
                return settled
        if not all(run.safe for end in ends for run in self.runner.later_trips(end)):
            return lost(TRANSIENT_LIMITS)
        return self.runner.slow_verdict(scenario)

    def _is_safe_only_by_timing(self, scenario: Scenario) -> bool:
        """Return whether a first fault crosses a limit with some delay shorter than its own."""
        is_delayed_first_fault = scenario.before == self.converter.healthy and scenario.after is not None
        if not (is_delayed_first_fault and self.steady.problem.settings.fault_runs.steps_at_events):
            return False
        return self._delays.of(scenario._replace(delay=0.0), self.runner.limits).is_missed_by(scenario.delay)

    def content(self, before: Hashable, carried: Depths, outcome: Outcome) -> Survival:
        """The share of random starts that survive, with its standard error."""
        if not self.runner.limits:
            return SAFE
        scenario = self.runner.scenario(before, outcome)
        if scenario not in self._content:
            self._content[scenario] = self._surviving_share(scenario)
        return self._content[scenario]

    def _surviving_share(self, scenario: Scenario) -> Survival:
        def survives(run: RunSummary) -> bool:
            return run.safe and (not scenario.protected or bool(self.runner.steady_share(run.configuration)))

        if_slow = self.runner.slow_verdict(scenario)
        if not if_slow.inside:
            return if_slow
        fault_runs = self.runner.out_of(scenario.before)
        worst_runs = fault_runs.worst_runs(scenario)
        if all(map(survives, worst_runs)):
            return SAFE
        if not any(map(survives, worst_runs)):
            return lost(TRANSIENT_LIMITS)
        samples = fault_runs.sampled(scenario)
        failures = sum(not survives(run) for run in samples)
        if failures == len(samples):
            return lost(TRANSIENT_LIMITS)
        # The worst start fails, so the share is not zero even if no sample does.
        outside = max(failures, 0.5) / len(samples)
        return Survival(1 - outside, outside, math.sqrt(outside * (1 - outside) / len(samples)), TRANSIENT_LIMITS)

    def deadline(self, fault: Fault, intended: Outcome) -> Deadline:
        """For whichever leaves more time: the right handling, or what the design's own protection does."""
        possible = [outcome for outcome in fault.outcomes if outcome.probability]
        actual = possible[0] if len(possible) == 1 else main_outcome(fault)
        outcomes = [intended] if actual.configuration == intended.configuration else [actual, intended]
        deadline = max(map(self._deadline_of, outcomes), key=lambda deadline: deadline.length)
        # Protection takes its own time from each start. It can be in time from all, where no one delay would be.
        if deadline.is_missed_by(actual.delay) and self._protection_saves(actual):
            return Deadline("not_evaluated")
        return deadline

    def _protection_saves(self, outcome: Outcome) -> bool:
        """Return whether the detectors and the fuses decide this outcome of a first fault, and every limit holds."""
        healthy, after = self.converter.healthy, outcome.configuration
        if self.runner.protected.behind(healthy, outcome) is None or not isinstance(after, HardwareState):
            return False
        return bool(self.steady.strict(self.converter.canonical(after)).inside and self.strict(healthy, outcome).inside)

    def _deadline_of(self, outcome: Outcome) -> Deadline:
        healthy, during, after = self.converter.healthy, outcome.during, outcome.configuration
        if not self.runner.limits or not outcome.assessed or self.steady.verdict(healthy).points is None:
            return Deadline("not_evaluated")
        if not isinstance(after, HardwareState) or self.steady.verdict(self.converter.canonical(after)).reason:
            return Deadline("none")
        if isinstance(during, HardwareState) and during != after:
            scenario = Scenario(healthy, during, after, protected=False)
        else:
            scenario = Scenario(healthy, after, protected=False)
        return self._delays.of(scenario, self.runner.limits)

    def passage(self, fault: Fault, outcome: Outcome) -> Passage | None:
        return passage(self.runner, fault, outcome)

    def leaves_model(self, before: Hashable, outcome: Outcome) -> bool:
        """The circuit is run as it is, so it has no range to leave."""
        return False

    def goals(self, steady: Ranges, transient: Ranges) -> Goals:
        return SwitchedGoals(self.runner, limits_of(steady), limits_of(transient))

    def is_reported(self, before: Hashable, outcome: Outcome) -> bool:
        return self.runner.is_reported(before, outcome, self.runner.limits)

    def detection(self, fault: Fault) -> Detection | None:
        return detection(self.runner, fault)

    def alarm_levels(self, configuration: Hashable) -> tuple[AlarmLevel, ...]:
        assert isinstance(configuration, HardwareState)
        return self.runner.alarms.levels(configuration)

    def catches(self, fault: Fault, intended: Outcome, is_covered: bool) -> Iterator[Catch]:
        return catches(self.runner, self._delays, fault, intended, is_covered)

    def hot_part(self, points: OperatingPoints) -> HotPart | None:
        """Short of burning, only its rating says whether a part lasts, and the verdict does not know that."""
        configuration, healthy = points.model.configuration, self.converter.healthy
        if not isinstance(configuration, HardwareState) or configuration == healthy:
            return None
        steady_states, settings = self.converter.steady_states, self.steady.problem.settings.warnings
        healthy_loss = max(steady_states.total_loss(healthy, point.corner.w) for point in points.all)
        loss, reference = max(steady_states.hottest_part(configuration, point.corner.w) for point in points.all)
        is_hot = loss > settings.hot_ratio * healthy_loss and loss > settings.hot_share * steady_states.most_loss
        return HotPart(reference, loss, healthy_loss) if is_hot else None


def switched_transients(steadies: Sequence[SteadyAnalysis], limits: tuple[Limit, ...]) -> list[Transients]:
    """Return those of each regime of a switched circuit, held to these transient limits."""
    protected = ProtectedScenarios()
    found: list[Transients] = []
    for steady in steadies:
        assert isinstance(steady.converter, Switched)
        found.append(SwitchedTransients(FaultRunner(steady, steady.converter, limits, protected)))
    return found
