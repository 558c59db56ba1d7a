"""The first step: each configuration linearised at its nominal inputs, and then at their corners.

Each function takes a batch. A configuration with no stable operating point comes back as `Lost`, with the reason.
"""

from collections import defaultdict
from collections.abc import Callable, Hashable, Sequence
from dataclasses import replace
from functools import partial
from itertools import islice
from typing import Any, NamedTuple

import numpy as np

from converters.base import Converter, Dynamics, NoOperatingPointError
from converters.batched import BatchedConverter, ModelStack
from converters.faults import Lost
from coverage_fdir.analysis.steady.corners import InputCorner, describe
from coverage_fdir.analysis.steady.model import SteadyModel
from coverage_fdir.analysis.steady.points import BOTH_WAYS, OperatingPoints, Point, QuickBound, linear_response
from coverage_fdir.analysis.steady.stacked import Block, block_of_one, quick_bounds
from coverage_fdir.arrays import Array
from coverage_fdir.errors import UnstableError


def nominal_dynamics(requests: Sequence[tuple[Converter[Any], Hashable]]) -> list[Dynamics | Lost | None]:
    """Return the linear model of each converter in its configuration. None for a system that has no model."""
    batched = [number for number, (converter, _) in enumerate(requests) if isinstance(converter, BatchedConverter)]
    found = dict(zip(batched, _by_class("steady_models", [requests[number] for number in batched]), strict=True))
    models = []
    for number, (converter, configuration) in enumerate(requests):
        try:
            model = found[number] if number in found else converter.dynamics(configuration)
        except NoOperatingPointError as error:
            model = error
        models.append(_lost(model) if isinstance(model, NoOperatingPointError) else model)
    return models


def linearise_nominal(models: Sequence[SteadyModel]) -> list[Point | Lost]:
    """Return the nominal point of each model."""
    bounds = quick_bounds([block_of_one(model, model.problem.nominal, model.dynamics) for model in models])
    return [
        _point(model, model.problem.nominal, partial(_itself, model.dynamics), bound)
        for model, bound in zip(models, bounds, strict=True)
    ]


class _CornerModels(NamedTuple):
    """One configuration's linear models at some corners: as blocks for the batched solver, and one by one."""

    blocks: list[Block]
    at: Callable[[int], Dynamics]


def linearise_corners(nominals: Sequence[Point]) -> list[OperatingPoints | Lost]:
    """Return each configuration's operating points. One corner with no stable operating point fails it."""
    found = _points_at([(nominal, nominal.model.problem.corners) for nominal in nominals])
    results: list[OperatingPoints | Lost] = []
    for nominal, corners in zip(nominals, found, strict=True):
        if isinstance(corners, Lost):
            corners = _one_corner_at_a_time(nominal, nominal.model.problem.corners)
        results.append(corners if isinstance(corners, Lost) else OperatingPoints(nominal.model, (nominal, *corners)))
    return results


def points_at(nominal: Point, corners: Sequence[InputCorner]) -> list[Point] | Lost:
    """Return one configuration's points at some further inputs, or else the reason with the first that fails."""
    (found,) = _points_at([(nominal, corners)])
    return _one_corner_at_a_time(nominal, corners) if isinstance(found, Lost) else found


def _one_corner_at_a_time(nominal: Point, corners: Sequence[InputCorner]) -> list[Point] | Lost:
    """Return the corners' points, or else the reason with the first corner that fails."""
    problem, points = nominal.model.problem, []
    for corner in corners:
        (found,) = _points_at([(nominal, (corner,))])
        if isinstance(found, Lost):
            return Lost(f"{found.reason}, at {describe(problem.inputs, corner.w)}")
        points += found
    return points


def _points_at(requests: Sequence[tuple[Point, Sequence[InputCorner]]]) -> list[list[Point] | Lost]:
    """Return the points at these corners, for each configuration that has a stable one at all of them."""
    models = _corner_models(requests)
    bounds = iter(quick_bounds([block for each in models if not isinstance(each, Lost) for block in each.blocks]))
    results: list[list[Point] | Lost] = []
    for (nominal, corners), own in zip(requests, models, strict=True):
        if isinstance(own, Lost):
            results.append(own)
            continue
        points = []
        for number, bound in enumerate(list(islice(bounds, len(corners)))):
            point = _point(nominal.model, corners[number], partial(own.at, number), bound)
            if isinstance(point, Lost):
                results.append(point)
                break
            points.append(point)
        else:
            results.append(points)
    return results


def _corner_models(requests: Sequence[tuple[Point, Sequence[InputCorner]]]) -> list[_CornerModels | Lost]:
    """Return the converter's linear models at these corners, for each configuration that has them all."""
    batched = {
        number: (nominal.model.problem.converter, nominal.model.configuration, [corner.w for corner in corners])
        for number, (nominal, corners) in enumerate(requests)
        if corners and nominal.model.problem.batched
    }
    stacks = dict(zip(batched, _by_class("steady_stacks", list(batched.values())), strict=True))
    return [
        _from_stack(nominal.model, corners, stacks[number]) if number in stacks else _from_converter(nominal, corners)
        for number, (nominal, corners) in enumerate(requests)
    ]


def _from_stack(
    model: SteadyModel, corners: Sequence[InputCorner], stack: ModelStack | NoOperatingPointError
) -> _CornerModels | Lost:
    if isinstance(stack, NoOperatingPointError):
        return _lost(stack)
    if model.problem.lagged:
        return _one_by_one(model, corners, [stack.model(number) for number in range(len(corners))])
    return _CornerModels([Block(model, corners, stack, model.outputs.model_rows)], stack.model)


def _from_converter(nominal: Point, corners: Sequence[InputCorner]) -> _CornerModels | Lost:
    model, deviations = nominal.model, [corner.w for corner in corners]
    try:
        found = model.problem.converter.dynamics_at(model.configuration, deviations) if corners else None
    except NoOperatingPointError as error:
        return _lost(error)
    return _one_by_one(model, corners, found or [_shifted(nominal, w) for w in deviations])


def _one_by_one(model: SteadyModel, corners: Sequence[InputCorner], found: Sequence[Dynamics]) -> _CornerModels:
    blocks = [block_of_one(model, corner, dynamics) for corner, dynamics in zip(corners, found, strict=True)]
    return _CornerModels(blocks, found.__getitem__)


def _shifted(nominal: Point, w: Sequence[float]) -> Dynamics:
    """Return the model of a linear system with its inputs held at `w`: the same, but for its steady values."""
    values = nominal.dynamics.values.copy()
    values[list(nominal.model.outputs.model_rows)] += nominal.response.gain @ w
    return replace(nominal.dynamics, values=values)


def _point(
    model: SteadyModel, corner: InputCorner, linearise: Callable[[], Dynamics], bound: QuickBound | None
) -> Point | Lost:
    """Return the point at one corner. Where no batch gave its `bound`, the general solver decides if it is stable."""
    if bound is None:
        try:
            bound = _general_bound(model, corner, linearise())
        except UnstableError as error:
            return _unstable(error, linearise())
    ripple = _ripple(model, linearise()) if model.problem.options.ripple else None
    return Point(model, corner, linearise, bound, ripple)


def _general_bound(model: SteadyModel, corner: InputCorner, dynamics: Dynamics) -> QuickBound:
    response = linear_response(model, corner, dynamics, model.problem.inputs)
    values = dynamics.values[list(model.outputs.model_rows)]
    steady = values + (np.array(response.static(corner.free)) if corner.free else np.zeros((2, 1)))
    return QuickBound(values, response.poles, steady, steady + BOTH_WAYS * response.rough_overshoot())


def _ripple(model: SteadyModel, dynamics: Dynamics) -> Array:
    """Return how far each output goes below and above its mean, in V or A."""
    if dynamics.ripple:
        return dynamics.ripple()[:, list(model.outputs.model_rows)]
    halves = [model.peak_to_peak.get(signal.quantity, 0.0) / 2 for signal in model.outputs.signals]
    return np.array([halves, halves])


def _lost(error: NoOperatingPointError) -> Lost:
    return Lost(str(error).rstrip("."))


def _unstable(error: UnstableError, dynamics: Dynamics) -> Lost:
    """Return the error as a clause. For a cycle map, it names the states that take most part in the growing mode."""
    text = str(error).rstrip(".")
    clause = text[0].lower() + text[1:]
    if not dynamics.period:
        return Lost(clause)
    poles, vectors = np.linalg.eig(dynamics.A)
    fastest = abs(poles).argmax()
    participation = abs(vectors[:, fastest] * np.linalg.pinv(vectors)[fastest])
    ranked = np.argsort(-participation, kind="stable")
    names = [dynamics.states[state] for state in ranked if participation[state] >= participation.max() / 5]
    return Lost(f"{clause}, mostly in {', '.join(names[:4])}")


def _itself(dynamics: Dynamics) -> Dynamics:
    return dynamics


def _by_class(method: str, requests: Sequence[tuple[Any, ...]]) -> list[Any]:
    """Return the answer to each request, which starts with a converter, from that batched method of its class."""
    numbers_by_class = defaultdict[type, list[int]](list)
    for number, request in enumerate(requests):
        numbers_by_class[type(request[0])].append(number)
    answers: dict[int, Any] = {}
    for kind, numbers in numbers_by_class.items():
        answers.update(zip(numbers, getattr(kind, method)([requests[number] for number in numbers]), strict=True))
    return [answers[number] for number in range(len(requests))]
