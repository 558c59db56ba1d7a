"""Keeping Python's cycle collector out of work that builds many small objects and keeps them."""

import gc
from collections.abc import Iterator
from contextlib import contextmanager

_ALLOCATIONS = 500_000


@contextmanager
def collecting_seldom() -> Iterator[None]:
    """At its usual pace the collector walks those objects again and again, which can take a third of the time."""
    usual = gc.get_threshold()
    if not 0 < usual[0] < _ALLOCATIONS:  # it is off, or an outer call or another thread will put it back
        yield
        return
    gc.set_threshold(_ALLOCATIONS, *usual[1:])
    try:
        yield
    finally:
        gc.set_threshold(*usual)
