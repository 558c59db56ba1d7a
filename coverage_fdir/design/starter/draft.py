"""What a first design says: the circuit's own roles and operating point, and limits that it meets."""

import math
import os
from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from converters.base import NoOperatingPointError
from converters.switched.circuit.elements import GROUND, CircuitError, CurrentSource, Resistor, VoltageSource
from converters.switched.circuit.stage import Leg, Stage
from converters.switched.converter import Switched
from coverage_fdir.design.circuits.circuit_file import LOADS
from coverage_fdir.design.circuits.netlist import NetlistFile
from coverage_fdir.design.document import blaming, validated, value_at, with_values
from coverage_fdir.design.load import build
from coverage_fdir.design.model import Source
from coverage_fdir.design.starter.parts import rated_parts
from coverage_fdir.errors import BadKeyError, InputError, Notice
from coverage_fdir.readers.stage import ExtractedCircuit
from coverage_fdir.readers.units import show

_BAND, _HEADROOM = 0.1, 1.25
_LEAST_RESISTANCE = 1e-6


@dataclass(frozen=True)
class Draft:
    """`remarks` are comments on keys of `document`, by dotted path."""

    document: dict[str, Any]
    remarks: dict[str, str]
    stage: Stage
    output_voltage: float
    notices: tuple[Notice, ...]


def draft(
    circuit: Path, folder: Path, settings: Mapping[str, Any], environment: str = "GB", bom: Path | None = None
) -> Draft:
    """The design for `circuit`, as a file in `folder` would hold it. `settings` are dotted keys that the user gives."""
    table: dict[str, Any] = {"topology": "netlist", "file": _relative(circuit, folder)}
    document: dict[str, Any] = {"format": 2, "name": circuit.stem, "mission": {"duration": "5 years"}}
    given = with_values({**document, "converter": table, "inputs": {}}, settings)
    stated = value_at(given, ("converter", "output_voltage"), None)
    file = _file(with_values(given, {"converter.output_voltage": 1}), folder)
    try:
        read = file.circuit
    except BadKeyError as error:
        raise InputError(
            f"{error}" if error.path in ((), ("file",)) else f"converter.{error.path[0]}: {error}"
        ) from None
    stage = read.stage
    duty = value_at(given, ("control", "duty"), None)
    if stated is None and duty is None and any(leg.duty is None for leg in stage.legs):
        raise InputError("the circuit gives no duty ratio. Say what it regulates to, in converter.output_voltage.")
    roles = {
        "source": stage.source,
        "load": stage.load,
        "output": ",".join(stage.output[1 : 2 if stage.output.other == GROUND else 3]),
        "legs": [_leg(leg) for leg in stage.legs],
    }
    inputs, polarity = _inputs(stage)
    if given["inputs"].keys() & LOADS.keys() - inputs.keys():  # another kind of load
        inputs = {"input_voltage": inputs["input_voltage"]}
    table |= {"output_voltage": polarity, **roles}
    if isinstance(load := stage.named[stage.load], VoltageSource) and "battery_voltage" in inputs:
        table["battery_resistance"] = show(load.resistance or _LEAST_RESISTANCE, "Ohm")
    document = with_values({**document, "converter": table, "inputs": inputs}, settings)
    try:
        if stated is None:
            opened = {**document, "control": {} if duty is None else {"mode": "open-loop", "duty": duty}}
            volts = float(_converter(opened, folder).orbit(Switched.healthy).means[_row(stage)])
            if abs(volts) < 1e-4 * abs(getattr(stage.named[stage.source], "value", 0.0)):
                raise NoOperatingPointError(f"{stage.output} stays at zero")
            document = with_values(document, {"converter.output_voltage": show(volts, "V")})
        converter = _converter(document, folder)
        limits, volts = _limits(converter)
    except (NoOperatingPointError, CircuitError) as error:
        found = f"the source {stage.source}, the load {stage.load} and the output {stage.output}"
        held = "".join(f" {notice.message}" for notice in read.notices if notice.code == "held_switch")
        raise InputError(f"{circuit.name} does not work with {found}: {error}. Check those.{held}") from None
    tables, remarks, notices = rated_parts(read, converter, environment, bom)
    if bom:
        tables["bom"] = {"file": _relative(bom, folder), **tables["bom"]}
    if bom or environment != "GB":
        document["mission"] = {**document["mission"], "environment": environment}
    document = with_values({**document, "requirements": limits, **tables}, settings)
    build(Source("the new design", document, folder))
    remarks |= _remarks(read, stated is None)
    told = tuple(notice for notice in read.notices if notice.code != "guessed_roles")
    return Draft(document, remarks, stage, volts, (*told, *notices))


def _relative(path: Path, folder: Path) -> str:
    try:
        return Path(os.path.relpath(path.parent.resolve() / path.name, folder.resolve())).as_posix()
    except ValueError:  # another drive
        return path.absolute().as_posix()


def _file(document: Mapping[str, Any], folder: Path) -> NetlistFile:
    with blaming("the new design", document):
        file = validated(NetlistFile, {key: entry for key, entry in document.items() if key not in ("parts", "fdir")})
    file._folder = folder
    return file


def _converter(document: Mapping[str, Any], folder: Path) -> Switched:
    file = _file(document, folder)
    with blaming("the new design", document):
        converter = file.plant(file, {}).converter
    assert isinstance(converter, Switched)
    return converter


def _leg(leg: Leg) -> dict[str, Any]:
    """Without its timing, so that the circuit's gates keep the say."""
    return {"on": list(leg.on), **({"off": list(leg.off)} if leg.off else {}), "inductor": leg.inductor}


def _inputs(stage: Stage) -> tuple[dict[str, Any], float]:
    """The circuit's own source and load, and an output voltage of the sign that the load implies."""

    def around(value: float, unit: str, deviation: str) -> dict[str, Any]:
        return {"nominal": show(value, unit, 7), "deviation": deviation if value else 0, "step": 0}

    source, load = stage.named[stage.source], stage.named[stage.load]
    assert isinstance(source, VoltageSource)
    if source.value <= 0:
        raise InputError(f"{source.name} is {source.value:g} V. Turn it round, and give it a value above zero.")
    inputs = {"input_voltage": around(source.value, "V", "2 %")}
    if isinstance(load, Resistor):
        return {**inputs, "load_resistance": around(load.resistance, "Ohm", "10 %")}, source.value
    assert isinstance(load, CurrentSource | VoltageSource)
    sign = math.copysign(1, load.value) * (-1 if load.a == stage.output.other else 1)
    if isinstance(load, CurrentSource):
        return {**inputs, "load_current": around(abs(load.value), "A", "10 %")}, sign * source.value
    return {**inputs, "battery_voltage": around(abs(load.value), "V", "2 %")}, sign * abs(load.value)


def _row(stage: Stage) -> int:
    """The output voltage comes after the phase currents."""
    return len({leg.inductor for leg in stage.legs})


def _limits(converter: Switched) -> tuple[dict[str, Any], float]:
    """Limits that leave room around the healthy circuit at the corners of its inputs, and its nominal output."""
    ports, row = converter.hardware.ports[:2], _row(converter.hardware.stage)
    corners = [(v - ports[0].nominal, i - ports[1].nominal) for v in ports[0][1:3] for i in ports[1][1:3]]
    traces = [converter.orbit(converter.healthy, corner).trace for corner in corners]
    extremes = [values for trace in traces for values in (*trace.lows, *trace.highs)]
    volts = float(converter.orbit(converter.healthy).means[row])
    band = max(_BAND * abs(volts), _HEADROOM * max(abs(values[row] - volts) for values in extremes))
    # Room for the survivors of one phase to carry the load, and half as much again.
    current = 1.5 * row / max(row - 1, 1) * max(abs(values[:row]).max() for values in extremes)
    return {
        "output_voltage": {"min": show(volts - band, "V", 3), "max": show(volts + band, "V", 3)},
        "phase_current": {"max": show(current, "A", 2)},
    }, volts


def _remarks(circuit: ExtractedCircuit, simulated: bool) -> dict[str, str]:
    stage = circuit.stage
    remarks = {f"converter.{key}": "guessed" for key in circuit.guessed}
    if "legs" in circuit.guessed:
        remarks["converter.legs"] = f"guessed from the gates, which run at {show(stage.frequency, 'Hz')}"
    for number, leg in enumerate(stage.legs):
        if leg.duty is not None:
            remarks[f"converter.legs.{number}"] = f"duty {leg.duty:.4g}, shift {leg.shift:.4g}"
    if simulated:
        remarks["converter.output_voltage"] = "what the circuit gives at its own duty"
    return remarks
