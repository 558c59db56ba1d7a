"""The SEPIC: v = v_in d / (1 - d), with a capacitor between the input and the output."""

from converters.library.drawing import Key, PhaseDrawing, Topology
from converters.switched.circuit.elements import GROUND
from converters.switched.circuit.stage import Leg

KEYS = {
    "coupling_capacitance": Key("F"),
    "coupling_capacitor_esr": Key("Ohm", 0.0),
    "second_inductance": Key("H"),
    "second_inductor_resistance": Key("Ohm", 0.0),
    "damping_capacitance": Key("F", 0.0),
    "damping_resistance": Key("Ohm", 0.0),
}


def capacitive_cell(phase: PhaseDrawing, feeds: str, rectifies_to: str) -> None:
    """The second inductor runs from `feeds` to the rectifier's anode. The switch carries both inductors' currents."""
    sw, far, extra = phase.node("sw"), phase.node("sx"), phase.extra
    inductor = phase.inductor(phase.input, sw)
    main = phase.switch("M", "main_switch", sw, GROUND)
    phase.capacitor("Cs", "coupling_capacitor", sw, far, extra["coupling_capacitance"], extra["coupling_capacitor_esr"])
    if extra["damping_capacitance"]:
        phase.capacitor("Cd", "damping_capacitor", sw, far, extra["damping_capacitance"], extra["damping_resistance"])
    phase.winding("Lb", "second_inductor", feeds, far, extra["second_inductance"], extra["second_inductor_resistance"])
    phase.drive(Leg(main, phase.rectifier("R", "rectifier_switch", far, rectifies_to), inductor, sense=main[0]))


SEPIC = Topology("sepic", lambda phase: capacitive_cell(phase, GROUND, phase.output), KEYS, synchronous=False)
