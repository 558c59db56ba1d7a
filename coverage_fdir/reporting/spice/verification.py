"""Every first fault at its worst case in ngspice, set beside the switched model's own run."""

import math
import os
from collections.abc import Callable, Iterator, Mapping
from concurrent.futures import ThreadPoolExecutor, as_completed
from dataclasses import replace
from typing import NamedTuple

from converters.base import NoOperatingPointError
from converters.switched.circuit.elements import CircuitError
from coverage_fdir.analysis.result import Analysis
from coverage_fdir.design.model import Design
from coverage_fdir.errors import InputError, SolverError
from coverage_fdir.reporting.spice.netlist import Netlist, netlist
from coverage_fdir.reporting.spice.ngspice import find_ngspice, run_ngspice
from coverage_fdir.results.verification import Check, Verification
from coverage_fdir.simulation.first_faults import FirstFaults, design_of, held_by_averaging, switched_faults
from coverage_fdir.simulation.post_fault import post_faults_of
from coverage_fdir.simulation.reference_run import TRANSIENT, ReferenceRun
from coverage_fdir.simulation.worst_runs import deciding_runs

TOLERANCE = 0.03
_LEAST_EXCURSION, _FAR_BEYOND = 0.1, 2.0  # times the headroom
_LEAST_TIME = 0.01  # periods


class _Job(NamedTuple):
    fault: str | None
    kind: str
    run: ReferenceRun
    netlist: Netlist


def verify(
    subject: Design | Analysis,
    *,
    jobs: int | None = None,
    timeout: float = 300.0,
    progress: Callable[[int, int], None] | None = None,
) -> Verification:
    """Run the healthy converter and every first fault at its worst case in ngspice, and compare.

    Args:
        subject: A design with a circuit, or its analysis. One on the averaged model is run on the switched one.
        jobs: How many ngspice processes to run at once. By default, one for each core.
        timeout: Seconds that each of them may take. One that takes longer counts as a disagreement.
        progress: Called with the runs done and their total.

    Returns:
        Each pair of figures. They agree within 3 % of the excursion, or of the time to act.

    Raises:
        InputError: If ngspice is missing, or if the design has no circuit with a steady state.
    """
    if jobs is not None and jobs < 1:
        raise InputError(f"The number of jobs is {jobs}. Give 1 or more.")
    if not 0 < timeout <= 1e6:
        raise InputError(f"The timeout is {timeout} s. Give a time above zero, of at most 1e6 s.")
    find_ngspice()
    work, skipped = _plan(switched_faults(subject))
    design, held = design_of(subject), held_by_averaging(subject)
    outcomes = _run_all([each.netlist.text for each in work], jobs or os.cpu_count() or 1, timeout, progress)
    checks = (
        check
        for job, outcome in zip(work, outcomes, strict=True)
        for check in _checks(job, outcome, design.options.ripple, job.fault in held)
    )
    return Verification(design.name, design.converter.model, TOLERANCE, tuple(checks), skipped)


def _plan(faults: FirstFaults) -> tuple[list[_Job], dict[str, str]]:
    work, skipped = list[_Job](), {}
    for fault in (None, *faults.cases):
        try:
            post_faults = post_faults_of(faults, fault)
            runs = list(deciding_runs(post_faults))
            if fault is None and not runs:
                runs = [("settled", post_faults[0].plain_run())]
            work += [_Job(fault, kind, run, netlist(run)) for kind, run in runs]
        except (InputError, NoOperatingPointError, CircuitError) as error:
            if fault is None:
                raise InputError(f"The healthy circuit cannot be run: {error}") from None
            skipped[fault] = getattr(error, "reason", str(error))
    return work, skipped


def _run_all(
    texts: list[str], jobs: int, timeout: float, progress: Callable[[int, int], None] | None
) -> list[Mapping[str, float] | SolverError]:
    """Faults that end alike give the same netlist, which is run once."""

    def attempt(text: str) -> Mapping[str, float] | SolverError:
        try:
            return run_ngspice(text, timeout)
        except SolverError as error:
            return error

    pool, report = ThreadPoolExecutor(jobs), progress or (lambda done, total: None)
    try:
        futures = {text: pool.submit(attempt, text) for text in dict.fromkeys(texts)}
        report(0, len(futures))
        for done, _ in enumerate(as_completed(futures.values()), 1):
            report(done, len(futures))
    finally:
        pool.shutdown(cancel_futures=True)
    return [futures[text].result() for text in texts]


def _checks(job: _Job, outcome: Mapping[str, float] | SolverError, ripple: bool, held: bool) -> Iterator[Check]:
    found = {} if isinstance(outcome, SolverError) else outcome
    figures = {(m.subject, m.kind): (m.predicted, found.get(m.name, math.nan)) for m in job.netlist.measures}
    checks = [] if job.kind == "detection" else [_of_signal(job, figures, ripple, held)]
    for check in (*checks, *_of_protection(job, figures)):
        if isinstance(outcome, SolverError):
            yield replace(check, status="failed", note=str(outcome))
        elif check.status != "agrees" or check in checks or job.kind == "detection":
            yield check


Figures = Mapping[tuple[int | str, str], tuple[float, float]]
"""Ours and ngspice's, by a measurement's subject and kind."""


def _of_signal(job: _Job, figures: Figures, ripple: bool, held: bool) -> Check:
    """`ripple` is whether a steady limit includes it, and `held` whether an averaged model has the limits holding."""
    signals, target = job.run.converter.signals, job.run.target
    if target is None:  # there is no limit, so take the output voltage at the end
        row = signals.output_row
        ours, theirs = figures[row, "after"]
        gap = abs(theirs - ours) / (_LEAST_EXCURSION * abs(job.run.converter.hardware.controller.setpoint))
        return Check(job.fault, job.kind, signals[row].name, "V", None, math.nan, ours, theirs, gap, _status(gap))
    limit, signal, is_settled = target.limit, signals[target.row], job.kind == "settled"
    if signal.is_i2t:
        kind, unit = "i2t", "A2s"
    elif is_settled and not ripple:
        kind, unit = "worst", signal.unit
    else:
        kind, unit = ("min", "max")[limit.side], signal.unit
    ours, theirs = figures[target.row, kind]
    excursion = max(abs(ours - target.center), _LEAST_EXCURSION * target.headroom, 1e-300)
    gap = abs(theirs - ours) / excursion
    status, note = _status(gap), ""
    least_beyond = min(limit.sign * (each - limit.value) for each in (ours, theirs))
    if status == "differs" and least_beyond > _FAR_BEYOND * target.headroom:
        # An oscillation that grows, or a current that is cut into an off resistance, magnifies any difference.
        status, note = "agrees", "both go far beyond the limit, and only that is compared"
    is_binding = is_settled or target.name.startswith(TRANSIENT)
    is_crossed = is_binding and limit.sign * (theirs - limit.value) > TOLERANCE * excursion
    if status == "agrees" and is_crossed and held:
        status, note = "refutes", 'the averaged model has this limit holding. Set analysis.model = "switched"'
    name, value = (target.name, limit.value) if is_binding else (None, math.nan)
    return Check(job.fault, job.kind, signal.name, unit, name, value, ours, theirs, gap, status, note)


def _of_protection(job: _Job, figures: Figures) -> Iterator[Check]:
    """Each detector and fuse that acts in either run."""
    for reference in (subject for subject, kind in figures if kind == "acts"):
        (ours, theirs), acts = figures[reference, "time"], figures[reference, "acts"][1] > 0
        if acts or not math.isnan(ours):
            theirs = theirs if acts else math.nan
            gap = abs(theirs - ours) / max(ours, _LEAST_TIME * job.run.converter.period)
            note = "it acts in only one of the two" if math.isnan(gap) else ""
            yield Check(job.fault, job.kind, str(reference), "s", None, math.nan, ours, theirs, gap, _status(gap), note)


def _status(gap: float) -> str:
    return "agrees" if gap <= TOLERANCE else "differs"
