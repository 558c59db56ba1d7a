"""Plots of results, each drawn on a Matplotlib `ax`."""
