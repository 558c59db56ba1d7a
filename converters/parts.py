"""The parts of a converter that can fail, and what is done when they do."""

from dataclasses import dataclass

from converters.control import sensors
from converters.control.controller import Gains
from converters.faults import Handling
from converters.sizes import SizeRange
from converters.structures import Structure

QUANTITIES = {"output_voltage": "V", "phase_current": "A"}
"""What the model of every circuit gives, each with its unit."""
FALSE_ALARM = "false_alarm"
HARMLESS = "none"
FATAL = "fatal"
SPARE_USED = "on its spare"

_OPEN_SHORT_DRIFT = ("open", "short", "drift")
EFFECTS = {
    "inductor": _OPEN_SHORT_DRIFT,
    "capacitor": _OPEN_SHORT_DRIFT,
    "phase_capacitor": _OPEN_SHORT_DRIFT,
    "resistor": _OPEN_SHORT_DRIFT,
    "switch": _OPEN_SHORT_DRIFT,
    "diode": _OPEN_SHORT_DRIFT,
    "isolation_switch": ("open", "short"),
    "current_sensor": sensors.MODES,
    "voltage_sensor": sensors.MODES,
    "controller": ("blind",),
    "protection": ("blind",),
}
"""The effects that are modelled for each kind of part."""

UNSTRESSED = ("current_sensor", "voltage_sensor", "controller", "protection", "")
"""The kinds that carry no power, so that no model gives their stress."""

_HIDES = {
    "open": ("drift",),
    "short": ("drift",),
    "bias": ("gain",),
    "stuck": ("gain", "bias"),
    "omission": ("gain", "bias", "stuck"),
}
"""A fault never mends an earlier one, so after each of these, the milder effects no longer count."""


def possible_actions(kind: str) -> tuple[str, ...]:
    """The actions that bear on a fault of this kind of part."""
    phase = ("isolate_phase", "retrim", "shut_down")
    return {
        "capacitor": ("isolate_capacitor", "shut_down"),
        "voltage_sensor": ("drop_sensor", "shut_down"),
        "current_sensor": ("drop_sensor", *phase),
        "controller": (),
        "protection": (),
    }.get(kind, phase)


@dataclass(frozen=True)
class Reaction:
    """What the controller does about a fault that it handles."""

    handling: Handling = Handling()
    actions: frozenset[str] | None = None
    """None takes the usual action for the fault."""
    gains: Gains | None = None
    shed_load: float = 0.0
    """The share of the full load that is given up."""


@dataclass(frozen=True)
class FaultMode:
    """A failure mode. `effect` is one of the part's modelled effects, `HARMLESS` or `FATAL`."""

    name: str
    share: float
    effect: str
    response: Reaction = Reaction()
    strands_inductor: bool = False
    """On the averaged model: whether the inductor is left with no path, so that the phase must be stopped."""
    unexamined: str = ""
    """Why the model cannot tell what this mode does, and the key that would settle it. Its effect is then `FATAL`."""
    takeover: Handling | None = None
    """How surely and how soon the relays of a pair are told of this fault. None if they need no telling."""


@dataclass(frozen=True)
class Part:
    """All the identical parts of one name."""

    name: str
    modes: tuple[FaultMode, ...]
    drift: float = 1.0
    """The factor on the part's value after a drift fault."""
    common_cause: float = 0.0
    """The share of the rate that strikes all of them at once."""
    structure: Structure | None = None
    kind: str = ""
    references: tuple[str, ...] = ()
    """Each one's name in a switched circuit."""
    isolable: bool = True
    """False where it is known beforehand that nothing can cut off its short."""
    short_resistance: float | None = None
    """In Ohm, if it is not the converter's."""
    size_ranges: tuple[SizeRange, ...] = ()
    """For each effect whose size is a range. The single size of that effect is then the range's least."""

    def can_follow(self, mode: FaultMode, history: tuple[str, ...]) -> bool:
        """Whether a part that is still in the circuit, after these effects, can go on to fail in this mode."""
        return not any(mode.effect == earlier or mode.effect in _HIDES.get(earlier, ()) for earlier in history)

    def showing(self, effect: str, mode: FaultMode) -> FaultMode:
        """The mode with this effect, which a pair of switches may show when one of them fails in `mode`."""
        return next(each for each in (mode, *self.modes, FaultMode(effect, 0.0, effect)) if each.effect == effect)

    def fault_name(self, mode: FaultMode) -> str:
        return "false alarm" if self.name == FALSE_ALARM else f"{self.name} {mode.name}"
