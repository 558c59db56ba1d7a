"""The inverting buck-boost: v = -v_in d / (1 - d)."""

from converters.library.drawing import PhaseDrawing, Topology
from converters.switched.circuit.elements import GROUND
from converters.switched.circuit.stage import Leg


def _draw(phase: PhaseDrawing) -> None:
    sw = phase.node("sw")
    high = phase.switch("H", "high_side_switch", phase.input, sw)
    low = phase.rectifier("L", "low_side_switch", phase.output, sw)
    phase.drive(Leg(high, low, phase.inductor(sw, GROUND)))


INVERTING = Topology("inverting-buck-boost", _draw, polarity=-1)
