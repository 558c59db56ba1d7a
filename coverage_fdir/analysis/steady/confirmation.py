"""How far one signal goes towards one limit on the switched circuit, where a cycle map may not hold.

The input that is worst on the cycle map is replayed. If the circuit does much as the map said, the worse of the two
counts. If not, the map's figure is no evidence either way, and the circuit's own worst input is searched for.
"""

import math
from collections.abc import Sequence
from contextlib import suppress
from hashlib import blake2b
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from converters.base import Converter, NoOperatingPointError
from coverage_fdir.analysis.steady.drives import TAIL, Drives
from coverage_fdir.analysis.steady.input_search import Search
from coverage_fdir.arrays import Array

if TYPE_CHECKING:
    from coverage_fdir.analysis.limits import Limit
    from coverage_fdir.analysis.steady.margins import Extent
    from coverage_fdir.analysis.steady.points import Point
    from coverage_fdir.analysis.steady.reach import Reach

_LONGEST_REPLAY = 20_000  # periods
_AGREEMENT = 0.1
"""A cycle map holds if its replay is within this share of its excursion."""
_NARROW = 2 * _AGREEMENT
"""A margin under this share of the excursion is within what two corners' maps may be out by."""
_SAME = 1e-3
_UNSEEN, _UNSEEN_BY_SURVEY = 0.05, 0.5
"""The share of its excursion that is added for what a search may miss: when refined, and when not."""


class Replayed(NamedTuple):
    """The furthest that a signal went at switch level, as a mean over a period and at its peak.

    Each is a distance to set against `Extent.room`, so the peak has the allowance for ripple taken off.
    """

    mean: float
    peak: float


class Searched(NamedTuple):
    """The same for the worst input found. `judged` is the peak with an allowance for what the search may miss."""

    mean: float
    peak: float
    judged: float
    waveform: tuple[Array, Array]


def replayed(extent: "Extent") -> Replayed | None:
    """The worst input on the switched circuit, unless the linear model leaves no doubt either way."""
    room, exact, swing, converter = extent.room, extent.exact, _swing(extent), extent.reach.regime.converter
    if type(converter).respond is Converter.respond or math.isnan(exact):
        return None
    if room + _spare(extent, extent.worst) < exact - swing or (room > exact + swing and not extent.reach.may_saturate):
        return None
    return Replayed(*_run([extent], *_lingering(extent.waveform, extent.worst.model.period)).max(axis=(1, 2)).tolist())


def searches(reach: "Reach") -> dict[tuple["Limit", int], Searched | None]:
    """By limit and row. Other runs may show that a limit's linear figure and its replay both fall short.

    Those are the searches for other limits, and the worst inputs of other corners.
    """
    extents = {key: each for key, each in reach.distinct.items() if not math.isnan(each.exact)}
    found = {key: _searched(each) for key, each in extents.items() if each.replayed and _belies(each.replayed, each)}
    hints = [per_period(*each.waveform, reach.nominal.model.period) for each in found.values() if each]
    trusted = {key: each for key, each in extents.items() if not found.get(key)}
    if all(each.unsearched <= each.room for each in trusted.values()):
        for each in trusted.values():
            if each.replayed:
                _try_other_corners(each)
    for key, each in trusted.items():
        seen, expected = furthest_run(each), each.unsearched
        if seen > expected + _AGREEMENT * _swing(each) or seen > each.room >= expected:
            found[key] = _searched(each, seen, hints)
    # No figure may be milder than a run that was made for another limit.
    for key, own in found.items():
        if own and (seen := furthest_run(extents[key])) > own.peak:
            found[key] = own._replace(peak=seen, judged=max(own.judged, seen))
    return found


def furthest_run(extent: "Extent") -> float:
    """The furthest that its peak has gone in any run so far, other than its own replay."""
    place = extent.reach.extents.index(extent)
    return max((run[place][1] for run in extent.reach.peaks.values()), default=-math.inf)


def _try_other_corners(extent: "Extent") -> None:
    """Those at which the modulator saturates. With a narrow margin, all: the circuit may rank them otherwise."""
    reach, period = extent.reach, extent.worst.model.period
    narrow = extent.room - extent.unsearched < _NARROW * _swing(extent)
    for point in reach.points:
        untried = point is not extent.worst and not math.isnan(point.error[extent.row])
        if untried and (narrow or any(reach.breaches([point]))):
            _peak(extent, per_period(*_lingering(witness(extent, point), period), period))


def _lingering(waveform: tuple[Array, Array], period: float) -> tuple[Array, Array]:
    """The circuit's own peak may come later than the linear model's."""
    times, inputs = waveform
    return np.append(times, 1.25 * times[-1] + 50 * period), np.vstack([inputs, inputs[-1]])


def _searched(extent: "Extent", seen: float | None = None, hints: Sequence[Array] = ()) -> Searched | None:
    """The circuit's own worst case, if the verdict could turn on that, or if steps were `seen` to go further.

    After a fault, a limit needs no more once the circuit is seen to cross it. Steps are few, and are all tried for the
    sake of the figure. Waveforms are many, so the linear figure then stands in for those that were not tried.
    """
    reach, room, exact = extent.reach, extent.room, extent.exact
    rest = max(resting(extent, point) for point in reach.points)
    replay = extent.replayed or Replayed(rest, rest)
    worse = max(exact, *replay) if seen is None else seen
    healthy, period = reach.configuration == reach.regime.converter.healthy, extent.worst.model.period
    drives = Drives(reach.regime.inputs, reach.design.input_shape, period)
    if not (drives.moving and rest <= room) or (room >= 2 * worse - rest and (seen is None or drives.free)):
        return None
    if replay.peak >= (too_far := math.inf if healthy else room if drives.free else max(room, exact)):
        return Searched(*replay, exact, extent.waveform) if replay.peak < exact else None
    search = Search(drives, lambda rows: _peak(extent, rows), too_far)
    known = (point for point in reach.points if not math.isnan(point.error[extent.row]))
    search.survey([*(per_period(*witness(extent, point), period) for point in known), *hints])
    saturates = seen is None and exact < replay.mean and not _overstates_ripple(replay, extent)
    if saturates and not drives.free and search.best.distance <= max(replay) + _SAME * abs(worse):
        return None  # the step that was replayed is the worst all the same

    def allowing(unseen: float) -> float:
        peak = max(search.best.distance, replay.peak, rest)
        return float(peak + unseen * (peak - rest))

    if refined := healthy or allowing(0.0) <= room < allowing(_UNSEEN_BY_SURVEY):
        search.refine()
    judged, rows = allowing(_UNSEEN if refined else _UNSEEN_BY_SURVEY), drives.deviations(search.best.drive)
    judged, times = max(judged, exact) if search.best.distance > too_far else judged, _starts(extent, rows)
    return Searched(max(float(_run([extent], times, rows)[0].max()), replay.mean), allowing(0.0), judged, (times, rows))


def travelled(reach: "Reach") -> Array:
    """The means of its signals, a row for each period, under every full step and under each limit's worst input."""
    period = reach.nominal.model.period
    runs = [per_period(*each.worst_input, period) for each in reach.extents if each.replayed or each.searched]
    drives = Drives(reach.regime.inputs, reach.design.input_shape, period)
    runs += map(drives.deviations, drives.steps(TAIL + max(map(len, runs))))
    means = [point.values[None] for point in reach.points]
    for run in runs:
        with suppress(NoOperatingPointError):
            figures = reach.regime.converter.respond(reach.configuration, np.arange(float(len(run))) * period, run)
            assert figures is not None
            means.append(figures[0][:, list(reach.rows)])
    return np.vstack(means)


def resting(extent: "Extent", point: "Point") -> float:
    """The peak of a point's steady state, as a distance to set against the room."""
    return extent.stated.sign * (point.values[extent.row] - extent.center) - _spare(extent, point)


def _spare(extent: "Extent", point: "Point") -> float:
    """By how much the worst corner's ripple, which is allowed for, exceeds this point's."""
    return extent.ripple - extent.ripple_at(point)


def _belies(replay: Replayed, extent: "Extent") -> bool:
    return abs(replay.mean - extent.exact) > _AGREEMENT * _swing(extent) or _overstates_ripple(replay, extent)


def _overstates_ripple(replay: Replayed, extent: "Extent") -> bool:
    """Whether the ripple of some other corner fails the limit, or else takes much of its margin."""
    share = _AGREEMENT if replay.mean > extent.room or extent.exact > extent.room else 0.5
    return replay.mean - replay.peak > share * _swing(extent)


def _swing(extent: "Extent") -> float:
    return max(abs(extent.exact), extent.ripple_at(extent.worst))


def _starts(extent: "Extent", rows: Array) -> Array:
    return np.arange(float(len(rows))) * extent.worst.model.period


def _peak(extent: "Extent", rows: Array) -> tuple[int, float]:
    """The period in which it goes furthest, and how far. Many an input is tried on each limit, and is run once."""
    reach, key = extent.reach, blake2b(rows.tobytes()).digest()
    if key not in reach.peaks:
        peaks = _run(reach.extents, _starts(extent, rows), rows)[1]
        try:
            if np.isinf(peaks[0, 0]):
                reach.regime.converter.respond(reach.configuration, np.zeros(1), rows[:1])
        except NoOperatingPointError:  # an input whose start has no steady state cannot be run, and shows nothing
            peaks = -peaks
        reach.peaks[key] = list(zip(peaks.argmax(axis=1).tolist(), peaks.max(axis=1).tolist(), strict=True))
    return reach.peaks[key][reach.extents.index(extent)]


def _run(extents: Sequence["Extent"], times: Array, inputs: Array) -> Array:
    """The two figures of `Replayed`, for each of one configuration's extents and each period. A runaway is infinite."""
    reach = extents[0].reach
    try:
        figures = reach.regime.converter.respond(reach.configuration, times, inputs)
    except NoOperatingPointError:
        return np.full((2, len(extents), 1), math.inf)
    assert figures is not None
    rows, sides = [reach.rows[each.row] for each in extents], [1 + each.stated.side for each in extents]
    sign, center, ripple = np.array([(each.stated.sign, each.center, each.ripple) for each in extents]).T[..., None]
    means, peaks = sign * (figures[[[0] * len(rows), sides], :, rows] - center)
    return np.array([means, peaks - ripple if reach.design.options.ripple else means])


def per_period(times: Array, inputs: Array, period: float) -> Array:
    starts = np.round(times / period).astype(int)
    return inputs[starts.searchsorted(np.arange(starts[-1] + 1), side="right") - 1]


def witness(extent: "Extent", point: "Point") -> tuple[Array, Array]:
    """The input that is worst on this point's linear model, as times and deviations from nominal."""
    times, inputs = point.response.witness(extent.row, extent.stated.sign, point.ends)
    if (period := point.model.period) and (excess := times[-1] - _LONGEST_REPLAY * period) > 0:
        frame = period * point.model.lift
        times = times - frame * (excess // frame)
        first = max(int(times.searchsorted(0.0, side="right")) - 1, 0)
        times, inputs = np.maximum(times[first:], 0.0), inputs[first:]
    return times, inputs + point.w
