"""The safety goals on the switched model, where a shutdown is simulated like anything else."""

from collections.abc import Hashable
from functools import cache

from converters.base import NoOperatingPointError
from converters.faults import Outcome
from converters.switched.closed_loop.stress import burdens
from converters.switched.failures.faults import act
from converters.switched.failures.hardware import HardwareState
from converters.switched.fault_run import SCRIPTED, Scenario
from coverage_fdir.analysis.chain.fault_model import FaultModel
from coverage_fdir.analysis.limits import limits_of
from coverage_fdir.analysis.safety.goals import End, Goals, stays_within
from coverage_fdir.analysis.transient.fault_runs import RunSummary
from coverage_fdir.analysis.transient.switched import SwitchedTransients
from coverage_fdir.design.model import Ranges


class SwitchedGoals:
    def __init__(self, fault_model: FaultModel, steady: Ranges, transient: Ranges) -> None:
        assert isinstance(fault_model.transients, SwitchedTransients)
        self.transients, self.steady = fault_model.transients, fault_model.steady
        self.converter = self.transients.converter
        # Past its I2t a part is destroyed, and the model no longer shows anything.
        heats = (limit for limit in self.transients.all_limits if self.converter.signals.is_i2t(limit.quantity))
        self.limits = tuple(dict.fromkeys((*limits_of(transient), *heats)))
        self.lasting = tuple(limit for limit in limits_of(steady) if not self.converter.signals.is_i2t(limit.quantity))
        self.settles = cache(self._settles)

    def end(self, before: Hashable, outcome: Outcome) -> End:
        assert isinstance(outcome.configuration, HardwareState)
        if not self.settles(outcome.configuration):
            return End.DANGEROUS
        runs = self.runs(self.transients.script(before, outcome))
        lasts = dict.fromkeys(run.configuration for run in runs)
        if not (all(run.safe for run in runs) and all(map(self.settles, lasts))):
            return End.DANGEROUS
        return End.IMPAIRED if any(map(self.converter.hardware.live_phases, lasts)) else End.STOPPED

    def runs(self, script: Scenario) -> list[RunSummary]:
        """Held to the goals alone. The analysis's own runs end once any limit is lost, maybe before a goal is."""
        return self.transients.trials(script.before, self.limits).runs(script)

    def _settles(self, configuration: HardwareState) -> bool:
        """Whether the goals hold there for good, and wherever a detector may yet lead from there."""
        same = self.converter.canonical(configuration)
        if self.steady.sets_of(same).reason:
            return self._rests(same)
        hardware, firing = self.converter.hardware, self.transients.alarms.may_fire(configuration)
        onward = {act(hardware, configuration, each.detector.actions, each.phase) for each in firing} - {configuration}
        return stays_within(self.steady, same, self.lasting) and all(map(self.settles, onward))

    def _rests(self, configuration: HardwareState) -> bool:
        """Of a circuit that regulates at no corner of its inputs: it comes to rest within the goals at each of them."""
        converter, healthy = self.converter, self.steady.sets_of(self.converter.healthy).reach
        assert healthy is not None
        for point in healthy.points:
            try:
                orbit = converter.steady_states.at_rest(configuration, point.w)
            except NoOperatingPointError:
                return False
            if max(each.power for each in burdens(orbit).values()) > converter.steady_states.most_loss:
                return False
            extremes = orbit.trace.lows.min(axis=0), orbit.trace.highs.max(axis=0)
            for row, signal in enumerate(converter.signals):
                limits = (limit for limit in self.lasting if limit.quantity == signal.quantity)
                if any(limit.sign * (extremes[limit.side][row] - limit.value) > 0 for limit in limits):
                    return False
        return True


def is_reported(fault_model: FaultModel, before: Hashable, outcome: Outcome, goals: Goals | None) -> bool:
    """Whether a detector or `[fdir]` acts in every run. A fuse tells nobody."""
    transients = fault_model.transients
    assert isinstance(transients, SwitchedTransients)
    if (script := transients.script(before, outcome)).after is not None:
        return True
    causes = {SCRIPTED, *(channel.reference for channel in transients.converter.hardware.channels)}
    runs = goals.runs(script) if isinstance(goals, SwitchedGoals) else transients.trials(before).runs(script)
    return all(any(each.cause in causes for each in run.acts) for run in runs)
