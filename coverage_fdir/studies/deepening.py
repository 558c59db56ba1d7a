"""Following more sequences of faults, where the bounds on Q leave a target or a ranking undecided."""

from dataclasses import replace

from coverage_fdir.analysis.batching import run
from coverage_fdir.analysis.result import Analysis
from coverage_fdir.analysis.run import studying
from coverage_fdir.analysis.settings import DEFAULT_SETTINGS

_NARROWING = 100
"""Each round aims at bounds that are this many times closer together."""
_LEAST_NARROWING = 2
"""A round that gains less has met the limit on a chain's work, so another would gain nothing."""
_ROUNDING = 1e-9
"""Bounds within this share of Q are not narrowed further."""


def deepened(result: Analysis, reading: str = "") -> Analysis | None:
    """Return the analysis with closer bounds on Q under this reading.

    None if the bounds meet, if the design states how many faults to follow, or if closer ones take too much work.
    """
    low, high = result.bounds_on_unreliability(reading)
    if high - low <= _ROUNDING * high or result.design.options.max_faults != "auto":
        return None
    budget = (high - low) / high / _NARROWING
    chain = replace(DEFAULT_SETTINGS.chain, linear_error_budget=budget, switched_error_budget=budget)
    has_common_bounds = bool(result.tolerances and result.tolerances.common_bounds)
    deeper = run(studying(result.design, replace(DEFAULT_SETTINGS, chain=chain), has_common_bounds))
    closer = deeper.bounds_on_unreliability(reading)
    if closer.high - closer.low > (high - low) / _LEAST_NARROWING:
        return None
    of_exact_sets = (notice for notice in result.warnings if notice.code == "exact_differs")  # only `analyze` adds it
    return replace(deeper, warnings=(*deeper.warnings, *of_exact_sets))


def deepened_for_target(result: Analysis, max_unreliability: float | None) -> Analysis:
    """Return the analysis with faults followed until Q is shown to meet the target or to miss it, if that can be."""
    while max_unreliability is not None and result.bounds_on_unreliability().straddle(max_unreliability):
        deeper = deepened(result)
        if deeper is None:
            break
        result = deeper
    return result
