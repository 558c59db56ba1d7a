"""The four-switch buck-boost: a buck leg and a boost leg about one inductor.

Both follow one command. The boost leg's ramp stands one ramp higher, so it starts as the buck leg runs out of duty.
"""

from converters.library.drawing import PhaseDrawing, Topology
from converters.switched.circuit.elements import GROUND
from converters.switched.circuit.stage import Leg


def _draw(phase: PhaseDrawing) -> None:
    left, right = phase.node("sw"), phase.node("sx")
    a = phase.switch("A", "buck_high_side_switch", phase.input, left)
    b = phase.rectifier("B", "buck_low_side_switch", GROUND, left, diode="buck_diode")
    c = phase.switch("C", "boost_low_side_switch", right, GROUND)
    d = phase.rectifier("D", "boost_high_side_switch", right, phase.output, diode="boost_diode")
    inductor = phase.inductor(left, right)
    phase.drive(Leg(a, b, inductor, may_stay_on=True))
    phase.drive(Leg(c, d, inductor, offset=1.0))


FOUR_SWITCH = Topology("four-switch-buck-boost", _draw)
