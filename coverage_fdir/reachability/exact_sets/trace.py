"""What an input of each age adds to the outputs now: the impulse response, summed over cells of time.

In this form continuous and discrete time are alike, and so is each phase of a loop that samples every few periods.
"""

from dataclasses import dataclass

import numpy as np

from coverage_fdir.arrays import Array
from coverage_fdir.errors import SolverError
from coverage_fdir.reachability.exact_sets.flow import MAX_SAMPLES, flow, sample
from coverage_fdir.reachability.exact_sets.quadrature import ORDER, SLOPE, WEIGHTS, splitter
from coverage_fdir.reachability.model.system import LinearSystem

_TOLERANCES = (1e-5, 1e-4, 1e-3)  # the first that is affordable is used
_AFFORDABLE = 200_000  # cells


@dataclass(frozen=True, eq=False)
class Trace:
    """Cell k ends at the age `ages[k]` (s), and a unit input held over it adds `effects[k]`, indexed (input, output).

    The first cell is the feedthrough. It lasts one `period`, which is 0 in continuous time. Between the ends of a
    cell the step response is straight, to `tolerance` times its largest value.
    """

    ages: Array
    effects: Array
    period: float
    tolerance: float

    def step_response(self, column: int) -> tuple[Array, Array]:
        """The times and outputs at the corners of one input's step response. In discrete time it is a staircase."""
        effects = self.effects[:, column]
        values = effects.cumsum(axis=0)
        if not self.period:
            return self.ages, values
        starts = np.concatenate([[0.0], self.ages[:-1]])
        firsts = values - effects * (1 - self.period / (self.ages - starts))[:, None]
        times = np.stack([starts, self.ages], axis=1).ravel()
        return times, np.stack([firsts, values], axis=1).reshape(len(times), -1)


def continuous_trace(system: LinearSystem) -> Trace:
    """The trace of a minimal system in continuous time."""
    direct = system.D.T[None]
    if not len(system.A):
        return Trace(np.array([0.0, 1.0]), np.concatenate([direct, 0 * direct]), 0.0, 0.0)
    dynamics = flow(system.A)
    widths, samples = sample(dynamics, system.C, system.B, dynamics.settling_time)
    g = (samples.swapaxes(2, 3) * widths[:, None, None]).reshape(ORDER, len(widths), -1)
    peak = abs(np.tensordot(WEIGHTS, g, 1).cumsum(axis=0) + direct.ravel()).max(axis=0)
    size = np.maximum(peak, abs(g).max(axis=(0, 1)) / 8).reshape(direct.shape[1:])
    size = np.maximum(size, 1e-9 * size.max(axis=0) + 1e-300).ravel()
    sag = (abs(np.tensordot(SLOPE, g, 1)).max(axis=0) / size).max(axis=1) / 8
    for tolerance in _TOLERANCES:
        parts = 2 ** np.ceil(np.log2(np.maximum(sag / tolerance, 1.0)) / 2).astype(int)
        if parts.sum() <= _AFFORDABLE:
            break
    if parts.sum() * len(size) > MAX_SAMPLES:
        raise SolverError(f"The step response takes {parts.sum():,} time steps. Damp the mode that rings for so long.")
    effects, counts = np.empty((parts.sum(), len(size))), parts.repeat(parts)
    for count in np.unique(parts).tolist():
        means = np.tensordot(WEIGHTS @ splitter(count) / count, g[:, parts == count], 1)
        effects[counts == count] = means.swapaxes(0, 1).reshape(-1, len(size))
    ages = np.concatenate([[0.0], (widths / parts).repeat(parts).cumsum()])
    return Trace(ages, np.concatenate([direct, effects.reshape(-1, *direct.shape[1:])]), 0.0, tolerance)
