"""The circuit that is left in one configuration: its element values after the faults, and the controller's trim."""

from collections.abc import Mapping
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from converters.averaged.circuit import Circuit
from converters.averaged.configuration import Configuration, Phase
from converters.base import Array, NoOperatingPointError
from converters.control.controller import Gains
from converters.control.sensors import GOOD


class LivePhase(NamedTuple):
    inductance: float
    inductor_resistance: float
    switch_resistance: float
    rectifier_resistance: float
    rectifier_drop: float
    controlled: float
    """1 where the duty follows the controller, 0 where a short holds it at `held_duty`."""
    held_duty: float


class Remains(NamedTuple):
    circuit: Circuit
    configuration: Configuration
    gains: Gains
    values: dict[Phase, LivePhase]
    """For each kind of phase that is left."""
    capacitance: dict[str, float]
    """Of one output capacitor, in each state that one is in."""
    input_capacitance: float
    trim_duty: float
    trim_current: float

    @property
    def phases(self) -> list[LivePhase]:
        return [self.values[phase] for phase in self.configuration.phases if phase]

    @property
    def capacitors(self) -> list[float]:
        return [self.capacitance[state] for state in self.configuration.capacitors if state]

    @property
    def inductance(self) -> Array:
        """The matrix of self and mutual inductances."""
        L = np.array([phase.inductance for phase in self.phases])
        return self.circuit.coupling * np.sqrt(np.outer(L, L)) + np.diag(L * (1 - self.circuit.coupling))


def remains(circuit: Circuit, configuration: Configuration, drifts: Mapping[str, float]) -> Remains:
    """Raises `NoOperatingPointError` if too little is left to call a converter."""
    gains = configuration.gains or circuit.gains
    if not any(configuration.phases):
        raise NoOperatingPointError("no phase is left")
    if not any(configuration.capacitors):
        raise NoOperatingPointError("no capacitor is left")
    if not configuration.voltage_sensors and (gains.voltage or gains.integral):
        raise NoOperatingPointError("no voltage sensor is left")
    for side, bank in (("output", configuration.capacitors), ("input", configuration.input_capacitors)):
        if "short" in bank:
            raise NoOperatingPointError(f"a capacitor shorts the {side}")

    def drift(part: str, state: str) -> float:
        return 1.0 if state == GOOD else drifts[part]

    return Remains(
        circuit,
        configuration,
        gains,
        {phase: _live_phase(circuit, phase, drifts) for phase in dict.fromkeys(configuration.phases) if phase},
        {state: circuit.capacitance * drift("capacitor", state) for state in set(configuration.capacitors) if state},
        circuit.input_capacitance * sum(drift("input_capacitor", s) for s in configuration.input_capacitors if s),
        *trim(circuit, configuration.believed, configuration.load),
    )


def _live_phase(circuit: Circuit, phase: Phase, drifts: Mapping[str, float]) -> LivePhase:
    if not phase.faults:
        return LivePhase(*circuit.phases[phase.build], 1.0, 0.0)
    switch, rectifier = circuit.topology.main_switch, circuit.rectifier
    owners = ("inductor", "", switch, rectifier, rectifier)  # the part whose drift moves each value
    values = (
        value * drifts[owner] if (owner, "drift") in phase.faults else value
        for value, owner in zip(circuit.phases[phase.build], owners, strict=True)
    )
    L, r_L, r_on, r_off, v_f = values
    stuck_on, stuck_off = (switch, "short") in phase.faults, (rectifier, "short") in phase.faults
    if stuck_on and stuck_off:
        raise NoOperatingPointError("both switches of a phase are shorted")
    return LivePhase(
        L, r_L, r_on, r_off, 0.0 if stuck_off else v_f, float(not (stuck_on or stuck_off)), float(stuck_on)
    )


@lru_cache(maxsize=1024)
def trim(circuit: Circuit, phases: int, load_share: float = 1.0) -> tuple[float, float]:
    """The duty D0 and phase current I0 with which `phases` nominal phases give the nominal output."""
    circuit = circuit.designed or circuit
    off, swing, values = circuit.topology.off, circuit.topology.swing, circuit.nominal_phase
    esr = circuit.capacitor_esr / circuit.capacitors

    def balance(d: complex) -> tuple[complex, complex]:
        a, b = off.source + d * swing.source, off.output + d * swing.output
        i = load_share * circuit.load_current / (phases * b)
        r = values.inductor_resistance + d * values.switch_resistance + (1 - d) * values.rectifier_resistance
        r += swing.output**2 * d * (1 - d) * esr / phases + a * a * phases * circuit.source_resistance
        return a * circuit.input_voltage - b * circuit.output_voltage - r * i - (1 - d) * values.rectifier_drop, i

    # Newton from the lossless duty climbs to the lower root, which is the one that a boost runs at.
    duty = circuit.topology.ideal_duty(circuit.input_voltage, circuit.output_voltage)
    for _ in range(50):
        volts, current = balance(duty + 1e-30j)
        if volts.imag <= 0:
            break
        step = 1e-30 * volts.real / volts.imag
        if abs(step) < 1e-14:
            return duty, current.real
        duty -= step
    raise NoOperatingPointError("the losses are too high for the output voltage to be reached")
