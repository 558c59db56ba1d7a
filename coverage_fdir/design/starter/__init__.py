"""A first design file for a user's circuit."""
