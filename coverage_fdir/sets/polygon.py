"""A plane convex body between two polygons: the inner joins its support points, the outer its support lines."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from coverage_fdir.arrays import Array
from coverage_fdir.errors import InputError
from coverage_fdir.sets.cuts import Cuts
from coverage_fdir.sets.disc import Edge, cut_off, half_planes, polygon_of
from coverage_fdir.sets.frame import Frame, frame_of
from coverage_fdir.sets.shapes import ConvexBody, Ellipsoid
from coverage_fdir.sets.shares import Content, ContentRatio, EmptyConditionError, bracketed_ratio

# The gap between the cached polygons, as a share of their area.
_BASE_GAP = 3e-5
# The relative error sought in each area; a tiny one is held back by the accuracy of the support points anyway.
_TOLERANCE, _TINY_TOLERANCE, _TINY_AREA = 8e-5, 3e-3, 1e-5
_MOST_ROUNDS, _MOST_DIRECTIONS = 14, 4000
# A smooth arc holds two thirds of the triangle between its chord and its tangents.
FILL = 2 / 3
# A limit this near a support, in whitened units, touches the body and does not cut it.
TOUCH = 1e-13
_HALF_TURN = round(np.pi, 12)


@dataclass(frozen=True, eq=False)
class Sandwich:
    """Support points for normals at ascending angles in [0, pi); the other half follows by symmetry."""

    frame: Frame
    angles: Array
    points: Array

    @cached_property
    def triangles(self) -> Array:
        """The gaps, (2 k, 3, 2): a support point, where its support line meets the next, and the next point."""
        start, end = self.points, np.vstack([self.points[1:], -self.points[:1]])
        following = self.angles + self.turns
        rise = ((end - start) * _unit(following)).sum(axis=1)
        # The clip matters only where rounding in the points has upset their order.
        run = np.clip(rise / np.sin(self.turns), 0, np.linalg.norm(end - start, axis=1))
        half = np.stack([start, start + run[:, None] * _unit(self.angles + np.pi / 2), end], axis=1)
        return np.concatenate([half, -half])

    @cached_property
    def turns(self) -> Array:
        return np.concatenate((self.angles[1:], self.angles[:1] + np.pi)) - self.angles

    @cached_property
    def gaps(self) -> Array:
        u, v = (self.triangles[:, i] - self.triangles[:, 0] for i in (1, 2))
        return np.maximum(u[:, 0] * v[:, 1] - u[:, 1] * v[:, 0], 0) / 2

    @cached_property
    def polygons(self) -> Any:
        """The inner and the outer Shapely polygon."""
        import shapely

        corners = self.triangles[:, 0], self.triangles[:, :2].reshape(-1, 2)
        return shapely.convex_hull([shapely.linestrings(points) for points in corners])

    @property
    def inner_area(self) -> float:
        (x, y), (next_x, next_y) = self.triangles[:, 0].T, self.triangles[:, 2].T
        return float(x @ next_y - y @ next_x) / 2

    def adding(self, angles: Array, known: dict[float, Array] | None = None) -> "Sandwich":
        """This with more normals. `known` remembers their points by angle, and saves looking for them again."""
        listed = sorted(set(((angles % np.pi).round(12) % _HALF_TURN).tolist()).difference(self.angles.tolist()))
        if not listed:
            return self
        if known is None:
            points = self.frame.extreme(_unit(np.array(listed)))
        else:
            if missing := [angle for angle in listed if angle not in known]:
                known.update(zip(missing, self.frame.extreme(_unit(np.array(missing))), strict=True))
            points = np.array([known[angle] for angle in listed])
        merged = np.concatenate([self.angles, listed])
        order = merged.argsort()
        return Sandwich(self.frame, merged[order], np.concatenate([self.points, points])[order])

    def splits(self, gaps: Array, allowed: float) -> Array:
        """The angles that should bring the sum of `gaps` within `allowed`: a gap in k parts shrinks by k^2."""
        roots = np.cbrt(gaps)
        parts = roots * np.sqrt(roots.sum() / (0.7 * allowed))
        rows = np.flatnonzero((parts > 1.1) | ((gaps > 0) & (gaps == gaps.max())))
        low, turn = self.angles[rows % len(self.angles)], self.turns[rows % len(self.angles)]
        chord = np.diff(self.triangles[rows % len(self.angles), ::2], axis=1)[:, 0]
        # Splitting at the chord's own normal finds a flat side at once.
        middle = np.arctan2(-(chord * _unit(low)).sum(axis=1), (chord * _unit(low + np.pi / 2)).sum(axis=1))
        middle = np.clip(middle, 0, turn)
        each_side = np.clip(np.round(parts[rows] / 2), 1, 4)
        steps = np.arange(1, 5)[:, None] / each_side
        before, after = low + middle * steps, low + middle + (turn - middle) * steps
        return np.concatenate([before[steps <= 1], after[steps < 1]])


def polygon_ratio(frame: Frame, limits: Cuts, given: Cuts) -> ContentRatio:
    """The share of a plane body, within `given`, that meets `limits`, with the error that the two polygons bracket."""
    import shapely

    sandwich, known = _base(frame), frame.body._cache.setdefault("points by angle", {})
    # A cut that passes between the polygons is settled by the support along its own normal.
    both = limits & given
    reach = np.abs(both.depths)
    unsure = (reach >= _support(sandwich, both, 0)) & (reach < _support(sandwich, both, 1) + TOUCH)
    sandwich = sandwich.adding(np.arctan2(both.normals[unsure, 1], both.normals[unsure, 0]), known)
    support = _support(sandwich, both, 0) - TOUCH
    both = Cuts(both.normals, np.where(both.depths <= -support, -3.0, both.depths))
    cutting, is_limit = both.depths < support, np.arange(len(both)) < len(limits)
    region = polygon_of(half_planes(both[cutting & ~is_limit]))
    condition = _shape(region)
    new = [plane for plane in half_planes(both[cutting & is_limit]) if cut_off(region, plane)]
    allowed = _shape(polygon_of(new) if region else [])

    for _ in range(_MOST_ROUNDS):
        within = sandwich.polygons
        if (cutting & ~is_limit).any():
            within = shapely.intersection(within, condition)
        if not within[1].area:
            raise EmptyConditionError
        parts = shapely.intersection(within, allowed), shapely.difference(within, allowed)
        contents = [_between(*shapely.area(part).tolist()) for part in parts]
        if not all(content.value for content in contents) and within[0].area:
            break
        angles = [_splits_for(sandwich, part[1], content) for part, content in zip(parts, contents, strict=True)]
        if (
            len(sandwich.angles) > _MOST_DIRECTIONS
            or (finer := sandwich.adding(np.concatenate(angles), known)) is sandwich
        ):
            break
        sandwich = finer
    return bracketed_ratio(*contents)


def outline(body: Ellipsoid | ConvexBody) -> Array:
    """Points (m, 2) round the boundary of a two-dimensional set, anticlockwise, with the first repeated last.

    A flat set gives its line segment, or its point.
    """
    if len(body.center) != 2:
        raise InputError(f"The set has {len(body.center)} dimensions. Take two of them to draw an outline.")
    root = body.root if isinstance(body, Ellipsoid) else frame_of(body).root
    if root.shape[1] < 2:
        points = np.array([[1.0], [-1.0]])[:, : root.shape[1]]
    else:
        circle = _unit(np.linspace(0, 2 * np.pi, 360, endpoint=False))
        points = circle if isinstance(body, Ellipsoid) else _base(frame_of(body)).triangles[:, 0]
        points = points[:: int(np.linalg.slogdet(root)[0])]
    return body.center + np.vstack([points, points[:1]]) @ root.T


def _base(frame: Frame) -> Sandwich:
    cache = frame.body._cache
    if "polygon" not in cache:
        sandwich = Sandwich(frame, np.zeros(0), np.zeros((0, 2))).adding(np.arange(48) * np.pi / 48)
        for _ in range(_MOST_ROUNDS):
            allowed = _BASE_GAP * sandwich.inner_area
            if sandwich.gaps.sum() <= allowed or len(sandwich.angles) > _MOST_DIRECTIONS:
                break
            sandwich = sandwich.adding(sandwich.splits(sandwich.gaps, allowed))
        cache["polygon"] = sandwich
    return cache["polygon"]


def _splits_for(sandwich: Sandwich, region: Any, content: Content) -> Array:
    """More angles for the gaps that touch a region, if its area is not yet known well enough."""
    import shapely

    tolerance = _TOLERANCE if content.value > _TINY_AREA else _TINY_TOLERANCE
    if content.within(tolerance):
        return np.zeros(0)
    shapely.prepare(region)
    touching = shapely.intersects(region, shapely.polygons(sandwich.triangles))
    gaps = touching * np.minimum(sandwich.gaps, content.error / FILL)
    return sandwich.splits(gaps, tolerance * content.value / FILL)


def _shape(polygon: list[Edge]) -> Any:
    """A Shapely polygon, taken as a hull so that rounding among crowded corners cannot make it cross itself."""
    import shapely

    return shapely.linestrings([edge[4:] for edge in polygon]).convex_hull if polygon else shapely.Polygon()


def _between(inner: float, outer: float) -> Content:
    return Content(inner + FILL * (outer - inner), FILL * abs(outer - inner))


def _support(sandwich: Sandwich, cuts: Cuts, corner: int) -> Array:
    """The support along each cut of the support points (corner 0), or of the outer polygon's corners (1)."""
    angles = np.arctan2(cuts.normals[:, 1], cuts.normals[:, 0]) % np.pi
    rows = np.searchsorted(sandwich.angles, angles)[:, None] + np.array([-1, 0])
    corners = sandwich.triangles[rows, corner]
    return np.abs((corners * cuts.normals[:, None]).sum(axis=2)).max(axis=1)


def _unit(angles: Array) -> Array:
    return np.array((np.cos(angles), np.sin(angles))).T
