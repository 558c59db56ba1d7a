"""CSV in which text stays text in a spreadsheet."""

import csv
import io
import math
import re
from collections.abc import Iterable
from numbers import Integral, Real

# A spreadsheet whose list separator is not the comma starts a new cell after a semicolon, tab or line break.
_FORMULA_START = re.compile(r"""(?:^|(?<=[;\t\r\n]))(?=[\s"]*[=+\-@＝＋－＠])""")


def csv_row(cells: Iterable[object]) -> str:
    """One line of CSV with its line ending.

    Numbers keep every digit; None and NaN are empty cells. Text that a spreadsheet would run as a formula gets
    a leading apostrophe.
    """
    line = io.StringIO()
    csv.writer(line).writerow(map(_cell, cells))
    return line.getvalue().removesuffix("\r\n") + "\n"


def csv_text(header: Iterable[object], rows: Iterable[Iterable[object]]) -> str:
    """A whole CSV table, each line as by `csv_row`."""
    return csv_row(header) + "".join(map(csv_row, rows))


def _cell(value: object) -> str:
    if value is None:
        return ""
    if isinstance(value, Integral):
        return str(value)
    if isinstance(value, Real):
        return "" if math.isnan(value) else repr(float(value))
    return _FORMULA_START.sub("'", str(value))
