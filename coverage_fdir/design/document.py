"""A design file as nested tables: reading it, changing its keys, and pointing at the key that is wrong."""

import json
import os
import re
import tomllib
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import Any, TypeVar

from pydantic import ValidationError

from coverage_fdir.design.fields import DesignTable
from coverage_fdir.errors import BadKeyError, InputError, suggest
from coverage_fdir.readers.text import read_text

MAX_BYTES = 32_000_000

KeyPath = tuple[str | int, ...]
T = TypeVar("T", bound=DesignTable)

_MISSING = object()
_EXPECTED = {
    "model_type": "a table",
    "dict_type": "a table",
    "list_type": "a list in square brackets",
    "tuple_type": "a list in square brackets",
    "string_type": "text in quotes",
    "bool_type": "true or false",
    "bool_parsing": "true or false",
}


def read_document(path: Path) -> dict[str, Any]:
    text = read_text(path, MAX_BYTES)
    try:
        return tomllib.loads(text)
    except (ValueError, RecursionError) as error:
        raise InputError(f"{path}: not valid TOML: {error}. {_syntax_remedy(text, str(error))}") from None


def _syntax_remedy(text: str, complaint: str) -> str:
    place = re.search(r"at line (\d+)", complaint)
    line = text.rstrip().split("\n")[min(int(place[1]) - 1, text.rstrip().count("\n")) if place else -1].strip()
    if re.search("[“”‘’„]", line):
        remedy = 'Use straight quotes (") in place of the curly ones.'
    elif re.search("[\u00a0\u200b\u202f\ufeff]", line):
        remedy = "Retype it: it holds a non-breaking or invisible space."
    elif "overwrite" in complaint or "twice" in complaint:
        remedy = "Give each key and each table once."
    else:
        remedy = 'Write key = value, with quotes around any value that has a unit: "4.7 uH".'
    return f"The line is {line[:80]!r}. {remedy}"


def parse_setting(setting: str) -> tuple[str, Any]:
    """KEY=VALUE from a command line. A value that is not TOML is text, so `4.7uH` needs no quotes."""
    key, equals, value = (part.strip() for part in setting.partition("="))
    if not (key and equals and value):
        raise InputError(f"{setting!r} is not KEY=VALUE. Write, for example, requirements.phase_current.max=48A.")
    try:
        return key, tomllib.loads(f"value = {value}")["value"]
    except (ValueError, RecursionError):
        return key, value


def with_values(document: Mapping[str, Any], values: Mapping[str, Any]) -> dict[str, Any]:
    """A copy of `document` with these dotted keys set.

    An entry of a list is named by its `name` or by its position from 0. A plain value for a key that holds
    `{ nominal = ..., ... }` replaces the nominal and keeps the tolerance or the deviation.
    """
    changed = dict(document)
    for key, value in zip(values, map(_as_toml, values.values()), strict=True):
        path = resolve(changed, key)
        old = value_at(changed, path, None)
        if isinstance(old, dict) and "nominal" in old and not isinstance(value, dict):
            path += ("nominal",)
        changed = replaced(changed, path, value)
    return changed


def _as_toml(value: Any) -> Any:
    """A value from Python as a file would hold it: NumPy's numbers and arrays, tuples and paths made plain."""
    if isinstance(value, Mapping):
        return {str(key): _as_toml(item) for key, item in value.items() if item is not None}
    if isinstance(value, list | tuple):
        return [_as_toml(item) for item in value]
    if isinstance(value, os.PathLike):
        return os.fspath(value)
    return value.tolist() if hasattr(value, "tolist") else value


def resolve(document: Mapping[str, Any], key: str) -> KeyPath:
    """The path that a dotted key names. Its last steps need not exist yet."""
    path: KeyPath = ()
    node: Any = document
    for step in (step.strip().strip('"') for step in re.findall(r'"[^"]*"|[^.]+', key)):
        if isinstance(node, list):
            names = {str(item["name"]): k for k, item in enumerate(node) if isinstance(item, dict) and "name" in item}
            places = {**names, **{str(k): k for k in range(len(node))}}
            if step not in places:
                raise InputError(f"{key}: {dotted(path)} has no entry {step!r}. {suggest(step, names or places)}")
            path, node = (*path, places[step]), node[places[step]]
        elif isinstance(node, dict):
            path, node = (*path, step), node.get(step, {})
        else:
            raise InputError(f"{key}: {dotted(path)} is a value, not a table. Set {dotted(path)} itself.")
    if not path:
        raise InputError(f"{key!r} names no key. Give a dotted path, such as converter.phases.")
    return path


def replaced(node: Any, path: KeyPath, value: Any) -> Any:
    """`node` with `value` at `path`, or without that key for None. Only the tables along the path are copied."""
    if not path:
        return value
    copy = node.copy()
    if value is None and len(path) == 1 and isinstance(copy, dict):
        copy.pop(path[0], None)
    else:
        copy[path[0]] = replaced(value_at(node, path[:1], {}), path[1:], value)
    return copy


def value_at(node: Any, path: Sequence[str | int], default: Any) -> Any:
    for step in path:
        if not isinstance(node, dict | list):
            return default
        try:
            node = node[step]  # type: ignore[index]
        except (KeyError, IndexError, TypeError):
            return default
    return node


def leaves(
    node: Any, path: KeyPath = (), whole: Callable[[Any], bool] = lambda _: False
) -> Iterator[tuple[KeyPath, Any]]:
    """Every plain value in a table or a list, with its path. One within it that is `whole` counts as a value."""
    for step, child in node.items() if isinstance(node, Mapping) else enumerate(node):
        if isinstance(child, dict | list) and not whole(child):
            yield from leaves(child, (*path, step), whole)
        else:
            yield (*path, step), child


def dotted(path: Sequence[str | int]) -> str:
    return ".".join(str(step) for step in path)


def validated(table: type[T], data: Any, *path: str | int) -> T:
    """`data`, which stands at `path`, checked against its schema. Only the first problem is raised."""
    try:
        return table.model_validate(data)
    except ValidationError as error:
        problem = error.errors(include_url=False)[0]
    path += problem["loc"]
    cause = problem.get("ctx", {}).get("error")
    if cause is not None:
        raise BadKeyError(str(cause), *path, *getattr(cause, "path", ()))
    if problem["type"] == "missing":
        raise BadKeyError("this key is required. Add it.", *path)
    if problem["type"] == "literal_error":
        choices = re.findall(r"'([^']*)'", problem["ctx"]["expected"])
        raise BadKeyError(f"unknown choice. {suggest(str(problem['input']), choices)}", *path)
    expected = _EXPECTED.get(problem["type"])
    raise BadKeyError(f"this is the wrong kind of value. Give {expected}." if expected else f"{problem['msg']}.", *path)


@contextmanager
def blaming(label: str, document: Mapping[str, Any]) -> Iterator[None]:
    """Put the file, the key and its value before the message of any bad input within the block."""
    try:
        yield
    except InputError as error:
        path = getattr(error, "path", ())
        value = value_at(document, path, _MISSING)
        shown = "" if value is _MISSING else f" = {_abridged(value)}"
        raise InputError(f"{label}: {dotted(path)}{shown}: {error}" if path else f"{label}: {error}") from None


def _abridged(value: Any) -> str:
    if isinstance(value, list) and len(value) > 20:
        return f"a list of {len(value):,}"
    text = repr(value) if isinstance(value, float) else json.dumps(value, ensure_ascii=False, default=str)
    text = re.sub(r'"(\w+)": ', r"\1 = ", text) if isinstance(value, dict | list) else text
    return text if len(text) <= 80 else text[:77] + "..."
