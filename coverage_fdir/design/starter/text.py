"""A draft as the text of a design file, with comments."""

import json
import re
from collections.abc import Iterator
from typing import Any

from converters.switched.circuit.elements import Switch
from coverage_fdir.design.starter.draft import Draft
from coverage_fdir.readers.stage.names import listed
from coverage_fdir.readers.units import show

_ORDER = ("mission", "converter", "control", "inputs", "requirements", "parts")
_ABOUT = {
    "inputs": "The circuit's own values. Give the real ranges, and as `step` the largest sudden change.",
    "requirements": 'Placeholders around the healthy circuit. Give the real limits, on "V(node)" and "I(part)" too.',
    "parts": (
        "Rates: MIL-HDBK-217F parts count, commercial, in {environment}. Check each kind, and delete what is no real "
        "part, such as an ESR.\n"
        "# Modes: MIL-HDBK-338B, with `other` not examined. For a drift, half to twice the value is an assumption.\n"
        "# These rates are placeholders, and far above today's for a MOSFET: replace them with your suppliers' first.\n"
        '# The controller chip is in no netlist. Add it at the end, as [series.controller_chip] with rate = "10 FIT".'
    ),
    "bom": "The rest of the board. Any fault in it counts as fatal.",
}


def written(draft: Draft) -> str:
    document = draft.document
    tables = [name for name in dict.fromkeys([*_ORDER, *document]) if isinstance(document.get(name, {}), dict)]
    lines = [f"{_key(key)} = {_value(value)}" for key, value in document.items() if key not in tables]
    for name in tables:
        lines += ["", f"[{_key(name)}]"]
        if name in _ABOUT:
            lines.append("# " + _ABOUT[name].format(environment=document["mission"].get("environment", "GB")))
        for key, value in document.get(name, {}).items():
            lines += _entry(key, value, f"{name}.{key}", draft)
        if name == "control" and name not in document:
            lines += _controller(draft)
        if name == "converter" and (held := _held(draft)):
            lines.append(_comment(f"{listed(held)} stay closed. List any that can cut off a leg in its `isolate`."))
    return "\n".join(lines) + "\n"


def _entry(key: str, value: Any, path: str, draft: Draft) -> Iterator[str]:
    def remarked(line: str, path: str) -> str:
        return f"{line}  {_comment(draft.remarks[path])}" if path in draft.remarks else line

    if path == "converter.legs":
        yield remarked("legs = [", path)
        yield from (remarked(f"  {_value(leg)},", f"{path}.{number}") for number, leg in enumerate(value))
        yield "]"
    else:
        yield remarked(f"{_key(key)} = {_value(value)}", path)


def _controller(draft: Draft) -> list[str]:
    return [
        "# The loop is open. To close it, fill in the controller, with its compensator or the crossover to aim for:",
        '# mode = "peak-current"  # or "voltage", or "average-current"',
        '# current_sense = "50 mOhm"',
        '# ramp = "100 mV"',
        f'# crossover = "{show(draft.stage.frequency / 25, "Hz", 2)}"',
    ]


def _held(draft: Draft) -> list[str]:
    guards = {name for leg in draft.stage.legs for name in leg.isolate}
    return [e.name for e in draft.stage.elements if isinstance(e, Switch) and e.closed and e.name not in guards]


def _comment(text: str) -> str:
    return "# " + "".join(character if character.isprintable() else "?" for character in text)


def _key(key: str) -> str:
    return key if re.fullmatch(r"[A-Za-z0-9_-]+", key) else _value(key)


def _value(value: Any) -> str:
    """On one line. JSON's strings, numbers and booleans are TOML's too."""
    if isinstance(value, dict):
        return "{ " + ", ".join(f"{_key(key)} = {_value(entry)}" for key, entry in value.items()) + " }"
    if isinstance(value, list):
        return "[" + ", ".join(map(_value, value)) + "]"
    return json.dumps(value, ensure_ascii=False).replace("\x7f", "\\u007f")
