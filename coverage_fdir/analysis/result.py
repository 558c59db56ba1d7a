"""The result of analysing a design."""

import math
from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import TYPE_CHECKING, Any, ClassVar

import numpy as np
from numpy.typing import ArrayLike

from coverage_fdir.analysis.bounds import UNDECIDED, Bounds, bounds_of, how_to_narrow
from coverage_fdir.analysis.chain import contributions
from coverage_fdir.analysis.details import Details
from coverage_fdir.analysis.findings import fmea
from coverage_fdir.analysis.findings.configurations import configuration_results
from coverage_fdir.analysis.findings.disagreement import disagreement
from coverage_fdir.analysis.findings.part_rates import rate_results
from coverage_fdir.analysis.findings.windows import windows
from coverage_fdir.arrays import Array
from coverage_fdir.design.model import Design
from coverage_fdir.errors import InputError, Notice
from coverage_fdir.garbage import collecting_seldom
from coverage_fdir.markov import MarkovModel
from coverage_fdir.results.display import Displayed
from coverage_fdir.results.records import (
    ConfigurationResult,
    Contribution,
    DetectorResult,
    FaultResult,
    ProfileResult,
    RateResult,
    SequenceResult,
    ToleranceResult,
    plain,
)

if TYPE_CHECKING:
    from coverage_fdir.results.safety import DeratingResult, MaintenanceResult, SafetyResult

JSON_FORMAT = 1

_JSON_KEYS = (
    "format",
    "name",
    "mission_hours",
    "valid",
    "single_fault_tolerant",
    "reliability",
    "unreliability",
    "unreliability_bounds",
    "mttf_hours",
    "mttf_bounds_hours",
    "max_faults",
    "set",
    "derived",
    "first_faults",
    "single_points_of_failure",
    "contributions",
    "sequences",
    "tolerances",
    "profile",
    "rates",
    "configurations",
    "warnings",
    "model",
    "reading",
    "strict_unreliability",
    "strict_unreliability_bounds",
    "strict_mttf_hours",
    "strict_contributions",
    "strict_sequences",
    "readings_differ",
    "assumptions",
    "assumes",
    "detectors",
    "safety",
    "maintenance",
    "derating",
    "basis_shares",
)
_BASES = ("proved", "simulated", "given", "not_examined")


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Analysis(Displayed):
    """Coverage and reliability of one design at its nominal values. Attributes are named as in the JSON.

    Each chain is solved exactly. What is named `strict` counts a fault as survived only where every limit is shown
    to hold; all else takes the share of each reachable set that is within the limits. Both rest on the model and on
    `assumptions`.
    If the sequences were cut short at `max_faults`, `unreliability` is the
    upper of `unreliability_bounds`, and `mttf_hours` is unknown (NaN) within `mttf_bounds_hours`.
    """

    format: ClassVar[int] = JSON_FORMAT
    name: str
    mission_hours: float
    valid: bool
    """Whether the healthy design meets its own requirements."""
    reliability: float
    unreliability: float
    unreliability_bounds: tuple[float, float]
    mttf_hours: float
    mttf_bounds_hours: tuple[float, float]
    max_faults: int | None
    set: str
    """The kind of set that coverage was measured on: "ellipsoid", "exact", or "none" where there is no model."""
    first_faults: tuple[FaultResult, ...]
    contributions: tuple[Contribution, ...]
    strict_unreliability: float
    strict_unreliability_bounds: tuple[float, float]
    strict_mttf_hours: float
    strict_contributions: tuple[Contribution, ...]
    model: str = "given"
    """ "averaged", "switched", or "given" for any other."""
    assumptions: tuple[str, ...] = ()
    """What the coverages rest on that the design does not describe."""
    warnings: tuple[Notice, ...]
    tolerances: ToleranceResult | None = None
    profile: ProfileResult | None = None
    derating: "DeratingResult | None" = None
    """Each part's worst stress against its rating, if the design has a `[derating]` table."""
    design: Design
    details: Details
    """The linear models and both readings' chains."""

    @property
    def reading(self) -> str:
        """The reading that targets and rankings use: "content" or "strict"."""
        return self.design.options.reading

    @cached_property
    def readings_differ(self) -> str | None:
        """The main reason why the strict Q is higher, if it is by over 1 %."""
        fault_models, content, strict = self.details.fault_models, self.details.content, self.details.strict
        return disagreement(fault_models, content, strict, self.first_faults) if self.valid else None

    @property
    def assumes(self) -> tuple[str, ...]:
        """In a word or two each, the `assumptions` that the first faults' coverages rest on."""
        return tuple(sorted({label for fault in self.first_faults for label in fault.assumes}))

    @property
    def basis_shares(self) -> Mapping[str, float]:
        """The share of the first faults' total rate that has each `basis`: proved, simulated, given and not_examined.

        Each is zero if nothing can fail, and unknown (NaN) if a rate is.
        """
        rates = dict.fromkeys(_BASES, 0.0)
        for fault in self.first_faults:
            rates[fault.basis] += fault.count * fault.rate_per_hour
        total = math.fsum(rates.values())
        if total == 0:
            return rates
        return {basis: rate / total for basis, rate in rates.items()}

    @property
    def derived(self) -> Mapping[str, float]:
        """Values that the design file left to be worked out, such as gains, by their dotted key."""
        return self.design.derived

    @property
    def single_points_of_failure(self) -> tuple[str, ...]:
        """The first faults that can happen and are not always survived, under the design's reading."""
        possible = (fault for fault in self.first_faults if fault.rate_per_hour != 0)
        return tuple(
            each.name for each in possible if (each.strict_uncovered if self.reading == "strict" else each.uncovered)
        )

    @property
    def single_fault_tolerant(self) -> bool:
        """Whether the design is valid and survives every first fault, at every tolerance corner too."""
        at_corners = self.tolerances is None or self.tolerances.single_fault_tolerant
        return self.valid and not self.single_points_of_failure and at_corners

    @property
    def valid_at_all_corners(self) -> bool:
        """`valid`, and so is every tolerance corner."""
        return self.valid and (self.tolerances is None or self.tolerances.valid)

    @property
    def worst_unreliability(self) -> float:
        """Q under the design's reading: at the worst tolerance corner, or at the nominal values if that is greater.

        It is with the design's repairs and tests, if it has any.
        """
        if self.maintenance:
            return self.maintenance.worst_unreliability
        spreads = (self,) if self.tolerances is None else (self, self.tolerances)
        return max(each.strict_unreliability if self.reading == "strict" else each.unreliability for each in spreads)

    def bounds_on_unreliability(self, reading: str = "", hours: float | None = None) -> Bounds:
        """The bounds on the Q that targets and rankings use: at the worst tolerance corner, with repairs and tests.

        Args:
            reading: "content" or "strict". By default it is the design's own.
            hours: In hours, the mission by default. At any other time the bounds are those of the nominal values.

        Returns:
            The lower bound and the upper. They are equal if every sequence of faults was followed.
        """
        reading = reading or self.reading
        if hours is not None and hours != self.mission_hours:
            return bounds_of(self.details, reading, hours)
        known = [bounds_of(each, reading, self.mission_hours) for each in (self.details, *self.details.corners)]
        low, high = max(each.low for each in known), max(each.high for each in known)
        if self.tolerances is None or self.details.corners:
            return Bounds(low, high)
        # Of the corners, only the upper bounds were kept.
        high = max(high, self.tolerances.strict_unreliability if reading == "strict" else self.tolerances.unreliability)
        is_cut_short = any(notice.code == "truncated" for notice in self.warnings)
        return Bounds(low if is_cut_short else high, high)

    def missed_targets(self, max_unreliability: float | None = None, single_fault_tolerant: bool = False) -> list[str]:
        """A sentence for each target that is not shown to be met. An invalid design misses them all.

        Tolerances count, and so do the targets of the design's `[safety]` table. A target between the bounds on Q is
        undecided, and its sentence says what would settle it.

        Args:
            max_unreliability: The greatest probability of failure in the mission that is accepted.
            single_fault_tolerant: Whether every first fault must be fully covered.

        Returns:
            The sentences; none if every target is met.
        """
        if max_unreliability is not None and not 0 <= max_unreliability <= 1:
            raise InputError(f"The target unreliability is {max_unreliability}. Give a probability, such as 1e-5.")
        if not self.valid_at_all_corners:
            safety = self.design.safety
            stated = max_unreliability is not None or single_fault_tolerant or (safety and safety.target)
            return ["the healthy design misses its own requirements"] if stated else []
        missed = list(self.safety.missed) if self.design.safety and self.design.safety.target and self.safety else []
        if max_unreliability is not None and self.worst_unreliability > max_unreliability:
            missed.append(self._unmet(max_unreliability))
        if single_fault_tolerant and not self.single_fault_tolerant:
            points = ", ".join(self.single_points_of_failure) or "at a tolerance corner"
            missed.append(f"not every single fault is covered ({points})")
        return missed

    def _unmet(self, target: float) -> str:
        """Return the sentence for a target that the upper bound on Q is above."""
        figure = "strict unreliability" if self.reading == "strict" else "unreliability"
        bounds = self.bounds_on_unreliability()
        if bounds.straddle(target):
            return (
                f"the target of {target:g} {UNDECIDED}, as the {figure} is anywhere from {bounds}. "
                f"{how_to_narrow(self.max_faults)}"
            )
        if bounds.are_close:
            return f"the {figure} is {bounds.high:.4g}, above {target:g}"
        return f"the {figure} is at least {bounds.low:.4g}, above {target:g}"

    @cached_property
    def chain(self) -> MarkovModel:
        """The chain with named states: for R(t), Q(t) and the state probabilities."""
        return self.details.chain("content")

    @cached_property
    def sequences(self) -> tuple[SequenceResult, ...]:
        """The ten fault sequences that contribute most to Q."""
        return contributions.sequences(self.details.content.chain, self.mission_hours, self.unreliability, 10)

    @cached_property
    def strict_sequences(self) -> tuple[SequenceResult, ...]:
        """As `sequences`, under the strict reading."""
        return contributions.sequences(self.details.strict.chain, self.mission_hours, self.strict_unreliability, 10)

    @cached_property
    def rates(self) -> tuple[RateResult, ...]:
        """Each part's rate in the healthy converter, with its factors."""
        return rate_results(self.details.cases)

    @cached_property
    def configurations(self) -> tuple[ConfigurationResult, ...]:
        """Every configuration that was met, healthy first, with each limit's extents, margin and proof."""
        return tuple(result for each in self.details.fault_models for result in configuration_results(each))

    @cached_property
    def detectors(self) -> tuple[DetectorResult, ...]:
        """Each threshold of each detector, with its window: at the worst of the tolerance corners too."""
        analyses = (self.details, *self.details.corners)
        return windows([case for details in analyses for group in details.cases.values() for case in group])

    @cached_property
    def safety(self) -> "SafetyResult | None":
        """The FMEDA and its metrics, if the design has a `[safety]` table."""
        if self.design.safety is None:
            return None
        from coverage_fdir.analysis.safety.metrics import safety_result

        return safety_result(self.details, self.first_faults, self.valid, self.valid_at_all_corners)

    @cached_property
    def maintenance(self) -> "MaintenanceResult | None":
        """Q, the MTTF and the availability with repairs and tests, if the design has a `[maintenance]` table."""
        if self.design.maintenance is None:
            return None
        from coverage_fdir.analysis.safety.upkeep import maintenance_result

        return maintenance_result(self.details)

    def coverage_against_delay(self, fault: str, delays: ArrayLike, *, strict: bool = False) -> Array:
        """The coverage of a first fault if it were handled after each delay.

        Args:
            fault: A first fault's name.
            delays: In seconds.
            strict: Whether to take the strict reading in place of the content.

        Returns:
            A coverage from 0 to 1 for each delay.
        """
        seconds = np.atleast_1d(np.asarray(delays, dtype=float))
        if not (np.isfinite(seconds) & (seconds >= 0)).all():
            raise InputError(f"The delays are {delays!r:.60}. Give finite times in seconds, zero or more.")
        cases, coverage = self.details.cases_of(fault), fmea.strict_coverage if strict else fmea.coverage
        return np.array([coverage(cases, delay).inside for delay in seconds.tolist()])

    @collecting_seldom()
    def to_dict(self) -> dict[str, Any]:
        """The result as strict JSON data.

        Returns:
            Dictionaries, lists, text and finite numbers, with None for any other number.
        """
        return {key: plain(getattr(self, key)) for key in _JSON_KEYS}

    def __repr__(self) -> str:
        return f"<Analysis of {self.name!r}: Q = {self.unreliability:.4g}{'' if self.valid else ', invalid'}>"
