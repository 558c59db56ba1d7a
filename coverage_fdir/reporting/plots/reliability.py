"""Unreliability over time, and what it is made of."""

from collections.abc import Sequence

import numpy as np
from matplotlib.axes import Axes
from matplotlib.ticker import NullFormatter

from coverage_fdir.analysis.queries.readings import least_unreliability_curve, reading_figures, unreliability_curve
from coverage_fdir.analysis.result import Analysis
from coverage_fdir.arrays import Array
from coverage_fdir.errors import InputError
from coverage_fdir.reporting import wording
from coverage_fdir.reporting.plots import style
from coverage_fdir.studies.compare import Comparison, common_reading, other_reading, ranked_figure

_DECADES_BEFORE, _DECADES_AFTER, _POINTS = 2, 1, 25
_BARS = 8


def plot_unreliability(results: Analysis | Comparison | Sequence[Analysis], *, ax: Axes | None = None) -> Axes:
    """Q(t) of one or several designs on log axes, from a hundredth of the mission to ten times it.

    A slope of 1 means that single faults dominate, and 2 that pairs do. A dot marks each mission, and a triangle the
    worst tolerance corner. Where the sequences were cut short, the line is the upper bound and a band reaches down to
    the lower. The reading is that of `compare`, and a faint line shows the other one where it differs.

    Args:
        results: An analysis, several, or a comparison.
        ax: Where to draw. By default, a new figure.

    Returns:
        The axes.
    """
    if isinstance(results, Analysis):
        results = [results]
    designs = results.designs if isinstance(results, Comparison) else results
    if not designs:
        raise InputError("There is nothing to plot. Give one or more results.")
    ax = style.axes(ax)
    reading = common_reading(designs)
    if not any(reading_figures(result, reading).unreliability or result.readings_differ for result in designs):
        return style.say(ax, "Q(t) is zero: no sequence of faults leads to failure.")
    missions = sorted({result.mission_hours for result in designs})
    times = np.geomspace(missions[0] / 10**_DECADES_BEFORE, missions[-1] * 10**_DECADES_AFTER, _POINTS)
    ax.set(xscale="log", yscale="log", xlim=times[[0, -1]])
    for index, result in enumerate(designs):
        _draw_curve(ax, result, reading, times, index)
    if any(result.readings_differ for result in designs):
        ax.plot([], [], color=style.GREY, label=f"the {other_reading(reading)} reading", **style.FAINT_LINE)
    if len(missions) == 1:
        ax.axvline(missions[0], color=style.GREY, linewidth=0.8)
        label, foot = f"mission\n{wording.hours(missions[0])}", ax.get_xaxis_transform()
        ax.text(1.08 * missions[0], 0.03, label, transform=foot, size="small", color=style.GREY)
    if any(result.tolerances for result in designs):
        ax.plot([], [], "^", color=style.GREY, label="worst tolerance corner")
    if any(reading_figures(result, reading).is_cut_short for result in designs):
        ax.fill_between([], [], [], color=style.GREY, alpha=0.25, linewidth=0, label="between the bounds on Q")
    low, high = ax.get_ylim()
    ax.set_ylim(min(low, high / 12), min(high, 1.5))  # at least one decade, so that there is a labelled tick
    modelled = any(result.set != "none" for result in designs)
    style.tidy(ax, "time (h)", "unreliability Q(t)" + f", {reading} reading" * modelled)
    for axis in (ax.xaxis, ax.yaxis):
        axis.set_major_formatter(lambda value, _: f"1e{np.log10(value):.0f}" if value != 1 else "1")
        axis.set_minor_formatter(NullFormatter())
    style.key_below(ax, 1)
    return ax


def _draw_curve(ax: Axes, result: Analysis, reading: str, times: Array, index: int) -> None:
    figures, look = reading_figures(result, reading), style.series(index)
    upper = unreliability_curve(result, times, reading)
    remark = "" if result.valid_at_all_corners else " (invalid)"
    label = style.literal(result.name, 44) + (remark or ("" if upper.any() else " (Q = 0)"))
    ax.plot(times, np.where(upper > 0, upper, np.nan), label=label, **look)
    if result.readings_differ:
        other = unreliability_curve(result, times, other_reading(reading))
        ax.plot(times, np.where(other > 0, other, np.nan), **look, **style.FAINT_LINE)
    if figures.is_cut_short:
        # A lower bound of zero has no place on a log axis, so the band then reaches the foot of the curve.
        lower = np.maximum(least_unreliability_curve(result, times, reading), upper[0] / 100)
        ax.fill_between(times, lower, upper, color=look["color"], alpha=0.2, linewidth=0)
    if figures.unreliability:
        ax.plot(result.mission_hours, figures.unreliability, "o", color=look["color"], markersize=5)
    if result.tolerances and (worst := ranked_figure(result, reading, result.mission_hours)):
        ax.plot(result.mission_hours, worst, "^", color=look["color"])


def plot_contributions(result: Analysis, *, ax: Axes | None = None) -> Axes:
    """The shares of Q under the design's reading, by the fault that ends a sequence and the limit or cause.

    Args:
        result: From `analyze`.
        ax: Where to draw. By default, a new figure.

    Returns:
        The axes.
    """
    every = reading_figures(result).contributions
    costs, rest = every[:_BARS], every[_BARS:]
    ax = style.axes(ax, 7.0, 1.2 + 0.42 * (len(costs) + 1))
    if not costs:
        return style.say(ax, "Q is zero." if result.valid else "The healthy design does not work.")
    labels = [f"{style.literal(wording.culprit(cost), 52)}\n{style.literal(cost.cause, 52)}" for cost in costs]
    shares = [cost.share for cost in costs]
    if rest:
        labels.append(f"{len(rest):,} more")
        shares.append(sum(cost.share for cost in rest))
    bars = ax.barh(range(len(shares)), shares, 0.6, color=[style.BLUE] * len(costs) + [style.GREY] * bool(rest))
    ax.bar_label(bars, [wording.percent(share) for share in shares], padding=3, size="small")
    ax.set_yticks(range(len(labels)), labels)
    ax.set(ylim=(len(labels) - 0.4, -0.6), xlim=(0, 1.18 * max(shares)))
    ax.xaxis.set_major_formatter(lambda share, _: f"{100 * share:.3g}")
    reading = "" if result.set == "none" else f", {result.reading} reading"
    style.tidy(ax, f"share of Q = {wording.unreliability(result)}{reading} (%)")
    ax.grid(visible=False, axis="y")
    ax.tick_params(axis="y", length=0)
    return ax
