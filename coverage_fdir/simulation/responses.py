"""A model's signals under inputs that are held from one time to the next.

`w` holds the inputs' deviations, with a row for each time. Each result has a column for each signal, in SI units.
"""

import numpy as np

from converters.base import Dynamics, VectorField
from converters.linear import equilibrium
from coverage_fdir.arrays import Array
from coverage_fdir.errors import SolverError


def linear_response(model: Dynamics, initial: Array, times: Array, w: Array) -> Array:
    """Return the exact response in continuous time, from the steady state of the deviations `initial`."""
    from scipy.linalg import expm

    n, m = model.B.shape
    with_held_inputs = np.block([[model.A, model.B], [np.zeros((m, n + m))]])
    x = np.zeros((len(times), n))
    if initial.any():
        x[0] = equilibrium(model.A, model.B @ initial)
    for k, step in enumerate(np.diff(times)):
        x[k + 1] = expm(with_held_inputs * step)[:n] @ np.concatenate([x[k], w[k]])
    return model.values + x @ model.C.T + w @ model.D.T


def cycle_map_response(model: Dynamics, w: Array) -> Array:
    """Return the means in each period, from the steady state of the first row. `w` has a row for each period."""
    # One step of the map spans a frame of `lift` periods.
    padded = np.pad(w, ((0, -len(w) % model.lift), (0, 0)), mode="edge")
    frames = padded.reshape(-1, model.B.shape[1])
    x = np.zeros((len(frames), len(model.A)))
    x[0] = np.linalg.lstsq(np.eye(len(model.A)) - model.A, model.B @ np.tile(w[0], model.lift), rcond=1e-13)[0]
    for k, frame in enumerate(frames[:-1]):
        x[k + 1] = model.A @ x[k] + model.B @ frame
    by_frame = x @ model.C.T + frames @ model.D.T
    return model.values + by_frame.reshape(-1, len(model.values))[: len(w)]


def nonlinear_response(
    field: VectorField, x: Array, initial: Array, bandwidths: Array, times: Array, w: Array
) -> Array:
    """Return the response from the state `x`, with each input passed through a lag that starts at `initial`.

    The lags' `bandwidths` are in Hz, and zero means that there is none.
    """
    from scipy.integrate import odeint

    poles = 2 * np.pi * bandwidths
    tolerance = 1e-10 * np.where(x != 0, np.abs(x), 1e-3)

    def through_lags(t: float, start: Array, target: Array) -> Array:
        return target + np.where(poles > 0, (start - target) * np.exp(-poles * t), 0.0)

    def rates(state: Array, t: float, start: Array, target: Array) -> Array:
        return field(state, through_lags(t, start, target))[0]

    outputs, lagged = [], initial
    for step, target in zip(np.diff(times, append=times[-1]), w, strict=True):
        outputs.append(field(x, through_lags(0.0, lagged, target))[1])
        if step > 1e-12 * times[-1]:
            path, report = odeint(
                rates, x, [0, step], (lagged, target), rtol=1e-8, atol=tolerance, mxstep=100_000, full_output=True
            )
            if report["message"] != "Integration successful.":
                raise SolverError(f"The nonlinear simulation failed: {report['message']}")
            x, lagged = path[-1], through_lags(step, lagged, target)
    return np.array(outputs)
