"""The CSV of a sweep, format 1. Every later release has to read what this one writes.

Each row ends with its `origin`, and with a checksum of the header and of its own values rather than of their
spelling. So a file still reads after a spreadsheet has changed its delimiter, decimal mark or row order, and is
refused if a value was rounded or edited.
"""

import codecs
import csv
import io
import math
import os
import re
import zlib
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple, TextIO

from coverage_fdir.errors import InputError
from coverage_fdir.studies.sweep.grid import TEXT

FORMAT = 1
COVERAGE = "coverage: "
"""With a first fault's name, the title of its column."""
LOST = "its worker died"
"""How the reason starts in a row that tells of the machine and not of the design."""

Cell = float | str | None

_RESULTS = ("status", "unreliability", "worst_unreliability", "reliability", "mttf_hours", "cost")
_VERDICTS = ("single_fault_tolerant", "least_coverage")
_READINGS = ("reading", "content_unreliability", "strict_unreliability", "least_unreliability", "assumes")
_REMARKS = ("set", "warnings", "reason")
_TRAILER = ("units", "origin", "check")
_WORDS = {"status", "reading", "assumes", "single_fault_tolerant", *_REMARKS}
_ORIGIN = re.compile(r"sweep(\d{1,9})/(.*)")
# Part of the stored format, since each row's checksum covers its result. So it is not shared with other writers.
_FORMULA_START = re.compile(r"""(?:^|(?<=;))(?=[\s"]*[=+\-@＝＋－＠])""")
_MAX_LINE, _MAX_CELL = 1_000_000, 1000


class Origin(NamedTuple):
    """The release, digests of the design and of the grid, and the number of points in the grid."""

    version: str
    design: str
    grid: str
    points: int


@dataclass(frozen=True)
class Layout:
    """`columns` are the titles from the first key to the last result, and `units` those of the keys."""

    columns: tuple[str, ...]
    units: tuple[str, ...]
    origin: Origin

    @cached_property
    def header(self) -> bytes:
        return _joined(["point", *map(_text, self.columns), *_TRAILER])

    @cached_property
    def is_text(self) -> tuple[bool, ...]:
        return (*(unit == TEXT for unit in self.units), *(name in _WORDS for name in self.columns[len(self.units) :]))

    def line(self, point: int, cells: Sequence[Cell]) -> bytes:
        spelt = [str(point), *map(_spelt, cells), _text(" ".join(self.units))]
        spelt.append("/".join(map(str, (f"sweep{FORMAT}", *self.origin))))
        return _joined([*spelt, f"x{zlib.crc32(self.header + _joined(spelt)):08x}"])


class SweepRow(NamedTuple):
    layout: Layout
    point: int
    cells: list[Cell]
    line: bytes
    """As this release writes it."""

    @property
    def is_lost(self) -> bool:
        return str(self.cells[-1]).startswith(LOST)


def columns_for(keys: Sequence[str], faults: Sequence[str]) -> tuple[str, ...]:
    return (*keys, *_RESULTS, *_VERDICTS, *(COVERAGE + name for name in faults), *_READINGS, *_REMARKS)


def read_rows(path: str | os.PathLike[str]) -> Iterator[SweepRow]:
    """Each row in turn, checked. A last line that a kill cut short is left out."""
    try:
        with open(path, "rb") as raw:
            wide = raw.peek(2)[:2] in (codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)
            with io.TextIOWrapper(raw, "utf-16" if wide else "utf-8-sig", "replace") as file:
                yield from _rows(file, os.fspath(path))
    except OSError as error:
        raise InputError(f"{path} cannot be read: {error.strerror}. Check the name and the folder.") from None


def _rows(file: TextIO, name: str) -> Iterator[SweepRow]:
    lines = enumerate(iter(lambda: file.readline(_MAX_LINE), ""), 1)
    filled = ((number, line) for number, line in lines if not re.fullmatch(r'[\s,;"\x1a]*|"?sep=."?\s*', line))
    first = next(filled, (0, ""))[1]
    start = re.match(r"""\s*"?point"? *([,;\t|])""", first)
    header = _split(first, delimiter := start[1] if start else ",")
    if not start or tuple(header[-len(_TRAILER) :]) != _TRAILER:
        raise InputError(
            f"{name} is not the CSV of a sweep, or its layout was changed: "
            "its first row should run from `point` to `check`. Name another file."
        )
    layout = None
    for number, line in filled:
        cells = _split(line, delimiter)
        if cells == header:
            continue
        try:
            row = _row(header, cells, layout)
        except InputError as error:
            raise InputError(f"{name}: {error}") from None
        except ValueError:
            if not line.endswith("\n") and len(line) < _MAX_LINE and not _looks_whole(header, cells):
                return
            raise InputError(
                f"{name}, line {number}: this row is not as the sweep wrote it. A spreadsheet may have rounded its "
                "numbers, or changed its text, encoding or columns. Use the original file, or sweep to a new one."
            ) from None
        if layout not in (None, row.layout):
            raise InputError(f"{name}, line {number}: this row is from another sweep. Keep each sweep in its own file.")
        layout = row.layout
        yield row


def _looks_whole(header: list[str], cells: list[str]) -> bool:
    return len(cells) >= len(header) and bool(re.fullmatch("x[0-9a-f]{8}", cells[len(header) - 1]))


def _row(header: list[str], cells: list[str], known: Layout | None) -> SweepRow:
    point, *values, units, stamp, check = cells
    if not (origin := _ORIGIN.fullmatch(stamp)) or len(cells) != len(header):
        raise ValueError
    if int(origin[1]) != FORMAT:
        raise InputError(f"it is in format {origin[1]}, and this release reads format {FORMAT}. Upgrade the package.")
    version, design, grid, points = origin[2].split("/")
    layout = Layout(tuple(header[1:-3]), tuple(units.split()), Origin(version, design, grid, int(points)))
    layout = known if known is not None and layout == known else layout
    read = [_text(cell) if text else _number(cell) for cell, text in zip(values, layout.is_text, strict=True)]
    line = layout.line(int(point), read)
    if not line.endswith(f",{check}\n".encode()) or not 0 <= int(point) < int(points):
        raise ValueError
    return SweepRow(layout, int(point), read, line)


def _split(line: str, delimiter: str) -> list[str]:
    try:
        cells = [cell.strip() for cell in next(csv.reader([line], delimiter=delimiter, skipinitialspace=True))]
    except csv.Error:
        return []
    while cells and not cells[-1]:
        cells.pop()
    return cells


def _number(cell: str) -> float | None:
    """A comma is tried as the decimal mark. Were that wrong, the checksum would tell."""
    return float(cell.replace(",", ".").replace("−", "-")) if cell else None


def _spelt(cell: Cell) -> str:
    """Numbers have the 15 digits that a spreadsheet keeps."""
    if isinstance(cell, str):
        return _text(cell)
    return "" if cell is None or math.isnan(cell) else f"{cell + 0.0:.15g}"


def _text(text: str) -> str:
    """One line that a spreadsheet will not run as a formula. Doing this twice changes nothing more."""
    text = " ".join("".join(c if c.isprintable() else " " for c in text).split())
    return text.lower() if text.lower() in ("true", "false") else _FORMULA_START.sub("'", text)[:_MAX_CELL].rstrip()


def _joined(cells: Sequence[str]) -> bytes:
    line = io.StringIO()
    csv.writer(line, lineterminator="\n").writerow(cells)
    return line.getvalue().encode()
