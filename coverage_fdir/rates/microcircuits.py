"""Integrated circuits: MIL-HDBK-217F section 5.1, lambda = (C1 pi_T + C2 pi_E) pi_Q pi_L.

C1 follows the die's complexity, and C2 = a pins^b the `package`. pi_T = 0.1 exp(-B (1 / (T_j + 273) - 1 / 298)), with
B = E_a / k or else `temperature_constant`, in kelvin. A custom screening programme gives `screening_points` in place of
a `quality`. pi_L falls from 2 for a new device to 1 after two `years_in_production`.
"""

from collections.abc import Mapping

import numpy as np
from numpy.typing import ArrayLike

from coverage_fdir.errors import BadKeyError
from coverage_fdir.rates.arguments import Missing, Value, choose, extremes, optional, rows, when
from coverage_fdir.rates.environments import MICROCIRCUIT
from coverage_fdir.rates.prediction import BOLTZMANN, Overrides, Prediction, Worksheet, checked_afterwards

HOTTEST_JUNCTION = 175.0

QUALITY = {"S": 0.25, "B": 1.0, "B-1": 2.0, "commercial": 10.0}

_PACKAGES = rows(
    {
        "hermetic": (2.8e-4, 1.08),
        "glass_dip": (9.0e-5, 1.51),
        "flatpack": (3.0e-5, 1.82),
        "can": (3.0e-5, 2.01),
        "plastic nonhermetic": (3.6e-4, 1.08),
    }
)

# C1 by the largest size of each band.
_LINEAR = {100: 0.010, 300: 0.020, 1000: 0.040, 10_000: 0.060}
_BIPOLAR_GATES = {100: 0.0025, 1000: 0.005, 3000: 0.010, 10_000: 0.020, 30_000: 0.040, 60_000: 0.080}
_MOS_GATES = {100: 0.010, 1000: 0.020, 3000: 0.040, 10_000: 0.080, 30_000: 0.16, 60_000: 0.29}

# E_a in eV, and C1.
LOGIC = rows(
    {
        "mos cmos": (0.35, _MOS_GATES),
        "bipolar ttl ecl": (0.4, _BIPOLAR_GATES),
        "sttl": (0.45, _BIPOLAR_GATES),
        "lsttl": (0.5, _BIPOLAR_GATES),
        "i2l": (0.6, _BIPOLAR_GATES),
    }
)
_PROCESSORS = rows({"mos cmos": (0.35, {8: 0.14, 16: 0.28, 32: 0.56}), "bipolar": (0.4, {8: 0.06, 16: 0.12, 32: 0.24})})


@checked_afterwards
def linear_ic(
    *,
    junction_temperature: ArrayLike,
    environment: str,
    quality: str | None = None,
    transistors: ArrayLike | None = None,
    package: str | None = None,
    pins: ArrayLike | None = None,
    years_in_production: ArrayLike = 2.0,
    screening_points: float | None = None,
    rated_temperature: float | None = None,
    temperature_constant: float | None = None,
    factors: Overrides = None,
) -> Prediction:
    """Estimate (C1 pi_T + C2 pi_E) pi_Q pi_L for a linear IC of up to 10,000 `transistors`, with E_a = 0.65 eV.

    Args:
        junction_temperature: In Celsius.
        environment: One of `ENVIRONMENTS`, such as "GB".
        quality: One of the model's quality levels.
        transistors: Their number.
        package: Its kind.
        pins: The number in use.
        years_in_production: Sets pi_L.
        screening_points: Of a custom screening, which set pi_Q.
        rated_temperature: In Celsius.
        temperature_constant: B = E_a / k in K, in place of the model's.
        factors: Replacements by name. Base rates are per million hours.

    Returns:
        The rate per hour, with its factors and any warnings.
    """
    sheet = Worksheet("linear_ic", factors)
    t_j = sheet.temperature("junction_temperature", junction_temperature, HOTTEST_JUNCTION, rated_temperature)
    die = _C1(sheet, "transistors", transistors, _LINEAR), sheet.pi_T(t_j, 0.65 / BOLTZMANN, temperature_constant)
    return _packaged(sheet, *die, package, pins, environment, quality, screening_points, years_in_production)


@checked_afterwards
def digital_ic(
    *,
    junction_temperature: ArrayLike,
    environment: str,
    quality: str | None = None,
    gates: ArrayLike | None = None,
    style: str = "mos",
    package: str | None = None,
    pins: ArrayLike | None = None,
    years_in_production: ArrayLike = 2.0,
    screening_points: float | None = None,
    rated_temperature: float | None = None,
    temperature_constant: float | None = None,
    factors: Overrides = None,
) -> Prediction:
    """Estimate (C1 pi_T + C2 pi_E) pi_Q pi_L for logic or a gate array of up to 60,000 `gates`.

    `style` is the technology: "mos", "ttl", "ecl", "sttl", "lsttl" or "i2l".

    Args:
        junction_temperature: In Celsius.
        environment: One of `ENVIRONMENTS`, such as "GB".
        quality: One of the model's quality levels.
        gates: Their number.
        style: One of the model's styles.
        package: Its kind.
        pins: The number in use.
        years_in_production: Sets pi_L.
        screening_points: Of a custom screening, which set pi_Q.
        rated_temperature: In Celsius.
        temperature_constant: B = E_a / k in K, in place of the model's.
        factors: Replacements by name. Base rates are per million hours.

    Returns:
        The rate per hour, with its factors and any warnings.
    """
    sheet = Worksheet("digital_ic", factors)
    e_a, bands = choose("style", style, LOGIC)
    t_j = sheet.temperature("junction_temperature", junction_temperature, HOTTEST_JUNCTION, rated_temperature)
    die = _C1(sheet, "gates", gates, bands), sheet.pi_T(t_j, e_a / BOLTZMANN, temperature_constant)
    return _packaged(sheet, *die, package, pins, environment, quality, screening_points, years_in_production)


@checked_afterwards
def microprocessor(
    *,
    junction_temperature: ArrayLike,
    environment: str,
    quality: str | None = None,
    bits: ArrayLike | None = None,
    style: str = "mos",
    package: str | None = None,
    pins: ArrayLike | None = None,
    years_in_production: ArrayLike = 2.0,
    screening_points: float | None = None,
    rated_temperature: float | None = None,
    temperature_constant: float | None = None,
    factors: Overrides = None,
) -> Prediction:
    """Estimate (C1 pi_T + C2 pi_E) pi_Q pi_L for a "mos" or "bipolar" microprocessor of up to 32 `bits`.

    Args:
        junction_temperature: In Celsius.
        environment: One of `ENVIRONMENTS`, such as "GB".
        quality: One of the model's quality levels.
        bits: The width of its word.
        style: One of the model's styles.
        package: Its kind.
        pins: The number in use.
        years_in_production: Sets pi_L.
        screening_points: Of a custom screening, which set pi_Q.
        rated_temperature: In Celsius.
        temperature_constant: B = E_a / k in K, in place of the model's.
        factors: Replacements by name. Base rates are per million hours.

    Returns:
        The rate per hour, with its factors and any warnings.
    """
    sheet = Worksheet("microprocessor", factors)
    e_a, bands = choose("style", style, _PROCESSORS)
    t_j = sheet.temperature("junction_temperature", junction_temperature, HOTTEST_JUNCTION, rated_temperature)
    die = _C1(sheet, "bits", bits, bands), sheet.pi_T(t_j, e_a / BOLTZMANN, temperature_constant)
    return _packaged(sheet, *die, package, pins, environment, quality, screening_points, years_in_production)


def pi_L(sheet: Worksheet, years: ArrayLike | None) -> Value | Missing:
    return when(
        sheet.read("years_in_production", years),
        lambda y: np.where(y >= 2, 1.0, np.where(y <= 0.1, 2.0, 0.01 * np.exp(5.35 - 0.35 * y))),
    )


def _C1(sheet: Worksheet, name: str, value: ArrayLike | None, bands: Mapping[int, float]) -> Value | Missing:
    size = sheet.read(name, value, above=0)
    if isinstance(size, Missing):
        return size
    if extremes(size)[1] > max(bands):
        return Missing(name, f" of at most {max(bands):,}, where the handbook's table ends")
    return np.array([*bands.values()])[np.searchsorted([*bands], size)]


def _packaged(
    sheet: Worksheet,
    C1: Value | Missing,
    acceleration: Value | Missing,
    package: str | None,
    pins: ArrayLike | None,
    environment: str,
    quality: str | None,
    points: float | None,
    years: ArrayLike,
) -> Prediction:
    if quality is not None and points is not None:
        raise BadKeyError("quality and screening_points both set pi_Q. Give one of them.", "screening_points")
    count, screened = sheet.read("pins", pins, above=0), sheet.read("screening_points", points, above=0)
    factors = {
        "C1": C1,
        "pi_T": when(acceleration, lambda a: 0.1 * a),
        "C2": when(optional("package", package, _PACKAGES), lambda ab: when(count, lambda n: ab[0] * n ** ab[1])),
        "pi_E": choose("environment", environment, MICROCIRCUIT),
        "pi_Q": optional("quality", quality, QUALITY) if isinstance(screened, Missing) else 2 + 87 / screened,
        "pi_L": pi_L(sheet, years),
    }
    return sheet.combine(lambda f: (f["C1"] * f["pi_T"] + f["C2"] * f["pi_E"]) * f["pi_Q"] * f["pi_L"], factors)
