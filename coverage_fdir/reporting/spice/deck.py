"""A netlist as it is being written: the run that it is of, its power stage, and its inputs."""

import math

from converters.control.sensors import TRUE
from converters.switched.circuit.elements import Diode, Probe
from converters.switched.circuit.network import resistances
from converters.switched.closed_loop.plan import lag_name
from converters.switched.solver.kernel import TICKS
from coverage_fdir.reporting.spice.blocks import WINDOW, Blocks
from coverage_fdir.reporting.spice.syntax import EDGE, SpiceNames, number, quoted, scaled, staged, steps
from coverage_fdir.reporting.spice.wiring import Wiring
from coverage_fdir.simulation.reference_run import ReferenceRun

_DIODE_PACE = 0.01
_BROWN_OUT = 0.5
"""Below this share of the set voltage, a load of constant power draws no more current."""


class DeckWriter(Blocks):
    def __init__(self, run: ReferenceRun) -> None:
        super().__init__(run.converter.period)
        self.run, self.hardware, scenario = run, run.converter.hardware, run.scenario
        self.predicted = run.fault_run
        """The switched model's own run, beside which each measurement stands."""
        self.start = run.start
        self.configurations = (scenario.before, scenario.during, scenario.after or scenario.during)
        self.plans = [run.converter.planner.plan(each, 0.0) for each in self.configurations]
        self.stage, self.controller = self.hardware.stage, self.hardware.controller
        self.wiring = Wiring([plan.stage.elements for plan in self.plans], self.stage.couplings, self.start.stored)
        self.words = SpiceNames()
        """For detectors, fuses and measured signals."""
        self.strikes = run.instant.strike / TICKS * self.period
        self.heading("The stages of the run, and the inputs")
        for node, time in (("struck", self.strikes), ("handled", self.strikes + scenario.delay)):
            self.source(node, steps([0.0, time - EDGE * self.period], [-1.0, 1.0], EDGE * self.period))
        self.inputs = [self._input(column) for column in range(len(self.hardware.ports))]
        self.wiring.values |= {self.stage.source: self.inputs[0], self.stage.load: self._load()}
        if any(each.factor < 1 for each in self.stage.couplings):
            self._watch_diodes()

    def stored(self, block: str, name: str) -> float:
        """A state of the controller at the start."""
        return self.start.control.get((block, name), 0.0)

    def sensed_voltage(self, probe: Probe) -> str:
        return staged(scaled(self.wiring.probe(probe), *plan.voltage_reading) for plan in self.plans)

    def sensed_current(self, probe: Probe, leg: int) -> str:
        true = self.wiring.probe(probe)
        return staged(scaled(true, *dict(plan.current_readings).get(leg, TRUE)) for plan in self.plans)

    def _watch_diodes(self) -> None:
        """Leakage is too small a part of a winding's flux for ngspice to slow down as its current runs out."""
        self.heading("These make ngspice close in on each diode's turn-off")
        for count, diode in enumerate(each for each in self.stage.elements if isinstance(each, Diode)):
            size = resistances(diode)[0] * self.hardware.some_current / _DIODE_PACE
            excess = scaled(self.wiring.probe(Probe("V", diode.a, diode.b)), -1 / size, diode.drop / size)
            self.comparator(f"blocks{count + 1}", f"min({excess}, 1e-3)")

    def _input(self, column: int) -> str:
        port, node = self.hardware.ports[column], f"input{column + 1}"
        values = (port.nominal + self.run.instant.inputs[: self.run.periods, column]).tolist()
        # A step is over before a digital loop samples.
        times = [(count - 2 * WINDOW) * self.period for count in range(len(values))]
        self.lines.append(f"* {quoted(self.run.regime.inputs[column].name)}")
        value = self.source(node, steps(times, values, EDGE * self.period))
        if not port.bandwidth:
            return value
        return self.lag(f"{node}lag", value, 1 / (math.tau * port.bandwidth), self.stored(*lag_name(column)))

    def _load(self) -> str:
        """The load as it is, where the model has its tangent."""
        kind, volts = self.hardware.load_kind, abs(self.controller.setpoint)
        if kind == "battery":
            return self.inputs[1]
        load = next(each for each in self.plans[0].stage.elements if each.name == self.stage.load)
        across = self.wiring.probe(Probe("V", load.a, load.b))
        demand = scaled(self.inputs[1], staged(each.load for each in self.configurations))
        return {
            "current": demand,
            "resistance": f"{demand} * {across} / {number(volts)}",
            "power": f"{demand} / max({across}, {number(_BROWN_OUT * volts)})",
        }[kind]
