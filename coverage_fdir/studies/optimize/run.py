"""The plan of a search, and its result."""

import math
from collections import Counter
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from itertools import pairwise, product
from typing import Any

import numpy as np

from coverage_fdir.analysis.bounds import UNDECIDED, how_to_narrow
from coverage_fdir.analysis.result import JSON_FORMAT
from coverage_fdir.design.document import blaming
from coverage_fdir.design.model import Design, source_of
from coverage_fdir.design.tables.optimization import Problem, read_problem
from coverage_fdir.errors import InputError, Notice
from coverage_fdir.results.records import plain
from coverage_fdir.studies.optimize.search import Search
from coverage_fdir.studies.optimize.space import Candidate, Goal, Sample, Space

MAX_ALTERNATIVES = 12
_PHASES = "converter.phases"
_FOR_TARGET, _FOR_FRONT = 0.58, 0.3
"""Shares of the analyses, if there is a target. The rest go to a last look at the winners."""
_LEVELS, _KNEE = 8, 1.05
_WORTH = 1e-3
"""A search's front leaves out a design that costs more for under this share of Q."""


@dataclass(frozen=True)
class Alternative:
    """The cheapest design that meets the target with the compared key at `value`, if one was found."""

    value: float | str
    best: Candidate | None
    undecided: bool = False
    """Whether a design that would be better has the target between its bounds on Q."""


@dataclass(frozen=True, repr=False)
class Optimization:
    """`best` is the cheapest design found that meets the targets: None if none does, or if there is no target.

    Its cost and Q are what the cost table and `analyze` give. If the search was `exhaustive`, no cheaper design
    exists among the choices, but for any that are `undecided`; otherwise its cost is an upper bound on the least.
    `front` holds the designs that none beats on both cost and the upper bound on Q, cheapest first, all single-fault
    tolerant if that is a target. `closest` is the nearest miss when nothing meets the targets. `rejected` counts by
    cause the designs that failed a validity check.
    """

    name: str
    max_unreliability: float | None
    single_fault_tolerant: bool
    units: Mapping[str, str]
    best: Candidate | None
    closest: Candidate | None
    compared: str | None
    alternatives: tuple[Alternative, ...]
    front: tuple[Candidate, ...]
    evaluations: int
    exhaustive: bool
    seed: int
    rejected: Mapping[str, int]
    warnings: tuple[Notice, ...]
    safety_target: str = ""
    """The ASIL and the SIL of the design's `[safety]` table, which the front meets too."""
    reading: str = "content"
    """The design's reading, which the target and the front are under."""
    undecided: tuple[Candidate, ...] = ()
    """The designs that would beat `best`, if the target for Q did not lie between their bounds. Cheapest first."""

    @property
    def has_target(self) -> bool:
        return self.max_unreliability is not None or self.single_fault_tolerant or bool(self.safety_target)

    def to_dict(self) -> dict[str, Any]:
        """The result as strict JSON data."""
        return {"format": JSON_FORMAT, **plain(self)}

    def __repr__(self) -> str:
        best = f"cost {self.best.cost:.4g} at Q = {self.best.unreliability:.4g}" if self.best else "no winner"
        return f"<Optimization of {self.name!r}: {best}, {len(self.front)} designs on the front>"


def optimize(
    design: Design,
    *,
    max_unreliability: float | None = None,
    single_fault_tolerant: bool | None = None,
    progress: Callable[[int, int], None] | None = None,
) -> Optimization:
    """Minimise the `[cost]` of `design` over the free keys of its `[optimize]` table, subject to its targets.

    Q is taken at the worst tolerance corner. A design that is invalid, overstresses a part or leaves the range of the
    linear model never counts. Few enough choices are all tried; otherwise SciPy's differential evolution and COBYLA
    search them, seeded, so a run repeats.

    Args:
        design: From `load_design`.
        max_unreliability: The greatest probability of failure in the mission, in place of the file's.
        single_fault_tolerant: Whether every first fault must be fully covered, in place of the file's.
        progress: Called with the analyses done and the most that there will be.

    Returns:
        The cheapest design that was found to meet the targets, and the front of cost against Q.
    """
    source = source_of(design)
    with blaming(source.label, source.document):
        problem = _posed(read_problem(source.document), max_unreliability, single_fault_tolerant)
    space = Space(source, problem, lambda done: progress(done, total) if progress else None)
    choices = math.prod(variable.size for variable in space.variables)
    total = int(min(choices, problem.max_evaluations))
    limit = problem.max_unreliability
    goal = Goal(1.0 if limit is None else limit, problem.single_fault_tolerant)
    safety_target = design.safety.target if design.safety else ""
    targeted = limit is not None or problem.single_fault_tolerant or bool(safety_target)
    random = np.random.default_rng(problem.seed)
    whole, (compared, branches) = Search(space, {}, random), _branches(space, random)
    if exhaustive := choices <= total:
        whole.exhaust()
    else:
        searches = list(branches.values()) or [whole]
        for left, search in zip(range(len(searches), 0, -1), searches if targeted else (), strict=False):
            search.cheapest(goal, (_FOR_TARGET * total - len(space.trials)) / left)
        with whole.budget(_FOR_FRONT * total if targeted else total):
            _trace_front(whole, searches, goal)
        for left, search in zip(range(len(searches), 0, -1), searches if targeted else (), strict=False):
            with search.budget((total - len(space.trials)) / left):
                search.refine(goal, neighbours=True)  # The front's searches may have come upon a better start.
    trials = whole.trials()
    sound = [trial for trial in trials if not trial.rejection]
    best = _winner(trials, goal) if targeted else None
    front = _front(trials, goal, 0.0 if exhaustive else _WORTH, best)
    undecided = _undecided(trials, goal)
    return Optimization(
        name=design.name,
        max_unreliability=limit,
        single_fault_tolerant=problem.single_fault_tolerant,
        units={variable.axis.key: variable.axis.unit for variable in space.variables},
        best=best,
        closest=min(sound, key=goal.rank).candidate if targeted and sound and not best else None,
        compared=compared,
        alternatives=tuple(_alternative(value, each.trials(), goal) for value, each in branches.items() if targeted),
        front=front,
        evaluations=len(trials),
        exhaustive=exhaustive,
        seed=problem.seed,
        rejected=dict(Counter(trial.rejection.code for trial in trials if trial.rejection).most_common()),
        warnings=(*_notices(space, best, front), *_doubts(trials, goal, undecided, front)),
        safety_target=safety_target,
        reading=design.options.reading,
        undecided=undecided,
    )


def _posed(problem: Problem, limit: float | None, tolerant: bool | None) -> Problem:
    if not problem.items or not problem.free:
        missing = "[optimize.free]" if problem.items else "[cost]"
        raise InputError(f"there is no {missing} table to optimise with. The example buck-optimize shows one.")
    if limit is not None and not 0 <= limit <= 1:
        raise InputError(f"the target unreliability is {limit}. Give a probability, such as 1e-5.")
    return replace(
        problem,
        max_unreliability=problem.max_unreliability if limit is None else limit,
        single_fault_tolerant=problem.single_fault_tolerant if tolerant is None else tolerant,
    )


def _branches(space: Space, random: np.random.Generator) -> tuple[str | None, dict[float | str, Search]]:
    """The compared key, and a search of its own for each of its values, so that each gets a fair hearing."""
    asked = space.problem.compare
    for k, variable in enumerate(space.variables):
        if variable.axis.key == (asked or _PHASES):
            if variable.size <= MAX_ALTERNATIVES:
                places = {cell: (j + 0.5) / variable.size for j, cell in enumerate(variable.axis.cells)}
                return variable.axis.key, {cell: Search(space, {k: u}, random) for cell, u in places.items()}
            if asked:
                remedy = f"Compare a key that has at most {MAX_ALTERNATIVES} values."
                raise InputError(f"{space.source.label}: optimize.compare: {asked} has too many values. {remedy}")
    return None, {}


def _trace_front(whole: Search, searches: list[Search], goal: Goal) -> None:
    """Find the front's two ends, then the cheapest design at levels of Q across its widest gaps."""
    space = whole.space

    def left() -> int:
        return space.allowance - len(space.trials)

    share = left() / len(searches)
    for search in searches:
        search.cheapest(goal._replace(max_unreliability=0.0), 0.2 * share)
    whole.cheapest(goal._replace(max_unreliability=1.0), 0.2 * left())
    levels: list[float] = []
    while left() and len(levels) < 2 * _LEVELS and (front := _front(whole.trials(), goal, _WORTH, None)):
        span = front[-1].cost - front[0].cost
        gaps = [
            ((dear.cost - cheap.cost) / span * math.log(cheap.unreliability / dear.unreliability), level)
            for cheap, dear in pairwise(front)
            if dear.unreliability and (level := math.sqrt(cheap.unreliability * dear.unreliability))
            if not any(dear.unreliability <= earlier < cheap.unreliability for earlier in levels)
        ]
        if not gaps:
            break
        # First the knee: designs near the least Q are found with no regard for their cost.
        levels.append(max(gaps)[1] if levels else _KNEE * front[-1].unreliability)
        with whole.budget(max(left() / max(_LEVELS - len(levels), 1), 8 * len(whole.free))):
            whole.refine(goal._replace(max_unreliability=levels[-1]), neighbours=True)


def _winner(trials: Iterable[Sample], goal: Goal) -> Candidate | None:
    best = min(filter(goal.met_by, trials), key=goal.rank, default=None)
    return best.candidate if best else None


def _undecided(trials: Sequence[Sample], goal: Goal) -> tuple[Candidate, ...]:
    """Return the designs that may meet the goal for less than the winner, cheapest first."""
    best = _winner(trials, goal)
    ceiling = best.cost if best else math.inf
    cheaper = [trial.candidate for trial in trials if trial.candidate.cost < ceiling and goal.is_undecided_by(trial)]
    return tuple(sorted(cheaper, key=lambda each: each.cost))


def _alternative(value: float | str, trials: Sequence[Sample], goal: Goal) -> Alternative:
    return Alternative(value, _winner(trials, goal), bool(_undecided(trials, goal)))


def _front(trials: Iterable[Sample], goal: Goal, worth: float, best: Candidate | None) -> tuple[Candidate, ...]:
    any_q, front = goal._replace(max_unreliability=1.0), list[Candidate]()
    for trial in sorted(filter(any_q.met_by, trials), key=any_q.rank):
        if (
            not front
            or trial.candidate is best
            or trial.candidate.unreliability < (1 - worth) * front[-1].unreliability
        ):
            front.append(trial.candidate)
    return tuple(front)


def _notices(space: Space, best: Candidate | None, front: tuple[Candidate, ...]) -> Iterator[Notice]:
    yield from best.warnings if best else ()
    ranges = [variable.axis for variable in space.variables if variable.scale]
    if at_end := [axis.key for axis in ranges if best and best.values[axis.key] in axis.cells]:
        message = (
            f"The winner is at an end of the range of {', '.join(at_end)}. A wider range may hold a cheaper design."
        )
        yield Notice("at_range_end", message)
    rejections = [trial.rejection for trial in space.trials.values() if trial.rejection]
    if len(rejections) == len(space.trials):
        yield Notice("all_rejected", f"No design passed the validity checks. The first: {rejections[0].message}")
    elif failures := [notice for notice in rejections if notice.code == "failed"]:
        yield Notice(
            "failed_designs", f"{len(failures):,} designs could not be analysed. The first: {failures[0].message}"
        )
    if len({candidate.set for candidate in front}) > 1:
        message = 'The front has designs on ellipsoids and designs on exact sets. Set analysis.set = "exact" for all.'
        yield Notice("different_sets", message)


def _doubts(
    trials: Sequence[Sample], goal: Goal, undecided: Sequence[Candidate], front: Sequence[Candidate]
) -> Iterator[Notice]:
    """Yield a warning if the bounds on Q leave the winner in doubt, and one if they leave the front so."""
    if undecided:
        cheapest = undecided[0]
        designs = "1 design" if len(undecided) == 1 else f"{len(undecided):,} designs"
        message = (
            f"The target {UNDECIDED} for {designs} that could win. The cheapest costs {cheapest.cost:.5g}, and its Q "
            f"is anywhere from {cheapest.bounds}. {how_to_narrow(*(each.max_faults for each in undecided))}."
        )
        yield Notice("undecided_target", message)
    eligible = [trial.candidate for trial in trials if goal._replace(max_unreliability=1.0).met_by(trial)]
    for design, leader in product(eligible, front):
        if design is not leader and leader.cost <= design.cost and design.bounds.leave_choice_open(leader.bounds):
            message = (
                f"The front is drawn by the upper bounds on Q, and some bounds overlap: {leader.bounds} at a cost of "
                f"{leader.cost:.5g}, and {design.bounds} at {design.cost:.5g}. "
                f"{how_to_narrow(design.max_faults, leader.max_faults)}."
            )
            yield Notice("unknown_order", message)
            return
