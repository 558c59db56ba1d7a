"""Analyses of whole designs."""
