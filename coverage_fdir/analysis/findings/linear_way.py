"""The output voltage through a first fault on a linear model, at the nominal inputs. It is reported, and not judged."""

import numpy as np

from converters.base import Dynamics
from converters.faults import Outcome
from coverage_fdir.analysis.steady.corners import with_lags
from coverage_fdir.analysis.steady.verdict import SteadyAnalysis
from coverage_fdir.analysis.transient.protocol import Passage
from coverage_fdir.analysis.transient.routes import Routes, carry_over
from coverage_fdir.arrays import Array

_SAMPLES_PER_OCTAVE = 16
_TIME_CONSTANTS = 10


def linear_passage(steady: SteadyAnalysis, outcome: Outcome) -> Passage | None:
    """Return where the output goes. None if the model has no output voltage, or the outcome no operating point."""
    converter, routes = steady.converter, Routes(steady, ())
    points = steady.verdict(converter.canonical(outcome.configuration)).points
    healthy = converter.dynamics(converter.healthy)
    if points is None or points.model.is_cycle_map or healthy is None or _output_row(healthy) is None:
        return None
    slowest = -points.nominal.quick.poles.real.max()
    if not slowest > 0:
        return None
    legs = [(outcome.configuration, _TIME_CONSTANTS / slowest)]
    if outcome.during is not None and outcome.delay:
        legs.insert(0, (outcome.during, outcome.delay))

    model = with_lags(healthy, steady.problem.inputs)
    state, volts = model.point, [model.values[_output_row(model)]]
    for configuration, seconds in legs:
        following = routes.leg_model(configuration, model, is_brief=configuration != outcome.configuration)
        if following is None:
            return None
        states = _path(following, carry_over(model, following) @ state, seconds)
        model, state, row = following, states[-1], _output_row(following)
        volts += (model.values[row] + (states - model.point) @ model.C[row]).tolist()
    if not np.isfinite(volts).all():
        return None
    return Passage(float(min(volts)), float(max(volts)), float(volts[-1]), True, None, None)


def _output_row(model: Dynamics) -> int | None:
    return next((row for row, signal in enumerate(model.signals) if signal.quantity == "output_voltage"), None)


def _path(model: Dynamics, start: Array, seconds: float) -> Array:
    """Return the states from `start` on, for this long. The steps double as the fast modes die away."""
    from scipy.linalg import expm

    size = len(start)
    fastest = np.abs(np.linalg.eigvals(model.A)).max(initial=1 / seconds)
    octaves = max(int(np.ceil(np.log2(seconds * fastest))), 0)
    joint = np.zeros((size + 1, size + 1))
    joint[:size, :size], joint[:size, size] = model.A, model.drift
    states = [np.append(start - model.point, 1.0)]
    with np.errstate(over="ignore", invalid="ignore"):
        step = expm(joint * seconds / 2**octaves / _SAMPLES_PER_OCTAVE)
        for octave in range(octaves + 1):
            for _ in range(_SAMPLES_PER_OCTAVE):
                states.append(step @ states[-1])
            if octave:
                step = step @ step
    return np.array(states)[:, :size] + model.point
