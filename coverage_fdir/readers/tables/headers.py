"""Which column is which: headers in any case, under their usual names, with or without a unit."""

import re
import tomllib
import unicodedata
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from functools import cache
from pathlib import Path
from types import MappingProxyType

_BRACKETED = re.compile(r"(.*?) ?[(\[](?:in )?([^()\[\]]*)[)\]]\W*")
_UNIT = (
    r"%|percent|pct|pu|(?:°|deg(?:rees)?)[ _]?[CF]|[CFK]|celsius|fahrenheit|kelvin|[pnuµm]F|[mk]?[AVW](?:dc)?"
    r"|k?W[/_]m\^?2|h|hrs?|hours|m?s|sec|seconds|min|minutes|days|years|FIT|FPMH"
)
_TRAILING = re.compile(rf"(.*?)(?:[ _,/]+(?:in )?|(?=[%°]))({_UNIT})", re.IGNORECASE)
_LONE_UNIT = re.compile(rf"[(\[]?({_UNIT}|[ymdhs]{{1,4}}(?:[-/.: ][ymdhs]{{1,4}})+|-|)[)\]]?", re.IGNORECASE)
# The number of a channel or a supplier, or a time zone.
_QUALIFIER = re.compile(r"[ _,]+(?:\d{1,2}|(?:GMT|UTC)[-+ :\d]*)$", re.IGNORECASE)
_LONGEST = 120


@dataclass(frozen=True)
class Column:
    """A column that was recognised by `name`. `rank` is that name's place among the field's names, best first."""

    index: int
    rank: int
    unit: str
    name: str


Columns = dict[str, list[Column]]


@cache
def names_of(table: str) -> Mapping[str, str]:
    """The names of each field of a "bill" or a "profile": commas part the names, and semicolons the languages."""
    fields = tomllib.loads(Path(__file__).with_name("names.toml").read_text(encoding="utf-8"))[table]
    return MappingProxyType({field: ";".join(languages.values()) for field, languages in fields.items()})


class Vocabulary:
    """The names under which each field may appear, written as `names_of` gives them."""

    def __init__(self, names: Mapping[str, str]) -> None:
        self._fields: dict[str, dict[str, int]] = {}
        for field, languages in names.items():
            for aliases in languages.split(";"):
                for rank, alias in enumerate(aliases.split(",")):
                    self._fields.setdefault(fold(alias), {}).setdefault(field, rank)

    def match(self, header: Sequence[str]) -> Columns:
        """The columns of each field that the header has, best first."""
        found: Columns = {}
        for index, title in enumerate(header):
            name, unit = next((reading for reading in _readings(title) if reading[0] in self._fields), ("", ""))
            for field, rank in self._fields.get(name, {}).items():
                found.setdefault(field, []).append(Column(index, rank, unit, name))
        return {field: sorted(columns, key=lambda column: column.rank) for field, columns in found.items()}


def _readings(title: str) -> Iterator[tuple[str, str]]:
    """Each name and unit that a title may stand for, the most literal first."""
    if not title or len(title) > _LONGEST:
        return
    bracketed = _BRACKETED.fullmatch(title)
    stem, unit = (bracketed[1] or bracketed[2], bracketed[2].strip()) if bracketed else (title, "")
    if trailing := _TRAILING.fullmatch(stem):
        yield fold(trailing[1] or trailing[2]), trailing[2]
    yield fold(stem), unit
    yield fold(title), ""
    if trailing:
        stem, unit = trailing[1], trailing[2]
    yield fold(_QUALIFIER.sub("", stem)), unit
    if not stem.isascii():  # One title in two scripts, as in 位号 Designator.
        for script in (r"[^\x00-\x7f]", r"[\x00-\x7f]"):
            if len(name := fold(re.sub(script, "", fold(stem)))) > 1:
                yield name, unit


def with_units(header: Sequence[str], cells: Sequence[str], indices: Sequence[int]) -> tuple[str, ...] | None:
    """The header with the units from the row below it, if at `indices` that row holds units and nothing else."""
    units = {index: _LONE_UNIT.fullmatch(cells[index]) for index in indices}
    stated = {index: unit[1] for index, unit in units.items() if unit and unit[1].strip("-")}
    if not stated or not all(units.values()):
        return None
    for index in list(stated):
        own = _BRACKETED.fullmatch(header[index]) or _TRAILING.fullmatch(header[index])
        if own and own[2] != stated.pop(index):
            return None
    return tuple(f"{title} ({stated[index]})" if index in stated else title for index, title in enumerate(header))


def fold(title: str) -> str:
    """A name without case, accents, spaces or punctuation."""
    return re.sub(r"[^\w%]|_", "", unicodedata.normalize("NFKD", title.casefold()))
