"""A rated bill of materials, for the terminal and as CSV."""

import re
from collections import Counter, defaultdict
from collections.abc import Iterator

from coverage_fdir.rates import ENVIRONMENTS
from coverage_fdir.readers.bom.rating import RatedPart
from coverage_fdir.readers.bom.references import listed
from coverage_fdir.readers.units import HOURS_PER_YEAR
from coverage_fdir.reporting.cells import csv_text
from coverage_fdir.reporting.console import Screen
from coverage_fdir.reporting.tables import table
from coverage_fdir.studies.bom import BomResult

_MOST_LINES = 8
_FIT = 1e9
# What a spreadsheet turns into another number or a date: 0603, a part number of many digits, 1E3, 1/4, 1:1.
_ALTERED = re.compile(r"0\d+|\d{12,}|\d+E\d+|\d+(?:[-/:]\d+){1,2}", re.IGNORECASE)


def print_bom(result: BomResult) -> None:
    """The total, the largest contributors, the assumptions and what was left out, on one screen."""
    screen = Screen()
    screen.line(result.name, "bold")
    screen.line(
        f"MIL-HDBK-217F Notice 2: {result.environment} ({ENVIRONMENTS[result.environment]}), "
        f"{result.ambient_celsius:g} C ambient, {result.quality} quality"
    )
    screen.line()
    if total := result.total_rate_per_hour:
        years = result.mtbf_hours / HOURS_PER_YEAR
        screen.line(f"Failure rate  {total:.3g} per hour ({_figure(_FIT * total)} FIT), an estimate", "bold")
        screen.line(f"MTBF          {_figure(result.mtbf_hours)} h ({_figure(years)} years)", "bold")
    else:
        screen.line("Failure rate  unknown: no part has a rate", "bold")
    methods = Counter(part.method for part in result.parts)
    counts = [f"{n:,} {'with a given rate' if method == 'given' else 'by ' + method}" for method, n in methods.items()]
    screen.line(f"Parts         {', '.join([*counts, f'{len(result.unrated):,} unrated'])}")
    if total:
        header = ("Largest contributors", "Count", "FIT each", "Share", "References")
        screen.table(table(header, "lrrrl", _contributors(result)))
    for title, remarks in (("Assumed", result.assumptions), ("Not in the total", result.left_out)):
        rows = ((each.message, listed(each.references, 2)) for each in remarks)
        screen.table(table((title, ""), "ll", rows, _MOST_LINES + 1), rest="see --json or --out")


def bom_csv(result: BomResult) -> str:
    """One line for each fitted part, rated or not, in the order of the bill."""
    notes: defaultdict[str, list[str]] = defaultdict(list)
    for assumption in result.assumptions:
        for reference in dict.fromkeys(assumption.references):
            notes[reference].append(assumption.message)
    rows: list[tuple[int, *tuple[object, ...]]] = [
        (
            p.row,
            p.reference,
            _as_text(p.label),
            p.kind,
            p.model,
            p.method,
            p.rate_per_hour,
            "; ".join(notes[p.reference]),
        )
        for p in result.parts
    ]
    rows += [(p.row, p.reference, _as_text(p.label), p.kind, None, "unrated", None, p.reason) for p in result.unrated]
    header = ("row", "reference", "label", "kind", "model", "method", "rate_per_hour", "notes")
    return csv_text(header, sorted(rows, key=lambda row: row[0]))


def _as_text(label: str) -> str:
    return "'" + label if _ALTERED.fullmatch(label) else label


def _contributors(result: BomResult) -> Iterator[tuple[str, ...]]:
    """Like parts at like rates together, largest sum first."""
    groups: defaultdict[tuple[str, float], list[RatedPart]] = defaultdict(list)
    for part in result.parts:
        groups[part.model or part.kind, float(part.rate_per_hour)].append(part)
    ranked = sorted(groups.items(), key=lambda group: -group[0][1] * len(group[1]))
    for (model, rate), parts in ranked[:_MOST_LINES]:
        share = 100 * rate * len(parts) / result.total_rate_per_hour
        names = listed([part.reference for part in parts], 2)
        yield model.replace("_", " "), f"{len(parts):,}", _figure(_FIT * rate), f"{share:.1f} %", names
    if rest := ranked[_MOST_LINES:]:
        share = 100 * sum(rate * len(parts) for (_, rate), parts in rest) / result.total_rate_per_hour
        yield "all others", f"{sum(len(parts) for _, parts in rest):,}", "", f"{share:.1f} %", ""


def _figure(x: float) -> str:
    """Three significant digits, written out where that is short."""
    return f"{float(f'{x:.3g}'):,.0f}" if 100 <= x < 1e12 else f"{x:.3g}"
