"""The chain with repairs and tests. A repair mends only what was noticed, so each state knows what it would leave."""

import heapq
import math
from collections.abc import Hashable, Iterator
from itertools import count
from typing import NamedTuple

from coverage_fdir.analysis.chain.graph import HEALTHY
from coverage_fdir.analysis.details import Details
from coverage_fdir.analysis.safety.steps import Impaired, Node, Step, Steps
from coverage_fdir.analysis.transient.protocol import End
from coverage_fdir.design.tables.safety import Maintenance
from coverage_fdir.markov import MaintainedModel, MarkovModel
from coverage_fdir.results.safety import MaintenanceResult

_DOWN, _BEYOND, _LEFT_OUT = _FAILED = "down", "beyond the chain", "left out here"


class Kept(NamedTuple):
    """Where the system is, and where it would be with the noticed faults mended, and with those that a test finds."""

    now: Node
    repaired: Node
    tested: Node


_NEW = Kept(HEALTHY, HEALTHY, HEALTHY)


class Upkeep(NamedTuple):
    """`model` has failed in the state `down`, and in those of the sequences that were not followed."""

    model: MaintainedModel
    hours: float

    @property
    def ends(self) -> dict[Hashable, float]:
        """The probability of each state at the end of the mission, with the failed ones absorbing."""
        return dict(zip(self.model.model.states, self.model.distribution(self.hours).tolist(), strict=True))

    @property
    def bounds(self) -> tuple[float, float]:
        """On the probability of a first failure."""
        p = self.ends
        return min(p[_DOWN], 1.0), min(sum(p[state] for state in _FAILED), 1.0)

    @property
    def frequency(self) -> float:
        """Failures per hour of service. Per hour of the mission, a system that is mostly down would look safe."""
        return self.model.entries(self.hours) / (self.model.availability(self.hours) * self.hours)


def maintained(steps: Steps, plan: Maintenance | None, hours: float) -> Upkeep:
    """Return the chain of the likeliest states. The rest count as failed, and a safe stop mends nothing."""
    # Tests make states costly to solve, and goals make them costly to judge. With neither, all are followed at once.
    sizes: list[float] = list(steps.settings.chain_sizes) if plan or steps.goals else []
    if not plan:
        sizes.append(math.inf)
    for size in sizes:
        walk = _Walk(steps, plan or Maintenance.model_construct(), hours)
        found = Upkeep(walk.model(size), hours)
        if not walk.waiting:
            break
        ends = found.ends
        if ends[_LEFT_OUT] <= steps.settings.left_out_share * (ends[_DOWN] + ends[_BEYOND]):
            break
    return found


class _Walk:
    def __init__(self, steps: Steps, plan: Maintenance, hours: float) -> None:
        self.steps, self.plan, self.hours = steps, plan, hours
        self.waiting: list[tuple[float, int, Kept]] = [(-1.0, 0, _NEW)]
        """States by their likelihood, roughly."""

    def model(self, size: float) -> MaintainedModel:
        """Return the chain over at most `size` states, taken in order of likelihood."""
        repair, interval = self.plan.repair_time, self.plan.test_interval
        moves: list[tuple[Hashable, Hashable, float]] = []
        tests: dict[Hashable, Hashable] = {}
        done, order = set[Kept](), count(1)
        while self.waiting and len(done) < size:
            weight, _, state = heapq.heappop(self.waiting)
            if state in done:
                continue
            done.add(state)
            mended = Kept(state.repaired, state.repaired, state.tested)
            tests[state] = Kept(state.now if repair else state.tested, state.tested, state.tested)
            stay = min(self.hours, repair if repair and mended != state else math.inf)
            onward = [(target, rate, min(rate * stay, 1.0)) for target, rate in self._faults(state)]
            onward += [(mended, 1 / repair, 1.0)] if repair else []
            onward += [(tests[state], 0.0, 1.0)] if interval else []
            for target, rate, chance in onward:
                if target != state:
                    moves.append((state, target, rate))
                    if isinstance(target, Kept) and target not in done:
                        heapq.heappush(self.waiting, (weight * chance, next(order), target))
        self.waiting = [each for each in self.waiting if each[2] not in done]

        def kept(state: Hashable) -> Hashable:
            return _LEFT_OUT if isinstance(state, Kept) and state not in done else state

        moves = [(source, kept(target), rate) for source, target, rate in moves]
        moves += [(state, _NEW, 1 / repair if repair else 0.0) for state in _FAILED]
        model = MarkovModel(moves, _NEW, _FAILED)
        if not interval:
            return MaintainedModel(model)
        # A test that would lead to a state that was left out finds nothing.
        found = {state: target for state, target in tests.items() if target in done}
        return MaintainedModel(model, interval=interval, test=found | ({} if repair else dict.fromkeys(_FAILED, _NEW)))

    def _faults(self, state: Kept) -> Iterator[tuple[Hashable, float]]:
        """Yield the state that each next fault leads to, with its rate per hour."""
        plan = self.plan
        findable = plan.test_coverage if plan.test_interval else 0.0
        for step in self.steps.out_of(state.now):
            now = step.target
            if now is None:
                if step.end != End.STOPPED:
                    yield _DOWN if step.end == End.DANGEROUS else _BEYOND, step.rate
            elif step.noticed and (plan.repair_time or plan.test_interval):
                yield Kept(now, state.repaired if plan.repair_time else now, state.tested), step.rate
            else:
                repaired = self._also(state.repaired, state.now, step)
                if findable:
                    yield Kept(now, repaired, state.tested), step.rate * findable
                if findable < 1:
                    tested = self._also(state.tested, state.now, step)
                    yield Kept(now, repaired, tested), step.rate * (1 - findable)

    def _also(self, node: Node, source: Node, step: Step) -> Node:
        """Return where the fault of `step` leads from `node`, which has fewer faults. If unclear, none is mended."""
        assert step.target is not None
        if node == source or isinstance(step.target, Impaired):
            return step.target
        alike = {
            each.target
            for each in self.steps.out_of(node)
            if (each.edge.fault, each.edge.outcome, each.end) == (step.edge.fault, step.edge.outcome, step.end)
        }
        return (alike.pop() if len(alike) == 1 else None) or step.target


def maintenance_result(details: Details) -> MaintenanceResult:
    """Return Q, the MTTF and the availability, with the design's repairs and tests."""
    plan, hours, reading = details.design.maintenance, details.design.mission_hours, details.design.options.reading
    assert plan is not None
    times = plan.repair_time, plan.test_interval
    nominal = _function(details, reading, hours)
    if nominal is None:
        return MaintenanceResult(*times, 1.0, (1.0, 1.0), 1.0, 0.0, (0.0, 0.0), 0.0, 1.0, math.nan)
    corners = [maintained_unreliability(corner, reading, hours) for corner in details.corners]
    model, bounds, mttf = nominal.model, nominal.bounds, nominal.model.mttf()
    whole = not any(target in (_BEYOND, _LEFT_OUT) and rate for _, target, rate in model.model.transitions)
    return MaintenanceResult(
        *times,
        unreliability=bounds[1],
        unreliability_bounds=bounds,
        worst_unreliability=max([bounds[1], *corners]),
        mttf_hours=mttf if whole else math.nan,
        mttf_bounds_hours=(mttf, mttf if whole else math.inf),
        availability=model.availability(hours),
        unavailability=model.unavailability(hours),
        expected_failures=model.entries(hours),
    )


def maintained_unreliability(details: Details, reading: str, hours: float) -> float:
    """Return the upper bound on Q, with the design's repairs and tests."""
    upkeep = _function(details, reading, hours)
    return upkeep.bounds[1] if upkeep else 1.0


def _function(details: Details, reading: str, hours: float) -> Upkeep | None:
    """Return the chain in which any loss of function is a failure. None if the design has failed from the start."""
    chain = details.solution(reading).chain
    if not chain.states:
        return None
    return maintained(Steps(details, chain, function_only=True), details.design.maintenance, hours)
