"""Small circuits, and a way to run one on its own."""

import numpy as np

from converters.control.controller import Controller
from converters.switched.circuit.elements import Capacitor, CurrentSource, Diode, Inductor, Probe, Switch, VoltageSource
from converters.switched.circuit.stage import Leg, Stage
from converters.switched.closed_loop.loop import ClosedLoop, State
from converters.switched.closed_loop.plan import Feed, Plan
from converters.switched.solver.kernel import TICKS

OUT = Probe("V", "out")
SOURCE, LOAD = VoltageSource("Vin", "in", "0"), CurrentSource("Iload", "out", "0")


def closed_loop(elements, watched=(OUT,), legs=(), couplings=(), controller=None, frequency=1e5):
    stage = Stage((SOURCE, LOAD, *elements), tuple(legs), frequency, "Vin", "Iload", OUT, tuple(couplings))
    plan = Plan(stage, controller or Controller("open-loop", 1.0, duty=0.4), (Feed("Vin"), Feed("Iload")), 10.0, 1.0)
    return ClosedLoop(plan, tuple(watched))


def after(loop, periods, inputs, stored=None):
    """The stored quantities and the run, from these after so many periods."""
    x, flags = loop.pack(State(stored or {}, {}, frozenset()))
    run = loop.stepper.run(x, flags, np.array([*inputs, 0.0]), 0, round(periods * TICKS))
    return loop.unpack(run.z, run.flags).stored, run


def diode_buck(controller=None, inductance=10e-6):
    elements = (
        Switch("S", "in", "sw", 0.02),
        Diode("D", "0", "sw", 0.4, 0.03),
        Inductor("L", "sw", "out", inductance, 0.01),
        Capacitor("C", "out", "0", 100e-6, 0.02),
    )
    return closed_loop(elements, (OUT, Probe("I", "L")), [Leg(("S",), (), "L")], controller=controller)
