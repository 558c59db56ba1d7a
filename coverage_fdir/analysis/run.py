"""The main job: a design in, its coverage and reliability out."""

from collections.abc import Callable
from contextlib import suppress
from dataclasses import replace

from coverage_fdir.analysis.pipeline import evaluate
from coverage_fdir.analysis.profiles import with_profile
from coverage_fdir.analysis.result import Analysis
from coverage_fdir.analysis.tolerances import with_corners
from coverage_fdir.design.load import corner_designs
from coverage_fdir.design.model import Design, require_design
from coverage_fdir.errors import InputError, Notice, SolverError

_FAR_OFF = 0.1
_MOST_REPEATED = 500
"""Configurations. A larger analysis is not done twice."""


def analyze(design: Design, *, progress: Callable[[int, int], None] | None = None) -> Analysis:
    """Which faults `design` survives and with what probability, and how likely it is to fail in its mission.

    Each configuration is linearised at its own operating point. The share of its reachable set that lies within the
    requirements is its coverage, and a Markov chain over fault sequences gives R, Q and the MTTF. The source is
    Domínguez-García and Krein, "Integrating Reliability into the Design of Fault-Tolerant Power Electronics Systems".

    Args:
        design: From `load_design`.
        progress: Called with (done, total): tolerance corners if there are any, and else the states of the chain that
            are known so far.

    Returns:
        The `Analysis`, which says which numbers are exact. Read its `warnings`.
    """
    result = study(design, common_bounds=True, progress=progress)
    return _with_exact_figure(result) if design.options.set == "auto" and result.set == "ellipsoid" else result


def _with_exact_figure(result: Analysis) -> Analysis:
    """`auto` changes set at a threshold, so say what the other side of it would give, if that is far off."""
    assessed = [each for fault_model in result.details.fault_models for each in fault_model.steady.assessed.values()]
    reaches = [each.reach for each in assessed if each.reach and abs(each.least_depth) < 1]
    if (
        not result.valid
        or not reaches
        or len(assessed) > _MOST_REPEATED
        or not all(reach.exact_is_affordable for reach in reaches)
    ):
        return result
    with suppress(SolverError):
        exact = evaluate(replace(result.design, options=replace(result.design.options, set="exact"))).unreliability
        if abs(exact - result.unreliability) > _FAR_OFF * exact:
            message = f'On exact sets, Q is {exact:.3g} and not {result.unreliability:.3g}. Set analysis.set = "exact".'
            return replace(result, warnings=(*result.warnings, Notice("exact_differs", message)))
    return result


def study(design: Design, common_bounds: bool = False, progress: Callable[[int, int], None] | None = None) -> Analysis:
    """`analyze`, by default without the ellipsoid for all tolerance corners, which is slow and decides nothing."""
    corners = corner_designs(require_design(design))
    try:
        result = evaluate(design, None if corners else progress)
        if design.profile and result.valid:
            result = with_profile(result)
        if corners:
            result = with_corners(result, corners, common_bounds, progress)
        if design.derating:
            from coverage_fdir.analysis.safety.derating import with_derating

            result = with_derating(result)
        return result
    except InputError as error:
        raise InputError(f"{design.source.label if design.source else design.name}: {error}") from None
