"""Values written as `{ nominal = ..., tolerance = ... }`, and the corners that they span."""

import math
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from itertools import combinations_with_replacement, product
from typing import Annotated, Any

from coverage_fdir.design.document import KeyPath, dotted, replaced, validated
from coverage_fdir.design.fields import DesignTable, quantity
from coverage_fdir.errors import BadKeyError, InputError, at
from coverage_fdir.readers.units import parse_quantity

MAX_CORNERS = 256


class Tolerance(DesignTable):
    nominal: Any
    tolerance: Annotated[float, quantity("%", low=0, high=0.99)]
    matched: bool = False
    """Whether all the phases are off by the same amount."""


@dataclass(frozen=True)
class Corner:
    """`offsets` are relative to the nominal: for each key one offset, or one for each phase."""

    offsets: Mapping[KeyPath, tuple[float, ...]]

    def __str__(self) -> str:
        return ", ".join(
            f"{dotted(path[1:])} {'/'.join(f'{100 * offset:+g}' for offset in offsets)} %"
            for path, offsets in self.offsets.items()
        )

    def applied(self, document: Mapping[str, Any], nominal: DesignTable) -> Mapping[str, Any]:
        """`document`, already without its tolerances, moved to this corner. `nominal` is the same, validated."""
        for path, offsets in self.offsets.items():
            value = _number_at(nominal, path)
            if isinstance(value, tuple):
                size = max(len(value), len(offsets))
                moved: Any = [value[k % len(value)] * (1 + offsets[k % len(offsets)]) for k in range(size)]
            else:
                moved = value * (1 + offsets[0])
            document = replaced(document, path, moved)
        return document


def _number_at(node: Any, path: KeyPath) -> Any:
    for step in path:
        node = getattr(node, str(step)) if isinstance(node, DesignTable) else node[step]
    if len(path) > 2 and isinstance(node, str | int):  # an entry of a state-space matrix is still as typed
        with at(*path):
            return parse_quantity(node, "")
    return node


def separate(document: Mapping[str, Any]) -> tuple[Mapping[str, Any], dict[KeyPath, Tolerance]]:
    """The document with each toleranced value at its nominal, and the tolerances."""
    found = {}
    for table in ("converter", "control"):
        for path, entry in _toleranced(document.get(table), (table,)):
            found[path] = validated(Tolerance, entry, *path)
            document = replaced(document, path, found[path].nominal)
    return document, {path: entry for path, entry in found.items() if entry.tolerance}


def _toleranced(node: Any, path: KeyPath) -> Iterator[tuple[KeyPath, Any]]:
    if isinstance(node, dict) and len(path) > 1 and node.keys() & {"nominal", "tolerance"}:
        yield path, node
    elif isinstance(node, dict | list) and len(path) < 4:
        for step, child in node.items() if isinstance(node, dict) else enumerate(node):
            if isinstance(child, dict | list):
                yield from _toleranced(child, (*path, step))


def corners(tolerances: Mapping[KeyPath, Tolerance], nominal: DesignTable) -> list[Corner]:
    """Every combination of extremes. Combinations that differ by a swap of identical phases count once."""
    stage = getattr(nominal, "converter", None)
    for path in tolerances:
        value = _number_at(nominal, path)
        if path[-1] in ("crossover", "phase_margin"):
            raise BadKeyError("it is designed for at nominal values. Give the tolerance to a part or a gain.", *path)
        if not all(isinstance(item, float) for item in (value if isinstance(value, tuple) else [value])):
            raise BadKeyError("only a quantity can have a tolerance. Give a plain value.", *path)
    free = [path for path, entry in tolerances.items() if _is_per_phase(nominal, path) and not entry.matched]
    shared = [path for path in tolerances if path not in free]
    phases = getattr(stage, "phases", 1) if free else 1
    alike = not any(isinstance(value, tuple) and len(value) > 1 for value in vars(stage).values())
    kinds = 2 ** len(free)
    count = 2 ** len(shared) * (math.comb(kinds + phases - 1, phases) if alike else kinds**phases)
    if count > MAX_CORNERS:
        raise InputError(
            f"the tolerances span {count:,} corners, and the limit is {MAX_CORNERS}. "
            "Give fewer, or add matched = true to those that move together in all the phases."
        )

    def extremes(paths: list[KeyPath]) -> list[tuple[float, ...]]:
        return list(product(*((-tolerances[path].tolerance, tolerances[path].tolerance) for path in paths)))

    builds = combinations_with_replacement(extremes(free), phases) if alike else product(extremes(free), repeat=phases)
    return [
        Corner(dict(zip((*free, *shared), (*zip(*build, strict=True), *zip(common)), strict=True)))
        for build, common in product(builds, extremes(shared))
    ]


def _is_per_phase(nominal: DesignTable, path: KeyPath) -> bool:
    return isinstance(_number_at(nominal, path), tuple)
