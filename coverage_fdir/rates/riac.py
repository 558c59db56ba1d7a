"""RIAC 217Plus, with constants that the user supplies: they are licensed, and none is built in."""

import math
from collections.abc import Callable, Mapping

import numpy as np
from numpy.typing import ArrayLike

from coverage_fdir.errors import BadKeyError, suggest
from coverage_fdir.rates.arguments import ZERO_CELSIUS, Missing, Value, choose, rows
from coverage_fdir.rates.prediction import BOLTZMANN, Overrides, Prediction, Worksheet, arrhenius, checked_afterwards

# The constants that each factor takes. A base rate is its own constant.
_COMMON = {
    "pi_G": ("beta", "base_year"),
    "lambda_OB": ("lambda_OB",),
    "pi_DCO": ("DC1op",),
    "pi_TO": ("Ea_op", "T_ref"),
    "lambda_EB": ("lambda_EB",),
    "pi_DCN": ("DC1nonop",),
    "pi_TE": ("Ea_nonop", "T_ref"),
    "lambda_TCB": ("lambda_TCB",),
    "pi_CR": ("CR1",),
    "pi_DT": ("DT1", "DT_exponent"),
    "lambda_EOS": ("lambda_EOS",),
}
_STRESSED = _COMMON | {"pi_S": ("S1", "n"), "lambda_SJB": ("lambda_SJB",), "pi_SJDT": ("SJ_DT1", "SJ_exponent")}
_PARTS: dict[str, Mapping[str, tuple[str, ...]]] = rows(
    {"mosfet diode": _STRESSED, "capacitor": _STRESSED | {"pi_C": ("C1", "CE")}, "inductor": _COMMON}
)
_NAMES = {part: part for part in _PARTS}
_CONSTANTS = {part: dict.fromkeys(name for names in used.values() for name in names) for part, used in _PARTS.items()}

# The numbers in the usual forms of the factors, which no public source confirms.
_USUAL = {"base_year": 1993.0, "T_ref": 25.0, "DT_exponent": 2.0, "SJ_DT1": 44.0, "SJ_exponent": 2.26}
_LOWER_BOUNDS = rows({"DC1op DC1nonop CR1 DT1 SJ_DT1 S1 C1": 0.0, "T_ref": -ZERO_CELSIUS, "beta CE": -math.inf})

# Each factor's form: the condition that it takes, and its formula in that condition and then its constants.
_FORMS: dict[str, tuple[str, Callable[..., Value]]] = {
    "pi_G": ("year", lambda year, beta, base: np.exp(-beta * (year - base))),
    "pi_DCO": ("share", lambda dc, dc_1: dc / dc_1),
    "pi_TO": ("on", lambda t, e_a, t_ref: arrhenius(e_a / BOLTZMANN, t, t_ref)),
    "pi_DCN": ("share", lambda dc, dc_1: (1 - dc) / dc_1),
    "pi_TE": ("off", lambda t, e_a, t_ref: arrhenius(e_a / BOLTZMANN, t, t_ref)),
    "pi_CR": ("cycles", lambda cr, cr_1: cr / cr_1),
    "pi_DT": ("swing", lambda dt, dt_1, n: (dt / dt_1) ** n),
    "pi_SJDT": ("swing", lambda dt, dt_1, n: (dt / dt_1) ** n),
    "pi_S": ("stress", lambda s, s_1, n: (s / s_1) ** n),
    "pi_C": ("capacitance", lambda farads, c_1, n: (1e6 * farads / c_1) ** n),
}


@checked_afterwards
def riac_217plus(
    *,
    part: str,
    operating_temperature: ArrayLike,
    constants: Mapping[str, float] | None = None,
    nonoperating_temperature: ArrayLike | None = None,
    operating_share: ArrayLike | None = None,
    cycles_per_year: ArrayLike | None = None,
    year_of_manufacture: ArrayLike | None = None,
    voltage: ArrayLike | None = None,
    rated_voltage: ArrayLike | None = None,
    capacitance: ArrayLike | None = None,
    rated_temperature: float | None = None,
    factors: Overrides = None,
) -> Prediction:
    """Estimate the rate per calendar hour of a "mosfet", "diode", "capacitor" or "inductor":

        pi_G pi_C (lambda_OB pi_DCO pi_TO pi_S + lambda_EB pi_DCN pi_TE + lambda_TCB pi_CR pi_DT)
            + lambda_SJB pi_SJDT + lambda_EOS

    Only a capacitor has pi_C, and an inductor has no pi_S and no solder-joint term. The sums are Table 6 of the
    chapter at doi:10.5772/intechopen.72130. The forms of the factors are the usual ones and are unverified, so every
    number in them is one of the `constants`, and `factors` replaces any of them whole. Base rates are per million
    hours, activation energies in eV, and C1 in uF. `operating_temperature` includes the part's own rise.

    Args:
        part: Its kind.
        operating_temperature: In Celsius.
        constants: By name.
        nonoperating_temperature: In Celsius.
        operating_share: Of calendar time, from 0 to 1.
        cycles_per_year: How often it is switched on.
        year_of_manufacture: Such as 2020.
        voltage: Peak, in V.
        rated_voltage: In V.
        capacitance: In F.
        rated_temperature: In Celsius.
        factors: Replacements by name. Base rates are per million hours.

    Returns:
        The rate per hour, with its factors and any warnings.
    """
    part, constants = choose("part", part, _NAMES), constants or {}
    sheet = Worksheet(f"{part}_217plus", factors)
    for name in constants.keys() - _CONSTANTS[part].keys():
        message = f"the {sheet.model} model has no constant {name!r}. {suggest(str(name), _CONSTANTS[part])}"
        raise BadKeyError(message, "constants", name)
    known = _USUAL | {name: sheet.read(name, x, above=_LOWER_BOUNDS.get(name)) for name, x in constants.items()}
    on = sheet.temperature("operating_temperature", operating_temperature, None, rated_temperature)
    off = sheet.condition("nonoperating_temperature", nonoperating_temperature, above=-ZERO_CELSIUS)
    conditions = {
        "on": on,
        "off": off,
        "swing": off if isinstance(off, Missing) else on if isinstance(on, Missing) else abs(on - off),
        "share": sheet.read("operating_share", operating_share, high=1),
        "cycles": sheet.read("cycles_per_year", cycles_per_year),
        "year": sheet.read("year_of_manufacture", year_of_manufacture, above=1900),
        "stress": sheet.stress("voltage", voltage, rated_voltage),
        "capacitance": sheet.condition("capacitance", capacitance, above=0),
    }
    found = {}
    for factor, names in _PARTS[part].items():
        arguments = [known[name] if name in known else Missing(f"constants.{name}") for name in names]
        condition, formula = _FORMS.get(factor, (None, lambda base_rate: base_rate))
        if condition:
            arguments.insert(0, conditions[condition])
        found[factor] = next((x for x in arguments if isinstance(x, Missing)), None) or formula(*arguments)
    return sheet.combine(_total, found)


def _total(f: Mapping[str, Value]) -> Value:
    operating = f["lambda_OB"] * f["pi_DCO"] * f["pi_TO"] * f.get("pi_S", 1.0)
    dormant = f["lambda_EB"] * f["pi_DCN"] * f["pi_TE"]
    cycling = f["lambda_TCB"] * f["pi_CR"] * f["pi_DT"]
    solder = f.get("lambda_SJB", 0.0) * f.get("pi_SJDT", 0.0)
    return f["pi_G"] * f.get("pi_C", 1.0) * (operating + dormant + cycling) + solder + f["lambda_EOS"]
