"""The hardware metrics of ISO 26262 and IEC 61508, and the levels whose targets they meet."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import asdict
from typing import NamedTuple

from coverage_fdir.analysis.details import Details
from coverage_fdir.analysis.safety.fmeda import failure_modes
from coverage_fdir.analysis.safety.steps import Steps
from coverage_fdir.analysis.safety.upkeep import maintained
from coverage_fdir.design.tables.safety import Safety
from coverage_fdir.results.records import FaultResult
from coverage_fdir.results.safety import ASIL, SIL_PFH, FailureMode, Metrics, SafetyResult, Totals

_UNKNOWN = Metrics(*[math.nan] * 6)
_LOOSE = 0.01  # bounds on the PMHF that differ by over this share are both given


class _Review(NamedTuple):
    metrics: Metrics
    modes: tuple[FailureMode, ...] = ()
    least_pmhf: float = math.nan


def safety_result(
    details: Details, faults: Sequence[FaultResult], valid: bool, valid_at_all_corners: bool
) -> SafetyResult:
    """Return the FMEDA and the metrics at the nominal values, with the levels that every tolerance corner meets."""
    table = details.design.safety
    assert table is not None
    nominal = _review(details, faults) if valid else _Review(_UNKNOWN)
    worst = _UNKNOWN
    if valid_at_all_corners:
        worst = _worst_of([nominal.metrics, *(_review(corner).metrics for corner in details.corners)])
    architecture = table.element_type, table.fault_tolerance
    misses = [(f"ASIL {table.asil}", *each) for each in worst.misses_asil(table.asil)] if table.asil else []
    misses += [(f"SIL {table.sil}", *each) for each in worst.misses_sil(table.sil, *architecture)] if table.sil else []
    where = ", at the worst tolerance corner" if details.corners else ""
    return SafetyResult(
        **asdict(nominal.metrics),
        pmhf_bounds_per_hour=(nominal.least_pmhf, nominal.metrics.pmhf_per_hour),
        asil=max((level for level in ASIL if not any(worst.misses_asil(level))), default=None),
        sil=max((level for level in SIL_PFH if not any(worst.misses_sil(level, *architecture))), default=None),
        sil_by_pfh=max((level for level, most in SIL_PFH.items() if worst.pfh_per_hour < most), default=None),
        goals=table.goals or (),
        at_corners=worst if details.corners else None,
        missed=tuple(f"for {level}, {clause}{where}" for level, clause, _ in misses),
        shortfall=max((factor for _, _, factor in misses), default=0.0),
        modes=nominal.modes,
        assumptions=tuple(_assumptions(details, table, nominal)),
    )


def _worst_of(metrics: Sequence[Metrics]) -> Metrics:
    """Return the least of each share and the greatest of each rate."""
    return Metrics(
        spfm=min(each.spfm for each in metrics),
        lfm=min(each.lfm for each in metrics),
        dc=min(each.dc for each in metrics),
        sff=min(each.sff for each in metrics),
        pmhf_per_hour=max(each.pmhf_per_hour for each in metrics),
        pfh_per_hour=max(each.pfh_per_hour for each in metrics),
    )


def _review(details: Details, faults: Sequence[FaultResult] = ()) -> _Review:
    if not details.judged.chain.states:
        return _Review(_UNKNOWN)
    steps, hours = Steps(details, details.judged.chain), details.design.mission_hours
    modes, upkeep = failure_modes(steps, details.cases, faults), maintained(steps, details.design.maintenance, hours)
    low, high = upkeep.bounds
    return _Review(Metrics(*Totals.of(modes).ratios, high / hours, upkeep.frequency), modes, low / hours)


def _assumptions(details: Details, table: Safety, review: _Review) -> Iterator[str]:
    if any(each.loss_per_hour for each in review.modes):
        yield "A system that has stopped is taken off its supply before another fault comes."
    if table.given:
        yield f"Shares are given, not computed, for: {', '.join(table.given)}."
    if table.fault_tolerance or table.element_type == "A":
        yield f"Type {table.element_type} and a fault tolerance of {table.fault_tolerance} are given, not computed."
    source = details.design.source
    if source and source.document.get("format", 1) == 1 and any("[fdir]" in each.mechanism for each in review.modes):
        yield "In a file of format 1, a fault is detected perfectly unless [fdir] says otherwise."
    if details.content.chain.depth == 1:
        yield "No second fault was followed, so every metric assumes the worst of them. Set analysis.max_faults = 2."
    elif review.least_pmhf < (1 - _LOOSE) * review.metrics.pmhf_per_hour:
        least = 1e9 * review.least_pmhf
        yield f"Sequences that were not followed count as dangerous. Without them, PMHF is {least:.3g} FIT."
