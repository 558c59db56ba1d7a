"""The first faults, each with its rate, its effect, its coverage and the time that there is to handle it."""

import math
from collections import defaultdict
from collections.abc import Callable, Iterator, Mapping, Sequence
from typing import NamedTuple

from converters.base import NoOperatingPointError
from converters.faults import Fault, Lost, Outcome
from coverage_fdir.analysis.chain.fault_model import FaultModel, holds_in_all
from coverage_fdir.analysis.transient.linear import Deadline
from coverage_fdir.coverage.sequence import Survival, lost
from coverage_fdir.design.model import Assumption
from coverage_fdir.results.records import Detection, FaultResult, RateResult


class Case(NamedTuple):
    """A first fault of one group of parts in one regime. `rate` is for the group, times the regime's share."""

    fault_model: FaultModel
    fault: Fault
    rate: float
    intended: Outcome
    """What handling the fault rightly would lead to, whatever the detectors do."""

    @property
    def main(self) -> Outcome:
        """The outcome that fault handling aims for."""
        return _main(self.fault)

    def outcomes(self, delay: float | None) -> Iterator[Outcome]:
        """Those that can happen, with the design's delay or with this one."""
        for outcome in self.fault.outcomes:
            if outcome.probability:
                yield outcome if delay is None or outcome.during is None else outcome._replace(delay=delay)

    def survivals(self, delay: float | None) -> Iterator[tuple[float, Survival]]:
        """Each outcome's probability and survival."""
        steady, healthy = self.fault_model.steady, self.fault_model.converter.healthy
        reason, carried = steady.sets_of(healthy).reason, steady.enter(healthy, steady.full_depths)[1]
        for outcome in self.outcomes(delay):
            ending = self.fault_model.ending(healthy, outcome)
            found = lost(reason) if reason else self.fault_model.follow(healthy, carried, outcome, ending)[0]
            yield outcome.probability, found

    def deadline(self) -> Deadline:
        """On the switched model, for whichever leaves more time: the right handling, or what the design does."""
        possible = [each for each in self.fault.outcomes if each.probability]
        actual = possible[0] if len(possible) == 1 and self.fault_model.converter.model == "switched" else self.main
        outcomes = {each.configuration: each for each in (actual, self.intended)}.values()
        found = (self.fault_model.transients.deadline(self.fault_model.converter.healthy, each) for each in outcomes)
        return max(found, key=lambda deadline: deadline.length)


def _main(fault: Fault) -> Outcome:
    return next((outcome for outcome in fault.outcomes if outcome.label == "handled"), fault.outcomes[0])


def first_cases(fault_models: Sequence[FaultModel]) -> dict[str, list[Case]]:
    """By fault name. Phases that differ, and the regimes of a profile, give one name several cases."""
    cases = defaultdict(list)
    for fault_model in fault_models:
        for fault in fault_model.faults(healthy := fault_model.converter.healthy):
            try:
                rate = fault.count * fault.share * fault_model.rate(healthy, fault)
            except NoOperatingPointError:
                rate = math.nan
            cases[fault.name].append(
                Case(fault_model, fault_model.transients.resolve(healthy, fault), rate, _main(fault))
            )
    return dict(cases)


def coverage(cases: Sequence[Case], delay: float | None = None) -> Survival:
    """The coverage of one fault, weighted by rate. The cause is that of the greatest loss."""
    return _weighted(cases, lambda case: case.survivals(delay))


def _weighted(cases: Sequence[Case], survivals: Callable[[Case], Iterator[tuple[float, Survival]]]) -> Survival:
    weights = [case.rate for case in cases]
    if not sum(weights) > 0:
        weights = [case.fault.count * case.fault_model.share for case in cases]
    terms = [
        (weight / sum(weights) * probability, survival)
        for weight, case in zip(weights, cases, strict=True)
        for probability, survival in survivals(case)
    ]
    inside = sum(weight * survival.inside for weight, survival in terms)
    outside = sum(weight * survival.outside for weight, survival in terms)
    error = sum(weight * survival.error for weight, survival in terms)
    cause = max(terms, key=lambda term: term[0] * term[1].outside)[1].cause
    return Survival(min(inside, 1.0) if outside else 1.0, min(outside, 1.0), error, cause)


def strict_coverage(cases: Sequence[Case], delay: float | None = None) -> Survival:
    """As `coverage`, under the strict reading."""
    fault_models = list(dict.fromkeys(case.fault_model for case in cases))
    healthy = fault_models[0].converter.healthy
    unsound = next((found for each in fault_models if not (found := each.steady.holds(healthy)).inside), None)

    def survivals(case: Case) -> Iterator[tuple[float, Survival]]:
        for outcome in case.outcomes(delay):
            yield outcome.probability, unsound or holds_in_all(fault_models, healthy, outcome)

    return _weighted(cases, survivals)


def fault_result(cases: Sequence[Case], shares: tuple[float, float], assumptions: Sequence[Assumption]) -> FaultResult:
    """`shares` are those of the content and the strict Q."""
    first, survival, strict = cases[0], coverage(cases), strict_coverage(cases)
    count = sum(case.fault.count for case in cases if case.fault_model is first.fault_model)
    rate = sum(case.rate for case in cases)
    deadline = min((case.deadline() for case in cases), key=lambda found: found.length)
    return FaultResult(
        name=first.fault.name,
        part=first.fault.part,
        mode=first.fault.mode,
        count=count,
        rate_per_hour=rate / count,
        effect=_effect(first),
        coverage=survival.inside,
        uncovered=survival.outside,
        coverage_error=survival.error,
        cause=survival.cause if survival.outside else None,
        residual_rate_per_hour=rate * survival.outside,
        share_of_unreliability=shares[0],
        delay_seconds=None if first.main.during is None else first.main.delay,
        max_delay_seconds=deadline.seconds,
        max_delay_status=deadline.status,
        max_delay_limit=deadline.limit,
        detection=_detection(cases),
        strict_coverage=strict.inside,
        strict_uncovered=strict.outside,
        strict_cause=strict.cause if strict.outside else None,
        share_of_strict_unreliability=shares[1],
        assumes=tuple(
            each.label
            for each in assumptions
            if bears_on(each, first.fault.name) and max(survival.inside, strict.inside)
        ),
    )


def _detection(cases: Sequence[Case]) -> Detection | None:
    if cases[0].fault_model.converter.model != "switched":
        return None
    from coverage_fdir.analysis.findings.detection import detection

    return detection(cases)


def bears_on(assumption: Assumption, fault: str) -> bool:
    return assumption.faults is None or fault in assumption.faults


def _effect(case: Case) -> str:
    converter, effects = case.fault_model.converter, []
    for label, probability, after, *_ in case.fault.outcomes:
        if probability:
            effect = after.reason if isinstance(after, Lost) else converter.describe(after)
            effects.append(f"{label}: {effect}" if label else "none" if after == converter.healthy else effect)
    return "; ".join(dict.fromkeys(effects))


def rate_results(cases: Mapping[str, Sequence[Case]]) -> tuple[RateResult, ...]:
    """The rate of the first of each kind of part, with the factors behind it."""
    by_part: dict[str, dict[FaultModel, Fault]] = defaultdict(dict)
    for group in cases.values():
        for case in group:
            if not math.isnan(case.rate):
                by_part[case.fault.part].setdefault(case.fault_model, case.fault)
    results = []
    for part, faults in by_part.items():
        found = {each: each.prediction(each.converter.healthy, fault) for each, fault in faults.items()}
        first = next(iter(found.values()))
        factors, conditions = (
            {
                key: sum(each.share * each.mean(getattr(prediction, table)[key]) for each, prediction in found.items())
                for key in getattr(first, table)
            }
            for table in ("factors", "conditions")
        )
        rate = sum(each.rate(each.converter.healthy, fault) for each, fault in faults.items())
        results.append(RateResult(part, first.model, rate, factors, conditions))
    return tuple(results)
