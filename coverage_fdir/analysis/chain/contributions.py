"""What the unreliability is made of: by last fault and cause, and by sequence."""

from collections import defaultdict
from heapq import nlargest
from typing import NamedTuple

from coverage_fdir.analysis.chain.graph import HEALTHY, Edge, FaultChain
from coverage_fdir.arrays import Array
from coverage_fdir.markov import MarkovModel
from coverage_fdir.results.records import Contribution, SequenceResult

_BEAM = 200


def contributions(chain: FaultChain, occupancy: Array) -> tuple[Contribution, ...]:
    """Return the parts of Q, greatest first. Each failing edge costs its rate times the hours spent in its source."""
    hours, costs = occupancy.tolist(), defaultdict[tuple[str, str, str, bool], float](float)
    for edge in chain.edges:
        if edge.target < HEALTHY:
            # What follows a cause's colon is its figures, which differ from one configuration to the next.
            cause = edge.cause.partition(": ")[0]
            costs[edge.fault, edge.outcome, cause, edge.source == HEALTHY] += edge.rate * hours[edge.source]
    total = sum(costs.values())
    ranked = sorted(costs.items(), key=lambda item: -item[1])
    return tuple(Contribution(*key, cost, cost / total) for key, cost in ranked if cost)


class _Path(NamedTuple):
    weight: float
    edges: tuple[Edge, ...]


def sequences(chain: FaultChain, hours: float, unreliability: float, count: int) -> tuple[SequenceResult, ...]:
    """Return the likeliest sequences that end in failure. A beam search finds them, and each probability is exact."""
    merged: dict[int, dict[tuple[int, str, str], Edge]] = defaultdict(dict)
    for edge in chain.edges:
        key = edge.target, edge.fault, edge.outcome
        twin = merged[edge.source].get(key)
        merged[edge.source][key] = edge._replace(rate=edge.rate + twin.rate) if twin else edge
    exit_rate = {state: sum(edge.rate for edge in edges.values()) for state, edges in merged.items()}

    ended: list[_Path] = []
    beam = [_Path(1.0, ())]
    while beam and len(beam[0].edges) < len(chain.states):
        longer = []
        for weight, path in beam:
            state = path[-1].target if path else HEALTHY
            for edge in merged[state].values():
                # About rate t / k for the k-th fault of a short mission, and the jump probability for a long one.
                step = edge.rate / (exit_rate[state] + (len(path) + 1) / hours)
                longer.append(_Path(weight * step, (*path, edge)))
        ended = nlargest(4 * count, ended + [path for path in longer if path.edges[-1].target < HEALTHY])
        floor = ended[-1].weight if len(ended) == 4 * count else 0.0
        beam = nlargest(_BEAM, (path for path in longer if path.edges[-1].target >= HEALTHY and path.weight > floor))

    found = defaultdict[tuple[str, ...], float](float)
    for _, path in ended:
        steps: list[tuple[int, int | str, float]] = [(k, k + 1, edge.rate) for k, edge in enumerate(path)]
        steps += [(k, "other", max(exit_rate[edge.source] - edge.rate, 0.0)) for k, edge in enumerate(path)]
        names = tuple(f"{edge.fault} ({edge.outcome})" if edge.outcome else edge.fault for edge in path)
        found[names] += MarkovModel(steps, initial=0, failed=[len(path)]).unreliability(hours)
    ranked = nlargest(count, found.items(), key=lambda item: item[1])
    return tuple(SequenceResult(names, cost, cost / unreliability) for names, cost in ranked if cost)
