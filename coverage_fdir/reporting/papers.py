"""The papers' figures as tables for a terminal."""

from collections.abc import Iterator

from coverage_fdir.reporting.console import Screen
from coverage_fdir.reporting.tables import table
from coverage_fdir.studies.papers import Paper, Reproduction
from coverage_fdir.studies.papers.rows import Row

_HEADER = ("Quantity", "Printed", "Computed", "Verdict")


def print_reproduction(found: Reproduction) -> None:
    screen = Screen()
    for paper in found.papers:
        screen.line(paper.citation, "bold")
        for caption, rows in _tables(paper):
            screen.line(caption)
            screen.table(table(_HEADER, "llll", map(_cells, rows), None))
            screen.line()
    screen.line("A figure agrees if it follows from the paper's stated parameters and rounds to its digits.", "dim")


def _tables(paper: Paper) -> Iterator[tuple[str, list[Row]]]:
    """The rows that rest on stated parameters, then the explanations by what they assume; each with its caption."""
    for assumes in dict.fromkeys((None, *(row.assumes for row in paper.rows))):
        caption = f"An explanation, not counted. It assumes {assumes}." if assumes else _tally(paper)
        yield caption, [row for row in paper.rows if row.assumes == assumes]


def _tally(paper: Paper) -> str:
    verdicts = [row.agrees for row in paper.rows if row.agrees is not None]
    return f"{sum(verdicts)} of {len(verdicts)} comparisons agree."


def _cells(row: Row) -> tuple[str, str, str, str]:
    computed = row.computed if isinstance(row.computed, str) else _number(row.computed, row.digits)
    return row.quantity, row.printed or "-", computed, row.reason or ("agrees" if row.agrees else "matches")


def _number(value: float, digits: int | None) -> str:
    """With its trailing zeros, and a short exponent where a paper would use one."""
    if 0.01 <= abs(value) < 1000:
        return f"{value:#.{digits}g}".rstrip(".")
    mantissa, exponent = f"{value:.{(digits or 1) - 1}e}".split("e")
    return f"{mantissa}e{int(exponent)}"
