"""The `[parts]` of a first design: the power parts, with the handbook's rates and modes or a bill of materials'."""

from collections import defaultdict
from collections.abc import Container, Iterator
from pathlib import Path
from typing import Any, NamedTuple

from converters.switched.circuit.elements import Capacitor, Diode, Element, Inductor, Resistor, Switch
from converters.switched.circuit.stage import Stage
from converters.switched.converter import Switched
from converters.switched.failures.symmetry import Symmetry
from coverage_fdir import rates
from coverage_fdir.design.circuits.netlist import power_parts
from coverage_fdir.errors import Notice
from coverage_fdir.rates.generic_parts import GENERIC_PARTS
from coverage_fdir.readers.bom.rating import RatedPart, bom_rates
from coverage_fdir.readers.stage import ExtractedCircuit
from coverage_fdir.readers.stage.names import listed

_ROWS: dict[type[Element], str] = {
    Switch: "mosfet_power",
    Diode: "diode_rectifier",
    Inductor: "coil_fixed",
    Capacitor: "capacitor_ceramic_chip",
    Resistor: "resistor_chip",
}
_FAMILIES = ("mosfet", "bipolar", "diode", "capacitor", "resistor", "coil", "transformer")
_ELECTROLYTIC = 100e-6  # F, and up
_DRIFT = {"min": 0.5, "max": 2}
"""The factors on a drifted part's value. The handbook gives no size, so the design says that they are assumed."""


class _Rating(NamedTuple):
    rate: float
    modes: tuple[tuple[str, float], ...]
    remark: str


def rated_parts(
    circuit: ExtractedCircuit, converter: Switched, environment: str, bom: Path | None
) -> tuple[dict[str, Any], dict[str, str], list[Notice]]:
    """The tables `parts` and `bom`, remarks on their keys, and warnings. Interchangeable parts share an entry."""
    stage, names = circuit.stage, power_parts(circuit)
    board = {part.reference.casefold(): part for part in bom_rates(bom, environment).parts} if bom else {}
    matched = {name: board[key] for name in names if (key := _reference(name, names, board))}
    colours = Symmetry(converter.hardware).colours(converter.healthy)
    alike = defaultdict(list)
    for name in names:
        alike[colours["part", name], _rating(stage, name, environment, matched.get(name))].append(name)
    parts, remarks = {}, {}
    order = list(_ROWS)
    for (_, rating), group in sorted(alike.items(), key=lambda item: order.index(type(stage.named[item[1][0]]))):
        key = ("_".join(group) if len(group) < 3 else f"{group[0]}_etc").replace(".", "_")
        parts[key] = {"references": group, "rate": f"{rating.rate * 1e9:.4g} FIT", "modes": dict(rating.modes)}
        if "drift" in parts[key]["modes"]:
            parts[key]["drift"] = dict(_DRIFT)
        remarks[f"parts.{key}"] = rating.remark
    if not bom:
        return {"parts": parts}, remarks, []
    remarks["bom.exclude"] = "these are under [parts]"
    tables = {"parts": parts, "bom": {"exclude": sorted({part.reference for part in matched.values()})}}
    missing = [name for name in names if name not in matched]
    message = f"{bom.name} rates no part called {listed(missing)}. These have the handbook's rate for their kind."
    return tables, remarks, [Notice("not_on_bom", message)] if missing else []


def _reference(name: str, names: list[str], board: Container[str]) -> str | None:
    """A part's reference on the board. KiCad puts SPICE's letter before one that lacks it, as in MQ1 and XD1."""
    own, short = name.casefold(), name[1:].casefold()
    if own in board:
        return own
    return short if own[0] in "xms" and short in board and short not in map(str.casefold, names) else None


def _rating(stage: Stage, name: str, environment: str, listing: RatedPart | None) -> _Rating:
    element = stage.named[name]
    windings = {each for coupling in stage.couplings if name in coupling.inductors for each in coupling.inductors}
    row = "transformer_flyback" if windings else _ROWS[type(element)]
    if isinstance(element, Capacitor) and element.capacitance >= _ELECTROLYTIC:
        row = "capacitor_aluminium"
    if listing:
        rate, remark = float(listing.rate_per_hour), "from the bill of materials"
    else:
        rate = float(rates.parts_count(part=row, environment=environment, quality="commercial").rate_per_hour)
        rate, remark = rate / max(len(windings), 1), row + ", shared by its windings" * bool(windings)
    return _Rating(rate, tuple(_modes([listing.model if listing else None, row])), remark)


def _modes(rows: list[str | None]) -> Iterator[tuple[str, float]]:
    """The shares of the first of these rows of the parts count that can fail both short and open.

    The handbook's change of value or of a parameter is `drift`. The rest, such as a leak of electrolyte, is `other`.
    """
    for row in rows:
        if row in GENERIC_PARTS and (family := GENERIC_PARTS[row][0].__name__) in _FAMILIES:
            shares = rates.failure_modes(family, GENERIC_PARTS[row][3].get("style")) or {}
            if {"short", "open"} <= shares.keys():
                named = {mode: round(shares[mode], 2) for mode in ("short", "open", "drift") if mode in shares}
                yield from named.items()
                if other := round(1 - sum(named.values()), 2):
                    yield "other", other
                return
