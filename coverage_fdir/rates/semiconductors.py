"""Discrete silicon semiconductors: MIL-HDBK-217F section 6.

In each model pi_T = exp(-B (1 / (T_j + 273) - 1 / 298)), and `temperature_constant` replaces B, in kelvin.
A stress or a rating that no factor uses is optional, and serves to warn of overstress.
"""

import numpy as np
from numpy.typing import ArrayLike

from coverage_fdir.errors import BadKeyError
from coverage_fdir.rates.arguments import Missing, Value, choose, extremes, optional, rows, when
from coverage_fdir.rates.environments import OPTOELECTRONIC, SEMICONDUCTOR
from coverage_fdir.rates.prediction import Overrides, Prediction, Worksheet, checked_afterwards

HOTTEST_JUNCTION = 175.0
HOTTEST_OPTOELECTRONIC = 115.0

QUALITY = rows({"JANTXV": 0.7, "JANTX": 1.0, "JAN": 2.4, "lower": 5.5, "plastic commercial": 8.0})

FETS = {"mosfet": 0.012, "jfet": 0.0045}
_FET_APPLICATIONS = {"power": None, "small_signal": 0.7, "linear": 1.5}
_POWER_FET_WATTS, _POWER_FET_PI_A = np.array([5.0, 50.0, 250.0]), np.array([2.0, 4.0, 8.0, 10.0])
_BIPOLAR_APPLICATIONS = {"switching": 0.7, "linear": 1.5}

# lambda_b, B, and whether the reverse voltage counts.
DIODES = rows(
    {
        "general": (0.0038, 3091.0, True),
        "switching": (0.0010, 3091.0, True),
        "fast_recovery": (0.025, 3091.0, True),
        "rectifier schottky": (0.0030, 3091.0, True),
        "high_voltage_stack": (0.0050, 3091.0, True),
        "transient_suppressor varistor": (0.0013, 3091.0, False),
        "current_regulator": (0.0034, 1925.0, False),
        "zener reference": (0.0020, 1925.0, False),
    }
)

OPTOELECTRONICS = rows(
    {
        "photodiode_isolator": 0.0025,
        "phototransistor_isolator photodarlington_isolator": 0.013,
        "photoresistor_isolator": 0.0064,
        "dual_photodiode_isolator": 0.0033,
        "dual_phototransistor_isolator dual_photodarlington_isolator": 0.017,
        "dual_photoresistor_isolator": 0.0086,
        "phototransistor": 0.0055,
        "photodiode": 0.0040,
        "infrared_emitter": 0.0013,
        "led": 0.00023,
    }
)


@checked_afterwards
def mosfet(
    *,
    junction_temperature: ArrayLike,
    environment: str,
    quality: str | None = None,
    rated_power: ArrayLike | None = None,
    application: str = "power",
    style: str = "mosfet",
    power: ArrayLike | None = None,
    voltage: ArrayLike | None = None,
    rated_voltage: ArrayLike | None = None,
    current: ArrayLike | None = None,
    rated_current: ArrayLike | None = None,
    rated_temperature: float | None = None,
    temperature_constant: float | None = None,
    factors: Overrides = None,
) -> Prediction:
    """Estimate lambda_b pi_T pi_A pi_Q pi_E for a silicon FET (section 6.4), with B = 1925 K.

    `application` is "power", for which `rated_power` in W sets pi_A, "small_signal" or "linear".
    The model has no voltage factor.

    Args:
        junction_temperature: In Celsius.
        environment: One of `ENVIRONMENTS`, such as "GB".
        quality: One of the model's quality levels.
        rated_power: In W.
        application: What it is used for.
        style: One of the model's styles.
        power: Dissipated, in W.
        voltage: Peak, in V.
        rated_voltage: In V.
        current: RMS, in A.
        rated_current: In A.
        rated_temperature: In Celsius.
        temperature_constant: B = E_a / k in K, in place of the model's.
        factors: Replacements by name. Base rates are per million hours.

    Returns:
        The rate per hour, with its factors and any warnings.
    """
    sheet = Worksheet("mosfet", factors)
    t_j = sheet.temperature("junction_temperature", junction_temperature, HOTTEST_JUNCTION, rated_temperature)
    sheet.stress("power", power, rated_power)
    sheet.stress("voltage", voltage, rated_voltage)
    sheet.stress("current", current, rated_current)
    return sheet.product(
        lambda_b=choose("style", style, FETS),
        pi_T=sheet.pi_T(t_j, 1925.0, temperature_constant),
        pi_A=choose("application", application, _FET_APPLICATIONS)
        or when(sheet.read("rated_power", rated_power), _power_fet_pi_A),
        pi_Q=optional("quality", quality, QUALITY),
        pi_E=choose("environment", environment, SEMICONDUCTOR),
    )


def _power_fet_pi_A(watts: Value) -> Value:
    if (least := extremes(watts)[0]) < 2:
        message = f'a power FET is rated at 2 W or more, not {least:g} W. Set application = "small_signal" or "linear".'
        raise BadKeyError(message, "rated_power")
    return _POWER_FET_PI_A[_POWER_FET_WATTS.searchsorted(watts, side="right")]


@checked_afterwards
def bipolar(
    *,
    junction_temperature: ArrayLike,
    environment: str,
    quality: str | None = None,
    application: str | None = None,
    rated_power: ArrayLike | None = None,
    voltage: ArrayLike | None = None,
    rated_voltage: ArrayLike | None = None,
    power: ArrayLike | None = None,
    current: ArrayLike | None = None,
    rated_current: ArrayLike | None = None,
    rated_temperature: float | None = None,
    temperature_constant: float | None = None,
    factors: Overrides = None,
) -> Prediction:
    """Estimate lambda_b pi_T pi_A pi_R pi_S pi_Q pi_E for a bipolar transistor (section 6.3), with B = 2114 K.

    pi_R = (rated W)^0.37 and pi_S = 0.045 exp(3.1 V_CE / V_CEO). `application` is "switching" or "linear".

    Args:
        junction_temperature: In Celsius.
        environment: One of `ENVIRONMENTS`, such as "GB".
        quality: One of the model's quality levels.
        application: What it is used for.
        rated_power: In W.
        voltage: Peak, in V.
        rated_voltage: In V.
        power: Dissipated, in W.
        current: RMS, in A.
        rated_current: In A.
        rated_temperature: In Celsius.
        temperature_constant: B = E_a / k in K, in place of the model's.
        factors: Replacements by name. Base rates are per million hours.

    Returns:
        The rate per hour, with its factors and any warnings.
    """
    sheet = Worksheet("bipolar", factors)
    t_j = sheet.temperature("junction_temperature", junction_temperature, HOTTEST_JUNCTION, rated_temperature)
    sheet.stress("power", power, rated_power)
    sheet.stress("current", current, rated_current)
    return sheet.product(
        lambda_b=0.00074,
        pi_T=sheet.pi_T(t_j, 2114.0, temperature_constant),
        pi_A=optional("application", application, _BIPOLAR_APPLICATIONS),
        pi_R=when(sheet.read("rated_power", rated_power), lambda p: np.where(p <= 0.1, 0.43, p**0.37)),
        pi_S=when(sheet.stress("voltage", voltage, rated_voltage), lambda s: 0.045 * np.exp(3.1 * s)),
        pi_Q=optional("quality", quality, QUALITY),
        pi_E=choose("environment", environment, SEMICONDUCTOR),
    )


@checked_afterwards
def diode(
    *,
    style: str,
    junction_temperature: ArrayLike,
    environment: str,
    quality: str | None = None,
    voltage: ArrayLike | None = None,
    rated_voltage: ArrayLike | None = None,
    bonded: bool = True,
    junctions: int | None = None,
    power: ArrayLike | None = None,
    rated_power: ArrayLike | None = None,
    current: ArrayLike | None = None,
    rated_current: ArrayLike | None = None,
    rated_temperature: float | None = None,
    temperature_constant: float | None = None,
    factors: Overrides = None,
) -> Prediction:
    """Estimate lambda_b pi_T pi_S pi_C pi_Q pi_E for a low-frequency diode (section 6.1).

    With S the reverse `voltage` over its rating, pi_S = S^2.43, or 0.054 up to S = 0.3; suppressors and regulators
    have none. pi_C is 2 unless the contacts are metallurgically `bonded`. A high-voltage stack needs its `junctions`.

    Args:
        style: One of the model's styles.
        junction_temperature: In Celsius.
        environment: One of `ENVIRONMENTS`, such as "GB".
        quality: One of the model's quality levels.
        voltage: Peak, in V.
        rated_voltage: In V.
        bonded: Whether its contacts are metallurgically bonded.
        junctions: Their number, in a stack.
        power: Dissipated, in W.
        rated_power: In W.
        current: RMS, in A.
        rated_current: In A.
        rated_temperature: In Celsius.
        temperature_constant: B = E_a / k in K, in place of the model's.
        factors: Replacements by name. Base rates are per million hours.

    Returns:
        The rate per hour, with its factors and any warnings.
    """
    sheet = Worksheet("diode", factors)
    row = choose("style", style, DIODES)
    lambda_b: Value | Missing = row[0]
    if row is DIODES["high_voltage_stack"]:
        lambda_b = when(sheet.read("junctions", junctions, above=0), lambda n: n * row[0])
    elif junctions is not None:
        raise BadKeyError("only a high_voltage_stack has a number of junctions. Remove it.", "junctions")
    t_j = sheet.temperature("junction_temperature", junction_temperature, HOTTEST_JUNCTION, rated_temperature)
    sheet.stress("power", power, rated_power)
    reverse = sheet.stress("voltage", voltage, rated_voltage)
    sheet.stress("current", current, rated_current)
    return sheet.product(
        lambda_b=lambda_b,
        pi_T=sheet.pi_T(t_j, row[1], temperature_constant),
        pi_S=when(reverse, lambda s: np.where(s <= 0.3, 0.054, s**2.43)) if row[2] else 1.0,
        pi_C=1.0 if bonded else 2.0,
        pi_Q=optional("quality", quality, QUALITY),
        pi_E=choose("environment", environment, SEMICONDUCTOR),
    )


@checked_afterwards
def thyristor(
    *,
    junction_temperature: ArrayLike,
    environment: str,
    quality: str | None = None,
    rated_current: ArrayLike | None = None,
    voltage: ArrayLike | None = None,
    rated_voltage: ArrayLike | None = None,
    current: ArrayLike | None = None,
    rated_temperature: float | None = None,
    temperature_constant: float | None = None,
    factors: Overrides = None,
) -> Prediction:
    """Estimate lambda_b pi_T pi_R pi_S pi_Q pi_E for a thyristor or SCR (section 6.10), with B = 3082 K.

    pi_R = (rated forward A)^0.4. With S the blocking `voltage` over its rating, pi_S = S^1.9, or 0.1 up to S = 0.3.

    Args:
        junction_temperature: In Celsius.
        environment: One of `ENVIRONMENTS`, such as "GB".
        quality: One of the model's quality levels.
        rated_current: In A.
        voltage: Peak, in V.
        rated_voltage: In V.
        current: RMS, in A.
        rated_temperature: In Celsius.
        temperature_constant: B = E_a / k in K, in place of the model's.
        factors: Replacements by name. Base rates are per million hours.

    Returns:
        The rate per hour, with its factors and any warnings.
    """
    sheet = Worksheet("thyristor", factors)
    t_j = sheet.temperature("junction_temperature", junction_temperature, HOTTEST_JUNCTION, rated_temperature)
    sheet.stress("current", current, rated_current)
    return sheet.product(
        lambda_b=0.0022,
        pi_T=sheet.pi_T(t_j, 3082.0, temperature_constant),
        pi_R=when(sheet.read("rated_current", rated_current), lambda i: i**0.4),
        pi_S=when(sheet.stress("voltage", voltage, rated_voltage), lambda s: np.where(s <= 0.3, 0.1, s**1.9)),
        pi_Q=optional("quality", quality, QUALITY),
        pi_E=choose("environment", environment, SEMICONDUCTOR),
    )


@checked_afterwards
def optoelectronics(
    *,
    style: str,
    junction_temperature: ArrayLike,
    environment: str,
    quality: str | None = None,
    rated_temperature: float | None = None,
    temperature_constant: float | None = None,
    factors: Overrides = None,
) -> Prediction:
    """Estimate lambda_b pi_T pi_Q pi_E for an isolator, a detector or an emitter (section 6.11), with B = 2790 K.

    Args:
        style: One of the model's styles.
        junction_temperature: In Celsius.
        environment: One of `ENVIRONMENTS`, such as "GB".
        quality: One of the model's quality levels.
        rated_temperature: In Celsius.
        temperature_constant: B = E_a / k in K, in place of the model's.
        factors: Replacements by name. Base rates are per million hours.

    Returns:
        The rate per hour, with its factors and any warnings.
    """
    sheet = Worksheet("optoelectronics", factors)
    t_j = sheet.temperature("junction_temperature", junction_temperature, HOTTEST_OPTOELECTRONIC, rated_temperature)
    return sheet.product(
        lambda_b=choose("style", style, OPTOELECTRONICS),
        pi_T=sheet.pi_T(t_j, 2790.0, temperature_constant),
        pi_Q=optional("quality", quality, QUALITY),
        pi_E=choose("environment", environment, OPTOELECTRONIC),
    )
