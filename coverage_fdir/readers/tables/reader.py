"""Find the table in a file: its dialect, its header, its rows and its decimal mark."""

import os
import re
from collections.abc import Callable, Collection, Iterator, Mapping, Sequence
from contextlib import suppress
from dataclasses import replace
from itertools import islice
from operator import getitem
from types import MappingProxyType

from coverage_fdir.errors import InputError, Notice, suggest
from coverage_fdir.readers.tables.grids import (
    HEADER_ROWS,
    MAX_COLUMNS,
    Cleaner,
    RowSource,
    SizeLimits,
    clean,
    kicad_grid,
    text_grids,
    too_many_rows,
)
from coverage_fdir.readers.tables.headers import Column, Vocabulary, with_units
from coverage_fdir.readers.tables.numbers import decimal_mark
from coverage_fdir.readers.tables.table import Table, TableRow, is_blank, quoted
from coverage_fdir.readers.tables.workbook import OLD_EXCEL_MARK, ZIP_MARK, sheet_grids
from coverage_fdir.readers.text import decode_with_notices, read_bytes

_DECIMAL_MARKS = {"point": ".", "comma": ",", ".": ".", ",": ","}

LIMITS = SizeLimits(bytes=20_000_000, rows=100_000)

Score = Callable[[Sequence[str]], int]


def read_table(
    path: str | os.PathLike[str],
    names: Mapping[str, str],
    *,
    keys: Sequence[str],
    numeric: Collection[str],
    decimal: str | None = None,
    sheet: str | None = None,
    settle: Callable[[Table], Mapping[str, Sequence[Column]]] = lambda table: table.columns,
    limits: SizeLimits = LIMITS,
) -> Table:
    """Read a table, telling its format from its content.

    `names` gives each field's header names, as `names_of` does. The header is the row with the most known names that
    has one of the `keys`. Where a name may mean several fields, `settle` decides by the cells below it. The `numeric`
    fields show the file's decimal mark, unless `decimal` ("point" or "comma") states it.
    """
    if decimal is not None and decimal not in _DECIMAL_MARKS:
        raise InputError(f"Unknown decimal mark {decimal!r}. {suggest(decimal, ['point', 'comma'])}")
    source, vocabulary = os.fspath(path), Vocabulary(names)

    def score(cells: Sequence[str]) -> int:
        found = vocabulary.match([clean(cell) for cell in cells[:MAX_COLUMNS]])
        return len({columns[0].index for columns in found.values()}) if found.keys() & keys else 0

    grids, notices = _grids(source, score, sheet, limits)
    headers = [(*_best_row(grid, score), grid) for grid in grids]
    (best, _), start, grid = max(headers, key=lambda header: header[0], default=((0, 0), 0, None))
    if not best or grid is None:
        raise InputError(
            f"{source}: no header in the first {HEADER_ROWS} rows names a column {' or '.join(map(repr, keys[:2]))}. "
            f"{_likeliest_header(grids)}"
        )
    notices += _other_sheets(source, grid, {other.sheet: points for (points, _), _, other in headers})
    source += f", sheet {grid.sheet!r}" if grid.sheet else ""
    header, rows = _rows(grid, start, source, limits.rows)
    columns = vocabulary.match(header)
    decisive = [columns[field][0].index for field in (*keys, *numeric) if field in columns]
    if rows and (merged := with_units(header, rows[0].cells, decisive)):
        header, rows, columns = merged, rows[1:], vocabulary.match(merged)
    table = Table(source, header, columns, rows, None, notices)
    settled = {field: tuple(found) for field, found in settle(table).items() if found}
    table = replace(table, columns=MappingProxyType(settled))
    for field in sorted(settled.keys() & {*keys, *numeric}):
        _check_twins(table, field)
    indices = [settled[field][0].index for field in numeric if field in settled]
    sample = rows[:: 1 + len(rows) // LIMITS.rows]  # all of a bill, and enough of a log
    numbers = {cell for row in sample for index in indices if ":" not in (cell := row.cells[index])}  # not times
    return replace(table, decimal=_DECIMAL_MARKS[decimal] if decimal else _decimal(numbers, grid))


def _grids(
    source: str, score: Score, sheet: str | None, limits: SizeLimits
) -> tuple[list[RowSource], tuple[Notice, ...]]:
    data = read_bytes(source, limits.bytes)
    if data.startswith(OLD_EXCEL_MARK):
        raise InputError(f"{source} is an old-style (xls) or encrypted workbook. Save it as plain xlsx or CSV.")
    if not data.startswith(ZIP_MARK):
        if sheet is not None:
            raise InputError(f"{source} is text, so it has no sheet {sheet!r}. Leave the sheet out.")
        text, notices = decode_with_notices(data, source)
        is_xml = re.match(r"\s*<(?:\?xml|export|!doctype|html)", text, re.IGNORECASE)
        return [kicad_grid(text, source)] if is_xml else text_grids(text, source, score, limits.rows), notices
    grids = sheet_grids(data, source, limits.rows)
    titles = [str(grid.sheet) for grid in grids]
    if sheet is not None and sheet not in titles:
        raise InputError(f"{source} has no visible sheet {sheet!r}. {suggest(sheet, titles)}")
    return [grid for grid in grids if sheet in (None, grid.sheet)], ()


def _likeliest_header(grids: Sequence[RowSource]) -> str:
    """For a refusal: the first of the rows that have the most cells of words."""

    def words(cells: Sequence[str]) -> int:
        return sum(bool(re.match(r"\W*[^\W\d]", cell)) for cell in cells)

    rows = [(*_best_row(grid, words), grid) for grid in grids]
    (best, _), start, grid = max(rows, key=lambda row: row[0], default=((0, 0), 0, None))
    if not best or grid is None:
        return "Add a row that names the columns."
    cells = map(clean, next(islice(grid.rows(), start, None)))
    return f"Row {start + 1} has {quoted(cells)}. Rename a column there, or add a row that names them."


def _best_row(grid: RowSource, score: Score) -> tuple[tuple[int, int], int]:
    """The score, width and index of the row that is most like a header. The right delimiter gives more cells."""
    scores = [(0, 0)]
    with suppress(InputError):  # Under the wrong delimiter quotes do not pair; under the right one it recurs.
        scores.extend((score(cells), len(cells)) for cells in islice(grid.rows(), HEADER_ROWS))
    best = max(range(len(scores)), key=lambda index: scores[index][0])
    return scores[best], best - 1


def _other_sheets(source: str, chosen: RowSource, scores: Mapping[str | None, int]) -> tuple[Notice, ...]:
    others = {title: points for title, points in scores.items() if points and title != chosen.sheet}
    if not others:
        return ()
    listed = ", ".join(map(repr, others))
    if scores[chosen.sheet] in others.values():
        raise InputError(
            f"{source}: sheets {chosen.sheet!r}, {listed} each hold a table. Name the sheet, or save it on its own."
        )
    return (Notice("other_sheets", f"{source}: read sheet {chosen.sheet!r}, and not {listed}."),)


def _rows(grid: RowSource, start: int, source: str, max_rows: int) -> tuple[tuple[str, ...], tuple[TableRow, ...]]:
    """The header, and the rows below it that are neither blank nor the header again, padded to its width."""
    lines = enumerate(grid.rows(), 1)
    header = tuple(map(clean, next(islice(lines, start, None))[1]))
    width = min(len(header), MAX_COLUMNS)
    cleaners = [Cleaner() for _ in range(MAX_COLUMNS)]
    rows: list[TableRow] = []
    for number, raw in lines:
        if len(raw) != width or len(header) != width:
            if any(raw[MAX_COLUMNS:]) or any(header[MAX_COLUMNS:]):
                raise InputError(
                    f"{source}, row {number}: more than the limit of {MAX_COLUMNS:,} columns. Remove some."
                )
            raw = raw + [""] * (width - len(raw))
        cells = tuple(map(getitem, cleaners, raw))
        if any(cells) and cells[:width] != header:
            rows.append(TableRow(number, cells))
        if len(rows) > max_rows:
            raise too_many_rows(source, max_rows)
    if grid.sheet:  # Cells of a sheet cannot slip, so a note beside the table is just an unnamed column.
        header += ("",) * (max((len(row.cells) for row in rows), default=0) - len(header))
        rows = [TableRow(row.number, row.cells + ("",) * (len(header) - len(row.cells))) for row in rows]
        rows = list(_unmerged(rows, grid))
    return header, tuple(rows)


def _unmerged(rows: Sequence[TableRow], grid: RowSource) -> Iterator[TableRow]:
    """The rows, with a cell that is merged over several in each of them."""
    starting: dict[int, dict[int, int]] = {}
    for column, first, last in grid.merges:
        starting.setdefault(first, {})[column] = last
    spans: dict[int, tuple[int, str]] = {}
    for row in rows:
        spans = {column: span for column, span in spans.items() if row.number <= span[0]}
        cells = tuple(spans[column][1] if column in spans else cell for column, cell in enumerate(row.cells))
        yield TableRow(row.number, cells, tuple(spans))
        for column, last in starting.get(row.number, {}).items():
            if column < len(cells) and cells[column]:
                spans[column] = last, cells[column]


def _check_twins(table: Table, field: str) -> None:
    """Two columns of one name must agree wherever both are filled."""
    first, *others = (column.index for column in table.columns[field] if column.name == table.columns[field][0].name)
    for other in others:
        for row in table.rows:
            if (one := row.cells[first]) != (two := row.cells[other]) and not is_blank(one) and not is_blank(two):
                raise InputError(
                    f"{table.source}, row {row.number}: columns {first + 1} ({table.header[first]!r}) and {other + 1} "
                    f"({table.header[other]!r}) name the same thing and differ. Remove or rename one."
                )


def _decimal(numbers: set[str], grid: RowSource) -> str | None:
    """The mark that the numbers prove; failing that, a point where commas only ever separate cells."""
    implied = grid.delimiter == "," and not re.search(r"\d,\d", "\n".join(numbers))
    return decimal_mark(numbers) or ("." if implied else None)
