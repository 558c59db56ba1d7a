"""Each first fault's rate, split into the classes of ISO 26262. The manual's page on safety gives the rules."""

import math
from collections import defaultdict
from collections.abc import Collection, Iterator, Mapping, Sequence
from dataclasses import replace
from functools import cache

from converters.faults import Lost
from converters.parts import FALSE_ALARM
from converters.sizes import SizedFault
from coverage_fdir.analysis.chain.graph import HEALTHY
from coverage_fdir.analysis.findings.fmea import Case, detection, part_count
from coverage_fdir.analysis.findings.sizes import mode_share
from coverage_fdir.analysis.safety.steps import Impaired, Node, Step, Steps
from coverage_fdir.analysis.transient.protocol import End
from coverage_fdir.progress import counted
from coverage_fdir.results.records import FaultResult
from coverage_fdir.results.safety import FailureMode


def failure_modes(
    steps: Steps, cases: Mapping[str, Sequence[Case]], faults: Sequence[FaultResult]
) -> tuple[FailureMode, ...]:
    """Return the row of the FMEDA for each first fault. A part is safety-related if any of its modes is."""
    rules, by_fault = _Rules(steps), defaultdict(list)
    for step in steps.out_of(HEALTHY):
        by_fault[step.edge.fault].append(step)
    modes = [_mode(group, by_fault[name], rules) for name, group in counted(cases.items(), "failure modes")]
    rows = {fault.name: fault for fault in faults}
    modes = [_with_evidence(mode, rows[mode.name]) if mode.name in rows else mode for mode in modes]
    by_part = defaultdict(list)
    for mode in modes:
        by_part[mode.part].append(mode.safety_related)
    return tuple(replace(mode, safety_related=_any_or_unknown(by_part[mode.part])) for mode in modes)


def _with_evidence(mode: FailureMode, fault: FaultResult) -> FailureMode:
    """Return the row with the fault's basis, and with its figures after the words on how it ends."""
    return replace(mode, basis=fault.basis, effect=f"{mode.effect.capitalize()}. {fault.effect}")


def _any_or_unknown(answers: Collection[bool | None]) -> bool | None:
    """Return True if any answer is, and else None if any is unknown."""
    if True in answers:
        return True
    return None if None in answers else False


class _Rules:
    """Puts each step out of the healthy state into its class."""

    def __init__(self, steps: Steps) -> None:
        self.steps, self.healthy = steps, steps.configuration(HEALTHY)
        self.exposes, self.danger = cache(self._exposes), cache(self._danger)

    def class_of(self, step: Step) -> str:
        """Return dangerous, detected, latent, safe or no effect."""
        if step.end >= End.DANGEROUS:
            return "dangerous"
        harmless = "no effect" if step.end == End.SURVIVED else "safe"
        if step.edge.part == FALSE_ALARM:  # as a detected fault, each one would improve the metrics
            return harmless
        if not step.noticed:
            may_expose = step.target is not None and self.exposes(step.target) is not False
            return "latent" if may_expose else harmless
        if isinstance(step.edge.into, Lost) or (step.end == End.SURVIVED and self.exposes(step.edge.target)):
            return "detected"
        needs_handling = self.steps.breaks_if_left_alone(self.healthy, step.edge.fault, step.outcome)
        return "detected" if needs_handling else harmless

    def relates(self, step: Step) -> bool | None:
        """Return whether it makes its part safety-related. A part that is counted in vain would improve SPFM."""
        name = self.class_of(step)
        if name == "safe":
            return step.outcome is not None and step.edge.part != FALSE_ALARM
        if name == "latent" and step.end == End.SURVIVED:
            return self.exposes(step.edge.target)
        return name != "no effect"

    def _exposes(self, node: Node) -> bool | None:
        """Return whether some fault breaks a goal from there more often, or more surely, than from the healthy state.

        None if no fault was followed from there.
        """
        if isinstance(node, Impaired):
            return node.rate > 0
        if any(step.end == End.UNEXPLORED for step in self.steps.out_of(node)):
            return None
        usual = self.danger(HEALTHY)
        return any(
            now > earlier * (1 + self.steps.settings.same_rate)
            for fault, figures in self.danger(node).items()
            for now, earlier in zip(figures, usual.get(fault, (0.0, 0.0)), strict=True)
        )

    def _danger(self, node: int) -> dict[str, tuple[float, float]]:
        """Return, for each fault that can break a goal, the rate per hour at which it does and that as a share."""
        whole, rates = self.steps.rates(self.steps.configuration(node)), defaultdict[str, float](float)
        for step in self.steps.out_of(node):
            if step.end == End.DANGEROUS:
                rates[step.edge.fault] += step.rate
        return {fault: (rate, rate / whole[fault]) for fault, rate in rates.items()}


def _mode(cases: Sequence[Case], steps: Sequence[Step], rules: _Rules) -> FailureMode:
    first, total = cases[0], math.fsum(case.rate for case in cases)
    rates: dict[str, float] = defaultdict(float)
    for step in steps:
        rates[rules.class_of(step)] += step.rate
    # A fault that changes nothing has no edge.
    rest = total - math.fsum(rates.values())
    if rest > rules.steps.settings.same_rate * total:
        rates["no effect"] += rest
    relations = set(map(rules.relates, steps))
    mechanism = ", ".join(_mechanisms(cases, steps, rules.steps))
    return FailureMode(
        name=first.fault.name,
        part=first.fault.part,
        mode=first.fault.mode,
        count=part_count(cases),
        mode_share=mode_share(first.fault),
        rate_per_hour=total,
        safety_related=_any_or_unknown(relations),
        effect="; ".join(dict.fromkeys(_effects(steps))) or "no effect",
        mechanism=mechanism,
        safe_per_hour=rates["safe"] + rates["no effect"],
        single_point_per_hour=0.0 if mechanism else rates["dangerous"],
        residual_per_hour=rates["dangerous"] if mechanism else 0.0,
        detected_per_hour=rates["detected"],
        latent_per_hour=rates["latent"],
        no_effect_per_hour=rates["no effect"],
        loss_per_hour=math.fsum(step.rate for step in steps if step.end in (End.STOPPED, End.IMPAIRED)),
    )


def _effects(steps: Sequence[Step]) -> Iterator[str]:
    for step in sorted(steps, key=lambda step: -step.rate):
        if step.end == End.SURVIVED:
            yield "survived" if step.noticed else "survived unnoticed"
        elif step.end == End.STOPPED:
            yield "stops safely"
        elif step.end == End.IMPAIRED:
            yield "fails within the goals"
        else:
            yield "dangerous"


def _mechanisms(cases: Sequence[Case], steps: Sequence[Step], chain: Steps) -> list[str]:
    """Return what keeps some of this fault from breaking a goal, or reports it. One that saves nothing is left out."""
    fault, names = cases[0].fault, list[str]()
    if any(step.end < End.DANGEROUS and step.edge.outcome == "handled" for step in steps):
        seen = detection(cases)
        if seen:
            names += seen.detectors
        if any(case.intended.label == "handled" and case.intended.probability for case in cases):
            names.append("[fdir]")
    if chain.safety.given_for(fault.name, fault.part).detected and any(step.noticed for step in steps):
        names.append("given")
    ends = {step.end for step in steps}
    # Where a fault has a range of sizes, the mild ones are survived with no help from redundancy.
    has_one_size = not isinstance(fault, SizedFault)
    if not names and has_one_size and End.SURVIVED in ends and End.DANGEROUS in ends:
        return ["redundancy"]
    return names
