"""Quantities as engineers type them: `4.7u`, `4.7 µH`, `2 mΩ`, `10 %`, `40 FIT`, `25 years`.

The reader is strict on purpose. It is told which unit to expect, so `5 min` is never five milli-inches,
and it refuses a comma, which means a thousand to some writers and a decimal point to others.
"""

import math
import re
import unicodedata
from collections.abc import Mapping
from dataclasses import dataclass
from functools import lru_cache

from coverage_fdir.errors import InputError

HOURS_PER_YEAR = 8760.0

# Powers of ten, applied to the decimal text so that "4.7u" is the very same float as 4.7e-6.
PREFIXES = {"f": -15, "p": -12, "n": -9, "u": -6, "μ": -6, "m": -3, "k": 3, "K": 3, "M": 6, "meg": 6, "Meg": 6, "G": 9}

_NUMBER = re.compile(r"([-+]?(?:\d+\.?\d*|\.\d+))(?:[eE]([-+]?\d{1,4}))?(.*)", re.ASCII | re.DOTALL)


@dataclass(frozen=True)
class Unit:
    """A kind of quantity, and the spellings of its units with their size in the package's own unit."""

    what: str
    example: str
    prefixed: Mapping[str, float]
    """Spellings that take an SI prefix. The empty spelling allows a bare number."""
    plain: Mapping[str, float]


def _si(what: str, example: str, *spellings: str) -> Unit:
    return Unit(what, example, dict.fromkeys(("", *spellings), 1.0), {})


_HOURS = {
    **dict.fromkeys(("h", "hr", "hrs", "hour", "hours"), 1.0),
    **dict.fromkeys(("min", "minute", "minutes"), 1 / 60),
    **dict.fromkeys(("d", "day", "days"), 24.0),
    **dict.fromkeys(("week", "weeks"), 168.0),
    **dict.fromkeys(("month", "months"), HOURS_PER_YEAR / 12),
    **dict.fromkeys(("y", "yr", "yrs", "year", "years"), HOURS_PER_YEAR),
}
_SECONDS = ("s", "sec", "second", "seconds")
_PERIODS = {**_HOURS, "s": 1 / 3600, "1e6h": 1e6, "10^6h": 1e6, "Mh": 1e6, "millionhours": 1e6, "1e9h": 1e9}

UNITS = {
    "V": _si("a voltage", "12 V", "V", "v", "volt", "volts"),
    "A": _si("a current", "30 A", "A", "amp", "amps"),
    "W": _si("a power", "2 W", "W", "w", "watt", "watts"),
    "H": _si("an inductance", "4.7 uH", "H"),
    "F": _si("a capacitance", "330 uF", "F"),
    "Ohm": _si("a resistance", "2 mOhm", "Ohm", "Ohms", "ohm", "ohms", "Ω", "R"),
    "Hz": Unit("a frequency", "200 kHz", {"": 1.0, "Hz": 1.0, "hz": 1.0, "rad/s": 1 / math.tau}, {}),
    "s": Unit("a time", "10 us", dict.fromkeys(("", *_SECONDS), 1.0), {k: 3600 * v for k, v in _HOURS.items()}),
    "h": Unit("a duration with its unit", "8000 h", {"h": 1.0, **dict.fromkeys(_SECONDS, 1 / 3600)}, _HOURS),
    "/h": Unit(
        "a failure rate with its unit",
        "40 FIT",
        {"FIT": 1e-9},
        {
            **dict.fromkeys(("fit", "FITs", "fits", "Fit"), 1e-9),
            **dict.fromkeys(("FPMH", "fpmh"), 1e-6),
            **{per + period: 1 / hours for per in ("/", "per") for period, hours in _PERIODS.items()},
        },
    ),
    "C": Unit("a temperature in Celsius", "40 C", {}, dict.fromkeys(("", "C", "°C", "oC", "degC"), 1.0)),
    "K/W": Unit("a thermal resistance", "62 K/W", {}, dict.fromkeys(("", "K/W", "C/W", "°C/W", "degC/W"), 1.0)),
    "W/m2": _si("an irradiance", "1000 W/m2", "W/m2", "W/m^2"),
    "S": _si("a transconductance", "1 mS", "S", "A/V", "mho"),
    "deg": Unit("an angle in degrees", "60 deg", {}, dict.fromkeys(("", "deg", "degrees", "°"), 1.0)),
    "A2s": _si("an I2t", "20 A2s", "A2s", "A^2s"),
    "/A": _si("a gain in duty per ampere", "-0.012", "/A"),
    "/V": _si("a gain in duty per volt", "-0.3", "/V"),
    "/V/s": _si("a gain in duty per volt-second", "-9", "/V/s", "/Vs", "/(Vs)"),
    "%": Unit("a share", "10 %", {}, {"": 1.0, "%": 0.01, "ppm": 1e-6}),
    "": _si("a number", "1.5"),
}


@dataclass
class UnitProbe:
    """Put in place of a value to learn how its key is read. The reader notes that here, and then refuses it."""

    unit: str | None = None
    whole: bool = False


def parse_quantity(value: object, unit: str) -> float:
    """`value`, a number or text, in `unit`. A unit that is not a key of `UNITS` is read as any SI symbol."""
    if isinstance(value, UnitProbe):
        value.unit = unit
    if isinstance(value, bool) or not isinstance(value, int | float | str):
        return _parsed(None, unit)
    return _parsed(repr(float(value)) if isinstance(value, float) else str(value), unit)


@lru_cache(maxsize=1024)
def _parsed(written: str | None, unit: str) -> float:
    """Every point of a sweep reads the same values again."""
    kind = UNITS.get(unit) or _si(f"a quantity in {unit}", f"1.5 {unit}", _plain(unit))
    remedy = f'Write {kind.what}, such as "{kind.example}".'
    if written is None:
        raise InputError(f"this is not a quantity. {remedy}")
    text = _plain(written)
    if "," in text:
        raise InputError("a comma in a number is ambiguous. Use a decimal point, and no thousands separator.")
    text = re.sub(r"^(\d+)([pnuμmkKM])(\d+)", r"\1.\3\2", text)  # 4u7 is 4.7u
    if not (match := _NUMBER.fullmatch(text)):
        raise InputError(f"this is not a finite number. {remedy}")
    digits, exponent, suffix = match.groups()
    if (scale := _scale(suffix, kind)) is None:
        raise InputError(f"{f'the unit {suffix!r} does not fit here' if suffix else 'the unit is missing'}. {remedy}")
    power, size = scale
    number = float(f"{digits}e{int(exponent or 0) + power}") * size
    if not math.isfinite(number):
        raise InputError(f"this is not a finite number. {remedy}")
    return number


def parse_relative(value: object, unit: str, of: float) -> float:
    """A magnitude in `unit`, or a percentage of `of`."""
    if isinstance(value, str):
        value = value.strip().removeprefix("±").removeprefix("+/-").removeprefix("+-")
        if value.endswith("%"):
            return parse_quantity(value, "%") * abs(of)
    return parse_quantity(value, unit)


def _plain(text: str) -> str:
    """`text` without spaces or look-alike characters. A space between two digits stays, so that it is refused."""
    # NFKC would turn 10⁶ into 106.
    text = unicodedata.normalize("NFKC", text.replace("⁶", "^6")).replace("−", "-")
    text = re.sub(r"(?<=\d)\s+1\s*/", "/", text)
    return re.sub(r"(?<!\d)\s+|\s+(?!\d)|(?<=\d)_(?=\d)", "", text)


def _scale(suffix: str, kind: Unit) -> tuple[int, float] | None:
    """The power of ten and the factor that `suffix` stands for."""
    if (size := kind.plain.get(suffix) or kind.prefixed.get(suffix)) is not None:
        return 0, size
    for prefix, power in PREFIXES.items():
        if suffix.startswith(prefix) and (size := kind.prefixed.get(suffix[len(prefix) :])) is not None:
            return power, size
    return None


def show(value: float, unit: str = "", digits: int = 4) -> str:
    """`value` for people, with an SI prefix on its unit."""
    if not unit or not math.isfinite(value):
        return f"{value:.{digits}g} {unit}".rstrip()
    from quantiphy import Quantity

    return str(Quantity(float(value), unit).render(prec=digits - 1))
