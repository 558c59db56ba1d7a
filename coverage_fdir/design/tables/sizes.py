"""A fault's size in the design file: one value or `{ min = ..., max = ... }`, and the assumption that one value is."""

from collections import defaultdict
from collections.abc import Callable, Iterable
from dataclasses import dataclass
from typing import Any

from pydantic import PlainValidator

from converters.faults import COMMON_CAUSE
from converters.parts import Part
from coverage_fdir.design.fields import reader
from coverage_fdir.design.model import Assumption
from coverage_fdir.errors import BadKeyError, InputError, at
from coverage_fdir.readers.units import parse_relative, show

_ENDS = ("min", "max")
_WORDS = {
    "short": ("shorts", "A short is"),
    "drift": ("drifts", "A drift multiplies the part's value by"),
    "gain": ("gains", "A gain fault multiplies the sensor's reading by"),
    "bias": ("biases", "A bias shifts the sensor's reading by"),
}
"""For each effect, how the label and the sentence of its assumption begin."""


@dataclass(frozen=True)
class Span:
    """A range of sizes, as the file gives it."""

    low: float
    high: float


Size = float | Span


def least(size: Size) -> float:
    return size.low if isinstance(size, Span) else size


def is_range(value: Any) -> bool:
    """Whether a size is a range, be it read already or as it was typed."""
    return isinstance(value, Span | dict)


def size_in(unit: str, positive: bool = True) -> PlainValidator:
    """The annotation of a field that holds a `Size` in `unit`. The scale of a range is logarithmic."""
    read, read_end = reader(unit, positive=positive), reader(unit, positive=True)
    return PlainValidator(lambda value: _span(value, read_end) if isinstance(value, dict) else read(value))


def read_bias(value: Any, unit: str, nominal: float) -> Size:
    """A bias, or a range of them, in `unit` or as a percentage of the `nominal` reading."""

    def read(one: Any) -> float:
        return parse_relative(one, unit, nominal)

    return _span(value, read) if isinstance(value, dict) else read(value)


def _span(table: dict[str, Any], read: Callable[[Any], float]) -> Size:
    """A range whose ends are equal is one size."""
    if table.keys() != set(_ENDS):
        raise InputError("this is no range of sizes. Give one value, or write { min = ..., max = ... } with both ends.")
    ends = []
    for key in _ENDS:
        with at(key):
            ends.append(read(table[key]))
    low, high = ends
    if low > high:
        raise BadKeyError("min is above max. Swap them, or check their units.")
    return low if low == high else Span(low, high)


@dataclass(frozen=True)
class StatedSize:
    """The size of one effect of one part, in `unit`, and the dotted key that sets it."""

    part: Part
    effect: str
    size: Size
    unit: str
    key: str


def faults_with(parts: Iterable[Part], effect: str) -> frozenset[str]:
    """The names of the faults that have this effect."""
    names = (part.fault_name(mode) for part in parts for mode in part.modes if mode.effect == effect)
    return frozenset(name + cause for name in names for cause in ("", COMMON_CAUSE))


def single_size_assumptions(sizes: Iterable[StatedSize]) -> list[Assumption]:
    """One for each effect and each single size, which names all the keys that give that size."""
    alike = defaultdict(list)
    for each in sizes:
        if not isinstance(each.size, Span) and faults_with([each.part], each.effect):
            alike[each.effect, show(each.size, each.unit)].append(each)
    assumptions = []
    for (effect, size), group in alike.items():
        plural, opening = _WORDS[effect]
        keys = ", ".join(dict.fromkeys(each.key for each in group))
        sentence = f"{opening} {size}, and no other size is tried. Give a range, {{ min = ..., max = ... }}, as {keys}."
        faults = faults_with([each.part for each in group], effect)
        assumptions.append(Assumption(f"{plural} of {size}", sentence, faults))
    return assumptions
