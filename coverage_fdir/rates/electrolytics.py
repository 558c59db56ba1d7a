"""How long a wet aluminium electrolytic lasts before it dries out. No constant failure rate includes this."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from coverage_fdir.errors import BadKeyError, InputError, Notice
from coverage_fdir.rates.arguments import ZERO_CELSIUS, Missing, Value, numbers
from coverage_fdir.rates.prediction import Worksheet, checked_afterwards


@dataclass(frozen=True)
class Life:
    """An estimate of the time until a capacitor leaves its maker's limits of capacitance and loss."""

    hours: float
    equivalent_temperature: float
    """The steady ambient, in Celsius, that gives the same life at the rated ripple."""
    warnings: tuple[Notice, ...] = ()


@checked_afterwards
def electrolytic_life(
    *,
    rated_life: float,
    rated_temperature: float,
    ambient_temperature: ArrayLike,
    current: ArrayLike | None = None,
    rated_current: ArrayLike | None = None,
    rated_rise: float = 5.0,
    durations: ArrayLike = 1.0,
    mission_hours: float | None = None,
) -> Life:
    """Estimate L = L_0 2^((T_0 - T_a) / 10) K^((1 - (I / I_0)^2) dT_0 / 10), with K = 2, or 4 above the rated ripple.

    The law is Jianghai's, after Albertsen, and a low voltage gets no credit. The rows of a profile use up the life in
    proportion to their time (Miner's rule). Arrays have an entry for each row.

    Args:
        rated_life: L_0 in hours, at the rated temperature and with the rated ripple.
        rated_temperature: T_0 in Celsius.
        ambient_temperature: T_a in Celsius, around the capacitor.
        current: I, the rms ripple in A. Without it and `rated_current`, the ripple is taken to be the rated one.
        rated_current: I_0 in A rms, at T_0 and at the ripple's frequency.
        rated_rise: dT_0, by which the rated ripple heats the core, in K.
        durations: The time in each row, in any one unit. By default they are equal.
        mission_hours: In hours. If it is given, a shorter life brings the warning `wear_out`.

    Returns:
        The life in hours if the profile repeats, the equivalent temperature, and any warnings.
    """
    if (current is None) != (rated_current is None):
        missing = "current" if current is None else "rated_current"
        raise BadKeyError(f"the ripple needs both current and rated_current. Give {missing}, or neither.", missing)
    life, rise = _one("rated_life", rated_life, above=0), _one("rated_rise", rated_rise)
    rated = _one("rated_temperature", rated_temperature, above=-ZERO_CELSIUS)
    sheet = Worksheet("electrolytic_life", None)
    ambient = _given(sheet.temperature("ambient_temperature", ambient_temperature, None, rated))
    ripple = 1.0 if current is None else sheet.stress("current", current, rated_current)
    weights = np.broadcast_to(_given(sheet.read("durations", durations)), sheet.shape)
    if not weights.any():
        raise BadKeyError("every duration is 0. Give the time in each row.", "durations")

    halvings = (ambient - rated) / 10 + np.where(ripple > 1, 2, 1) * (ripple**2 - 1) * rise / 10
    wear = np.average(np.broadcast_to(np.exp2(halvings), sheet.shape), weights=weights / weights.max())
    if not 0 < wear < np.inf:
        raise InputError("the electrolytic's life is out of all range. Check its ratings and their units.")
    hours = float(life / wear)
    if mission_hours is not None and hours < _one("mission_hours", mission_hours, above=0):
        sheet.warn(
            "wear_out",
            f"The electrolytic wears out after about {hours:,.0f} h, within the mission of {mission_hours:,.0f} h, and "
            "its failure rate leaves that out. Cool it, lower its ripple, choose a longer life, or plan to replace it.",
        )
    return Life(hours, rated + 10 * float(np.log2(wear)), tuple(sheet.warnings))


def _one(name: str, value: float, above: float | None = None) -> float:
    if (x := numbers(name, value, above=above)).ndim:
        raise BadKeyError(f"{name} is an array. Give one number.", name)
    return float(x)


def _given(x: Value | Missing) -> Value:
    if isinstance(x, Missing):
        raise BadKeyError(f"{x.argument} is required. Give a number, or one for each row.", x.argument)
    return x
