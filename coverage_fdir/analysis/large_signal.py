"""How far one signal goes towards one limit on the switched circuit, where a cycle map may not hold."""

import math
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from converters.base import NoOperatingPointError
from coverage_fdir.arrays import Array

if TYPE_CHECKING:
    from coverage_fdir.analysis.extents import Extent
    from coverage_fdir.analysis.points import Point

_LONGEST_REPLAY = 20_000  # periods


class Replayed(NamedTuple):
    """The furthest that a signal went at switch level: as a mean over a period, and with its ripple."""

    mean: float
    peak: float


def replayed(extent: "Extent") -> Replayed | None:
    """The worst input on the switched circuit, unless the linear model leaves no doubt either way."""
    reach, room, exact = extent.reach, extent.room, extent.exact
    swing = max(abs(exact), extent.ripple_at(extent.worst))
    if math.isnan(exact) or room < exact - swing or (room > exact + swing and not reach.may_saturate):
        return None
    times, inputs = extent.waveform
    period, side = extent.worst.model.period, 1 + extent.stated.side
    # The circuit's own peak may come later than the linear model's.
    times, inputs = np.append(times, 1.25 * times[-1] + 50 * period), np.vstack([inputs, inputs[-1]])
    try:
        figures = reach.regime.converter.respond(reach.configuration, times, inputs)
    except NoOperatingPointError:
        return Replayed(math.inf, math.inf)
    if figures is None:
        return None
    furthest = extent.stated.sign * (figures[[0, side], :, reach.rows[extent.row]] - extent.center)
    return Replayed(*furthest.max(axis=1).tolist())


def witness(extent: "Extent", point: "Point") -> tuple[Array, Array]:
    """The input that is worst on this point's linear model, as times and deviations from nominal."""
    times, inputs = point.response.witness(extent.row, extent.stated.sign, point.ends)
    if (period := point.model.period) and (excess := times[-1] - _LONGEST_REPLAY * period) > 0:
        frame = period * point.model.lift
        times = times - frame * (excess // frame)
        first = max(int(times.searchsorted(0.0, side="right")) - 1, 0)
        times, inputs = np.maximum(times[first:], 0.0), inputs[first:]
    return times, inputs + point.w
