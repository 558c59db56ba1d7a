"""One regime's switched circuit: the runs out of each configuration, and where protection takes each outcome."""

from collections.abc import Hashable, Sequence
from dataclasses import replace

from converters.faults import Fault, Lost, Outcome
from converters.switched.converter import Switched
from converters.switched.failures.faults import act
from converters.switched.failures.hardware import HardwareState
from converters.switched.fault_run import SCRIPTED, Scenario
from coverage_fdir.analysis.limits import Limit
from coverage_fdir.analysis.steady.verdict import SteadyAnalysis
from coverage_fdir.analysis.transient.alarms import Alarms
from coverage_fdir.analysis.transient.fault_runs import FaultRuns, RunSummary
from coverage_fdir.analysis.transient.protocol import TRANSIENT_LIMITS
from coverage_fdir.analysis.transient.slow_onset import SlowPath, after_channels, resonance_on_the_way, slow_path
from coverage_fdir.analysis.transient.starts import Start
from coverage_fdir.coverage.sequence import SAFE, Survival, lost


class ProtectedScenarios:
    """The scenario behind each outcome that protection has decided. All the regimes of a mission share one."""

    def __init__(self) -> None:
        self._scenarios: dict[tuple[Hashable, Outcome], Scenario] = {}

    def record(self, before: Hashable, outcome: Outcome, scenario: Scenario) -> None:
        self._scenarios[before, outcome] = scenario

    def behind(self, before: Hashable, outcome: Outcome) -> Scenario | None:
        """Return the scenario that ended in this outcome. None if protection did not decide it."""
        return self._scenarios.get((before, outcome))


class FaultRunner:
    """`limits` are the design's transient limits."""

    def __init__(
        self, steady: SteadyAnalysis, converter: Switched, limits: tuple[Limit, ...], protected: ProtectedScenarios
    ) -> None:
        self.steady, self.converter, self.limits, self.protected = steady, converter, limits, protected
        self.alarms = Alarms(steady.problem, converter)
        self._runs: dict[tuple[Hashable, tuple[Limit, ...]], FaultRuns] = {}
        self._resolved: dict[tuple[Hashable, Outcome], Outcome] = {}
        self._slow_paths: dict[Scenario, SlowPath | None] = {}
        self._resonances: dict[Scenario, HardwareState | None] = {}

    @property
    def later_runs(self) -> int:
        """How many runs have been made of faults after the first."""
        return sum(runs.count for runs in self._runs.values() if runs.before != self.converter.healthy)

    def out_of(self, before: Hashable, limits: tuple[Limit, ...] | None = None) -> FaultRuns:
        """Return the runs out of a configuration, held to the transient limits or to these."""
        assert isinstance(before, HardwareState)
        key = before, self.limits if limits is None else limits
        if key not in self._runs:
            self._runs[key] = FaultRuns(self.steady, self.converter, *key)
        return self._runs[key]

    def lasting(self, limits: tuple[Limit, ...]) -> tuple[Limit, ...]:
        """Return those of these limits that a steady state can be held to: all but the I2t."""
        return tuple(limit for limit in limits if not self.converter.signals.is_i2t(limit.quantity))

    def scenario(self, before: Hashable, outcome: Outcome) -> Scenario:
        """Return what happens in this outcome: as protection decided it, or else just as it says."""
        decided = self.protected.behind(before, outcome)
        if decided is not None:
            return decided
        during, after = outcome.during, outcome.configuration
        assert isinstance(before, HardwareState) and isinstance(after, HardwareState)
        if isinstance(during, HardwareState):
            return Scenario(before, during, after, outcome.delay, protected=False)
        return Scenario(before, after, protected=False)

    def resolve(self, before: Hashable, fault: Fault) -> Fault:
        """Return `fault` with each outcome ending where the detectors and the fuses take it, at the worst."""
        hardware = self.converter.hardware
        if not (hardware.channels or hardware.fuses) or self.steady.verdict(before).points is None:
            return fault
        outcomes = [self._resolved_outcome(before, outcome) for outcome in fault.outcomes]
        possible = [outcome for outcome in outcomes if outcome.probability]
        is_handled = any(outcome.label == "handled" for outcome in possible)
        return replace(fault, outcomes=tuple(possible if is_handled else outcomes))

    def _resolved_outcome(self, before: Hashable, outcome: Outcome) -> Outcome:
        if not (outcome.probability and outcome.assessed) or isinstance(outcome.configuration, Lost):
            return outcome
        if (before, outcome) not in self._resolved:
            scenario = self.scenario(before, outcome)._replace(protected=True)
            resolved = self._resolved[before, outcome] = self._run_with_protection(outcome, scenario)
            self.protected.record(before, resolved, scenario)
        return self._resolved[before, outcome]

    def _run_with_protection(self, outcome: Outcome, scenario: Scenario) -> Outcome:
        """Return the outcome with the worst configuration that a run ends in, and the longest time to act."""
        fault_runs = self.out_of(scenario.before)
        nominal = Start(fault_runs.initial_states.corners[0], fault_runs.turn_on(scenario))
        runs = [fault_runs.summary(scenario, nominal)]
        # After the first fault, one run that ends badly is enough to know.
        if scenario.before == self.converter.healthy or self.steady_share(runs[0].configuration):
            runs = fault_runs.worst_runs(scenario)
        slow = self.slow_path(scenario)
        is_missed_if_slow = slow is not None and not slow.channels
        if is_missed_if_slow and not self.steady_share(scenario.during):
            return outcome
        ends = [end for last in self.last_configurations(scenario, runs) for end in self.possible_ends(last)]
        resolved = outcome._replace(configuration=min(ends, key=self._merit))
        reactions = [run.reaction for run in runs if run.acts]
        if scenario.after is not None or not reactions:
            return resolved
        label = "handled" if len(reactions) == len(runs) and not is_missed_if_slow else outcome.label
        return resolved._replace(label=label, during=scenario.during, delay=max(reactions) * self.converter.period)

    def slow_path(self, scenario: Scenario) -> SlowPath | None:
        """Return how far the fault gets unseen if it comes slowly. None if that is no different from coming at once."""
        if scenario not in self._slow_paths:
            runs = self.out_of(scenario.before)
            points = [point.corner.w for point in runs.initial_states.points.all]
            self._slow_paths[scenario] = slow_path(self.converter, scenario, points, runs.settings)
        return self._slow_paths[scenario]

    def slow_runs(self, scenario: Scenario, limits: tuple[Limit, ...]) -> list[RunSummary]:
        """Return the runs in which a detector acts on the slow path, held to `limits`. There are none if none does."""
        slow = self.slow_path(scenario)
        if slow is None or not slow.channels:
            return []
        if self.steady.verdict(slow.unseen).points is None:
            runs, grown = self.out_of(scenario.before, limits), scenario._replace(during=slow.unseen)
            return [runs.summary(grown, start) for start in runs.initial_states.resting_in(slow.unseen)]
        runs, afters = self.out_of(slow.unseen, limits), after_channels(self.converter, slow, slow.unseen)
        return [run for after in afters for run in runs.worst_runs(Scenario(slow.unseen, after))]

    def drifting_verdict(self, scenario: Scenario) -> Survival:
        """Return all or none: whether the steady limits hold as a first fault's drift passes through a resonance."""
        if scenario.before != self.converter.healthy or scenario.after is not None:
            return SAFE
        if scenario not in self._resonances:
            slow, settings = self.slow_path(scenario), self.steady.problem.settings.fault_runs
            furthest = slow.unseen if slow else scenario.during
            self._resonances[scenario] = resonance_on_the_way(self.converter, scenario.before, furthest, settings)
        resonant = self._resonances[scenario]
        verdict = SAFE if resonant is None else self.steady.strict(self.converter.canonical(resonant))
        return verdict if verdict.inside else verdict._replace(cause=f"{verdict.cause}, part way through a drift")

    def slow_verdict(self, scenario: Scenario) -> Survival:
        """Return all or none: whether the limits hold until a detector sees the slow fault, and as it acts."""
        slow = self.slow_path(scenario)
        if slow is None or not slow.channels:
            return SAFE  # with no detector, the fault's full size is among the last configurations
        until_seen = self.steady.strict(self.converter.canonical(slow.unseen))
        if not until_seen.inside:
            return until_seen
        return SAFE if all(run.safe for run in self.slow_runs(scenario, self.limits)) else lost(TRANSIENT_LIMITS)

    def last_configurations(self, scenario: Scenario, runs: Sequence[RunSummary]) -> list[HardwareState]:
        """Return those in which these runs end, and those in which the fault ends if it comes slowly."""
        found = [run.configuration for run in runs]
        slow = self.slow_path(scenario)
        if slow is not None:
            found += after_channels(self.converter, slow, scenario.during) or [scenario.during]
        return list(dict.fromkeys(found))

    def _merit(self, configuration: HardwareState) -> tuple[float, int, int]:
        live_phases = len(self.converter.hardware.live_phases(configuration))
        return self.steady_share(configuration), live_phases, len(configuration.isolated)

    def steady_share(self, configuration: HardwareState) -> float:
        """Return the content coverage of a configuration once it has settled."""
        return self.steady.content_alone(self.converter.canonical(configuration)).inside

    def possible_ends(self, configuration: HardwareState) -> list[HardwareState]:
        """Return this configuration, and all that detectors may yet lead to from it as the inputs move."""
        ends = [configuration]
        for end in ends:
            if self.steady_share(end):
                ends += [after for after in self.after_alarms(end) if after not in ends]
        return ends

    def after_alarms(self, configuration: HardwareState) -> list[HardwareState]:
        """Return the configuration that follows each channel that can fire in this one."""
        hardware, firing = self.converter.hardware, self.alarms.may_fire(configuration)
        return list(dict.fromkeys(act(hardware, configuration, each.detector.actions, each.phase) for each in firing))

    def later_trips(self, configuration: HardwareState) -> list[RunSummary]:
        """Return the runs of each action that the inputs alone can set off in a configuration that is survived."""
        if not self.converter.settings.waits_for_protection:
            return []
        scenarios = [Scenario(configuration, after) for after in self.after_alarms(configuration)]
        return [run for scenario in scenarios for run in self.out_of(configuration).worst_runs(scenario)]

    def is_reported(self, before: Hashable, outcome: Outcome, limits: tuple[Limit, ...]) -> bool:
        """Return whether a detector or `[fdir]` acts in every run that is held to `limits`. A fuse tells nobody."""
        scenario = self.scenario(before, outcome)
        if scenario.after is not None:
            return True
        slow = self.slow_path(scenario)
        if slow is not None and not slow.channels:
            return False
        reporters = {SCRIPTED, *(channel.reference for channel in self.converter.hardware.channels)}
        runs = self.out_of(before, limits).worst_runs(scenario)
        return all(any(each.cause in reporters for each in run.acts) for run in runs)
