"""A table of rounded text, as the terminal and the templates take it."""

import math
from collections.abc import Iterable, Sequence
from itertools import islice
from typing import NamedTuple

from coverage_fdir.readers.units import show

MOST_ROWS = 100


class TextCell(NamedTuple):
    """`bar` is a share to draw beside the text, and `note` a smaller line under it."""

    text: str
    bad: bool = False
    bar: float | None = None
    note: str = ""


Row = Sequence[TextCell | str]


class TextTable(NamedTuple):
    """`align` has an l or an r for each column. `more` rows were left out."""

    header: Sequence[str]
    align: str
    rows: list[list[TextCell]]
    more: int


def table(header: Sequence[str], align: str, rows: Iterable[Row], most: int | None = MOST_ROWS) -> TextTable:
    """The first `most` rows, or all for None, without the columns that are empty in all of them."""
    rest = iter(rows)
    cells = [[cell if isinstance(cell, TextCell) else TextCell(cell) for cell in row] for row in islice(rest, most)]
    used = [k for k in range(len(header)) if any(row[k].text for row in cells)]
    kept = [[row[k] for k in used] for row in cells]
    return TextTable([header[k] for k in used], "".join(align[k] for k in used), kept, sum(1 for _ in rest))


def amount(value: float, unit: str) -> str:
    return show(value, unit) if math.isfinite(value) else "-"


def yes(holds: bool) -> TextCell:
    return TextCell("yes" if holds else "no", bad=not holds)
