"""Diodes, switches and MOSFETs, from their SPICE models to straight lines."""

import math
from dataclasses import dataclass
from typing import NamedTuple

from coverage_fdir.readers.spice.cards import fold
from coverage_fdir.readers.spice.devices import Device
from coverage_fdir.readers.spice.scope import ModelCard
from coverage_fdir.readers.stage.names import listed
from coverage_fdir.readers.stage.parts import NetlistPart, UnmodelledError

THERMAL_VOLTAGE = 1.380649e-23 * 300.15 / 1.602176634e-19
"""kT/q at SPICE's default of 27 C."""
BLOCKING = 1e9
"""The off resistance where a model states none, and the most that is taken from one."""
_NO_SWITCH = 100.0  # Ohm. SPICE's default MOSFET has kilohms.
_MODELS = {"D": ("d",), "S": ("sw", "vswitch"), "M": ("nmos", "pmos", "vdmos")}


@dataclass(frozen=True)
class Junction:
    """SPICE's exponential diode: v = offset + N kT/q ln(1 + i / Is) + Rs i, with high injection above Ikf."""

    saturation: float = 1e-14
    emission: float = 1.0
    resistance: float = 0.0
    knee: float = math.inf
    offset: float = 0.0

    def tangent(self, current: float) -> tuple[float, float]:
        """The drop, in V, and the resistance, in Ohm, of the line that touches the curve at `current`, in A."""
        # i = ideal / sqrt(1 + ideal / Ikf), solved for the ideal current
        half = current / (2 * self.knee)
        ideal = current * (half + math.hypot(half, 1))
        growth = (half + math.hypot(half, 1)) * (1 + half / math.hypot(half, 1))
        slope = self.emission * THERMAL_VOLTAGE * growth / (ideal + self.saturation)
        voltage = self.offset + self.emission * THERMAL_VOLTAGE * math.log1p(ideal / self.saturation)
        return max(voltage - slope * current, 0.0), slope + self.resistance


class Line(NamedTuple):
    drop: float
    resistance: float
    off_resistance: float = BLOCKING


class Threshold(NamedTuple):
    """A switch closes as `sign` x its control voltage rises above `on`, and opens as that falls to `off`."""

    sign: float
    on: float
    off: float


def model_of(device: Device) -> ModelCard:
    if (model := device.model) is None:
        missing = device.scope.context.deck.missing
        where = f", and {listed(missing)} was not found" if missing else ""
        raise UnmodelledError(f"its model {''.join(device.plain[:1])} is not defined{where}")
    if model.kind not in _MODELS.get(device.kind, ()):
        raise UnmodelledError(f"its model {model.name} is of the wrong kind, {model.kind.upper() or 'none'}")
    return model


def copies(device: Device) -> float:
    return _positive(device.get("m", 1.0), "m")


def diode(device: Device) -> tuple[Junction | Line, Junction | Line | None]:
    """Its forward curve, and its breakdown if the model states one."""
    if device.model is None and not device.scope.context.deck.missing:
        return Junction(), None
    model, sizes = model_of(device), [word for word in device.plain[1:] if fold(word) != "off"]
    area = copies(device) * _positive(device.get("area", device.number(sizes[0]) if sizes else 1.0), "area")
    if device.get("n", 1.0) != 1:
        raise UnmodelledError("n= for diodes in series is not supported")
    if model.settings.keys() & {"ron", "roff", "vfwd", "vrev", "rrev"}:  # LTspice's piecewise-linear diode
        _refuse(model, "ilimit", "revilimit")
        on, reverse = _positive(model.get("ron", 1.0), "Ron"), abs(model.get("vrev", 0.0))
        forward = Line(model.get("vfwd", 0.0), on / area, _off(model, on))
        return forward, Line(reverse, _positive(model.get("rrev", on), "Rrev") / area) if reverse else None
    junction, breakdown = _junction(model, model.get("rs", 0.0), area), abs(model.get("bv", 0.0))
    onset = _positive(model.get("ibv", 1e-3), "Ibv") if breakdown else 1.0
    return junction, Junction(onset, resistance=junction.resistance, offset=breakdown) if breakdown else None


def is_p_channel(part: NetlistPart) -> bool:
    if part.stand_in:
        return part.stand_in.kind == "pmos"
    return model_of(part.device).kind == "pmos" or "pchan" in model_of(part.device).flags


def threshold(part: NetlistPart) -> Threshold | None:
    """None for a stand-in whose part has no model to say."""
    if part.stand_in and (part.device.kind not in "SM" or part.device.model is None):
        return None
    model = model_of(part.device)
    if part.device.kind == "M":
        level = model.get("vto", model.get("vt0", 0.0))
        return Threshold(-1, abs(level), abs(level)) if is_p_channel(part) else Threshold(1, level, level)
    if _is_gradual(model):
        on, off = model.get("von", 1.0), model.get("voff", 0.0)
        sign = math.copysign(1, on - off)
        return Threshold(sign, sign * (on + off) / 2, sign * (on + off) / 2)
    level, hysteresis = model.get("vt", 0.0), max(model.get("vh", 0.0), 0.0)
    return Threshold(1, level + hysteresis, level - hysteresis)


def switch(device: Device, drive: float | None) -> tuple[float, float]:
    """The on and off resistance of an S, whose control voltage reaches `drive`."""
    model = model_of(device)
    _refuse(model, "vser", "lser", "ilimit")
    if "oneway" in model.flags:
        raise UnmodelledError(f"its model {model.name} conducts one way")
    on = _positive(model.get("ron", 1.0), "Ron")
    if _is_gradual(model) and drive is not None:
        full, none = model.get("von", 1.0), model.get("voff", 0.0)
        if (full - drive) * (full - none) > 1e-3 * (full - none) ** 2:
            raise UnmodelledError(f"its drive of {drive:.3g} V falls short of Von, {full:g} V")
    return on, _off(model, on)


def channel(part: NetlistPart, drive: float | None) -> float:
    """A MOSFET's on resistance at a gate-source voltage of `drive`: 1 / (Kp W/L (Vgs - Vto)) + Rd + Rs."""
    device, model = part.device, model_of(part.device)
    if model.kind != "vdmos" and model.get("level", 1.0) > 3:
        raise UnmodelledError(f"its model {model.name} is above level 3")
    if device.nodes[3:] not in ((), device.nodes[2:3]) and model.kind != "vdmos":
        raise UnmodelledError("its bulk is not tied to its source")
    if drive is None:
        if "ron" not in model.settings:
            raise UnmodelledError("its gate drive is unknown, and so its on resistance")
        return _positive(model.get("ron", 0.0), "Ron") / copies(device)  # LTspice notes the data sheet's value
    limit = threshold(part)
    assert limit
    if model.kind == "vdmos":
        gain = model.get("kp", 1.0) * model.get("mtriode", 1.0)
    else:
        width, length = (device.get(key, model.get(key, 1e-4)) for key in "wl")
        gain = model.get("kp", 2e-5) * width / _positive(length, "L")
    overdrive = limit.sign * drive - limit.on
    conductance = _positive(gain * overdrive, "Kp (Vgs - Vto)")
    resistance = (1 + model.get("theta", 0.0) * overdrive) / conductance + model.get("rd", 0.0) + model.get("rs", 0.0)
    if not 0 < resistance / copies(device) < _NO_SWITCH:
        raise UnmodelledError(f"its model {model.name} has {resistance:.3g} Ohm at a gate drive of {drive:.3g} V")
    return resistance / copies(device)


def gate_delays(part: NetlistPart, resistance: float, low: float, high: float) -> tuple[float, float]:
    """How late a VDMOS closes and opens, in s. An estimate: its gate follows an RC curve to the threshold.

    `resistance` is the drive's, and `low` and `high` are the drive's levels less the threshold.
    """
    model = part.device.model
    if part.device.kind != "M" or model is None or model.kind != "vdmos" or not low < 0 < high:
        return 0.0, 0.0
    ohms, own = resistance * copies(part.device) + model.get("rg", 0.0), model.get("cgs", 0.0)
    return (
        ohms * (own + model.get("cgdmin", 0.0)) * math.log(1 - low / high),
        ohms * (own + model.get("cgdmax", 0.0)) * math.log(1 - high / low),
    )


def body_diode(device: Device) -> tuple[Junction, Junction | None]:
    """A MOSFET's own diode, and its avalanche if the model states one. With no model, SPICE's default."""
    if device.kind != "M" or (model := device.model) is None:
        return Junction(), None
    junction = _junction(model, model.get("rb" if model.kind == "vdmos" else "rd", 0.0), copies(device))
    breakdown = abs(model.get("bv", 0.0))
    return junction, Junction(1e-3, resistance=junction.resistance, offset=breakdown) if breakdown else None


def _junction(model: ModelCard, resistance: float, area: float) -> Junction:
    saturation, emission = _positive(model.get("is", 1e-14), "Is"), _positive(model.get("n", 1.0), "N")
    if resistance < 0:
        raise UnmodelledError(f"its model {model.name} has a negative resistance")
    return Junction(saturation * area, emission, resistance / area, abs(model.get("ikf", 0.0)) * area or math.inf)


def _is_gradual(model: ModelCard) -> bool:
    return bool(model.settings.keys() & {"von", "voff"}) or (model.kind == "vswitch" and "vt" not in model.settings)


def _off(model: ModelCard, on: float) -> float:
    if (off := min(model.get("roff", 1e6 if model.kind == "vswitch" else BLOCKING), BLOCKING)) <= on:
        raise UnmodelledError(f"its model {model.name} has Roff below Ron")
    return off


def _refuse(model: ModelCard, *keys: str) -> None:
    for key in keys:
        if model.get(key, 0.0):
            raise UnmodelledError(f"its model {model.name} sets {key.capitalize()}")


def _positive(value: float, what: str) -> float:
    if not 1e-100 < value < 1e100:
        raise UnmodelledError(f"its {what} is {value:g}, and must be above zero")
    return value
