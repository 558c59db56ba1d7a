"""The papers' figures as tables, for a terminal or a page."""

from coverage_fdir.reporting.console import Screen
from coverage_fdir.studies.papers import Paper, Reproduction
from coverage_fdir.studies.papers.rows import Row

_HEADER = ("Quantity", "Printed", "Computed", "Verdict")


def print_reproduction(found: Reproduction) -> None:
    screen = Screen()
    for paper in found.papers:
        screen.line(paper.citation, "bold")
        screen.line(_tally(paper))
        screen.line()
        screen.table(_HEADER, map(_cells, paper.rows), "llll")
        screen.line()
    screen.line("A figure agrees if the computed value rounds to the printed digits.", "dim")


def markdown(paper: Paper) -> str:
    """The same table as the terminal's, for the manual."""
    lines = (_HEADER, ("---",) * len(_HEADER), *map(_cells, paper.rows))
    table = "".join(f"| {' | '.join(cells)} |\n" for cells in lines)
    return f"{paper.citation}. {_tally(paper)}\n\n{table}"


def _tally(paper: Paper) -> str:
    verdicts = [row.agrees for row in paper.rows if row.agrees is not None]
    return f"{sum(verdicts)} of {len(verdicts)} comparisons agree."


def _cells(row: Row) -> tuple[str, str, str, str]:
    computed = row.computed if isinstance(row.computed, str) else _number(row.computed, row.digits)
    return row.quantity, row.printed or "-", computed, "agrees" if row.agrees else row.reason or ""


def _number(value: float, digits: int | None) -> str:
    """With its trailing zeros, and a short exponent where a paper would use one."""
    if 0.01 <= abs(value) < 1000:
        return f"{value:#.{digits}g}".rstrip(".")
    mantissa, exponent = f"{value:.{(digits or 1) - 1}e}".split("e")
    return f"{mantissa}e{int(exponent)}"
