"""An analysis or a comparison on one screen, verdict first."""

import math
from collections.abc import Callable

from coverage_fdir.analysis.configurations import loop_result
from coverage_fdir.analysis.diagnostics import INVALID, MODEL_RANGE
from coverage_fdir.analysis.result import Analysis
from coverage_fdir.readers.units import show
from coverage_fdir.reporting import safety, wording
from coverage_fdir.reporting.console import Screen
from coverage_fdir.results.records import FaultResult
from coverage_fdir.studies.compare import Comparison, other_reading, ranked_figure

_FAULTS, _COSTS, _CONFIGURATIONS = 8, 4, 40
_WIDE = 96


def print_analysis(result: Analysis, details: bool = False) -> None:
    screen = Screen()
    for notice in result.warnings:
        if notice.code == INVALID:
            screen.line(f"INVALID DESIGN. {notice.message}", "bold red")
    screen.line(result.name, "bold")
    screen.line(
        f"Unreliability {wording.unreliability(result)} in {wording.hours(result.mission_hours)}. "
        f"MTTF {wording.mttf(result)}.",
        "bold",
    )
    if line := wording.both_readings(result):
        screen.line(line)
    screen.line(wording.single_faults(result), "green" if result.single_fault_tolerant else "yellow")
    for line in wording.other_readings(result):
        screen.line(line)
    if line := safety.maintenance(result):
        screen.line(line, "bold")
    if doubts := [notice.code.replace("_", " ") for notice in result.warnings if notice.code in MODEL_RANGE]:
        screen.line(f"The model is outside its range ({', '.join(doubts)}): see the warnings.", "yellow")
    if result.model == "switched" and (
        margins := loop_result(result.design.converter, result.design.converter.healthy)
    ):
        screen.line(f"When healthy: {wording.loop(margins)}.")
    _faults(screen, result, None if details else _FAULTS)
    _detectors(screen, result)
    _costs(screen, result, 20 if details else _COSTS)
    safety.print_review(screen, result, details)
    if details:
        _sequences(screen, result)
        _limits(screen, result)
        _loops(screen, result)
        _tolerances(screen, result)
    if result.assumptions:
        screen.line()
        screen.line("The coverages assume:", "bold")
        for sentence in result.assumptions:
            screen.line(f"- {sentence}")
    if result.set != "none":
        screen.line()
        if result.derived:
            screen.line(f"Derived: {', '.join(f'{key} = {value:.4g}' for key, value in result.derived.items())}", "dim")
        screen.line(wording.meanings(result), "dim")


def _faults(screen: Screen, result: Analysis, most: int | None) -> None:
    faults = wording.costliest(result)
    timed, modelled = any(fault.max_delay_status != "not_evaluated" for fault in faults), result.set != "none"
    wide = most is None or screen.console.width >= _WIDE
    columns: list[tuple[bool, str, str, Callable[[FaultResult], str]]] = [
        (True, "First fault", "l", lambda fault: fault.name),
        (True, "Count", "r", lambda fault: str(fault.count)),
        (True, "FIT each", "r", lambda fault: wording.fit(fault.rate_per_hour)),
        (
            True,
            "Content" if modelled else "Coverage",
            "r",
            lambda fault: wording.coverage(fault.coverage, fault.uncovered),
        ),
        (modelled, "Strict", "r", lambda fault: wording.coverage(fault.strict_coverage, fault.strict_uncovered)),
        (wide or not timed, "FIT uncovered", "r", lambda fault: wording.fit(wording.uncovered_rate(result, fault))),
        (timed, "Max delay", "r", wording.max_delay),
        (timed and most is None, "set by", "l", lambda fault: fault.max_delay_limit or ""),
        (any(fault.detection for fault in faults), "Detected by", "l", wording.detection),
    ]
    header, sides, cells = zip(*(column for shown, *column in columns if shown), strict=True)
    rows = [[cell(fault) for cell in cells] for fault in faults[:most]]
    screen.line()
    screen.table(header, rows, "".join(sides))
    if len(faults) > len(rows):
        screen.line(f"and {len(faults) - len(rows)} more: add --details", "dim")


def _detectors(screen: Screen, result: Analysis) -> None:
    rows = [
        (
            each.name,
            f"{each.side} {show(each.threshold, each.unit)}",
            wording.window(each),
            wording.soundness(each),
        )
        for each in result.detectors
    ]
    if rows:
        screen.line()
        screen.table(("Detector", "Threshold", "Window", "Verdict"), rows, "lrll")


def _costs(screen: Screen, result: Analysis, most: int) -> None:
    if costs := result.details.judged.contributions[:most]:
        screen.line()
        rows = [(wording.culprit(cost), cost.cause, wording.percent(cost.share)) for cost in costs]
        screen.table(("What costs most", "Limit or cause", "Share of Q"), rows, "llr")


def _loops(screen: Screen, result: Analysis) -> None:
    shown = result.configurations[:_CONFIGURATIONS]
    rows = [(wording.place(each), wording.loop(each.loop)) for each in shown if each.loop]
    if rows:
        screen.line()
        screen.table(("Configuration", "Loop, at the nominal inputs"), rows, "ll")


def _sequences(screen: Screen, result: Analysis) -> None:
    rows = [
        (", then ".join(row.faults), wording.scientific(row.probability), wording.percent(row.share))
        for row in wording.sequences(result)
    ]
    screen.line()
    screen.table(("Sequence", "Probability", "Share of Q"), rows, "lrr")


def _limits(screen: Screen, result: Analysis) -> None:
    rows = []
    for configuration in result.configurations[:_CONFIGURATIONS]:
        name = wording.place(configuration)
        for limit in configuration.limits:
            tightened = limit.limit if limit.limit != limit.stated_limit else None
            values = (
                limit.stated_limit,
                tightened,
                limit.ellipsoid_extent,
                limit.exact_extent,
                limit.replayed_extent,
                limit.searched_extent,
                limit.margin,
            )
            repeated = sum(other.name == limit.name for other in configuration.limits) > 1
            label = f"{limit.name} ({limit.signal})" if repeated else limit.name
            cells = ("" if value is None or math.isnan(value) else show(value, limit.unit) for value in values)
            rows.append((name, label, *cells, "yes" if limit.proved else "no"))
            name = ""
    if rows:
        header = (
            "Configuration",
            "Limit",
            "at",
            "less ripple",
            "Ellipsoid",
            "Exact",
            "Replayed",
            "Searched",
            "Margin",
            "Holds",
        )
        used = [k for k in range(len(header)) if any(row[k] for row in rows)]
        screen.line()
        screen.table([header[k] for k in used], [[row[k] for k in used] for row in rows], "ll" + "r" * (len(used) - 2))
    if rows and (more := len(result.configurations[_CONFIGURATIONS:])):
        screen.line(f"and {more:,} more configurations: add --json", "dim")


def _tolerances(screen: Screen, result: Analysis) -> None:
    if (spread := result.tolerances) is None:
        return
    screen.line()
    screen.table(
        ("First fault", "Least coverage over the corners"),
        [(name, wording.coverage(value)) for name, value in spread.coverage.items()],
        "lr",
    )
    rows = [
        (
            bound.configuration,
            bound.reason or ", ".join(f"{name} {width:.4g}" for name, width in bound.half_widths.items()),
            "yes" if bound.proved else "no",
        )
        for bound in spread.common_bounds
    ]
    screen.line()
    screen.table(("Configuration", "Half-widths of one ellipsoid for all corners", "Proved"), rows, "llr")


def print_comparison(comparison: Comparison) -> None:
    screen, ranked = Screen(), [comparison.designs[place] for place in comparison.ranking]
    screen.line(wording.winner(comparison), "bold")
    rows, other = [], other_reading(comparison.reading)
    for rank, result in enumerate(ranked, 1):
        worst = ranked_figure(result, comparison.reading, result.mission_hours)
        corner = f" (corner {wording.scientific(worst)})" if result.tolerances else ""
        both = (wording.unreliability(result, comparison.reading) + corner, wording.unreliability(result, other))
        figures = (*both, wording.hours(result.mission_hours))
        rows.append((str(rank), result.name, *figures, wording.tolerance_of_faults(result)))
    screen.line()
    screen.table(("", "Design", f"Unreliability, {comparison.reading}", other, "in", "Single faults"), rows, "rlrrrr")
    costs = [
        (str(rank), wording.culprit(cost), cost.cause, wording.percent(cost.share))
        for rank, result in enumerate(ranked, 1)
        for cost in result.details.solution(comparison.reading).contributions[:1]
    ]
    if costs:
        screen.line()
        screen.table(("", "What costs most", "Limit or cause", "Share of Q"), costs, "rllr")
    if notes := wording.notes(comparison):
        screen.line()
        for note in notes:
            screen.line(note)
