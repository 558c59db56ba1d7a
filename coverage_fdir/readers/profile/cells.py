"""A column of a profile as an array. A log may have a million rows, so each distinct cell is parsed once."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np

from coverage_fdir.arrays import Array
from coverage_fdir.errors import InputError
from coverage_fdir.readers.tables import FileError, Table, TableRow, is_blank
from coverage_fdir.readers.tables.numbers import split_number
from coverage_fdir.readers.tables.units import convert

_SAMPLE = 1000


@dataclass(frozen=True, eq=False)
class ColumnValues:
    """A number for each row. It is NaN where the cell cannot be read, and `error` tells of the first such cell."""

    numbers: Array
    error: InputError | None = None

    def whole(self) -> Array:
        if self.error:
            raise self.error
        return self.numbers


def parsed(table: Table, rows: Sequence[TableRow], field: str, parse: Callable[[str], float]) -> ColumnValues:
    """The field's cells through `parse`, which raises `InputError` for one that it cannot read."""
    index = table.columns[field][0].index
    cells = [row.cells[index] or table.text(row, field) for row in rows]
    numbers, first_error = dict.fromkeys(cells, math.nan), None
    for cell in numbers:
        try:
            if is_blank(cell):
                raise InputError("the cell has no value. Fill it in, or remove the row.")
            numbers[cell] = parse(cell)
        except InputError as error:
            if isinstance(error, FileError):
                raise table.located(error, rows[cells.index(cell)], field) from None
            first_error = first_error or table.located(error, rows[cells.index(cell)], field)
    return ColumnValues(np.array([numbers[cell] for cell in cells]), first_error)


def quantity(table: Table, field: str, to: str, low: float, high: float, bare: str = "") -> Callable[[str], float]:
    """A parser for the field's cells, which gives the unit `to`. `bare` is the unit where the file states none."""
    usual = table.unit(field) or bare

    def parse(cell: str) -> float:
        number, unit = split_number(cell, table.decimal)
        if not low <= (value := convert(number, unit or usual, to)) <= high:
            scale = 100 if to == "%" else 1
            raise InputError(
                f"{cell!r} is outside {scale * low:g} to {scale * high:g} {to}. Correct it, or state its unit."
            )
        return value

    return parse


def sample(table: Table, rows: Sequence[TableRow], field: str) -> dict[str, TableRow]:
    """Some of the field's filled cells, from all over the table, each with a row that has it."""
    spread = rows[:: max(len(rows) // _SAMPLE, 1)]
    return {cell: row for row in spread if (cell := table.text(row, field))}


def units(table: Table, rows: Sequence[TableRow], field: str) -> dict[str, TableRow]:
    """The units of a sample of the field's non-zero numbers, each with the first row that uses it."""
    found: dict[str, TableRow] = {}
    for cell, row in sample(table, rows, field).items():
        try:
            number, unit = split_number(cell, ".")
        except InputError:
            continue
        if number:
            found.setdefault(unit or table.unit(field), row)
    return found
