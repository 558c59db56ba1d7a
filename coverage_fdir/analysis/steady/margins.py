"""How far one signal goes towards one limit: on the linear models of all the corners, and at switch level."""

import math
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass
from typing import TYPE_CHECKING

from converters.base import Signal
from coverage_fdir.analysis.limits import Limit
from coverage_fdir.analysis.steady import confirmation as large_signal
from coverage_fdir.analysis.steady.points import Point
from coverage_fdir.arrays import Array
from coverage_fdir.coverage.sequence import depth
from coverage_fdir.errors import SolverError
from coverage_fdir.lazy import lazy

if TYPE_CHECKING:
    from coverage_fdir.analysis.steady.reach import Reach


@dataclass(eq=False)
class Extent:
    """One limit on one signal. A distance is from the nominal value towards the limit, or NaN if unknown."""

    reach: "Reach"
    stated: Limit
    row: int
    space: int
    center: float

    @property
    def signal(self) -> Signal:
        return self.reach.signals[self.row]

    def _distance(self, span: Array) -> float:
        sign = self.stated.sign
        return sign * (span.item(int(sign > 0), self.row) - self.center)

    def ripple_at(self, point: Point) -> float:
        """What is allowed for."""
        if not self.reach.design.options.ripple:
            return 0.0
        if point.ripple is None:
            return self.reach.peak_to_peak.get(self.stated.quantity, 0.0) / 2
        return float(point.ripple[self.stated.side, self.row])

    def _room_at(self, points: Sequence[Point]) -> float:
        return self.stated.sign * (self.stated.value - self.center) - max(map(self.ripple_at, points))

    def _hold_at(self, points: Sequence[Point]) -> bool:
        room = self._room_at(points)
        return all(self._clears(point, room) for point in points)

    @property
    def _least_room(self) -> float:
        return self._room_at(self.reach.points) if self.reach.design.options.ripple else self.own_room

    @lazy
    def in_doubt(self) -> list[Point]:
        """The points at which the quick bound does not clear the limit."""
        room, sign = self._least_room, self.stated.sign
        if sign * (self.reach.outer[sign > 0][self.row] - self.center) <= room:
            return []
        return [point for point in self.reach.points if not self._distance(point.rough) <= room]

    @lazy
    def is_crossed_at_nominal(self) -> bool:
        return not self._clears(self.reach.nominal, self.own_room)

    @lazy
    def _holds_linearly(self) -> bool:
        if self.is_crossed_at_nominal:
            return False
        room = self._least_room if self.in_doubt else 0.0
        return all(self._clears(point, room) for point in self.in_doubt)

    @lazy
    def _points(self) -> list[Point]:
        """Those that its figures are taken from."""
        near = list(dict.fromkeys([self.reach.nominal, *self.reach.anchors]))
        broken = self.reach.always_at_corners or (not self._holds_linearly and self._hold_at(near))
        return self.reach.points if broken else near

    @lazy
    def ripple(self) -> float:
        """What is allowed for: that of the worst corner."""
        return max(map(self.ripple_at, self._points))

    @property
    def limit(self) -> Limit:
        return self.stated.less(self.ripple)

    @lazy
    def room(self) -> float:
        return self.stated.sign * (self.limit.value - self.center)

    @lazy
    def own_room(self) -> float:
        """As the nominal point alone would have it."""
        return self.stated.sign * (self.stated.value - self.center) - self.ripple_at(self.reach.nominal)

    @lazy
    def ellipsoid(self) -> float:
        """Of the nominal point alone, for any waveform."""
        if isinstance(bounds := self.reach.bounds, SolverError):
            return math.nan
        bound, axis = bounds[self.space], self.reach.spaces[self.space].index(self.row)
        return self.stated.sign * bound.center.item(axis) + math.sqrt(bound.psi.item(axis, axis))

    @property
    def own(self) -> float:
        """The exact set's, without the corners."""
        return max(self._distance(point.exact) for point in self.reach.anchors)

    @lazy
    def worst(self) -> Point:
        """The point that goes furthest."""
        best, *others = sorted(self._points, key=lambda point: -self._distance(point.rough))
        for point in others:
            if self._distance(point.rough) > self._distance(best.exact) < self._distance(point.exact):
                best = point
        return best

    @property
    def exact(self) -> float:
        """The linear models' worst case, corners included."""
        return self._distance(self.worst.exact)

    @property
    def error(self) -> float:
        return float(self.worst.error[self.row])

    def _clears(self, point: Point, room: float) -> bool:
        if self._distance(point.rough) <= room:
            return True
        if abs(excess := self._distance(point.exact) - room) >= point.error[self.row]:
            return excess <= 0
        if point is self.reach.nominal:
            return self.ellipsoid <= room
        with suppress(SolverError):  # it stands in where the exact set is too much work
            bound = point.response.ellipsoid([self.row], "auto") if math.isnan(point.error[self.row]) else None
            middle = self.stated.sign * (point.values[self.row] + bound.center[0] - self.center) if bound else math.nan
            return bound is not None and middle + bound.half_widths[0] <= room
        return False

    @lazy
    def replayed(self) -> large_signal.Replayed | None:
        """The worst input on the switched circuit, unless the linear model leaves no doubt either way."""
        if not self.reach.nominal.model.period:
            return None
        first = self.reach.distinct[self.stated, self.row]
        return large_signal.replayed(self) if first is self else first.replayed

    @lazy
    def waveform(self) -> tuple[Array, Array]:
        """The worst input, as times and deviations from nominal. It starts from its first value's steady state."""
        return large_signal.witness(self, self.worst)

    @property
    def searched(self) -> large_signal.Searched | None:
        """What stands in for the linear models where the circuit belies them. Two views of a signal share it."""
        return self.reach.searches.get((self.stated, self.row)) if self.reach.nominal.model.period else None

    @property
    def worst_input(self) -> tuple[Array, Array]:
        """As `waveform`, but the search's if there was one."""
        return self.searched.waveform if self.searched else self.waveform

    @property
    def furthest(self) -> float:
        """The search's, or else the worse of `unsearched` and `peak`: a mean to set against `room`."""
        return self.searched.judged if self.searched else max(self.unsearched, self.peak)

    @property
    def peak(self) -> float:
        """The furthest of all the runs at switch level, less the allowance for ripple. -inf if none was needed."""
        if self.searched:
            return self.searched.peak
        return max(self.replayed.peak, large_signal.furthest_run(self)) if self.replayed else -math.inf

    @property
    def unsearched(self) -> float:
        """The worse of the linear models and the replay."""
        return max((self.exact, *(self.replayed or ())))

    def value_at(self, distance: float) -> float:
        return self.center + self.stated.sign * distance

    @property
    def depth(self) -> float:
        """The room as a multiple of the excursion, by which limits are ranked."""
        return depth(self.room, abs(self.searched.judged if self.searched else self.exact))

    @lazy
    def proved(self) -> bool:
        """Whether the limit is shown to hold at every corner and in the replay, or else by the search."""
        if self.searched:
            return self.furthest <= self.room
        return self._holds_linearly and (self.replayed is None or self.furthest <= self.room)
