"""Text as rows of cells, under each dialect that it might be in, and KiCad's XML netlist likewise."""

import csv
import io
import re
import unicodedata
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from functools import partial
from itertools import pairwise
from typing import NamedTuple
from xml.etree import ElementTree

from coverage_fdir.errors import InputError

MAX_COLUMNS = 1_000
HEADER_ROWS = 200  # how far down the header may be
UNCALCULATED = "#UNCALCULATED!"  # in place of a formula that has no value

_WIDEST = 20_000  # characters in a header of fixed columns
_REMEMBERED = 30_000  # cells of one column
DELIMITERS = ",;\t|"
_LOOKALIKES = str.maketrans("μ−–—⁄", "µ---/", "\u200b\u200e\u200f\ufeff")
_COLOUR = re.compile(r"\x1b\[[\d;]*m")
_FORCED_TEXT = re.compile(r"""="(.*)"|'(.*)""")
_FLAGS = {"dnp": "DNP", "exclude_from_bom": "Exclude from BOM", "exclude_from_board": "Exclude from board"}


class SizeLimits(NamedTuple):
    bytes: int
    rows: int


class Merge(NamedTuple):
    """Cells of one column that a sheet shows as one. Rows count from 1 and columns from 0."""

    column: int
    first: int
    last: int


@dataclass(frozen=True)
class RowSource:
    """One way to see a file as rows: a delimiter, fixed columns, or a sheet of a workbook."""

    rows: Callable[[], Iterator[list[str]]]
    delimiter: str | None = None
    sheet: str | None = None
    merges: tuple[Merge, ...] = ()


def text_grids(text: str, name: str, score: Callable[[Sequence[str]], int], max_rows: int) -> list[RowSource]:
    """The dialects to try, likeliest first. `score` says how much a row looks like the header."""
    text = text.rstrip(DELIMITERS + " \n")
    if text.count("\n") > max_rows + HEADER_ROWS:
        raise too_many_rows(name, max_rows)
    delimited = [RowSource(partial(delimited_rows, text, delimiter, name), delimiter) for delimiter in DELIMITERS]
    return [*delimited, RowSource(partial(_fixed_rows, text, score))]


def too_many_rows(name: str, max_rows: int) -> InputError:
    return InputError(f"{name} has more than the limit of {max_rows:,} rows. Group like rows, or split the file.")


def clean(cell: str) -> str:
    """A cell without its padding, its look-alike characters, or the marks that force a spreadsheet to see text."""
    if not cell.isascii():
        cell = unicodedata.normalize("NFKC", cell.replace("º", "°")).translate(_LOOKALIKES)
    cell = " ".join((_COLOUR.sub("", cell) if "\x1b" in cell else cell).split())
    if cell.startswith(("=", "'")) and (forced := _FORCED_TEXT.fullmatch(cell)):
        return (forced[1] or forced[2] or "").strip()
    return cell


class Cleaner(dict[str, str]):
    """`clean` for one column, by look-up. The readings that a log repeats are cleaned once, and share memory."""

    def __missing__(self, cell: str) -> str:
        if len(self) > _REMEMBERED:
            self.clear()
        self[cell] = cleaned = clean(cell)
        return cleaned


def delimited_rows(text: str, delimiter: str, name: str) -> Iterator[list[str]]:
    """Rows of delimited text. A stray quote is tolerated unless it swallows the lines below it."""
    spanned: list[str] = []

    def lines() -> Iterator[str]:
        for block in re.finditer(r"(?s).{1,65536}[^\n]*\n?", text):  # The header is sought without splitting it all.
            for line in io.StringIO(block[0]):
                spanned.append(line)
                yield line

    reader = csv.reader(lines(), delimiter=delimiter, skipinitialspace=True)
    start = 0
    try:
        for cells in reader:
            if len(spanned) > 1:
                next(csv.reader(spanned, reader.dialect, strict=True))
            spanned.clear()
            start = reader.line_num
            yield cells
    except csv.Error:
        raise InputError(
            f"{name}, row {start + 1}: a quotation mark is never closed, or a cell is longer than "
            f"{csv.field_size_limit():,} characters. Close the quote, or double a quote that belongs to the text."
        ) from None


def _fixed_rows(text: str, score: Callable[[Sequence[str]], int]) -> Iterator[list[str]]:
    """Rows of space-aligned text, as Eagle writes it, cut where the words of the header start."""
    lines = text.split("\n")
    header = max(lines[:HEADER_ROWS], key=lambda line: score(line[:_WIDEST].split()))
    if len(header) > _WIDEST or re.search(f"[{DELIMITERS}]", header):
        return
    body = [line for line in lines[lines.index(header) + 1 :][:HEADER_ROWS] if line.strip()]

    def is_gutter(at: int) -> bool:
        crossings = sum(bool(line[at : at + 1].strip()) for line in body)
        return header[at - 1] == " " or 2 * crossings < len(body)

    # A word in brackets is the unit of the word before it.
    starts = [word.start() for word in re.finditer(r"(?<= )[^\s(\[]", header) if header[: word.start()].strip()]
    starts = [start for start in starts[:MAX_COLUMNS] if is_gutter(start - 1)]
    for line in lines:
        # Padding counted in bytes shifts a line that holds a µ, so a cut inside a word moves to that word's start.
        cuts = [line.rfind(" ", 0, start) + 1 if line[start : start + 1].strip() else start for start in starts]
        yield [line[left:right] for left, right in pairwise([0, *cuts, len(line)])]


def kicad_grid(text: str, name: str) -> RowSource:
    """A column for each field that any component has. Row 2 is the first component."""
    if "<!ENTITY" in text:  # which could expand without end
        raise InputError(f"{name} is XML that defines entities, as KiCad's never does. Export the table as CSV.")
    try:
        root = ElementTree.fromstring(text.strip())
    except ElementTree.ParseError as error:
        raise InputError(f"{name} is not well-formed XML ({error}). Export it again, or as CSV.") from None
    if root.tag != "export":
        raise InputError(f"{name} is XML or HTML, and not KiCad's netlist. Export the table as CSV or xlsx.")
    parts = [_fields(component) for component in root.iterfind("components/comp")]
    header = list(dict.fromkeys(["Reference", *(title for part in parts for title in part)]))[: MAX_COLUMNS + 1]
    return RowSource(lambda: ([part.get(title, "") for title in header] for part in [{t: t for t in header}, *parts]))


def _fields(component: ElementTree.Element) -> dict[str, str]:
    symbol = next((source.attrib for source in component.iterfind("libsource")), {})
    properties = {entry.get("name") for entry in component.iterfind("property")}
    own = {
        "Reference": component.get("ref"),
        "Value": component.findtext("value"),
        "Footprint": component.findtext("footprint"),
        "Description": component.findtext("description") or symbol.get("description"),
        "Lib part": symbol.get("part"),
        **{title: "yes" for flag, title in _FLAGS.items() if flag in properties},
    }
    added = {field.get("name", ""): field.text for field in component.iterfind("fields/field")}
    return {title: text for fields in (added, own) for title, text in fields.items() if text}
