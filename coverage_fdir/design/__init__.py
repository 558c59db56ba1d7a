"""The design file, units, and readers for users' files."""
