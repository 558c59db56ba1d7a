"""A configuration's operating points, and the reachable sets about them.

Arrays run over the rows of the model's `Outputs`. A *span* has two rows: the least values, and the greatest.
The batched solvers give most sets. One that they do not give is found by the general solvers when it is first read.
"""

import math
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from converters.base import Dynamics, Guard
from coverage_fdir.analysis.steady.corners import InputCorner, with_lags
from coverage_fdir.analysis.steady.model import SteadyModel
from coverage_fdir.arrays import Array
from coverage_fdir.design.model import Input
from coverage_fdir.errors import SolverError
from coverage_fdir.lazy import lazy
from coverage_fdir.reachability.ellipsoids.ellipsoid import EllipsoidBound
from coverage_fdir.reachability.model.reduction import Poles
from coverage_fdir.reachability.response import Response, Swing

BOTH_WAYS = np.array([[-1.0], [1.0]])


class QuickBound(NamedTuple):
    """What the modes alone say of a stable operating point."""

    values: Array
    """The signals at the point."""
    poles: Poles
    steady: Array
    """The span of their steady values, as the free inputs cover their ranges."""
    span: Array
    """An outer bound on all that they can reach. It is infinite where the modes are nearly parallel."""


class ExactSpan(NamedTuple):
    """The span of the exact reachable set, and the numerical error of each row. NaN where it is too much work."""

    span: Array
    error: Array


@dataclass(frozen=True, eq=False)
class Point:
    """A configuration linearised with its inputs at their nominal values, or held at one corner.

    An input that is held, or that only drifts, adds its overshoot to the steady value here. One that may be any
    waveform about its nominal value adds the linear model's steady range too.
    """

    model: SteadyModel
    corner: InputCorner
    linearise: Callable[[], Dynamics]
    """Gives the model here. Most corners are settled by their quick bound, and never need it."""
    quick: QuickBound
    ripple: Array | None
    """The ripple subtracted from each minimum and from each maximum here, in V or A. None if ripple is left out."""
    batched_exact: ExactSpan | None = None

    @property
    def values(self) -> Array:
        return self.quick.values

    @lazy
    def dynamics(self) -> Dynamics:
        return self.linearise()

    @lazy
    def response(self) -> Response:
        """The general solvers' view of this point."""
        return self.response_to(self.model.problem.inputs)

    def response_to(self, inputs: Sequence[Input]) -> Response:
        """Return the linear model here, if the inputs moved as these do."""
        return linear_response(self.model, self.corner, self.dynamics, inputs, self.quick.poles)

    @lazy
    def exact(self) -> ExactSpan:
        if self.batched_exact is not None:
            return self.batched_exact
        try:
            overshoot, error = self.response.overshoot()
        except SolverError:
            overshoot = error = np.full(len(self.values), np.nan)
        return ExactSpan(self.quick.steady + BOTH_WAYS * overshoot, error)


def linear_response(
    model: SteadyModel, corner: InputCorner, dynamics: Dynamics, inputs: Sequence[Input], poles: Poles | None = None
) -> Response:
    """Return how the outputs respond to these inputs about a corner. Raises `UnstableError` if they are unbounded."""
    lagged = with_lags(dynamics, model.problem.inputs)
    rows = [period * len(lagged.signals) + row for period in range(lagged.lift) for row in model.outputs.model_rows]
    swings = [_swing(each, corner.w[column], column == corner.inside) for column, each in enumerate(inputs)]
    C, D = lagged.C.take(rows, axis=0), lagged.D.take(rows, axis=0)
    return Response(lagged.A, lagged.B, C, D, swings, model.problem.shape, lagged.period, lagged.lift, poles)


def _swing(entry: Input, w: float, is_inside: bool) -> Swing:
    """Return how an input may move about the deviation `w`. Inside its range, a step stays in a window about `w`."""
    low, high = entry.offset - entry.deviation - w, entry.offset + entry.deviation - w
    if is_inside and entry.step is not None and entry.step < high - low:
        low = min(max(-entry.step / 2, low), high - entry.step)
        high = low + entry.step
    return Swing(low, high, entry.step, entry.slew, entry.repeats)


@dataclass(frozen=True, eq=False)
class OperatingPoints:
    """A configuration that is stable at its nominal point and at every corner of its inputs."""

    model: SteadyModel
    all: tuple[Point, ...]
    """The nominal point, one for each of the problem's corners, and then any that lie between those."""
    batched_ellipsoids: tuple[EllipsoidBound, ...] | None = None

    @property
    def nominal(self) -> Point:
        return self.all[0]

    @property
    def anchors(self) -> tuple[Point, ...]:
        """The points about which content is measured: each place where slow inputs may rest, or the nominal one."""
        return self.all[1 : 1 + self.model.problem.resting_corners] or self.all[:1]

    @lazy
    def ellipsoids(self) -> tuple[EllipsoidBound, ...] | SolverError:
        """The bound about the nominal point in each space. The exact set can do without, so a failure is not raised."""
        if self.batched_ellipsoids is not None:
            return self.batched_ellipsoids
        solver = self.model.problem.options.solver
        try:
            return tuple(self.nominal.response.ellipsoid(space, solver) for space in self.model.outputs.spaces)
        except SolverError as error:
            return error


class Breach(NamedTuple):
    """A guard that the exact set may cross, with the range of its signal. The range is NaN with no exact set."""

    guard: Guard
    low: float
    high: float


def pole_beyond_range(points: OperatingPoints) -> float | None:
    """Return the speed of the fastest pole in rad/s, if the model does not hold at that speed."""
    valid_up_to = points.model.dynamics.fastest_pole
    if np.abs(points.nominal.quick.poles).max(initial=0.0) <= valid_up_to:
        return None
    # Only a mode that the inputs stir counts, and an input's own lag is no pole of the converter.
    lags = [math.tau * each.bandwidth for each in points.model.problem.inputs if each.bandwidth]
    stirred = [speed for speed in np.abs(points.nominal.response.modes) if not np.isclose(speed, lags).any()]
    fastest = max(stirred, default=0.0)
    return float(fastest) if fastest > valid_up_to else None


def breaches(points: Sequence[Point]) -> Iterator[Breach]:
    """Yield each guard that may be crossed about one of these points, beyond which the linear model does not hold."""
    for guard in points[0].model.guards:
        quick_spans = (point.quick.span[:, guard.row] for point in points)
        if all(guard.low <= low <= high <= guard.high for low, high in quick_spans):
            continue
        exact_spans = np.array([point.exact.span[:, guard.row] for point in points])
        low, high = float(exact_spans.min()), float(exact_spans.max())
        if not guard.low <= low <= high <= guard.high:
            yield Breach(guard, low, high)


def may_saturate(points: Sequence[Point]) -> bool:
    """Return whether some guard may be crossed about one of these points."""
    return any(breaches(points))
