"""Plots of sweeps, sensitivities and optimisations. Each draws on `ax`, or on a new figure, and returns the axes."""

import math
from collections.abc import Sequence
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.colors import LogNorm
from matplotlib.ticker import LogLocator, MaxNLocator, NullFormatter
from numpy.typing import NDArray

from coverage_fdir.analysis.findings.codes import DISQUALIFYING
from coverage_fdir.errors import InputError, suggest
from coverage_fdir.reporting.plots import style
from coverage_fdir.reporting.studies import PREFIXED, percent, quantity, short_names
from coverage_fdir.reporting.wording import scientific
from coverage_fdir.studies.optimize.run import Optimization
from coverage_fdir.studies.sensitivity import Sensitivities
from coverage_fdir.studies.sweep import Sweep
from coverage_fdir.studies.sweep.grid import NUMBER, TEXT
from coverage_fdir.studies.uncertainty import Uncertainty

_MAX_LINES, _MAX_BARS, _MAX_TICKS = len(style.PALETTE), 15, 20
_PREFIXES = dict(zip(range(-12, 12, 3), ("p", "n", "µ", "m", "", "k", "M", "G"), strict=True))
_MARKERS = "osD^vPX"
_Q = "Unreliability Q over the mission"
_LABELS = {"unreliability": _Q, "worst_unreliability": _Q, "mttf_hours": "MTTF (h)"}
_LOGARITHMIC = ("unreliability", "worst_unreliability", "content_unreliability", "strict_unreliability", "mttf_hours")
_UNSOUND = "invalid, or outside the model's range"


class _Key:
    """A varied key as an axis. `places` gives each row's index into `ticks`, the distinct values in plotting units."""

    def __init__(self, sweep: Sweep, key: str) -> None:
        self.key, self.unit, column = key, sweep.units[key], sweep.columns[key].tolist()
        self.values = list(dict.fromkeys(column)) if self.unit == TEXT else sorted(set(column))
        index = {value: place for place, value in enumerate(self.values)}
        self.places = np.array([index[value] for value in column])
        size, unit = (1.0, "") if self.unit in (TEXT, NUMBER) else _prefixed(self.values, self.unit)
        self.ticks = np.arange(len(index), dtype=float) if self.unit == TEXT else np.array(self.values) / size
        self.label = style.with_unit(key, unit)

    @property
    def log(self) -> bool:
        ticks = self.ticks
        return (
            len(ticks) > 2 and ticks[0] > 0 and ticks[-1] >= 10 * ticks[0] and ticks[len(ticks) // 2] < 0.4 * ticks[-1]
        )

    def mark(self, ax: Axes, side: str) -> None:
        axis = ax.xaxis if side == "x" else ax.yaxis
        if self.unit == TEXT:
            every = math.ceil(len(self.values) / _MAX_TICKS)
            axis.set_ticks(self.ticks[::every], [style.literal(value, 16, 2) for value in self.values[::every]])
        elif self.log:
            ax.set(**{f"{side}scale": "log"})
        elif self.unit == NUMBER and not (self.ticks % 1).any():
            axis.set_major_locator(MaxNLocator(integer=True, min_n_ticks=1))

    def edges(self) -> NDArray[Any]:
        at = np.log(self.ticks) if self.log else self.ticks
        middles = (at[1:] + at[:-1]) / 2
        edges = np.concatenate([[2 * at[0] - middles[0]], middles, [2 * at[-1] - middles[-1]]])
        return np.exp(edges) if self.log else edges


def _prefixed(values: Sequence[float], unit: str) -> tuple[float, str]:
    if unit == "/h":
        return 1e-9, "FIT"
    if unit not in PREFIXED:
        return 1.0, f"1{unit}" if unit.startswith("/") else unit
    power = min(max(3 * math.floor(math.log10(max(map(abs, values)) or 1) / 3), -12), 9)
    return 10.0**power, _PREFIXES[power] + unit.replace("Ohm", "Ω")


def plot_sweep(sweep: Sweep, ax: Axes | None = None, column: str = "worst_unreliability") -> Axes:
    """A column of a sweep against the key that has the most values.

    A few combinations of the other keys are a line each, and more make a map over two keys. Over any further keys the
    map shows the row of least Q. Rows that are invalid or outside the model's range are marked as such.

    Args:
        sweep: From `sweep` or `read_sweep`.
        ax: Where to draw. By default, a new figure.
        column: The name of the column to draw.

    Returns:
        The axes.
    """
    numbers = [name for name, cells in sweep.columns.items() if cells.dtype == float and name not in sweep.units]
    if column not in numbers:
        raise InputError(f"The sweep has no column of results called {column!r}. {suggest(column, numbers)}")
    ax, values = style.axes(ax), sweep.columns[column]
    if not (drawn := np.isfinite(values)).any():
        return style.say(ax, f"No point of the sweep has a finite {column}.")
    in_range = [DISQUALIFYING.isdisjoint(codes.split()) for codes in sweep.columns["warnings"]]
    sound = (sweep.columns["status"] == "ok") & np.array(in_range)
    x, *others = sorted((_Key(sweep, key) for key in sweep.units), key=lambda key: -len(key.values))
    others = [key for key in others if len(key.values) > 1]
    label = _LABELS.get(column) or style.literal(column.replace("_", " ").capitalize())
    if column in _LABELS and len(readings := set(sweep.columns.get("reading", ())) - {""}) == 1:
        label += f", {readings.pop()}"
    log = column in _LOGARITHMIC and bool((values[drawn] > 0).all())
    if math.prod(len(key.values) for key in others) <= _MAX_LINES:
        _lines(ax, x, others, values, sound)
        ax.set_yscale("log" if log else "linear")
        style.tidy(ax, x.label, label)
    else:
        _map(ax, x, others, np.where(sound, values, np.nan), sweep.columns["worst_unreliability"], label, log)
    x.mark(ax, "x")
    return ax


def _lines(ax: Axes, x: _Key, others: list[_Key], values: NDArray[Any], sound: NDArray[Any]) -> None:
    names = short_names([key.key for key in others])
    for index, places in enumerate(np.ndindex(*(len(key.values) for key in others))):
        rows = np.logical_and.reduce([sound, *(key.places == at for key, at in zip(others, places, strict=True))])
        if not (rows := rows & np.isfinite(values)).any():
            continue
        line = np.full(len(x.ticks), np.nan)
        line[x.places[rows]] = values[rows]
        label = ", ".join(
            f"{n} = {quantity(k.values[at], k.unit)}" for n, k, at in zip(names, others, places, strict=True)
        )
        look: dict[str, Any] = style.series(index) | ({"linestyle": "none"} if x.unit == TEXT else {})
        marker = _MARKERS[index] if len(line) <= 40 or x.unit == TEXT else ""
        ax.plot(x.ticks, line, marker=marker, markersize=4, label=style.literal(label, 44, 2), **look)
    if (marked := ~sound & np.isfinite(values)).any():
        ax.plot(x.ticks[x.places[marked]], values[marked], "x", color=style.GREY, markersize=5, label=_UNSOUND)
    if others or marked.any():
        style.key_below(ax)


def _map(ax: Axes, x: _Key, others: list[_Key], values: NDArray[Any], q: NDArray[Any], label: str, log: bool) -> None:
    y, *hidden = others
    image = np.full((len(y.ticks), len(x.ticks)), np.nan)
    for row in np.argsort(-q, kind="stable"):
        if np.isfinite(values[row]):
            image[y.places[row], x.places[row]] = values[row]
    if np.isnan(image).all():
        style.say(ax, f"Every point is {_UNSOUND}.")
        return
    mesh = ax.pcolormesh(x.edges(), y.edges(), image, cmap="viridis", norm=LogNorm() if log else None, rasterized=True)
    ax.figure.colorbar(mesh, ax=ax, label=label)
    style.tidy(ax, x.label, y.label)
    ax.grid(False)
    y.mark(ax, "y")
    notes = [f"At the best {', '.join(short_names([key.key for key in hidden]))}."] if hidden else []
    notes += [f"Blank: failed, {_UNSOUND}."] if np.isnan(image).any() else []
    style.heading(ax, style.literal(" ".join(notes), 60, 2))


def plot_sensitivities(result: Sensitivities, ax: Axes | None = None) -> Axes:
    """What Q does for 1 % more and 1 % less of each x that moves it most, as bars. A hatched pair has a jump.

    Args:
        result: From `sensitivities`.
        ax: Where to draw. By default, a new figure.

    Returns:
        The axes.
    """
    most = sorted(result.ranking, key=lambda each: -each.largest)[:_MAX_BARS]
    shown = [each for each in result.ranking if each in most and each.largest]
    ax = style.axes(ax, height=1.6 + 0.34 * max(len(shown), 4))
    if not shown:
        return style.say(ax, "Nothing moves Q here.")
    for label, colour, offset, changes in (
        ("1 % more", style.VERMILION, -0.2, [each.above for each in shown]),
        ("1 % less", style.BLUE, 0.2, [-each.below for each in shown]),
    ):
        bars = ax.barh(np.arange(len(shown)) + offset, changes, 0.4, color=colour, edgecolor="white", lw=0, label=label)
        ax.bar_label(bars, [percent(change) for change in changes], padding=3, fontsize="x-small")
    style.key_below(ax)
    for bar, each in zip(ax.patches[-2 * len(shown) :], 2 * shown, strict=True):
        bar.set_hatch("///" if each.shape == "jump" else "")
    names = [f"1 - {each.name}" if each.basis == "complement" else each.name for each in shown]
    ax.set_yticks(range(len(shown)), [style.literal(name, 44) for name in names])
    ax.invert_yaxis()
    ax.use_sticky_edges = False
    ax.margins(x=0.2, y=0.02)
    style.tidy(ax, "Change in Q (%)")
    return ax


def plot_uncertainty(result: Uncertainty, ax: Axes | None = None) -> Axes:
    """The cumulative distribution of Q, with its percentiles and their sampling error.

    Args:
        result: From `uncertainty`.
        ax: Where to draw. By default, a new figure.

    Returns:
        The axes.
    """
    ax = style.axes(ax)
    percents = np.linspace(0.5, 99.5, 199)
    ax.plot(np.percentile(result.draws, percents), percents, color=style.BLUE)
    for each in result.percentiles:
        ax.plot(each.interval, [each.percent] * 2, color=style.INK, marker="|")
    ax.axvline(result.unreliability, color=style.GREY, linestyle="--", label="at the stated rates")
    ax.set_ylim(0, 100)
    if 0 < 5 * result.percentiles[0].unreliability < result.percentiles[-1].unreliability:
        ax.set_xscale("log")
        ax.xaxis.set_minor_formatter(NullFormatter())
        if result.percentiles[-1].unreliability < 30 * result.percentiles[0].unreliability:
            ax.xaxis.set_major_locator(LogLocator(subs=(1, 2, 5)))
    ax.xaxis.set_major_formatter(lambda value, _: scientific(value, 2))
    style.tidy(ax, _Q, "Probability that Q is no higher (%)")
    style.key_below(ax)
    return ax


def plot_front(result: Optimization, ax: Axes | None = None) -> Axes:
    """Cost against Q along the front, with the target, the winner and the best for each value of the compared key.

    Args:
        result: From `optimize`.
        ax: Where to draw. By default, a new figure.

    Returns:
        The axes.
    """
    ax, front, key = style.axes(ax), result.front, result.compared
    if not front:
        tolerant = " and is single-fault tolerant" * result.single_fault_tolerant
        return style.say(ax, f"No design that was tried passes the validity checks{tolerant}.")
    ax.step([c.cost for c in front], [c.unreliability for c in front], where="post", color=style.GREY, linewidth=0.8)
    shown = [*front, *(each.best for each in result.alternatives if each.best)]
    for index, value in enumerate(dict.fromkeys(each.values[key] if key else "" for each in shown)):
        group = [each for each in shown if not key or each.values[key] == value]
        label = f"{short_names([key])[0]} = {quantity(value, result.units[key])}" if key else "front"
        look: dict[str, Any] = {"color": style.series(index)["color"], "marker": _MARKERS[index % len(_MARKERS)]}
        ax.scatter([c.cost for c in group], [c.unreliability for c in group], 14, label=style.literal(label), **look)
    if result.max_unreliability:
        ax.axhline(result.max_unreliability, color=style.INK, linestyle="--", linewidth=0.8, label="target")
    if best := result.best:
        ring = f"cheapest that meets it, {best.cost:.4g}"
        ax.scatter(best.cost, best.unreliability, 130, facecolors="none", edgecolors=style.INK, label=ring)
    ax.set_yscale("log" if front[-1].unreliability else "linear")
    style.tidy(ax, "Cost (in the design file's currency)", f"{_Q}, {result.reading}")
    style.heading(ax, style.literal(result.name))
    style.key_below(ax, 3)
    return ax
