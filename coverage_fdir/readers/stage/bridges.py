"""Whether a circuit's power is set by a phase shift between its legs, and not by their duty ratio."""

from collections import defaultdict
from itertools import combinations
from typing import NamedTuple

from converters.switched.circuit.elements import Switch
from converters.switched.circuit.graph import ends, reached
from converters.switched.circuit.stage import Leg, Stage
from coverage_fdir.readers.stage.roles import is_wire

_SAME_SHARE = 0.01
"""Shifts or duty ratios that differ by less than this share of the period are equal but for their gates' edges."""


class Bridge(NamedTuple):
    """Half bridges on the same rails. Its `tank` is the nodes between their midpoints."""

    legs: list[Leg]
    tank: frozenset[str]


def phase_shifted_legs(stage: Stage) -> tuple[Leg, Leg] | None:
    """Two legs of one bridge, or of two coupled ones, that have one duty ratio and are not evenly spread in time.

    Under PWM the legs of a full bridge are half a period apart. Interleaved phases make no bridge, as they meet at the
    source or the load, and nor does a four-switch buck-boost, whose legs are on different rails.
    """
    members = [(leg, bridge) for bridge in _bridges(stage) for leg in bridge.legs]
    for (first, bridge), (second, other) in combinations(members, 2):
        places = len(bridge.legs)
        distance = (second.shift - first.shift) * places
        is_even = abs(distance - round(distance)) <= _SAME_SHARE * places
        has_one_duty = abs((first.duty or 0.0) - (second.duty or 0.0)) <= _SAME_SHARE
        if has_one_duty and not is_even and (bridge is other or _are_coupled(stage, bridge, other)):
            return first, second
    return None


def _bridges(stage: Stage) -> list[Bridge]:
    """A shunt or an isolation switch between a leg and its rail counts as a part of the rail."""
    halves = {leg: (ends([stage.named[leg.on[0]]]), ends([stage.named[leg.off[0]]])) for leg in stage.legs if leg.off}
    rail_nodes = {node for on, off in halves.values() for node in on ^ off}
    ports = [stage.named[stage.source], stage.named[stage.load]]
    inner = [each for each in stage.elements if each not in ports]
    wires = [(each.a, each.b) for each in inner if is_wire(each) or (isinstance(each, Switch) and each.closed)]
    links = [{each.a, each.b} - rail_nodes for each in inner]
    alike = defaultdict(list)
    for leg, (on, off) in halves.items():
        tank = frozenset(reached(links, on & off))
        if tank and tank.isdisjoint(ends(ports)):
            alike[tank, frozenset(reached(wires, on ^ off))].append(leg)
    return [Bridge(legs, tank) for (tank, _), legs in alike.items() if len(legs) > 1]


def _are_coupled(stage: Stage, one: Bridge, other: Bridge) -> bool:
    """Whether a transformer joins them, as it does the two sides of a dual active bridge."""
    cores = (ends(stage.named[name] for name in coupling.inductors) for coupling in stage.couplings)
    return any(core & one.tank and core & other.tank for core in cores)
