"""The rows of an analysis. Their attributes are named as in the JSON: rates are per hour, and all else is SI."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, fields, is_dataclass
from typing import Any

from coverage_fdir.results.evidence import FaultSizes, RecordedRun


@dataclass(frozen=True)
class Detection:
    """Which detectors or fuses are the first to act on a fault, and how soon at the latest, latency included.

    `status` is in_time, late, shuts_down, sometimes (only from some states), unseen, or wrong_phase.
    """

    detectors: tuple[str, ...]
    seconds: float | None
    status: str


@dataclass(frozen=True)
class DetectorResult:
    """One threshold of a detector, which fires on the `side` "above" or "below" it. All are estimates, in `unit`.

    `healthy_extent` is the furthest that its signal goes with no fault. `catches` gives, for each fault that needs its
    action, the furthest threshold at which that still comes in time. `window` is the range between the two, or None
    if there is none. A threshold short of `survivor_extent` also trips the sound phases once one is isolated.
    """

    name: str
    side: str
    unit: str
    threshold: float
    healthy_extent: float
    survivor_extent: float
    false_alarms: bool
    window: tuple[float, float] | None
    catches: Mapping[str, float]
    misses: tuple[str, ...]
    """The faults that the design's own threshold is too far for."""


@dataclass(frozen=True)
class FaultResult:
    """A first fault: one row of the FMEA. `rate_per_hour` is for one of the `count` parts.

    `residual_rate_per_hour` is count x rate x (1 - coverage). `share_of_unreliability` is the share of Q in which
    this fault is the last of the sequence. `coverage_error` is the numerical error, not the model's.
    """

    name: str
    part: str
    mode: str
    count: int
    rate_per_hour: float
    effect: str
    coverage: float
    uncovered: float
    """1 - coverage, to relative accuracy."""
    coverage_error: float
    cause: str | None
    residual_rate_per_hour: float
    share_of_unreliability: float
    delay_seconds: float | None
    max_delay_seconds: float | None
    max_delay_status: str
    max_delay_limit: str | None
    detection: Detection | None
    strict_coverage: float
    """The probability of the outcomes in which every limit is shown to hold."""
    strict_uncovered: float
    strict_cause: str | None
    share_of_strict_unreliability: float
    assumes: tuple[str, ...]
    """A word or two for each of the result's `assumptions` that this coverage rests on."""
    basis: str = "given"
    """What the verdict rests on: proved, simulated, given or not_examined."""
    references: tuple[str, ...] = ()
    """The parts that it stands for."""
    lowest_output_voltage: float | None = None
    highest_output_voltage: float | None = None
    """On the way through the likeliest outcome: over all its runs, or on a linear model at the nominal inputs."""
    sizes: FaultSizes | None = None
    """If the design gives the fault a range of sizes."""
    run: RecordedRun | None = None
    """The run on which it fails, if it fails on one."""


@dataclass(frozen=True)
class LimitResult:
    """One limit in one configuration. The extents are the furthest values towards the limit, in absolute units.

    `ellipsoid_extent` is a bound at the nominal point. `exact_extent` is the worst case of the linear models at all
    the corners, within `exact_error`, and `replayed_extent` is what that input does at switch level. All three are
    means over a period. `limit` is `stated_limit` less the ripple. `margin` runs from the worst to the limit, and is
    negative where the limit is crossed.
    """

    name: str
    signal: str
    unit: str
    limit: float
    center: float
    ellipsoid_extent: float
    exact_extent: float
    exact_error: float
    margin: float
    proved: bool
    stated_limit: float
    replayed_extent: float | None
    corner: Mapping[str, float]
    """The inputs at the point whose model goes furthest."""
    searched_extent: float | None = None
    """The furthest value that a search found at switch level, with any ripple, where the replay belies the linear
    models. An estimate. `margin` then runs from it to `stated_limit`, less an allowance for what it may miss."""
    replayed_peak: float | None = None
    """With no search, the furthest value of the replays, with any ripple. `margin` runs from it to `stated_limit` if
    that is the narrower gap."""


@dataclass(frozen=True)
class LoopResult:
    """The outer loop at the nominal inputs; of several, the one with the least phase margin. NaN with no crossover."""

    crossover_hz: float
    phase_margin_degrees: float
    gain_margin_db: float


@dataclass(frozen=True)
class ConfigurationResult:
    """A configuration on its own, with nothing carried from earlier faults. `reason` says why it has no sets."""

    name: str
    regime: str
    coverage: float
    reason: str | None
    beta: float | None
    limits: tuple[LimitResult, ...]
    strict_coverage: float
    loop: LoopResult | None


@dataclass(frozen=True)
class Contribution:
    """The part of Q that ends with `fault`, through `cause`: a limit or another reason. Exact for the chain."""

    fault: str
    outcome: str
    cause: str
    first_fault: bool
    probability: float
    share: float


@dataclass(frozen=True)
class SequenceResult:
    """The probability that just these faults happen within the mission, in this order, and the last is fatal."""

    faults: tuple[str, ...]
    probability: float
    share: float


@dataclass(frozen=True)
class RateResult:
    """One part's rate in the healthy converter. Over a mission profile, each number is its average."""

    part: str
    model: str
    rate_per_hour: float
    factors: Mapping[str, float]
    conditions: Mapping[str, float]


@dataclass(frozen=True)
class CornerResult:
    """The design at one combination of its tolerances' extremes."""

    name: str
    valid: bool
    unreliability: float
    set: str
    strict_unreliability: float


@dataclass(frozen=True)
class CommonBound:
    """One ellipsoid for all the corners of a configuration.

    About its operating point, each output stays within `half_widths` for every model whose (A, B) is a mix of the
    corners', even one that varies with time. `proved` says whether that clears every limit from every corner's
    operating point. If no such ellipsoid was found, `reason` says why.
    """

    configuration: str
    half_widths: Mapping[str, float]
    proved: bool
    reason: str | None = None


@dataclass(frozen=True)
class ToleranceResult:
    """The worst of the corners. It says nothing for certain of the values between them.

    `coverage` is each first fault's least, and `max_delay_seconds` its shortest, at whichever corner that is.
    `worst_corner` and `single_fault_tolerant` follow the design's reading.
    """

    worst_corner: str
    unreliability: float
    valid: bool
    single_fault_tolerant: bool
    coverage: Mapping[str, float]
    max_delay_seconds: Mapping[str, float]
    corners: tuple[CornerResult, ...]
    common_bounds: tuple[CommonBound, ...]
    strict_unreliability: float


@dataclass(frozen=True)
class ProfileResult:
    """A mission profile's result beside two other readings of it.

    The worst case holds the hardest row for the whole mission, under the design's reading of coverage. The MTBFs are
    times to the first fault of any part: `mtbf_hours` from the averaged rate, and `weighted_mtbf_hours` as the average
    of each row's MTBF, which flatters.
    """

    rows: int
    worst_case: str
    worst_case_unreliability: float
    worst_case_mttf_hours: float
    worst_case_mtbf_hours: float
    mtbf_hours: float
    weighted_mtbf_hours: float


def plain(value: Any) -> Any:
    """`value` as strict JSON data: records become tables, and what is infinite or unknown becomes None."""
    if isinstance(value, float):
        return float(value) if math.isfinite(value) else None
    if isinstance(value, tuple | list):
        return [plain(item) for item in value]
    if isinstance(value, Mapping):
        return {key: plain(item) for key, item in value.items()}
    if is_dataclass(value):
        return {field.name: plain(getattr(value, field.name)) for field in fields(value)}
    return value
