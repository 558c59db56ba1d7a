"""The Markov chain as a diagram, laid out in columns by the number of faults."""

from graphlib import CycleError, TopologicalSorter
from typing import NamedTuple

import numpy as np
from matplotlib.axes import Axes
from matplotlib.patches import FancyArrowPatch, Rectangle

from coverage_fdir.analysis.queries.readings import chain_graph, reading_figures
from coverage_fdir.analysis.result import Analysis
from coverage_fdir.errors import InputError
from coverage_fdir.reporting import wording
from coverage_fdir.reporting.plots import style
from coverage_fdir.results.readings import ChainGraph

_MOST_STATES, _MOST_ARROWS, _MOST_COLUMNS, _MOST_ROWS = 16, 28, 6, 7
# In inches, at the natural size.
_WIDTH, _HEIGHT, _ACROSS, _DOWN, _FONT = 1.5, 0.7, 2.25, 1.16, 8.0


class ChainLayout(NamedTuple):
    """A chain, the centre of each working state, and the natural size in inches."""

    chain: ChainGraph
    centers: dict[int, tuple[float, float]]
    size: tuple[float, float]


def plot_chain(result: Analysis, *, ax: Axes | None = None) -> Axes:
    """The working states as boxes and the covered faults as arrows, with rates in FIT (failures per 1e9 hours).

    It is the chain of the design's reading. The arrow under a box is its rate to the failed state.
    Raises `InputError` if the chain is too large to read: over 16 working states, 28 arrows, 6 columns or 7 rows.

    Args:
        result: From `analyze`.
        ax: Where to draw. By default, a new figure.

    Returns:
        The axes.
    """
    count = reading_figures(result).working_states
    if not count:
        return style.say(style.axes(ax), "There is no chain: the healthy design does not work.")
    layout = chain_layout(result)
    if layout is None:
        raise InputError(
            f"The chain of {count:,} working states is too large to read as a diagram. "
            "Set analysis.max_faults = 1 for its start, or use export --format dot."
        )
    chain, centers, (width, height) = layout
    if ax is None:
        ax = style.new_figure(width, height).add_axes((0, 0, 1, 1))
        ax.figure.figure.set_layout_engine("none")
    font = _FONT * min(ax.bbox.width / ax.figure.dpi / width, ax.bbox.height / ax.figure.dpi / height, 1.4)
    ax.set(xlim=(0, width), ylim=(0, height))
    ax.set_axis_off()
    rates, ends = chain.rates, ((chain.failed, "fails"), (chain.unexplored, "not followed"))
    for state, (x, y) in centers.items():
        look = {"facecolor": "#e3f0f7", "linewidth": 1.4} if state == chain.healthy else {"facecolor": "white"}
        ax.add_patch(Rectangle((x - _WIDTH / 2, y - _HEIGHT / 2), _WIDTH, _HEIGHT, ec=style.BLUE, zorder=2, **look))
        ax.text(x, y, _state_label(chain.labels[state]), size=font, ha="center", va="center")
        if exits := [f"{word}: {wording.fit(rates[state, end])} FIT" for end, word in ends if (state, end) in rates]:
            tail = x - _WIDTH / 2 + 0.1, y - _HEIGHT / 2
            _arrow(ax, tail, (tail[0], tail[1] - 0.22), style.VERMILION, 0.0, font)
            ax.text(tail[0] + 0.08, tail[1] - 0.06, "\n".join(exits), size=font, va="top", color=style.VERMILION)
    for (source, target), rate in rates.items():
        if target in chain.working:
            _link(ax, centers[source], centers[target], wording.fit(rate), font)
    reading = "" if result.set == "none" else f", {result.reading} reading"
    ax.text(0.05, 0.05, f"rates in FIT{reading}", size=font, color=style.GREY)
    return ax


def chain_layout(result: Analysis) -> ChainLayout | None:
    """None if there is no chain, or it is too large to read."""
    if not 0 < reading_figures(result).working_states <= _MOST_STATES:
        return None
    chain = chain_graph(result)
    states = chain.working
    parents = {state: [source for source, target in chain.rates if target == state] for state in states}
    try:
        order = list(TopologicalSorter(parents).static_order())
    except CycleError:
        order = list(states)
    depth: dict[int, int] = {}
    for state in order:
        depth[state] = max((depth[parent] + 1 for parent in parents[state] if parent in depth), default=0)
    columns = [[state for state in states if depth[state] == k] for k in range(max(depth.values()) + 1)]
    rows = max(map(len, columns))
    if sum(map(len, parents.values())) > _MOST_ARROWS or len(columns) > _MOST_COLUMNS or rows > _MOST_ROWS:
        return None
    height, centers = _DOWN * rows + 0.3, dict[int, tuple[float, float]]()
    for k, column in enumerate(columns):
        # Level with its parents, a state has fewer arrows crossing on the way to it.
        column.sort(key=lambda state: -np.mean([centers[p][1] for p in parents[state] if p in centers] or [0]))
        for row, state in enumerate(column):
            centers[state] = 0.1 + _WIDTH / 2 + k * _ACROSS, height / 2 + 0.24 + ((len(column) - 1) / 2 - row) * _DOWN
    return ChainLayout(chain, centers, (max(_ACROSS * (len(columns) - 1) + _WIDTH + 0.3, 2.2), height))


def _state_label(name: str) -> str:
    """Each fault on a line of its own, where the box has room for that."""
    listed = ",\n".join(style.literal(part, 23, 4) for part in name.split(", "))
    return listed if listed.count("\n") < 4 else style.literal(name, 23, 4)


def _link(ax: Axes, source: tuple[float, float], target: tuple[float, float], label: str, font: float) -> None:
    """An arrow from the side of one box to the side of another. Its ends fan out, so that each has room for a label."""
    across, up = np.subtract(target, source)
    side = np.array([np.sign(across) * _WIDTH / 2, 0.42 * _HEIGHT * np.tanh(up / (1.5 * _DOWN))])
    start, end = source + side, target - side
    # One that passes a column, or goes back, bows out of the way.
    bow = 0.0 if 0 < across < 1.5 * _ACROSS else 1.15 * _HEIGHT / abs(end[0] - start[0]) * (1 if up < 0 else -1)
    _arrow(ax, tuple(start), tuple(end), style.GREY, bow, font)
    along = 0.5 if bow or not up else 0.62
    x, y = start + along * (end - start) + bow / 2 * np.array([end[1] - start[1], start[0] - end[0]])
    backing = {"facecolor": "white", "edgecolor": "none", "pad": 0.6}
    ax.text(x, y, label, size=font, ha="center", va="center", bbox=backing, zorder=4)


def _arrow(ax: Axes, start: tuple[float, float], end: tuple[float, float], color: str, bow: float, font: float) -> None:
    look = {"arrowstyle": "-|>", "mutation_scale": font, "linewidth": 0.8, "shrinkA": 0, "shrinkB": 0, "color": color}
    ax.add_patch(FancyArrowPatch(start, end, connectionstyle=f"arc3,rad={bow}", **look))  # type: ignore[arg-type]
