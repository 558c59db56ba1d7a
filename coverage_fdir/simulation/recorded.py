"""The scenario and the start of a run that an analysis has recorded."""

import math

import numpy as np

from converters.faults import Fault, Outcome
from converters.switched.converter import Switched
from converters.switched.failures.hardware import HardwareState
from converters.switched.fault_run import FaultInstant, Scenario
from converters.switched.solver.kernel import TICKS
from coverage_fdir.design.model import Design
from coverage_fdir.errors import InputError
from coverage_fdir.results.evidence import RecordedRun
from coverage_fdir.simulation.scenario import HEALTHY, LONGEST_RUN

_REMEDY = "Give the `run` of one of this design's own first faults."


def recorded_scenario(converter: Switched, run: RecordedRun) -> Scenario:
    """Return the fault of this run at its own part, with `[fdir]` acting if it did. Protection always may."""
    for outcome in _outcomes_of(converter, run):
        during, after = outcome.during, outcome.configuration
        if not outcome.assessed or not isinstance(after, HardwareState):
            continue
        if run.handled and isinstance(during, HardwareState):
            return Scenario(HEALTHY, during, after, outcome.delay)
        if not run.handled and during is None:
            return Scenario(HEALTHY, after)
    handling = "handled" if run.handled else "unhandled"
    raise InputError(f"In this design {run.fault!r:.60} has no {handling} outcome to run. {_REMEDY}")


def _outcomes_of(converter: Switched, run: RecordedRun) -> list[Outcome]:
    """Return those of the run's fault, at the run's size if it has one."""
    fault = _fault_of(converter, run)
    if run.size is None:
        return list(fault.outcomes)
    sizes = converter.size_range(HEALTHY, fault)
    if sizes is None:
        raise InputError(f"In this design {run.fault!r:.60} has no range of sizes. {_REMEDY}")
    return [converter.at_size(HEALTHY, outcome, sizes.effect, run.size) for outcome in fault.outcomes]


def _fault_of(converter: Switched, run: RecordedRun) -> Fault:
    for fault in converter.faults(HEALTHY):
        if (fault.name, str(fault.site)) == (run.fault, run.reference):
            return fault
    raise InputError(f"This design has no fault {run.fault!r:.60} of {run.reference!r:.60}. {_REMEDY}")


def recorded_instant(design: Design, converter: Switched, run: RecordedRun) -> FaultInstant:
    """Return the steady state in which the run starts, its inputs from then on, and the tick of its fault."""
    _require_well_formed(design, run)
    deviations = np.array([np.array(run.inputs[entry.name]) - entry.nominal for entry in design.inputs]).T
    lead = -run.times[0] / converter.period
    first_periods = [round(seconds / converter.period + lead) for seconds in run.times]
    wait = max(first_periods[1] - 1, 0) if len(first_periods) > 1 else 0
    last_row = first_periods[-1] - wait
    if max(lead, last_row) > LONGEST_RUN:
        raise InputError(f"The run's inputs go on for over {LONGEST_RUN:,} switching periods. {_REMEDY}")
    rows = np.searchsorted(first_periods, wait + np.arange(last_row + 1), side="right") - 1
    state = converter.orbit(HEALTHY, deviations[0].tolist()).state
    return FaultInstant(state, deviations[rows], round(lead * TICKS), wait=wait)


def _require_well_formed(design: Design, run: RecordedRun) -> None:
    """Raise `InputError` unless the run has a finite value of each of the design's inputs at each of its times."""
    names = [entry.name for entry in design.inputs]
    if set(run.inputs) != set(names):
        raise InputError(f"The run's inputs are not this design's, which are {', '.join(names)}. {_REMEDY}")
    columns = [run.times, *run.inputs.values()]
    if not all(len(column) == len(run.times) and all(map(math.isfinite, column)) for column in columns):
        raise InputError(f"The run does not give each input a finite value at each of its times. {_REMEDY}")
    if not len(run.times) or run.times[0] >= 0 or (np.diff(run.times) <= 0).any():
        raise InputError(f"The run's times must start before the fault, which is at 0, and then rise. {_REMEDY}")
