"""The rate and the coverage of each fault, in one regime of a mission."""

from collections.abc import Hashable, Sequence

from converters.faults import Fault, Lost, Outcome, fatal
from coverage_fdir.analysis.chain.rates import PartRates
from coverage_fdir.analysis.steady.verdict import SteadyAnalysis
from coverage_fdir.analysis.transient.protocol import Transients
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

    def faults(self, configuration: Hashable) -> list[Fault]:
        """Return the converter's faults, and those of the parts in series with it."""
        return [*self.converter.faults(configuration), *self._series]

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

    def strict(self, before: Hashable, outcome: Outcome, ending: Hashable) -> Survival:
        """Return all or none: whether every limit is shown to hold after `outcome`, and on the way."""
        if ending is UNCHANGED:
            return SAFE
        settled = self.steady.strict(ending)
        return self.transients.strict(before, outcome) if settled.inside else settled


def strict_in_all_regimes(fault_models: Sequence[FaultModel], before: Hashable, outcome: Outcome) -> Survival:
    """Return the strict reading over a mission, in which the worst regime is sure to come."""
    for fault_model in fault_models:
        verdict = fault_model.strict(before, outcome, fault_model.ending(before, outcome))
        if not verdict.inside:
            return verdict
    return SAFE
