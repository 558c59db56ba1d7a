"""The warnings on first faults: where a coverage or a longest delay is less certain than it looks."""

import math
from collections.abc import Mapping, Sequence

from coverage_fdir.analysis.findings.fmea import Case
from coverage_fdir.design.circuits.averaged import NO_FREEWHEELING
from coverage_fdir.errors import Notice
from coverage_fdir.results.records import FaultResult


def fault_notices(cases: Mapping[str, Sequence[Case]], faults: Sequence[FaultResult]) -> list[Notice]:
    """Return one warning of each kind, which names all the faults that earn it."""
    if not faults:
        return []
    fault_model = cases[faults[0].name][0].fault_model
    settings = fault_model.settings.warnings
    uncovered = [fault for fault in faults if fault.strict_uncovered]
    # These doubts are those of a linear model.
    timed = [fault for fault in faults if fault.max_delay_status != "not_evaluated" and fault.coverage]
    if fault_model.transients.at_switch_level:
        timed = []
    kinds = [
        (
            "wrong_phase",
            "A detector can isolate a sound phase, so check its threshold",
            _detected_as("wrong_phase", faults),
        ),
        (
            "unseen_fault",
            "No detector or fuse is sure to see these, which are not survived",
            _detected_as("unseen", uncovered) + _detected_as("sometimes", uncovered),
        ),
        (
            "late_detection",
            "These are seen too late, so lower the threshold, the filter or the latency",
            _detected_as("late", uncovered),
        ),
        (
            "optimistic_delay",
            'These longest delays may be too long. Set analysis.model = "switched" for the circuit\'s own',
            [fault for fault in faults if fault.max_delay_seconds and NO_FREEWHEELING in fault.assumes],
        ),
        (
            "rough_coverage",
            f"The numerical error is over {100 * settings.rough_coverage:g} % of the uncovered share",
            [fault for fault in faults if fault.coverage_error > settings.rough_coverage * fault.uncovered > 0],
        ),
        (
            "transient_saturation",
            "A duty ratio can saturate in the transient, which is taken as linear",
            [fault for fault in timed if any(_saturates(case, fault) for case in cases[fault.name])],
        ),
        (
            "brief_delay",
            f"The longest delay is under {settings.brief_delay_periods:g} switching periods, so it is only a guide",
            [fault for fault in timed if _is_brief(cases[fault.name][0], fault)],
        ),
        (
            "ripple_ignored",
            "Ripple shortens these longest delays; set analysis.ripple = true to allow for it",
            [fault for fault in timed if fault.max_delay_seconds and _ignores_ripple(cases[fault.name][0])],
        ),
    ]
    return [
        Notice(code, f"{message}: {', '.join(fault.name for fault in found)}.")
        for code, message, found in kinds
        if found
    ]


def _detected_as(status: str, faults: Sequence[FaultResult]) -> list[FaultResult]:
    return [fault for fault in faults if fault.detection and fault.detection.status == status]


def _saturates(case: Case, fault: FaultResult) -> bool:
    """Return whether the transient may leave the model's range, within the design's delay or the longest one."""
    fault_model, outcome = case.fault_model, case.main
    if not fault_model.steady.content_alone(fault_model.converter.canonical(outcome.configuration)).inside:
        return False
    delay = max(outcome.delay, fault.max_delay_seconds or 0.0)
    return fault_model.transients.leaves_model(fault_model.converter.healthy, outcome._replace(delay=delay))


def _is_brief(case: Case, fault: FaultResult) -> bool:
    fault_model = case.fault_model
    points = fault_model.steady.verdict(fault_model.converter.healthy).points
    if points is None or not fault.max_delay_seconds:
        return False
    switching_period = math.pi / points.model.dynamics.fastest_pole
    return fault.max_delay_seconds < fault_model.settings.warnings.brief_delay_periods * switching_period


def _ignores_ripple(case: Case) -> bool:
    converter = case.fault_model.converter
    return not case.fault_model.design.options.ripple and bool(converter.ripple(converter.healthy))
