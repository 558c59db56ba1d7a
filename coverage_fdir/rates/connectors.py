"""Connectors, sockets and single connections: MIL-HDBK-217F sections 15 and 17."""

import numpy as np
from numpy.typing import ArrayLike

from coverage_fdir.errors import BadKeyError
from coverage_fdir.rates.arguments import ZERO_CELSIUS, Missing, Value, choose, optional, rows, when, when_all
from coverage_fdir.rates.environments import CONNECTION, CONNECTOR, SOCKET
from coverage_fdir.rates.prediction import BOLTZMANN, Overrides, Prediction, Worksheet, checked_afterwards

HOTTEST = 250.0

CONNECTORS = {
    "circular": 0.0010,
    "card_edge": 0.040,
    "hexagonal": 0.15,
    "rack_and_panel": 0.021,
    "rectangular": 0.046,
    "coaxial": 0.00041,
    "telephone": 0.0075,
    "power": 0.0070,
    "triaxial": 0.0036,
}
CONNECTOR_QUALITY = rows({"mil_spec": 1.0, "commercial lower": 2.0})

# k in dT = k i^1.85, by the contact's gauge in AWG.
_HEATING = {32: 3.256, 30: 2.856, 28: 2.286, 24: 1.345, 22: 0.989, 20: 0.640, 18: 0.429, 16: 0.274, 12: 0.100}
_MOST_MATINGS = np.array([0.05, 0.5, 5.0, 50.0])
_PI_K = np.array([1.0, 1.5, 2.0, 3.0, 4.0])

SOCKETS = {"ic": 0.00064, "relay": 0.037, "transistor": 0.0051, "tube": 0.011}
SOCKET_QUALITY = rows({"mil_spec": 0.3, "commercial lower": 1.0})
_MOST_PINS = 180

CONNECTIONS = {
    "hand_solder": 0.0013,
    "wrapped_hand_solder": 0.000070,
    "reflow_solder": 0.000069,
    "crimp": 0.00026,
    "weld": 0.000015,
    "solderless_wrap": 0.0000068,
    "clip": 0.00012,
    "spring_contact": 0.17,
    "terminal_block": 0.062,
}


@checked_afterwards
def connector(
    *,
    style: str,
    ambient_temperature: ArrayLike,
    environment: str,
    quality: str | None = None,
    matings_per_1000_hours: ArrayLike | None = None,
    insert_rise: ArrayLike | None = None,
    current: ArrayLike | None = None,
    contact_gauge: int | None = None,
    mated_pair: bool = True,
    rated_current: ArrayLike | None = None,
    rated_temperature: float | None = None,
    temperature_constant: float | None = None,
    factors: Overrides = None,
) -> Prediction:
    """Estimate lambda_b pi_T pi_K pi_Q pi_E for a mated pair of connectors (section 15.1).

    pi_T has 0.14 eV, at the `ambient_temperature` in Celsius plus the `insert_rise` in K. In place of that rise, give
    the `current` in each contact, in A, and the `contact_gauge` in AWG: dT = k i^1.85. `matings_per_1000_hours` sets
    pi_K. Without `mated_pair`, lambda_b is that of one half.

    Args:
        style: One of the model's styles.
        ambient_temperature: In Celsius.
        environment: One of `ENVIRONMENTS`, such as "GB".
        quality: One of the model's quality levels.
        matings_per_1000_hours: How often it is mated and unmated.
        insert_rise: In K.
        current: RMS, in A.
        contact_gauge: In AWG.
        mated_pair: Whether both halves count.
        rated_current: In A.
        rated_temperature: In Celsius.
        temperature_constant: B = E_a / k in K, in place of the model's.
        factors: Replacements by name. Base rates are per million hours.

    Returns:
        The rate per hour, with its factors and any warnings.
    """
    sheet = Worksheet("connector", factors)
    ambient = sheet.condition("ambient_temperature", ambient_temperature, above=-ZERO_CELSIUS)
    sheet.stress("current", current, rated_current)
    heated = when_all(np.add, ambient, _insert_rise(sheet, insert_rise, current, contact_gauge))
    insert = when(heated, lambda t: sheet.temperature("insert_temperature", t, HOTTEST, rated_temperature))
    matings = sheet.condition("matings_per_1000_hours", matings_per_1000_hours)
    return sheet.product(
        lambda_b=choose("style", style, CONNECTORS) * (1.0 if mated_pair else 0.5),
        pi_T=sheet.pi_T(insert, 0.14 / BOLTZMANN, temperature_constant),
        pi_K=when(matings, lambda n: _PI_K[_MOST_MATINGS.searchsorted(n)]),
        pi_Q=optional("quality", quality, CONNECTOR_QUALITY),
        pi_E=choose("environment", environment, CONNECTOR),
    )


def _insert_rise(
    sheet: Worksheet, stated: ArrayLike | None, current: ArrayLike | None, gauge: int | None
) -> Value | Missing:
    if gauge is None:
        hint = ", or current with contact_gauge"
        return Missing("insert_rise", hint) if stated is None else sheet.read("insert_rise", stated)
    if stated is not None:
        raise BadKeyError("insert_rise and contact_gauge both give the insert's rise. Remove one.", "insert_rise")
    if gauge not in _HEATING:
        listed = ", ".join(map(str, _HEATING))
        raise BadKeyError(f"the handbook has the gauges {listed}. Give one of those, or insert_rise.", "contact_gauge")
    return when(sheet.read("current", current), lambda amperes: _HEATING[gauge] * amperes**1.85)


@checked_afterwards
def socket(
    *, style: str, environment: str, quality: str | None = None, pins: int | None = None, factors: Overrides = None
) -> Prediction:
    """Estimate lambda_b pi_P pi_Q pi_E for the socket of an "ic", "relay", "transistor" or "tube" (section 15.2).

    pi_P = exp(((N - 1) / 10)^0.39), for N `pins` in use, up to 180.

    Args:
        style: One of the model's styles.
        environment: One of `ENVIRONMENTS`, such as "GB".
        quality: One of the model's quality levels.
        pins: The number in use.
        factors: Replacements by name. Base rates are per million hours.

    Returns:
        The rate per hour, with its factors and any warnings.
    """
    sheet = Worksheet("socket", factors)
    in_use = sheet.read("pins", pins, above=0, high=_MOST_PINS)
    return sheet.product(
        lambda_b=choose("style", style, SOCKETS),
        pi_P=when(in_use, lambda n: np.exp(((np.ceil(n) - 1) / 10) ** 0.39)),
        pi_Q=optional("quality", quality, SOCKET_QUALITY),
        pi_E=choose("environment", environment, SOCKET),
    )


@checked_afterwards
def connection(*, style: str, environment: str, factors: Overrides = None) -> Prediction:
    """Estimate lambda_b pi_E for one joint of a `style` such as "crimp" or "hand_solder" (section 17.1).

    The joints on a printed board are counted by the board's models, not by this one.

    Args:
        style: One of the model's styles.
        environment: One of `ENVIRONMENTS`, such as "GB".
        factors: Replacements by name. Base rates are per million hours.

    Returns:
        The rate per hour, with its factors and any warnings.
    """
    return Worksheet("connection", factors).product(
        lambda_b=choose("style", style, CONNECTIONS), pi_E=choose("environment", environment, CONNECTION)
    )
