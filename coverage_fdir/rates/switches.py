"""Mechanical switches and circuit breakers: MIL-HDBK-217F section 14."""

from numpy.typing import ArrayLike

from coverage_fdir.errors import BadKeyError
from coverage_fdir.rates.arguments import choose, optional, rows, when
from coverage_fdir.rates.environments import RELAY, SWITCH
from coverage_fdir.rates.prediction import Overrides, Prediction, Worksheet, checked_afterwards
from coverage_fdir.rates.relays import pi_L

SWITCHES = {
    "centrifugal": 3.4,
    "dip": 0.00012,
    "limit": 4.3,
    "liquid_level": 2.3,
    "microwave": 1.7,
    "pressure": 2.8,
    "pushbutton": 0.10,
    "reed": 0.0010,
    "rocker": 0.023,
    "rotary": 0.11,
    "sensitive": 0.49,
    "thermal": 0.031,
    "thumbwheel": 0.18,
    "toggle": 0.10,
}
RATED_BY_CONTACTS = ("pushbutton", "toggle")
SWITCH_QUALITY = rows({"mil_spec": 1.0, "commercial lower": 2.0})
_CONTACTS = rows({"SPST": 1, "DPST SPDT": 2, "3PST": 3, "4PST DPDT": 4, "3PDT": 6, "4PDT": 8, "6PDT": 12})
_NAMES = {style: style for style in SWITCHES}

BREAKER_QUALITY = rows({"mil_spec": 1.0, "commercial lower": 8.4})
_POLES = {"SPST": 1.0, "DPST": 2.0, "3PST": 3.0, "4PST": 4.0}
_PI_U = {"protection": 1.0, "power_switch": 2.5}


@checked_afterwards
def mechanical_switch(
    *,
    style: str,
    load: str,
    environment: str,
    quality: str | None = None,
    contacts: str | None = None,
    current: ArrayLike | None = None,
    rated_current: ArrayLike | None = None,
    factors: Overrides = None,
) -> Prediction:
    """Estimate lambda_b pi_L pi_C pi_Q pi_E for a switch of a `style` such as "toggle" or "thermal" (section 14.1).

    pi_L is a relay's, from the `load` and the `current` over the resistive `rated_current`, in A. For a toggle or a
    pushbutton, pi_C = N^0.33, with N from the form of the `contacts` ("SPST", "DPDT" ...).

    Args:
        style: One of the model's styles.
        load: "resistive", "inductive" or "lamp".
        environment: One of `ENVIRONMENTS`, such as "GB".
        quality: One of the model's quality levels.
        contacts: Their form, such as "SPST".
        current: RMS, in A.
        rated_current: In A.
        factors: Replacements by name. Base rates are per million hours.

    Returns:
        The rate per hour, with its factors and any warnings.
    """
    sheet = Worksheet("mechanical_switch", factors)
    style = choose("style", style, _NAMES)
    if contacts is not None and style not in RATED_BY_CONTACTS:
        raise BadKeyError("contacts counts only for a toggle or a pushbutton. Remove it.", "contacts")
    count = optional("contacts", contacts, _CONTACTS) if style in RATED_BY_CONTACTS else 1
    return sheet.product(
        lambda_b=SWITCHES[style],
        pi_L=pi_L(sheet, load, current, rated_current),
        pi_C=when(count, lambda n: n**0.33),
        pi_Q=optional("quality", quality, SWITCH_QUALITY),
        pi_E=choose("environment", environment, SWITCH),
    )


@checked_afterwards
def circuit_breaker(
    *,
    environment: str,
    quality: str | None = None,
    contacts: str | None = None,
    application: str | None = None,
    factors: Overrides = None,
) -> Prediction:
    """Estimate lambda_b pi_C pi_U pi_Q pi_E for a magnetic or thermal circuit breaker (section 14.2).

    The `contacts`, "SPST" to "4PST", set pi_C. The `application` sets pi_U: "protection" alone, or "power_switch" too.

    Args:
        environment: One of `ENVIRONMENTS`, such as "GB".
        quality: One of the model's quality levels.
        contacts: Their form, such as "SPST".
        application: What it is used for.
        factors: Replacements by name. Base rates are per million hours.

    Returns:
        The rate per hour, with its factors and any warnings.
    """
    return Worksheet("circuit_breaker", factors).product(
        lambda_b=0.34,
        pi_C=optional("contacts", contacts, _POLES),
        pi_U=optional("application", application, _PI_U),
        pi_Q=optional("quality", quality, BREAKER_QUALITY),
        pi_E=choose("environment", environment, RELAY),
    )
