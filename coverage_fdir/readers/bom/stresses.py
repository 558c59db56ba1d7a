"""One part's rate: a parts count row, with whatever the bill knows put in place of that row's defaults."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from functools import lru_cache
from typing import Any

from coverage_fdir import rates
from coverage_fdir.arrays import Array
from coverage_fdir.errors import Notice
from coverage_fdir.rates.environments import AMBIENT_TEMPERATURE
from coverage_fdir.rates.generic_parts import GENERIC_PARTS
from coverage_fdir.readers.bom import clues
from coverage_fdir.readers.bom.entries import Entry
from coverage_fdir.readers.bom.selection import Selection, chip_size

_JUNCTION_RISE = 20  # K above the ambient, as Appendix A assumes in every environment
_GENERIC = "no stated stress: the handbook's generic size and stress"
QUALITIES = ("commercial", "military")
# The level that "military" stands for in each family of rows: the one with pi_Q = 1, or the nearest.
_MILITARY = {
    **dict.fromkeys(("resistor", "capacitor"), "M"),
    **dict.fromkeys(("coil", "transformer", "relay", "solid", "fuse"), "mil_spec"),
    **dict.fromkeys(("connector", "socket", "switch", "circuit", "crystal"), "mil_spec"),
    **dict.fromkeys(("linear", "digital", "microprocessor"), "B"),
}


@dataclass(frozen=True)
class BoardConditions:
    """What all the parts share. `ambient` is None for the handbook's own figure for the environment."""

    environment: str
    quality: str
    ambient: float | Array | None

    @property
    def celsius(self) -> Any:
        return AMBIENT_TEMPERATURE[self.environment] if self.ambient is None else self.ambient


@dataclass
class Working:
    """The arguments that a row's cells supply to its model, and the remarks that go with them."""

    arguments: dict[str, Any] = field(default_factory=dict)
    assumed: list[str] = field(default_factory=list)
    unused: list[str] = field(default_factory=list)


def predict(
    selection: Selection, entry: Entry, conditions: BoardConditions
) -> tuple[rates.Prediction, str, list[str], list[Notice]]:
    """The prediction, its method ("parts count" or "part stress"), its assumptions and its warnings."""
    counted = _parts_count(selection, entry, conditions)
    model, temperature_name, qualities, defaults = GENERIC_PARTS[selection.row]
    ambient, working = conditions.celsius, Working()
    temperature = _temperature(entry, ambient, temperature_name, working) if temperature_name else None
    electrical = _ELECTRICAL.get(model, _nothing)(entry, selection, defaults, working, temperature is not None)
    if temperature is None and temperature_name and model is not rates.resistor and entry.number("power"):
        working.unused.append("the dissipation was not used, for want of a thermal resistance")
    stressed = electrical or temperature is not None
    warnings = [Notice("bom_unused_stress", f"{reason.capitalize()}.") for reason in working.unused]
    if not working.arguments and not stressed and (conditions.ambient is None or not temperature_name):
        return counted, "parts count", [_GENERIC], warnings

    arguments = {**defaults, **working.arguments, "environment": conditions.environment}
    if selection.row == "mosfet_power":
        arguments["rated_power"] = selection.watts
    if temperature_name:
        rise = _JUNCTION_RISE if "junction" in temperature_name else 0
        arguments[temperature_name] = ambient + rise if temperature is None else temperature
        if stressed and temperature is None:
            where = f"junction {rise} K above" if rise else "at"
            working.assumed.append(f"no stated temperature: {where} the ambient")
    arguments["factors"] = defaults.get("factors", {}) | ({"pi_Q": counted.factors["pi_Q"]} if qualities else {})
    prediction = model(**arguments)
    method, assumed = ("part stress", working.assumed) if stressed else ("parts count", [_GENERIC])
    return prediction, method, assumed, [*warnings, *prediction.warnings]


@lru_cache(maxsize=1024)
def counted_rate(row: str, watts: float | None, environment: str) -> float:
    """The rate per hour of a parts count row at commercial quality."""
    rated = watts if row == "mosfet_power" else None
    return float(
        rates.parts_count(part=row, environment=environment, quality="commercial", rated_power=rated).rate_per_hour
    )


def _parts_count(selection: Selection, entry: Entry, conditions: BoardConditions) -> rates.Prediction:
    quality = entry.table.text(entry.row, "quality") or conditions.quality
    if quality.casefold() == "military":
        quality = _MILITARY.get(selection.row.partition("_")[0], "JANTX")
    watts = selection.watts if selection.row == "mosfet_power" else None
    with entry.table.at(entry.row, "quality"):
        return rates.parts_count(
            part=selection.row, environment=conditions.environment, quality=quality, rated_power=watts
        )


def _temperature(entry: Entry, ambient: Any, name: str, working: Working) -> Any:
    """The temperature that the model calls `name`: as stated, or the ambient plus a rise, or plus R_th P."""
    if (stated := entry.number("temperature")) is not None:
        return stated
    if (case := entry.number("case_temperature")) is not None:
        if "junction" not in name:
            return case
        working.assumed.append(f"a stated case temperature: junction {_JUNCTION_RISE} K above it")
        return case + _JUNCTION_RISE
    if (rise := entry.number("rise")) is not None:
        return ambient + rise
    resistance, power = entry.number("thermal_resistance"), entry.number("power")
    return None if resistance is None or power is None else ambient + resistance * power


def _voltage(entry: Entry, selection: Selection, defaults: Mapping[str, Any], working: Working, heated: bool) -> bool:
    """Put in the voltage stress. Returns whether there was one that the rate depends on."""
    voltage, stress = entry.number("voltage"), entry.number("stress")
    counts = "voltage" in defaults and selection.row not in _VOLTAGE_FREE
    rated = None if voltage is None else entry.rating("rated_voltage")
    if rated and voltage == rated and entry.table.columns["voltage"][0].name == "workingvoltage":
        working.unused.append("the working voltage is the rating itself, so it was not taken as a stress")
    elif rated:
        working.arguments |= {"voltage": voltage, "rated_voltage": rated}
    elif stress is not None:
        working.arguments |= {"voltage": stress, "rated_voltage": 1.0}
    elif counts and voltage is not None:
        working.unused.append("the applied voltage was not used, for want of a rated voltage")
    stated = counts and "voltage" in working.arguments
    if counts and heated and not stated:
        working.assumed.append(f"no stated voltage stress: {defaults['voltage']:.0%} of the rating")
    if (stated or heated) and selection.row.startswith("bipolar") and selection.watts:
        working.arguments["rated_power"] = selection.watts
    return stated


def _capacitor(entry: Entry, selection: Selection, defaults: Mapping[str, Any], working: Working, heated: bool) -> bool:
    stated = _voltage(entry, selection, defaults, working, heated)
    if stated or heated:
        if farads := entry.value("capacitor"):
            working.arguments["capacitance"] = farads
        else:
            working.assumed.append(f"capacitors of no readable value: {1e6 * defaults['capacitance']:g} µF")
        if "tantalum" in selection.row:
            working.assumed.append("tantalum capacitors: 0.6 to 0.8 ohm of circuit resistance per volt")
    return stated


def _resistor(entry: Entry, selection: Selection, defaults: Mapping[str, Any], working: Working, heated: bool) -> bool:
    power, stress = entry.number("power"), entry.number("stress")
    if power is None and stress is None and (voltage := entry.number("voltage")) is not None:
        if ohms := entry.value("resistor"):
            power = voltage**2 / ohms
        else:
            working.unused.append("the applied voltage was not used, for want of a resistance")
    stated = power is not None or stress is not None
    if not stated and not heated:
        return False
    if not (rated := entry.rating("rated_power")):
        rated = clues.CHIP_WATTS.get(chip_size(entry) or "")
        source = "the usual rating of their size" if rated else f"rated {defaults['rated_power']:g} W"
        working.assumed.append(f"resistors of no stated power rating: {source}")
    rated = rated or defaults["rated_power"]
    if not stated:
        stress = defaults["power"] / defaults["rated_power"]
        working.assumed.append(f"resistors of no stated dissipation: {stress:.0%} of the rating")
    working.arguments |= {"power": (stress or 0) * rated if power is None else power, "rated_power": rated}
    return stated


def _ic(entry: Entry, selection: Selection, defaults: Mapping[str, Any], working: Working, heated: bool) -> bool:
    if heated:
        texts = (*entry.words.footprints, *entry.words.descriptions)
        counts = (int(found[1] or found[2]) for text in texts if (found := clues.PIN_COUNT.search(text)))
        pins = entry.number("pins") or next(counts, None)
        working.arguments |= {"package": "plastic", "pins": pins or defaults["pins"]}
        working.assumed.append("ICs by part stress: plastic" + ("" if pins else f", {defaults['pins']} pins"))
    return False


def _nothing(entry: Entry, selection: Selection, defaults: Mapping[str, Any], working: Working, heated: bool) -> bool:
    return False


_VOLTAGE_FREE = ("diode_zener", "diode_varistor", "diode_transient_suppressor")
_ELECTRICAL: dict[Callable[..., rates.Prediction], Callable[..., bool]] = {
    **dict.fromkeys((rates.diode, rates.bipolar, rates.thyristor, rates.mosfet), _voltage),
    **dict.fromkeys((rates.linear_ic, rates.digital_ic, rates.microprocessor), _ic),
    rates.capacitor: _capacitor,
    rates.resistor: _resistor,
}
