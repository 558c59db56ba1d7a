"""The stages that follow a fault, and the sets of states that one hands to the next."""

import math
from dataclasses import dataclass
from typing import Any

import numpy as np

from coverage_fdir.arrays import Array
from coverage_fdir.errors import InputError
from coverage_fdir.reachability.exact_sets.flow import Flow, flow, runaway_rows, sample
from coverage_fdir.reachability.exact_sets.kernel import Kernel, kernel
from coverage_fdir.reachability.exact_sets.quadrature import WEIGHTS, by_block, norms
from coverage_fdir.reachability.model.arguments import real_array
from coverage_fdir.reachability.model.system import input_set
from coverage_fdir.reachability.time_limited.envelope import Cells, envelope
from coverage_fdir.reachability.time_limited.regions import MappedBody
from coverage_fdir.reachability.time_limited.search import peaks, sag

NESTED_BUDGET = 16  # a search over a Sweep runs another for each of its points, so their budgets multiply
_TOUCHING = 1e-9  # a limit that is met to this share of its value is not crossed
_BATCH = 200_000  # rows x panels x states in one search


@dataclass(frozen=True, eq=False)
class LinearStage:
    """One stretch of time after a fault, in absolute units and seconds.

    The state enters as `entry @ x_before`, follows dx/dt = A x + B w + forcing, and must keep
    `normals @ x + feedthrough @ w <= bounds`, one row for each limit. A may be singular or unstable.
    """

    entry: Array
    A: Array
    B: Array
    forcing: Array
    normals: Array
    feedthrough: Array
    bounds: Array


@dataclass(frozen=True, eq=False)
class Motion:
    """A checked stage with normalised inputs, and with the worst feedthrough taken out of each bound."""

    entry: Array
    flow: Flow
    B: Array
    blocks: tuple[slice, ...]
    forcing: Array
    normals: Array
    D: Array
    bounds: Array

    @property
    def limited(self) -> bool:
        return bool((self.bounds < math.inf).any())

    def envelope(self, rows: Array, horizon: float) -> Cells:
        return envelope(self.flow, self.B, self.blocks, self.forcing, rows, horizon)

    def runaway(self) -> int | None:
        """A limit that is crossed sooner or later if this stage goes on for ever. It must have limits."""
        limited = self.bounds < math.inf
        if self.flow.growth:
            # Every limit is lost. Name the one that the unstable mode uses up first.
            r = sample(self.flow, self.normals, np.column_stack([self.B, self.forcing]), self.flow.settling_time)[1]
            reach = abs(r[-1, -1, :, :-1]).sum(axis=1) + np.maximum(r[-1, -1, :, -1], 0)
            return int(np.where(limited, np.arctan2(reach, abs(self.bounds)), -1).argmax())
        rows = runaway_rows(self.flow, self.normals, self.B, self.forcing) & limited
        return int(rows.argmax()) if rows.any() else None


@dataclass(frozen=True, eq=False)
class Arrival:
    """The states at one instant: the image of the start set, a drift, and the spread that the inputs have added."""

    start: MappedBody
    drift: Array
    inputs: Kernel | None
    half_widths: Array  # of the spread

    @property
    def center(self) -> Array:
        return self.start.center + self.drift

    def shift(self, directions: Array) -> Array:
        """The most that the drift and the inputs add along each row."""
        return directions @ self.drift + (self.inputs.supports(directions) if self.inputs else 0.0)

    def outer(self, directions: Array) -> Array:
        return self.start.outer(directions) + abs(directions) @ self.half_widths

    def support(self, directions: Array, *_: Array) -> Array:
        return self.start.support(directions) + self.shift(directions)


@dataclass(frozen=True, eq=False)
class Handover:
    """The states that can be handed on, through `exit`, at any time up to the horizon."""

    start: MappedBody
    during: Motion
    horizon: float
    exit: Array
    center: Array
    half_widths: Array
    batch: int

    def outer(self, directions: Array) -> Array:
        return abs(directions) @ self.half_widths

    def support(self, directions: Array, floors: Array, slack: Array) -> Array:
        rows = directions @ self.exit
        values = np.empty(len(rows))
        for first in range(0, len(rows), self.batch):
            k = slice(first, first + self.batch)
            cells = self.during.envelope(rows[k], self.horizon)
            values[k] = peaks(cells, self.start, floors[k], slack[k], NESTED_BUDGET).value
        return values


def motions(states: int, Q: Any, during: LinearStage, after: LinearStage | None) -> tuple[Motion, Motion | None]:
    """Both stages, checked against each other and against a start set of this many states."""
    first = _motion("during", during, states, Q)
    return first, None if after is None else _motion("after", after, len(first.entry), Q)


def unmoved(start: MappedBody) -> Arrival:
    """The start set itself, before any time has passed."""
    zero = np.zeros(len(start.center))
    return Arrival(start, zero, None, zero)


def arrival(start: MappedBody, during: Motion, delay: float, exit: Array) -> Arrival:
    """`exit @ x` after the delay, from a start set in the stage's own states."""
    if not delay:
        return unmoved(start.through(exit))
    widths, r = sample(during.flow, exit, None, delay)
    drift = np.einsum("n,p,npi->i", WEIGHTS, widths, r @ during.forcing)
    inputs = kernel(during.flow, during.B, during.blocks, exit, delay)
    half_widths, errors = inputs.half_widths()
    return Arrival(start.through(r[-1, -1]), drift, inputs, half_widths + errors)


def sweep(start: MappedBody, during: Motion, horizon: float, exit: Array) -> Handover:
    """All the arrivals up to the horizon, with a box around them."""
    cells = during.envelope(np.vstack([exit, -exit]), horizon)
    # The box only screens directions, so one level of the search is close enough.
    slack = sag(cells, start)[0].reshape(2 * len(exit), -1).max(axis=1) / 32
    found = peaks(cells, start, np.full(2 * len(exit), -np.inf), slack)
    upper, minus_lower = (found.value + found.error).reshape(2, -1)
    batch = max(_BATCH * 2 * len(exit) // cells.r[0].size, 1)
    return Handover(start, during, horizon, exit, (upper - minus_lower) / 2, (upper + minus_lower) / 2, batch)


def _motion(name: str, stage: LinearStage, before: int, Q: Any) -> Motion:
    def checked(field: str, shape: tuple[int, ...]) -> Array:
        array = real_array(f"{name}.{field}", getattr(stage, field))
        if array.shape != shape and (array.size or math.prod(shape)):
            raise InputError(f"{name}.{field} has shape {array.shape}. Give it the shape {shape}.")
        return array.reshape(shape)

    bounds = np.array(stage.bounds, float).ravel()
    if not (bounds > -math.inf).all():
        raise InputError(f"{name}.bounds is {bounds}. Give numbers, or infinity for a limit that never binds.")
    (n, m), rows = np.atleast_2d(stage.B).shape[:2], len(bounds)
    if not (n and m):
        raise InputError(f"{name}.B has shape {(n, m)}. Give the stage at least one state and one input.")
    center, scale, blocks = input_set(Q, m)
    A, B, D = checked("A", (n, n)), checked("B", (n, m)), checked("feedthrough", (rows, m))
    direct = D @ center + norms(by_block(D @ scale, blocks).transpose(1, 0, 2)).sum(axis=1)
    return Motion(
        checked("entry", (n, before)),
        flow(A),
        B @ scale,
        blocks,
        checked("forcing", (n,)) + B @ center,
        checked("normals", (rows, n)),
        D @ scale,
        bounds + _TOUCHING * abs(bounds) - direct,
    )
