"""Pulse-width modulators, each of a carrier, comparators and a latch."""

import math

from converters.control.modulator import gate
from converters.switched.circuit.elements import Probe
from coverage_fdir.reporting.spice.deck import DeckWriter
from coverage_fdir.reporting.spice.syntax import EDGE, Logic, all_of, any_of, choose, high, no, number, staged, term


def gate_node(leg: int) -> str:
    return f"on{leg + 1}"


def modulate(deck: DeckWriter, leg: int, command: str, current: str) -> str:
    """The condition that the leg is on. `command` is what its ramp has to reach, and `current` is as it senses it."""
    limits = [plan.controller.current_limit for plan in deck.plans]
    excess = staged(f"{current} / {number(each)} - 1" if each < math.inf else -1.0 for each in limits)
    most = 1.0 if deck.stage.legs[leg].may_stay_on else deck.controller.max_duty
    carrier = _triangle if deck.controller.centred else _sawtooth
    set_by, reset_by = carrier(deck, leg, term(command), most, excess if min(limits) < math.inf else "")
    return deck.latch(gate_node(leg), set_by, reset_by, gate(leg) in deck.start.flags)


def _phase(deck: DeckWriter, leg: int) -> str:
    """The share of a period since the leg's clock."""
    periods = f"time / {number(deck.period)} - {number(deck.stage.legs[leg].shift)}"
    return deck.signal(f"phase{leg + 1}", f"{periods} - floor({periods})")


def _sawtooth(deck: DeckWriter, leg: int, command: str, most: float, over_current: str) -> tuple[Logic, Logic]:
    """On at the clock. Off once the ramp or the current has gone far enough, within the least and the greatest duty."""
    c, stage, k = deck.controller, deck.stage, leg + 1
    shift, least = stage.legs[leg].shift, 0.0 if stage.legs[leg].offset else c.min_duty
    carrier = phase = _phase(deck, leg)
    starting = deck.clock(f"clock{k}", shift, 1)
    if c.feed_forward:
        source = stage.named[stage.source]
        bus = deck.wiring.probe(stage.bus or Probe("V", source.a, source.b))
        rate = choose(starting, f"-v(ahead{k}) / {EDGE}", f"{bus} / {number(c.feed_forward)} - 1")
        carrier = f"({phase} + {deck.state(f'ahead{k}', rate, deck.stored(f'leg {k}', 'carrier') - (-shift % 1))})"
    size = c.ramp + c.current_sense * deck.hardware.some_current
    excess = f"({number(c.ramp)} * {carrier} - {command}) / {number(size)}"
    for function, other, applies in (
        ("max", over_current, over_current),
        ("min", f"{phase} - {number(least)}", least),
        ("max", f"{phase} - {number(most)}", most < 1),
    ):
        excess = f"{function}({excess}, {other})" if applies else excess
    return starting, deck.comparator(f"ends{k}", excess, high(gate_node(leg)))


def _triangle(deck: DeckWriter, leg: int, duty: str, most: float, over_current: str) -> tuple[Logic, Logic]:
    """On as the carrier falls below the duty ratio, and off as it rises above it: one pulse in each period."""
    k, phase = leg + 1, _phase(deck, leg)
    falling = f"({phase} < 0.5)"
    above = deck.signal(f"above{k}", f"{duty if most == 1 else f'min({duty}, {number(most)})'} - abs(1 - 2 * {phase})")
    set_by = all_of(deck.comparator(f"begins{k}", above, falling), falling)
    reset_by = all_of(deck.comparator(f"ends{k}", f"-{above}", no(falling)), no(falling))
    if over_current:
        tripped = all_of(deck.comparator(f"over{k}", over_current), high(gate_node(leg)))
        renewed = all_of(deck.clock(f"clock{k}", deck.stage.legs[leg].shift, 1), no(tripped))
        reset_by = any_of(reset_by, deck.latch(f"limited{k}", tripped, renewed))
    return set_by, reset_by
