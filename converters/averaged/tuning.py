"""State-feedback gains from a bandwidth and either a damping ratio or a droop.

With its phases in step, the healthy converter is a second-order system s^2 + 2 zeta w_n s + w_n^2.
The bandwidth is w_n / 2 pi, and the droop is the fall in output voltage per ampere of steady load.
"""

import math
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from converters.averaged.averaging import AveragedModel
from converters.averaged.circuit import Circuit
from converters.averaged.configuration import healthy
from converters.averaged.network import remains, trim
from converters.base import Array
from converters.control.controller import Gains


class Tuning(NamedTuple):
    """The gains, and the loop that they give."""

    gains: Gains
    damping: float
    droop: float


def tune(circuit: Circuit, bandwidth: float, damping: float, droop: float | None = None) -> Tuning:
    """Place the two poles, ignoring the source's resistance. `droop`, in ohms, takes the place of `damping`.

    Raises ValueError if no gains do it.
    """
    n, w_n = len(circuit.phases), math.tau * bandwidth
    ideal = replace(circuit, phases=(circuit.nominal_phase,) * n, source_resistance=0.0)

    def loop(k: Array) -> tuple[float, float, float]:
        """w_n^2, 2 zeta w_n, and droop times w_n^2: each is affine in the gains, or nearly so."""
        trial = replace(ideal, gains=Gains(own_current=k[0], voltage=k[1]))
        model = AveragedModel(remains(trial, healthy(trial), {}))
        full = model.linearised(np.array(model.trim))
        in_step = np.repeat(np.eye(2), [n, len(full.states) - n], axis=0)
        (a, b), (c, d) = full.A[[0, n]] @ in_step
        determinant = a * d - b * c
        adjugate = np.array([[d, -b], [-c, a]])
        return determinant, -(a + d), full.C[n] @ in_step @ adjugate @ full.B[[0, n], 1] - full.D[n, 1] * determinant

    def miss(k: Array) -> Array:
        square, friction, fall = loop(k)
        second = friction / (2 * damping * w_n) if droop is None else fall / (droop * w_n**2)
        return np.array([square / w_n**2 - 1, second - 1])

    volts = circuit.topology.switched_voltage(circuit.input_voltage, circuit.output_voltage)
    steps = 1e-4 * np.array([w_n * circuit.nominal_phase.inductance, 1.0]) / volts
    k = np.zeros(2)
    for _ in range(50):
        residual = miss(k)
        if np.abs(residual).max() < 1e-10:
            square, friction, fall = loop(k)
            return Tuning(Gains(own_current=float(k[0]), voltage=float(k[1])), friction / (2 * w_n), fall / square)
        jacobian = np.array([miss(k + step) - residual for step in np.diag(steps)]).T / steps
        k = k - np.linalg.lstsq(jacobian * steps, residual)[0] * steps
    raise ValueError("no gains give this loop")


def right_half_plane_zero(circuit: Circuit, phases: int) -> float:
    """The zero from duty to output voltage, in Hz, when `phases` phases carry the load. Infinite if none."""
    duty, current = trim(circuit, phases)
    off, swing = circuit.topology.off, circuit.topology.swing
    if swing.output * current >= 0:
        return math.inf
    volts = circuit.topology.switched_voltage(circuit.input_voltage, circuit.output_voltage)
    inductance = circuit.nominal_phase.inductance * (1 + (phases - 1) * circuit.coupling)
    return (off.output + swing.output * duty) * volts / (-swing.output * current * inductance) / math.tau
