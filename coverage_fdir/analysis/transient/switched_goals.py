"""The safety goals on the switched model, where a shutdown is simulated like anything else."""

from collections.abc import Hashable

from converters.base import NoOperatingPointError
from converters.faults import Outcome
from converters.switched.failures.hardware import HardwareState
from coverage_fdir.analysis.limits import Limit
from coverage_fdir.analysis.transient.protocol import End
from coverage_fdir.analysis.transient.runner import FaultRunner


class SwitchedGoals:
    def __init__(
        self, runner: FaultRunner, steady_goals: tuple[Limit, ...], transient_goals: tuple[Limit, ...]
    ) -> None:
        self._runner, self._steady, self._converter = runner, runner.steady, runner.converter
        # Past its I2t a part is destroyed, and the model no longer shows anything.
        i2t_limits = [limit for limit in runner.limits if self._converter.signals.is_i2t(limit.quantity)]
        self._transient_goals = tuple(dict.fromkeys((*transient_goals, *i2t_limits)))
        self._steady_goals = runner.lasting(steady_goals)
        self._settles: dict[HardwareState, bool] = {}

    def end(self, before: Hashable, outcome: Outcome) -> End:
        assert isinstance(outcome.configuration, HardwareState)
        if not self._settles_within_goals(outcome.configuration):
            return End.DANGEROUS
        # The analysis's own runs end once any limit is lost, maybe before a goal is, so these are made anew.
        scenario = self._runner.scenario(before, outcome)
        slow = self._runner.slow_path(scenario)
        if slow is not None and not self._settles_within_goals(slow.unseen):
            return End.DANGEROUS
        runs = self._runner.out_of(before, self._transient_goals).worst_runs(scenario)
        ends = self._runner.last_configurations(scenario, runs)
        runs = [*runs, *self._runner.slow_runs(scenario, self._transient_goals)]
        if not (all(run.safe for run in runs) and all(map(self._settles_within_goals, ends))):
            return End.DANGEROUS
        return End.IMPAIRED if any(map(self._converter.hardware.live_phases, ends)) else End.STOPPED

    def is_reported(self, before: Hashable, outcome: Outcome) -> bool:
        return self._runner.is_reported(before, outcome, self._transient_goals)

    def _settles_within_goals(self, configuration: HardwareState) -> bool:
        """Return whether the goals hold there for good, and wherever a detector may yet lead from there."""
        if configuration not in self._settles:
            self._settles[configuration] = self._judge_settled(configuration)
        return self._settles[configuration]

    def _judge_settled(self, configuration: HardwareState) -> bool:
        representative = self._converter.canonical(configuration)
        if self._steady.verdict(representative).reason:
            return self._rests_within_goals(representative)
        onward = [after for after in self._runner.after_alarms(configuration) if after != configuration]
        return self._steady.keeps(representative, self._steady_goals) and all(map(self._settles_within_goals, onward))

    def _rests_within_goals(self, configuration: HardwareState) -> bool:
        """Return whether a circuit that does not regulate comes to rest within the goals, at every corner."""
        problem, steady_states = self._steady.problem, self._converter.steady_states
        for corner in (problem.nominal, *problem.corners):
            try:
                orbit = steady_states.at_rest(configuration, corner.w)
            except NoOperatingPointError:
                return False
            if steady_states.burns_a_part(orbit):
                return False
            for goal in self._steady_goals:
                values = orbit.extremes[goal.side][self._converter.signals.rows_of(goal.quantity)]
                if (goal.sign * (values - goal.value) > 0).any():
                    return False
        return True
