"""How one limit stands in one configuration.

An *excursion* is a distance from the signal's nominal value towards the limit, in the signal's unit. The *headroom* is
the distance from there to the limit, less the ripple. A limit holds if the worst excursion is within the headroom.
"""

import math
from collections.abc import Iterable
from dataclasses import dataclass
from typing import NamedTuple

from converters.base import Signal
from coverage_fdir.analysis.limits import Limit
from coverage_fdir.analysis.steady.points import OperatingPoints, Point
from coverage_fdir.analysis.steady.waveform import Waveform, worst_waveform
from coverage_fdir.arrays import Array
from coverage_fdir.coverage.sequence import depth
from coverage_fdir.errors import SolverError
from coverage_fdir.lazy import lazy


@dataclass(frozen=True, eq=False)
class LimitedSignal:
    """One limit on one signal, in one of the spaces in which content is measured."""

    limit: Limit
    """As the design states it."""
    signal: Signal
    row: int
    space: int
    center: float
    """The signal's value at the nominal point."""

    def excursion_of(self, span: Array) -> float:
        """Return how far a span goes towards the limit."""
        sign = self.limit.sign
        return sign * (span.item(1 if sign > 0 else 0, self.row) - self.center)

    def value_at(self, excursion: float) -> float:
        """Return the signal's value at this excursion."""
        return self.center + self.limit.sign * excursion

    def ripple_at(self, point: Point) -> float:
        """Return the ripple that is subtracted from the limit at this point, in V or A."""
        return 0.0 if point.ripple is None else point.ripple.item(self.limit.side, self.row)

    def headroom_at(self, point: Point) -> float:
        """Return the headroom with the ripple of this point."""
        return self.headroom_with(self.ripple_at(point))

    def headroom_with(self, ripple: float) -> float:
        """Return the headroom with this ripple subtracted."""
        sign = self.limit.sign
        return sign * (self.limit.value - sign * ripple - self.center)

    def ellipsoid_excursion(self, points: OperatingPoints) -> float:
        """Return the excursion of the nominal point's ellipsoid, a bound for any waveform. NaN if there is none."""
        if isinstance(points.ellipsoids, SolverError):
            return math.nan
        bound = points.ellipsoids[self.space]
        axis = points.model.outputs.spaces[self.space].index(self.row)
        return self.limit.sign * bound.center.item(axis) + math.sqrt(bound.psi.item(axis, axis))

    def anchored_excursion(self, points: OperatingPoints) -> float:
        """Return the excursion of the exact sets on which content is measured. NaN if they are too much work."""
        return max(self.excursion_of(point.exact.span) for point in points.anchors)


@dataclass(frozen=True, eq=False)
class LinearWorstCase:
    """The furthest that the linear models take a signal towards a limit, as a mean over a period."""

    point: Point
    """The operating point whose model goes furthest."""
    row: int
    sign: int
    excursion: float
    """NaN if the exact set is too much work."""
    error: float
    """The numerical error of the excursion."""
    is_bound: bool = False
    """Whether the excursion is only an upper bound, which was enough to show that the limit holds."""

    @lazy
    def waveform(self) -> Waveform:
        """The input that causes it."""
        return worst_waveform(self.point, self.row, self.sign)


class CircuitExcursion(NamedTuple):
    """How far a signal went at switch level: as a mean over a period, and at its peak.

    Both can be set against the headroom, since the peak has had the margin's ripple subtracted.
    """

    mean: float
    peak: float


class SearchResult(NamedTuple):
    """The same for the worst input that a search found. It is an estimate."""

    mean: float
    peak: float
    judged: float
    """The peak, with an allowance for what the search may have missed."""
    waveform: Waveform


@dataclass(frozen=True, eq=False)
class Margin(LimitedSignal):
    """Whether a limit holds, how far the signal goes towards it, and how that was found."""

    holds: bool
    ripple: float
    """What is subtracted from the limit: the ripple of the worst corner, in V or A."""
    linear: LinearWorstCase
    replay: CircuitExcursion | None = None
    """What the linear models' worst input does on the switched circuit, if it was run."""
    search: SearchResult | None = None
    """The circuit's own worst case, which replaces both of those where they disagree."""

    @property
    def headroom(self) -> float:
        return self.headroom_with(self.ripple)

    @property
    def excursion(self) -> float:
        """The figure that is set against the headroom: the search's, or else the worst of the model and the replay."""
        if self.search:
            return self.search.judged
        return max((self.linear.excursion, *(self.replay or ())))

    @property
    def waveform(self) -> Waveform:
        """The worst input that is known."""
        return self.search.waveform if self.search else self.linear.waveform

    @property
    def normalised(self) -> float:
        """The headroom as a multiple of the excursion, by which limits are ranked. Under 1, the limit is crossed."""
        return depth(self.headroom, abs(self.search.judged if self.search else self.linear.excursion))

    @property
    def scale(self) -> float:
        """The size against which two figures agree or not: the linear excursion, or the ripple if that is greater."""
        return max(abs(self.linear.excursion), self.ripple_at(self.linear.point))

    def resting_excursion(self, point: Point) -> float:
        """Return the excursion of the peak of a point's steady state, less this margin's ripple."""
        mean = self.limit.sign * (point.values.item(self.row) - self.center)
        return mean - (self.ripple - self.ripple_at(point))


def worst_crossing(margins: Iterable[Margin]) -> Margin | None:
    """Return the margin that is furthest from holding. None if every limit holds."""
    crossed = [margin for margin in margins if not margin.holds]
    return min(crossed, key=lambda margin: margin.normalised, default=None)
