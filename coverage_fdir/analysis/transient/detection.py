"""What the detectors and the fuses do about a first fault."""

from collections.abc import Sequence

from converters.faults import Fault
from converters.switched.failures.hardware import Hardware
from converters.switched.solver.kernel import TICKS
from coverage_fdir.analysis.transient.fault_runs import RunSummary
from coverage_fdir.analysis.transient.runner import FaultRunner
from coverage_fdir.analysis.transient.slow_onset import SlowPath
from coverage_fdir.results.records import Detection


def detection(runner: FaultRunner, fault: Fault) -> Detection | None:
    """Return which of them act first, how late at the worst, and to what end. None if the fault is run through none."""
    healthy, hardware = runner.converter.healthy, runner.converter.hardware
    scenarios = list(filter(None, (runner.protected.behind(healthy, outcome) for outcome in fault.outcomes)))
    if not scenarios:
        return None
    # Where [fdir] covers the fault too, this is what protection does when that fails.
    scenario = min(scenarios, key=lambda scenario: scenario.after is not None)
    runs, slow = runner.out_of(healthy).worst_runs(scenario), runner.slow_path(scenario)
    trips = [(run.first_trip, run.strike) for run in runs if run.first_trip]
    if not trips:
        return Detection((), None, "unseen")

    detector_names = {channel.reference: channel.detector.name for channel in hardware.channels}
    names = tuple(sorted({detector_names.get(trip.cause, trip.cause) for trip, _ in trips}))
    latest = max(trip.tick - strike for trip, strike in trips) * runner.converter.period / TICKS
    if _isolated_phases(hardware, runs, slow) - {hardware.phase_of.get(str(fault.site))}:
        return Detection(names, latest, "wrong_phase")
    is_missed_if_slow = slow is not None and not slow.channels
    if len(trips) < len(runs) or is_missed_if_slow:
        return Detection(names, None, "sometimes")
    if any(not hardware.live_phases(last) for last in runner.last_configurations(scenario, runs)):
        return Detection(names, latest, "shuts_down")
    is_in_time = all(run.safe for run in runs) and runner.slow_verdict(scenario).inside
    return Detection(names, latest, "in_time" if is_in_time else "late")


def _isolated_phases(hardware: Hardware, runs: Sequence[RunSummary], slow: SlowPath | None) -> set[int | None]:
    """Return the phases that some detector isolates in some run, or on the slow path."""
    causes = {act.cause for run in runs for act in run.acts}
    fired = [channel for channel in hardware.channels if channel.reference in causes]
    fired += slow.channels if slow else ()
    return {channel.phase for channel in fired if "isolate_phase" in channel.detector.actions}
