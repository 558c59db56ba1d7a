"""The exact reachable set of a linear system with bounded inputs, by its support function."""

import math
from collections.abc import Callable
from dataclasses import dataclass, field, replace
from functools import partial
from typing import Any

import numpy as np

from coverage_fdir.arrays import Array
from coverage_fdir.errors import InputError
from coverage_fdir.reachability.exact_sets.flow import flow
from coverage_fdir.reachability.exact_sets.pulses import pulses
from coverage_fdir.reachability.exact_sets.supports import exact_half_widths
from coverage_fdir.reachability.exact_sets.witness import Witness, waveform, worst_input, worst_sequence
from coverage_fdir.reachability.model.arguments import is_plant, real_array
from coverage_fdir.reachability.model.conditioning import mismatch, rounding_error
from coverage_fdir.reachability.model.system import LinearSystem, linear_system, minimal
from coverage_fdir.reachability.time_limited.horizon import Peak, highest
from coverage_fdir.reachability.time_limited.regions import region
from coverage_fdir.sets import Box, Ellipsoid


@dataclass(frozen=True, eq=False)
class WorstCase:
    """The largest `value` of h'y, its estimated absolute `error`, and the `time` (s) at which it is reached.

    The time is infinite for steady operation, where the value is approached and never quite reached.
    """

    value: float
    error: float
    time: float
    _witness: Callable[[], Witness] = field(repr=False)

    def witness(self) -> Witness:
        """A starting state and a stepwise input that reach the value, to 0.1 % of the inputs' share in it."""
        return self._witness()


def worst_case(
    A: Any,
    B: Any = None,
    Q: Any = None,
    direction: Any = None,
    *,
    outputs: Any = None,
    feedthrough: Any = None,
    horizon: float | None = None,
    initial: Box | Ellipsoid | None = None,
    period: float | None = None,
) -> WorstCase:
    """The largest h'y that dx/dt = A x + B w, y = C x + D w can reach at any time, over all inputs w(t) in `Q`.

    For inputs with w' W^-1 w <= 1, in steady operation, it is the support function of the reachable set,

        rho(h) = integral_0^inf |W^(1/2) B' exp(A't) C'h| dt + |W^(1/2) D'h|,

    and for a box it is the sum of that over the inputs. This is the exact value and not a bound; it is
    computed to about 1e-6, in the units of h'y.

    Args:
        A: The state matrix, per second. A state-space object may stand for A and B: `worst_case(plant, Q, h)`.
        B: The input matrix, in units of dx/dt for each unit of w.
        Q: The inputs' bound, in their own units: a Box or an Ellipsoid, which may be off-centre, or the matrix W.
        direction: h, with one entry for each output.
        outputs: C in y = C x + D w. By default the outputs are the states.
        feedthrough: D, by default zero.
        horizon: The last time that counts, in seconds. None is for ever, and needs a stable A.
        initial: The set of states at time 0. Without it a finite horizon starts from x = 0, and an infinite one from
            the equilibrium of the central input.
        period: The seconds in a step of x[k+1] = A x[k] + B w[k], for which the integral is a sum. An object's `dt`
            does the same. By default time is continuous.

    Returns:
        The `value` in the units of h'y, and an `error` that includes what rounding the entries of A can do.

    Raises:
        SolverError: If that leaves no digit.
    """
    if is_plant(A) and direction is None and B is not None:
        Q, direction = None, Q
    system = _along(linear_system(A, B, Q, outputs, feedthrough, period), direction)
    end = _horizon(horizon)
    if initial is None and end == math.inf:
        return _steady(system)
    n = len(system.A)
    if initial is None:
        initial = Box(np.zeros(n), np.zeros(n))
    if not isinstance(initial, Box | Ellipsoid):
        raise InputError(f"initial is {initial!r:.60}. Give a Box or an Ellipsoid; Box(x, x) is the single state x.")
    if len(initial.center) != n:
        raise InputError(f"The initial set has {len(initial.center)} axes but A has {n} states. Give one per state.")
    peak = highest(system, region(initial), end)
    return WorstCase(peak.value, peak.error, peak.time, partial(_timed_witness, system, peak))


def _steady(system: LinearSystem) -> WorstCase:
    reduced = minimal(system)
    drive = np.column_stack([system.B, system.forcing])
    rounding = rounding_error(system.A, drive, system.C, system.period)[0]
    if len(reduced.A) < len(system.A):
        rounding += mismatch(system, reduced)[0]
    (width,), (error,) = exact_half_widths(reduced)
    witness = partial(_steady_witness, system, reduced)
    return WorstCase(float(reduced.offset[0] + width), float(error + rounding), math.inf, witness)


def _along(system: LinearSystem, direction: Any) -> LinearSystem:
    """The system whose one output is h'y."""
    count = len(system.C)
    if direction is None:
        raise InputError(f"direction is missing. Give one number for each of the {count} outputs.")
    h = real_array("direction", direction)
    if h.size != count or h.size != max(h.shape, default=1):
        raise InputError(f"direction has shape {h.shape}. Give one number for each of the {count} outputs.")
    h = h.reshape(1, count)
    return replace(system, C=h @ system.C, D=h @ system.D, offset=h @ system.offset)


def _horizon(horizon: Any) -> float:
    if horizon is None:
        return math.inf
    value = np.asarray(horizon)
    if value.shape or value.dtype.kind not in "fiu" or not value >= 0:
        raise InputError(f"horizon is {horizon!r:.60}. Give a time of 0 s or more as a number, or None for no end.")
    return float(value)


def _steady_witness(system: LinearSystem, reduced: LinearSystem) -> Witness:
    if system.period:
        steps = worst_sequence(pulses(reduced).trace(0), system.blocks)
    else:
        dynamics = flow(reduced.A)
        steps = worst_input(dynamics, reduced.B, system.blocks, reduced.C[0], dynamics.settling_time, trim=True)
    states = replace(system, B=0 * system.B, C=np.eye(len(system.A)), D=0 * system.B, offset=0 * system.forcing)
    return _in_units(system, *steps, minimal(states).offset)  # the equilibrium, even where A is singular


def _timed_witness(system: LinearSystem, peak: Peak) -> Witness:
    return _in_units(system, *peak.steps(), peak.state)


def _in_units(system: LinearSystem, edges: Array, steps: Array, initial_state: Array) -> Witness:
    times, inputs = waveform(edges, steps, system.D[0], system.blocks)
    return Witness(times, system.input_center + inputs @ system.input_scale.T, initial_state)
