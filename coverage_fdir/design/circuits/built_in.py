"""The design file of a built-in topology, and the choice between its averaged and its switched model."""

from collections.abc import Mapping
from dataclasses import replace
from functools import cache, cached_property
from typing import Annotated, Any, Literal, Self

from pydantic import Field, PlainValidator, create_model

from converters.averaged.circuit import Circuit, PhaseValues
from converters.averaged.interleaved import Interleaved
from converters.control.controller import Law
from converters.library import TOPOLOGIES
from converters.library.drawing import Bank, Topology, Values, draw
from converters.parts import QUANTITIES
from coverage_fdir.design.circuits.averaged import averaged_plant
from coverage_fdir.design.circuits.circuit_file import SETPOINT, CircuitFile, CircuitTable, Drawn
from coverage_fdir.design.document import validated
from coverage_fdir.design.fields import DesignTable, Farads, Number, Ohms, Volts, quantity, reader, whole
from coverage_fdir.design.model import Assumption, Input, Plant
from coverage_fdir.design.tables.parts import fdir_defaults
from coverage_fdir.design.tables.sizes import faults_with, is_range, single_size_assumptions
from coverage_fdir.errors import BadKeyError, at

MAX_PHASES = 64
PER_PHASE = ("inductance", "inductor_resistance", "switch_resistance", "rectifier_resistance", "diode_drop")
"""The keys of every topology that may differ between phases, in the order of `PhaseValues`."""

_SWITCHED_ONLY = ("banks", "body_diode", "source_inductance", "input_capacitor_esr", "fuse_resistance", "output_clamp")
_HARD_SHORTS = (
    "A short is a hard one, and no other size is tried. "
    "Give a range, { min = ..., max = ... }, as converter.short_resistance."
)
_SAME_IN_CIRCUIT = (
    "output_voltage",
    "switching_frequency",
    "input_capacitors",
    "input_capacitance",
    "source_resistance",
    "coupling",
    "switching_time",
    "switch_capacitance",
)


def _per_phase(unit: str, positive: bool = False, signed: bool = False) -> PlainValidator:
    """One value for all the phases, or a list of one for each."""
    read = reader(unit) if signed else reader(unit, low=0, positive=positive)

    def read_all(value: Any) -> tuple[float, ...]:
        if not isinstance(value, list):
            return (read(value),)
        values = []
        for place, item in enumerate(value):
            with at(place):
                values.append(read(item))
        return tuple(values)

    return PlainValidator(read_all)


class BankTable(DesignTable):
    count: Annotated[int, whole(1, MAX_PHASES)] = 1
    capacitance: Farads
    esr: Ohms = 0.0


class BodyDiode(DesignTable):
    drop: Volts = 0.8
    resistance: Ohms = 0.01


class Isolation(DesignTable):
    """The on resistance of each switch that there is."""

    input: Ohms | None = None
    output: Ohms | None = None
    capacitors: Ohms | None = None

    @property
    def sides(self) -> set[str]:
        """Of a phase, on which it has a switch."""
        return {side for side in ("input", "output") if getattr(self, side) is not None}


class ClampTable(DesignTable):
    voltage: Annotated[float, quantity("V", positive=True)]
    resistance: Ohms


class PowerStage(CircuitTable):
    rectifier: Literal["synchronous", "diode"] | None = None
    phases: Annotated[int, whole(1, MAX_PHASES)] = 1
    inductance: Annotated[tuple[float, ...], _per_phase("H", positive=True)]
    inductor_resistance: Annotated[tuple[float, ...], _per_phase("Ohm")] = (0.0,)
    switch_resistance: Annotated[tuple[float, ...], _per_phase("Ohm")] = (0.0,)
    rectifier_resistance: Annotated[tuple[float, ...] | None, _per_phase("Ohm")] = None
    diode_drop: Annotated[tuple[float, ...], _per_phase("V")] = (0.0,)
    body_diode: BodyDiode | None = None
    coupling: Number = 0.0
    capacitors: Annotated[int, whole(1, MAX_PHASES)] = 1
    capacitance: Farads | None = None
    capacitor_esr: Ohms = 0.0
    banks: dict[str, BankTable] = Field(default_factory=dict)
    input_capacitors: Annotated[int, whole(0, MAX_PHASES)] = 0
    input_capacitance: Farads = 0.0
    input_capacitor_esr: Ohms = 0.0
    source_resistance: Ohms = 0.0
    source_inductance: Annotated[float, quantity("H", low=0)] = 0.0
    isolation: Isolation = Field(default_factory=Isolation)
    fuse_resistance: Ohms | None = None
    output_clamp: ClampTable | None = None

    @property
    def kind(self) -> Topology:
        return TOPOLOGIES[self.topology]

    @property
    def synchronous(self) -> bool:
        return self.kind.synchronous if self.rectifier is None else self.rectifier == "synchronous"

    def by_phase(self, keys: Any) -> list[dict[str, float]]:
        usual = self.switch_resistance if self.synchronous else (0.0,)
        columns = {key: usual if getattr(self, key) is None else getattr(self, key) for key in keys}
        for key, column in columns.items():
            if len(column) not in (1, self.phases):
                raise BadKeyError(f"there are {self.phases} phases. Give one value for each, or one for all.", key)
        return [{key: column[phase % len(column)] for key, column in columns.items()} for phase in range(self.phases)]

    def phase_values(self) -> tuple[PhaseValues, ...]:
        return tuple(PhaseValues(*each.values()) for each in self.by_phase(PER_PHASE))

    def output_banks(self, extra: float = 0.0) -> tuple[Bank, ...]:
        """With `extra` ohms in series with each capacitor."""
        plain = [Bank("capacitor", self.capacitors, self.capacitance, self.capacitor_esr)] if self.capacitance else []
        banks = (*plain, *(Bank(name, each.count, each.capacitance, each.esr) for name, each in self.banks.items()))
        return tuple(bank._replace(esr=bank.esr + extra) for bank in banks)

    def check(self, v_in: float) -> None:
        if self.capacitance is None and (not self.banks or self.model_fields_set & {"capacitors", "capacitor_esr"}):
            raise BadKeyError("this key is required. Add it, or give all the capacitors as `banks`.", "capacitance")
        if self.synchronous and any(self.diode_drop):
            raise BadKeyError('the rectifier is synchronous. Remove this, or set rectifier = "diode".', "diode_drop")
        if bool(self.input_capacitors) != bool(self.input_capacitance):
            remedy = "Give both input_capacitors and input_capacitance, or neither."
            raise BadKeyError(f"one is of no use without the other. {remedy}", "input_capacitance")
        if self.source_inductance and not self.input_capacitors:
            raise BadKeyError("its current needs somewhere to go. Give input_capacitors too.", "source_inductance")
        lowest = -1 / max(self.phases - 1, 1)
        if not lowest < self.coupling < 1:
            raise BadKeyError(f"no such inductor exists. Give a value above {lowest:.3g} and below 1.", "coupling")
        if self.output_voltage * self.kind.polarity <= 0:
            side = "above" if self.kind.polarity > 0 else "below"
            raise BadKeyError(
                f"it must be {side} zero for this topology. Change its sign, and its limits'.", "output_voltage"
            )
        if self.kind.averaged and not 0 < self.kind.averaged.ideal_duty(v_in, self.output_voltage) < 1:
            cause = f"a {self.topology} cannot make this from {v_in:g} V"
            raise BadKeyError(f"{cause}. Check both voltages and the topology.", "output_voltage")


@cache
def _table(topology: str) -> type[PowerStage]:
    """`PowerStage` with the topology's own keys."""
    fields: dict[str, Any] = {
        name: (
            Annotated[tuple[float, ...], _per_phase(key.unit, key.default is None, key.signed)],
            ... if key.default is None else (key.default,),
        )
        for name, key in TOPOLOGIES[topology].keys.items()
    }
    return create_model("PowerStage", __base__=PowerStage, **fields) if fields else PowerStage


class BuiltInFile(CircuitFile):
    converter: Annotated[PowerStage, PlainValidator(lambda data: validated(_table(data["topology"]), data))]

    @cached_property
    def law(self) -> Law:
        with at("control"):
            return self.control.law("state-feedback" if self.converter.kind.averaged else "open-loop")

    def plant(self, nominal: Self, operating: Mapping[str, float]) -> Plant:
        inputs, _ = self.read_inputs(operating)
        with at("converter"):
            self.converter.check(inputs[0].nominal)
            self.converter.phase_values()
        if "isolation_switch" in self.parts and not (self.converter.isolation.sides or self._assumes_isolation):
            remedy = "Give converter.isolation.input or .output, or both."
            raise BadKeyError(f"the converter has none. {remedy}", "parts", "isolation_switch")
        beyond = self._beyond_averaging()
        if beyond and self.analysis.model == "averaged":
            raise BadKeyError(f"the averaged model cannot take {beyond}. Remove one of the two.", "analysis", "model")
        if beyond or self.analysis.model == "switched":
            return super().plant(nominal, operating)
        plant = averaged_plant(self, nominal, operating)
        assert isinstance(plant.converter, Interleaved)
        return replace(plant, assumptions=(*plant.assumptions, *self._averaged_sizes(plant.converter, nominal)))

    def _averaged_sizes(self, converter: Interleaved, nominal: Self) -> list[Assumption]:
        """The sizes that the averaged model takes its faults to have. It has no resistance for a short."""
        circuit, parts = converter.circuit, converter.parts.values()
        voltage, load = (each.nominal for each in nominal.read_inputs({})[0])
        current = circuit.topology.ideal_current(voltage, nominal.converter.output_voltage, load) / len(circuit.phases)
        sizes = [each for each in self.sizes(parts, current) if each.effect != "short"]
        hard_shorts = Assumption("shorts that are hard", _HARD_SHORTS, faults_with(parts, "short"))
        return [hard_shorts, *single_size_assumptions(sizes)]

    @property
    def _assumes_isolation(self) -> bool:
        return fdir_defaults(self.fdir, self.parts).assume_isolation

    def _beyond_averaging(self) -> str:
        """The first thing in the file that only the switched model can take."""
        later = self.requirements.get("transient")
        limited = [*self.requirements, *(later if isinstance(later, dict) else ())]
        found = (
            *([] if self.converter.kind.averaged else [f"a {self.converter.topology}"]),
            *([] if self.law == "state-feedback" else [f"{self.law} control"]),
            *(f"converter.{key}" for key in _SWITCHED_ONLY if key in self.converter.model_fields_set),
            *(f"control.{key}" for key in ("max_duty", "current_limit") if key in self.control.model_fields_set),
            *(
                f"inputs.{name}"
                for name in (self.load_name, SETPOINT)
                if name in self.inputs and name != "load_current"
            ),
            *(
                f"a limit on {name}"
                for name in limited
                if name not in QUANTITIES and ("(" in name or name == "output_current")
            ),
            *(f"[{table}]" for table in ("detectors", "protection") if table in self.model_fields_set),
            *(f"parts.{name}.references" for name, table in self.parts.items() if table.references),
            *(["a range of converter.short_resistance"] if is_range(self.converter.short_resistance) else []),
            *(f"parts.{name}.{key} as given" for name, table in self.parts.items() for key in table.switched_only_keys),
        )
        return next(iter(found), "")

    def isolates(self, part: str, kind: str) -> bool:
        isolation, averaged = self.converter.isolation, self.converter.kind.averaged
        if kind == "capacitor":
            return isolation.capacitors is not None
        sides = isolation.sides
        if kind == "isolation_switch" or ("isolation_switch" in self.parts and not sides):
            return True
        return averaged.exposed_side(part) in sides if averaged else bool(sides)

    def draw(self) -> Drawn:
        table, isolation = self.converter, self.converter.isolation
        assumed, described = self._assumes_isolation, bool(isolation.sides)
        ideal = 0.0 if assumed and not described else None
        body, extra = table.body_diode or BodyDiode(), isolation.capacitors or 0.0
        input_bank = Bank(
            "input_capacitor", table.input_capacitors, table.input_capacitance, table.input_capacitor_esr + extra
        )
        values = Values(
            frequency=table.switching_frequency,
            phases=table.phase_values(),
            extras=tuple(table.by_phase(table.kind.keys)),
            synchronous=table.synchronous,
            banks=table.output_banks(extra),
            input_banks=(input_bank,),
            body_diode=(body.drop, body.resistance),
            source_resistance=table.source_resistance,
            source_inductance=table.source_inductance,
            coupling=table.coupling,
            input_switch=isolation.input if described else ideal,
            output_switch=isolation.output if described else ideal,
            fuse=table.fuse_resistance,
            output_clamp=(clamp.voltage, clamp.resistance) if (clamp := table.output_clamp) else None,
        )
        stage, parts = draw(table.kind, values)
        if stage.supplies and SETPOINT in self.inputs:
            raise BadKeyError(f"each of these supplies regulates its voltage. Remove inputs.{SETPOINT}.", "topology")
        for name in table.banks:
            if len(parts[name]) != table.banks[name].count:
                raise BadKeyError("the converter has another part of this name. Choose another.", "banks", name)
        if ideal is not None:  # one part stands for each phase's pair
            parts["isolation_switch"] = parts["isolation_switch"][::2]
        isolable = frozenset(name for bank in (*values.banks, input_bank) for name in parts.get(bank.part, ()))
        sentence = "Each switch has a body diode of 0.8 V and 10 mOhm. Give converter.body_diode."
        return Drawn(
            stage,
            parts,
            isolable if assumed or isolation.capacitors is not None else frozenset(),
            assumptions=() if table.body_diode else (Assumption("body diodes", sentence),),
        )

    def averaged_circuit(self, inputs: tuple[Input, ...]) -> Circuit | None:
        table, isolation = self.converter, self.converter.isolation
        if (topology := table.kind.averaged) is None or self.load_name not in ("load_current", "load_resistance"):
            return None
        guards = isolation.input or 0.0, isolation.output or 0.0
        first, *others = banks = table.output_banks(isolation.capacitors or 0.0)
        lumped = Bank("", 1, sum(bank.number * bank.capacitance for bank in banks)) if others else first
        return Circuit(
            topology=topology,
            phases=tuple(each.behind(topology, *guards) for each in table.phase_values()),
            synchronous=table.synchronous,
            input_voltage=inputs[0].nominal,
            load_current=inputs[1].nominal,
            capacitors=lumped.number,
            capacitance=lumped.capacitance,
            capacitor_esr=lumped.esr,
            **{key: getattr(table, key) for key in _SAME_IN_CIRCUIT},
        )
