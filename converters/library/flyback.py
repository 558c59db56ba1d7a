"""The flyback, with an RCD clamp for its leakage. The phase's inductor is the primary, as measured on its own."""

import math

from converters.library.drawing import Key, PhaseDrawing, Topology
from converters.switched.circuit.elements import GROUND, CircuitError
from converters.switched.circuit.stage import Leg

_KEYS = {
    "turns_ratio": Key(""),
    "secondary_resistance": Key("Ohm", 0.0),
    "leakage_inductance": Key("H", 0.0),
    "clamp_resistance": Key("Ohm", 0.0),
    "clamp_capacitance": Key("F", 0.0),
    "clamp_diode_drop": Key("V", 0.7),
}


def _draw(phase: PhaseDrawing) -> None:
    drain, secondary, clamp, extra = phase.node("sw"), phase.node("sx"), phase.node("clamp"), phase.extra
    inductance, leakage = phase.values.inductance, extra["leakage_inductance"]
    if leakage >= inductance:
        raise CircuitError("the leakage is no less than the primary's inductance. Check leakage_inductance")
    primary = phase.inductor(phase.input, drain)
    other = phase.winding(
        "Ls",
        "secondary_winding",
        GROUND,
        secondary,
        inductance / extra["turns_ratio"] ** 2,
        extra["secondary_resistance"],
    )
    phase.couple(math.sqrt(1 - leakage / inductance), primary, other)
    if extra["clamp_resistance"] and extra["clamp_capacitance"]:
        phase.diode("Dc", "clamp_diode", drain, clamp, extra["clamp_diode_drop"], phase.values.switch_resistance)
        phase.resistor("Rc", "clamp_resistor", clamp, phase.input, extra["clamp_resistance"])
        phase.capacitor("Cc", "clamp_capacitor", clamp, phase.input, extra["clamp_capacitance"])
    elif leakage or extra["clamp_resistance"] or extra["clamp_capacitance"]:
        raise CircuitError("the leakage's energy needs a whole clamp. Give clamp_resistance and clamp_capacitance")
    main = phase.switch("M", "main_switch", drain, GROUND)
    phase.drive(Leg(main, phase.rectifier("R", "rectifier_switch", secondary, phase.output), primary))


FLYBACK = Topology("flyback", _draw, _KEYS, synchronous=False)
