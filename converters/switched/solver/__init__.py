"""The compiled loop that steps a piecewise-linear system, Newton's method, and the cycle map."""
