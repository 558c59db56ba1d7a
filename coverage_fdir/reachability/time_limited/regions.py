"""A set of starting states, with the cheap outer bound that a search over time needs."""

from dataclasses import dataclass

import numpy as np

from coverage_fdir.arrays import Array
from coverage_fdir.sets import Box, ConvexBody, Ellipsoid
from coverage_fdir.sets.frame import frame_of

Body = Box | ConvexBody | Ellipsoid


@dataclass(frozen=True, eq=False)
class MappedBody:
    """The image `entry @ body`. The body lies within its centre plus frame @ (a unit ball, or else a unit cube)."""

    body: Body
    entry: Array
    center: Array
    frame: Array

    @property
    def radius(self) -> float:
        """Of a ball that holds the body, in the coordinates of the frame."""
        return 1.0 if isinstance(self.body, Ellipsoid) else max(self.frame.shape[1], 1) ** 0.5

    def outer(self, directions: Array) -> Array:
        """A bound on the half-width along each row; exact for a box or an ellipsoid."""
        z = directions @ self.frame
        return np.sqrt(np.einsum("ij,ij->i", z, z)) if isinstance(self.body, Ellipsoid) else abs(z).sum(axis=1)

    def support(self, directions: Array, *_: Array) -> Array:
        """max h'x for each row h, in full whatever a search would settle for."""
        if isinstance(self.body, ConvexBody):
            return self.body.support(directions @ self.entry)
        return directions @ self.center + self.outer(directions)

    def furthest(self, direction: Array) -> Array:
        """The point of the body whose image goes furthest along the direction."""
        return self.body.center + self.body.extreme((direction @ self.entry)[None])[0]

    def through(self, matrix: Array) -> "MappedBody":
        """The image of this set under a further map."""
        return MappedBody(self.body, matrix @ self.entry, matrix @ self.center, matrix @ self.frame)


def region(body: Body) -> MappedBody:
    """The body itself, as a start set."""
    center = body.center
    if isinstance(body, ConvexBody):
        frame = frame_of(body).root * (1 + 1e-5)  # support points fall a little short
    else:
        frame = body.root if isinstance(body, Ellipsoid) else np.diag(body.upper - center)
    return MappedBody(body, np.eye(len(center)), center, frame)
