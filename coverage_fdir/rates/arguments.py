"""Checking the models' arguments: names against their tables, and numbers against their ranges."""

import math
import re
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Any, TypeAlias, TypeVar

import numpy as np
from numpy.typing import ArrayLike

from coverage_fdir.errors import BadKeyError, suggest

T = TypeVar("T")

Value: TypeAlias = Any
"""A NumPy float or an array of them."""

ZERO_CELSIUS = 273.0
"""The handbook's own offset. With 273.15 its printed factors are not reproduced."""

_NOT_SILICON = re.compile(r"(?:^|_)(igbt|sic|gan|silicon_carbide|gallium_nitride)(?:_|$)")


@dataclass(frozen=True)
class Missing:
    """Stands in for a factor whose argument was left out. That is an error unless the factor is overridden."""

    argument: str
    hint: str = ""


def when(x: Value | Missing, formula: Callable[[Value], Value]) -> Value | Missing:
    """`formula` of `x`, unless `x` is missing."""
    return x if isinstance(x, Missing) else formula(x)


def when_all(formula: Callable[..., Value], *xs: Value | Missing) -> Value | Missing:
    """`formula` of the `xs`, unless one of them is missing."""
    return next((x for x in xs if isinstance(x, Missing)), None) or formula(*xs)


def choose(argument: str, name: str, table: Mapping[str, T]) -> T:
    """The row called `name`, whatever its case and whether words are joined by spaces, hyphens or underscores."""
    if not isinstance(name, str):
        cause = "is required" if name is None else f"must be a name, not {name!r:.60}"
        raise BadKeyError(f"{argument} {cause}. {suggest('', table)}", argument)
    if name in table:
        return table[name]
    folded = _fold(name)
    for key, row in table.items():
        if _fold(key) == folded:
            return row
    if _NOT_SILICON.search(folded):
        raise BadKeyError(
            f"the handbook has no model of IGBTs or of SiC or GaN devices, so none of {name!r}. "
            'Give a rate instead, such as rate = "40 FIT" from the maker\'s reliability report.',
            argument,
        )
    raise BadKeyError(f"unknown {argument} {name[:60]!r}. {suggest(name[:60], table)}", argument)


def optional(argument: str, name: str | None, table: Mapping[str, T]) -> T | Missing:
    return Missing(argument, f" ({', '.join(table)})") if name is None else choose(argument, name, table)


def _fold(name: str) -> str:
    return name.strip().casefold().replace(" ", "_").replace("-", "_")


def rows(grouped: Mapping[str, T]) -> dict[str, T]:
    """A table in which each of the space-separated names of a row is a key."""
    return {name: row for names, row in grouped.items() for name in names.split()}


def extremes(x: Value) -> tuple[float, float]:
    """The least and the greatest entry, which are NaN if any is. Reductions are slow on scalars, so those skip them."""
    return (x, x) if isinstance(x, float) else (x.min(), x.max())


def numbers(argument: str, value: ArrayLike, *, above: float | None = None, high: float = math.inf) -> Value:
    """`value` as NumPy floats: finite, at most `high`, and either greater than `above` or else not negative."""
    if isinstance(value, float):
        x: Value = np.float64(value)
    else:
        try:
            x = np.asarray(value)
        except ValueError:
            x = np.asarray(None)
        if x.dtype.kind not in "fiu" or not x.size:
            raise BadKeyError(f"{argument} is {value!r:.60}. Give a number, or an array of numbers.", argument)
        x = x.astype(float, copy=False)[()]
    for end in extremes(x):
        if not (math.isfinite(end) and end <= high and (end >= 0 if above is None else end > above)):
            bounds = "of 0 or more" if above is None else f"above {above:g}"
            bounds += f" and at most {high:g}" if high < math.inf else ""
            raise BadKeyError(f"{argument} is {end:g}. Give a finite value {bounds}.", argument)
    return x


def celsius(argument: str, value: ArrayLike) -> Value:
    return numbers(argument, value, above=-ZERO_CELSIUS)


def plain(x: Value) -> Value:
    """A Python float for a scalar; an array as it is."""
    return x if isinstance(x, np.ndarray) and x.ndim else float(x)
