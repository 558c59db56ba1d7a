"""Transient coverage, longest delays and the outcome of protection, on the switched model."""

import math
from collections.abc import Hashable, Sequence
from dataclasses import replace

from converters.faults import Fault, Lost, Outcome
from converters.switched.converter import Switched
from converters.switched.failures.faults import act
from converters.switched.failures.hardware import HardwareState
from converters.switched.fault_run import Scenario
from coverage_fdir.analysis.limits import Limit, limits_of
from coverage_fdir.analysis.steady.verdict import Steady
from coverage_fdir.analysis.transient.alarms import Alarms
from coverage_fdir.analysis.transient.fault_runs import FaultRuns, RunSummary, reaction
from coverage_fdir.analysis.transient.linear import CAUSE, Deadline
from coverage_fdir.coverage.sequence import SAFE, Depths, Survival, lost
from coverage_fdir.design.model import Design
from coverage_fdir.readers.units import show

Origins = dict[tuple[Hashable, Outcome], Scenario]
"""The script behind each outcome that protection has decided. All the regimes of a mission share one."""

_PRECISION = 0.002
_LONGEST = 2_000  # periods
_WORK = 5
"""The effort of one run, in small reachable sets."""


class SwitchedTransients:
    def __init__(self, design: Design, steady: Steady, origins: Origins) -> None:
        assert isinstance(steady.converter, Switched)
        self.steady, self.converter, self.origins = steady, steady.converter, origins
        self.all_limits = limits_of(design.transient_requirements)
        self.limits = tuple(limit for limit in self.all_limits if not self.converter.signals.is_i2t(limit.quantity))
        """Those that a steady state can be held to as well."""
        self.alarms = Alarms(steady)
        self._trials: dict[tuple[Hashable, tuple[Limit, ...]], FaultRuns] = {}
        self._resolved: dict[tuple[Hashable, Outcome], Outcome] = {}
        self._shares: dict[Scenario, Survival] = {}
        self._deadlines: dict[tuple[Scenario, tuple[Limit, ...]], Deadline] = {}

    @property
    def effort(self) -> float:
        # The first faults are always run, so only the others' count.
        return _WORK * sum(each.count for each in self._trials.values() if each.before != self.converter.healthy)

    def trials(self, before: Hashable, limits: Sequence[Limit] | None = None) -> FaultRuns:
        """Held to the transient limits, or to these."""
        assert isinstance(before, HardwareState)
        if (key := (before, tuple(self.all_limits if limits is None else limits))) not in self._trials:
            self._trials[key] = FaultRuns(self.steady, *key)
        return self._trials[key]

    def script(self, before: Hashable, outcome: Outcome) -> Scenario:
        """What happens in this outcome: as protection decided it, or else just as it says."""
        if (before, outcome) in self.origins:
            return self.origins[before, outcome]
        during, after = outcome.during, outcome.configuration
        assert isinstance(before, HardwareState) and isinstance(after, HardwareState)
        if not isinstance(during, HardwareState):
            return Scenario(before, after, protected=False)
        return Scenario(before, during, after, outcome.delay, protected=False)

    def false_alarms(self) -> list[str]:
        """A clause for each threshold that the healthy converter can cross."""
        return [
            f"{each.channel.reference} reaches {show(each.furthest, unit)} (threshold {show(each.threshold, unit)})"
            for each in self.alarms.levels(self.converter.healthy)
            if not each.clears and (unit := each.channel.detector.unit)
        ]

    def resolve(self, before: Hashable, fault: Fault) -> Fault:
        """`fault`, with each outcome ending where the detectors and the fuses take it at the worst."""
        hardware = self.converter.hardware
        if not (hardware.channels or hardware.fuses) or self.steady.sets_of(before).reach is None:
            return fault
        outcomes = [self._resolve(before, outcome) for outcome in fault.outcomes]
        if any(each.probability and each.label == "handled" for each in outcomes):
            outcomes = [each for each in outcomes if each.probability]
        return replace(fault, outcomes=tuple(outcomes))

    def _resolve(self, before: Hashable, outcome: Outcome) -> Outcome:
        if not (outcome.probability and outcome.assessed) or isinstance(outcome.configuration, Lost):
            return outcome
        if (before, outcome) not in self._resolved:
            script, trials = self.script(before, outcome)._replace(protected=True), self.trials(before)
            runs = [trials.run(script, trials.corners[0], trials.turn_on(script))]
            # After the first fault, one run that ends badly is enough to know.
            if before == self.converter.healthy or self._steady_share(runs[0].configuration):
                runs = trials.runs(script)
            ends = (end for last in dict.fromkeys(run.configuration for run in runs) for end in self._onward(last))
            worst = min(ends, key=self._merit)
            found = outcome._replace(configuration=worst)
            if script.after is None and (acted := [reaction(run) for run in runs if run.acts]):
                label = "handled" if len(acted) == len(runs) else outcome.label
                found = found._replace(label=label, during=script.during, delay=max(acted) * self.converter.period)
            self._resolved[before, outcome], self.origins[before, found] = found, script
        return self._resolved[before, outcome]

    def _steady_share(self, configuration: HardwareState) -> float:
        return self.steady.enter(self.converter.canonical(configuration), self.steady.full_depths)[0].inside

    def _merit(self, configuration: HardwareState) -> tuple[float, int, int]:
        live = len(self.converter.hardware.live_phases(configuration))
        return self._steady_share(configuration), live, len(configuration.isolated)

    def _onward(self, configuration: HardwareState) -> list[HardwareState]:
        """This configuration, and those that a detector may yet lead to from it as the inputs move."""
        found = [configuration]
        for each in found:
            for channel in self.alarms.may_fire(each) if self._steady_share(each) else ():
                if (after := act(self.converter.hardware, each, channel.detector.actions, channel.phase)) not in found:
                    found.append(after)
        return found

    def holds(self, before: Hashable, outcome: Outcome) -> Survival:
        """The strict reading: all survive if every run stays within the transient limits, and ends where all holds."""
        if not self.all_limits:
            return SAFE
        script = self.script(before, outcome)
        runs = self.trials(before).runs(script)
        if not all(run.safe for run in runs):
            return lost(CAUSE)
        lasts = dict.fromkeys(run.configuration for run in runs) if script.protected else ()
        ends = (self.steady.holds(self.converter.canonical(end)) for last in lasts for end in self._onward(last))
        return next((end for end in ends if not end.inside), SAFE)

    def survival(self, before: Hashable, carried: Depths, outcome: Outcome) -> Survival:
        """The share of sampled starts that stay within the transient limits, with its standard error."""
        if not self.all_limits:
            return SAFE
        if (script := self.script(before, outcome)) not in self._shares:
            self._shares[script] = self._survival(script)
        return self._shares[script]

    def _survival(self, script: Scenario) -> Survival:
        trials = self.trials(script.before)

        def survives(run: RunSummary) -> bool:
            return run.safe and (not script.protected or bool(self._steady_share(run.configuration)))

        if all(map(survives, runs := trials.runs(script))):
            return SAFE
        samples = trials.sampled(script) if any(map(survives, runs)) else runs
        if not any(map(survives, samples)):
            return lost(CAUSE)
        # The worst start fails, so the share is not zero even if no sample does.
        outside = max(sum(not survives(run) for run in samples), 0.5) / len(samples)
        return Survival(1 - outside, outside, math.sqrt(outside * (1 - outside) / len(samples)), CAUSE)

    def deadline(self, before: Hashable, outcome: Outcome) -> Deadline:
        """The longest delay up to which the worst run stays within the transient limits."""
        if not self.all_limits or not outcome.assessed or self.steady.sets_of(before).reach is None:
            return Deadline("not_evaluated")
        after = outcome.configuration
        if not isinstance(after, HardwareState) or self.steady.sets_of(self.converter.canonical(after)).reason:
            return Deadline("none")
        assert isinstance(before, HardwareState)
        during = outcome.during if isinstance(outcome.during, HardwareState) and outcome.during != after else None
        return self.longest_delay(Scenario(before, during or after, during and after, protected=False), self.all_limits)

    def longest_delay(self, script: Scenario, limits: tuple[Limit, ...]) -> Deadline:
        if (script, limits) not in self._deadlines:
            self._deadlines[script, limits] = self._longest_delay(script, limits)
        return self._deadlines[script, limits]

    def _longest_delay(self, script: Scenario, limits: tuple[Limit, ...]) -> Deadline:
        trials, period = self.trials(script.before, limits), self.converter.period

        def worst(delay: float) -> RunSummary:
            return max(trials.runs(script._replace(delay=delay), probing=True), key=lambda run: run.used.max())

        def limit_of(run: RunSummary) -> str:
            return limits[int(run.used.argmax())].name

        if not (run := worst(0.0)).safe:
            return Deadline("none", None, limit_of(run))
        if script.after is None:
            return Deadline("any")
        # Find the delay at which the worst start so far fails, try all the others just short of it, and repeat.
        steady_limits = [limit for limit in limits if limit in self.limits]
        lasting = self.steady.reach_if_any(self.converter.canonical(script.during), steady_limits)
        lasts = lasting is not None and lasting.crossed is None
        ceiling = period * (4 * trials.settling(script) if lasts else _LONGEST)
        failing, delay = None, ceiling
        while True:
            low, high = 0.0, min(period / 16, delay)
            while (found := trials.run(script._replace(delay=high), run.situation, run.share)).safe and high < delay:
                low, high = high, min(2 * high, delay)
            if not found.safe:
                failing = found
                while high - low > _PRECISION * high + 1e-4 * period:
                    found = trials.run(script._replace(delay=(middle := (low + high) / 2)), run.situation, run.share)
                    low, high, failing = (middle, high, failing) if found.safe else (low, middle, found)
                delay = low
            if (run := worst(delay)).safe:
                if failing is None:
                    return Deadline("any") if lasts else Deadline("limited", delay)
                return Deadline("limited", delay, limit_of(failing))
