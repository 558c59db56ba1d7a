"""One design at one set of values: configurations, coverages, rates, a chain for each reading, and their solutions."""

import math
from dataclasses import replace
from typing import Any

from converters.switched.elements import CircuitError
from coverage_fdir.analysis import diagnostics, fmea
from coverage_fdir.analysis.assumptions import assumptions, unjudged_delays
from coverage_fdir.analysis.chain import FaultChain
from coverage_fdir.analysis.details import Details
from coverage_fdir.analysis.expansion import Progress, content_chain, strict_chain
from coverage_fdir.analysis.fault_model import FaultModel
from coverage_fdir.analysis.reach import TOO_WIDE
from coverage_fdir.analysis.result import Analysis
from coverage_fdir.analysis.set_choice import SetChoice
from coverage_fdir.analysis.solution import Solution, solve
from coverage_fdir.analysis.steady import SteadySets
from coverage_fdir.design.model import Design
from coverage_fdir.errors import InputError, Notice


def evaluate(design: Design, progress: Progress | None = None) -> Analysis:
    """The analysis, without tolerance corners or a profile's other readings."""
    sets = SetChoice(design.options.set)
    try:
        result = _evaluate(design, sets, progress) or _evaluate(design, sets, progress)
    except CircuitError as error:
        raise InputError(f"the circuit cannot be analysed: {error}.") from None
    assert result is not None
    if not sets.reason:
        return result
    message = (
        f"Q = {result.unreliability:.3g} is measured on exact sets, as the ellipsoid ({sets.reason}) "
        f"is over {TOO_WIDE:g} times too wide where it matters."
    )
    return replace(result, warnings=(*result.warnings, Notice("exact_sets", message)))


def _evaluate(design: Design, sets: SetChoice, progress: Progress | None) -> Analysis | None:
    """None if the choice of set changed on the way, so that the figures are not all on one."""
    origins: dict[Any, Any] = {}
    fault_models, exact = [FaultModel(design, regime, sets, origins) for regime in design.regimes], sets.exact
    hours, chain = design.mission_hours, content_chain(design, fault_models, progress)
    if sets.exact != exact:
        return None
    content = strict = solve(chain, hours)
    invalid = diagnostics.invalidity(fault_models)
    modelled = fault_models[0].steady.sets_of(design.converter.healthy) != SteadySets()
    if modelled:
        # What crosses its limits when healthy has failed from the start.
        strict = solve(FaultChain() if invalid else strict_chain(fault_models, chain), hours)
    cases = fmea.first_cases(fault_models)
    assumed = assumptions(design, cases)
    first_faults = tuple(
        fmea.fault_result(group, (content.share(name), strict.share(name)), assumed) for name, group in cases.items()
    )
    used = {label for fault in first_faults for label in fault.assumes}
    if sets.exact != exact:
        return None
    sets.close()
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
        set="none" if not modelled else "exact" if exact else "ellipsoid",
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
        message = (
            f"Not every sequence of over {depth} fault{'s' * (depth != 1)} was followed, so Q may be too high by "
            f"{solution.unreliability - solution.least_unreliability:.2g} and the MTTF has only a lower bound. "
            "Set analysis.max_faults to go deeper."
        )
        return [Notice("truncated", message)]
    if solution.least_mttf == math.inf and has_modes:
        return [
            Notice("infinite_mttf", "The MTTF is infinite, as the design can survive every mode that is listed for it.")
        ]
    return []
