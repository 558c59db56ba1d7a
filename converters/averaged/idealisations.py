"""Where the averaged model stands for something simpler than the circuit, so that its verdict is no evidence."""

from collections.abc import Iterable

from converters.averaged.circuit import Circuit
from converters.averaged.configuration import Configuration
from converters.fault_policy import STUCK_CLOSED
from converters.faults import Outcome
from converters.parts import Part

_STOPS_A_PHASE = {"isolate_phase", "shut_down"}


def open_switch_doubt(circuit: Circuit, parts: Iterable[Part], configuration: Configuration) -> str:
    """Return a clause if some lost phase may be a synchronous one with an open switch, whose gates still run.

    The model deletes such a phase. In the circuit, the switch that is left goes on sinking current.
    """
    alive = len(configuration.alive)
    if not circuit.synchronous or alive == len(circuit.phases):
        return ""
    switches = [part for part in parts if part.kind in ("switch", "isolation_switch")]
    responses = [mode.response for part in switches for mode in part.modes if mode.effect == "open"]
    may_go_unhandled = configuration.believed > alive and bool(responses)
    may_keep_switching = any(each.actions is not None and not each.actions & _STOPS_A_PHASE for each in responses)
    return "a phase with an open switch goes on switching" if may_go_unhandled or may_keep_switching else ""


def shorted_switch_doubt(outcome: Outcome) -> str:
    """Return a clause if a phase with a shorted switch is cut off on the way. The model stops its current at once."""
    during = outcome.during
    if not isinstance(during, Configuration):
        return ""
    faults = [fault for phase in during.alive.values() for fault in phase.faults]
    has_short = any(effect == "short" and (part, effect) != STUCK_CLOSED for part, effect in faults)
    return "a shorted phase's current freewheels once it is isolated" if has_short else ""
