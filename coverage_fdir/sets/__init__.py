"""Convex sets and the share of one that lies within another."""
