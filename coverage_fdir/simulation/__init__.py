"""Single runs, for `simulate`, `replay`, the SPICE export and `verify`."""
