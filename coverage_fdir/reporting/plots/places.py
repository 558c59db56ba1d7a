"""The configurations that are worth a picture: the healthy one, and where each first fault leads."""

from collections.abc import Hashable
from typing import NamedTuple

from converters.faults import Lost
from coverage_fdir.analysis.chain.fault_model import FaultModel
from coverage_fdir.analysis.result import Analysis
from coverage_fdir.analysis.steady.verdict import SteadyVerdict
from coverage_fdir.coverage.sequence import Survival, lost
from coverage_fdir.reporting import wording

NO_MODEL = "the design has no model of its dynamics"


class Place(NamedTuple):
    """A configuration in one regime of the mission."""

    fault_model: FaultModel
    configuration: Hashable

    @property
    def name(self) -> str:
        if isinstance(self.configuration, Lost):
            return "failed"
        name = self.fault_model.converter.describe(self.configuration)
        return ", at ".join(filter(None, (name, self.fault_model.regime.label)))

    @property
    def sets(self) -> SteadyVerdict:
        """Its sets, or the reason that it has none."""
        sets = self.fault_model.steady.verdict(self.configuration)
        return sets if sets.views or sets.reason else SteadyVerdict(reason=NO_MODEL)

    @property
    def survival(self) -> Survival:
        """The share of its set within the steady limits, with nothing carried from earlier faults."""
        if reason := self.sets.reason:
            return lost(reason)
        return self.fault_model.steady.content_alone(self.configuration)

    @property
    def verdict(self) -> str:
        """Its steady coverage under each reading."""
        share, holds = self.survival, self.fault_model.steady.strict(self.configuration)
        return f"content {wording.coverage(share.inside, share.outside)}, strict {holds.inside:g}"

    @property
    def severity(self) -> tuple[float, float]:
        """Orders places by what they lose, and then by how near they come to a limit."""
        return self.survival.outside, -self.sets.least_depth

    @property
    def worst_view(self) -> int:
        """The number of the space that counts: the one that loses most, or else comes nearest to a limit."""
        views, full_depths = self.sets.views, self.fault_model.steady.uncut
        ranks = [(view.survival(full_depths).outside, -SteadyVerdict(views=(view,)).least_depth) for view in views]
        return ranks.index(max(ranks))


class Ending(NamedTuple):
    """One outcome of a first fault."""

    fault: str
    outcome: str
    probability: float
    place: Place

    @property
    def name(self) -> str:
        return f"{self.fault} ({self.outcome})" if self.outcome else self.fault


def healthy_place(result: Analysis) -> Place:
    """The healthy configuration, in the regime where it has least room."""
    return Place(*result.details.locate(None))


def routes(result: Analysis, fault: str) -> list[Ending]:
    """The outcomes of a first fault that the model decides, each in the phase and regime where it is worst."""
    found: dict[tuple[int, str], list[Ending]] = {}
    for case in result.details.cases_of(fault):
        if all(outcome.assessed for outcome in case.fault.outcomes):
            for number, (label, probability, after, *_) in enumerate(case.fault.outcomes):
                end = after if isinstance(after, Lost) else case.fault_model.converter.canonical(after)
                route = Ending(fault, label, probability, Place(case.fault_model, end))
                found.setdefault((number, label), []).append(route)
    # An outcome that cannot happen may never have been analysed, and is not until it is asked for.
    return [max(alike, key=lambda route: route.place.severity if route.probability else ()) for alike in found.values()]


def places(result: Analysis) -> dict[Place, list[Ending]]:
    """The healthy configuration, then those that one fault can lead to, the costliest faults' first."""
    found: dict[Place, list[Ending]] = {(healthy := healthy_place(result)): []}
    if not healthy.sets.reason:
        for fault in wording.costliest(result):
            for route in routes(result, fault.name):
                if route.probability:
                    found.setdefault(route.place, []).append(route)
    return found
