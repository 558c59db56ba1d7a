"""From format 1 of the design file to format 2, which differs only in its defaults. The old ones are written out."""

from collections.abc import Mapping
from typing import Any

from coverage_fdir.design.document import replaced, value_at
from coverage_fdir.design.tables.schema import FORMAT
from coverage_fdir.design.topologies import CIRCUITS
from coverage_fdir.errors import BadKeyError

_OLD_DEFAULTS: dict[tuple[str, str], tuple[Any, str]] = {
    ("analysis", "set"): ("auto", 'format 2 takes "exact"'),
    ("analysis", "ripple"): (False, "format 2 takes true"),
    ("analysis", "reading"): ("content", 'format 2 takes "strict"'),
    ("analysis", "corners"): ("proofs", 'format 2 takes "always"'),
    ("fdir", "detection"): (1.0, "in format 2, a fault with no entry here is unhandled"),
    ("fdir", "assume_isolation"): (True, "in format 2, a short needs a delay, transient limits and an isolating part"),
}


def additions(document: Mapping[str, Any]) -> dict[tuple[str, str], tuple[Any, str]]:
    """What a document of format 1 leaves to its defaults: by table and key, the value and a remark."""
    version = document.get("format", 1)
    if type(version) is not int or not 1 <= version <= FORMAT:
        raise BadKeyError(
            f"this release reads formats 1 and {FORMAT}. Correct the number, or upgrade the package.", "format"
        )
    circuit = str(value_at(document, ("converter", "topology"), None)) in CIRCUITS
    return {
        (table, key): entry
        for (table, key), entry in _OLD_DEFAULTS.items()
        if version == 1 and (circuit or table != "fdir")
        if isinstance(given := document.get(table, {}), dict) and key not in given
    }


def upgraded(document: Mapping[str, Any]) -> Mapping[str, Any]:
    for path, (value, _) in additions(document).items():
        document = replaced(document, path, value)
    return {**document, "format": FORMAT}


def upgraded_text(text: str, settings: Mapping[tuple[str | int, ...], Any]) -> str:
    """A design file in format 2, with its comments and its layout, and with `settings` made too."""
    import tomlkit

    document: Any = tomlkit.parse(text)
    for (table, key), (value, remark) in additions(document.unwrap()).items():
        entry = tomlkit.item(value)
        entry.comment(remark)
        document.setdefault(table, tomlkit.table())[key] = entry
    for path, value in settings.items():
        value_at(document, path[:-1], None)[path[-1]] = value
    if "format" in document:
        document["format"] = FORMAT
        return tomlkit.dumps(document)
    return f"format = {FORMAT}\n{tomlkit.dumps(document)}"
