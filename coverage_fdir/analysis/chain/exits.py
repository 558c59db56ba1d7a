"""The ways out of each configuration. They are listed once, for all the states of both readings' chains."""

from collections.abc import Hashable, Sequence
from typing import NamedTuple

from converters.faults import Fault, Lost, Outcome
from coverage_fdir.analysis.chain.fault_model import UNCHANGED, FaultModel
from coverage_fdir.analysis.steady.verdict import Steady


class Exit(NamedTuple):
    """One outcome of one fault. `rates`, per hour, and `endings` are for each regime."""

    fault: Fault
    outcome: Outcome
    rates: list[float]
    endings: list[Hashable]
    target: Hashable
    """The configuration that the chain goes on from."""


class Exits:
    def __init__(self, fault_models: Sequence[FaultModel]) -> None:
        self.fault_models = fault_models
        self._listed: dict[Hashable, list[Exit]] = {}

    def __getitem__(self, before: Hashable) -> list[Exit]:
        """Those that can happen."""
        if (found := self._listed.get(before)) is None:
            found = self._listed[before] = [
                self._exit(before, version, outcome, own_rates)
                for fault, rates in self.faults(before)
                for version, own_rates in self._versions(before, fault, rates)
                for outcome in version.outcomes
                if outcome.probability
            ]
        return found

    def faults(self, before: Hashable) -> list[tuple[Fault, list[float]]]:
        """Each that can happen, with its rate in each regime."""
        rated = (
            (fault, [fault.count * fault.share * each.rate(before, fault) for each in self.fault_models])
            for fault in self.fault_models[0].faults(before)
        )
        return [each for each in rated if any(each[1])]

    def _versions(self, before: Hashable, fault: Fault, rates: list[float]) -> list[tuple[Fault, list[float]]]:
        """Detectors may end a fault differently in each regime. A version has no rate in the others."""
        resolved = [each.transients.resolve(before, fault) for each in self.fault_models]
        if all(each is resolved[0] for each in resolved):
            return [(resolved[0], rates)]
        return [(each, [rate * (k == own) for k, rate in enumerate(rates)]) for own, each in enumerate(resolved)]

    def _exit(self, before: Hashable, fault: Fault, outcome: Outcome, rates: list[float]) -> Exit:
        endings = [each.ending(before, outcome) for each in self.fault_models]
        if (target := endings[0]) is UNCHANGED:
            target = self.fault_models[0].converter.canonical(outcome.configuration)
        return Exit(fault, outcome, [rate * outcome.probability for rate in rates], endings, target)

    def ahead(self, befores: Sequence[Hashable]) -> list[tuple[Steady, Hashable]]:
        """What will be judged when the faults of these configurations are followed."""
        return [
            (each.steady, ending)
            for before in dict.fromkeys(befores)
            for way in self[before]
            for each, ending in zip(self.fault_models, way.endings, strict=True)
            if ending is not UNCHANGED and not isinstance(ending, Lost)
        ]
