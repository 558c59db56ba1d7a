"""The search: differential evolution for the right region, then COBYLA and bisection for the edge of the target.

Q has plateaus, kinks and cliffs, so nothing here takes a derivative. An analysis costs a thousand times more than a
price, so a design that is dearer than one in hand is never analysed in its place. All that is analysed is kept in the
`Space`, and the answer is read from there: it does not rest on any solver's own verdict.
"""

import math
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from itertools import product
from typing import Any

import numpy as np

from coverage_fdir.arrays import Array
from coverage_fdir.studies.optimize.space import BudgetSpentError, Goal, Sample, Space

_SETTLED = 2e-3
"""The relative spread of a population's costs at which evolution stops."""
_FINEST = 2e-4
_REDRAWS = 30


class Search:
    """A search of the space with the variables of `fixed` held at these places in the cube."""

    def __init__(self, space: Space, fixed: dict[int, float], random: np.random.Generator) -> None:
        self.space, self.fixed, self.random = space, fixed, random
        self.free = [k for k, variable in enumerate(space.variables) if k not in fixed and variable.size > 1]
        self.smooth = [k for k in self.free if space.variables[k].scale]
        self.origin = np.array([fixed.get(k, 0.5) for k in range(len(space.variables))])

    def trials(self) -> list[Sample]:
        held = {k: self.space.variables[k].decode(u) for k, u in self.fixed.items()}
        return [trial for point, trial in self.space.trials.items() if all(point[k] == x for k, x in held.items())]

    @contextmanager
    def budget(self, analyses: float) -> Iterator[None]:
        """End the block once it has used this many analyses."""
        outer = self.space.allowance
        self.space.allowance = min(outer, len(self.space.trials) + math.ceil(analyses))
        try:
            with suppress(BudgetSpentError):
                yield
        finally:
            self.space.allowance = outer

    def exhaust(self) -> None:
        sizes = [int(self.space.variables[k].size) for k in self.free]
        for places in product(*map(range, sizes)):
            self.space.trial(_moved(self.origin, self.free, (np.array(places) + 0.5) / sizes))

    def cheapest(self, goal: Goal, analyses: float) -> None:
        """Look for the cheapest design that meets `goal`, or else for the nearest miss."""
        with self.budget(analyses):
            if math.prod(self.space.variables[k].size for k in self.free) <= analyses:
                self.exhaust()
                return
            with self.budget(0.12 * analyses):
                self._explore(analyses)
            with self.budget(0.4 * analyses):
                self._evolve(goal, analyses)
            self.refine(goal, neighbours=True)

    def refine(self, goal: Goal, neighbours: bool = False) -> None:
        """Improve on the best design so far, and on those that are one step of a discrete variable from it."""
        tried = set()
        while trials := self.trials():
            best = min(trials, key=goal.rank).u
            starts = [best, *(self._neighbours(best) if neighbours else ())]
            start = next((u for u in starts if self._family(u) not in tried), None)
            if start is None:
                return
            tried.add(family := self._family(start))
            self.space.trial(start)
            kin = [trial for trial in self.trials() if self._family(trial.u) == family]
            self._polish(goal, min(kin, key=goal.rank).u)
            self._tighten(goal, min(self.trials(), key=goal.rank))

    def _explore(self, analyses: float) -> None:
        from scipy.stats import qmc

        # The dear and the cheap corners are the likeliest to meet a hard target and an easy one.
        ends = np.eye(len(self.free))
        rises = [self._cost(0.5 + end / 2) - self._cost(0.5 - end / 2) for end in ends]
        dearest = 0.5 + np.sign(np.nan_to_num(rises)) / 2
        sample = qmc.Halton(len(self.free), seed=self.random).random(math.ceil(analyses))
        for x in (dearest, 1 - dearest, *sample):
            self.space.trial(_moved(self.origin, self.free, x))

    def _cost(self, x: Array) -> float:
        return self.space.cost(_moved(self.origin, self.free, x))

    def _evolve(self, goal: Goal, analyses: float) -> None:
        from scipy.optimize import differential_evolution

        size = max(5, min(10 * len(self.free), int(analyses / 25)))
        leaders = sorted(self.trials(), key=goal.rank)[:size]
        filling = self.random.random((size - len(leaders), len(self.free)))
        typical = next((t.candidate.cost for t in leaders if 0 < t.candidate.cost < math.inf), 1.0)

        def trial(x: Array) -> Sample:
            return self.space.trial(_moved(self.origin, self.free, x))

        def energy(x: Array) -> float:
            miss, cost, _ = goal.rank(trial(x))
            return 1 + miss if miss else cost / (cost + typical)

        def offspring(parent: int, population: Array, rng: Any = None) -> Array:
            """DE/rand-to-best/1/bin, drawn again while it could not replace its parent."""
            x, best = population[parent], min(population, key=energy)
            ceiling = trial(x).candidate.cost if goal.met_by(trial(x)) else math.inf
            for _ in range(_REDRAWS):
                a, b, c = population[self.random.choice(len(population), 3, replace=False)]
                mutant = a + self.random.uniform(0.4, 1.0) * (best - a + b - c)
                child = np.where(self.random.random(len(x)) < 0.85, mutant, x).clip(0, 1)
                if self._cost(child) <= ceiling:
                    return child
            return x

        differential_evolution(
            energy,
            [(0, 1)] * len(self.free),
            strategy=offspring,
            init=np.vstack([*(leader.u[self.free] for leader in leaders), *filling]),
            maxiter=math.ceil(2 * analyses / size),
            tol=0,
            atol=_SETTLED / 4,
            polish=False,
            seed=self.random,
        )

    def _family(self, u: Array) -> tuple[float, ...]:
        return tuple(x for k, x in enumerate(self.space.point(u)) if k not in self.smooth)

    def _neighbours(self, u: Array) -> list[Array]:
        steps = ((k, sign / self.space.variables[k].size) for k in self.free for sign in (-1, 1))
        near = [_moved(u, [k], min(u[k], 1 - 1e-9) + step) for k, step in steps if step]
        return sorted(near, key=self.space.cost)

    def _polish(self, goal: Goal, start: Array) -> None:
        from scipy.optimize import minimize

        typical = self.space.cost(start)
        if not self.smooth or not 0 < typical < math.inf:
            return

        def at(x: Array) -> Array:
            return _moved(start, self.smooth, x)

        minimize(
            lambda x: min(self.space.cost(at(x)) / typical, 1e6),
            start[self.smooth],
            method="COBYLA",
            bounds=[(0, 1)] * len(self.smooth),
            constraints={"type": "ineq", "fun": lambda x: -goal.shortfall(self.space.trial(at(x))) - _FINEST},
            tol=10 * _FINEST,
            options={"rhobeg": 0.05, "maxiter": 12 * (len(self.smooth) + 1)},
        )

    def _tighten(self, goal: Goal, best: Sample) -> None:
        """Move each continuous variable in turn towards its cheap end, for as long as the goal is met."""
        for k in self.smooth if goal.met_by(best) else ():
            u, end = best.u, min((0.0, 1.0), key=lambda end: self.space.cost(_moved(best.u, [k], end)))
            step, growth = math.copysign(_FINEST, end - 0.5), 8.0
            while abs(step) >= _FINEST and u[k] != end and self.space.cost(_moved(u, [k], end)) < self.space.cost(u):
                if goal.met_by(trial := self.space.trial(ahead := _moved(u, [k], u[k] + step))):
                    u, best = ahead, min(best, trial, key=goal.rank)
                else:
                    growth = 0.5
                step *= growth


def _moved(u: Array, places: list[int], values: Array | float) -> Array:
    moved = u.copy()
    moved[places] = np.clip(values, 0, 1)
    return moved
