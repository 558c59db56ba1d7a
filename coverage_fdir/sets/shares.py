"""The answer of a content ratio, and how it is formed from the content kept and the content lost."""

import math
from dataclasses import dataclass
from typing import Literal, NamedTuple

from coverage_fdir.errors import InputError

Kind = Literal["exact", "estimate"]


class EmptyConditionError(InputError):
    """No content of the set lies within `given`, so a share of it is undefined."""

    def __init__(self, message: str = "No part of the set lies within `given`. Widen it, or leave it out.") -> None:
        super().__init__(message)


@dataclass(frozen=True)
class ContentRatio:
    """The shares of a set that lie `inside` and `outside` limits. Each keeps its own digits, however small.

    `error` is the absolute error of either: 0 for an exact answer (rounding aside), one standard error for
    sampling, and the distance to the far end of the bracket for polygons and polytopes.
    """

    inside: float
    outside: float
    error: float
    kind: Kind


ALL_INSIDE = ContentRatio(1.0, 0.0, 0.0, "exact")
ALL_OUTSIDE = ContentRatio(0.0, 1.0, 0.0, "exact")


class Content(NamedTuple):
    """A length, area or volume, and its absolute error."""

    value: float
    error: float = 0.0

    def within(self, tolerance: float) -> bool:
        return self.error <= tolerance * self.value


def exact_ratio(kept: float, lost: float) -> ContentRatio:
    total = kept + lost
    if total <= 0:
        raise EmptyConditionError
    return ContentRatio(kept / total, lost / total, 0.0, "exact")


def sampled_ratio(kept: Content, lost: Content) -> ContentRatio:
    """The ratio of two independent estimates, whose standard errors are carried through to first order."""
    if not (kept.error or lost.error):
        return exact_ratio(kept.value, lost.value)
    total = _sampled_total(kept, lost)
    inside, outside = kept.value / total, lost.value / total
    error = math.hypot(inside * lost.error, outside * kept.error) / total
    return ContentRatio(inside, outside, min(error, 1.0), "estimate" if error else "exact")


def bracketed_ratio(kept: Content, lost: Content) -> ContentRatio:
    """The ratio of two contents that may each lie anywhere within their errors."""
    if not (kept.error or lost.error):
        return exact_ratio(kept.value, lost.value)
    total = _sampled_total(kept, lost)
    # The bracket is worked on the smaller share, which has the digits.
    small, large = sorted((kept, lost))
    share = small.value / total
    least, most = max(small.value - small.error, 0.0), small.value + small.error
    low = least / (least + large.value + large.error)
    high = most / (most + max(large.value - large.error, 0.0)) if most else 0.0
    error = max(share - low, high - share)
    return ContentRatio(kept.value / total, lost.value / total, error, "estimate" if most else "exact")


def _sampled_total(kept: Content, lost: Content) -> float:
    if kept.value + lost.value <= 0:
        raise EmptyConditionError("No sample fell within `given`. Widen it, or raise `samples`.")
    return kept.value + lost.value
