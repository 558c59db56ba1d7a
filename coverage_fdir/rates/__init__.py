"""Failure-rate models."""
