"""Convex sets and the share of one that lies within another."""

from coverage_fdir.sets.shapes import Box, ConvexBody, Ellipsoid, Polytope

__all__ = ["Box", "ConvexBody", "Ellipsoid", "Polytope"]
