"""The way from one configuration to the next, held to the transient limits."""

import math
from collections.abc import Hashable
from contextlib import suppress
from typing import NamedTuple

from converters.base import Dynamics, NoOperatingPointError
from converters.faults import Fault, Lost, Outcome
from coverage_fdir.analysis.limits import Limit, limits_of, require_known
from coverage_fdir.analysis.steady.points import fingerprint, with_lags
from coverage_fdir.analysis.steady.verdict import Steady
from coverage_fdir.analysis.transient.routes import Route, RouteLeg, StartingSet, carry_over
from coverage_fdir.coverage.delay import max_delay
from coverage_fdir.coverage.sequence import SAFE, Depths, Survival, lost
from coverage_fdir.coverage.stages import LinearStage
from coverage_fdir.coverage.transient import safe_starts
from coverage_fdir.design.model import Design
from coverage_fdir.errors import SolverError
from coverage_fdir.sets import ConvexBody, Ellipsoid, EmptyConditionError, Polytope, content_ratio

CAUSE = "transient limits"


class Deadline(NamedTuple):
    """`status` is limited, any, none or not_evaluated. `limit` names the one that sets it."""

    status: str
    seconds: float | None = None
    limit: str | None = None

    @property
    def length(self) -> float:
        return self.seconds if self.seconds is not None else -1.0 if self.status == "none" else math.inf


class Transients:
    def __init__(self, design: Design, steady: Steady) -> None:
        self.steady, self.converter = steady, steady.converter
        self.limits = limits_of(design.transient_requirements)
        self._last_start: tuple[Hashable, StartingSet | None] | None = None
        self.safe_sets: dict[Hashable, Polytope | None] = {}
        self._results: dict[Hashable, Survival] = {}

    @property
    def effort(self) -> float:
        """The work so far, in small reachable sets."""
        return 5.0 * len(self.safe_sets)

    def false_alarms(self) -> list[str]:
        return []

    def resolve(self, before: Hashable, fault: Fault) -> Fault:
        """A linear model has no detectors, so a fault ends as its design says."""
        return fault

    def survival(self, before: Hashable, carried: Depths, outcome: Outcome) -> Survival:
        """The share of the surviving states of `before` from which no admissible input crosses a transient limit."""
        if not self.limits:
            return SAFE
        key = before, carried, outcome.during, outcome.delay, outcome.configuration
        if key not in self._results:
            self._results[key] = self._survival(before, carried, outcome)
        return self._results[key]

    def _survival(self, before: Hashable, carried: Depths, outcome: Outcome) -> Survival:
        if (route := self.route(before, outcome)) is None:
            return SAFE
        if route.sudden and outcome.delay:
            return lost(CAUSE)
        start, stages = route.start, [leg.stage(self.rows(leg)) for leg in route.legs]
        if (safe := self._cut(route, outcome.delay, stages)) is None:
            return SAFE
        self._distrust(before, start)
        if start.measurable is not start.body:
            self.steady.fallbacks.append(("fitted_set", before))
            safe = self._safe(start.measurable, outcome.delay, stages) or safe
        checked = not start.exact and start.exact_is_affordable and before == self.converter.healthy
        if checked and self._safe(start.exact_body, outcome.delay, stages) is None:
            self.steady.fallbacks.append(("loose_ellipsoid", before))
        try:
            share = content_ratio(start.measurable, safe, start.surviving(self.steady.limits, carried))
        except EmptyConditionError:
            self.steady.fallbacks.append(("sequence_fallback", before))
            share = content_ratio(start.measurable, safe)
        return Survival(share.inside, share.outside, share.error, CAUSE)

    def holds(self, before: Hashable, outcome: Outcome) -> Survival:
        """The strict reading: all survive if no state of `before` and no input crosses a transient limit."""
        if not self.limits:
            return SAFE
        if (key := (before, outcome.during, outcome.delay, outcome.configuration)) not in self._results:
            self._results[key] = SAFE if self._holds(before, outcome) else lost(CAUSE)
        return self._results[key]

    def _holds(self, before: Hashable, outcome: Outcome) -> bool:
        if (route := self.route(before, outcome)) is None:
            return True
        if route.sudden and outcome.delay:
            return False
        start, stages = route.start, [leg.stage(self.rows(leg)) for leg in route.legs]
        if self._cut(route, outcome.delay, stages) is None:
            return True
        return not start.exact and start.exact_is_affordable and not self._safe(start.exact_body, outcome.delay, stages)

    def _cut(self, route: Route, delay: float, stages: list[LinearStage]) -> Polytope | None:
        """The safe starts, if some of the route's own are not."""
        models = (route.start.model, *(leg.model for leg in route.legs))
        if (key := (*map(fingerprint, models), *route.legs[0].ripple.values(), delay)) not in self.safe_sets:
            self.safe_sets[key] = self._safe(route.start.body, delay, stages)
        return self.safe_sets[key]

    def deadline(self, before: Hashable, outcome: Outcome) -> Deadline:
        """The longest delay up to which `outcome` keeps every state of `before` within the transient limits."""
        if not self.limits or not outcome.assessed:
            return Deadline("not_evaluated")
        if isinstance(outcome.configuration, Lost):
            return Deadline("none")
        if self.steady.sets_of(self.converter.canonical(outcome.configuration)).reason:
            return Deadline("none")
        if (route := self.route(before, outcome)) is None:
            return Deadline("not_evaluated")
        rows = [self.rows(leg) for leg in route.legs]
        if len(route.legs) == 1:
            # Nothing changes when the delay ends, so ask the same of the one leg with no delay.
            for row, limit in rows[0]:
                if self._safe(route.start.body, 0.0, [route.legs[0].stage([(row, limit)])]):
                    self._distrust(before, route.start)
                    return Deadline("none", None, limit.name)
            return Deadline("limited", 0.0) if route.sudden else Deadline("any")
        stages = [leg.stage(limited) for leg, limited in zip(route.legs, rows, strict=True)]
        found = max_delay(route.start.body, self.steady.Q, *stages)
        if found.stage is None or found.row is None:
            return Deadline("any")
        self._distrust(before, route.start)
        seconds = found.seconds if found.status == "limited" else None
        return Deadline(found.status, seconds, rows[found.stage][found.row][1].name)

    def leaves_model(self, before: Hashable, outcome: Outcome) -> bool:
        """Whether a guard that holds in transients too can be crossed on the way."""
        if not self.limits or (route := self.route(before, outcome)) is None or (route.sudden and outcome.delay):
            return False
        start, stages = route.start.model, []
        ranges = {
            start.signals[each.row].quantity: (each.low, each.high) for each in start.guards if each.in_transients
        }
        for leg in route.legs:
            guarded = (
                (row, limit)
                for row, signal in enumerate(leg.model.signals)
                for limit in limits_of(ranges)
                if limit.quantity == signal.quantity
            )
            stages.append(leg.stage([(row, limit) for row, limit in guarded if leg.model.C[row].any()]))
        return bool(ranges) and self._safe(route.start.body, outcome.delay, stages) is not None

    def rows(self, leg: RouteLeg) -> list[tuple[int, Limit]]:
        """Each transient limit on each signal that it applies to."""
        return [
            (row, limit.tightened(leg.ripple))
            for row, signal in enumerate(leg.model.signals)
            for limit in self.limits
            if limit.quantity == signal.quantity
        ]

    def route(self, before: Hashable, outcome: Outcome) -> Route | None:
        """The models along `outcome`, whose last configuration must have an operating point. None without a model."""
        if (start := self.start(before)) is None:
            return None
        ripple = dict(self.steady.ripple(before))
        for quantity, size in self.steady.ripple(outcome.configuration).items():
            ripple[quantity] = max(size, ripple[quantity])
        stops = (outcome.configuration,) if outcome.during is None else (outcome.during, outcome.configuration)
        legs: list[RouteLeg] = []
        earlier, origin = start.model, start.model.point
        for place, configuration in enumerate(stops, 1):
            if (model := self._model(configuration, start.model, brief=place < len(stops))) is not None:
                entry = carry_over(earlier, model)
                earlier, origin = model, entry @ origin
                legs.append(RouteLeg(model, entry, origin, ripple))
        return Route(start, tuple(legs), sudden=len(legs) < len(stops))

    def _model(self, configuration: Hashable, earlier: Dynamics, brief: bool) -> Dynamics | None:
        """The model at its own operating point. A safe way never comes near one that lies beyond the limits,
        so a brief leg is then linearised where it starts, as is one with no operating point at all."""
        if isinstance(configuration, Lost):
            return None
        model = None
        with suppress(NoOperatingPointError):
            model = self.converter.dynamics(configuration)
        if brief and (model is None or self._beyond_limits(model)):
            with suppress(NoOperatingPointError):
                state = dict(zip(earlier.states, earlier.point.tolist(), strict=True))
                model = self.converter.dynamics_near(configuration, state) or model
        return model and with_lags(model, self.steady.regime.inputs)

    def _beyond_limits(self, model: Dynamics) -> bool:
        return any(
            limit.quantity == signal.quantity and limit.sign * (value - limit.value) > 0
            for signal, value in zip(model.signals, model.values, strict=True)
            for limit in self.limits
        )

    def start(self, configuration: Hashable) -> StartingSet | None:
        """The faults out of one configuration are asked about together, so only the last start is kept."""
        if self._last_start is None or self._last_start[0] != configuration:
            self._last_start = configuration, self._start(configuration)
        return self._last_start[1]

    def _start(self, configuration: Hashable) -> StartingSet | None:
        if self.steady.sets_of(configuration).reach is None:
            return None
        model = self.converter.dynamics(configuration)
        assert model is not None
        require_known(self.limits, model.signals)
        steady = self.steady
        lagged, sets = with_lags(model, steady.regime.inputs), steady.choice
        try:
            return StartingSet(lagged, steady.Q, steady.options.solver, sets.exact)
        except SolverError:
            if sets.exact or not sets.distrust(self.converter.describe(configuration)):
                raise
        return StartingSet(lagged, steady.Q, steady.options.solver, exact=True)

    def _safe(self, body: Ellipsoid | ConvexBody, delay: float, stages: list[LinearStage]) -> Polytope | None:
        """The safe starts; None if all of `body` is."""
        during, after = stages[0], stages[1] if len(stages) > 1 else None
        safe = safe_starts(body, self.steady.Q, during, delay if after else math.inf, after)
        return safe if len(safe.offsets) else None

    def _distrust(self, before: Hashable, start: StartingSet) -> None:
        """Called where the start's size decides a result."""
        if start.too_wide:
            self.steady.distrust(before, start.exact_is_affordable)
