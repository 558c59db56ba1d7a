"""The exact reachable set by its support function, and the inputs that reach its edge."""
