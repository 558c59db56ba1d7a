"""One design at one set of values: its configurations and rates, a chain for each reading, and the findings."""

import math
from collections.abc import Sequence
from dataclasses import replace

from converters.switched.circuit.elements import CircuitError
from coverage_fdir.analysis.batching import Task, run
from coverage_fdir.analysis.chain.exits import Exits
from coverage_fdir.analysis.chain.expansion import content_chain, strict_chain
from coverage_fdir.analysis.chain.fault_model import FaultModel
from coverage_fdir.analysis.chain.graph import FaultChain
from coverage_fdir.analysis.chain.solution import Solution, solve
from coverage_fdir.analysis.details import Details
from coverage_fdir.analysis.findings.assumptions import assumptions, unjudged_delays
from coverage_fdir.analysis.findings.configuration_notices import configuration_notices
from coverage_fdir.analysis.findings.fault_notices import fault_notices
from coverage_fdir.analysis.findings.fmea import fault_result, first_cases
from coverage_fdir.analysis.findings.validity import invalidity
from coverage_fdir.analysis.regimes import fault_models_of, on_exact_sets
from coverage_fdir.analysis.result import Analysis
from coverage_fdir.analysis.settings import DEFAULT_SETTINGS, Settings
from coverage_fdir.analysis.steady.set_choice import MisleadingEllipsoidError, SetChoice
from coverage_fdir.design.model import Design
from coverage_fdir.errors import InputError, Notice
from coverage_fdir.progress import counted

_WORTH_SAYING = 1e-6  # of Q, as the gap between its bounds


def evaluate(design: Design, settings: Settings = DEFAULT_SETTINGS) -> Analysis:
    """Return the analysis, without tolerance corners or a profile's other readings."""
    return run(evaluation(design, settings))


def evaluation(design: Design, settings: Settings = DEFAULT_SETTINGS) -> Task[Analysis]:
    """Return the analysis of one design at one set of values, as a task that can run side by side with others."""
    choice = SetChoice(exact=design.options.set == "exact")
    fault_models = fault_models_of(design, choice, settings)
    try:
        if design.options.set == "auto":
            return (yield from _on_ellipsoids_unless_one_misleads(fault_models, choice))
        return (yield from _analysis(fault_models))
    except CircuitError as error:
        raise InputError(f"the circuit cannot be analysed: {error}.") from None


def _on_ellipsoids_unless_one_misleads(fault_models: Sequence[FaultModel], choice: SetChoice) -> Task[Analysis]:
    """All the figures of a result are on one kind of set, so one misleading ellipsoid starts it again."""
    try:
        with choice.on_trial():
            return (yield from _analysis(fault_models))
    except MisleadingEllipsoidError as error:
        misled = error.configuration
    result = yield from _analysis(on_exact_sets(fault_models))
    message = (
        f"Q = {result.unreliability:.3g} is measured on exact sets, as the ellipsoid ({misled}) "
        f"is over {fault_models[0].settings.sets.misleading_width:g} times too wide where it matters."
    )
    return replace(result, warnings=(*result.warnings, Notice("exact_sets", message)))


def _analysis(fault_models: Sequence[FaultModel]) -> Task[Analysis]:
    design, exits = fault_models[0].design, Exits(fault_models)
    content = solve((yield from content_chain(exits)), design.mission_hours)
    invalid = invalidity(fault_models)
    strict = strict_solution(exits, content, valid=not invalid)

    cases = first_cases(fault_models)
    assumed = assumptions(fault_models[0], cases)
    first_faults = tuple(
        fault_result(group, content.share(name), strict.share(name), assumed)
        for name, group in counted(cases.items(), "first faults")
    )
    relied_on = {label for fault in first_faults for label in fault.assumes}

    judged = strict if design.options.reading == "strict" and not invalid else content
    warnings = (
        *invalid,
        *configuration_notices(fault_models, judged),
        *fault_notices(cases, first_faults),
        *unjudged_delays(design, cases),
        *design.notices,
        *_chain_notices(content, has_modes=any(fault.mode for fault in first_faults)),
    )
    return Analysis(
        name=design.name,
        mission_hours=design.mission_hours,
        valid=not invalid,
        reliability=content.reliability,
        unreliability=content.unreliability,
        unreliability_bounds=content.bounds,
        mttf_hours=content.mttf,
        mttf_bounds_hours=content.mttf_bounds,
        max_faults=content.chain.depth,
        set=_name_of_set(fault_models[0]),
        first_faults=first_faults,
        contributions=content.contributions,
        strict_unreliability=strict.unreliability,
        strict_unreliability_bounds=strict.bounds,
        strict_mttf_hours=strict.mttf,
        strict_contributions=strict.contributions,
        model=design.converter.model,
        assumptions=tuple(each.sentence for each in assumed if each.label in relied_on or each.faults is None),
        warnings=warnings,
        design=design,
        details=Details(fault_models, content, strict, cases),
    )


def strict_solution(exits: Exits, content: Solution, valid: bool) -> Solution:
    """Return the strict reading. A design that is not `valid` has failed from the start."""
    fault_model = exits.fault_models[0]
    if not _has_model(fault_model):
        return content
    return solve(strict_chain(exits, content.chain) if valid else FaultChain(), fault_model.design.mission_hours)


def _has_model(fault_model: FaultModel) -> bool:
    """Without one, a design gives its coverages as numbers, and the two readings are the same."""
    healthy = fault_model.steady.verdict(fault_model.converter.healthy)
    return bool(healthy.points or healthy.reason)


def _name_of_set(fault_model: FaultModel) -> str:
    if not _has_model(fault_model):
        return "none"
    return "exact" if fault_model.steady.choice.exact else "ellipsoid"


def _chain_notices(solution: Solution, has_modes: bool) -> list[Notice]:
    """Return the warning that the chain was cut short, or that it never fails."""
    depth = solution.chain.depth
    if depth is not None:
        gap = solution.unreliability - solution.least_unreliability
        doubt = f"Q may be too high by {gap:.2g} and " if gap > _WORTH_SAYING * solution.unreliability else ""
        faults = "1 fault" if depth == 1 else f"{depth} faults"
        message = (
            f"Not every sequence of over {faults} was followed, so {doubt}the MTTF has only a lower bound. "
            "Set analysis.max_faults to go deeper."
        )
        return [Notice("truncated", message)]
    if solution.least_mttf == math.inf and has_modes:
        message = "The MTTF is infinite, as the design can survive every mode that is listed for it."
        return [Notice("infinite_mttf", message)]
    return []
