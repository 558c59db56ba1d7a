"""Printed boards with their solder joints: MIL-HDBK-217F section 16. A board of mixed technology has both rates."""

from functools import partial

import numpy as np
from numpy.typing import ArrayLike

from coverage_fdir.errors import BadKeyError
from coverage_fdir.rates.arguments import Missing, Value, choose, optional, rows, when, when_all
from coverage_fdir.rates.environments import BOARD, TEMPERATURE_SWING
from coverage_fdir.rates.prediction import Overrides, Prediction, Worksheet, checked_afterwards
from coverage_fdir.rates.wear import effective_failures

QUALITY = rows({"mil_spec ipc_3": 1.0, "commercial lower": 2.0})

# lambda_b, and the most layers.
_TECHNOLOGIES = {"printed": (0.000017, 18), "discrete_wiring": (0.00011, 2)}

# Thermal expansion, in ppm/K.
_PACKAGES = {"plastic": 7, "ceramic": 6}
_SUBSTRATES = rows(
    {
        "fr4": 18,
        "fr4_multilayer ptfe_glass": 20,
        "fr4_multilayer_on_invar": 11,
        "epoxy_glass": 15,
        "polyimide_glass": 13,
        "epoxy_quartz": 9,
        "polyimide_quartz": 8,
        "alumina ceramic_multilayer ceramic_glass porcelain_on_invar epoxy_aramid epoxy_kevlar": 7,
        "polyimide_aramid polyimide_kevlar": 6,
        "copper_clad_invar copper_clad_molybdenum glass_fibre": 5,
        "kevlar_fibre": 3,
        "carbon_epoxy quartz_fibre": 1,
    }
)
_PI_LC = rows({"leadless": 1, "j_lead s_lead": 150, "gull_wing": 5000})
_CYCLES_PER_HOUR = {
    "automotive": 1.0,
    "consumer": 0.08,
    "computer": 0.17,
    "telecommunications": 0.0042,
    "industrial": 0.021,
    "commercial_aircraft": 0.25,
    "military_ground": 0.03,
    "military_cargo_aircraft": 0.12,
    "military_fighter": 0.5,
}


@checked_afterwards
def through_hole_board(
    *,
    environment: str,
    quality: str | None = None,
    layers: int | None = None,
    machine_soldered_holes: int = 0,
    hand_soldered_holes: int = 0,
    style: str = "printed",
    factors: Overrides = None,
) -> Prediction:
    """Estimate lambda_b (N1 pi_C + N2 (pi_C + 13)) pi_Q pi_E for a board and its plated holes (section 16.1).

    N1 counts the `machine_soldered_holes` and N2 the `hand_soldered_holes`. pi_C = 0.65 P^0.63 for P `layers`, up to
    18; one layer counts as two. `style` is "printed" or "discrete_wiring".

    Args:
        environment: One of `ENVIRONMENTS`, such as "GB".
        quality: One of the model's quality levels.
        layers: Their number.
        machine_soldered_holes: Their number.
        hand_soldered_holes: Their number.
        style: One of the model's styles.
        factors: Replacements by name. Base rates are per million hours.

    Returns:
        The rate per hour, with its factors and any warnings.
    """
    sheet = Worksheet("through_hole_board", factors)
    lambda_b, most_layers = choose("style", style, _TECHNOLOGIES)
    by_machine = sheet.read("machine_soldered_holes", machine_soldered_holes)
    by_hand = sheet.read("hand_soldered_holes", hand_soldered_holes)
    if not np.all(np.logical_or(machine_soldered_holes, hand_soldered_holes)):
        by_machine = Missing("machine_soldered_holes", " or hand_soldered_holes")
    planes = sheet.read("layers", layers, above=0, high=most_layers)
    return sheet.combine(
        lambda f: f["lambda_b"] * (f["N1"] * f["pi_C"] + f["N2"] * (f["pi_C"] + 13)) * f["pi_Q"] * f["pi_E"],
        {
            "lambda_b": lambda_b,
            "N1": by_machine,
            "N2": by_hand,
            "pi_C": when(planes, lambda p: 0.65 * np.maximum(p, 2) ** 0.63),
            "pi_Q": optional("quality", quality, QUALITY),
            "pi_E": choose("environment", environment, BOARD),
        },
    )


@checked_afterwards
def surface_mount_board(
    *,
    environment: str,
    substrate: str,
    package: str,
    leads: str,
    joint_distance: ArrayLike,
    joint_height: ArrayLike,
    temperature_rise: ArrayLike,
    service_life: ArrayLike,
    application: str | None = None,
    cycles_per_hour: ArrayLike | None = None,
    temperature_swing: ArrayLike | None = None,
    factors: Overrides = None,
) -> Prediction:
    """Estimate ECF CR / N_f, the mean rate of solder fatigue of a whole board, from its weakest part (section 16.2).

    That part's joints last N_f = 3.5 (d / (0.65 h) |a_S dT - a_CC (dT + T_rise)|)^-2.26 pi_LC cycles. d is the
    `joint_distance` from its centre to its furthest joint and h the `joint_height`, both in m. The `substrate` and the
    `package` set the expansions a_S and a_CC, and the `leads` pi_LC. T_rise is the part's own `temperature_rise`, and
    dT the `temperature_swing` of a cycle, which the `environment` sets unless it is given; both are in K. CR is
    `cycles_per_hour`, or the usual figure of the `application`. ECF follows from the `service_life`, in hours.

    Args:
        environment: One of `ENVIRONMENTS`, such as "GB".
        substrate: Such as "fr4".
        package: Its kind.
        leads: Such as "gull_wing".
        joint_distance: In m.
        joint_height: In m.
        temperature_rise: In K.
        service_life: In hours.
        application: What it is used for.
        cycles_per_hour: How often it is cycled.
        temperature_swing: In K.
        factors: Replacements by name. Base rates are per million hours.

    Returns:
        The rate per hour, with its factors and any warnings.
    """
    sheet = Worksheet("surface_mount_board", factors)
    usual = choose("environment", environment, TEMPERATURE_SWING)
    swing = when(
        usual if temperature_swing is None else temperature_swing, partial(sheet.condition, "temperature_swing")
    )
    a_s, a_cc = choose("substrate", substrate, _SUBSTRATES), choose("package", package, _PACKAGES)
    pi_LC = choose("leads", leads, _PI_LC)

    def cycles_to_failure(d: Value, h: Value, dt: Value, rise: Value) -> Value:
        strain = d / (0.65 * h) * abs(a_s * dt - a_cc * (dt + rise)) * 1e-6
        if not np.all(strain):
            message = "the part and the board expand alike, so the model finds no strain. Rate another part."
            raise BadKeyError(message, "temperature_rise")
        return 3.5 * strain**-2.26 * pi_LC

    d, h = sheet.read("joint_distance", joint_distance, above=0), sheet.read("joint_height", joint_height, above=0)
    rise = sheet.condition("temperature_rise", temperature_rise)
    n_f = sheet.factor("N_f", when_all(cycles_to_failure, d, h, swing, rise))
    cycling = sheet.factor("CR", _cycling(sheet, application, cycles_per_hour))
    hours = sheet.condition("service_life", service_life, above=0)
    return sheet.combine(
        lambda f: 1e6 * f["ECF"] * f["CR"] / f["N_f"],
        {"N_f": n_f, "CR": cycling, "ECF": effective_failures(hours, when_all(np.divide, n_f, cycling))},
    )


def _cycling(sheet: Worksheet, application: str | None, stated: ArrayLike | None) -> Value | Missing:
    if application is None:
        hint = f", or application ({', '.join(_CYCLES_PER_HOUR)})"
        return Missing("cycles_per_hour", hint) if stated is None else sheet.read("cycles_per_hour", stated, above=0)
    if stated is not None:
        raise BadKeyError("application and cycles_per_hour both give the cycling rate. Remove one.", "application")
    return choose("application", application, _CYCLES_PER_HOUR)
