"""From the design file of a circuit to its converter."""
