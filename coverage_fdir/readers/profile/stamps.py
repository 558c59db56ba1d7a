"""Dates and times as loggers and spreadsheets write them."""

import math
import re
from collections.abc import Collection, Mapping, Sequence
from contextlib import suppress
from datetime import date
from functools import lru_cache
from types import MappingProxyType
from typing import Any

import numpy as np

from coverage_fdir.arrays import Array
from coverage_fdir.errors import InputError

_MONTHS = ["jan", "feb", "mar", "apr", "may", "jun", "jul", "aug", "sep", "oct", "nov", "dec"]
_WEEKDAY = re.compile(r"\b(?:mon|tue|wed|thu|fri|sat|sun)[a-z]*\b")
_DATE = re.compile(r"\W*([a-z]{3,9}|\d{1,4})[-/., 年]+([a-z]{3,9}|\d{1,2})[-/., 月]+(\d{4}|\d{1,2})[\W日]*")
_PACKED = re.compile(r"((?:19|20)\d\d)([01]\d)([0-3]\d)(?:[T_ ]?([0-2]\d)([0-5]\d)([0-5]\d)?Z?)?")
_HEAD = re.compile(r"(?:(.*?)[ T_,-]*(上午|下午|午前|午後)? ?(?<!\d))??(\d{1,6})")
_TAIL = re.compile(
    r"([0-5]\d)(?::([0-6]\d)(?:[.,:](\d+))?)? ?(?:([AP])\.? ?M\.?)? ?[A-Z]{0,4} ?(?:([-+])(\d\d?):?(\d\d)?)?", re.I
)
_MINUTES = re.compile(r"(\d{1,6}):([0-5]\d[.,]\d+)")  # as Excel saves a stamp that has fractions of a second
_DAYS = re.compile(r"(\d{1,6}) ?d(?:ays?)?,? (\d+:[\d:.]+)")
_ORIGIN = date(2000, 1, 1).toordinal()
_AM, _PM = 1, 2
_HALVES = {"A": _AM, "上午": _AM, "午前": _AM, "P": _PM, "下午": _PM, "午後": _PM}


def stamp_hours(cells: Sequence[str]) -> Array:
    """The hours from the year 2000 to each stamp, in UTC if it has a zone. NaN for what is no date.

    A log's stamps all differ, but what comes before their first colon, and what comes after, recur.
    """
    heads: dict[str, int] = {}
    tails: dict[str, int] = {}
    head_of, tail_of = [], []
    for cell in cells:
        head, tail = _halves(cell)
        head_of.append(heads.setdefault(head, len(heads)))
        tail_of.append(tails.setdefault(tail, len(tails)))
    dates, hours, early = zip(*map(_head, heads), strict=True)
    days = _calendar(sorted(set(dates)), has_times=len(cells) > len(set(dates)) or len(set(hours)) > 1)
    midnights = np.array([24 * days.get(text, math.nan) for text in dates])
    rests, late = np.array([_tail(tail) for tail in tails])[tail_of].T
    return midnights[head_of] + _on_24_hours(np.array(hours)[head_of], np.array(early)[head_of] + late) + rests


def time_hours(cell: str) -> float:
    """A time of day, or a length written as one, in hours."""
    if short := _MINUTES.fullmatch(cell):
        return int(short[1]) / 60 + float(short[2].replace(",", ".")) / 3600
    if long := _DAYS.fullmatch(cell):
        return 24 * int(long[1]) + time_hours(long[2])
    head, tail = _halves(cell)
    (day, hours, early), (rest, late) = _head(head), _tail(tail)
    if day or math.isnan(hours + rest):
        raise not_a_time(cell)
    return _on_24_hours(hours, early + late) + rest


def not_a_time(cell: str) -> InputError:
    return InputError(f"{cell[:60]!r} is not a date or a time. Write it as in 2025-03-01 14:30, or 14:30.")


def is_dated(cell: str) -> bool:
    return bool(_readings(_head(_halves(cell)[0])[0]))


def _halves(cell: str) -> tuple[str, str]:
    """The date with the hour, and the rest."""
    head, colon, tail = cell.partition(":")
    if colon:
        return head, tail
    if packed := _PACKED.fullmatch(cell):
        year, month, day, hour, minute, second = packed.groups("00")
        return f"{year}-{month}-{day} {hour}", f"{minute}:{second}"
    return f"{cell} 0", "00"


@lru_cache(maxsize=4096)
def _head(text: str) -> tuple[str, float, int]:
    """The date as text, the hour, and the half of the day."""
    found = _HEAD.fullmatch(text) if len(text) < 60 and not text.startswith("-") else None
    return (found[1] or "", int(found[3]), _HALVES.get(found[2], 0)) if found else ("", math.nan, 0)


@lru_cache(maxsize=4096)
def _tail(text: str) -> tuple[float, int]:
    """The hours beyond the hour, less the zone's, and the half of the day."""
    if not (found := _TAIL.fullmatch(text)):
        return math.nan, 0
    minutes, seconds, decimals, half, sign, zone_hours, zone_minutes = found.groups("0")
    ahead = (int(zone_hours) + int(zone_minutes) / 60) * (-1 if sign == "-" else 1)
    return int(minutes) / 60 + float(f"{seconds}.{decimals}") / 3600 - ahead, _HALVES.get(half.upper(), 0)


def _on_24_hours(hour: Any, half: Any) -> Any:
    return hour + 12 * ((half == _PM) & (hour < 12)) - 12 * ((half == _AM) & (hour == 12))


def _calendar(dates: Collection[str], has_times: bool) -> Mapping[str, int]:
    """The days from 2000 to each date, under the one order of day, month and year that suits them all.

    01/03 to 02/03 is a day or a month. Where both orders are possible, rows that are hours apart show the
    shorter to be meant, since the other puts a month's gap after each day.
    """
    orders: dict[str, dict[str, int]] = {}
    for text in dates:
        for order, day in _readings(text).items():
            orders.setdefault(order, {})[text] = day
    most = max(map(len, orders.values()), default=0)
    days = sorted((each for each in orders.values() if len(each) == most), key=_span)
    if not has_times and len({tuple(day - min(each.values()) for day in each.values()) for each in days}) > 1:
        raise InputError(f"in {max(days[0])!r} the day and the month may be either way round. Write it as YYYY-MM-DD.")
    return days[0] if days else {}


def _span(days: Mapping[str, int]) -> int:
    return max(days.values()) - min(days.values())


@lru_cache(maxsize=4096)
def _readings(text: str) -> Mapping[str, int]:
    """The day's number under each order in which the text is a date."""
    if not (found := _DATE.fullmatch(_WEEKDAY.sub("", text.lower()))):
        return MappingProxyType({})
    readings = {}
    for order in ("ymd", "dmy") if re.match(r"\d+\.", text) else ("ymd", "dmy", "mdy"):
        year, month, day = (found[order.index(part) + 1] for part in "ymd")
        with suppress(ValueError):
            number = int(month) if month.isdigit() else _MONTHS.index(month[:3]) + 1
            if len(year) in (2, 4):
                readings[order] = date(int(year) + 2000 * (len(year) == 2), number, int(day)).toordinal() - _ORIGIN
    return MappingProxyType(readings)
