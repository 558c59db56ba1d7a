"""A reachable set against the limits, as in Figs. 2 to 4 of Domínguez-García and Krein."""

import math
from collections.abc import Sequence
from typing import Any

import numpy as np
import shapely
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.colors import to_rgba
from matplotlib.figure import Figure
from matplotlib.patches import PathPatch
from matplotlib.path import Path
from shapely.geometry.polygon import orient

from coverage_fdir.analysis.queries.outlines import set_outlines
from coverage_fdir.analysis.queries.places import endings, healthy_place, steady_coverage
from coverage_fdir.analysis.result import Analysis
from coverage_fdir.arrays import Array
from coverage_fdir.readers.units import show
from coverage_fdir.reporting import wording
from coverage_fdir.reporting.plots import style
from coverage_fdir.reporting.plots.framing import frame_of
from coverage_fdir.reporting.plots.places import chosen_ending, places
from coverage_fdir.results.places import Ending, SetOutlines, SteadyCoverage

_KINDS = {True: "exact set", False: "ellipsoid"}
_BEYOND = {"facecolor": "#faf4ec", "edgecolor": "none", "linewidth": 0}
_HEALTHY = {"facecolor": "#d5d9de", "edgecolor": "#a3abb4", "linewidth": 0.8}
_COUNTED: dict[str, Any] = {"facecolor": to_rgba(style.BLUE, 0.14), "edgecolor": style.BLUE, "linewidth": 1.5}
# An SVG would fade the hatching with a translucent fill, so the two are drawn apart.
_SHADE = {"facecolor": to_rgba(style.VERMILION, 0.14), "edgecolor": "none", "linewidth": 0}
_OUTSIDE = {"facecolor": "none", "edgecolor": style.VERMILION, "linewidth": 1.5, "hatch": "////"}
_OTHER = {"facecolor": "none", "edgecolor": style.BLUE, "linewidth": 0.6}
_SPARE = {"facecolor": "none", "edgecolor": style.BLUE, "linewidth": 0.9, "linestyle": (0, (4, 2.5))}
_MOST_PANELS, _COLUMNS = 9, 3


def plot_reachable_set(
    result: Analysis,
    fault: str | None = None,
    *,
    handled: bool = True,
    outputs: Sequence[str] | None = None,
    legend: bool = True,
    ax: Axes | None = None,
) -> Axes:
    """Where the outputs can go after a first fault, handled or not, against the steady limits. No fault: when healthy.

    The set that coverage is measured on is filled, with its part outside the limits hatched and the healthy set
    behind it. The other of the ellipsoid and the exact set is dashed. Of several phases or regimes, the worst is drawn.
    A set of more than two outputs is projected on `outputs`, by default the two whose limits cut deepest, and its
    areas are then not in proportion to coverage. Where there is no set, the axes say why.

    Args:
        result: From `analyze`.
        fault: A first fault's name.
        handled: Which of the fault's outcomes to draw.
        outputs: The names of the two outputs to draw.
        legend: Whether to draw one.
        ax: Where to draw. By default, a new figure.

    Returns:
        The axes.
    """
    ax = style.axes(ax, 5.2, 4.4)
    if fault is None:
        ending = Ending("healthy", "", 1.0, healthy_place(result))
    else:
        outcomes = endings(result, fault)
        if not outcomes:
            style.heading(ax, style.literal(fault, 44))
            return style.say(ax, "No set: this fault's coverage is given, not computed.")
        ending = chosen_ending(outcomes, handled)
    _draw_endings([ax], result, [ending], outputs, legend)
    return ax


def _draw_endings(
    axes: Sequence[Axes], result: Analysis, panels: Sequence[Ending], outputs: Sequence[str] | None, legend: bool
) -> None:
    """Draw each ending's sets on its own axes, or say why it has none."""
    coverages = {ending.place: steady_coverage(result, ending.place) for ending in panels}
    drawable = [place for place, coverage in coverages.items() if not coverage.reason]
    outlines = dict(zip(drawable, set_outlines(result, drawable, outputs), strict=True))
    for ax, ending in zip(axes, panels, strict=True):
        coverage = coverages[ending.place]
        style.heading(ax, _title(ending, coverage))
        if coverage.reason:
            style.say(ax, f"No reachable set: {coverage.reason.rstrip('.')}.")
            continue
        draw_outlines(ax, outlines[ending.place])
        if legend:
            style.key_below(ax, 3)


def _title(ending: Ending, coverage: SteadyCoverage) -> str:
    """Return the fault and its outcome, with the outcome's probability and any steady coverage."""
    title = style.literal(ending.fault, 40 - len(ending.outcome))
    if ending.outcome:
        title += f", {ending.outcome}, p = {wording.scientific(ending.probability, 6)}"
    if coverage.reason:
        return title
    regime = ending.place.regime_label
    where = f" at {style.literal(regime, 20)}" if regime else ""
    return f"{title}\nsteady coverage: {wording.steady_coverage(coverage)}{where}"


def draw_outlines(ax: Axes, sets: SetOutlines) -> None:
    """Draw the sets and the limits, with labelled artists and no title or legend."""
    frame = frame_of(sets)
    style.tidy(ax, *(style.with_unit(signal.name, signal.unit) for signal in sets.signals))
    ax.grid(visible=False)
    ax.ticklabel_format(useOffset=False, scilimits=(-4, 5))
    ax.locator_params(nbins=6)
    ax.set_xlim(*frame[:, 0])
    if len(sets.signals) == 2:
        ax.set_ylim(*frame[:, 1])
    else:
        ax.set(ylim=(0, 1), yticks=[])
        ax.spines["left"].set_visible(False)
    notes = [*_draw_limits(ax, sets, frame), *_notes(sets, frame)]
    if notes:
        # Room is made above the sets, so that the notes cover nothing.
        low, high = ax.get_ylim()
        ax.set_ylim(low, high + 0.07 * len(notes) * (high - low))
        backing = {"facecolor": "white", "edgecolor": "none", "pad": 1.5}
        text = "\n".join(notes)
        ax.text(0.02, 0.98, text, transform=ax.transAxes, va="top", size="small", c=style.GREY, bbox=backing)
    _draw_sets(ax, sets)


def _draw_sets(ax: Axes, sets: SetOutlines) -> None:
    # Geometry is done on the unit square, as the outputs' sizes may lie many decades apart.
    low, high = np.array([ax.get_xlim(), ax.get_ylim()]).T

    def hull(points: Array, band: tuple[float, float]) -> Any:
        if points.shape[1] == 1:
            points = np.array([(x, y) for x in points[:, 0] for y in band])
        return shapely.MultiPoint((points - low) / (high - low)).convex_hull.simplify(1e-5)

    def draw(shape: Any, look: dict[str, Any], label: str, width: float = 3.5) -> None:
        parts = [part for part in shapely.get_parts(shape) if not part.is_empty]
        if polygons := [orient(part) for part in parts if part.area]:
            rings = [ring for polygon in polygons for ring in (polygon.exterior, *polygon.interiors)]
            paths = [Path(low + shapely.get_coordinates(ring) * (high - low), closed=True) for ring in rings]
            ax.add_patch(PathPatch(Path.make_compound_path(*paths), label=label, **look))
            return
        for k, part in enumerate(parts):  # a flat set is a line or a point
            x, y = (low + shapely.get_coordinates(part) * (high - low)).T
            line = {"color": look["edgecolor"], "linewidth": width, "linestyle": look.get("linestyle", "-")}
            dot: dict[str, Any] = {"marker": "o", "markersize": 2 * width} if len(x) == 1 else {}
            ax.plot(x, y, solid_capstyle="butt", label="" if k else label, **line, **dot)

    counted = hull(sets.counted, (0.42, 0.72))
    corners = np.array([[-1.0, -1.0], [2.0, 2.0]])
    size = len(sets.signals)
    corners[:, :size] = np.clip((sets.limits - low[:size]) / (high - low)[:size], -1, 2)
    allowed = shapely.MultiPoint(corners).envelope
    draw(shapely.box(-1, -1, 2, 2).difference(allowed), _BEYOND, "")
    if sets.healthy is not None:
        draw(hull(sets.healthy, (0.14, 0.3)), _HEALTHY, "healthy", 9.0)
    for other in sets.others:
        draw(hull(other, (0.42, 0.72)), _OTHER, "", 0.6)
    label, outside = f"{_KINDS[sets.exact]} (counted)", counted.difference(allowed)
    inside = counted.intersection(allowed)
    draw(inside, _COUNTED, label)
    if inside.is_empty:  # the legend must still say which set counts
        ax.fill([], [], label=label, **_COUNTED)
    draw(outside, _SHADE, "")
    draw(outside, _OUTSIDE, "outside the limits")
    if sets.spare is not None:
        draw(hull(sets.spare, (0.38, 0.76)), _SPARE, _KINDS[not sets.exact], 0.9)
    center = [*sets.center, 0.57][:2]
    ax.plot(*center, marker="+", linestyle="", color=style.INK, label="operating point")


def _draw_limits(ax: Axes, sets: SetOutlines, frame: Array) -> list[str]:
    """Draws the limits that are in the frame, and returns a note on each that is not."""
    notes, labels = [], {"stated": "limits", "tightened": "less ripple"}
    for axis, (signal, rule) in enumerate(zip(sets.signals, (ax.axvline, ax.axhline), strict=False)):
        ends = zip(("min", "max"), sets.stated_limits[:, axis], sets.limits[:, axis], strict=True)
        for end, value, tightened in ends:
            if tightened != value and frame[0, axis] <= tightened <= frame[1, axis]:
                rule(tightened, color=style.INK, linewidth=0.8, linestyle=":", label=labels.pop("tightened", ""))
            if frame[0, axis] <= value <= frame[1, axis]:
                rule(value, color=style.INK, linewidth=1.0, label=labels.pop("stated", ""))
            elif np.isfinite(value):
                name, amount = style.literal(signal.quantity, 20), style.literal(show(value, signal.unit), 16)
                notes.append(f"{name}.{end} is off the scale, at {amount}")
    return notes


def _notes(sets: SetOutlines, frame: Array) -> list[str]:
    """Return a line for each thing that the picture alone would not tell."""
    notes = []
    if sets.from_circuit_runs:
        notes.append("from runs of the circuit: no linear set holds")
    elif sets.resting_inputs:
        inputs = ", ".join(show(value, unit) for value, unit in sets.resting_inputs)
        notes.append(style.literal(f"with the inputs at {inputs}", 50))
    if sets.spare is not None and ((sets.spare < frame[0]) | (sets.spare > frame[1])).any():
        notes.append(f"the ellipsoid runs off the scale: {_width_ratio(sets.spare, sets.counted):.3g} times as wide")
    if sets.others:
        notes.append("thin outlines: at the other ends of their ranges")
    for signal, value in sets.hidden_crossings:
        notes.append(f"{style.literal(signal.name, 20)} reaches {show(value, signal.unit)} at worst, beyond this set")
    if sets.dimensions > len(sets.signals):
        notes.append(f"a projection: coverage counts all {sets.dimensions} outputs")
    return notes


def _width_ratio(wide: Array, narrow: Array) -> float:
    """Return how many times wider one outline is than another, along the output where that is most."""
    widths = zip(np.ptp(wide, axis=0), np.ptp(narrow, axis=0), strict=True)
    return max((float(wider / width) for wider, width in widths if width), default=1.0)


def sets_figure(result: Analysis, fault: str | None, outputs: Sequence[str] | None = None) -> Figure:
    """Each outcome of a first fault side by side. With no fault: the healthy set, and the costliest faults' sets."""
    if fault is None:
        (healthy, _), *others = places(result).items()
        with_sets = (ways[0] for place, ways in others if not steady_coverage(result, place).reason)
        panels = [Ending("healthy", "", 1.0, healthy), *with_sets]
    else:
        panels = [ending for ending in endings(result, fault) if ending.probability]
    panels = panels[:_MOST_PANELS]
    if len(panels) <= 1:
        figure = style.new_figure(5.2, 4.4)
        if panels:
            _draw_endings([figure.add_subplot()], result, panels, outputs, legend=True)
        else:
            plot_reachable_set(result, fault, ax=figure.add_subplot())
        return figure
    rows = math.ceil(len(panels) / _COLUMNS)
    columns = math.ceil(len(panels) / rows)
    figure = style.new_figure(4.3 * columns, 3.2 * rows + 0.3)
    axes = [figure.add_subplot(rows, columns, number + 1) for number in range(len(panels))]
    _draw_endings(axes, result, panels, outputs, legend=False)
    entries: dict[str, Artist] = {}
    for ax in axes:
        handles, labels = ax.get_legend_handles_labels()
        entries.update(zip(labels, handles, strict=True))
    if entries:
        figure.legend(handles=entries.values(), loc="outside lower center", ncols=6, frameon=False, fontsize="small")
    return figure
