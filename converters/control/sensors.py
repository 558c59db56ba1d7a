"""Redundant sensors: what each reads when faulty, and what the controller makes of several."""

from dataclasses import dataclass
from itertools import zip_longest
from typing import NamedTuple

GOOD = "good"
MODES = ("omission", "stuck", "bias", "gain")


class Reading(NamedTuple):
    """A sensor that reads gain * true value + offset."""

    gain: float
    offset: float

    def of(self, value: float) -> float:
        return self.gain * value + self.offset


TRUE = Reading(1.0, 0.0)


@dataclass(frozen=True)
class Sensors:
    """`count` sensors of one quantity, and the size of their faults."""

    count: int = 1
    median: bool = False
    bias: float = 0.0
    gain: float = 1.0
    stuck: float = 0.0

    def reading(self, state: str, size: float | None = None) -> Reading:
        """What one sensor reads. `size` stands in for the `bias` or the `gain` of them all."""
        return {
            GOOD: TRUE,
            "omission": Reading(0.0, 0.0),
            "stuck": Reading(0.0, self.stuck),
            "bias": Reading(1.0, self.bias if size is None else size),
            "gain": Reading(self.gain if size is None else size, 0.0),
        }[state]

    def fuse(
        self, states: tuple[str, ...], value: float, setpoint: float, sizes: tuple[float | None, ...] = ()
    ) -> tuple[Reading, tuple[Reading, ...]]:
        """What the controller sees near the true `value`, and the rival readings that could outvote it elsewhere.

        Three sensors vote if `median` is set; otherwise they are averaged. With none left, the controller
        takes the quantity to be at its `setpoint`, which drops its feedback term. `sizes` are each sensor's own.
        """
        if not states:
            return Reading(0.0, setpoint), ()
        if states.count(GOOD) == len(states):
            return TRUE, ()
        readings = [self.reading(state, size) for state, size in zip_longest(states, sizes)]
        if not self.median or len(readings) < 3:
            gains, offsets = zip(*readings, strict=True)
            return Reading(sum(gains) / len(gains), sum(offsets) / len(offsets)), ()
        if pair := [reading for reading in readings if readings.count(reading) > 1]:
            return pair[0], ()
        middle = sorted(reading.of(value) for reading in readings)[1]
        # A tie goes to the sensor that follows the quantity least, which is the harder case for the loop.
        chosen = min(readings, key=lambda reading: (abs(reading.of(value) - middle) > 1e-9 * abs(middle), reading.gain))
        return chosen, tuple(reading for reading in readings if reading != chosen)
