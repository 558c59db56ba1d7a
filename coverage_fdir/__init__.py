"""Fault coverage and reliability of fault-tolerant power converters."""
