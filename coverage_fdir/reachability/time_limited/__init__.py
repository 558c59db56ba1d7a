"""The worst case up to a horizon, from a set of starting states."""
