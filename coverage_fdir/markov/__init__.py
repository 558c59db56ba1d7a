"""Continuous-time Markov chains and their solvers."""

from coverage_fdir.markov.model import MarkovModel

__all__ = ["MarkovModel"]
