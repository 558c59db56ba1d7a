"""The figures and the chain of one reading. A `reading` is "content" or "strict", and by default the design's own."""

from collections import defaultdict
from collections.abc import Mapping

from coverage_fdir.analysis.chain.graph import FAILED, HEALTHY, UNEXPLORED
from coverage_fdir.analysis.result import Analysis
from coverage_fdir.arrays import Array
from coverage_fdir.results.readings import ChainGraph, ReadingFigures


def reading_figures(result: Analysis, reading: str = "") -> ReadingFigures:
    """Return Q, the MTTF, their bounds and the contributions to Q. Nothing is solved again."""
    solution = result.details.solution(reading)
    return ReadingFigures(
        reliability=solution.reliability,
        unreliability=solution.unreliability,
        least_unreliability=solution.least_unreliability,
        mttf_hours=solution.mttf,
        least_mttf_hours=solution.least_mttf,
        is_cut_short=solution.chain.depth is not None,
        working_states=len(solution.chain.states),
        contributions=solution.contributions,
    )


def chain_graph(result: Analysis, reading: str = "") -> ChainGraph:
    """Return the chain with named states. The faults that join the same two states have their rates added."""
    chain = result.details.solution(reading).chain
    rates = defaultdict[tuple[int, int], float](float)
    for edge in chain.edges:
        rates[edge.source, edge.target] += edge.rate
    return ChainGraph(
        labels=tuple(chain.labels(result.design)),
        rates=dict(rates),
        healthy=HEALTHY,
        failed=FAILED,
        unexplored=UNEXPLORED,
        working=range(HEALTHY, HEALTHY + len(chain.states)),
    )


def parts_in_chain(result: Analysis, reading: str = "") -> tuple[str, ...]:
    """Return the parts that fail somewhere in the chain, in the order in which they are met."""
    return tuple(dict.fromkeys(edge.part for edge in result.details.solution(reading).chain.edges))


def unreliability_at(
    result: Analysis, hours: float, reading: str = "", rate_factors: Mapping[str, float] | None = None
) -> float:
    """Return Q after this time, with the rates of some parts multiplied by `rate_factors`."""
    return result.details.solution(reading).chain.model(scale=rate_factors).unreliability(hours)


def unreliability_curve(result: Analysis, hours: Array, reading: str = "") -> Array:
    """Return Q at each of these times. Sequences that were not followed count as failed."""
    return result.details.solution(reading).chain.model().unreliability(hours)


def least_unreliability_curve(result: Analysis, hours: Array, reading: str = "") -> Array:
    """Return the lower bound on Q at each of these times. Sequences that were not followed count as survived."""
    return result.details.solution(reading).chain.model().distribution(hours)[:, FAILED]
