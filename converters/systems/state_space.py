"""A system given by its own matrices, in absolute units:

    dx/dt = A x + B w + forcing            y = C x + D w

or by no matrices at all, where every fault has a given coverage.
"""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np

from converters.base import Array, Converter, Dynamics, Signal
from converters.faults import COMMON_CAUSE, Fault, Handling, Outcome, fatal, given
from converters.linear import equilibrium

Entries = Mapping[tuple[int, int], float]
"""New values for entries of the block matrix [[A, B, forcing], [C, D, 0]]."""


@dataclass(frozen=True)
class Failure:
    """A fault of `count` identical parts. `during` is the faulty model, and `after` is laid over it once handled."""

    name: str
    count: int = 1
    tolerated: int = 1
    """How many of them can fail and be survived."""
    common_cause: float = 0.0
    handling: Handling = Handling()
    during: Entries = field(default_factory=dict)
    after: Entries = field(default_factory=dict)
    coverage: float | None = None
    coverage_after: Sequence[tuple[Mapping[int, int], float]] = ()
    """(counts by failure number, coverage). The first rule whose counts have been reached replaces `coverage`."""


class FailureHistory(NamedTuple):
    """How often each failure has happened, and the entries that differ from the healthy model."""

    counts: tuple[int, ...]
    entries: frozenset[tuple[tuple[int, int], float]] = frozenset()


@dataclass(frozen=True, eq=False)
class StateSpace(Converter[FailureHistory]):
    states: tuple[str, ...]
    outputs: tuple[Signal, ...]
    matrix: Array
    """[[A, B, forcing], [C, D, 0]]."""
    nominal_inputs: Array
    failures: tuple[Failure, ...]
    views: tuple[tuple[int, ...], ...] = ()
    """The outputs in which content is measured. By default, all of them together."""

    @property
    def healthy(self) -> FailureHistory:
        return FailureHistory((0,) * len(self.failures))

    def faults(self, configuration: FailureHistory) -> Iterator[Fault]:
        for index, failure in enumerate(self.failures):
            if left := failure.count - configuration.counts[index]:
                name, beta = failure.name, failure.common_cause
                yield Fault(name, name, "", left, 1 - beta, self._outcomes(configuration, index, 1))
                if beta:
                    yield Fault(name + COMMON_CAUSE, name, "", 1, beta, self._outcomes(configuration, index, left))

    def _outcomes(self, before: FailureHistory, index: int, struck: int) -> tuple[Outcome, ...]:
        failure = self.failures[index]
        counts = (*before.counts[:index], before.counts[index] + struck, *before.counts[index + 1 :])
        if counts[index] > failure.tolerated:
            return fatal(f"only {failure.tolerated} of them can be lost" if failure.tolerated else "it is fatal")
        if failure.coverage is not None:
            matches = (c for needs, c in failure.coverage_after if all(before.counts[k] >= n for k, n in needs.items()))
            return given(next(matches, failure.coverage), FailureHistory(counts, before.entries))

        def laid_over(changes: Entries) -> FailureHistory:
            entries = {**dict(before.entries), **changes}
            return FailureHistory(
                counts, frozenset(item for item in entries.items() if self.matrix[item[0]] != item[1])
            )

        return failure.handling.outcomes(
            laid_over(failure.during or failure.after), laid_over({**failure.during, **failure.after})
        )

    def dynamics(self, configuration: FailureHistory) -> Dynamics | None:
        if not self.states:
            return None
        model = self._about(configuration, np.zeros(len(self.states)))
        # Whatever a fault freezes stays where it was in healthy operation.
        start = self._healthy_point if configuration.entries else None
        point = equilibrium(model.A, np.asarray(model.drift), start)
        return replace(model, point=point, values=model.values + model.C @ point, drift=0.0)

    @cached_property
    def _healthy_point(self) -> Array | None:
        model = self.dynamics(self.healthy)
        return None if model is None else model.point

    def dynamics_near(self, configuration: FailureHistory, state: Mapping[str, float]) -> Dynamics:
        return self._about(configuration, np.array([state.get(name, 0.0) for name in self.states]))

    def _about(self, configuration: FailureHistory, point: Array) -> Dynamics:
        matrix, n = self.matrix.copy(), len(self.states)
        for place, value in configuration.entries:
            matrix[place] = value
        constant = matrix @ np.concatenate([point, self.nominal_inputs, [1.0]])
        return Dynamics(
            states=self.states,
            point=point,
            A=matrix[:n, :n],
            B=matrix[:n, n:-1],
            signals=self.outputs,
            values=constant[n:],
            C=matrix[n:, :n],
            D=matrix[n:, n:-1],
            views=self.views or (tuple(range(len(self.outputs))),),
            drift=constant[:n],
        )

    def describe(self, configuration: FailureHistory) -> str:
        notes = []
        entries = dict(configuration.entries)
        for failure, count in zip(self.failures, configuration.counts, strict=True):
            if count:
                reconfigured = all(entries.get(k, self.matrix[k]) == value for k, value in failure.after.items())
                state = "" if not (failure.during and failure.after) else " (handled)" if reconfigured else " (faulty)"
                notes.append(failure.name + state + (f" (x{count})" if count > 1 else ""))
        return ", ".join(notes) or "healthy"
