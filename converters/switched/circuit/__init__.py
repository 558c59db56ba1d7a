"""The elements of a power stage, how they are connected, and their equations."""
