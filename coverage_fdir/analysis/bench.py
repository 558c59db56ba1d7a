"""`simulate` for a design that brings its own bench."""

import numpy as np

from converters.bench import Bench, Experiment, ExperimentError
from coverage_fdir.analysis.simulate import Event, SignalResult, Simulation
from coverage_fdir.design.fields import reader
from coverage_fdir.errors import InputError, Notice, about, suggest


def run(name: str, bench: Bench, asked: Experiment) -> Simulation:
    fault = asked.fault
    if asked.delay is not None and not asked.handled:
        raise InputError(f"Nothing is done about {fault!r} in this run, so it has no delay. Leave the delay out.")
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
