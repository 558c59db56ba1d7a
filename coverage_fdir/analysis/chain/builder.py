"""A chain over fault sequences as it grows. Every kind of system, and both readings, go through this one builder.

An *exit* is one outcome of one fault. Under the content reading, a sequence *carries* each limit's least *depth*:
how near it has come to the middle of a reachable set. States that an earlier fault cut off are then not lost twice.
"""

from collections.abc import Hashable, Sequence
from dataclasses import replace

from coverage_fdir.analysis.chain.exits import Exit, Exits
from coverage_fdir.analysis.chain.graph import FAILED, HEALTHY, UNEXPLORED, ChainState, Edge, FaultChain
from coverage_fdir.coverage.sequence import SAFE, Depths, Survival

_UNEVEN = 1e-6  # a smaller difference in coverage between two regimes is rounding


class ChainBuilder:
    """Starts from the healthy state. A state is a configuration, with the depths that each regime carries into it."""

    def __init__(self, exits: Exits, strict: bool) -> None:
        self.exits, self.fault_models, self.strict = exits, exits.fault_models, strict
        self.chain = FaultChain()
        self.waiting: dict[int, int] = {}
        """The states whose faults have not been followed, by their index, with the faults that lead to each."""
        self._digits = self.fault_models[0].settings.chain.depth_digits
        self._numbers: dict[Hashable, dict[tuple[Depths, ...], int]] = {}
        healthy = self.fault_models[0].converter.healthy
        carried = [() if strict else each.steady.content(healthy, each.steady.uncut)[1] for each in self.fault_models]
        self._state_number(healthy, tuple(carried), 0)

    def _state_number(self, configuration: Hashable, carried: tuple[Depths, ...], faults: int) -> int:
        """Return the number of this state, which joins those that wait if it is new."""
        numbers, states = self._numbers.setdefault(configuration, {}), self.chain.states
        number = numbers.get(carried)
        if number is None:
            rounded = tuple([tuple([round(depth, self._digits) for depth in depths]) for depths in carried])
            number = numbers[carried] = numbers.setdefault(rounded, HEALTHY + len(states))
            if number == HEALTHY + len(states):
                self.waiting[len(states)] = faults
                states.append(ChainState(configuration, carried))
        return number

    def expand(self, index: int) -> None:
        """Follow the faults of the state at this index. Each outcome leads on, or to `FAILED`, or partly to both."""
        (before, carried), source = self.chain.states[index], HEALTHY + index
        faults, edges = self.waiting.pop(index) + 1, self.chain.edges
        self.chain.followed.add(before)
        for way in self.exits[before]:
            fault, outcome, rates, after = way.fault, way.outcome, way.rates, way.target
            names, by_regime = (fault.name, fault.part, outcome.label), self._follow(before, carried, way)
            surviving_rate, depths = 0.0, []
            for rate, earlier, (survival, later) in zip(rates, carried, by_regime, strict=True):
                surviving_rate += rate * survival.inside
                depths.append(later if survival.inside else earlier)
                failing_rate = rate * survival.outside
                if failing_rate:
                    edges.append(Edge(source, FAILED, failing_rate, *names, survival.cause, outcome.configuration))
            if len(by_regime) > 1 and max(by_regime)[0].inside - min(by_regime)[0].inside > _UNEVEN:
                self.chain.uneven.add(fault.name)
            target = self._state_number(after, tuple(depths), faults) if surviving_rate else source
            if target != source:
                edges.append(Edge(source, target, surviving_rate, *names))

    def _follow(self, before: Hashable, carried: Sequence[Depths], way: Exit) -> list[tuple[Survival, Depths]]:
        """Return what survives one exit in each regime. Under the strict reading, the worst regime counts for all."""
        regimes = zip(self.fault_models, carried, way.endings, strict=True)
        if not self.strict:
            return [each.content(before, earlier, way.outcome, ending) for each, earlier, ending in regimes]
        verdicts = (each.strict(before, way.fault.name, way.outcome, ending) for each, _, ending in regimes)
        worst = next((verdict for verdict in verdicts if not verdict.inside), SAFE)
        return [(worst, ())] * len(carried)

    def cut(self) -> FaultChain:
        """Return the chain so far, in which every fault of a waiting state leads to `UNEXPLORED`."""
        edges = [
            Edge(HEALTHY + index, UNEXPLORED, sum(rates), fault.name, fault.part, "", "not followed")
            for index in self.waiting
            for fault, rates in self.exits.faults(self.chain.states[index].configuration)
        ]
        if not edges:
            return self.chain
        depth = min(self.waiting[edge.source - HEALTHY] for edge in edges)
        return replace(self.chain, edges=self.chain.edges + edges, depth=depth)

    def longest_sequence(self) -> int:
        """Return the length of a long sequence that is survived: each time, a fault of the most numerous part."""
        (before, carried), seen = self.chain.states[0], set()
        while before not in seen:
            seen.add(before)
            for way in sorted(self.exits[before], key=lambda way: (-way.fault.count, -way.outcome.probability)):
                if way.target in seen:
                    continue
                by_regime = self._follow(before, carried, way)
                if by_regime[0][0].inside:
                    before, carried = way.target, tuple(later for _, later in by_regime)
                    break
        return len(seen)
