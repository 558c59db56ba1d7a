"""The design file's keys, read from the schema. Their meanings stay in the manual's pages, which each key links to."""

import inspect
import math
import re
from pathlib import Path
from types import NoneType
from typing import Annotated, Literal, get_args, get_origin

from pydantic import PlainValidator

from converters.library import TOPOLOGIES
from coverage_fdir.design import review
from coverage_fdir.design.circuits import built_in, circuit_file, netlist_table
from coverage_fdir.design.fields import DesignTable
from coverage_fdir.design.systems import photovoltaic, stages, state_space, switch
from coverage_fdir.design.tables import optimization, parts, ranges, schema, tolerances
from coverage_fdir.design.tables.part_rates import PartRate
from coverage_fdir.design.tables.rate_models import MODELS

DOCS = Path(__file__).parents[1]

_STAGE = circuit_file.CircuitTable

# A table brings those that it holds; the rest are named because the schema reads them by hand. Each entry is its
# path, its class, the sections that explain it, and any base whose keys are listed elsewhere.
GROUPS = {
    "Every design": [
        ("", schema.DesignFile, "design-file#every-design"),
        ("inputs", ranges._Shape, "design-file#inputs"),
        ("inputs.NAME", ranges._Input, "design-file#inputs"),
        ("requirements.NAME", ranges.Limits, "design-file#requirements"),
        ("KEY", tolerances.Tolerance, "design-file#tolerances"),
    ],
    "Any circuit": [
        ("", circuit_file.CircuitFile, "design-file#converter design-file#every-design", schema.DesignFile),
        ("fdir", parts.FdirTable, "design-file#fdir"),
    ],
    "A built-in topology": [("converter", built_in.PowerStage, "design-file#converter", _STAGE)],
    **{
        f"Further keys of {name}": [("converter", built_in._table(name), f"topologies#{name}", built_in.PowerStage)]
        for name, topology in TOPOLOGIES.items()
        if topology.keys
    },
    "A netlist": [("converter", netlist_table.NetlistTable, "netlists#converter", _STAGE)],
    "State space": [
        ("converter", state_space.System, "design-file#state-space design-file#every-design"),
        ("faults[]", state_space.FaultTable, "design-file#state-space"),
        ("fdir", schema.HandlingTable, "design-file#fdir"),
    ],
    "A PV boost": [
        ("converter", photovoltaic.PvStage, "other-systems#pv-boost other-systems#tracker other-systems#other"),
        ("parts.NAME", stages.UnitPart, "other-systems#pv-boost"),
    ],
    "Stages": [
        ("converter", stages.StagesTable, "other-systems#stages other-systems#other"),
        ("parts.NAME", stages.StagePart, "other-systems#stages"),
    ],
    "A pair of switches": [
        ("converter", switch.SwitchTable, "other-systems#pair other-systems#other"),
        ("parts.switch", switch.StressedPair, "other-systems#pair"),
    ],
    "Safety": [
        ("safety", review.Safety, "safety#goals safety#no-model"),
        ("maintenance", review.Maintenance, "safety#repair-and-tests"),
        ("derating", review.Derating, "safety#derating"),
    ],
    "Optimisation": [
        ("cost.NAME", optimization._Item, "studies#optimisation"),
        ("optimize", optimization._Optimize, "studies#optimisation"),
        ("optimize.free.KEY", optimization.Range, "studies#optimisation"),
    ],
    "A failure rate": [("parts.NAME", PartRate, "failure-rates#keys-of-every-part")],
}
SECTIONS = {
    "mission.weather": "mission-profiles#weather",
    "control": "controllers#gain-zeros controllers#crossover controllers#modes controllers#state-feedback",
    "control.network": "controllers#network",
    "control.pid": "controllers#pid",
    "parts.NAME": "design-file#partsname",
    "detectors.NAME": "detectors#detectorsname",
    "protection": "detectors#protection",
    "fdir.gains": "controllers#state-feedback",
    "converter.models.NAME[]": "netlists#cannot-be-modelled",
    "converter.boost": "other-systems#boost-stages",
    "converter.tracker": "other-systems#tracker",
}
"""For the tables that are not explained with the one that holds them."""

# Tables with a group of their own, where rate models' keys are gathered, and one that is always refused.
_LEFT_OUT = {"cost", "optimize", "safety", "maintenance", "derating", "model_keys", "control.current_loop.pid"}
_WALKED = set()
_PLAIN = {bool: "`true` or `false`", str: "text", int: "whole number", float: "number"}


def reference():
    """The page's body, in Markdown."""
    lines = []
    for title, tables in GROUPS.items():
        lines += [f"## {title}", ""]
        for table in tables:
            lines += _walk(*table)
    for table in _descendants(DesignTable):
        if not issubclass(table, schema.DesignFile) and not any(
            table.model_fields.keys() <= seen.model_fields.keys() for seen in _WALKED
        ):
            raise ValueError(f"The keys of {table.__name__} are not listed. Add it to GROUPS.")
    lines += ["The further keys of each `model` are explained in [failure rates](failure-rates.md#models).", ""]
    lines += ["| `model` | Its keys |", "|---|---|"]
    lines += [f"| `{name}` | {', '.join(f'`{key}`' for key in model.keys)} |" for name, model in MODELS.items()]
    return "\n".join(lines)


def _descendants(table):
    for child in table.__subclasses__():
        yield child
        yield from _descendants(child)


def _walk(path, table, sections, base=DesignTable):
    """The lines for a table, and then for each table within it."""
    _WALKED.add(table)
    if issubclass(table, PartRate) and table is not PartRate:
        base = PartRate
    rows, inner = [], []
    for key, field in table.model_fields.items():
        inherited = key in base.model_fields and base.model_fields[key].is_required() == field.is_required()
        if inherited or _LEFT_OUT & {key, f"{path}.{key}"}:
            continue
        if held := _table_in(field.annotation):
            within = f"{path}.{key}{held[0]}".lstrip(".")
            inner += _walk(within, held[1], SECTIONS.get(within.replace(".current_loop", ""), sections))
        elif path or base is DesignTable:
            default = "1" if key == "format" else _default(field)  # the schema only ever sees an upgraded file
            takes, link = _takes(field.annotation, field.metadata), _explained(key, sections)
            rows.append(f"| `{key}` | {takes} | {default} | {link} |")
    head = [f"**`{path}`**" if path else "**At the top of the file**", "", "| Key | Takes | Default | Explained in |"]
    return [*head, "|---|---|---|---|", *rows, "", *inner] if rows else inner


def _table_in(kind):
    """The table that a field holds, after what it adds to the path; or None."""
    if inspect.isclass(kind) and issubclass(kind, DesignTable):
        return "", kind
    for suffix, table in filter(None, map(_table_in, get_args(kind))):
        return {dict: ".NAME", tuple: "[]"}.get(get_origin(kind), "") + suffix, table
    return None


def _takes(kind, metadata=()):
    origin, arguments = get_origin(kind), get_args(kind)
    for validator in metadata:
        if isinstance(validator, PlainValidator) and (checked := _checked(validator.func)):
            return f"{checked}; or a list by phase" if origin is not None and kind != float | None else checked
    if origin is Annotated:
        return _takes(arguments[0], arguments[1:])
    if origin is Literal:
        return ", ".join(f'`"{choice}"`' for choice in arguments)
    if origin in (tuple, dict):
        each = _takes(arguments[origin is dict])
        return ("list" if origin is tuple else "table") + (f": {each}" if each else "")
    return _PLAIN.get(kind) or "; or ".join(_takes(each) for each in arguments if each is not NoneType)


def _checked(function):
    """The unit and the range that one of the schema's readers holds a value to."""
    held = inspect.getclosurevars(function).nonlocals
    if "read" in held:
        return _checked(held["read"])
    if "low" not in held:
        return ""
    if "unit" not in held:
        return f"whole number, {held['low']} to {held['high']:,}"
    words = [{"": "number", "%": "fraction or %"}.get(held["unit"], held["unit"])]
    words += ["> 0"] if held["positive"] else [f"≥ {held['low']:g}"] * math.isfinite(held["low"])
    return ", ".join(words + [f"≤ {held['high']:g}"] * math.isfinite(held["high"]))


def _default(field):
    if field.is_required():
        return "**required**"
    value = field.get_default(call_default_factory=True)
    if isinstance(value, tuple) and len(value) == 1 and isinstance(value[0], float):
        value = value[0]
    if isinstance(value, bool):
        return f"`{str(value).lower()}`"
    if isinstance(value, int | float):
        # Zero stands for "not given" in a field that refuses it.
        unset = math.isinf(value) or (not value and "> 0" in _takes(field.annotation, field.metadata))
        return "" if unset else f"{value:.4g}"
    return ", ".join(f'`"{each}"`' for each in ([value] if isinstance(value, str) else value or ()) if each)


def _explained(key, sections):
    """A link to the first of these sections that names the key. Each is a page, and a part of a heading's anchor."""
    for page, part in (section.split("#") for section in sections.split()):
        text = re.sub(r"^```.*?^```$", "", (DOCS / f"{page}.md").read_text(encoding="utf-8"), flags=re.M | re.S)
        for heading, body in re.findall(r"^#+ ([^\n]*)\n(.*?)(?=^#|\Z)", text, re.M | re.S):
            anchor = re.sub(r"[^\w-]", "", heading.lower().replace(" ", "-"))
            if part in anchor and any(key in re.findall(r"\w+", code) for code in body.split("`")[1::2]):
                return f"[{heading}]({page}.md#{anchor})"
    raise ValueError(f"The key {key} is explained in none of these sections of the manual: {sections}.")
