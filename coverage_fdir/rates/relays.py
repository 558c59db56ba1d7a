"""Relays and fuses: MIL-HDBK-217F sections 13 and 22."""

import numpy as np
from numpy.typing import ArrayLike

from coverage_fdir.errors import BadKeyError
from coverage_fdir.rates.arguments import Value, choose, optional, rows, when
from coverage_fdir.rates.environments import FUSE, RELAY, SOLID_STATE_RELAY
from coverage_fdir.rates.prediction import BOLTZMANN, Overrides, Prediction, Worksheet, checked_afterwards

SOLID_STATE_QUALITY = rows({"mil_spec": 1.0, "commercial lower": 1.9})
_QUALITY = rows(
    {"R": 0.1, "P": 0.3, "X": 0.45, "U": 0.6, "M": 1.0, "L mil_spec non_established": 1.5, "commercial lower": 2.9}
)
_E_A: dict[float | None, float] = {85: 0.19, 125: 0.17}

# d in pi_L = exp((S / d)^2), and the stress at which the handbook's table ends.
_LOADS = {"resistive": (0.8, 1.0), "inductive": (0.4, 0.7), "lamp": (0.2, 0.4)}
_CONTACTS = rows(
    {"SPST": 1, "DPST": 1.5, "SPDT": 1.75, "3PST": 2, "4PST": 2.5, "DPDT": 3, "3PDT": 4.25, "4PDT": 5.5, "6PDT": 8}
)

# pi_F by application, then by construction.
_CONSTRUCTIONS = {
    "dry_circuit": rows(
        {"long_armature magnetic_latching": 4, "dry_reed": 6, "mercury_wetted": 1, "balanced_armature solenoid": 7}
    ),
    "general": {"long_armature": 3, "balanced_armature": 5, "solenoid": 6},
    "sensitive": rows(
        {"armature": 5, "mercury_wetted": 2, "magnetic_latching": 6, "meter_movement": 100, "balanced_armature": 10}
    ),
    "polarised": {"short_armature": 10, "meter_movement": 100},
    "vibrating_reed": {"dry_reed": 6, "mercury_wetted": 1},
    "high_speed": {"armature": 25, "dry_reed": 6},
    "time_delay": {"thermal_bimetal": 10, "electronic": 9},
    "magnetic_latching": {"dry_reed": 10, "mercury_wetted": 5, "balanced_armature": 5},
    "high_voltage": {"glass_vacuum": 20, "ceramic_vacuum": 5},
    "medium_power": rows(
        {"armature mechanical_latching": 3, "mercury_wetted": 1, "magnetic_latching balanced_armature solenoid": 2}
    ),
    "contactor": {"short_armature": 7, "mechanical_latching": 12, "balanced_armature": 10, "solenoid": 5},
}


@checked_afterwards
def relay(
    *,
    ambient_temperature: ArrayLike,
    rated_temperature: float,
    load: str,
    environment: str,
    quality: str | None = None,
    application: str | None = None,
    style: str | None = None,
    contacts: str | None = None,
    current: ArrayLike | None = None,
    rated_current: ArrayLike | None = None,
    cycles_per_hour: ArrayLike | None = None,
    temperature_constant: float | None = None,
    factors: Overrides = None,
) -> Prediction:
    """Estimate lambda_b pi_L pi_C pi_CYC pi_F pi_Q pi_E for a mechanical relay (section 13.1).

    lambda_b = 0.0059 exp(-B (1 / (T + 273) - 1 / 298)), with B set by a `rated_temperature` of 85 or 125 C.
    pi_L = exp((S / d)^2), with S the `current` over the rated resistive current and d set by the `load`: "resistive",
    "inductive" or "lamp". The `contacts` ("SPST", "DPDT" ...) set pi_C; `application` and construction `style` pi_F.

    Args:
        ambient_temperature: In Celsius.
        rated_temperature: In Celsius.
        load: "resistive", "inductive" or "lamp".
        environment: One of `ENVIRONMENTS`, such as "GB".
        quality: One of the model's quality levels.
        application: What it is used for.
        style: One of the model's styles.
        contacts: Their form, such as "SPST".
        current: RMS, in A.
        rated_current: In A.
        cycles_per_hour: How often it is cycled.
        temperature_constant: B = E_a / k in K, in place of the model's.
        factors: Replacements by name. Base rates are per million hours.

    Returns:
        The rate per hour, with its factors and any warnings.
    """
    sheet = Worksheet("relay", factors)
    if rated_temperature not in _E_A:
        raise BadKeyError("the model covers relays rated for 85 or 125 C. Give one of those.", "rated_temperature")
    t = sheet.temperature("ambient_temperature", ambient_temperature, rated_temperature, rated_temperature)
    pi_Q = optional("quality", quality, _QUALITY)
    cycles = sheet.condition("cycles_per_hour", cycles_per_hour)
    return sheet.product(
        lambda_b=when(sheet.pi_T(t, _E_A[rated_temperature] / BOLTZMANN, temperature_constant), lambda a: 0.0059 * a),
        pi_L=pi_L(sheet, load, current, rated_current),
        pi_C=optional("contacts", contacts, _CONTACTS),
        pi_CYC=when(pi_Q, lambda q: when(cycles, _commercial_pi_CYC if q == _QUALITY["commercial"] else _mil_pi_CYC)),
        pi_F=when(optional("application", application, _CONSTRUCTIONS), lambda row: optional("style", style, row)),
        pi_Q=pi_Q,
        pi_E=choose("environment", environment, RELAY),
    )


def pi_L(sheet: Worksheet, load: str, current: ArrayLike | None, rated_current: ArrayLike | None) -> Value:
    """The load stress factor of relays and switches."""
    d, limit = choose("load", load, _LOADS)
    return when(sheet.stress("current", current, rated_current, limit), lambda s: np.exp((s / d) ** 2))


def _mil_pi_CYC(n: Value) -> Value:
    return np.maximum(n / 10, 0.1)


def _commercial_pi_CYC(n: Value) -> Value:
    return np.where(n > 1000, (n / 100) ** 2, np.maximum(n / 10, 1.0))


@checked_afterwards
def solid_state_relay(*, environment: str, quality: str | None = None, factors: Overrides = None) -> Prediction:
    """Estimate lambda_b pi_Q pi_E for a solid-state, hybrid or solid-state time-delay relay (section 13.2).

    Args:
        environment: One of `ENVIRONMENTS`, such as "GB".
        quality: One of the model's quality levels.
        factors: Replacements by name. Base rates are per million hours.

    Returns:
        The rate per hour, with its factors and any warnings.
    """
    return Worksheet("solid_state_relay", factors).product(
        lambda_b=0.029,
        pi_Q=optional("quality", quality, SOLID_STATE_QUALITY),
        pi_E=choose("environment", environment, SOLID_STATE_RELAY),
    )


@checked_afterwards
def fuse(*, environment: str, factors: Overrides = None) -> Prediction:
    """Estimate lambda_b pi_E for a fuse (section 22.1). The model has no stress and no quality.

    Args:
        environment: One of `ENVIRONMENTS`, such as "GB".
        factors: Replacements by name. Base rates are per million hours.

    Returns:
        The rate per hour, with its factors and any warnings.
    """
    return Worksheet("fuse", factors).product(lambda_b=0.010, pi_E=choose("environment", environment, FUSE))
