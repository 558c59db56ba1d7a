"""Coverage against the time that it takes to handle a fault."""

import numpy as np
from matplotlib.axes import Axes

from coverage_fdir.analysis.queries.model import ran_at_switch_level, response_time
from coverage_fdir.analysis.queries.places import case_count, require_first_fault
from coverage_fdir.analysis.result import Analysis
from coverage_fdir.arrays import Array
from coverage_fdir.reporting import wording
from coverage_fdir.reporting.plots import style
from coverage_fdir.results.records import FaultResult

MOST_FAULTS = 4
_POINTS, _FEWEST_POINTS, _EFFORT = 18, 6, 72
"""Each point costs a transient analysis for every phase and regime, so with many of those a curve has fewer."""
_SWITCHED_COST = 9


def plot_coverage_against_delay(result: Analysis, fault: str | None = None, *, ax: Axes | None = None) -> Axes:
    """The coverage of a first fault if it were handled after each delay. By default, the four that gain most by speed.

    Each curve is the content reading, straight between the computed points, and a faint step is the strict one. A ring
    marks the longest delay, and a dot the design's own, under its reading.

    Args:
        result: From `analyze`.
        fault: A first fault's name.
        ax: Where to draw. By default, a new figure.

    Returns:
        The axes.
    """
    ax = style.axes(ax)
    if fault is not None:
        require_first_fault(result, fault)
    faults = [each for each in result.first_faults if each.name == fault] or urgent_faults(result)[:MOST_FAULTS]
    if not result.design.transient_requirements:
        return style.say(ax, "The delay does not count: the design has no [requirements.transient].")
    if not faults or faults[0].delay_seconds is None:
        return style.say(ax, f"The delay changes nothing for {'any fault' if fault is None else fault}.")
    end = max(_span(result, each) for each in faults)
    size, unit = style.time_unit(end)
    for index, each in enumerate(faults):
        delays, coverages = _curve(result, each, end)
        look = style.series(index)
        ax.plot(delays / size, coverages, label=style.literal(each.name, 32), **look)
        ax.plot(*_strict_step(result, each, end, size), drawstyle="steps-pre", color=look["color"], **style.FAINT_LINE)
        own = each.strict_coverage if result.reading == "strict" else each.coverage
        ax.plot((each.delay_seconds or 0) / size, own, "o", color=look["color"], clip_on=False, zorder=3)
        if each.max_delay_status == "limited":
            longest = each.max_delay_seconds or 0.0
            ax.plot(longest / size, coverages[0], "o", color=look["color"], markerfacecolor="white", clip_on=False)
    ax.plot([], [], color=style.GREY, label="strict reading", **style.FAINT_LINE)
    ax.plot([], [], "o", color=style.GREY, label="as designed")
    if any(each.max_delay_status == "limited" for each in faults):
        label = "longest delay, not safe" if any(map(wording.is_optimistic, faults)) else "longest safe delay"
        ax.plot([], [], "o", color=style.GREY, markerfacecolor="white", label=label)
    ax.set(xlim=(0, end / size), ylim=(-0.03, 1.03))
    style.tidy(ax, f"delay until the fault is handled ({unit})", "coverage")
    style.key_below(ax, 2)
    return ax


def urgent_faults(result: Analysis) -> list[FaultResult]:
    """The first faults that are handled against a deadline, the costliest first."""
    timed = (
        fault
        for fault in wording.costliest(result)
        if fault.delay_seconds is not None and fault.max_delay_status in ("limited", "none")
    )
    # With no safe delay at all, speed still matters if something is saved by acting at once.
    urgent = (f for f in timed if f.max_delay_status == "limited" or result.coverage_against_delay(f.name, 0.0)[0])
    return list(urgent)


def _span(result: Analysis, fault: FaultResult) -> float:
    """A delay that takes in the design's own and the fall beyond the longest safe one."""
    span = max(2.5 * (fault.max_delay_seconds or 0), 1.5 * (fault.delay_seconds or 0))
    return span or response_time(result)


def _strict_step(result: Analysis, fault: FaultResult, end: float, size: float) -> tuple[Array, Array]:
    before, after = result.coverage_against_delay(fault.name, [0.0, end], strict=True)
    return np.array([0.0, fault.max_delay_seconds or 0.0, end]) / size, np.array([before, before, after])


def _curve(result: Analysis, fault: FaultResult, end: float) -> tuple[Array, Array]:
    """Each new point halves the step across which the curve is least known."""
    cost = case_count(result, fault.name) * (_SWITCHED_COST if ran_at_switch_level(result) else 1)
    points = np.clip(_EFFORT // cost, _FEWEST_POINTS, _POINTS)
    delays = np.unique([0.0, fault.max_delay_seconds or 0.0, fault.delay_seconds or 0.0, end])
    coverages = result.coverage_against_delay(fault.name, delays)
    # The root gives weight to a long shallow step, which would otherwise hide the knee where coverage runs out.
    while len(delays) < points and (doubt := np.diff(delays) * np.abs(np.diff(coverages)) ** 0.25).max() > 1e-3 * end:
        step = int(doubt.argmax()) + 1
        middle = (delays[step - 1] + delays[step]) / 2
        delays = np.insert(delays, step, middle)
        coverages = np.insert(coverages, step, result.coverage_against_delay(fault.name, middle))
    return delays, coverages
