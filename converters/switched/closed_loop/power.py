"""A power stage in each state of its gates and diodes. It knows nothing of the controller."""

from functools import cache, cached_property
from types import MappingProxyType
from typing import NamedTuple

import numpy as np

from converters.base import Array
from converters.control.equations import Equations, Flags, Jump
from converters.control.modulator import gate
from converters.switched.circuit.elements import Capacitor, CurrentSource, Diode, Probe, Switch, VoltageSource
from converters.switched.circuit.network import Network
from converters.switched.circuit.stage import Stage
from converters.switched.closed_loop.monitors import diode_flag, switch_diode
from converters.switched.closed_loop.plan import Plan
from converters.switched.sharing import read_only, shared_cache
from converters.switched.solver.compiled import padded
from converters.switched.solver.stepper import Levels, levels_for

_SMALL = 32  # elements. A larger circuit's equations take too much memory to keep


class PowerMode(NamedTuple):
    """Rows in (the states, the inputs, 1)."""

    closed: frozenset[str]
    rows: Array
    """The states' rates, the diodes' guards and then the probes."""
    levels: Levels
    jumps: tuple[Jump, ...]


class PowerCircuit:
    """`driven` is as a `Network` takes it, and the gates of the legs `stopped` are all off."""

    def __init__(
        self, stage: Stage, driven: tuple[tuple[str, float], ...], stopped: frozenset[int], some_voltage: float
    ) -> None:
        self.network = Network(stage.elements, stage.couplings, driven)
        self._stage, self._stopped, self._some_voltage = stage, stopped, some_voltage
        self.diodes = MappingProxyType({diode_flag(each): each for each in stage.elements if isinstance(each, Diode)})
        self.is_voltage = tuple(isinstance(each, Capacitor) for each in self.network.states)
        self.parts = tuple(each for each in stage.elements if not isinstance(each, VoltageSource | CurrentSource))
        self._own_flags = frozenset((*self.diodes, *map(gate, range(len(stage.legs)))))
        self._modes, self._selectors, self.borne = cache(self._mode), cache(self._selected), cache(self._borne)

    def mode(self, flags: Flags, probes: tuple[Probe, ...]) -> PowerMode:
        return self._modes(flags & self._own_flags, probes)

    def _mode(self, flags: Flags, probes: tuple[Probe, ...]) -> PowerMode:
        stage = self._stage
        closed = {element.name for element in stage.elements if isinstance(element, Switch) and element.closed}
        for number, leg in enumerate(stage.legs):
            closed -= {*leg.on, *leg.off}
            if number not in self._stopped:
                closed.update(leg.on if gate(number) in flags else leg.off)
        conducting = frozenset(closed.union(diode.name for flag, diode in self.diodes.items() if flag in flags))
        unknowns, rates = self.network.solve(conducting)
        sheet = Equations(flags, {}, rates.shape[1])
        for diode in self.diodes.values():
            switch_diode(sheet, diode, lambda probe: self.network.selector(probe) @ unknowns, self._some_voltage)
        rows = np.array([*rates, *(row for row, _ in sheet.guards), *self._selectors(probes) @ unknowns])
        levels = levels_for(rates[:, : len(rates)] / stage.frequency)
        return PowerMode(conducting, read_only(rows), levels, tuple(jump for _, jump in sheet.guards))

    def _selected(self, probes: tuple[Probe, ...]) -> Array:
        return np.array([self.network.selector(probe) for probe in probes])

    @cached_property
    def _part_selectors(self) -> Array:
        across = (Probe("V", each.a, each.b) for each in self.parts)
        return self._selected((*across, *(Probe("I", each.name) for each in self.parts)))

    def _borne(self, closed: frozenset[str]) -> Array:
        """A `padded` matrix that gives the voltages of the `parts`, and then their currents."""
        rows = self._part_selectors @ self.network.solve(closed).unknowns
        matrix = padded(*rows.shape[::-1])
        matrix[:, : len(rows)] = rows.T
        return read_only(matrix)


_shared_circuit = shared_cache(256)(PowerCircuit)


def power_circuit(plan: Plan) -> PowerCircuit:
    """Small ones are shared, by value, as a study often varies only the controller or the limits."""
    build = _shared_circuit if len(plan.stage.elements) <= _SMALL else PowerCircuit
    return build(plan.stage, tuple(feed[:2] for feed in plan.feeds), plan.stopped, plan.some_voltage)
