"""The sizes at which a first fault with a range of them is covered."""

from collections.abc import Hashable, Sequence
from itertools import pairwise
from typing import NamedTuple, Protocol, TypeVar

from converters.faults import Fault, Outcome
from converters.sizes import SIZE_KEYS, SizedFault
from coverage_fdir.analysis.chain.fault_model import FaultModel, strict_in_all_regimes
from coverage_fdir.results.evidence import FaultSizes, SizeBand


class _Case(Protocol):
    """What is read here of the FMEA's `Case`."""

    @property
    def fault_model(self) -> FaultModel: ...

    @property
    def fault(self) -> Fault: ...

    @property
    def rate(self) -> float: ...


CaseT = TypeVar("CaseT", bound=_Case)


class _JudgedBand(NamedTuple):
    """One band of one group of parts, in one regime."""

    low: float
    high: float
    weight: float
    """In proportion to the rate of that group in that regime, over all sizes."""
    coverage: float
    strict_coverage: float
    is_covered: bool
    """Whether every limit holds, if the handling works."""


def distinct_parts(cases: Sequence[CaseT]) -> list[CaseT]:
    """Return one case for each group of parts. Every regime, and every band of sizes, has the same parts."""
    groups: dict[Hashable, CaseT] = {}
    for number, case in enumerate(cases):
        if case.fault_model is cases[0].fault_model:
            groups.setdefault(case.fault.whole if isinstance(case.fault, SizedFault) else number, case)
    return list(groups.values())


def mode_share(fault: Fault) -> float:
    """Return the share of its part's rate that a fault has over all its sizes."""
    return fault.whole.share if isinstance(fault, SizedFault) else fault.share


def fault_sizes(cases: Sequence[_Case]) -> FaultSizes | None:
    """Return the coverage of one first fault against its size. None if it has no range of sizes."""
    sizes = next((case.fault.sizes for case in cases if isinstance(case.fault, SizedFault)), None)
    if sizes is None:
        return None
    judged = _judged_bands(cases, sizes.low, sizes.high)
    edges = sorted({edge for band in judged for edge in (band.low, band.high)})
    bands: list[SizeBand] = []
    covered: list[tuple[float, float]] = []
    for low, high in pairwise(edges):
        here = [band for band in judged if band.low <= low and high <= band.high]
        total = sum(band.weight for band in here)
        coverage = sum(band.weight * band.coverage for band in here) / total
        strict_coverage = sum(band.weight * band.strict_coverage for band in here) / total
        start = low
        if bands and (bands[-1].coverage, bands[-1].strict_coverage) == (coverage, strict_coverage):
            start = bands.pop().low
        bands.append(SizeBand(start, high, sizes.share_between(start, high), coverage, strict_coverage))
        if all(band.is_covered for band in here):
            continues = bool(covered) and covered[-1][1] == low
            covered.append((covered.pop()[0] if continues else low, high))
    return FaultSizes(SIZE_KEYS[sizes.effect], sizes.unit, tuple(bands), tuple(covered))


def _judged_bands(cases: Sequence[_Case], least: float, greatest: float) -> list[_JudgedBand]:
    """Return one for each case. A case with no size of its own stands for all from the `least` to the `greatest`."""
    fault_models = list(dict.fromkeys(case.fault_model for case in cases))
    healthy = fault_models[0].converter.healthy
    holds_when_healthy = all(each.steady.strict(healthy).inside for each in fault_models)
    has_rates = sum(case.rate for case in cases) > 0

    def is_survived(outcome: Outcome) -> bool:
        return holds_when_healthy and bool(
            strict_in_all_regimes(fault_models, healthy, cases[0].fault.name, outcome).inside
        )

    judged = []
    for case in cases:
        fault, fault_model = case.fault, case.fault_model
        low, high = (fault.low, fault.high) if isinstance(fault, SizedFault) else (least, greatest)
        if has_rates:
            weight = case.rate * mode_share(fault) / fault.share if fault.share else 0.0
        else:
            weight = fault.count * fault_model.rates.share
        possible = [outcome for outcome in fault.outcomes if outcome.probability]
        coverage = sum(outcome.probability * fault_model.content_alone(healthy, outcome) for outcome in possible)
        strict_coverage = sum(outcome.probability * is_survived(outcome) for outcome in possible)
        if_handled = [outcome for outcome in possible if outcome.label != "unhandled"] or possible
        is_covered = all(map(is_survived, if_handled))
        judged.append(_JudgedBand(low, high, weight, min(coverage, 1.0), min(strict_coverage, 1.0), is_covered))
    return judged
