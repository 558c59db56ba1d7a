"""A table whose columns are known, and messages that point into it."""

import re
from collections.abc import Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from typing import NamedTuple

from coverage_fdir.errors import InputError, Notice
from coverage_fdir.readers.tables.errors import CellError, FileError
from coverage_fdir.readers.tables.grids import UNCALCULATED
from coverage_fdir.readers.tables.headers import Column
from coverage_fdir.readers.tables.numbers import split_number

_BLANKS = frozenset({"-", "--", "~", "n/a", "#n/a", "na", "null", "nan"})
_TOTAL = re.compile(
    r"(?:(?:grand |sub-?)?totals?|sum|summe|gesamt|totale|итого|всего|合计|总计|合計)"
    r"(?: \(?(?:parts|components|items|rows|count|quantity|qty|cost|price|hours|time|\d+)\b.*)?\W*",
    re.IGNORECASE,
)
_LABEL = re.compile(
    r"#(?!\d|[A-Z/0]+[!?]?$)|//|[-=_* ]{3,}$|[^:]*:$"
    r"|(?:notes?|source|generated|exported|created|printed|approved|checked|prepared|page \d|end of)\b",
    re.IGNORECASE,
)


def is_blank(cell: str) -> bool:
    return not cell or cell.casefold() in _BLANKS


def quoted(cells: Iterable[str], most: int = 12) -> str:
    """Titles, for a message."""
    shown = [repr(cell[:40]) for cell in cells if cell]
    return ", ".join(shown[:most]) + ", ..." * (len(shown) > most)


class TableRow(NamedTuple):
    """A row that is not blank. `number` counts from 1, as a spreadsheet does.

    `continued` are the columns whose cell is merged with the one above, and repeats it.
    """

    number: int
    cells: tuple[str, ...]
    continued: tuple[int, ...] = ()

    @property
    def filled(self) -> list[str]:
        return [cell for cell in self.cells if cell]


@dataclass(frozen=True)
class Table:
    """The rows below a header. `decimal` is the decimal mark, if it is known."""

    source: str
    header: tuple[str, ...]
    columns: Mapping[str, Sequence[Column]]
    rows: tuple[TableRow, ...]
    decimal: str | None
    notices: tuple[Notice, ...]

    def text(self, row: TableRow, field: str) -> str:
        """The cell in the field's best column: empty if there is none, or it holds a placeholder such as n/a."""
        columns = self.columns.get(field, [])
        for column in columns:
            if column.name == columns[0].name and not is_blank(cell := row.cells[column.index]):
                return cell
        return ""

    def texts(self, row: TableRow, field: str) -> list[str]:
        """The filled cells in all of the field's columns, best first."""
        cells = (row.cells[column.index] for column in self.columns.get(field, ()))
        return [cell for cell in cells if not is_blank(cell)]

    def title(self, field: str) -> str:
        """The header of the field's best column, as it is written."""
        return self.header[self.columns[field][0].index]

    def continues(self, row: TableRow, field: str) -> bool:
        """Whether the field's cell is merged with the one above."""
        return field in self.columns and self.columns[field][0].index in row.continued

    def unit(self, field: str) -> str:
        """The unit that the field's header states."""
        return self.columns[field][0].unit if field in self.columns else ""

    def measure(self, row: TableRow, field: str) -> tuple[float, str]:
        """A cell's number and its unit, which is the header's unless the cell has its own. Use within `at`."""
        if not (text := self.text(row, field)):
            raise InputError("the cell has no value. Fill it in, or remove the row.")
        number, unit = split_number(text, self.decimal)
        return number, unit or self.unit(field)

    def is_remark(self, row: TableRow) -> bool:
        """Whether a row is a total, a comment, or a label such as `Date:` with at most its one value."""
        first, *others = row.filled
        if _TOTAL.fullmatch(first) or first.startswith(("# ", "//")):
            return True
        return bool(_LABEL.match(first)) and (len(others) <= 1 or all(map(_LABEL.match, others)))

    def check_calculated(self, row: TableRow) -> None:
        """Refuse a formula without a value in a column that is read. It must not pass for 0, or for an empty cell."""
        if UNCALCULATED in row.cells:
            for column in (column for columns in self.columns.values() for column in columns):
                if row.cells[column.index] == UNCALCULATED:
                    raise FileError(
                        f"{self.source}, row {row.number}, column {self.header[column.index]!r}: the formula is "
                        "uncalculated, as the program that wrote it stored no value. Recalculate and save the workbook "
                        "in a spreadsheet program, or write the value itself."
                    )

    def check_width(self, row: TableRow) -> None:
        """Refuse a row that runs past the header, since its cells may have slipped into the wrong columns."""
        if extra := [cell for cell in row.cells[len(self.header) :] if cell]:
            raise InputError(
                f"{self.source}, row {row.number}, column {len(self.header) + 1}: {extra[0][:60]!r} lies beyond the "
                "header. Put quotes round any cell that holds the separator, or give the column a name."
            )

    def skipped(self, used: Iterable[TableRow]) -> list[Notice]:
        """A notice of the rows that were taken for headings or remarks, if any lies among the data."""
        numbers = {row.number for row in used}
        last = max(numbers, default=0)
        rows = [row for row in self.rows if row.number < last and row.number not in numbers]
        rows = [row for row in rows if any(map(str.isalnum, "".join(row.cells)))]  # A rule hides nothing.
        listed = ", ".join(f"{row.number} ({row.filled[0][:30]!r})" for row in rows[:5]) + ", ..." * (len(rows) > 5)
        return [Notice("skipped_rows", f"{self.source}: skipped as a heading or remark: row {listed}.")] if rows else []

    @contextmanager
    def at(self, row: TableRow, field: str) -> Iterator[None]:
        """Put the file, the row and the column in front of any `InputError` raised within."""
        try:
            yield
        except InputError as error:
            raise self.located(error, row, field) from None

    def located(self, error: InputError, row: TableRow, field: str) -> InputError:
        column = f", column {self.title(field)!r}" if field in self.columns else ""
        message = f"{self.source}, row {row.number}{column}: {error}"
        return FileError(message) if isinstance(error, FileError) else CellError(message, field)
