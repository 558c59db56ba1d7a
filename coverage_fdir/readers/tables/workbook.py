"""The sheets of an xlsx workbook as rows of text."""

import io
import re
import warnings
import zipfile
from collections.abc import Iterator
from contextlib import contextmanager
from functools import partial
from itertools import islice
from typing import Any

from coverage_fdir.errors import InputError
from coverage_fdir.readers.tables.formats import cell_text
from coverage_fdir.readers.tables.grids import HEADER_ROWS, MAX_COLUMNS, UNCALCULATED, Merge, RowSource, too_many_rows

MAX_UNPACKED_BYTES = 100_000_000

ZIP_MARK = b"PK\x03\x04"
OLD_EXCEL_MARK = b"\xd0\xcf\x11\xe0"
_FORMULA = re.compile(rb"<(?:\w+:)?f[ >]")
_FILLED_ROW = re.compile(rb"</(?:v|is)></c>(?:<c [^>]*/>)*+</row>")
_MERGE = re.compile(rb"""<(?:\w+:)?mergeCell\s+ref=["']([A-Z]+)(\d+):[A-Z]+(\d+)""")


def sheet_grids(data: bytes, name: str, max_rows: int) -> list[RowSource]:
    """One grid for each visible sheet. Formulas give the values that were saved with them."""
    from openpyxl import load_workbook

    with _reading(name), zipfile.ZipFile(io.BytesIO(data)) as archive:
        merges, has_formulas = _inspect(archive, name, max_rows)
        # A library that cannot calculate stores 0, and asks whoever opens the file to do it. A spreadsheet program
        # drops that request when it saves.
        pending = any(
            re.search(rb"""fullCalcOnLoad=["'](?:1|true)""", archive.read(member))
            for member in archive.namelist()
            if member.endswith("workbook.xml")
        )
        values = load_workbook(io.BytesIO(data), read_only=True, data_only=True)
        formulas = load_workbook(io.BytesIO(data), read_only=True) if has_formulas else None
    return [
        RowSource(
            partial(_rows, sheet, formulas and formulas[sheet.title], pending, name),
            sheet=sheet.title,
            merges=merges.get(sheet._worksheet_path, ()),  # openpyxl leaves them out when it streams
        )
        for sheet in values.worksheets
        if sheet.sheet_state == "visible"
    ]


@contextmanager
def _reading(name: str) -> Iterator[None]:
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")  # about styles and extensions, which we do not read
            yield
    except InputError:
        raise
    except Exception as error:  # A damaged workbook raises whatever the zip, XML or cell parser meets.
        raise InputError(f"{name} is not a readable xlsx workbook. Save it again as xlsx or CSV.") from error


def _inspect(archive: zipfile.ZipFile, name: str, max_rows: int) -> tuple[dict[str, tuple[Merge, ...]], bool]:
    """Refuse what is too large before it is parsed. Gives each sheet's merged cells, and whether any has a formula."""
    from openpyxl.utils import column_index_from_string

    if sum(member.file_size for member in archive.infolist()) > MAX_UNPACKED_BYTES:
        raise InputError(
            f"{name} unpacks to more than the limit of {MAX_UNPACKED_BYTES:,} bytes. Save the one sheet as CSV."
        )
    sheets = {member: archive.read(member) for member in archive.namelist() if member.startswith("xl/worksheets/")}
    if any(len(_FILLED_ROW.findall(xml)) > max_rows + HEADER_ROWS for xml in sheets.values()):
        raise too_many_rows(name, max_rows)
    merges = {
        member: tuple(
            Merge(column_index_from_string(letters.decode()) - 1, int(first), int(last))
            for letters, first, last in _MERGE.findall(xml)
        )
        for member, xml in sheets.items()
    }
    return merges, any(map(_FORMULA.search, sheets.values()))


def _rows(values: Any, formulas: Any, pending: bool, name: str) -> Iterator[list[str]]:
    def text(stored: Any, written: Any) -> str:
        # A formula that gave empty text has no value either, but it has the type of text.
        unknown = stored.data_type == "n" and (stored.value is None or (pending and stored.value == 0))
        return UNCALCULATED if unknown and written.data_type == "f" else cell_text(stored)

    pairs = zip(_cells(values), _cells(formulas), strict=True) if formulas else ((row, row) for row in _cells(values))
    while True:
        with _reading(name):
            batch = [list(map(text, *pair)) for pair in islice(pairs, HEADER_ROWS)]
        if not batch:
            return
        yield from batch


def _cells(sheet: Any) -> Iterator[Any]:
    sheet.reset_dimensions()  # Exporters misstate them.
    return (row[: MAX_COLUMNS + 1] for row in sheet.iter_rows())
