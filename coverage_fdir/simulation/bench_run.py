"""The run behind `simulate` for a system that brings its own simulator."""

import numpy as np

from converters.bench import Bench, Experiment, ExperimentError, Recording
from coverage_fdir.design.fields import reader
from coverage_fdir.errors import InputError, Notice, about, suggest
from coverage_fdir.simulation.arguments import require_handling
from coverage_fdir.simulation.records import Event, SignalResult, Simulation


def run_on_bench(name: str, bench: Bench, experiment: Experiment) -> Simulation:
    """Check the experiment against the bench of the design of this name, and return its run."""
    require_handling(experiment.fault, experiment.handled, experiment.delay)
    if experiment.start:
        raise InputError(f"A run of {name} starts at its own inputs. Set those in the design, and leave the start out.")
    step = {key: _stepped_value(bench, key, value) for key, value in experiment.step.items()}
    fault = None if experiment.fault is None else _fault_name(bench, experiment.fault)
    try:
        recording = bench.run(experiment._replace(fault=fault, step=step))
    except ExperimentError as error:
        raise InputError(str(error)) from None
    return _as_simulation(name, recording)


def _fault_name(bench: Bench, name: str) -> str:
    """Return the bench's own spelling of a fault's name, whatever its case and its spaces."""
    for known in bench.faults:
        if known.casefold().split() == name.casefold().split():
            return known
    raise InputError(f"No first fault has the name {name!r:.60}. {suggest(name, bench.faults)}")


def _stepped_value(bench: Bench, name: str, value: float | str) -> float:
    """Return an input's new value, in SI units."""
    if name not in bench.inputs:
        raise InputError(f"There is no input {name!r:.60} to step. {suggest(name, bench.inputs)}")
    unit, low, high = bench.inputs[name]
    with about(f"The step of {name} to {value!r:.40}"):
        return reader(unit, low=low, high=high)(value)


def _as_simulation(name: str, recording: Recording) -> Simulation:
    means = recording.means
    figures = (means[0], means[-1], recording.least, recording.greatest, means.min(axis=0), means.max(axis=0))
    by_signal = zip(recording.signals, np.column_stack(figures).tolist(), strict=True)
    return Simulation(
        name=name,
        signals={signal: SignalResult(*row) for signal, row in by_signal},
        events=tuple(Event(*event) for event in recording.events),
        duration_seconds=recording.duration,
        warnings=tuple(Notice(*notice) for notice in recording.notices.items()),
        times=recording.times,
        waveforms=dict(zip(recording.signals, recording.waveforms.T, strict=True)),
        units=recording.units,
        figures=recording.figures,
        _main=recording.main,
    )
