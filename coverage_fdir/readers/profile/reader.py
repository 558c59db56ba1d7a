"""A table of phases, or a logger's file, as a `Profile`."""

import os
import re
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from coverage_fdir.arrays import Array
from coverage_fdir.errors import InputError, Notice
from coverage_fdir.garbage import collecting_seldom
from coverage_fdir.readers.profile import conditions, regimes, timing
from coverage_fdir.readers.profile.cells import ColumnValues, units
from coverage_fdir.readers.profile.stamps import is_dated
from coverage_fdir.readers.tables import (
    Column,
    Columns,
    SizeLimits,
    Table,
    TableRow,
    is_blank,
    names_of,
    quoted,
    read_table,
)
from coverage_fdir.readers.tables.units import fits

LIMITS = SizeLimits(bytes=100_000_000, rows=1_100_000)
MAX_REGIMES = 200
MAX_MISSING_SHARE = 0.05


@dataclass(frozen=True, eq=False)
class Profile:
    """Conditions as arrays with one entry for each phase; None where the source does not give one.

    `share` sums to 1. `ambient` and `module_temperature` are in Celsius, `load_current` in A, `load_share` a
    fraction of the nominal load, `input_voltage` in V and `irradiance` in W/m2 on the module. `total_hours` is
    the time that the source covers, if it says.
    """

    share: Array
    ambient: Array | None = None
    load_current: Array | None = None
    load_share: Array | None = None
    input_voltage: Array | None = None
    irradiance: Array | None = None
    module_temperature: Array | None = None
    names: tuple[str, ...] | None = None
    total_hours: float | None = None
    notices: tuple[Notice, ...] = ()


@collecting_seldom()
def read_profile(path: str | os.PathLike[str], *, decimal: str | None = None, sheet: str | None = None) -> Profile:
    """Read phases, each with its share or its duration, or a log with a clock. Each row has at least one condition.

    Units may stand in the header or in the cells. `decimal` ("point" or "comma") settles numbers such as 1,500,
    and `sheet` chooses in a workbook. A log's like rows are pooled, so the profile has far fewer than the file.
    """
    fields = (*timing.FIELDS, *conditions.FIELDS)
    numeric = [field for field in fields if field != "date"]
    options = {"decimal": decimal, "sheet": sheet}
    table = read_table(
        path, names_of("profile"), keys=fields, numeric=numeric, settle=_settle, limits=LIMITS, **options
    )
    if not table.columns.keys() & conditions.FIELDS:
        raise InputError(
            f"{table.source} gives no conditions. The header has {quoted(table.header)}. "
            "Name a column 'ambient', 'load' or 'input voltage'."
        )
    rows = _phases(table)
    times = timing.timing(table, rows)
    found, bands = conditions.conditions(table, rows, times.is_log)
    notices = [*table.notices, *_unused_columns(table, rows), *table.skipped(rows), *times.notices, *bands]
    kept, missing = _readable([times.weights, *found.values()], times.is_log)
    weights, values = times.weights.numbers[kept], {name: each.numbers[kept] for name, each in found.items()}
    names = None
    pairs = regimes.count_pairs(values)
    if is_rounded := pairs > (regimes.LOG_REGIMES if times.is_log else MAX_REGIMES):
        values |= regimes.rounded(weights, values)
        message = (
            f"{table.source}: its {pairs:,} pairs of load and input voltage were reduced to at most "
            f"{regimes.LOG_REGIMES}, each with the greatest load, and the most extreme voltage, of its rows."
        )
        notices.append(Notice("profile_reduced", message))
    if times.is_log or is_rounded:
        weights, values = regimes.pooled(weights[weights > 0], {name: x[weights > 0] for name, x in values.items()})
    elif "name" in table.columns:
        names = tuple(table.text(row, "name") or f"row {row.number}" for row in rows)
    total_hours = float(weights.sum()) if times.in_hours else None
    return Profile(
        weights / weights.sum(), **values, names=names, total_hours=total_hours, notices=(*notices, *missing)
    )


def _settle(table: Table) -> Columns:
    """What a title leaves open, its unit or its cells decide: `t` in s or in °C, `time` in %, a clock of any name."""
    columns = {field: list(found) for field, found in table.columns.items()}
    for column in [column for column in columns.get("time", ()) if column.name == "t"]:
        field = "ambient" if fits(column.unit, "h") else "time"
        columns[field] = [other for other in columns[field] if other.index != column.index]
    for field in ("duration", "hours", "time"):
        if columns.get(field) and "share" not in columns and "%" in units(table, table.rows, field):
            columns["share"] = columns.pop(field)
    if "share" in columns and any(fits(unit, "h") for unit in units(table, table.rows, "share")):
        columns.setdefault("duration", columns.pop("share"))
    for field in conditions.LOADS:  # One load is read, and any other is named as unused.
        if any(columns.get(better) for better in conditions.LOADS[: conditions.LOADS.index(field)]):
            columns.pop(field, None)
    if table.rows and not any(columns.get(field) for field in timing.FIELDS):
        cells = table.rows[len(table.rows) // 2].cells[: len(table.header)]
        columns["clock"] = [Column(index, 0, "", "") for index, cell in enumerate(cells) if is_dated(cell)][:1]
    return columns


def _phases(table: Table) -> list[TableRow]:
    """The rows of data, without headings, totals and remarks."""
    rows, width = [], len(table.header)
    for row in table.rows:
        if not row.cells[0][:1].isdigit():  # as most rows of a log do
            heading = len(row.filled) == 1 and not re.match(r"[-+.,]?\d", row.filled[0])
            if heading or table.is_remark(row) or all(map(is_blank, row.cells)):
                continue
        if len(row.cells) > width:
            table.check_width(row)
        table.check_calculated(row)
        rows.append(row)
    if not rows:
        raise InputError(f"{table.source} has a header and no phases. Add a row for each phase.")
    return rows


def _readable(columns: Sequence[ColumnValues], is_log: bool) -> tuple[NDArray[np.bool_], list[Notice]]:
    """Which rows have all their values. A logger drops a reading now and then; a phase must be whole."""
    kept = ~np.isnan(np.sum([column.numbers for column in columns], axis=0))
    if not (error := next((column.error for column in columns if column.error), None)):
        return kept, []
    count = f"{len(kept) - kept.sum():,} of the log's {len(kept):,} rows cannot be read"
    if not is_log:
        raise error
    if 1 - kept.mean() > MAX_MISSING_SHARE:
        raise InputError(f"{error} In all, {count}, over the limit of {MAX_MISSING_SHARE:.0%}.")
    return kept, [Notice("log_missing", f"{count}, and were left out. The first: {error}")]


def _unused_columns(table: Table, rows: Sequence[TableRow]) -> list[Notice]:
    """A misspelt header must not drop a condition in silence."""
    used = {columns[0].index for columns in table.columns.values()}
    used |= {column.index for field in ("name", "remark") for column in table.columns.get(field, ())}
    unused = [
        title
        for index, title in enumerate(table.header)
        if index not in used and title.strip("#") and any(row.cells[index] for row in rows)
    ]
    message = (
        f"{table.source}: no use was made of column {quoted(unused)}. "
        "The conditions are ambient, load, input voltage, irradiance and module temperature."
    )
    return [Notice("profile_unused_columns", message)] if unused else []
