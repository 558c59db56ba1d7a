"""The averaged equations of an interleaved converter: its controller, its power stage, and the loop round both.

Each phase's two switch-state circuits are weighted by its duty ratio d (state-space averaging):

    L di/dt = a(d) v_bus - b(d) v - r(d) i - (1 - d) v_f
    the output node takes sum of b(d) i - i_load, and the input bus gives sum of a(d) i

They stand once, here. The operating point, (A, B) and the simulation all come from them. The last axis of every
array runs over the models of a stack.
"""

from typing import Any, NamedTuple

import numpy as np

from converters.averaged.topology import AveragedTopology
from converters.base import Array

Number = Any
"""A float in one model, and an array in a stack."""


class Structure(NamedTuple):
    """What the models of one stack share. The states are the branches', the banks', the bus's and the integrator's."""

    topology: AveragedTopology
    synchronous: bool
    branches: int
    banks: int
    has_esr: bool
    has_bus: bool
    has_integrator: bool

    @property
    def states(self) -> int:
        return self.branches + self.banks + self.has_bus + self.has_integrator


class Surroundings(NamedTuple):
    input_voltage: Number
    source_resistance: Number
    input_capacitance: Number
    load_current: Number
    load_share: Number
    coupling: Number
    capacitor_esr: Number


class Feedback(NamedTuple):
    """The `Gains`, the trim, and what the voltage sensors read. `unseen` phases are dead and believed alive."""

    own_current: Number
    other_current: Number
    voltage: Number
    integral: Number
    trim_duty: Number
    trim_current: Number
    setpoint: Number
    unseen: Number
    sensor_gain: Number
    sensor_offset: Number


class PhaseBranch(NamedTuple):
    """Identical phases that carry the same current. A short holds the duty at `held_duty`, and `controlled` at 0."""

    phases: Number
    inductance: Number
    inductor_resistance: Number
    switch_resistance: Number
    rectifier_resistance: Number
    rectifier_drop: Number
    controlled: Number
    held_duty: Number
    sensor_gain: Number
    sensor_offset: Number


class Equations:
    """A row of `table` holds one model's `Surroundings`, `Feedback`, branches, and each bank's (count, capacitance)."""

    def __init__(self, structure: Structure, table: Array) -> None:
        values, first = table.T.copy(), len(Surroundings._fields)
        second = first + len(Feedback._fields)
        branches, banks = values[second : -2 * structure.banks], values[-2 * structure.banks :]
        self.structure, self.surroundings = structure, Surroundings(*values[:first])
        self.feedback = Feedback(*values[first:second])
        self.branch = PhaseBranch(*branches.reshape(structure.branches, -1, 1, len(table)).swapaxes(0, 1))
        self.counts, self.capacitance = banks.reshape(structure.banks, 2, 1, len(table)).swapaxes(0, 1)
        self.phases, self.capacitors = self.branch.phases.sum(axis=0), self.counts.sum(axis=0)

    def evaluate(self, x: Number, w: Number, saturate: bool = False) -> tuple[Number, Number]:
        """dx/dt and the outputs, for states `x` and input deviations `w` indexed (variable, case, model).

        The outputs are the branches' currents, the output voltage, the duty ratios and the input bus voltage.
        A third input is a test signal on the sensed voltage, for the loop gain.
        """
        structure, around, law = self.structure, self.surroundings, self.feedback
        n, off, swing = structure.branches, structure.topology.off, structure.topology.swing
        i, v_c = x[:n], x[n : n + structure.banks]
        v_in, load = around.input_voltage + w[0], around.load_share * (around.load_current + w[1])
        bias = law.sensor_offset - law.setpoint - (w[2] if len(w) > 2 else 0.0)
        d_fixed, d_per_volt = self._duty(i, bias, x[-1])

        v = v_mean = v_c[0]
        esr = around.capacitor_esr / self.capacitors
        if structure.has_esr:
            # With ESR, v depends on d and d on v. The loop is linear, so solve it.
            v_mean = (self.counts * v_c).sum(axis=0) / self.capacitors
            fed = self._total((off.output + swing.output * d_fixed) * i) - load
            v = (v_mean + esr * fed) / (1 - esr * swing.output * self._total(d_per_volt * i))
        d = d_fixed + d_per_volt * v
        if saturate:
            d = np.clip(d, 0, 1)
        a, b = off.source + swing.source * d, off.output + swing.output * d
        surplus, drawn = self._total(b * i) - load, self._total(a * i)
        if saturate:
            v = v_mean + esr * surplus
        v_bus = x[n + len(v_c)] if structure.has_bus else v_in - around.source_resistance * drawn

        di = self._slopes(a * v_bus - b * v - self._drops(i, d, esr))
        if saturate and not structure.synchronous:
            di = np.where((i <= 0) & (di < 0) & (self.branch.controlled > 0), 0.0, di)
        # Written as differences from the mean so that identical capacitors stay identical to the last bit.
        sharing = (v_mean - v_c) / around.capacitor_esr if structure.has_esr else 0.0
        rates = [di, (surplus / self.capacitors + sharing) / self.capacitance]
        if structure.has_bus:
            rates.append([((v_in - v_bus) / around.source_resistance - drawn) / around.input_capacitance])
        if structure.has_integrator:
            rates.append([law.sensor_gain * v + bias])
        return np.concatenate(rates), np.concatenate([i, [v], d, [v_bus]])

    def _duty(self, i: Number, bias: Number, integrator: Number) -> tuple[Number, Number]:
        """The controller, as d = first + second v. A phase that died unseen still counts, and its sensor reads zero."""
        law, branch = self.feedback, self.branch
        error = branch.sensor_gain * i + (branch.sensor_offset - law.trim_current)
        total = self._total(error) - law.unseen * law.trim_current
        common = law.trim_duty + law.voltage * bias + law.other_current * total
        if self.structure.has_integrator:
            common = common + law.integral * integrator
        fixed = branch.controlled * (common + (law.own_current - law.other_current) * error) + branch.held_duty
        return fixed, branch.controlled * (law.voltage * law.sensor_gain)

    def _drops(self, i: Number, d: Number, esr: Number) -> Number:
        branch, pulsed = self.branch, self.structure.topology.swing.output
        r = branch.inductor_resistance + branch.rectifier_resistance
        r = r + d * (branch.switch_resistance - branch.rectifier_resistance)
        if self.structure.has_esr and pulsed:
            # A pulsed output current dissipates in the ESR. Exact for one phase; interleaving shrinks it.
            r = r + d * (1 - d) * (pulsed**2 * esr / self.phases)
        return r * i + (1 - d) * branch.rectifier_drop

    def _slopes(self, volts: Number) -> Number:
        """di/dt, with a mutual inductance of k sqrt(L_j L_m) between every two phases (by Sherman and Morrison)."""
        k, L = self.surroundings.coupling, self.branch.inductance
        if k.any():
            volts = volts - k * np.sqrt(L) * self._total(volts / np.sqrt(L)) / (1 - k + k * self.phases)
        return volts * (1 / (L * (1 - k)))

    def _total(self, each: Number) -> Number:
        """The sum over all the phases."""
        return (self.branch.phases * each).sum(axis=0)
