"""The board, its solder joints and a fan, from the figures that their rows give.

The handbook's generic board is nobody's in particular, so without its figures a board has no rate.
"""

from typing import Any

from coverage_fdir import rates
from coverage_fdir.readers.bom.entries import Entry
from coverage_fdir.readers.bom.stresses import BoardConditions

_JOINT_NUMBERS = ("joint_distance", "joint_height", "rise", "service_life", "cycles_per_hour")
NEEDS = {
    "board": "a board needs 'layers' and 'holes'",
    "solder joints": "solder joints need 'substrate', 'lead style', 'joint distance', 'joint height', "
    "'temperature rise', 'service life' and 'cycles per hour'",
}


def predict_stated(kind: str, entry: Entry, conditions: BoardConditions) -> rates.Prediction | None:
    """The part-stress rate of a board, solder joints or a fan. None for another kind, or for want of a figure."""
    if kind == "board":
        return _board(entry, conditions)
    if kind == "solder joints":
        return _joints(entry, conditions)
    if kind == "fan" and (hours := entry.number("service_life")):
        stated = entry.number("temperature")
        ambient = conditions.celsius + (entry.number("rise") or 0) if stated is None else stated
        return rates.motor(ambient_temperature=ambient, service_life=hours)
    return None


def _board(entry: Entry, conditions: BoardConditions) -> rates.Prediction | None:
    layers, by_machine, by_hand = (round(entry.number(field) or 0) for field in ("layers", "holes", "hand_holes"))
    if not layers or not by_machine + by_hand:
        return None
    quality = entry.table.text(entry.row, "quality") or conditions.quality
    with entry.table.at(entry.row, "quality"):
        return rates.through_hole_board(
            environment=conditions.environment,
            quality="mil_spec" if quality.casefold() == "military" else quality,
            layers=layers,
            machine_soldered_holes=by_machine,
            hand_soldered_holes=by_hand,
        )


def _joints(entry: Entry, conditions: BoardConditions) -> rates.Prediction | None:
    given: dict[str, Any] = {field: entry.number(field) for field in _JOINT_NUMBERS}
    given |= {field: entry.table.text(entry.row, field) or None for field in ("substrate", "leads")}
    if None in given.values():
        return None
    given["temperature_rise"] = given.pop("rise")
    is_ceramic = any("ceramic" in text.casefold() for text in entry.words.footprints)
    return rates.surface_mount_board(
        environment=conditions.environment, package="ceramic" if is_ceramic else "plastic", **given
    )
