"""A search among the admissible inputs for the one that takes a circuit furthest. What it finds is an estimate."""

from collections.abc import Callable, Iterable, Sequence
from typing import NamedTuple

import numpy as np

from coverage_fdir.analysis.settings import SearchSettings
from coverage_fdir.analysis.steady.drives import Drive, Drives
from coverage_fdir.arrays import Array


class Peak(NamedTuple):
    """The period in which a signal went furthest under some input, and its excursion then."""

    period: int
    excursion: float


class Candidate(NamedTuple):
    """An input that has been tried, cut off at the period of its peak."""

    excursion: float
    drive: Drive
    merit: float
    """The excursion, less a little for each doubling of the input's length."""


class InputSearch:
    """`try_input` runs some deviations on the circuit. The search ends as soon as one goes beyond `far_enough`."""

    def __init__(
        self, drives: Drives, try_input: Callable[[Array], Peak], far_enough: float, settings: SearchSettings
    ) -> None:
        self._drives, self._try_input, self._far_enough, self._settings = drives, try_input, far_enough, settings
        self._random = np.random.default_rng(settings.seed)
        self._periods_spent = 0
        self._candidates: list[Candidate] = []
        self.best = Candidate(-np.inf, Drive(np.empty(0), np.empty(0)), -np.inf)

    def survey(self, hints: Sequence[Array]) -> None:
        """Try these deviations, every full step, and pulses and square waves on every scale up to theirs."""
        self._candidates = [self._tried(self._drives.like(hint)) for hint in hints]
        step_length = max(map(len, hints)) // 2 + self._settings.tail_periods
        for step in self._drives.steps(step_length):
            if self.best.excursion <= self._far_enough:
                self._candidates += _best(map(self._tried, [step, *self._drives.waves(step)]), 1)

    def refine(self) -> None:
        """Climb from the best of those by seeded random changes."""
        rounds = self._settings.climbers if self._drives.free else self._settings.step_climbers
        for count in rounds:
            periods_each = self._settings.periods_per_round // count
            self._candidates = [self._climbed(start, periods_each) for start in _best(self._candidates, count)]

    def _climbed(self, best: Candidate, periods: int) -> Candidate:
        """Return the best input that random changes to this one lead to, within this many periods of running."""
        fruitless, end = 0, self._periods_spent + periods
        while fruitless < self._settings.patience and self._periods_spent < end:
            if self.best.excursion > self._far_enough:
                break
            changed = self._tried(self._drives.varied(best.drive, self._random))
            is_progress = changed.merit > best.merit + self._settings.least_gain * abs(best.merit)
            fruitless = 0 if is_progress else fruitless + 1
            if changed.merit > best.merit:
                best = changed
        return best

    def _tried(self, drive: Drive) -> Candidate:
        """Return how far a drive goes. Its last row is held for a while, since a change may put the peak off."""
        edges = (drive.levels[1:] != drive.levels[:-1]).nonzero()[0]
        tail = self._settings.tail_periods + (len(drive.levels) - edges.max(initial=0)) // 2
        levels = np.concatenate((drive.levels, drive.levels[-1:].repeat(tail, axis=0)))
        period, excursion = self._try_input(self._drives.deviations(drive._replace(levels=levels)))
        self._periods_spent += len(levels) + self._settings.periods_per_start

        up_to_peak = levels[: max(period + 1, 2)]
        merit = excursion - self._settings.least_gain * abs(excursion) * float(np.log2(len(up_to_peak)))
        candidate = Candidate(excursion, drive._replace(levels=up_to_peak), merit)
        if excursion > self.best.excursion:
            self.best = candidate
        return candidate


def _best(candidates: Iterable[Candidate], count: int) -> list[Candidate]:
    """Return the `count` of greatest merit. Those that go equally far, to four digits, are taken for one."""
    distinct = {f"{each.excursion:.4g}": each for each in candidates}
    return sorted(distinct.values(), key=lambda each: -each.merit)[:count]
