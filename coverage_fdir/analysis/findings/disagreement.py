"""Why the strict reading gives a higher unreliability than the content reading."""

from collections.abc import Sequence

from converters.faults import Lost
from coverage_fdir.analysis.chain.fault_model import FaultModel
from coverage_fdir.analysis.chain.graph import FAILED, HEALTHY, Edge
from coverage_fdir.analysis.chain.solution import Solution
from coverage_fdir.analysis.findings.explanations import explain_crossing
from coverage_fdir.analysis.steady.margin import worst_crossing
from coverage_fdir.analysis.transient.protocol import TRANSIENT_LIMITS
from coverage_fdir.readers.units import show
from coverage_fdir.results.records import FaultResult

_DIFFERENT = 0.01  # of Q


def disagreement(
    fault_models: Sequence[FaultModel], content: Solution, strict: Solution, first_faults: Sequence[FaultResult]
) -> str | None:
    """Return a sentence on the fault that costs the strict reading most beyond the other. None if the two agree."""
    if strict.unreliability <= (1 + _DIFFERENT) * content.unreliability:
        return None
    edge = _costliest_edge(content, strict)
    if edge is None:
        return "The strict chain was cut short sooner."
    crossing = _steady_crossing(fault_models, edge)
    if crossing:
        return crossing
    if edge.cause != TRANSIENT_LIMITS:
        return f"After {edge.fault}: {edge.cause}."
    if edge.source == HEALTHY and edge.outcome == "handled":
        fault = next(fault for fault in first_faults if fault.name == edge.fault)
        if fault.max_delay_seconds is not None and (fault.delay_seconds or 0) > fault.max_delay_seconds:
            delay, longest = show(fault.delay_seconds or 0, "s", 3), show(fault.max_delay_seconds, "s", 3)
            return f"Handling {fault.name} takes {delay}, and {fault.max_delay_limit} allows no more than {longest}."
    return f"After {edge.fault}, some starting states cross the {TRANSIENT_LIMITS}."


def _costliest_edge(content: Solution, strict: Solution) -> Edge | None:
    """Return the likeliest failing edge of the outcome whose cost differs most between the readings."""
    extra = {(each.fault, each.outcome, each.first_fault): 0.0 for each in strict.contributions}
    for sign, solution in ((1, strict), (-1, content)):
        for each in solution.contributions:
            key = each.fault, each.outcome, each.first_fault
            if key in extra:
                extra[key] += sign * each.probability
    costliest = max(extra, key=extra.__getitem__)
    failing = [edge for edge in strict.chain.edges if edge.target == FAILED]
    edges = [edge for edge in failing if (edge.fault, edge.outcome, edge.source == HEALTHY) == costliest]
    return max(edges, key=lambda edge: edge.rate * strict.occupancy[edge.source], default=None)


def _steady_crossing(fault_models: Sequence[FaultModel], edge: Edge) -> str:
    """Return a sentence on the steady limit that the edge's configuration crosses, or an empty text if none."""
    if isinstance(edge.into, Lost):
        return ""
    for fault_model in fault_models:
        after = fault_model.converter.canonical(edge.into)
        verdict = fault_model.steady.verdict(after)
        crossed = worst_crossing(verdict.margins)
        if verdict.points and crossed:
            where = f", at {fault_model.regime.label}" if fault_model.regime.label else ""
            cause = explain_crossing(crossed, verdict.points).cause
            return f"With {fault_model.converter.describe(after)}{where}, {cause}."
    return ""
