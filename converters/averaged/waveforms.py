"""Switching ripple in the periodic steady state, by the small-ripple approximation. An estimate.

Each carrier stays where it is in the healthy converter, so a lost phase leaves a gap. The survivors are taken to be
neighbours, which gives the most ripple. Each pulse is centred on its carrier's valley.
"""

from dataclasses import dataclass

import numpy as np

from converters.averaged.network import LivePhase, Remains
from converters.base import Array

_POINTS = np.linspace(0, 1, 9)
_SIMPSON = np.array([1, 4, 2, 4, 2, 4, 2, 4, 1]) / 24


@dataclass(frozen=True, eq=False)
class Ripple:
    """Peak-to-peak ripple, and the RMS current of each capacitor bank as a whole."""

    phase_current: Array
    output_voltage: float
    output_rms: float
    input_rms: float


def ripples(remains: Remains, values: Array) -> list[Ripple]:
    """About each row of values of the outputs. Currents are piecewise linear, and the output voltage quadratic."""
    circuit, capacitors, phases = remains.circuit, remains.capacitors, remains.phases
    net, n = LivePhase(*np.array(phases).T[..., None]), len(phases)
    off, swing, period = circuit.topology.off, circuit.topology.swing, 1 / circuit.switching_frequency
    # The axes are the row, the phase, the interval between two edges, and the point within that.
    current, v_out, duty, v_bus = np.split(values[..., None], [n, n + 1, -1], axis=1)
    turn_on = (np.arange(n)[:, None] / len(circuit.phases) - duty / 2) % 1
    edges = np.sort(np.concatenate([0 * v_out, 0 * v_out + 1, turn_on, (turn_on + duty) % 1], axis=1).mT)
    width = np.diff(edges)
    on = (edges[..., :-1] + width / 2 - turn_on) % 1 < duty

    drops = net.rectifier_drop + (net.rectifier_resistance - net.switch_resistance) * current
    volts = (on - duty) * (circuit.topology.switched_voltage(v_bus, v_out) + drops)
    rise = np.linalg.solve(remains.inductance, volts) * width * period
    i = (np.cumsum(rise, axis=2) - rise)[..., None] + rise[..., None] * _POINTS

    def mean(signal: Array) -> Array:
        return np.vecdot(signal @ _SIMPSON, width)[..., None, None]

    def alternating(base: float, step: float) -> Array:
        total = ((base + step * on)[..., None] * i).sum(axis=1, keepdims=True)
        return total - mean(total)

    i += current[..., None] - mean(i)
    i_out, i_in = alternating(off.output, swing.output), alternating(off.source, swing.source)
    charge = (i_out[..., :1] + i_out) / 2 * _POINTS * width[..., None] * period
    charge += (np.cumsum(charge[..., -1], axis=2) - charge[..., -1])[..., None]
    v = charge / sum(capacitors) + i_out * circuit.capacitor_esr / len(capacitors)
    v = np.where(width[..., None] > 0, v, np.nan)  # between two edges that coincide, the switches are in no state
    figures = np.nanmax(v, axis=(2, 3)) - np.nanmin(v, axis=(2, 3)), mean(i_out**2) ** 0.5, mean(i_in**2) ** 0.5
    return list(map(Ripple, np.ptp(i, axis=(2, 3)), *(each.ravel().tolist() for each in figures)))
