"""The models and the chains behind a result."""

from collections.abc import Hashable, Mapping, Sequence
from dataclasses import dataclass

from converters.base import Dynamics
from converters.faults import Lost
from coverage_fdir.analysis.chain.fault_model import FaultModel
from coverage_fdir.analysis.chain.solution import Solution
from coverage_fdir.analysis.findings import fmea
from coverage_fdir.design.model import Design
from coverage_fdir.errors import InputError, suggest
from coverage_fdir.markov import MarkovModel

_READINGS = ("content", "strict")


@dataclass(frozen=True, eq=False, repr=False)
class Details:
    """The models and the chains behind an `Analysis`. Only `chain` and `dynamics` are public."""

    fault_models: Sequence[FaultModel]
    """One for each regime of the mission."""
    content: Solution
    strict: Solution
    cases: Mapping[str, Sequence[fmea.Case]]
    """Of each first fault, by name."""
    corners: tuple["Details", ...] = ()
    """Of the tolerance corners, where detectors' windows or a review's figures may ask for them."""

    def chain(self, reading: str = "") -> MarkovModel:
        """The Markov chain over fault sequences, with named states.

        Args:
            reading: "content" or "strict". By default it is the design's own.

        Returns:
            The chain, with rates per hour. Sequences that were not followed count as failed.
        """
        chain = self.solution(reading).chain
        return chain.model(chain.labels(self.design))

    def dynamics(self, fault: str | None = None, handled: bool = True) -> Dynamics:
        """The linear model of a configuration at the nominal inputs. Over a profile, it is that of the worst regime.

        Args:
            fault: A first fault's name. By default the converter is healthy.
            handled: False for the configuration that the fault leaves if nothing is done.

        Returns:
            The model, in SI units.

        Raises:
            InputError: If the configuration has no stable operating point, or the design has no model.
        """
        fault_model, configuration = self.locate(fault, handled)
        verdict = fault_model.steady.verdict(configuration)
        if verdict.points is None:
            reason = verdict.reason or "the design gives its coverages as numbers"
            raise InputError(f"There is no linear model: {reason}.")
        model = fault_model.converter.dynamics(configuration)
        assert model is not None
        return model

    @property
    def design(self) -> Design:
        return self.fault_models[0].design

    @property
    def judged(self) -> Solution:
        """Under the design's own reading."""
        return self.solution()

    def solution(self, reading: str = "") -> Solution:
        if reading and reading not in _READINGS:
            raise InputError(f"There is no reading {reading!r:.60}. {suggest(str(reading), _READINGS)}")
        return self.strict if (reading or self.design.options.reading) == "strict" else self.content

    def first_case(self, fault: str) -> fmea.Case:
        """The case of this first fault that has the least coverage, and then the least room."""

        def rank(case: fmea.Case) -> tuple[float, float]:
            after, steady = case.main.configuration, case.fault_model.steady
            if isinstance(after, Lost):
                return 0.0, 0.0
            return fmea.coverage([case]).inside, steady.verdict(steady.converter.canonical(after)).least_depth

        return min(self.cases_of(fault), key=rank)

    def cases_of(self, fault: str) -> Sequence[fmea.Case]:
        if not isinstance(fault, str) or fault not in self.cases:
            raise InputError(f"No first fault has the name {fault!r:.60}. {suggest(str(fault), self.cases)}")
        return self.cases[fault]

    def locate(self, fault: str | None, handled: bool = True) -> tuple[FaultModel, Hashable]:
        """The configuration that a first fault leads to, or the healthy one, and the regime in which it is worst."""
        if fault is None:
            healthy = self.fault_models[0].converter.healthy
            return min(self.fault_models, key=lambda each: each.steady.verdict(healthy).least_depth), healthy
        case = self.first_case(fault)
        after = case.main.configuration if handled or case.main.during is None else case.main.during
        return case.fault_model, after if isinstance(after, Lost) else case.fault_model.converter.canonical(after)
