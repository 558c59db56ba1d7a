"""The multiphase boost behind a PV module."""
