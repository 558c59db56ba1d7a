"""The single-switch forward converter with a reset winding: v = v_in d / turns_ratio. Its windings have no leakage."""

from converters.library.drawing import Key, PhaseDrawing, Topology
from converters.switched.circuit.elements import GROUND
from converters.switched.circuit.stage import Leg

_KEYS = {
    "turns_ratio": Key(""),
    "magnetizing_inductance": Key("H"),
    "primary_resistance": Key("Ohm", 0.0),
    "secondary_resistance": Key("Ohm", 0.0),
    "reset_diode_drop": Key("V", 0.7),
}


def _draw(phase: PhaseDrawing) -> None:
    drain, reset, secondary, sx = (phase.node(name) for name in ("sw", "reset", "sec", "sx"))
    extra, inductance = phase.extra, phase.extra["magnetizing_inductance"]
    phase.couple(
        1.0,
        phase.winding("Lp", "primary_winding", phase.input, drain, inductance, extra["primary_resistance"]),
        phase.winding("Lr", "reset_winding", GROUND, reset, inductance, extra["primary_resistance"]),
        phase.winding(
            "Ls",
            "secondary_winding",
            secondary,
            GROUND,
            inductance / extra["turns_ratio"] ** 2,
            extra["secondary_resistance"],
        ),
    )
    phase.diode("Dr", "reset_diode", reset, phase.input, extra["reset_diode_drop"], phase.values.switch_resistance)
    main = phase.switch("M", "main_switch", drain, GROUND)
    forward = phase.rectifier("F", "forward_switch", secondary, sx, diode="forward_diode")
    freewheel = phase.rectifier("W", "freewheel_switch", GROUND, sx, diode="freewheel_diode")
    phase.drive(Leg(main + forward, freewheel, phase.inductor(sx, phase.output), sense=main[0]))


FORWARD = Topology("forward", _draw, _KEYS, synchronous=False)
