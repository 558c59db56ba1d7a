"""The configurations that are worth a picture: the healthy one, and where each first fault leads."""

from collections.abc import Sequence

from coverage_fdir.analysis.queries.places import endings, healthy_place, steady_coverage
from coverage_fdir.analysis.result import Analysis
from coverage_fdir.reporting import wording
from coverage_fdir.results.places import Ending, Place


def places(result: Analysis) -> dict[Place, list[Ending]]:
    """Return the healthy place, then each that one fault can lead to with the ways there, the costliest first."""
    healthy = healthy_place(result)
    found: dict[Place, list[Ending]] = {healthy: []}
    if steady_coverage(result, healthy).reason:
        return found
    for fault in wording.costliest(result):
        for ending in endings(result, fault.name):
            if ending.probability:
                found.setdefault(ending.place, []).append(ending)
    return found


def chosen_ending(outcomes: Sequence[Ending], handled: bool) -> Ending:
    """Return the handled or the unhandled outcome of a fault, or its first if it has no such one."""
    wanted = "handled" if handled else "unhandled"
    return next((ending for ending in outcomes if ending.outcome == wanted), outcomes[0])
