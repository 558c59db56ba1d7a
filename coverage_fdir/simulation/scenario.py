"""The scenario of a first fault that a user names."""

from collections.abc import Callable

from converters.faults import Handling, Lost, Outcome
from converters.parts import FaultMode, Part, Reaction
from converters.switched.converter import Switched
from converters.switched.failures.faults import single
from converters.switched.failures.hardware import HardwareState
from converters.switched.fault_run import Scenario
from coverage_fdir.design.circuits.names import named
from coverage_fdir.errors import InputError, suggest
from coverage_fdir.simulation.arguments import require_handling

HEALTHY = Switched.healthy
LONGEST_RUN = 200_000  # periods


class NoCircuitError(InputError):
    """A fault leaves nothing to run, for this `reason`."""

    def __init__(self, fault: str, reason: str) -> None:
        super().__init__(f"After {fault!r} there is no circuit to simulate: {reason}. Name another fault.")
        self.reason = reason


def scenario_of(
    fault: str,
    outcome: Outcome,
    handled: bool,
    delay: float | None,
    as_analysed: Callable[[HardwareState, Outcome], Scenario] | None = None,
) -> Scenario:
    """Return what happens when a fault strikes the healthy converter.

    Args:
        fault: Its name, for messages.
        outcome: The one of its outcomes to show.
        handled: False switches off `[fdir]`, the detectors and the fuses.
        delay: Seconds from the fault to its handling, in place of the design's and of its detectors'.
        as_analysed: Gives an analysis's own scenario, which stands where the fault is handled as designed.
    """
    if isinstance(outcome.configuration, Lost):
        raise NoCircuitError(fault, outcome.configuration.reason)
    during, after = outcome.during or outcome.configuration, outcome.configuration
    assert isinstance(during, HardwareState) and isinstance(after, HardwareState)
    is_acted_on = handled and outcome.during is not None
    require_handling(fault, is_acted_on, delay)
    if delay is not None:
        return Scenario(HEALTHY, during, after, delay, protected=False)
    if handled and as_analysed:
        return as_analysed(HEALTHY, outcome)
    fdir_acts = is_acted_on and outcome.probability > 0
    return Scenario(HEALTHY, during, after if fdir_acts else None, outcome.delay, protected=handled)


def look_up(converter: Switched, fault: str | None, handled: bool, delay: float | None) -> tuple[Scenario, int]:
    """Find a fault in the circuit itself, with no analysis. Return its scenario, and the phase that it strikes."""
    if fault is None:
        return Scenario(HEALTHY, HEALTHY), 0
    reference, outcomes = _site_and_outcomes(converter, fault)
    try:
        scenario = scenario_of(fault, _outcome_to_show(outcomes), handled, delay)
    except NoCircuitError as error:  # only `verify` needs the reason apart
        raise InputError(str(error)) from None
    return scenario, converter.hardware.phase_of.get(reference, 0)


def _outcome_to_show(outcomes: tuple[Outcome, ...]) -> Outcome:
    """Return the handled outcome, or else the first that changes the circuit, or else the first."""
    handled = [outcome for outcome in outcomes if outcome.label == "handled"]
    assessed = [outcome for outcome in outcomes if outcome.assessed]
    return (handled or assessed or outcomes)[0]


def _site_and_outcomes(converter: Switched, name: str) -> tuple[str, tuple[Outcome, ...]]:
    """Return the struck part's reference and the outcomes, for a first fault's name or for one such as "L1 open"."""
    hardware, stage = converter.hardware, converter.hardware.stage
    first_faults = {fault.name: fault for fault in reversed(list(converter.faults(HEALTHY)))}  # the first twin wins
    if name in first_faults:
        return str(first_faults[name].site), first_faults[name].outcomes
    reference, _, mode = name.strip().rpartition(" ")
    references = [*stage.named, *hardware.part_of]
    if reference.casefold() not in map(str.casefold, references):
        remedy = suggest(name, reversed(first_faults)) if first_faults else ""
        raise InputError(
            f"No first fault has the name {name!r:.60}. {remedy} Or give a reference and a mode, as in 'L1 open'."
        )
    reference = named(reference, references, "element")
    part = hardware.part_of.get(reference, Part(reference, ()))
    modes = {}
    if reference in stage.named:  # any element can open or short, though the design may list neither
        modes = {each: FaultMode(each, 1.0, each, Reaction(Handling(0.0))) for each in ("open", "short")}
    modes |= {each.name: each for each in part.modes}
    if mode not in modes or reference in (stage.source, stage.load):
        raise InputError(f"{reference} cannot fail in the mode {mode!r}. {suggest(mode, modes)}")
    return reference, single(hardware, HEALTHY, part, modes[mode], reference)
