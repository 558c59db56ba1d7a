"""A table of rounded text, as the templates take it. None grows past `MOST_ROWS`."""

import math
from collections.abc import Iterable, Sequence
from itertools import islice
from typing import NamedTuple

from coverage_fdir.readers.units import show

MOST_ROWS = 100


class HtmlCell(NamedTuple):
    """`bar` is a share to draw beside the text, and `note` a smaller line under it."""

    text: str
    bad: bool = False
    bar: float | None = None
    note: str = ""


Row = Sequence[HtmlCell | str]


class HtmlTable(NamedTuple):
    """`align` has an l or an r for each column. `more` rows were left out."""

    header: Sequence[str]
    align: str
    rows: list[list[HtmlCell]]
    more: int


def table(header: Sequence[str], align: str, rows: Iterable[Row], most: int = MOST_ROWS) -> HtmlTable:
    """The first `most` rows, without the columns that are empty in all of them."""
    rest = iter(rows)
    cells = [[cell if isinstance(cell, HtmlCell) else HtmlCell(cell) for cell in row] for row in islice(rest, most)]
    used = [k for k in range(len(header)) if any(row[k].text for row in cells)]
    kept = [[row[k] for k in used] for row in cells]
    return HtmlTable([header[k] for k in used], "".join(align[k] for k in used), kept, sum(1 for _ in rest))


def amount(value: float, unit: str) -> str:
    return show(value, unit) if math.isfinite(value) else "-"


def yes(holds: bool) -> HtmlCell:
    return HtmlCell("yes" if holds else "no", bad=not holds)
