"""How far one signal goes towards one limit on the switched circuit, where a cycle map may not hold.

The input that is worst on the cycle map is replayed. If the circuit does much as the map said, the worse of the two
counts. If not, the map's figure is no evidence either way, and the circuit's own worst input is searched for.
"""

import math
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from converters.base import Converter, NoOperatingPointError
from coverage_fdir.analysis.drives import Drives
from coverage_fdir.analysis.input_search import Search
from coverage_fdir.arrays import Array

if TYPE_CHECKING:
    from coverage_fdir.analysis.extents import Extent
    from coverage_fdir.analysis.points import Point

_LONGEST_REPLAY = 20_000  # periods
_AGREEMENT = 0.1
"""A cycle map holds if its replay is within this share of its excursion."""
_SAME = 1e-3
_UNSEEN, _UNSEEN_BY_SURVEY = 0.05, 0.5
"""The share of its excursion that is added for what a search may miss: when refined, and when not."""


class Replayed(NamedTuple):
    """The furthest that a signal went at switch level: as a mean over a period, and as `Extent.room` counts it."""

    mean: float
    judged: float


class Searched(NamedTuple):
    """The worst input found, and how far it goes. `seen` has the ripple in it, and `judged` an allowance too."""

    mean: float
    seen: float
    judged: float
    waveform: tuple[Array, Array]


def replayed(extent: "Extent") -> Replayed | None:
    """The worst input on the switched circuit, unless the linear model leaves no doubt either way."""
    room, exact, swing, converter = extent.room, extent.exact, _swing(extent), extent.reach.regime.converter
    if type(converter).respond is Converter.respond:
        return None
    if math.isnan(exact) or room < exact - swing or (room > exact + swing and not extent.reach.may_saturate):
        return None
    times, inputs = extent.waveform
    # The circuit's own peak may come later than the linear model's.
    end = 1.25 * times[-1] + 50 * extent.worst.model.period
    return Replayed(*_run(extent, np.append(times, end), np.vstack([inputs, inputs[-1]])).max(axis=1).tolist())


def searched(extent: "Extent") -> Searched | None:
    """The circuit's own worst case, where the replay belies the linear model and the verdict could turn on that.

    After a fault, a limit that the circuit is seen to cross needs no more, and keeps the worse of its two figures.
    """
    reach, room, replay = extent.reach, extent.room, extent.replayed
    if replay is None or abs(replay.mean - extent.exact) <= _AGREEMENT * _swing(extent):
        return None
    rest = max(extent.stated.sign * (point.values[extent.row] - extent.center) for point in reach.points)
    healthy, period = reach.configuration == reach.regime.converter.healthy, extent.worst.model.period
    too_far, worse = math.inf if healthy else room, max(extent.exact, replay.judged)
    if not rest <= room < 2 * worse - rest or replay.judged >= too_far:
        return None
    drives = Drives(reach.regime.inputs, reach.design.input_shape, period)
    if not drives.moving:
        return None
    search = Search(drives, lambda rows: _distances(extent, rows), too_far)
    known = (point for point in reach.points if not math.isnan(point.error[extent.row]))
    search.survey([per_period(*witness(extent, point), period) for point in known])
    if replay.mean > extent.exact and not drives.free and search.best.distance <= replay.judged + _SAME * abs(worse):
        return None  # the modulator saturates, and the step that was replayed is the worst all the same

    def allowing(unseen: float) -> float:
        seen = max(search.best.distance, replay.judged, rest)
        return float(seen + unseen * (seen - rest))

    if refined := healthy or allowing(_UNSEEN_BY_SURVEY) > room:
        search.refine()
    judged, rows = allowing(_UNSEEN if refined else _UNSEEN_BY_SURVEY), drives.deviations(search.best.drive)
    if search.best.distance > too_far:
        judged = max(judged, extent.exact)
    times = _starts(extent, rows)
    return Searched(max(float(_run(extent, times, rows)[0].max()), replay.mean), allowing(0.0), judged, (times, rows))


def _swing(extent: "Extent") -> float:
    return max(abs(extent.exact), extent.ripple_at(extent.worst))


def _starts(extent: "Extent", rows: Array) -> Array:
    return np.arange(float(len(rows))) * extent.worst.model.period


def _distances(extent: "Extent", rows: Array) -> Array:
    """An input whose start has no steady state cannot be run, and shows nothing."""
    reach = extent.reach
    try:
        reach.regime.converter.respond(reach.configuration, np.zeros(1), rows[:1])
    except NoOperatingPointError:
        return np.array([-math.inf])
    return _run(extent, _starts(extent, rows), rows)[1]


def _run(extent: "Extent", times: Array, inputs: Array) -> Array:
    """The two figures of `Replayed`, for each period. They are infinite if the circuit runs away."""
    reach, limit = extent.reach, extent.stated
    try:
        figures = reach.regime.converter.respond(reach.configuration, times, inputs)
    except NoOperatingPointError:
        return np.full((2, 1), math.inf)
    assert figures is not None
    means, peaks = limit.sign * (figures[[0, 1 + limit.side], :, reach.rows[extent.row]] - extent.center)
    allowed = abs(limit.value - extent.limit.value) if reach.design.options.ripple else math.inf
    return np.array([means, np.maximum(means, peaks - allowed)])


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
