"""The one reader for users' tables: CSV, TSV, xlsx, fixed-width text and KiCad's XML."""

from coverage_fdir.readers.tables.errors import CellError, FileError
from coverage_fdir.readers.tables.grids import SizeLimits
from coverage_fdir.readers.tables.headers import Column, Columns, names_of
from coverage_fdir.readers.tables.reader import read_table
from coverage_fdir.readers.tables.table import Table, TableRow, is_blank, quoted

__all__ = [
    "CellError",
    "Column",
    "Columns",
    "FileError",
    "SizeLimits",
    "Table",
    "TableRow",
    "is_blank",
    "names_of",
    "quoted",
    "read_table",
]
