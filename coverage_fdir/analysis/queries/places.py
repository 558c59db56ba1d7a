"""The healthy configuration and those that first faults lead to, with the coverage and the loop gain of each."""

import math
from collections.abc import Hashable

from converters.base import LoopGain, NoOperatingPointError
from converters.control.margins import weakest
from converters.faults import Lost, Outcome
from coverage_fdir.analysis.chain.fault_model import FaultModel
from coverage_fdir.analysis.result import Analysis
from coverage_fdir.results.places import Ending, Place, SteadyCoverage

_NO_MODEL = "the design has no model of its dynamics"


def healthy_place(result: Analysis) -> Place:
    """Return the healthy configuration, in the regime where it comes nearest to a limit."""
    return _place(result, *result.details.locate(None))


def require_first_fault(result: Analysis, fault: str) -> None:
    """Raise an `InputError` that suggests other names, unless a first fault has this one."""
    result.details.cases_of(fault)


def case_count(result: Analysis, fault: str) -> int:
    """Return the number of cases in which a first fault is judged: one for each group of its parts in each regime."""
    return len(result.details.cases_of(fault))


def endings(result: Analysis, fault: str) -> list[Ending]:
    """Return the outcomes of a first fault, each in the phase and regime where it is worst.

    There are none if the design gives the fault's coverage as a number.
    """
    alike: dict[tuple[int, str], list[Ending]] = {}
    for case in result.details.cases_of(fault):
        if all(outcome.assessed for outcome in case.fault.outcomes):
            for number, outcome in enumerate(case.fault.outcomes):
                place = _place(result, case.fault_model, _end_of(outcome, case.fault_model))
                ending = Ending(fault, outcome.label, outcome.probability, place)
                alike.setdefault((number, outcome.label), []).append(ending)
    return [max(group, key=lambda ending: _severity(result, ending)) for group in alike.values()]


def steady_coverage(result: Analysis, place: Place) -> SteadyCoverage:
    """Return the place's coverage under both readings, or the reason that it has no reachable set."""
    steady = result.details.fault_models[place.regime_number].steady
    verdict = steady.verdict(place.configuration)
    if not verdict.views:
        return SteadyCoverage(content=0.0, uncovered=1.0, strict=0.0, reason=verdict.reason or _NO_MODEL)
    share = steady.content_alone(place.configuration)
    return SteadyCoverage(share.inside, share.outside, steady.strict(place.configuration).inside, reason="")


def weakest_loop(result: Analysis, place: Place) -> LoopGain | str:
    """Return the gain of the loop with the least phase margin, or the reason that there is none."""
    if isinstance(place.configuration, Lost):
        return place.configuration.reason
    converter = result.details.fault_models[place.regime_number].converter
    try:
        loops = converter.loop_gains(place.configuration)
    except NoOperatingPointError as error:
        return str(error)
    return weakest(loops) if loops else "no voltage or current loop is closed"


def _end_of(outcome: Outcome, fault_model: FaultModel) -> Hashable:
    after = outcome.configuration
    return after if isinstance(after, Lost) else fault_model.converter.canonical(after)


def _place(result: Analysis, fault_model: FaultModel, configuration: Hashable) -> Place:
    regime = fault_model.regime.label
    if isinstance(configuration, Lost):
        name = "failed"
    else:
        name = ", at ".join(filter(None, (fault_model.converter.describe(configuration), regime)))
    return Place(configuration, result.details.fault_models.index(fault_model), regime, name)


def _severity(result: Analysis, ending: Ending) -> tuple[float, ...]:
    """Return a key that orders endings by what they lose, and then by how near they come to a limit."""
    if not ending.probability:
        return ()  # it may never have been analysed, and is not until it is asked for
    place = ending.place
    verdict = result.details.fault_models[place.regime_number].steady.verdict(place.configuration)
    least_depth = verdict.least_depth if verdict.views else -math.inf
    return steady_coverage(result, place).uncovered, -least_depth
