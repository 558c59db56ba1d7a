"""Tolerances: the worst corner, and one ellipsoid that holds at all of them."""

from collections.abc import Mapping, Sequence
from dataclasses import replace

import numpy as np

from converters.base import Dynamics, NoOperatingPointError
from converters.batched import BatchedConverter
from converters.faults import Lost
from coverage_fdir.analysis.batching import together
from coverage_fdir.analysis.findings.diagnostics import INVALID
from coverage_fdir.analysis.pipeline import evaluation
from coverage_fdir.analysis.result import Analysis
from coverage_fdir.analysis.steady.points import with_lags
from coverage_fdir.design.model import Design
from coverage_fdir.errors import InputError, Notice, SolverError
from coverage_fdir.progress import counted, counting
from coverage_fdir.reachability.ellipsoids.ellipsoid import ellipsoid_of_all
from coverage_fdir.reachability.model.system import linear_system
from coverage_fdir.results.records import CommonBound, CornerResult, ToleranceResult

CORNERS = "tolerance corners"
_MAX_STATES = 10
_MAX_MODELS = 256
_AT_ONCE = 8


def with_corners(nominal: Analysis, designs: Mapping[str, Design], common_bounds: bool) -> Analysis:
    results: dict[str, Analysis] = {}
    count = _AT_ONCE if isinstance(nominal.design.converter, BatchedConverter) else 1
    with counting(CORNERS) as progress:
        for names in (list(designs)[start : start + count] for start in range(0, len(designs), count)):
            results |= zip(names, together([evaluation(designs[name]) for name in names]), strict=True)
            progress(len(results), len(designs))
    worst = max(results, key=lambda name: (not results[name].valid, results[name].details.judged.unreliability))
    faults = [fault for result in (nominal, *results.values()) for fault in result.first_faults]
    delays = [fault for fault in faults if fault.max_delay_status in ("limited", "none")]
    summary = ToleranceResult(
        worst_corner=worst,
        unreliability=max(result.unreliability for result in results.values()),
        valid=results[worst].valid,
        single_fault_tolerant=all(result.single_fault_tolerant for result in results.values()),
        coverage={
            fault.name: min(f.coverage for f in faults if f.name == fault.name) for fault in nominal.first_faults
        },
        max_delay_seconds={
            fault.name: min(f.max_delay_seconds or 0.0 for f in delays if f.name == fault.name) for fault in delays
        },
        corners=tuple(
            CornerResult(name, r.valid, r.unreliability, r.set, r.strict_unreliability) for name, r in results.items()
        ),
        common_bounds=_common_bounds(nominal, list(results.values())) if common_bounds else (),
        strict_unreliability=max(result.strict_unreliability for result in results.values()),
    )
    # A kind of warning that only a corner earns is passed on once.
    known = {notice.code for notice in nominal.warnings}
    extra: dict[str, Notice] = {}
    for name in (worst, *results):
        for notice in results[name].warnings:
            if notice.code not in known:
                extra.setdefault(notice.code, Notice(notice.code, f"At the corner {name}: {notice.message}"))
    warnings = sorted((*nominal.warnings, *extra.values()), key=lambda notice: notice.code != INVALID)
    # Detectors' windows and a review's figures are worked out only if they are asked for, so their corners are kept.
    reviewed = nominal.design.safety or nominal.design.maintenance or nominal.design.derating
    kept = tuple(each.details for each in results.values() if reviewed or each.model == "switched")
    return replace(
        nominal, tolerances=summary, warnings=tuple(warnings), details=replace(nominal.details, corners=kept)
    )


def _common_bounds(nominal: Analysis, corners: Sequence[Analysis]) -> tuple[CommonBound, ...]:
    """For the healthy configuration, and for the one that each first fault leads to when it is handled."""
    if nominal.set == "none" or nominal.model == "switched" or not nominal.design.requirements:
        return ()
    bounds: dict[str, CommonBound] = {}
    for fault in counted((None, *nominal.details.cases), "bounds for all the corners"):
        fault_model, configuration = nominal.details.locate(fault)
        if (
            not isinstance(configuration, Lost)
            and (name := fault_model.converter.describe(configuration)) not in bounds
        ):
            try:
                bounds[name] = _common_bound(name, fault, corners)
            except (NoOperatingPointError, SolverError, InputError) as error:
                bounds[name] = CommonBound(name, {}, False, str(error))
    return tuple(bounds.values())


def _common_bound(name: str, fault: str | None, corners: Sequence[Analysis]) -> CommonBound:
    models: list[Dynamics] = []
    systems, limits = [], []
    for corner in corners:
        details = corner.details
        places = (
            [(each, each.converter.healthy) for each in details.fault_models]
            if fault is None
            else [(case.fault_model, case.main.configuration) for case in details.cases[fault]]
        )
        for fault_model, configuration in places:
            model = fault_model.converter.dynamics(configuration)
            assert model is not None
            model = with_lags(model, fault_model.regime.inputs)
            limited = {limit.quantity for limit in fault_model.steady.limits}
            rows = [row for row, signal in enumerate(model.signals) if signal.quantity in limited]
            models.append(replace(model, signals=tuple(model.signals[row] for row in rows), values=model.values[rows]))
            systems.append(linear_system(model.A, model.B, fault_model.steady.Q, model.C[rows], model.D[rows]))
            limits.append(
                [limit.tightened(fault_model.steady.ripple(configuration)) for limit in fault_model.steady.limits]
            )
    if len(models[0].A) > _MAX_STATES or len(models) > _MAX_MODELS:
        raise InputError(f"it is sought for at most {_MAX_MODELS} models of {_MAX_STATES} states")
    widths = ellipsoid_of_all(systems).half_widths
    proved = all(
        limit.sign * (limit.value - value) >= width
        for model, own_limits in zip(models, limits, strict=True)
        for signal, value, width in zip(model.signals, model.values, widths, strict=True)
        for limit in own_limits
        if limit.quantity == signal.quantity
    )
    quantities = np.array([signal.quantity for signal in models[0].signals])
    return CommonBound(name, {q: float(widths[quantities == q].max()) for q in quantities.tolist()}, proved)
