"""Where the converter can be after a first fault, and how it stands against its steady limits there."""

from collections.abc import Hashable
from dataclasses import dataclass, field
from typing import NamedTuple

from converters.base import Signal
from coverage_fdir.arrays import Array


@dataclass(frozen=True)
class Place:
    """A configuration in one regime of the mission."""

    configuration: Hashable
    regime_number: int
    regime_label: str = field(compare=False)
    """Empty if the mission has no profile."""
    name: str = field(compare=False)


class Ending(NamedTuple):
    """One outcome of a first fault."""

    fault: str
    outcome: str
    probability: float
    place: Place

    @property
    def name(self) -> str:
        return f"{self.fault} ({self.outcome})" if self.outcome else self.fault


class SteadyCoverage(NamedTuple):
    """The coverage of a place by its steady limits alone, with nothing carried from earlier faults."""

    content: float
    uncovered: float
    """1 - content, to relative accuracy."""
    strict: float
    reason: str
    """Why the place has no reachable set. Empty if it has one."""


@dataclass(frozen=True, eq=False)
class SetOutlines:
    """A place's reachable sets and its limits, along one or two outputs.

    An outline is an array of points, indexed (point, output). All values are absolute, in the units of `signals`.
    """

    signals: tuple[Signal, ...]
    dimensions: int
    """The number of outputs that coverage counts. If there are more than `signals`, the outlines are projections."""
    exact: bool
    """Whether coverage is measured on the exact set, and not on the ellipsoid."""
    from_circuit_runs: bool
    """Whether no linear set holds, so that `counted` is the means that switch-level runs visit."""
    center: Array
    """The operating point."""
    resting_inputs: tuple[tuple[float, str], ...]
    """The value and the unit of each input at the operating point. Empty if that is the nominal one."""
    counted: Array
    """The set that coverage is measured on."""
    spare: Array | None
    """The other of the ellipsoid and the exact set."""
    others: tuple[Array, ...]
    """The sets about the other points where slow inputs may rest."""
    healthy: Array | None
    """The healthy configuration's set, for comparison. None if this is that one."""
    stated_limits: Array
    """A row of minima and a row of maxima, which are infinite where there is no limit."""
    limits: Array
    """The same, less the ripple."""
    hidden_crossings: tuple[tuple[Signal, float], ...]
    """Each worst case beyond a limit that the counted set clears: a corner's, or a replay's."""
