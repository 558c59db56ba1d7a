"""When each switch is closed."""

from collections.abc import Callable
from dataclasses import dataclass
from itertools import pairwise

from converters.switched.circuit.elements import GROUND
from coverage_fdir.errors import InputError
from coverage_fdir.readers.graphs import paths
from coverage_fdir.readers.spice.waveforms import waveform
from coverage_fdir.readers.stage.drive import GateDrive, Signal, UntracedError
from coverage_fdir.readers.stage.elements import value_of
from coverage_fdir.readers.stage.parts import NetlistPart, UnmodelledError
from coverage_fdir.readers.stage.power_path import Connections
from coverage_fdir.readers.stage.semiconductors import Threshold, gate_delays, threshold

SLOW = 20
"""A pulse whose period is this many switching periods, or more, is a step and not a clock."""
SAME = 1e-3
"""The share by which two periods may differ and be one."""

_SAMPLES = 32
_LAG, _SLUGGISH = 0.02, 0.1  # of the period
_WIRE = 1.0  # Ohm


@dataclass(frozen=True)
class Gate:
    """A switch closes at `start` of each `period`, for `width` of it. With no period it stays as `closed` says."""

    closed: bool = False
    """Its state before any source moves."""
    drive: float | None = None
    """The control voltage while it is closed."""
    period: float = 0.0
    start: float = 0.0
    width: float = 0.0
    steps: bool = False
    """Whether a source moves it that is not a clock."""
    unknown: str = ""
    """Why it could not be traced."""
    assumption: str = ""
    sharp: bool = False
    """Whether its PULSE has edges of no time."""


def gate_of(switch: NetlistPart, wiring: Connections) -> Gate:
    held = switch.stand_in.closed if switch.stand_in else None
    try:
        gate = _traced(switch, wiring)
    except (UntracedError, UnmodelledError) as error:
        gate = Gate(unknown=str(error))
    except InputError as error:
        gate = Gate(unknown=f"its drive cannot be read ({error})")
    return gate if held is None else Gate(held, gate.drive)


def _traced(switch: NetlistPart, wiring: Connections) -> Gate:
    if switch.control is None:
        raise UntracedError("it has no gate")
    assumed: list[float] = []

    def potential(node: str) -> float | None:
        level = _source_potential(switch, node, wiring) if switch.device.kind != "S" else None
        assumed.extend([level] if level else [])
        return level

    trace = GateDrive(wiring, potential)
    signal = trace.voltage(switch.control)
    pulses = [wave.pulse for wave in trace.waves if wave.pulse]
    period = min((pulse.period for pulse in pulses), default=0.0)
    trace.period = period * (1 + SAME)
    if any(trace.period < pulse.period < SLOW * period for pulse in pulses):
        raise UntracedError("pulses of different periods drive it")
    if period and trace.lag > _LAG * period:
        raise UntracedError("a resistor and a capacitor shape its drive")
    corners = {corner % period for pulse in pulses for corner in pulse.corners}
    knots = sorted({*corners, *(period * k / _SAMPLES for k in range(_SAMPLES + 1))})
    times = sorted({*knots[:-1], *((a + b) / 2 for a, b in pairwise(knots))})
    levels = [signal(time) for time in times] or [signal(None)]
    limit = threshold(switch) or _halfway(levels)
    drive = limit.sign * max(limit.sign * level for level in levels)
    edges = _edges(signal, limit, times, period)
    note = f"{switch.name} has its source at {assumed[0]:g} V while it conducts" if assumed else ""
    closes = limit.sign * drive > limit.on
    if not edges:
        if period and not closes and note:
            raise UntracedError(f"its gate never rises enough above its source, at {assumed[0]:g} V")
        steps = any(len(set(wave.levels)) > 1 for wave in trace.waves)
        return Gate(closes, drive if closes else None, steps=steps, assumption=note)
    if len(edges) != 2:
        raise UntracedError("it closes more than once in a period")
    (opens, _), (start, _) = sorted(edges, key=lambda edge: edge[1])
    margins = [limit.sign * level - limit.on for level in levels]
    late, lingers = (delay / period for delay in gate_delays(switch, trace.resistance, min(margins), max(margins)))
    width = (opens - start) / period % 1 + lingers - late
    if not 0 < width < 1 or max(late, lingers) > _SLUGGISH:
        raise UntracedError("its drive is too weak for its gate's capacitance")
    closed = limit.sign * signal(None) > limit.on
    sharp = any(not pulse.rise and not pulse.fall for pulse in pulses)
    return Gate(closed, drive, period, (start / period + late) % 1, width, assumption=note, sharp=sharp)


def _halfway(levels: list[float]) -> Threshold:
    """With no model, a switch is closed by the control voltage that is further from zero."""
    near, far = min(levels, key=abs), max(levels, key=abs)
    middle = abs(near + far) / 2 if near != far else 0.5
    return Threshold(1 if far > 0 else -1, middle, middle)


def _edges(signal: Signal, limit: Threshold, times: list[float], period: float) -> list[tuple[float, bool]]:
    """When the switch changes, and whether it then closes. The first of two rounds settles its hysteresis."""

    def state(time: float, closed: bool) -> bool:
        return limit.sign * signal(time) > (limit.off if closed else limit.on)

    closed, edges = False, []
    for time in times:
        closed = state(time, closed)
    for before, after in pairwise([*(time - period for time in times[-1:]), *times]):
        if state(after, closed) != closed:
            edges.append((_change(state, closed, before, after), not closed))
            closed = not closed
    return edges


def _change(state: Callable[[float, bool], bool], closed: bool, before: float, after: float) -> float:
    for _ in range(42):
        middle = (before + after) / 2
        before, after = (middle, after) if state(middle, closed) == closed else (before, middle)
    return after


def _source_potential(switch: NetlistPart, node: str, wiring: Connections) -> float | None:
    """The voltage of a transistor's source while it conducts, for a gate drive that is not referred to it.

    That is the voltage of the nearest supply, or of ground. None unless `node` is the source, or all but.
    """
    wires, chokes, rises = [], [], {}
    for part, (a, b) in wiring.edges:
        if part.kind == "R" and not part.stand_in:
            wires.append((a, b, value_of(part.device)))
        elif part.kind == "L" or part is switch:
            chokes.append((a, b, _WIRE if part.kind == "L" else 0.0))
        elif part.kind == "V" and (wave := waveform(part.device)):
            (chokes if wave.level else wires).append((a, b, 0.0))
            rises[a, b], rises[b, a] = -wave.level, wave.level
    if paths(wires, switch.ends[1]).get(node, (2 * _WIRE, ""))[0] > _WIRE:
        return None
    levels = {GROUND: 0.0}
    for vertex, (_, before) in paths([*wires, *chokes], GROUND).items():
        levels[vertex] = levels[before] + rises.get((before, vertex), 0.0)
    return levels.get(switch.ends[1])
