"""What the analysis asks about the way from one configuration to the next, whichever model answers."""

import math
from collections.abc import Hashable, Iterator
from enum import IntEnum
from typing import NamedTuple, Protocol

from converters.control.protection import Detector
from converters.faults import Fault, Outcome
from coverage_fdir.analysis.limits import Limit
from coverage_fdir.analysis.steady.points import OperatingPoints
from coverage_fdir.coverage.sequence import Depths, Survival
from coverage_fdir.design.model import Ranges
from coverage_fdir.results.evidence import RecordedRun
from coverage_fdir.results.records import Detection

TRANSIENT_LIMITS = "transient limits"
"""The cause of a loss on the way."""


class Deadline(NamedTuple):
    """The longest safe delay. `status` is limited, over, any, none or not_evaluated, and `limit` names what sets it.

    With "over", `seconds` is the longest delay that was tried, and that is safe.
    """

    status: str
    seconds: float | None = None
    limit: str | None = None

    @property
    def length(self) -> float:
        """The seconds, by which deadlines are ranked: negative for none, and infinite where nothing limits it."""
        if self.seconds is not None:
            return self.seconds
        return -1.0 if self.status == "none" else math.inf

    def is_missed_by(self, delay: float) -> bool:
        """Return whether some delay up to this one, in seconds, is known to cross a limit."""
        return self.status in ("limited", "none") and self.length < delay


class AlarmLevel(NamedTuple):
    """The furthest that a channel's signal goes towards one threshold with no further fault, ripple included."""

    reference: str
    detector: Detector
    sign: int
    """1 for the threshold `above`, and -1 for `below`."""
    threshold: float
    furthest: float

    @property
    def clears(self) -> bool:
        return self.sign * (self.threshold - self.furthest) > 0


class Catch(NamedTuple):
    """What one fault does to the signal of one detector. Both levels are multiplied by `sign`."""

    detector: str
    sign: int
    fault: str
    level: float
    """The furthest threshold at which the detector's action still comes in time."""
    survivors: float
    """How far the sound phases' signals go once it has acted."""
    fires: bool
    """Whether this detector is the first to act on the fault, as designed, and this its side that sees most."""


class HotPart(NamedTuple):
    """A part that dissipates far more than usual, in W, though not enough to be taken to burn."""

    reference: str
    loss: float
    healthy_loss: float
    """That of the whole healthy circuit."""


class Crossing(NamedTuple):
    """A limit that a run crosses, and the furthest that the signal goes, ripple included."""

    limit: Limit
    signal: str
    unit: str
    value: float


class Passage(NamedTuple):
    """What the output voltage does on the way from the healthy converter through one outcome of a fault, in V."""

    lowest: float
    highest: float
    """The extremes over all the runs, ripple included."""
    final: float
    """The mean at the end of the run that ends furthest from the set voltage, of those that end as the outcome does."""
    has_settled: bool
    """Whether that run had come to rest."""
    crossing: Crossing | None
    """Of the transient limit that is crossed furthest, if any is."""
    run: RecordedRun | None
    """The run that crosses it, or else one that ends in a configuration that is not survived."""


class End(IntEnum):
    """How a fault ends for the safety goals, from the best to the worst."""

    SURVIVED = 0
    STOPPED = 1
    """No phase runs, and every goal is kept."""
    IMPAIRED = 2
    """It runs on outside its requirements, and within its goals."""
    DANGEROUS = 3
    UNEXPLORED = 4


class Goals(Protocol):
    """Judges an outcome that fails the requirements. What is not shown to keep the safety goals breaks them."""

    def end(self, before: Hashable, outcome: Outcome) -> End:
        """Return stopped, impaired or dangerous. Every admissible state and input counts, whatever the reading."""

    def is_reported(self, before: Hashable, outcome: Outcome) -> bool:
        """Return whether a handled outcome is always noticed, when it is followed as far as the goals hold."""


class Transients(Protocol):
    """One regime's transients: by reachability on linear models, or by runs of the switched circuit."""

    at_switch_level: bool
    """Whether the circuit is run. Its figures are then estimates, and its warnings do not speak of averaging."""
    lasting_limits: tuple[Limit, ...]
    """The transient limits that a steady state can be held to as well."""
    error_budget: float
    """The share of Q that the sequences which are not followed may add."""

    @property
    def work(self) -> float:
        """The work so far, counted in small reachable sets."""

    def resolve(self, before: Hashable, fault: Fault) -> Fault:
        """Return `fault` with each outcome ending where the detectors and the fuses take it, at the worst."""

    def content(self, before: Hashable, carried: Depths, outcome: Outcome) -> Survival:
        """Return the share of the surviving states of `before` that stay within the transient limits."""

    def strict(self, before: Hashable, outcome: Outcome) -> Survival:
        """Return all or none: whether the transient limits hold from every state of `before`, under every input."""

    def deadline(self, fault: Fault, intended: Outcome) -> Deadline:
        """Return the longest safe delay of a resolved first fault, whose right handling would be `intended`."""

    def passage(self, fault: Fault, outcome: Outcome) -> Passage | None:
        """Return what the output does in one outcome of a resolved first fault. None if no circuit is run."""

    def leaves_model(self, before: Hashable, outcome: Outcome) -> bool:
        """Return whether the way may leave the range in which its model holds."""

    def goals(self, steady: Ranges, transient: Ranges) -> Goals:
        """Return the judge of these safety goals."""

    def is_reported(self, before: Hashable, outcome: Outcome) -> bool:
        """Return whether a handled outcome is always noticed."""

    def detection(self, fault: Fault) -> Detection | None:
        """Return what the detectors and the fuses do about a resolved first fault. None if it meets none."""

    def alarm_levels(self, configuration: Hashable) -> tuple[AlarmLevel, ...]:
        """Return how near each armed detector comes to each of its thresholds."""

    def catches(self, fault: Fault, intended: Outcome, is_covered: bool) -> Iterator[Catch]:
        """Yield, for each threshold whose action saves a resolved first fault, how far it could be moved."""

    def hot_part(self, points: OperatingPoints) -> HotPart | None:
        """Return the hottest part of a faulty configuration, if it is hot enough to be worth a warning."""


def main_outcome(fault: Fault) -> Outcome:
    """Return the outcome that fault handling aims for, or the first if nothing handles the fault."""
    return next((outcome for outcome in fault.outcomes if outcome.label == "handled"), fault.outcomes[0])
