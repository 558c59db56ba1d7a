"""Resistors and capacitors: MIL-HDBK-217F sections 9 and 10.

A style is the handbook's code, or a plain name for the usual one. In pi_T = exp(-B (1 / (T + 273) - 1 / 298)),
B = E_a / k follows the style, and `temperature_constant` replaces it, in kelvin.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from coverage_fdir.errors import BadKeyError
from coverage_fdir.rates.arguments import ZERO_CELSIUS, Missing, Value, choose, optional, rows, when
from coverage_fdir.rates.environments import CAPACITOR, ELECTROLYTIC_1991, RESISTOR
from coverage_fdir.rates.prediction import BOLTZMANN, Overrides, Prediction, Worksheet, checked_afterwards

HOTTEST = 150.0

_ESTABLISHED = {"S": 0.03, "R": 0.1, "P": 0.3, "M": 1.0}
RESISTOR_QUALITY = rows({**_ESTABLISHED, "mil_spec non_established": 3.0, "commercial lower": 10.0})
CAPACITOR_QUALITY = {"D": 0.001, "C": 0.01, "B": 0.03, "L": 1.5, **RESISTOR_QUALITY}


class ResistorStyle(NamedTuple):
    lambda_b: float
    E_a: float
    pi_S: tuple[float, float] | None
    """(a, b) in a exp(b S)."""
    modes: str | None


_GENTLE, _STEEP = (0.71, 1.1), (0.54, 2.04)
RESISTORS = rows(
    {
        "RC RCR composition": ResistorStyle(0.0017, 0.2, _STEEP, "composition"),
        "RL RLR RN RNR RM film chip": ResistorStyle(0.0037, 0.08, _GENTLE, "film"),
        "RD power_film": ResistorStyle(0.0037, 0.0, _GENTLE, "film"),
        "RZ network": ResistorStyle(0.0019, 0.2, None, "network"),
        "RB RBR wirewound": ResistorStyle(0.0024, 0.08, _GENTLE, "wirewound"),
        "RW RWR RE RER power_wirewound": ResistorStyle(0.0024, 0.08, _STEEP, "wirewound"),
        "RTH thermistor": ResistorStyle(0.0019, 0.0, None, None),
        "RT RTR RR RP variable_wirewound": ResistorStyle(0.0024, 0.08, _GENTLE, None),
        "RA RK": ResistorStyle(0.0024, 0.2, _GENTLE, None),
        "RJ RJR RV variable": ResistorStyle(0.0037, 0.08, _GENTLE, None),
        "RQ RVC": ResistorStyle(0.0037, 0.2, _GENTLE, None),
    }
)


class CapacitorStyle(NamedTuple):
    lambda_b: float
    E_a: float
    pi_C: float
    """The power of the capacitance in uF."""
    pi_V: tuple[float, float]
    """(a, n) in (S / a)^n + 1."""
    modes: str | None
    has_pi_SR: bool = False


CAPACITORS = rows(
    {
        "CP CA CZ CZR CH paper": CapacitorStyle(0.00037, 0.15, 0.09, (0.6, 5), "paper"),
        "CQ CQR CHR CFR CRH film": CapacitorStyle(0.00051, 0.15, 0.09, (0.6, 5), "plastic"),
        "CM CMR CB CY CYR mica glass": CapacitorStyle(0.00076, 0.35, 0.09, (0.6, 10), "mica"),
        "CK CKR CC CCR ceramic": CapacitorStyle(0.00099, 0.35, 0.09, (0.6, 3), "ceramic"),
        "CDR ceramic_chip": CapacitorStyle(0.0020, 0.35, 0.09, (0.6, 3), "ceramic"),
        "CSR tantalum": CapacitorStyle(0.00040, 0.15, 0.23, (0.6, 17), "tantalum", has_pi_SR=True),
        "CWR tantalum_chip": CapacitorStyle(0.00005, 0.15, 0.23, (0.6, 17), "tantalum", has_pi_SR=True),
        "CL CLR CRL wet_tantalum": CapacitorStyle(0.00040, 0.15, 0.23, (0.6, 17), "wet_tantalum"),
        "CU CUR CE aluminium aluminum electrolytic": CapacitorStyle(0.00012, 0.35, 0.23, (0.6, 5), "aluminium"),
        "CV ceramic_trimmer": CapacitorStyle(0.0079, 0.15, 0.09, (0.5, 3), None),
        "PC piston_trimmer": CapacitorStyle(0.0060, 0.35, 0.09, (0.5, 3), None),
        "CT air_trimmer": CapacitorStyle(0.0000072, 0.35, 0.09, (0.5, 3), None),
        "CG vacuum": CapacitorStyle(0.0060, 0.15, 0.09, (0.5, 3), None),
    }
)
_OHMS_PER_VOLT, _PI_SR = np.array([0.1, 0.2, 0.4, 0.6, 0.8]), np.array([3.3, 2.7, 2.0, 1.3, 1.0, 0.66])


class Electrolytic(NamedTuple):
    lambda_b: tuple[float, float, float, float]
    """(a, S_0, b, g) in a ((S / S_0)^3 + 1) exp(b x^g)."""
    pi_CV: tuple[float, float]
    """(c, e) in c C^e, with C in uF."""
    rated_temperatures: tuple[int, ...]
    quality: dict[str, float]


_CE_QUALITY = rows({"mil_spec non_established": 3.0, "commercial lower": 10.0})
ELECTROLYTICS = rows(
    {
        "CU CUR": Electrolytic((0.00254, 0.5, 5.09, 5.0), (0.34, 0.18), (85, 105, 125), RESISTOR_QUALITY),
        "CE": Electrolytic((0.0028, 0.55, 4.09, 5.9), (0.32, 0.19), (85,), _CE_QUALITY),
    }
)


@checked_afterwards
def resistor(
    *,
    style: str,
    case_temperature: ArrayLike,
    environment: str,
    quality: str | None = None,
    power: ArrayLike | None = None,
    rated_power: ArrayLike | None = None,
    rated_temperature: float | None = None,
    temperature_constant: float | None = None,
    factors: Overrides = None,
) -> Prediction:
    """Estimate lambda_b pi_T pi_P pi_S pi_Q pi_E for a resistor (section 9.1).

    pi_P = (dissipated W)^0.39, and pi_S = a exp(b S) with S the dissipated `power` over its rating.

    Args:
        style: One of the model's styles.
        case_temperature: In Celsius.
        environment: One of `ENVIRONMENTS`, such as "GB".
        quality: One of the model's quality levels.
        power: Dissipated, in W.
        rated_power: In W.
        rated_temperature: In Celsius.
        temperature_constant: B = E_a / k in K, in place of the model's.
        factors: Replacements by name. Base rates are per million hours.

    Returns:
        The rate per hour, with its factors and any warnings.
    """
    sheet = Worksheet("resistor", factors)
    row = choose("style", style, RESISTORS)
    t = sheet.temperature("case_temperature", case_temperature, HOTTEST, rated_temperature)
    stress, watts = sheet.stress("power", power, rated_power), sheet.read("power", power)
    if not isinstance(watts, Missing) and not watts.any() and "pi_P" not in sheet.overrides:
        sheet.warn("unstressed", "The resistor dissipates nothing, so the model gives it no failures. Give its power.")
    a, b = row.pi_S or (1.0, 0.0)
    return sheet.product(
        lambda_b=row.lambda_b,
        pi_T=sheet.pi_T(t, row.E_a / BOLTZMANN, temperature_constant),
        pi_P=when(watts, lambda p: p**0.39),
        pi_S=when(stress, lambda s: a * np.exp(b * s)) if row.pi_S else 1.0,
        pi_Q=optional("quality", quality, RESISTOR_QUALITY),
        pi_E=choose("environment", environment, RESISTOR),
    )


@checked_afterwards
def capacitor(
    *,
    style: str,
    ambient_temperature: ArrayLike,
    environment: str,
    quality: str | None = None,
    capacitance: ArrayLike | None = None,
    voltage: ArrayLike | None = None,
    rated_voltage: ArrayLike | None = None,
    circuit_resistance: ArrayLike | None = None,
    current: ArrayLike | None = None,
    rated_current: ArrayLike | None = None,
    rated_temperature: float | None = None,
    temperature_constant: float | None = None,
    factors: Overrides = None,
) -> Prediction:
    """Estimate lambda_b pi_T pi_C pi_V pi_SR pi_Q pi_E for a capacitor (section 10.1).

    pi_C is a power of the `capacitance`, given in F, and pi_V = (S / a)^n + 1 with S the peak `voltage` over its
    rating. For solid tantalum, pi_SR follows the `circuit_resistance` to the supply, in ohms, per applied volt.
    The rms ripple `current` only serves to warn of overstress.

    Args:
        style: One of the model's styles.
        ambient_temperature: In Celsius.
        environment: One of `ENVIRONMENTS`, such as "GB".
        quality: One of the model's quality levels.
        capacitance: In F.
        voltage: Peak, in V.
        rated_voltage: In V.
        circuit_resistance: To the supply, in ohms.
        current: RMS, in A.
        rated_current: In A.
        rated_temperature: In Celsius.
        temperature_constant: B = E_a / k in K, in place of the model's.
        factors: Replacements by name. Base rates are per million hours.

    Returns:
        The rate per hour, with its factors and any warnings.
    """
    sheet = Worksheet("capacitor", factors)
    row = choose("style", style, CAPACITORS)
    t = sheet.temperature("ambient_temperature", ambient_temperature, HOTTEST, rated_temperature)
    stress = sheet.stress("voltage", voltage, rated_voltage)
    sheet.stress("current", current, rated_current)
    pi_SR: Value | Missing = 1.0
    if row.has_pi_SR:
        ohms, volts = sheet.read("circuit_resistance", circuit_resistance), sheet.read("voltage", voltage)
        pi_SR = when(ohms, lambda r: when(volts, lambda v: _PI_SR[_OHMS_PER_VOLT.searchsorted(r / v)]))
    elif circuit_resistance is not None:
        raise BadKeyError("circuit_resistance counts only for solid tantalum. Remove it.", "circuit_resistance")
    return sheet.product(
        lambda_b=row.lambda_b,
        pi_T=sheet.pi_T(t, row.E_a / BOLTZMANN, temperature_constant),
        pi_C=when(sheet.condition("capacitance", capacitance, above=0), lambda c: (1e6 * c) ** row.pi_C),
        pi_V=when(stress, lambda s: (s / row.pi_V[0]) ** row.pi_V[1] + 1),
        pi_SR=pi_SR,
        pi_Q=optional("quality", quality, CAPACITOR_QUALITY),
        pi_E=choose("environment", environment, CAPACITOR),
    )


@checked_afterwards
def electrolytic_1991(
    *,
    style: str,
    ambient_temperature: ArrayLike,
    environment: str,
    quality: str | None = None,
    capacitance: ArrayLike | None = None,
    voltage: ArrayLike | None = None,
    rated_voltage: ArrayLike | None = None,
    rated_temperature: float | None = None,
    current: ArrayLike | None = None,
    rated_current: ArrayLike | None = None,
    factors: Overrides = None,
) -> Prediction:
    """Estimate lambda_b pi_CV pi_Q pi_E for an aluminium electrolytic by the 1991 issue (sections 10.14 and 10.15).

    lambda_b = a ((S / S_0)^3 + 1) exp(b x^g), with S the peak `voltage` over its rating and x the ambient over the
    rated temperature, both absolute. Style "CE" is rated for 85 C; "CU" needs a `rated_temperature` of 85, 105 or 125.

    Args:
        style: One of the model's styles.
        ambient_temperature: In Celsius.
        environment: One of `ENVIRONMENTS`, such as "GB".
        quality: One of the model's quality levels.
        capacitance: In F.
        voltage: Peak, in V.
        rated_voltage: In V.
        rated_temperature: In Celsius.
        current: RMS, in A.
        rated_current: In A.
        factors: Replacements by name. Base rates are per million hours.

    Returns:
        The rate per hour, with its factors and any warnings.
    """
    sheet = Worksheet("electrolytic_1991", factors)
    (a, s_0, b, g), (c, e), ratings, qualities = choose("style", style, ELECTROLYTICS)
    rated = ratings[0] if rated_temperature is None and len(ratings) == 1 else rated_temperature
    if rated is None or rated not in ratings:
        listed = " or ".join(map(str, ratings))
        raise BadKeyError(f"style {style} is rated for {listed} C. Give that rated_temperature.", "rated_temperature")
    t = sheet.temperature("ambient_temperature", ambient_temperature, rated, rated)
    heat = when(t, lambda t: np.exp(b * ((t + ZERO_CELSIUS) / (rated + ZERO_CELSIUS)) ** g))
    stress = sheet.stress("voltage", voltage, rated_voltage)
    sheet.stress("current", current, rated_current)
    return sheet.product(
        lambda_b=when(heat, lambda h: when(stress, lambda s: a * ((s / s_0) ** 3 + 1) * h)),
        pi_CV=when(sheet.condition("capacitance", capacitance, above=0), lambda farads: c * (1e6 * farads) ** e),
        pi_Q=optional("quality", quality, qualities),
        pi_E=choose("environment", environment, ELECTROLYTIC_1991),
    )
