"""The input that takes a configuration furthest towards a limit, replayed on its linear and nonlinear models."""

from collections.abc import Hashable
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from converters.base import Dynamics
from converters.faults import Lost
from coverage_fdir.analysis.chain.fault_model import FaultModel
from coverage_fdir.analysis.result import Analysis
from coverage_fdir.analysis.steady.corners import input_set, with_lags
from coverage_fdir.analysis.steady.margin import Margin
from coverage_fdir.analysis.steady.waveform import Waveform
from coverage_fdir.arrays import Array
from coverage_fdir.errors import InputError, suggest
from coverage_fdir.reachability.worst_case import worst_case
from coverage_fdir.simulation.responses import cycle_map_response, linear_response, nonlinear_response

_SAMPLES = 400  # in continuous time, besides the instants at which an input moves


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
    verdict, name = fault_model.steady.verdict(configuration), fault_model.converter.describe(configuration)
    if verdict.points is None or not verdict.points.model.problem.limits:
        cause = verdict.reason or "the design has no model with limits"
        raise InputError(f"There is nothing to replay for {name!r}: {cause}. Name another fault or design.")
    margin = _least_margin(fault_model.steady.exact_margins(configuration), limit)
    row = verdict.points.model.outputs.model_rows[margin.row]
    if margin.linear.point.dynamics.period:
        response = _on_cycle_map(fault_model, configuration, margin, row)
    else:
        response = _in_continuous_time(fault_model, configuration, margin, row)
    inputs = zip(fault_model.regime.inputs, response.deviations.T, strict=True)
    return Replay(
        configuration=name,
        limit_name=margin.limit.name,
        signal=margin.signal.name,
        unit=margin.signal.unit,
        limit=margin.limit.less(margin.ripple).value,
        worst_case=margin.value_at(margin.search.mean if margin.search else margin.linear.excursion),
        times=response.times,
        inputs={entry.name: entry.nominal + deviations for entry, deviations in inputs},
        linear=response.linear,
        nonlinear=response.nonlinear,
    )


class _Response(NamedTuple):
    """At each of `times`, in seconds: the inputs' deviations, and the limited signal on both models."""

    times: Array
    deviations: Array
    linear: Array
    nonlinear: Array


def _least_margin(margins: tuple[Margin, ...], limit: str | None) -> Margin:
    """Return the least margin to the limit of this name, or to any."""
    named = [margin for margin in margins if limit in (None, margin.limit.name)]
    if not named:
        known = dict.fromkeys(margin.limit.name for margin in margins)
        raise InputError(f"There is no limit {limit!r}. {suggest(str(limit), known)}")
    return min(named, key=lambda margin: margin.normalised)


def _on_cycle_map(fault_model: FaultModel, configuration: Hashable, margin: Margin, row: int) -> _Response:
    """Return the means in each period, on the cycle map and on the switched circuit."""
    point, waveform = margin.linear.point, margin.waveform
    period = point.dynamics.period
    figures = fault_model.converter.respond(configuration, waveform.times, waveform.deviations)
    assert figures is not None
    means = figures[0]
    periods = np.arange(float(len(means)))
    deviations = _held(np.round(waveform.times / period), waveform.deviations, periods)
    linear = cycle_map_response(point.dynamics, deviations - point.corner.w)
    return _Response(periods * period, deviations, linear[:, row], means[:, row])


def _in_continuous_time(fault_model: FaultModel, configuration: Hashable, margin: Margin, row: int) -> _Response:
    """Return the response of the linear model, and of the nonlinear one. With none, the linear one stands for both."""
    converter, inputs, point = fault_model.converter, fault_model.regime.inputs, margin.linear.point
    model = with_lags(point.dynamics, inputs)
    waveform, initial = _worst_input(fault_model, model, margin, row)
    times = np.union1d(waveform.times, np.linspace(0, waveform.times[-1], _SAMPLES))
    deviations = _held(waveform.times, waveform.deviations, times)
    linear = linear_response(model, initial - point.corner.w, times, deviations - point.corner.w)[:, row]
    field = converter.vector_field(configuration)
    if not field:
        return _Response(times, deviations, linear, linear)
    (start,) = converter.dynamics_at(configuration, [initial.tolist()]) or [point.dynamics]
    bandwidths = np.array([entry.bandwidth or 0.0 for entry in inputs])
    nonlinear = nonlinear_response(field, start.point, initial, bandwidths, times, deviations)
    nonlinear_row = start.signals.index(margin.signal)  # it has every phase, where the linear model may not
    return _Response(times, deviations, linear, nonlinear[:, nonlinear_row])


def _worst_input(fault_model: FaultModel, model: Dynamics, margin: Margin, row: int) -> tuple[Waveform, Array]:
    """Return the worst input in continuous time, and the deviations in whose steady state it starts."""
    inputs, waveform = fault_model.regime.inputs, margin.waveform
    is_at_corner = any(margin.linear.point.corner.ends)
    are_free_and_centred = all(entry.step is None and not entry.offset for entry in inputs)
    if is_at_corner or not are_free_and_centred:
        return waveform, waveform.deviations[0]
    admissible = input_set(inputs, fault_model.design.input_shape)
    worst = worst_case(
        model.A, model.B, admissible, [margin.limit.sign], outputs=model.C[[row]], feedthrough=model.D[[row]]
    )
    witness = worst.witness()
    return Waveform(witness.times, witness.inputs), np.zeros(len(inputs))


def _held(times: Array, deviations: Array, wanted: Array) -> Array:
    """Return the rows of `deviations` that hold at the `wanted` times."""
    return deviations[times.searchsorted(wanted, side="right") - 1]
