"""Which sequences of faults are followed, and how far.

Work is counted in small reachable sets, and is not timed, so that results repeat.
"""

import math
from collections import defaultdict
from collections.abc import Sequence

from converters.batched import BatchedConverter
from coverage_fdir.analysis.batching import Task
from coverage_fdir.analysis.chain.builder import ChainBuilder
from coverage_fdir.analysis.chain.exits import Exits
from coverage_fdir.analysis.chain.graph import HEALTHY, UNEXPLORED, FaultChain
from coverage_fdir.design.model import Design
from coverage_fdir.errors import InputError
from coverage_fdir.progress import Progress, counting

ALLOWANCE = 8_000
"""The work within which a chain is built whole. Beyond it, `max_faults = "auto"` follows the likeliest sequences until
Q is known to within the error budget, for up to five times as long. Any other setting gets twenty-five times."""
_BUDGET = {"switched": 1e-2}
_USUAL_BUDGET = 1e-3
_EDGES_PER_SET = 100
_STATES_AT_ONCE = 500
STATES = "states"


def content_chain(exits: Exits, whole: bool = True) -> Task[FaultChain]:
    """Unless it is wanted `whole`, only as much is built as Q needs."""
    with counting(STATES) as progress:
        return (yield from _content_chain(exits, whole, progress))


def _content_chain(exits: Exits, whole: bool, progress: Progress) -> Task[FaultChain]:
    fault_models, design = exits.fault_models, exits.fault_models[0].design
    choice, limit, before = fault_models[0].steady.choice, design.options.max_faults, _effort(exits)
    kind, widths, longest, sparing = choice.exact, list[int](), 0, not whole
    yield [(each.steady, design.converter.healthy) for each in fault_models]
    if any(each.steady.sets_of(design.converter.healthy).reason for each in fault_models):
        return FaultChain()
    builder = ChainBuilder(exits, strict=False)
    chain, waiting = builder.chain, builder.waiting
    while waiting and choice.exact == kind:
        batch, done = list(waiting), max(len(chain.states) - len(waiting), 1)
        widths.append(len(batch))
        sets, edges = _effort(exits) - before, len(chain.edges) / _EDGES_PER_SET
        # After one more level, if it grows as the last did. Even the states that it only finds need their exits.
        solving = sets * len(chain.states) / done
        listing = (len(chain.states) + len(batch) ** 2 / widths[-2:][0]) * edges / done
        if sparing := sparing or (limit == "auto" and solving + listing > ALLOWANCE):
            # Redundancy is judged by its second faults, so those are followed whatever they cost.
            deepest = limit if isinstance(limit, int) else 2 if sets + edges > 5 * ALLOWANCE else math.inf
            batch = [k for k in _likeliest(builder, design) if waiting[k] < deepest]
        elif waiting[batch[0]] == limit:
            batch = []
        elif limit != "auto" and len(widths) > 1:
            # A transition takes little time, but all of them must fit in memory.
            _refuse_if_vast(solving + 4 * listing)
            if (spent := sets * _heft(exits) + 4 * edges) > ALLOWANCE / 16 and len(widths) > 3:
                longest = longest or builder.longest_sequence()
                _refuse_if_vast(spent / done * _states_in_all(widths, longest, longest if limit == "all" else limit))
        if not batch:
            break
        yield from _expanded(builder, batch, progress)
    return builder.cut()


def strict_chain(exits: Exits, content: FaultChain) -> FaultChain:
    """As far as the other reading went. Nothing is carried along, and a fault must be survived in every regime."""
    builder, deeper = ChainBuilder(exits, strict=True), exits.fault_models[0].design.options.max_faults == "auto"

    def wanted(index: int) -> bool:
        within = content.depth is None or builder.waiting[index] < content.depth
        return within or (deeper and builder.chain.states[index].configuration in content.followed)

    while batch := list(filter(wanted, builder.waiting)):
        for index in batch:
            builder.expand(index)
    return builder.cut()


def _expanded(builder: ChainBuilder, batch: Sequence[int], progress: Progress) -> Task[None]:
    states = builder.chain.states
    for start in range(0, len(batch), _STATES_AT_ONCE):
        part = batch[start : start + _STATES_AT_ONCE]
        if isinstance(builder.fault_models[0].converter, BatchedConverter):
            yield builder.exits.ahead([states[index].configuration for index in part])
        for index in part:
            builder.expand(index)
            progress(len(states) - len(builder.waiting), len(states))


def _effort(exits: Exits) -> float:
    """The work so far."""
    sets = sum(len(each.steady.visited) * each.steady.cost for each in exits.fault_models if each.steady.reaches)
    return sets + sum(each.transients.effort for each in exits.fault_models)


def _heft(exits: Exits) -> float:
    """How much more than a small one a configuration of this converter costs, in time or in memory."""
    converter = exits.fault_models[0].converter
    model = converter.dynamics(converter.healthy)
    return 1 + (len(model.A) / 32) ** 2 if model and not model.period else 1.0


def _likeliest(builder: ChainBuilder, design: Design) -> list[int]:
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
