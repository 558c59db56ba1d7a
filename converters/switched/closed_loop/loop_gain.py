"""The loop gain as a network analyser would measure it on the switched circuit.

A sine is added to the compensator's input, and S is the share of it that is found there. Then L = 1 / S - 1.
"""

import numpy as np
from numpy.typing import NDArray

from converters.base import Array, LoopGain
from converters.control.compensator import DigitalPid
from converters.control.margins import swept
from converters.switched.closed_loop.orbit import Orbit
from converters.switched.solver.cycle import cycle_map
from converters.switched.solver.kernel import STEP, TICKS

_SLICES = 32  # the sine is a staircase of this many steps a period, so that its images are far away


def loop_gain(orbit: Orbit, row: int) -> LoopGain:
    """For the loop whose error is the watched signal number `row`, up to half the rate at which it samples."""
    stepper, injected = orbit.loop.stepper, [len(orbit.w) - 1]
    digital = isinstance(orbit.loop.plan.controller.compensator, DigitalPid)
    if digital:
        F, G, *_ = cycle_map(stepper, orbit.run, [stepper.frame * TICKS], injected)
        settled = orbit.run.log[np.argmax(orbit.run.log[:, 2] == STEP), 1]
        H, D, instants = stepper.modes[settled].outputs[[row], : len(F)], np.eye(1), np.zeros(1)
    else:
        F, G, H, D = cycle_map(stepper, orbit.run, [k * TICKS // _SLICES for k in range(1, _SLICES + 1)], injected)
        H, D = (matrix[row :: len(orbit.loop.watched)] for matrix in (H, D))
        instants = (np.arange(_SLICES) + 0.5) / _SLICES
    interval = stepper.period * stepper.frame

    def response(frequencies: Array) -> NDArray[np.complex128]:
        turn = 2j * np.pi * frequencies * interval
        sine, pencil = np.exp(np.outer(turn, instants)), np.exp(turn)[:, None, None] * np.eye(len(F)) - F
        states = np.linalg.solve(pencil, (sine @ G.T)[..., None])[..., 0]
        return 1 / (sine.conj() * (states @ H.T + sine @ D.T)).sum(axis=1) - 1

    return swept(response, (0.5 if digital else 0.49) / interval)
