"""A configuration linearised with its inputs at their nominal values, or held at a corner of their ranges."""

import math
from collections.abc import Callable, Hashable, Iterable, Sequence
from dataclasses import dataclass, replace
from functools import cache, lru_cache
from hashlib import blake2b
from itertools import product, starmap
from typing import NamedTuple

import numpy as np

from converters.base import Dynamics
from coverage_fdir.arrays import Array
from coverage_fdir.design.model import Input, Shape
from coverage_fdir.errors import SolverError, UnstableError
from coverage_fdir.lazy import lazy
from coverage_fdir.reachability.model.reduction import Poles
from coverage_fdir.reachability.response import Response, Swing
from coverage_fdir.readers.units import show
from coverage_fdir.sets import Box

BOTH_WAYS = np.array([[-1.0], [1.0]])

Ends = tuple[int, ...]
"""For each input: -1 if it is held at the low end of its range, 1 at the high end, and 0 at its nominal value."""


def input_set(inputs: Sequence[Input], shape: Shape) -> Box | Array:
    """A set about the nominal values that holds every deviation."""
    deviation = np.array([entry.deviation + abs(entry.offset) for entry in inputs])
    return Box(-deviation, deviation) if shape == "box" else np.diag(deviation**2)


@dataclass(frozen=True, eq=False)
class InputCorner:
    """The inputs held at `ends`, which is `w` from nominal."""

    inputs: tuple[Input, ...]
    shape: Shape
    ends: Ends
    w: tuple[float, ...]
    free: tuple[int, ...]
    """The inputs whose steady range the linear model adds: those that may be any waveform about this point."""

    @lazy
    def moves(self) -> Array:
        """Three rows: half the size of each input's quick moves, and the middle and half the size of a free range."""
        quick = [each.deviation if each.step is None else min(each.step / 2, each.deviation) for each in self.inputs]
        ranges = [(each.offset, each.deviation) if k in self.free else (0, 0) for k, each in enumerate(self.inputs)]
        return np.vstack([quick, np.transpose(ranges)])

    @lazy
    def moving(self) -> tuple[bool, ...]:
        return tuple(bool(each.deviation and each.step != 0) for each in self.inputs)

    @lazy
    def any_waveform(self) -> bool:
        return all(each.step is None for each in self.inputs)

    @lazy
    def lagged(self) -> bool:
        return any(each.bandwidth for each in self.inputs)


class InputCorners(NamedTuple):
    nominal: InputCorner
    slow: tuple[InputCorner, ...]
    """Where the inputs that drift may rest."""
    far: tuple[InputCorner, ...]
    """Those of a box. Of an ellipsoid: the ends of its axes, and the points half way between them."""


@lru_cache(maxsize=256)
def input_corners(inputs: tuple[Input, ...], shape: Shape) -> InputCorners:
    @cache
    def at(*ends: int) -> InputCorner:
        pairs, reach = list(zip(inputs, ends, strict=True)), 1.0 if shape == "box" else math.hypot(*ends)
        w = tuple(each.offset + end * each.deviation / reach if end else 0.0 for each, end in pairs)
        free = tuple(k for k, (each, end) in enumerate(pairs) if each.step is None and not end)
        return InputCorner(inputs, shape, ends, w, () if shape == "ellipsoid" and any(ends) else free)

    slow = product(*((-1, 1) if entry.step is not None and entry.deviation else (0,) for entry in inputs))
    far = product(*(((-1, 1) if shape == "box" else (-1, 0, 1)) if entry.deviation else (0,) for entry in inputs))
    return InputCorners(at(*[0] * len(inputs)), tuple(starmap(at, slow)), tuple(starmap(at, filter(any, far))))


def describe(inputs: Sequence[Input], w: Sequence[float]) -> str:
    """The inputs that can move, at these deviations."""
    moving = ((entry, value) for entry, value in zip(inputs, w, strict=True) if entry.deviation)
    return " and ".join(f"{entry.name} = {show(entry.nominal + value, entry.unit)}" for entry, value in moving)


def fingerprint(model: Dynamics) -> Hashable:
    """Equal for equal models. A latent fault often changes the configuration and not its dynamics."""
    arrays = (model.point, model.drift, model.A, model.B, model.values, model.C, model.D, model.inductance)
    digest = blake2b(b"".join([np.asarray(array).tobytes() for array in arrays if array is not None])).digest()
    return digest, model.states, model.signals, model.views, model.guards, model.circuit


def _participants(model: Dynamics) -> str:
    """The states with the greatest participation factors in the cycle map's fastest-growing mode."""
    poles, V = np.linalg.eig(model.A)
    shares = abs(V[:, k := abs(poles).argmax()] * np.linalg.pinv(V)[k])
    names = [model.states[each] for each in np.argsort(-shares, kind="stable") if shares[each] >= shares.max() / 5]
    return ", ".join(names[:4])


def with_lags(model: Dynamics, inputs: Sequence[Input]) -> Dynamics:
    """`model` with one more state for each input that has a bandwidth. A cycle map has those already."""
    lagged = {column: math.tau * entry.bandwidth for column, entry in enumerate(inputs) if entry.bandwidth}
    if not lagged or model.period:
        return model
    columns, poles, zeros = list(lagged), np.diag(list(lagged.values())), np.zeros(len(lagged))
    picked = np.eye(len(inputs))[columns]
    direct = 1 - picked.sum(axis=0)
    return replace(
        model,
        states=(*model.states, *(f"{inputs[column].name} deviation" for column in columns)),
        point=np.concatenate([model.point, zeros]),
        drift=np.concatenate([np.broadcast_to(model.drift, model.point.shape), zeros]),
        A=np.block([[model.A, model.B[:, columns]], [np.zeros((len(columns), len(model.A))), -poles]]),
        B=np.vstack([model.B * direct, poles @ picked]),
        C=np.hstack([model.C, model.D[:, columns]]),
        D=model.D * direct,
    )


class Point:
    """Arrays run over `rows` of the model's signals, and a span is (the least values, the greatest).

    An input that is held, or that only drifts, adds its overshoot to the steady value here. One that may be any
    waveform about its nominal value adds the linear model's steady range too. Each figure is found when it is first
    asked for, unless `stacked` has filled it in.
    """

    def __init__(self, models: Callable[[int], Dynamics], place: int, rows: list[int], corner: InputCorner) -> None:
        self._models, self._place, self.rows, self.corner = models, place, rows, corner
        self.inputs, self.shape, self.ends, self.w = corner.inputs, corner.shape, corner.ends, corner.w

    @lazy
    def model(self) -> Dynamics:
        """Most corners never need theirs."""
        return self._models(self._place)

    @lazy
    def values(self) -> Array:
        return self.model.values[self.rows]

    @lazy
    def poles(self) -> Poles:
        """Raises `UnstableError`."""
        return self.response.poles

    @lazy
    def response(self) -> Response:
        """Raises `UnstableError`."""
        try:
            return self.response_to(self.inputs)
        except UnstableError as error:
            if not self.model.period:
                raise
            raise UnstableError(f"{str(error).rstrip('.')}, mostly in {_participants(self.model)}.") from None

    def response_to(self, inputs: Iterable[Input]) -> Response:
        """The linear model, if the inputs moved as these do."""
        model = with_lags(self.model, self.inputs)
        rows = [turn * len(model.signals) + row for turn in range(model.lift) for row in self.rows]
        swings = [
            Swing(
                each.offset - each.deviation - w, each.offset + each.deviation - w, each.step, each.slew, each.repeats
            )
            for each, w in zip(inputs, self.w, strict=True)
        ]
        C, D, poles = model.C.take(rows, axis=0), model.D.take(rows, axis=0), vars(self).get("poles")
        return Response(model.A, model.B, C, D, swings, self.shape, model.period, model.lift, poles)

    @lazy
    def steady(self) -> Array:
        free = self.corner.free
        return self.values + (np.array(self.response.static(free)) if free else np.zeros((2, 1)))

    @lazy
    def rough(self) -> Array:
        """A quick outer bound."""
        return self.steady + BOTH_WAYS * self.response.rough_overshoot()

    @lazy
    def overshoot(self) -> tuple[Array, Array]:
        """How far the exact set goes beyond `steady`, and the error of that. NaN where it is too much work."""
        try:
            return self.response.overshoot()
        except SolverError:
            return np.full(len(self.rows), np.nan), np.full(len(self.rows), np.nan)

    @lazy
    def exact(self) -> Array:
        return self.steady + BOTH_WAYS * self.overshoot[0]

    @property
    def error(self) -> Array:
        return self.overshoot[1]

    @lazy
    def ripple(self) -> Array | None:
        """How far each signal goes below and above its mean, if the model says."""
        return self.model.ripple()[:, self.rows] if self.model.ripple else None
