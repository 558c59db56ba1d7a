"""What the detectors and the fuses do about each first fault."""

from collections.abc import Sequence

from converters.switched.fault_run import SCRIPTED
from converters.switched.solver.kernel import TICKS
from coverage_fdir.analysis.findings.fmea import Case
from coverage_fdir.analysis.transient.switched import SwitchedTransients
from coverage_fdir.results.records import Detection

_WORST_FIRST = ("wrong_phase", "unseen", "sometimes", "late", "shuts_down", "in_time")


def detection(cases: Sequence[Case]) -> Detection | None:
    """The worst over the phases and the regimes. None for a fault that is not run through protection."""
    found = [each for case in cases if (each := _detection(case))]
    return min(found, key=lambda each: (_WORST_FIRST.index(each.status), -(each.seconds or 0)), default=None)


def _detection(case: Case) -> Detection | None:
    transients = case.fault_model.transients
    assert isinstance(transients, SwitchedTransients)
    healthy, hardware = transients.converter.healthy, transients.converter.hardware
    scripts = [
        transients.origins[key] for each in case.fault.outcomes if (key := (healthy, each)) in transients.origins
    ]
    if not scripts:
        return None
    # Where [fdir] covers the fault too, this is what protection does when that fails.
    runs = transients.trials(healthy).runs(min(scripts, key=lambda script: script.after is not None))
    channels = {channel.reference: channel for channel in hardware.channels}
    firsts = [(each, run) for run in runs for each in [each for each in run.acts if each.cause != SCRIPTED][:1]]
    if not firsts:
        return Detection((), None, "unseen")
    latest = max(each.tick - run.strike for each, run in firsts) * transients.converter.period / TICKS
    names = tuple(
        sorted({channels[each.cause].detector.name if each.cause in channels else each.cause for each, _ in firsts})
    )
    struck = hardware.phase_of.get(str(case.fault.site))
    isolated = {
        channels[each.cause].phase
        for run in runs
        for each in run.acts
        if each.cause in channels and "isolate_phase" in channels[each.cause].detector.actions
    }
    if isolated - {struck}:
        return Detection(names, latest, "wrong_phase")
    if len(firsts) < len(runs):
        return Detection(names, None, "sometimes")
    if any(not hardware.live_phases(run.configuration) for run in runs):
        return Detection(names, latest, "shuts_down")
    return Detection(names, latest, "in_time" if all(run.safe for run in runs) else "late")
