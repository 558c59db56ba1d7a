"""The parts count method: MIL-HDBK-217F Appendix A, for parts whose stresses are not known.

The appendix tabulates the part-stress models at default stresses. Its rows are computed here in the same way, which
keeps the two methods consistent and leaves out the slips in the transcriptions of the printed table.
"""

from collections.abc import Mapping
from functools import cache
from types import MappingProxyType
from typing import Any

from numpy.typing import ArrayLike

from coverage_fdir.errors import BadKeyError
from coverage_fdir.rates import environments, microcircuits, relays, switches
from coverage_fdir.rates.arguments import Missing, choose, optional
from coverage_fdir.rates.generic_parts import GENERIC_PARTS
from coverage_fdir.rates.prediction import Overrides, Prediction, Worksheet, checked_afterwards

__all__ = ["GENERIC_PARTS", "PARTS_COUNT_ROWS", "parts_count"]

PARTS_COUNT_ROWS = tuple(GENERIC_PARTS)
"""The names that `parts_count` takes. A number in one is the most transistors, gates or bits that the row covers."""

_NAMES = {name: name for name in GENERIC_PARTS}
_CODES = {code: code for code in environments.ENVIRONMENTS}


@checked_afterwards
def parts_count(
    *,
    part: str,
    environment: str,
    quality: str | None = None,
    rated_power: float | None = None,
    years_in_production: ArrayLike | None = None,
    factors: Overrides = None,
) -> Prediction:
    """Estimate lambda_g pi_Q, times pi_L for an IC, for one `part` out of `PARTS_COUNT_ROWS` (Appendix A).

    Every row takes the quality "commercial", and one without a pi_Q takes any. The appendix's only FET is a
    small-signal one, so "mosfet_power" is added, with the pi_A of its `rated_power` in W (100 W if none is given).
    ICs count as mature unless `years_in_production` is under 2.

    Args:
        part: Its kind.
        environment: One of `ENVIRONMENTS`, such as "GB".
        quality: One of the model's quality levels.
        rated_power: In W.
        years_in_production: Sets pi_L.
        factors: Replacements by name. Base rates are per million hours.

    Returns:
        The rate per hour, with its factors and any warnings.
    """
    part, environment = choose("part", part, _NAMES), choose("environment", environment, _CODES)
    qualities, is_ic = GENERIC_PARTS[part].quality, GENERIC_PARTS[part].quality is microcircuits.QUALITY
    if rated_power is not None and part != "mosfet_power":
        raise BadKeyError(f"rated_power counts only for mosfet_power, not for {part}. Remove it.", "rated_power")
    if years_in_production is not None and not is_ic:
        raise BadKeyError(f"years_in_production counts only for ICs, not {part}. Remove it.", "years_in_production")
    sheet = Worksheet(f"parts_count {part}", factors)
    lambda_g, temperatures = _generic(part, environment, rated_power)
    sheet.conditions.update(temperatures)
    found = {"lambda_g": lambda_g, "pi_Q": optional("quality", quality, qualities) if qualities else 1.0}
    if is_ic:
        found["pi_L"] = microcircuits.pi_L(sheet, 2.0 if years_in_production is None else years_in_production)
    return sheet.product(**found)


@cache
def _generic(part: str, environment: str, rated_power: float | None) -> tuple[Any, Mapping[str, float | Missing]]:
    """lambda_g per million hours, and the temperature that it assumes."""
    model, name, qualities, defaults = GENERIC_PARTS[part]
    if model in (relays.relay, switches.circuit_breaker) and environment == "CL":
        return environments.RELAY[environment], MappingProxyType({})
    table = environments.JUNCTION_TEMPERATURE if name == "junction_temperature" else environments.AMBIENT_TEMPERATURE
    temperatures = {name: table[environment]} if name else {}
    arguments = defaults | temperatures | ({} if rated_power is None else {"rated_power": rated_power})
    arguments["factors"] = defaults.get("factors", {}) | ({"pi_Q": 1.0} if qualities else {})
    return 1e6 * model(environment=environment, **arguments).rate_per_hour, MappingProxyType(temperatures)
