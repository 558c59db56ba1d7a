"""The main job: a design in, its coverage and reliability out."""

from collections.abc import Callable
from contextlib import AbstractContextManager, nullcontext
from dataclasses import replace

from coverage_fdir.analysis.batching import Task, run
from coverage_fdir.analysis.chain.exits import Exits
from coverage_fdir.analysis.chain.expansion import STATES, content_chain
from coverage_fdir.analysis.findings.effects import with_effect
from coverage_fdir.analysis.pipeline import evaluation
from coverage_fdir.analysis.profiles import with_profile
from coverage_fdir.analysis.regimes import on_exact_sets
from coverage_fdir.analysis.result import Analysis
from coverage_fdir.analysis.settings import DEFAULT_SETTINGS, Settings
from coverage_fdir.analysis.steady.content import exact_set_is_affordable
from coverage_fdir.analysis.tolerances import CORNERS, with_corners
from coverage_fdir.design.load import corner_designs, has_tolerances
from coverage_fdir.design.model import Design, require_design
from coverage_fdir.errors import InputError, Notice, SolverError
from coverage_fdir.progress import Progress, counted, counting, unwatched, watched_by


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
    with _reporting(require_design(design), progress):
        result = with_effects(run(studying(design, common_bounds=True)))
    return _with_exact_figure(result) if design.options.set == "auto" and result.set == "ellipsoid" else result


def with_effects(result: Analysis) -> Analysis:
    """Return the result with each first fault's effect in figures. That takes runs which no verdict needs."""
    rows = counted(result.first_faults, "effects")
    return replace(result, first_faults=tuple(with_effect(row, result.details.cases[row.name]) for row in rows))


def _reporting(design: Design, progress: Progress | None) -> AbstractContextManager[None]:
    if progress is None:
        return nullcontext()
    wanted = CORNERS if has_tolerances(design) else STATES
    return watched_by(lambda what: nullcontext(progress) if what == wanted else unwatched(what))


def _with_exact_figure(result: Analysis) -> Analysis:
    """`auto` changes set at a threshold, so say what the other side of it would give, if that is far off."""
    fault_models = result.details.fault_models
    cut = [verdict for each in fault_models for verdict in each.steady.verdicts if abs(verdict.least_depth) < 1]
    is_affordable = all(verdict.points and exact_set_is_affordable(verdict.points) for verdict in cut)
    if not (result.valid and cut and is_affordable):
        return result
    try:
        chain = run(content_chain(Exits(on_exact_sets(fault_models)), whole=False))
        exact = chain.model().unreliability(result.mission_hours)
    except SolverError:
        return result
    if abs(exact - result.unreliability) <= fault_models[0].settings.sets.exact_figure_differs * exact:
        return result
    message = f'On exact sets, Q is {exact:.3g} and not {result.unreliability:.3g}. Set analysis.set = "exact".'
    return replace(result, warnings=(*result.warnings, Notice("exact_differs", message)))


def study(design: Design, settings: Settings = DEFAULT_SETTINGS) -> Analysis:
    """Return what `analyze` does, without what is slow and decides nothing, such as the ellipsoid for all corners."""
    return run(studying(design, settings))


def studying(design: Design, settings: Settings = DEFAULT_SETTINGS, common_bounds: bool = False) -> Task[Analysis]:
    """Return the same, as a task that can run side by side with others."""
    corners = corner_designs(require_design(design))
    try:
        result = yield from evaluation(design, settings)
        if design.profile and result.valid:
            with counting("the worst of the profile"):
                result = with_profile(result)
        if corners:
            result = with_corners(result, corners, common_bounds)
        return _with_derating(result) if design.derating else result
    except InputError as error:
        raise InputError(f"{design.source.label if design.source else design.name}: {error}") from None


def _with_derating(result: Analysis) -> Analysis:
    from coverage_fdir.analysis.safety.derating import derating_notices, derating_result

    derating = derating_result(result.details, result.valid)
    return replace(result, derating=derating, warnings=(*result.warnings, *derating_notices(derating, result.design)))
