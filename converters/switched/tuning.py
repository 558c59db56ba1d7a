"""Controller values that a design leaves to be worked out: an open-loop duty ratio, and a compensator."""

import math
from collections.abc import Callable
from dataclasses import replace

import numpy as np

from converters.base import LoopGain, NoOperatingPointError
from converters.control.amplifier import is_stopped
from converters.control.compensator import Compensator, for_margin
from converters.control.controller import outer_block
from converters.control.margins import bode, margins
from converters.switched.closed_loop.loop_gain import loop_gain
from converters.switched.closed_loop.start import open_loop, regulates
from converters.switched.converter import Switched
from converters.switched.failures.hardware import Hardware
from converters.switched.signals import Error

_ROUNDS, _SETTLED = 12, 1e-4
_GENTLE = 1e-3


def nominal_duty(hardware: Hardware) -> tuple[float, float]:
    """The duty ratio that gives the set output at the nominal inputs, and the current that a leg then senses."""
    converter = Switched(hardware, merge=False)
    orbit = open_loop(converter.loop(converter.healthy, hardware.load_point(converter.nominal[1])), converter.nominal)
    if not regulates(orbit):
        raise NoOperatingPointError("no duty ratio gives the set output")
    return float(orbit.w[-1]), float(orbit.means[len(orbit.loop.plan.loops) :].mean())


def designed(hardware: Hardware, crossover: float, margin: float) -> Compensator:
    """The outer compensator for this crossover in Hz and phase margin in degrees, when healthy at nominal inputs.

    The ripple that a compensator passes changes the modulator's gain, so the design is repeated until it holds.
    Raises ValueError or `NoOperatingPointError` if there is none.
    """
    c = hardware.controller
    return _iterate(
        lambda trial: replace(hardware, controller=replace(c, compensator=trial)),
        _gentle(hardware, crossover),
        crossover,
        margin,
    )


def designed_inner(hardware: Hardware, crossover: float, margin: float) -> Compensator:
    """As `designed`, for the current loops of average-current mode, with the outer loop too slow to count."""
    c = hardware.controller
    outer = None if c.regulates_current else _gentle(hardware, _GENTLE * crossover)
    opened = replace(c, compensator=outer, tests_inner=True)
    first = Compensator(0.0, _GENTLE * math.tau * crossover * c.ramp / (c.current_sense * hardware.some_current))
    return _iterate(lambda trial: replace(hardware, controller=replace(opened, inner=trial)), first, crossover, margin)


def _gentle(hardware: Hardware, crossover: float) -> Compensator:
    """An outer integrator that holds the operating point, and passes next to no ripple."""
    c = hardware.controller
    command = c.ramp + c.current_sense * hardware.some_current
    error = hardware.some_current if c.regulates_current else abs(c.setpoint)
    return Compensator(0.0, _GENTLE * math.tau * crossover * command / error)


def _iterate(
    fitted: Callable[[Compensator], Hardware], trial: Compensator, crossover: float, margin: float
) -> Compensator:
    last = 0j
    for _ in range(_ROUNDS):
        loop = _main_loop(fitted(trial))
        if crossover < loop.frequencies[0]:
            raise ValueError(f"the loop gain is found from {loop.frequencies[0]:.3g} Hz up. Raise the crossover")
        decibels, phase = bode(loop._replace(response=loop.response / trial.response(loop.frequencies)))
        gain, lead = (
            float(np.interp(math.log(crossover), np.log(loop.frequencies), each)) for each in (decibels, phase)
        )
        plant = 10 ** (gain / 20) * np.exp(1j * math.radians(lead))
        if abs(plant - last) < _SETTLED * abs(plant):
            # Far below, a current loop's gain is that of the gentle outer loop too.
            near = loop.frequencies > 10 * _GENTLE * crossover
            if not (found := margins(LoopGain(loop.frequencies[near], loop.response[near]))).phase > margin - 1:
                raise ValueError(
                    f"such a loop crosses over again at {found.crossover:.4g} Hz, with a phase margin of "
                    f"{found.phase:.0f} degrees. Move the crossover well away from the power stage's resonance"
                )
            return trial
        # Ripple can take away a resonance's damping, and its phase then turns the other way round.
        trial, last = for_margin(plant, 360 * (lead > 90) - lead, crossover, margin), plant
    raise ValueError("the ripple that such a loop passes keeps changing its gain. Lower the crossover or the margin")


def _main_loop(hardware: Hardware) -> LoopGain:
    """Of several supplies, that of the one which is set highest, as it is sure to carry load."""
    converter = Switched(hardware, merge=False)
    orbit = converter.orbit(converter.healthy)
    loops = orbit.loop.plan.loops
    number = max(loops, key=lambda each: loops[each].offset)
    if is_stopped(outer_block(number), orbit.flags):
        raise NoOperatingPointError("the command rests at its clamp")
    return loop_gain(orbit, orbit.loop.watched.index(Error(number)))
