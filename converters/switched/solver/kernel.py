"""The inner loop: steps a piecewise-linear system from event to event. It knows nothing of circuits.

The vector z holds the integral of each output over this period, and then the point: the states, the inputs and a 1.
Time is counted in ticks, 2^LEVELS to a period, and a step of level j is 2^(LEVELS - j) ticks, so every step is one
product with a stored exponential. An event is found by halving the step that passed it, until the step is so short
that the path along it is a parabola.
"""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from converters.base import Array
from converters.switched.solver.compiled import add_product, any_above, compiled, inlined, widen

LEVELS = 40
TICKS = 1 << LEVELS
DONE, NEW_MODE, LOG_FULL, CHATTER, RUNAWAY, NOT_FOUND = range(6)
STEP = -1
"""In the log, in place of an event's number."""
TIME, MODE, NEXT_CLOCK, LOGGED, EVENTS_SO_FAR, WANTED, START = range(7)
"""The places in the cursor, which lets a run go on where it stopped."""
COARSEST, FIRST, SHORTEST, TABULATED = range(4)
TARGET, RESET, SMOOTH = range(3)

NOTHING, EVENTS, STEPS, SIGNALS = range(4)
"""What a run logs: the point at each event, at each step too, or the outputs at the steps that are not very close."""

WORK = 8

_ROUNDING = 1e-13
_CLOSEST = TICKS >> 9

Integers = NDArray[np.int64]


class Tables(NamedTuple):
    """The first axis is the mode's number. Clocks are events 0 onwards, and the mode's guards follow.

    A matrix is `padded`, and has a row for each entry of the point.
    """

    rates: Array
    """M, which gives the rates of the integrals and the states, with time in periods."""
    steps: Array
    """exp(M h) - I for each level, and two spares. Many a mode lasts no time, and never needs them."""
    sensed: Array
    """The outputs and then the guards."""
    limits: Integers
    """The levels of the longest step, the first after an event, and the shortest; and whether it has its steps."""
    events: Integers
    """The mode that each leads to, or -1 until that is known; the number of its reset, or -1; and whether the rates are
    the same on both sides."""
    resets: Array
    """By their own numbers. Each gives all the states."""
    clocks: Integers
    """Each clock's tick in the period, in order, and its period in the frame, or -1 for all."""


class Job(NamedTuple):
    """One run, to the tick `stop`."""

    frame: int
    stop: int
    resolution: int
    detail: int
    work: Array
    """`WORK` vectors, of which the first is z."""
    cursor: Integers
    inputs: Array
    """A row for each period. The last one holds."""
    figures: Array
    """Each output's mean, least and greatest value in each period."""
    log: Integers
    """Rows of (tick, mode, event)."""
    logged: Array
    """The point or the outputs, beside each of those."""


@compiled
def advance(tables: Tables, job: Job) -> int:
    """Go on, and say why it ended."""
    frame, stop, resolution, detail, work, cursor, inputs, figures, log, logged = job
    rates, steps, sensed, limits, events, resets, clocks = tables
    outputs, width, timed = figures.shape[2], rates.shape[1], len(clocks)
    states, size = width - inputs.shape[1] - 1, outputs + width
    time, mode, clock = cursor[TIME], cursor[MODE], cursor[NEXT_CLOCK]
    count, so_far, most_events = cursor[LOGGED], cursor[EVENTS_SO_FAR], 2000 + 100 * events.shape[1]
    first_period = (stop - 1) // TICKS + 1 - figures.shape[1]
    z, trial, seen, ahead, zeros = work[0], work[1], work[2], work[3], work[4]
    point, next_point = z[outputs:size], trial[outputs:size]
    lows, highs, tripping = work[5, : sensed.shape[2]], work[6, : sensed.shape[2]], work[7, : sensed.shape[2]]
    for i in range(outputs):
        tripping[i] = math.inf
    point[width - 1] = next_point[width - 1] = 1.0
    changed, status, passed = True, DONE, STEP
    while time < stop:
        period, tick, senses = time // TICKS - first_period, time % TICKS, sensed[mode]
        if detail and count + 3 > len(log):
            status = LOG_FULL
            break
        for j in range(inputs.shape[1]):
            point[states + j] = next_point[states + j] = inputs[min(period, len(inputs) - 1), j]
        add_product(seen, zeros, 1.0, point, senses)

        # What happens at this instant: the clocks first, and then whichever guard is the first to be above zero.
        event = STEP
        while clock < timed and (clocks[clock, 0] < tick or -1 != clocks[clock, 1] != time // TICKS % frame):
            clock += 1
        if clock < timed and clocks[clock, 0] == tick:
            event = clock
        elif any_above(seen, tripping):
            event = _first_passed(senses, outputs, timed, point, seen, zeros)[1]
        # A guard that a long step passed counts, even if short steps lose its creeping to rounding.
        event, passed = passed if event == STEP else event, STEP
        if event != STEP and events[mode, event, TARGET] < 0:
            status, cursor[WANTED] = NEW_MODE, event
            break
        if detail and (detail != SIGNALS or event == STEP):
            count = _note(log, logged, count, time, mode, event, seen if detail == SIGNALS else point)
        if event != STEP:
            so_far += 1
            if so_far > most_events:
                status = CHATTER
                break
            number = events[mode, event, RESET]
            if number >= 0:
                add_product(ahead, zeros, 1.0, point, resets[number])
                for i in range(states):
                    point[i] = ahead[i]
            clock += event < timed
            changed = changed or events[mode, event, TARGET] != mode
            mode = events[mode, event, TARGET]
            continue
        if not limits[mode, TABULATED]:
            _tabulate(rates[mode], outputs, states, limits[mode, SHORTEST], steps[mode])
            limits[mode, TABULATED] = 1
        for i in range(outputs if tick == 0 or time == cursor[START] else 0):
            lows[i] = highs[i] = seen[i]
        widen(lows, highs, seen)

        # Then on to the next clock that does anything in this mode, or to the first guard that is passed.
        due, level = clock, limits[mode, FIRST] * changed
        while due < timed and events[mode, due, TARGET] == mode and events[mode, due, RESET] < 0:
            due += 1
        end = min(time - tick + (clocks[due, 0] if due < timed else TICKS), stop)
        coarsest, shortest, closing = max(limits[mode, COARSEST], resolution), limits[mode, SHORTEST], False
        while time < end and not (detail and count + 2 > len(log) and not closing):
            level = min(max(level, coarsest), shortest)
            while level < shortest and TICKS >> level > end - time:
                level += 1
            ticks = min(TICKS >> level, end - time)
            move(trial, z, point, steps[mode], level, ticks)
            add_product(ahead, zeros, 1.0, next_point, senses)
            reach, nearest = 2.0, STEP
            if any_above(ahead, tripping):
                reach, nearest = _first_passed(senses, outputs, timed, next_point, ahead, seen)
            if reach <= 1:
                end, passed = time + ticks, nearest
                if level < shortest:
                    level, closing = level + 1, True
                    continue
                guard = outputs + nearest - timed
                before, after = seen[guard], ahead[guard]
                move(trial, z, point, steps[mode], level, ticks / 2)
                add_product(ahead, zeros, 1.0, next_point, senses)
                ticks = min(int(_on_parabola(reach, before, ahead[guard], after) * ticks) + 2, ticks)
                move(trial, z, point, steps[mode], level, ticks)
                add_product(ahead, zeros, 1.0, next_point, senses)
                end = time + ticks
            z, trial, point, next_point, seen, ahead = trial, z, next_point, point, ahead, seen
            time += ticks
            closing = closing and level < shortest
            if time == end or not closing:
                widen(lows, highs, seen)
                if detail == STEPS or (detail == SIGNALS and (time == end or time - log[count - 1, 0] >= _CLOSEST)):
                    count = _note(log, logged, count, time, mode, STEP, seen if detail == SIGNALS else point)
            level += 1 if closing else -1
        changed, passed = False, passed if time == end else STEP
        if time % TICKS == 0 or time == stop:
            for i in range(outputs):
                figures[0, period, i], figures[1, period, i], figures[2, period, i] = z[i], lows[i], highs[i]
                z[i] = 0.0
            clock = so_far = 0
    for i in range(size):
        work[0, i] = z[i]
        status = status if status or math.isfinite(z[i]) else RUNAWAY
    cursor[TIME], cursor[MODE], cursor[NEXT_CLOCK] = time, mode, clock
    cursor[LOGGED], cursor[EVENTS_SO_FAR] = count, so_far
    return status


@inlined
def move(to: Array, z: Array, point: Array, steps: Array, level: int, ticks: float) -> None:
    """A step of this level, or part of one: along the parabola through its ends and its middle."""
    share = ticks / (TICKS >> level)
    add_product(to, z, share * (2 * share - 1), point, steps[level])
    if share < 1:
        add_product(to, to, 4 * share * (1 - share), point, steps[level + 1])


@compiled
def _on_parabola(reach: float, before: float, middle: float, after: float) -> float:
    """Where a guard crosses zero, if its chord does so at `reach`. A sharp bend can only be rounding."""
    bend, found = 2 * (before + after - 2 * middle) / (after - before), reach
    for _ in range(3 if abs(bend) < 0.25 else 0):
        found = reach + bend * found * (1 - found)
    return found


@inlined
def _first_passed(
    senses: Array, outputs: int, timed: int, point: Array, now: Array, before: Array
) -> tuple[float, int]:
    """Of the guards that are above zero by more than rounding could do: how far along a step the first crossed."""
    reach, event = 2.0, STEP
    for k in range(outputs, senses.shape[1]):
        excess, j = now[k], 0
        while excess > 0 and j < len(point):
            excess, j = excess - _ROUNDING * abs(senses[j, k] * point[j]), j + 1
        if excess > 0:
            below = max(-before[k], 0.0)
            if below / (below + excess) < reach:
                reach, event = below / (below + excess), timed + k - outputs
    return reach, event


@compiled
def _note(log: Integers, logged: Array, count: int, time: int, mode: int, event: int, values: Array) -> int:
    log[count, 0], log[count, 1], log[count, 2] = time, mode, event
    for j in range(logged.shape[1]):
        logged[count, j] = values[j]
    return count + 1


@compiled
def _tabulate(M: Array, outputs: int, states: int, shortest: int, steps: Array) -> None:
    """Fill in exp(M / 2^level) - I. Squaring that, and not the exponential, keeps slow modes beside fast ones."""
    finest, (rows, columns), last = shortest + 1, M.shape, outputs + states
    for i in range(columns if shortest == LEVELS else 0):
        size = 1.0
        for j in range(rows):
            size += abs(M[j, i])
        finest = max(finest, math.frexp(size)[1] + 18)
    # Levels beyond the last take turns in the two spare places.
    h, change, inner = 0.5**finest, steps[min(finest, LEVELS + 2 - (finest - LEVELS) % 2)], steps[0]
    for j in range(rows):
        add_product(inner[j], M[j], h / 3, M[j, outputs:last], M)
        add_product(change[j], M[j], h / 2, inner[j, outputs:last], M)
        for i in range(columns):
            change[j, i] *= h
    for level in range(finest - 1, -1, -1):
        half, change = change, steps[min(level, LEVELS + 2 - (level - LEVELS) % 2)]
        for j in range(rows):
            add_product(change[j], half[j], 0.5, half[j, outputs:last], half)
            for i in range(columns):
                change[j, i] *= 2
