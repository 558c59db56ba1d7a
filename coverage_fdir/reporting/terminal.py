"""An analysis or a comparison on one screen, verdict first."""

from collections.abc import Callable

from coverage_fdir.analysis.findings.codes import INVALID, MODEL_RANGE
from coverage_fdir.analysis.queries.model import healthy_loop, ran_at_switch_level
from coverage_fdir.analysis.queries.readings import reading_figures
from coverage_fdir.analysis.result import Analysis
from coverage_fdir.reporting import safety, wording
from coverage_fdir.reporting.console import Screen
from coverage_fdir.reporting.tables import circuit, results, table
from coverage_fdir.reporting.winners import ranking_verdict
from coverage_fdir.results.records import Contribution, FaultResult
from coverage_fdir.studies.compare import Comparison, other_reading, ranked_figure

_FAULTS, _EFFECTS, _COSTS, _CONFIGURATIONS = 8, 3, 4, 40
_WIDE = 96
_COST_TITLES = "What costs most", "Limit or cause", "Share of Q"


def print_analysis(result: Analysis, details: bool = False) -> None:
    screen = Screen()
    for notice in result.warnings:
        if notice.code == INVALID:
            screen.line(f"INVALID DESIGN. {notice.message}", "bold red")
    _verdict(screen, result)
    _faults(screen, result, None if details else _FAULTS)
    _effects(screen, result, None if details else _EFFECTS)
    screen.table(circuit.windows(result))
    costs = reading_figures(result).contributions[: 20 if details else _COSTS]
    screen.table(table(_COST_TITLES, "llr", map(_cost, costs)))
    safety.print_review(screen, result, details)
    if details:
        _details(screen, result)
    _footnotes(screen, result)


def _verdict(screen: Screen, result: Analysis) -> None:
    """The headline figures, and all that qualifies them."""
    screen.line(result.name, "bold")
    screen.line(
        f"Unreliability {wording.unreliability(result)} in {wording.hours(result.mission_hours)}. "
        f"MTTF {wording.mttf(result)}.",
        "bold",
    )
    if line := wording.both_readings(result):
        screen.line(line)
    screen.line(wording.single_faults(result), "green" if result.single_fault_tolerant else "yellow")
    for line in wording.beside_verdict(result):
        screen.line(line, "yellow")
    if line := wording.bases(result):
        screen.line(line)
    for line in wording.other_readings(result):
        screen.line(line)
    if line := safety.maintenance(result):
        screen.line(line, "bold")
    if doubts := [notice.code.replace("_", " ") for notice in result.warnings if notice.code in MODEL_RANGE]:
        screen.line(f"The model is outside its range ({', '.join(doubts)}): see the warnings.", "yellow")
    margins = healthy_loop(result) if ran_at_switch_level(result) else None
    if margins:
        screen.line(f"When healthy, at the nominal inputs: {wording.loop(margins)}.")


def _footnotes(screen: Screen, result: Analysis) -> None:
    """What the coverages assume, and what their two readings mean."""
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
        (modelled and (wide or not timed), "Basis", "l", wording.basis),
        (wide or not timed, "FIT uncovered", "r", lambda fault: wording.fit(wording.uncovered_rate(result, fault))),
        (timed, "Max delay", "r", wording.max_delay),
        (timed and most is None, "set by", "l", lambda fault: fault.max_delay_limit or ""),
        (any(fault.detection for fault in faults), "Detected by", "l", wording.detection),
    ]
    header, sides, cells = zip(*(column for shown, *column in columns if shown), strict=True)
    screen.table(table(header, "".join(sides), ([cell(fault) for cell in cells] for fault in faults), most))


def _effects(screen: Screen, result: Analysis, most: int | None) -> None:
    """Those of the costliest faults, and always of the costliest that is not examined."""
    faults = wording.costliest(result) if result.set != "none" else []
    unexamined = [fault for fault in faults if fault.basis == "not_examined"]
    shown = {fault.name: fault.effect for fault in (*faults[:most], *unexamined[:1])}
    if shown:
        screen.line()
    for name, effect in shown.items():
        screen.line(f"{name}: {effect}")


def _cost(cost: Contribution) -> tuple[str, ...]:
    return wording.culprit(cost), cost.cause, wording.percent(cost.share)


def _details(screen: Screen, result: Analysis) -> None:
    screen.table(results.sequences(result))
    shown, rest = result.configurations[:_CONFIGURATIONS], result.configurations[_CONFIGURATIONS:]
    screen.table(limits := circuit.limits(((wording.place(each), each.limits) for each in shown), None))
    if limits.rows and rest:
        screen.line(f"and {len(rest):,} more configurations: add --json", "dim")
    loops = ((wording.place(each), wording.loop(each.loop)) for each in shown if each.loop)
    screen.table(table(("Configuration", "Loop, at the nominal inputs"), "ll", loops))
    if result.tolerances:
        screen.table(results.corner_faults(result, None))
        screen.table(results.common_bounds(result), rest="add --json")


def print_comparison(comparison: Comparison) -> None:
    screen, ranked = Screen(), [comparison.designs[place] for place in comparison.ranking]
    screen.line(ranking_verdict(comparison), "bold")
    rows, other = [], other_reading(comparison.reading)
    for rank, result in enumerate(ranked, 1):
        worst = ranked_figure(result, comparison.reading, result.mission_hours)
        corner = f" (corner {wording.scientific(worst)})" if result.tolerances else ""
        both = (wording.unreliability(result, comparison.reading) + corner, wording.unreliability(result, other))
        figures = (*both, wording.hours(result.mission_hours))
        rows.append((str(rank), result.name, *figures, wording.tolerance_of_faults(result)))
    header = "", "Design", f"Unreliability, {comparison.reading}", other, "in", "Single faults"
    screen.table(table(header, "rlrrrr", rows, None))
    costs = [
        (str(rank), *_cost(cost))
        for rank, result in enumerate(ranked, 1)
        for cost in reading_figures(result, comparison.reading).contributions[:1]
    ]
    screen.table(table(("", *_COST_TITLES), "rllr", costs, None))
    if notes := wording.notes(comparison):
        screen.line()
        for note in notes:
            screen.line(note)
