"""A photovoltaic module from its data sheet.

Source: eqs. 1 to 6 of Dhople, Davoudi, Domínguez-García and Chapman, "A Unified Approach to Reliability Assessment of
Multiphase Dc-Dc Converters in Photovoltaic Energy-Conversion Systems". The model is an empirical estimate.
"""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from converters.base import Array

STANDARD_IRRADIANCE = 1000.0
STANDARD_TEMPERATURE = 25.0
BRIGHTEST = 2000.0

_HALVINGS = 53
_CHORDS = 48


class Curve(NamedTuple):
    """The module's current against its voltage, for each row of conditions."""

    V_oc: Array
    I_sc: Array
    V_m: Array
    I_m: Array

    @property
    def lit(self) -> NDArray[np.bool_]:
        """Whether the module gives power. The temperature term of eqs. 3 and 4 is no current in the dark."""
        return (self.I_m > 0) & (self.I_sc > self.I_m) & (self.V_m > 0)

    def current(self, V: Array | float) -> Array:
        """Eq. 1, in A, with its C_1 multiplied through so that nothing overflows below V_oc."""
        k, knee = 1 - self.I_m / self.I_sc, self.V_oc - self.V_m
        return self.I_sc * (1 - k ** ((self.V_oc - V) / knee) + k ** (self.V_oc / knee))

    @property
    def thermal_voltage(self) -> Array:
        """C_2 V_oc of eq. 1: the rise in voltage that takes e times as much of the photocurrent away."""
        return (self.V_m - self.V_oc) / np.log1p(-self.I_m / self.I_sc)

    def maximum_power(self) -> float:
        """Of one curve, in W, exact for eq. 1. Its peak is near (V_m, I_m), and in general not on it."""
        from scipy.special import wrightomega

        a = self.thermal_voltage
        V = a * (wrightomega(1 + np.logaddexp(0, self.V_oc / a)) - 1)  # where dP/dV = 0
        return float(V * self.current(V))

    def chords(self) -> tuple[Array, Array]:
        """The voltages and currents of points on one curve, from 0 V to V_oc.

        They are evenly spaced in the root of the lost current, which gives each chord about the same error. The curve
        is concave, so the chords never give more than it does.
        """
        a = self.thermal_voltage
        roots = np.linspace(np.exp(-self.V_oc / (2 * a)), 1, _CHORDS + 1)[1:]
        V = np.append(0.0, self.V_oc + 2 * a * np.log(roots))
        return V, self.current(V)

    def current_into(self, resistance: Array, drop: Array) -> Array:
        """The current, in A, into a load whose voltage is `drop` + `resistance` x current. By bisection."""
        low, high = np.zeros_like(self.V_oc), self.V_oc
        for _ in range(_HALVINGS):
            V = (low + high) / 2
            below = drop + resistance * self.current(V) > V
            low, high = np.where(below, V, low), np.where(below, high, V)
        return self.current(low)


@dataclass(frozen=True)
class Module:
    """Ratings at 1000 W/m2 and 25 C, in V and A. The coefficients are the changes per kelvin, with their signs."""

    open_circuit_voltage: float
    short_circuit_current: float
    mpp_voltage: float
    mpp_current: float
    current_coefficient: float
    voltage_coefficient: float

    def curve(self, irradiance: Array, temperature: Array) -> Curve:
        """Eqs. 2 to 6, at an irradiance in W/m2 and a temperature in Celsius."""
        suns, dT = irradiance / STANDARD_IRRADIANCE, temperature - STANDARD_TEMPERATURE
        dV, dI = self.voltage_coefficient * dT, self.current_coefficient * dT
        return Curve(
            V_oc=self.open_circuit_voltage + dV,
            I_sc=self.short_circuit_current * suns + dI,
            V_m=self.mpp_voltage + dV,
            I_m=self.mpp_current * suns + dI,
        )
