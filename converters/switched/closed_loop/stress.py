"""What each element bears over one turn of an orbit. Exact for the circuit, but for switching loss, an estimate."""

import math
from typing import NamedTuple

import numpy as np

from converters.base import Array
from converters.switched.circuit.elements import Capacitor, Inductor
from converters.switched.closed_loop.orbit import Orbit
from converters.switched.solver.compiled import add_product, compiled
from converters.switched.solver.kernel import STEP, Integers

_FLOWING = 1e-3  # of a current's peak
_STORING = (Inductor, Capacitor)


class Burden(NamedTuple):
    """In W, V and A. The peaks are magnitudes, and `conducting` is the mean current while there is one."""

    power: float
    peak_voltage: float
    peak_current: float
    rms_current: float
    mean_current: float
    conducting: float


def burdens(orbit: Orbit) -> dict[str, Burden]:
    """For each element but the sources."""
    loop, run, parts = orbit.loop, orbit.trace, orbit.loop.power.parts
    modes = sorted(set(run.log[:, 1].tolist()))
    matrices = np.array([loop.power.borne(loop.power_mode(loop.stepper.flags[mode]).closed) for mode in modes])
    values, sums = np.empty((len(run.log), matrices.shape[2])), np.zeros((6, len(parts)))
    points = run.points.dot(loop.circuit_rows.T)
    _add_up(run.log, points, np.array(modes).searchsorted(run.log[:, 1]), matrices, values, sums)
    # What a winding hands to another, or a capacitor gives back, is no loss.
    return {
        each.name: Burden(
            each.resistance * square if isinstance(each, _STORING) else power,
            volts,
            peak,
            math.sqrt(square),
            charge,
            charge / (flowing or 1.0),
        )
        for each, (volts, peak, power, square, charge, flowing) in zip(parts, sums.T.tolist(), strict=True)
    }


@compiled
def _add_up(log: Integers, points: Array, places: Integers, matrices: Array, values: Array, sums: Array) -> None:
    """The peaks of v and i, and the means of v i, i^2, i and of whether i flows. They are straight between samples."""
    parts, last = sums.shape[1], -1
    for k in range(len(log)):
        if log[k, 2] == STEP:
            add_product(values[k], matrices[places[k], -1], 1.0, points[k, :-1], matrices[places[k]])
            for j in range(parts):
                sums[0, j] = max(sums[0, j], abs(values[k, j]))
                sums[1, j] = max(sums[1, j], abs(values[k, parts + j]))
    for k in range(len(log)):
        if log[k, 2] == STEP:
            width = (log[k, 0] - log[last, 0]) / (log[-1, 0] - log[0, 0])
            for j in range(parts if last >= 0 else 0):
                v0, v1, i0, i1 = values[last, j], values[k, j], values[last, parts + j], values[k, parts + j]
                sums[2, j] += width / 6 * ((2 * v0 + v1) * i0 + (v0 + 2 * v1) * i1)
                sums[3, j] += width / 3 * (i0 * i0 + i0 * i1 + i1 * i1)
                sums[4, j] += width / 2 * (i0 + i1)
                sums[5, j] += width / 2 * ((abs(i0) > _FLOWING * sums[1, j]) + (abs(i1) > _FLOWING * sums[1, j]))
            last = k
