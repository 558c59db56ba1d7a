"""Random scenarios that a design's `[inputs]` admit. Times are in switching periods, and inputs are deviations."""

import math
from typing import NamedTuple

import numpy as np

AT_AN_END = 0.6
"""The odds that a value is drawn at an end of its range, where the worst cases mostly are."""
STAIRS = 16
"""A step with a slew is made of this many stairs."""
LEAD = 40.0
"""The longest that the inputs move before the fault."""


class Edge(NamedTuple):
    """One input takes a new value, some time after its waveform begins."""

    time: float
    input: int
    value: float


class Scenario(NamedTuple):
    """The converter rests at `start`. The fault comes at `strike`, and the inputs make the moves of `first`.

    Those begin at the time `begin`, or that long after the protective event of the number `event`.
    Once all has settled, the inputs make the moves of `second`.
    """

    start: tuple[float, ...]
    strike: float
    is_slow: bool
    event: int | None
    begin: float
    first: tuple[Edge, ...]
    second: tuple[Edge, ...]

    def describe(self, inputs):
        """Return the scenario in words, with the inputs in absolute units."""

        def value(number, deviation):
            return f"{inputs[number].nominal + deviation:.5g} {inputs[number].unit}"

        def moves(edges):
            words = []
            for number, each in enumerate(inputs):
                own = [edge for edge in edges if edge.input == number]
                if own:
                    count = "1 edge" if len(own) == 1 else f"{len(own)} edges over {own[-1].time:.3g} periods"
                    words.append(f"{each.name} to {value(number, own[-1].value)} ({count})")
            return " and ".join(words) or "no move"

        start = ", ".join(value(number, deviation) for number, deviation in enumerate(self.start))
        when = f"at period {self.begin:.3f}" if self.event is None else f"{self.begin:.3f} after event {self.event + 1}"
        return (
            f"from {start}; any fault at period {self.strike:.3f}; "
            f"{moves(self.first)} {when}; once settled, {moves(self.second)}"
        )


def log_uniform(random, low, high):
    return math.exp(random.uniform(math.log(low), math.log(high)))


def random_scenario(random, inputs, period, waits):
    """Return one scenario. `period` is in seconds, and `waits` are the delays of the protection, in periods."""
    start, first, second = [], [], []
    for number, each in enumerate(inputs):
        low, high = each.low - each.nominal, each.high - each.nominal
        if each.step is None or each.repeats:
            width = high - low if each.step is None else min(each.step, high - low)
            bottom = _within(random, low, high - width)
            start.append(_within(random, bottom, bottom + width))
            first += _burst(random, number, start[-1], bottom, bottom + width)
            second += _burst(random, number, start[-1], bottom, bottom + width)
            continue
        size = min(each.step, high - low)
        bottom = _within(random, low, high - size)
        here, there = random.permutation([bottom, bottom + size]).tolist()
        ramp = size / each.slew / period if each.slew else 0.0
        start.append(here)
        if size and random.random() < 0.8:
            first += _step(number, here, there, ramp)
            here, there = there, here
        if size:
            second += _step(number, here, there, ramp)
    strike = LEAD + random.random()
    event, begin = _timing(random, strike, waits)
    is_slow = bool(random.random() < 0.25)
    return Scenario(tuple(start), strike, is_slow, event, begin, tuple(sorted(first)), tuple(sorted(second)))


def _within(random, low, high):
    share = random.integers(2) if random.random() < AT_AN_END else random.random()
    return float(low + share * (high - low))


def _timing(random, strike, waits):
    """Return when the inputs first move: at a protective event, near the fault or a delay's end, or at any time."""
    kind = random.random()
    if waits and kind < 0.35:
        return int(random.integers(3) if random.random() < 0.5 else 0), float(random.choice([0, random.uniform(0, 3)]))
    if kind < 0.85:
        near = strike + random.choice([0.0, *waits])
        return None, float(near + random.choice([-1, 1]) * log_uniform(random, 0.05, LEAD))
    return None, random.uniform(0, strike + LEAD + 1.5 * max(waits, default=0.0))


def _step(number, here, there, ramp):
    if not ramp:
        return [Edge(0.0, number, there)]
    return [Edge(ramp * (k + 0.5) / STAIRS, number, here + (there - here) * (k + 1) / STAIRS) for k in range(STAIRS)]


def _burst(random, number, start, low, high):
    """Return a square wave of a random frequency, or pulses of random widths, that begins with the longer swing."""
    if low == high:
        return []
    count = int(random.integers(1, 9))
    widths = [log_uniform(random, 1, 60) for _ in range(count)]
    if random.random() < 0.6:
        widths = [widths[0]] * count
    times = np.cumsum([0.0, *widths[1:]]).tolist()
    levels = (high, low) if high - start > start - low else (low, high)
    return [Edge(time, number, levels[k % 2]) for k, time in enumerate(times)]
