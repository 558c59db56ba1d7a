"""Waveforms at switch level."""

from collections.abc import Sequence

import numpy as np
from matplotlib.axes import Axes

from coverage_fdir.arrays import Array
from coverage_fdir.errors import InputError, suggest
from coverage_fdir.reporting.plots import style
from coverage_fdir.simulation.simulate import Simulation

_GAP, _COLUMNS = 0.05, 2500
_APART = 5
"""A signal that is this many times larger than the others of its unit gets a strip of its own."""


def plot_waveforms(result: Simulation, signals: Sequence[str] | None = None, *, ax: Axes | None = None) -> Axes:
    """The `signals` of a simulation against time: by default the output, the phase currents and the failed part's.

    It shows the time until they have nearly settled. The strips are insets of `ax`, held in `ax.child_axes`.

    Args:
        result: From `simulate`.
        signals: Their names.
        ax: Where to draw. By default, a new figure.

    Returns:
        The axes.
    """
    names = list(signals or result._main)
    for name in (name for name in names if name not in result.waveforms):
        raise InputError(f"There is no signal {name!r}. {suggest(name, result.waveforms)}")
    strips: list[list[str]] = []
    for name in names:
        size = np.abs(result.waveforms[name]).max()
        alike = (
            s
            for s in strips
            if result.units[s[0]] == result.units[name] and size <= _APART * np.abs(result.waveforms[s[0]]).max()
        )
        if (strip := next(alike, None)) is None:
            strips.append(strip := [])
        strip.append(name)
    ax = style.axes(ax, 6.8, 1.2 + 1.6 * len(strips))
    ax.set_axis_off()
    shown = result.times <= _busy_until(result, names)
    size, unit = style.time_unit(float(np.ptp(result.times[shown])))
    height = (1 + _GAP) / len(strips)
    for row, strip in enumerate(strips):
        inset = ax.inset_axes((0, 1 + _GAP - (row + 1) * height, 1, height - _GAP))
        for name in strip:
            times, values = _thinned(result.times[shown], result.waveforms[name][shown])
            inset.plot(
                times / size,
                values,
                color=style.series(names.index(name))["color"],
                linewidth=0.8,
                label=style.literal(name, 20),
            )
        for event in result.events:
            inset.axvline(event.seconds / size, color=style.GREY, linewidth=0.8, linestyle=":")
        last = row == len(strips) - 1
        label = strip[0] if len(strip) == 1 else "voltage" if result.units[strip[0]] == "V" else "current"
        style.tidy(inset, f"time ({unit})" if last else "", style.with_unit(label, result.units[strip[0]]))
        inset.set_xlim(result.times[0] / size, result.times[shown][-1] / size)
        inset.ticklabel_format(useOffset=False)
        inset.tick_params(labelbottom=last)
        if len(strip) > 1:
            inset.legend(loc="center left", bbox_to_anchor=(1, 0.5), fontsize="small", frameon=False)
        if not row:
            story = "; ".join(f"{event.cause} at {event.seconds / size:.3g} {unit}" for event in result.events)
            style.heading(inset, style.literal(story or result.name, 72, 2))
    return ax


def _busy_until(result: Simulation, names: Sequence[str]) -> float:
    """A little past the last event, and past the last time that a signal is outside its final ripple."""
    times, ends = result.times, [event.seconds for event in result.events]
    late = times >= 0.9 * times[-1]
    for values in (result.waveforms[name] for name in names):
        slack = 0.02 * np.ptp(values)
        ends += times[(values < values[late].min() - slack) | (values > values[late].max() + slack)][-1:].tolist()
    return max(1.3 * max(ends), -4 * times[0]) if ends else float(times[-1])


def _thinned(times: Array, values: Array) -> tuple[Array, Array]:
    """With more samples than can be seen, the least and the greatest of each group of them."""
    if (group := len(times) // _COLUMNS) < 3:
        return times, values
    groups = values[: len(values) // group * group].reshape(-1, group)
    picked = np.sort([groups.argmin(axis=1), groups.argmax(axis=1)], axis=0) + group * np.arange(len(groups))
    return times[picked.T.ravel()], values[picked.T.ravel()]
