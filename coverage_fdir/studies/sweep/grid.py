"""The points of a sweep: every combination of the values of its keys, with the last key changing fastest."""

import json
import math
import re
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from itertools import permutations
from typing import Any

import numpy as np

from coverage_fdir.design.document import blaming, parse_setting, resolve
from coverage_fdir.design.load import build
from coverage_fdir.design.model import Design, Source
from coverage_fdir.errors import InputError
from coverage_fdir.studies.keys import Scale, scale_of

MAX_POINTS = 1_000_000
TEXT, NUMBER = "text", "1"
"""The units of an axis of text, and of one of pure numbers."""

_TRIALS = 200
_FORMS = "Write START:STOP:COUNT, START:STOP:COUNT:log or a list with commas, as in 4uH:6uH:5 or 2,3,4."


@dataclass(frozen=True)
class Axis:
    """`settings` are what the design file is given, and `cells` are the same values for a table."""

    key: str
    unit: str
    settings: Sequence[Any]
    cells: Sequence[float | str]


@dataclass(frozen=True)
class Grid:
    axes: tuple[Axis, ...]

    def __len__(self) -> int:
        return math.prod(len(axis.cells) for axis in self.axes)

    def settings(self, point: int) -> dict[str, Any]:
        return {axis.key: axis.settings[place] for axis, place in self._places(point)}

    def cells(self, point: int) -> list[float | str]:
        return [axis.cells[place] for axis, place in self._places(point)]

    def _places(self, point: int) -> list[tuple[Axis, int]]:
        places = []
        for axis in reversed(self.axes):
            point, place = divmod(point, len(axis.cells))
            places.append((axis, place))
        return places[::-1]


def read_grid(source: Source, vary: Mapping[str, str | Iterable[Any]]) -> Grid:
    if not isinstance(vary, Mapping) or not vary:
        raise InputError("There is nothing to vary. Give a key and its values, such as converter.phases and 2:4:3.")
    with blaming(source.label, source.document):
        paths = {key: resolve(source.document, key) for key in vary}
    for (key, path), (other, longer) in permutations(paths.items(), 2):
        if longer[: len(path)] == path:
            raise InputError(f"{key} and {other} change the same value. Vary one of them.")
    axes, points = [], 1
    for key, values in vary.items():
        axes.append(_axis(scale_of(source, key), values))
        _require_few(points := points * len(axes[-1].cells))
    return Grid(tuple(axes))


def first_design(source: Source, grid: Grid) -> Design:
    """The design at some point. If none of a spread of points loads, the sweep itself is taken to be wrong."""
    errors = []
    spread = np.random.default_rng(0).choice(len(grid), min(len(grid), _TRIALS), replace=False).tolist()
    for point in (0, len(grid) - 1, *spread):
        try:
            return build(source, grid.settings(point))
        except InputError as error:
            errors.append(error)
    raise errors[0]


def listed(scale: Scale, values: list[Any]) -> Axis:
    """The axis of these values: of numbers if the key takes a quantity, and otherwise of text."""
    if all(
        type(value) in (int, float) or (isinstance(value, str) and re.match(r"[-+−.\d]", value)) for value in values
    ):
        try:
            fitted = scale.fitted(values)
            return numeric(fitted, [fitted.number(value) for value in values])
        except InputError:
            if scale.known:
                raise
    cells = [value if isinstance(value, str) else json.dumps(value, default=str) for value in values]
    return Axis(scale.key, TEXT, values, cells)


def numeric(scale: Scale, numbers: Sequence[float]) -> Axis:
    settings = [scale.setting(x) for x in numbers]
    return Axis(scale.key, "".join(scale.unit.split()) or NUMBER, settings, settings if scale.whole else numbers)


def spaced(start: float, stop: float, count: int, log: bool = False) -> list[float]:
    """Evenly spaced numbers without the dust of rounding, so that 4.5e-6 is the float that a user would type."""
    numbers = (np.geomspace if log else np.linspace)(start, stop, count)
    dust = 0.0 if log else 1e-14 * max(abs(start), abs(stop))
    return [float(f"{x:.13g}") if abs(x) > dust else 0.0 for x in numbers.tolist()]


def _axis(scale: Scale, values: str | Iterable[Any]) -> Axis:
    if isinstance(values, str):
        if ":" in values and not values.lstrip().startswith(("[", '"')):
            return _range(scale, values)
        values = _list(scale.key, values.strip())
    if not isinstance(values, Iterable):
        raise InputError(f"{scale.key}: {values!r:.60} is neither a range nor a list. {_FORMS}")
    found = []
    for value in values:
        found.append(value.item() if isinstance(value, np.generic) else value)
        _require_few(len(found))
    if not found:
        raise InputError(f"{scale.key}: the list of values is empty. {_FORMS}")
    return listed(scale, found)


def _list(key: str, text: str) -> list[Any]:
    if not all(items := [item.strip() for item in text.split(",")]):
        raise InputError(f"{key}: a value is missing in {text!r:.60}. {_FORMS}")
    if isinstance(whole := parse_setting(f"key={text if text.startswith('[') else f'[{text}]'}")[1], list):
        return whole
    return [parse_setting(f"key={item.strip('[]') or item}")[1] for item in items]


def _range(scale: Scale, text: str) -> Axis:
    where = f"{scale.key}={text:.60}"
    if not (match := re.fullmatch(r"([^:]+):([^:]+):\s*(\d{1,30})\s*(:\s*log\s*)?", text)) or not int(match[3]):
        raise InputError(f"{where}: this is not a range, whose COUNT is a whole number from 1. {_FORMS}")
    _require_few(count := int(match[3]))
    scale = scale.fitted([match[1], match[2]])
    start, stop, log = scale.number(match[1].strip()), scale.number(match[2].strip()), bool(match[4])
    if log and not (min(start, stop) > 0 or max(start, stop) < 0):
        raise InputError(f"{where}: a log range cannot reach or cross zero. Give two ends of one sign.")
    if (count == 1) != (start == stop) or math.isinf(stop - start):
        raise InputError(f"{where}: the ends and the count disagree. Give two different ends and a count from 2.")
    numbers = spaced(start, stop, count, log)
    if scale.whole and log:
        numbers = list(dict.fromkeys(float(round(x)) for x in numbers))
    if scale.whole and (broken := next((x for x in numbers if x % 1), None)):
        remedy = f"Give whole ends and a count of {int(abs(stop - start)) + 1}, or list the values."
        raise InputError(f"{where}: this key takes whole numbers, and the range has {broken:g}. {remedy}")
    return numeric(scale, numbers)


def _require_few(points: int) -> None:
    if points > MAX_POINTS:
        raise InputError(
            f"The sweep has {points:,} points or more, and the limit is {MAX_POINTS:,}. Give fewer values."
        )
