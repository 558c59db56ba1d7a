"""How results are put into words and rounded, the same in the terminal and on the page."""

import math
from collections import defaultdict
from collections.abc import Sequence

from coverage_fdir.analysis.findings.codes import HOT_PART
from coverage_fdir.analysis.queries.model import ran_at_switch_level
from coverage_fdir.analysis.queries.readings import reading_figures
from coverage_fdir.analysis.result import Analysis
from coverage_fdir.design.circuits.averaged import NO_FREEWHEELING
from coverage_fdir.readers.units import show
from coverage_fdir.results.places import SteadyCoverage
from coverage_fdir.results.records import (
    ConfigurationResult,
    Contribution,
    DetectorResult,
    FaultResult,
    LoopResult,
    SequenceResult,
)
from coverage_fdir.studies.compare import Comparison, other_reading


def scientific(value: float, digits: int = 3) -> str:
    if not math.isfinite(value):
        return "unknown" if math.isnan(value) else "infinite"
    if not value or 1e-2 <= abs(value) < 10**digits:
        return f"{value:.{digits}g}"
    mantissa, exponent = f"{value:.{digits - 1}e}".split("e")
    return f"{mantissa}e{int(exponent)}"


def hours(value: float) -> str:
    if not math.isfinite(value):
        return scientific(value)
    return f"{value:,.0f} h" if 100 <= value < 1e6 else f"{scientific(value)} h"


def percent(share: float) -> str:
    return "<0.1 %" if 0 < share < 0.001 else f"{100 * share:.1f} %"


def fit(rate_per_hour: float) -> str:
    """In failures per 1e9 hours."""
    value = rate_per_hour * 1e9
    return f"{value:,.0f}" if 1e3 <= value < 1e7 else scientific(value)


def coverage(inside: float, outside: float | None = None) -> str:
    """Never rounded up to 1."""
    outside = 1 - inside if outside is None else outside
    if not (inside and outside):
        return "0" if outside else "1"
    return f"1 - {scientific(outside, 2)}" if outside < 1e-4 else f"{inside:.4f}"


def steady_coverage(steady: SteadyCoverage) -> str:
    """Under each reading."""
    return f"content {coverage(steady.content, steady.uncovered)}, strict {steady.strict:g}"


def is_optimistic(fault: FaultResult) -> bool:
    """The averaged model's longest delay for a short can be too kind, so it is never shown as safe."""
    return NO_FREEWHEELING in fault.assumes


def max_delay(fault: FaultResult) -> str:
    if fault.max_delay_seconds is not None:
        seconds = show(fault.max_delay_seconds, "s", 3)
        if fault.max_delay_status == "over":
            return f"over {seconds}"
        return f"under {seconds}" if is_optimistic(fault) else seconds
    return "-" if fault.max_delay_status == "not_evaluated" else fault.max_delay_status


def detection(fault: FaultResult) -> str:
    if (seen := fault.detection) is None:
        return "-"
    if seen.status == "unseen":
        return "unseen"
    verdict = {"in_time": "", "sometimes": ", not always"}.get(seen.status, f", {seen.status.replace('_', ' ')}")
    return (
        " or ".join(seen.detectors)
        + (f" in {show(seen.seconds, 's', 3)}" if seen.seconds is not None else "")
        + verdict
    )


def window(detector: DetectorResult) -> str:
    if detector.window is None:
        return "none"
    low, high = (show(end, detector.unit, 3) for end in detector.window)
    beyond = "over" if detector.side == "above" else "under"
    span = (
        f"{low} to {high}" if math.isfinite(sum(detector.window)) else f"{beyond} {low if beyond == 'over' else high}"
    )
    if detector.survivor_extent == detector.healthy_extent:
        return span
    return f"{span}; {beyond} {show(detector.survivor_extent, detector.unit, 3)} to spare the survivors"


def soundness(detector: DetectorResult, faults: Sequence[FaultResult]) -> str:
    if detector.false_alarms:
        return "false alarms"
    detections = [fault.detection for fault in faults if fault.detection]
    if any(each.status == "wrong_phase" and detector.name in each.detectors for each in detections):
        return "can isolate a sound phase"
    if (detector.threshold <= detector.survivor_extent) == (detector.side == "above"):
        return "trips the survivors"
    return f"misses {', '.join(detector.misses)}" if detector.misses else "sound"


def unreliability(result: Analysis, reading: str = "") -> str:
    """Under this reading, or else the design's own. A range where the chain was cut short."""
    figures = reading_figures(result, reading)
    low, high = figures.least_unreliability, figures.unreliability
    if low == high:
        return scientific(high)
    digits = next((digits for digits in (3, 4, 5) if scientific(low, digits) != scientific(high, digits)), 0)
    return f"{scientific(low, digits)} to {scientific(high, digits)}" if digits else f"at most {scientific(high)}"


def mttf(result: Analysis, reading: str = "") -> str:
    """Under this reading, or else the design's own."""
    figures = reading_figures(result, reading)
    least = hours(figures.least_mttf_hours)
    return f"over {least}" if figures.is_cut_short else least


def uncovered_rate(result: Analysis, fault: FaultResult) -> float:
    """Per hour, for all its parts, under the design's reading."""
    uncovered = fault.strict_uncovered if result.reading == "strict" else fault.uncovered
    return fault.count * fault.rate_per_hour * uncovered


def costliest(result: Analysis) -> list[FaultResult]:
    """The first faults by the rate that they leave uncovered, and then by their whole rate."""
    return sorted(
        result.first_faults, key=lambda fault: (-uncovered_rate(result, fault), -fault.count * fault.rate_per_hour)
    )


def sequences(result: Analysis) -> tuple[SequenceResult, ...]:
    """Under the design's reading."""
    return result.strict_sequences if result.reading == "strict" else result.sequences


def place(configuration: ConfigurationResult) -> str:
    return ", at ".join(filter(None, (configuration.name, configuration.regime)))


def kind_of_model(result: Analysis) -> str:
    """The model to describe. One that is only labelled "switched" counts as given, since no circuit was run."""
    if ran_at_switch_level(result):
        return "switched"
    return "given" if result.model == "switched" else result.model


def meanings(result: Analysis) -> str:
    """What the two readings are, and the model that they are taken on."""
    if result.set == "none":
        return ""
    sets = "exact reachable sets" if result.set == "exact" else "bounding ellipsoids"
    model = "" if result.model == "given" else f" On the {result.model} model."
    return f"Content is the share of the {sets} within the limits. Strict counts only what never crosses them.{model}"


def both_readings(result: Analysis) -> str:
    """What stands after the unreliability: which reading that is, the other's figure, and why they differ."""
    if result.set == "none":
        return ""
    other = other_reading(result.reading)
    if unreliability(result, other) == unreliability(result):
        return "The content and the strict reading agree on that."
    line = f"That is the {result.reading} reading. The {other} reading gives {unreliability(result, other)}"
    return f"{line}. {result.readings_differ}" if result.readings_differ else f"{line}."


def assumed(result: Analysis) -> str:
    return ", ".join(result.assumes)


def single_faults(result: Analysis) -> str:
    """The verdict on single-fault tolerance, with its assumptions."""
    if result.single_fault_tolerant:
        return _all_covered(result)
    points = [fault for fault in result.first_faults if fault.name in result.single_points_of_failure]
    if not points:
        cause = "it fails at a tolerance corner" if result.valid else "the design is invalid"
        return f"Not single-fault tolerant: {cause}."
    total, unexamined = len(result.first_faults), sum(fault.basis == "not_examined" for fault in points)
    failing = len(points) - unexamined
    if not failing:
        count = f"{unexamined} of {total} first faults {_are(unexamined)}"
        return f"Not shown to be single-fault tolerant: {count} not examined."
    verdict = f"Not single-fault tolerant: {failing} of {total} first faults {_are(failing)} not fully covered"
    return f"{verdict}, and {unexamined} more {_are(unexamined)} not examined." if unexamined else f"{verdict}."


def _all_covered(result: Analysis) -> str:
    verdict = "Every single fault is covered"
    if unjudged_way(result):
        verdict += " once settled"
    if result.assumes:
        verdict += f", assuming: {assumed(result)}"
    doubted = sum(bool(each.strict_uncovered and each.rate_per_hour) for each in result.first_faults)
    return f"{verdict}. Under the strict reading, {doubted} would not be." if doubted else f"{verdict}."


def _are(count: int) -> str:
    return "is" if count == 1 else "are"


def unjudged_way(result: Analysis) -> str:
    """How far the output goes after the faults that are covered, if no transient limit judges that."""
    covered = [fault for fault in result.first_faults if fault.strict_coverage]
    dips = [fault.lowest_output_voltage for fault in covered if fault.lowest_output_voltage is not None]
    peaks = [fault.highest_output_voltage for fault in covered if fault.highest_output_voltage is not None]
    if result.design.transient_requirements or not dips:
        return ""
    dip, peak = show(min(dips), "V", 4), show(max(peaks), "V", 4)
    if dip == peak:
        return ""
    figures = f"the output dips to {dip} and peaks at {peak}"
    if not ran_at_switch_level(result):
        figures += ", at the nominal inputs"
    return f"On the way through the covered faults, {figures}. That is not judged: give [requirements.transient]."


def basis(fault: FaultResult) -> str:
    return fault.basis.replace("_", " ")


def bases(result: Analysis) -> str:
    """What share of the failure rate has each basis."""
    shares = [f"{percent(share)} {name.replace('_', ' ')}" for name, share in result.basis_shares.items() if share]
    return f"The verdicts, by failure rate: {', '.join(shares)}." if shares and result.set != "none" else ""


def beside_verdict(result: Analysis) -> list[str]:
    """What a reader of the verdict must not miss: a way that is not judged, and a part that runs hot."""
    hot_parts = [notice.message for notice in result.warnings if notice.code == HOT_PART]
    return [*filter(None, [unjudged_way(result)]), *hot_parts]


def loop(margins: LoopResult) -> str:
    gain = (
        f"gain margin {margins.gain_margin_db:.1f} dB"
        if math.isfinite(margins.gain_margin_db)
        else "no limit to the gain"
    )
    if math.isnan(margins.crossover_hz):
        return f"no crossover, {gain}"
    phase = f"phase margin {margins.phase_margin_degrees:.0f} degrees"
    return f"crossover {show(margins.crossover_hz, 'Hz', 3)}, {phase}, {gain}"


def tolerance_of_faults(result: Analysis) -> str:
    """For a cell of a ranking."""
    if not result.valid_at_all_corners:
        return "INVALID"
    if points := len(result.single_points_of_failure):
        return f"{points} not covered"
    return "all covered" if result.single_fault_tolerant else "not at every corner"


def notes(comparison: Comparison) -> list[str]:
    """Under a ranking, by rank: why the readings differ, and what the coverages assume."""
    lines, assuming = [], defaultdict[str, list[str]](list)
    for rank, result in enumerate((comparison.designs[place] for place in comparison.ranking), 1):
        if result.readings_differ:
            lines.append(f"The readings of design {rank} differ. {result.readings_differ}")
        if result.assumes:
            assuming[assumed(result)].append(str(rank))
    for words, ranks in assuming.items():
        lines.append(f"The coverages of design{'s' * (len(ranks) > 1)} {', '.join(ranks)} assume: {words}.")
    return lines


def culprit(cost: Contribution) -> str:
    """The fault that ends a sequence, and how."""
    notes = ", ".join(filter(None, (cost.outcome, "" if cost.first_fault else "after another")))
    return f"{cost.fault} ({notes})" if notes else cost.fault


def other_readings(result: Analysis) -> list[str]:
    """What tolerances and a mission profile add to the verdict."""
    lines = []
    if spread := result.tolerances:
        worst = spread.strict_unreliability if result.reading == "strict" else spread.unreliability
        lines.append(
            f"Worst of {len(spread.corners)} tolerance corners: unreliability {scientific(worst)}, "
            f"at {spread.worst_corner}."
        )
    if profile := result.profile:
        lines += [
            f"Averaged over {profile.rows:,} profile rows. At the worst ({profile.worst_case}) throughout: "
            f"unreliability {scientific(profile.worst_case_unreliability)}.",
            f"MTBF to the first fault: {hours(profile.mtbf_hours)} averaged, {hours(profile.worst_case_mtbf_hours)} "
            f"worst case, {hours(profile.weighted_mtbf_hours)} weighted (which flatters).",
        ]
    return lines
