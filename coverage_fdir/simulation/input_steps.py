"""The `start` and the `step` of `simulate`, as the inputs' deviations from their nominal values."""

import math
from collections.abc import Mapping

import numpy as np

from coverage_fdir.arrays import Array
from coverage_fdir.design.fields import reader
from coverage_fdir.design.model import Design
from coverage_fdir.errors import InputError, about, suggest
from coverage_fdir.simulation.scenario import LONGEST_RUN
from coverage_fdir.simulation.switched_model import switched_converter

_LOAD = 1  # its place among the inputs


def starting_deviations(design: Design, start: Mapping[str, float | str]) -> Array:
    """Return each input's deviation before anything happens, in its own unit."""
    return _with_values(design, np.zeros(len(design.inputs)), start, "start", "at")


def stepped_deviations(design: Design, before: Array, step: Mapping[str, float | str], first: int) -> Array:
    """Return a row of deviations for each period. The step begins in period `first`, and keeps to each `slew`."""
    period = switched_converter(design).period
    moves = _with_values(design, before, step, "step", "to") - before
    ramp_periods = abs(moves) / [(entry.slew or math.inf) * period for entry in design.inputs]
    periods = first + min(math.ceil(ramp_periods.max()), LONGEST_RUN) + 1
    elapsed = np.arange(periods)[:, None] - first + 1
    return before + moves * np.clip(elapsed / np.maximum(ramp_periods, 1), 0, 1)


def _with_values(design: Design, before: Array, values: Mapping[str, float | str], verb: str, link: str) -> Array:
    """Return the deviations once some inputs have these values. `verb` and `link` word the messages."""
    deviations, names = before.copy(), [entry.name for entry in design.inputs]
    hardware = switched_converter(design).hardware
    for name, value in values.items():
        is_resistance = name == "load_resistance" and hardware.load_kind == "resistance"
        if name not in names and not is_resistance:
            raise InputError(f"There is no input {name!r} to {verb}. {suggest(name, names)}")
        with about(f"The {verb} of {name} {link} {value!r:.40}"):
            if is_resistance:  # the model's input is the current that it draws at the set voltage
                column = _LOAD
                level = abs(hardware.controller.setpoint) / reader("Ohm", positive=True)(value)
            else:
                column = names.index(name)
                level = reader(design.inputs[column].unit)(value)
        deviations[column] = level - design.inputs[column].nominal
    return deviations
