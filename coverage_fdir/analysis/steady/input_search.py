"""A search among the admissible inputs for the one that takes a circuit furthest. What it finds is an estimate."""

from collections.abc import Callable, Iterable, Sequence
from typing import NamedTuple

import numpy as np

from coverage_fdir.analysis.steady.drives import TAIL, Drive, Drives
from coverage_fdir.arrays import Array

_RIVALS = (4, 2, 1)
"""How many of the best go on to each round of climbing."""
_BUDGET, _PER_RUN = 120_000, 100
"""The periods that one round may run, and what it costs in periods to start a run."""
_PATIENCE = 40
_GAIN = 0.002
"""A smaller share is no progress, and is not worth an input of twice the length."""


class Found(NamedTuple):
    """A drive, up to the period of its peak, and how far it went."""

    distance: float
    drive: Drive

    @property
    def merit(self) -> float:
        return self.distance - _GAIN * abs(self.distance) * float(np.log2(len(self.drive.levels)))


class Search:
    """`peak` gives the period in which some deviations go furthest, and how far. Passing `too_far` ends it all."""

    def __init__(self, drives: Drives, peak: Callable[[Array], tuple[int, float]], too_far: float) -> None:
        self._drives, self._peak, self._too_far = drives, peak, too_far
        self._random, self._spent = np.random.default_rng(0), 0
        self._rivals: list[Found] = []
        self.best = Found(-np.inf, Drive(np.empty(0), np.empty(0)))

    def survey(self, hints: Sequence[Array]) -> None:
        """Try these deviations, every full step, and pulses and square waves on every scale up to theirs."""
        self._rivals = [self._tried(self._drives.like(each)) for each in hints]
        for step in self._drives.steps(max(map(len, hints)) // 2 + TAIL):
            if self.best.distance <= self._too_far:
                self._rivals += _best(map(self._tried, [step, *self._drives.waves(step)]), 1)

    def refine(self) -> None:
        """Climb from the best of those by seeded random changes."""
        for count in _RIVALS if self._drives.free else _RIVALS[1:2]:
            self._rivals = [self._climbed(each, _BUDGET // count) for each in _best(self._rivals, count)]

    def _climbed(self, best: Found, budget: int) -> Found:
        idle, end = 0, self._spent + budget
        while idle < _PATIENCE and self._spent < end and self.best.distance <= self._too_far:
            found = self._tried(self._drives.varied(best.drive, self._random))
            idle = 0 if found.merit > best.merit + _GAIN * abs(best.merit) else idle + 1
            best = max(best, found, key=lambda each: each.merit)
        return best

    def _tried(self, drive: Drive) -> Found:
        """The last row is held for a while, since a change may put the peak off."""
        edges = (drive.levels[1:] != drive.levels[:-1]).nonzero()[0]
        tail = TAIL + (len(drive.levels) - edges.max(initial=0)) // 2
        levels = np.concatenate((drive.levels, drive.levels[-1:].repeat(tail, axis=0)))
        peak, distance = self._peak(self._drives.deviations(drive._replace(levels=levels)))
        found = Found(distance, drive._replace(levels=levels[: max(peak + 1, 2)]))
        self._spent += len(levels) + _PER_RUN
        self.best = max(self.best, found, key=lambda each: each.distance)
        return found


def _best(found: Iterable[Found], count: int) -> list[Found]:
    """Those that go equally far are taken for one."""
    return sorted({f"{each.distance:.4g}": each for each in found}.values(), key=lambda each: -each.merit)[:count]
