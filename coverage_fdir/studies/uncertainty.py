"""Percentiles of the unreliability when the parts' rates are uncertain."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, field
from statistics import NormalDist
from typing import Any

import numpy as np

from coverage_fdir.analysis.pipeline import evaluate
from coverage_fdir.analysis.queries.readings import reading_figures, unreliability_at
from coverage_fdir.analysis.result import JSON_FORMAT
from coverage_fdir.arrays import Array
from coverage_fdir.design.model import Design, require_design
from coverage_fdir.errors import InputError, Notice, suggest
from coverage_fdir.progress import counted
from coverage_fdir.results.records import plain

MIN_SAMPLES, MAX_SAMPLES = 100, 1_000_000
MAX_ERROR_FACTOR = 1000
_PERCENTS = (5, 50, 95)
_TAILS = (0.025, 0.975)
_Z95 = NormalDist().inv_cdf(0.95)


@dataclass(frozen=True)
class Percentile:
    """An estimate. With 95 % confidence or more, endless sampling would give a value within `interval`."""

    percent: float
    unreliability: float
    interval: tuple[float, float]


@dataclass(frozen=True, eq=False, repr=False)
class Uncertainty:
    """`unreliability` is Q at the stated rates. `mean_error` is the standard error of `mean`. `draws` are each Q."""

    name: str
    unreliability: float
    error_factors: Mapping[str, float]
    samples: int
    seed: int
    percentiles: tuple[Percentile, ...]
    mean: float
    mean_error: float
    warnings: tuple[Notice, ...]
    draws: Array = field(kw_only=True)

    def to_dict(self) -> dict[str, Any]:
        """The result as strict JSON data, without the draws."""
        return {"format": JSON_FORMAT, **{key: plain(value) for key, value in vars(self).items() if key != "draws"}}

    def __repr__(self) -> str:
        low, *_, high = (each.unreliability for each in self.percentiles)
        return f"<Uncertainty of {self.name!r}: Q from {low:.3g} to {high:.3g} in 90 % of {self.samples:,} draws>"


def stated_factors(design: Design) -> dict[str, float]:
    return {part: float(getattr(rate, "error_factor", 1.0)) for part, rate in design.rates.items()}


def uncertainty(
    design: Design, error_factors: float | Mapping[str, float] | None = None, *, samples: int = 2000, seed: int = 0
) -> Uncertainty:
    """The 5th, 50th and 95th percentiles and the mean of the nominal Q, estimated by seeded Monte Carlo.

    Each rate is lognormal with the stated rate as its **median**, and its error factor EF is the 95th percentile over
    the median: sigma = ln EF / 1.645. Parts of one name share one draw, and different names are independent.

    Args:
        design: From `load_design`.
        error_factors: A number for every part that has none, or a factor by part name in place of the file's.
        samples: The number of draws.
        seed: The same one gives the same answer.

    Returns:
        The percentiles and the mean, as probabilities, with their sampling error.
    """
    from scipy.special import bdtr

    factors = _factors(require_design(design), error_factors)
    if type(samples) is not int or not MIN_SAMPLES <= samples <= MAX_SAMPLES:
        raise InputError(
            f"The number of samples is {samples!r}. Give a whole number from {MIN_SAMPLES} to {MAX_SAMPLES:,}."
        )
    if type(seed) is not int or seed < 0:
        raise InputError(f"The seed is {seed!r}. Give a whole number, zero or more.")
    base = evaluate(design)
    nominal, sigma = reading_figures(base).unreliability, np.log(list(factors.values())) / _Z95
    random, draws = np.random.default_rng(seed), np.full(samples, nominal)
    for k in counted(range(samples if sigma.any() else 0), "draws"):
        scale = dict(zip(factors, random.lognormal(0.0, sigma).tolist(), strict=True))
        draws[k] = unreliability_at(base, base.mission_hours, rate_factors=scale)
    draws.flags.writeable = False
    # The number of draws under a percentile is binomial, whatever their distribution.
    ranked, percentiles = np.concatenate([[0.0], np.sort(draws), [1.0]]), []
    for percent in _PERCENTS:
        low, high = np.searchsorted(bdtr(np.arange(samples + 1), samples, percent / 100), _TAILS)
        interval = float(ranked[low]), float(ranked[high + 1])
        percentiles.append(Percentile(percent, float(np.percentile(draws, percent)), interval))
    notices = base.warnings
    if certain := [part for part, factor in factors.items() if factor == 1]:
        message = f"These rates have no error_factor and are taken as certain: {', '.join(certain)}."
        notices += (Notice("certain_rates", message),)
    mean, error = float(draws.mean()), float(draws.std(ddof=1)) / math.sqrt(samples)
    return Uncertainty(
        design.name,
        nominal,
        factors,
        samples,
        seed,
        tuple(percentiles),
        mean,
        error,
        notices,
        draws=draws,
    )


def _factors(design: Design, given: float | Mapping[str, float] | None) -> dict[str, float]:
    factors = stated_factors(design)
    if not isinstance(given, Mapping):
        given = {part: given for part, factor in factors.items() if factor == 1 and given is not None}
    for part, factor in (factors | dict(given)).items():
        if part not in factors:
            raise InputError(f"There is no part {part!r}. {suggest(str(part), factors)}")
        if not isinstance(factor, int | float) or not 1 <= factor <= MAX_ERROR_FACTOR:
            raise InputError(
                f"The error factor of {part!r} is {factor!r}. Give a number from 1 to {MAX_ERROR_FACTOR:,}."
            )
        factors[part] = float(factor)
    return factors
