"""Whole figures of several reachable sets, with one legend."""

import math
from collections.abc import Sequence

from matplotlib.artist import Artist
from matplotlib.figure import Figure

from coverage_fdir.analysis.result import Analysis
from coverage_fdir.reporting.plots import style
from coverage_fdir.reporting.plots.places import Ending, places, routes
from coverage_fdir.reporting.plots.sets import draw_route, plot_reachable_set

_MOST_PANELS, _COLUMNS = 9, 3


def sets_figure(result: Analysis, fault: str | None, outputs: Sequence[str] | None = None) -> Figure:
    """Each outcome of a first fault side by side. With no fault: the healthy set, and the costliest faults' sets."""
    if fault is None:
        (healthy, _), *others = places(result).items()
        panels = [Ending("healthy", "", 1.0, healthy), *(ways[0] for place, ways in others if place.sets.reach)]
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
