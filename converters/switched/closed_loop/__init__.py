"""A power stage joined with its controller: its periodic steady state, loop gain and stresses."""
