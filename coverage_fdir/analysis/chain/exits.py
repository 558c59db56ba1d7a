"""The ways out of each configuration. They are listed once, for all the states of both readings' chains."""

from collections.abc import Hashable, Sequence
from typing import NamedTuple

from converters.faults import Fault, Lost, Outcome
from coverage_fdir.analysis.batching import Task, side_by_side
from coverage_fdir.analysis.chain.fault_model import UNCHANGED, FaultModel


class Exit(NamedTuple):
    """One outcome of one fault. `rates`, per hour, and `endings` are for each regime."""

    fault: Fault
    outcome: Outcome
    rates: list[float]
    endings: list[Hashable]
    target: Hashable
    """The configuration that the chain goes on from."""


class Exits:
    """`exits[configuration]` lists those that can happen."""

    def __init__(self, fault_models: Sequence[FaultModel]) -> None:
        self.fault_models = fault_models
        self._listed: dict[Hashable, tuple[Exit, ...]] = {}

    def __getitem__(self, before: Hashable) -> tuple[Exit, ...]:
        found = self._listed.get(before)
        if found is None:
            found = self._listed[before] = tuple(self._list(before))
        return found

    def _list(self, before: Hashable) -> list[Exit]:
        return [
            self._exit(before, version, outcome, own_rates)
            for fault, rates in self._rated(before, self.fault_models[0].faults(before))
            for version, own_rates in self._versions(before, fault, rates)
            for outcome in version.outcomes
            if outcome.probability
        ]

    def faults(self, before: Hashable) -> list[tuple[Fault, list[float]]]:
        """Return each fault that can happen, over all its sizes, with its rate per hour in each regime."""
        return self._rated(before, self.fault_models[0].whole_faults(before))

    def _rated(self, before: Hashable, faults: Sequence[Fault]) -> list[tuple[Fault, list[float]]]:
        rated = [(fault, [each.rates.of_fault(before, fault) for each in self.fault_models]) for fault in faults]
        return [(fault, rates) for fault, rates in rated if any(rates)]

    def _versions(self, before: Hashable, fault: Fault, rates: list[float]) -> list[tuple[Fault, list[float]]]:
        """Detectors may end a fault differently in each regime. Each version then has no rate in the other regimes."""
        resolved = [each.transients.resolve(before, fault) for each in self.fault_models]
        if all(each is resolved[0] for each in resolved):
            return [(resolved[0], rates)]
        return [
            (version, [rate if regime == own else 0.0 for regime, rate in enumerate(rates)])
            for own, version in enumerate(resolved)
        ]

    def _exit(self, before: Hashable, fault: Fault, outcome: Outcome, rates: list[float]) -> Exit:
        endings = [each.ending(before, outcome) for each in self.fault_models]
        target = endings[0]
        if target is UNCHANGED:
            target = self.fault_models[0].converter.canonical(outcome.configuration)
        return Exit(fault, outcome, [rate * outcome.probability for rate in rates], endings, target)

    def solve_ahead(self, befores: Sequence[Hashable]) -> Task[None]:
        """Solve in batches all that will be judged when the faults of these configurations are followed."""
        if not self.fault_models[0].steady.problem.batched:
            return
        ways = [way for before in dict.fromkeys(befores) for way in self[before]]
        tasks = []
        for regime, fault_model in enumerate(self.fault_models):
            endings = [way.endings[regime] for way in ways]
            judged = [ending for ending in endings if ending is not UNCHANGED and not isinstance(ending, Lost)]
            tasks.append(fault_model.steady.solve_ahead(judged))
        yield from side_by_side(tasks)
