"""What each fault does to an interleaved converter, unhandled and handled."""

from collections import Counter
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from typing import NamedTuple, TypeVar

from converters.averaged.circuit import Circuit
from converters.averaged.configuration import Configuration, Phase
from converters.control.sensors import GOOD
from converters.faults import Fault, Lost, Outcome, fatal
from converters.parts import FALSE_ALARM, FATAL, HARMLESS, SPARE_USED, FaultMode, Part, Reaction, usual_actions

T = TypeVar("T")

_BANKS = {"capacitor": "capacitors", "input_capacitor": "input_capacitors"}
_STUCK_CLOSED = ("isolation_switch", "short")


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


def faults(configuration: Configuration, part: Part, merge: bool) -> Iterator[Fault]:
    """The faults of `part`. With `merge`, one fault stands for all the parts that are in the same position."""
    sites = list(_locate(configuration, part, merge))
    for mode in part.modes:
        name = part.fault_name(mode)
        for site, count in sites:
            if not part.can_follow(mode, site.history):
                continue
            share = mode.share * (1 - part.common_cause)
            if site.paired and part.structure:
                count, share = count * part.structure.active, share * part.structure.rate_factor
            yield Fault(name, part.name, mode.name, count, share, _single(configuration, part, mode, site), site)
        each = _locate(configuration, part, merge=False) if part.common_cause else ()
        if struck := [site for site, _ in each if part.can_follow(mode, site.history)]:
            outcomes = _outcomes(configuration, part.name, mode, struck)
            yield Fault(
                f"{name} (common cause)", part.name, mode.name, 1, mode.share * part.common_cause, outcomes, struck[0]
            )


def _locate(configuration: Configuration, part: Part, merge: bool) -> Iterator[tuple[Site, int]]:
    """Each part of this name that is still in the circuit, with how many it stands for."""

    def present(items: tuple[T | None, ...]) -> list[tuple[int, T, int]]:
        if merge:
            return [(items.index(item), item, count) for item, count in Counter(items).items() if item]
        return [(slot, item, 1) for slot, item in enumerate(items) if item]

    def site(slot: int, state: str) -> Site:
        return Site(slot, history=() if state == GOOD else (state,))

    if part.name in _BANKS:
        bank = getattr(configuration, _BANKS[part.name])
        yield from ((site(slot, state), count) for slot, state, count in present(bank))
    elif part.name == "voltage_sensor":
        yield from ((site(0, state), count) for _, state, count in present(configuration.voltage_sensors))
    elif part.name == "controller":
        yield Site(history=("blind",) * configuration.blind), 1
    else:
        for slot, phase, phases in present(configuration.phases):
            history = tuple(effect for name, effect in phase.faults if name == part.name)
            if part.name == "current_sensor":
                yield from ((site(slot, state), phases * count) for _, state, count in present(phase.sensors))
            elif part.name != FALSE_ALARM or not _cannot_act(configuration, phase):
                yield Site(slot, part.structure is not None and not history, history), phases


def _cannot_act(configuration: Configuration, phase: Phase) -> bool:
    return configuration.blind or _STUCK_CLOSED in phase.faults


def can_be_cut_off(configuration: Configuration, parts: Mapping[str, Part]) -> bool:
    """Whether a shutdown stops every phase. One with a shorted switch goes on unless something isolates it."""
    return all(
        parts[part].isolable and _STUCK_CLOSED not in phase.faults
        for phase in configuration.alive.values()
        for part, effect in phase.faults
        if effect == "short" and (part, effect) != _STUCK_CLOSED
    )


def _single(configuration: Configuration, part: Part, mode: FaultMode, site: Site) -> tuple[Outcome, ...]:
    """The outcomes when one part fails. A pair of switches may hide the fault, or show it as the other mode."""
    if not (site.paired and part.structure):
        return _outcomes(configuration, part.name, mode, [site])
    outcomes = []
    spared = _mark(configuration, site.slot, part.name, SPARE_USED)
    for effect, probability in part.structure.endings(mode.effect).items():
        if effect is None:
            outcomes.append(Outcome("masked", probability, spared, assessed=False))
        elif probability:
            # A switch that has drifted is no longer relied on, and its twin can still fail.
            before = spared if effect == "drift" else configuration
            for outcome in _outcomes(before, part.name, part.showing(effect, mode), [site]):
                outcomes.append(outcome._replace(probability=probability * outcome.probability))
    return tuple(outcomes)


def _outcomes(configuration: Configuration, part: str, mode: FaultMode, sites: Sequence[Site]) -> tuple[Outcome, ...]:
    """The outcomes when the parts at `sites` fail together."""
    if mode.effect == FATAL:
        return fatal("no effect is modelled for it, so it counts as fatal")
    if mode.effect == HARMLESS:
        return (Outcome("", 1.0, configuration, assessed=False),)
    unhandled = handled = configuration
    for site in sites:
        unhandled = _strike(unhandled, part, mode.effect, site)
        handled = _handle(handled, part, mode, site)
    if part == FALSE_ALARM:
        unhandled = handled
    if mode.strands_inductor:
        return _stopped_or_lost(mode.response, unhandled, handled)
    return mode.response.handling.outcomes(unhandled, unhandled if unhandled.blind else handled)


def _stopped_or_lost(response: Reaction, struck: Configuration, handled: Configuration) -> tuple[Outcome, ...]:
    """The outcomes of a fault whose phase looks dead, but goes on switching until it is stopped."""
    lost = Lost("a part would avalanche: in every period an inductor's current has no path but its switch")
    if struck.blind or (response.actions is not None and response.actions.isdisjoint({"isolate_phase", "shut_down"})):
        return fatal(lost.reason)
    stopped, unstopped = response.handling.outcomes(lost, handled)
    return stopped._replace(during=struck), unstopped


def _strike(configuration: Configuration, part: str, effect: str, site: Site) -> Configuration:
    """The configuration if nothing is done."""
    if part in _BANKS:
        return _with_capacitor(configuration, part, site.slot, None if effect == "open" else effect)
    if part == "voltage_sensor":
        return configuration._replace(voltage_sensors=_swap(configuration.voltage_sensors, site.state, effect))
    if part == "controller":
        return configuration._replace(blind=True)
    if part == "current_sensor":
        return _with_sensor(configuration, site.slot, site.state, effect)
    if effect == "open":
        return configuration._replace(phases=_put(configuration.phases, site.slot, None))
    return _mark(configuration, site.slot, part, effect)


def _handle(before: Configuration, part: str, mode: FaultMode, site: Site) -> Configuration:
    """The configuration once the fault has struck and the controller has responded."""
    slot, in_phase = site.slot, part not in (*_BANKS, "voltage_sensor", "controller")
    phase = before.phases[slot] if in_phase else None
    if in_phase and phase is None:
        return before  # a common cause, and the response to its first sensor took the phase out
    after, actions = _strike(before, part, mode.effect, site), mode.response.actions
    if actions is None:
        actions = usual_actions(part, mode.effect, phase is not None and len(phase.sensors) > 1)
    if "isolate_capacitor" in actions and part in _BANKS:
        after = _with_capacitor(after, part, slot, None)
    if "drop_sensor" in actions and part == "voltage_sensor":
        after = after._replace(voltage_sensors=_swap(after.voltage_sensors, mode.effect, None))
    if "drop_sensor" in actions and part == "current_sensor":
        after = _with_sensor(after, slot, mode.effect, None)
    if in_phase:
        struck = after.phases[slot]
        if "isolate_phase" in actions and struck is not None and not _cannot_act(after, struck):
            after = after._replace(phases=_put(after.phases, slot, None))
        if "retrim" in actions and after.phases[slot] is None:
            after = after._replace(believed=after.believed - 1)
    if "shut_down" in actions:
        after = after._replace(phases=(None,) * len(after.phases))
    return _reconfigure(after, mode.response)


def _reconfigure(configuration: Configuration, response: Reaction) -> Configuration:
    if response.gains is not None:
        configuration = configuration._replace(gains=response.gains)
    if response.shed_load:
        configuration = configuration._replace(load=min(configuration.load, 1 - response.shed_load))
    return configuration


def _mark(configuration: Configuration, slot: int, part: str, effect: str) -> Configuration:
    phase = configuration.phases[slot]
    assert phase is not None
    marked = phase._replace(faults=tuple(sorted({*phase.faults, (part, effect)})))
    return configuration._replace(phases=_put(configuration.phases, slot, marked))


def _with_sensor(configuration: Configuration, slot: int, old: str, new: str | None) -> Configuration:
    phase = configuration.alive[slot]
    changed = phase._replace(sensors=_swap(phase.sensors, old, new))
    return configuration._replace(phases=_put(configuration.phases, slot, changed))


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
