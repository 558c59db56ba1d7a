"""Ellipsoids that hold everything a linear system can reach."""
