"""The longest delay up to which every start is safe."""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any, Literal

import numpy as np

from coverage_fdir.arrays import Array
from coverage_fdir.coverage.stages import NESTED_BUDGET, LinearStage, Motion, motions, sweep
from coverage_fdir.reachability.exact_sets.flow import MAX_GROWTH, runaway_rows
from coverage_fdir.reachability.time_limited.regions import MappedBody, region
from coverage_fdir.reachability.time_limited.search import first_crossing, peaks
from coverage_fdir.sets import ConvexBody, Ellipsoid

_CONVERGED = 1e-6
_STRIDE = 32  # from one horizon to the next


@dataclass(frozen=True, eq=False)
class DelayLimit:
    """The longest safe delay, and what sets it.

    `status` is "limited" (see `seconds`), "any" (infinite) or "none" (even a delay of 0 is unsafe). Unless it is
    "any", the limit `row` of `stage` (0 during the delay, 1 after it) is reached `time` seconds after the fault,
    from `worst_start`. The time is infinite where the last stage never settles.
    """

    status: Literal["limited", "any", "none"]
    seconds: float
    stage: int | None = None
    row: int | None = None
    time: float | None = None
    worst_start: Array | None = None


def max_delay(start: Ellipsoid | ConvexBody, Q: Any, during: LinearStage, after: LinearStage | None) -> DelayLimit:
    """The longest T such that every start is safe for every delay from 0 to T. Exact, to about 1e-6.

    Safety need not be monotone in the delay: in a ringing circuit a longer one may be safe again. This is the
    first crossing. Without `after`, only the limits of `during` count.
    """
    first, second = motions(len(start.center), Q, during, after)
    if second and not second.limited:
        second = None
    entered = region(start).through(first.entry)
    if second and (limit := _at_once(entered, second)):
        return limit
    for horizon in _horizons(first, second):
        limit = None
        if first.limited and (
            crossing := first_crossing(first.envelope(first.normals, horizon), entered, first.bounds)
        ):
            horizon, row, direction = crossing
            limit = DelayLimit("limited", horizon, 0, row, horizon, entered.furthest(direction))
        later = _afterwards(entered, first, second, horizon) if second else None
        # A limit that both stages share is met in both at the handover; it is credited to the first.
        if later and not (limit and later.seconds > (1 - _CONVERGED) * limit.seconds):
            return later
        if limit:
            return limit
    return DelayLimit("any", math.inf)


def _at_once(start: MappedBody, after: Motion) -> DelayLimit | None:
    """The limit that is crossed even with no delay, if there is one."""
    if (row := after.runaway()) is not None:
        return DelayLimit("none", 0.0, 1, row, math.inf, start.body.center)
    entered = start.through(after.entry)
    found = peaks(after.envelope(after.normals, after.flow.settling_time), entered, after.bounds)
    crossed = found.value > after.bounds
    if not crossed.any():
        return None
    row = int(np.where(crossed, found.time, math.inf).argmin())
    return DelayLimit("none", 0.0, 1, row, float(found.time[row]), entered.furthest(found.direction[row]))


def _afterwards(start: MappedBody, during: Motion, after: Motion, horizon: float) -> DelayLimit | None:
    """The first delay, up to the horizon, that leads to a crossing after the reconfiguration.

    Take the worst instant after any delay up to the horizon. It gives a half-space that the state must be in when
    it is handed over, and the time at which the state first leaves that is the next horizon. The horizons fall to
    the answer as in Newton's method.
    """
    cells, limit = after.envelope(after.normals, after.flow.settling_time), None
    while horizon:
        found = peaks(cells, sweep(start, during, horizon, after.entry), after.bounds, budget=NESTED_BUDGET)
        rows = (found.value > after.bounds).nonzero()[0]
        if not len(rows):
            break
        handover = during.envelope(found.direction[rows] @ after.entry, horizon)
        crossing = first_crossing(handover, start, (after.bounds - found.push)[rows])
        if not crossing:
            break
        seconds, row = crossing[0], int(rows[crossing[1]])
        limit = DelayLimit("limited", seconds, 1, row, seconds + float(found.time[row]), start.furthest(crossing[2]))
        if seconds > (1 - _CONVERGED) * horizon:
            break
        horizon = seconds
    return limit


def _horizons(during: Motion, after: Motion | None) -> Iterator[float]:
    """Ever longer spans in which to look, since most faults cross a limit long before they settle."""
    flow = during.flow
    rows = during.normals if after is None else np.vstack([during.normals, after.entry, -after.entry])
    if flow.growth:
        last = MAX_GROWTH / flow.growth
    elif runaway_rows(flow, rows, during.B, during.forcing).any():
        last = 1e12 / flow.rate if flow.rate else 1e30  # any slower drift is rounding
    else:
        last = flow.settling_time
    horizon = 8 / flow.rate if flow.rate else 1.0
    while 4 * horizon < last:
        yield horizon
        horizon *= _STRIDE
    yield last
