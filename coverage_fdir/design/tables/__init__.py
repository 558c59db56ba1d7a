"""The schema of each table of a design file."""
