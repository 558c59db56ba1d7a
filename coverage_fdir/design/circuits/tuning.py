"""The values of a `[control]` table that are left to be worked out on the switched circuit."""

import math
from collections.abc import Callable
from dataclasses import replace
from functools import partial
from typing import NamedTuple

from converters.averaged.circuit import Circuit
from converters.averaged.network import trim
from converters.control.compensator import Compensator
from converters.control.controller import Controller
from converters.switched.failures.hardware import Hardware
from converters.switched.tuning import designed, designed_inner, nominal_duty
from coverage_fdir.design.tables.control import Control, Loop
from coverage_fdir.errors import BadKeyError, Notice


class Tuned(NamedTuple):
    controller: Controller
    trim: Callable[[int, float], tuple[float, float]] | None
    derived: dict[str, float]
    notices: list[Notice]


def tuned(control: Control, hardware: Hardware, circuit: Circuit | None) -> Tuned:
    """`circuit` is the averaged one, if there is one."""
    controller, derived = hardware.controller, dict[str, float]()
    if controller.law == "state-feedback":
        gains, notices = control.gains(circuit)
        if circuit is None:
            trimmed = partial(_shared, *nominal_duty(hardware), len(hardware.phases))
        else:
            trimmed = partial(trim, circuit)
        return Tuned(replace(controller, gains=gains), trimmed, control.derived(gains), notices)
    if controller.law == "open-loop":
        if controller.duty > (most := 1 + max(leg.offset for leg in hardware.stage.legs)):
            raise BadKeyError(f'it is above {most:g}. Give {most:g} or less, or add "%" to a percentage.', "duty")
        if control.duty is None and any(leg.duty is None for leg in hardware.stage.legs):
            derived["control.duty"] = nominal_duty(hardware)[0]
            controller = replace(controller, duty=derived["control.duty"])
        notice = Notice(
            "open_loop", "The loop is open, so nothing holds the output. Give [control] a `mode` and a compensator."
        )
        return Tuned(controller, None, derived, [notice])
    if control.current_loop and control.current_loop.crossover:
        inner = _design(designed_inner, hardware, control.current_loop, "current_loop")
        hardware = replace(hardware, controller=(controller := replace(controller, inner=inner)))
        derived |= _keys(inner, "control.current_loop")
    if control.crossover:
        outer = _design(designed, hardware, control)
        controller = replace(controller, compensator=outer)
        derived |= _keys(outer, "control")
    return Tuned(controller, None, derived, [])


def _shared(duty: float, current: float, fitted: int, phases: int, load_share: float) -> tuple[float, float]:
    return duty, current * load_share * fitted / phases


def _design(
    design: Callable[[Hardware, float, float], Compensator], hardware: Hardware, loop: Loop, *path: str
) -> Compensator:
    assert loop.crossover is not None
    try:
        return design(hardware, loop.crossover, loop.phase_margin)
    except ValueError as error:
        raise BadKeyError(f"{error}.", *path, "crossover") from None


def _keys(compensator: Compensator, table: str) -> dict[str, float]:
    """The compensator as `gain`, `zeros` and `poles`."""
    zeros = (compensator.integral / compensator.gain / math.tau, *compensator.zeros)
    lists = {
        f"{name}.{k}": f for name, each in (("zeros", zeros), ("poles", compensator.poles)) for k, f in enumerate(each)
    }
    return {f"{table}.{key}": value for key, value in {"gain": compensator.gain, **lists}.items()}
