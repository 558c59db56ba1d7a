"""The run that a user asks for, and those that stand for a first fault at its worst."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import replace

import numpy as np

from converters.base import NoOperatingPointError
from converters.switched.circuit.elements import CircuitError
from converters.switched.closed_loop.start import fair_start
from converters.switched.converter import Switched
from converters.switched.fault_run import SCRIPTED, FaultInstant
from converters.switched.solver.kernel import TICKS
from coverage_fdir.analysis.limits import Limit
from coverage_fdir.analysis.result import Analysis
from coverage_fdir.analysis.steady.waveform import Waveform
from coverage_fdir.analysis.transient.fault_runs import RunSummary
from coverage_fdir.analysis.transient.starts import Start
from coverage_fdir.design.model import Design
from coverage_fdir.errors import InputError, suggest
from coverage_fdir.simulation.experiment import script_of
from coverage_fdir.simulation.post_fault import PostFault, UnsettledError, circuit_of, sequels_of
from coverage_fdir.simulation.reference_run import TRANSIENT, ReferenceRun
from coverage_fdir.simulation.replay import replay
from coverage_fdir.simulation.simulate import on_switched_model, require_fault

_LONGEST_INPUT, _LONGEST_UNJUDGED, _AFTERMATH = 200, 100, 10  # periods
_NEARLY, _FAR = 0.99, 3.0


def scenario(
    subject: Analysis | Design,
    fault: str | None = None,
    *,
    handled: bool = True,
    delay: float | None = None,
    worst: bool = False,
    limit: str | None = None,
) -> ReferenceRun:
    """From the steady state at nominal inputs, or with `worst` or a `limit`, the worst case for a limit."""
    if delay is not None and not 0 <= delay < math.inf:
        raise InputError(f"The delay is {delay} s. Give a finite time, zero or more.")
    require_fault(fault, handled, delay)
    try:
        try:
            sequels = sequels_of(circuit_of(subject), fault, handled, delay)
            run = _worst(sequels, limit, fault is not None) if worst or limit is not None else sequels[0].plain()
        except UnsettledError:
            if not isinstance(subject, Analysis):
                raise
            run = _unsettled(subject, fault, handled, delay, worst or limit is not None, limit)
        run.trial  # noqa: B018 (so that a run that fails does so here)
    except (NoOperatingPointError, CircuitError) as error:
        raise InputError(f"This run cannot be simulated: {error}. Name another fault.") from None
    return run


def _unsettled(
    result: Analysis, fault: str | None, handled: bool, delay: float | None, worst: bool, limit: str | None
) -> ReferenceRun:
    """A circuit that oscillates is worth seeing too. It starts near its operating point, and any worst input is the
    averaged model's, which may have a steady state where the circuit has none."""
    design = on_switched_model(result.design)
    converter = design.converter
    assert isinstance(converter, Switched)
    loop = converter.loop(converter.healthy, converter.hardware.load_point(converter.nominal[1]))
    rows = np.zeros((_LONGEST_UNJUDGED, len(design.inputs)))
    if worst:
        found = replay(result, fault, limit, handled=handled)
        moves = np.array([found.inputs[each.name] - each.nominal for each in design.inputs]).T
        rows = np.vstack([rows, Waveform(found.times, moves).per_period(converter.period)[-10 * _LONGEST_INPUT :]])
    onset = FaultInstant(fair_start(loop, converter.nominal), rows, _AFTERMATH * TICKS)
    label = "the open loop's steady state, as the closed loop has none that is stable"
    return ReferenceRun(
        design.regimes[0], script_of(converter, fault, handled, delay)[0], onset, len(rows) + _AFTERMATH, label
    )


def worst_settled(
    sequels: Sequence[PostFault], name: str | None = None, longest: float = math.inf
) -> ReferenceRun | None:
    """The worst input for this steady limit, or the nearest. None if nothing that is left has a steady state."""
    found = [(spare, each, extent) for each in sequels for spare, extent in each.once_settled()]
    best = min((each for each in found if name in (None, each[2].limit.name)), key=lambda each: each[0], default=None)
    return best[1].under_worst_input(best[2], longest) if best else None


def worst_through(sequels: Sequence[PostFault], limits: Sequence[Limit], name: str | None = None) -> ReferenceRun:
    """The worst start for the one of these limits that has this name, or for the nearest."""
    found = [(spare, each, start) for each in sequels for spare, start in each.through_fault(limits)]
    _, sequel, start = min((each for each in found if name in (None, limits[each[2][2]].name)), key=lambda e: e[0])
    return sequel.from_start(*start)


def _worst(sequels: Sequence[PostFault], name: str | None, faulty: bool) -> ReferenceRun:
    """By default the limit that is crossed furthest, or nearest; a transient one where a fault is held to any."""
    steady, transient = sequels[0].fault_model.steady, sequels[0].transients.runner.limits if faulty else ()
    known = [*(each.name for each in steady.problem.limits), *(TRANSIENT + each.name for each in transient)]
    if not known:
        raise InputError("The design has no limit to drive towards. Add one under [requirements].")
    if name is not None and name not in known:
        raise InputError(f"This run has no limit {name!r}. {suggest(name, known)}")
    if name.startswith(TRANSIENT) if name else transient:
        return worst_through(sequels, transient, name and name.removeprefix(TRANSIENT))
    if (run := worst_settled(sequels, name)) is None:
        reason = sequels[0].sets.reason or "its exact set is unknown"
        raise InputError(f"There is no worst case after this fault: {reason.rstrip('.')}. Ask for the plain run.")
    return run


def worst_runs(sequels: Sequence[PostFault]) -> Iterator[tuple[str, ReferenceRun]]:
    """Each with its kind, and cut to the part that decides it."""
    first = sequels[0]
    if first.script.after or first.script.during != first.script.before:
        limits = first.transients.runner.limits
        yield "transient", to_peak(worst_through(sequels, limits) if limits else _unjudged(first))
        if slowest := _slowest(sequels):
            yield "detection", slowest
    if settled := worst_settled(sequels, longest=_LONGEST_INPUT):
        yield "settled", settled


def _unjudged(sequel: PostFault) -> ReferenceRun:
    """With no transient limits no start is the worst. This is the plain one, aimed at the nearest steady limit."""
    trials = sequel.transients.runner.out_of(sequel.script.before, sequel.fault_model.steady.problem.limits)
    run = trials.summary(sequel.script, Start(sequel.at_rest, trials.turn_on(sequel.script)))
    found = sequel.from_start(trials, run, int(run.used.argmax()) if trials.limits else None)
    return replace(found, periods=min(found.periods, _LONGEST_UNJUDGED))


def to_peak(run: ReferenceRun) -> ReferenceRun:
    """It ends soon after the target's peak and the last act, or once it is far beyond the limit, if that is sooner."""
    if (target := run.target) is None or run.converter.signals.is_i2t(target.limit.quantity):
        return run
    limit, first = target.limit, run.onset.strike // TICKS
    excursions = limit.sign * (run.by_period[1 + limit.side][first:, target.row] - target.center)
    peak = first + int(np.argmax(excursions >= excursions.max() - (1 - _NEARLY) * abs(excursions.max())))
    end = max([peak, *(each.tick // TICKS for each in run.trial.acts)]) + _AFTERMATH
    if (far := excursions > _FAR * abs(limit.value - target.center)).any():
        end = min(end, first + int(far.argmax()) + _AFTERMATH)
    return replace(run, periods=min(end, run.periods))


def _slowest(sequels: Sequence[PostFault]) -> ReferenceRun | None:
    """The start from which a detector or a fuse is the last to act, if any does."""

    def first_act(run: RunSummary) -> int:
        return next((each.tick for each in run.acts if each.cause != SCRIPTED), -1)

    found = [
        (first_act(run) - run.strike, sequel, trials, run)
        for sequel in sequels
        if sequel.script.protected
        for trials in [sequel.transients.runner.out_of(sequel.script.before)]
        for run in trials.worst_runs(sequel.script)
        if first_act(run) >= 0
    ]
    if not found:
        return None
    _, sequel, trials, run = max(found, key=lambda each: each[0])
    return replace(sequel.from_start(trials, run), periods=first_act(run) // TICKS + _AFTERMATH)
