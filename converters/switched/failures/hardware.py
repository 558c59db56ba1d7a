"""All that a design says of its converter, and the closed loop that is left of it in one configuration."""

from collections.abc import Callable, Hashable, Iterator, Mapping
from dataclasses import dataclass, field, fields, replace
from functools import cached_property, lru_cache
from typing import Any, Literal, NamedTuple, TypeVar

from converters.control.controller import Controller, Gains
from converters.control.protection import Detector, Fuse
from converters.control.sensors import GOOD, TRUE, Reading, Sensors
from converters.parts import Part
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
from converters.switched.circuit.graph import phase_elements, phases
from converters.switched.circuit.stage import Leg, Stage
from converters.switched.closed_loop.monitors import Monitor, Observer
from converters.switched.closed_loop.plan import Feed, Plan
from converters.switched.signals import Alarm, CircuitSignal, Duty, Error, SignalTable, probed

CONTROLLER, CURRENT_LIMIT = "the controller", "the current limit"
"""References of parts that are no elements. A netlist's own have no spaces."""

LoadKind = Literal["current", "resistance", "power", "battery"]

T = TypeVar("T")

_MOST_KEPT = 20_000  # entries, times the elements of the circuit
_DRIFTING = {Inductor: ("inductance",), Capacitor: ("capacitance",), Diode: ("drop", "resistance")}


class Port(NamedTuple):
    """An input, in absolute units. A resistive load's is the current that it draws at the set voltage."""

    nominal: float
    low: float
    high: float
    bandwidth: float | None = None


class HardwareState(NamedTuple):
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

    def history(self, reference: str) -> tuple[str, ...]:
        for name, effects in self.faults:
            if name == reference:
                return effects
        return ()

    def struck(self, reference: str, effect: str) -> "HardwareState":
        faults = dict(self.faults) | {reference: (*self.history(reference), effect)}
        return self._replace(faults=tuple(sorted(faults.items())))

    def state(self, reference: str) -> str | None:
        """Whether an element is now "open" or "short"."""
        for effect in reversed(self.history(reference)):
            if effect in ("open", "short"):
                return effect
        return None


class Comparator(NamedTuple):
    """One comparator of a detector. It acts on `phase`."""

    reference: str
    detector: Detector
    probe: Probe
    phase: int | None


@lru_cache(2)
def _store(*hardware: Hashable) -> dict[Hashable, Any]:
    return {}


def current_sensor(phase: int, number: int) -> str:
    return f"current sensor {phase + 1}{'abc'[number]}"


def voltage_sensor(number: int) -> str:
    return f"voltage sensor {'abc'[number]}"


def false_alarm(phase: int) -> str:
    return f"false alarm {phase + 1}"


@dataclass(frozen=True, eq=False, kw_only=True)
class Hardware:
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

    @cached_property
    def phases(self) -> list[tuple[int, ...]]:
        return phases(self.stage)

    @cached_property
    def phase_of(self) -> dict[str, int]:
        """By reference, for all that belongs to one phase."""
        found = {name: phase for phase, names in enumerate(phase_elements(self.stage)) for name in names}
        for phase in range(len(self.phases)):
            found |= dict.fromkeys((*self.sensors_of(phase), false_alarm(phase)), phase)
        return found | {each.reference: each.phase for each in self.channels if each.phase is not None}

    @cached_property
    def part_of(self) -> dict[str, Part]:
        return {reference: part for part in self.parts for reference in part.references}

    @cached_property
    def signals(self) -> SignalTable:
        """All that is watched. The phase currents come first, and then the output voltage."""
        stage = self.stage
        signals = []
        for phase in range(len(self.phases)):
            current = Probe("I", self.inductor(phase))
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

    def live_phases(self, configuration: HardwareState) -> list[int]:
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
        """The greatest output current that the inputs allow, where they say."""
        port = self.ports[2 if self.controller.regulates_current else 1]
        most = max(abs(port.low), abs(port.high))
        if self.load_kind == "battery" and not self.controller.regulates_current:
            return 0.0
        return most / abs(self.controller.setpoint) if self.load_kind == "power" else most

    @cached_property
    def some_current(self) -> float:
        """A size for currents that does not vanish at no load."""
        inductors = [each.inductance for each in self.stage.elements if isinstance(each, Inductor)]
        ripple = self.ports[0].nominal / (4 * self.stage.frequency * max(inductors)) if inductors else 0.0
        return max(self.full_load, ripple) or 1.0

    def armed(self, configuration: HardwareState) -> list[Comparator]:
        """The channels that can still fire. A difference needs two phases."""
        running = len(self.phases) - len(configuration.isolated)
        return [
            each
            for each in (() if configuration.history(CONTROLLER) else self.channels)
            if each.phase not in configuration.isolated and not configuration.history(each.reference)
            if running > (each.detector.kind == "difference")
        ]

    @cached_property
    def _observers(self) -> dict[int | None, Observer]:
        stage, observed = self.designed or self.stage, {c.phase for c in self.channels if c.detector.kind == "residual"}
        return {
            p: Observer(stage, self.phases[p], names) for p, names in enumerate(phase_elements(stage)) if p in observed
        }

    def _monitor(self, channel: Comparator, configuration: HardwareState, readings: Mapping[Probe, Reading]) -> Monitor:
        readings = {} if channel.detector.own_sensor else readings
        detector, terms = channel.detector, [(channel.probe, readings.get(channel.probe, TRUE))]
        if detector.kind == "difference":
            others = sorted(set(range(len(self.phases))) - configuration.isolated - {channel.phase})
            for probe in (Probe("I", self.inductor(phase)) for phase in others):
                terms.append((probe, Reading(*(-each / len(others) for each in readings.get(probe, TRUE)))))
        observer = self._observers[channel.phase] if detector.kind == "residual" else None
        return Monitor(channel.reference, tuple(terms), detector.filter, observer, detector.bandwidth)

    def load_point(self, load: float) -> float:
        """Where the load is linearised for this value of its input. Zero for the kinds that are linear."""
        return load if self.load_kind in ("resistance", "power") else 0.0

    @cached_property
    def _kept(self) -> dict[Hashable, Any]:
        untuned = replace(self.controller, compensator=None), self.controller.compensator is None, self.trim is None
        values = {each.name: getattr(self, each.name) for each in fields(self)}
        return _store(*{**values, "controller": untuned, "trim": None}.values())

    def kept(self, key: Hashable, make: Callable[[], T]) -> T:
        """`make()`, which must owe nothing to the compensator's values, so that a sweep of those can keep it."""
        if (found := self._kept.get(key)) is None:
            found = make()
            if len(self._kept) * len(self.stage.elements) < _MOST_KEPT:
                self._kept[key] = found
        return found

    def _struck(self, configuration: HardwareState, stopped: frozenset[int], load: Element) -> Stage:
        stage = self.stage
        legs = tuple(self._interlocked(leg, configuration) for leg in stage.legs) if self.interlock else stage.legs
        guards = {name: number not in stopped for number, leg in enumerate(legs) for name in leg.isolate}
        elements, struck = list[Element](), dict(configuration.faults)
        for element in stage.elements:
            if element.name == stage.load:
                elements.append(load)
            elif isinstance(element, VoltageSource) and element.name == stage.source:
                elements.append(replace(element, value=0.0))
            elif not self._is_gone(element.name, configuration):
                if element.name in guards and isinstance(element, Switch):
                    element = replace(element, closed=guards[element.name])
                elements += self._after_faults(element, configuration) if element.name in struck else [element]
        return replace(stage, elements=tuple(elements), legs=legs)

    def plan(self, configuration: HardwareState, load_point: float) -> Plan:
        stopped = frozenset(leg for phase in configuration.isolated for leg in self.phases[phase])
        controller, (load, scale) = self.controller, self._load(load_point, configuration.load)
        stage = self.kept((configuration, load), lambda: self._struck(configuration, stopped, load))
        believed = len(self.phases) - len(configuration.retrimmed)
        controller = replace(controller, believed=max(believed, 1), gains=configuration.gains or controller.gains)
        if self.trim:
            duty, current = self.trim(controller.believed, configuration.load)
            controller = replace(controller, duty=duty, trim_current=current)
        if configuration.history(CURRENT_LIMIT):
            controller = replace(controller, current_limit=float("inf"))
        feeds = zip((stage.source, stage.load, ""), (1.0, scale, 1.0), self.ports, strict=False)
        usual = controller.trim_current or self.full_load / len(self.phases)
        currents = [self._reading(configuration, phase, usual) for phase in range(len(self.phases))]
        readings = {Probe("I", self.inductor(phase)): reading for phase, reading in enumerate(currents)}
        readings[stage.output] = self._reading(configuration, None, controller.setpoint)
        return Plan(
            stage,
            controller,
            tuple(Feed(name, factor, port.bandwidth) for name, factor, port in feeds),
            some_voltage=max(self.ports[0].nominal, abs(controller.setpoint)),
            some_current=self.some_current,
            stopped=stopped,
            voltage_reading=readings[stage.output],
            current_readings=tuple((leg, currents[phase]) for phase, own in enumerate(self.phases) for leg in own),
            monitors=tuple(self._monitor(channel, configuration, readings) for channel in self.armed(configuration)),
        )

    def _is_gone(self, name: str, configuration: HardwareState) -> bool:
        """An element `part:what` opens with its part, as a clamp's breakdown does. A switch keeps its body diode."""
        part = self.stage.named.get(name.rpartition(":")[0]) if ":" in name else None
        if part and not isinstance(part, Switch) and configuration.state(part.name) == "open":
            return True
        return name in configuration.removed

    def _interlocked(self, leg: Leg, configuration: HardwareState) -> Leg:
        shorted = {name for name, _ in configuration.faults if configuration.state(name) == "short"}
        # Where a diode does the rectifying, it is the main switch's partner.
        diodes = {name for name in shorted if self.phase_of.get(name) == self.phase_of.get(leg.inductor, -1)}
        partners = leg.off or [name for name in diodes if isinstance(self.stage.named[name], Diode)]
        return leg._replace(
            on=leg.on if shorted.isdisjoint(partners) else (), off=leg.off if shorted.isdisjoint(leg.on) else ()
        )

    def _load(self, point: float, share: float) -> tuple[Element, float]:
        """The load, and what one unit of its input adds to it. A constant power is its tangent at the set voltage."""
        placed, volts = self.stage.named[self.stage.load], self.controller.setpoint
        ends = (placed.b, placed.a) if placed.a == self.stage.output.other else (placed.a, placed.b)
        where = (placed.name, *(ends if volts > 0 else ends[::-1]))
        if self.load_kind == "battery":
            return VoltageSource(*where, resistance=self.battery_resistance), 1.0
        volts, amperes = abs(volts), share * point
        if self.load_kind == "power":
            return CurrentSource(*where, value=amperes / volts, conductance=-amperes / volts**2), share / volts
        return CurrentSource(*where, value=-amperes, conductance=amperes / volts), share

    def _after_faults(self, element: Element, configuration: HardwareState) -> Iterator[Element]:
        name, state = element.name, configuration.state(element.name)
        if "drift" in configuration.history(name):
            factor, keys = self.part_of[name].drift, _DRIFTING.get(type(element), ("resistance",))
            element = replace(element, **{key: factor * getattr(element, key) for key in keys})
        coupled = any(name in coupling.inductors for coupling in self.stage.couplings)
        if state is None:
            yield element
        elif state == "short" and coupled:  # a shorted winding still links the others
            yield from (element, Resistor(f"{name} short", element.a, element.b, self.short_resistance))
        elif state == "short":
            yield Resistor(name, element.a, element.b, self.short_resistance)
        elif coupled:  # left hanging, so that the other windings take over its flux
            yield replace(element, b=f"{name} open")
        elif isinstance(element, Switch):  # it leaks as it did when off
            yield Resistor(name, element.a, element.b, element.off_resistance)

    def _reading(self, configuration: HardwareState, phase: int | None, usual: float) -> Reading:
        sensors = self.voltage_sensors if phase is None else self.current_sensors
        kept = (name for name in self.sensors_of(phase) if name not in configuration.removed)
        return sensors.fuse(tuple((GOOD, *configuration.history(name))[-1] for name in kept), usual, usual)[0]
