"""The ranges of the axes in a picture of reachable sets."""

import numpy as np

from coverage_fdir.arrays import Array
from coverage_fdir.results.places import SetOutlines

_NEAR = 1.5
"""A limit or a spare outline joins the frame if it is within this many of the sets' own spans."""
_PADDING = 0.08


def frame_of(sets: SetOutlines) -> Array:
    """Return a row of the axes' least values, and a row of their greatest.

    A slack limit or a far wider ellipsoid is left out, since it would shrink the set to a dot.
    """
    shown = np.vstack([each for each in (sets.counted, *sets.others, sets.healthy) if each is not None])
    wanted = _limits_to_show(sets.limits, shown.min(axis=0), shown.max(axis=0))
    shown = np.vstack([shown, *(np.where(wanted, each, sets.center) for each in (sets.limits, sets.stated_limits))])
    if sets.spare is not None and (np.ptp(sets.spare, axis=0) <= _NEAR * np.ptp(shown, axis=0)).all():
        shown = np.vstack([shown, sets.spare])
    low, high = shown.min(axis=0), shown.max(axis=0)
    size_if_flat = np.where(low != 0, np.abs(low), 1.0)
    padding = _PADDING * np.where(high > low, high - low, size_if_flat)
    return np.array([low - padding, high + padding])


def _limits_to_show(limits: Array, low: Array, high: Array) -> Array:
    """Return which limits are crossed by sets of this range, or near them, or on an output with no width."""
    is_crossed = np.array([limits[0] > low, limits[1] < high])
    is_near = np.abs(limits - np.clip(limits, low, high)) <= _NEAR * (high - low)
    return (is_crossed | is_near | (low == high)) & np.isfinite(limits)
