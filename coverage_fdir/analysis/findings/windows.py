"""The thresholds at which a detector neither false-alarms nor misses."""

import math
from collections import defaultdict
from collections.abc import Sequence

from coverage_fdir.analysis.findings.fmea import Case, strict_coverage
from coverage_fdir.analysis.transient.protocol import AlarmLevel, Catch
from coverage_fdir.progress import counted
from coverage_fdir.results.records import DetectorResult

Threshold = tuple[str, int]
"""A detector's name, and 1 for `above` or -1 for `below`."""


def windows(cases: Sequence[Case]) -> tuple[DetectorResult, ...]:
    """Return each threshold's window, at the worst of these cases of the first faults."""
    levels: dict[Threshold, list[AlarmLevel]] = defaultdict(list)
    for fault_model in dict.fromkeys(case.fault_model for case in cases):
        for level in fault_model.transients.alarm_levels(fault_model.converter.healthy):
            levels[level.detector.name, level.sign].append(level)
    if not levels:
        return ()
    catches: dict[Threshold, list[Catch]] = defaultdict(list)
    for case in counted(cases, "faults against the thresholds"):
        is_covered = not strict_coverage([case]).outside
        for catch in case.fault_model.transients.catches(case.fault, case.intended, is_covered):
            catches[catch.detector, catch.sign].append(catch)
    return tuple(
        _window(max(found, key=lambda level: level.sign * level.furthest), catches[threshold])
        for threshold, found in levels.items()
    )


def _window(healthy: AlarmLevel, catches: list[Catch]) -> DetectorResult:
    """Here every level is multiplied by the threshold's sign, so that further is always greater."""
    sign, detector = healthy.sign, healthy.detector
    floor, threshold = sign * healthy.furthest, sign * healthy.threshold
    # A fault that leaves the signal within its healthy range is not for this detector to see.
    own_faults = {catch.fault for catch in catches if catch.fires or catch.level > floor}
    catches = sorted((catch for catch in catches if catch.fault in own_faults), key=lambda catch: -catch.level)
    least_by_fault = {catch.fault: catch.level for catch in catches}
    ceiling = min(least_by_fault.values(), default=math.inf)
    survivors = max([floor, *(catch.survivors for catch in catches)])
    low, high = sorted((sign * floor, sign * ceiling))
    return DetectorResult(
        name=detector.name,
        side="above" if sign > 0 else "below",
        unit=detector.unit,
        threshold=healthy.threshold,
        healthy_extent=healthy.furthest,
        survivor_extent=sign * survivors,
        false_alarms=not healthy.clears,
        window=(low, high) if ceiling > floor else None,
        catches={fault: sign * level for fault, level in least_by_fault.items()},
        misses=tuple(fault for fault, level in least_by_fault.items() if level < threshold),
    )
