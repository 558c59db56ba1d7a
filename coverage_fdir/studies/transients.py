"""The way from one configuration to the next, held to the transient limits."""

import math
from collections.abc import Hashable, Mapping
from contextlib import suppress
from dataclasses import dataclass
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from converters.base import Dynamics, Lost, NoOperatingPointError, Outcome
from coverage_fdir.arrays import Array
from coverage_fdir.coverage.sequence import SAFE, Depths, Survival, lost
from coverage_fdir.coverage.transient import Stage, max_delay, safe_starts
from coverage_fdir.design.model import Design
from coverage_fdir.errors import SolverError
from coverage_fdir.reachability.ellipsoid import ellipsoid_of
from coverage_fdir.reachability.exact import exact_half_widths, exact_set
from coverage_fdir.reachability.system import linear_system, minimal
from coverage_fdir.sets import ConvexBody, Ellipsoid, EmptyConditionError, Polytope, content_ratio
from coverage_fdir.sets.hull import MAX_DIMENSION
from coverage_fdir.studies.reach import TOO_WIDE, Limit, limits_of, require_known, with_lags
from coverage_fdir.studies.steady import MisleadingEllipsoidError, Steady

CAUSE = "transient limits"


class Deadline(NamedTuple):
    """`status` is limited, any, none or not_evaluated. `limit` names the one that sets it."""

    status: str
    seconds: float | None = None
    limit: str | None = None

    @property
    def length(self) -> float:
        return self.seconds if self.seconds is not None else -1.0 if self.status == "none" else math.inf


@dataclass(frozen=True, eq=False)
class Start:
    """Where the full state can be when a fault strikes, measured from the operating point of `model`."""

    model: Dynamics
    body: Ellipsoid | ConvexBody
    too_wide: bool
    measurable: bool
    """Whether the exact set has few enough dimensions for its content to be measured."""


class Leg(NamedTuple):
    """A model in force for part of the way. `origin` is the earlier operating point in that model's states."""

    model: Dynamics
    entry: Array
    origin: Array
    ripple: Mapping[str, float]

    def stage(self, rows: list[tuple[int, Limit]]) -> Stage:
        """The leg with limits on these rows. States are measured from `origin`, which keeps the forcing small."""
        model, shift = self.model, self.origin - self.model.point
        picked, sign = [row for row, _ in rows], np.array([limit.sign for _, limit in rows])
        room = np.array([limit.value for _, limit in rows]) - (model.values + model.C @ shift)[picked]
        normals, feedthrough = sign[:, None] * model.C[picked], sign[:, None] * model.D[picked]
        return Stage(self.entry, model.A, model.B, model.drift + model.A @ shift, normals, feedthrough, sign * room)


class Route(NamedTuple):
    """One leg that lasts for ever, or a faulty leg and a reconfigured one. `sudden` if no delay can be survived."""

    start: Start
    legs: tuple[Leg, ...]
    sudden: bool = False


class Transients:
    def __init__(self, design: Design, steady: Steady) -> None:
        self.steady, self.converter = steady, steady.converter
        self.limits = limits_of(design.transient_requirements)
        self.start = lru_cache(maxsize=16)(self._start)
        self.results: dict[Hashable, Survival] = {}

    def survival(self, before: Hashable, carried: Depths, outcome: Outcome) -> Survival:
        """The share of the surviving states of `before` from which no admissible input crosses a transient limit."""
        if not self.limits:
            return SAFE
        key = before, carried, outcome.during, outcome.delay, outcome.configuration
        if key not in self.results:
            self.results[key] = self._survival(before, carried, outcome)
        return self.results[key]

    def _survival(self, before: Hashable, carried: Depths, outcome: Outcome) -> Survival:
        if (route := self.route(before, outcome)) is None:
            return SAFE
        if route.sudden and outcome.delay:
            return lost(CAUSE)
        safe = self._safe(route, outcome.delay, [leg.stage(self.rows(leg)) for leg in route.legs])
        if not len(safe.offsets):
            return SAFE
        if route.start.too_wide:
            if self.steady.may_switch and route.start.measurable:
                raise MisleadingEllipsoidError(self.converter.describe(before))
            self.steady.doubts.append(("wide_ellipsoid", before))
        try:
            share = content_ratio(route.start.body, safe, self._surviving(route.start, carried))
        except EmptyConditionError:
            self.steady.doubts.append(("sequence_fallback", before))
            share = content_ratio(route.start.body, safe)
        return Survival(share.inside, share.outside, share.error, CAUSE)

    def deadline(self, before: Hashable, outcome: Outcome) -> Deadline:
        """The longest delay up to which `outcome` keeps every state of `before` within the transient limits."""
        if not self.limits or not outcome.assessed:
            return Deadline("not_evaluated")
        if isinstance(outcome.configuration, Lost):
            return Deadline("none")
        if self.steady.standing(self.converter.canonical(outcome.configuration)).reason:
            return Deadline("none")
        if (route := self.route(before, outcome)) is None:
            return Deadline("not_evaluated")
        rows = [self.rows(leg) for leg in route.legs]
        stages = [leg.stage(limited) for leg, limited in zip(route.legs, rows, strict=True)]
        if len(stages) == 1:
            # Nothing changes when the delay ends, so ask the same of the one leg with no delay.
            for row, limit in rows[0]:
                if len(self._safe(route, 0.0, [route.legs[0].stage([(row, limit)])]).offsets):
                    return Deadline("none", None, limit.name)
            return Deadline("limited", 0.0) if route.sudden else Deadline("any")
        found = max_delay(route.start.body, self.steady.Q, *stages)
        if found.stage is None or found.row is None:
            return Deadline("any")
        seconds = found.seconds if found.status == "limited" else None
        return Deadline(found.status, seconds, rows[found.stage][found.row][1].name)

    def leaves_model(self, before: Hashable, outcome: Outcome) -> bool:
        """Whether a duty ratio can leave [0, 1] on the way, so that the linear model no longer holds."""
        if not self.limits or (route := self.route(before, outcome)) is None or (route.sudden and outcome.delay):
            return False
        stages = []
        for leg in route.legs:
            duties = [row for row, signal in enumerate(leg.model.signals) if signal.quantity == "duty"]
            free = [row for row in duties if leg.model.C[row].any()]
            stages.append(leg.stage([(row, Limit("duty", *end)) for row in free for end in ((-1, 0.0), (1, 1.0))]))
        return bool(len(self._safe(route, outcome.delay, stages).offsets))

    def rows(self, leg: Leg) -> list[tuple[int, Limit]]:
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
        legs: list[Leg] = []
        earlier, origin = start.model, start.model.point
        for place, configuration in enumerate(stops, 1):
            if (model := self._model(configuration, start.model, brief=place < len(stops))) is not None:
                entry = _carry_over(earlier, model)
                earlier, origin = model, entry @ origin
                legs.append(Leg(model, entry, origin, ripple))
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

    def _start(self, configuration: Hashable) -> Start | None:
        if self.steady.standing(configuration).reach is None:
            return None
        model = self.converter.dynamics(configuration)
        assert model is not None
        require_known(self.limits, model.signals)
        model = with_lags(model, self.steady.regime.inputs)
        system, origin = minimal(linear_system(model.A, model.B, self.steady.Q)), np.zeros(len(model.A))
        measurable = len(system.A) <= MAX_DIMENSION
        if self.steady.exact and measurable:
            return Start(model, exact_set(system, origin), too_wide=False, measurable=True)
        try:
            bound = ellipsoid_of(system, self.steady.options.solver)
        except SolverError:
            if self.steady.may_switch and measurable:
                raise MisleadingEllipsoidError(self.converter.describe(configuration)) from None
            raise
        too_wide = bool((bound.half_widths > TOO_WIDE * exact_half_widths(system)[0]).any())
        return Start(model, Ellipsoid(origin, bound.psi), too_wide, measurable)

    def _safe(self, route: Route, delay: float, stages: list[Stage]) -> Polytope:
        if len(stages) == 1:
            return safe_starts(route.start.body, self.steady.Q, stages[0], math.inf, None)
        return safe_starts(route.start.body, self.steady.Q, stages[0], delay, stages[1])

    def _surviving(self, start: Start, carried: Depths) -> Polytope | None:
        """The part of the start that the earlier faults left."""
        cuts = [
            (limit.sign * row, depth)
            for limit, depth in zip(self.steady.limits, carried, strict=True)
            for signal, row in zip(start.model.signals, start.model.C, strict=True)
            if depth < 1 and signal.quantity == limit.quantity
        ]
        if not cuts:
            return None
        normals, depths = map(np.array, zip(*cuts, strict=True))
        return Polytope(normals, np.maximum(depths, -2) * start.body.support(normals))


def _carry_over(old: Dynamics, new: Dynamics) -> Array:
    """The matrix that takes the state of `old` to that of `new`. A state that is new starts at zero."""
    entry = np.array([[float(name == earlier) for earlier in old.states] for name in new.states])
    if (L := old.inductance) is not None:
        kept = np.flatnonzero(entry[:, : len(L)].any(axis=0))
        entry[:, : len(L)] = entry[:, kept] @ np.linalg.solve(L[np.ix_(kept, kept)], L[kept])
    return entry
