"""The safety metrics, maintenance and derating in words and tables, the same in the terminal and on the page."""

from typing import TYPE_CHECKING

from coverage_fdir.analysis.result import Analysis
from coverage_fdir.readers.units import show
from coverage_fdir.reporting.tables import MOST_ROWS, TextTable, table
from coverage_fdir.reporting.wording import fit, hours, scientific
from coverage_fdir.results.safety import DeratingResult, Metrics, PartStress, SafetyResult, percent

if TYPE_CHECKING:
    from coverage_fdir.reporting.console import Screen

QUANTITIES = {
    "peak_voltage": "peak voltage",
    "peak_current": "peak current",
    "rms_current": "RMS current",
    "power": "power",
}
VERDICTS = {"ok": "ok", "over_rule": "over the rule", "over_rating": "OVER ITS RATING", "unrated": "no rating"}
_MOST_MODES = 8


def goals(safety: SafetyResult) -> str:
    return (
        f"Goals: {', '.join(safety.goals)}." if safety.goals else "No goals are named, so every failure is dangerous."
    )


def asil(safety: SafetyResult) -> str:
    return f"ASIL {safety.asil}" if safety.asil else "below ASIL B"


def sil(safety: SafetyResult) -> str:
    level = f"SIL {safety.sil}" if safety.sil else "below SIL 1"
    return level if safety.sil == safety.sil_by_pfh else f"{level} (by PFH alone, SIL {safety.sil_by_pfh})"


def metrics(safety: SafetyResult) -> list[str]:
    def iso(of: Metrics) -> str:
        return f"SPFM {percent(of.spfm)}, LFM {percent(of.lfm)}, PMHF {fit(of.pmhf_per_hour)} FIT"

    def iec(of: Metrics) -> str:
        return f"DC {percent(of.dc)}, SFF {percent(of.sff)}, PFH {scientific(of.pfh_per_hour)} /h"

    if not safety.modes:
        return ["The design is invalid, so it has no safety metrics."]
    lines = []
    for standard, figures, level in (("ISO 26262", iso, asil(safety)), ("IEC 61508", iec, sil(safety))):
        corners = f"; at the worst corners {figures(safety.at_corners)}" if safety.at_corners else ""
        lines.append(f"{standard}: {figures(safety)}{corners}. Hardware targets: {level}.")
    return lines


def maintenance(result: Analysis) -> str:
    """Empty if the design has none."""
    if (kept := result.maintenance) is None:
        return ""
    plan = (
        kept.repair_hours and f"repair in {hours(kept.repair_hours)}",
        kept.test_interval_hours and f"a test every {hours(kept.test_interval_hours)}",
    )
    low, high = map(scientific, kept.unreliability_bounds)
    corner = f" ({scientific(kept.worst_unreliability)} at the worst corner)" if result.tolerances else ""
    least, most = kept.mttf_bounds_hours
    return (
        f"With {' and '.join(each for each in plan if each)}: "
        f"unreliability {high if low == high else f'{low} to {high}'}{corner}, "
        f"MTTF {'over ' * (least < most)}{hours(least)}, unavailability {scientific(kept.unavailability)}. "
        "Targets, rankings, PMHF and PFH count this maintenance; the other figures do not."
    )


def modes(safety: SafetyResult, most: int | None = MOST_ROWS) -> TextTable:
    """The worst first."""
    ranked = sorted(safety.modes, key=lambda m: (-m.dangerous_per_hour, -m.latent_per_hour, -m.rate_per_hour))
    rows = []
    for m in ranked:
        rates = m.safe_per_hour, m.single_point_per_hour, m.residual_per_hour, m.detected_per_hour, m.latent_per_hour
        rows.append((m.name, fit(m.rate_per_hour), *(fit(rate) if rate else "-" for rate in rates), m.mechanism))
    header = "Failure mode", "FIT", "Safe", "Single-point", "Residual", "Detected", "Latent", "Mechanism"
    return table(header, "lrrrrrrl", rows, most)


def stresses(derating: DeratingResult, unrated: bool = True, most: int | None = MOST_ROWS) -> TextTable:
    def row(each: PartStress) -> tuple[str, ...]:
        values = (show(value, each.unit, 3) if value is not None else "-" for value in (each.worst, each.rating))
        used = (f"{100 * each.worst / each.rating:.0f} %", f"{100 * each.allowed:g} %") if each.rating else ("-", "-")
        return each.part, QUANTITIES[each.quantity], *values, *used, VERDICTS[each.status], each.configuration

    rows = [row(each) for each in derating.stresses if unrated or each.rating]
    return table(("Part", "Stress", "Worst", "Rating", "Used", "Rule", "Verdict", "Where"), "llrrrrll", rows, most)


def lives(derating: DeratingResult) -> list[str]:
    return [
        f"{each.part} lasts about {hours(float(f'{each.life_hours:.3g}'))}, "
        f"{'beyond' if each.outlasts_mission else 'LESS than'} the mission."
        for each in derating.lives
    ]


def print_review(screen: "Screen", result: Analysis, details: bool) -> None:
    if safety := result.safety:
        screen.line()
        for line in metrics(safety):
            screen.line(line, "bold")
        screen.line(f"{goals(safety)} {safety.disclaimer}")
        screen.table(modes(safety, None if details else _MOST_MODES))
        for sentence in safety.assumptions:
            screen.line(f"- {sentence}")
    if derating := result.derating:
        screen.table(stresses(derating, details or not any(each.rating for each in derating.stresses), None))
        for line in lives(derating):
            screen.line(line)
