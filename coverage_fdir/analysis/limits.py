"""The requirements, one end at a time."""

import math
from collections.abc import Mapping, Sequence
from typing import NamedTuple

from converters.base import Signal
from coverage_fdir.design.model import Ranges
from coverage_fdir.errors import InputError, suggest


class Limit(NamedTuple):
    """`sign` is 1 for a maximum and -1 for a minimum."""

    quantity: str
    sign: int
    value: float

    @property
    def name(self) -> str:
        return f"{self.quantity}.{'max' if self.sign > 0 else 'min'}"

    @property
    def side(self) -> int:
        """Its place in a (low, high) pair."""
        return int(self.sign > 0)

    @property
    def allows_zero(self) -> bool:
        """Whether a converter or a phase that has stopped still meets it."""
        return self.sign * self.value >= 0

    def less(self, allowance: float) -> "Limit":
        """Return the limit, tightened by this much."""
        return Limit(self.quantity, self.sign, self.value - self.sign * allowance)

    def tightened(self, ripple: Mapping[str, float]) -> "Limit":
        """Return the limit, tightened by half of a peak-to-peak ripple."""
        return self.less(ripple.get(self.quantity, 0.0) / 2)


def limits_of(ranges: Ranges) -> tuple[Limit, ...]:
    """Return each end of these ranges that is finite."""
    ends = (
        (quantity, sign, value) for quantity, pair in ranges.items() for sign, value in zip((-1, 1), pair, strict=True)
    )
    return tuple(Limit(*end) for end in ends if math.isfinite(end[2]))


def require_known(limits: Sequence[Limit], signals: Sequence[Signal]) -> None:
    """Raise `InputError` if some limit applies to none of these signals."""
    known = dict.fromkeys(signal.quantity for signal in signals)
    for limit in limits:
        if limit.quantity not in known:
            raise InputError(f"The model has no output {limit.quantity!r} to limit. {suggest(limit.quantity, known)}")
