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

from coverage_fdir.analysis.result import Analysis
from coverage_fdir.arrays import Array
from coverage_fdir.readers.units import show
from coverage_fdir.reporting import wording
from coverage_fdir.reporting.plots import style
from coverage_fdir.reporting.plots.places import Ending, Place, healthy_place, places, routes
from coverage_fdir.reporting.plots.scene import Scene, scene_of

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
        return draw_route(ax, Ending("healthy", "", 1.0, healthy_place(result)), outputs, legend)
    if not (found := routes(result, fault)):
        style.heading(ax, style.literal(fault, 44))
        return style.say(ax, "No set: this fault's coverage is given, not computed.")
    wanted = "handled" if handled else "unhandled"
    return draw_route(ax, next((route for route in found if route.outcome == wanted), found[0]), outputs, legend)


def draw_route(ax: Axes, route: Ending, outputs: Sequence[str] | None = None, legend: bool = False) -> Axes:
    """The place that `route` leads to, under a title that gives its probability and its steady coverage."""
    odds = f", p = {wording.scientific(route.probability, 6)}" if route.outcome else ""
    title = style.literal(route.fault, 40 - len(route.outcome)) + (f", {route.outcome}" if route.outcome else "")
    if reason := route.place.sets.reason:
        style.heading(ax, title + odds)
        return style.say(ax, f"No reachable set: {reason.rstrip('.')}.")
    regime = route.place.fault_model.regime.label
    where = f" at {style.literal(regime, 20)}" if regime else ""
    style.heading(ax, f"{title}{odds}\nsteady coverage: {route.place.verdict}{where}")
    draw_place(ax, route.place, outputs)
    if legend:
        style.key_below(ax, 3)
    return ax


def draw_place(ax: Axes, place: Place, outputs: Sequence[str] | None = None) -> None:
    """The sets of a place that has them, with labelled artists and no title or legend."""
    scene = scene_of(place, outputs)
    frame = scene.frame
    style.tidy(ax, *(style.with_unit(signal.name, signal.unit) for signal in scene.signals))
    ax.grid(visible=False)
    ax.ticklabel_format(useOffset=False, scilimits=(-4, 5))
    ax.locator_params(nbins=6)
    ax.set_xlim(*frame[:, 0])
    if len(scene.signals) == 2:
        ax.set_ylim(*frame[:, 1])
    else:
        ax.set(ylim=(0, 1), yticks=[])
        ax.spines["left"].set_visible(False)
    if notes := [*_draw_limits(ax, scene), *_notes(scene)]:
        # Room is made above the sets, so that the notes cover nothing.
        low, high = ax.get_ylim()
        ax.set_ylim(low, high + 0.07 * len(notes) * (high - low))
        backing = {"facecolor": "white", "edgecolor": "none", "pad": 1.5}
        text = "\n".join(notes)
        ax.text(0.02, 0.98, text, transform=ax.transAxes, va="top", size="small", c=style.GREY, bbox=backing)
    _draw_sets(ax, scene)


def _draw_sets(ax: Axes, scene: Scene) -> None:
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

    counted = hull(scene.counted, (0.42, 0.72))
    corners = np.array([[-1.0, -1.0], [2.0, 2.0]])
    size = len(scene.signals)
    corners[:, :size] = np.clip((scene.limits - low[:size]) / (high - low)[:size], -1, 2)
    allowed = shapely.MultiPoint(corners).envelope
    draw(shapely.box(-1, -1, 2, 2).difference(allowed), _BEYOND, "")
    if scene.healthy is not None:
        draw(hull(scene.healthy, (0.14, 0.3)), _HEALTHY, "healthy", 9.0)
    for other in scene.others:
        draw(hull(other, (0.42, 0.72)), _OTHER, "", 0.6)
    label, outside = f"{_KINDS[scene.exact]} (counted)", counted.difference(allowed)
    draw(inside := counted.intersection(allowed), _COUNTED, label)
    if inside.is_empty:  # the legend must still say which set counts
        ax.fill([], [], label=label, **_COUNTED)
    draw(outside, _SHADE, "")
    draw(outside, _OUTSIDE, "outside the limits")
    if scene.spare is not None:
        draw(hull(scene.spare, (0.38, 0.76)), _SPARE, _KINDS[not scene.exact], 0.9)
    center = [*scene.center, 0.57][:2]
    ax.plot(*center, marker="+", linestyle="", color=style.INK, label="operating point")


def _draw_limits(ax: Axes, scene: Scene) -> list[str]:
    """Draws the limits that are in the frame, and returns a note on each that is not."""
    notes, labels, frame = [], {"stated": "limits", "tightened": "less ripple"}, scene.frame
    for axis, (signal, rule) in enumerate(zip(scene.signals, (ax.axvline, ax.axhline), strict=False)):
        for end, value, tightened in zip(("min", "max"), scene.stated[:, axis], scene.limits[:, axis], strict=True):
            if tightened != value and frame[0, axis] <= tightened <= frame[1, axis]:
                rule(tightened, color=style.INK, linewidth=0.8, linestyle=":", label=labels.pop("tightened", ""))
            if frame[0, axis] <= value <= frame[1, axis]:
                rule(value, color=style.INK, linewidth=1.0, label=labels.pop("stated", ""))
            elif np.isfinite(value):
                name, amount = style.literal(signal.quantity, 20), style.literal(show(value, signal.unit), 16)
                notes.append(f"{name}.{end} is off the scale, at {amount}")
    return notes


def _notes(scene: Scene) -> list[str]:
    notes, (low, high) = [style.literal(scene.origin, 50)] * bool(scene.origin), scene.frame
    if scene.spare is not None and ((scene.spare < low) | (scene.spare > high)).any():
        notes.append(f"the ellipsoid runs off the scale: {scene.excess:.3g} times as wide")
    if scene.others:
        notes.append("thin outlines: at the other ends of their ranges")
    for signal, value in scene.further:
        notes.append(f"{style.literal(signal.name, 20)} reaches {show(value, signal.unit)} at worst, beyond this set")
    if scene.dimensions > len(scene.signals):
        notes.append(f"a projection: coverage counts all {scene.dimensions} outputs")
    return notes


def sets_figure(result: Analysis, fault: str | None, outputs: Sequence[str] | None = None) -> Figure:
    """Each outcome of a first fault side by side. With no fault: the healthy set, and the costliest faults' sets."""
    if fault is None:
        (healthy, _), *others = places(result).items()
        panels = [Ending("healthy", "", 1.0, healthy), *(ways[0] for place, ways in others if place.sets.points)]
    else:
        panels = [route for route in routes(result, fault) if route.probability]
    panels = panels[:_MOST_PANELS]
    if len(panels) <= 1:
        ax = (figure := style.new_figure(5.2, 4.4)).add_subplot()
        if panels:
            draw_route(ax, panels[0], outputs, legend=True)
        else:
            plot_reachable_set(result, fault, ax=ax)
        return figure
    rows = math.ceil(len(panels) / _COLUMNS)
    columns = math.ceil(len(panels) / rows)
    figure = style.new_figure(4.3 * columns, 3.2 * rows + 0.3)
    entries: dict[str, Artist] = {}
    for number, route in enumerate(panels, 1):
        ax = draw_route(figure.add_subplot(rows, columns, number), route, outputs)
        handles, labels = ax.get_legend_handles_labels()
        entries.update(zip(labels, handles, strict=True))
    if entries:
        figure.legend(handles=entries.values(), loc="outside lower center", ncols=6, frameon=False, fontsize="small")
    return figure
