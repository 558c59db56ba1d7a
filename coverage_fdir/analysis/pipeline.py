"""One design at one set of values: configurations, coverages, rates, a chain for each reading, and their solutions."""

import math
from collections.abc import Sequence
from dataclasses import replace

from converters.switched.circuit.elements import CircuitError
from coverage_fdir.analysis.batching import Task, alone
from coverage_fdir.analysis.chain.exits import Exits
from coverage_fdir.analysis.chain.expansion import content_chain, strict_chain
from coverage_fdir.analysis.chain.fault_model import FaultModel, fault_models_of
from coverage_fdir.analysis.chain.graph import FaultChain
from coverage_fdir.analysis.chain.solution import Solution, solve
from coverage_fdir.analysis.details import Details
from coverage_fdir.analysis.findings import diagnostics, fmea
from coverage_fdir.analysis.findings.assumptions import assumptions, unjudged_delays
from coverage_fdir.analysis.result import Analysis
from coverage_fdir.analysis.steady.reach import TOO_WIDE
from coverage_fdir.analysis.steady.set_choice import SetChoice
from coverage_fdir.analysis.steady.verdict import SteadySets
from coverage_fdir.design.model import Design
from coverage_fdir.errors import InputError, Notice
from coverage_fdir.progress import counted


def evaluate(design: Design) -> Analysis:
    """The analysis, without tolerance corners or a profile's other readings."""
    return alone(evaluation(design))


def evaluation(design: Design) -> Task[Analysis]:
    """The same as a task, which can run `together` with others."""
    choice = SetChoice(design.options.set)
    fault_models = fault_models_of(design, choice)
    try:
        while (result := (yield from _on_one_set(fault_models))) is None:
            fault_models = fault_models_of(design, choice, fault_models)
    except CircuitError as error:
        raise InputError(f"the circuit cannot be analysed: {error}.") from None
    if not choice.reason:
        return result
    message = (
        f"Q = {result.unreliability:.3g} is measured on exact sets, as the ellipsoid ({choice.reason}) "
        f"is over {TOO_WIDE:g} times too wide where it matters."
    )
    return replace(result, warnings=(*result.warnings, Notice("exact_sets", message)))


def strict_solution(exits: Exits, content: Solution, valid: bool) -> Solution:
    """What crosses its limits when healthy has failed from the start. With no model, the two readings are one."""
    first = exits.fault_models[0]
    if first.steady.sets_of(first.converter.healthy) == SteadySets():
        return content
    return solve(strict_chain(exits, content.chain) if valid else FaultChain(), first.design.mission_hours)


def _on_one_set(fault_models: Sequence[FaultModel]) -> Task[Analysis | None]:
    """None if the choice of set changed on the way, so that the figures are not all on one."""
    design, choice, exits = fault_models[0].design, fault_models[0].steady.choice, Exits(fault_models)
    hours, exact = design.mission_hours, choice.exact
    chain = yield from content_chain(exits)
    if choice.exact != exact:
        return None
    content, invalid = solve(chain, hours), diagnostics.invalidity(fault_models)
    strict = strict_solution(exits, content, valid=not invalid)
    cases = fmea.first_cases(fault_models)
    assumed = assumptions(design, cases)
    first_faults = tuple(
        fmea.fault_result(group, (content.share(name), strict.share(name)), assumed)
        for name, group in counted(cases.items(), "first faults")
    )
    used = {label for fault in first_faults for label in fault.assumes}
    if choice.exact != exact:
        return None
    choice.close()
    judged = strict if design.options.reading == "strict" and not invalid else content
    return Analysis(
        name=design.name,
        mission_hours=hours,
        valid=not invalid,
        reliability=content.reliability,
        unreliability=content.unreliability,
        unreliability_bounds=content.bounds,
        mttf_hours=content.mttf,
        mttf_bounds_hours=(content.least_mttf, content.least_mttf if content.chain.depth is None else math.inf),
        max_faults=content.chain.depth,
        set="none" if strict is content else "exact" if exact else "ellipsoid",
        first_faults=first_faults,
        contributions=content.contributions,
        strict_unreliability=strict.unreliability,
        strict_unreliability_bounds=strict.bounds,
        strict_mttf_hours=strict.mttf,
        strict_contributions=strict.contributions,
        model=design.converter.model,
        assumptions=tuple(each.sentence for each in assumed if each.label in used or each.faults is None),
        warnings=(
            *invalid,
            *diagnostics.configuration_notices(fault_models, judged.chain, judged.occupancy, judged.unreliability),
            *diagnostics.fault_notices(cases, first_faults),
            *unjudged_delays(design, cases),
            *design.notices,
            *_chain_notices(content, any(fault.mode for fault in first_faults)),
        ),
        design=design,
        details=Details(fault_models, content, strict, cases),
    )


def _chain_notices(solution: Solution, has_modes: bool) -> list[Notice]:
    if (depth := solution.chain.depth) is not None:
        gap = solution.unreliability - solution.least_unreliability
        doubt = f"Q may be too high by {gap:.2g} and " if gap > 1e-6 * solution.unreliability else ""
        message = (
            f"Not every sequence of over {depth} fault{'s' * (depth != 1)} was followed, so {doubt}the MTTF has only a "
            "lower bound. Set analysis.max_faults to go deeper."
        )
        return [Notice("truncated", message)]
    if solution.least_mttf == math.inf and has_modes:
        return [
            Notice("infinite_mttf", "The MTTF is infinite, as the design can survive every mode that is listed for it.")
        ]
    return []
