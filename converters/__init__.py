"""Circuit physics: operating points, dynamics, fault effects and stresses."""
