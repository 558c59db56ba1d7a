"""A chain over fault sequences as it grows. Every kind of system, and both readings, go through this one builder."""

from collections.abc import Hashable, Sequence
from dataclasses import replace

from coverage_fdir.analysis.chain.exits import Exit, Exits
from coverage_fdir.analysis.chain.graph import FAILED, HEALTHY, UNEXPLORED, ChainState, Edge, FaultChain
from coverage_fdir.coverage.sequence import SAFE, Depths, Survival

_DEPTH_DIGITS = 6
_UNEVEN = 1e-6


class ChainBuilder:
    def __init__(self, exits: Exits, strict: bool) -> None:
        self.exits, self.fault_models, self.strict, self.chain = exits, exits.fault_models, strict, FaultChain()
        self.waiting: dict[int, int] = {}
        """The states whose faults have not been followed, by their place, with the faults that lead to each."""
        self._numbers: dict[Hashable, dict[tuple[Depths, ...], int]] = {}
        healthy = self.fault_models[0].converter.healthy
        carried = (
            () if strict else each.steady.enter(healthy, each.steady.full_depths)[1] for each in self.fault_models
        )
        self._number(healthy, tuple(carried), 0)

    def _number(self, configuration: Hashable, carried: tuple[Depths, ...], depth: int) -> int:
        numbers, states = self._numbers.setdefault(configuration, {}), self.chain.states
        if (number := numbers.get(carried)) is None:
            rounded = tuple([tuple([round(depth, _DEPTH_DIGITS) for depth in depths]) for depths in carried])
            number = numbers[carried] = numbers.setdefault(rounded, HEALTHY + len(states))
            if number == HEALTHY + len(states):
                self.waiting[len(states)] = depth
                states.append(ChainState(configuration, carried))
        return number

    def expand(self, index: int) -> None:
        """Follow the faults of the state at this place."""
        (before, carried), source = self.chain.states[index], HEALTHY + index
        add, depth = self.chain.edges.append, self.waiting.pop(index) + 1
        self.chain.followed.add(before)
        for way in self.exits[before]:
            fault, outcome, rates, _, after = way
            names, found = (fault.name, fault.part, outcome.label), self._follow(before, carried, way)
            onward, depths = 0.0, []
            for rate, earlier, ((inside, outside, _, cause), later) in zip(rates, carried, found, strict=True):
                onward += rate * inside
                depths.append(later if inside else earlier)
                if failing := rate * outside:
                    add(Edge(source, FAILED, failing, *names, cause, outcome.configuration))
            if len(found) > 1 and max(found)[0].inside - min(found)[0].inside > _UNEVEN:
                self.chain.uneven.add(fault.name)
            if onward and (target := self._number(after, tuple(depths), depth)) != source:
                add(Edge(source, target, onward, *names))

    def _follow(self, before: Hashable, carried: Sequence[Depths], way: Exit) -> list[tuple[Survival, Depths]]:
        """For each regime. Under the strict reading, whichever is the worst will come."""
        regimes = zip(self.fault_models, carried, way.endings, strict=True)
        if not self.strict:
            return [each.follow(before, earlier, way.outcome, ending) for each, earlier, ending in regimes]
        verdicts = (each.holds(before, way.outcome, ending) for each, _, ending in regimes)
        return [(next((each for each in verdicts if not each.inside), SAFE), ())] * len(carried)

    def cut(self) -> FaultChain:
        """The chain so far, in which every fault of a waiting state leads to `UNEXPLORED`."""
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
        """A long sequence that is survived: each time, a fault of the parts of which most are left."""
        (before, carried), seen = self.chain.states[0], set()
        while before not in seen:
            seen.add(before)
            for way in sorted(self.exits[before], key=lambda way: (-way.fault.count, -way.outcome.probability)):
                if way.target not in seen and (found := self._follow(before, carried, way))[0][0].inside:
                    before, carried = way.target, tuple(later for _, later in found)
                    break
        return len(seen)
