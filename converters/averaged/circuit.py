"""The values of an interleaved converter and its controller. All SI."""

from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

from converters.averaged.topology import AveragedTopology
from converters.control.controller import Gains
from converters.control.sensors import Sensors


class PhaseValues(NamedTuple):
    """The parts of one phase. The rectifier is a diode or a synchronous switch."""

    inductance: float
    inductor_resistance: float = 0.0
    switch_resistance: float = 0.0
    rectifier_resistance: float = 0.0
    rectifier_drop: float = 0.0

    def behind(self, topology: AveragedTopology, at_input: float, at_output: float) -> "PhaseValues":
        """With isolation switches of these resistances. Each conducts while the inductor is connected to its side."""
        on, off = (state.source * at_input + state.output * at_output for state in (topology.on, topology.off))
        return self._replace(
            switch_resistance=self.switch_resistance + on, rectifier_resistance=self.rectifier_resistance + off
        )


@dataclass(frozen=True)
class Circuit:
    """N phases in parallel between a source and a current-sink load, with their filters and their controller."""

    topology: AveragedTopology
    phases: tuple[PhaseValues, ...]
    synchronous: bool
    input_voltage: float
    output_voltage: float
    load_current: float
    switching_frequency: float
    capacitors: int
    capacitance: float
    capacitor_esr: float = 0.0
    input_capacitors: int = 0
    input_capacitance: float = 0.0
    source_resistance: float = 0.0
    coupling: float = 0.0
    """Mutual over self inductance, for every pair of phases. Negative for inverse coupling."""
    switching_time: float = 0.0
    """Rise plus fall time of the main switch."""
    switch_capacitance: float = 0.0
    gains: Gains = Gains()
    current_sensors: Sensors = Sensors()
    voltage_sensors: Sensors = Sensors()
    designed: "Circuit | None" = None
    """The circuit that the controller was trimmed for, if tolerances or the mission have moved this one from it."""

    @cached_property
    def nominal_phase(self) -> PhaseValues:
        """The mean of the phases."""
        return PhaseValues(*(sum(column) / len(column) for column in zip(*self.phases, strict=True)))

    @cached_property
    def current_scale(self) -> float:
        """A scale for currents that does not vanish at no load."""
        return self.output_voltage / (self.nominal_phase.inductance * self.switching_frequency)

    @property
    def rectifier(self) -> str:
        """The part name of the rectifier."""
        return self.topology.synchronous_rectifier if self.synchronous else "diode"
