"""Switching ripple in the periodic steady state, by the small-ripple approximation. An estimate.

The carriers are spread evenly over the phases that the controller believes alive, so a phase that died
unseen leaves a gap. Each pulse is centred on its carrier's valley.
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


def ripple(remains: Remains, values: Array) -> Ripple:
    """About these values of the outputs. Currents are piecewise linear, and the output voltage piecewise quadratic."""
    circuit, capacitors, phases = remains.circuit, remains.capacitors, remains.phases
    net, n = LivePhase(*np.array(phases).T), len(phases)
    off, swing, period = circuit.topology.off, circuit.topology.swing, 1 / circuit.switching_frequency
    current, duty = values[:n, None], values[n + 1 : -1, None]
    turn_on = (np.arange(n)[:, None] / remains.configuration.believed - duty / 2) % 1
    edges = np.unique(np.concatenate([[0.0, 1.0], turn_on.ravel(), (turn_on + duty).ravel() % 1]))
    width = np.diff(edges)
    on = (edges[:-1] + width / 2 - turn_on) % 1 < duty

    drops = net.rectifier_drop + (net.rectifier_resistance - net.switch_resistance) * values[:n]
    volts = (on - duty) * (circuit.topology.switched_voltage(values[-1], values[n]) + drops[:, None])
    rise = np.linalg.solve(remains.inductance, volts) * width * period
    i = (np.cumsum(rise, axis=1) - rise)[:, :, None] + rise[:, :, None] * _POINTS

    def mean(signal: Array) -> Array:
        return signal @ _SIMPSON @ width

    def alternating(base: float, step: float) -> Array:
        total = ((base + step * on)[:, :, None] * i).sum(axis=0)
        return total - mean(total)

    i += (current[:, 0] - mean(i))[:, None, None]
    i_out, i_in = alternating(off.output, swing.output), alternating(off.source, swing.source)
    charge = (i_out[:, :1] + i_out) / 2 * _POINTS * width[:, None] * period
    charge += (np.cumsum(charge[:, -1]) - charge[:, -1])[:, None]
    v = charge / sum(capacitors) + i_out * circuit.capacitor_esr / len(capacitors)
    return Ripple(np.ptp(i, axis=(1, 2)), float(np.ptp(v)), float(mean(i_out**2) ** 0.5), float(mean(i_in**2) ** 0.5))
