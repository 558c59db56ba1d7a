"""The failure-rate models that a design file can name, and how each of their keys is read.

A model's keys are the arguments of its function in `coverage_fdir.rates`, plus the keys that set its temperature.
"""

import inspect
import re
import unicodedata
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any, cast

from coverage_fdir import rates
from coverage_fdir.design.fields import reader, whole
from coverage_fdir.errors import InputError, at
from coverage_fdir.rates.arguments import rows
from coverage_fdir.rates.thermal import POUND, SQUARE_INCH

STRESSES = ("power", "voltage", "current", "capacitance")
_LENGTHS = {"m": 1.0, "cm": 1e-2, "mm": 1e-3, "um": 1e-6, "μm": 1e-6, "in": 0.0254, "mil": 25.4e-6}

# For each temperature that a model can take: the sets of keys that give it, and the advice when none is there.
_ABOVE_AMBIENT = [{"thermal_resistance"}, {"thermal_resistance", "ambient_temperature"}]
_RISES = ("thermal_resistance", "temperature_rise", "surface_area", "mass")
THERMAL: dict[str | None, tuple[list[set[str]], str]] = {
    "junction_temperature": (
        [{"junction_temperature"}, {"thermal_resistance", "case_temperature"}, *_ABOVE_AMBIENT],
        "thermal_resistance to the ambient; or case_temperature with thermal_resistance to the case; "
        "or junction_temperature",
    ),
    "case_temperature": (
        [{"case_temperature"}, *_ABOVE_AMBIENT],
        "thermal_resistance to the ambient, or case_temperature",
    ),
    "hot_spot_temperature": (
        [{"hot_spot_temperature"}, *({rise, *own} for rise in _RISES for own in ((), ("ambient_temperature",)))],
        f"one of {', '.join(_RISES)} and hot_spot_temperature",
    ),
    "ambient_temperature": ([set(), {"ambient_temperature"}, *_ABOVE_AMBIENT], ""),
    None: ([set()], ""),
}


@dataclass(frozen=True)
class RateFunction:
    function: Callable[..., rates.Prediction]
    temperature: str | None = None
    """Which of `THERMAL` the part's rate depends on."""
    family: str | None = None
    """Whose failure modes it has."""
    own_power: bool = False
    """No circuit model knows this part's losses, so the design file has to state them."""
    fixed: Mapping[str, str] = field(default_factory=dict)

    @cached_property
    def arguments(self) -> dict[str, bool]:
        """The function's arguments, and whether each is required."""
        parameters = inspect.signature(self.function).parameters
        return {name: parameter.default is parameter.empty for name, parameter in parameters.items()}

    @cached_property
    def temperature_argument(self) -> str | None:
        return "operating_temperature" if "operating_temperature" in self.arguments else self.temperature

    @cached_property
    def blanks(self) -> dict[str, Any]:
        """The arguments before any key is set. A required one is None, so that the function says what to give."""
        return {**{name: None for name, required in self.arguments.items() if required}, **self.fixed}

    @cached_property
    def passed_keys(self) -> set[str]:
        return self.arguments.keys() - {self.temperature_argument, *self.fixed}

    @cached_property
    def thermal_keys(self) -> set[str]:
        return set().union(*THERMAL[self.temperature][0])

    @cached_property
    def keys(self) -> list[str]:
        return sorted(self.passed_keys | self.thermal_keys | ({"power"} if self.temperature else set()))


def _handbook(
    function: Callable[..., rates.Prediction], temperature: str | None, own_power: bool = False
) -> RateFunction:
    return RateFunction(function, temperature, function.__name__, own_power)


_HANDBOOK = [
    *(_handbook(f, "junction_temperature") for f in (rates.mosfet, rates.bipolar, rates.diode, rates.thyristor)),
    *(_handbook(f, "ambient_temperature") for f in (rates.capacitor, rates.electrolytic_1991)),
    *(_handbook(f, "hot_spot_temperature") for f in (rates.coil, rates.transformer)),
    *(
        _handbook(f, "junction_temperature", own_power=True)
        for f in (rates.optoelectronics, rates.linear_ic, rates.digital_ic, rates.microprocessor)
    ),
    _handbook(rates.resistor, "case_temperature"),
    *(_handbook(f, "ambient_temperature", own_power=True) for f in (rates.relay, rates.connector, rates.motor)),
    *(_handbook(f, None) for f in (rates.solid_state_relay, rates.mechanical_switch, rates.circuit_breaker)),
    *(_handbook(f, None) for f in (rates.through_hole_board, rates.surface_mount_board, rates.connection)),
    *(_handbook(f, None) for f in (rates.socket, rates.crystal, rates.fuse)),
]
MODELS = {
    **{model.function.__name__: model for model in _HANDBOOK},
    "fan": RateFunction(rates.motor, "ambient_temperature", "motor", own_power=True, fixed={"style": "general"}),
    "parts_count": RateFunction(rates.parts_count),
    "mosfet_217plus": RateFunction(rates.riac_217plus, "junction_temperature", "mosfet", fixed={"part": "mosfet"}),
    "diode_217plus": RateFunction(rates.riac_217plus, "junction_temperature", "diode", fixed={"part": "diode"}),
    "capacitor_217plus": RateFunction(rates.riac_217plus, "ambient_temperature", fixed={"part": "capacitor"}),
    "inductor_217plus": RateFunction(rates.riac_217plus, "case_temperature", "coil", fixed={"part": "inductor"}),
}


def _typed(kind: type, remedy: str) -> Callable[[Any], Any]:
    def read(value: Any) -> Any:
        if not isinstance(value, kind):
            raise InputError(f"this is the wrong kind of value. Give {remedy}.")
        return value

    return read


def _numbers(read: Callable[[Any], float]) -> Callable[[Any], dict[str, float]]:
    as_table = _typed(dict, "a table of numbers, as in { name = 1.5 }")
    return lambda value: {name: read_key(name, read, entry) for name, entry in as_table(value).items()}


def _count(low: int) -> Callable[[Any], int]:
    return cast(Callable[[Any], int], whole(low, 10**9).func)


def _measure(sizes: Mapping[str, float], *, positive: bool) -> Callable[[Any], float]:
    """A reader for units that SI prefixes would get wrong: a mm2 is not a thousandth of a m2."""
    number = reader("", low=0, positive=positive)

    def read(value: Any) -> float:
        text = unicodedata.normalize("NFKC", str(value)).replace("^", "").strip()
        match = re.fullmatch(r"(.*?[\d.])\s*([^\d\s.]+2?)?", text)
        if not match or (unit := match[2] or "") not in sizes:
            raise InputError(f"this is not a number with its unit. Use one of: {', '.join(filter(None, sizes))}.")
        return number(match[1]) * sizes[unit]

    return read


def read_key(key: str, read: Callable[[Any], Any], value: Any) -> Any:
    with at(key):
        return read(value)


READERS: dict[str, Callable[[Any], Any]] = rows(
    {
        "environment quality style application package contacts load part substrate leads": _typed(
            str, "a name in quotes"
        ),
        "bonded mated_pair": _typed(bool, "true or false"),
        "power": reader("W", low=0),
        "voltage": reader("V", low=0),
        "current": reader("A", low=0),
        "capacitance": reader("F", positive=True),
        "rated_power": reader("W", positive=True),
        "rated_voltage": reader("V", positive=True),
        "rated_current": reader("A", positive=True),
        "circuit_resistance": reader("Ohm", low=0),
        "ambient_temperature case_temperature junction_temperature hot_spot_temperature rated_temperature "
        "nonoperating_temperature": reader("C", low=-200, high=1000),
        "thermal_resistance": reader("K/W", low=0),
        "temperature_constant": reader("K", low=0),
        "temperature_rise temperature_swing insert_rise": _measure(
            dict.fromkeys(("", "K", "C", "°C"), 1.0), positive=False
        ),
        "surface_area": _measure({"m2": 1.0, "cm2": 1e-4, "mm2": 1e-6, "in2": SQUARE_INCH}, positive=True),
        "mass": _measure({"kg": 1.0, "g": 1e-3, "lb": POUND}, positive=True),
        "joint_distance joint_height": _measure(_LENGTHS, positive=True),
        "frequency": reader("Hz", positive=True),
        "service_life": reader("h", positive=True),
        "junctions transistors gates bits pins layers contact_gauge year_of_manufacture": _count(1),
        "machine_soldered_holes hand_soldered_holes": _count(0),
        "cycles_per_hour cycles_per_year matings_per_1000_hours years_in_production screening_points": reader(
            "", low=0
        ),
        "operating_share": reader("%", low=0, high=1),
        "factors": _numbers(reader("", low=0)),
        "constants": _numbers(reader("")),
    }
)
