"""The run behind `simulate` on the switched model, and its figures."""

import math
from typing import NamedTuple

import numpy as np

from converters.bench import Experiment
from converters.switched.converter import Switched
from converters.switched.course import Course
from converters.switched.fault_run import (
    SCRIPTED,
    FaultInstant,
    FaultRun,
    RunLength,
    Scenario,
    Skip,
    Stretch,
    play,
    trace,
    with_skips,
)
from converters.switched.solver.kernel import NOTHING, SIGNALS, TICKS
from coverage_fdir.arrays import Array
from coverage_fdir.design.model import Design
from coverage_fdir.errors import InputError, Notice
from coverage_fdir.readers.units import show
from coverage_fdir.results.evidence import RecordedRun
from coverage_fdir.simulation.input_steps import starting_deviations, stepped_deviations
from coverage_fdir.simulation.recorded import recorded_instant, recorded_scenario
from coverage_fdir.simulation.records import Event, SignalResult, Simulation
from coverage_fdir.simulation.scenario import HEALTHY, LONGEST_RUN, look_up
from coverage_fdir.simulation.switched_model import on_switched_model, watching_all

_LEAD_PERIODS = 2  # of steady state, before the fault or the step
_LEAD_RESOLUTION = 8  # finer than the rest, as the steady ripple is read from these periods
_TRACED_PERIODS = 4000  # after which only the figures are kept, and not the waveforms
_STRETCH_FRAMES = 40  # between two looks at whether the output has settled
_SETTLED = 1e-6  # the share of its size by which a settled mean may still move
_MOST_MAIN_CURRENTS = 5
_CUT_OFF = "The waveform does not repeat, and the run was cut off before all had acted. Give a duration to see more."


class _LeadIn(NamedTuple):
    """The healthy converter up to the fault or the step, and how that finds it."""

    course: Course
    stretches: list[Stretch]
    instant: FaultInstant


def run_on_circuit(design: Design, experiment: Experiment) -> Simulation:
    """Return the run from the periodic steady state, through the fault or the step, to the end of a frame."""
    design = on_switched_model(design)
    converter = watching_all(design)
    frame = converter.hardware.controller.frame
    scenario, phase = look_up(converter, experiment.fault, experiment.handled, experiment.delay)
    before = starting_deviations(design, experiment.start)
    state = converter.orbit(HEALTHY, before.tolist()).state
    lead = frame * math.ceil(_LEAD_PERIODS / frame)
    strike = lead * TICKS + converter.turn_on(HEALTHY, phase, before.tolist()) + round(experiment.at * TICKS)
    inputs = stepped_deviations(design, before, experiment.step, strike // TICKS)
    lead_in = converter.course(HEALTHY, state, before[None])
    stretches = lead_in.advance(strike, SIGNALS, _LEAD_RESOLUTION)
    instant = FaultInstant(lead_in.state, inputs, strike, strike)
    return _simulation(design.name, converter, scenario, _LeadIn(lead_in, stretches, instant), experiment)


def repeat_on_circuit(design: Design, recorded: RecordedRun, duration: float | None) -> Simulation:
    """Return a run that an analysis has recorded, with all that its inputs do before the fault."""
    design = on_switched_model(design)
    converter = watching_all(design)
    scenario, instant = recorded_scenario(converter, recorded), recorded_instant(design, converter, recorded)
    lead_in = converter.course(HEALTHY, instant.state, instant.inputs)
    lead_in.wait = instant.wait
    stretches = lead_in.advance(instant.strike, SIGNALS, converter.settings.run_resolution)
    instant = instant._replace(state=lead_in.state, start=instant.strike)
    experiment = Experiment(recorded.fault, recorded.handled, None, 0.0, {}, duration)
    return _simulation(design.name, converter, scenario, _LeadIn(lead_in, stretches, instant), experiment)


def _simulation(
    name: str, converter: Switched, scenario: Scenario, lead_in: _LeadIn, experiment: Experiment
) -> Simulation:
    """Return the whole run, of which `lead_in` is the part before the fault or the step."""
    if (experiment.duration or 0) > LONGEST_RUN * converter.period:
        longest = show(LONGEST_RUN * converter.period, "s")
        raise InputError(f"That is over {LONGEST_RUN:,} switching periods. Give at most {longest}.")
    course, stretches, instant = lead_in
    frame, before = converter.hardware.controller.frame, instant.inputs[0]
    notices = _instability(converter, before)

    events: list[Event] = []
    skips: tuple[Skip, ...] = ()
    is_disturbed = bool(experiment.fault or experiment.step)
    if is_disturbed:
        run = _play(converter, scenario, instant, experiment.duration)
        stretches += run.stretches
        course, events, skips = run.course, _events(converter, experiment.fault, run), run.skips
        if run.is_cut_off:
            notices.append(Notice("unsettled", _CUT_OFF))
    end_of_frame = math.ceil(course.tick / (frame * TICKS)) * frame * TICKS
    stretches += course.advance(end_of_frame, SIGNALS, converter.settings.run_resolution)

    if is_disturbed and experiment.duration is None and not run.is_cut_off:
        steady = converter.orbit(HEALTHY, before.tolist()).trace
        steady_peaks = np.abs([steady.lows[0], steady.highs[0]]).max(axis=0)
        stretches, unsettled = _until_settled(converter, course, stretches, steady_peaks)
        notices += unsettled
    return _as_simulation(name, converter, scenario, stretches, instant.strike, skips, events, notices)


def _shown_rows(converter: Switched) -> list[int]:
    """Return the rows of the result's signals, the output first. The phase currents come again as elements'."""
    return list(range(converter.signals.output_row, len(converter.signals)))


def _instability(converter: Switched, deviations: Array) -> list[Notice]:
    """Return a warning if the steady state at these inputs is unstable."""
    (cycle_map,) = converter.dynamics_at(HEALTHY, [deviations.tolist()])
    radius = np.abs(np.linalg.eigvals(cycle_map.A)).max()
    if radius > 1 + 1e-6:
        message = "The steady state is unstable, so a real circuit would leave it"
        return [Notice("unstable", f"{message}: an eigenvalue has magnitude {radius:.4g}.")]
    return []


def _play(converter: Switched, scenario: Scenario, instant: FaultInstant, duration: float | None) -> FaultRun:
    """Return the run for `duration` seconds from the strike, or else until the output sets no new extreme."""
    until = None if duration is None else instant.strike + math.ceil(duration / converter.period * TICKS)
    stretch = _STRETCH_FRAMES * converter.hardware.controller.frame
    traced_periods = instant.strike // TICKS + _TRACED_PERIODS
    length = RunLength(stretch, [converter.signals.output_row], until, unskipped=traced_periods)
    return play(converter, scenario, instant, length, traced=True, traced_periods=traced_periods)


def _events(converter: Switched, fault: str | None, run: FaultRun) -> list[Event]:
    """Return the fault, if there is one, and all that acts after it."""
    events = [Event(0.0, fault, converter.describe(run.scenario.during))] if fault else []
    for act in run.acts:
        cause = "handled" if act.cause == SCRIPTED else act.cause
        events.append(Event(float(run.seconds(act.tick)), cause, converter.describe(act.configuration)))
    return events


def _until_settled(
    converter: Switched, course: Course, stretches: list[Stretch], steady_peaks: Array
) -> tuple[list[Stretch], list[Notice]]:
    """Double the run's length until it has settled. Return all its stretches, and a warning if it never does."""
    rows = _shown_rows(converter)
    while not _has_settled(_means(stretches)[:, rows], steady_peaks[rows]):
        periods = course.tick // TICKS
        if periods >= LONGEST_RUN:
            message = f"It had not settled after {periods:,} periods, so `after` is only the last mean."
            return stretches, [Notice("unsettled", message)]
        detail = SIGNALS if 2 * periods < _TRACED_PERIODS else NOTHING
        stretches = stretches + course.advance(2 * course.tick, detail, converter.settings.run_resolution)
    return stretches, []


def _has_settled(means: Array, steady_peaks: Array) -> bool:
    """Return whether the means have stopped moving over the last quarter of the run."""
    recent = means[-max(len(means) // 4, 2) :]
    sizes = np.maximum(steady_peaks, np.abs(means).max(axis=0))
    noise = 1e-9 * steady_peaks.max()
    return bool((np.ptp(recent, axis=0) <= _SETTLED * sizes + noise).all())


def _means(stretches: list[Stretch]) -> Array:
    """Return each signal's mean in each period. A period in which the circuit changed is the sum of its parts."""
    _, last = stretches[-1]
    means = np.zeros((last.first + len(last.means), last.means.shape[1]))
    for _, run in stretches:
        means[run.first : run.first + len(run.means)] += run.means
    return means


def _main_currents(converter: Switched, scenario: Scenario) -> list[str]:
    """Return the names of the currents that tell most: the phases', and the struck elements'."""
    hardware = converter.hardware
    inductors = [hardware.inductor(phase) for phase in range(len(hardware.phases))]
    struck = [name for name, _ in scenario.during.faults if name in hardware.stage.named]
    currents = [f"I({name})" for name in dict.fromkeys([*inductors, *struck]) if name]
    return currents[-_MOST_MAIN_CURRENTS:]


def _as_simulation(
    name: str,
    converter: Switched,
    scenario: Scenario,
    stretches: list[Stretch],
    strike: int,
    skips: tuple[Skip, ...],
    events: list[Event],
    notices: list[Notice],
) -> Simulation:
    """Return the figures and the waveforms of these stretches, with time counted from the tick `strike`."""
    signals, rows, frame = converter.signals, _shown_rows(converter), converter.hardware.controller.frame
    names = [signals[rows[0]].quantity, *(signals[row].name for row in rows[1:])]
    means = _means(stretches)[:, rows]
    before, after = means[:frame].mean(axis=0), means[-frame:].mean(axis=0)
    least = np.vstack([run.lows[:, rows] for _, run in stretches]).min(axis=0)
    greatest = np.vstack([run.highs[:, rows] for _, run in stretches]).max(axis=0)
    figures = np.column_stack([before, after, least, greatest, means.min(axis=0), means.max(axis=0)])
    first_untraced = next((k for k, (_, run) in enumerate(stretches) if not len(run.log)), len(stretches))
    ticks, values = trace(stretches[:first_untraced], rows)
    return Simulation(
        name=name,
        signals={signal: SignalResult(*row) for signal, row in zip(names, figures.tolist(), strict=True)},
        events=tuple(events),
        duration_seconds=(len(means) * TICKS + sum(skip.ticks for skip in skips) - strike) * converter.period / TICKS,
        warnings=tuple(notices),
        times=(with_skips(ticks, skips) - strike) * converter.period / TICKS,
        waveforms=dict(zip(names, values.T, strict=True)),
        units={signal: signals[row].unit for signal, row in zip(names, rows, strict=True)},
        _main=(names[0], *_main_currents(converter, scenario)),
    )
