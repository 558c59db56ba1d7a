"""What a first fault's verdict rests on."""

from collections import defaultdict
from collections.abc import Hashable, Sequence

from converters.faults import Lost, NotExamined, Outcome
from coverage_fdir.analysis.chain.fault_model import UNCHANGED, FaultModel
from coverage_fdir.analysis.vouching import judge_of

WEAKEST_FIRST = ("not_examined", "given", "simulated", "proved")


def likeliest_basis(weighted: Sequence[tuple[float, str]]) -> str:
    """Return the basis that has most of the weight. Of two with the same, it is the weaker."""
    totals = defaultdict[str, float](float)
    for weight, basis in weighted:
        totals[basis] += weight
    return max((basis for basis in WEAKEST_FIRST if basis in totals), key=lambda basis: round(totals[basis], 9))


def basis_of(fault_model: FaultModel, fault: str, outcome: Outcome) -> str:
    """Return what the strict verdict on one outcome of a first fault rests on."""
    healthy = fault_model.converter.healthy
    ending = fault_model.ending(healthy, outcome)
    if isinstance(ending, NotExamined):
        return "not_examined"
    if ending is UNCHANGED or isinstance(ending, Lost):
        return "given"
    when_healthy = fault_model.steady.verdict(healthy)
    if not (when_healthy.points or when_healthy.reason):
        return "given"
    if when_healthy.points is None:  # every fault shares the verdict on the healthy converter
        return "simulated" if fault_model.transients.at_switch_level else "proved"
    if not fault_model.strict(healthy, fault, outcome, ending).examined:
        return "not_examined"
    judge, _ = judge_of(fault_model, fault, outcome)
    return "proved" if judge is fault_model and _is_by_reachability(fault_model, ending) else "simulated"


def _is_by_reachability(fault_model: FaultModel, ending: Hashable) -> bool:
    """Return whether no switch-level run had a part in the verdict. A search is never called a proof."""
    verdict = fault_model.steady.as_judged(ending)
    if any(margin.replay or margin.search for margin in verdict.margins):
        return False
    if fault_model.transients.at_switch_level:
        return verdict.points is not None and not fault_model.design.transient_requirements
    return True
