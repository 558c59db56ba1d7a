"""The safety goals on an averaged or a state-space model."""

from collections.abc import Hashable

from converters.base import NoOperatingPointError
from converters.faults import Lost, Outcome, Stoppable
from coverage_fdir.analysis.limits import Limit
from coverage_fdir.analysis.steady.points import may_saturate
from coverage_fdir.analysis.transient.protocol import End, Transients
from coverage_fdir.analysis.transient.routes import RouteLeg, Routes, carry_over
from coverage_fdir.coverage.transient import safe_starts
from coverage_fdir.errors import SolverError, UnstableError


class LinearGoals:
    """`transients` and `routes` are held to the transient goals, and `lasting` are the steady ones."""

    def __init__(self, transients: Transients, routes: Routes, lasting: tuple[Limit, ...]) -> None:
        self._transients, self._routes, self._lasting = transients, routes, lasting
        self._steady = routes.steady

    def end(self, before: Hashable, outcome: Outcome) -> End:
        converter = self._steady.converter
        after = converter.canonical(outcome.configuration)
        try:
            if isinstance(converter, Stoppable) and converter.has_stopped(after):
                return End.STOPPED if self._stops_in_time(converter, before, outcome) else End.DANGEROUS
            keeps_goals = self._settles_within_goals(after) and self._transients.strict(before, outcome).inside
        except (NoOperatingPointError, UnstableError, SolverError):
            return End.DANGEROUS
        return End.IMPAIRED if keeps_goals else End.DANGEROUS

    def is_reported(self, before: Hashable, outcome: Outcome) -> bool:
        return True

    def _settles_within_goals(self, configuration: Hashable) -> bool:
        """A linear model shows nothing where it may saturate."""
        points = self._steady.verdict(configuration).points
        if points is None or not self._steady.keeps(configuration, self._lasting):
            return False
        return not may_saturate(points.all)

    def _stops_in_time(self, converter: Stoppable, before: Hashable, outcome: Outcome) -> bool:
        """Return whether the goals allow every signal to fall to zero, and hold until the shutdown."""
        if not all(limit.allows_zero for limit in self._lasting):
            return False
        during = outcome.during
        if during is None or isinstance(during, Lost) or converter.has_stopped(during):
            return True
        if not converter.can_stop(during):
            return False
        if not outcome.delay:
            return True
        start = self._routes.start(before)
        model = self._routes.leg_model(during, start.model, is_brief=True) if start else None
        if start is None or model is None:
            return False
        entry = carry_over(start.model, model)
        leg = RouteLeg(model, entry, entry @ start.model.point, self._steady.ripple(before))
        safe = safe_starts(start.body, self._routes.Q, leg.stage(self._routes.limited_rows(leg)), outcome.delay, None)
        return not len(safe.offsets)
