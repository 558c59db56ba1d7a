"""Convex sets and the share of one that lies within another."""

from coverage_fdir.sets.content import content_ratio
from coverage_fdir.sets.polygon import outline
from coverage_fdir.sets.shapes import Box, ConvexBody, Ellipsoid, Polytope
from coverage_fdir.sets.shares import ContentRatio, EmptyConditionError

__all__ = [
    "Box",
    "ContentRatio",
    "ConvexBody",
    "Ellipsoid",
    "EmptyConditionError",
    "Polytope",
    "content_ratio",
    "outline",
]
