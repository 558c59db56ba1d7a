"""The Markov chain over fault sequences.

A fault of rate lambda leads on at c lambda and fails at (1 - c) lambda (eqs. 9 and 10 of Domínguez-García and Krein).
Sequences merge when they end in the same configuration with the same carried depths.
"""

from collections import Counter
from collections.abc import Hashable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from coverage_fdir.coverage.sequence import Depths
from coverage_fdir.design.model import Design
from coverage_fdir.markov import MarkovModel

FAILED, UNEXPLORED, HEALTHY = 0, 1, 2
"""The numbers of the first three states. Sequences that were not followed end in `UNEXPLORED`."""

Transitions = tuple[tuple[int, int, float], ...]


class ChainState(NamedTuple):
    configuration: Hashable
    carried: tuple[Depths, ...]
    """For each regime."""


class Edge(NamedTuple):
    """One outcome of one fault. On the way to `FAILED`, `cause` is the limit that is crossed, or another reason."""

    source: int
    target: int
    rate: float
    fault: str
    part: str
    outcome: str
    cause: str = ""
    into: Hashable = None
    """The configuration that is not survived."""


@dataclass
class FaultChain:
    """`states[k]` has the number `HEALTHY + k`. If it was cut short, every sequence of `depth` faults is in it."""

    states: list[ChainState] = field(default_factory=list)
    edges: list[Edge] = field(default_factory=list)
    depth: int | None = None
    followed: set[Hashable] = field(default_factory=set)
    """The configurations whose faults were followed."""
    uneven: set[str] = field(default_factory=set)
    """The faults whose coverage, somewhere in the chain, differs between the regimes."""

    def model(self, labels: Sequence[str] | None = None, scale: Mapping[str, float] | None = None) -> MarkovModel:
        """Return the chain, with what is unexplored counted as failed. `scale` multiplies the rates of parts."""
        return markov_model(self.transitions(scale), len(self.states), labels)

    def transitions(self, scale: Mapping[str, float] | None = None) -> Transitions:
        """Return each edge's source, target and rate per hour. `scale` multiplies the rates of parts."""
        if not scale:
            return tuple([edge[:3] for edge in self.edges])
        return tuple([(edge.source, edge.target, edge.rate * scale.get(edge.part, 1.0)) for edge in self.edges])

    def labels(self, design: Design) -> list[str]:
        """Return a distinct name for each state. States that differ only in their history are numbered."""
        seen, labels = Counter(("failed", "unexplored")), ["failed", "unexplored"]
        for state in self.states:
            label = design.converter.describe(state.configuration)
            seen[label] += 1
            labels.append(label if seen[label] == 1 else f"{label} #{seen[label]}")
        return labels


def markov_model(transitions: Transitions, states: int, labels: Sequence[str] | None = None) -> MarkovModel:
    sources, targets, rates = map(np.array, zip(*transitions, strict=True)) if transitions else ((), (), ())
    initial, failed = HEALTHY if states else FAILED, (FAILED, UNEXPLORED)
    return MarkovModel.from_arrays(
        sources, targets, rates, size=HEALTHY + states, initial=initial, failed=failed, labels=labels
    )
