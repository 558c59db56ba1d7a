"""Which sequences of faults are followed, and how far. Work is counted, and not timed, so that results repeat."""

import math
from collections import defaultdict
from collections.abc import Hashable, Sequence

from converters.sizes import SizedFault
from coverage_fdir.analysis.batching import Task, side_by_side
from coverage_fdir.analysis.chain.builder import ChainBuilder
from coverage_fdir.analysis.chain.exits import Exits
from coverage_fdir.analysis.chain.graph import FAILED, HEALTHY, UNEXPLORED, FaultChain
from coverage_fdir.analysis.chain.workload import Workload
from coverage_fdir.progress import Progress, counting

STATES = "states"
_STATES_AT_ONCE = 500  # which bounds the memory of a batch


def content_chain(exits: Exits, whole: bool = True) -> Task[FaultChain]:
    """Return the chain of the content reading. Unless it is wanted `whole`, only as much is built as Q needs."""
    healthy, steadies = exits.fault_models[0].converter.healthy, [each.steady for each in exits.fault_models]
    with counting(STATES) as progress:
        workload = Workload(exits.fault_models)
        yield from side_by_side([steady.solve_ahead([healthy]) for steady in steadies])
        if any(steady.verdict(healthy).reason for steady in steadies):
            return FaultChain()
        builder = ChainBuilder(exits, strict=False)
        max_faults = exits.fault_models[0].design.options.max_faults
        likeliest_only = not whole
        while builder.waiting:
            workload.start_level(builder)
            likeliest_only = likeliest_only or (max_faults == "auto" and workload.is_too_much_for_whole_chain)
            level = _likeliest_level(builder, workload) if likeliest_only else _whole_level(builder, workload)
            if not level:
                break
            yield from _expand(builder, level, progress)
        return builder.cut()


def _whole_level(builder: ChainBuilder, workload: Workload) -> list[int]:
    """Return all the waiting states, or none once `max_faults` is reached."""
    max_faults = builder.fault_models[0].design.options.max_faults
    level = list(builder.waiting)
    if builder.waiting[level[0]] == max_faults:
        return []
    if max_faults != "auto":
        workload.refuse_if_vast(builder, math.inf if max_faults == "all" else max_faults)
    return level


def _likeliest_level(builder: ChainBuilder, workload: Workload) -> list[int]:
    """Return the likeliest waiting states. Redundancy is judged by its second faults, so those are always followed.

    A range of sizes leaves many states. They are followed one at a time, so that the work can end between them.
    """
    max_faults, likeliest = builder.fault_models[0].design.options.max_faults, _likeliest(builder)
    if isinstance(max_faults, int):
        return [index for index in likeliest if builder.waiting[index] < max_faults]
    left_by_sizes, states = _left_by_sizes(builder.exits), builder.chain.states
    sized = [index for index in likeliest if states[index].configuration in left_by_sizes]
    others = [index for index in likeliest if states[index].configuration not in left_by_sizes]
    if workload.is_too_much_for_likeliest:
        return [index for index in others if builder.waiting[index] < 2]
    return others + sized[:1]


def _left_by_sizes(exits: Exits) -> set[Hashable]:
    """Return the configurations that no first fault leaves but one with a range of sizes."""
    first = exits[exits.fault_models[0].converter.healthy]
    left_by_others = {each.target for each in first if not isinstance(each.fault, SizedFault)}
    return {each.target for each in first} - left_by_others


def _likeliest(builder: ChainBuilder) -> list[int]:
    """Return no state if Q is known to within its error budget, and else all but half a budget's worth."""
    fault_model, cut = builder.fault_models[0], builder.cut()
    hours = cut.model().occupancy(fault_model.design.mission_hours).tolist()
    failed, unexplored = 0.0, defaultdict[int, float](float)
    for edge in cut.edges:
        if edge.target == FAILED:
            failed += edge.rate * hours[edge.source]
        elif edge.target == UNEXPLORED:
            unexplored[edge.source - HEALTHY] += edge.rate * hours[edge.source]
    budget, gap = fault_model.transients.error_budget * failed, sum(unexplored.values())
    if gap <= budget:
        return []
    likeliest = []
    for index in sorted(unexplored, key=unexplored.__getitem__, reverse=True):
        if gap > budget / 2:
            likeliest.append(index)
        gap -= unexplored[index]
    return likeliest


def _expand(builder: ChainBuilder, level: Sequence[int], progress: Progress) -> Task[None]:
    states = builder.chain.states
    for start in range(0, len(level), _STATES_AT_ONCE):
        batch = level[start : start + _STATES_AT_ONCE]
        yield from builder.exits.solve_ahead([states[index].configuration for index in batch])
        for index in batch:
            builder.expand(index)
            progress(len(states) - len(builder.waiting), len(states))


def strict_chain(exits: Exits, content: FaultChain) -> FaultChain:
    """Return the chain of the strict reading, followed as far as that of the content reading was."""
    builder = ChainBuilder(exits, strict=True)
    follows_likeliest = exits.fault_models[0].design.options.max_faults == "auto"

    def is_wanted(index: int) -> bool:
        if content.depth is None or builder.waiting[index] < content.depth:
            return True
        return follows_likeliest and builder.chain.states[index].configuration in content.followed

    while level := list(filter(is_wanted, builder.waiting)):
        for index in level:
            builder.expand(index)
    return builder.cut()
