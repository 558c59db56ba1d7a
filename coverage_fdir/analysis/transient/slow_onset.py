"""A drift, gain or bias that grows slowly, so that the converter is in a steady state at each size on the way.

A detector that sees only the lurch of a sudden fault sees nothing of this one.
"""

import math
from collections.abc import Callable, Sequence
from contextlib import suppress
from functools import cache
from typing import NamedTuple

from converters.base import NoOperatingPointError
from converters.control.protection import sustained
from converters.switched.closed_loop.orbit import Orbit
from converters.switched.converter import Switched
from converters.switched.failures.faults import act
from converters.switched.failures.hardware import Comparator, HardwareState
from converters.switched.failures.sizes import new_faults, part_way, size_of
from converters.switched.fault_run import Scenario, trace
from converters.switched.solver.kernel import SIGNALS, TICKS
from coverage_fdir.analysis.settings import FaultRunSettings

Deviations = Sequence[Sequence[float]]
"""The inputs' deviations from nominal at each operating point."""


class SlowPath(NamedTuple):
    """How far a slow fault gets before a detector is sure to fire."""

    unseen: HardwareState
    """The fault at that size, or at its full size if no detector ever is."""
    channels: tuple[Comparator, ...] = ()
    """Those that are then sure to fire."""


def slow_path(
    converter: Switched, scenario: Scenario, points: Deviations, settings: FaultRunSettings
) -> SlowPath | None:
    """Return the slow path of a fault that is left to the detectors. None if it is not, or if it cannot come slowly."""
    hardware, before, during = converter.hardware, scenario.before, scenario.during
    is_left_to_protection = scenario.protected and scenario.after is None
    if not (settings.slow_onset and is_left_to_protection) or part_way(hardware, before, during, 1.0) is None:
        return None

    def at(share: float) -> SlowPath:
        grown = part_way(hardware, before, during, share)
        assert grown is not None
        return SlowPath(grown, _sure_to_fire(converter, grown, points))

    return _first_seen(at, settings)


def _first_seen(at: Callable[[float], SlowPath], settings: FaultRunSettings) -> SlowPath:
    """Return the path to the least share of the fault's size at which some channel is sure to fire, or else to all."""
    for step in range(1, settings.onset_steps + 1):
        unseen, seen = (step - 1) / settings.onset_steps, step / settings.onset_steps
        path = at(seen)
        if path.channels:
            break
    else:
        return path
    for _ in range(settings.onset_halvings):
        middle = (unseen + seen) / 2
        earlier = at(middle)
        if earlier.channels:
            seen, path = middle, earlier
        else:
            unseen = middle
    return path


def resonance_on_the_way(
    converter: Switched, before: HardwareState, drifted: HardwareState, settings: FaultRunSettings
) -> HardwareState | None:
    """Return the state of a growing drift in which the output's ripple is greatest, if that is at neither end."""
    hardware, row = converter.hardware, converter.signals.output_row
    drifts = [size_of(hardware, drifted, *fault) for fault in new_faults(before, drifted) if fault[1] == "drift"]
    if not (settings.slow_onset and drifts) or part_way(hardware, before, drifted, 1.0) is None:
        return None
    steps = math.ceil(max(abs(math.log(size, settings.drift_ratio)) for size in drifts))
    if steps < 2:
        return None

    @cache
    def ripple(share: float) -> float:
        orbit = resting_orbit(converter, part_way(hardware, before, drifted, share) or before, ())
        if orbit is None:
            return math.inf
        lows, highs = orbit.extremes
        return float(highs[row] - lows[row])

    worst = max((step / steps for step in range(1, steps)), key=ripple)
    if ripple(worst) <= max(ripple(0.0), ripple(1.0)):
        return None
    for halving in range(1, settings.onset_halvings + 1):
        worst = max((worst + side / steps / 2**halving for side in (0, -1, 1)), key=ripple)
    return part_way(hardware, before, drifted, worst)


def _sure_to_fire(converter: Switched, configuration: HardwareState, points: Deviations) -> tuple[Comparator, ...]:
    """Return the channels that pass one and the same threshold, for their blanking time, at every operating point."""
    armed = converter.hardware.armed(configuration)
    passed = [(channel, sign, level) for channel in armed for sign, level in channel.detector.thresholds]
    for w in points:
        orbit = resting_orbit(converter, configuration, w) if passed else None
        if orbit is None:
            return ()
        passed = [each for each in passed if _fires(converter, orbit, *each)]
    return tuple(dict.fromkeys(channel for channel, _, _ in passed))


def _fires(converter: Switched, orbit: Orbit, channel: Comparator, sign: int, level: float) -> bool:
    """A signal that stays beyond its threshold for a whole frame of the orbit does so for good."""
    loop, resolution = orbit.loop, converter.settings.run_resolution
    frame = loop.stepper.frame * TICKS
    run = loop.stepper.run(orbit.x, orbit.flags, orbit.w, 0, 2 * frame, SIGNALS, resolution)
    ticks, values = trace([(loop, run)], [converter.signals.alarm_rows[channel.reference]])
    blanking = min(channel.detector.blanking / converter.period * TICKS, frame)
    return sustained(ticks, sign * values[:, 0], blanking, ticks[-1]) > sign * level


def resting_orbit(converter: Switched, configuration: HardwareState, w: Sequence[float]) -> Orbit | None:
    """Return the steady state at these inputs, whether it regulates or rests at a stop. None if there is neither."""
    for find in (converter.orbit, converter.steady_states.at_rest):
        with suppress(NoOperatingPointError):
            return find(configuration, w)
    return None


def after_channels(converter: Switched, path: SlowPath, configuration: HardwareState) -> list[HardwareState]:
    """Return what each channel that is sure to fire makes of this configuration."""
    afters = (act(converter.hardware, configuration, each.detector.actions, each.phase) for each in path.channels)
    return list(dict.fromkeys(afters))
