"""The design as it was analysed, with nothing of the machine that analysed it."""

from collections.abc import Mapping, Sequence
from dataclasses import asdict
from pathlib import Path, PureWindowsPath
from typing import Any

import tomli_w

from coverage_fdir.analysis.queries.model import ran_at_switch_level, settings_used
from coverage_fdir.analysis.result import Analysis
from coverage_fdir.design.circuits.power_flow import PowerFlowSettings
from coverage_fdir.design.document import dotted, leaves, with_values
from coverage_fdir.design.model import Design
from coverage_fdir.reporting.tables import TextTable, table
from coverage_fdir.studies.keys import named_files

_UNITS = {
    "control.own_current": "/A",
    "control.other_current": "/A",
    "control.voltage": "/V",
    "control.integral": "/V/s",
}
_WIDTH = 120


def document(design: Design) -> Mapping[str, Any]:
    """The design file after any settings, with each file that it names reduced to its name. Empty without one."""
    names = {key: PureWindowsPath(name).name for key, name in _files(design).items()}  # splits at either slash
    return with_values(design.source.document, names) if design.source else {}


def listing(design: Design) -> list[list[str]]:
    """The lines of each table of `document`, as TOML."""
    text = tomli_w.dumps(document(design))
    return [_packed(block.split("\n")) for block in text.strip().split("\n\n") if block]


def without_paths(message: str, design: Design) -> str:
    """A warning with the names of the design's files in place of their paths."""
    for name in _files(design).values():
        assert design.source
        message = message.replace(str(design.source.folder / name), Path(name).name)
    return message


def derived(design: Design) -> TextTable:
    """What the file left to be worked out, such as gains."""
    rows = ((key, f"{value:.6g} {_UNITS.get(key, '')}") for key, value in design.derived.items())
    return table(("Derived from the file", "Value"), "lr", rows)


def settings(result: Analysis) -> TextTable:
    """The constants that steered the analysis, a row for each group."""
    groups = settings_used(result) if result.set != "none" else {}
    if ran_at_switch_level(result):
        groups["power_flow"] = asdict(PowerFlowSettings())
    rows = ((group, ", ".join(f"{name} = {value}" for name, value in own.items())) for group, own in groups.items())
    return table(("Step", "Settings"), "ll", rows)


def differences(designs: Sequence[Design]) -> TextTable:
    """The keys in which these designs' files differ."""
    columns = [
        {dotted(path): str(value) for path, value in leaves(document(each), whole=_is_plain_list)} for each in designs
    ]
    keys = dict.fromkeys(key for column in columns for key in column if key not in ("name", "description"))
    rows = ([key, *(column.get(key, "-") for column in columns)] for key in keys if all(columns))
    header = ("Key", *(f"Design {k + 1}" for k in range(len(designs))))
    return table(header, "l" * len(header), (row for row in rows if len(set(row[1:])) > 1), 40)


def _files(design: Design) -> dict[str, str]:
    return named_files(design.source.document) if design.source else {}


def _packed(lines: list[str]) -> list[str]:
    """The writer gives each number of a matrix a line of its own. This puts each row back on one, if it fits."""
    packed: list[str] = []
    for line in lines:
        item = line.strip()
        if item in ("]", "],"):
            packed[-1] = packed[-1].removesuffix(",") + item
        elif line.startswith(" ") and item[0] not in "[{" and len(packed[-1]) < _WIDTH:
            packed[-1] += item if packed[-1].endswith("[") else f" {item}"
        else:
            packed.append(line)
    return packed


def _is_plain_list(node: Any) -> bool:
    return isinstance(node, list) and not (node and isinstance(node[0], dict))
