"""Shares of the unit ball in any dimension: closed forms where they exist, and otherwise sampling inside the caps."""

import math

import numpy as np

from coverage_fdir.arrays import Array
from coverage_fdir.sets.ball_region import Sampling, nearest_point, region_share
from coverage_fdir.sets.cuts import ROUNDING, Cuts, sphere_points
from coverage_fdir.sets.shares import (
    ALL_INSIDE,
    ALL_OUTSIDE,
    Content,
    ContentRatio,
    EmptyConditionError,
    exact_ratio,
    sampled_ratio,
)

# Up to this many cuts are compared in pairs, or taken piece by piece.
_FEW = 48
# A cap estimate rougher than this has mostly missed `given`, and is tried another way.
_ROUGH = 0.01


def interval_ratio(limits: Cuts, given: Cuts, n: int = 1) -> ContentRatio:
    """The exact ratio in the n-ball when every cut is square to one axis, along which the normals are +-1."""

    def ends(cuts: Cuts) -> tuple[float, float]:
        up = cuts.normals[:, 0] > 0
        return -float(cuts.depths[~up].min(initial=1.0)), float(cuts.depths[up].min(initial=1.0))

    (a, b), (c, d) = ends(given), ends(limits & given)
    if b - a <= ROUNDING:
        raise EmptyConditionError
    if d - c <= ROUNDING:
        return ALL_OUTSIDE
    lower, upper = np.array([a, c, d]), np.array([c, d, b])
    below, kept, above = ((upper - lower > ROUNDING) * slab_share(lower, upper, n)).tolist()
    return exact_ratio(kept, below + above)


def ball_ratio(limits: Cuts, given: Cuts, sampling: Sampling) -> ContentRatio:
    """The share of the unit ball, within `given`, that meets `limits`. Every depth lies in (-1, 1)."""
    n = limits.normals.shape[1]
    given = _uncovered(given, given[:0])
    limits = _uncovered(limits, given)
    if nearest_point(given) is None:
        raise EmptyConditionError
    if not len(limits):
        return ALL_INSIDE
    both = limits & given
    axis = both.normals[:1]
    along = both.normals @ axis.T
    if np.abs(both.normals - along * axis).max() <= ROUNDING:
        on_axis = Cuts(along, both.depths)
        return interval_ratio(on_axis[: len(limits)], on_axis[len(limits) :], n)
    if nearest_point(both) is None:
        return ALL_OUTSIDE
    if not len(given):
        kept, lost = _kept_and_lost(limits, sampling)
        return ContentRatio(kept.value, lost.value, lost.error, "estimate" if lost.error else "exact")
    lost = _lost(limits, given, sampling)
    if lost == (0, 0):
        return ALL_INSIDE
    whole = _kept_and_lost(given, sampling)[0]
    if lost.value >= whole.value / 2:
        return sampled_ratio(_kept_and_lost(_uncovered(both, both[:0]), sampling)[0], lost)
    outside = lost.value / whole.value
    error = math.hypot(lost.error, outside * whole.error) / whole.value
    return ContentRatio(1 - outside, outside, min(error, 1.0), "estimate" if error else "exact")


def plain_ratio(limits: Cuts, given: Cuts, samples: int, rng: np.random.Generator) -> ContentRatio:
    """Count uniform points of the ball: a cross-check that shares nothing with the other methods."""
    n = limits.normals.shape[1]
    kept = total = 0
    for start in range(0, samples, 1 << 16):
        count = min(samples - start, 1 << 16)
        points = sphere_points(rng, count, n) * rng.random((count, 1)) ** (1 / n)
        within = given.hold(points)
        total += int(within.sum())
        kept += int((within & limits.hold(points)).sum())
    if not total:
        raise EmptyConditionError(f"None of {samples} samples fell within `given`. Widen it, or raise `samples`.")
    # Laplace's rule keeps the error above zero when every point falls on one side.
    p = (kept + 1) / (total + 2)
    return ContentRatio(kept / total, (total - kept) / total, math.sqrt(p * (1 - p) / total), "estimate")


def cap_share(depths: Array, n: int) -> Array:
    """The share of the n-ball beyond each depth: I(1 - d^2; (n + 1)/2, 1/2) / 2 for d >= 0."""
    from scipy.special import betainc

    # The same function, in the symmetric form that holds for either sign and keeps its digits near d = 0.
    return betainc((n + 1) / 2, (n + 1) / 2, (1 - depths) / 2)


def slab_share(lower: Array, upper: Array, n: int) -> Array:
    """The share of the n-ball between two parallel planes."""
    if n == 1:
        return (upper - lower) / 2
    mirror = lower + upper < 0
    lower, upper = np.where(mirror, -upper, lower), np.where(mirror, -lower, upper)
    near = cap_share(lower, n)
    share = near - cap_share(upper, n)
    # Where the two caps nearly cancel, the density is nearly constant and two Gauss points give every digit.
    middle, half = (lower + upper) / 2, (upper - lower) / 2
    t = middle + np.array([[-1.0], [1.0]]) * half / math.sqrt(3)
    peak = math.exp(math.lgamma(n / 2 + 1) - math.lgamma((n + 1) / 2)) / math.sqrt(math.pi)
    thin = half * peak * (((1 - t) * (1 + t)) ** ((n - 1) / 2)).sum(axis=0)
    return np.where(share < 1e-3 * near, thin, share)


def _angles(a: Cuts, b: Cuts) -> Array:
    """The angle between each normal of a and each of b, accurate when they are nearly parallel."""
    cosines = a.normals @ b.normals.T
    angles = np.arccos(np.clip(cosines, -1, 1))
    i, j = np.nonzero(cosines > 1 - 1e-10)
    chords = np.linalg.norm(a.normals[i] - b.normals[j], axis=1)
    angles[i, j] = np.where(chords > ROUNDING, chords, 0.0)
    return angles


def _uncovered(cuts: Cuts, given: Cuts) -> Cuts:
    """The cuts, deepest first, without those whose cap lies within a cap of `given` or of the deepest few."""
    cuts = cuts[cuts.depths.argsort(kind="stable")]
    deepest = cuts[:_FEW]
    covers = deepest & given[:_FEW]
    reach = np.arccos(np.minimum(cuts.depths + ROUNDING, 1))[:, None] + _angles(cuts, covers)
    covered = reach <= np.arccos(covers.depths)
    covered[:, : len(deepest)] &= np.arange(len(cuts))[:, None] > np.arange(len(deepest))
    return cuts[np.flatnonzero(~covered.any(axis=1))]


def _apart(a: Cuts, b: Cuts) -> Array:
    """1 where a cap of a and a cap of b do not overlap, else 0."""
    return (_angles(a, b) >= np.arccos(a.depths)[:, None] + np.arccos(b.depths)).astype(float)


def _kept_and_lost(cuts: Cuts, sampling: Sampling) -> tuple[Content, Content]:
    """The shares of the whole ball inside and outside the cuts: the smaller is computed, and the other is the rest."""
    lost = _in_caps(cuts, cuts[:0], sampling, only_exact=cuts.depths.min() < 0)
    if lost is not None and lost.value < (0.5 if lost.error else 1 - 1e-6):
        return Content(1 - lost.value, lost.error), lost
    kept = region_share(cuts, sampling)
    return kept, Content(1 - kept.value, kept.error)


def _lost(limits: Cuts, given: Cuts, sampling: Sampling) -> Content:
    """The share of the whole ball that meets `given` and misses `limits`."""
    if len(limits) <= _FEW:
        reached = [nearest_point(next(limits[i : i + 1].pieces_beyond(given))) is not None for i in range(len(limits))]
        limits = limits[np.array(reached)]
        if not len(limits):
            return Content(0.0)
    lost = _in_caps(limits, given, sampling)
    if lost is not None and lost.within(_ROUGH):
        return lost
    if len(limits) <= _FEW:
        pieces = [region_share(piece, sampling) for piece in limits.pieces_beyond(given)]
        other = Content(sum(piece.value for piece in pieces), math.hypot(*(piece.error for piece in pieces)))
    else:
        other = region_share(given, sampling, beyond=limits)
    return lost if lost is not None and lost.error < other.error else other


def _in_caps(limits: Cuts, given: Cuts, sampling: Sampling, only_exact: bool = False) -> Content | None:
    """The share of the ball that is within `given` and in at least one cap of `limits`.

    Where caps overlap: pick a cap, draw a point in it, and weight the point by the inverse of the density with
    which all the caps together would have drawn it. None if that is needed and `only_exact` forbids it.
    """
    from scipy.special import betaincinv

    n, m, rng = limits.normals.shape[1], len(limits), sampling.rng
    # A parallel cut in `given` shortens a cap to a slab.
    parallel = _angles(limits, given[:_FEW]) == 0
    ends = np.where(parallel, given.depths[:_FEW], 1.0).min(axis=1, initial=1.0)
    shares = slab_share(limits.depths, ends, n)
    few = max(m, len(given)) <= _FEW
    if few and (_apart(limits, limits) + np.eye(m)).all() and (_apart(limits, given) + parallel).all():
        return Content(float(shares.sum()))
    if only_exact:
        return None
    if not shares.any():
        return Content(0.0)
    tails = cap_share(ends, n)
    odds = shares / _crowding(limits, ends)
    chances = odds / odds.sum()
    densities = np.divide(chances, shares, out=np.zeros(m), where=shares > 0)

    def draw(count: int) -> Array:
        caps = rng.choice(m, count, p=chances)
        beyond = np.minimum(tails[caps] + shares[caps] * rng.random(count), 1.0)
        t = np.clip(1 - 2 * betaincinv((n + 1) / 2, (n + 1) / 2, beyond), limits.depths[caps], ends[caps])[:, None]
        axes, across = limits.normals[caps], rng.standard_normal((count, n))
        across -= axes * (across * axes).sum(axis=1, keepdims=True)
        radii = np.sqrt((1 - t) * (1 + t)) * rng.random((count, 1)) ** (1 / (n - 1))
        points = t * axes + across * (radii / np.linalg.norm(across, axis=1, keepdims=True))
        density = np.empty(count)
        for rows in limits.blocks(count):
            table = points[rows] @ limits.normals.T
            np.greater(table, limits.depths, out=table)
            table[np.arange(len(table)), caps[rows]] = 1.0
            density[rows] = table @ densities
        return given.hold(points) / density

    return sampling.mean(draw, len(limits) + len(given), float(shares.sum()), _ROUGH if len(given) else math.inf)


def _crowding(limits: Cuts, ends: Array) -> Array:
    """About how many caps hold a typical point of each, so that a dense family does not take every sample."""
    n, stride = limits.normals.shape[1], 1 + len(limits) // 128
    typical = limits.normals * (limits.depths + (ends - limits.depths) / (n / 2 + 1))[:, None]
    held = typical @ limits.normals[::stride].T > limits.depths[::stride]
    np.fill_diagonal(held[::stride], False)
    return 1.0 + stride * held.sum(axis=1)
