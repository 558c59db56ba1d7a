"""Detectors and fuses. They act when ngspice's own waveforms trip them, and not when ours do."""

import math
from typing import NamedTuple

from converters.switched.circuit.elements import GROUND, Inductor, Probe, VoltageSource
from converters.switched.closed_loop.monitors import Monitor, Observer
from converters.switched.failures.faults import act
from converters.switched.failures.hardware import Comparator, HardwareState
from coverage_fdir.reporting.spice.deck import DeckWriter
from coverage_fdir.reporting.spice.modulators import gate_node
from coverage_fdir.reporting.spice.syntax import (
    Logic,
    all_of,
    any_of,
    choose,
    high,
    no,
    number,
    quoted,
    scaled,
    staged,
    when,
)
from coverage_fdir.reporting.spice.wiring import Wiring


class Orders(NamedTuple):
    """What `[fdir]` and the detectors tell the controller."""

    runs: list[Logic]
    """For each leg, that it has not been isolated."""
    believed: str
    """How many phases to count on."""
    counts: range
    """The values which that can take."""


def acted(deck: DeckWriter, reference: str) -> str:
    """The node that rises when a detector's actions take effect, or a fuse opens."""
    return f"acted_{deck.words[reference]}"


def protectors(deck: DeckWriter) -> list[str]:
    """The references of the detectors' channels and of the fuses that are in the netlist."""
    fuses = [each.reference for each in deck.hardware.fuses if deck.run.scenario.protected]
    return [*(each.reference for each in _channels(deck)), *fuses]


def _channels(deck: DeckWriter) -> list[Comparator]:
    return deck.hardware.armed(deck.run.scenario.during) if deck.run.scenario.protected else []


def protection(deck: DeckWriter) -> Orders:
    hardware, phases = deck.hardware, range(len(deck.hardware.phases))
    effects: dict[str, HardwareState] = {
        high(acted(deck, each.reference)): act(hardware, deck.run.scenario.during, each.detector.actions, each.phase)
        for each in _channels(deck)
    }

    def ordered(what: str, phase: int) -> Logic:
        detected = (node for node, after in effects.items() if phase in getattr(after, what))
        return any_of(when(phase in getattr(each, what) for each in deck.configurations), *detected)

    running = [no(ordered("isolated", phase)) for phase in phases]
    for channel in _channels(deck):
        _detector(deck, channel, running)
    for fuse in hardware.fuses if deck.run.scenario.protected else ():
        deck.heading(f"Fuse {quoted(fuse.reference)}")
        word = deck.words[fuse.reference]
        share = heat(deck, f"heat_{word}", Probe("I", fuse.reference), fuse.rating, fuse.i2t)
        melts = all_of(
            deck.comparator(f"melts_{word}", f"{share} - 1"),
            when(not each.state(fuse.reference) for each in deck.configurations),
        )
        deck.wiring.intact[fuse.reference] = no(deck.latch(acted(deck, fuse.reference), melts, False))
    counted = [no(ordered("retrimmed", phase)) for phase in phases]
    counts = range(max(counted.count(True), 1), max(len(counted) - counted.count(False), 1) + 1)
    believed = f"max({_count(counted)}, 1)" if len(counts) > 1 else str(counts[0])
    runs = {leg: running[phase] for phase in phases for leg in hardware.phases[phase]}
    return Orders([runs[leg] for leg in sorted(runs)], believed, counts)


def heat(deck: DeckWriter, node: str, current: Probe, steady: float, unit: float) -> str:
    """The integral of i^2 - `steady`^2 from the fault on, never below zero, as a share of `unit`."""
    amperes = deck.wiring.probe(current)
    rate = f"({amperes} * {amperes} - {number(steady**2)}) / {number(unit)}"
    return deck.integrator(node, staged((0.0, rate, rate)), 0.0, 0.0)


def _count(conditions: list[Logic]) -> str:
    return " + ".join(choose(each, 1, 0) for each in conditions)


def _detector(deck: DeckWriter, channel: Comparator, running: list[Logic]) -> None:
    hardware, detector, word = deck.hardware, channel.detector, deck.words[channel.reference]
    deck.heading(f"Detector {quoted(channel.reference)}")
    monitor = next(each for each in deck.plans[1].monitors if each.reference == channel.reference)
    armed = all_of(high("struck"), when(channel in hardware.armed(each) for each in deck.configurations))
    armed = all_of(armed, any_of(*running) if channel.phase is None else running[channel.phase])
    signal = _sensed(deck, channel.probe)
    if detector.kind == "difference":
        others = {phase: each for phase, each in enumerate(running) if phase != channel.phase}
        currents = (choose(each, _sensed(deck, Probe("I", hardware.inductor(p))), 0) for p, each in others.items())
        signal += f" - ({' + '.join(currents)}) / max({_count([*others.values()])}, 1)"
        armed = all_of(armed, any_of(*others.values()))
    if monitor.observer:
        signal = _residual(deck, monitor, monitor.observer, signal)
    if detector.filter:
        signal = deck.lag(f"signal_{word}", signal, detector.filter, deck.stored(channel.reference, "filter"))
    else:
        signal = deck.signal(f"signal_{word}", signal)
    size, fires = hardware.some_current if detector.unit == "A" else abs(deck.controller.setpoint), []
    for sign, level in detector.thresholds:
        side = "above" if sign > 0 else "below"
        beyond = deck.comparator(f"{side}_{word}", scaled(signal, sign / size, -sign * level / size))
        fires.append(deck.timer(f"stays{side}_{word}", all_of(beyond, armed), detector.blanking))
    fired = deck.latch(f"fired_{word}", any_of(*fires), False)
    deck.latch(acted(deck, channel.reference), deck.timer(f"due_{word}", fired, detector.latency), False)


def _sensed(deck: DeckWriter, probe: Probe) -> str:
    """A detector shares the controller's sensor, where that measures the same signal."""
    if probe == deck.stage.output:
        return deck.sensed_voltage(probe)
    legs = (number for number, leg in enumerate(deck.stage.legs) if probe == Probe("I", leg.inductor))
    return deck.sensed_current(probe, next(legs, -1))


def _residual(deck: DeckWriter, monitor: Monitor, observer: Observer, measured: str) -> str:
    """The observer is a second, healthy phase between the measured voltages, pulled towards the measured current."""
    ends = [VoltageSource(f"measured {node}", node, GROUND) for node in observer.ends]
    own = {name: value for (owner, name), value in deck.start.control.items() if owner == monitor.reference}
    tag = f"copy{protectors(deck).index(monitor.reference) + 1}"
    copy = Wiring([[*observer.elements, *ends]] * 3, deck.stage.couplings, {**deck.start.stored, **own}, tag)
    copy.values |= {each.name: deck.wiring.probe(Probe("V", each.a)) for each in ends}
    for place, leg in observer.legs.items():
        on = high(gate_node(place))
        copy.closed |= dict.fromkeys(leg.isolate, True) | dict.fromkeys(leg.on, on) | dict.fromkeys(leg.off, no(on))
    residual = deck.signal(f"residual{tag}", f"{measured} - {copy.probe(Probe('I', observer.inductor))}")
    for each in observer.elements:
        if isinstance(each, Inductor) and (henries := copy.mutual(each.name, observer.inductor)):
            copy.values[each.name] = scaled(residual, -math.tau * monitor.bandwidth * henries)
    deck.lines += copy.lines()
    return residual
