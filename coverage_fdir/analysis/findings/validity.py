"""Whether the healthy design meets its own requirements, and what to try if it does not."""

from collections.abc import Sequence

from coverage_fdir.analysis.chain.fault_model import FaultModel
from coverage_fdir.analysis.findings.codes import INVALID
from coverage_fdir.analysis.findings.explanations import explain_crossing, value_reached
from coverage_fdir.analysis.steady.margin import Margin
from coverage_fdir.analysis.steady.points import OperatingPoints
from coverage_fdir.analysis.vouching import judges_of_health
from coverage_fdir.errors import Notice
from coverage_fdir.readers.units import show

_SOME_LOAD = "A diode rectifier needs some load: give as the least what the feedback divider draws"
_REMEDIES = {
    "subharmonic": "Add slope compensation: a `ramp` of over half of what the sensed current would fall in a period",
    "unstable": "Check the loop's margins, and lower its gain or its crossover. If an input filter or a coupling "
    "capacitor rings, no gain will help: damp it with an RC, or give its real ESR",
    "over its rating": "Choose a part with a higher rating, or lower its stress",
    "min_duty": f"If the controller skips pulses at light load, leave min_duty out. {_SOME_LOAD}",
    "cannot regulate": f"Check the inputs' ranges, max_duty and current_limit. {_SOME_LOAD}",
}


def invalidity(fault_models: Sequence[FaultModel]) -> list[Notice]:
    """Return one warning if, in some regime, the healthy design does not work, crosses a limit or trips a detector."""
    for fault_model in (judge for each in fault_models for judge in judges_of_health(each)):
        where = f" at {fault_model.regime.label}" if fault_model.regime.label else ""
        message = _does_not_work(fault_model, where) or _crosses(fault_model, where) or _trips(fault_model, where)
        if message:
            return [Notice(INVALID, message)]
    return []


def _does_not_work(fault_model: FaultModel, where: str) -> str:
    reason = fault_model.steady.verdict(fault_model.converter.healthy).reason
    if not reason:
        return ""
    remedy = next((f" {remedy}." for word, remedy in _REMEDIES.items() if word in reason), "")
    return f"The healthy design does not work{where}: {reason.rstrip('.')}.{remedy}"


def _crosses(fault_model: FaultModel, where: str) -> str:
    """The transient limits hold in the steady state too. A crossing within the numerical error is let pass."""
    steady, healthy = fault_model.steady, fault_model.converter.healthy
    verdict, lasting_limits = steady.verdict(healthy), fault_model.transients.lasting_limits
    margins = verdict.margins + (steady.margins(healthy, lasting_limits) if lasting_limits else ())
    crossed = [each for each in margins if not (each.holds or each.headroom >= each.excursion - each.linear.error)]
    if not crossed or verdict.points is None:
        return ""
    worst = min(crossed, key=lambda margin: margin.normalised)
    cause, remedy = explain_crossing(worst, verdict.points)
    others = _other_crossings(crossed, worst, verdict.points)
    message = f"The healthy design misses its own requirements{where}: {cause}.{others} {remedy}."
    if where and not fault_model.transients.at_switch_level:
        message += " If the controller follows the profile, set mission.retrim = true."
    return message


def _other_crossings(crossed: Sequence[Margin], worst: Margin, points: OperatingPoints) -> str:
    worst_by_name = {each.limit.name: each for each in sorted(crossed, key=lambda margin: -margin.normalised)}
    del worst_by_name[worst.limit.name]
    figures = [f"{name} ({value_reached(margin, points)})" for name, margin in worst_by_name.items()]
    return f" It crosses {' and '.join(figures)} too." if figures else ""


def _trips(fault_model: FaultModel, where: str) -> str:
    for level in fault_model.transients.alarm_levels(fault_model.converter.healthy):
        unit = level.detector.unit
        if unit and not level.clears:
            alarm = f"{level.reference} reaches {show(level.furthest, unit)} (threshold {show(level.threshold, unit)})"
            return f"A detector can fire with no fault{where}: {alarm}. Move its threshold, or filter it."
    return ""
