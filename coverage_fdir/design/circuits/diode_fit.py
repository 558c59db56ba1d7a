"""Each exponential diode of a circuit as its tangent at the mean current that it conducts in healthy operation."""

from dataclasses import replace
from statistics import fmean

from converters.switched.circuit.stage import Stage
from converters.switched.closed_loop.start import open_loop
from converters.switched.closed_loop.stress import burdens
from converters.switched.converter import Switched
from converters.switched.failures.hardware import Hardware
from coverage_fdir.readers.stage import ExtractedCircuit

_ROUNDS = 6
_CLOSE = 0.02
"""Currents this near count as one. The tangent's drop is then off by 0.02^2 N kT / 2q, which is 5 uV."""
_IDLE = 1e-3


def fitted(circuit: ExtractedCircuit, hardware: Hardware) -> Stage:
    """`hardware` holds the circuit's stage. The currents hardly depend on the drops, so two rounds are usual."""
    currents: dict[str, float] = {}
    for _ in range(_ROUNDS):
        found = _currents(circuit, hardware)
        if all(abs(currents.get(name, 0.0) / current - 1) < _CLOSE for name, current in found.items()):
            break
        currents = found
        hardware = replace(hardware, stage=replace(hardware.stage, elements=circuit.fitted(currents).elements))
    return circuit.fitted(currents)


def _currents(circuit: ExtractedCircuit, hardware: Hardware) -> dict[str, float]:
    """A diode that conducts only after a fault, such as a body diode or a clamp, is given the phase current."""
    controller = hardware.controller
    opened = replace(controller, law="open-loop", compensator=None, inner=None)
    converter = Switched(replace(hardware, controller=opened), merge=False)
    if controller.law == "open-loop" and (controller.duty or all(leg.duty is not None for leg in hardware.stage.legs)):
        orbit = converter.orbit(converter.healthy)
    else:
        loop = converter.loop(converter.healthy, hardware.load_point(converter.nominal[1]))
        orbit = open_loop(loop, converter.nominal)
    borne = burdens(orbit)
    usual = max(borne[leg.inductor].rms_current for leg in hardware.stage.legs) or 1.0
    own = {name: borne[name].conducting for name in circuit.junctions}
    own = {name: current if current > _IDLE * usual else usual for name, current in own.items()}
    # Like diodes get the very same line, so that their legs stay interchangeable.
    alike: list[list[str]] = []
    for name in sorted(own, key=own.__getitem__):
        if alike and own[name] < own[alike[-1][-1]] * (1 + _CLOSE):
            alike[-1].append(name)
        else:
            alike.append([name])
    return {name: fmean(own[each] for each in names) for names in alike for name in names}
