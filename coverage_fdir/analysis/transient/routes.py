"""The models along the way from one configuration to the next, and the states from which that way can start."""

from collections.abc import Mapping, Sequence
from functools import cached_property
from typing import NamedTuple

import numpy as np

from converters.base import Dynamics
from coverage_fdir.analysis.limits import Limit
from coverage_fdir.analysis.steady.reach import MAX_EXACT, TOO_WIDE
from coverage_fdir.arrays import Array
from coverage_fdir.coverage.sequence import Depths
from coverage_fdir.coverage.stages import LinearStage
from coverage_fdir.reachability.ellipsoids.ellipsoid import ellipsoid_of
from coverage_fdir.reachability.exact_sets.supports import exact_half_widths, exact_set
from coverage_fdir.reachability.model.system import linear_system, minimal
from coverage_fdir.sets import Box, ConvexBody, Ellipsoid, Polytope
from coverage_fdir.sets.fit import measurable


class StartingSet:
    """Where the full state can be when a fault strikes, measured from the operating point of `model`."""

    def __init__(self, model: Dynamics, Q: Box | Array, solver: str, exact: bool) -> None:
        self.model, self.system = model, minimal(linear_system(model.A, model.B, Q))
        self.origin = np.zeros(len(model.A))
        self.exact = exact and self.exact_is_affordable
        self.body: Ellipsoid | ConvexBody = (
            self.exact_body if self.exact else Ellipsoid(self.origin, ellipsoid_of(self.system, solver).psi)
        )

    @property
    def exact_is_affordable(self) -> bool:
        return len(self.system.A) <= MAX_EXACT

    @cached_property
    def exact_body(self) -> ConvexBody:
        return exact_set(self.system, self.origin)

    @cached_property
    def too_wide(self) -> bool:
        return not self.exact and bool((self.body.half_widths > TOO_WIDE * exact_half_widths(self.system)[0]).any())

    @cached_property
    def measurable(self) -> Ellipsoid | ConvexBody:
        return measurable(self.body)

    def surviving(self, limits: Sequence[Limit], carried: Depths) -> Polytope | None:
        """The part that the earlier faults left; None for all of it."""
        cuts = [
            (limit.sign * row, depth)
            for limit, depth in zip(limits, carried, strict=True)
            for signal, row in zip(self.model.signals, self.model.C, strict=True)
            if depth < 1 and signal.quantity == limit.quantity
        ]
        if not cuts:
            return None
        normals, depths = map(np.array, zip(*cuts, strict=True))
        return Polytope(normals, np.maximum(depths, -2) * self.body.support(normals))


class RouteLeg(NamedTuple):
    """A model in force for part of the way. `origin` is the earlier operating point in that model's states."""

    model: Dynamics
    entry: Array
    origin: Array
    ripple: Mapping[str, float]

    def stage(self, rows: list[tuple[int, Limit]]) -> LinearStage:
        """The leg with limits on these rows. States are measured from `origin`, which keeps the forcing small."""
        model, shift = self.model, self.origin - self.model.point
        picked, sign = [row for row, _ in rows], np.array([limit.sign for _, limit in rows])
        room = np.array([limit.value for _, limit in rows]) - (model.values + model.C @ shift)[picked]
        normals, feedthrough = sign[:, None] * model.C[picked], sign[:, None] * model.D[picked]
        return LinearStage(
            self.entry, model.A, model.B, model.drift + model.A @ shift, normals, feedthrough, sign * room
        )


class Route(NamedTuple):
    """One leg that lasts for ever, or a faulty leg and a reconfigured one. `sudden` if no delay can be survived."""

    start: StartingSet
    legs: tuple[RouteLeg, ...]
    sudden: bool = False


def carry_over(old: Dynamics, new: Dynamics) -> Array:
    """The matrix that takes the state of `old` to that of `new`. A state that is new starts at zero."""
    entry = np.array([[float(name == earlier) for earlier in old.states] for name in new.states])
    if (L := old.inductance) is not None:
        kept = np.flatnonzero(entry[:, : len(L)].any(axis=0))
        entry[:, : len(L)] = entry[:, kept] @ np.linalg.solve(L[np.ix_(kept, kept)], L[kept])
    return entry
