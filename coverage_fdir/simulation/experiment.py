"""The run behind `simulate`, and its figures."""

import math
from collections.abc import Mapping

import numpy as np

from converters.bench import Experiment
from converters.faults import Handling, Lost, Outcome
from converters.parts import FaultMode, Part, Reaction
from converters.switched.converter import Switched
from converters.switched.failures.faults import single
from converters.switched.failures.hardware import HardwareState
from converters.switched.fault_run import SCRIPTED, FaultInstant, RunLength, Scenario, Stretch, play, trace
from converters.switched.solver.kernel import NOTHING, SIGNALS, TICKS
from coverage_fdir.arrays import Array
from coverage_fdir.design.circuits.names import named
from coverage_fdir.design.fields import reader
from coverage_fdir.design.model import Design
from coverage_fdir.errors import InputError, Notice, about, suggest
from coverage_fdir.readers.units import show
from coverage_fdir.simulation.simulate import Event, SignalResult, Simulation

_LEAD, _TRACED, _LONGEST = 2, 4000, 200_000  # periods
_SETTLED = 1e-6
_MOST_CURRENTS = 5


def run(design: Design, converter: Switched, experiment: Experiment) -> Simulation:
    """`converter` is the design's, watching all that the result is to hold."""
    fault, handled, delay, at, step, duration, start = experiment
    healthy, period, frame = converter.healthy, converter.period, converter.hardware.controller.frame
    script, phase = script_of(converter, fault, handled, delay)
    if max(duration or 0, script.delay) > _LONGEST * period:
        raise InputError(f"That is over {_LONGEST:,} switching periods. Give at most {show(_LONGEST * period, 's')}.")
    before = _moved(design, np.zeros(len(design.inputs)), start, "start")
    orbit, lead = converter.orbit(healthy, w := before.tolist()), frame * math.ceil(_LEAD / frame)
    strike = lead * TICKS + converter.turn_on(healthy, phase, w) + round(at * TICKS)
    course = converter.course(healthy, orbit.state, before[None])
    stretches = course.advance(strike, SIGNALS, 8)
    onset = FaultInstant(course.state, _stepped(design, before, step, strike // TICKS, period), strike, strike)
    events, notices = [], _instability(converter, w)
    rows = list(range(converter.signals.output_row, len(converter.signals)))  # the phase currents come again later
    if fault or step:
        until = None if duration is None else strike + math.ceil(duration / period * TICKS)
        length = RunLength(40 * frame, rows[:1], until)
        trial = play(converter, script, onset, length, traced=True, traced_periods=_TRACED)
        stretches += trial.stretches
        acts = [(strike, fault, script.during)] * bool(fault) + list(trial.acts)
        causes = {SCRIPTED: "handled"}
        events = [Event(float(trial.seconds(t)), causes.get(str(c), str(c)), converter.describe(a)) for t, c, a in acts]
        course = trial.course
    stretches += course.advance(-(-course.tick // (frame * TICKS)) * frame * TICKS, SIGNALS, 5)
    sizes = np.abs([orbit.trace.lows[0], orbit.trace.highs[0]]).max(axis=0)[rows]
    while (fault or step) and duration is None and not _settled(stretches, rows, sizes):
        if (periods := course.tick // TICKS) >= _LONGEST:
            notices.append(
                Notice("unsettled", f"It had not settled after {periods:,} periods, so `after` is only the last mean.")
            )
            break
        stretches += course.advance(2 * course.tick, SIGNALS if periods < _TRACED / 2 else NOTHING, 5)
    return _simulation(design, converter, stretches, rows, strike, tuple(events), notices, script)


def script_of(converter: Switched, fault: str | None, handled: bool, delay: float | None) -> tuple[Scenario, int]:
    """What happens, and the phase that is struck."""
    healthy, hardware = converter.healthy, converter.hardware
    if fault is None:
        return Scenario(healthy, healthy), 0
    reference, outcomes = _outcomes(converter, fault)
    main = next((each for each in outcomes if each.label == "handled"), None) or next(
        (o for o in outcomes if o.assessed), outcomes[0]
    )
    if isinstance(main.configuration, Lost):
        raise InputError(
            f"After {fault!r} there is no circuit to simulate: {main.configuration.reason}. Name another fault."
        )
    during, after = main.during or main.configuration, main.configuration
    assert isinstance(during, HardwareState) and isinstance(after, HardwareState)
    if delay is not None and not (handled and main.during):
        raise InputError(f"Nothing is done about {fault!r} in this run, so it has no delay. Leave the delay out.")
    phase = hardware.phase_of.get(reference, 0)
    if delay is not None:
        return Scenario(healthy, during, after, delay, protected=False), phase
    scripted = handled and main.during is not None and main.probability > 0
    return Scenario(healthy, during, after if scripted else None, main.delay, protected=handled), phase


def _outcomes(converter: Switched, name: str) -> tuple[str, tuple[Outcome, ...]]:
    hardware = converter.hardware
    known = {fault.name: fault for fault in reversed(list(converter.faults(converter.healthy)))}
    if name in known:
        return str(known[name].site), known[name].outcomes
    reference, _, mode = name.strip().rpartition(" ")
    if reference.casefold() not in map(str.casefold, [*hardware.stage.named, *hardware.part_of]):
        remedy = suggest(name, reversed(known)) if known else ""
        raise InputError(
            f"No first fault has the name {name!r:.60}. {remedy} Or give a reference and a mode, as in 'L1 open'."
        )
    reference = named(reference, [*hardware.stage.named, *hardware.part_of], "element")
    part = hardware.part_of.get(reference, Part(reference, ()))
    plain = (
        FaultMode(each, 1.0, each, Reaction(Handling(0.0)))
        for each in ("open", "short")
        if reference in hardware.stage.named
    )
    modes = {each.name: each for each in (*plain, *part.modes)}
    if mode not in modes or reference in (hardware.stage.source, hardware.stage.load):
        raise InputError(f"{reference} cannot fail in the mode {mode!r}. {suggest(mode, modes)}")
    return reference, single(hardware, converter.healthy, part, modes[mode], reference)


def _moved(design: Design, before: Array, values: Mapping[str, float | str], verb: str) -> Array:
    """The inputs' deviations, once some have been given these values."""
    moved, names = before.copy(), [entry.name for entry in design.inputs]
    assert isinstance(design.converter, Switched)
    hardware = design.converter.hardware
    for name, value in values.items():
        resistive = name == "load_resistance" and hardware.load_kind == "resistance"
        if name not in names and not resistive:
            raise InputError(f"There is no input {name!r} to {verb}. {suggest(name, names)}")
        entry = design.inputs[column := 1 if resistive else names.index(name)]
        with about(f"The {verb} of {name} {'to' if verb == 'step' else 'at'} {value!r:.40}"):
            number = reader("Ohm", positive=True)(value) if resistive else reader(entry.unit)(value)
        moved[column] = (abs(hardware.controller.setpoint) / number if resistive else number) - entry.nominal
    return moved


def _stepped(design: Design, before: Array, step: Mapping[str, float | str], first: int, period: float) -> Array:
    """The inputs' deviations in each period, from the step in period `first` on."""
    moves = _moved(design, before, step, "step") - before
    ramps = abs(moves) / [(each.slew or math.inf) * period for each in design.inputs]
    elapsed = np.arange(min(math.ceil(ramps.max()), _LONGEST) + first + 1)[:, None] - first + 1
    return before + moves * np.clip(elapsed / np.maximum(ramps, 1), 0, 1)


def _instability(converter: Switched, w: list[float]) -> list[Notice]:
    radius = np.abs(np.linalg.eigvals(converter.dynamics_at(converter.healthy, [w])[0].A)).max()
    message = "The steady state is unstable, so a real circuit would leave it"
    return [Notice("unstable", f"{message}: an eigenvalue has magnitude {radius:.4g}.")] if radius > 1 + 1e-6 else []


def _settled(stretches: list[Stretch], rows: list[int], sizes: Array) -> bool:
    """Whether the means have stopped moving over the last quarter of the run."""
    means = _means(stretches)[:, rows]
    recent = means[-max(len(means) // 4, 2) :]
    return bool(
        (np.ptp(recent, axis=0) <= _SETTLED * np.maximum(sizes, np.abs(means).max(axis=0)) + 1e-9 * sizes.max()).all()
    )


def _means(stretches: list[Stretch]) -> Array:
    """Of each period. One in which the circuit changed is the sum of its parts."""
    means = np.zeros((stretches[-1][1].first + len(stretches[-1][1].means), stretches[0][1].means.shape[1]))
    for _, each in stretches:
        means[each.first : each.first + len(each.means)] += each.means
    return means


def _simulation(
    design: Design,
    converter: Switched,
    stretches: list[Stretch],
    rows: list[int],
    strike: int,
    events: tuple[Event, ...],
    notices: list[Notice],
    script: Scenario,
) -> Simulation:
    signals, means, frame = converter.signals, _means(stretches)[:, rows], converter.hardware.controller.frame
    names = [signals[rows[0]].quantity, *(signals[row].name for row in rows[1:])]
    lows, highs = (np.vstack([getattr(each, side)[:, rows] for _, each in stretches]) for side in ("lows", "highs"))
    figures = (
        means[:frame].mean(axis=0),
        means[-frame:].mean(axis=0),
        lows.min(axis=0),
        highs.max(axis=0),
        means.min(axis=0),
        means.max(axis=0),
    )
    traced = next((k for k, (_, each) in enumerate(stretches) if not len(each.log)), len(stretches))
    ticks, values = trace(stretches[:traced], rows)
    hardware = converter.hardware
    struck = [name for name, _ in script.during.faults if name in hardware.stage.named]
    carriers = dict.fromkeys((*map(hardware.inductor, range(len(hardware.phases))), *struck))
    currents = [f"I({name})" for name in carriers if name]
    return Simulation(
        name=design.name,
        signals={name: SignalResult(*row) for name, row in zip(names, np.array(figures).T.tolist(), strict=True)},
        events=events,
        duration_seconds=(len(means) * TICKS - strike) * converter.period / TICKS,
        warnings=tuple(notices),
        times=(ticks - strike) * converter.period / TICKS,
        waveforms=dict(zip(names, values.T, strict=True)),
        units={name: signals[row].unit for name, row in zip(names, rows, strict=True)},
        _main=(names[0], *currents[-_MOST_CURRENTS:]),
    )
