"""Solving ahead, in stacks, the configurations that several analyses are about to ask for.

It only fills in what each would find on its own, one configuration at a time and several times slower.
"""

from collections import defaultdict
from collections.abc import Container, Generator, Hashable, Iterable, Sequence
from contextlib import suppress
from typing import Any, TypeVar

from converters.base import Dynamics, NoOperatingPointError
from converters.batched import BatchedConverter, ModelStack
from coverage_fdir.analysis.steady.points import Point
from coverage_fdir.analysis.steady.reach import Reach
from coverage_fdir.analysis.steady.stacked import Block, ellipsoids_of, fill_exact, fill_rough, rough_bounds
from coverage_fdir.analysis.steady.verdict import Steady
from coverage_fdir.errors import UnstableError
from coverage_fdir.garbage import collecting_seldom
from coverage_fdir.reachability.ellipsoids.ellipsoid import EllipsoidBound

T = TypeVar("T")

Wanted = Iterable[tuple[Steady, Hashable]]
Task = Generator[Wanted, None, T]
"""Work that pauses to say which configurations it needs next."""


@collecting_seldom()
def together(tasks: Sequence[Task[T]]) -> list[T]:
    """Their results, each the same as if it ran alone."""
    results, running = dict[int, T](), dict(enumerate(tasks))
    try:
        while running:
            wanted: list[tuple[Steady, Hashable]] = []
            for place, task in list(running.items()):
                try:
                    wanted += next(task)
                except StopIteration as stop:
                    results[place] = stop.value
                    del running[place]
            _survey([each for each in dict.fromkeys(wanted) if each[1] not in each[0].models])
    finally:
        for task in running.values():
            task.close()  # so that its progress bar goes before an error is shown
    return [results[place] for place in range(len(tasks))]


def alone(task: Task[T]) -> T:
    return together([task])[0]


def _survey(wanted: Sequence[tuple[Steady, Hashable]]) -> None:
    """Only a converter that linearises in stacks gains from it."""
    wanted = [each for each in wanted if isinstance(each[0].converter, BatchedConverter)]
    new: dict[Reach, Steady] = {}
    models = _by_kind("steady_models", [(steady.converter, configuration) for steady, configuration in wanted])
    for (steady, configuration), model in zip(wanted, models, strict=True):
        steady.models[configuration], known = model, len(steady.reaches)
        if isinstance(model, Dynamics):
            reach = steady.reach_of(configuration, steady.limits, model)
            if len(steady.reaches) > known:
                new[reach] = steady
    fill_rough([reach.nominal for reach in new])

    near = [reach for reach, steady in new.items() if _is_stable(reach) and not steady.far_limit(reach)]
    _complete(near, {reach for reach in near if not new[reach].choice.exact})


def survey_details(steady: Steady) -> None:
    """What the chain could do without and a table of the configurations cannot: every ellipsoid, and the far sets."""
    if isinstance(steady.converter, BatchedConverter):
        reaches = [reach for reach in steady.reaches.values() if _is_stable(reach) and "bounds" not in vars(reach)]
        _complete([reach for reach in reaches if "outer" not in vars(reach)], set())
        _fill_ellipsoids(reaches)


def _complete(reaches: Sequence[Reach], on_ellipsoids: Container[Reach]) -> None:
    reaches = _with_corners(reaches)
    fill_exact([reach.nominal for reach in reaches])
    _fill_ellipsoids([reach for reach in reaches if reach in on_ellipsoids])
    fill_exact([point for reach in reaches for point in _corners_in_doubt(reach)])


def _by_kind(method: str, requests: Sequence[tuple[Any, ...]]) -> list[Any]:
    """The answer to each request, which starts with a converter, from that method of its class."""
    kinds, found = defaultdict[type, list[int]](list), dict[int, Any]()
    for place, request in enumerate(requests):
        kinds[type(request[0])].append(place)
    for kind, places in kinds.items():
        found.update(zip(places, getattr(kind, method)([requests[place] for place in places]), strict=True))
    return [found[place] for place in range(len(requests))]


def _is_stable(reach: Reach) -> bool:
    with suppress(UnstableError):
        return reach.nominal.poles is not None
    return False


def _with_corners(reaches: Sequence[Reach]) -> list[Reach]:
    """Those that are stable at every corner."""
    moving = [reach for reach in reaches if reach.other_corners]
    requests = [(r.regime.converter, r.configuration, [corner.w for corner in r.other_corners]) for r in moving]
    found = zip(moving, _by_kind("steady_stacks", requests), strict=True)
    stacks = {reach: stack for reach, stack in found if isinstance(stack, ModelStack)}
    for reach, rough in rough_bounds([Block(r, r.other_corners, stack, r.rows) for r, stack in stacks.items()]):
        reach.stable_corners = stacks[reach].model, rough
    return [reach for reach in reaches if _works(reach)]


def _works(reach: Reach) -> bool:
    with suppress(NoOperatingPointError):
        return bool(reach.outer)
    return False


def _fill_ellipsoids(reaches: Sequence[Reach]) -> None:
    reaches, found = [r for r in reaches if r.design.options.solver != "cvxpy"], list[dict[Point, EllipsoidBound]]()
    for space in range(max((len(reach.spaces) for reach in reaches), default=0)):
        found.append(ellipsoids_of({r.nominal: r.spaces[space] for r in reaches if space < len(r.spaces)}))
    for reach in reaches:
        if all(reach.nominal in each for each in found[: len(reach.spaces)]):
            reach.bounds = [each[reach.nominal] for each in found[: len(reach.spaces)]]


def _corners_in_doubt(reach: Reach) -> list[Point]:
    """Those whose exact sets will be asked for."""
    extents = (each for each in reach.extents if reach.always_at_corners or not each.is_crossed_at_nominal)
    return list(dict.fromkeys(point for each in extents for point in each.in_doubt if point is not reach.nominal))
