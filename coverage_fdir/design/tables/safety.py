"""Reading the `[safety]`, `[maintenance]` and `[derating]` tables, and checking them against the design."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

from converters.base import Converter
from converters.faults import Fault, Lost
from converters.parts import UNSTRESSED
from coverage_fdir.design.built_in_models import circuit_parts
from coverage_fdir.design.document import validated
from coverage_fdir.design.model import Design
from coverage_fdir.design.review import Derating, Maintenance, Ratings, Safety
from coverage_fdir.errors import BadKeyError, InputError, at, suggest

__all__ = ["Derating", "Maintenance", "Ratings", "Safety", "stressed_parts", "with_tables"]

_TABLES: dict[str, type[Safety | Maintenance | Derating]] = {
    "safety": Safety,
    "maintenance": Maintenance,
    "derating": Derating,
}


def with_tables(design: Design, entries: Mapping[str, Any]) -> Design:
    """`design` with these of the three tables, each checked against it."""
    tables: dict[str, Any] = {name: validated(_TABLES[name], data, name) for name, data in entries.items()}
    if "safety" in tables:
        with at("safety"):
            _check_safety(tables["safety"], design)
    if "derating" in tables:
        with at("derating"):
            _check_derating(tables["derating"], design)
    return replace(design, **tables)


def _check_safety(safety: Safety, design: Design) -> None:
    if safety.goals == ():
        raise BadKeyError("it is empty. Name a limit, or remove the key to count every failure.", "goals")
    steady_goals, _ = safety.ranges(design)
    low, high = steady_goals.get("output_voltage", (0.0, 0.0))
    has_circuit = circuit_parts(design.converter) is not None
    faults = list(design.converter.faults(design.converter.healthy))
    known = [*design.rates, *(fault.name for fault in faults)]
    for name, given in safety.given.items():
        with at("given", name):
            if name not in known:
                raise InputError(f"the design has no such part or fault. {suggest(name, known)}")
            if given.shuts_down and not given.detected:
                raise BadKeyError("only a failure that is detected can shut down. Give its share.", "detected")
            if not (given.safe or given.shuts_down):
                continue
            key = "safe" if given.safe else "shuts_down"
            if not low <= 0 <= high:
                raise BadKeyError("a stop breaks the goal on output_voltage. Remove this key, or that goal.", key)
            own = [fault for fault in faults if name in (fault.name, fault.part)]
            if has_circuit and own and not any(map(_has_no_model, own)):
                raise BadKeyError("what this fault does is computed from the circuit. Remove the key.", key)


def _has_no_model(fault: Fault) -> bool:
    return any(isinstance(outcome.configuration, Lost) for outcome in fault.outcomes)


def _check_derating(derating: Derating, design: Design) -> None:
    known = stressed_parts(design)
    if not known:
        raise InputError("no part of this design has a stress that is computed. Remove the table.")
    for name in derating.parts.keys() - known:
        cause = "the circuit gives no stress on it" if name in design.rates else "no part with a rate has this name"
        raise BadKeyError(f"{cause}. {suggest(name, known)}", "parts", name)


def stressed_parts(design: Design) -> list[str]:
    """The names of the parts that carry the power, and whose stress the converter gives."""
    converter = design.converter
    if type(converter).stress is Converter.stress:
        return []
    idle = {part.name for part in circuit_parts(converter) or () if part.kind in UNSTRESSED}
    return list(dict.fromkeys(fault.part for fault in converter.faults(converter.healthy) if fault.part not in idle))
