"""The elements of one part of the power path. The first bears the part's name, and the rest `name:what`."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field

from converters.switched.circuit.elements import (
    Capacitor,
    CurrentSource,
    Diode,
    Element,
    Inductor,
    Probe,
    Resistor,
    Switch,
    VoltageSource,
)
from coverage_fdir.readers.spice.cards import assignments, fold
from coverage_fdir.readers.spice.devices import Device
from coverage_fdir.readers.spice.waveforms import waveform
from coverage_fdir.readers.stage import semiconductors
from coverage_fdir.readers.stage.names import listed
from coverage_fdir.readers.stage.parts import NetlistPart, UnmodelledError
from coverage_fdir.readers.stage.semiconductors import BLOCKING, Junction, Line

FIRST_CURRENT = 1.0
"""Where an exponential diode is fitted, in A, until its current is known."""

_PARASITICS = {"R": (), "L": ("rser", "rpar", "cpar"), "C": ("rser", "lser", "rpar", "cpar")}
_REMARKS = {"m", "ic", "tc", "tc1", "tc2", "temp", "dtemp", "tol", "pwr", "v", "irms", "ipk", "mfg", "pn", "type"}
_OTHERS = {
    "B": "a behavioural source",
    "Q": "a bipolar transistor",
    "J": "a JFET",
    "W": "a current-controlled switch",
    **dict.fromkeys("TO", "a transmission line"),
}


@dataclass
class Builder:
    """Makes elements, and keeps the curves of the exponential diodes among them."""

    names: Mapping[str, str]
    """The element of each device in the power path, by the device's folded name."""
    junctions: dict[str, Junction] = field(default_factory=dict)

    def elements(self, part: NetlistPart, drive: float | None, closed: bool) -> list[Element]:
        """`drive` is the control voltage that closes a switch, if it is known. Raises `UnmodelledError`."""
        name, device = self.names[fold(part.name)], part.device
        if part.is_switch:
            return list(self._switch(name, part, drive, closed))
        if part.stand_in:
            resistance, drop = part.stand_in.resistance, part.stand_in.drop
            if resistance is None or (part.kind == "D" and drop is None):
                raise UnmodelledError(f"its stand-in needs a resistance{' and a drop' * (part.kind == 'D')}")
            if part.kind == "D":
                return list(self._diodes(name, *part.ends, Line(drop or 0.0, resistance), None))
            return [_resistor(name, *part.ends, resistance)]
        if part.kind == "D":
            return list(self._diodes(name, *part.ends, *semiconductors.diode(device)))
        if part.kind in _PARASITICS:
            return list(_passive(name, *part.ends, device))
        if part.kind in "VI":
            return [_independent(name, *part.ends, device)]
        if part.kind in "EFGH":
            return [self._controlled(name, part)]
        if part.kind == "X":
            missing = device.scope.context.deck.missing
            where = f", and {listed(missing)} was not found" if missing else ""
            raise UnmodelledError(f"its subcircuit {device.rest} is not defined{where}")
        raise UnmodelledError(f"it is {_OTHERS.get(part.kind, 'of a kind that has no linear model')}")

    def _switch(self, name: str, part: NetlistPart, drive: float | None, closed: bool) -> Iterator[Element]:
        device, stand_in, (a, b) = part.device, part.stand_in, part.ends
        on, off = device.replacement(), BLOCKING
        if on is None and stand_in:
            on = stand_in.resistance
        if on is None and device.kind == "S":
            on, off = semiconductors.switch(device, drive)
        elif on is None and device.kind == "M":
            on = semiconductors.channel(part, drive)
        if on is None or not 0 < on < off:
            raise UnmodelledError("it needs an on resistance above zero")
        yield Switch(name, a, b, on, off, closed)
        if part.kind == "M":
            curve, avalanche = semiconductors.body_diode(device)
            forward = Line(stand_in.drop, on) if stand_in and stand_in.drop is not None else curve
            anode, cathode = (a, b) if semiconductors.is_p_channel(part) else (b, a)
            yield self._diode(f"{name}:body", anode, cathode, forward)
            if avalanche:
                yield self._diode(f"{name}:breakdown", cathode, anode, avalanche)

    def _diodes(
        self, name: str, anode: str, cathode: str, forward: Junction | Line, reverse: Junction | Line | None
    ) -> Iterator[Diode]:
        yield self._diode(name, anode, cathode, forward)
        if reverse:
            yield self._diode(f"{name}:breakdown", cathode, anode, reverse)

    def _diode(self, name: str, anode: str, cathode: str, curve: Junction | Line) -> Diode:
        if isinstance(curve, Junction):
            self.junctions[name] = curve
            curve = Line(*curve.tangent(FIRST_CURRENT))
        if not 0 < curve.resistance < curve.off_resistance or curve.drop < 0:
            raise UnmodelledError("it needs a resistance above zero, and a drop that is not negative")
        return Diode(name, anode, cathode, *curve)

    def _controlled(self, name: str, part: NetlistPart) -> Element:
        device = part.device
        if part.control and len(device.plain) == 1 and not device.settings:
            control = Probe("V", *part.control)
        elif part.kind in "FH" and len(device.plain) == 2 and not device.settings:
            if device.sibling(device.plain[0]) not in self.names:
                raise UnmodelledError(f"there is no part {device.plain[0]} to control it")
            control = Probe("I", self.names[device.sibling(device.plain[0])])
        else:
            raise UnmodelledError("it is a controlled source with more than a plain gain")
        gain = device.number(device.plain[-1]) if (given := device.replacement()) is None else given
        return (VoltageSource if part.kind in "EH" else CurrentSource)(name, *part.ends, control=control, gain=gain)


def value_of(device: Device) -> float:
    """The resistance, inductance or capacitance of an R, L or C."""
    letter = device.kind.lower()
    if (value := device.replacement()) is None:
        known = {letter, *_PARASITICS[device.kind], *_REMARKS}
        for key in sorted(device.settings.keys() - known):
            raise UnmodelledError(f"it has the setting {key}=")
        model = device.model if len(device.plain) > 1 else None  # PSpice scales a value by its model
        texts = [word for word in device.plain if fold(word) not in ("noiseless", fold(model.name) if model else "")]
        if letter in device.settings:  # R= may be followed by an expression with no braces
            texts = [text for key, _, text in assignments(device.rest)[1] if fold(key) == letter]
        elif "tc" in device.settings:  # TC= takes two numbers
            texts = texts[:1]
        if len(texts) != 1:
            raise device.card.error(f"{device.name} needs one value. Write it with a decimal point and no space: 4.7u.")
        value = device.number(texts[0]) * (model.get(letter, 1.0) if model else 1.0)
    if value < 0 or (not value and letter != "r"):
        raise UnmodelledError(f"its value is {value:g}")
    return value * semiconductors.copies(device) ** (1 if letter == "c" else -1)


def _resistor(name: str, a: str, b: str, resistance: float) -> Element:
    return Resistor(name, a, b, resistance) if resistance else VoltageSource(name, a, b)


def _passive(name: str, a: str, b: str, device: Device) -> Iterator[Element]:
    value, copies = value_of(device), semiconductors.copies(device)
    extra = {key: device.get(key, 0.0) * copies ** (1 if key == "cpar" else -1) for key in _PARASITICS[device.kind]}
    if min(extra.values(), default=0) < 0:
        raise UnmodelledError("a parasitic value is negative")
    if device.kind == "R":
        yield _resistor(name, a, b, value)
    elif device.kind == "L":
        yield Inductor(name, a, b, value, extra["rser"])
    elif extra["lser"]:
        yield Capacitor(name, a, f"{name}:inner", value, extra["rser"])
        yield Inductor(f"{name}:Lser", f"{name}:inner", b, extra["lser"])
    else:
        yield Capacitor(name, a, b, value, extra["rser"])
    if extra.get("rpar"):
        yield Resistor(f"{name}:Rpar", a, b, extra["rpar"])
    if extra.get("cpar"):
        yield Capacitor(f"{name}:Cpar", a, b, extra["cpar"])


def _independent(name: str, a: str, b: str, device: Device) -> Element:
    if (wave := waveform(device)) is None:
        raise UnmodelledError("its waveform is not one of DC, PULSE, PWL and SINE")
    if device.kind == "I":
        return CurrentSource(name, a, b, wave.level)
    if (resistance := device.get("rser", 0.0)) < 0 or device.get("cpar", 0.0):
        raise UnmodelledError("it has Cpar, or a negative Rser")
    return VoltageSource(name, a, b, wave.level, resistance)
