"""Whether a row of a bill of materials is fitted."""

import re
from collections.abc import Sequence

from coverage_fdir.readers.bom.references import letters
from coverage_fdir.readers.tables import Table, TableRow

_VERBS = "populate|fit|place|install|stuff|mount|assemble"
# Marks that mean nothing else.
FLAG = re.compile(
    r"(?<![^\W_])(?:DN[PFISM]|D\.N\.[PF]\.?|no[ _-]?(?:pop|stuff|fit|mount)"
    rf"|(?:do[ _-]?not|don't)[ _-]?(?:{_VERBS}|load)|(?:not[ _-]?|un)(?:{_VERBS})t?e?d"
    r"|(?:nicht |un)bestück(?:t|en)|non mont(?:ée?s?|at[oi]|are)|ne pas (?:monter|placer)"
    r"|n(?:o|ão) (?:montar|montado|colocar|instalar)|не (?:устанавлива|установл|стави)\w*)(?![^\W_])"
    r"|不贴|不貼|不焊|不安?装|空贴|未実装|非実装|実装しない",
    re.IGNORECASE,
)
# These are also ordinary words, so they count only as a whole value, or as a tag on one that has a number.
_TAG = r"N[./]?[CMIU]\.?|O/C|open|omit|no[ _-]?load|not[ _-]?(?:used|loaded)"
_SHORT_FLAG = re.compile(rf"[(\[]?(?:{_TAG}|N[./]?[FPB]\.?)[)\]]?", re.IGNORECASE)  # also nanofarad and non-polar
_TAGGED = re.compile(rf"(?:\S*\d\S*(?: \S+)?|\S+(?= ?[/(]))[ _/,(\[-]+(?:{_TAG})[)\]]?|(?:{_TAG}) ?[_/(]\S*\d.*", re.I)
# After a part number, and only a dash or a space, a tag may be the maker's own suffix.
_SUFFIXED = re.compile(rf"(?![\d.,]+ ?[pnuµmkR]?\d*(?:F|H|Ω|ohms?)?\b)[^_/(]*[ -](?:{_TAG})", re.IGNORECASE)
_HAS_CONTACTS = frozenset({"K", "RL", "RLY", "S", "SW", "SA", "SB", "TS", "TH", "F", "JP", "SJ"})  # NC: normally closed
_CONDITION = re.compile(r"\b(?:if|when|unless|for|only|except|or|not DNP|was)\b|\?", re.IGNORECASE)
_YES = frozenset(
    [
        "yes",
        "y",
        "x",
        "1",
        "1.0",
        "true",
        "ja",
        "wahr",
        "oui",
        "vrai",
        "sí",
        "si",
        "sì",
        "sim",
        "да",
        "是",
        "はい",
        "有",
        "○",
        "✓",
        "✔",
    ]
)
_NO = frozenset(["no", "n", "0", "0.0", "false", "nein", "falsch", "non", "faux", "não", "нет", "否", "いいえ", "無"])
_FITTED = re.compile(rf"(?:{_VERBS})t?e?d?|bestückt|monté|montad[oa]|montato|贴|実装", re.IGNORECASE)


def is_answer(cell: str) -> bool:
    """Whether a cell could say that a part is fitted, or that it is not."""
    return _answer(cell, yes_is_fitted=True) is not None


def is_fitted(table: Table, row: TableRow, references: Sequence[str]) -> bool | None:
    """False for a mark in a column of its own, in the value, or at the head of a remark; None for one in doubt.

    Within a description a mark is only ever a doubt, since it may tell of something else.
    """
    answers = [
        _answer(cell, yes_is_fitted=field == "fitted")
        for field in ("unfitted", "fitted")
        for cell in table.texts(row, field)
    ]
    values = table.texts(row, "value")
    has_contacts = any(letters(reference) in _HAS_CONTACTS for reference in references[:1])
    if False in answers or any(map(_SHORT_FLAG.fullmatch, values)):
        return False
    if any(_TAGGED.fullmatch(value[:100]) for value in values):
        if not has_contacts and not any(_SUFFIXED.fullmatch(value[:100]) for value in values):
            return False
        answers.append(None)
    own = {reference.upper() for reference in references}
    marked, prose = (*values, table.text(row, "quantity")), table.texts(row, "description")
    for cell in row.cells:
        if cell == table.text(row, "reference") or "://" in cell or not (flag := FLAG.search(cell)):
            continue
        named = set(re.findall(r"\b(?:[CRLDQU]|IC)[1-9]\d{0,2}\b", cell.upper())) | own & set(cell.upper().split())
        before, after = (
            set(re.findall(r"\w+", text.upper())) - own for text in (cell[: flag.start()], cell[flag.end() :])
        )
        is_mark = cell in marked or not (before or (after and cell in prose))
        if is_mark and not _CONDITION.search(cell) and (not named or named == own):
            return False
        answers.append(None)
    return None if None in answers else True


def _answer(cell: str, yes_is_fitted: bool) -> bool | None:
    """Whether a cell in a column of its own says that the part is fitted."""
    word = cell.casefold()
    if word in _YES or word in _NO:
        return (word in _YES) == yes_is_fitted
    if word.startswith("exclude") or _SHORT_FLAG.fullmatch(cell) or (FLAG.search(cell) and not _CONDITION.search(cell)):
        return False
    return True if _FITTED.fullmatch(cell) else None
