"""A switch-level ngspice netlist of a design and one of its faults, and the check that runs them all."""
