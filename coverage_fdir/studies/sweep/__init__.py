"""A design analysed over a grid of values, on many cores, into a CSV file that survives interruption."""

from coverage_fdir.studies.sweep.run import Sweep, read_sweep, sweep

__all__ = ["Sweep", "read_sweep", "sweep"]
