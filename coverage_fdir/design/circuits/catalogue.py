"""What a switched circuit has that can fail or act: its parts by kind, its detectors' channels, and its fuses."""

import math
from collections.abc import Iterator, Mapping

from converters.control.protection import Fuse
from converters.parts import EFFECTS, FALSE_ALARM
from converters.switched.circuit.elements import Capacitor, Diode, Inductor, Probe, Resistor, Switch
from converters.switched.failures.hardware import CONTROLLER, CURRENT_LIMIT, Comparator, Hardware, false_alarm
from coverage_fdir.design.circuits.names import Names
from coverage_fdir.design.circuits.unseen import Unseen
from coverage_fdir.design.tables.parts import Known
from coverage_fdir.design.tables.protection import DetectorTable, Protection
from coverage_fdir.errors import BadKeyError, at

_KINDS = {Inductor: "inductor", Capacitor: "capacitor", Resistor: "resistor", Switch: "switch", Diode: "diode"}


def catalogue(hardware: Hardware, names: Names) -> dict[str, Known]:
    """By the name that `[parts]` uses."""
    phases, stage = range(len(hardware.phases)), hardware.stage
    known = {
        "current_sensor": Known("current_sensor", tuple(name for p in phases for name in hardware.sensors_of(p))),
        "voltage_sensor": Known("voltage_sensor", tuple(hardware.sensors_of(None))),
        "controller": Known("controller", (CONTROLLER,)),
        FALSE_ALARM: Known("", tuple(map(false_alarm, phases))),
    }
    if hardware.controller.current_limit < math.inf:
        known["current_limit"] = Known("protection", (CURRENT_LIMIT,))
    for name in dict.fromkeys(channel.detector.name for channel in hardware.channels):
        if name in known or name in names.parts:
            raise BadKeyError("the converter has a part of this name. Choose another.", "detectors", name)
        known[name] = Known("protection", tuple(c.reference for c in hardware.channels if c.detector.name == name))
    guards = {name for leg in stage.legs for name in leg.isolate}
    unseen = Unseen(hardware)
    for name, references in names.parts.items():
        kind, *others = {_KINDS.get(type(stage.named[each]), "") for each in references}
        if others or not kind:
            remedy = "List switches, diodes, inductors, capacitors or resistors, of one kind."
            raise BadKeyError(f"these are not one part. {remedy}", "parts", name, "references")
        if guards.issuperset(references):
            kind = "isolation_switch"
        elif kind == "capacitor" and references[0] in hardware.phase_of:
            kind = "phase_capacitor"
        isolable = kind != "capacitor" or hardware.isolable.issuperset(references)
        known[name] = Known(kind, references, isolable=isolable)
        if not names.numbered:  # A built-in topology draws power parts only.
            # A user's switch keeps its modes when a leg takes it for its isolation.
            effects = EFFECTS["switch"] if kind == "isolation_switch" else ()
            known[name] = known[name]._replace(effects=effects, unseen=_unseen_effects(unseen, name, references))
    return known


def _unseen_effects(unseen: Unseen, part: str, references: tuple[str, ...]) -> dict[str, str]:
    """The effects that are unseen for any of a part's references, each with why and with the key that settles it."""
    reasons = {effect: why for each in reversed(references) for effect, why in unseen.effects(each).items()}
    return {effect: f"{why}: give parts.{part}.effects" for effect, why in reasons.items()}


def protection(
    detectors: Mapping[str, DetectorTable], table: Protection, names: Names, hardware: Hardware
) -> tuple[tuple[Comparator, ...], tuple[Fuse, ...]]:
    channels: list[Comparator] = []
    shutdowns = table.detectors(hardware.controller.setpoint)
    for name in detectors.keys() & shutdowns.keys():
        raise BadKeyError("[protection] has one of this name. Choose another.", "detectors", name)
    for name, detector in {**detectors, **shutdowns}.items():
        with at("detectors", name):
            channels += _channels(name, detector, names, hardware)
    fuses = []
    for name, fuse in table.fuses.items():
        with at("protection", "fuses", name):
            if name == "fuse" and name not in {*names.parts, *names.stage.named}:
                raise BadKeyError(
                    "no fuse is drawn. Give converter.fuse_resistance, or name a resistor of the circuit."
                )
            for reference in names.elements(name):
                if not isinstance(names.stage.named.get(reference), Resistor):
                    raise BadKeyError(f"{reference} is no resistor. Draw a fuse as its cold resistance.")
                fuses.append(Fuse(reference, fuse.i2t, fuse.rating))
    return tuple(channels), tuple(fuses)


def _channels(name: str, table: DetectorTable, names: Names, hardware: Hardware) -> Iterator[Comparator]:
    stage, count = hardware.stage, len(hardware.phases)
    usual = {
        "phase_current": tuple(Probe("I", hardware.inductor(phase)) for phase in range(count)),
        "output_voltage": (stage.output,),
        "output_current": (Probe("I", stage.load),),
    }
    signals = table.signals
    with at("signal"):
        probes = list(dict.fromkeys(probe for each in signals for probe in usual.get(each) or names.probes(each)))
        if len({probe.unit for probe in probes}) > 1:
            raise BadKeyError("one threshold cannot serve a voltage and a current. Give each a detector.")
    if table.difference and count < 2:
        raise BadKeyError("it compares phases, and there is one. Watch a signal or a residual.", "difference")
    if table.phase and table.phase > count:
        raise BadKeyError(f"there are {count} phases. Give a number from 1 to {count}.", "phase")
    detector = table.detector(name, probes[0].unit)
    for probe in probes:
        phase = table.phase - 1 if table.phase else _phase_of(probe, hardware)
        if phase is None and "isolate_phase" in table.actions:
            remedy = 'Give the `phase` to isolate, or actions = ["shut_down"].'
            raise BadKeyError(f"{probe} belongs to no one phase. {remedy}", "actions")
        yield Comparator(f"{name} on {probe}" if len(probes) > 1 else f"{name} detector", detector, probe, phase)


def _phase_of(probe: Probe, hardware: Hardware) -> int | None:
    touching = [each.name for each in hardware.stage.elements if probe.name in (each.a, each.b)]
    found = {hardware.phase_of.get(name) for name in ([probe.name] if probe.kind == "I" else touching)}
    return found.pop() if len(found) == 1 else None
