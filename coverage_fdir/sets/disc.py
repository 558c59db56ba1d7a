"""Exact plane geometry of the unit disc and half-planes, in plain floats because every fault sequence comes here.

An area is a sum of positive parts (a polygon and circular segments), so the smallest keeps its digits.
"""

from bisect import bisect, insort
from collections.abc import Iterable, Sequence
from math import acos, atan2, inf, pi, sin, sqrt, tau

from coverage_fdir.sets.cuts import ROUNDING, Cuts
from coverage_fdir.sets.shapes import FLAT
from coverage_fdir.sets.shares import ALL_INSIDE, ContentRatio, exact_ratio

# (nx, ny, depth): the points with nx x + ny y <= depth, for a unit normal.
HalfPlane = tuple[float, float, float]
# (angle of the normal, nx, ny, depth, x, y): a side of a convex polygon, and the corner at which it starts.
Edge = tuple[float, float, float, float, float, float]

# A square round every whitened set. Polygons run anticlockwise, sorted by angle.
_SQUARE: list[Edge] = [
    (-pi / 2, 0.0, -1.0, 1.5, -1.5, -1.5),
    (0.0, 1.0, 0.0, 1.5, 1.5, -1.5),
    (pi / 2, 0.0, 1.0, 1.5, 1.5, 1.5),
    (pi, -1.0, 0.0, 1.5, -1.5, 1.5),
]


def disc_ratio(limits: Iterable[HalfPlane], given: Iterable[HalfPlane]) -> ContentRatio:
    """The exact share of the unit disc, within `given`, that meets `limits`."""
    polygon = polygon_of(given)
    lost = 0.0
    for plane in limits:
        if piece := cut_off(polygon, plane):
            lost += _area_in_disc(piece)
    kept = _area_in_disc(polygon)
    return ALL_INSIDE if kept and not lost else exact_ratio(kept, lost)


def ellipse_ratio(correlation: float, limits: Sequence[float], given: Sequence[float]) -> ContentRatio | None:
    """The same for an ellipse cut across its axes; None if it is flat.

    The depths are in half-widths: the upper then the lower side, axis by axis.
    """
    if 1 - abs(correlation) <= FLAT**2 * (1 + abs(correlation)):
        return None
    # The Cholesky factor of the correlation matrix whitens the ellipse; its rows are the normals of the two axes.
    sine = sqrt((1 - correlation) * (1 + correlation))
    normals = (1.0, 0.0), (-1.0, 0.0), (correlation, sine), (-correlation, -sine)
    sides = list(zip(normals, limits, given, strict=True))
    return disc_ratio([(*n, new) for n, new, old in sides if new < old], [(*n, old) for n, _, old in sides if old < 1])


def half_planes(cuts: Cuts) -> list[HalfPlane]:
    """Deepest first, so that most of a nearly redundant family find nothing left to cut."""
    cuts = cuts[cuts.depths.argsort()]
    return list(zip(cuts.normals[:, 0].tolist(), cuts.normals[:, 1].tolist(), cuts.depths.tolist(), strict=True))


def polygon_of(planes: Iterable[HalfPlane]) -> list[Edge]:
    """What the half-planes leave of the square; an empty list if nothing."""
    polygon = _SQUARE.copy()
    for plane in planes:
        cut_off(polygon, plane)
    return polygon


def cut_off(polygon: list[Edge], plane: HalfPlane) -> list[Edge]:
    """Trim the polygon in place and return the piece removed, visiting only the corners of that piece."""
    n = len(polygon)
    if not n:
        return []
    nx, ny, depth = plane
    angle = atan2(ny, nx)
    # The furthest corner lies between the two sides whose normals bracket this one.
    first = last = bisect(polygon, (angle, inf)) % n
    edge = polygon[first]
    first_excess = last_excess = nx * edge[4] + ny * edge[5] - depth
    if first_excess <= ROUNDING:
        return []
    while True:
        before = polygon[first - 1]
        before_excess = nx * before[4] + ny * before[5] - depth
        if before_excess < -ROUNDING:
            break
        first, first_excess = first - 1, before_excess
        if last - first + 1 >= n:
            piece = polygon.copy()
            polygon.clear()
            return piece
    while True:
        after = polygon[(last + 1) % n]
        after_excess = nx * after[4] + ny * after[5] - depth
        if after_excess < -ROUNDING:
            break
        last, last_excess = last + 1, after_excess
    removed = [polygon[i % n] for i in range(first, last + 1)]
    enter = _crossing(before, before_excess, removed[0], first_excess)
    leave = _crossing(after, after_excess, removed[-1], last_excess)
    polygon[last % n] = removed[-1][:4] + leave
    for i in sorted([i % n for i in range(first, last)], reverse=True):
        del polygon[i]
    insort(polygon, (angle, nx, ny, depth, *enter), key=_angle)
    return [before[:4] + enter, *removed, (angle + pi, -nx, -ny, -depth, *leave)]


def _angle(edge: Edge) -> float:
    return edge[0]


def _crossing(kept: Edge, kept_excess: float, lost: Edge, lost_excess: float) -> tuple[float, float]:
    t = kept_excess / (kept_excess - lost_excess) if lost_excess > 0 else 1.0
    return kept[4] + t * (lost[4] - kept[4]), kept[5] + t * (lost[5] - kept[5])


def _area_in_disc(polygon: list[Edge]) -> float:
    if not polygon:
        return 0.0
    corners: list[tuple[float, float]] = []
    # The normal's angle and the half-angle of the chord, for each side that enters the disc and each that leaves.
    entries: list[tuple[float, float]] = []
    exits: list[tuple[float, float]] = []
    angle, nx, ny, depth, x, y = polygon[-1]
    inside = starts_inside = x * x + y * y < 1
    for edge in polygon:
        next_x, next_y = edge[4], edge[5]
        next_inside = next_x * next_x + next_y * next_y < 1
        if inside:
            corners.append((x, y))
        # Judging by the corners keeps entries and exits paired even when a corner lies on the circle.
        passes = not (inside or next_inside) and -1 < depth < 1 and nx * y - ny * x < 0 <= nx * next_y - ny * next_x
        if passes or inside != next_inside:
            if not -1 < depth < 1:
                depth = 1.0 if depth > 0 else -1.0
            half_chord, arc = sqrt((1 - depth) * (1 + depth)), (angle, acos(depth))
            if not inside:
                corners.append((depth * nx + half_chord * ny, depth * ny - half_chord * nx))
                entries.append(arc)
            if not next_inside:
                corners.append((depth * nx - half_chord * ny, depth * ny + half_chord * nx))
                exits.append(arc)
        angle, nx, ny, depth, x, y = edge
        inside = next_inside
    if not corners:
        return pi if all(edge[3] > 0 for edge in polygon) else 0.0
    x0, y0 = corners[0]
    twice = x = y = 0.0
    for next_x, next_y in corners:
        next_x, next_y = next_x - x0, next_y - y0
        twice += x * next_y - y * next_x
        x, y = next_x, next_y
    for i, entry in enumerate(entries):
        leaving = exits[i if starts_inside else i - 1]
        turn = tau if entry is leaving else (entry[0] - leaving[0]) % tau
        twice += _twice_segment(turn - entry[1] - leaving[1])
    return twice / 2 if twice > 0 else 0.0


def _twice_segment(arc: float) -> float:
    """arc - sin(arc), by its series where the two would cancel."""
    if arc > 0.1:
        return arc - sin(arc)
    s = arc * arc
    return arc * s / 6 * (1 - s / 20 * (1 - s / 42 * (1 - s / 72))) if arc > 0 else 0.0
