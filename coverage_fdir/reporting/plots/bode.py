"""The loop gain, as a Bode plot with its margins."""

import math
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.ticker import EngFormatter, MultipleLocator

from converters.base import LoopGain
from converters.control.margins import bode, margins
from coverage_fdir.analysis.queries.places import endings, healthy_place, weakest_loop
from coverage_fdir.analysis.result import Analysis
from coverage_fdir.readers.units import show
from coverage_fdir.reporting.plots import style
from coverage_fdir.reporting.plots.places import chosen_ending, places

_MOST_CURVES = 6
_ALIKE = 0.1
"""Two loop gains that nowhere differ by this share are drawn as one."""
_DECADES_BELOW = 2.5
_GAP = 0.04


def plot_loop_gain(result: Analysis, fault: str | None = None, *, handled: bool = True, ax: Axes | None = None) -> Axes:
    """The loop gain at the nominal inputs. A dot marks each crossover, and a square each gain margin.

    Args:
        result: From `analyze`.
        fault: A first fault, to draw beside the healthy loop. With none, the costliest first faults that change the
            loop.
        handled: Which of the fault's outcomes to draw.
        ax: Where to draw. By default, a new figure.

    Returns:
        The axes. The gain and the phase are insets of them, in `ax.child_axes`.
    """
    curves, missing = _curves(result, fault, handled)
    ax = style.axes(ax, 6.8, 4.8 + 0.2 * len(curves))
    if not curves:
        return style.say(ax, f"No loop gain: {missing}")
    ax.set_axis_off()
    gain = ax.inset_axes((0, 0.45 + _GAP, 1, 0.55 - _GAP))
    phase = ax.inset_axes((0, 0, 1, 0.45), sharex=gain)
    crossovers = [margins(loop).crossover for loop in curves.values()]
    lowest = min((each for each in crossovers if each > 0), default=0.0) / 10**_DECADES_BELOW
    for number, (name, loop) in enumerate(curves.items()):
        _draw(gain, phase, name, loop, lowest, style.series(number))
    for each, level, label in ((gain, 0, "gain (dB)"), (phase, -180, "phase (degrees)")):
        each.axhline(level, color=style.INK, linewidth=0.8, zorder=1)
        each.margins(x=0)
        style.tidy(each, "frequency" if each is phase else "", label)
    gain.tick_params(labelbottom=False)
    phase.xaxis.set_major_formatter(EngFormatter("Hz"))
    phase.yaxis.set_major_locator(MultipleLocator(45 * math.ceil(np.ptp(phase.get_ylim()) / 300)))
    style.heading(gain, "Loop gain, with crossover, phase margin and gain margin")
    if missing:
        gain.text(0.01, 0.03, style.literal(missing, 70, 2), color=style.GREY, size="small", transform=gain.transAxes)
    style.key_below(phase, 1)
    return ax


def _draw(gain: Axes, phase: Axes, name: str, loop: LoopGain, lowest: float, line: dict[str, Any]) -> None:
    (decibels, degrees), found, shown = bode(loop), margins(loop), loop.frequencies >= lowest
    figures = ["no crossover"]
    if found.crossover > 0:
        figures = [show(found.crossover, "Hz", 3), f"{found.phase:.0f}°"]
    if math.isfinite(found.gain):
        figures.append(f"{found.gain:.1f} dB")
    label = f"{style.literal(name, 48)}: {', '.join(figures)}"
    gain.semilogx(loop.frequencies[shown], decibels[shown], **line)
    phase.semilogx(loop.frequencies[shown], degrees[shown], label=label, **line)
    for frequency, marker in ((found.crossover, "o"), (found.phase_crossover, "s")):
        for each, values in ((gain, decibels), (phase, degrees)) if frequency > 0 else ():
            value = np.interp(math.log(frequency), np.log(loop.frequencies), values)
            each.plot(frequency, value, marker, color=line["color"], markersize=5, clip_on=False)


def _curves(result: Analysis, fault: str | None, handled: bool) -> tuple[dict[str, LoopGain], str]:
    """The loop gains by name, and why one that was asked for is missing."""
    healthy = weakest_loop(result, healthy_place(result))
    if isinstance(healthy, str):
        return {}, healthy
    curves = {"healthy": healthy}
    if fault is not None:
        outcomes = endings(result, fault)
        if not outcomes:
            return curves, f"{fault}: its coverage is given, and it has no model"
        ending = chosen_ending(outcomes, handled)
        loop = weakest_loop(result, ending.place)
        if isinstance(loop, str):
            return curves, f"{ending.name}: {loop}"
        return {**curves, ending.name: loop}, ""
    for place, ways in list(places(result).items())[1:]:
        loop = weakest_loop(result, place)
        if isinstance(loop, str):
            continue
        if not any(_alike(loop, other) for other in curves.values()):
            if len(curves) == _MOST_CURVES:
                return curves, "More faults change the loop than are drawn. Name one to see it."
            curves[ways[0].name] = loop
    return curves, ""


def _alike(loop: LoopGain, other: LoopGain) -> bool:
    return np.allclose(np.interp(other.frequencies, *loop), other.response, rtol=_ALIKE, atol=0)
