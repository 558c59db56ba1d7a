"""The first faults, each with its rate, its effect, its coverage and the time that there is to handle it."""

import math
from collections import defaultdict
from collections.abc import Callable, Iterator, Sequence
from typing import NamedTuple

from converters.base import NoOperatingPointError
from converters.faults import Fault, Lost, Outcome
from converters.sizes import SizedFault
from coverage_fdir.analysis.chain.fault_model import FaultModel, strict_in_all_regimes
from coverage_fdir.analysis.findings.basis import basis_of, likeliest_basis
from coverage_fdir.analysis.findings.sizes import distinct_parts, fault_sizes
from coverage_fdir.analysis.transient.protocol import Deadline, main_outcome
from coverage_fdir.analysis.vouching import judges_of_health
from coverage_fdir.coverage.sequence import Survival, lost
from coverage_fdir.design.built_in_models import circuit_parts
from coverage_fdir.design.model import Assumption
from coverage_fdir.results.records import Detection, FaultResult

_WORST_DETECTION_FIRST = ("wrong_phase", "unseen", "sometimes", "late", "shuts_down", "in_time")


class Case(NamedTuple):
    """A first fault of one group of parts in one regime, with its outcomes as protection leaves them."""

    fault_model: FaultModel
    fault: Fault
    rate: float
    """Per hour, for the whole group, times the regime's share of the mission. NaN if the design does not work."""
    intended: Outcome
    """What handling the fault rightly would lead to, whatever the detectors do."""

    @property
    def main(self) -> Outcome:
        """The outcome that fault handling aims for."""
        return main_outcome(self.fault)

    def outcomes(self, delay: float | None) -> Iterator[Outcome]:
        """Yield those that can happen, with the design's delay or with this one."""
        for outcome in self.fault.outcomes:
            if outcome.probability:
                yield outcome if delay is None or outcome.during is None else outcome._replace(delay=delay)

    def deadline(self) -> Deadline:
        """Return the longest delay with which handling this fault keeps the transient limits."""
        return self.fault_model.transients.deadline(self.fault, self.intended)


def first_cases(fault_models: Sequence[FaultModel]) -> dict[str, list[Case]]:
    """Return the cases by fault name. Phases that differ, and the regimes of a profile, give one name several."""
    cases = defaultdict(list)
    for fault_model in fault_models:
        healthy = fault_model.converter.healthy
        for fault in fault_model.faults(healthy):
            try:
                rate = fault_model.rates.of_fault(healthy, fault)
            except NoOperatingPointError:
                rate = math.nan
            resolved = fault_model.transients.resolve(healthy, fault)
            cases[fault.name].append(Case(fault_model, resolved, rate, main_outcome(fault)))
    return dict(cases)


def coverage(cases: Sequence[Case], delay: float | None = None) -> Survival:
    """Return the content coverage of one first fault, with the design's delay or with this one in seconds."""

    def survival(fault_model: FaultModel, outcome: Outcome) -> Survival:
        steady, healthy = fault_model.steady, fault_model.converter.healthy
        reason, (_, carried) = steady.verdict(healthy).reason, steady.content(healthy, steady.uncut)
        if reason:
            return lost(reason)
        return fault_model.content(healthy, carried, outcome, fault_model.ending(healthy, outcome))[0]

    return _weighted(cases, delay, survival)


def strict_coverage(cases: Sequence[Case], delay: float | None = None) -> Survival:
    """Return the same under the strict reading. If the healthy design crosses a limit, no fault is covered."""
    fault_models = list(dict.fromkeys(case.fault_model for case in cases))
    healthy = fault_models[0].converter.healthy
    judges = (judge for fault_model in fault_models for judge in judges_of_health(fault_model))
    when_healthy = (judge.steady.strict(judge.converter.healthy) for judge in judges)
    crossing = next((verdict for verdict in when_healthy if not verdict.inside), None)

    def survival(_: FaultModel, outcome: Outcome) -> Survival:
        return crossing or strict_in_all_regimes(fault_models, healthy, cases[0].fault.name, outcome)

    return _weighted(cases, delay, survival)


def _outcomes(cases: Sequence[Case], delay: float | None) -> Iterator[tuple[float, Case, Outcome]]:
    """Yield each outcome of each case, with its share of the fault's rate."""
    weights = [case.rate for case in cases]
    if not sum(weights) > 0:
        weights = [case.fault.count * _share_of_sizes(case.fault) * case.fault_model.rates.share for case in cases]
    for weight, case in zip(weights, cases, strict=True):
        for outcome in case.outcomes(delay):
            yield weight / sum(weights) * outcome.probability, case, outcome


def _share_of_sizes(fault: Fault) -> float:
    """Return the share of its mode's range of sizes that a fault stands for."""
    return fault.sizes.share_between(fault.low, fault.high) if isinstance(fault, SizedFault) else 1.0


def _weighted(
    cases: Sequence[Case], delay: float | None, survival_of: Callable[[FaultModel, Outcome], Survival]
) -> Survival:
    """Return the mean over the cases by rate, and over their outcomes. The cause is that of the greatest loss."""
    terms = [(weight, survival_of(case.fault_model, outcome)) for weight, case, outcome in _outcomes(cases, delay)]
    inside = sum(weight * survival.inside for weight, survival in terms)
    outside = sum(weight * survival.outside for weight, survival in terms)
    error = sum(weight * survival.error for weight, survival in terms)
    _, greatest_loss = max(terms, key=lambda term: term[0] * term[1].outside)
    return Survival(min(inside, 1.0) if outside else 1.0, min(outside, 1.0), error, greatest_loss.cause)


def part_count(cases: Sequence[Case]) -> int:
    """Return how many parts can fail in this way. Every regime and every size has the same ones."""
    return sum(case.fault.count for case in distinct_parts(cases))


def detection(cases: Sequence[Case]) -> Detection | None:
    """Return the worst detection over the phases and the regimes. None for a fault that meets no protection."""
    found = filter(None, [case.fault_model.transients.detection(case.fault) for case in cases])
    return min(found, key=lambda each: (_WORST_DETECTION_FIRST.index(each.status), -(each.seconds or 0)), default=None)


def fault_result(
    cases: Sequence[Case], share_of_q: float, share_of_strict_q: float, assumptions: Sequence[Assumption]
) -> FaultResult:
    """Return the row of the FMEA for one first fault."""
    first, content, strict = cases[0], coverage(cases), strict_coverage(cases)
    count, rate = part_count(cases), sum(case.rate for case in cases)
    deadline = min((case.deadline() for case in cases), key=lambda each: each.length)
    is_ever_survived = content.inside or strict.inside
    relied_on = [each for each in assumptions if each.faults is None or first.fault.name in each.faults]
    outcomes = _outcomes(cases, delay=None)
    bases = [(weight, basis_of(case.fault_model, case.fault.name, outcome)) for weight, case, outcome in outcomes]
    return FaultResult(
        name=first.fault.name,
        part=first.fault.part,
        mode=first.fault.mode,
        count=count,
        rate_per_hour=rate / count,
        effect=_effect(first),
        coverage=content.inside,
        uncovered=content.outside,
        coverage_error=content.error,
        cause=content.cause if content.outside else None,
        residual_rate_per_hour=rate * content.outside,
        share_of_unreliability=share_of_q,
        delay_seconds=None if first.main.during is None else first.main.delay,
        max_delay_seconds=deadline.seconds,
        max_delay_status=deadline.status,
        max_delay_limit=deadline.limit,
        detection=detection(cases),
        strict_coverage=strict.inside,
        strict_uncovered=strict.outside,
        strict_cause=strict.cause if strict.outside else None,
        share_of_strict_unreliability=share_of_strict_q,
        assumes=tuple(each.label for each in relied_on) if is_ever_survived else (),
        basis=likeliest_basis(bases),
        references=_references(first),
        sizes=fault_sizes(cases),
    )


def _references(case: Case) -> tuple[str, ...]:
    """Return the names in the circuit of the parts that can fail so. Without a drawn circuit, it is the part's own."""
    parts = circuit_parts(case.fault_model.converter) or ()
    return next((part.references for part in parts if part.name == case.fault.part), ()) or (case.fault.part,)


def _effect(case: Case) -> str:
    """Return the name of the configuration that each outcome leaves. `analyze` puts figures in its place."""
    converter, effects = case.fault_model.converter, []
    for outcome in case.outcomes(delay=None):
        after = outcome.configuration
        effect = after.reason if isinstance(after, Lost) else converter.describe(after)
        if outcome.label:
            effects.append(f"{outcome.label}: {effect}")
        else:
            effects.append("none" if after == converter.healthy else effect)
    return "; ".join(dict.fromkeys(effects))
