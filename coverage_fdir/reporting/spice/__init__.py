"""A switch-level, closed-loop ngspice netlist of a design and one of its faults."""

from coverage_fdir.reporting.spice.netlist import to_spice

__all__ = ["to_spice"]
