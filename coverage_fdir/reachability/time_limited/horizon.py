"""The worst case up to a horizon, from a set of starting states."""

import math
from collections.abc import Callable
from functools import partial
from typing import NamedTuple

import numpy as np

from coverage_fdir.arrays import Array
from coverage_fdir.errors import InputError, SolverError, UnstableError
from coverage_fdir.reachability.exact_sets.flow import MAX_GROWTH, MAX_SAMPLES, flow, march, runaway_rows
from coverage_fdir.reachability.exact_sets.pulses import settling_steps, working_states
from coverage_fdir.reachability.exact_sets.quadrature import by_block, norms
from coverage_fdir.reachability.exact_sets.supports import cut_short, direct_reach
from coverage_fdir.reachability.exact_sets.witness import unit_inputs, worst_input
from coverage_fdir.reachability.model.conditioning import rounding_error
from coverage_fdir.reachability.model.discrete import ON_CIRCLE, require_inside
from coverage_fdir.reachability.model.reduction import eigenvalues, require_stable
from coverage_fdir.reachability.model.system import LinearSystem
from coverage_fdir.reachability.time_limited.envelope import envelope
from coverage_fdir.reachability.time_limited.regions import MappedBody
from coverage_fdir.reachability.time_limited.search import peaks

_UNDAMPED = "An undamped mode lets the output grow without bound. Give a finite horizon."


class Peak(NamedTuple):
    """The highest value of one output. `steps` gives the edges and normalised inputs that lead there from `state`."""

    value: float
    error: float
    time: float
    state: Array
    steps: Callable[[], tuple[Array, Array]]


def highest(system: LinearSystem, start: MappedBody, horizon: float) -> Peak:
    """The peak of an unreduced system's one output, up to a horizon (s) that may be infinite."""
    peak, horizon = (_discrete if system.period else _continuous)(system, start, horizon)
    drive, states = np.column_stack([system.B, system.forcing]), np.column_stack([start.frame, start.center])
    rounding = rounding_error(system.A, drive, system.C, system.period, horizon, states, peak.time) if horizon else [0]
    value = peak.value + system.offset[0] + direct_reach(system)[0]
    return peak._replace(value=float(value), error=float(peak.error + rounding[0]))


def _continuous(system: LinearSystem, start: MappedBody, horizon: float) -> tuple[Peak, float]:
    dynamics = flow(system.A)
    if horizon == math.inf:
        require_stable(system.A, eigenvalues(system.A))
        if dynamics.growth or runaway_rows(dynamics, system.C, system.B, system.forcing)[0]:
            raise UnstableError(_UNDAMPED)
    _limit_growth(dynamics.growth, horizon)
    if horizon == math.inf or dynamics.stable:
        horizon = min(horizon, dynamics.settling_time)
    cells = envelope(dynamics, system.B, system.blocks, system.forcing, system.C, horizon)
    peak = peaks(cells, start, np.array([-np.inf]))
    time, r = float(peak.time[0]), peak.direction
    # The polynomials that stand for r(t) err by a few 1e-8 of each state's share.
    shares = abs(r[0]) @ abs(start.center) + start.outer(r)[0] + abs(cells.push).max()
    error = peak.error[0] + (5e-8 + cut_short(dynamics, time)) * shares
    steps = partial(worst_input, dynamics, system.B, system.blocks, system.C[0], time)
    return Peak(peak.value[0], error, time, start.furthest(r[0]), steps), horizon


def _discrete(system: LinearSystem, start: MappedBody, horizon: float) -> tuple[Peak, float]:
    poles, period = eigenvalues(system.A), system.period
    radius, count = float(abs(poles).max(initial=0)), horizon / period * (1 + 1e-12)
    if radius < 1 - ON_CIRCLE:
        count = min(count, 2 * settling_steps(poles))
    elif horizon == math.inf:
        require_inside(poles, period)
        raise UnstableError("An undamped mode never forgets the initial state. Give a finite horizon.")
    _limit_growth(math.log(max(radius, 1.0)) / period, horizon)
    if count * max(system.B.shape) > MAX_SAMPLES:
        raise SolverError(f"Following this model takes {count:,.0f} steps, too many for its size. Shorten the horizon.")
    F, basis, back = working_states(system.A)
    r = np.empty((int(count) + 1, len(F)))
    r[0] = system.C[0] @ basis
    march(r, 1, F)
    r = r @ back
    g = np.moveaxis(np.tensordot(r[:-1], by_block(system.B, system.blocks), 1), 0, 2)
    push = np.append(0.0, (norms(g).sum(axis=0) + r[:-1] @ system.forcing).cumsum())
    values = start.support(r) + push
    k = int(values.argmax())
    inputs = unit_inputs(g[..., :k], system.blocks, system.B.shape[1])[::-1]
    error = 1e-10 * (abs(r[k]) @ abs(start.center) + start.outer(r[k : k + 1])[0] + abs(push[: k + 1]).max())
    steps = partial(_given, np.linspace(0.0, k * period, k + 1), inputs)
    return Peak(values[k], error, k * period, start.furthest(r[k]), steps), int(count) * period


def _given(edges: Array, inputs: Array) -> tuple[Array, Array]:
    return edges, inputs


def _limit_growth(growth: float, horizon: float) -> None:
    if growth and growth * horizon > MAX_GROWTH:
        raise InputError(
            f"Over a horizon of {horizon:g} s an unstable mode grows by exp({growth * horizon:.4g}). "
            f"Give a horizon under {MAX_GROWTH / growth:.3g} s."
        )
