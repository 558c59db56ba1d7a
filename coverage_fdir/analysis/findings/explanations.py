"""Why a limit is crossed, in an engineer's words."""

import math
from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from coverage_fdir.analysis.steady.corners import describe
from coverage_fdir.analysis.steady.margin import Margin, SearchResult
from coverage_fdir.analysis.steady.points import OperatingPoints, Point
from coverage_fdir.arrays import Array
from coverage_fdir.design.model import Input
from coverage_fdir.errors import SolverError
from coverage_fdir.readers.units import show

_STIFFER = "a faster loop, more capacitance, or a wider limit"
_FELT = 0.02
"""An input is named if it makes this share of the way from the nominal value."""


class Explanation(NamedTuple):
    cause: str
    """A clause that says which input crosses the limit, with which waveform, and at which corner."""
    remedy: str
    """A sentence on what to try, with no full stop."""


def explain_crossing(margin: Margin, points: OperatingPoints) -> Explanation:
    """Return why a limit does not hold."""
    if math.isnan(margin.linear.excursion):
        reached = _beside_limit(margin, margin.ellipsoid_excursion(points), margin.ripple)
        remedy = "Reduce the model, so that its exact set can be found"
        return Explanation(f"{margin.signal.name} may reach {reached}", remedy)
    worst_at_rest = max(points.all, key=margin.resting_excursion)
    if margin.resting_excursion(worst_at_rest) > margin.headroom:
        return _at_rest(margin, worst_at_rest, points.nominal)
    if margin.search:
        return _as_searched(margin, margin.search)
    return _on_linear_model(margin)


def value_reached(margin: Margin, points: OperatingPoints) -> str:
    """Return the value that the limit would have to admit, ripple and all, with its unit."""
    excursion = margin.ellipsoid_excursion(points) if math.isnan(margin.linear.excursion) else margin.excursion
    return show(margin.value_at(excursion + margin.ripple), margin.signal.unit)


def _at_rest(margin: Margin, point: Point, nominal: Point) -> Explanation:
    """A steady value is beyond the limit, so name the inputs that put it there."""
    problem, signal, limit = point.model.problem, margin.signal, margin.limit
    value, ripple = float(point.values[margin.row]), margin.ripple_at(point)
    carrier = problem.converter.carrier(signal)
    if carrier and limit.sign > 0 and value > 0:
        cause = f"{carrier} cannot carry {_current_on_limit(value, ripple, limit.value, signal.unit)}"
    else:
        cause = f"{signal.name} settles at {_beside_limit(margin, limit.sign * (value - margin.center), ripple)}"

    pulls = np.abs(nominal.response.gain[margin.row] * point.corner.w)
    is_felt = pulls > _FELT * pulls.sum()
    felt = [k for k in range(len(pulls)) if is_felt[k] or k == point.corner.inside]
    where = describe([problem.inputs[k] for k in felt], [point.corner.w[k] for k in felt])
    if where:
        cause += f", at {where}"

    mean_is_within = limit.sign * (limit.value - value) >= 0
    if mean_is_within:
        return Explanation(cause, "Lessen the ripple, or widen the limit")
    return Explanation(cause, "No transient is needed: check the limit and the inputs' ranges")


def _current_on_limit(value: float, ripple: float, limit: float, unit: str) -> str:
    if value > limit:
        digits = _digits_to_tell_apart(value, limit, unit)
        return f"{show(value, unit, digits)} on a {show(limit, unit, digits)} limit"
    return f"{show(value, unit, 4)} plus {show(ripple, unit, 3)} of ripple on a {show(limit, unit, 6)} limit"


def _on_linear_model(margin: Margin) -> Explanation:
    """Name the input that adds most to the overshoot, and say whether one move of it is enough."""
    point, signal = margin.linear.point, margin.signal
    problem = point.model.problem
    reaches = f"{signal.name} reaches {_beside_limit(margin, margin.excursion, margin.ripple)}"
    if margin.replay and margin.replay.mean <= margin.headroom < margin.linear.excursion:
        replayed = show(margin.value_at(margin.replay.mean), signal.unit)
        reaches += f" on the linear model, though only {replayed} when replayed on the circuit,"
    corner = f", near {describe(problem.inputs, point.corner.w)}" if any(point.corner.ends) else ""

    overshoots = [_overshoot_from(margin, each) for each in problem.inputs]
    column = int(np.argmax(overshoots))
    culprit = problem.inputs[column]
    if culprit.step is not None and not culprit.repeats:
        size = show(min(culprit.step, 2 * culprit.deviation), culprit.unit)
        slew = "" if culprit.slew else f"a `slew` for {culprit.name}, "
        return Explanation(f"{reaches} after a step of {size} in {culprit.name}{corner}", f"Try {slew}{_STIFFER}")

    span = f"between {show(culprit.low, culprit.unit)} and {show(culprit.high, culprit.unit)}"
    if problem.shape == "box" and not culprit.repeats:
        one_jump = _overshoot_from(margin, replace(culprit, step=math.inf))
        if margin.excursion - max(overshoots) + one_jump > margin.headroom:
            remedy = f"If it moves less at once, or slowly, give it a `step` (0 is slow). Or try {_STIFFER}"
            return Explanation(f"{reaches} after one jump of {culprit.name} {span}{corner}", remedy)

    times, deviations = margin.linear.waveform
    turns = times[1:][np.diff(np.sign(deviations[:, column] - culprit.offset)) != 0]
    pace = f", turning every {show(turns[-1] - turns[-2], 's', 2)}" if len(turns) > 2 else ""
    remedy = f"If it makes one step at a time, {_to_single_steps(culprit)}. Or damp the loop"
    return Explanation(f"{reaches} when {culprit.name} swings to and fro {span}{pace}{corner}", remedy)


def _overshoot_from(margin: Margin, moving: Input) -> float:
    """Return the overshoot at the worst point if only this input moved. Zero if that is too much work."""
    point = margin.linear.point
    inputs = [
        moving if each.name == moving.name else replace(each, deviation=0.0) for each in point.model.problem.inputs
    ]
    try:
        return float(point.response_to(inputs).overshoot()[0][margin.row])
    except SolverError:
        return 0.0


def _as_searched(margin: Margin, search: SearchResult) -> Explanation:
    """Say what each input does in the worst run that the search found."""
    times, deviations = search.waveform
    moves, held, remedies = [], [], list[str]()
    for each, values in zip(margin.linear.point.model.problem.inputs, deviations.T, strict=True):
        low, high = _shown(each, values.min()), _shown(each, values.max())
        if low != high:
            move, advice = _move_of(each, times, values)
            moves.append(move)
            remedies += advice
        elif each.deviation:
            held.append(f"{each.name} = {low}")

    cause = f"{margin.signal.name} reaches {_beside_limit(margin, search.peak + margin.ripple, ripple=0.0)}"
    if moves:
        cause += f" when {' and '.join(moves)}"
    if held:
        cause += f", at {' and '.join(held)}"
    if search.peak <= margin.headroom:
        cause += ", which leaves too little for what a search may miss"
    return Explanation(cause, " ".join([*remedies, "Or try" if remedies else "Try", _STIFFER]))


def _move_of(moving: Input, times: Array, values: Array) -> tuple[str, Sequence[str]]:
    """Return a clause on how one input moves, and the sentences that would rule that move out."""
    name, changes = moving.name, np.diff(values)
    if (changes > 0).any() and (changes < 0).any():
        turns = times[1:][changes != 0]
        span = f"between {_shown(moving, values.min())} and {_shown(moving, values.max())}"
        move = f"{name} swings to and fro {span}, its last two moves {show(turns[-1] - turns[-2], 's', 2)} apart"
        return move, [f"If {name} makes one step at a time, {_to_single_steps(moving)}."]
    advice = []
    if abs(moving.nominal + values[0]) < _FELT * moving.deviation:
        advice.append(f"If {name} never rests so low, raise its `min`.")
    if moving.step is None:
        advice.append(f"If {name} moves less at once, or slowly, give it a `step` (0 is slow).")
    return f"{name} steps from {_shown(moving, values[0])} to {_shown(moving, values[-1])}", advice


def _shown(entry: Input, deviation: float) -> str:
    return show(entry.nominal + deviation, entry.unit)


def _to_single_steps(entry: Input) -> str:
    return "drop `repeats`" if entry.repeats else "give it a `step`"


def _beside_limit(margin: Margin, excursion: float, ripple: float) -> str:
    """Return a value with the stated limit in brackets, and with the limit less ripple if only that is crossed."""
    unit, stated, value = margin.signal.unit, margin.limit, margin.value_at(excursion)
    tightened = stated.less(ripple).value
    only_with_ripple = stated.sign * (stated.value - value) >= 0 and tightened != stated.value
    digits = _digits_to_tell_apart(value, tightened if only_with_ripple else stated.value, unit)
    limits = show(stated.value, unit, max(digits, 6))
    if only_with_ripple:
        limits += f", or {show(tightened, unit, digits)} with ripple allowed for"
    return f"{show(value, unit, digits)} (limit {limits})"


def _digits_to_tell_apart(value: float, limit: float, unit: str) -> int:
    return next((n for n in range(4, 10) if show(value, unit, n - 1) != show(limit, unit, n - 1)), 10)
