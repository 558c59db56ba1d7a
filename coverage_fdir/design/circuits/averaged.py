"""From the design file of a topology under state feedback to its averaged `Plant`."""

from collections.abc import Mapping
from dataclasses import replace

from converters.averaged.circuit import Circuit
from converters.averaged.faults import FEWER_EFFECTS, kinds, stranding
from converters.averaged.interleaved import Interleaved
from converters.parts import QUANTITIES
from coverage_fdir.design.circuits.circuit_file import CircuitFile, ideal_source, unlimited
from coverage_fdir.design.model import Assumption, Input, Plant
from coverage_fdir.design.tables.parts import Known, fdir_defaults, read_parts
from coverage_fdir.design.tables.ranges import read_requirements
from coverage_fdir.design.tables.sizes import faults_with
from coverage_fdir.errors import at

NO_FREEWHEELING = "no freewheeling"
"""The assumption under which a longest delay is not safe."""

_INTERLOCK = (
    "A shorted switch's partner is held off, so nothing shoots through. "
    'If so, set converter.interlock = true. If not, set analysis.model = "switched".'
)
_CUT = (
    "An isolated inductor's current stops at once, and the duty ratios do not saturate. A real one freewheels, "
    'so the safe delay may be far shorter than the averaged one: set analysis.model = "switched" to find it.'
)


def averaged_plant(file: CircuitFile, nominal: CircuitFile, operating: Mapping[str, float]) -> Plant:
    inputs, shape = file.read_inputs(operating)
    steady, transient = read_requirements(file.requirements, QUANTITIES)
    circuit = designed = _circuit(file, inputs)
    trimmed = None
    if nominal is not file or operating:
        designed = _circuit(nominal, nominal.read_inputs({})[0])
        known = _circuit(nominal, inputs) if file.mission.retrim else designed
        trimmed = replace(known, output_voltage=circuit.output_voltage)
    with at("control"):
        gains, notices = file.control.gains(designed)
    current = circuit.topology.ideal_current(designed.input_voltage, designed.output_voltage, designed.load_current)
    current_sensors, voltage_sensors = file.sensors(current / len(circuit.phases))
    circuit = replace(
        circuit, designed=trimmed, gains=gains, current_sensors=current_sensors, voltage_sensors=voltage_sensors
    )
    catalogue = {
        name: Known(kind, effects=FEWER_EFFECTS.get(kind, ()), isolable=file.isolates(name, kind))
        for name, kind in kinds(circuit).items()
    }
    read = read_parts(file.parts, file.fdir, catalogue, gains, bool(transient))
    # Ideal isolation is the papers' reading, in which a failed phase is gone whatever its gates do.
    parts = read.parts if fdir_defaults(file.fdir, file.parts).assume_isolation else tuple(map(stranding, read.parts))
    switches = tuple(part for part in read.parts if part.kind in ("switch", "diode"))
    assumptions = file.isolation_assumed(read.parts)
    if not circuit.source_resistance:
        assumptions += ideal_source(tuple(part for part in read.parts if part.name == "input_capacitor"))
    if not file.converter.interlock:
        assumptions.append(Assumption("interlock", _INTERLOCK, faults_with(switches, "short")))
    if transient:
        assumptions.append(Assumption(NO_FREEWHEELING, _CUT, faults_with(switches, "short")))
    return Plant(
        converter=Interleaved(circuit, parts),
        rates=read.rates,
        inputs=inputs,
        input_shape=shape,
        requirements=steady,
        transient_requirements=transient,
        derived=file.control.derived(gains),
        notices=(*notices, *unlimited(steady, QUANTITIES), *read.notices),
        assumptions=tuple(assumptions),
    )


def _circuit(file: CircuitFile, inputs: tuple[Input, ...]) -> Circuit:
    circuit = file.averaged_circuit(inputs)
    assert circuit is not None
    return circuit
