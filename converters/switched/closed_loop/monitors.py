"""The signals that detectors watch, as equations beside the circuit's.

An observer is a running copy of one healthy phase. It gets the commanded gates and the measured voltages at its ends,
has diodes of its own, and is pulled towards the measured current: dx/dt = f(x) + w (i - x). The residual is i - x.
"""

import math
from collections.abc import Callable, Collection, Hashable
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from converters.base import Array
from converters.control.equations import Equations, Jump
from converters.control.modulator import gate
from converters.control.sensors import Reading
from converters.switched.circuit.elements import GROUND, Capacitor, CircuitError, Diode, Probe, Switch, VoltageSource
from converters.switched.circuit.network import Network, resistances
from converters.switched.circuit.stage import Stage

_HYSTERESIS = 1e-8  # of the circuit's voltage: keeps rounding from toggling a diode that rests on its knee


class Observer:
    """Of the phase with these legs and elements, in the stage as it was designed."""

    def __init__(self, stage: Stage, legs: Collection[int], names: Collection[str]) -> None:
        self.legs = {number: stage.legs[number] for number in legs}
        self.inductor = next(iter(self.legs.values())).inductor
        self.elements = [each for each in stage.elements if each.name in names]
        outside = {node for each in stage.elements if each.name not in names for node in (each.a, each.b)}
        self.ends = sorted({node for each in self.elements for node in (each.a, each.b)} & outside - {GROUND})
        sources = [VoltageSource(f"measured {node}", node, GROUND) for node in self.ends]
        self.network = Network([*self.elements, *sources], stage.couplings, [(each.name, 1.0) for each in sources])
        if self.inductor not in (each.name for each in self.network.states):
            raise CircuitError(f"the current in {self.inductor} is no state, so it has no observer. Watch a signal")


@dataclass(frozen=True)
class Monitor:
    """The sum of some signals, each as its sensor reads it, less an observer's estimate, behind a lag in seconds."""

    reference: str
    terms: tuple[tuple[Probe, Reading], ...]
    filter: float = 0.0
    observer: Observer | None = None
    bandwidth: float = 0.0


class Sizes(NamedTuple):
    voltage: float
    current: float


def monitored(sheet: Equations, monitor: Monitor, read: Callable[[Probe], Array], sizes: Sizes) -> Array:
    """Write the monitor's equations, and return its signal."""
    signal = sum((each.gain * read(probe) + each.offset * sheet.one for probe, each in monitor.terms), 0 * sheet.one)
    if monitor.observer:
        signal = _residual(sheet, monitor, monitor.observer, signal, read, sizes)
    if monitor.filter:
        size = sizes.voltage if monitor.terms[0][0].kind == "V" else sizes.current
        lagged = sheet.state(name := (monitor.reference, "filter"), size)
        sheet.rates[name], signal = (signal - lagged) / monitor.filter, lagged
    return signal


def _residual(
    sheet: Equations,
    monitor: Monitor,
    observer: Observer,
    measured: Array,
    read: Callable[[Probe], Array],
    sizes: Sizes,
) -> Array:
    network, owner = observer.network, monitor.reference
    diodes = [each for each in observer.elements if isinstance(each, Diode)]
    closed = {each.name for each in observer.elements if isinstance(each, Switch) and each.closed}
    for number, leg in observer.legs.items():
        closed = closed - {*leg.on, *leg.off} | {*leg.isolate, *(leg.on if gate(number) in sheet.flags else leg.off)}
    solution = network.solve(
        frozenset(closed).union(each.name for each in diodes if diode_flag(each, owner) in sheet.flags)
    )
    states = [sheet.state((owner, each.name), sizes[not isinstance(each, Capacitor)]) for each in network.states]
    rows = np.array([*states, *(read(Probe("V", node)) for node in observer.ends), sheet.one])
    unknowns = solution.unknowns @ rows
    for diode in diodes:
        switch_diode(sheet, diode, lambda probe: network.selector(probe) @ unknowns, sizes.voltage, owner)
    residual = measured - states[[each.name for each in network.states].index(observer.inductor)]
    for each, rate in zip(network.states, solution.rates @ rows, strict=True):
        sheet.rates[owner, each.name] = rate + math.tau * monitor.bandwidth * residual * (
            each.name == observer.inductor
        )
    return residual


def diode_flag(diode: Diode, owner: str = "") -> Hashable:
    """The flag that is up while a diode conducts."""
    return "diode", owner, diode.name


def switch_diode(sheet: Equations, diode: Diode, read: Callable[[Probe], Array], volts: float, owner: str = "") -> None:
    """Write the guard at which a diode of the circuit, or of an observer, changes its state."""
    flag, slack = diode_flag(diode, owner), _HYSTERESIS * volts
    if flag in sheet.flags:
        reverse = (diode.drop - slack) / resistances(diode)[1] * sheet.one - read(Probe("I", diode.name))
        sheet.guards.append((reverse, Jump(remove=(flag,), smooth=True)))
    else:
        forward = read(Probe("V", diode.a, diode.b)) - (diode.drop + slack) * sheet.one
        sheet.guards.append((forward, Jump(add=(flag,), smooth=True)))
