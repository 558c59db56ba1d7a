"""Solving ahead, in stacks, the configurations that several analyses are about to ask for.

It only fills in what each would find on its own, one configuration at a time and several times slower.
"""

from collections import defaultdict
from collections.abc import Generator, Hashable, Iterable, Sequence
from contextlib import suppress
from typing import Any, TypeVar

from converters.base import Dynamics, NoOperatingPointError
from converters.batched import BatchedConverter, Deviations
from coverage_fdir.analysis.models import Model
from coverage_fdir.analysis.points import Point
from coverage_fdir.analysis.reach import Reach
from coverage_fdir.analysis.stacked import ellipsoids_of, fill_exact, fill_rough
from coverage_fdir.analysis.steady import Steady
from coverage_fdir.errors import UnstableError
from coverage_fdir.garbage import collecting_seldom

T = TypeVar("T")

Wanted = Iterable[tuple[Steady, Hashable]]
Task = Generator[Wanted, None, T]
"""Work that pauses to say which configurations it needs next."""


@collecting_seldom()
def together(tasks: Sequence[Task[T]]) -> list[T]:
    """Their results, each the same as if it ran alone."""
    results, running = dict[int, T](), dict(enumerate(tasks))
    while running:
        wanted: list[tuple[Steady, Hashable]] = []
        for place, task in list(running.items()):
            try:
                wanted += next(task)
            except StopIteration as stop:
                results[place] = stop.value
                del running[place]
        _survey([each for each in dict.fromkeys(wanted) if each[1] not in each[0].models])
    return [results[place] for place in range(len(tasks))]


def alone(task: Task[T]) -> T:
    return together([task])[0]


def _survey(wanted: Sequence[tuple[Steady, Hashable]]) -> None:
    """Only a converter that linearises in stacks gains from it."""
    wanted = [each for each in wanted if isinstance(each[0].converter, BatchedConverter)]
    new: dict[Reach, Steady] = {}
    nominal = _models([(steady.converter, configuration, [()]) for steady, configuration in wanted])
    for (steady, configuration), (model,) in zip(wanted, nominal, strict=True):
        steady.models[configuration], known = model, len(steady.reaches)
        if isinstance(model, Dynamics):
            reach = steady.reach_of(configuration, steady.limits, model)
            if len(steady.reaches) > known:
                new[reach] = steady
    fill_rough([reach.nominal for reach in new])

    reaches = [reach for reach, steady in new.items() if _is_near(reach, steady)]
    moved = _models([(r.regime.converter, r.configuration, [corner.w for corner in r.other_corners]) for r in reaches])
    for reach, models in zip(reaches, moved, strict=True):
        reach.other_points = reach.points_of(models)
    fill_rough([point for reach in reaches for point in reach.other_points if isinstance(point, Point)])

    reaches = [reach for reach in reaches if _works(reach)]
    fill_exact([reach.nominal for reach in reaches])
    _fill_ellipsoids([r for r in reaches if not new[r].choice.exact and r.design.options.solver != "cvxpy"])
    fill_exact([point for reach in reaches for point in _corners_in_doubt(reach)])


def _models(requests: Sequence[tuple[Any, Hashable, Sequence[Deviations]]]) -> list[Sequence[Model]]:
    by_kind, found = defaultdict[Any, list[int]](list), dict[int, Sequence[Model]]()
    for place, (converter, *_) in enumerate(requests):
        by_kind[type(converter)].append(place)
    for kind, places in by_kind.items():
        found.update(zip(places, kind.steady_models([requests[place] for place in places]), strict=True))
    return [found[place] for place in range(len(requests))]


def _is_near(reach: Reach, steady: Steady) -> bool:
    with suppress(UnstableError):
        return reach.nominal.poles is not None and (steady.options.set == "ellipsoid" or not reach.far_beyond)
    return False


def _works(reach: Reach) -> bool:
    with suppress(NoOperatingPointError):
        return bool(reach.points)
    return False


def _fill_ellipsoids(reaches: Sequence[Reach]) -> None:
    points, spaces = [r.nominal for r in reaches for _ in r.spaces], [space for r in reaches for space in r.spaces]
    found, first = ellipsoids_of(points, spaces), 0
    for reach in reaches:
        places = range(first, first := first + len(reach.spaces))
        if all(place in found for place in places):
            reach.bounds = [found[place] for place in places]


def _corners_in_doubt(reach: Reach) -> list[Point]:
    """Those whose exact sets will be asked for."""
    extents = (each for each in reach.extents if reach.always_at_corners or not each.is_crossed_at_nominal)
    return list(dict.fromkeys(point for each in extents for point in each.in_doubt if point is not reach.nominal))
