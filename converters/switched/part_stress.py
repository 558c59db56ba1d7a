"""The stress on a part in a steady state, as a failure-rate model and a derating check take it."""

from collections.abc import Mapping
from dataclasses import replace

import numpy as np

from converters.base import Stress
from converters.parts import SPARE_USED
from converters.switched.circuit.elements import Capacitor, Diode, Element
from converters.switched.closed_loop.stress import Burden
from converters.switched.failures.hardware import Hardware, HardwareState


def part_stress(
    hardware: Hardware, configuration: HardwareState, burdens: Mapping[str, Burden], reference: str
) -> Stress:
    """Of one device, given what every element bears. A part that is no element, such as a sensor, sees the output."""
    if reference not in burdens:
        return Stress(voltage=abs(hardware.controller.setpoint))
    element, burden, legs = hardware.stage.named[reference], burdens[reference], hardware.stage.legs
    is_main_switch = any(reference in leg.on for leg in legs)
    is_rectifier = any(reference in leg.off for leg in legs)
    extra_loss = 0.0
    if is_main_switch or is_rectifier:
        extra_loss += _body_diode_loss(hardware, burdens, element)
    if is_main_switch and burden.conducting:
        extra_loss += _switching_loss(hardware, burden)
    capacitance = element.capacitance if isinstance(element, Capacitor) else None
    stress = Stress(
        burden.power + extra_loss, burden.peak_voltage, burden.rms_current, capacitance, burden.peak_current
    )
    part = hardware.part_of.get(reference)
    if part and part.structure and SPARE_USED not in configuration.history(reference):
        return part.structure.shared(stress, burden.power)
    return stress


def blocking(stress: Stress, volts: float) -> Stress:
    """The same stress, on a part that must be able to block at least this voltage."""
    return replace(stress, voltage=np.maximum(stress.voltage, volts))


def _body_diode_loss(hardware: Hardware, burdens: Mapping[str, Burden], switch: Element) -> float:
    """In W, of the diodes across this switch that are no parts of their own."""
    across = (each for each in hardware.stage.elements if {each.a, each.b} == {switch.a, switch.b})
    bodies = (each.name for each in across if isinstance(each, Diode) and each.name not in hardware.part_of)
    return sum(burdens[name].power for name in bodies if name in burdens)


def _switching_loss(hardware: Hardware, burden: Burden) -> float:
    """In W, of a switch that switches hard: (V I t_sw + C_oss V^2) f / 2."""
    volts, amperes = burden.peak_voltage, abs(burden.conducting)
    energy = volts * amperes * hardware.switching_time + hardware.switch_capacitance * volts**2
    return energy / (2 * hardware.period)
