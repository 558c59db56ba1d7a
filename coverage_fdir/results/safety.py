"""What a safety review asks for, as plain data. Attributes are named as in the JSON: rates are per hour."""

import math
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from typing import NamedTuple, Self

DISCLAIMER = (
    "This is no certification. The targets are from secondary sources, and are those for random hardware failures only."
)


class AsilTargets(NamedTuple):
    spfm: float
    lfm: float
    pmhf_per_hour: float


ASIL = {"B": AsilTargets(0.90, 0.60, 1e-7), "C": AsilTargets(0.97, 0.80, 1e-7), "D": AsilTargets(0.99, 0.90, 1e-8)}
SIL_PFH = {1: 1e-5, 2: 1e-6, 3: 1e-7, 4: 1e-8}
_SFF_BANDS = (0.0, 0.60, 0.90, 0.99)
_ROUNDING = 1e-12


def least_sff(sil: int, element_type: str, fault_tolerance: int) -> float:
    """IEC 61508-2's route 1H: each band of SFF, and each fault that is tolerated, is worth one SIL.

    With no fault tolerated, the lowest band allows SIL 1 of type A and none of type B, and no band allows SIL 4.
    """
    band = sil - fault_tolerance - (element_type == "A")
    return math.inf if sil > 3 + fault_tolerance else _SFF_BANDS[max(band, 0)]


@dataclass(frozen=True)
class FailureMode:
    """One row of the FMEDA. Each rate is for all `count` parts, and the five classes add up to `rate_per_hour`.

    `no_effect_per_hour` is the part of the safe rate that does not stop the system. `loss_per_hour` is the rate at
    which the function is lost and every goal is kept. `mode_share` is of one part's rate. `safety_related` is None
    where only a second fault could tell, and none was followed.
    """

    name: str
    part: str
    mode: str
    count: int
    mode_share: float
    rate_per_hour: float
    safety_related: bool | None
    effect: str
    mechanism: str
    safe_per_hour: float
    single_point_per_hour: float
    residual_per_hour: float
    detected_per_hour: float
    latent_per_hour: float
    no_effect_per_hour: float
    loss_per_hour: float
    basis: str = "given"
    """What the fault's verdict rests on, as in the FMEA."""

    @property
    def dangerous_per_hour(self) -> float:
        """The rate at which it breaks a goal by itself."""
        return self.single_point_per_hour + self.residual_per_hour


class Totals(NamedTuple):
    """The sums over an FMEDA, per hour. `s`, `dd` and `du` are IEC 61508's."""

    related: float
    dangerous: float
    latent: float
    s: float
    dd: float

    @classmethod
    def of(cls, modes: Iterable[FailureMode]) -> Self:
        rows = [
            (
                each.rate_per_hour if each.safety_related else 0.0,
                each.dangerous_per_hour,
                each.latent_per_hour,
                each.safe_per_hour - each.no_effect_per_hour,
                each.detected_per_hour,
            )
            for each in modes
        ]
        return cls(*(math.fsum(row[k] for row in rows) for k in range(len(cls._fields))))

    @property
    def du(self) -> float:
        return self.dangerous + self.latent

    @property
    def ratios(self) -> tuple[float, float, float, float]:
        """SPFM, LFM, DC and SFF. Each is 1 where it has nothing to count."""
        pairs = (
            (self.dangerous, self.related),
            (self.latent, self.related - self.dangerous),
            (self.du, self.dd + self.du),
            (self.du, self.s + self.dd + self.du),
        )
        spfm, lfm, dc, sff = (1 - bad / max(bad, whole) if bad else 1.0 for bad, whole in pairs)
        return spfm, lfm, dc, sff


@dataclass(frozen=True)
class Metrics:
    """The ratios are shares of 1. `pmhf_per_hour` and `pfh_per_hour` are the chain's, or bounds from above."""

    spfm: float
    lfm: float
    dc: float
    sff: float
    pmhf_per_hour: float
    pfh_per_hour: float

    def misses_asil(self, level: str) -> Iterator[tuple[str, float]]:
        """A clause for each target that is missed, with the factor by which it is."""
        targets = ASIL[level]
        yield from _short("SPFM", self.spfm, targets.spfm)
        yield from _short("LFM", self.lfm, targets.lfm)
        if not self.pmhf_per_hour < targets.pmhf_per_hour:
            clause = f"PMHF is {1e9 * self.pmhf_per_hour:.4g} FIT, not under {1e9 * targets.pmhf_per_hour:g}"
            yield clause, self.pmhf_per_hour / targets.pmhf_per_hour

    def misses_sil(self, level: int, element_type: str, fault_tolerance: int) -> Iterator[tuple[str, float]]:
        """Likewise."""
        if (sff := least_sff(level, element_type, fault_tolerance)) > 1:
            yield "it needs a fault_tolerance of 1 or more", math.e
        else:
            yield from _short("SFF", self.sff, sff)
        if not self.pfh_per_hour < SIL_PFH[level]:
            yield f"PFH is {self.pfh_per_hour:.4g} /h, not under {SIL_PFH[level]:g}", self.pfh_per_hour / SIL_PFH[level]


def percent(share: float) -> str:
    """Never rounded up to a whole number, so that a miss never reads as a pass."""
    if not math.isfinite(share):
        return "unknown"
    return f"{min(100 * share, math.floor(100 * (share + _ROUNDING)) + 0.99):.2f} %"


def _short(name: str, value: float, least: float) -> Iterator[tuple[str, float]]:
    if not value >= least - _ROUNDING:
        yield f"{name} is {percent(value)}, under {100 * least:g} %", (1 - value) / (1 - least)


@dataclass(frozen=True)
class SafetyResult(Metrics):
    """The metrics at the nominal values, under the design's reading. All are NaN for an invalid design.

    `asil` and `sil` are the highest whose hardware targets are met, at every tolerance corner too, or None.
    `at_corners` holds each metric's worst. `missed` has a sentence for each target of the file that is missed, and
    `shortfall` is the greatest factor by which one is, or 0. `goals` is empty where every failure is dangerous.
    """

    pmhf_bounds_per_hour: tuple[float, float]
    asil: str | None
    sil: int | None
    sil_by_pfh: int | None
    goals: tuple[str, ...]
    at_corners: Metrics | None
    missed: tuple[str, ...]
    shortfall: float
    modes: tuple[FailureMode, ...]
    assumptions: tuple[str, ...]
    disclaimer: str = DISCLAIMER


@dataclass(frozen=True)
class MaintenanceResult:
    """With repairs and tests, under the design's reading. `unreliability` is the probability of a first failure.

    Where sequences were left out, each figure is on the pessimistic side, and `unreliability_bounds` shows by how much.
    `mttf_hours` is then unknown (NaN), within `mttf_bounds_hours`.
    `worst_unreliability` is at the worst tolerance corner. `unavailability` is the mean over the mission.
    """

    repair_hours: float | None
    test_interval_hours: float | None
    unreliability: float
    unreliability_bounds: tuple[float, float]
    worst_unreliability: float
    mttf_hours: float
    mttf_bounds_hours: tuple[float, float]
    availability: float
    unavailability: float
    expected_failures: float


@dataclass(frozen=True)
class PartStress:
    """One stress on one part: peak_voltage, peak_current, rms_current or power, in `unit`. Estimates.

    `worst` is over the `configuration`s that are survived and the corners of the inputs. `allowed` is the share of the
    `rating` that the rule allows. `status` is ok, over_rule, over_rating or unrated.
    """

    part: str
    quantity: str
    unit: str
    healthy: float
    worst: float
    configuration: str
    rating: float | None
    allowed: float
    status: str


@dataclass(frozen=True)
class PartLife:
    """An electrolytic's estimated life in the healthy converter, and the steady ambient in Celsius that it equals."""

    part: str
    life_hours: float
    equivalent_temperature: float
    outlasts_mission: bool


@dataclass(frozen=True)
class DeratingResult:
    """What is over its rule, or wears out, is among the analysis's warnings too."""

    stresses: tuple[PartStress, ...]
    lives: tuple[PartLife, ...]
