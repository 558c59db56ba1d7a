"""Building the chain: which sequences of faults are followed, and how far.

Every kind of system goes through this one builder. Work is counted in small reachable sets, of about 2 ms each, and
is not timed, so that results repeat.
"""

import math
from collections import defaultdict
from collections.abc import Callable, Hashable, Sequence
from dataclasses import replace

from converters.base import Outcome
from coverage_fdir.analysis.chain import FAILED, HEALTHY, UNEXPLORED, ChainState, Edge, FaultChain
from coverage_fdir.analysis.fault_model import FaultModel, holds_in_all
from coverage_fdir.coverage.sequence import Depths, Survival
from coverage_fdir.design.model import Design
from coverage_fdir.errors import InputError

ALLOWANCE = 8_000
"""The work within which a chain is built whole. Beyond it, `max_faults = "auto"` follows the likeliest sequences until
Q is known to within the error budget, for up to five times as long. Any other setting gets twenty-five times."""
_BUDGET = {"switched": 1e-2}
_USUAL_BUDGET = 1e-3
_EDGES_PER_SET = 100
_DEPTH_DIGITS = 6
_UNEVEN = 1e-6

Progress = Callable[[int, int], None]


def content_chain(design: Design, fault_models: Sequence[FaultModel], progress: Progress | None = None) -> FaultChain:
    """`progress` is given the number of states that are done, and of those that are known."""
    if any(fault_model.steady.sets_of(design.converter.healthy).reason for fault_model in fault_models):
        return FaultChain()
    builder, limit, sets = (
        _Builder(fault_models, strict=False),
        design.options.max_faults,
        fault_models[0].steady.choice,
    )
    chain, kind, widths, longest, past = builder.chain, sets.exact, list[int](), 0, False
    while builder.waiting and sets.exact == kind:
        batch, done = list(builder.waiting), len(chain.states) - len(builder.waiting)
        widths.append(len(batch))
        work = builder.effort + len(chain.edges) / _EDGES_PER_SET
        # After one more level, if it grows as the last did. Even the states that it only finds need their exits.
        states = len(chain.states) + len(batch) ** 2 / widths[-2:][0]
        listing = states * len(chain.edges) / max(done, 1) / _EDGES_PER_SET
        if limit == "auto" and (
            past := past or builder.effort * len(chain.states) / max(done, 1) + listing > ALLOWANCE
        ):
            # Redundancy is judged by its second faults, so those are followed whatever they cost.
            spent = work > 5 * ALLOWANCE
            batch = [k for k in _likeliest(builder, design) if not spent or builder.waiting[k] < 2]
        elif builder.waiting[batch[0]] == limit:
            batch = []
        elif limit != "auto" and len(widths) > 1:
            # A transition takes little time, but all of them must fit in memory.
            each = (builder.effort * builder.heft + 4 * len(chain.edges) / _EDGES_PER_SET) / done
            _refuse_if_vast(builder.effort * len(chain.states) / done + 4 * listing)
            if each * done > ALLOWANCE / 16 and len(widths) > 3:
                longest = longest or builder.longest_sequence()
                _refuse_if_vast(each * _states_in_all(widths, longest, longest if limit == "all" else limit))
        if not batch:
            break
        for index in batch:
            builder.expand(index)
            if progress:
                progress(len(chain.states) - len(builder.waiting), len(chain.states))
    return builder.cut()


def strict_chain(fault_models: Sequence[FaultModel], content: FaultChain) -> FaultChain:
    """As far as the other reading went. Nothing is carried along, and a fault must be survived in every regime."""
    builder = _Builder(fault_models, strict=True)

    def wanted(index: int) -> bool:
        within = content.depth is None or builder.waiting[index] < content.depth
        deeper = fault_models[0].design.options.max_faults == "auto"
        return within or (deeper and builder.chain.states[index].configuration in content.followed)

    while batch := list(filter(wanted, builder.waiting)):
        for index in batch:
            builder.expand(index)
    return builder.cut()


def _likeliest(builder: "_Builder", design: Design) -> list[int]:
    """The waiting states to follow next: none if Q is within its budget, and else all but half a budget's worth."""
    cut = builder.cut()
    hours, losses = cut.model().occupancy(design.mission_hours).tolist(), defaultdict[int, float](float)
    for edge in (edge for edge in cut.edges if edge.target < HEALTHY):
        losses[edge.source - HEALTHY if edge.target == UNEXPLORED else -1] += edge.rate * hours[edge.source]
    budget, gap = _BUDGET.get(design.converter.model, _USUAL_BUDGET) * losses.pop(-1, 0.0), sum(losses.values())
    batch = []
    for index in sorted(losses, key=losses.__getitem__, reverse=True) if gap > budget else ():
        if gap > budget / 2:
            batch.append(index)
        gap -= losses[index]
    return batch


def _states_in_all(widths: Sequence[int], longest: int, last: int) -> float:
    """If the levels go on growing as a power of their depth up to half the longest sequence, and then shrink."""
    depth = len(widths) - 1
    power = max(math.log(widths[-1] / widths[-2]) / math.log((depth + 1) / depth), 0.0)
    later = ((min(level, longest - level) + 1) / (depth + 1) for level in range(depth + 1, min(longest, last)))
    return sum(widths) + widths[-1] * sum(share**power for share in later)


def _refuse_if_vast(work: float) -> None:
    if work > 25 * ALLOWANCE:
        raise InputError(
            f"following so many sequences would take {work / ALLOWANCE / 25:,.2g} times the most work that is allowed. "
            'Set analysis.max_faults = "auto" for close bounds on Q.'
        )


class _Builder:
    def __init__(self, fault_models: Sequence[FaultModel], strict: bool) -> None:
        self.fault_models, self.strict, self.chain = fault_models, strict, FaultChain()
        self.numbers: dict[ChainState, int] = {}
        self.waiting: dict[int, int] = {}
        """The states whose faults have not been followed, by their place, with the faults that lead to each."""
        healthy = fault_models[0].converter.healthy
        carried = (() if strict else each.steady.enter(healthy, each.steady.full_depths)[1] for each in fault_models)
        self.number(ChainState(healthy, tuple(carried)), 0)

    @property
    def effort(self) -> float:
        """The work so far, in reachable sets. It is counted and not timed, so that results repeat."""
        sets = sum(len(each.steady.visited) * each.steady.cost for each in self.fault_models if each.steady.reaches)
        return sets + sum(each.transients.effort for each in self.fault_models)

    @property
    def heft(self) -> float:
        """How much more than a small one this converter's continuous model costs."""
        model = next((reach.nominal.model for reach in self.fault_models[0].steady.reaches.values()), None)
        return 1 + (len(model.A) / 32) ** 2 if model and not model.period else 1.0

    def number(self, state: ChainState, depth: int) -> int:
        if (number := self.numbers.get(state)) is None:
            rounded = tuple(tuple(round(depth, _DEPTH_DIGITS) for depth in depths) for depths in state.carried)
            number = self.numbers.setdefault(ChainState(state.configuration, rounded), HEALTHY + len(self.chain.states))
            self.numbers[state] = number
            if number == HEALTHY + len(self.chain.states):
                self.waiting[len(self.chain.states)] = depth
                self.chain.states.append(state)
        return number

    def expand(self, index: int) -> None:
        (before, carried), source, first = self.chain.states[index], HEALTHY + index, self.fault_models[0]
        add, depth = self.chain.edges.append, self.waiting.pop(index) + 1
        self.chain.followed.add(before)
        for fault in first.faults(before):
            rates = [fault.count * fault.share * each.rate(before, fault) for each in self.fault_models]
            for outcome in first.transients.resolve(before, fault).outcomes:
                if not outcome.probability or not any(rates):
                    continue
                onward, depths, shares = 0.0, [], []
                for rate, earlier, (survival, later) in zip(
                    rates, carried, self._follow(before, carried, outcome), strict=True
                ):
                    onward += rate * outcome.probability * survival.inside
                    shares.append(survival.inside)
                    depths.append(later if survival.inside else earlier)
                    if failing := rate * outcome.probability * survival.outside:
                        add(
                            Edge(
                                source,
                                FAILED,
                                failing,
                                fault.name,
                                fault.part,
                                outcome.label,
                                survival.cause,
                                outcome.configuration,
                            )
                        )
                if max(shares) - min(shares) > _UNEVEN:
                    self.chain.uneven.add(fault.name)
                if onward:
                    target = self.number(
                        ChainState(first.converter.canonical(outcome.configuration), tuple(depths)), depth
                    )
                    if target != source:
                        add(Edge(source, target, onward, fault.name, fault.part, outcome.label))

    def _follow(self, before: Hashable, carried: Sequence[Depths], outcome: Outcome) -> list[tuple[Survival, Depths]]:
        if self.strict:
            return [(holds_in_all(self.fault_models, before, outcome), ())] * len(self.fault_models)
        return [each.follow(before, earlier, outcome) for each, earlier in zip(self.fault_models, carried, strict=True)]

    def cut(self) -> FaultChain:
        """The chain so far, in which every fault of a waiting state leads to `UNEXPLORED`."""
        edges = []
        for index in self.waiting:
            before = self.chain.states[index].configuration
            for fault in self.fault_models[0].faults(before):
                if rate := fault.count * fault.share * sum(each.rate(before, fault) for each in self.fault_models):
                    edges.append(Edge(HEALTHY + index, UNEXPLORED, rate, fault.name, fault.part, "", "not followed"))
        if not edges:
            return self.chain
        depth = min(self.waiting[edge.source - HEALTHY] for edge in edges)
        return replace(self.chain, edges=self.chain.edges + edges, depth=depth)

    def longest_sequence(self) -> int:
        """A long sequence that is survived: each time, a fault of the parts of which most are left."""
        first, (before, carried), seen = self.fault_models[0], self.chain.states[0], set()
        while before not in seen:
            seen.add(before)
            for fault in sorted(first.faults(before), key=lambda fault: -fault.count):
                outcome = max(fault.outcomes, key=lambda outcome: outcome.probability)
                ways = self._follow(before, carried, outcome)
                if ways[0][0].inside and (after := first.converter.canonical(outcome.configuration)) not in seen:
                    before, carried = after, tuple(later for _, later in ways)
                    break
        return len(seen)
