"""A bill of materials as line items: what each row says, before any judgement of its kind."""

import os
import re
from dataclasses import dataclass

from coverage_fdir.errors import InputError, Notice
from coverage_fdir.readers.bom import references as refs
from coverage_fdir.readers.bom.columns import NAMES, settle, unused_columns
from coverage_fdir.readers.bom.entries import NUMBERS
from coverage_fdir.readers.bom.fitting import FLAG, is_fitted
from coverage_fdir.readers.tables import FileError, Table, TableRow, read_table
from coverage_fdir.readers.tables.numbers import split_number


@dataclass(frozen=True)
class Item:
    """A fitted row. `references` are made up from the row's number where it gives none, and `named` is false.

    `flaw` says why the row cannot be read as a part at all.
    """

    row: TableRow
    references: tuple[str, ...]
    named: bool
    flaw: str = ""


@dataclass(frozen=True)
class Bom:
    """`oddities` tell what is wrong in a row, and what was done about it."""

    table: Table
    items: tuple[Item, ...]
    not_fitted: tuple[str, ...]
    oddities: tuple[str, ...]
    notices: tuple[Notice, ...]


def read_bom(path: str | os.PathLike[str], decimal: str | None = None, sheet: str | None = None) -> Bom:
    """Read the rows, expand their references, check their quantities and set aside what is not fitted.

    An odd row is reported and the rest are read. If most are odd it is the file that is misread, and it is refused.
    """
    keys, numeric = ("reference", "quantity"), ("value", *NUMBERS)
    table = read_table(path, NAMES, keys=keys, numeric=numeric, decimal=decimal, sheet=sheet, settle=settle)
    rows, wrapped, headed = _part_rows(table)
    shared = {number for row in rows if table.continues(row, "quantity") for number in (row.number - 1, row.number)}
    items: list[Item] = []
    not_fitted: list[str] = []
    doubtful: list[str] = []
    odd: list[tuple[InputError, str]] = []
    seen: dict[str, int] = {}
    count = 0
    for row in rows:
        table.check_calculated(row)
        try:
            table.check_width(row)
            item, flagged = _item(table, row)
        except InputError as error:
            odd.append((_of_one_row(error), "The row was left out."))
            item, flagged = Item(row, (f"row {row.number}",), named=False, flaw="the row cannot be read"), []
        fitted = is_fitted(table, row, item.references)
        not_fitted += flagged
        if fitted is False or re.fullmatch(r"0+(?:[.,]0*)?(?: ?[^\d.,].*)?", table.text(row, "quantity")):
            not_fitted += item.references
        elif item.references:
            try:
                if not item.flaw:
                    _check_unique(table, item, seen)
                    item = item if item.named and row.number in shared else _counted(table, item, len(flagged))
            except InputError as error:
                odd.append((_of_one_row(error), "Each reference in the row was counted."))
            items.append(item)
            doubtful += [str(row.number)] * (fitted is None or row.number in headed)
        if (count := count + len(item.references) + len(flagged)) > refs.MAX_PARTS:
            raise table.located(refs.too_many_parts(), row, "reference")
    if 2 * len(odd) > len(rows):
        raise odd[0][0]
    if not items:
        raise InputError(f"{table.source} lists no fitted parts. Check that it is a bill of materials.")
    unused = unused_columns(table, single=frozenset(NUMBERS))
    notices = (*table.notices, *table.skipped(rows + wrapped), *_doubts(table, doubtful), *unused)
    return Bom(table, tuple(items), tuple(not_fitted), tuple(f"{error} {fate}" for error, fate in odd), notices)


def _of_one_row(error: InputError) -> InputError:
    if isinstance(error, FileError):
        raise error
    return error


def _part_rows(table: Table) -> tuple[list[TableRow], list[TableRow], set[int]]:
    """The rows that list parts; those that carried on an earlier row; the numbers of those under a heading of DNP."""
    rows: list[TableRow] = []
    wrapped: list[TableRow] = []
    headed: set[int] = set()
    is_headed = False
    for row in table.rows:
        first, *others = row.filled
        if first == "Collated Components:" and rows:  # KiCad goes on to list the same parts again, in groups.
            break
        listed = table.text(row, "reference")
        if table.continues(row, "reference") or (table.continues(row, "quantity") and not listed):
            continue  # a second source for the parts above
        if not others and listed and rows and table.text(rows[-1], "reference").endswith(","):  # OrCAD wraps long lists
            column, cells = table.columns["reference"][0].index, list(rows[-1].cells)
            cells[column] += listed
            rows[-1] = rows[-1]._replace(cells=tuple(cells))
            wrapped.append(row)
        elif not others and not refs.are_usual(listed) and (FLAG.match(listed) or not refs.is_one(listed)):
            is_headed = bool(FLAG.search(first))
        elif not table.is_remark(row) or (refs.are_usual(listed) and not first.endswith(":")):
            rows.append(row)
            headed |= {row.number} if is_headed else set()
    return rows, wrapped, headed


def _item(table: Table, row: TableRow) -> tuple[Item, list[str]]:
    """The row as an item, and the references that carry a do-not-populate flag of their own, as in `R5 (DNP)`."""
    text = table.text(row, "reference")
    with table.at(row, "reference"):
        *tagged, rest = re.split(rf"[(\[]?(?:{FLAG.pattern})[)\]]?", text, flags=re.IGNORECASE)
        if not text or refs.is_prose(rest):
            return Item(row, (f"row {row.number}",), named=False), []
        groups = [refs.expand(group.rstrip("_- ")) for group in tagged]
        if not all(groups) or (len(groups) == 1 and len(groups[0]) > 1 and not rest.strip()):
            raise InputError("cannot tell which references the do-not-populate flag covers. Give them their own row.")
        flagged = [group.pop() for group in groups]
        references = [reference for group in groups for reference in group] + refs.expand(rest)
    return Item(row, tuple(references), named=True), flagged


def _quantity(table: Table, row: TableRow) -> float | None:
    text = table.text(row, "quantity")
    if not text or text.casefold() in ("a/r", "ar", "as required"):
        return None
    with table.at(row, "quantity"):
        # ERP systems write one piece as 1.000 or 1,000. The references are there to catch a real thousand.
        padded = refs.are_usual(table.text(row, "reference")) and re.fullmatch(r"\d+[.,]000", text)
        return split_number(text, text[-4] if padded else table.decimal)[0]


def _counted(table: Table, item: Item, flagged: int) -> Item:
    """The item with one reference for each piece."""
    quantity, listed = _quantity(table, item.row), len(item.references)
    text = table.text(item.row, "quantity")
    if quantity is None or quantity in (listed, listed + flagged) or text.replace(".", ",") == f"{listed:,}":
        return item
    if not item.named and "reference" in table.columns and not table.text(item.row, "kind"):
        return item  # Wire, glue or screws: listed once, as unrated.
    with table.at(item.row, "quantity"):
        if item.named and not (listed == 1 and refs.is_unannotated(item.references[0])):
            raise InputError(
                f"the quantity is {text}, but the row lists {listed} reference{'s' * (listed != 1)} "
                f"({table.text(item.row, 'reference')[:60]}). Correct one or the other."
            )
        if quantity < 0 or not quantity.is_integer():
            raise InputError(f"{text!r} is not a count of parts. Give a whole number.")
        if quantity > refs.MAX_PARTS:
            raise refs.too_many_parts()
    return Item(item.row, item.references * int(quantity), item.named)


def _check_unique(table: Table, item: Item, seen: dict[str, int]) -> None:
    for reference in item.references if item.named else ():
        if reference.upper() in seen and not refs.is_unannotated(reference):
            with table.at(item.row, "reference"):
                raise InputError(
                    f"{reference} is already listed in row {seen[reference.upper()]}. Remove or rename one of them."
                )
        seen[reference.upper()] = item.row.number


def _doubts(table: Table, rows: list[str]) -> list[Notice]:
    message = (
        f"{table.source}, row {refs.listed(rows, 10)}: it is not clear that a do-not-populate mark applies, so these "
        "parts were counted as fitted. Put what is left off in its own row, with DNP as its value or in a column 'DNP'."
    )
    return [Notice("bom_doubtful_flag", message)] if rows else []
