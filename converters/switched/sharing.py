"""The caches that outlive a converter, so that the next design of a study can use what the last one worked out.

Each is looked up by value, and what it hands out is read-only. So no result depends on what was analysed before.
"""

from collections.abc import Callable
from functools import lru_cache
from typing import ParamSpec, TypeVar, cast

from converters.base import Array

Arguments = ParamSpec("Arguments")
Result = TypeVar("Result")

_clearers: list[Callable[[], None]] = []


def shared_cache(size: int) -> Callable[[Callable[Arguments, Result]], Callable[Arguments, Result]]:
    """A decorator that keeps a function's latest `size` results, until `clear_shared_caches`."""

    def decorate(function: Callable[Arguments, Result]) -> Callable[Arguments, Result]:
        cached = lru_cache(size)(function)
        _clearers.append(cached.cache_clear)
        return cast("Callable[Arguments, Result]", cached)

    return decorate


def clear_shared_caches() -> None:
    """The next converter then works everything out afresh, as in a new process."""
    for clear in _clearers:
        clear()


def read_only(array: Array) -> Array:
    """The same array, which can no longer be written to."""
    array.setflags(write=False)
    return array
