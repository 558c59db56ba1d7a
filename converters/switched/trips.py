"""When the detectors and the fuses trip, found from the waveforms of a run."""

import math
from collections.abc import Callable, Collection, Sequence
from typing import NamedTuple

from converters.base import Array
from converters.control.protection import Detector, Fuse, firing_time, heat
from converters.switched.circuit.elements import Probe
from converters.switched.failures.hardware import Hardware, HardwareState

Waveforms = Callable[[Sequence[int]], tuple[Array, Array]]
"""For some rows of the hardware's signals: the ticks that were logged, and a column of values for each row."""


class Trip(NamedTuple):
    """A detector's channel or a fuse, by reference, with the ticks at which it fires and at which that takes effect."""

    cause: str
    fires: int
    acts: int


def find_trips(
    hardware: Hardware,
    configuration: HardwareState,
    waveforms: Waveforms,
    ticks_per_second: float,
    tripped: Collection[str],
) -> list[Trip]:
    """Those that these waveforms set off, the first to fire first. What has `tripped` already cannot do so again."""
    channels = [each for each in hardware.armed(configuration) if each.reference not in tripped]
    intact = (fuse for fuse in hardware.fuses if not configuration.state(fuse.reference))
    fuses = [fuse for fuse in intact if fuse.reference not in tripped]
    rows = [hardware.signals.alarm_rows[channel.reference] for channel in channels]
    rows += [hardware.signals.row_reading(Probe("I", fuse.reference)) for fuse in fuses]
    ticks, values = waveforms(rows)
    alarms, currents = values.T[: len(channels)], values.T[len(channels) :]

    trips = []
    for channel, alarm in zip(channels, alarms, strict=True):
        fires = _detection_tick(channel.detector, ticks, alarm, ticks_per_second)
        if fires < math.inf:
            acts = fires + channel.detector.latency * ticks_per_second
            trips.append(Trip(channel.reference, round(fires), round(acts)))
    for fuse, current in zip(fuses, currents, strict=True):
        melts = _melting_tick(fuse, ticks, current, ticks_per_second)
        if melts < math.inf:
            trips.append(Trip(fuse.reference, round(melts), round(melts)))
    return sorted(trips, key=lambda trip: trip.fires)


def _detection_tick(detector: Detector, ticks: Array, alarm: Array, ticks_per_second: float) -> float:
    """When the signal has first been beyond a threshold for the blanking time. Infinite if it never has."""
    blanking = detector.blanking * ticks_per_second
    return min(firing_time(ticks, sign * (alarm - level), blanking) for sign, level in detector.thresholds)


def _melting_tick(fuse: Fuse, ticks: Array, current: Array, ticks_per_second: float) -> float:
    """When the I2t above the fuse's rating reaches its melting I2t. Infinite if it never does."""
    i2t = heat(ticks / ticks_per_second, current, fuse.rating)
    return firing_time(ticks, i2t - fuse.i2t, 0.0)
