"""The parts count method: MIL-HDBK-217F Appendix A, for parts whose stresses are not known.

The appendix tabulates the part-stress models at default stresses. Its rows are computed here in the same way, which
keeps the two methods consistent and leaves out the slips in the transcriptions of the printed table.
"""

from collections.abc import Callable, Mapping
from functools import cache
from typing import Any, NamedTuple

from numpy.typing import ArrayLike

from coverage_fdir.rates import environments, magnetics, microcircuits, passives, relays, semiconductors
from coverage_fdir.rates.arguments import ArgumentError, Missing, choose, optional, rows
from coverage_fdir.rates.prediction import Overrides, Prediction, Worksheet, checked_afterwards

_MAGNETIC_QUALITY = rows({"established": 0.25, "mil_spec": 1.0, "commercial lower": 3.0})
_RELAY_QUALITY = rows({"established": 0.6, "mil_spec": 1.5, "commercial lower": 2.9})
_SWITCHING_TRANSFORMER = environments.by_environment(
    0.00061, 0.0042, 0.009, 0.0035, 0.012, 0.0051, 0.0067, 0.007, 0.009, 0.02, 0.00031, 0.0097, 0.029, 0.43
)


class _Row(NamedTuple):
    model: Callable[..., Prediction]
    temperature: str | None
    quality: Mapping[str, float] | None
    defaults: dict[str, Any]


def _junction(model: Callable[..., Prediction], stress: float | None = None, **defaults: Any) -> _Row:
    voltages = {} if stress is None else {"voltage": stress, "rated_voltage": 1.0}
    return _Row(model, "junction_temperature", semiconductors.QUALITY, defaults | voltages)


def _ic(model: Callable[..., Prediction], pins: int, **defaults: Any) -> _Row:
    return _Row(model, "junction_temperature", microcircuits.QUALITY, {"package": "hermetic", "pins": pins, **defaults})


def _resistor(style: str, watts: float) -> _Row:
    defaults = {"style": style, "power": watts, "rated_power": 2 * watts}
    return _Row(passives.resistor, "case_temperature", passives.RESISTOR_QUALITY, defaults)


def _capacitor(style: str, farads: float) -> _Row:
    defaults = {"style": style, "capacitance": farads, "voltage": 0.4, "rated_voltage": 1.0, "factors": {"pi_SR": 1.0}}
    return _Row(passives.capacitor, "ambient_temperature", passives.CAPACITOR_QUALITY, defaults)


def _electrolytic(style: str, farads: float, rated: float) -> _Row:
    defaults = {"style": style, "capacitance": farads, "voltage": 0.5, "rated_voltage": 1, "rated_temperature": rated}
    return _Row(passives.electrolytic_1991, "ambient_temperature", passives.ELECTROLYTICS[style].quality, defaults)


def _magnetic(model: Callable[..., Prediction], style: str) -> _Row:
    return _Row(model, "hot_spot_temperature", _MAGNETIC_QUALITY, {"style": style})


def _switching_transformer(*, environment: str, factors: Overrides) -> Prediction:
    """The one row that matches no part-stress model, as it is printed."""
    return Worksheet("transformer", factors).product(lambda_g=_SWITCHING_TRANSFORMER[environment], pi_Q=1.0)


_DIODES = [style for style in semiconductors.DIODES if style != "high_voltage_stack"]
_LINEAR_PINS = {100: 14, 300: 18, 1000: 24, 10_000: 40}
_LOGIC_PINS = {100: 16, 1000: 24, 3000: 40, 10_000: 128, 30_000: 180, 60_000: 224}
_PROCESSOR_PINS = {8: 40, 16: 64, 32: 128}
_RESISTOR_WATTS = rows({"composition film chip network wirewound thermistor": 0.5, "power_film power_wirewound": 8.0})
_CAPACITOR_FARADS = rows(
    {
        "paper film": 3e-6,
        "mica": 3e-9,
        "ceramic ceramic_chip": 2e-6,
        "tantalum": 150e-6,
        "tantalum_chip": 50e-6,
        "wet_tantalum": 1000e-6,
        "aluminium": 6000e-6,
    }
)
_RELAY = {
    "rated_temperature": 125,
    "application": "general",
    "style": "balanced_armature",
    "contacts": "SPST",
    "load": "resistive",
    "current": 0.5,
    "rated_current": 1.0,
    "cycles_per_hour": 10.0,
    "quality": "M",
}

GENERIC_PARTS = {
    **{f"diode_{style}": _junction(semiconductors.diode, 0.7, style=style) for style in _DIODES},
    "bipolar_small_signal": _junction(semiconductors.bipolar, 0.5, application="switching", rated_power=0.5),
    "bipolar_power": _junction(semiconductors.bipolar, 0.8, application="linear", rated_power=100.0),
    "mosfet_small_signal": _junction(semiconductors.mosfet, application="small_signal"),
    "mosfet_power": _junction(semiconductors.mosfet, rated_power=100.0),
    "thyristor": _junction(semiconductors.thyristor, 0.7, rated_current=1.0),
    "photodetector": _junction(semiconductors.optoelectronics, style="phototransistor"),
    "opto_isolator": _junction(semiconductors.optoelectronics, style="phototransistor_isolator"),
    "led": _junction(semiconductors.optoelectronics, style="led"),
    **{f"linear_ic_{n}": _ic(microcircuits.linear_ic, pins, transistors=n) for n, pins in _LINEAR_PINS.items()},
    **{
        f"digital_ic_{style}_{n}": _ic(microcircuits.digital_ic, pins, style=style, gates=n)
        for style in ("mos", "bipolar")
        for n, pins in _LOGIC_PINS.items()
    },
    **{
        f"microprocessor_{style}_{n}": _ic(microcircuits.microprocessor, pins, style=style, bits=n)
        for style in ("mos", "bipolar")
        for n, pins in _PROCESSOR_PINS.items()
    },
    **{f"resistor_{style}": _resistor(style, watts) for style, watts in _RESISTOR_WATTS.items()},
    "resistor_chassis_mount": _resistor("RER", 40.0),
    **{f"capacitor_{style}": _capacitor(style, farads) for style, farads in _CAPACITOR_FARADS.items()},
    "electrolytic_1991_cu": _electrolytic("CU", 1700e-6, 125),
    "electrolytic_1991_ce": _electrolytic("CE", 1600e-6, 85),
    **{f"coil_{style}": _magnetic(magnetics.coil, style) for style in magnetics.COILS},
    **{f"transformer_{style}": _magnetic(magnetics.transformer, style) for style in magnetics.TRANSFORMERS},
    "transformer_switching": _Row(_switching_transformer, None, _MAGNETIC_QUALITY, {}),
    "relay": _Row(relays.relay, "ambient_temperature", _RELAY_QUALITY, _RELAY),
    "solid_state_relay": _Row(relays.solid_state_relay, None, relays.SOLID_STATE_QUALITY, {}),
    "fuse": _Row(relays.fuse, None, None, {}),
}

PARTS_COUNT_ROWS = tuple(GENERIC_PARTS)
"""The names that `parts_count` takes. A number in one is the most transistors, gates or bits that the row covers."""

_NAMES = {name: name for name in GENERIC_PARTS}
_CODES = {code: code for code in environments.ENVIRONMENTS}


@checked_afterwards
def parts_count(
    *,
    part: str,
    environment: str,
    quality: str | None = None,
    rated_power: float | None = None,
    years_in_production: ArrayLike | None = None,
    factors: Overrides = None,
) -> Prediction:
    """Estimate lambda_g pi_Q, times pi_L for an IC, for one `part` out of `PARTS_COUNT_ROWS` (Appendix A).

    Every row takes the quality "commercial"; a fuse takes any, having no pi_Q. The appendix's only FET is a
    small-signal one, so "mosfet_power" is added, with the pi_A of its `rated_power` in W (100 W if none is given).
    ICs count as mature unless `years_in_production` is under 2.
    """
    part, environment = choose("part", part, _NAMES), choose("environment", environment, _CODES)
    qualities, is_ic = GENERIC_PARTS[part].quality, GENERIC_PARTS[part].quality is microcircuits.QUALITY
    if rated_power is not None and part != "mosfet_power":
        raise ArgumentError(f"rated_power counts only for mosfet_power, not for {part}. Remove it.", "rated_power")
    if years_in_production is not None and not is_ic:
        raise ArgumentError(f"years_in_production counts only for ICs, not {part}. Remove it.", "years_in_production")
    sheet = Worksheet(f"parts_count {part}", factors)
    lambda_g, temperatures = _generic(part, environment, rated_power)
    sheet.conditions |= temperatures
    found = {"lambda_g": lambda_g, "pi_Q": optional("quality", quality, qualities) if qualities else 1.0}
    if is_ic:
        found["pi_L"] = microcircuits.pi_L(sheet, 2.0 if years_in_production is None else years_in_production)
    return sheet.product(**found)


@cache
def _generic(part: str, environment: str, rated_power: float | None) -> tuple[Any, dict[str, float | Missing]]:
    """lambda_g per million hours, and the temperature that it assumes."""
    model, name, qualities, defaults = GENERIC_PARTS[part]
    if model is relays.relay and isinstance(no_pi_E := environments.RELAY[environment], Missing):
        return no_pi_E, {}
    table = environments.JUNCTION_TEMPERATURE if name == "junction_temperature" else environments.AMBIENT_TEMPERATURE
    temperatures = {name: table[environment]} if name else {}
    arguments = defaults | temperatures | ({} if rated_power is None else {"rated_power": rated_power})
    arguments["factors"] = defaults.get("factors", {}) | ({"pi_Q": 1.0} if qualities else {})
    return 1e6 * model(environment=environment, **arguments).rate_per_hour, temperatures
