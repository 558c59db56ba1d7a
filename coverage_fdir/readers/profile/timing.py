"""The time that each row of a profile takes: a share, a duration, or the step of a clock."""

import re
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Literal

import numpy as np

from coverage_fdir.arrays import Array
from coverage_fdir.errors import InputError, Notice
from coverage_fdir.readers.profile import clock
from coverage_fdir.readers.profile.cells import ColumnValues, parsed, quantity, sample, units
from coverage_fdir.readers.profile.stamps import is_dated, not_a_time, stamp_hours, time_hours
from coverage_fdir.readers.tables import Table, TableRow, quoted
from coverage_fdir.readers.tables.units import fits

FIELDS = ("duration", "share", "time", "hours", "clock", "date", "end")
_ROUNDING = 0.011  # Three shares of 33 % are a whole.
# A spreadsheet's days since 1900, and Unix's seconds and milliseconds since 1970.
_SERIALS = {24.0: (36_526, 73_051), 1 / 3600: (9.4e8, 4.1e9), 1 / 3.6e6: (9.4e11, 4.1e12)}


@dataclass(frozen=True, eq=False)
class RowWeights:
    """Each row's weight, which is in hours if `in_hours`. Only in a log may it be unknown."""

    weights: ColumnValues
    in_hours: bool
    is_log: bool = False
    notices: Sequence[Notice] = ()


@dataclass(frozen=True, eq=False)
class _Times:
    """A column of times in hours, or in a unit of its own if it is of bare numbers."""

    field: str
    values: ColumnValues
    form: Literal["dated", "h:mm", "with unit", "bare"]

    @property
    def known(self) -> Array:
        return self.values.numbers[~np.isnan(self.values.numbers)]


def timing(table: Table, rows: Sequence[TableRow]) -> RowWeights:
    """Stated lengths or shares come before a clock. Where both are stated they must agree."""
    columns = table.columns
    if not columns.keys() & FIELDS[:-1]:
        raise InputError(
            f"{table.source}: no column says how long each row lasts. The header has {quoted(table.header)}. "
            "Name one 'duration', 'share' or 'time stamp'."
        )
    shares = _shares(table, rows) if "share" in columns else None
    either = [_times(table, rows, field) for field in ("time", "hours") if field in columns]
    meanings = {times: _meaning(table, rows, times) for times in either}
    has_clock = "clock" in columns or "clock" in meanings.values()
    # Beside a clock, hours that never fall are those of a meter.
    lengths = (times for times in either if not has_clock or (np.diff(times.known) < 0).any())
    stated = next((times for times in lengths if meanings[times] == "duration"), None)
    if stated := _times(table, rows, "duration") if "duration" in columns else stated:
        hours = _lengths(table, rows, stated.field, stated.values.whole())
        if shares is not None and (gap := np.abs(shares - hours / hours.sum())).max() > _ROUNDING:
            with table.at(rows[worst := int(gap.argmax())], "share"):
                share = hours[worst] / hours.sum()
                raise InputError(f"the hours give a share of {share:.1%}. Correct one column, or remove it.")
        return RowWeights(ColumnValues(hours), in_hours=True)
    if shares is not None:
        return RowWeights(ColumnValues(shares), in_hours=False)
    if "clock" in columns:
        return _log(table, rows, _times(table, rows, "clock"))
    if ticking := next((times for times in either if meanings[times] == "clock"), None):
        return _log(table, rows, ticking)
    if either:
        raise InputError(
            f"{table.source}, column {table.title(either[0].field)!r} runs like a clock, but may give each row's "
            f"length ({quoted(sample(table, rows, either[0].field), 4)}). Rename it 'elapsed time' or 'duration'."
        )
    return _log(table, rows, _times(table, rows, "date"))


def _times(table: Table, rows: Sequence[TableRow], field: str) -> _Times:
    cells, title = sample(table, rows, field), table.title(field)
    if field != "duration" and 2 * sum(map(is_dated, cells)) > len(cells):
        return _Times(field, _stamps(table, rows, field), "dated")
    bare = title if fits(title, "h") else "h" if field == "hours" else ""
    is_clock = field in ("clock", "date", "end")
    stated = fits(table.unit(field) or bare, "h") or any(fits(unit, "h") for unit in units(table, rows, field))
    number = quantity(table, field, "h", -1e20 if is_clock or field == "time" else 0, 1e20, bare)
    # Two figures are hours and minutes, unless the header says otherwise.
    in_minutes = table.unit(field).lower() in ("min", "mm:ss", "m:ss", "min:s")

    def parse(cell: str) -> float:
        if ":" not in cell:
            if field != "hours" and re.match(r"\d+[-/]\d", cell):
                raise not_a_time(cell)
            return number(cell)
        return time_hours(cell) / (60 if in_minutes and cell.count(":") == 1 else 1)

    has_colons = 2 * sum(":" in cell for cell in cells) > len(cells)
    return _Times(field, parsed(table, rows, field, parse), "h:mm" if has_colons else "with unit" if stated else "bare")


def _stamps(table: Table, rows: Sequence[TableRow], field: str) -> ColumnValues:
    index = table.columns[field][0].index
    with table.at(rows[0], field):
        hours = stamp_hours([row.cells[index] for row in rows])
    odd = (rows[place] for place in np.flatnonzero(np.isnan(hours)).tolist())
    return ColumnValues(hours, next((table.located(not_a_time(row.cells[index]), row, field) for row in odd), None))


def _meaning(table: Table, rows: Sequence[TableRow], times: _Times) -> str:
    is_time_of_day = times.form == "h:mm" and times.field == "time"
    if times.form == "dated" or (is_time_of_day and table.columns.keys() & {"date", "clock"}):
        return "clock"
    if len(known := times.known) < 2:
        return "duration"
    is_named = "name" in table.columns and len({table.text(row, "name") for row in rows}) == len(rows)
    if is_time_of_day and known.max() <= 24:
        return clock.meaning(clock.past_midnight(known), is_named=is_named, leans="clock")
    return clock.meaning(known, is_named=is_named, leans="duration" if times.field == "hours" else "neither")


def _log(table: Table, rows: Sequence[TableRow], times: _Times) -> RowWeights:
    where, in_hours = f"{table.source}, column {table.title(times.field)!r}", times.form != "bare"
    if "end" in table.columns and times.field == "clock":
        return RowWeights(ColumnValues(_lengths(table, rows, "end", _spans(table, rows, times))), in_hours)
    hours, error, dated = times.values.numbers, times.values.error, times.form == "dated"
    if times.form == "h:mm" and "date" in table.columns and (days := _times(table, rows, "date")).form == "dated":
        # A date may stand only in its first row.
        latest = np.maximum.accumulate([place * bool(table.text(row, "date")) for place, row in enumerate(rows)])
        hours, dated = hours + 24 * (days.values.numbers[latest] // 24), True
        error = error or (days.values.error if np.isnan(hours).any() else None)
    if times.form == "bare" and (unit := _serial_unit(times.known)):
        hours, in_hours = hours * unit, True
    known = hours[readable := ~np.isnan(hours)]
    if len(np.unique(known)) < 2:
        raise error or InputError(f"{where} has one time only. Give at least two, or a column 'duration'.")
    if times.form == "h:mm" and not dated and known.max() <= 24:
        known = clock.past_midnight(known) if np.median(np.diff(known)) >= 0 else -clock.past_midnight(-known)
    weights = np.full(len(rows), np.nan)
    weights[readable], notices = clock.lengths(known, dated, where)
    return RowWeights(ColumnValues(weights, error), in_hours, is_log=True, notices=notices)


def _serial_unit(times: Array) -> float | None:
    """The unit, in hours, of numbers that count from an epoch to a date of this century."""
    return next(
        (unit for unit, (low, high) in _SERIALS.items() if len(times) and low < times.min() <= times.max() < high), None
    )


def _spans(table: Table, rows: Sequence[TableRow], starts: _Times) -> Array:
    """From each row's start to its end. Times of day may pass midnight."""
    ends = _times(table, rows, "end")
    if (ends.form == "dated") != (starts.form == "dated"):
        raise InputError(f"{table.source}: only one of the start and the end has dates. Write both alike.")
    spans = ends.values.whole() - starts.values.whole()
    return np.where(spans < 0, spans + 24, spans) if starts.form == "h:mm" else spans


def _lengths(table: Table, rows: Sequence[TableRow], field: str, weights: Array) -> Array:
    for row, weight in zip(rows, weights.tolist(), strict=True):
        if weight < 0 or table.continues(row, field):
            with table.at(row, field):
                if weight < 0:
                    raise InputError(f"{table.text(row, field)!r} makes the row's length negative. Correct it.")
                raise InputError("a merged cell may give the time of each row, or of all. Give each row its own.")
    if not weights.any():
        raise InputError(f"{table.source}, column {table.title(field)!r}: every phase takes no time. Give one a value.")
    return weights


def _shares(table: Table, rows: Sequence[TableRow]) -> Array:
    shares = _lengths(table, rows, "share", parsed(table, rows, "share", quantity(table, "share", "%", 0, 100)).whole())
    wholes = (1, 100) if list(units(table, rows, "share")) == [""] else (1,)
    if all(abs(shares.sum() / whole - 1) > _ROUNDING for whole in wholes):
        total = f"{shares.sum():g}" if len(wholes) > 1 else f"{100 * shares.sum():g} %"
        raise InputError(
            f"{table.source}, column {table.title('share')!r}: the shares add up to {total}, not to 1 or 100 %. "
            "Add the missing phase, or give hours instead."
        )
    return shares / shares.sum()
