"""Whitened coordinates for a convex body: its own affine hull, scaled so that it is roughly round."""

from dataclasses import dataclass

import numpy as np

from coverage_fdir.arrays import Array
from coverage_fdir.sets.shapes import FLAT, ConvexBody, support_points


@dataclass(frozen=True, eq=False)
class Frame:
    """x = center + root @ u and u = inverse @ (x - center), in which the body just fills |u_i| <= 1."""

    body: ConvexBody
    root: Array
    inverse: Array

    def extreme(self, directions: Array) -> Array:
        """The body's support points, with directions and points both whitened."""
        return support_points(self.body, directions @ self.inverse) @ self.inverse.T


def frame_of(body: ConvexBody) -> Frame:
    """The principal axes of the body's support points, sought again until no axis finds the body much wider."""
    if "frame" not in body._cache:
        body._cache["frame"] = Frame(body, *_principal_axes(body))
    return body._cache["frame"]


def _principal_axes(body: ConvexBody) -> tuple[Array, Array]:
    wide = body.half_widths > 0
    identity = np.eye(len(wide))[wide]
    to_scaled, from_scaled = identity / body.half_widths[wide, None], identity.T * body.half_widths[wide]
    if len(identity) <= 1:
        return from_scaled, to_scaled
    points = support_points(body, to_scaled) @ to_scaled.T
    # A round that does not settle has doubled the points' extent along an axis, which cannot go on for long.
    for _ in range(len(identity) + 20):
        axes = np.linalg.svd(points, full_matrices=False)[2]
        found = support_points(body, axes @ to_scaled) @ to_scaled.T
        known = np.abs(points @ axes.T).max(axis=0)
        widths = np.abs((found * axes).sum(axis=1))
        solid = widths > FLAT * widths.max()
        points = np.vstack([points, found])
        if (widths <= 2 * known)[solid].all():
            break
    axes, widths = axes[solid], widths[solid]
    return from_scaled @ axes.T * widths, axes @ to_scaled / widths[:, None]
