"""Steady, sequence and transient fault coverage."""
