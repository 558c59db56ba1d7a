"""Each exponential diode of a circuit as its tangent at the mean current that it conducts in healthy operation."""

from dataclasses import replace
from statistics import fmean

from converters.switched.circuit.stage import Stage
from converters.switched.failures.hardware import Hardware
from coverage_fdir.design.circuits.open_loop import open_loop_burdens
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
    borne = open_loop_burdens(hardware, tuple(port.nominal for port in hardware.ports))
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
