"""The conditions in each row of a profile: temperatures, load, input voltage and light."""

import re
from collections.abc import Callable, Sequence

import numpy as np

from coverage_fdir.errors import InputError, Notice
from coverage_fdir.readers.profile.cells import ColumnValues, parsed, quantity, units
from coverage_fdir.readers.tables import Table, TableRow
from coverage_fdir.readers.tables.numbers import DIGITS
from coverage_fdir.readers.tables.units import fits

LOADS = ("load", "load_current", "load_share")
# Each condition's unit and the range outside which a value is a slip or a missing-value code.
_RANGES = {
    "ambient": ("C", -150, 250),
    "input_voltage": ("V", 0, 1e6),
    "irradiance": ("W/m2", 0, 2000),
    "module_temperature": ("C", -150, 250),
    "load_current": ("A", 0, 1e6),
    "load_share": ("%", 0, 10),
}
FIELDS = ("load", *_RANGES)
_OFFSET = 0.02  # of the greatest reading: how far below zero a sensor may read at rest
_BAND = re.compile(rf"(?:[-+]?{DIGITS} ?[^\d\s+.~-]{{0,4}}? ?(?:-|to|bis|à|\.{{2,3}}|~)|<=?|≤) ?([-+]?{DIGITS}\D*)")


def conditions(table: Table, rows: Sequence[TableRow], is_log: bool) -> tuple[dict[str, ColumnValues], list[Notice]]:
    """The values of each condition that the table has, by the name that `Profile` gives it."""
    fields = {field: field for field in _RANGES if field in table.columns and field not in LOADS}
    if load := next((field for field in LOADS if field in table.columns), None):
        fields[_load_kind(table, rows, load)] = load
    found, notices = {}, []
    for name, field in fields.items():
        bands: list[str] = []
        to, low, high = _RANGES[name]
        found[name] = parsed(table, rows, field, _with_bands(quantity(table, field, to, low, high), name, bands))
        if is_log and not low and found[name].error:
            floor = -_OFFSET * np.nanmax(found[name].numbers, initial=0)
            values = parsed(table, rows, field, quantity(table, field, to, floor, high))
            found[name] = ColumnValues(np.maximum(values.numbers, 0), values.error)
        if bands:
            message = (
                f"{table.source}, column {table.title(field)!r}: a band such as {bands[0]!r} was taken at its top."
            )
            notices.append(Notice("profile_bands", message))
    return found, notices


def _with_bands(parse: Callable[[str], float], name: str, seen: list[str]) -> Callable[[str], float]:
    """`parse`, which also takes a bin of a histogram, such as 20-40, at its worse end."""

    def either(cell: str) -> float:
        try:
            return parse(cell)
        except InputError:
            if not (band := _BAND.fullmatch(cell)):
                raise
        if name == "input_voltage":
            raise InputError(f"{cell!r} is a band, of which either end may be the worse. Give each end a row.")
        seen.append(cell)
        return parse(band[1])

    return either


def _load_kind(table: Table, rows: Sequence[TableRow], field: str) -> str:
    """Whether the load is a current or a share of the nominal one: its unit, or else its header, says which."""
    implied = None if field == "load" else field
    kinds: dict[str | None, TableRow] = {}
    for unit, row in units(table, rows, field).items():
        stated = re.sub(r"^.*\d ?", "", unit) if _BAND.fullmatch(table.text(row, field)) else unit
        kinds.setdefault(_kind_of(stated) if (stated := stated or table.unit(field)) else implied, row)
    if None in kinds or len(kinds) > 1:
        row = kinds.get(None) or max(kinds.values(), key=lambda row: row.number)
        with table.at(row, field):
            raise InputError(
                f"cannot tell what load {table.text(row, field)!r} is. Give every load in A, or every load in % of "
                "the nominal one, as in the header 'load (A)' or 'load (%)'."
            )
    return next(iter(kinds), None) or _kind_of(table.unit(field)) or implied or "load_current"


def _kind_of(unit: str) -> str | None:
    return next((name for name in LOADS[1:] if fits(unit, _RANGES[name][0])), None)
