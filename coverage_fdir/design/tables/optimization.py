"""The `[cost]` and `[optimize]` tables: what a design costs, what may change, and what it has to achieve."""

import math
import re
from collections.abc import Mapping
from contextlib import suppress
from dataclasses import dataclass
from typing import Annotated, Any, Literal

from pydantic import Field

from coverage_fdir.design.document import dotted, leaves, resolve, validated, value_at
from coverage_fdir.design.fields import DesignTable, Number, Share, quantity, whole
from coverage_fdir.errors import BadKeyError, InputError, at, suggest
from coverage_fdir.readers.units import UNITS, parse_quantity

MAX_FREE = 20
MAX_EVALUATIONS = 100_000


class _Item(DesignTable):
    price: Annotated[float, quantity("", low=0)]
    per: dict[str, Any] = Field(default_factory=dict)
    power: dict[str, Any] = Field(default_factory=dict)
    when: dict[str, Any] = Field(default_factory=dict)


class _Power(DesignTable):
    power: Number


class Range(DesignTable):
    """The ends and the step are as typed, since only the key that they are for knows their unit."""

    min: Any
    max: Any
    step: Any = None
    scale: Literal["linear", "log"] = "linear"


class _Optimize(DesignTable):
    max_unreliability: Share | None = None
    single_fault_tolerant: bool = False
    free: dict[str, Any] = Field(default_factory=dict)
    compare: str | None = None
    max_evaluations: Annotated[int, whole(20, MAX_EVALUATIONS)] = 1000
    seed: Annotated[int, whole(0, 2**32 - 1)] = 0


@dataclass(frozen=True)
class CostItem:
    """One line of the cost: price x the product of (value / per) ** power over keys, if all of `when` hold."""

    price: float
    per: Mapping[str, Any]
    power: Mapping[str, float]
    when: Mapping[str, Any]

    def cost(self, document: Mapping[str, Any]) -> float:
        if not all(_same(_value(document, key), wanted) for key, wanted in self.when.items()):
            return 0.0
        cost = self.price
        for key, each in self.per.items():
            value = _value(document, key)
            amounts = [_ratio(one, each, key) for one in (value if isinstance(value, list) and value else [value])]
            try:
                cost *= math.pow(sum(amounts) / len(amounts), self.power.get(key, 1.0))
            except (ValueError, OverflowError):
                cost = math.nan
            if not 0 <= cost < math.inf:
                remedy = "Check the power, or give `per` the sign of the value."
                raise InputError(f"{key} = {value!r:.40} gives no finite cost of zero or more. {remedy}")
        return cost


@dataclass(frozen=True)
class Problem:
    items: Mapping[str, CostItem]
    free: Mapping[str, Range | list[Any]]
    max_unreliability: float | None
    single_fault_tolerant: bool
    compare: str | None
    max_evaluations: int
    seed: int

    def costs(self, document: Mapping[str, Any]) -> dict[str, float]:
        """The cost of each item, for the design that `document` describes."""
        costs = {}
        for name, item in self.items.items():
            with at("cost", name):
                costs[name] = item.cost(document)
        return costs


def read_problem(document: Mapping[str, Any]) -> Problem:
    """Check both tables. Whether a free key exists and takes its values is checked when the search starts."""
    table = validated(_Optimize, document.get("optimize", {}), "optimize")
    free: dict[str, Range | list[Any]] = {}
    with at("optimize", "free"):
        for path, entry in leaves(table.free, whole=_is_entry):
            with at(*path):
                free[dotted(path)] = _freedom(document, dotted(path), entry)
        if len(free) > MAX_FREE:
            raise InputError(f"there are {len(free)} free keys, and the limit is {MAX_FREE}. Fix some of them.")
    if table.compare is not None and table.compare not in free:
        raise BadKeyError(f"it is not a free key. {suggest(table.compare, free)}", "optimize", "compare")
    if not isinstance(entries := document.get("cost", {}), dict):
        raise BadKeyError("this is the wrong kind of value. Give a table with one entry for each item.", "cost")
    items = {}
    for name, entry in entries.items():
        with at("cost", name):
            items[name] = item = _item(entry if isinstance(entry, dict) else {"price": entry})
            unstated = [
                key for key in (*item.per, *item.when) if value_at(document, resolve(document, key), None) is None
            ]
            for key in unstated:
                if key not in free:
                    _value(document, key)
            if not unstated:
                item.cost(document)
    return Problem(items, **{**vars(table), "free": free})


def _freedom(document: Mapping[str, Any], key: str, entry: Any) -> Range | list[Any]:
    if (path := resolve(document, key))[0] in ("cost", "optimize") or path in (("safety", "asil"), ("safety", "sil")):
        raise InputError("the search cannot change its own costs or targets. Remove this key.")
    if isinstance(entry, dict):
        return validated(Range, entry)
    if not isinstance(entry, list) or not entry:
        raise InputError("this states no freedom. Give { min = ..., max = ... }, or a list of the values to try.")
    return entry


def _item(entry: Mapping[str, Any]) -> CostItem:
    table = validated(_Item, entry)
    per, power, when = (
        {dotted(path): value for path, value in leaves(part, whole=lambda node: isinstance(node, list) or not node)}
        for part in (table.per, table.power, table.when)
    )
    for key in power.keys() - per.keys():
        raise BadKeyError(f"{key} is not in `per`. {suggest(key, per)}", "power")
    return CostItem(table.price, per, {key: validated(_Power, {"power": p}).power for key, p in power.items()}, when)


def _is_entry(node: Any) -> bool:
    """A list or a range, and no table that TOML has made of a dotted key without quotes."""
    return isinstance(node, list) or not any(isinstance(child, dict | list) for child in node.values())


def _value(document: Mapping[str, Any], key: str) -> Any:
    path = resolve(document, key)
    for depth in range(len(path)):
        if value_at(document, path[: depth + 1], None) is None:
            near = suggest(str(path[depth]), value_at(document, path[:depth], {}))
            raise InputError(f"the file does not state {key}, and a cost never rests on a default. {near}")
    value = value_at(document, path, None)
    return value.get("nominal", value) if isinstance(value, dict) else value


def _ratio(value: Any, each: Any, key: str) -> float:
    """`value` over `each`, in whichever unit both can be read in."""
    own_unit = re.sub(r"^[-+\d.\s]+", "", str(each))
    for unit in ("", *UNITS, own_unit) if isinstance(each, str) else ("",):
        with suppress(InputError, ZeroDivisionError):
            return parse_quantity(value, unit) / parse_quantity(each, unit)
    remedy = 'Give `per` an amount other than zero in the unit of the key, such as "1 mF", or 1 for a count.'
    raise InputError(f"{key} = {value!r:.40} cannot be divided by {each!r:.40}. {remedy}")


def _same(value: Any, wanted: Any) -> bool:
    if value != wanted:
        for pair in ((value, wanted), (wanted, value)):
            with suppress(InputError):
                return math.isclose(_ratio(*pair, ""), 1, rel_tol=1e-12)
    return value == wanted
