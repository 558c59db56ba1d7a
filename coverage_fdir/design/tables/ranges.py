"""The `[inputs]` and `[requirements]` tables."""

import math
from collections.abc import Mapping
from dataclasses import replace
from typing import Any

from coverage_fdir.design.document import validated
from coverage_fdir.design.fields import DesignTable, Hertz, reader
from coverage_fdir.design.model import Input, Ranges, Shape
from coverage_fdir.errors import BadKeyError, at, suggest
from coverage_fdir.readers.units import parse_quantity, parse_relative


class Limits(DesignTable):
    min: Any = None
    max: Any = None

    def range(self, unit: str) -> tuple[float, float]:
        low, high = self.number("min", unit, -math.inf), self.number("max", unit, math.inf)
        if low > high:
            raise BadKeyError("min is above max. Swap them, or check their units.")
        return low, high

    def number(self, key: str, unit: str, default: float) -> float:
        with at(key):
            return default if getattr(self, key) is None else reader(unit)(getattr(self, key))


class _Input(Limits):
    nominal: Any = None
    deviation: Any = None
    bandwidth: Hertz | None = None
    step: Any = None
    slew: Any = None
    repeats: bool = False

    def input(self, name: str, unit: str, nominal: float | None, volts: float) -> Input:
        """`nominal`, if given, moves the whole range. A resistance becomes the current that it draws at `volts`."""
        given = self.model_fields_set & {"min", "max", "nominal", "deviation"}
        if given - {"nominal"} == {"min", "max"}:
            low, high = self.range(unit)
            stated, deviation = self.number("nominal", unit, (low + high) / 2), (high - low) / 2
            if not low <= stated <= high:
                raise BadKeyError("it is not between min and max. Move it, or widen them.", "nominal")
            offset = (low + high) / 2 - stated
        elif not given or given & {"min", "max"}:
            raise BadKeyError("the range is unclear. Give min and max, or nominal and deviation.")
        else:
            stated, offset = self.number("nominal", unit, 0.0), 0.0
            with at("deviation"):
                if not stated and str(self.deviation).strip().endswith("%"):
                    raise BadKeyError("it is a percentage of zero. Give the deviation itself, or a nominal value.")
                of = stated if nominal is None else nominal
                deviation = reader(unit, low=0)(parse_relative(self.deviation or 0, unit, of))
        found = Input(name, deviation, stated if nominal is None else nominal, unit, self.bandwidth, offset)
        return self._moving(_as_current(found, volts) if unit == "Ohm" and volts else found)

    def _moving(self, entry: Input) -> Input:
        if self.step is None:
            for key in self.model_fields_set & {"slew", "repeats"}:
                raise BadKeyError("it describes a step. Give `step`, the greatest size of one.", key)
            return entry
        with at("step"):
            if str(self.step).strip().endswith("%"):
                step = reader("%", low=0)(self.step) * max(abs(entry.low), abs(entry.high))
            else:
                step = reader(entry.unit, low=0)(self.step)
        with at("slew"):
            slew = None if self.slew is None else _per_second(self.slew, entry.unit)
        return replace(entry, step=step, slew=slew, repeats=self.repeats)


def _per_second(value: Any, unit: str) -> float:
    """A rate such as "5 A/us"."""
    amount, slash, time = value.partition("/") if isinstance(value, str) else (value, "", "")
    if isinstance(value, str) and not slash:
        raise BadKeyError(f'this is no rate. Write one such as "5 {unit}/us".')
    return reader(unit, positive=True)(amount) / (parse_quantity(f"1 {time}", "s") if slash else 1.0)


def _as_current(resistance: Input, volts: float) -> Input:
    """The circuit is nearly linear in the current, and not in ohms."""
    if resistance.low <= 0:
        raise BadKeyError("a resistance must stay above zero. Check its range.")
    low, nominal, high = (volts / ohms for ohms in (resistance.high, resistance.nominal, resistance.low))
    return Input("load_current", (high - low) / 2, nominal, "A", resistance.bandwidth, (high + low) / 2 - nominal)


class _Shape(DesignTable):
    shape: Shape = "box"


def read_inputs(
    table: Mapping[str, Any], units: Mapping[str, str], operating: Mapping[str, float], volts: float = 0.0
) -> tuple[tuple[Input, ...], Shape]:
    """The `[inputs]` table, in the order of `units`, which names every input."""
    for name in table.keys() - {"shape", *units}:
        raise BadKeyError(f"unknown input. {suggest(name, ['shape', *units])}", "inputs", name)
    inputs = []
    for name, unit in units.items():
        with at("inputs", name):
            if name not in table:
                raise BadKeyError(f'it is required. Add {name} = {{ nominal = "... {unit}", deviation = "10 %" }}.')
            entry = table[name] if isinstance(table[name], dict) else {"nominal": table[name]}
            inputs.append(validated(_Input, entry).input(name, unit, operating.get(name), volts))
    shape = validated(_Shape, {"shape": table.get("shape", "box")}, "inputs").shape
    if shape != "box" and any(entry.step is not None for entry in inputs):
        raise BadKeyError("an input with a step has a range of its own. Remove this key.", "inputs", "shape")
    return tuple(inputs), shape


def read_requirements(table: Mapping[str, Any], units: Mapping[str, str]) -> tuple[Ranges, Ranges]:
    """The steady and the transient limits of the `[requirements]` table, on the quantities of `units`."""

    def ranges(entries: Any, *others: str) -> Ranges:
        if not isinstance(entries, dict):
            raise BadKeyError("this is the wrong kind of value. Give a table of limits.")
        found = {}
        for quantity, entry in entries.items():
            with at(quantity):
                if quantity not in units:
                    raise BadKeyError(f"no such quantity can be limited. {suggest(quantity, [*units, *others])}")
                if not isinstance(entry, dict) or not entry:
                    raise BadKeyError("it states no limit. Write { min = ..., max = ... }, with either or both.")
                found[quantity] = validated(Limits, entry).range(units[quantity])
        return found

    with at("requirements"):
        steady = ranges({key: entry for key, entry in table.items() if key != "transient"}, "transient")
    with at("requirements", "transient"):
        return steady, ranges(table.get("transient", {}))
