"""The designs that a search may choose from, as the unit cube, and the record of those that it has analysed."""

import math
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

from coverage_fdir.analysis.bounds import Bounds
from coverage_fdir.analysis.findings.codes import DISQUALIFYING
from coverage_fdir.analysis.run import study
from coverage_fdir.arrays import Array
from coverage_fdir.design.document import blaming, with_values
from coverage_fdir.design.load import build
from coverage_fdir.design.model import Source
from coverage_fdir.design.tables.optimization import Problem, Range
from coverage_fdir.errors import InputError, Notice, SolverError, at
from coverage_fdir.studies.deepening import deepened_for_target
from coverage_fdir.studies.keys import Scale, reason_of, scale_of
from coverage_fdir.studies.sweep.grid import Axis, Grid, first_design, listed, numeric, spaced

MAX_STEPS = 10_000
_UNSOUND = DISQUALIFYING | {"overstress", "derating", "wear_out"}
_DIGITS = 4

Point = tuple[float, ...]
"""For each variable, the place of its value in its list, or the number itself if it is continuous."""


@dataclass(frozen=True)
class Variable:
    """A free key with the values of `axis`. If it has a `scale`, those are the ends and any number between will do."""

    axis: Axis
    scale: Scale | None = None
    log: bool = False

    @property
    def size(self) -> float:
        return math.inf if self.scale else len(self.axis.cells)

    def decode(self, u: float) -> float:
        """Numbers are rounded to four digits, so that the design that is printed is the one that was analysed."""
        if self.scale is None:
            return max(0, min(int(u * self.size), int(self.size) - 1))
        low, high = map(float, self.axis.cells)
        if not 0 < u < 1:
            return low if u <= 0 else high
        x = low * (high / low) ** u if self.log else low + u * (high - low)
        magnitude = min(high - low, abs(x)) if self.log else high - low
        return min(max(round(x, _DIGITS - 1 - math.floor(math.log10(magnitude))), low), high)

    def setting(self, x: float) -> Any:
        return self.scale.setting(x) if self.scale else self.axis.settings[int(x)]

    def cell(self, x: float) -> float | str:
        return x if self.scale else self.axis.cells[int(x)]


def read_variables(source: Source, problem: Problem) -> list[Variable]:
    variables = []
    with blaming(source.label, source.document), at("optimize", "free"):
        for key, freedom in problem.free.items():
            scale = scale_of(source, key)
            variables.append(
                _ranged(scale, freedom) if isinstance(freedom, Range) else Variable(listed(scale, freedom))
            )
    return variables


def _ranged(scale: Scale, freedom: Range) -> Variable:
    scale = scale.fitted([value for value in (freedom.min, freedom.max, freedom.step) if value is not None])
    low, high, log = scale.number(freedom.min), scale.number(freedom.max), freedom.scale == "log"
    if not 0 < high - low < math.inf:
        raise InputError(f"{scale.key}: min is not below max. Swap them, or give a list of one value.")
    if log and (low <= 0 <= high or freedom.step is not None or scale.whole):
        raise InputError(f"{scale.key}: a log scale is for a continuous range of one sign. Remove `scale`.")
    if freedom.step is None and not scale.whole:
        return Variable(numeric(scale, [low, high]), scale, log)
    step = 1.0 if freedom.step is None else scale.number(freedom.step)
    if step <= 0 or (high - low) / step > MAX_STEPS:
        raise InputError(
            f"{scale.key}: the step is {step:g}. Give one above zero that makes at most {MAX_STEPS:,} steps."
        )
    if scale.whole and (low % 1 or step % 1):
        raise InputError(f"{scale.key} takes whole numbers. Give a whole min and step.")
    steps = math.floor((high - low) / step + 1e-9)
    return Variable(numeric(scale, spaced(low, low + steps * step, steps + 1)))


@dataclass(frozen=True)
class Candidate:
    """One design. `settings` go to `vary` or `load_design`, and `values` are the same in the result's `units`.

    `unreliability` is under the design's reading, and like the figure of each reading it is at the worst tolerance
    corner. `costs` holds each item's part of `cost`. `readings_differ`, `assumes` and `max_faults` are as in an
    `Analysis`. If the sequences of faults were cut short, Q lies from `least_unreliability` up to `unreliability`.
    """

    settings: Mapping[str, Any]
    values: Mapping[str, float | str]
    cost: float
    costs: Mapping[str, float]
    unreliability: float
    single_fault_tolerant: bool
    set: str
    warnings: tuple[Notice, ...]
    content_unreliability: float = 1.0
    strict_unreliability: float = 1.0
    readings_differ: str | None = None
    assumes: tuple[str, ...] = ()
    least_unreliability: float = 1.0
    max_faults: int | None = None

    @property
    def bounds(self) -> Bounds:
        return Bounds(self.least_unreliability, self.unreliability)


class Sample(NamedTuple):
    """A candidate at `u` in the cube. `exposure` is the share of the first faults' rate that is not covered."""

    u: Array
    candidate: Candidate
    exposure: float = 1.0
    rejection: Notice | None = None
    unsafe: float = 0.0
    """The factor by which it misses the design's ASIL or SIL; 0 if it does not."""


class Goal(NamedTuple):
    max_unreliability: float = 1.0
    single_fault_tolerant: bool = False

    def met_by(self, trial: Sample) -> bool:
        tolerant = trial.candidate.single_fault_tolerant or not self.single_fault_tolerant
        sound = not (trial.rejection or trial.unsafe)
        return sound and tolerant and trial.candidate.unreliability <= self.max_unreliability

    def is_undecided_by(self, trial: Sample) -> bool:
        """Whether all else is met, and the target for Q lies between the design's bounds."""
        meets_the_rest = self._replace(max_unreliability=1.0).met_by(trial)
        return meets_the_rest and trial.candidate.bounds.straddle(self.max_unreliability)

    def shortfall(self, trial: Sample) -> float:
        """Above zero by how far the goal is missed, as a guide for the search: mostly ln(Q / target)."""
        gap = math.log(max(trial.candidate.unreliability, 1e-300) / max(self.max_unreliability, 1e-300))
        if self.single_fault_tolerant:
            gap = max(gap, -1e-3) if trial.candidate.single_fault_tolerant else max(gap, 0) + 1e-3 + trial.exposure**0.5
        if trial.unsafe:
            gap = max(gap, 0) + 1e-3 + min(math.log(max(1.0, trial.unsafe)), 9.0)
        return max(gap, 0) + 10 + trial.candidate.unreliability**0.1 if trial.rejection else gap

    def rank(self, trial: Sample) -> tuple[float, float, float]:
        """Those that meet the goal come first, the cheapest leading; then the others, the nearest leading."""
        miss = 0.0 if self.met_by(trial) else max(self.shortfall(trial), 1e-300)
        return miss, trial.candidate.cost, trial.candidate.unreliability


class BudgetSpentError(Exception):
    """Ends a stage of the search from within a solver."""


class Space:
    """Each design is analysed once. No more than `allowance` are analysed in all."""

    def __init__(self, source: Source, problem: Problem, progress: Callable[[int], None]) -> None:
        self.source, self.problem, self.progress = source, problem, progress
        self.variables = read_variables(source, problem)
        self.trials: dict[Point, Sample] = {}
        self.allowance = problem.max_evaluations
        ends = first_design(source, Grid(tuple(variable.axis for variable in self.variables))).source
        assert ends is not None
        with blaming(source.label, source.document):
            problem.costs(ends.document)

    def point(self, u: Array) -> Point:
        return tuple(variable.decode(x) for variable, x in zip(self.variables, u.tolist(), strict=True))

    def settings(self, point: Sequence[float]) -> dict[str, Any]:
        return {variable.axis.key: variable.setting(x) for variable, x in zip(self.variables, point, strict=True)}

    def cost(self, u: Array) -> float:
        """Without an analysis, so it is cheap."""
        try:
            return sum(self.problem.costs(with_values(self.source.document, self.settings(self.point(u)))).values())
        except InputError:
            return math.inf

    def trial(self, u: Array) -> Sample:
        if (found := self.trials.get(point := self.point(u))) is None:
            if len(self.trials) >= self.allowance:
                raise BudgetSpentError
            found = self.trials[point] = self._analyse(u.clip(0, 1), point)
            self.progress(len(self.trials))
        return found

    def _analyse(self, u: Array, point: Point) -> Sample:
        settings = self.settings(point)
        values = {variable.axis.key: variable.cell(x) for variable, x in zip(self.variables, point, strict=True)}
        try:
            result = deepened_for_target(study(build(self.source, settings)), self.problem.max_unreliability)
            costs = self.problem.costs(with_values(self.source.document, settings))
            safety = result.safety if result.design.safety and result.design.safety.target else None
        except (InputError, SolverError) as error:
            nothing = Candidate(settings, values, math.inf, {}, 1.0, False, "none", ())
            return Sample(u, nothing, rejection=Notice("failed", reason_of(error, self.source)))
        unsound = (notice for notice in result.warnings if notice.code in _UNSOUND)
        rejection = next(unsound, None) if result.valid_at_all_corners else result.warnings[0]
        coverage = result.tolerances.coverage if result.tolerances else {}
        rates = [
            (fault.count * fault.rate_per_hour, max(fault.uncovered, 1 - coverage.get(fault.name, 1.0)))
            for fault in result.first_faults
            if fault.rate_per_hour > 0
        ]
        exposure = sum(rate * share for rate, share in rates) / sum(rate for rate, _ in rates) if rates else 0.0
        bounds = {reading: result.bounds_on_unreliability(reading) for reading in ("content", "strict")}
        candidate = Candidate(
            settings=settings,
            values=values,
            cost=sum(costs.values()),
            costs=costs,
            unreliability=bounds[result.reading].high,
            single_fault_tolerant=result.single_fault_tolerant,
            set=result.set,
            warnings=result.warnings,
            content_unreliability=bounds["content"].high,
            strict_unreliability=bounds["strict"].high,
            readings_differ=result.readings_differ,
            assumes=result.assumes,
            least_unreliability=bounds[result.reading].low,
            max_faults=result.max_faults,
        )
        return Sample(u, candidate, exposure, rejection, safety.shortfall if safety else 0.0)
