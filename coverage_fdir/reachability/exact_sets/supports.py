"""The half-widths and the support points of a minimal system's exact reachable set."""

from functools import partial

import numpy as np

from coverage_fdir.arrays import Array
from coverage_fdir.reachability.exact_sets.flow import Flow, flow
from coverage_fdir.reachability.exact_sets.kernel import Kernel, direct_extreme, kernel
from coverage_fdir.reachability.exact_sets.pulses import extreme_of, pulses, reach
from coverage_fdir.reachability.exact_sets.quadrature import by_block, norms
from coverage_fdir.reachability.model.conditioning import rounding_error
from coverage_fdir.reachability.model.system import LinearSystem
from coverage_fdir.sets import ConvexBody

TRUNCATION = 1e-8  # covers the response after it has settled, with room to spare
_ROWS_AT_ONCE = 8  # keeps the samples of a model with many outputs within memory
_EPSILON = float(np.finfo(float).eps)


def exact_half_widths(system: LinearSystem) -> tuple[Array, Array]:
    """How far each output of a minimal system can go from its centre, and the estimated error of that."""
    if system.period:
        sums = pulses(system)
        values = reach(sums.effects(0), system.joint)
        return values, sums.tolerance * values + system.neglected
    direct = direct_reach(system)
    if not len(system.A):
        return direct, _EPSILON * direct
    dynamics = flow(system.A)
    batches = (system.C[start : start + _ROWS_AT_ONCE] for start in range(0, len(system.C), _ROWS_AT_ONCE))
    values, errors = np.hstack([kernel(dynamics, system.B, system.blocks, C).half_widths() for C in batches])
    values += direct
    if dynamics.form:
        errors += rounding_error(system.A, system.B, system.C)
    return values, errors + cut_short(dynamics, dynamics.settling_time) * values


def exact_set(system: LinearSystem, center: Array) -> ConvexBody:
    """The outputs that a minimal system can reach, placed at `center`. Supports are good to about 1e-6."""
    if system.period:
        return ConvexBody(center, extreme_of(pulses(system).effects(0), system.joint))
    D = by_block(system.D, system.blocks)
    if not len(system.A):
        return ConvexBody(center, partial(direct_extreme, D))
    response = kernel(flow(system.A), system.B, system.blocks, system.C)
    return ConvexBody(center, partial(_extreme, response, D) if D.any() else response.extreme)


def _extreme(response: Kernel, D: Array, directions: Array) -> Array:
    return response.extreme(directions) + direct_extreme(D, directions)


def direct_reach(system: LinearSystem) -> Array:
    """What the feedthrough adds to each output's half-width."""
    return norms(by_block(system.D, system.blocks).transpose(1, 0, 2)).sum(axis=1)


def cut_short(dynamics: Flow, time: float) -> float:
    """The relative error from cutting the response short and from rounding, which builds up with each time step."""
    return TRUNCATION + _EPSILON * dynamics.rate * time
