"""The building blocks of the design file's schema. A validator's message gives the cause and the remedy."""

import math
from collections.abc import Callable
from typing import Annotated, Any

from pydantic import BaseModel, ConfigDict, PlainValidator, model_validator

from coverage_fdir.errors import BadKeyError, InputError, suggest
from coverage_fdir.readers.units import UnitProbe, parse_quantity

SMALLEST, LARGEST = 1e-30, 1e30
"""The magnitudes that a quantity other than zero may have, so that products of them cannot overflow."""


class DesignTable(BaseModel):
    """A table of the design file."""

    model_config = ConfigDict(frozen=True, extra="forbid", defer_build=True)

    @model_validator(mode="before")
    @classmethod
    def _refuse_unknown_keys(cls, data: Any) -> Any:
        if isinstance(data, dict) and (unknown := data.keys() - cls.model_fields.keys()):
            key = next(key for key in data if key in unknown)
            raise BadKeyError(f"unknown key. {suggest(str(key), cls.model_fields)}", key)
        return data


def reader(
    unit: str, *, low: float = -math.inf, high: float = math.inf, positive: bool = False
) -> Callable[[Any], float]:
    """A function that reads a quantity in `unit` and checks its range."""

    def read(value: Any) -> float:
        number = parse_quantity(value, unit)
        if positive and number <= 0:
            raise InputError("it must be above zero. Give a positive value.")
        if number < low:
            raise InputError(f"it is below {low:g}. Give {low:g} or more.")
        if number > high:
            percent = ', or add "%" to a percentage' if unit == "%" else ""
            raise InputError(f"it is above {high:g}. Give {high:g} or less{percent}.")
        if number and not SMALLEST <= abs(number) <= LARGEST:
            raise InputError(f"its size is outside {SMALLEST:g} to {LARGEST:g}. Check the exponent and the prefix.")
        return number

    return read


def quantity(unit: str, *, low: float = -math.inf, high: float = math.inf, positive: bool = False) -> PlainValidator:
    """The annotation of a field in `unit`: `Annotated[float, quantity("V", low=0)]`."""
    return PlainValidator(reader(unit, low=low, high=high, positive=positive))


def whole(low: int, high: int) -> PlainValidator:
    """The annotation of a count from `low` to `high`."""

    def read(value: Any) -> int:
        if isinstance(value, UnitProbe):
            value.whole = True
        if isinstance(value, bool) or not isinstance(value, int | float) or not low <= value <= high or value % 1:
            raise InputError(f"this count is out of range. Give a whole number from {low} to {high:,}.")
        return int(value)

    return PlainValidator(read)


Number = Annotated[float, quantity("")]
Positive = Annotated[float, quantity("", positive=True)]
Share = Annotated[float, quantity("%", low=0, high=1)]
Factor = Annotated[float, quantity("%", positive=True)]
Count = Annotated[int, whole(1, 1_000_000)]
Volts = Annotated[float, quantity("V", low=0)]
Amperes = Annotated[float, quantity("A", low=0)]
Watts = Annotated[float, quantity("W", low=0)]
Ohms = Annotated[float, quantity("Ohm", low=0)]
Farads = Annotated[float, quantity("F", positive=True)]
Hertz = Annotated[float, quantity("Hz", positive=True)]
Seconds = Annotated[float, quantity("s", low=0)]
Hours = Annotated[float, quantity("h", positive=True)]
Rate = Annotated[float, quantity("/h", low=0)]
Celsius = Annotated[float, quantity("C", low=-200, high=1000)]
