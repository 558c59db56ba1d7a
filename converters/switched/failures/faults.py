"""Where the parts of a switched circuit are, and what a fault or an action does to its configuration."""

from collections import defaultdict
from collections.abc import Callable, Collection, Hashable, Iterator
from dataclasses import dataclass

from converters.fault_policy import Conventions, list_faults, single_outcomes
from converters.faults import Fault, Outcome
from converters.parts import FALSE_ALARM, SPARE_USED, FaultMode, Part
from converters.switched.circuit.elements import Switch
from converters.switched.failures.hardware import CONTROLLER, Hardware, HardwareState


def faults(hardware: Hardware, configuration: HardwareState, kind_of: Callable[[str], Hashable]) -> Iterator[Fault]:
    """What can fail next. One fault stands for all the parts of one `kind_of`. Its site is the first's reference."""
    return list_faults(SwitchedFaults(hardware, kind_of), configuration, hardware.parts)


def single(
    hardware: Hardware, before: HardwareState, part: Part, mode: FaultMode, reference: str
) -> tuple[Outcome, ...]:
    """The outcomes when the part of this reference fails alone."""
    return single_outcomes(SwitchedFaults(hardware), before, part, mode, reference)


@dataclass(frozen=True)
class SwitchedFaults:
    """The switched model as a `FaultyCircuit`. A site is a part's reference."""

    hardware: Hardware
    kind_of: Callable[[str], Hashable] = str
    """Gives equal values for the references of interchangeable parts. By default there are none."""

    conventions = Conventions(every_fault_uses_spare=True, notices_stuck_isolation=False, false_alarm_opens_phase=False)

    def distinct_sites(self, configuration: HardwareState, part: Part) -> list[tuple[str, int]]:
        return [(group[0], len(group)) for group in self._interchangeable(configuration, part)]

    def all_sites(self, configuration: HardwareState, part: Part) -> list[str]:
        return [reference for group in self._interchangeable(configuration, part) for reference in group]

    def _interchangeable(self, configuration: HardwareState, part: Part) -> list[list[str]]:
        groups = defaultdict(list)
        for reference in part.references:
            if _can_fail(self.hardware, configuration, reference):
                groups[self.kind_of(reference)].append(reference)
        return list(groups.values())

    def history(self, configuration: HardwareState, site: str) -> tuple[str, ...]:
        return configuration.history(site)

    def has_spare_switch(self, configuration: HardwareState, site: str) -> bool:
        """A pair still counts as one after a common cause."""
        return SPARE_USED not in configuration.history(site)

    def has_spare_sensor(self, configuration: HardwareState, site: str) -> bool:
        sensors = self.hardware.sensors_of(self.hardware.phase_of.get(site))
        return len(set(sensors) - configuration.removed) > 1

    def is_detector(self, site: str) -> bool:
        return any(channel.reference == site for channel in self.hardware.channels)

    def is_deleted(self, configuration: HardwareState, part: Part, site: str) -> bool:
        """An isolated phase stays in the circuit."""
        return False

    def is_blind(self, configuration: HardwareState) -> bool:
        return bool(configuration.history(CONTROLLER))

    def after_fault(self, configuration: HardwareState, part: Part, site: str, effect: str) -> HardwareState:
        return configuration.struck(site, effect)

    def after_actions(
        self, configuration: HardwareState, part: Part, site: str, effect: str, actions: frozenset[str]
    ) -> HardwareState:
        return act(self.hardware, configuration, actions, self.hardware.phase_of.get(site), site)


def _can_fail(hardware: Hardware, configuration: HardwareState, reference: str) -> bool:
    """Whether a part is still there to fail. An open switch is: its body diode works, and it can yet short."""
    element = hardware.stage.named.get(reference)
    if element is None and hardware.phase_of.get(reference) in configuration.isolated:
        return False  # The sensors and the detectors of an isolated phase no longer matter.
    if hardware.part_of[reference].name == FALSE_ALARM:
        return not configuration.history(CONTROLLER)
    gone = configuration.state(reference) == "open" and not isinstance(element, Switch)
    return not gone and reference not in configuration.removed


def act(
    hardware: Hardware, configuration: HardwareState, actions: Collection[str], phase: int | None, reference: str = ""
) -> HardwareState:
    """The configuration once these actions are taken on a phase and on a part."""
    isolated, removed = configuration.isolated, configuration.removed
    if "isolate_capacitor" in actions and reference in hardware.isolable:
        removed |= {reference}
    if "drop_sensor" in actions and reference in hardware.sensors_of(phase):
        removed |= {reference}
    if "shut_down" in actions:
        isolated = frozenset(range(len(hardware.phases)))
    if "isolate_phase" in actions and phase is not None:
        isolated |= {phase}
    after = configuration._replace(isolated=isolated, removed=removed)
    if "retrim" in actions and phase is not None and _has_trim(hardware) and phase not in hardware.live_phases(after):
        return after._replace(retrimmed=after.retrimmed | {phase})
    return after


def _has_trim(hardware: Hardware) -> bool:
    """Only a controller that divides the load among the phases has a trim."""
    controller = hardware.controller
    return hardware.trim is not None or (controller.regulates_current and not controller.compensator)


def describe(hardware: Hardware, configuration: HardwareState) -> str:
    """How `configuration` differs from the healthy one, in a few words."""
    notes = []
    for reference, effects in configuration.faults:
        sized = (_with_size(hardware, configuration, reference, effect) for effect in effects)
        note = f"{reference} {' then '.join(sized)}"
        notes.append(f"{note} and cut off" if reference in configuration.removed else note)
    if len(configuration.isolated) == len(hardware.phases):
        notes.append("shut down")
    else:
        notes += [f"phase {phase + 1} isolated" for phase in sorted(configuration.isolated)]
    if configuration.retrimmed:
        notes.append("retrimmed")
    if configuration.gains:
        notes.append("other gains")
    if configuration.load < 1:
        notes.append(f"{100 * configuration.load:g} % load")
    return ", ".join(notes) or "healthy"


def _with_size(hardware: Hardware, configuration: HardwareState, reference: str, effect: str) -> str:
    """An effect in words, such as "short of 0.2 Ohm" if it has a size of its own."""
    size = configuration.size(reference, effect)
    if size is None:
        return effect
    sensed_unit = "A" if reference in hardware.phase_of else "V"
    unit = {"short": "Ohm", "bias": sensed_unit}.get(effect, "")
    return f"{effect} of {size:.3g} {unit}".rstrip()
