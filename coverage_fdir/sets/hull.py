"""A convex body between two polytopes: the hull of its support points, and the meet of its support planes.

Volumes are sampled along rays, each integrated exactly: a volume is the mean of (far^n - near^n) over directions.
"""

import math
from dataclasses import dataclass

import numpy as np

from coverage_fdir.arrays import Array
from coverage_fdir.errors import InputError, SolverError
from coverage_fdir.sets.cuts import ROUNDING, Cuts, sphere_points
from coverage_fdir.sets.frame import Frame
from coverage_fdir.sets.polygon import FILL, TOUCH
from coverage_fdir.sets.shares import (
    ALL_INSIDE,
    ALL_OUTSIDE,
    Content,
    ContentRatio,
    EmptyConditionError,
    bracketed_ratio,
)

# Dimension: (support points, rays). The facets of a hull multiply with dimension, so fewer points can be afforded.
_BUDGETS = {2: (400, 65536), 3: (1600, 32768), 4: (1200, 8192), 5: (600, 4096), 6: (240, 2048)}
MAX_DIMENSION = max(_BUDGETS)
_CAP_POINTS = 600
# A content rougher than this is measured again on polytopes of its own, if it has few enough convex pieces.
_ROUGH, _MOST_PIECES = 0.05, 12
# What the linear program for a piece's centre can resolve, as a share of the piece's height.
_RESOLUTION = 1e-6

Span = tuple[Array, Array]


@dataclass(frozen=True, eq=False)
class _Polytopes:
    inner: Cuts
    outer: Cuts


def hull_ratio(frame: Frame, limits: Cuts, given: Cuts, samples: int | None, seed: int, plain: bool) -> ContentRatio:
    """The share of a body, within `given`, that meets `limits`. `plain` keeps to rays from the centre.

    The error is the gap between the polytopes plus one standard error of the sampling.
    """
    n = len(frame.inverse)
    new, old = _cutting(frame, limits), _cutting(frame, given)
    if old is None:
        raise EmptyConditionError
    if new is not None:
        same = np.abs(new.normals[:, None] - old.normals[:_MOST_PIECES]).max(axis=2) <= ROUNDING
        new = new[~(same & (new.depths[:, None] >= old.depths[:_MOST_PIECES] - ROUNDING)).any(axis=1)]
    if (new is None or not len(new)) and (old.depths > 0).all():
        return ALL_OUTSIDE if new is None else ALL_INSIDE
    if n > MAX_DIMENSION:
        raise InputError(
            f"The share of a convex body is computed in up to {MAX_DIMENSION} dimensions, and this one has {n}. "
            "Use fewer outputs, or its bounding ellipsoid."
        )
    count, rng, origin = samples or _BUDGETS[n][1], np.random.default_rng([seed, 1]), np.zeros(n)
    rays, inner, outer = _central_rays(frame, count, seed)
    both = old if new is None else new & old
    (near, far), (enter, leave) = old.spans(origin, rays), both.spans(origin, rays)
    kept = _volume([(enter, leave)], inner, outer, n)
    lost = _volume([(near, np.minimum(enter, far)), (np.maximum(enter, leave), far)], inner, outer, n)
    if not (plain or kept.within(_ROUGH)) and (both.depths < 0.5).any():
        kept = _better(kept, _piece(frame, both, count, rng))
    if new is None or not len(new):
        if not kept.value:
            raise EmptyConditionError
        return ALL_OUTSIDE if new is None else ALL_INSIDE
    if not (plain or lost.within(_ROUGH)) and len(new) <= _MOST_PIECES:
        pieces = [_piece(frame, piece, count, rng) for piece in new.pieces_beyond(old)]
        lost = _better(lost, Content(sum(piece.value for piece in pieces), sum(piece.error for piece in pieces)))
    return bracketed_ratio(kept, lost)


def _better(a: Content, b: Content) -> Content:
    return a if a.error < b.error else b


def _cutting(frame: Frame, cuts: Cuts) -> Cuts | None:
    """The cuts that reach the body, deepest first; None if one of them leaves nothing."""
    cuts = cuts[cuts.depths < np.abs(cuts.normals).sum(axis=1)]
    support = (frame.extreme(cuts.normals) * cuts.normals).sum(axis=1) - TOUCH
    if (cuts.depths <= -support).any():
        return None
    order = (cuts.depths / support).argsort()
    return cuts[order[(cuts.depths < support)[order]]]


def _central_rays(frame: Frame, count: int, seed: int) -> tuple[Array, Span, Span]:
    """Rays from the centre, and their spans within the two polytopes, kept on the body."""
    cache, n = frame.body._cache, len(frame.inverse)
    if "polytopes" not in cache:
        cache["polytopes"] = _polytopes(frame, None)
    if cache.get("rays for") != (count, seed):
        half = sphere_points(np.random.default_rng(seed), (count + 1) // 2, n)
        polytopes = cache["polytopes"]
        spans = [np.tile(cuts.spans(np.zeros(n), half), 2) for cuts in (polytopes.inner, polytopes.outer)]
        cache["rays"], cache["rays for"] = (np.vstack([half, -half]), *map(tuple, spans)), (count, seed)
    return cache["rays"]


def _volume(spans: list[Span], inner: Span, outer: Span, n: int, scale: float = 1.0) -> Content:
    """The body's volume over disjoint spans of the rays, in unit balls. Ray i + count/2 is the opposite of ray i."""

    def weights(body: Span) -> Array:
        total = np.zeros(len(body[0]))
        for near, far in spans:
            high = np.minimum(far, body[1])
            total += high**n - np.minimum(np.maximum(near, body[0]), high) ** n
        return scale * total.reshape(2, -1).mean(axis=0)

    least, most = weights(inner), weights(outer)
    if not most.any():
        return Content(0.0, scale * float((outer[1] ** n).mean()) / len(most))
    middle = least + FILL * (most - least)
    # One ray's worth is added, since a few hits say little about the spread.
    noise = math.sqrt(middle.var() / len(middle) + (most.max() / len(middle)) ** 2)
    return Content(float(middle.mean()), FILL * abs(float((most - least).mean())) + noise)


def _polytopes(frame: Frame, focus: Cuts | None) -> _Polytopes:
    """Ask for the support along the largest facets of the hull so far; with a `focus`, those that meet that cut."""
    from scipy.spatial import ConvexHull, QhullError

    n = len(frame.inverse)
    budget = _BUDGETS[n][0] if focus is None else min(_BUDGETS[n][0], _CAP_POINTS)
    directions = np.vstack([np.eye(n), sphere_points(np.random.default_rng(0), n, n)])
    directions = np.vstack([directions, -directions])
    if focus is not None:
        directions = np.vstack([directions, _rim(frame, focus)])
    points = frame.extreme(directions)
    while True:
        try:
            # Joggling breaks the ties of flat sides, which Qhull would otherwise merge slowly or not at all.
            hull = ConvexHull(points[np.unique(points.round(11), axis=0, return_index=True)[1]], qhull_options="QJ")
        except QhullError as error:
            raise SolverError(f"The support points have no hull: {str(error).splitlines()[0]}") from None
        facets, corners = Cuts(hull.equations[:, :-1], -hull.equations[:, -1]), hull.points[hull.simplices]
        sizes = np.abs(np.linalg.det(corners))
        if focus is not None:
            heights = focus.depths[0] - corners @ focus.normals[0]
            top = np.maximum(heights.max(axis=1, keepdims=True), 0)
            sizes *= (top / np.maximum(top - np.minimum(heights, 0), ROUNDING)).prod(axis=1)
        order = np.argsort(-sizes)[: np.count_nonzero(sizes > 1e-9 * sizes.max())]
        wanted = min(budget - len(points), len(points) // 2) // (2 if focus is None else 1)
        fresh = _unasked(facets.normals[order], directions, wanted, symmetric=focus is None)
        if not len(fresh):
            return _Polytopes(facets, Cuts(directions, (directions * points).sum(axis=1)))
        found = frame.extreme(fresh)
        if focus is None:
            fresh, found = np.vstack([fresh, -fresh]), np.vstack([found, -found])
        directions, points = np.vstack([directions, fresh]), np.vstack([points, found])


def _rim(frame: Frame, cap: Cuts) -> Array:
    """The direction of a cap's tip, and those tilted from it far enough that their points leave the cap."""
    tip = -cap.normals
    across = np.linalg.svd(tip)[2][1:]
    across = np.vstack([across, -across])
    tilts = 2.0 ** np.arange(-16, 2)
    ladders = (tip + tilts[:, None] * across[:, None]) / np.hypot(1, tilts)[:, None]
    within = cap.hold(frame.extreme(ladders.reshape(-1, tip.size))).reshape(len(across), -1)
    # One rung more makes the rim enclose the whole cap, at a cost in points that the highest dimension cannot bear.
    rungs = np.minimum(within.sum(axis=1) + (tip.size < MAX_DIMENSION), len(tilts) - 1)
    return np.vstack([tip, ladders[np.arange(len(across)), rungs]])


def _unasked(normals: Array, asked: Array, wanted: int, symmetric: bool) -> Array:
    """The first `wanted` normals that repeat neither one already asked nor each other."""
    seen = {row.tobytes() for row in asked.round(6) + 0.0}
    rows: list[int] = []
    for i, key in enumerate(normals.round(6) + 0.0):
        if len(rows) >= wanted:
            break
        if key.tobytes() not in seen:
            rows.append(i)
            seen.update([key.tobytes(), (0.0 - key).tobytes()][: 1 + symmetric])
    return normals[rows]


def _piece(frame: Frame, cuts: Cuts, count: int, rng: np.random.Generator) -> Content:
    """The body's volume within `cuts`, from polytopes and rays that are both fitted to that piece."""
    from scipy.optimize import linprog

    n = len(frame.inverse)
    cuts = cuts[cuts.depths.argsort()]
    tips = frame.extreme(-cuts.normals[:_MOST_PIECES])
    heights = cuts.depths[:_MOST_PIECES] - (tips * cuts.normals[:_MOST_PIECES]).sum(axis=1)
    i = int(heights.argmin())
    polytopes = _polytopes(frame, cuts[i : i + 1])
    walls = cuts & polytopes.outer
    # The centre of the largest ball in the piece, sought in units of the piece's height.
    slack = (walls.depths - walls.normals @ tips[i]) / heights[i]
    ball = linprog(-np.eye(n + 1)[n], np.column_stack([walls.normals, np.ones(len(walls))]), slack, bounds=(None, None))
    if ball.success and ball.x[n] < -_RESOLUTION:
        return Content(0.0)
    if not ball.success or ball.x[n] < _RESOLUTION:
        # Too thin to find: no more than a slab across the box that holds the body.
        return Content(0.0, 2**n * float(heights[i]) * (_RESOLUTION if ball.success else 1.0))
    origin, shape = tips[i] + heights[i] * ball.x[:n], np.eye(n)
    for _ in range(12):
        rays = sphere_points(rng, 256, n) @ shape
        ends = origin + rays * walls.spans(origin, rays)[1][:, None]
        origin = ends.mean(axis=0)
        shape = np.linalg.qr(ends - origin).R / math.sqrt(len(ends))
    half = sphere_points(rng, max(count // 4, 1), n) @ shape
    rays = np.vstack([half, -half])
    inner, outer = polytopes.inner.spans(origin, rays), walls.spans(origin, rays)
    return _volume([outer], inner, outer, n, abs(float(np.linalg.det(shape))))
