"""A power stage and its regulator, joined as one piecewise-linear system."""

import math
from collections.abc import Mapping
from typing import NamedTuple

import numpy as np

from converters.base import Array
from converters.control.equations import Flags, Name
from converters.switched.closed_loop.plan import Plan
from converters.switched.closed_loop.power import PowerCircuit, PowerMode, power_circuit
from converters.switched.closed_loop.regulator import regulator_of
from converters.switched.settings import DEFAULT_SETTINGS, CircuitSettings
from converters.switched.signals import Source
from converters.switched.solver.stepper import Stepper, SwitchMode

_ANY = (-math.inf, math.inf)


class State(NamedTuple):
    """A state by name, which another circuit can take up: that is how it passes a fault."""

    stored: Mapping[str, float]
    control: Mapping[Name, float]
    flags: Flags


class ClosedLoop:
    """Its states are the circuit's and then the regulator's, and its outputs are `watched`."""

    def __init__(
        self,
        plan: Plan,
        watched: tuple[Source, ...],
        settings: CircuitSettings = DEFAULT_SETTINGS,
        power: PowerCircuit | None = None,
    ) -> None:
        self.plan, self.watched, self.settings = plan, watched, settings
        self.power = power = power or power_circuit(plan)
        self._regulator = regulator = regulator_of(plan, watched)
        self.network, stored = power.network, len(power.network.states)
        self.control_states = {name: place for place, name in enumerate(regulator.sizes, stored)}
        own = [plan.some_voltage if is_voltage else plan.some_current for is_voltage in power.is_voltage]
        self.sizes = np.array([*own, *regulator.sizes.values()])
        ends = [regulator.ranges.get(name, _ANY) for name in regulator.sizes]
        self.ranges = np.array([_ANY] * stored + ends).reshape(-1, 2)
        units = np.eye(len(self.sizes) + len(plan.feeds) + 2)
        self._control_rows = units[stored:]
        self.circuit_rows = np.concatenate((units[:stored], regulator.fed.dot(units[stored:]), units[-1:]))
        """The circuit's (states, inputs, 1), from the whole system's."""
        guards, period = len(power.diodes) + regulator.most_guards, 1 / plan.stage.frequency
        self.stepper = Stepper(self._mode, self.control_states, regulator.clocks, guards, period, plan.controller.frame)

    def pack(self, state: State) -> tuple[Array, Flags]:
        control = [state.control.get(name, 0.0) for name in self.control_states]
        return np.concatenate([self.network.state(state.stored), control]), state.flags

    def unpack(self, z: Array, flags: Flags) -> State:
        stored = self.network.stored(self.power_mode(flags).closed, self.circuit_rows @ z)
        return State(stored, {name: z.item(place) for name, place in self.control_states.items()}, flags)

    def power_mode(self, flags: Flags) -> PowerMode:
        return self.power.mode(flags, self._regulator.probes)

    def _mode(self, flags: Flags) -> SwitchMode:
        power, control = self.power_mode(flags), self._regulator.mode(flags.difference(self.power.diodes))
        stored, own = len(self.network.states), len(self.control_states)
        probes, guards = stored + len(power.jumps), own + len(self.watched)
        circuit = power.rows.dot(self.circuit_rows)
        signals = np.concatenate((circuit[probes:], self._control_rows))
        rows = control.rows.dot(signals)
        return SwitchMode(
            np.concatenate((circuit[:stored], rows[:own])),
            rows[own:guards],
            # Diodes come first, so that nothing else acts on a state of them that cannot be.
            np.concatenate((circuit[stored:probes], rows[guards:])),
            tuple(map(max, power.levels, control.levels)),
            control.on_clocks + power.jumps + control.on_guards,
            signals,
        )
