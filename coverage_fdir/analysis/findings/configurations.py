"""The table of the configurations that were met, each with its limits and its loop's margins."""

from collections.abc import Hashable, Iterator
from typing import Any

from converters.base import Converter, NoOperatingPointError
from converters.control.margins import margins, weakest
from coverage_fdir.analysis.chain.fault_model import FaultModel
from coverage_fdir.analysis.steady.margin import Margin
from coverage_fdir.analysis.steady.points import OperatingPoints
from coverage_fdir.errors import SolverError
from coverage_fdir.progress import counted
from coverage_fdir.results.records import ConfigurationResult, LimitResult, LoopResult


def configuration_results(fault_model: FaultModel) -> Iterator[ConfigurationResult]:
    """Yield a row for each configuration of one regime, the healthy one first."""
    steady, converter = fault_model.steady, fault_model.converter
    if steady.problem.batched:
        steady.cache.solve_for_table()
    for configuration in counted(dict.fromkeys((converter.healthy, *steady.visited)), "configurations"):
        points = steady.cache.points(configuration)
        beta, limits = None, []
        if isinstance(points, OperatingPoints):
            beta = None if isinstance(points.ellipsoids, SolverError) else points.ellipsoids[0].beta
            limits = [_limit_result(margin, points) for margin in _distinct(steady.exact_margins(configuration))]
        yield ConfigurationResult(
            name=converter.describe(configuration),
            regime=fault_model.regime.label,
            coverage=steady.content_alone(configuration).inside,
            reason=steady.verdict(configuration).reason or None,
            beta=beta,
            limits=tuple(limits),
            strict_coverage=steady.strict(configuration).inside,
            loop=loop_result(converter, configuration),
        )


def _distinct(all_margins: tuple[Margin, ...]) -> list[Margin]:
    """Return the first margin of each limit on each signal, which may be in several spaces."""
    first: dict[Hashable, Margin] = {}
    for margin in all_margins:
        first.setdefault((margin.limit, margin.signal), margin)
    return list(first.values())


def loop_result(converter: Converter[Any], configuration: Hashable) -> LoopResult | None:
    """Return the margins of the weakest loop. An unstable configuration has them too, and they show why."""
    try:
        loops = converter.loop_gains(configuration)
    except NoOperatingPointError:
        return None
    if not loops:
        return None
    return LoopResult(*margins(weakest(loops) if len(loops) > 1 else loops[0])[:3])


def _limit_result(margin: Margin, points: OperatingPoints) -> LimitResult:
    linear, replay, search = margin.linear, margin.replay, margin.search
    deviations = zip(points.model.problem.inputs, linear.point.corner.w, strict=True)
    return LimitResult(
        name=margin.limit.name,
        signal=margin.signal.name,
        unit=margin.signal.unit,
        limit=margin.limit.less(margin.ripple).value,
        center=margin.center,
        ellipsoid_extent=margin.value_at(margin.ellipsoid_excursion(points)),
        exact_extent=margin.value_at(linear.excursion),
        exact_error=linear.error,
        margin=margin.headroom - margin.excursion,
        proved=margin.holds,
        stated_limit=margin.limit.value,
        replayed_extent=margin.value_at(replay.mean) if replay else None,
        searched_extent=margin.value_at(search.peak + margin.ripple) if search else None,
        replayed_peak=margin.value_at(replay.peak + margin.ripple) if replay and not search else None,
        corner={each.name: each.nominal + deviation for each, deviation in deviations},
    )
