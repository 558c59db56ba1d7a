"""`topology = "netlist"`: the power stage of the user's own netlist or schematic."""

from collections.abc import Iterator
from contextlib import suppress
from dataclasses import replace
from functools import cached_property

from converters.base import NoOperatingPointError
from converters.switched.circuit.elements import Capacitor, CircuitError, Diode, Inductor, Resistor, Switch
from converters.switched.circuit.stage import Leg, Stage
from coverage_fdir.design.circuits.circuit_file import CircuitFile, Drawn, require_size
from coverage_fdir.design.circuits.netlist_table import NetlistTable
from coverage_fdir.design.model import Assumption
from coverage_fdir.errors import BadKeyError, InputError, Notice
from coverage_fdir.readers.stage import ExtractedCircuit, read_circuit
from coverage_fdir.readers.stage.bridges import phase_shifted_legs
from coverage_fdir.readers.stage.names import listed

CAN_FAIL = (Switch, Diode, Inductor, Capacitor, Resistor)


class NetlistFile(CircuitFile):
    converter: NetlistTable

    @cached_property
    def circuit(self) -> ExtractedCircuit:
        """As it is read, before its diodes are fitted."""
        try:
            circuit = read_circuit(self._folder / self.converter.file, self.converter.choices)
        except InputError as error:
            raise BadKeyError(str(error), *getattr(error, "path", ["file"])) from None
        stage = circuit.stage
        require_size(stage)
        for leg in (leg for leg in stage.legs if not leg.inductor):
            remedy = "Name it as the leg's `inductor`. A converter of capacitors alone is not supported."
            raise BadKeyError(f"no inductor was found for {leg.on[0]}. {remedy}", "legs")
        if shifted := phase_shifted_legs(stage):
            raise BadKeyError(_why_no_phase_shift(*shifted), "file")
        return circuit

    def draw(self) -> Drawn:
        notices = [*self.circuit.notices, *self._idle_values()]
        stage = self._fitted(notices) if self.circuit.junctions else self.circuit.stage
        named = {each.casefold() for name, part in self.parts.items() for each in part.references or (name,)}
        assumptions = []
        if sound := [name for name in power_parts(self.circuit) if name.casefold() not in named]:
            sentence = f"These never fail, as they are not under [parts]: {listed(sound)}."
            assumptions.append(Assumption("unlisted parts", sentence))
        return Drawn(stage, notices=tuple(notices), assumptions=tuple(assumptions))

    def _fitted(self, notices: list[Notice]) -> Stage:
        from coverage_fdir.design.circuits.diode_fit import fitted

        hardware, _ = self._hardware(self.read_inputs({})[0], Drawn(self.circuit.stage))
        try:
            return fitted(self.circuit, hardware)
        except (NoOperatingPointError, CircuitError) as error:
            notices.append(Notice("diodes_not_fitted", f"The exponential diodes are fitted at 1 A, as {error}."))
            return self.circuit.stage

    def _idle_values(self) -> Iterator[Notice]:
        """One that sets only the load, say, would give a sweep of equal rows."""
        choices, stage = self.converter.choices, self.circuit.stage

        def essence(other: Stage) -> object:
            inner = [each for each in other.elements if each.name not in (stage.source, stage.load)]
            resistance = getattr(other.named.get(stage.source), "resistance", 0.0)
            return inner, resistance, other.legs, other.frequency, other.couplings

        idle = [
            f"values.{name}" for name in choices.values if self.circuit.parts.get(name) in (stage.source, stage.load)
        ]
        for name, value in choices.parameters.items():
            moved = replace(choices, parameters={**choices.parameters, name: 0.9 * value})
            with suppress(InputError):
                if value and essence(read_circuit(self._folder / self.converter.file, moved).stage) == essence(stage):
                    idle.append(f"parameters.{name}")
        for key in idle:
            yield Notice("idle_value", f"converter.{key} has no effect. [inputs] sets the source and the load.")


def _why_no_phase_shift(first: Leg, second: Leg) -> str:
    shift = (second.shift - first.shift) % 1
    return (
        f"this is a phase-shifted bridge, which is not supported: {second.on[0]} follows {first.on[0]} by "
        f"{shift:.3g} of a period. The model's controller moves the duty ratio and never the shift, so it would run "
        "another converter. A full bridge under PWM puts the same voltage on its transformer, though its switches "
        "share the current differently. To analyse that, name both legs in converter.legs with "
        f"duty = {min(shift, 1 - shift):.3g}, and give the second shift = 0.5."
    )


def power_parts(circuit: ExtractedCircuit) -> list[str]:
    """The parts of the power path that can be given failure modes."""
    stage = circuit.stage
    return [name for name in circuit.parts.names if isinstance(stage.named.get(name), CAN_FAIL) and name != stage.load]
