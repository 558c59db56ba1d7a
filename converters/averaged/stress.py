"""Losses and voltage stress on each part at a configuration's operating point. Estimates.

With I the phase's mean current, I_rms^2 = I^2 + ripple^2 / 12, and V the voltage that the switches block:

    main switch    d r I_rms^2 + (V I t_sw + C_oss V^2) f / 2
    rectifier      (1 - d)(r I_rms^2 + v_f I)
    inductor       r I_rms^2, without core loss
    capacitor      ESR (I_rms of the bank / number left)^2

An isolation switch is taken to be like the main switch, and always on.
"""

import math

from converters.averaged.faults import Site
from converters.averaged.network import Remains
from converters.averaged.waveforms import Ripple
from converters.base import Array, Stress
from converters.parts import Part


def stress(remains: Remains, outputs: Array, ripple: Ripple, part: Part, site: Site) -> Stress:
    circuit, alive, values = remains.circuit, remains.configuration.alive, outputs.tolist()
    n = len(alive)
    v_bus, v_out = abs(values[-1]), abs(values[n]) + ripple.output_voltage / 2
    if part.name == "capacitor":
        rms = ripple.output_rms / len(remains.capacitors)
        return Stress(circuit.capacitor_esr * rms**2, v_out, rms, circuit.capacitance)
    if part.name == "input_capacitor":
        left = sum(map(bool, remains.configuration.input_capacitors))
        return Stress(0.0, v_bus, ripple.input_rms / left, circuit.input_capacitance)
    if part.name in ("voltage_sensor", "controller"):
        return Stress(voltage=v_out)

    row, phase = list(alive).index(site.slot), remains.values[alive[site.slot]]
    current, duty = abs(values[row]), values[n + 1 + row]
    square = current**2 + float(ripple.phase_current[row]) ** 2 / 12
    blocked = abs(circuit.topology.switched_voltage(v_bus, v_out))
    if part.name == circuit.topology.main_switch:
        conducting, resistance = duty, phase.switch_resistance
        energy = (blocked * current * circuit.switching_time + circuit.switch_capacitance * blocked**2) / 2
        other_loss = energy * circuit.switching_frequency
    elif part.name == circuit.rectifier:
        conducting, resistance = 1 - duty, phase.rectifier_resistance
        other_loss = conducting * phase.rectifier_drop * current
    else:
        conducting, other_loss = 1.0, 0.0
        resistances = {"inductor": phase.inductor_resistance, "isolation_switch": phase.switch_resistance}
        resistance = resistances.get(part.name, 0.0)
    resistive_loss = conducting * resistance * square
    peak = current + float(ripple.phase_current[row]) / 2
    alone = Stress(resistive_loss + other_loss, blocked, math.sqrt(conducting * square), peak_current=peak)
    return part.structure.shared(alone, resistive_loss) if site.paired and part.structure else alone
