"""Whether an outcome that fails the requirements still keeps the safety goals. What is not shown to, does not."""

from collections.abc import Hashable
from dataclasses import replace
from enum import IntEnum
from typing import Protocol

from converters.base import NoOperatingPointError
from converters.faults import Lost, Outcome, Stoppable
from coverage_fdir.analysis.chain.fault_model import FaultModel
from coverage_fdir.analysis.limits import Limit, limits_of
from coverage_fdir.analysis.steady.verdict import Steady
from coverage_fdir.analysis.transient.linear import Transients
from coverage_fdir.analysis.transient.routes import RouteLeg, carry_over
from coverage_fdir.coverage.transient import safe_starts
from coverage_fdir.design.model import Ranges
from coverage_fdir.errors import SolverError, UnstableError


class End(IntEnum):
    """How a fault ends, from the best to the worst."""

    SURVIVED = 0
    STOPPED = 1
    """No phase runs, and every goal is kept."""
    IMPAIRED = 2
    """It runs on outside its requirements, and within its goals."""
    DANGEROUS = 3
    UNEXPLORED = 4


class Goals(Protocol):
    def end(self, before: Hashable, outcome: Outcome) -> End:
        """Stopped, impaired or dangerous. Every admissible state and input counts, whatever the reading."""


def goals_of(fault_model: FaultModel, steady: Ranges, transient: Ranges) -> Goals:
    if fault_model.converter.model == "switched":
        from coverage_fdir.analysis.safety.switched import SwitchedGoals

        return SwitchedGoals(fault_model, steady, transient)
    return LinearGoals(fault_model, steady, transient)


def stays_within(steady: Steady, configuration: Hashable, limits: tuple[Limit, ...]) -> bool:
    """Whether it has a stable operating point, about which these limits are shown to hold."""
    if (reach := steady.reach_if_any(configuration, limits)) is None or reach.crossed:
        return False
    # The switched model has replayed what may saturate. A linear one says nothing there.
    return steady.converter.model == "switched" or not reach.may_saturate


class LinearGoals(Transients):
    """The transients of an averaged or a state-space model, with the goals as their limits."""

    def __init__(self, fault_model: FaultModel, steady: Ranges, transient: Ranges) -> None:
        super().__init__(replace(fault_model.design, transient_requirements=transient), fault_model.steady)
        self.lasting = limits_of(steady)

    def end(self, before: Hashable, outcome: Outcome) -> End:
        converter, after = self.converter, self.converter.canonical(outcome.configuration)
        try:
            if isinstance(converter, Stoppable) and converter.has_stopped(after):
                return End.STOPPED if self._stops_in_time(converter, before, outcome) else End.DANGEROUS
            kept = stays_within(self.steady, after, self.lasting) and self.holds(before, outcome).inside
        except (NoOperatingPointError, UnstableError, SolverError):
            return End.DANGEROUS
        return End.IMPAIRED if kept else End.DANGEROUS

    def _stops_in_time(self, converter: Stoppable, before: Hashable, outcome: Outcome) -> bool:
        """Whether the goals allow zero, and hold until the shutdown."""
        if any(limit.sign * limit.value < 0 for limit in self.lasting):
            return False
        during = outcome.during
        if during is None or isinstance(during, Lost) or converter.has_stopped(during):
            return True
        if not converter.can_stop(during):
            return False
        if not outcome.delay:
            return True
        if (start := self.start(before)) is None or (model := self._model(during, start.model, brief=True)) is None:
            return False
        entry = carry_over(start.model, model)
        leg = RouteLeg(model, entry, entry @ start.model.point, self.steady.ripple(before))
        return not len(safe_starts(start.body, self.steady.Q, leg.stage(self.rows(leg)), outcome.delay, None).offsets)
