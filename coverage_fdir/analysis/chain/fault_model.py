"""The rate and the coverage of each fault, in one regime of a mission."""

from collections.abc import Hashable, Sequence
from copy import copy
from dataclasses import replace
from typing import Self

from converters.faults import Fault, Lost, Outcome, fatal
from converters.sizes import Resizable
from coverage_fdir.analysis.chain.rates import PartRates
from coverage_fdir.analysis.chain.size_bands import Grade, SizeBands
from coverage_fdir.analysis.steady.verdict import SteadyAnalysis
from coverage_fdir.analysis.transient.protocol import End, Transients
from coverage_fdir.coverage.sequence import SAFE, Depths, Survival
from coverage_fdir.design.model import Design, Regime

UNCHANGED = Ellipsis
"""The ending of an outcome that changes nothing that could be judged."""
_IN_SERIES = fatal("it has no redundancy")


class FaultModel:
    """An outcome is survived if the configuration that it leaves holds its limits, and so does the way there."""

    def __init__(self, design: Design, regime: Regime, steady: SteadyAnalysis, transients: Transients) -> None:
        self.design, self.regime, self.steady, self.transients = design, regime, steady, transients
        self.converter, self.settings = regime.converter, steady.problem.settings
        self.rates = PartRates(design, regime)
        self._series = [Fault(name, name, "", count, 1.0, _IN_SERIES) for name, count in design.series.items()]
        self.size_bands: SizeBands | None = None
        """Shared by the regimes of a mission, once all are made. None if no fault has a range of sizes."""

    def with_rates_of(self, regime: Regime) -> Self:
        """Return one with the same verdicts, whose parts fail as they do under this regime's conditions."""
        twin = copy(self)
        twin.regime, twin.rates = regime, PartRates(self.design, regime)
        return twin

    def whole_faults(self, configuration: Hashable) -> list[Fault]:
        """Return the converter's faults, and those of the parts in series with it. Use these for their rates only."""
        return [*self.converter.faults(configuration), *self._series]

    def faults(self, configuration: Hashable) -> list[Fault]:
        """Return the same, with one for each band of a fault that has a range of sizes. That takes judging them."""
        faults = self.whole_faults(configuration)
        if self.size_bands is None:
            return faults
        return [band for fault in faults for band in self.size_bands.of(configuration, fault)]

    def ending(self, before: Hashable, outcome: Outcome) -> Hashable:
        """Return the configuration in which `outcome` is judged, or `UNCHANGED`."""
        after = outcome.configuration
        if isinstance(after, Lost):
            return after
        if not outcome.assessed or (outcome.during is None and after == before):
            return UNCHANGED
        return self.converter.canonical(after)

    def content(self, before: Hashable, carried: Depths, outcome: Outcome, ending: Hashable) -> tuple[Survival, Depths]:
        """Return the share that survives `outcome`, and the depths that the sequence carries on."""
        if ending is UNCHANGED:
            return SAFE, carried
        settled, onward = self.steady.content(ending, carried)
        if not settled.inside or not self.design.transient_requirements:
            return settled, onward
        return settled.then(self.transients.content(before, carried, outcome)), onward

    def content_alone(self, before: Hashable, outcome: Outcome) -> float:
        """Return the share that survives `outcome`, as if no fault had come before the configuration `before`."""
        if self.steady.verdict(before).reason:
            return 0.0
        _, carried = self.steady.content(before, self.steady.uncut)
        return self.content(before, carried, outcome, self.ending(before, outcome))[0].inside

    def strict(self, before: Hashable, fault: str, outcome: Outcome, ending: Hashable) -> Survival:
        """Return all or none: whether every limit is shown to hold after this outcome of a fault, and on the way."""
        if ending is UNCHANGED:
            return SAFE
        settled = self.steady.strict(ending)
        return self.transients.strict(before, outcome) if settled.inside else settled


def strict_in_all_regimes(
    fault_models: Sequence[FaultModel], before: Hashable, fault: str, outcome: Outcome
) -> Survival:
    """Return the strict reading over a mission, in which the worst regime is sure to come."""
    for fault_model in fault_models:
        verdict = fault_model.strict(before, fault, outcome, fault_model.ending(before, outcome))
        if not verdict.inside:
            return verdict
    return SAFE


def size_bands_of(fault_models: Sequence[FaultModel]) -> SizeBands | None:
    """Return the bands of sizes for a mission, which are judged in all its regimes. None if no fault has a range."""
    first = fault_models[0]
    healthy, converter = first.converter.healthy, first.converter
    if not (isinstance(converter, Resizable) and converter.has_size_ranges):
        return None
    return SizeBands(converter, healthy, _Grader(fault_models), first.settings.sizes)


class _Grader:
    """Judges one outcome as the chains and the safety metrics will, so that the worst size of a band is known."""

    def __init__(self, fault_models: Sequence[FaultModel]) -> None:
        self._fault_models = fault_models

    def __call__(self, before: Hashable, fault: Fault, outcome: Outcome) -> Grade:
        working = [each for each in self._fault_models if not each.steady.verdict(before).reason]
        if not working:
            return Grade(End.DANGEROUS, 0.0, ())
        alone = replace(fault, outcomes=(outcome,))
        courses = tuple(each.transients.resolve(before, alone).outcomes[0] for each in working)
        content = min(each.content_alone(before, course) for each, course in zip(working, courses, strict=True))
        end = max(self._end(working, before, fault.name, course) for course in dict.fromkeys(courses))
        return Grade(end, content, courses)

    def _end(self, working: Sequence[FaultModel], before: Hashable, fault: str, outcome: Outcome) -> End:
        if strict_in_all_regimes(working, before, fault, outcome).inside:
            return End.SURVIVED
        design = working[0].design
        if not (design.safety and design.safety.goals) or isinstance(outcome.configuration, Lost):
            return End.DANGEROUS
        limits = design.safety.ranges(design)
        return max(each.transients.goals(*limits).end(before, outcome) for each in working)
