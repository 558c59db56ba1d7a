"""Tolerances: the design analysed again at each combination of their extremes, and the worst of those corners."""

from collections.abc import Mapping, Sequence
from dataclasses import replace

from coverage_fdir.analysis.batching import run_batched
from coverage_fdir.analysis.common_bounds import common_bounds
from coverage_fdir.analysis.findings.codes import INVALID
from coverage_fdir.analysis.pipeline import evaluation
from coverage_fdir.analysis.result import Analysis
from coverage_fdir.design.model import Design
from coverage_fdir.errors import Notice
from coverage_fdir.progress import counting
from coverage_fdir.results.records import CornerResult, FaultResult, ToleranceResult

CORNERS = "tolerance corners"
_BATCHED_AT_ONCE = 8


def with_corners(nominal: Analysis, designs: Mapping[str, Design], with_common_bounds: bool) -> Analysis:
    """Return the nominal result with its `tolerances`, given the design at each corner by name."""
    design, at_switch_level = nominal.design, nominal.details.fault_models[0].transients.at_switch_level
    results = _analyse_corners(nominal, designs)
    details = tuple(result.details for result in results.values())
    worst = max(results, key=lambda name: (not results[name].valid, results[name].details.judged.unreliability))
    faults = [fault for result in (nominal, *results.values()) for fault in result.first_faults]
    has_linear_limits = nominal.set != "none" and not at_switch_level and design.requirements
    summary = ToleranceResult(
        worst_corner=worst,
        unreliability=max(result.unreliability for result in results.values()),
        valid=results[worst].valid,
        single_fault_tolerant=all(result.single_fault_tolerant for result in results.values()),
        coverage={fault.name: _least_coverage(fault.name, faults) for fault in nominal.first_faults},
        max_delay_seconds=_shortest_delays(faults),
        corners=tuple(
            CornerResult(name, result.valid, result.unreliability, result.set, result.strict_unreliability)
            for name, result in results.items()
        ),
        common_bounds=common_bounds(nominal.details, details) if with_common_bounds and has_linear_limits else (),
        strict_unreliability=max(result.strict_unreliability for result in results.values()),
    )
    # Detectors' windows and a review's figures are worked out only if they are asked for, so their corners are kept.
    # So are the bounds on Q, where some chain was cut short.
    is_cut_short = any(result.details.content.chain.depth is not None for result in (nominal, *results.values()))
    is_needed_later = is_cut_short or at_switch_level or design.safety or design.maintenance or design.derating
    kept = replace(nominal.details, corners=details if is_needed_later else ())
    return replace(nominal, tolerances=summary, warnings=_warnings(nominal, results, worst), details=kept)


def _analyse_corners(nominal: Analysis, designs: Mapping[str, Design]) -> dict[str, Analysis]:
    problem = nominal.details.fault_models[0].steady.problem
    names, at_once = list(designs), _BATCHED_AT_ONCE if problem.batched else 1
    results: dict[str, Analysis] = {}
    with counting(CORNERS) as progress:
        for start in range(0, len(names), at_once):
            batch = names[start : start + at_once]
            analyses = run_batched([evaluation(designs[name], problem.settings) for name in batch])
            results.update(zip(batch, analyses, strict=True))
            progress(len(results), len(names))
    return results


def _least_coverage(name: str, faults: Sequence[FaultResult]) -> float:
    return min(fault.coverage for fault in faults if fault.name == name)


def _shortest_delays(faults: Sequence[FaultResult]) -> dict[str, float]:
    """Return each fault's least longest delay in seconds, which is zero where no delay is short enough."""
    shortest: dict[str, float] = {}
    for fault in faults:
        if fault.max_delay_status in ("limited", "over", "none"):
            seconds = fault.max_delay_seconds or 0.0
            shortest[fault.name] = min(seconds, shortest.get(fault.name, seconds))
    return shortest


def _warnings(nominal: Analysis, results: Mapping[str, Analysis], worst: str) -> tuple[Notice, ...]:
    """Return the nominal warnings, and once each kind that only a corner earns. That of an invalid design is first."""
    known = {notice.code for notice in nominal.warnings}
    extra: dict[str, Notice] = {}
    for name in (worst, *results):
        for notice in results[name].warnings:
            if notice.code not in known:
                extra.setdefault(notice.code, Notice(notice.code, f"At the corner {name}: {notice.message}"))
    return tuple(sorted((*nominal.warnings, *extra.values()), key=lambda notice: notice.code != INVALID))
