"""Which states ride through a fault: its detection delay, the reconfiguration, and the settling after it."""

import math
from typing import Any

import numpy as np

from coverage_fdir.coverage.faces import cutting_faces, faces
from coverage_fdir.coverage.stages import Arrival, LinearStage, Motion, arrival, motions, unmoved
from coverage_fdir.errors import InputError
from coverage_fdir.reachability.exact_sets.flow import MAX_GROWTH
from coverage_fdir.reachability.time_limited.regions import MappedBody, region
from coverage_fdir.sets import ConvexBody, Ellipsoid, Polytope


def safe_starts(
    start: Ellipsoid | ConvexBody, Q: Any, during: LinearStage, delay: float, after: LinearStage | None
) -> Polytope:
    """The states of `start` from which no input in Q crosses a limit, during the delay (s) or after it.

    For each limit h'x <= b and each time t, a safe x0 has h' Phi(t) x0 + drift(t) + rho_t(h) <= b, where rho_t is
    the exact support of what the inputs add. The polytope holds that for enough times that a state within it
    overshoots by at most 3e-4 of what the worst start does. It says nothing of states outside `start`.
    It has no rows if every start is safe, and is empty if none is.

    An infinite delay is a fault that is never handled, and a delay of 0 skips the limits of `during`. Nothing is
    safe if a stage that goes on for ever is unstable or drifts towards a limit.
    """
    if not delay >= 0:
        raise InputError(f"delay is {delay!r}. Give a time of 0 s or more, or infinity for a fault that is unhandled.")
    n = len(start.center)
    nothing = Polytope(np.zeros((1, n)), [-math.inf])
    first, second = motions(n, Q, during, after)
    last = first if delay == math.inf else second
    if last and last.limited and last.runaway() is not None:
        return nothing
    if first.flow.growth and MAX_GROWTH / first.flow.growth < delay < math.inf:
        return nothing
    entered = region(start).through(first.entry)
    found = faces(unmoved(entered), np.zeros((0, len(first.entry))), np.zeros(0))
    for stage, motion in enumerate((first, second)):
        if motion and motion.limited and delay != (0, math.inf)[stage]:
            origin, horizon = _leg(entered, first, delay, motion)
            cut = cutting_faces(motion.envelope(motion.normals, horizon), origin, motion.bounds, found)
            if cut is None:
                return nothing
            found = cut
    return Polytope(found.normals, found.offsets)


def _leg(start: MappedBody, first: Motion, delay: float, motion: Motion) -> tuple[Arrival, float]:
    """The states from which either stage sets out, and for how long it must be followed."""
    if motion is not first:
        return arrival(start, first, delay, motion.entry), motion.flow.settling_time
    if delay == math.inf or first.flow.stable:
        delay = min(delay, first.flow.settling_time)
    return unmoved(start), delay
