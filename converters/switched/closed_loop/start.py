"""A fair start for the closed loop, from the duty ratio at which the open loop gives the wanted output."""

from collections.abc import Callable
from dataclasses import replace
from itertools import pairwise

import numpy as np

from converters.base import Array
from converters.control.amplifier import INTEGRATOR, LAST_ERROR
from converters.control.controller import Controller, inner_block, outer_block
from converters.control.modulator import gate
from converters.switched.circuit.elements import Probe
from converters.switched.closed_loop.loop import ClosedLoop, State
from converters.switched.closed_loop.orbit import Orbit, find_orbit
from converters.switched.closed_loop.plan import lag_name
from converters.switched.signals import Error

_SCAN = (0.001, 0.05, 0.15, 0.3, 0.45, 0.6, 0.7, 0.8, 0.87, 0.93, 0.97, 0.999)
_CLOSE = 1e-7


def at_rest(w: Array) -> State:
    return State({}, {lag_name(column): value for column, value in enumerate(w.tolist())}, frozenset())


def open_loop(loop: ClosedLoop, w: Array) -> Orbit:
    """The orbit at the least duty ratio that leaves no error, or else the least error. That duty is its last input."""
    plan, closed = loop.plan, loop.plan.controller
    opened = Controller(
        "open-loop",
        closed.setpoint,
        regulates_current=closed.regulates_current,
        droop=closed.droop,
        max_duty=closed.max_duty,
        centred=closed.centred,
    )
    stage = replace(plan.stage, legs=tuple(leg._replace(duty=None) for leg in plan.stage.legs))
    currents = (Probe("I", leg.sense or leg.inductor) for leg in stage.legs)
    errors = tuple(Error(number) for number in plan.loops)
    free = ClosedLoop(replace(plan, stage=stage, controller=opened), (*errors, *currents), loop.settings, loop.power)
    orbits: dict[float, Orbit] = {}

    def error(duty: float) -> float:
        if duty not in orbits:
            near = orbits[min(orbits, key=lambda other: abs(other - duty))] if orbits else None
            start = near.start_for(free) if near else free.pack(at_rest(w))
            orbits[duty] = find_orbit(free, start, np.append(w[:-1], duty), loop.settings.open_loop_steps)
        return float(orbits[duty].means[: len(errors)].min())

    offsets = sorted({leg.offset for leg in stage.legs})
    duties = [offset + duty for offset in offsets for duty in _SCAN]
    duties = [duty for duty in duties if duty < offsets[-1] + closed.max_duty] + [offsets[-1] + closed.max_duty]
    if error(duties[0]) > 0:
        for low, high in pairwise(duties):
            if error(high) <= 0:
                return orbits[_root(error, low, high)]
    return orbits[min(orbits, key=lambda duty: abs(error(duty)))]


def regulates(orbit: Orbit) -> bool:
    """Whether a result of `open_loop` leaves no error."""
    plan = orbit.loop.plan
    size = plan.some_current if plan.controller.regulates_current else abs(plan.controller.setpoint)
    return bool(abs(orbit.means[: len(plan.loops)].min()) <= orbit.loop.settings.regulation_error * size)


def _root(f: Callable[[float], float], a: float, b: float) -> float:
    """By the Illinois method. SciPy's would take as long to import as a small design takes to analyse."""
    fa, fb = f(a), f(b)
    size = min(abs(fa), abs(fb)) / abs(b - a)
    while abs(b - a) > _CLOSE and abs(fb) > _CLOSE**1.5 * size:
        c = b - fb * (b - a) / (fb - fa)
        a, fa = (b, fb) if (fc := f(c)) * fb < 0 else (a, fa / 2)
        b, fb = c, fc
    return b


def fair_start(loop: ClosedLoop, w: Array) -> State:
    """The open loop's steady state, with the controller's states set so that it asks for the same duty ratio."""
    plan, c = loop.plan, loop.plan.controller
    if c.law == "open-loop" or not plan.loops:
        return at_rest(w)
    orbit = open_loop(loop, w)
    state, duty, rest = orbit.state, float(orbit.w[-1]), {}
    bus = w[0] / c.feed_forward if c.feed_forward else 1.0
    for number, supply in plan.loops.items():
        for leg in set(supply.legs) - plan.stopped:
            rest[inner_block(leg)] = c.ramp * bus * duty
        live = [leg for leg in supply.legs if leg not in plan.stopped]
        leg = max(live, key=lambda leg: (0 < duty - plan.stage.legs[leg].offset < 1, _peak(orbit, leg)))
        rest[outer_block(number)] = {
            "voltage": c.ramp * bus * duty,
            "peak-current": c.ramp * bus * duty + c.current_sense * _peak(orbit, leg),
            "average-current": c.current_sense * float(orbit.means[len(plan.loops) + leg]),
            "state-feedback": duty - c.duty,
        }[c.law]
    control = {name: rest[name[0]] for name in loop.control_states if name[0] in rest and name[1] != LAST_ERROR}
    # Where no duty ratio closes the error, the integrator ends at its stop, and it would take long to wind there.
    for number, error in zip(plan.loops, orbit.means.tolist(), strict=False) if not regulates(orbit) else ():
        block, side = outer_block(number), int(error > 0)
        if (place := loop.control_states.get((block, INTEGRATOR))) is not None and c.law != "state-feedback":
            control |= {name: float(loop.ranges[place, side]) for name in control if name[0] == block}
    carriers = {name: value * bus for name, value in state.control.items() if name[1] == "carrier"}
    return state._replace(control={**state.control, **carriers, **control})


def _peak(orbit: Orbit, leg: int) -> float:
    """The sensed current as the leg turns off."""
    stepper, row = orbit.loop.stepper, len(orbit.loop.plan.loops) + leg
    for (_, number, event), z in zip(orbit.run.log.tolist(), orbit.run.points, strict=True):
        if event >= 0 and gate(leg) in stepper.flags[number] - stepper.flags_after(number, event):
            return float(stepper.modes[number].outputs[row] @ z)
    return float(orbit.means[row])
