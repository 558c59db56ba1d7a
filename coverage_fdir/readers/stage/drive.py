"""The voltage at a switch's gate over time, traced back through resistors, buffers and comparators to sources."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, field
from functools import cache, partial

import numpy as np

from converters.switched.circuit.elements import GROUND
from coverage_fdir.readers.graphs import groups
from coverage_fdir.readers.spice.cards import assignments, fold
from coverage_fdir.readers.spice.expressions import SignalReference
from coverage_fdir.readers.spice.waveforms import Waveform, waveform
from coverage_fdir.readers.stage.elements import value_of
from coverage_fdir.readers.stage.parts import Branch, NetlistPart
from coverage_fdir.readers.stage.power_path import Connections

Signal = Callable[[float | None], float]
"""A voltage at a time in steady switching, or for None before any source has moved."""

MAX_NODES = 60
MAX_STAGES = 40
_NEGLIGIBLE = 1e-6
_LOGIC = {"buf": any, "or": any, "and": all}


class UntracedError(Exception):
    """A gate does not follow from sources alone. The message is a clause that says why."""


@dataclass
class GateDrive:
    """One gate's drive. `potential` gives the voltage of a live node, for the gate itself, or None if it is unknown."""

    wiring: Connections
    potential: Callable[[str], float | None]
    waves: list[Waveform] = field(default_factory=list)
    lag: float = 0.0
    """The longest RC time constant on the way, which the signal leaves out."""
    resistance: float = 0.0
    """What the gate sees of its drive."""
    period: float = 0.0
    """Pulses that are slower than this count as levels."""
    signals: dict[Branch, Signal | None] = field(default_factory=dict)

    def voltage(self, port: Branch) -> Signal:
        if port not in self.signals:
            if len(self.signals) == MAX_STAGES:
                raise UntracedError(f"its drive has more than {MAX_STAGES} stages")
            is_gate, self.signals[port] = not self.signals, None
            terms = list(self._terms(port, is_gate))
            signal = cache(lambda time: sum(weight * term(time) for weight, term in terms))
            signal(None)  # finds the sources behind behavioural stages
            self.signals[port] = signal
        if (found := self.signals[port]) is None:
            raise UntracedError("its drive has feedback")
        return found

    def _network(self, port: Branch) -> tuple[list[str], list[tuple[NetlistPart, Branch]]]:
        """The nodes that resistors and sources join to `port`, short of the power stage, and the branches on them."""
        nodes = [node for node in dict.fromkeys(port) if node not in self.wiring.live]
        branches: dict[tuple[NetlistPart, Branch], None] = {}
        for node in nodes:
            if len(nodes) > MAX_NODES or len(branches) > 4 * MAX_NODES:
                raise UntracedError(f"its drive has more than {MAX_NODES} nodes")
            for part in self.wiring.at[node]:
                if part.kind not in "RCDVEBA":
                    raise UntracedError(f"{part.device.outermost.name} drives it")
                for branch in part.branches:
                    if node in branch:
                        branches[part, branch] = None
                        if part.kind not in "CD":
                            nodes += [end for end in branch if end not in nodes and end not in self.wiring.live]
        for part, branch in branches:
            if not all(end in nodes or end in self.wiring.live for end in branch):
                raise UntracedError(f"its drive passes through {part.name}")
        return nodes, list(branches)

    def _terms(self, port: Branch, is_gate: bool) -> Iterator[tuple[float, Signal]]:
        """The port's voltage as a weighted sum of sources and of live nodes, by nodal analysis."""
        free, branches = self._network(port)
        solid = [(part, branch) for part, branch in branches if part.kind not in "CD"]
        held = [node for node in dict.fromkeys((*port, *(n for _, b in solid for n in b))) if node not in free]
        reference = held or [port[1]]  # a floating drive
        group = groups([*(branch for _, branch in solid), *((reference[0], node) for node in reference)])
        if any(group.get(node) != group[reference[0]] for node in free):
            raise UntracedError("nothing drives it")
        index = {node: k for k, node in enumerate([*free, *held])}

        def across(branch: Branch) -> np.ndarray:
            return np.array([float(node == branch[0]) - (node == branch[1]) for node in index])

        ohms = {part: _resistance(part) for part, _ in solid if part.kind == "R"}
        sources = [(part, branch) for part, branch in solid if not ohms.get(part)]
        conductance = sum(np.outer(across(b), across(b)) / ohms[p] for p, b in solid if ohms.get(p))
        rows = np.array([*(across(branch) for _, branch in sources), *(across((node, "")) for node in reference)])
        matrix = np.block([[conductance + np.zeros((len(index),) * 2), rows.T], [rows, np.zeros((len(rows),) * 2)]])
        try:
            inverse = np.linalg.inv(matrix)[: len(index)]
        except np.linalg.LinAlgError:
            raise UntracedError("sources drive it in parallel") from None
        for part, branch in branches:
            if part.kind == "C":
                resistance = across(branch) @ inverse[:, : len(index)] @ across(branch)
                self.lag = max(self.lag, float(resistance) * value_of(part.device))
        if is_gate:
            self.resistance = float(across(port) @ inverse[:, : len(index)] @ across(port))
        weights = (across(port) @ inverse[:, len(index) :]).tolist()
        for weight, (part, branch) in zip(weights, sources, strict=False):
            if abs(weight) > _NEGLIGIBLE and part.kind != "R":
                yield weight, self._source(part, branch)
        for weight, node in zip(weights[len(sources) :], reference, strict=True):
            if abs(weight) > _NEGLIGIBLE and node != GROUND:
                if (level := self.potential(node) if is_gate else None) is None:
                    raise UntracedError(f"it depends on V({node}) of the power stage")
                yield weight * level, lambda time: 1.0

    def _source(self, part: NetlistPart, branch: Branch) -> Signal:
        device = part.device
        if part.kind == "V" and (wave := waveform(device)) and wave.shape not in ("sin", "sine"):
            self.waves.append(wave)
            return partial(self._level, wave)
        if part.kind == "E" and part.control and len(device.plain) == 1:
            gain, control = device.number(device.plain[0]), self.voltage(part.control)
            return lambda time: gain * control(time)
        if part.kind == "A" and len(device.nodes) == 8 and fold("".join(device.plain[:1])) in _LOGIC:
            return self._logic(part, inverted=branch[0] != device.nodes[6])
        formulas = {fold(name): text for name, _, text in assignments(device.rest)[1]}
        if part.kind in "BE" and len(formulas) == 1 and formulas.keys() <= {"v", "value", "vol"}:
            (formula,) = formulas.values()
            return lambda time: device.scope.number(formula, device.card, partial(self._reading, part, time))
        raise UntracedError(f"{device.outermost.name} drives it")

    def _level(self, wave: Waveform, time: float | None) -> float:
        if time is None:
            return wave.levels[0]
        return wave.pulse(time) if wave.pulse and wave.pulse.period <= self.period else wave.level

    def _reading(self, part: NetlistPart, time: float | None, reading: SignalReference) -> float:
        if reading.kind != "v" or len(reading.names) not in (1, 2):
            raise UntracedError("it depends on a current")
        positive, negative, *_ = (*map(part.device.scope.node, reading.names), GROUND)
        return self.voltage((positive, negative))(time)

    def _logic(self, part: NetlistPart, inverted: bool) -> Signal:
        """One of LTspice's gates. Its eighth node is its common, and an input that is not used is tied to that."""
        device, common = part.device, part.device.nodes[7]
        inputs = [self.voltage((node, common)) for node in device.nodes[:5] if node != common]
        high, low, delay = device.get("vhigh", 1.0), device.get("vlow", 0.0), device.get("td", 0.0)
        middle, combine = device.get("ref", (high + low) / 2), _LOGIC[fold(device.plain[0])]

        def output(time: float | None) -> float:
            true = combine(signal(None if time is None else time - delay) > middle for signal in inputs)
            return high if true != inverted else low

        return output


def _resistance(part: NetlistPart) -> float:
    return part.stand_in.resistance or 0.0 if part.stand_in else value_of(part.device)
