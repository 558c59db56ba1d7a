"""What each first fault does, in one sentence with figures."""

import math
from collections.abc import Hashable, Sequence
from dataclasses import replace
from typing import NamedTuple

from converters.faults import Fault, Lost, NotExamined, Outcome
from converters.sizes import SizedFault
from coverage_fdir.analysis.chain.fault_model import UNCHANGED, FaultModel
from coverage_fdir.analysis.findings.fmea import Case, strict_coverage
from coverage_fdir.analysis.findings.linear_way import linear_passage
from coverage_fdir.analysis.steady.margin import Margin, worst_crossing
from coverage_fdir.analysis.steady.verdict import SteadyVerdict
from coverage_fdir.analysis.transient.protocol import Passage
from coverage_fdir.analysis.vouching import judge_of
from coverage_fdir.readers.units import show
from coverage_fdir.results.evidence import FaultSizes
from coverage_fdir.results.records import FaultResult

_DIGITS = 4
_NO_STEADY_STATE = ("no periodic steady state", "it is shut down", "no phase is left")
_RESTS_AT_A_STOP = "it cannot regulate"


class _Story(NamedTuple):
    """One outcome of a first fault, on the model that judged it."""

    fault_model: FaultModel
    fault: Fault
    outcome: Outcome

    @property
    def ending(self) -> Hashable:
        return self.fault_model.ending(self.fault_model.converter.healthy, self.outcome)


def with_effect(row: FaultResult, cases: Sequence[Case]) -> FaultResult:
    """Return the row with the effect of its worst case's likeliest outcome, and the figures of the way there."""
    case = min(cases, key=lambda each: strict_coverage([each]).inside)
    outcome = max(case.outcomes(delay=None), key=lambda each: each.probability)
    story = _as_judged(case, outcome)
    if story.ending is UNCHANGED or isinstance(story.ending, Lost) or not _works_when_healthy(story.fault_model):
        return replace(row, effect=_without_figures(story))
    passage = _passage(story)
    verdict = story.fault_model.steady.verdict(story.ending)
    clauses = [_handling(story), *_way(story, passage, verdict), *_cause(story, passage, verdict)]
    clauses += _caveats(story, verdict)
    effect = _sentence([*clauses, _if_unhandled(case, outcome)], opening=_at_size(case.fault))
    row = replace(row, effect=f"{_covered_sizes(row.sizes)} {effect}" if row.sizes else effect)
    if passage is None:
        return row
    return replace(row, lowest_output_voltage=passage.lowest, highest_output_voltage=passage.highest, run=passage.run)


def _as_judged(case: Case, outcome: Outcome) -> _Story:
    """Return the outcome on the switched circuit, if the averaged model could not vouch for it."""
    judge, outcomes = judge_of(case.fault_model, case.fault.name, outcome)
    healthy = judge.converter.healthy
    worst = min(outcomes, key=lambda each: judge.strict(healthy, case.fault.name, each, judge.ending(healthy, each))[0])
    if judge is case.fault_model:
        return _Story(judge, case.fault, worst)
    faults = [fault for fault in judge.faults(healthy) if fault.name == case.fault.name]
    fault = next(each for each in faults if any(own.configuration == worst.configuration for own in each.outcomes))
    return _Story(judge, fault, worst)


def _works_when_healthy(fault_model: FaultModel) -> bool:
    return fault_model.steady.verdict(fault_model.converter.healthy).points is not None


def _passage(story: _Story) -> Passage | None:
    if story.fault_model.transients.at_switch_level:
        return story.fault_model.transients.passage(story.fault, story.outcome)
    return linear_passage(story.fault_model.steady, story.outcome)


def _without_figures(story: _Story) -> str:
    """Return the effect of an outcome that no model follows."""
    converter, after = story.fault_model.converter, story.outcome.configuration
    if isinstance(after, NotExamined):
        return f"Not examined: {after.reason}."
    if isinstance(after, Lost):
        return f"It counts as a failure, as {after.reason}."
    if story.fault_model.steady.verdict(converter.healthy).reason:
        return "It is not followed, as the healthy design does not work."
    if after == converter.healthy:
        return "It has no effect, as the design gives."
    return f"It runs on, with {converter.describe(after)}."


def _covered_sizes(sizes: FaultSizes) -> str:
    spans = [f"from {show(low, sizes.unit, 3)} to {show(high, sizes.unit, 3)}" for low, high in sizes.covered]
    return f"Covered {' and '.join(spans) or 'at no size'}."


def _at_size(fault: Fault) -> str:
    return f"at {show(fault.size, fault.sizes.unit, 3)}, " if isinstance(fault, SizedFault) else ""


def _handling(story: _Story) -> str:
    outcome = story.outcome
    if outcome.label == "handled" and outcome.delay:
        return f"handling acts after {show(outcome.delay, 's', 3)}"
    return "handling acts at once" if outcome.label == "handled" else ""


def _way(story: _Story, passage: Passage | None, verdict: SteadyVerdict) -> list[str]:
    """Return a clause on where the output goes and ends, or else on where the nearest limited signal settles."""
    if passage is None:
        nearest = min(verdict.margins, key=lambda margin: margin.normalised, default=None)
        if nearest is None:
            return []
        return [f"{nearest.signal.name} settles at {show(nearest.center, nearest.signal.unit, _DIGITS)}"]
    lowest, highest, final = (show(volts, "V", _DIGITS) for volts in (passage.lowest, passage.highest, passage.final))
    ending = f"settles at {final}" if passage.has_settled else f"is still moving at {final}"
    output = "the output" if story.fault_model.transients.at_switch_level else "at the nominal inputs, the output"
    if lowest == highest:
        return [f"{output} stays at {final}"]
    return [f"{output} dips to {lowest}, peaks at {highest} and {ending}"]


def _cause(story: _Story, passage: Passage | None, verdict: SteadyVerdict) -> list[str]:
    """Return a clause on each reason why the outcome is not survived."""
    clauses = []
    if passage and passage.crossing:
        limit, signal, unit, value = passage.crossing
        allowed = show(limit.value, unit, _DIGITS)
        if limit.quantity == "output_voltage":  # its dip and its peak have been given
            clauses.append(f"that crosses its transient limit of {allowed}")
        else:
            clauses.append(f"{signal} reaches {show(value, unit, _DIGITS)} on the way, against a limit of {allowed}")
    crossed = worst_crossing(verdict.margins)
    if crossed:
        clauses.append(_steady_crossing(crossed))
    elif verdict.reason and not _is_told_by(passage, verdict.reason):
        clauses.append(verdict.reason)
    if clauses or verdict.reason:
        return clauses
    healthy = story.fault_model.converter.healthy
    strict = story.fault_model.strict(healthy, story.fault.name, story.outcome, story.ending)
    if strict.inside:
        return []
    return [f"it fails on {strict.cause}" if strict.examined else f"not examined, as {strict.cause}"]


def _is_told_by(passage: Passage | None, reason: str) -> bool:
    """Return whether the run's own figures say all that this reason does."""
    if passage is None:
        return False
    return reason.startswith(_NO_STEADY_STATE) or (passage.has_settled and reason.startswith(_RESTS_AT_A_STOP))


def _steady_crossing(margin: Margin) -> str:
    unit, excursion = margin.signal.unit, margin.search.peak if margin.search else margin.excursion
    limit = show(margin.limit.value, unit, _DIGITS)
    if math.isnan(excursion):
        return f"{margin.signal.name} is not shown to stay within {limit}"
    reached = show(margin.value_at(excursion + margin.ripple), unit, _DIGITS)
    return f"once settled, {margin.signal.name} can reach {reached}, against a limit of {limit}"


def _if_unhandled(case: Case, likeliest: Outcome) -> str:
    """Return a clause on why the fault is not survived when its handling fails, if that can happen."""
    fault_model, healthy = case.fault_model, case.fault_model.converter.healthy
    for outcome in case.outcomes(delay=None):
        if outcome.label == "unhandled" and likeliest.label == "handled":
            strict = fault_model.strict(healthy, case.fault.name, outcome, fault_model.ending(healthy, outcome))
            if not strict.inside:
                fate = "it fails" if strict.examined else "it is not examined"
                return f"in the {100 * outcome.probability:.3g} % that is not handled, {fate} ({strict.cause})"
    return ""


def _caveats(story: _Story, verdict: SteadyVerdict) -> list[str]:
    """Return what a covered outcome leaves open."""
    if verdict.points is None or not verdict.strict.inside:
        return []
    caveats = []
    hot = story.fault_model.transients.hot_part(verdict.points)
    if hot:
        caveats.append(f"{hot.reference} then takes {show(hot.loss, 'W', 3)}")
    if not story.fault_model.design.transient_requirements:
        caveats.append("the way there is not judged")
    return caveats


def _sentence(clauses: Sequence[str], opening: str) -> str:
    text = opening + ("; ".join(filter(None, clauses)) or "it keeps running")
    return f"{text[0].upper()}{text[1:]}."
