"""The detectors' blanking timers and the fuses' heat, carried from one stretch of a run to the next.

Times are in ticks of the run's own course, which leave out the periods that it has skipped.
"""

import math
from collections.abc import Callable, Collection, Mapping, Sequence
from typing import NamedTuple

import numpy as np

from converters.base import Array
from converters.control.protection import Fuse, accumulated, firing_time, first_to_last, heat_steps, spells
from converters.switched.circuit.elements import Probe
from converters.switched.failures.hardware import Hardware, HardwareState

Waveforms = Callable[[Sequence[int]], tuple[Array, Array]]
"""For some rows of the hardware's signals: the ticks that were logged, and a column of values for each row."""


class Trip(NamedTuple):
    """A detector's channel or a fuse, by reference, with the ticks at which it fires and at which that takes effect."""

    cause: str
    fires: int
    acts: int


class Progress(NamedTuple):
    """How far a blanking timer has run, in ticks, or how far a fuse has heated, in A2s, at the end of a stretch."""

    reached: float
    trips_at: float
    gain: float
    """What each repetition of that stretch would add."""
    is_pending: bool
    """Whether it is on its way to a trip. A timer that the ripple keeps resetting is not."""

    @property
    def repeats_left(self) -> float:
        """How often the stretch could be repeated, with a whole one to spare before the trip."""
        if self.gain > 0:
            return (self.trips_at - self.reached) // self.gain - 1
        return 0 if self.is_pending else math.inf

    def after(self, repeats: int) -> "Progress":
        """The progress once the stretch has been repeated this often."""
        return self._replace(reached=self.reached + repeats * self.gain)


Timers = Mapping[tuple[str, int], Progress]
"""By the reference of a channel and the sign of its threshold, or by the reference of a fuse and 0."""

_AT_REST = Progress(0.0, math.inf, 0.0, False)


def watch(
    hardware: Hardware,
    configuration: HardwareState,
    earlier: Timers,
    waveforms: Waveforms,
    tripped: Collection[str],
    ticks_per_second: float,
) -> tuple[list[Trip], Timers]:
    """The trips in one further stretch, the first to fire first, and the timers at its end.

    What has `tripped` already cannot do so again.
    """
    channels = [each for each in hardware.armed(configuration) if each.reference not in tripped]
    intact = (fuse for fuse in hardware.fuses if not configuration.state(fuse.reference))
    fuses = [fuse for fuse in intact if fuse.reference not in tripped]
    rows = [hardware.signals.alarm_rows[channel.reference] for channel in channels]
    rows += [hardware.signals.row_reading(Probe("I", fuse.reference)) for fuse in fuses]
    ticks, values = waveforms(rows)
    alarms, currents = values.T[: len(channels)], values.T[len(channels) :]

    trips, timers = [], {}
    for (reference, detector, _, _), alarm in zip(channels, alarms, strict=True):
        blanking, fires = detector.blanking * ticks_per_second, math.inf
        for sign, level in detector.thresholds:
            elapsed = earlier.get((reference, sign), _AT_REST).reached
            beyond = spells(ticks, sign * (alarm - level), elapsed)
            timers[reference, sign] = _blanking_progress(ticks, beyond, blanking)
            fires = min(fires, first_to_last(beyond, blanking))
        if fires < math.inf:
            trips.append(Trip(reference, round(fires), round(fires + detector.latency * ticks_per_second)))
    for fuse, current in zip(fuses, currents, strict=True):
        steps = heat_steps(ticks / ticks_per_second, current, fuse.rating)
        i2t = accumulated(steps, earlier.get((fuse.reference, 0), _AT_REST).reached)
        timers[fuse.reference, 0] = _melting_progress(fuse, steps, i2t)
        melts = firing_time(ticks, i2t - fuse.i2t, 0.0)
        if melts < math.inf:
            trips.append(Trip(fuse.reference, round(melts), round(melts)))
    return sorted(trips, key=lambda trip: trip.fires), timers


def _blanking_progress(ticks: Array, beyond: Array, blanking: float) -> Progress:
    """A timer is pending if it is running, and has run for longer than it did before any reset in this stretch."""
    is_running = len(beyond) > 0 and beyond[-1, 1] >= ticks[-1]
    if not is_running:
        return _AT_REST
    *broken, elapsed = np.diff(beyond).ravel().tolist()
    ran_throughout = beyond[-1, 0] <= ticks[0]
    gain = float(ticks[-1] - ticks[0]) if ran_throughout else 0.0
    return Progress(elapsed, blanking, gain, elapsed > max(broken, default=0.0))


def _melting_progress(fuse: Fuse, steps: Array, i2t: Array) -> Progress:
    """A fuse is pending if it carried more than its rating. One with no rating bears any steady current."""
    gain = max(float(steps.sum()), 0.0)
    return Progress(float(i2t[-1]), fuse.i2t, gain, gain > 0 and fuse.rating > 0)
