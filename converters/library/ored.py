"""N + 1 supplies: bucks that each regulate their own capacitor, and feed the output through an ORing diode.

An ORing switch under an ideal-diode controller is a diode whose drop is that controller's regulation voltage.
"""

from converters.library.buck import buck_cell
from converters.library.drawing import Key, PhaseDrawing, Topology
from converters.switched.circuit.elements import GROUND

_KEYS = {
    "supply_capacitance": Key("F"),
    "supply_capacitor_esr": Key("Ohm", 0.0),
    "oring_drop": Key("V", 0.0),
    "oring_resistance": Key("Ohm"),
    "setpoint_error": Key("V", 0.0, signed=True),
}


def _draw(phase: PhaseDrawing) -> None:
    own, extra = phase.node("o"), phase.extra
    buck_cell(phase, own)
    phase.capacitor("Co", "supply_capacitor", own, GROUND, extra["supply_capacitance"], extra["supply_capacitor_esr"])
    oring = phase.diode("Dor", "oring_device", own, phase.output, extra["oring_drop"], extra["oring_resistance"])
    phase.own_loop(own, oring, extra["setpoint_error"])


ORED = Topology("ored-supplies", _draw, _KEYS)
