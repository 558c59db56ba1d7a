"""The cheapest design that meets a reliability target, and the front of cost against unreliability."""

from coverage_fdir.studies.optimize.run import Optimization, optimize
from coverage_fdir.studies.optimize.space import Candidate

__all__ = ["Candidate", "Optimization", "optimize"]
