"""Under the strict reading, a linear model passes only what it can vouch for.

Where it may saturate, or stands for something simpler than the circuit, a pass is no evidence. A first fault is then
judged on the design's switched circuit. A later fault, or one of a design with no such circuit, is not examined.
The content reading stays that of the linear model.
"""

from collections.abc import Callable, Hashable, Sequence
from functools import cached_property

from converters.faults import Outcome
from converters.idealising import Idealising
from coverage_fdir.analysis.chain.fault_model import UNCHANGED, FaultModel
from coverage_fdir.analysis.steady.points import breaches, pole_beyond_range
from coverage_fdir.analysis.steady.verdict import SteadyAnalysis
from coverage_fdir.analysis.transient.protocol import Transients
from coverage_fdir.coverage.sequence import SAFE, Survival, lost
from coverage_fdir.design.model import Design, Regime

OnCircuit = Callable[[], FaultModel | None]
"""Gives the same regime on the switched model, or None if the design has none."""


class LinearFaultModel(FaultModel):
    """The `FaultModel` of any system that is not run at switch level."""

    def __init__(
        self, design: Design, regime: Regime, steady: SteadyAnalysis, transients: Transients, on_circuit: OnCircuit
    ) -> None:
        super().__init__(design, regime, steady, transients)
        self._on_circuit = on_circuit
        self._idealising = self.converter if isinstance(self.converter, Idealising) else None
        self._doubts: dict[Hashable, str] = {}
        self._way_doubts: dict[Hashable, str] = {}

    @cached_property
    def circuit(self) -> FaultModel | None:
        """The same regime on the switched model. A design that is judged by content does not wait for it."""
        return self._on_circuit() if self.design.options.reading == "strict" else None

    def strict(self, before: Hashable, fault: str, outcome: Outcome, ending: Hashable) -> Survival:
        verdict = super().strict(before, fault, outcome, ending)
        doubt = self._doubt(before, outcome, ending) if verdict.inside else ""
        if not doubt:
            return verdict
        if before != self.converter.healthy or not self._circuit_has(fault, outcome):
            remedy = '; set analysis.model = "switched"' if self._idealising else ""
            return lost(f"the linear model cannot tell: {doubt}{remedy}", examined=False)
        assert self.circuit is not None
        circuit, healthy = self.circuit, self.circuit.converter.healthy
        verdicts = (
            circuit.strict(healthy, fault, each, circuit.ending(healthy, each))
            for each in _same_outcomes(circuit, fault, outcome)
        )
        return next((each for each in verdicts if not each.inside), SAFE)

    def defers_to_circuit(self, fault: str, outcome: Outcome) -> bool:
        """Return whether this outcome of a first fault is judged on the switched circuit."""
        healthy = self.converter.healthy
        ending = self.ending(healthy, outcome)
        passes = super().strict(healthy, fault, outcome, ending).inside
        return bool(passes and self._doubt(healthy, outcome, ending)) and self._circuit_has(fault, outcome)

    def _circuit_has(self, fault: str, outcome: Outcome) -> bool:
        return self.circuit is not None and bool(_same_outcomes(self.circuit, fault, outcome))

    @property
    def doubts_health(self) -> bool:
        """Whether even the healthy converter may leave the model's range."""
        return bool(self._configuration_doubt(self.converter.healthy))

    def _doubt(self, before: Hashable, outcome: Outcome, ending: Hashable) -> str:
        """Return why a pass of this outcome is no evidence, or an empty text if it is."""
        if ending is UNCHANGED:
            return ""
        doubt = self._configuration_doubt(ending)
        if doubt or not self.design.transient_requirements:
            return doubt
        key = before, outcome.during, outcome.delay, outcome.configuration
        if key not in self._way_doubts:
            self._way_doubts[key] = self._way_doubt(before, outcome)
        return self._way_doubts[key]

    def _way_doubt(self, before: Hashable, outcome: Outcome) -> str:
        idealised = self._idealising.idealised_way(outcome) if self._idealising else ""
        if idealised:
            return idealised
        return "the modulator saturates on the way" if self.transients.leaves_model(before, outcome) else ""

    def _configuration_doubt(self, configuration: Hashable) -> str:
        if configuration not in self._doubts:
            idealised = self._idealising.idealised(configuration) if self._idealising else ""
            self._doubts[configuration] = idealised or self._out_of_range(configuration)
        return self._doubts[configuration]

    def _out_of_range(self, configuration: Hashable) -> str:
        """A cycle map that can be replayed has had its doubts settled by that."""
        points, margins, *_ = self.steady.verdict(configuration)
        if points is None or not margins or any(margin.replay for margin in margins):
            return ""
        counted = points.all if points.model.corners_always_count else points.anchors
        breach = next(breaches(counted), None)
        if breach:
            return breach.guard.consequence
        return "a pole lies beyond half the switching frequency" if pole_beyond_range(points) else ""


def judge_of(fault_model: FaultModel, fault: str, outcome: Outcome) -> tuple[FaultModel, Sequence[Outcome]]:
    """Return the model that gives the strict verdict on one outcome of a first fault, and its own outcomes for that."""
    if isinstance(fault_model, LinearFaultModel) and fault_model.defers_to_circuit(fault, outcome):
        assert fault_model.circuit is not None
        return fault_model.circuit, _same_outcomes(fault_model.circuit, fault, outcome)
    return fault_model, [outcome]


def judges_of_health(fault_model: FaultModel) -> list[FaultModel]:
    """Return the models on which the healthy converter must keep its limits."""
    if isinstance(fault_model, LinearFaultModel) and fault_model.doubts_health and fault_model.circuit:
        return [fault_model, fault_model.circuit]
    return [fault_model]


def _same_outcomes(circuit: FaultModel, fault: str, outcome: Outcome) -> list[Outcome]:
    """Return the circuit's outcomes of a first fault that answer to this one: those of its label, or else them all."""
    faults = [each for each in circuit.faults(circuit.converter.healthy) if each.name == fault]
    possible = [each for same in faults for each in same.outcomes if each.probability]
    labelled = [each for each in possible if each.label == outcome.label]
    if outcome.during is None or not labelled:
        return labelled or possible
    return [each._replace(delay=outcome.delay) for each in labelled]
