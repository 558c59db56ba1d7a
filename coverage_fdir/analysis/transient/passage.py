"""What the output voltage does on the way through a first fault, and the run that shows the fault failing."""

from collections.abc import Sequence
from contextlib import suppress
from copy import copy
from typing import NamedTuple

import numpy as np

from converters.base import NoOperatingPointError
from converters.faults import Fault, Outcome
from converters.switched.converter import Switched
from converters.switched.failures.hardware import HardwareState
from converters.switched.fault_run import FaultRun, Scenario
from converters.switched.solver.kernel import TICKS
from coverage_fdir.analysis.transient.fault_runs import FaultRuns, RunSummary
from coverage_fdir.analysis.transient.protocol import Crossing, Passage
from coverage_fdir.analysis.transient.runner import FaultRunner
from coverage_fdir.analysis.transient.starts import Start
from coverage_fdir.results.evidence import RecordedRun


class _WholeRun(NamedTuple):
    """A run that was not ended early, in brief and in full."""

    summary: RunSummary
    run: FaultRun


class _Rest(NamedTuple):
    """The output's last mean, in V, whether it had stopped moving, and its extremes on the way."""

    volts: float
    has_settled: bool
    lowest: float
    highest: float


def passage(runner: FaultRunner, fault: Fault, outcome: Outcome) -> Passage | None:
    """Return the passage through one outcome of a resolved first fault. None if there is no circuit to run."""
    converter, healthy = runner.converter, runner.converter.healthy
    if not isinstance(outcome.configuration, HardwareState) or runner.steady.verdict(healthy).points is None:
        return None
    scenario, runs = runner.scenario(healthy, outcome), runner.out_of(healthy)
    whole_runs = _whole_runs(runs, scenario, _telling_starts(runs, scenario))
    sudden_starts = [each.summary.start for each in whole_runs]
    slow = runner.slow_path(scenario)
    if slow is not None:
        whole_runs += _whole_runs(
            runs, scenario._replace(during=slow.unseen), runs.initial_states.resting_in(slow.unseen)
        )
    if not whole_runs:
        return None

    rests = [_rest(runs, each.run) for each in whole_runs]
    setpoint = runs.output_at_rest
    ending_there = [number for number, each in enumerate(whole_runs) if each.run.configuration == outcome.configuration]
    furthest = max(ending_there or range(len(rests)), key=lambda number: abs(rests[number].volts - setpoint))
    final = _short_of_zero(converter, rests[furthest].volts)

    worst = max(whole_runs, key=lambda each: each.summary.used.max(initial=0.0))
    crossing = _crossing(runs, worst) if worst.summary.crosses_a_limit else None
    not_survived = (each for each in (whole_runs[furthest], *whole_runs) if not _is_survived(runner, each.run))
    failing = [worst] if crossing else not_survived
    # A slow fault takes far longer than any run, so it cannot be repeated as one.
    start = next((each.summary.start for each in failing if each.summary.start in sudden_starts), None)
    return Passage(
        lowest=_short_of_zero(converter, min(rest.lowest for rest in rests)),
        highest=_short_of_zero(converter, max(rest.highest for rest in rests)),
        final=final,
        has_settled=rests[furthest].has_settled or final == 0,
        crossing=crossing,
        run=_recorded(runs, fault, scenario, start) if start else None,
    )


def _telling_starts(runs: FaultRuns, scenario: Scenario) -> list[Start]:
    """Return the corners, and the starts that are worst for the dip, the peak, each limit and each way of ending."""
    is_judged = runs.limits or scenario.protected
    summaries = runs.worst_runs(scenario) if is_judged else _survey(runs, scenario)
    worst = [min(summaries, key=lambda run: run.output[0]), max(summaries, key=lambda run: run.output[1])]
    worst += [summaries[number] for number in np.argmax([run.used for run in summaries], axis=0)]
    worst += {run.configuration: run for run in summaries}.values()
    corners = [Start(initial, runs.turn_on(scenario)) for initial in runs.initial_states.corners]
    return list(dict.fromkeys([*corners, *(run.start for run in worst)]))


def _survey(runs: FaultRuns, scenario: Scenario) -> list[RunSummary]:
    """Return fewer runs than a verdict needs: each state at one instant, and then the two worst across the period."""
    first_of_each = {(start.initial, start.event): start for start in reversed(runs.starts(scenario))}
    summaries = [runs.summary(scenario, start) for start in first_of_each.values()]
    dip, peak = min(summaries, key=lambda run: run.output[0]), max(summaries, key=lambda run: run.output[1])
    instants = runs.settings.refined_instants
    for worst in dict.fromkeys((dip.start, peak.start)):
        starts = [worst._replace(share=worst.share + k / instants) for k in range(1, instants)]
        summaries += [runs.summary(scenario, start) for start in starts]
    return summaries


def _whole_runs(runs: FaultRuns, scenario: Scenario, starts: Sequence[Start]) -> list[_WholeRun]:
    """Return the run from each of these starts, but for those that chatter or run away."""
    found = []
    for start in starts:
        with suppress(NoOperatingPointError):
            run = runs.whole_run(scenario, start)
            found.append(_WholeRun(runs.summary_of(run, start), run))
    return found


def _rest(runs: FaultRuns, run: FaultRun) -> _Rest:
    """Follow a finished run on, until its output stops moving. It ended when that set no new extreme."""
    converter, course = runs.converter, copy(run.course)
    row, frame = converter.signals.output_row, converter.hardware.controller.frame
    tolerance = runs.settings.at_rest_change * abs(runs.output_at_rest)
    periods = max(runs.settling(run.scenario), 2 * frame)
    extremes = run.extremes[:, row].tolist()
    volts, has_settled = float(run.stretches[-1][1].highs[-1, row]), False
    with suppress(NoOperatingPointError):
        course.advance((course.tick // TICKS + 1) * TICKS)
        for _ in range(runs.settings.most_resting_settlings):
            stop, resolution = course.tick + periods * TICKS, converter.settings.run_resolution
            parts = [part for _, part in course.advance(stop, resolution=resolution)]
            means = np.concatenate([part.means[:, row] for part in parts])
            by_frame = means[len(means) % frame :].reshape(-1, frame).mean(axis=1)
            extremes += [float(part.lows[:, row].min()) for part in parts]
            extremes += [float(part.highs[:, row].max()) for part in parts]
            volts, has_settled = float(by_frame[-1]), bool(np.ptp(by_frame) <= tolerance)
            if has_settled:
                break
    return _Rest(volts, has_settled and not run.is_cut_off, min(extremes), max(extremes))


def _short_of_zero(converter: Switched, volts: float) -> float:
    """An ideal current sink takes an output that nothing feeds through zero, where a real load would stop."""
    hardware = converter.hardware
    is_reversed = volts * hardware.controller.setpoint < 0
    return 0.0 if is_reversed and hardware.load_kind in ("current", "power") else volts


def _is_survived(runner: FaultRunner, run: FaultRun) -> bool:
    return bool(runner.steady.strict(runner.converter.canonical(run.configuration)).inside)


def _crossing(runs: FaultRuns, worst: _WholeRun) -> Crossing:
    """Return the limit that this run crosses furthest, on the signal that does so."""
    signals, run, number = runs.converter.signals, worst.run, int(worst.summary.used.argmax())
    limit = runs.limits[number]
    if signals.is_i2t(limit.quantity):
        row = max(runs.rows[number], key=run.i2t)
        return Crossing(limit, f"the I2t of {signals[row].name}", "A2s", run.i2t(row))
    row = max(runs.judged_rows(number, run.configuration), key=lambda row: limit.sign * run.extremes[limit.side, row])
    value = float(run.extremes[limit.side, row])
    if row == signals.output_row and limit.value * runs.output_at_rest > 0:
        value = _short_of_zero(runs.converter, value)
    return Crossing(limit, signals[row].name, signals[row].unit, value)


def _recorded(runs: FaultRuns, fault: Fault, scenario: Scenario, start: Start) -> RecordedRun:
    """Return the run from this start as plain data. It begins a frame early, so that it has a time before the fault."""
    initial, frame = runs.initial_state(scenario, start), runs.converter.hardware.controller.frame
    deviations = initial.whole_input
    moves = np.flatnonzero(np.diff(deviations, axis=0).any(axis=1)) + 1
    strike = len(initial.history) + initial.struck_at(start.share).strike / TICKS
    periods = np.array([-frame, *(moves + initial.wait)]) - strike
    columns = zip(runs.steady.problem.inputs, deviations[[0, *moves]].T, strict=True)
    return RecordedRun(
        fault=fault.name,
        reference=str(fault.site),
        handled=scenario.after is not None,
        size=getattr(fault, "size", None),
        times=tuple((periods * runs.converter.period).tolist()),
        inputs={entry.name: tuple((entry.nominal + column).tolist()) for entry, column in columns},
    )
