"""How far each detector's threshold could be moved, and its action still save a first fault. These are estimates."""

import math
from collections.abc import Callable, Iterator
from functools import cache
from typing import NamedTuple

from converters.control.protection import sustained
from converters.faults import Fault, Outcome
from converters.switched.failures.faults import act
from converters.switched.failures.hardware import Comparator, HardwareState
from converters.switched.fault_run import Scenario
from coverage_fdir.analysis.transient.delays import LongestDelays
from coverage_fdir.analysis.transient.detection import detection
from coverage_fdir.analysis.transient.fault_runs import FaultRuns
from coverage_fdir.analysis.transient.protocol import Catch
from coverage_fdir.analysis.transient.runner import FaultRunner
from coverage_fdir.analysis.transient.starts import Start, refined


class _Rescue(NamedTuple):
    """One channel's action, at the longest delay that is safe from every start, with the runs that show it."""

    channel: Comparator
    scenario: Scenario
    runs: FaultRuns


def catches(
    runner: FaultRunner, delays: LongestDelays, fault: Fault, intended: Outcome, is_covered: bool
) -> Iterator[Catch]:
    """Yield the best catch of the fault by each threshold of each detector that could save it."""
    healthy, hardware = runner.converter.healthy, runner.converter.hardware
    seen, during = detection(runner, fault), intended.during or intended.configuration
    if seen is None or not isinstance(during, HardwareState) or runner.steady.verdict(healthy).reason:
        return
    slow = runner.slow_path(Scenario(healthy, during))
    if slow is not None and not slow.channels:
        return  # it is caught only if it comes at once, which sets no threshold
    struck_phase = hardware.phase_of.get(str(fault.site))
    best: dict[tuple[str, int], Catch] = {}
    for channel in hardware.armed(during):
        name, fires = channel.detector.name, channel.detector.name in seen.detectors
        # A fault that is covered without a detector is not for that one to miss.
        if channel.phase not in (struck_phase, None) or (is_covered and not fires):
            continue
        rescue = _rescue(runner, delays, Scenario(healthy, during, protected=False), channel)
        if rescue is None:
            continue
        soonest = min(rescue.scenario.delay, seen.seconds or channel.detector.latency)
        sides = _sides_that_see(rescue)
        for sign, level in sides.items():
            if (name, sign) not in best or level > best[name, sign].level:
                survivors = _survivors_level(runner, rescue.scenario._replace(delay=soonest), name, sign)
                is_best_side = sign == next(iter(sides))
                best[name, sign] = Catch(name, sign, fault.name, level, survivors, fires and is_best_side)
    yield from best.values()


def _rescue(runner: FaultRunner, delays: LongestDelays, unhandled: Scenario, channel: Comparator) -> _Rescue | None:
    """Return what this channel's action can do. None if the fault does not need it, or is not saved by it."""
    converter, steady, actions = runner.converter, runner.steady, channel.detector.actions
    after, shuts_down = act(converter.hardware, unhandled.during, actions, channel.phase), "shut_down" in actions
    limits = tuple(limit for limit in runner.limits if limit.allows_zero or not shuts_down)
    if not limits or not (shuts_down or steady.strict(converter.canonical(after)).inside):
        return None

    runs = runner.out_of(unhandled.before, limits)
    settles_unhandled = shuts_down or steady.strict(converter.canonical(unhandled.during)).inside
    if settles_unhandled and all(run.safe for run in runs.worst_runs(unhandled, probing=True)):
        return None

    handled = unhandled._replace(after=after)
    deadline = delays.of(handled, limits)
    return None if deadline.status == "none" else _Rescue(channel, handled._replace(delay=deadline.length), runs)


def _sides_that_see(rescue: _Rescue) -> dict[int, float]:
    """Return the furthest threshold in time for each side that the fault is left to, by its sign, the best first."""
    thresholds = dict(rescue.channel.detector.thresholds)
    levels = {sign: _furthest_in_time(rescue, sign) for sign in thresholds}
    best_first = sorted(levels, key=lambda sign: sign * thresholds[sign] - levels[sign])
    return {sign: levels[sign] for sign in best_first if levels[sign] < math.inf}


def _furthest_in_time(rescue: _Rescue, sign: int) -> float:
    """Return the least, over the starts, of the furthest threshold whose action keeps that start within the limits.

    The rescue's delay is safe from every start. Most starts have longer, and it is the slow ones to be seen that do.
    A start that only the detector's other side catches does not count, so the figure is infinite if all are such.
    """
    channel, scenario, runs = rescue
    detector, row = channel.detector, runs.converter.signals.alarm_rows[channel.reference]
    unhandled = scenario._replace(after=None, delay=0.0)
    horizon = 2 * scenario.delay + 2 * runs.converter.period
    precision = runs.steady.problem.settings.delays.precision
    thresholds = {side: side * threshold for side, threshold in detector.thresholds}
    least = math.inf

    @cache
    def threshold_within(start: Start, side: int = sign) -> Callable[[float], float]:
        """Return the furthest threshold that acts within a delay, as a function of that delay."""
        seconds, values = runs.traced_run(unhandled, start, horizon).trace([row])
        return lambda delay: sustained(seconds, side * values[:, 0], detector.blanking, delay - detector.latency)

    @cache
    def severity(start: Start) -> float:
        """Return minus this start's threshold. Its own delay is sought only while it could set the least."""
        nonlocal least
        safe, unsafe = scenario.delay, horizon
        while safe < math.inf and threshold_within(start)(safe) < least and unsafe - safe > precision * unsafe:
            middle = (safe + unsafe) / 2
            if runs.summary(scenario._replace(delay=middle), start).safe:
                safe = middle
            else:
                unsafe = middle
        level = threshold_within(start)(safe)
        is_missed = level < thresholds[sign]
        if is_missed and -sign in thresholds and threshold_within(start, -sign)(safe) >= thresholds[-sign]:
            level = math.inf
        least = min(least, level)
        return -level

    starts = sorted(runs.starts(unhandled), key=lambda start: threshold_within(start)(scenario.delay))
    return -max(map(severity, [*starts, *refined(starts, severity, runs.settings)]))


def _survivors_level(runner: FaultRunner, scenario: Scenario, detector: str, sign: int) -> float:
    """Return how far the detector's remaining channels go, on the way to the new configuration and in it."""
    assert scenario.after is not None
    converter, runs = runner.converter, runner.out_of(scenario.before)
    left = [each.reference for each in converter.hardware.armed(scenario.after) if each.detector.name == detector]
    if not left:
        return -math.inf
    rows = [converter.signals.alarm_rows[reference] for reference in left]
    passing = [sign * runs.whole_run(scenario, start).extremes[:, rows] for start in runs.starts(scenario)]
    levels = runner.alarms.levels(scenario.after)
    lasting = [sign * level.furthest for level in levels if level.reference in left and level.sign == sign]
    return max([*(float(extremes.max()) for extremes in passing), *lasting])
