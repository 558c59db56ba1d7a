"""A PV boost at switch level: the values that its steady-state model does not need, and what a fault changes."""

import math
from collections.abc import Mapping
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from converters.bench import Experiment, ExperimentError
from converters.systems.pv.converter import PhotovoltaicBoost
from converters.systems.pv.module import STANDARD_IRRADIANCE, STANDARD_TEMPERATURE, Curve

_LETTERS = {"switch": "S", "diode": "D", "inductor": "L", "capacitor": "C"}
_SLOWER = 6
"""The tracker's time constant in full sun, over the power stage's."""


class Damage(NamedTuple):
    """By reference: the part that has failed one way or the other, and those that have been taken out."""

    opened: str = ""
    shorted: str = ""
    removed: tuple[str, ...] = ()


class Change(NamedTuple):
    """The damage from `seconds` after the fault on."""

    seconds: float
    cause: str
    configuration: str
    damage: Damage
    leg: int
    """The one that is struck, counted from 0."""


@dataclass(frozen=True, kw_only=True)
class PvSetup:
    """In SI units, with the temperature of the cells in Celsius. Duty ratios are of each switch."""

    boost: PhotovoltaicBoost
    temperature: float
    inductance: float
    coupling: float
    input_capacitance: float
    short_resistance: float
    gain: float | None
    """The k of eq. 8, in s/(W V). None is `usual_gain`."""
    start_duty: float | None
    """None is what eq. 16 asks for a third of the open-circuit voltage, which is far from any maximum."""
    min_duty: float
    assumed: Mapping[str, str]
    """The fields that the design does not give, each with the key that would."""

    @property
    def references(self) -> list[str]:
        phases, capacitors = self.boost.healthy
        legs = (f"{letter}{k}" for letter in "LSD" for k in range(1, phases + 1))
        return [*legs, *(f"C{k}" for k in range(1, capacitors + 1))]

    def curve(self, irradiance: float) -> Curve:
        curve = self.boost.module.curve(np.array(irradiance), np.array(self.temperature))
        if not curve.lit:
            cause = f"At {irradiance:g} W/m2 and {self.temperature:g} C the module gives no power to track"
            raise ExperimentError(f"{cause}. Give more light.")
        return curve

    def changes(self, experiment: Experiment) -> list[Change]:
        """A fault, and then the removal of its phase or its capacitor. One that is named by its part has no mode."""
        if (fault := experiment.fault) is None:
            return []
        reference, _, mode = fault.partition(" ")
        if not mode:
            reference = f"{_LETTERS[fault]}1"
            if experiment.delay or not experiment.handled:
                cause = f"The fault {fault!r} does not say how the part fails, only that it is taken out"
                raise ExperimentError(f"{cause}. Name '{reference} open' or '{reference} short'.")
        (phases, capacitors), letter, number = self.boost.healthy, reference[0], reference[1:]
        damage = Damage(opened=reference) if mode == "open" else Damage(shorted=reference)
        struck = Change(0.0, fault, fault, damage, 0 if letter == "C" else int(number) - 1)
        if not experiment.handled:
            return [struck]
        left = (phases, capacitors - 1) if letter == "C" else (phases - 1, capacitors)
        if reason := self.boost.shortfall(left):
            raise ExperimentError(f"After {fault!r} there is no circuit to simulate: {reason}. Name another fault.")
        removed = Damage(removed=(reference,) if letter == "C" else tuple(each + number for each in "LSD"))
        out = struck._replace(configuration=self.boost.describe(left), damage=removed)
        return [struck, out._replace(seconds=experiment.delay, cause="handled")] if experiment.delay else [out]

    @property
    def time_constant(self) -> float:
        """Roughly the power stage's slowest, in full sun, and no less than a period."""
        boost = self.boost
        module = boost.module.mpp_voltage / boost.module.mpp_current
        output = boost.load_resistance * boost.capacitance * boost.healthy[1]
        return max(output / 2, module * self.input_capacitance, self.inductance / module, 1 / boost.switching_frequency)

    @property
    def usual_gain(self) -> float:
        """The k that a designer would fix from the ratings, whatever the light: the loop is slower than the stage.

        Near the maximum, eq. 8 is dD/dt = -k P''(V) (V - V_M) mean((dv/dt)^2), and dV/dD is about -N V_out.
        """
        boost, phases = self.boost, self.boost.healthy[0]
        rated = boost.module.curve(np.array(STANDARD_IRRADIANCE), np.array(STANDARD_TEMPERATURE))
        V, current = float(rated.V_m), float(rated.I_m)
        v_out = max(math.sqrt(V * current * boost.load_resistance), 1.1 * V)
        ripple_frequency = phases * boost.switching_frequency
        swing = V * (1 - V / v_out) / (ripple_frequency * self.inductance)
        slew = swing / math.sqrt(12) / math.hypot(self.input_capacitance, current / (V * math.tau * ripple_frequency))
        curvature = current / V * (2 + V / float(rated.thermal_voltage))
        return 1 / (_SLOWER * self.time_constant * curvature * slew**2 * phases * v_out)
