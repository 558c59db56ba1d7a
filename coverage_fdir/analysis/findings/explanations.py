"""Why a limit is crossed, in an engineer's words."""

import math
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import replace

import numpy as np

from converters.faults import Lost
from coverage_fdir.analysis.chain.fault_model import FaultModel
from coverage_fdir.analysis.chain.graph import FAILED, HEALTHY
from coverage_fdir.analysis.chain.solution import Solution
from coverage_fdir.analysis.steady.confirmation import Searched, resting
from coverage_fdir.analysis.steady.margins import Extent
from coverage_fdir.analysis.steady.points import Point, describe
from coverage_fdir.analysis.transient.linear import CAUSE
from coverage_fdir.design.model import Input
from coverage_fdir.errors import SolverError
from coverage_fdir.readers.units import show
from coverage_fdir.results.records import FaultResult

_STIFFER = "a faster loop, more capacitance, or a wider limit"
_DIFFERENT = 0.01
_FELT = 0.02
"""An input is named if it makes this share of the way from the nominal value."""


def crossing(extent: Extent) -> tuple[str, str]:
    """Which input and which waveform crosses the limit, and at which corner; and what to try."""
    point, sign, signal = extent.worst, extent.stated.sign, extent.signal
    if math.isnan(extent.exact):
        return (
            f"{signal.name} may reach {_against(extent, extent.ellipsoid)}",
            "Reduce the model, so that its exact set can be found",
        )
    rest = max(extent.reach.points, key=lambda each: resting(extent, each))
    if resting(extent, rest) > extent.room:
        text = _at_rest(extent, rest)
        mean_is_within = sign * (extent.stated.value - rest.values[extent.row]) >= 0
        remedy = (
            "Lessen the ripple, or widen the limit"
            if mean_is_within
            else "No transient is needed: check the limit and the inputs' ranges"
        )
        return text, remedy
    if extent.searched:
        return _as_searched(extent, extent.searched)
    text = f"{signal.name} reaches {_against(extent, extent.furthest)}"
    if extent.replayed and extent.replayed.mean <= extent.room < extent.exact:
        replayed = show(extent.value_at(extent.replayed.mean), signal.unit)
        text += f" on the linear model, though only {replayed} when replayed on the circuit,"
    inputs = list(point.inputs)
    shares = [_overshoot(extent, _alone(inputs, each)) for each in inputs]
    culprit = inputs[int(np.argmax(shares))]
    corner = f", near {describe(inputs, point.w)}" if any(point.ends) else ""
    if culprit.step is not None and not culprit.repeats:
        size = show(min(culprit.step, 2 * culprit.deviation), culprit.unit)
        slew = "" if culprit.slew else f"a `slew` for {culprit.name}, "
        return f"{text} after a step of {size} in {culprit.name}{corner}", f"Try {slew}{_STIFFER}"
    span = f"between {show(culprit.low, culprit.unit)} and {show(culprit.high, culprit.unit)}"
    if point.shape == "box":
        once = _overshoot(extent, _alone(inputs, replace(culprit, step=culprit.step or math.inf, repeats=False)))
        if extent.furthest - max(shares) + once > extent.room and not culprit.repeats:
            return (
                f"{text} after one jump of {culprit.name} {span}{corner}",
                f"If it moves less at once, or slowly, give it a `step` (0 is slow). Or try {_STIFFER}",
            )
    times, w = extent.waveform
    turns = times[1:][np.diff(np.sign(w[:, inputs.index(culprit)] - culprit.offset)) != 0]
    pace = f", turning every {show(turns[-1] - turns[-2], 's', 2)}" if len(turns) > 2 else ""
    first = "drop `repeats`" if culprit.repeats else "give it a `step`"
    return (
        f"{text} when {culprit.name} swings to and fro {span}{pace}{corner}",
        f"If it makes one step at a time, {first}. Or damp the loop",
    )


def reached(extent: Extent) -> str:
    """The value that the limit would have to admit, ripple and all."""
    furthest = extent.ellipsoid if math.isnan(extent.exact) else extent.furthest
    return show(extent.value_at(furthest + extent.ripple), extent.signal.unit)


def _as_searched(extent: Extent, found: Searched) -> tuple[str, str]:
    """What each input does in the worst run that the search found."""
    (times, rows), moves, held, remedies = found.waveform, [], [], []
    for entry, values in zip(extent.worst.inputs, rows.T, strict=True):
        first, last, low, high = (
            show(entry.nominal + each, entry.unit) for each in (values[0], values[-1], values.min(), values.max())
        )
        if low == high:
            held += [f"{entry.name} = {first}"] * bool(entry.deviation)
        elif (np.diff(values) > 0).any() and (np.diff(values) < 0).any():
            turns = times[1:][np.diff(values) != 0]
            apart = show(turns[-1] - turns[-2], "s", 2)
            moves.append(f"{entry.name} swings to and fro between {low} and {high}, its last two moves {apart} apart")
            remedy = "drop `repeats`" if entry.repeats else "give it a `step`"
            remedies.append(f"If {entry.name} makes one step at a time, {remedy}. ")
        else:
            moves.append(f"{entry.name} steps from {first} to {last}")
            if abs(entry.nominal + values[0]) < _FELT * entry.deviation:
                remedies.append(f"If {entry.name} never rests so low, raise its `min`. ")
            remedies += [f"If {entry.name} moves less at once, or slowly, give it a `step` (0 is slow). "] * (
                entry.step is None
            )
    when = f" when {' and '.join(moves)}" * bool(moves) + f", at {' and '.join(held)}" * bool(held)
    text = f"{extent.signal.name} reaches {_against(extent, found.peak + extent.ripple, ripple=0.0)}{when}"
    text += ", which leaves too little for what a search may miss" * (found.peak <= extent.room)
    return text, f"{''.join(remedies)}{'Or try' if remedies else 'Try'} {_STIFFER}"


def _at_rest(extent: Extent, point: Point) -> str:
    """A steady value beyond the limit, with the inputs that put it there."""
    signal, value, limit = extent.signal, float(point.values[extent.row]), extent.stated
    pulls = np.abs(extent.reach.nominal.response.gain[extent.row] * point.w)
    felt = np.flatnonzero(pulls > _FELT * pulls.sum()).tolist()
    where = describe([point.inputs[k] for k in felt], [point.w[k] for k in felt])
    if (carrier := extent.reach.regime.converter.carrier(signal)) and limit.sign > 0 and value > 0:
        digits = _digits(value, limit.value, signal.unit)
        ripple = f" plus {show(extent.ripple_at(point), signal.unit, 3)} of ripple" * (value <= limit.value)
        text = (
            f"{carrier} cannot carry {show(value, signal.unit, digits if value > limit.value else 4)}{ripple} "
            f"on a {show(limit.value, signal.unit, digits if value > limit.value else 6)} limit"
        )
    else:
        against = _against(extent, limit.sign * (value - extent.center), extent.ripple_at(point))
        text = f"{signal.name} settles at {against}"
    return f"{text}, at {where}" if where else text


def _digits(value: float, limit: float, unit: str) -> int:
    """Enough to tell the two apart."""
    return next((n for n in range(4, 10) if show(value, unit, n - 1) != show(limit, unit, n - 1)), 10)


def _alone(inputs: Sequence[Input], moving: Input) -> list[Input]:
    return [moving if each.name == moving.name else replace(each, deviation=0.0) for each in inputs]


def _overshoot(extent: Extent, inputs: Sequence[Input]) -> float:
    with suppress(SolverError):
        return float(extent.worst.response_to(inputs).overshoot()[0][extent.row])
    return 0.0


def _against(extent: Extent, distance: float, ripple: float | None = None) -> str:
    """A value beside the user's own limit, and beside what ripple leaves of it if only that is crossed."""
    unit, stated, value = extent.signal.unit, extent.stated, extent.value_at(distance)
    limit = stated.less(extent.ripple if ripple is None else ripple).value
    by_ripple = stated.sign * (stated.value - value) >= 0 and limit != stated.value
    digits = _digits(value, limit if by_ripple else stated.value, unit)
    less = f", or {show(limit, unit, digits)} with ripple allowed for" * by_ripple
    return f"{show(value, unit, digits)} (limit {show(stated.value, unit, max(digits, 6))}{less})"


def disagreement(
    fault_models: Sequence[FaultModel], content: Solution, strict: Solution, first_faults: Sequence[FaultResult]
) -> str | None:
    """The fault that costs the strict reading most beyond what it costs the other, and why."""
    if strict.unreliability <= (1 + _DIFFERENT) * content.unreliability:
        return None
    allowed = {(each.fault, each.outcome, each.first_fault): 0.0 for each in strict.contributions}
    for sign, solution in ((1, strict), (-1, content)):
        for each in solution.contributions:
            if (key := (each.fault, each.outcome, each.first_fault)) in allowed:
                allowed[key] += sign * each.probability
    worst = max(allowed, key=allowed.__getitem__)
    edges = [e for e in strict.chain.edges if e.target == FAILED and (e.fault, e.outcome, e.source == HEALTHY) == worst]
    for edge in sorted(edges, key=lambda edge: -edge.rate * strict.occupancy[edge.source]):
        for fault_model in fault_models if not isinstance(edge.into, Lost) else ():
            after = fault_model.converter.canonical(edge.into)
            if (reach := fault_model.steady.sets_of(after).reach) and (crossed := reach.crossed):
                where = f", at {fault_model.regime.label}" if fault_model.regime.label else ""
                return f"With {fault_model.converter.describe(after)}{where}, {crossing(crossed)[0]}."
        if edge.cause != CAUSE:
            return f"After {edge.fault}: {edge.cause}."
        late = (_too_late(each) for each in first_faults if worst == (each.name, "handled", True))
        return next(late, "") or f"After {edge.fault}, some starting states cross the {CAUSE}."
    return "The strict chain was cut short sooner."


def _too_late(fault: FaultResult) -> str:
    if fault.max_delay_seconds is None or (fault.delay_seconds or 0) <= fault.max_delay_seconds:
        return ""
    delay, longest = (show(each or 0, "s", 3) for each in (fault.delay_seconds, fault.max_delay_seconds))
    return f"Handling {fault.name} takes {delay}, and {fault.max_delay_limit} allows no more than {longest}."
