"""The worst-case input, and what it does."""

import numpy as np
from matplotlib.axes import Axes

from coverage_fdir.analysis.result import Analysis
from coverage_fdir.reporting.plots import style
from coverage_fdir.simulation.replay import replay

_MOST_INPUTS = 4
_STRIP, _GAP = 0.17, 0.05
"""The height of an input's axes and of the space above it, as shares of the whole."""


def plot_replay(
    result: Analysis,
    fault: str | None = None,
    limit: str | None = None,
    *,
    handled: bool = True,
    ax: Axes | None = None,
) -> Axes:
    """What `coverage_fdir.replay` finds: the signal against its limit, above a strip for each input that moves.

    The strips are insets of `ax`, and so is the signal's plot; `ax.child_axes` holds them from the top down.

    Args:
        result: From `analyze`.
        fault: A first fault's name.
        limit: A name such as "output_voltage.min". By default, the one that is crossed furthest, or nearest.
        handled: Which of the fault's outcomes to draw.
        ax: Where to draw. By default, a new figure.

    Returns:
        The axes.
    """
    run, units = replay(result, fault, limit, handled=handled), {each.name: each.unit for each in result.design.inputs}
    moving = {name: values for name, values in run.inputs.items() if np.ptp(values)} or run.inputs
    inputs = list(moving.items())[:_MOST_INPUTS]
    ax = style.axes(ax, 6.4, 3.6 + 0.8 * len(inputs))
    ax.set_axis_off()
    size, unit = style.time_unit(run.times[-1])
    times, scale = run.times / size, min(1.0, 0.6 / (len(inputs) * (_STRIP + _GAP)))
    foot = scale * len(inputs) * (_STRIP + _GAP)

    top = ax.inset_axes((0, foot, 1, 1 - foot))
    top.plot(times, run.linear, label="linear model", **style.series(0))
    if not np.array_equal(run.linear, run.nonlinear):
        top.plot(times, run.nonlinear, label="nonlinear model", **style.series(1))
    less = ", less ripple" * (run.limit not in result.design.requirements.get(run.limit_name.rpartition(".")[0], ()))
    top.axhline(run.limit, color=style.INK, linewidth=1.0, label=style.literal(run.limit_name, 28) + less)
    top.plot(times[-1], run.worst_case, "o", color=style.BLUE, markerfacecolor="white", label="worst case")
    style.tidy(top, "", style.with_unit(run.signal, run.unit))
    top.legend(loc="best", fontsize="small", edgecolor="none")
    left_out = f" ({len(inputs)} of {len(moving)} inputs shown)" if len(moving) > len(inputs) else ""
    style.heading(top, f"The worst input: {style.literal(run.configuration, 40)}{left_out}")

    for row, (name, values) in enumerate(inputs, 1):
        strip = ax.inset_axes((0, foot - scale * row * (_STRIP + _GAP), 1, scale * _STRIP), sharex=top)
        strip.step(times, values, where="post", color=style.GREY, linewidth=1.2)
        strip.margins(y=0.15)
        style.tidy(strip, f"time ({unit})" if row == len(inputs) else "")
        label = style.with_unit(name, units.get(name, ""))
        strip.set_ylabel(label, size="small", rotation=0, ha="right", va="center")
    for each in ax.child_axes:
        each.ticklabel_format(useOffset=False)
        each.tick_params(labelbottom=each is ax.child_axes[-1])
    return ax
