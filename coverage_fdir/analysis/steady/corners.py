"""The corners of the inputs' ranges, at which a configuration is linearised beside its nominal point."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import lru_cache
from itertools import product
from typing import NamedTuple

import numpy as np

from converters.base import Dynamics
from coverage_fdir.arrays import Array
from coverage_fdir.design.model import Input, Shape
from coverage_fdir.readers.units import show
from coverage_fdir.sets import Box


@dataclass(frozen=True, eq=False)
class InputCorner:
    """The inputs, each held at its nominal value or towards one end of its range."""

    ends: tuple[int, ...]
    """For each input: -1 at the low end, 1 at the high end, and 0 at its nominal value."""
    w: tuple[float, ...]
    """How far each input is from nominal, in its own unit."""
    free: tuple[int, ...]
    """The inputs that may be any waveform about this corner. The linear model adds their steady range."""
    moves: Array
    """Three rows, with a column for each input: half the size of its quick moves, and the middle and half the size of
    its range if it is free."""
    inside: int | None = None
    """The input that is held between the ends of its range, if one is. Its `ends` entry is then the nearer end."""


class InputCorners(NamedTuple):
    nominal: InputCorner
    resting: tuple[InputCorner, ...]
    """Where the inputs that drift slowly may rest. Empty if none does."""
    extreme: tuple[InputCorner, ...]
    """The other corners of a box. Of an ellipsoid: the ends of its axes, and the points half way between them."""


@lru_cache(maxsize=256)
def input_corners(inputs: tuple[Input, ...], shape: Shape) -> InputCorners:
    """Return the nominal point and the corners of these inputs."""
    sides = (-1, 1) if shape == "box" else (-1, 0, 1)
    drifting = product(*((-1, 1) if each.step is not None and each.deviation else (0,) for each in inputs))
    varying = product(*(sides if each.deviation else (0,) for each in inputs))
    resting = [ends for ends in drifting if any(ends)]
    extreme = [ends for ends in varying if any(ends) and ends not in resting]
    return InputCorners(
        nominal=_corner(inputs, shape, (0,) * len(inputs)),
        resting=tuple(_corner(inputs, shape, ends) for ends in resting),
        extreme=tuple(_corner(inputs, shape, ends) for ends in extreme),
    )


def extreme_deviations(inputs: tuple[Input, ...], shape: Shape) -> list[tuple[float, ...]]:
    """Return the inputs' deviations at each corner where every one that can vary is held."""
    corners = input_corners(inputs, shape)
    return [corner.w for corner in corners.extreme or corners.resting]


def corner_between(low: InputCorner, high: InputCorner, column: int, share: float) -> InputCorner:
    """Return the point at this share of the way between two corners, which differ only in the input of `column`."""
    w = tuple(start + share * (end - start) for start, end in zip(low.w, high.w, strict=True))
    return replace(low if share < 0.5 else high, w=w, inside=column)


def _corner(inputs: Sequence[Input], shape: Shape, ends: tuple[int, ...]) -> InputCorner:
    on_ellipsoid = shape == "ellipsoid" and any(ends)
    radius = math.hypot(*ends) if on_ellipsoid else 1.0
    w, free, moves = [], [], np.zeros((3, len(inputs)))
    for column, (each, end) in enumerate(zip(inputs, ends, strict=True)):
        w.append(each.offset + end * each.deviation / radius if end else 0.0)
        moves[0, column] = each.deviation if each.step is None else min(each.step / 2, each.deviation)
        if each.step is None and not end and not on_ellipsoid:
            free.append(column)
            moves[1:, column] = each.offset, each.deviation
    moves.setflags(write=False)
    return InputCorner(ends, tuple(w), tuple(free), moves)


def input_set(inputs: Sequence[Input], shape: Shape) -> Box | Array:
    """Return a box, or an ellipsoid's matrix, about the nominal values that holds every deviation."""
    deviation = np.array([each.deviation + abs(each.offset) for each in inputs])
    return Box(-deviation, deviation) if shape == "box" else np.diag(deviation**2)


def describe(inputs: Sequence[Input], w: Sequence[float]) -> str:
    """Return the values of the inputs that can vary, at the deviations `w`, as words for a sentence."""
    varying = [(each, deviation) for each, deviation in zip(inputs, w, strict=True) if each.deviation]
    return " and ".join(f"{each.name} = {show(each.nominal + deviation, each.unit)}" for each, deviation in varying)


def with_lags(model: Dynamics, inputs: Sequence[Input]) -> Dynamics:
    """Return `model` with one more state for each input that has a bandwidth. A cycle map has those already."""
    columns = [column for column, each in enumerate(inputs) if each.bandwidth]
    if not columns or model.period:
        return model
    poles = np.diag([math.tau * each.bandwidth for each in inputs if each.bandwidth])
    zeros = np.zeros(len(columns))
    lagged = np.eye(len(inputs))[columns]
    direct = 1 - lagged.sum(axis=0)
    return replace(
        model,
        states=(*model.states, *(f"{inputs[column].name} deviation" for column in columns)),
        point=np.concatenate([model.point, zeros]),
        drift=np.concatenate([np.broadcast_to(model.drift, model.point.shape), zeros]),
        A=np.block([[model.A, model.B[:, columns]], [np.zeros((len(columns), len(model.A))), -poles]]),
        B=np.vstack([model.B * direct, poles @ lagged]),
        C=np.hstack([model.C, model.D[:, columns]]),
        D=model.D * direct,
    )
