"""The failure rate of every part on a bill of materials, and their sum."""

import os
from collections import Counter, defaultdict
from collections.abc import Iterable, Mapping
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from coverage_fdir.arrays import Array
from coverage_fdir.errors import InputError, Notice
from coverage_fdir.rates import ENVIRONMENTS
from coverage_fdir.rates.arguments import choose
from coverage_fdir.readers.bom import notices
from coverage_fdir.readers.bom import references as refs
from coverage_fdir.readers.bom.entries import Entry
from coverage_fdir.readers.bom.items import Bom, read_bom
from coverage_fdir.readers.bom.outcomes import RatedItem, outcome
from coverage_fdir.readers.bom.stresses import QUALITIES, BoardConditions

_COLDEST, _HOTTEST = -150, 250


@dataclass(frozen=True, eq=False)
class RatedPart:
    """`model` is a parts count row; `method` is "parts count", "part stress" or "given"; `value` is in SI units."""

    reference: str
    kind: str
    rate_per_hour: float | Array
    model: str | None
    method: str
    value: float | None
    label: str
    row: int
    factors: Mapping[str, float | Array]


@dataclass(frozen=True)
class UnratedPart:
    """A fitted part that the total leaves out. `kind` is None if it could not be told."""

    reference: str
    reason: str
    kind: str | None
    label: str
    row: int


@dataclass(frozen=True)
class AssumedValue:
    """What was taken for granted, and for which parts."""

    message: str
    references: tuple[str, ...]


@dataclass(frozen=True, eq=False)
class BomRates:
    """Rates per hour, which are arrays if the ambient was. Every reference is in exactly one of the four lists."""

    total_rate_per_hour: float | Array
    parts: tuple[RatedPart, ...]
    unrated: tuple[UnratedPart, ...]
    not_fitted: tuple[str, ...]
    excluded: tuple[str, ...]
    assumptions: tuple[AssumedValue, ...]
    notices: tuple[Notice, ...]


def bom_rates(
    path: str | os.PathLike[str],
    environment: str,
    ambient: ArrayLike | None = None,
    exclude: Iterable[str] = (),
    *,
    quality: str = "commercial",
    decimal: str | None = None,
    sheet: str | None = None,
) -> BomRates:
    """Estimate the series rate, the sum of the parts' rates, by MIL-HDBK-217F Notice 2.

    A part is rated by parts count (Appendix A), or by part stress where its row gives a stress. `ambient`, in
    Celsius, replaces the appendix's own for the `environment`; it may be an array. `exclude` lists references or
    ranges to leave out. `quality` is "commercial" or "military", for rows that give none.
    """
    return rate_parts(read_bom(path, decimal, sheet), environment, ambient, exclude, quality)


def rate_parts(bom: Bom, environment: str, ambient: ArrayLike | None, exclude: Iterable[str], quality: str) -> BomRates:
    """`bom_rates`, for a bill that is read already."""
    conditions = BoardConditions(
        choose("environment", environment, {code: code for code in ENVIRONMENTS}),
        choose("quality", quality, {level: level for level in QUALITIES}),
        None if ambient is None else _ambient(ambient),
    )
    left_out = _exclusions(bom, exclude)
    parts: list[RatedPart] = []
    unrated: list[UnratedPart] = []
    excluded: list[str] = []
    outcomes: dict[object, RatedItem] = {}
    counts: Counter[object] = Counter()
    assumed: defaultdict[str, list[str]] = defaultdict(list)
    warned: defaultdict[Notice, list[str]] = defaultdict(list)
    swings: defaultdict[str, list[tuple[str, float]]] = defaultdict(list)
    for item in bom.items:
        entry, row = Entry.of(bom.table, item.row), item.row.number
        content, label = entry.key(), entry.words.label or ("" if item.named else item.row.filled[0][:60])
        for reference in item.references:
            if reference.upper() in left_out:
                excluded.append(reference)
                continue
            letters = refs.letters(reference) if item.named else None
            if (key := (letters, content, item.flaw)) not in outcomes:
                outcomes[key] = RatedItem(None, item.flaw) if item.flaw else outcome(letters, entry, conditions)
            found = outcomes[key]
            if found.reason:
                unrated.append(UnratedPart(reference, found.reason, found.kind, label, row))
                continue
            counts[key] += 1
            details = found.rate, found.model, found.method, found.value, label, row, found.factors
            parts.append(RatedPart(reference, found.kind or "other", *details))
            swings[found.guess].append((reference, found.swing))
            for message in found.assumed:
                assumed[message].append(reference)
            for warning in found.warnings:
                warned[warning].append(reference)

    zero = np.zeros(() if conditions.ambient is None else np.shape(conditions.ambient))
    total = sum((count * outcomes[key].rate for key, count in counts.items()), zero)
    mechanical = [part.reference for part in unrated if part.kind == "mechanical"]
    others = [part.reference for part in unrated if part.kind != "mechanical"]
    stresses = [Notice(warning.code, f"{refs.listed(names)}: {warning.message}") for warning, names in warned.items()]
    return BomRates(
        total if np.ndim(total) else float(total),
        tuple(parts),
        tuple(unrated),
        bom.not_fitted,
        tuple(excluded),
        tuple(AssumedValue(message, tuple(names)) for message, names in assumed.items()),
        (
            *bom.notices,
            *notices.odd_rows([*bom.oddities, *(odd for each in outcomes.values() for odd in each.oddities)]),
            *stresses,
            *notices.guesses(bom.table.source, swings, float(np.mean(total))),
            *notices.left_out(bom.table.source, others, mechanical, bom.not_fitted),
        ),
    )


def _ambient(ambient: ArrayLike) -> float | Array:
    values = np.asarray(ambient, dtype=float)
    if (outside := values[~((values >= _COLDEST) & (values <= _HOTTEST))]).size:
        raise InputError(f"The ambient is {outside[0]:g} C. Give one from {_COLDEST} to {_HOTTEST} C.")
    return values if values.ndim else float(values)


def _exclusions(bom: Bom, exclude: Iterable[str]) -> set[str]:
    """A misspelt exclusion would count its part twice, so each must be on the bill."""
    texts = [exclude] if isinstance(exclude, str) else exclude
    wanted = [reference.upper() for text in texts for reference in refs.expand(text)]
    known = {reference.upper() for item in bom.items for reference in item.references}
    known |= {reference.upper() for reference in bom.not_fitted}
    if absent := [reference for reference in wanted if reference not in known]:
        raise InputError(f"Cannot exclude {refs.listed(absent)}: not in {bom.table.source}. Check the references.")
    return set(wanted)
