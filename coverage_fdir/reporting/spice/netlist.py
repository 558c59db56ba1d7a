"""The whole netlist: its heading, the circuit, the controller, the protection and the analysis."""

from collections.abc import Iterator
from typing import NamedTuple

from converters.base import NoOperatingPointError
from converters.switched.circuit.elements import CircuitError
from coverage_fdir.analysis.result import Analysis
from coverage_fdir.errors import InputError
from coverage_fdir.reporting.spice.control import controller
from coverage_fdir.reporting.spice.deck import DeckWriter
from coverage_fdir.reporting.spice.measures import Measure, measures, statements
from coverage_fdir.reporting.spice.protection import protection
from coverage_fdir.reporting.spice.syntax import EDGE, number, quoted
from coverage_fdir.simulation.reference_run import ReferenceRun
from coverage_fdir.simulation.requested_run import requested_run
from coverage_fdir.version import __version__

_STEPS_PER_PERIOD = 40
_OPTIONS = "method=gear reltol=1e-4 trtol=2 abstol=1e-6 vntol=1e-4 itl4=50"


class Netlist(NamedTuple):
    text: str
    measures: list[Measure]


def to_spice(
    result: Analysis,
    fault: str | None = None,
    *,
    handled: bool = True,
    delay: float | None = None,
    worst_case: bool = False,
    limit: str | None = None,
) -> str:
    """A switch-level, closed-loop netlist of any circuit, for `ngspice -b FILE`.

    Args:
        result: From `analyze`.
        fault: A first fault's name. It strikes as its phase turns on, and the design's own protection then handles it.
        handled: False switches off `[fdir]`, the detectors and the fuses.
        delay: Seconds from the fault to its handling, in place of the design's and of its detectors'.
        worst_case: Whether to drive the circuit towards the limit that is crossed furthest, or nearest.
        limit: Drive it towards this one. A steady limit, such as "output_voltage.min", takes the worst input once the
            fault has died away. One such as "transient.phase_current.max" takes the worst start and instant for it.

    Returns:
        The text. Each measurement stands beside the switched model's prediction for the same run.

    Raises:
        InputError: For a design that has no circuit, and for a fault that leaves none.
    """
    try:
        run = requested_run(result, fault, handled=handled, delay=delay, worst=worst_case, limit=limit)
        return netlist(run, result.name, fault).text
    except (NoOperatingPointError, CircuitError) as error:
        raise InputError(f"This run cannot be simulated: {error}. Name another fault.") from None


def netlist(run: ReferenceRun, name: str = "", fault: str | None = None) -> Netlist:
    deck = DeckWriter(run)
    controller(deck, protection(deck))
    wanted, step = measures(deck), deck.period / _STEPS_PER_PERIOD
    lines = [
        *_heading(deck, name, fault),
        "",
        "* The power stage",
        *deck.wiring.lines(),
        *deck.lines,
        *statements(deck, wanted),
        "",
        ".model pace sw(vt=0)",
        # With ngspice's own chgtol, a winding that starts from no flux can fail every step, however short.
        f".options {_OPTIONS} chgtol={number(deck.period)}",
        f".tran {number(EDGE * deck.period)} {number(run.periods * deck.period + step)} 0 {number(step)} uic",
        ".end",
    ]
    return Netlist("\n".join(lines) + "\n", wanted)


def _heading(deck: DeckWriter, name: str, fault: str | None) -> Iterator[str]:
    run, scenario, describe = deck.run, deck.run.scenario, deck.run.converter.describe
    yield f"* A switch-level circuit from coverage-fdir {__version__}. Run it with: ngspice -b FILE"
    yield f"* Design: {quoted(name)}" + (f" at {quoted(run.regime.label)}" if run.regime.label else "")
    yield f"* It starts as {quoted(describe(scenario.before))}, at {quoted(run.label)}"
    if fault is not None and (scenario.during != scenario.before or scenario.after):
        yield f"* Fault: {quoted(fault)} at {deck.strikes:.6g} s"
        if scenario.after:
            yield f"* For {scenario.delay:.6g} s: {quoted(describe(scenario.during))}"
        yield f"* From then on: {quoted(describe(scenario.after or scenario.during))}"
    target = run.target
    if target:
        signal = run.converter.signals[target.row]
        yield f"* Driven towards {quoted(target.name)} = {target.limit.value:.6g}, on {quoted(signal.name)}"
        if target.linear is not None:
            yield f"* The linear worst case, as a mean over a period, is {target.linear:.6g} {signal.unit}"
    yield f"* The run lasts {run.periods:,} switching periods"
