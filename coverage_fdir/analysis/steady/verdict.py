"""The steady verdict on each configuration of one regime, under the content reading and under the strict one."""

import math
from collections.abc import Hashable, Iterable, Mapping
from typing import NamedTuple

from converters.faults import Lost, NotExamined
from coverage_fdir.analysis.batching import Task
from coverage_fdir.analysis.limits import Limit
from coverage_fdir.analysis.steady.cache import SteadyCache
from coverage_fdir.analysis.steady.content import (
    content_views,
    ellipsoid_misleads,
    exact_set_is_affordable,
    has_exact_set,
)
from coverage_fdir.analysis.steady.lasting import Lasting
from coverage_fdir.analysis.steady.linear_margins import linear_margins
from coverage_fdir.analysis.steady.margin import Margin, worst_crossing
from coverage_fdir.analysis.steady.model import SteadyModel, peak_to_peak
from coverage_fdir.analysis.steady.points import OperatingPoints
from coverage_fdir.analysis.steady.set_choice import SetChoice
from coverage_fdir.coverage.sequence import SAFE, Depths, Survival, View, carry, lost
from coverage_fdir.errors import SolverError
from coverage_fdir.sets import EmptyConditionError


class SteadyVerdict(NamedTuple):
    """A configuration with its margins, or with its `failure`. A system with no model has neither."""

    points: OperatingPoints | None = None
    margins: tuple[Margin, ...] = ()
    views: tuple[View, ...] = ()
    """The sets on which content is measured."""
    on_exact_sets: bool = False
    failure: Lost | None = None

    @property
    def reason(self) -> str:
        return self.failure.reason if self.failure else ""

    @property
    def least_depth(self) -> float:
        """The distance to the nearest limit, in half-widths of the set."""
        if self.reason:
            return -math.inf
        return min((cut.depth for view in self.views for cut in view.cuts), default=math.inf)

    @property
    def strict(self) -> Survival:
        """The strict reading: all survive if every limit is shown to hold, and otherwise none."""
        if self.failure:
            return _lost(self.failure)
        crossed = worst_crossing(self.margins)
        return lost(crossed.limit.name) if crossed else SAFE


def _lost(failure: Lost) -> Survival:
    return lost(failure.reason, examined=not isinstance(failure, NotExamined))


class Doubt(NamedTuple):
    """A configuration whose coverage was taken in a second-best way, with the code of the warning that says so."""

    code: str
    configuration: Hashable


class _Visit(NamedTuple):
    """A configuration as the chain meets it, with what `content` has found for each set of carried depths."""

    verdict: SteadyVerdict
    strict: Survival
    content: dict[Depths, tuple[Survival, Depths]]


class SteadyAnalysis:
    """Judges each configuration when it is first asked about, and remembers the verdict."""

    def __init__(self, cache: SteadyCache, lasting: Lasting, choice: SetChoice) -> None:
        self.cache, self.lasting, self.choice = cache, lasting, choice
        self.problem, self.converter = cache.problem, cache.problem.converter
        self.uncut: Depths = (1.0,) * len(self.problem.limits)
        """The depths that a sequence carries before any limit has cut a set."""
        self._verdicts: dict[Hashable, SteadyVerdict] = {}
        self._views: dict[SteadyModel, tuple[View, ...]] = {}
        self._visits: dict[Hashable, _Visit] = {}
        self._doubts: list[Doubt] = []

    def verdict(self, configuration: Hashable) -> SteadyVerdict:
        """Return how the configuration stands against the design's steady limits."""
        if isinstance(configuration, Lost):
            return SteadyVerdict(failure=configuration)
        if configuration not in self._verdicts:
            self._verdicts[configuration] = self._judge(configuration)
        return self._verdicts[configuration]

    def _judge(self, configuration: Hashable) -> SteadyVerdict:
        points = self.cache.points(configuration)
        if not isinstance(points, OperatingPoints):
            return SteadyVerdict(failure=points)
        margins = self.cache.margins(configuration, points, self.problem.limits)
        failure = self.lasting.failure(configuration, points)
        # What crosses a limit has failed, whatever is unknown of its parts.
        if failure and not (isinstance(failure, NotExamined) and worst_crossing(margins)):
            return SteadyVerdict(failure=failure)
        exact = self._uses_exact_sets(configuration, points, margins)
        # Equal models share their views, whose outlines are costly to measure.
        if points.model not in self._views:
            self._views[points.model] = content_views(points, margins, exact)
        return SteadyVerdict(points, margins, self._views[points.model], exact)

    def _uses_exact_sets(self, configuration: Hashable, points: OperatingPoints, margins: tuple[Margin, ...]) -> bool:
        """Return whether content is measured on exact sets here. Either set stands in where the other is not found."""
        if self.choice.exact:
            return has_exact_set(points)
        if ellipsoid_misleads(points, margins):
            self.distrust_ellipsoid(configuration, exact_set_is_affordable(points))
        return self.problem.options.set == "auto" and isinstance(points.ellipsoids, SolverError)

    def strict(self, configuration: Hashable) -> Survival:
        """Return all or none: whether every steady limit is shown to hold in the configuration."""
        if isinstance(configuration, Lost):
            return _lost(configuration)
        return (self._visits.get(configuration) or self._visit(configuration)).strict

    def content(self, configuration: Hashable, carried: Depths) -> tuple[Survival, Depths]:
        """Return the share that survives in the configuration, given the earlier cuts, and the depths to carry on."""
        if isinstance(configuration, Lost):
            return _lost(configuration), carried
        visit = self._visits.get(configuration) or self._visit(configuration)
        found = visit.content.get(carried)
        if found is None:
            found = visit.content[carried] = self._measure(configuration, visit.verdict, carried)
        return found

    def as_judged(self, configuration: Hashable) -> SteadyVerdict:
        """Return the verdict that the chain has. Of a configuration far beyond a limit, that is only the reason."""
        return (self._visits.get(configuration) or self._visit(configuration)).verdict

    def content_alone(self, configuration: Hashable) -> Survival:
        """Return the share that survives in the configuration, with nothing carried from earlier faults."""
        return self.content(configuration, self.uncut)[0]

    def _visit(self, configuration: Hashable) -> _Visit:
        """Unhandled shorts settle far outside the limits. Seeing that from the nominal point halves the work."""
        is_healthy = configuration == self.converter.healthy
        reason = "" if is_healthy else self.cache.quick_failure(configuration)
        verdict = SteadyVerdict(failure=Lost(reason)) if reason else self.verdict(configuration)
        visit = self._visits[configuration] = _Visit(verdict, verdict.strict, {})
        return visit

    def _measure(self, configuration: Hashable, verdict: SteadyVerdict, carried: Depths) -> tuple[Survival, Depths]:
        """The view that loses most counts."""
        if verdict.failure:
            return _lost(verdict.failure), carried
        try:
            shares = [view.survival(carried) for view in verdict.views]
        except EmptyConditionError:
            self.note_doubt("sequence_fallback", configuration)
            shares = [view.survival(self.uncut) for view in verdict.views]
        worst = max(shares, key=lambda share: (share.outside, -share.inside), default=SAFE)
        if worst.inside and worst.outside and any(view.is_fitted for view in verdict.views):
            self.note_doubt("fitted_set", configuration)
        is_conditional = self.problem.options.sequence == "conditional"
        return worst, carry(carried, verdict.views) if is_conditional else carried

    def margins(self, configuration: Hashable, limits: tuple[Limit, ...]) -> tuple[Margin, ...]:
        """Return the margins to some other limits. There are none with no stable operating point."""
        points = self.verdict(configuration).points
        return self.cache.margins(configuration, points, limits) if points else ()

    def keeps(self, configuration: Hashable, limits: tuple[Limit, ...]) -> bool:
        """Return whether the configuration has a stable operating point, about which these limits are shown to hold."""
        if self.verdict(configuration).points is None:
            return False
        return all(margin.holds for margin in self.margins(configuration, limits))

    def linear_margins(self, configuration: Hashable, limits: tuple[Limit, ...]) -> tuple[Margin, ...]:
        """Return the `margins` on the linear models alone, with no replay."""
        points = self.verdict(configuration).points
        return self.cache.linear_margins(points, limits) if points else ()

    def exact_margins(self, configuration: Hashable) -> tuple[Margin, ...]:
        """Return the verdict's margins, with the exact worst case of each limit that a bound was enough to settle."""
        verdict = self.verdict(configuration)
        if verdict.points is None or not any(margin.linear.is_bound for margin in verdict.margins):
            return verdict.margins
        return linear_margins(verdict.points, self.problem.limits, exact_figures=True)

    def ripple(self, configuration: Hashable) -> Mapping[str, float]:
        """Return the peak-to-peak ripple that the limits allow for, by quantity."""
        return peak_to_peak(self.problem, configuration)

    def solve_ahead(self, configurations: Iterable[Hashable]) -> Task[None]:
        """Solve these configurations in batches, where the converter gains from that. No verdict depends on it."""
        if self.problem.batched:
            yield from self.cache.solve_ahead(configurations, on_ellipsoids=not self.choice.exact)

    def distrust_ellipsoid(self, configuration: Hashable, exact_is_affordable: bool) -> None:
        """Say that a misleading ellipsoid decides a result: start again on exact sets if that may be, or else warn."""
        if exact_is_affordable:
            self.choice.object_to(self.converter.describe(configuration))
        if not (exact_is_affordable and self.choice.exact):
            self.note_doubt("wide_ellipsoid", configuration)

    def note_doubt(self, code: str, configuration: Hashable) -> None:
        self._doubts.append(Doubt(code, configuration))

    @property
    def doubts(self) -> tuple[Doubt, ...]:
        return tuple(self._doubts)

    @property
    def visited(self) -> tuple[Hashable, ...]:
        """The configurations whose coverage has been asked for, in that order."""
        return tuple(self._visits)

    @property
    def verdicts(self) -> tuple[SteadyVerdict, ...]:
        """Every whole verdict so far. A configuration that its nominal point alone failed has none."""
        return tuple(self._verdicts.values())

    @property
    def work(self) -> float:
        """The work so far, counted in small reachable sets."""
        healthy = self.verdict(self.converter.healthy).points if self._visits else None
        if healthy is None:
            return 0.0
        if not healthy.model.is_cycle_map:
            return float(len(self._visits))
        states = len(healthy.model.dynamics.A)
        return len(self._visits) * (self.problem.settings.chain.sets_per_cycle_map + states**2 / 2)
