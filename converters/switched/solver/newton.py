"""The compiled search for the x that one turn maps to itself.

Newton's method on x = map(x) is quick from a fair start, and lost from a poor one. So each step is an implicit Euler
step of the circuit's own settling, ((1 + e) I - F) dx = map(x) - x, over 1 / e periods. While the linear model predicts
well, the damping e is next to nothing and that is Newton's method. Where it does not, e grows until the step is one
period.
"""

import math
from typing import NamedTuple

import numpy as np

from converters.base import Array
from converters.switched.solver.compiled import compiled
from converters.switched.solver.cycle import follow
from converters.switched.solver.kernel import DONE, LOGGED, MODE, NOT_FOUND, Integers, Job, Tables, advance

_RESIDUAL = 1e-10  # of each state's size
_NEWTON, _FIRST_DAMPING = 1e-11, 1e-4
_CONTRACTION, _LARGEST = 0.7, 100
_KNEE = 1e-6

_TAKEN, _RENEWED, _TRIED, _REFUSED, _LAST = range(5)
"""What the latest run is: from a new x, from that x in the mode in which it ended, on trial, no good, or the answer."""
_STAGE, _DAMPING, _ROUNDS_LEFT = range(3)


class NewtonWorkspace(NamedTuple):
    """All that a search needs to go on after it has stopped for a new mode."""

    typical: Array
    ranges: Array
    progress: Array
    vectors: Array
    """x, map(x), the sizes, and in units of those the residual, the step and a spare."""
    jacobian: Array
    """As `follow` fills it in, with the `changes` and the `cuts` that it takes."""
    changes: Array
    cuts: Integers
    matrix: Array


def new_search(typical: Array, ranges: Array, patience: int, outputs: int, span: int, stop: int) -> NewtonWorkspace:
    n, progress = len(typical), np.array((_TAKEN, _NEWTON, patience))
    following = np.empty((1, outputs + n, n)), np.zeros((3, n + 3, span)), np.array((stop,), dtype=np.int64)
    return NewtonWorkspace(typical, ranges, progress, np.empty((6, n)), *following, np.empty((n, n + 1)))


@compiled
def seek(search: NewtonWorkspace, tables: Tables, job: Job) -> int:
    """As `advance`, again and again, until the run is the orbit."""
    typical, ranges, progress, vectors, jacobian, changes, cuts, _ = search
    x, image, sizes, residual, step = vectors[0], vectors[1], vectors[2], vectors[3], vectors[4]
    n, outputs, cursor = len(x), job.figures.shape[2], job.cursor
    start, end = job.logged[0], job.work[0, outputs:]
    while True:
        status, stage = advance(tables, job), int(progress[_STAGE])
        if status or stage == _LAST:
            return status
        stage, mode = _judge(search, start, end) if stage == _TRIED else stage, job.log[0, 1]
        if stage == _TAKEN and not progress[_ROUNDS_LEFT]:
            return NOT_FOUND
        if stage <= _RENEWED:
            for i in range(n):
                # A state that runs away must not make its own residual look small.
                x[i], image[i], sizes[i] = start[i], end[i], typical[i] + min(abs(start[i]), _LARGEST * typical[i])
                residual[i] = (end[i] - x[i]) / sizes[i]
            # A leg that is on as the period ends is on as it begins.
            if stage == _TAKEN and cursor[MODE] != mode:
                stage, mode = _RENEWED, cursor[MODE]
            elif _largest(residual) < _RESIDUAL:
                return DONE
            else:
                follow(tables, outputs, job.log[: cursor[LOGGED]], job.logged, cuts, changes, jacobian)
                stage = _REFUSED
        for i in range(n):
            end[i] = x[i]
        while stage == _REFUSED:
            if not progress[_ROUNDS_LEFT]:
                return NOT_FOUND
            progress[_ROUNDS_LEFT] -= 1
            damping = progress[_DAMPING]
            if not _solve(search, residual, step):
                progress[_DAMPING] *= 2
                continue
            for i in range(n):
                end[i] = min(max(x[i] + sizes[i] * step[i], ranges[i, 0]), ranges[i, 1]) if damping < 1 else image[i]
                step[i] = (end[i] - x[i]) / sizes[i]
            if damping < 1 and _largest(step) > 1 / _RESIDUAL**0.25:
                progress[_DAMPING] = max(10 * damping, _FIRST_DAMPING**2)
            else:
                stage = _TRIED
        for i in range(len(cursor)):
            cursor[i] = 0
        progress[_STAGE], cursor[MODE] = stage, mode


@compiled
def _judge(search: NewtonWorkspace, start: Array, end: Array) -> int:
    """Whether a trial did much as the linear model said that it would."""
    vectors, progress = search.vectors, search.progress
    sizes, residual, step, miss = vectors[2], vectors[3], vectors[4], vectors[5]
    F, turning, missed, stepped = search.jacobian[0, search.jacobian.shape[1] - len(step) :], 0.0, 0.0, 0.0
    for i in range(len(step)):
        following = (end[i] - start[i]) / sizes[i]
        turning += residual[i] * (following + residual[i])
        miss[i] = following - residual[i] + step[i]
        for j in range(len(step)):
            miss[i] -= F[i, j] * sizes[j] / sizes[i] * step[j]
    # Leakage can hold a capacitor at a diode's knee, where the map jumps. The residual then changes sign at once.
    if max(_largest(step), _largest(residual)) < _KNEE and turning < 0:
        return _LAST
    _solve(search, miss, miss)
    for i in range(len(step)):
        missed, stepped = missed + miss[i] * miss[i], stepped + step[i] * step[i]
    damping = progress[_DAMPING]
    good = damping >= 1 or math.sqrt(missed) < _CONTRACTION * min(math.sqrt(stepped), 1.0) + _RESIDUAL**0.5
    progress[_DAMPING] = max(damping / 10, _NEWTON) if good else max(5 * damping, _FIRST_DAMPING)
    return _TAKEN if good else _REFUSED


@compiled
def _solve(search: NewtonWorkspace, right: Array, found: Array) -> bool:
    """((1 + e) I - F) found = right, by elimination, unless it is singular. NumPy's takes seconds to compile."""
    M, n, sizes = search.matrix, len(right), search.vectors[2]
    F = search.jacobian[0, search.jacobian.shape[1] - n :]
    for i in range(n):
        for j in range(n):
            M[i, j] = (1 + search.progress[_DAMPING]) * (i == j) - F[i, j] * sizes[j] / sizes[i]
        M[i, n] = right[i]
    for k in range(n):
        pivot = k
        for i in range(k, n):
            pivot = i if abs(M[i, k]) > abs(M[pivot, k]) else pivot
        if not M[pivot, k]:
            return False
        for j in range(k, n + 1):
            M[k, j], M[pivot, j] = M[pivot, j], M[k, j]
        for i in range(k + 1, n):
            factor = M[i, k] / M[k, k]
            for j in range(k, n + 1):
                M[i, j] -= factor * M[k, j]
    for k in range(n - 1, -1, -1):
        found[k] = M[k, n] / M[k, k]
        for i in range(k):
            M[i, n] -= M[i, k] * found[k]
    return True


@compiled
def _largest(values: Array) -> float:
    size = 0.0
    for value in values:
        size = max(size, abs(value))
    return size
