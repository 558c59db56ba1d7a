"""The runs that stand for a first fault at its worst."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import replace

import numpy as np

from converters.switched.solver.kernel import TICKS
from coverage_fdir.analysis.limits import Limit
from coverage_fdir.simulation.post_fault import PostFault
from coverage_fdir.simulation.reference_run import ReferenceRun

_LONGEST_INPUT = 200  # periods: of a longer worst input, only the end is run
_LONGEST_PLAIN_RUN = 100  # periods
_AFTERMATH = 10  # periods that are run after the moment that decides
_NEAR_PEAK = 0.99  # of the greatest excursion
_FAR_BEYOND = 3.0  # times the headroom


def deciding_runs(post_faults: Sequence[PostFault]) -> Iterator[tuple[str, ReferenceRun]]:
    """Yield the worst "transient", "detection" and "settled" run, each cut to the part that decides it."""
    first = post_faults[0]
    changes_circuit = first.scenario.after or first.scenario.during != first.scenario.before
    if changes_circuit:
        limits = first.transient_limits
        transient = worst_transient(post_faults, limits) if limits else _nominal_transient(first)
        yield "transient", to_peak(transient)
        slowest = _slowest_detection(post_faults)
        if slowest:
            yield "detection", slowest
    settled = worst_settled(post_faults, longest=_LONGEST_INPUT)
    if settled:
        yield "settled", settled


def worst_settled(
    post_faults: Sequence[PostFault], name: str | None = None, longest: float = math.inf
) -> ReferenceRun | None:
    """Return the worst input for the steady limit of this name, or for the nearest. None with no steady state."""
    candidates = [
        (margin, post_fault)
        for post_fault in post_faults
        for margin in post_fault.verdict.margins
        if name in (None, margin.limit.name) and not math.isnan(margin.linear.excursion)
    ]
    if not candidates:
        return None
    margin, post_fault = min(candidates, key=lambda candidate: candidate[0].normalised)
    return post_fault.run_under_worst_input(margin, longest)


def worst_transient(post_faults: Sequence[PostFault], limits: Sequence[Limit], name: str | None = None) -> ReferenceRun:
    """Return the run from the worst start for the one of these limits that has this name, or for the nearest."""
    numbers = [number for number, limit in enumerate(limits) if name in (None, limit.name)]
    candidates = []
    for post_fault in post_faults:
        fault_runs = post_fault.fault_runs(tuple(limits))
        runs = fault_runs.worst_runs(post_fault.scenario)
        for number in numbers:
            worst = max(runs, key=lambda run: run.used[number])
            headroom_left = 1 - float(worst.used[number])
            candidates.append((headroom_left, post_fault, worst.start, fault_runs, number))
    _, post_fault, start, fault_runs, number = min(candidates, key=lambda candidate: candidate[0])
    return post_fault.run_from(start, fault_runs, number)


def to_peak(run: ReferenceRun) -> ReferenceRun:
    """Return the run, ended soon after its target's peak and its last act, or once it is far beyond the limit."""
    target = run.target
    if target is None or run.converter.signals.is_i2t(target.limit.quantity):
        return run
    limit, struck = target.limit, run.instant.strike // TICKS
    _, lows, highs = run.by_period
    extremes = highs if limit.sign > 0 else lows
    excursions = limit.sign * (extremes[struck:, target.row] - target.center)
    is_near_peak = excursions >= excursions.max() - (1 - _NEAR_PEAK) * abs(excursions.max())
    peak = struck + int(np.argmax(is_near_peak))
    decided = max([peak, *(act.tick // TICKS for act in run.fault_run.acts)])
    is_far_beyond = excursions > _FAR_BEYOND * target.headroom
    if is_far_beyond.any():
        decided = min(decided, struck + int(is_far_beyond.argmax()))
    return replace(run, periods=min(decided + _AFTERMATH, run.periods))


def _nominal_transient(post_fault: PostFault) -> ReferenceRun:
    """With no transient limits no start is the worst. Return the nominal one, aimed at the nearest steady limit."""
    fault_runs, start = post_fault.fault_runs(post_fault.steady_limits), post_fault.nominal_start()
    used = fault_runs.summary(post_fault.scenario, start).used
    nearest = int(used.argmax()) if fault_runs.limits else None
    run = post_fault.run_from(start, fault_runs, nearest)
    return replace(run, periods=min(run.periods, _LONGEST_PLAIN_RUN))


def _slowest_detection(post_faults: Sequence[PostFault]) -> ReferenceRun | None:
    """Return the run in which a detector or a fuse takes longest to act. None if none ever does."""
    candidates = [
        (run.first_trip.tick - run.strike, post_fault, run)
        for post_fault in post_faults
        if post_fault.scenario.protected
        for run in post_fault.fault_runs().worst_runs(post_fault.scenario)
        if run.first_trip
    ]
    if not candidates:
        return None
    ticks_to_trip, post_fault, slowest = max(candidates, key=lambda candidate: candidate[0])
    run = post_fault.run_from(slowest.start, post_fault.fault_runs())
    return replace(run, periods=(slowest.strike + ticks_to_trip) // TICKS + _AFTERMATH)
