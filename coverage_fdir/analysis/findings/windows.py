"""The thresholds at which a detector neither false-alarms nor misses."""

import math
from collections import defaultdict
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from functools import cache
from typing import NamedTuple

from converters.control.protection import sustained
from converters.switched.failures.faults import act
from converters.switched.failures.hardware import Comparator, HardwareState
from converters.switched.fault_run import Scenario
from coverage_fdir.analysis.findings.detection import detection
from coverage_fdir.analysis.findings.fmea import Case, strict_coverage
from coverage_fdir.analysis.transient.alarms import Level
from coverage_fdir.analysis.transient.fault_runs import FaultRuns, Start, refine
from coverage_fdir.analysis.transient.switched import SwitchedTransients
from coverage_fdir.progress import counted
from coverage_fdir.results.records import DetectorResult

_PRECISION = 0.002

Threshold = tuple[str, int]
"""A detector's name, and 1 for `above` or -1 for `below`. Every level here is multiplied by that sign."""


class Catch(NamedTuple):
    """How far one fault takes a detector's signal in time, and how far it takes the sound phases'."""

    fault: str
    level: float
    survivors: float
    fires: bool
    """Whether the detector is the first to act on it, as designed."""


def windows(analyses: Iterable[Mapping[str, Sequence[Case]]]) -> tuple[DetectorResult, ...]:
    """For each threshold, the worst over these sets of first faults: the nominal one, and each tolerance corner's."""
    cases = [case for analysis in analyses for group in analysis.values() for case in group]
    levels: dict[Threshold, list[Level]] = defaultdict(list)
    for transients in dict.fromkeys(case.fault_model.transients for case in cases):
        assert isinstance(transients, SwitchedTransients)
        for level in transients.alarms.levels(transients.converter.healthy):
            levels[level.channel.detector.name, level.sign].append(level)
    catches: dict[Threshold, list[Catch]] = defaultdict(list)
    for case in counted(cases if levels else (), "faults against the thresholds"):
        for key, catch in _catches(case):
            catches[key].append(catch)
    return tuple(
        _window(max(found, key=lambda each: key[1] * each.furthest), catches[key]) for key, found in levels.items()
    )


def _window(healthy: Level, catches: list[Catch]) -> DetectorResult:
    sign, detector = healthy.sign, healthy.channel.detector
    floor, threshold = sign * healthy.furthest, sign * healthy.threshold
    # A fault that leaves the signal within its healthy range is not for this detector to see.
    own = {each.fault for each in catches if each.fires or each.level > floor}
    catches = sorted((each for each in catches if each.fault in own), key=lambda each: -each.level)
    levels = {each.fault: each.level for each in catches}
    ceiling, survivors = (
        min(levels.values(), default=math.inf),
        max((each.survivors for each in catches), default=floor),
    )
    low, high = sorted((sign * floor, sign * ceiling))
    return DetectorResult(
        name=detector.name,
        side="above" if sign > 0 else "below",
        unit=detector.unit,
        threshold=healthy.threshold,
        healthy_extent=healthy.furthest,
        survivor_extent=sign * max(survivors, floor),
        false_alarms=not healthy.clears,
        window=(low, high) if ceiling > floor else None,
        catches={fault: sign * level for fault, level in levels.items()},
        misses=tuple(fault for fault, level in levels.items() if level < threshold),
    )


def _catches(case: Case) -> Iterator[tuple[Threshold, Catch]]:
    transients, seen = case.fault_model.transients, detection([case])
    assert isinstance(transients, SwitchedTransients)
    during, healthy = case.intended.during or case.intended.configuration, transients.converter.healthy
    if seen is None or not isinstance(during, HardwareState) or transients.steady.sets_of(healthy).reason:
        return
    hardware, unhandled = transients.converter.hardware, Scenario(healthy, during, protected=False)
    struck, covered = hardware.phase_of.get(str(case.fault.site)), not strict_coverage([case]).outside
    # A fault that is covered without a detector is not for that one to miss.
    channels = (
        c
        for c in hardware.armed(during)
        if c.phase in (struck, None) and (not covered or c.detector.name in seen.detectors)
    )
    best: dict[Threshold, Catch] = {}
    for channel in channels:
        if rescue := _rescue(transients, unhandled, channel):
            script, name = rescue[1], channel.detector.name
            soonest = min(script.delay, seen.seconds or channel.detector.latency)
            for sign, _ in channel.detector.thresholds:
                level = _furthest_in_time(*rescue, channel, sign)
                if (name, sign) not in best or level > best[name, sign].level:
                    survivors = _survivors(transients, script._replace(delay=soonest), name, sign)
                    best[name, sign] = Catch(case.fault.name, level, survivors, name in seen.detectors)
    yield from best.items()


def _furthest_in_time(trials: FaultRuns, script: Scenario, channel: Comparator, sign: int) -> float:
    """The least, over the starts, of the furthest threshold whose action keeps that start within the limits.

    The script's delay is safe from every start. Most starts have longer, and it is the slow ones to be seen that do.
    """
    detector, unhandled = channel.detector, script._replace(after=None, delay=0.0)
    row = trials.converter.signals.alarm_rows[channel.reference]
    horizon, least = 2 * script.delay + 2 * trials.converter.period, math.inf

    @cache
    def reached(start: Start) -> Callable[[float], float]:
        """The furthest threshold that acts within a given delay."""
        seconds, values = trials.trial(unhandled, *start, traced=True, seconds=horizon).trace([row])
        return lambda delay: sustained(seconds, sign * values[:, 0], detector.blanking, delay - detector.latency)

    @cache
    def shortfall(start: Start) -> float:
        nonlocal least
        safe, unsafe = script.delay, horizon
        while safe < math.inf and reached(start)(safe) < least and unsafe - safe > _PRECISION * unsafe:
            middle = (safe + unsafe) / 2
            safe, unsafe = (
                (middle, unsafe) if trials.run(script._replace(delay=middle), *start).safe else (safe, middle)
            )
        least = min(least, level := reached(start)(safe))
        return -level

    starts = sorted(trials.starts(unhandled), key=lambda start: reached(start)(script.delay))
    for start in (*starts, *refine(starts, shortfall)):
        shortfall(start)
    return least


def _rescue(
    transients: SwitchedTransients, unhandled: Scenario, channel: Comparator
) -> tuple[FaultRuns, Scenario] | None:
    """This channel's action at the longest safe delay, with the runs that show it, if that saves the fault."""
    converter, steady, actions = transients.converter, transients.steady, channel.detector.actions
    after, shuts_down = act(converter.hardware, unhandled.during, actions, channel.phase), "shut_down" in actions
    # A converter that is shut down can only be held to the limits that zero meets.
    limits = tuple(each for each in transients.all_limits if not shuts_down or each.sign * each.value >= 0)
    if not limits or not (shuts_down or steady.holds(converter.canonical(after)).inside):
        return None
    lasts = shuts_down or steady.holds(converter.canonical(unhandled.during)).inside
    if lasts and all(run.safe for run in transients.trials(unhandled.before, limits).runs(unhandled, probing=True)):
        return None
    deadline = transients.longest_delay(script := unhandled._replace(after=after), limits)
    return (
        None
        if deadline.status == "none"
        else (transients.trials(script.before, limits), script._replace(delay=deadline.length))
    )


def _survivors(transients: SwitchedTransients, script: Scenario, name: str, sign: int) -> float:
    """How far the channels that are left go, on the way to the new configuration and in it."""
    assert script.after is not None
    converter, trials = transients.converter, transients.trials(script.before)
    left = [each for each in converter.hardware.armed(script.after) if each.detector.name == name]
    if not left:
        return -math.inf
    rows = [converter.signals.alarm_rows[each.reference] for each in left]
    passing = (float((sign * trials.trial(script, *start).extremes[:, rows]).max()) for start in trials.starts(script))
    lasting = (
        sign * each.furthest
        for each in transients.alarms.levels(script.after)
        if each.channel in left and each.sign == sign
    )
    return max((*passing, *lasting))
