"""A linear system with bounded inputs: its checks, its stability, its modes and its minimal form."""
