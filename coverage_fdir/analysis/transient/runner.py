"""One regime's switched circuit: the runs out of each configuration, and where protection takes each outcome."""

from collections.abc import Hashable
from dataclasses import replace

from converters.faults import Fault, Lost, Outcome
from converters.switched.converter import Switched
from converters.switched.failures.faults import act
from converters.switched.failures.hardware import HardwareState
from converters.switched.fault_run import SCRIPTED, Scenario
from coverage_fdir.analysis.limits import Limit
from coverage_fdir.analysis.steady.verdict import SteadyAnalysis
from coverage_fdir.analysis.transient.alarms import Alarms
from coverage_fdir.analysis.transient.fault_runs import FaultRuns
from coverage_fdir.analysis.transient.starts import Start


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
        ends = [end for last in dict.fromkeys(run.configuration for run in runs) for end in self.possible_ends(last)]
        resolved = outcome._replace(configuration=min(ends, key=self._merit))
        reactions = [run.reaction for run in runs if run.acts]
        if scenario.after is not None or not reactions:
            return resolved
        label = "handled" if len(reactions) == len(runs) else outcome.label
        return resolved._replace(label=label, during=scenario.during, delay=max(reactions) * self.converter.period)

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

    def is_reported(self, before: Hashable, outcome: Outcome, limits: tuple[Limit, ...]) -> bool:
        """Return whether a detector or `[fdir]` acts in every run that is held to `limits`. A fuse tells nobody."""
        scenario = self.scenario(before, outcome)
        if scenario.after is not None:
            return True
        reporters = {SCRIPTED, *(channel.reference for channel in self.converter.hardware.channels)}
        runs = self.out_of(before, limits).worst_runs(scenario)
        return all(any(each.cause in reporters for each in run.acts) for run in runs)
