"""All that a design says of its converter, and the record of what has failed in it and been done about that."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from typing import Literal, NamedTuple

from converters.control.controller import Controller, Gains
from converters.control.protection import Detector, Fuse
from converters.control.sensors import Sensors
from converters.parts import Part
from converters.switched.circuit.elements import (
    Inductor,
    Probe,
)
from converters.switched.circuit.graph import phase_elements, phases
from converters.switched.circuit.stage import Stage
from converters.switched.closed_loop.monitors import Observer
from converters.switched.signals import Alarm, CircuitSignal, Duty, Error, SignalTable, probed

CONTROLLER, CURRENT_LIMIT = "the controller", "the current limit"
"""References of parts that are no elements. A netlist's own have no spaces."""

LoadKind = Literal["current", "resistance", "power", "battery"]


class Port(NamedTuple):
    """An input, in absolute units. A resistive load's is the current that it draws at the set voltage."""

    nominal: float
    low: float
    high: float
    bandwidth: float | None = None


class HardwareState(NamedTuple):
    """One configuration. With no arguments it is the healthy one."""

    faults: tuple[tuple[str, tuple[str, ...]], ...] = ()
    """Each part that has failed, by reference, with its effects in the order that they came."""
    isolated: frozenset[int] = frozenset()
    """The phases whose gates are stopped, and whose isolation switches are told to open."""
    removed: frozenset[str] = frozenset()
    """The capacitors and sensors that have been taken out."""
    retrimmed: frozenset[int] = frozenset()
    """The phases that the controller no longer counts on."""
    gains: Gains | None = None
    load: float = 1.0
    """The share of the load that is still served."""
    sizes: tuple[tuple[str, str, float], ...] = ()
    """The reference, the effect and the size of each fault that has a size of its own. Any other has the design's."""

    def history(self, reference: str) -> tuple[str, ...]:
        """The effects of a part's faults, the earliest first. Empty if it is sound."""
        for name, effects in self.faults:
            if name == reference:
                return effects
        return ()

    def struck(self, reference: str, effect: str) -> "HardwareState":
        """The configuration once this part has failed with this effect."""
        faults = dict(self.faults) | {reference: (*self.history(reference), effect)}
        return self._replace(faults=tuple(sorted(faults.items())))

    def size(self, reference: str, effect: str) -> float | None:
        """The size of this fault of this part, if it has one of its own."""
        for name, sized_effect, size in self.sizes:
            if (name, sized_effect) == (reference, effect):
                return size
        return None

    def resized(self, reference: str, effect: str, size: float) -> "HardwareState":
        """The configuration in which this fault of this part has this size."""
        others = [entry for entry in self.sizes if entry[:2] != (reference, effect)]
        return self._replace(sizes=tuple(sorted([*others, (reference, effect, size)])))

    def state(self, reference: str) -> str | None:
        """Whether an element is now "open" or "short"."""
        for effect in reversed(self.history(reference)):
            if effect in ("open", "short"):
                return effect
        return None

    def shorted(self) -> set[str]:
        """The references of the elements that are now short."""
        return {reference for reference, _ in self.faults if self.state(reference) == "short"}


class Comparator(NamedTuple):
    """One comparator of a detector. It acts on `phase`."""

    reference: str
    detector: Detector
    probe: Probe
    phase: int | None


def current_sensor(phase: int, number: int) -> str:
    return f"current sensor {phase + 1}{'abc'[number]}"


def voltage_sensor(number: int) -> str:
    return f"voltage sensor {'abc'[number]}"


def false_alarm(phase: int) -> str:
    return f"false alarm {phase + 1}"


@dataclass(frozen=True, eq=False, kw_only=True)
class Hardware:
    """The healthy converter, in SI units. Phases and legs are counted from zero."""

    stage: Stage
    controller: Controller
    ports: tuple[Port, ...]
    """The input voltage, the load, and the current's set-point if there is one."""
    load_kind: LoadKind = "current"
    battery_resistance: float = 0.0
    parts: tuple[Part, ...] = ()
    limited: tuple[CircuitSignal, ...] = ()
    """The voltages and currents that have limits of their own."""
    short_resistance: float = 5e-3
    interlock: bool = False
    """Whether a shorted switch's partner is held off."""
    isolable: frozenset[str] = frozenset()
    """The capacitors that can be cut off."""
    current_sensors: Sensors = field(default_factory=Sensors)
    voltage_sensors: Sensors = field(default_factory=Sensors)
    switching_time: float = 0.0
    switch_capacitance: float = 0.0
    channels: tuple[Comparator, ...] = ()
    fuses: tuple[Fuse, ...] = ()
    designed: Stage | None = None
    """The stage that an observer was built for, if tolerances have moved this one from it."""
    trim: Callable[[int, float], tuple[float, float]] | None = None
    """State feedback's duty ratio and phase current, for a number of phases and a share of the load."""

    @property
    def period(self) -> float:
        """The switching period, in s."""
        return 1 / self.stage.frequency

    @cached_property
    def phases(self) -> Sequence[tuple[int, ...]]:
        """The legs of each phase."""
        return phases(self.stage)

    @cached_property
    def phase_of(self) -> Mapping[str, int]:
        """By reference, for all that belongs to one phase."""
        found = {name: phase for phase, names in enumerate(phase_elements(self.stage)) for name in names}
        for phase in range(len(self.phases)):
            found |= dict.fromkeys((*self.sensors_of(phase), false_alarm(phase)), phase)
        return found | {each.reference: each.phase for each in self.channels if each.phase is not None}

    @cached_property
    def part_of(self) -> Mapping[str, Part]:
        """By reference, for all that can fail."""
        return {reference: part for part in self.parts for reference in part.references}

    @cached_property
    def signals(self) -> SignalTable:
        """All that is watched. The phase currents come first, and then the output voltage."""
        stage = self.stage
        signals = []
        for phase in range(len(self.phases)):
            current = self.phase_current(phase)
            signals.append(CircuitSignal(f"phase {phase + 1} current", "phase_current", "A", current, phase))
        signals.append(CircuitSignal("output voltage", "output_voltage", "V", stage.output))
        signals += self.limited
        for reference, detector, _, _ in self.channels:
            signals.append(CircuitSignal(reference, f"detectors.{detector.name}", detector.unit, Alarm(reference)))
        signals += [probed(Probe("I", fuse.reference), "fuse") for fuse in self.fuses]
        signals += [CircuitSignal(f"leg {k + 1} duty ratio", "duty", "", Duty(k)) for k in range(len(stage.legs))]
        loops = range(len(stage.supplies) or 1)
        signals += [CircuitSignal(f"loop {k + 1} error", "error", "", Error(k)) for k in loops]
        return SignalTable(signals)

    def sensors_of(self, phase: int | None) -> list[str]:
        """A phase's current sensors, or the voltage sensors."""
        if phase is None:
            return [voltage_sensor(number) for number in range(self.voltage_sensors.count)]
        return [current_sensor(phase, number) for number in range(self.current_sensors.count)]

    def inductor(self, phase: int) -> str:
        return self.stage.legs[self.phases[phase][0]].inductor

    def phase_current(self, phase: int) -> Probe:
        return Probe("I", self.inductor(phase))

    def live_phases(self, configuration: HardwareState) -> list[int]:
        """Those that are not isolated, and whose inductors are not open."""
        return [
            phase
            for phase in range(len(self.phases))
            if phase not in configuration.isolated and configuration.state(self.inductor(phase)) != "open"
        ]

    def dead_phase_rows(self, configuration: HardwareState) -> set[int]:
        """The rows of `signals` that hold the currents of the phases that are cut off."""
        live = self.live_phases(configuration)
        return {row for phase, row in self.signals.phase_rows.items() if phase not in live}

    @cached_property
    def full_load(self) -> float:
        """The greatest output current that the inputs allow, in A. Zero if they do not say, as for a battery."""
        regulates_current = self.controller.regulates_current
        if self.load_kind == "battery" and not regulates_current:
            return 0.0
        port = self.ports[2] if regulates_current else self.ports[1]
        most = max(abs(port.low), abs(port.high))
        return most / abs(self.controller.setpoint) if self.load_kind == "power" else most

    @cached_property
    def some_current(self) -> float:
        """A size for currents that does not vanish at no load, in A: the full load, or a buck's greatest ripple."""
        inductances = [each.inductance for each in self.stage.elements if isinstance(each, Inductor)]
        ripple = self.ports[0].nominal / (4 * self.stage.frequency * max(inductances)) if inductances else 0.0
        return max(self.full_load, ripple) or 1.0

    def armed(self, configuration: HardwareState) -> list[Comparator]:
        """The channels that can still fire. None can once the controller has failed."""
        if configuration.history(CONTROLLER):
            return []
        running_phases = len(self.phases) - len(configuration.isolated)

        def can_fire(channel: Comparator) -> bool:
            phases_needed = 2 if channel.detector.kind == "difference" else 1
            has_failed = bool(configuration.history(channel.reference))
            return running_phases >= phases_needed and channel.phase not in configuration.isolated and not has_failed

        return [channel for channel in self.channels if can_fire(channel)]

    def stopped_legs(self, configuration: HardwareState) -> frozenset[int]:
        """Those of the isolated phases. All their gates are held off."""
        return frozenset(leg for phase in configuration.isolated for leg in self.phases[phase])

    @cached_property
    def observers(self) -> Mapping[int | None, Observer]:
        """By phase, for those that a residual detector watches."""
        stage = self.designed or self.stage
        observed = {channel.phase for channel in self.channels if channel.detector.kind == "residual"}
        return {
            phase: Observer(stage, self.phases[phase], names)
            for phase, names in enumerate(phase_elements(stage))
            if phase in observed
        }

    @property
    def load_is_linear(self) -> bool:
        """Whether the circuit is linear in the load's input. A resistance or a power multiplies a state."""
        return self.load_kind not in ("resistance", "power")

    def load_point(self, load: float) -> float:
        """Where the load is linearised for this value of its input. Zero for the kinds that are linear."""
        return 0.0 if self.load_is_linear else load
