"""The run that the arguments of `to_spice` ask for."""

import math
from collections.abc import Sequence

import numpy as np

from converters.switched.closed_loop.start import fair_start
from converters.switched.fault_run import FaultInstant
from converters.switched.solver.kernel import TICKS
from coverage_fdir.analysis.result import Analysis
from coverage_fdir.analysis.steady.waveform import Waveform
from coverage_fdir.design.model import Design
from coverage_fdir.errors import InputError, suggest
from coverage_fdir.simulation.arguments import require_fault
from coverage_fdir.simulation.first_faults import UnsettledError, switched_faults
from coverage_fdir.simulation.post_fault import PostFault, post_faults_of
from coverage_fdir.simulation.reference_run import TRANSIENT, ReferenceRun
from coverage_fdir.simulation.replay import replay
from coverage_fdir.simulation.scenario import HEALTHY, look_up
from coverage_fdir.simulation.switched_model import on_switched_model, switched_converter
from coverage_fdir.simulation.worst_runs import worst_settled, worst_transient

# For a circuit with no stable steady state, in periods:
_NOMINAL_PERIODS = 100
_LONGEST_INPUT = 2000
_PADDING_PERIODS = 10  # before the fault, and after the inputs have ended


def requested_run(
    subject: Analysis | Design,
    fault: str | None = None,
    *,
    handled: bool = True,
    delay: float | None = None,
    worst: bool = False,
    limit: str | None = None,
) -> ReferenceRun:
    """Return the run from the steady state at nominal inputs or, with `worst` or a `limit`, a limit's worst case."""
    if delay is not None and not 0 <= delay < math.inf:
        raise InputError(f"The delay is {delay} s. Give a finite time, zero or more.")
    require_fault(fault, handled, delay)
    worst = worst or limit is not None
    try:
        faults = switched_faults(subject)
    except UnsettledError:
        if not isinstance(subject, Analysis):
            raise
        return _unsettled_run(subject, fault, handled, delay, worst, limit)
    post_faults = post_faults_of(faults, fault, handled, delay)
    if worst:
        return _worst_run(post_faults, limit, has_fault=fault is not None)
    return post_faults[0].plain_run()


def _worst_run(post_faults: Sequence[PostFault], name: str | None, has_fault: bool) -> ReferenceRun:
    """Return the worst case for the limit of this name, or else for the nearest: a transient one, if any applies."""
    first = post_faults[0]
    transient_limits = first.transient_limits if has_fault else ()
    known = [limit.name for limit in first.steady_limits] + [TRANSIENT + limit.name for limit in transient_limits]
    if not known:
        raise InputError("The design has no limit to drive towards. Add one under [requirements].")
    if name is not None and name not in known:
        raise InputError(f"This run has no limit {name!r}. {suggest(name, known)}")
    if name is None and transient_limits:
        return worst_transient(post_faults, transient_limits)
    if name is not None and name.startswith(TRANSIENT):
        return worst_transient(post_faults, transient_limits, name.removeprefix(TRANSIENT))
    run = worst_settled(post_faults, name)
    if run is None:
        reason = first.verdict.reason or "its exact set is unknown"
        raise InputError(f"There is no worst case after this fault: {reason.rstrip('.')}. Ask for the plain run.")
    return run


def _unsettled_run(
    result: Analysis, fault: str | None, handled: bool, delay: float | None, worst: bool, limit: str | None
) -> ReferenceRun:
    """Return a run from near the operating point, since a circuit that oscillates is worth seeing too.

    Any worst input is the averaged model's, which may have a steady state where the circuit has none.
    """
    design = on_switched_model(result.design)
    converter = switched_converter(design)
    loop = converter.loop(HEALTHY, converter.hardware.load_point(converter.nominal[1]))
    inputs = np.zeros((_NOMINAL_PERIODS, len(design.inputs)))
    if worst:
        replayed = replay(result, fault, limit, handled=handled)
        deviations = np.array([replayed.inputs[entry.name] - entry.nominal for entry in design.inputs]).T
        worst_input = Waveform(replayed.times, deviations).per_period(converter.period)
        inputs = np.vstack([inputs, worst_input[-_LONGEST_INPUT:]])
    instant = FaultInstant(fair_start(loop, converter.nominal), inputs, _PADDING_PERIODS * TICKS)
    scenario, _ = look_up(converter, fault, handled, delay)
    label = "the open loop's steady state, as the closed loop has none that is stable"
    return ReferenceRun(design.regimes[0], scenario, instant, len(inputs) + _PADDING_PERIODS, label)
