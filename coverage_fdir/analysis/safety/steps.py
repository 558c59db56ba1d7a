"""The chain's edges, each with how it ends for the goals and whether anyone notices."""

from collections import defaultdict
from collections.abc import Hashable, Iterator
from functools import cache
from typing import NamedTuple

from converters.faults import Lost, Outcome
from converters.parts import FALSE_ALARM
from coverage_fdir.analysis.chain.fault_model import strict_in_all_regimes
from coverage_fdir.analysis.chain.graph import FAILED, HEALTHY, UNEXPLORED, Edge, FaultChain
from coverage_fdir.analysis.details import Details
from coverage_fdir.analysis.transient.protocol import End
from coverage_fdir.design.tables.safety import Safety


class Impaired(NamedTuple):
    """A state beyond the chain. Nothing is shown of the next fault, which comes at `rate`, so it is dangerous."""

    rate: float


Node = int | Impaired


class Step(NamedTuple):
    """A share of one edge. It has a `target` if the system runs on."""

    edge: Edge
    rate: float
    end: End
    noticed: bool = False
    target: Node | None = None
    outcome: Outcome | None = None


class Steps:
    """Worked out for each state as it is asked for. With `function_only`, every failure counts as dangerous."""

    def __init__(self, details: Details, chain: FaultChain, function_only: bool = False) -> None:
        design = details.design
        self.chain, self.fault_models, self.function_only = chain, details.fault_models, function_only
        self.safety, self.converter = design.safety or Safety(), details.fault_models[0].converter
        self.settings = details.fault_models[0].settings.safety
        has_goals = self.safety.goals and not function_only
        self.goals = (
            [each.transients.goals(*self.safety.ranges(design)) for each in self.fault_models] if has_goals else []
        )
        self._edges: dict[int, list[Edge]] = defaultdict(list)
        for edge in self.chain.edges:
            self._edges[edge.source].append(edge)
        self.out_of, self.end = cache(self._out_of), cache(self._end)

    def rates(self, configuration: Hashable) -> dict[str, float]:
        """Return the rate per hour of each fault that can come next and has an effect, by name."""
        found: dict[str, float] = defaultdict(float)
        for fault in self.fault_models[0].whole_faults(configuration):
            if any(each.assessed or each.configuration != configuration for each in fault.outcomes):
                rate = sum(each.rates.of_part(configuration, fault) for each in self.fault_models)
                found[fault.name] += fault.count * fault.share * rate
        return found

    def configuration(self, node: int) -> Hashable:
        return self.chain.states[node - HEALTHY].configuration

    def breaks_if_left_alone(self, before: Hashable, fault: str, outcome: Outcome | None) -> bool:
        """Return whether the fault would break a goal if nothing acted on it."""
        if outcome is None or outcome.during is None:
            return False
        alone = Outcome("unhandled", 1.0, outcome.during)
        if self.goals:
            return self.end(before, alone) == End.DANGEROUS
        return not strict_in_all_regimes(self.fault_models, before, fault, alone).inside

    def _end(self, before: Hashable, outcome: Outcome) -> End:
        """Return how an outcome that fails the requirements ends. The worst regime is sure to come."""
        worst = End.STOPPED if self.goals else End.DANGEROUS
        for goals in self.goals:
            worst = max(worst, goals.end(before, outcome))
            if worst == End.DANGEROUS:
                break
        return worst

    def _out_of(self, node: Node) -> list[Step]:
        """Return every step that can follow from a state."""
        if isinstance(node, Impaired):
            return [Step(Edge(FAILED, FAILED, node.rate, "", "", ""), node.rate, End.DANGEROUS)]
        edges, before, first = self._edges[node], self.configuration(node), self.fault_models[0]
        if any(edge.target == UNEXPLORED for edge in edges):
            return [Step(edge, edge.rate, End.UNEXPLORED) for edge in edges]
        # An edge names its outcome. Where several outcomes answer to that, the worst of them counts.
        outcomes: dict[Hashable, list[Outcome]] = defaultdict(list)
        for fault in first.faults(before):
            if any(edge.fault == fault.name for edge in edges):
                for each in first.transients.resolve(before, fault).outcomes:
                    if each.probability:
                        outcomes[fault.name, each.label, self._representative(each.configuration)].append(each)
        steps: list[Step] = []
        for edge in edges:
            after = self._representative(edge.into) if edge.target == FAILED else self.configuration(edge.target)
            steps += self._split(edge, before, outcomes[edge.fault, edge.outcome, after])
        return [step for step in steps if step.rate]

    def _representative(self, configuration: Hashable) -> Hashable:
        return configuration if isinstance(configuration, Lost) else self.converter.canonical(configuration)

    def _split(self, edge: Edge, before: Hashable, outcomes: list[Outcome]) -> Iterator[Step]:
        """Yield the shares of one edge, by how each ends and whether it is noticed."""
        given, rate = self.safety.given_for(edge.fault, edge.part), edge.rate
        if edge.target == FAILED and self.function_only:
            yield Step(edge, rate, End.DANGEROUS)
            return
        if isinstance(edge.into, Lost):
            rest, caught = rate * (1 - given.safe), given.detected * given.shuts_down
            yield Step(edge, rate * given.safe, End.STOPPED)
            yield Step(edge, rest * caught, End.STOPPED, noticed=True)
            yield Step(edge, rest * (1 - caught), End.DANGEROUS)
            return
        end = max(self.end(before, each) for each in outcomes) if edge.target == FAILED else End.SURVIVED
        if end == End.DANGEROUS:
            yield Step(edge, rate, end, outcome=outcomes[0])
            return
        target: Node | None = None if end == End.STOPPED else edge.target
        if end == End.IMPAIRED:
            target = Impaired(sum(self.rates(edge.into).values()))
        noticed = edge.part == FALSE_ALARM or all(self._is_noticed(before, each, end) for each in outcomes)
        share = 1.0 if noticed else given.detected
        yield Step(edge, rate * share, end, True, target, outcomes[0])
        yield Step(edge, rate * (1 - share), end, False, target, outcomes[0])

    def _is_noticed(self, before: Hashable, outcome: Outcome, end: End) -> bool:
        if outcome.label != "handled":
            return False
        if end == End.SURVIVED:
            return all(each.transients.is_reported(before, outcome) for each in self.fault_models)
        return all(goals.is_reported(before, outcome) for goals in self.goals)
