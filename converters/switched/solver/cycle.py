"""The small-signal map along a logged run: products of exponentials, with a saltation at each comparator event."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from converters.base import Array
from converters.switched.solver.compiled import add_product, compiled
from converters.switched.solver.kernel import RESET, SHORTEST, SMOOTH, STEP, TICKS, Integers, Tables, move
from converters.switched.solver.stepper import Run, Stepper

_LATE = 4 / TICKS  # the most that an event is taken after a guard was crossed, and not just grazed


class CycleMap(NamedTuple):
    """x[k+1] = F x[k] + G w[k], and the outputs are H x[k] + D w[k].

    A step may span several intervals. w then holds the inputs in each, and the outputs are their integrals over each,
    with time in periods.
    """

    F: Array
    G: Array
    H: Array
    D: Array


def cycle_map(stepper: Stepper, run: Run, cuts: Sequence[int], columns: Sequence[int]) -> CycleMap:
    """For a run from tick 0, cut into intervals that end at the ticks `cuts`, and for these of its inputs."""
    states, outputs = len(stepper.modes[0].rates), run.means.shape[1]
    inputs = [states + column for column in columns]
    through = np.eye(states, states + len(cuts) * len(inputs))
    seen = np.empty((len(cuts) * outputs, through.shape[1]))
    for number, matrix in enumerate(transitions(stepper, run, cuts, max(inputs) + 1)):
        moved = matrix[:, :states] @ through
        moved[:, states + number * len(inputs) :][:, : len(inputs)] += matrix.take(inputs, axis=1)
        seen[number * outputs :][:outputs], through = moved[:outputs], moved[outputs:]
    return CycleMap(through[:, :states], through[:, states:], seen[:, :states], seen[:, states:])


def transitions(stepper: Stepper, run: Run, cuts: Sequence[int], count: int) -> Array:
    """For each interval, the Jacobian of (the outputs' integrals, x) by the first `count` entries of (x, w).

    An event on a cut is in the later interval.
    """
    outputs = run.means.shape[1]
    found = np.empty((len(cuts), outputs + len(stepper.modes[0].rates), count))
    work = np.zeros((3, count + 3, stepper.span))
    follow(stepper.tables, outputs, run.log, run.points, np.array(cuts, dtype=np.int64), work, found)
    return found


@compiled
def follow(
    tables: Tables, outputs: int, log: Integers, points: Array, cuts: Integers, work: Array, found: Array
) -> None:
    """Each row of `work[0]` is a small change in z, which is carried along the run.

    The first event of an instant decides its timing, and the rest follow from it. With R their resets, f the rates and
    n the guard, the Jacobian across them is R + (f_after - R f_before) n' / (n' f_before).

    Where the rates are the same on both sides, the last term is nothing, or 0 / 0 if the guard is only grazed. But an
    event is taken a tick or two late, and behind an open switch that can be volts. The term takes those ticks back.
    """
    rates, steps, sensed, limits, events, resets, clocks = tables
    moving, count, width = found.shape[1], found.shape[2], rates.shape[1]
    changes, spare, zeros, normals, scratch = work[0], work[1], work[2, 0], work[2, 1], work[2, 2]
    entry, now, mode, size = 0, 0, log[0, 1], outputs + width
    for interval in range(len(cuts)):
        for row in range(count):
            for i in range(work.shape[2]):
                changes[row, i] = spare[row, i] = i == outputs + row
        while True:
            while entry < len(log) and log[entry, 2] == STEP:
                entry += 1
            time = min(log[entry, 0], cuts[interval]) if entry < len(log) else cuts[interval]
            level = 0
            while now < time:
                while level < limits[mode, SHORTEST] and TICKS >> level > time - now:
                    level += 1
                ticks = min(TICKS >> level, time - now)
                for row in range(count):
                    move(spare[row], changes[row], changes[row, outputs:size], steps[mode], level, ticks)
                changes, spare, now = spare, changes, now + ticks
            if time == cuts[interval]:
                break

            # The last row is f_before.
            guard, smooth, beyond = log[entry, 2] - len(clocks), True, 0.0
            add_product(changes[count], zeros, 1.0, points[entry], rates[mode])
            for row in range(count + 1 if guard >= 0 else 0):
                normals[row] = 0.0
                for j in range(width):
                    normals[row] += sensed[mode, j, outputs + guard] * changes[row, outputs + j]
            for j in range(width if guard >= 0 else 0):
                beyond += sensed[mode, j, outputs + guard] * points[entry, j]
            while log[entry, 2] != STEP:
                event = log[entry, 2]
                number, smooth = events[mode, event, RESET], smooth and events[mode, event, SMOOTH] > 0
                for row in range(count + 1 if number >= 0 else 0):
                    add_product(scratch, zeros, 1.0, changes[row, outputs:size], resets[number])
                    for i in range(outputs, moving):
                        changes[row, i] = scratch[i - outputs]
                entry += 1
                mode = log[entry, 1]
            smooth = smooth and not 0 < beyond < normals[count] * _LATE
            # A guard that a run starts beyond was not crossed, so nothing moves its time.
            if guard >= 0 and not smooth and normals[count] > 0 and time:
                add_product(scratch, zeros, 1.0, points[entry], rates[mode])
                for row in range(count):
                    for i in range(moving):
                        changes[row, i] += (scratch[i] - changes[count, i]) * (normals[row] / normals[count])
        for row in range(count):
            for i in range(moving):
                found[interval, i, row] = changes[row, i]
