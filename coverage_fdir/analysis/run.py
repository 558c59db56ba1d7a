"""The main job: a design in, its coverage and reliability out."""

from collections.abc import Callable
from contextlib import AbstractContextManager, nullcontext, suppress
from dataclasses import replace

from coverage_fdir.analysis.batching import Task, alone
from coverage_fdir.analysis.chain.exits import Exits
from coverage_fdir.analysis.chain.expansion import STATES, content_chain
from coverage_fdir.analysis.chain.fault_model import fault_models_of
from coverage_fdir.analysis.pipeline import evaluation
from coverage_fdir.analysis.profiles import with_profile
from coverage_fdir.analysis.result import Analysis
from coverage_fdir.analysis.steady.set_choice import SetChoice
from coverage_fdir.analysis.tolerances import CORNERS, with_corners
from coverage_fdir.design.load import corner_designs, has_tolerances
from coverage_fdir.design.model import Design, require_design
from coverage_fdir.errors import InputError, Notice, SolverError
from coverage_fdir.progress import Progress, counting, unwatched, watched_by

_FAR_OFF = 0.1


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
        result = alone(studying(design, common_bounds=True))
    return _with_exact_figure(result) if design.options.set == "auto" and result.set == "ellipsoid" else result


def _reporting(design: Design, progress: Progress | None) -> AbstractContextManager[None]:
    if progress is None:
        return nullcontext()
    wanted = CORNERS if has_tolerances(design) else STATES
    return watched_by(lambda what: nullcontext(progress) if what == wanted else unwatched(what))


def _with_exact_figure(result: Analysis) -> Analysis:
    """`auto` changes set at a threshold, so say what the other side of it would give, if that is far off."""
    design, earlier = result.design, result.details.fault_models
    cut = [sets for each in earlier for sets in each.steady.assessed.values() if abs(sets.least_depth) < 1]
    if not (result.valid and cut and all(sets.reach and sets.reach.exact_is_affordable for sets in cut)):
        return result
    with suppress(SolverError):
        chain = alone(content_chain(Exits(fault_models_of(design, SetChoice("exact"), earlier)), whole=False))
        exact = chain.model().unreliability(design.mission_hours)
        if abs(exact - result.unreliability) > _FAR_OFF * exact:
            message = f'On exact sets, Q is {exact:.3g} and not {result.unreliability:.3g}. Set analysis.set = "exact".'
            return replace(result, warnings=(*result.warnings, Notice("exact_differs", message)))
    return result


def study(design: Design) -> Analysis:
    """`analyze` without what is slow and decides nothing, such as the ellipsoid for all tolerance corners."""
    return alone(studying(design))


def studying(design: Design, common_bounds: bool = False) -> Task[Analysis]:
    """`study` as a task, which can run `together` with others."""
    corners = corner_designs(require_design(design))
    try:
        result = yield from evaluation(design)
        if design.profile and result.valid:
            with counting("the worst of the profile"):
                result = with_profile(result)
        if corners:
            result = with_corners(result, corners, common_bounds)
        if design.derating:
            from coverage_fdir.analysis.safety.derating import with_derating

            result = with_derating(result)
        return result
    except InputError as error:
        raise InputError(f"{design.source.label if design.source else design.name}: {error}") from None
