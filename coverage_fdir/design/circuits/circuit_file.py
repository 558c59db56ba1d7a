"""What the design files of all circuits share: from a power stage and the other tables to a switched `Plant`."""

from collections.abc import Iterable, Mapping
from dataclasses import replace
from functools import cached_property
from typing import TYPE_CHECKING, Annotated, Any, Literal, NamedTuple, Self

from pydantic import Field

from converters.averaged.circuit import Circuit
from converters.base import NoOperatingPointError
from converters.control.controller import Law
from converters.control.sensors import Sensors
from converters.parts import QUANTITIES, Part
from converters.switched.circuit.elements import Capacitor, CircuitError, Inductor, Probe
from converters.switched.circuit.stage import Stage
from converters.switched.signals import CircuitSignal
from coverage_fdir.design.circuits.names import Names, names_of
from coverage_fdir.design.fields import DesignTable, Hertz, Seconds, quantity, whole
from coverage_fdir.design.model import Assumption, Input, Plant, Ranges, Shape
from coverage_fdir.design.tables.control import Control
from coverage_fdir.design.tables.parts import (
    Known,
    PartTable,
    fdir_defaults,
    read_parts,
    sensors,
    stated_sizes,
    with_size_ranges,
)
from coverage_fdir.design.tables.protection import DetectorTable, Protection
from coverage_fdir.design.tables.ranges import read_inputs, read_requirements
from coverage_fdir.design.tables.schema import DesignFile
from coverage_fdir.design.tables.sizes import StatedSize, faults_with, least, single_size_assumptions, size_in
from coverage_fdir.errors import BadKeyError, Notice, at, suggest

if TYPE_CHECKING:
    from converters.switched.failures.hardware import Hardware, LoadKind
    from coverage_fdir.design.circuits.tuning import Tuned

MAX_ELEMENTS, MAX_STORES, MAX_LEGS = 400, 60, 16
LOADS: dict[str, tuple["LoadKind", str]] = {
    "load_current": ("current", "A"),
    "load_resistance": ("resistance", "Ohm"),
    "load_power": ("power", "W"),
    "battery_voltage": ("battery", "V"),
}
SETPOINT = "current_setpoint"


class CircuitTable(DesignTable):
    """The keys of `[converter]` that every circuit has."""

    topology: str
    output_voltage: Annotated[float, quantity("V")]
    switching_frequency: Hertz
    short_resistance: Annotated[Any, size_in("Ohm")] = 5e-3
    interlock: bool = False
    battery_resistance: Annotated[float, quantity("Ohm", positive=True)] | None = None
    switching_time: Seconds = 0.0
    switch_capacitance: Annotated[float, quantity("F", low=0)] = 0.0
    current_sensors: Annotated[int, whole(1, 3)] = 1
    voltage_sensors: Annotated[int, whole(1, 3)] = 1
    voting: Literal["median", "average"] = "median"


class Drawn(NamedTuple):
    """A power stage, with what its design file adds to it."""

    stage: Stage
    parts: Mapping[str, tuple[str, ...]] = {}
    """The references of the parts that have a name already."""
    isolable: frozenset[str] = frozenset()
    notices: tuple[Notice, ...] = ()
    assumptions: tuple[Assumption, ...] = ()


class CircuitFile(DesignFile):
    """A subclass gives `converter` its own keys, and says in `draw` which stage they describe."""

    converter: CircuitTable
    control: Control = Field(default_factory=Control)
    inputs: dict[str, Any]
    requirements: dict[str, Any] = Field(default_factory=dict)
    parts: dict[str, PartTable] = Field(default_factory=dict)
    fdir: dict[str, Any] = Field(default_factory=dict)
    detectors: dict[str, DetectorTable] = Field(default_factory=dict)
    protection: Protection = Field(default_factory=Protection)

    def draw(self) -> Drawn:
        raise NotImplementedError

    def averaged_circuit(self, inputs: tuple[Input, ...]) -> Circuit | None:
        """The circuit as state-space averaging sees it, if it can. State feedback is derived and trimmed on that."""
        return None

    @cached_property
    def law(self) -> Law:
        with at("control"):
            return self.control.law("open-loop")

    @property
    def load_name(self) -> str:
        if len(given := [name for name in LOADS if name in self.inputs]) > 1:
            raise BadKeyError(f"{given[0]} already gives the load. Give one kind.", "inputs", given[1])
        return given[0] if given else "load_current"

    def read_inputs(self, operating: Mapping[str, float]) -> tuple[tuple[Input, ...], Shape]:
        volts, load = abs(self.converter.output_voltage), self.load_name
        if not volts:
            raise BadKeyError("it must not be zero. Give the voltage that is regulated.", "converter", "output_voltage")
        for name in self.inputs.keys() - {"shape", "input_voltage", *LOADS, SETPOINT}:
            raise BadKeyError(
                f"unknown input. {suggest(name, ['input_voltage', *LOADS, SETPOINT, 'shape'])}", "inputs", name
            )
        units = {"input_voltage": "V", load: LOADS[load][1], **({SETPOINT: "A"} if SETPOINT in self.inputs else {})}
        if load == "load_resistance" and operating.get("load_current"):
            operating = {**operating, load: volts / operating["load_current"]}
        inputs, shape = read_inputs(self.inputs, units, operating, volts)
        if inputs[0].nominal <= 0:
            raise BadKeyError("its nominal value must be above zero. Give one.", "inputs", "input_voltage")
        if SETPOINT in units and load not in ("battery_voltage", "load_resistance"):
            remedy = "Give battery_voltage or load_resistance as the load."
            raise BadKeyError(f"this load sets its own current. {remedy}", "inputs", SETPOINT)
        if (load == "battery_voltage") != (self.converter.battery_resistance is not None):
            raise BadKeyError(
                "it goes with inputs.battery_voltage. Give both or neither.", "converter", "battery_resistance"
            )
        return inputs, shape

    def sensors(self, current: float) -> tuple[Sensors, Sensors]:
        """Of a phase current that is normally `current`, and of the output voltage."""
        table, median = self.converter, self.converter.voting == "median"
        return (
            sensors(self.parts, "current_sensor", table.current_sensors, median, current, "A"),
            sensors(self.parts, "voltage_sensor", table.voltage_sensors, median, table.output_voltage, "V"),
        )

    def sizes(self, parts: Iterable[Part], current: float) -> list[StatedSize]:
        """The size of each effect of each part that is under `[parts]`. A phase's current is normally `current`."""
        table, sizes = self.converter, []
        for part in parts:
            if part.name in self.parts:
                reading = (current, "A") if part.kind == "current_sensor" else (table.output_voltage, "V")
                sizes += stated_sizes(part, self.parts[part.name], table.short_resistance, *reading)
        return sizes

    def plant(self, nominal: Self, operating: Mapping[str, float]) -> Plant:
        from converters.switched.converter import Switched
        from coverage_fdir.design.circuits.catalogue import catalogue, protection

        inputs, shape = self.read_inputs(operating)
        hardware, drawn = self._hardware(inputs)
        names = names_of(drawn.stage, drawn.parts, self.parts)
        steady, transient, limited = self._requirements(names)
        channels, fuses = protection(self.detectors, self.protection, names, hardware)
        if (channels or fuses) and not transient:
            remedy = "Add limits for the way to the new steady state."
            raise BadKeyError(f"detectors and fuses are judged by them. {remedy}", "requirements", "transient")
        controller, trim, derived, notices = nominal._tuned
        if nominal is not self:
            own, stated = hardware.controller, nominal._hardware(nominal.read_inputs({})[0])[0].controller
            moved = {key: value for key, value in vars(own).items() if value != getattr(stated, key)}
            controller = replace(controller, **moved, gains=self.control.over(controller.gains))
        hardware = replace(hardware, controller=controller, trim=trim, limited=limited, channels=channels, fuses=fuses)
        hardware = replace(hardware, designed=nominal._drawn.stage)
        phase_current = hardware.full_load / len(hardware.phases)
        current_sensors, voltage_sensors = self.sensors(phase_current)
        hardware = replace(hardware, current_sensors=current_sensors, voltage_sensors=voltage_sensors)
        known = _with_load_unseen(catalogue(hardware, names), drawn.stage.load)
        read = read_parts(self.parts, self.fdir, known, controller.gains, bool(transient))
        sizes = self.sizes(read.parts, phase_current)
        hardware = replace(hardware, parts=tuple(with_size_ranges(part, sizes) for part in read.parts))
        assumptions = [*drawn.assumptions, *single_size_assumptions(sizes)]
        assumptions += ideal_source(_across_source(drawn.stage, read.parts))
        if flawless := dict.fromkeys(each.detector.name for each in channels if each.detector.name not in self.parts):
            sentence = f"These never fail: {', '.join(flawless)}. Give each a rate under [parts]."
            assumptions.append(Assumption("flawless detectors", sentence))
        return Plant(
            converter=Switched(hardware),
            rates=read.rates,
            inputs=inputs,
            input_shape=shape,
            requirements=steady,
            transient_requirements=transient,
            derived=derived,
            notices=(*drawn.notices, *notices, *unlimited(steady, ["output_voltage"]), *read.notices),
            assumptions=(*assumptions, *self.isolation_assumed(read.parts)),
        )

    def isolates(self, part: str, kind: str) -> bool:
        """Whether the file describes what cuts off a short of this part."""
        return True

    def isolation_assumed(self, parts: tuple[Part, ...]) -> list[Assumption]:
        unprotected = tuple(part for part in parts if not self.isolates(part.name, part.kind))
        if not fdir_defaults(self.fdir, self.parts).assume_isolation:
            return []
        sentence = (
            "A short is cut off by an ideal switch, which the design does not describe. Give converter.isolation."
        )
        return [Assumption("isolation", sentence, faults_with(unprotected, "short"))]

    def _hardware(self, inputs: tuple[Input, ...], drawn: Drawn | None = None) -> tuple["Hardware", Drawn]:
        """With the controller as the file gives it, and no parts."""
        from converters.switched.failures.hardware import Hardware, Port

        table = self.converter
        with at("converter"):
            drawn = drawn or self._drawn
        if self.control.duty is not None:
            legs = tuple(leg._replace(duty=None) for leg in drawn.stage.legs)
            drawn = drawn._replace(stage=replace(drawn.stage, legs=legs))
        with at("control"):
            controller = self.control.controller(
                self.law,
                table.output_voltage,
                drawn.stage.frequency,
                self.read_inputs({})[0][0].nominal,
                SETPOINT in self.inputs,
            )
            if not controller.ramp and any(leg.offset for leg in drawn.stage.legs):
                raise BadKeyError("it sets the second leg apart from the first. Give one above zero.", "ramp")
        hardware = Hardware(
            stage=drawn.stage,
            controller=controller,
            ports=tuple(Port(each.nominal, each.low, each.high, each.bandwidth) for each in inputs),
            load_kind=LOADS[self.load_name][0],
            battery_resistance=table.battery_resistance or 0.0,
            short_resistance=least(table.short_resistance),
            interlock=table.interlock,
            isolable=drawn.isolable,
            switching_time=table.switching_time,
            switch_capacitance=table.switch_capacitance,
        )
        return hardware, drawn

    @cached_property
    def _drawn(self) -> Drawn:
        try:
            drawn = self.draw()
        except CircuitError as error:
            raise BadKeyError(f"{error}.") from None
        require_size(drawn.stage)
        return drawn

    @cached_property
    def _tuned(self) -> "Tuned":
        """The controller with all that is left to be worked out, its trim, those values by key, and warnings."""
        from coverage_fdir.design.circuits.tuning import tuned

        inputs, _ = self.read_inputs({})
        hardware, circuit = self._hardware(inputs)[0], self.averaged_circuit(inputs)
        with at("control"):
            try:
                return tuned(self.control, hardware, circuit)
            except (NoOperatingPointError, CircuitError) as error:
                remedy = "Check the output voltage, the nominal inputs and the power stage."
                raise BadKeyError(f"it cannot be worked out: {error}. {remedy}") from None

    def _requirements(self, names: Names) -> tuple[Ranges, Ranges, tuple[CircuitSignal, ...]]:
        """The steady limits, the transient limits, and the signals that are watched only for their sake."""
        load_current = CircuitSignal("output current", "output_current", "A", Probe("I", names.stage.load))
        signals: dict[str, tuple[CircuitSignal, ...]] = {"output_current": (load_current,)}
        units = {**QUANTITIES, "output_current": "A"}
        later = self.requirements.get("transient")
        for path, table in (((), self.requirements), (("transient",), later if isinstance(later, dict) else {})):
            for name in (name for name in table if "(" in name):
                with at("requirements", *path, name):
                    signals[name] = names.signals(name)
                    first = signals[name][0]
                    is_transient_max = path and isinstance(table[name], dict) and "min" not in table[name]
                    if first.is_i2t and not is_transient_max:
                        raise BadKeyError("an I2t has only a max, and only under [requirements.transient]. Move it.")
                    units[name] = "A2s" if first.is_i2t else first.unit
        steady, transient = read_requirements(self.requirements, units)
        limited = (signal for name in signals if name in steady or name in transient for signal in signals[name])
        return steady, transient, tuple(limited)


def require_size(stage: Stage) -> None:
    banks = {(frozenset((c.a, c.b)), c.resistance, c.capacitance) for c in stage.elements if isinstance(c, Capacitor)}
    stores = len(banks) + sum(isinstance(each, Inductor) for each in stage.elements)
    sizes = (
        ("elements", len(stage.elements), MAX_ELEMENTS),
        ("inductors and different capacitors", stores, MAX_STORES),
        ("legs", len(stage.legs), MAX_LEGS),
    )
    for what, count, most in sizes:
        if count > most:
            raise BadKeyError(
                f"the circuit has {count} {what}, and the switched model takes {most}. Lump or leave out some."
            )


def _with_load_unseen(known: Mapping[str, Known], load: str) -> dict[str, Known]:
    """The same parts. The load draws what `[inputs]` says, so of its faults only a short, beside it, is modelled."""
    marked = dict(known)
    for name, part in known.items():
        if load in part.references:
            reason = f"{load} is the load, which draws what [inputs] says: widen that, and give parts.{name}.effects"
            marked[name] = part._replace(unseen={**part.unseen, "open": reason, "drift": reason})
    return marked


def ideal_source(capacitors: tuple[Part, ...]) -> list[Assumption]:
    sentence = (
        "The source has no impedance, so it hides the loss of an input capacitor. Give it some, as its leads have."
    )
    return [Assumption("ideal source", sentence, faults_with(capacitors, "open") | faults_with(capacitors, "drift"))]


def _across_source(stage: Stage, parts: tuple[Part, ...]) -> tuple[Part, ...]:
    """The capacitors on a source that has no resistance."""
    source = stage.named[stage.source]
    held = {each.name for each in stage.elements if isinstance(each, Capacitor) and source.a in (each.a, each.b)}
    return () if getattr(source, "resistance", 0.0) else tuple(each for each in parts if held & {*each.references})


def unlimited(limits: Ranges, quantities: Any) -> list[Notice]:
    return [
        Notice("no_limit", f"There is no requirement on {name}, so no fault can fail on it, however far it goes.")
        for name in quantities
        if name not in limits
    ]
