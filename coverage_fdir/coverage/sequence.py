"""Steady coverage, given what the earlier faults of a sequence have already cut away.

Each limit has a depth d = (limit - centre) / half-width. A sequence carries each limit's smallest depth so far, and

    c = content(set cut at min(carried, new depths)) / content(set cut at the carried depths)

With nothing carried, this is eq. 8 of Domínguez-García and Krein, "Integrating Reliability into the Design of
Fault-Tolerant Power Electronics Systems".
"""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from operator import attrgetter
from typing import NamedTuple

from coverage_fdir.lazy import lazy
from coverage_fdir.sets import Box, ConvexBody, Ellipsoid, EmptyConditionError, content_ratio
from coverage_fdir.sets.disc import ellipse_ratio
from coverage_fdir.sets.fit import measurable

Depths = tuple[float, ...]
"""One for each limit. At 1 or more the limit cuts nothing, and at -1 or less it leaves nothing."""

_SAME_DEPTH = 1e-9


class Survival(NamedTuple):
    """The shares that survive and that fail, each to relative accuracy, with their absolute error."""

    inside: float
    outside: float
    error: float = 0.0
    cause: str = ""
    examined: bool = True
    """False if the loss is counted only because the model cannot tell."""

    def then(self, other: "Survival") -> "Survival":
        """Surviving both of two independent stages. The cause is that of the greater loss."""
        later = self.inside * other.outside
        worse = self if self.outside >= later else other
        return Survival(self.inside * other.inside, self.outside + later, self.error + other.error, *worse[3:])


SAFE = Survival(1.0, 0.0)


def lost(cause: str, examined: bool = True) -> Survival:
    return Survival(0.0, 1.0, 0.0, cause, examined)


class Cut(NamedTuple):
    """Limit number `limit`, which keeps `sign` times coordinate `axis` within `depth` half-widths of the centre."""

    limit: int
    name: str
    axis: int
    sign: int
    depth: float


def depth(room: float, half_width: float) -> float:
    """`room`, from the centre to a limit, in half-widths. Infinite, of either sign, where the set has no width."""
    return room / half_width if half_width else math.inf if room >= 0 else -math.inf


@dataclass(frozen=True, eq=False)
class View:
    """A reachable set in one space of outputs, and the limits on it."""

    make_body: Callable[[], Ellipsoid | ConvexBody]
    """Called only if a limit cuts the set, or it is drawn."""
    half_widths: Sequence[float]
    cuts: tuple[Cut, ...]
    correlation: float | None = None
    """Between the two axes, if the set is an ellipse. Its shares then need no body."""

    @lazy
    def body(self) -> Ellipsoid | ConvexBody:
        return self.make_body()

    @lazy
    def measurable(self) -> Ellipsoid | ConvexBody:
        return measurable(self.body)

    @property
    def is_fitted(self) -> bool:
        """Whether an ellipsoid is measured in its place."""
        return self.correlation is None and self.measurable is not self.body

    def survival(self, carried: Depths) -> Survival:
        """Raises `EmptyConditionError` where the carried depths leave nothing of the set."""
        earlier, deeper = [], []
        for cut in self.cuts:
            if (before := carried[cut.limit]) < 1:
                earlier.append(Cut(*cut[:-1], before))
            if cut.depth < before - _SAME_DEPTH:  # meeting the same set twice must not cut it by a rounding error
                deeper.append(cut)
        if earlier and _leave_nothing(earlier):
            raise EmptyConditionError
        if not deeper:
            return SAFE
        worst = min(deeper, key=attrgetter("depth"))
        if _leave_nothing(deeper):
            return lost(worst.name)
        share = None if self.correlation is None else ellipse_ratio(self.correlation, _sides(deeper), _sides(earlier))
        if share is None:
            share = content_ratio(self.measurable, self._box(deeper), self._box(earlier) if earlier else None)
        return Survival(share.inside, share.outside, share.error, worst.name)

    def _box(self, cuts: Sequence[Cut]) -> Box:
        sides = {-1: [-math.inf] * len(self.half_widths), 1: [math.inf] * len(self.half_widths)}
        for cut in cuts:
            if width := self.half_widths[cut.axis]:
                sides[cut.sign][cut.axis] = self.body.center[cut.axis] + cut.sign * cut.depth * width
        return Box(sides[-1], sides[1])


def _sides(cuts: Sequence[Cut]) -> list[float]:
    """The depths of an ellipse's sides: upper then lower, axis by axis."""
    sides = [1.0] * 4
    for cut in cuts:
        sides[2 * cut.axis + (cut.sign < 0)] = cut.depth
    return sides


def _leave_nothing(cuts: Sequence[Cut]) -> bool:
    """Whether some axis has no room between its two sides."""
    room: dict[int, float] = {}
    for cut in cuts:
        room[cut.axis] = room.get(cut.axis, 2.0) - (1 - cut.depth)
    return min(room.values(), default=2.0) <= 0


def carry(carried: Depths, views: Sequence[View]) -> Depths:
    """The depths after a configuration with these views."""
    depths = list(carried)
    for view in views:
        for cut in view.cuts:
            depths[cut.limit] = min(depths[cut.limit], cut.depth)
    return tuple(depths)
