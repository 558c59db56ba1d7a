"""An ellipsoid that stands in for a convex body with too many dimensions to be measured."""

import numpy as np

from coverage_fdir.sets.frame import frame_of
from coverage_fdir.sets.hull import MAX_DIMENSION
from coverage_fdir.sets.shapes import ConvexBody, Ellipsoid

_POINTS_PER_AXIS = 60
_ROUNDS = 100


def measurable(body: Ellipsoid | ConvexBody) -> Ellipsoid | ConvexBody:
    """`body` itself if `content_ratio` can take it, or else the least ellipsoid round a sample of its boundary.

    That is an estimate, and no bound. It is found by Titterington's multiplicative weights.
    """
    if isinstance(body, Ellipsoid) or len(body.center) <= MAX_DIMENSION:
        return body
    frame = frame_of(body)
    if (n := frame.root.shape[1]) <= MAX_DIMENSION:
        return body
    directions = np.random.default_rng(0).normal(size=(_POINTS_PER_AXIS * n, n))
    points = frame.extreme(np.vstack([directions, frame.root[frame.root.any(axis=1)]]))
    weights = np.full(len(points), 1 / len(points))
    for _ in range(_ROUNDS):
        L = np.linalg.cholesky(points.T * weights @ points)
        distances = (np.linalg.solve(L, points.T) ** 2).sum(axis=0)
        weights *= distances / n
    root = frame.root @ L * np.sqrt(distances.max())
    return Ellipsoid(body.center, root @ root.T)
