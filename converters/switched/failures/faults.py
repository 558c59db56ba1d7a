"""What can fail next in a switched circuit, and what the controller does about it."""

from collections import defaultdict
from collections.abc import Callable, Collection, Hashable, Iterator, Sequence
from functools import reduce

from converters.faults import Fault, Handling, Outcome, fatal
from converters.parts import FALSE_ALARM, FATAL, HARMLESS, SPARE_USED, FaultMode, Part, Reaction, usual_actions
from converters.switched.circuit.elements import Switch
from converters.switched.failures.hardware import CONTROLLER, Hardware, HardwareState


def faults(hardware: Hardware, configuration: HardwareState, kind_of: Callable[[str], Hashable]) -> Iterator[Fault]:
    """One fault stands for all the parts of one `kind_of`. Its site is the reference of the first."""
    for part in hardware.parts:
        alike = defaultdict(list)
        for reference in part.references:
            if _counts(hardware, configuration, reference):
                alike[kind_of(reference)].append(reference)
        for mode in part.modes:
            groups = [each for each in alike.values() if part.can_follow(mode, configuration.history(each[0]))]
            for first, *others in groups:
                count, share = 1 + len(others), mode.share * (1 - part.common_cause)
                if part.structure and SPARE_USED not in configuration.history(first):
                    count, share = count * part.structure.active, share * part.structure.rate_factor
                outcomes = single(hardware, configuration, part, mode, first)
                yield Fault(part.fault_name(mode), part.name, mode.name, count, share, outcomes, first)
            if part.common_cause and (struck := [reference for group in groups for reference in group]):
                name, outcomes = (
                    f"{part.fault_name(mode)} (common cause)",
                    _outcomes(hardware, configuration, part, mode, struck),
                )
                yield Fault(name, part.name, mode.name, 1, mode.share * part.common_cause, outcomes, struck[0])


def _counts(hardware: Hardware, configuration: HardwareState, reference: str) -> bool:
    """Whether a part is still there to fail. An open switch is: its body diode works, and it can yet short."""
    element, phase = hardware.stage.named.get(reference), hardware.phase_of.get(reference)
    if element is None and phase in configuration.isolated:
        return False
    if hardware.part_of[reference].name == FALSE_ALARM:
        return not configuration.history(CONTROLLER)
    gone = configuration.state(reference) == "open" and not isinstance(element, Switch)
    return not gone and reference not in configuration.removed


def single(
    hardware: Hardware, before: HardwareState, part: Part, mode: FaultMode, reference: str
) -> tuple[Outcome, ...]:
    """The outcomes when one part fails. A pair of switches may hide the fault, or show it as the other mode."""
    if not part.structure or SPARE_USED in before.history(reference):
        return _outcomes(hardware, before, part, mode, [reference])
    outcomes, spared = [], before.struck(reference, SPARE_USED)
    for effect, probability in part.structure.endings(mode.effect).items():
        if effect is None:
            outcomes.append(Outcome("masked", probability, spared, assessed=False))
        elif probability:
            for outcome in _outcomes(hardware, spared, part, part.showing(effect, mode), [reference]):
                outcomes.append(outcome._replace(probability=probability * outcome.probability))
    return tuple(outcomes)


def _outcomes(
    hardware: Hardware, before: HardwareState, part: Part, mode: FaultMode, references: Sequence[str]
) -> tuple[Outcome, ...]:
    if mode.effect == FATAL:
        return fatal("no effect is modelled for it, so it counts as fatal")
    if mode.effect == HARMLESS:
        return (Outcome("", 1.0, before, assessed=False),)
    if references[0] in (channel.reference for channel in hardware.channels):
        # A detector that goes blind leaves the circuit as it was.
        return (
            Outcome(
                "", 1.0, reduce(lambda each, name: each.struck(name, mode.effect), references, before), assessed=False
            ),
        )
    unhandled = before
    for reference in references if part.name != FALSE_ALARM else ():
        unhandled = unhandled.struck(reference, mode.effect)
    handled = unhandled
    for reference in references:
        phase = hardware.phase_of.get(reference)
        spare = len(set(hardware.sensors_of(phase)) - handled.removed) > 1
        actions = (
            usual_actions(part.kind, mode.effect, spare) if mode.response.actions is None else mode.response.actions
        )
        handled = act(hardware, handled, actions, phase, reference)
    handled = _reconfigured(handled, mode.response)
    if part.name == FALSE_ALARM:
        unhandled = handled
    # A switch that sticks closed changes nothing until it is told to open, so nothing can notice it.
    handling = Handling(0.0) if (part.kind, mode.effect) == ("isolation_switch", "short") else mode.response.handling
    return handling.outcomes(unhandled, unhandled if unhandled.history(CONTROLLER) else handled)


def act(
    hardware: Hardware, configuration: HardwareState, actions: Collection[str], phase: int | None, reference: str = ""
) -> HardwareState:
    """The configuration once these actions are taken on a phase and on a part."""
    isolated, removed, retrimmed = configuration.isolated, configuration.removed, configuration.retrimmed
    sensors = hardware.sensors_of(phase)
    if ("isolate_capacitor" in actions and reference in hardware.isolable) or (
        "drop_sensor" in actions and reference in sensors
    ):
        removed |= {reference}
    if "shut_down" in actions:
        isolated = frozenset(range(len(hardware.phases)))
    if "isolate_phase" in actions and phase is not None:
        isolated |= {phase}
    after = configuration._replace(isolated=isolated, removed=removed)
    # Only a controller that divides the load among the phases has a trim.
    trimmed = hardware.trim is not None or (
        hardware.controller.regulates_current and not hardware.controller.compensator
    )
    if "retrim" in actions and trimmed and phase is not None and phase not in hardware.live_phases(after):
        retrimmed |= {phase}
    return after._replace(retrimmed=retrimmed)


def _reconfigured(configuration: HardwareState, response: Reaction) -> HardwareState:
    load = min(configuration.load, 1 - response.shed_load)
    return configuration._replace(gains=response.gains or configuration.gains, load=load)


def describe(hardware: Hardware, configuration: HardwareState) -> str:
    notes = [
        f"{reference} {' then '.join(effects)}{' and cut off' * (reference in configuration.removed)}"
        for reference, effects in configuration.faults
    ]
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
