"""The input that takes a configuration furthest towards a limit, replayed on its linear and nonlinear models."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from converters.base import Dynamics, VectorField
from converters.faults import Lost
from converters.linear import equilibrium
from coverage_fdir.analysis.result import Analysis
from coverage_fdir.analysis.steady.corners import input_set, with_lags
from coverage_fdir.analysis.steady.margin import Margin
from coverage_fdir.arrays import Array
from coverage_fdir.errors import InputError, SolverError, suggest
from coverage_fdir.reachability.worst_case import worst_case

_SAMPLES = 400


@dataclass(frozen=True, eq=False)
class Replay:
    """Each input holds `inputs[name][k]` from `times[k]` to the next time. All SI.

    The run starts from the operating point. On the switched model, and where an input makes steps or the worst case is
    at a corner, it starts from the steady state of the first values.

    `linear` and `nonlinear` are the limited signal at those times. `linear` ends within 0.1 % of the swing to
    `worst_case`. `nonlinear` is the switched circuit, or the averaged model with its duty ratios held within [0, 1];
    it is what this one waveform does, and not the nonlinear model's own worst case.
    """

    configuration: str
    limit_name: str
    signal: str
    unit: str
    limit: float
    worst_case: float
    times: Array
    inputs: dict[str, Array]
    linear: Array
    nonlinear: Array


def replay(result: Analysis, fault: str | None = None, limit: str | None = None, *, handled: bool = True) -> Replay:
    """Find the input that takes a configuration furthest towards a limit, and run it.

    Args:
        result: From `analyze`.
        fault: A first fault's name. By default, the healthy design.
        limit: A name such as "output_voltage.min". By default, the one that is crossed furthest, or nearest.
        handled: Which of the fault's outcomes to take.

    Returns:
        The inputs and the signal's response against time, in SI units.
    """
    fault_model, configuration = result.details.locate(fault, handled)
    if isinstance(configuration, Lost):
        raise InputError(f"After {fault!r} there is nothing to replay: {configuration.reason}. Name another fault.")
    points, reason = fault_model.steady.verdict(configuration).points, fault_model.steady.verdict(configuration).reason
    converter, inputs = fault_model.converter, fault_model.regime.inputs
    name = converter.describe(configuration)
    if points is None or not points.model.problem.limits:
        cause = reason or "the design has no model with limits"
        raise InputError(f"There is nothing to replay for {name!r}: {cause}. Name another fault or design.")
    extent = _choose(fault_model.steady.exact_margins(configuration), limit)
    point, row, (times, w) = extent.linear.point, points.model.outputs.model_rows[extent.row], extent.waveform
    other = row
    if period := point.dynamics.period:
        figures = converter.respond(configuration, times, w)
        assert figures is not None
        times, w = _held(np.round(times / period), w, np.arange(float(figures.shape[1])))
        times, linear, nonlinear = times * period, _cycles(point.dynamics, w - point.corner.w), figures[0]
    else:
        model, first = with_lags(point.dynamics, inputs), w[0]
        if not any(point.corner.ends) and all(entry.step is None and not entry.offset for entry in inputs):
            outputs: dict[str, Any] = {"outputs": model.C[[row]], "feedthrough": model.D[[row]]}
            witness = worst_case(
                model.A, model.B, input_set(inputs, result.design.input_shape), [extent.limit.sign], **outputs
            ).witness()
            times, w, first = witness.times, witness.inputs, 0 * first
        times, w = _held(times, w, np.union1d(times, np.linspace(0, times[-1], _SAMPLES)))
        linear = nonlinear = _linear(model, first - point.corner.w, times, w - point.corner.w)
        if field := converter.vector_field(configuration):
            (start,) = converter.dynamics_at(configuration, [first.tolist()]) or [point.dynamics]
            bandwidths = np.array([entry.bandwidth or 0.0 for entry in inputs])
            nonlinear = _nonlinear(field, start.point, first, bandwidths, times, w)
            other = start.signals.index(extent.signal)  # it has every phase, where the linear model may not
    return Replay(
        configuration=name,
        limit_name=extent.limit.name,
        signal=extent.signal.name,
        unit=extent.signal.unit,
        limit=extent.limit.less(extent.ripple).value,
        worst_case=extent.value_at(extent.search.mean if extent.search else extent.linear.excursion),
        times=times,
        inputs={entry.name: entry.nominal + column for entry, column in zip(inputs, w.T, strict=True)},
        linear=linear[:, row],
        nonlinear=nonlinear[:, other],
    )


def _choose(extents: tuple[Margin, ...], name: str | None) -> Margin:
    named = [extent for extent in extents if name in (None, extent.limit.name)]
    if not named:
        raise InputError(f"There is no limit {name!r}. {suggest(str(name), {e.limit.name: None for e in extents})}")
    return min(named, key=lambda extent: extent.normalised)


def _held(times: Array, inputs: Array, wanted: Array) -> tuple[Array, Array]:
    """The same steps at other times."""
    return wanted, inputs[times.searchsorted(wanted, side="right") - 1]


def _linear(model: Dynamics, first: Array, times: Array, w: Array) -> Array:
    """From the steady state of the inputs `first`. Exact for inputs that are held over each step."""
    from scipy.linalg import expm

    n, m = model.B.shape
    joint, x = np.block([[model.A, model.B], [np.zeros((m, n + m))]]), np.zeros((len(times), n))
    x[0] = equilibrium(model.A, model.B @ first) if first.any() else 0.0
    for k, step in enumerate(np.diff(times)):
        x[k + 1] = expm(joint * step)[:n] @ np.concatenate([x[k], w[k]])
    return model.values + x @ model.C.T + w @ model.D.T


def _cycles(model: Dynamics, w: Array) -> Array:
    """As `_linear` for a cycle map, with a row of `w` for each period."""
    steps = np.pad(w, ((0, -len(w) % model.lift), (0, 0)), mode="edge").reshape(-1, model.B.shape[1])
    x = np.zeros((len(steps), len(model.A)))
    x[0] = np.linalg.lstsq(np.eye(len(model.A)) - model.A, model.B @ np.tile(w[0], model.lift), rcond=1e-13)[0]
    for k, held in enumerate(steps[:-1]):
        x[k + 1] = model.A @ x[k] + model.B @ held
    return model.values + (x @ model.C.T + steps @ model.D.T).reshape(-1, len(model.values))[: len(w)]


def _nonlinear(field: VectorField, x: Array, passed: Array, bandwidths: Array, times: Array, w: Array) -> Array:
    from scipy.integrate import odeint

    poles = 2 * np.pi * bandwidths
    tolerance = 1e-10 * np.where(x != 0, np.abs(x), 1e-3)

    def through_lags(t: float, start: Array, target: Array) -> Array:
        return target + np.where(poles > 0, (start - target) * np.exp(-poles * t), 0.0)

    def rates(state: Array, t: float, start: Array, target: Array) -> Array:
        return field(state, through_lags(t, start, target))[0]

    outputs = []
    for step, target in zip(np.diff(times, append=times[-1]), w, strict=True):
        outputs.append(field(x, through_lags(0.0, passed, target))[1])
        if step > 1e-12 * times[-1]:
            path, report = odeint(
                rates, x, [0, step], (passed, target), rtol=1e-8, atol=tolerance, mxstep=100_000, full_output=True
            )
            if report["message"] != "Integration successful.":
                raise SolverError(f"The nonlinear simulation failed: {report['message']}")
            x, passed = path[-1], through_lags(step, passed, target)
    return np.array(outputs)
