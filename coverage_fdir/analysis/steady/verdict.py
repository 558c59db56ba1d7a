"""The steady coverage of each configuration in one regime, worked out once."""

import math
from collections.abc import Hashable, Mapping, Sequence
from functools import cached_property
from typing import NamedTuple

from converters.base import Dynamics, NoOperatingPointError
from converters.batched import BatchedConverter
from converters.faults import Lost
from coverage_fdir.analysis.limits import Limit, limits_of, require_known
from coverage_fdir.analysis.steady.points import fingerprint, input_set
from coverage_fdir.analysis.steady.reach import Reach, as_clause
from coverage_fdir.analysis.steady.set_choice import SetChoice
from coverage_fdir.arrays import Array
from coverage_fdir.coverage.sequence import SAFE, Depths, Survival, View, carry, lost
from coverage_fdir.design.model import Design, Regime
from coverage_fdir.errors import SolverError, UnstableError
from coverage_fdir.sets import Box, EmptyConditionError


class SteadySets(NamedTuple):
    """A configuration with its sets, or with the `reason` that it has none. A system with no model has neither."""

    reach: Reach | None = None
    views: tuple[View, ...] = ()
    reason: str = ""
    exact: bool = False
    """Whether the views are of the exact set."""

    @property
    def least_depth(self) -> float:
        """The room to the nearest limit, in half-widths."""
        depths = (cut.depth for view in self.views for cut in view.cuts)
        return -math.inf if self.reason else min(depths, default=math.inf)


class _Visit(NamedTuple):
    """A configuration as the chain sees it, and what `enter` has made of it. One that is far off has only a reason."""

    sets: SteadySets
    entries: dict[Depths, tuple[Survival, Depths]]


class Steady:
    """`earlier` is of the same regime on another choice of set, and lends its models."""

    def __init__(self, design: Design, regime: Regime, choice: SetChoice, earlier: "Steady | None" = None) -> None:
        self.design, self.options, self.regime, self.choice = design, design.options, regime, choice
        self.converter = regime.converter
        self.limits = limits_of(design.requirements)
        self.full_depths: Depths = (1.0,) * len(self.limits)
        self.models: dict[Hashable, Dynamics | NoOperatingPointError | None] = earlier.models if earlier else {}
        self.reaches: dict[Hashable, Reach] = earlier.reaches if earlier else {}
        """By model and limits."""
        self._by_configuration: dict[Hashable, Reach] = earlier._by_configuration if earlier else {}
        self.visited: dict[Hashable, _Visit] = {}
        self.assessed: dict[Hashable, SteadySets] = {}
        self.fallbacks: list[tuple[str, Hashable]] = []
        """(warning code, configuration) wherever a coverage had to be taken in a second-best way."""

    @cached_property
    def Q(self) -> Box | Array:
        return input_set(self.regime.inputs, self.design.input_shape)

    @cached_property
    def cost(self) -> float:
        """The work of one configuration, against that of a small continuous model."""
        model = next(iter(self.reaches.values())).nominal.model
        return 20 + len(model.A) ** 2 / 2 if model.period else 1.0

    def ripple(self, configuration: Hashable) -> Mapping[str, float]:
        """The ripple that the limits allow for."""
        return self.converter.ripple(configuration) if self.options.ripple else {}

    def reach(self, configuration: Hashable, limits: Sequence[Limit]) -> Reach | None:
        """The sets of `configuration` against these limits. None if it has no model.

        Raises `NoOperatingPointError` or `UnstableError`.
        """
        if (reach := self._by_configuration.get(key := (configuration, tuple(limits)))) is None:
            if configuration not in self.models:
                self.models[configuration] = self._model(configuration)
            if isinstance(model := self.models[configuration], Exception):
                raise NoOperatingPointError(str(model))
            if model is None:
                return None
            reach = self.reach_of(*key, model)
        reach.nominal.poles  # noqa: B018 (it raises if the point is unstable)
        return reach

    def _model(self, configuration: Hashable) -> Dynamics | NoOperatingPointError | None:
        if isinstance(converter := self.converter, BatchedConverter):
            return converter.steady_models([(converter, configuration)])[0]
        return converter.dynamics(configuration)

    def reach_of(self, configuration: Hashable, limits: tuple[Limit, ...], model: Dynamics) -> Reach:
        """As `reach`, with nothing solved yet."""
        if not self.reaches:
            require_known(limits, [model.signals[row] for view in model.views for row in view])
        if (
            reach := self.reaches.get(key := (fingerprint(model), limits, *self.ripple(configuration).values()))
        ) is None:
            reach = self.reaches[key] = Reach(self.design, self.regime, configuration, model, limits)
        self._by_configuration[configuration, limits] = reach
        return reach

    def reach_if_any(self, configuration: Hashable, limits: Sequence[Limit]) -> Reach | None:
        """None too where it has no stable operating point."""
        return None if self.sets_of(configuration).reason else self.reach(configuration, limits)

    def sets_of(self, configuration: Hashable) -> SteadySets:
        if isinstance(configuration, Lost):
            return SteadySets(reason=configuration.reason)
        if (found := self.assessed.get(configuration)) is None:
            found = self.assessed[configuration] = self._assess(configuration)
        return found

    def _assess(self, configuration: Hashable) -> SteadySets:
        try:
            if (reach := self.reach(configuration, self.limits)) is None:
                return SteadySets()
            reach.outer  # noqa: B018 (a corner with no stable operating point fails the configuration)
        except (NoOperatingPointError, UnstableError) as error:
            return SteadySets(reason=as_clause(error))
        if not self.choice.exact and reach.misleading:
            self.distrust(configuration, reach.exact_is_affordable)
        if self.choice.exact:
            return SteadySets(reach, reach.views(exact := reach.has_exact_set), exact=exact)
        no_ellipsoid = self.options.set == "auto" and isinstance(reach.bounds, SolverError)
        return SteadySets(reach, reach.views(no_ellipsoid), exact=no_ellipsoid)

    def distrust(self, configuration: Hashable, exact_is_affordable: bool) -> None:
        """A misleading ellipsoid decides a result: move to exact sets if that is allowed, or else warn."""
        if not (exact_is_affordable and self.choice.distrust(self.converter.describe(configuration))):
            self.fallbacks.append(("wide_ellipsoid", configuration))

    def enter(self, configuration: Hashable, carried: Depths) -> tuple[Survival, Depths]:
        """The share that survives in `configuration`, on its worst view, and the depths to carry on from it."""
        if isinstance(configuration, Lost):
            return lost(configuration.reason), carried
        sets, entries = self.visited.get(configuration) or self._visit(configuration)
        if (found := entries.get(carried)) is None:
            found = entries[carried] = self._enter(configuration, sets, carried)
        return found

    def holds(self, configuration: Hashable) -> Survival:
        """The strict reading: all survive if every limit is shown to hold, and otherwise none."""
        if isinstance(configuration, Lost):
            return lost(configuration.reason)
        reach, _, reason, _ = (self.visited.get(configuration) or self._visit(configuration)).sets
        return lost(reason) if reason else lost(reach.crossed.stated.name) if reach and reach.crossed else SAFE

    def _visit(self, configuration: Hashable) -> _Visit:
        cause = self._far_beyond(configuration)
        visit = self.visited[configuration] = _Visit(
            SteadySets(reason=cause) if cause else self.sets_of(configuration), {}
        )
        return visit

    def _far_beyond(self, configuration: Hashable) -> str:
        """Unhandled shorts settle far outside the limits. Seeing that from a rough bound halves the work."""
        if configuration in self.assessed:
            return ""
        try:
            reach = self.reach(configuration, self.limits)
        except (NoOperatingPointError, UnstableError) as error:
            return as_clause(error)
        return self.far_limit(reach) if reach else ""

    def far_limit(self, reach: Reach) -> str:
        """The name of a limit that the set is far beyond, unless the design asks for the ellipsoid's own answer."""
        return reach.far_beyond.name if self.options.set != "ellipsoid" and reach.far_beyond else ""

    def _enter(self, configuration: Hashable, sets: SteadySets, carried: Depths) -> tuple[Survival, Depths]:
        if sets.reason:
            return lost(sets.reason), carried
        views = sets.views
        try:
            shares = [view.survival(carried) for view in views]
        except EmptyConditionError:
            self.fallbacks.append(("sequence_fallback", configuration))
            shares = [view.survival(self.full_depths) for view in views]
        worst = max(shares, key=lambda share: (share.outside, -share.inside), default=SAFE)
        if worst.inside and worst.outside and any(view.is_fitted for view in views):
            self.fallbacks.append(("fitted_set", configuration))
        return worst, carry(carried, views) if self.options.sequence == "conditional" else carried
