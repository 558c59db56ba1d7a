"""The boost: the source always feeds the inductor, and the low-side switch diverts it from the output.

    L di/dt = v_in - r i - (1 - d) v      C dv/dt = sum of (1 - d) i - i_load

Raising d first takes current from the output, which is the right-half-plane zero at about v_in / (L i) rad/s.
"""

from converters.averaged import topology as averaged
from converters.library.drawing import PhaseDrawing, Topology
from converters.switched.circuit.elements import GROUND
from converters.switched.circuit.stage import Leg


def _draw(phase: PhaseDrawing) -> None:
    sw = phase.node("sw")
    low = phase.switch("L", "low_side_switch", sw, GROUND)
    high = phase.rectifier("H", "high_side_switch", sw, phase.output)
    phase.drive(Leg(low, high, phase.inductor(phase.input, sw)))


BOOST = Topology(
    "boost",
    _draw,
    averaged=averaged.AveragedTopology(
        "boost",
        on=averaged.SwitchState(source=1, output=0),
        off=averaged.SwitchState(source=1, output=1),
        main_switch="low_side_switch",
        synchronous_rectifier="high_side_switch",
    ),
)
