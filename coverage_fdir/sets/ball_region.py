"""The share of the unit ball within a polytope, to relative accuracy however small it is.

Coordinates are drawn one at a time, each within the range that the cuts and the earlier ones leave it, after
Genz, "Numerical computation of multivariate normal probabilities". The place within each range follows a beta law
fitted on pilot samples. Balls, boxes and simplices have exactly such laws, so the weights vary little.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from coverage_fdir.arrays import Array
from coverage_fdir.sets.cuts import ROUNDING, Cuts, sphere_points
from coverage_fdir.sets.shares import Content

# Without a stated number of samples: the relative standard error aimed at, and the most points and
# point-against-cut tests spent on it.
_TARGET = 0.005
_MOST_POINTS = 1 << 17
_MOST_TESTS = 1 << 24
_BATCH = 4096
_PILOT_ROUNDS, _PILOT_POINTS = 4, 512
# The part of a unit normal left outside the axes chosen so far, below which it needs no axis of its own.
_SPANNED = 1e-13


@dataclass(frozen=True)
class Sampling:
    """A source of random numbers, and how many points to use; None means as many as the target needs."""

    rng: np.random.Generator
    samples: int | None

    def mean(self, draw: Callable[[int], Array], cuts: int, ceiling: float, useful: float = math.inf) -> Content:
        """The mean of the weights that `draw` gives, with its standard error.

        If all are zero, the error is one sample's worth of `ceiling`, the content of the region drawn from.
        Sampling is given up once the relative error plainly cannot come down to `useful`.
        """
        most = self.samples or min(_MOST_POINTS, max(_MOST_TESTS // max(cuts, 1), _BATCH))
        count, unit, total, squares, error = 0, 0.0, 0.0, 0.0, 0.0
        while count < most:
            weights = draw(min(_BATCH, most - count))
            count += len(weights)
            # Sums are kept in units of an early weight, so that their squares cannot underflow.
            unit = unit or float(weights.max())
            if unit:
                total += float(weights.sum()) / unit
                squares += float(np.square(weights / unit).sum())
                # One sample's worth is added for whatever is too rare to have been drawn.
                error = math.sqrt(max(squares - total**2 / count, 0.0) + (total / count) ** 2)
            relative = error / total if unit else 1.0
            if self.samples is None and (relative <= _TARGET or relative * math.sqrt(count / most) > useful):
                break
        return Content(unit * total / count, unit * error / count) if unit else Content(0.0, ceiling / count)


def nearest_point(cuts: Cuts) -> Array | None:
    """The multipliers of the polytope's point nearest the origin, which is -normals' @ multipliers.

    None if the polytope holds no content of the ball. This is least-distance programming, from Lawson and Hanson,
    "Solving Least Squares Problems".
    """
    if (cuts.depths > ROUNDING).all():
        return np.zeros(len(cuts))
    from scipy.optimize import nnls

    # Drawing the cuts in a little makes a polytope with no interior infeasible.
    depths = cuts.depths - 16 * ROUNDING
    system = -np.vstack([cuts.normals.T, depths])
    weights, residual = nnls(system, np.eye(len(system))[-1], maxiter=30 * (len(cuts) + len(system)))
    # The squared residual is 1 / (1 + distance^2).
    if residual**2 <= 0.5:
        return None
    multipliers = weights / residual**2
    facing = cuts[weights > 0]
    opposed = np.abs(facing.normals[:, None] + cuts.normals).max(axis=2) <= ROUNDING
    return None if (opposed & (facing.depths[:, None] + cuts.depths <= ROUNDING)).any() else multipliers


def region_share(cuts: Cuts, sampling: Sampling, beyond: Cuts | None = None) -> Content:
    """The share of the ball that meets `cuts` and, if there are any, misses `beyond`."""
    multipliers = nearest_point(cuts)
    if multipliers is None:
        return Content(0.0)
    n, rng = cuts.normals.shape[1], sampling.rng
    axes, levels = _axes(cuts, multipliers)
    if beyond is not None:
        axes = np.vstack([axes, np.linalg.svd(axes)[2][len(axes) :]])
    k, normals = len(axes), cuts.normals @ axes.T
    laws = np.ones((k, 2))
    # Each coordinate is sometimes drawn uniformly instead, which bounds the weights.
    uniform = 0.2 / k
    log_scale = math.lgamma(n / 2 + 1) - math.lgamma((n - k) / 2 + 1) - k / 2 * math.log(math.pi)

    def limits_of(j: int, z: Array) -> tuple[Array, Array]:
        """The start and the length of coordinate j's range, given the coordinates before it."""
        # Adding the later cuts to the ball, by their multipliers, gives a smaller ball that leaves room for them.
        later = multipliers * (levels > j)
        shift = later @ normals
        room = 1 + 2 * later @ cuts.depths + shift @ shift - np.square(z[:, :j] + shift[:j]).sum(axis=1)
        radius = np.sqrt(np.maximum(room, 0))
        low, high = _range(Cuts(normals[levels == j, : j + 1], cuts.depths[levels == j]), z[:, :j])
        low, high = np.maximum(low, -shift[j] - radius), np.minimum(high, -shift[j] + radius)
        return np.minimum(low, 1), np.maximum(high - low, 0)

    def draw(count: int) -> tuple[Array, Array, Array]:
        """Weights, points, and each coordinate's place in its range."""
        z, places = np.zeros((count, k)), np.empty((count, k))
        weights = np.full(count, math.exp(log_scale))
        for j, (a, b) in enumerate(laws):
            u = np.where(rng.random(count) < uniform, rng.random(count), rng.beta(a, b, count)).clip(1e-15, 1 - 1e-15)
            log_beta = math.lgamma(a) + math.lgamma(b) - math.lgamma(a + b)
            density = np.exp((a - 1) * np.log(u) + (b - 1) * np.log1p(-u) - log_beta)
            low, length = limits_of(j, z)
            weights *= length / (uniform + (1 - uniform) * density)
            z[:, j], places[:, j] = low + u * length, u
        # The directions that no cut sees are integrated exactly.
        return weights * np.maximum(1 - np.square(z).sum(axis=1), 0) ** ((n - k) / 2), z, places

    weights, _, places = draw(_PILOT_POINTS)
    lost_its_way = np.count_nonzero(weights) < _PILOT_POINTS / 8
    if lost_its_way:
        # Start instead from the places of points known to lie in the region.
        z = _points_within(cuts, rng) @ axes.T
        for j in range(k):
            low, length = limits_of(j, z)
            places[:, j] = np.clip((z[:, j] - low) / np.maximum(length, ROUNDING), 1e-15, 1 - 1e-15)
        laws = _fit_laws(laws, np.ones(_PILOT_POINTS), places, prior=0.0)
        weights, _, places = draw(_PILOT_POINTS)
    for _ in range(_PILOT_ROUNDS * (1 + lost_its_way)):
        laws = _fit_laws(laws, weights, places, prior=2.0)
        weights, _, places = draw(_PILOT_POINTS)

    def counted(count: int) -> Array:
        weights, z, _ = draw(count)
        return weights if beyond is None else weights * ~beyond.hold(z @ axes)

    ceiling = float(weights.mean()) or 1.0
    share = sampling.mean(counted, len(cuts) + len(beyond or ()), ceiling)
    return Content(min(share.value, 1.0), share.error)


def _points_within(cuts: Cuts, rng: np.random.Generator) -> Array:
    """Points spread about the region, by a short hit-and-run walk from the centre of a ball that fits in it."""
    n = cuts.normals.shape[1]
    center = np.zeros(n)
    for radius in 0.5 ** np.arange(1, 48):
        multipliers = nearest_point(Cuts(cuts.normals, (cuts.depths - radius) / (1 - radius)))
        if multipliers is not None:
            center = -(1 - radius) * multipliers @ cuts.normals
            break
    # Only the nearest cuts are minded: the points merely start the fit.
    walls = cuts[(cuts.depths - cuts.normals @ center).argsort()[: 8 * n]]
    points = np.tile(center, (_PILOT_POINTS, 1))
    for _ in range(4 * n):
        rays = sphere_points(rng, _PILOT_POINTS, n)
        rates = rays @ walls.normals.T / np.maximum(walls.depths - points @ walls.normals.T, ROUNDING)
        middle = -(points * rays).sum(axis=1)
        half = np.sqrt(np.maximum(middle**2 + 1 - np.square(points).sum(axis=1), 0))
        low = np.maximum(middle - half, 1 / rates.min(axis=1, initial=-ROUNDING))
        high = np.minimum(middle + half, 1 / rates.max(axis=1, initial=ROUNDING))
        points += rays * (low + (high - low) * rng.random(_PILOT_POINTS))[:, None]
    return points


def _axes(cuts: Cuts, multipliers: Array) -> tuple[Array, Array]:
    """Orthonormal axes that span the normals, tightest cut first, and the last axis that each cut depends on."""
    slack = np.maximum(cuts.depths + cuts.normals @ (multipliers @ cuts.normals), 0)
    rest, levels = cuts.normals.copy(), np.zeros(len(cuts))
    axes = np.zeros((0, rest.shape[1]))
    while len(axes) < rest.shape[1] and (left := (sizes := np.linalg.norm(rest, axis=1)) > _SPANNED).any():
        levels[left] = len(axes)
        tightness = np.where(multipliers > 0, -multipliers * sizes, slack / np.maximum(sizes, _SPANNED))
        axis = rest[np.where(left, tightness, np.inf).argmin()]
        axis = axis - axis @ axes.T @ axes
        axes = np.vstack([axes, axis / np.linalg.norm(axis)])
        rest -= np.outer(rest @ axes[-1], axes[-1])
    return axes, levels


def _range(cuts: Cuts, earlier: Array) -> tuple[Array, Array]:
    """The range that the cuts leave to their last coordinate, for each row of earlier ones."""
    ends = np.empty((2, len(earlier)))
    rows_with_one = np.hstack([earlier, np.ones((len(earlier), 1))])
    for end, sign in zip(ends, (-1, 1), strict=True):
        side = cuts[sign * cuts.normals[:, -1] > 0]
        bounds = np.vstack([-side.normals[:, :-1].T, side.depths]) / np.abs(side.normals[:, -1])
        for rows in side.blocks(len(earlier)):
            end[rows] = sign * (rows_with_one[rows] @ bounds).min(axis=1, initial=1.0)
    return ends[0], ends[1]


def _fit_laws(laws: Array, weights: Array, places: Array, prior: float) -> Array:
    """The beta laws with the weighted mean and variance of each column, the old ones counting as `prior` points."""
    if not weights.any():
        return laws
    weights = weights / weights.max()
    # Flattening the weights keeps a handful of heavy points from deciding the fit.
    while weights.sum() ** 2 / (weights @ weights) < min(32, np.count_nonzero(weights) / 2):
        weights = np.sqrt(weights)
    weights *= weights.sum() / (weights @ weights)
    a, b = laws.T
    mean = (weights @ places + prior * a / (a + b)) / (weights.sum() + prior)
    square = (weights @ places**2 + prior * a * (a + 1) / ((a + b) * (a + b + 1))) / (weights.sum() + prior)
    size = mean * (1 - mean) / np.maximum(square - mean**2, 1e-8 * mean * (1 - mean)) - 1
    return np.maximum(np.column_stack([mean * size, (1 - mean) * size]), 1.0)
