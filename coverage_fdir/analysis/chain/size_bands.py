"""A fault with a range of sizes, as a few bands that are each judged at their worst size.

The range is tried in even steps. For a first fault, each step across which a verdict changes is then halved until it is
narrow. A step is as bad as the worse of its two ends, and neighbouring steps that end alike are joined into one band.
"""

import math
from collections.abc import Callable, Hashable, Sequence
from dataclasses import replace
from itertools import pairwise
from typing import NamedTuple

from converters.faults import Fault, Outcome
from converters.sizes import Resizable, SizedFault, SizeRange
from coverage_fdir.analysis.settings import SizeSettings
from coverage_fdir.analysis.transient.protocol import End, main_outcome

_ROUNDING = 1e-9  # of a range


class Grade(NamedTuple):
    """How one outcome of a fault fares at one size, in the worst regime of the mission."""

    end: End
    """Survived under the strict reading, or else what becomes of the safety goals."""
    content: float
    courses: tuple[Outcome, ...]
    """For each regime, the outcome as the detectors and the fuses leave it."""


Grader = Callable[[Hashable, Fault, Outcome], Grade]
"""Grades one outcome of a fault out of a configuration."""


class _Trial(NamedTuple):
    """One outcome at one size."""

    size: float
    outcome: Outcome
    end: End
    content: float
    course: Hashable
    """Equal for two sizes at which protection does the same."""


_Trials = tuple[_Trial, ...]
"""One for each outcome of a fault."""


class _Band(NamedTuple):
    low: float
    high: float
    steps: tuple[_Trials, ...]
    """The worse end of each step within it."""


class SizeBands:
    """Splits each fault once, so that all the regimes of a mission, and both readings, have the same bands."""

    def __init__(self, converter: Resizable, healthy: Hashable, grade: Grader, settings: SizeSettings) -> None:
        self._converter, self._healthy, self._grade, self._settings = converter, healthy, grade, settings
        self._bands: dict[tuple[Hashable, Fault], list[Fault]] = {}

    def of(self, before: Hashable, fault: Fault) -> list[Fault]:
        """Return a fault for each band, from the least size to the greatest. One with no range is returned as it is."""
        sizes = self._converter.size_range(before, fault)
        if sizes is None:
            return [fault]
        if (before, fault) not in self._bands:
            trials = self._tried(before, fault, sizes)
            bands = _joined(trials, sizes, self._settings.same_coverage)
            self._bands[before, fault] = [_sized_fault(fault, sizes, band) for band in bands]
        return self._bands[before, fault]

    def _tried(self, before: Hashable, fault: Fault, sizes: SizeRange) -> dict[float, _Trials]:
        """Return the trials by size: at the even steps, and for a first fault on both sides of each edge."""
        settings, is_first = self._settings, before == self._healthy
        if is_first:
            steps = _even_steps(sizes, settings.least_steps, settings.widest_ratio)
        else:
            steps = _even_steps(sizes, settings.later_least_steps, settings.later_widest_ratio)
        trials = {size: self._trials_at(before, fault, sizes, size) for size in steps}
        doubtful = list(pairwise(steps)) if is_first else []
        while doubtful:
            low, high = doubtful.pop()
            has_edge = any(one.end != other.end for one, other in zip(trials[low], trials[high], strict=True))
            if has_edge and sizes.share_between(low, high) > settings.edge_precision:
                middle = sizes.between(low, high, 0.5)
                trials[middle] = self._trials_at(before, fault, sizes, middle)
                doubtful += [(low, middle), (middle, high)]
        return trials

    def _trials_at(self, before: Hashable, fault: Fault, sizes: SizeRange, size: float) -> _Trials:
        def at_size(outcome: Outcome, size: float) -> Outcome:
            return self._converter.at_size(before, outcome, sizes.effect, size)

        trials = []
        for listed in fault.outcomes:
            outcome = at_size(listed, size)
            grade = self._grade(before, fault, outcome) if outcome.probability else Grade(End.SURVIVED, 1.0, ())
            # Two sizes are compared by where they would end if they were one.
            course = tuple((each.label, at_size(each, sizes.low).configuration) for each in grade.courses)
            trials.append(_Trial(size, outcome, grade.end, grade.content, course))
        return tuple(trials)


def _even_steps(sizes: SizeRange, least_steps: int, widest_ratio: float) -> list[float]:
    """Return sizes from the least to the greatest. A sound part's is among them if it lies in the range."""
    count = least_steps
    if sizes.is_logarithmic:
        count = max(count, math.ceil(math.log(sizes.high / sizes.low, widest_ratio) - _ROUNDING))
    inner = [sizes.between(sizes.low, sizes.high, step / count) for step in range(1, count)]
    if sizes.low < sizes.sound < sizes.high:
        inner = [size for size in inner if abs(sizes.share_between(sizes.sound, size)) > _ROUNDING]
        inner.append(sizes.sound)
    return [sizes.low, *sorted(inner), sizes.high]


def _worst(candidates: Sequence[_Trials], sizes: SizeRange) -> _Trials:
    """Return the worst trial of each outcome, all from one candidate if any is the worst for them all.

    Of two that fare alike, the one further from a sound part counts.
    """

    def badness(trial: _Trial) -> tuple[End, float]:
        return trial.end, -trial.content

    severest_first = sorted(candidates, key=lambda trials: -sizes.severity(trials[0].size))
    worst = tuple(max(trials, key=badness) for trials in zip(*severest_first, strict=True))
    for trials in severest_first:
        if list(map(badness, trials)) == list(map(badness, worst)):
            return trials
    return worst


def _joined(trials: dict[float, _Trials], sizes: SizeRange, same_coverage: float) -> list[_Band]:
    """Return the bands. None reaches across a sound part's size, as later faults may fare differently on each side."""
    bands: list[_Band] = []
    for low, high in pairwise(sorted(trials)):
        step = _worst([trials[low], trials[high]], sizes)
        if bands and low != sizes.sound and _are_alike([*bands[-1].steps, step], same_coverage):
            bands[-1] = _Band(bands[-1].low, high, (*bands[-1].steps, step))
        else:
            bands.append(_Band(low, high, (step,)))
    return bands


def _are_alike(steps: Sequence[_Trials], same_coverage: float) -> bool:
    """Return whether each outcome has one verdict, one course and nearly one content coverage in all these steps."""
    for trials in zip(*steps, strict=True):
        contents = [trial.content for trial in trials]
        has_one_course = len({(trial.end, trial.course) for trial in trials}) == 1
        if not has_one_course or max(contents) - min(contents) > same_coverage:
            return False
    return True


def _sized_fault(whole: Fault, sizes: SizeRange, band: _Band) -> SizedFault:
    """Return the band as a fault. Each outcome is at its own worst size, and `size` is that of the main one."""
    worst = _worst(band.steps, sizes)
    outcomes = tuple(trial.outcome for trial in worst)
    possible = [trial for trial in worst if trial.outcome.probability]
    main = main_outcome(replace(whole, outcomes=tuple(trial.outcome for trial in possible)))
    return SizedFault(
        name=whole.name,
        part=whole.part,
        mode=whole.mode,
        count=whole.count,
        share=whole.share * sizes.share_between(band.low, band.high),
        outcomes=outcomes,
        site=whole.site,
        size=next(trial.size for trial in possible if trial.outcome is main),
        low=band.low,
        high=band.high,
        sizes=sizes,
        whole=whole,
    )
