"""The design files of systems that are not given as a circuit."""
