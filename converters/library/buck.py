"""The buck: the inductor always feeds the output, and the high-side switch connects it to the source.

L di/dt = d v_in - r i - v            C dv/dt = sum of i - i_load
"""

from converters.averaged import topology as averaged
from converters.library.drawing import PhaseDrawing, Topology
from converters.switched.circuit.elements import GROUND
from converters.switched.circuit.stage import Leg


def buck_cell(phase: PhaseDrawing, output: str) -> None:
    sw = phase.node("sw")
    high = phase.switch("H", "high_side_switch", phase.input, sw)
    low = phase.rectifier("L", "low_side_switch", GROUND, sw)
    phase.drive(Leg(high, low, phase.inductor(sw, output)))


BUCK = Topology(
    "buck",
    lambda phase: buck_cell(phase, phase.output),
    averaged=averaged.AveragedTopology(
        "buck",
        on=averaged.SwitchState(source=1, output=1),
        off=averaged.SwitchState(source=0, output=1),
        main_switch="high_side_switch",
        synchronous_rectifier="low_side_switch",
    ),
)
