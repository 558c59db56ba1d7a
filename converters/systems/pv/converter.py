"""An N-phase boost that holds a PV module at its maximum power point and feeds a resistor.

Source: eqs. 9 to 22 of Dhople, Davoudi, Domínguez-García and Chapman. The inductors are so closely coupled that the
phases take turns to carry the module's whole current I. With m = N D_D, the share of the time that a diode conducts:

    V = I (R m^2 + r_L + r_sw (1 - m)) + V_f m            V_out = I R m            D_sw = (1 - m) / N

Tracking is ideal: m puts the module at (V_M, I_M). Where no m from 0 to 1 does, as in dim light, m stays at its limit
and the module follows its own curve. All of these are estimates, with conduction losses only.
"""

from dataclasses import dataclass
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from converters.base import Array, Conditions, Stress
from converters.faults import Fault
from converters.systems.banks import Banks, Left
from converters.systems.pv.module import Curve, Module

PHASE_PARTS = ("switch", "diode", "inductor")


class SteadyState(NamedTuple):
    """In SI units. Each is a number, or an array over the rows of a mission profile."""

    module_current: Array
    duty: Array
    """Of each switch."""
    diode_duty: Array
    output_voltage: Array
    ripple: Array
    """Of the output voltage, peak to peak."""
    tracking: Array
    """Whether the module is at its maximum power point."""


@dataclass(frozen=True, eq=False, kw_only=True)
class PhotovoltaicBoost(Banks):
    """Its banks are the phases and the capacitors, in that order."""

    module: Module
    load_resistance: float
    inductor_resistance: float
    switch_resistance: float
    diode_drop: float
    capacitance: float
    switching_frequency: float
    irradiance: float
    """Holds where the conditions give none."""
    module_temperature: float | None = None
    """Likewise. With neither, the module is at the ambient less `enclosure_rise`."""
    enclosure_rise: float = 0.0

    def steady_state(self, configuration: Left, conditions: Conditions = Conditions()) -> SteadyState:
        """The operating point with (phases, capacitors) left: eqs. 15, 16 and 19."""
        phases, capacitors = configuration
        current, m, tracking = _track(self, conditions)
        ripple = current * (1 - m) * (m / phases) / (self.switching_frequency * capacitors * self.capacitance)
        return SteadyState(current, (1 - m) / phases, m / phases, current * self.load_resistance * m, ripple, tracking)

    def stress(self, configuration: Left, fault: Fault, conditions: Conditions) -> Stress:
        """Eqs. 20 to 22 for one device, and the peak voltage of eq. 24 for a capacitor."""
        phases, capacitors = configuration
        current, duty, diode_duty, v_out, ripple, _ = self.steady_state(configuration, conditions)
        if fault.part == "capacitor":
            rms = current * phases * np.sqrt(duty * diode_duty) / capacitors
            return Stress(0.0, v_out + ripple / 2, rms, self.capacitance)
        conducting, resistance, threshold = {
            "switch": (duty, self.switch_resistance, 0.0),
            "diode": (diode_duty, 0.0, self.diode_drop),
            "inductor": (duty + diode_duty, self.inductor_resistance, 0.0),
        }[fault.part]
        return Stress(conducting * (threshold + resistance * current) * current, v_out, np.sqrt(conducting) * current)


@lru_cache(maxsize=8)
def _track(boost: PhotovoltaicBoost, conditions: Conditions) -> tuple[Array, Array, Array]:
    """(I, m, whether at the maximum power point). They are the same however many phases are left."""
    outdoors = conditions.ambient - boost.enclosure_rise
    S = boost.irradiance if conditions.irradiance is None else conditions.irradiance
    T = next(T for T in (conditions.module_temperature, boost.module_temperature, outdoors) if T is not None)
    shape = np.broadcast_shapes(np.shape(S), np.shape(T))
    everywhere = boost.module.curve(*(np.broadcast_to(column, shape).ravel() for column in (S, T)))
    lit = np.flatnonzero(everywhere.lit)
    curve = Curve(*(column[lit] for column in everywhere))

    R, r_L, r_sw, V_f = boost.load_resistance, boost.inductor_resistance, boost.switch_resistance, boost.diode_drop
    # a m^2 + b m = c, by the form of its root that does not cancel in dim light.
    a, b, c = curve.I_m * R, V_f - curve.I_m * r_sw, np.maximum(curve.V_m - curve.I_m * (r_L + r_sw), 0.0)
    wanted = np.divide(2 * c, b + np.sqrt(b**2 + 4 * a * c), out=np.zeros_like(c), where=c > 0)
    reached, share = (wanted > 0) & (wanted <= 1), np.minimum(wanted, 1.0)

    current, m, tracking = np.zeros_like(everywhere.I_m), np.ones_like(everywhere.I_m), np.zeros(shape, bool).ravel()
    current[lit], m[lit], tracking[lit] = curve.I_m, share, reached
    if not reached.all():
        held = share[~reached]
        stray = Curve(*(column[~reached] for column in curve))
        current[lit[~reached]] = stray.current_into(R * held**2 + r_L + r_sw * (1 - held), V_f * held)
    for shared in (current, m, tracking):
        shared.flags.writeable = False
    return current.reshape(shape)[()], m.reshape(shape)[()], tracking.reshape(shape)[()]
