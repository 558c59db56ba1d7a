"""Where the parts of an interleaved converter are, and what a fault or an action does to its configuration."""

from collections import Counter
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace
from typing import NamedTuple, TypeVar

from converters.averaged.circuit import Circuit
from converters.averaged.configuration import Configuration, Phase
from converters.control.sensors import GOOD
from converters.fault_policy import STUCK_CLOSED, Conventions
from converters.parts import FALSE_ALARM, Part

T = TypeVar("T")

_BANKS = {"capacitor": "capacitors", "input_capacitor": "input_capacitors"}
_SHARED = (*_BANKS, "voltage_sensor", "controller")
"""The parts that belong to no phase."""


class Site(NamedTuple):
    """Where a part sits, whether a twin switch still backs it, and how it has failed so far."""

    slot: int = 0
    paired: bool = False
    history: tuple[str, ...] = ()

    @property
    def state(self) -> str:
        return self.history[-1] if self.history else GOOD


FEWER_EFFECTS = {"inductor": ("open", "drift")}
"""The kinds of part for which averaging models fewer effects than the circuit has."""


def kinds(circuit: Circuit) -> dict[str, str]:
    """The parts that `circuit` has, each with its kind."""
    return {
        "inductor": "inductor",
        circuit.topology.main_switch: "switch",
        circuit.rectifier: "switch" if circuit.synchronous else "diode",
        "isolation_switch": "isolation_switch",
        "current_sensor": "current_sensor",
        "capacitor": "capacitor",
        **({"input_capacitor": "capacitor"} if circuit.input_capacitors else {}),
        "voltage_sensor": "voltage_sensor",
        "controller": "controller",
    }


@dataclass(frozen=True)
class AveragedFaults:
    """The averaged model as a `FaultyCircuit`. With `merge`, one fault stands for all the parts in the same state."""

    merge: bool

    conventions = Conventions(every_fault_uses_spare=False, notices_stuck_isolation=True, false_alarm_opens_phase=True)

    def distinct_sites(self, configuration: Configuration, part: Part) -> Iterator[tuple[Site, int]]:
        return _locate(configuration, part, self.merge)

    def all_sites(self, configuration: Configuration, part: Part) -> list[Site]:
        return [site for site, _ in _locate(configuration, part, merge=False)]

    def history(self, configuration: Configuration, site: Site) -> tuple[str, ...]:
        return site.history

    def has_spare_switch(self, configuration: Configuration, site: Site) -> bool:
        """A pair counts as one only until it has had any fault, even a common cause."""
        return site.paired

    def has_spare_sensor(self, configuration: Configuration, site: Site) -> bool:
        return len(configuration.alive[site.slot].sensors) > 1

    def is_detector(self, site: Site) -> bool:
        return False

    def is_deleted(self, configuration: Configuration, part: Part, site: Site) -> bool:
        return part.name not in _SHARED and configuration.phases[site.slot] is None

    def is_blind(self, configuration: Configuration) -> bool:
        return configuration.blind

    def after_fault(self, configuration: Configuration, part: Part, site: Site, effect: str) -> Configuration:
        """An open part takes its whole phase with it, or its place in a bank."""
        if part.name in _BANKS:
            return _with_capacitor(configuration, part.name, site.slot, None if effect == "open" else effect)
        if part.name == "voltage_sensor":
            return _with_voltage_sensor(configuration, site.state, effect)
        if part.name == "controller":
            return configuration._replace(blind=True)
        if part.name == "current_sensor":
            return _with_current_sensor(configuration, site.slot, site.state, effect)
        if effect == "open":
            return _with_phase(configuration, site.slot, None)
        phase = configuration.alive[site.slot]
        faults = tuple(sorted({*phase.faults, (part.name, effect)}))
        return _with_phase(configuration, site.slot, phase._replace(faults=faults))

    def after_actions(
        self, configuration: Configuration, part: Part, site: Site, effect: str, actions: frozenset[str]
    ) -> Configuration:
        after = configuration
        if "isolate_capacitor" in actions and part.name in _BANKS:
            after = _with_capacitor(after, part.name, site.slot, None)
        if "drop_sensor" in actions and part.name == "voltage_sensor":
            after = _with_voltage_sensor(after, effect, None)
        if "drop_sensor" in actions and part.name == "current_sensor":
            after = _with_current_sensor(after, site.slot, effect, None)
        if part.name not in _SHARED:
            phase = after.phases[site.slot]
            if "isolate_phase" in actions and phase is not None and _can_isolate(after, phase):
                after = _with_phase(after, site.slot, None)
            if "retrim" in actions and after.phases[site.slot] is None:
                after = after._replace(believed=after.believed - 1)
        if "shut_down" in actions:
            after = after._replace(phases=(None,) * len(after.phases))
        return after


def _locate(configuration: Configuration, part: Part, merge: bool) -> Iterator[tuple[Site, int]]:
    """Each part of this name that is still in the circuit, with how many it stands for."""
    if part.name in _BANKS:
        for slot, state, count in _present(getattr(configuration, _BANKS[part.name]), merge):
            yield _site_in_state(slot, state), count
    elif part.name == "voltage_sensor":
        for _, state, count in _present(configuration.voltage_sensors, merge):
            yield _site_in_state(0, state), count
    elif part.name == "controller":
        yield _site_in_state(0, "blind" if configuration.blind else GOOD), 1
    elif part.name == "current_sensor":
        for slot, phase, phases in _present(configuration.phases, merge):
            for _, state, count in _present(phase.sensors, merge):
                yield _site_in_state(slot, state), phases * count
    else:
        for slot, phase, phases in _present(configuration.phases, merge):
            if part.name == FALSE_ALARM and not _can_isolate(configuration, phase):
                continue
            history = tuple(effect for name, effect in phase.faults if name == part.name)
            yield Site(slot, part.structure is not None and not history, history), phases


def _present(items: tuple[T | None, ...], merge: bool) -> list[tuple[int, T, int]]:
    """(slot, item, count) of each item that is left. With `merge`, the first of equal items stands for them all."""
    if merge:
        return [(items.index(item), item, count) for item, count in Counter(items).items() if item]
    return [(slot, item, 1) for slot, item in enumerate(items) if item]


def _site_in_state(slot: int, state: str) -> Site:
    return Site(slot, history=() if state == GOOD else (state,))


def _can_isolate(configuration: Configuration, phase: Phase) -> bool:
    return not configuration.blind and STUCK_CLOSED not in phase.faults


def can_be_cut_off(configuration: Configuration, parts: Mapping[str, Part]) -> bool:
    """Whether a shutdown stops every phase. One with a shorted switch goes on unless something isolates it."""
    return all(
        parts[part].isolable and STUCK_CLOSED not in phase.faults
        for phase in configuration.alive.values()
        for part, effect in phase.faults
        if effect == "short" and (part, effect) != STUCK_CLOSED
    )


def _with_phase(configuration: Configuration, slot: int, phase: Phase | None) -> Configuration:
    return configuration._replace(phases=_put(configuration.phases, slot, phase))


def _with_current_sensor(configuration: Configuration, slot: int, old: str, new: str | None) -> Configuration:
    phase = configuration.alive[slot]
    return _with_phase(configuration, slot, phase._replace(sensors=_swap(phase.sensors, old, new)))


def _with_voltage_sensor(configuration: Configuration, old: str, new: str | None) -> Configuration:
    return configuration._replace(voltage_sensors=_swap(configuration.voltage_sensors, old, new))


def _with_capacitor(configuration: Configuration, part: str, slot: int, state: str | None) -> Configuration:
    if part == "capacitor":
        return configuration._replace(capacitors=_put(configuration.capacitors, slot, state))
    return configuration._replace(input_capacitors=_put(configuration.input_capacitors, slot, state))


def _put(items: tuple[T, ...], slot: int, item: T) -> tuple[T, ...]:
    return (*items[:slot], item, *items[slot + 1 :])


def _swap(sensors: tuple[str, ...], old: str, new: str | None) -> tuple[str, ...]:
    return tuple(sorted(filter(None, _put(sensors, sensors.index(old), new))))


def stranding(part: Part) -> Part:
    """An open MOSFET keeps its body diode. An open diode leaves nothing."""
    modes = (replace(mode, strands_inductor=part.kind == "diode" and mode.effect == "open") for mode in part.modes)
    return replace(part, modes=tuple(modes))
