"""The closed-loop averaged model of an interleaved converter in one configuration."""

import math
from collections.abc import Callable, Hashable, Sequence
from functools import lru_cache
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from converters.averaged.configuration import Phase
from converters.averaged.equations import Equations, Feedback, Structure, Surroundings
from converters.averaged.network import Remains
from converters.base import Array, Dynamics, Guard, LoopGain, Signal
from converters.control.margins import swept
from converters.control.sensors import Reading
from converters.linear import linearise

Vote = tuple[Reading, tuple[Reading, ...]]
"""The sensor that the controller follows, and its rivals."""


class Votes(NamedTuple):
    currents: dict[Phase, Vote]
    voltage: Vote


class Lumps(NamedTuple):
    """Parts that share a state: each lump's first slot and its size, and the lump of each part that is left."""

    slots: tuple[int, ...]
    sizes: tuple[int, ...]
    members: tuple[int, ...]


class AveragedModel:
    """The state is the phase currents, the capacitor voltages, the input bus and the integrator, where each exists.

    Identical parts that start alike stay alike. If `lumped`, the first of them has one state and all the others share
    a second, which keeps every pole, those of their differences included, at a size that does not grow with N.
    """

    def __init__(self, remains: Remains, lumped: bool = False, votes: Votes | None = None) -> None:
        circuit, configuration = remains.circuit, remains.configuration
        self.remains, self.lumped, self.circuit = remains, lumped, circuit
        self.votes = votes or self.votes_near(
            dict.fromkeys(remains.values, remains.trim_current), circuit.output_voltage
        )
        self.branches, self.banks = _lumps(configuration.phases, lumped), _lumps(configuration.capacitors, lumped)
        self.phases: list[Any] = [configuration.phases[slot] for slot in self.branches.slots]
        self.n = n = len(self.phases)
        self.distinct_phases = [self.phases.index(phase) for phase in remains.values]
        self.views = tuple([(row, n) for row in self.distinct_phases])
        self.contested = bool(self.votes.voltage[1]) or any(rivals for _, rivals in self.votes.currents.values())

        states: list[Any] = [configuration.capacitors[slot] for slot in self.banks.slots]
        banks = [(size, remains.capacitance[state]) for size, state in zip(self.banks.sizes, states, strict=True)]
        if not (has_esr := bool(circuit.capacitor_esr)):  # they are then one node
            banks = [(1, sum([size * each for size, each in banks]))]
        has_bus = bool(circuit.source_resistance and remains.input_capacitance)
        has_integrator = bool(remains.gains.integral)
        self.structure = Structure(
            circuit.topology, circuit.synchronous, n, len(banks), has_esr, has_bus, has_integrator
        )
        self.states, self.signals = _names(self.branches.slots, self.banks.slots * has_esr, has_bus, has_integrator)
        self.trim = [
            *[remains.trim_current] * n,
            *[circuit.output_voltage] * len(banks),
            *[circuit.input_voltage] * has_bus,
            *[0.0] * has_integrator,
        ]
        """The state that the controller aims for."""
        self.numbers = self._numbers(banks)
        """Its row in the table of `Equations`."""

    def _numbers(self, banks: Sequence[tuple[int, float]]) -> Array:
        circuit, remains, configuration = self.circuit, self.remains, self.remains.configuration
        source = circuit.input_voltage, circuit.source_resistance, remains.input_capacitance
        trim = remains.trim_duty, remains.trim_current, circuit.output_voltage
        unseen = configuration.believed - len(self.branches.members)
        numbers = [
            *Surroundings(*source, circuit.load_current, configuration.load, circuit.coupling, circuit.capacitor_esr),
            *Feedback(*remains.gains, *trim, unseen, *self.votes.voltage[0]),
        ]
        for size, phase in zip(self.branches.sizes, self.phases, strict=True):
            numbers += (size, *remains.values[phase], *self.votes.currents[phase][0])
        for bank in banks:
            numbers += bank
        return np.array(numbers)

    def votes_near(self, currents: dict[Phase, float], voltage: float) -> Votes:
        """Which sensors the controller follows near these true values."""
        circuit, remains = self.circuit, self.remains
        return Votes(
            {
                phase: circuit.current_sensors.fuse(phase.sensors, i, remains.trim_current)
                for phase, i in currents.items()
            },
            circuit.voltage_sensors.fuse(remains.configuration.voltage_sensors, voltage, circuit.output_voltage),
        )

    def revoted(self, outputs: Array) -> "AveragedModel":
        currents = {self.phases[row]: float(outputs[row]) for row in self.distinct_phases}
        return AveragedModel(self.remains, self.lumped, self.votes_near(currents, float(outputs[self.n])))

    def whole_state(self, x: Array) -> Array:
        """From this model's states to those of the model that is not lumped."""
        n, banks = self.n, self.structure.banks
        voltages = x[n:].take(self.banks.members, axis=0) if self.structure.has_esr else x[n : n + 1]
        return np.concatenate([x.take(self.branches.members, axis=0), voltages, x[n + banks :]])

    def whole_outputs(self, y: Array) -> Array:
        members, n = self.branches.members, self.n
        return y[..., [*members, n, *(n + 1 + member for member in members), -1]]

    def linearised(self, point: Array, w: Sequence[float] = (0.0, 0.0)) -> Dynamics:
        """The small-signal model about `point`, which need not be an equilibrium."""
        (value,), (jacobian,) = linearise_all(self.structure, self.numbers[None], np.concatenate([point, w])[None])
        return self.dynamics(point, value[len(point) :], jacobian, drift=value[: len(point)])

    def dynamics(
        self,
        point: Array,
        outputs: Array,
        jacobian: Array,
        guards: tuple[Guard, ...] = (),
        ripple: Callable[[], Array] | None = None,
        drift: Array | float = 0.0,
    ) -> Dynamics:
        size = len(point)
        return Dynamics(
            states=self.states,
            point=point,
            A=jacobian[:size, :size],
            B=jacobian[:size, size:],
            signals=self.signals,
            values=outputs,
            C=jacobian[size:, :size],
            D=jacobian[size:, size:],
            views=self.views,
            guards=guards,
            fastest_pole=math.pi * self.circuit.switching_frequency,
            drift=drift,
            inductance=self.remains.inductance if self.circuit.coupling and not self.lumped else None,
            ripple=ripple,
        )

    def loop_gain(self, point: Array) -> LoopGain:
        """Of the voltage loop with the current loops closed, up to half the switching frequency."""
        size = len(point)
        (jacobian,) = linearise_all(self.structure, self.numbers[None], np.append(point, [0, 0, 0])[None])[1]
        output = jacobian[size + self.n]

        def response(frequencies: Array) -> NDArray[np.complex128]:
            pencil = 1j * math.tau * frequencies[:, None, None] * np.eye(size) - jacobian[:size, :size]
            sensed = np.linalg.solve(pencil, jacobian[:size, -1]) @ output[:size] + output[-1]
            closed = self.votes.voltage[0].gain * sensed
            return closed / (1 - closed)

        return swept(response, self.circuit.switching_frequency / 2)

    def guards(self, outputs: Array, current_ripple: Array | None) -> tuple[Guard, ...]:
        """The ranges in which the linearisation holds. `current_ripple`, of each live phase, is given for diodes."""
        guards = []
        for row in self.distinct_phases:
            if self.remains.values[self.phases[row]].controlled:
                guards.append(Guard("duty_saturation", self.n + 1 + row, 0.0, 1.0, "the modulator saturates", True))
                if current_ripple is not None:
                    edge = float(current_ripple[self.branches.members.index(row)]) / 2
                    guards.append(Guard("discontinuous_conduction", row, edge, math.inf, "conduction is discontinuous"))
        for row in (*self.distinct_phases, self.n) if self.contested else ():
            chosen, rivals = self.votes.voltage if row == self.n else self.votes.currents[self.phases[row]]
            for rival in rivals:
                if rival.gain != chosen.gain:
                    edge = (rival.offset - chosen.offset) / (chosen.gain - rival.gain)
                    low, high = (-math.inf, edge) if outputs[row] < edge else (edge, math.inf)
                    guards.append(Guard("voter_switches", row, low, high, "the median passes to another sensor"))
        return tuple(guards)


def linearise_all(structure: Structure, table: Array, z: Array) -> tuple[Array, Array]:
    """The rates with the outputs, and their Jacobian, for each model of a table at its row of (states, inputs)."""
    equations, size = Equations(structure, table), structure.states
    return linearise(lambda z: np.concatenate(equations.evaluate(z[:size], z[size:])), z)


@lru_cache(maxsize=1024)
def _lumps(parts: tuple[Hashable, ...], lumped: bool) -> Lumps:
    slots, members, lumps = list[int](), list[int](), dict[Hashable, int]()
    for slot, part in enumerate(parts):
        if part is not None:
            key = (part, parts.index(part) == slot) if lumped else slot
            members.append(lumps.setdefault(key, len(slots)))
            if members[-1] == len(slots):
                slots.append(slot)
    return Lumps(tuple(slots), tuple(map(members.count, range(len(slots)))), tuple(members))


@lru_cache(maxsize=1024)
def _names(
    phases: tuple[int, ...], capacitors: tuple[int, ...], has_bus: bool, has_integrator: bool
) -> tuple[tuple[str, ...], tuple[Signal, ...]]:
    states = (
        *(f"i{slot + 1}" for slot in phases),
        *([f"v_C{slot + 1}" for slot in capacitors] or ["v_C"]),
        *["v_bus"] * has_bus,
        *["integrator"] * has_integrator,
    )
    return states, (
        *(Signal(f"phase {slot + 1} current", "phase_current", "A") for slot in phases),
        Signal("output voltage", "output_voltage", "V"),
        *(Signal(f"phase {slot + 1} duty ratio", "duty", "") for slot in phases),
        Signal("input bus voltage", "bus_voltage", "V"),
    )
