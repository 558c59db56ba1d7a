"""Transients on an averaged or a state-space model, by reachability: every start and every input at once."""

import math
from collections.abc import Hashable, Iterator

from converters.faults import Fault, Lost, Outcome
from coverage_fdir.analysis.limits import Limit, limits_of
from coverage_fdir.analysis.steady.model import fingerprint
from coverage_fdir.analysis.steady.points import OperatingPoints
from coverage_fdir.analysis.steady.verdict import SteadyAnalysis
from coverage_fdir.analysis.transient.linear_goals import LinearGoals
from coverage_fdir.analysis.transient.protocol import (
    TRANSIENT_LIMITS,
    AlarmLevel,
    Catch,
    Deadline,
    Goals,
    HotPart,
    Passage,
)
from coverage_fdir.analysis.transient.routes import Route, Routes, StartingSet
from coverage_fdir.coverage.delay import max_delay
from coverage_fdir.coverage.sequence import SAFE, Depths, Survival, lost
from coverage_fdir.coverage.stages import LinearStage
from coverage_fdir.coverage.transient import safe_starts
from coverage_fdir.design.model import Ranges
from coverage_fdir.results.records import Detection
from coverage_fdir.sets import ConvexBody, Ellipsoid, EmptyConditionError, Polytope, content_ratio


class LinearTransients:
    """The `Transients` of any model that is not run at switch level. Each method is explained there."""

    at_switch_level = False

    def __init__(self, steady: SteadyAnalysis, limits: tuple[Limit, ...]) -> None:
        self.steady, self.converter = steady, steady.converter
        self.limits = self.lasting_limits = limits
        self.error_budget = steady.problem.settings.chain.linear_error_budget
        self.routes = Routes(steady, limits)
        self._safe_sets: dict[Hashable, Polytope | None] = {}
        self._content: dict[Hashable, Survival] = {}
        self._strict: dict[Hashable, bool] = {}

    @property
    def work(self) -> float:
        return self.steady.problem.settings.chain.sets_per_transient * len(self._safe_sets)

    def content(self, before: Hashable, carried: Depths, outcome: Outcome) -> Survival:
        if not self.limits:
            return SAFE
        key = before, carried, outcome.during, outcome.delay, outcome.configuration
        if key not in self._content:
            self._content[key] = self._safe_share(before, carried, outcome)
        return self._content[key]

    def _safe_share(self, before: Hashable, carried: Depths, outcome: Outcome) -> Survival:
        route = self.routes.route(before, outcome)
        if route is None:
            return SAFE
        if route.sudden and outcome.delay:
            return lost(TRANSIENT_LIMITS)
        start, stages = route.start, self.routes.stages(route)
        safe = self._safe_part_of_start(route, outcome.delay, stages)
        if safe is None:
            return SAFE

        self._distrust_if_too_wide(before, start)
        if start.measurable is not start.body:
            self.steady.note_doubt("fitted_set", before)
            safe = self._safe_part(start.measurable, outcome.delay, stages) or safe
        if before == self.converter.healthy and self._only_ellipsoid_crosses(start, outcome.delay, stages):
            self.steady.note_doubt("loose_ellipsoid", before)

        try:
            share = content_ratio(start.measurable, safe, start.surviving(self.steady.problem.limits, carried))
        except EmptyConditionError:
            self.steady.note_doubt("sequence_fallback", before)
            share = content_ratio(start.measurable, safe)
        return Survival(share.inside, share.outside, share.error, TRANSIENT_LIMITS)

    def strict(self, before: Hashable, outcome: Outcome) -> Survival:
        if not self.limits:
            return SAFE
        key = before, outcome.during, outcome.delay, outcome.configuration
        if key not in self._strict:
            self._strict[key] = self._every_start_is_safe(before, outcome)
        return SAFE if self._strict[key] else lost(TRANSIENT_LIMITS)

    def _every_start_is_safe(self, before: Hashable, outcome: Outcome) -> bool:
        route = self.routes.route(before, outcome)
        if route is None:
            return True
        if route.sudden and outcome.delay:
            return False
        stages = self.routes.stages(route)
        if self._safe_part_of_start(route, outcome.delay, stages) is None:
            return True
        return self._only_ellipsoid_crosses(route.start, outcome.delay, stages)

    def _only_ellipsoid_crosses(self, start: StartingSet, delay: float, stages: list[LinearStage]) -> bool:
        """Return whether a start that is not wholly safe is an ellipsoid, about an exact set that is."""
        if start.exact or not start.exact_is_affordable:
            return False
        return self._safe_part(start.exact_body, delay, stages) is None

    def deadline(self, fault: Fault, intended: Outcome) -> Deadline:
        healthy, after = self.converter.healthy, intended.configuration
        if not self.limits or not intended.assessed:
            return Deadline("not_evaluated")
        if isinstance(after, Lost) or self.steady.verdict(self.converter.canonical(after)).reason:
            return Deadline("none")
        route = self.routes.route(healthy, intended)
        if route is None:
            return Deadline("not_evaluated")
        deadline = self._deadline_of_one_leg(route) if len(route.legs) == 1 else self._deadline_of_two_legs(route)
        if deadline.limit:
            self._distrust_if_too_wide(healthy, route.start)
        return deadline

    def _deadline_of_one_leg(self, route: Route) -> Deadline:
        """Nothing changes when the delay ends, so the one leg is either safe for ever or not at all."""
        (leg,) = route.legs
        for row, limit in self.routes.limited_rows(leg):
            if self._safe_part(route.start.body, 0.0, [leg.stage([(row, limit)])]):
                return Deadline("none", None, limit.name)
        return Deadline("limited", 0.0) if route.sudden else Deadline("any")

    def _deadline_of_two_legs(self, route: Route) -> Deadline:
        found = max_delay(route.start.body, self.routes.Q, *self.routes.stages(route))
        if found.stage is None or found.row is None:
            return Deadline("any")
        _, limit = self.routes.limited_rows(route.legs[found.stage])[found.row]
        return Deadline(found.status, found.seconds if found.status == "limited" else None, limit.name)

    def passage(self, fault: Fault, outcome: Outcome) -> Passage | None:
        """A linear model bounds the way, and makes no run of it."""
        return None

    def leaves_model(self, before: Hashable, outcome: Outcome) -> bool:
        route = self.routes.route(before, outcome) if self.limits else None
        if route is None or (route.sudden and outcome.delay):
            return False
        model = route.start.model
        ranges = {
            model.signals[each.row].quantity: (each.low, each.high) for each in model.guards if each.in_transients
        }
        if not ranges:
            return False
        stages = []
        for leg in route.legs:
            guarded = [
                (row, limit)
                for row, signal in enumerate(leg.model.signals)
                for limit in limits_of(ranges)
                if limit.quantity == signal.quantity and leg.model.C[row].any()
            ]
            stages.append(leg.stage(guarded))
        return self._safe_part(route.start.body, outcome.delay, stages) is not None

    def goals(self, steady: Ranges, transient: Ranges) -> Goals:
        held_to_goals = LinearTransients(self.steady, limits_of(transient))
        return LinearGoals(held_to_goals, held_to_goals.routes, limits_of(steady))

    def _safe_part_of_start(self, route: Route, delay: float, stages: list[LinearStage]) -> Polytope | None:
        """Return `_safe_part` of the route's own start. Routes with equal models share it."""
        models = (route.start.model, *(leg.model for leg in route.legs))
        key = (*map(fingerprint, models), *route.legs[0].ripple.values(), delay)
        if key not in self._safe_sets:
            self._safe_sets[key] = self._safe_part(route.start.body, delay, stages)
        return self._safe_sets[key]

    def _safe_part(self, body: Ellipsoid | ConvexBody, delay: float, stages: list[LinearStage]) -> Polytope | None:
        """Return the starts from which no input crosses a limit. None if all of `body` is safe."""
        if len(stages) == 1:
            safe = safe_starts(body, self.routes.Q, stages[0], math.inf, None)
        else:
            safe = safe_starts(body, self.routes.Q, stages[0], delay, stages[1])
        return safe if len(safe.offsets) else None

    def _distrust_if_too_wide(self, before: Hashable, start: StartingSet) -> None:
        """Called wherever the size of the start decides a result."""
        if start.too_wide:
            self.steady.distrust_ellipsoid(before, start.exact_is_affordable)

    # A linear model has no detectors, no fuses and no losses. A fault ends, and is noticed, as its design says.

    def resolve(self, before: Hashable, fault: Fault) -> Fault:
        return fault

    def is_reported(self, before: Hashable, outcome: Outcome) -> bool:
        return True

    def detection(self, fault: Fault) -> Detection | None:
        return None

    def alarm_levels(self, configuration: Hashable) -> tuple[AlarmLevel, ...]:
        return ()

    def catches(self, fault: Fault, intended: Outcome, is_covered: bool) -> Iterator[Catch]:
        return iter(())

    def hot_part(self, points: OperatingPoints) -> HotPart | None:
        return None
