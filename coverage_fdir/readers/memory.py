"""What was last read from users' files. Each tolerance corner, and each point of a sweep, names them again."""

import hashlib
from collections.abc import Callable, Hashable
from dataclasses import fields
from functools import lru_cache
from pathlib import Path
from typing import Any, TypeVar

import numpy as np

T = TypeVar("T")

_LARGEST = 200_000_000  # bytes: beyond any reader's limit


def remembered(read: Callable[..., T], path: Path, **options: Hashable) -> T:
    """`read(path, **options)`, worked out afresh only if the file's content has changed.

    `read` gives a frozen dataclass. Every caller gets the same one, so its arrays are made read-only.
    """
    try:
        if path.is_file() and path.stat().st_size <= _LARGEST:
            with path.open("rb") as file:
                digest = hashlib.file_digest(file, "sha256").digest()
            return _read(read, path, digest, **options)
    except OSError:
        pass  # The reader says what is wrong.
    return read(path, **options)


@lru_cache(maxsize=8)
def _read(read: Callable[..., Any], path: Path, digest: bytes, **options: Hashable) -> Any:
    record = read(path, **options)
    for field in fields(record):
        value = getattr(record, field.name)
        if isinstance(value, np.ndarray):
            value.flags.writeable = False
    return record
