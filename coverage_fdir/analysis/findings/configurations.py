"""Each configuration that was met, with its limits and its loop's margins."""

from collections.abc import Hashable, Iterator
from typing import Any

from converters.base import Converter, NoOperatingPointError
from converters.control.margins import margins, weakest
from coverage_fdir.analysis.batching import survey_details
from coverage_fdir.analysis.chain.fault_model import FaultModel
from coverage_fdir.analysis.steady.margins import Extent
from coverage_fdir.errors import SolverError
from coverage_fdir.progress import counted
from coverage_fdir.results.records import ConfigurationResult, LimitResult, LoopResult


def configuration_results(fault_model: FaultModel) -> Iterator[ConfigurationResult]:
    survey_details(steady := fault_model.steady)
    for configuration in counted({fault_model.converter.healthy: "", **steady.visited}, "configurations"):
        reach, reason = steady.sets_of(configuration).reach, steady.sets_of(configuration).reason
        extents = {(each.stated, each.signal): each for each in reversed(reach.extents)} if reach else {}
        yield ConfigurationResult(
            name=fault_model.converter.describe(configuration),
            regime=fault_model.regime.label,
            coverage=steady.enter(configuration, steady.full_depths)[0].inside,
            reason=reason or None,
            beta=reach.bounds[0].beta if reach and not isinstance(reach.bounds, SolverError) else None,
            limits=tuple(_limit(each) for each in reach.extents if extents[each.stated, each.signal] is each)
            if reach
            else (),
            strict_coverage=steady.holds(configuration).inside,
            loop=loop_result(fault_model.converter, configuration),
        )


def loop_result(converter: Converter[Any], configuration: Hashable) -> LoopResult | None:
    """An unstable configuration has one too, and it shows why."""
    try:
        loops = converter.loop_gains(configuration)
    except NoOperatingPointError:
        return None
    return LoopResult(*margins(weakest(loops) if len(loops) > 1 else loops[0])[:3]) if loops else None


def _limit(extent: Extent) -> LimitResult:
    limit, signal, point = extent.limit, extent.signal, extent.worst
    peak = extent.value_at(extent.peak + extent.ripple)
    return LimitResult(
        name=limit.name,
        signal=signal.name,
        unit=signal.unit,
        limit=limit.value,
        center=extent.center,
        ellipsoid_extent=extent.value_at(extent.ellipsoid),
        exact_extent=extent.value_at(extent.exact),
        exact_error=extent.error,
        margin=extent.room - extent.furthest,
        proved=extent.proved,
        stated_limit=extent.stated.value,
        replayed_extent=None if extent.replayed is None else extent.value_at(extent.replayed.mean),
        searched_extent=peak if extent.searched else None,
        replayed_peak=peak if extent.replayed and not extent.searched else None,
        corner={entry.name: entry.nominal + w for entry, w in zip(point.inputs, point.w, strict=True)},
    )
