"""The exact reachable set of a linear system with bounded inputs, by its support function."""

import math
from collections.abc import Callable
from dataclasses import dataclass, field, replace
from functools import partial
from typing import Any

import numpy as np

from coverage_fdir.arrays import Array
from coverage_fdir.errors import InputError, UnstableError
from coverage_fdir.reachability.envelope import envelope
from coverage_fdir.reachability.flow import MAX_GROWTH, Flow, flow, runaway_rows
from coverage_fdir.reachability.kernel import Kernel, direct_extreme, kernel
from coverage_fdir.reachability.quadrature import by_block, norms
from coverage_fdir.reachability.reduction import eigenvalues, require_stable
from coverage_fdir.reachability.regions import region
from coverage_fdir.reachability.search import peaks
from coverage_fdir.reachability.system import LinearSystem, is_plant, linear_system, minimal, real_array
from coverage_fdir.reachability.witness import Witness, waveform, worst_input
from coverage_fdir.sets import Box, ConvexBody, Ellipsoid

__all__ = ["Witness", "WorstCase", "exact_half_widths", "exact_set", "worst_case"]

_TRUNCATION = 1e-8  # covers the response after it has settled, with room to spare
_ROWS_AT_ONCE = 8  # keeps the samples of a model with many outputs within memory
_EPSILON = float(np.finfo(float).eps)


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
) -> WorstCase:
    """The largest h'y that dx/dt = A x + B w, y = C x + D w can reach at any time, over all inputs w(t) in Q.

    For inputs with w' Q^-1 w <= 1, in steady operation, it is the support function of the reachable set,

        rho(h) = integral_0^inf |Q^(1/2) B' exp(A't) C'h| dt + |Q^(1/2) D'h|,

    and for a box it is the sum of that over the inputs. This is the exact value and not a bound; it is
    computed to about 1e-6, in the units of h'y.

    A, B: the dynamics, with time in seconds. A state-space object may stand for both: `worst_case(plant, Q, h)`.
    Q: a matrix, an Ellipsoid or a Box; the last two may be off-centre.
    direction: h, with one entry for each output.
    outputs, feedthrough: C and D; by default the outputs are the states.
    horizon: the last time that counts (s); None is for ever, and needs a stable A.
    initial: the set of states at time 0. Without it a finite horizon starts from x = 0, and an infinite one
        from the equilibrium of the central input.
    """
    if is_plant(A) and direction is None and B is not None:
        Q, direction = None, Q
    system = _along(linear_system(A, B, Q, outputs, feedthrough), direction)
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
    return _from_set(system, initial, end)


def exact_half_widths(system: LinearSystem) -> tuple[Array, Array]:
    """How far each output of a minimal system can go from its centre, and the estimated error of that."""
    direct = _direct(system)
    if not len(system.A):
        return direct, _EPSILON * direct
    dynamics = flow(system.A)
    batches = (system.C[start : start + _ROWS_AT_ONCE] for start in range(0, len(system.C), _ROWS_AT_ONCE))
    values, errors = np.hstack([kernel(dynamics, system.B, system.blocks, C).half_widths() for C in batches])
    values += direct
    return values, errors + _rounding(dynamics, dynamics.settling_time) * values


def exact_set(system: LinearSystem, center: Array) -> ConvexBody:
    """The outputs that a minimal system can reach, placed at `center`. Supports are good to about 1e-6."""
    D = by_block(system.D, system.blocks)
    if not len(system.A):
        return ConvexBody(center, partial(direct_extreme, D))
    response = kernel(flow(system.A), system.B, system.blocks, system.C)
    return ConvexBody(center, partial(_extreme, response, D) if D.any() else response.extreme)


def _extreme(response: Kernel, D: Array, directions: Array) -> Array:
    return response.extreme(directions) + direct_extreme(D, directions)


def _steady(system: LinearSystem) -> WorstCase:
    reduced = minimal(system)
    (width,), (error,) = exact_half_widths(reduced)
    return WorstCase(
        float(reduced.offset[0] + width), float(error), math.inf, partial(_steady_witness, system, reduced)
    )


def _from_set(system: LinearSystem, initial: Box | Ellipsoid, horizon: float) -> WorstCase:
    dynamics = flow(system.A)
    if horizon == math.inf:
        require_stable(system.A, eigenvalues(system.A))
        if dynamics.growth or runaway_rows(dynamics, system.C, system.B, system.forcing)[0]:
            raise UnstableError("An undamped mode lets the output grow without bound. Give a finite horizon.")
    if dynamics.growth and dynamics.growth * horizon > MAX_GROWTH:
        raise InputError(
            f"Over a horizon of {horizon:g} s an unstable mode grows by exp({dynamics.growth * horizon:.4g}). "
            f"Give a horizon under {MAX_GROWTH / dynamics.growth:.3g} s."
        )
    if horizon == math.inf or dynamics.stable:
        horizon = min(horizon, dynamics.settling_time)
    start = region(initial)
    cells = envelope(dynamics, system.B, system.blocks, system.forcing, system.C, horizon)
    peak = peaks(cells, start, np.array([-np.inf]))
    value, time = float(peak.value[0] + system.offset[0] + _direct(system)[0]), float(peak.time[0])
    witness = partial(_timed_witness, system, time, start.furthest(peak.direction[0]))
    # The polynomials that stand for r(t) err by a few 1e-8 of each state's share.
    shares = abs(peak.direction[0]) @ abs(start.center) + start.outer(peak.direction)[0] + abs(cells.push).max()
    return WorstCase(value, float(peak.error[0] + (5e-8 + _rounding(dynamics, time)) * shares), time, witness)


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


def _direct(system: LinearSystem) -> Array:
    """What the feedthrough adds to each output's half-width."""
    return norms(by_block(system.D, system.blocks).transpose(1, 0, 2)).sum(axis=1)


def _rounding(dynamics: Flow, time: float) -> float:
    """The relative error from cutting the response short and from rounding, which builds up with each time step."""
    return _TRUNCATION + _EPSILON * dynamics.rate * time


def _steady_witness(system: LinearSystem, reduced: LinearSystem) -> Witness:
    dynamics = flow(reduced.A)
    steps = worst_input(dynamics, reduced.B, system.blocks, reduced.C[0], dynamics.settling_time, trim=True)
    states = replace(system, C=np.eye(len(system.A)), D=0 * system.B, offset=0 * system.forcing)
    return _in_units(system, *steps, minimal(states).offset)  # the equilibrium, even where A is singular


def _timed_witness(system: LinearSystem, time: float, initial_state: Array) -> Witness:
    return _in_units(system, *worst_input(flow(system.A), system.B, system.blocks, system.C[0], time), initial_state)


def _in_units(system: LinearSystem, edges: Array, steps: Array, initial_state: Array) -> Witness:
    times, inputs = waveform(edges, steps, system.D[0], system.blocks)
    return Witness(times, system.input_center + inputs @ system.input_scale.T, initial_state)
