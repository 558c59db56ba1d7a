"""What can fail next in a converter, how often, and how each fault can end.

These rules are the same for the averaged and the switched model. A model only says where its parts are, and applies a
fault or an action to its own circuit, as `FaultyCircuit` describes.
"""

from collections.abc import Hashable, Iterable, Iterator, Sequence
from dataclasses import replace
from typing import NamedTuple, Protocol, Self, TypeVar

from converters.control.controller import Gains
from converters.faults import COMMON_CAUSE, Fault, Handling, Lost, NotExamined, Outcome, fatal
from converters.parts import FALSE_ALARM, FATAL, HARMLESS, SPARE_USED, FaultMode, Part, Reaction

STUCK_CLOSED = ("isolation_switch", "short")
"""The kind of part, and the effect, after which a phase cannot be isolated."""

_STOPS_A_PHASE = frozenset({"isolate_phase", "shut_down"})
_AVALANCHE = Lost("a part would avalanche: in every period an inductor's current has no path but its switch")


class Reconfigurable(Protocol):
    """What the configurations of both models hold: the gains in use, and the share of the load that is served."""

    @property
    def gains(self) -> Gains | None: ...

    @property
    def load(self) -> float: ...

    def _replace(self, *, gains: Gains | None, load: float) -> Self: ...

    def __hash__(self) -> int: ...


Config = TypeVar("Config", bound=Reconfigurable)
Site = TypeVar("Site", bound=Hashable)


class Conventions(NamedTuple):
    """The rules on which the two models differ."""

    every_fault_uses_spare: bool
    """Whether any fault that changes one switch of a pair leaves the pair on its spare. If not, only a masked fault or
    a drift does."""
    notices_stuck_isolation: bool
    """Whether an isolation switch that sticks closed is handled as the design says. If not, it is never handled."""
    false_alarm_opens_phase: bool
    """Whether a false alarm takes its phase out whatever the actions are. If not, only the actions take effect."""


class FaultyCircuit(Protocol[Config, Site]):
    """One model of a circuit, as the policy sees it. A site tells one part from the others of its name."""

    @property
    def conventions(self) -> Conventions: ...

    def distinct_sites(self, configuration: Config, part: Part) -> Iterable[tuple[Site, int]]:
        """One site for each set of interchangeable parts that can still fail, with the number of parts in the set."""

    def all_sites(self, configuration: Config, part: Part) -> Iterable[Site]:
        """The site of every part of this name that can still fail."""

    def history(self, configuration: Config, site: Site) -> tuple[str, ...]:
        """The effects of the faults that this part has had."""

    def has_spare_switch(self, configuration: Config, site: Site) -> bool:
        """Whether a part that was built as a pair of switches still counts as a pair."""

    def has_spare_sensor(self, configuration: Config, site: Site) -> bool:
        """Whether another sensor still measures the current that this one does."""

    def is_detector(self, site: Site) -> bool:
        """Whether the part only watches the circuit."""

    def is_deleted(self, configuration: Config, part: Part, site: Site) -> bool:
        """Whether the part has left the model with its phase, so that no fault or action can reach it."""

    def is_blind(self, configuration: Config) -> bool:
        """Whether the controller has lost its fault handling."""

    def after_fault(self, configuration: Config, part: Part, site: Site, effect: str) -> Config:
        """The configuration once one part has failed with this effect, and nothing has been done."""

    def after_actions(
        self, configuration: Config, part: Part, site: Site, effect: str, actions: frozenset[str]
    ) -> Config:
        """The configuration once these actions are taken on a part that has just failed, and on its phase."""


def list_faults(circuit: FaultyCircuit[Config, Site], configuration: Config, parts: Iterable[Part]) -> Iterator[Fault]:
    """Every fault that can come next: by part, then by mode, with a mode's common cause after its single faults."""
    for part in parts:
        distinct = list(circuit.distinct_sites(configuration, part))
        together = list(circuit.all_sites(configuration, part)) if part.common_cause else []
        for mode in part.modes:
            for site, count in distinct:
                if part.can_follow(mode, circuit.history(configuration, site)):
                    yield _single_fault(circuit, configuration, part, mode, site, count)
            struck = [site for site in together if part.can_follow(mode, circuit.history(configuration, site))]
            if struck:
                yield _common_cause_fault(circuit, configuration, part, mode, struck)


def _single_fault(
    circuit: FaultyCircuit[Config, Site], before: Config, part: Part, mode: FaultMode, site: Site, count: int
) -> Fault:
    """The fault of any one of `count` interchangeable parts. In a pair, each switch that is under stress can fail."""
    share = mode.share * (1 - part.common_cause)
    if part.structure and circuit.has_spare_switch(before, site):
        count *= part.structure.active
        share *= part.structure.rate_factor
    outcomes = single_outcomes(circuit, before, part, mode, site)
    return Fault(part.fault_name(mode), part.name, mode.name, count, share, outcomes, site)


def _common_cause_fault(
    circuit: FaultyCircuit[Config, Site], before: Config, part: Part, mode: FaultMode, sites: Sequence[Site]
) -> Fault:
    """The one event that strikes all of `sites`. It strikes both switches of a pair, so no spare masks it."""
    share = mode.share * part.common_cause
    outcomes = _outcomes(circuit, before, part, mode, sites)
    return Fault(part.fault_name(mode) + COMMON_CAUSE, part.name, mode.name, 1, share, outcomes, sites[0])


def single_outcomes(
    circuit: FaultyCircuit[Config, Site], before: Config, part: Part, mode: FaultMode, site: Site
) -> tuple[Outcome, ...]:
    """The outcomes when one part fails. A pair of switches may mask the fault, or show it as the other mode."""
    if not (part.structure and circuit.has_spare_switch(before, site)):
        return _outcomes(circuit, before, part, mode, [site])
    outcomes = []
    for effect, probability in part.structure.endings(mode.effect).items():
        if effect is not None and not probability:
            continue
        shown = _pair_outcomes(circuit, before, part, mode, site, effect)
        if probability and part.structure.needs_switching(mode.effect, effect):
            shown = _once_switched(circuit, before, part, mode, site, shown)
        outcomes += [outcome._replace(probability=probability * outcome.probability) for outcome in shown]
    return tuple(outcomes)


def _pair_outcomes(
    circuit: FaultyCircuit[Config, Site], before: Config, part: Part, mode: FaultMode, site: Site, effect: str | None
) -> tuple[Outcome, ...]:
    """The outcomes when a pair shows one switch's fault as this effect. None is a fault that it masks."""
    on_spare = circuit.after_fault(before, part, site, SPARE_USED)
    if effect is None:
        return (Outcome("masked", 1.0, on_spare, assessed=False),)
    # A switch that has drifted is no longer relied on, and its twin can still fail.
    uses_spare = effect == "drift" or (effect != HARMLESS and circuit.conventions.every_fault_uses_spare)
    return _outcomes(circuit, on_spare if uses_spare else before, part, part.showing(effect, mode), [site])


def _once_switched(
    circuit: FaultyCircuit[Config, Site],
    before: Config,
    part: Part,
    mode: FaultMode,
    site: Site,
    switched: tuple[Outcome, ...],
) -> tuple[Outcome, ...]:
    """The outcomes of a fault that ends as `switched` only if the pair's relays are told of it, and only then."""
    if mode.takeover is None:
        return switched
    told = 0.0 if circuit.is_blind(before) else mode.takeover.probability
    delay = mode.takeover.delay
    struck = circuit.after_fault(before, part, site, mode.effect)
    outcomes = []
    for outcome in switched:
        probability = told * outcome.probability
        if delay and not isinstance(outcome.configuration, Lost):
            label = "handled" if outcome.label == "masked" else outcome.label
            outcomes.append(Outcome(label, probability, outcome.configuration, struck, max(delay, outcome.delay)))
        else:
            outcomes.append(outcome._replace(probability=probability))
    if told < 1:
        unnoticed = replace(mode, response=Reaction(Handling(0.0)))
        for outcome in _pair_outcomes(circuit, before, part, unnoticed, site, mode.effect):
            if outcome.probability:
                outcomes.append(outcome._replace(label="unhandled", probability=(1 - told) * outcome.probability))
    return tuple(outcomes)


def _outcomes(
    circuit: FaultyCircuit[Config, Site], before: Config, part: Part, mode: FaultMode, sites: Sequence[Site]
) -> tuple[Outcome, ...]:
    """The outcomes when the parts at `sites` fail together, and nothing masks it."""
    if mode.unexamined:
        return (Outcome("", 1.0, NotExamined(mode.unexamined)),)
    if mode.effect == FATAL:
        return fatal("the design gives it as fatal")
    if mode.effect == HARMLESS:
        return (Outcome("", 1.0, before, assessed=False),)
    if part.name == FALSE_ALARM:
        # The response is the fault, so it has no unhandled outcome.
        return (Outcome("", 1.0, _handled(circuit, before, part, mode, sites)),)

    unhandled = before
    for site in sites:
        unhandled = circuit.after_fault(unhandled, part, site, mode.effect)
    if circuit.is_detector(sites[0]):
        # A detector that goes blind leaves the circuit as it was.
        return (Outcome("", 1.0, unhandled, assessed=False),)
    if circuit.is_blind(unhandled):
        return (Outcome("", 1.0, _AVALANCHE if mode.strands_inductor else unhandled),)

    handled = _handled(circuit, before, part, mode, sites)
    if mode.strands_inductor:
        return _stopped_or_lost(mode.response, unhandled, handled)
    return _handling(circuit.conventions, part, mode).outcomes(unhandled, handled)


def _handled(
    circuit: FaultyCircuit[Config, Site], before: Config, part: Part, mode: FaultMode, sites: Sequence[Site]
) -> Config:
    """The configuration once each part in turn has failed and the controller has responded to it."""
    strikes = part.name != FALSE_ALARM or circuit.conventions.false_alarm_opens_phase
    after = before
    for site in sites:
        if circuit.is_deleted(after, part, site):
            continue  # The response to an earlier part of a common cause took this one out.
        has_spare_sensor = part.kind == "current_sensor" and circuit.has_spare_sensor(after, site)
        actions = _actions(mode, has_spare_sensor)
        if strikes:
            after = circuit.after_fault(after, part, site, mode.effect)
        after = circuit.after_actions(after, part, site, mode.effect, actions)
    response = mode.response
    return after._replace(gains=response.gains or after.gains, load=min(after.load, 1 - response.shed_load))


def _actions(mode: FaultMode, has_spare_sensor: bool) -> frozenset[str]:
    """What is done about a fault: what the design says, or else the usual. An action that does not apply is idle."""
    if mode.response.actions is not None:
        return mode.response.actions
    if mode.effect == "drift":
        return frozenset()
    if has_spare_sensor:
        return frozenset({"drop_sensor"})
    return frozenset({"isolate_phase", "retrim", "isolate_capacitor", "drop_sensor"})


def _handling(conventions: Conventions, part: Part, mode: FaultMode) -> Handling:
    """How likely the fault is to be handled, and how soon."""
    if (part.kind, mode.effect) == STUCK_CLOSED and not conventions.notices_stuck_isolation:
        # A switch that sticks closed changes nothing until it is told to open, so nothing can notice it.
        return Handling(0.0)
    return mode.response.handling


def _stopped_or_lost(response: Reaction, struck: Hashable, handled: Hashable) -> tuple[Outcome, ...]:
    """The outcomes of a fault whose phase looks dead, but goes on switching until it is stopped."""
    never_stopped = response.actions is not None and response.actions.isdisjoint(_STOPS_A_PHASE)
    if never_stopped:
        return fatal(_AVALANCHE.reason)
    stopped, unstopped = response.handling.outcomes(_AVALANCHE, handled)
    return stopped._replace(during=struck), unstopped
