"""One run of a design's switched circuit: its steady state, a step of an input, or a fault and its handling."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from typing import TYPE_CHECKING, Any, ClassVar

import numpy as np

from converters.base import NoOperatingPointError
from converters.bench import Bench, Experiment, ExperimentError
from converters.switched.circuit.elements import CircuitError, Probe
from converters.switched.signals import probed
from coverage_fdir.arrays import Array
from coverage_fdir.design.fields import reader
from coverage_fdir.design.load import vary
from coverage_fdir.design.model import Design, require_design
from coverage_fdir.errors import InputError, Notice, about, suggest
from coverage_fdir.results.records import plain

if TYPE_CHECKING:
    from converters.switched.converter import Switched


@dataclass(frozen=True)
class SignalResult:
    """`before` and `after` are means over a period. `min` and `max` include ripple, and the last two do not."""

    before: float
    after: float
    min: float
    max: float
    min_mean: float
    max_mean: float


@dataclass(frozen=True)
class Event:
    """What happened, in seconds since the fault or the step."""

    seconds: float
    cause: str
    configuration: str


@dataclass(frozen=True, eq=False, repr=False)
class Simulation:
    """`waveforms[name]` holds a signal at `times`, counted from the fault or the step. A jump has its time twice."""

    format: ClassVar[int] = 1
    name: str
    signals: Mapping[str, SignalResult]
    events: tuple[Event, ...]
    duration_seconds: float
    warnings: tuple[Notice, ...]
    times: Array = field(repr=False)
    waveforms: Mapping[str, Array] = field(repr=False)
    units: Mapping[str, str]
    figures: Mapping[str, float] = field(default_factory=dict)
    """Those that only this kind of system has. `units` has theirs too."""
    _main: tuple[str, ...] = ()
    """The signals that tell most."""

    def to_dict(self) -> dict[str, Any]:
        """The figures, without the waveforms, as strict JSON data."""
        keys = ("format", "name", "signals", "figures", "events", "duration_seconds", "warnings")
        return {key: plain(getattr(self, key)) for key in keys}


def simulate(
    design: Design,
    fault: str | None = None,
    *,
    handled: bool = True,
    delay: float | None = None,
    at: float = 0.0,
    start: Mapping[str, float | str] | None = None,
    step: Mapping[str, float | str] | None = None,
    duration: float | None = None,
) -> Simulation:
    """Run the circuit at switch level, from a periodic steady state. Exact for its elements.

    Args:
        design: From `load_design`.
        fault: A first fault's name, or a reference and a mode such as "SH1 short". With no fault and no step, the
            result is the steady state.
        handled: False switches off `[fdir]`, the detectors and the fuses.
        delay: Seconds from the fault to its handling, in place of the design's and of its detectors'.
        at: Where in the struck leg's period it comes, from 0 (as the leg turns on) to 1.
        start: The value of each input that is not to start at its nominal one, by name, in SI units or as text with a
            unit.
        step: Likewise, the new value of each input that steps then. It moves at its `slew` if it has one.
        duration: Seconds to run for. By default, until all has settled.

    Returns:
        The waveforms and their figures, in SI units.

    Raises:
        InputError: For a design with no circuit or no steady state.
    """
    for name, value, most in (("delay", delay, math.inf), ("duration", duration, math.inf), ("instant", at, 1.0)):
        if value is not None and not (0 <= value <= most and math.isfinite(value)):
            raise InputError(f"The {name} is {value}. Give a finite number from 0{' to 1' * (most == 1)}.")
    from coverage_fdir.simulation import experiment as simulation

    require_fault(fault, handled, delay)
    experiment = Experiment(fault, handled, delay, at, step or {}, duration, start or {})
    try:
        if own := require_design(design)._bench:
            return _on_bench(design.name, own, experiment)
        design = on_switched_model(design)
        return simulation.run(design, watching_all(design), experiment)
    except (NoOperatingPointError, CircuitError) as error:
        raise InputError(f"{design.name} cannot be simulated: {error}. Check the inputs and the controller.") from None


def require_fault(fault: str | None, handled: bool, delay: float | None) -> None:
    if fault is None and (delay is not None or not handled):
        raise InputError("There is no fault to delay or to leave unhandled. Name one.")


def on_switched_model(design: Design) -> Design:
    """The same design with `analysis.model = "switched"`."""
    if require_design(design).converter.model == "given" or (
        design.converter.model != "switched" and not design.source
    ):
        raise InputError(
            f"{design.name!r} has no circuit with a controller. Give a design of a converter or a netlist."
        )
    return design if design.converter.model == "switched" else vary(design, {"analysis.model": "switched"})


def watching_all(design: Design) -> "Switched":
    """The design's converter, with every node's voltage and every element's current among its signals."""
    from converters.switched.converter import Switched

    assert isinstance(design.converter, Switched)
    hardware = design.converter.hardware
    stage = hardware.stage
    probes = [*(Probe("V", node) for node in stage.nodes), *(Probe("I", name) for name in stage.named)]
    return Switched(replace(hardware, limited=tuple(map(probed, probes))), merge=False)


def _on_bench(name: str, bench: Bench, asked: Experiment) -> Simulation:
    """For a design that brings its own bench."""
    fault = asked.fault
    if asked.delay is not None and not asked.handled:
        raise InputError(f"Nothing is done about {fault!r} in this run, so it has no delay. Leave the delay out.")
    if asked.start:
        raise InputError(f"A run of {name} starts at its own inputs. Set those in the design, and leave the start out.")
    values = {key: _value(bench, key, value) for key, value in asked.step.items()}
    experiment = asked._replace(fault=None if fault is None else _fault(bench, fault), step=values)
    try:
        found = bench.run(experiment)
    except ExperimentError as error:
        raise InputError(str(error)) from None
    means = found.means
    rows = np.column_stack([means[0], means[-1], found.least, found.greatest, means.min(axis=0), means.max(axis=0)])
    return Simulation(
        name=name,
        signals={signal: SignalResult(*row) for signal, row in zip(found.signals, rows.tolist(), strict=True)},
        events=tuple(Event(*event) for event in found.events),
        duration_seconds=found.duration,
        warnings=tuple(Notice(*notice) for notice in found.notices.items()),
        times=found.times,
        waveforms=dict(zip(found.signals, found.waveforms.T, strict=True)),
        units=found.units,
        figures=found.figures,
        _main=found.main,
    )


def _fault(bench: Bench, name: str) -> str:
    for known in (known for known in bench.faults if known.casefold().split() == name.casefold().split()):
        return known
    raise InputError(f"No first fault has the name {name!r:.60}. {suggest(name, bench.faults)}")


def _value(bench: Bench, name: str, value: float | str) -> float:
    if name not in bench.inputs:
        raise InputError(f"There is no input {name!r:.60} to step. {suggest(name, bench.inputs)}")
    unit, low, high = bench.inputs[name]
    with about(f"The step of {name} to {value!r:.40}"):
        return reader(unit, low=low, high=high)(value)
