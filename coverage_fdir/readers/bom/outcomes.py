"""What becomes of the parts in one row: a rate, or the reason for none."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace

import numpy as np

from coverage_fdir.arrays import Array
from coverage_fdir.errors import InputError, Notice
from coverage_fdir.readers.bom.assemblies import NEEDS, predict_stated
from coverage_fdir.readers.bom.entries import Entry
from coverage_fdir.readers.bom.kinds import Verdict, classify, stated_kind
from coverage_fdir.readers.bom.selection import Selection, select, unmodelled
from coverage_fdir.readers.bom.stresses import BoardConditions, counted_rate, predict
from coverage_fdir.readers.tables import CellError, FileError


@dataclass(frozen=True)
class RatedItem:
    """`swing` is how far the mean rate would move if `guess` were wrong. `oddities` tell of cells passed over."""

    kind: str | None
    reason: str = ""
    rate: float | Array = 0.0
    model: str | None = None
    method: str = "given"
    value: float | None = None
    factors: Mapping[str, float | Array] = field(default_factory=dict)
    assumed: tuple[str, ...] = ()
    warnings: tuple[Notice, ...] = ()
    guess: str = ""
    swing: float = 0.0
    oddities: tuple[str, ...] = ()


def outcome(letters: str | None, entry: Entry, conditions: BoardConditions) -> RatedItem:
    """A part with a cell that cannot be read is rated without that cell. `letters` is None if it has no reference."""
    try:
        return _outcome(letters, entry, conditions)
    except FileError:
        raise
    except InputError as error:
        if isinstance(error, CellError) and entry.table.texts(entry.row, error.field):
            found = outcome(letters, entry.without(error.field), conditions)
            return replace(found, oddities=(f"{error} The cell was passed over.", *found.oddities))
        message = f"{entry.table.source}, row {entry.row.number}: {error} The row was left out."
        return RatedItem(None, "its model cannot take the row's figures", oddities=(message,))


def _outcome(letters: str | None, entry: Entry, conditions: BoardConditions) -> RatedItem:
    verdict = _verdict(letters, entry)
    if (given := entry.number("rate")) is not None:
        return RatedItem(verdict.kind, rate=given)
    if verdict.kind is None:
        return RatedItem(None, verdict.doubt)
    if verdict.kind == "transistor":
        verdict = Verdict("mosfet", "transistors of no stated kind: MOSFET, which has the higher rate", "bipolar")
    kind = str(verdict.kind)
    if reason := unmodelled(kind, entry):
        return RatedItem(kind, reason)
    if stated := predict_stated(kind, entry, conditions):
        rate, factors = stated.rate_per_hour, stated.factors
        return RatedItem(kind, "", rate, stated.model, "part stress", factors=factors, warnings=stated.warnings)
    if kind in NEEDS:
        return RatedItem(kind, NEEDS[kind])
    selection = select(kind, entry)
    if selection.row in ("relay", "circuit_breaker") and conditions.environment == "CL":
        return RatedItem(kind, f"no model for a {selection.row.replace('_', ' ')} in cannon launch")
    prediction, method, supposed, warnings = predict(selection, entry, conditions)
    guesses = (*[verdict.doubt] * bool(verdict.doubt), *selection.assumed)
    rivals = list(selection.rivals)
    if verdict.rival and verdict.rival not in NEEDS and not unmodelled(verdict.rival, entry):
        rivals.append(select(verdict.rival, entry))
    return RatedItem(
        kind,
        rate=prediction.rate_per_hour,
        model=selection.row,
        method=method,
        value=entry.value(kind),
        factors=prediction.factors,
        assumed=(*guesses, *supposed),
        warnings=tuple(warnings),
        guess=guesses[0] if rivals else "",
        swing=float(np.mean(prediction.rate_per_hour)) * _spread(selection, rivals, conditions),
    )


def _spread(selection: Selection, rivals: list[Selection], conditions: BoardConditions) -> float:
    """The greatest relative change that a rival row would make, by parts count."""
    environment = "ML" if conditions.environment == "CL" else conditions.environment  # Some rows have no CL.
    own = counted_rate(selection.row, selection.watts, environment)
    others = (counted_rate(rival.row, rival.watts, environment) for rival in rivals)
    return max((abs(other / own - 1) for other in others), default=0.0)


def _verdict(letters: str | None, entry: Entry) -> Verdict:
    if entry.words.kind and not (entry.words.kind.casefold() == "other" and entry.table.text(entry.row, "rate")):
        with entry.table.at(entry.row, "kind"):
            return Verdict(stated_kind(entry.words.kind))
    if letters is None and "reference" in entry.table.columns:
        return Verdict(None, "the row has no reference")
    return classify(letters or "", entry.words, tuple(entry.valued()))
