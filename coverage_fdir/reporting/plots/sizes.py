"""The coverage of each first fault that has a range of sizes, against its size."""

from typing import Any

from matplotlib.axes import Axes
from matplotlib.colors import to_rgba
from matplotlib.lines import Line2D
from matplotlib.patches import Patch
from matplotlib.ticker import FuncFormatter, LogLocator, NullFormatter

from coverage_fdir.analysis.result import Analysis
from coverage_fdir.errors import InputError, suggest
from coverage_fdir.readers.units import show
from coverage_fdir.reporting.plots import style
from coverage_fdir.results.evidence import FaultSizes

_MOST_FAULTS = 8
_STRIP_INCHES = 1.6
_BELOW, _ABOVE = 0.3, 0.17  # of a strip's height, for its axis and for its title
_FEW_DECADES = 300  # a logarithmic axis with a smaller ratio between its ends has ticks at 2 and 5 too
_AXES = {
    "short_resistance": "Resistance of the short",
    "drift": "Factor on the part's value",
    "gain": "Factor on the sensor's reading",
    "bias": "Bias of the sensor's reading",
}
_COVERED = to_rgba(style.GREEN, 0.18)


def plot_fault_sizes(result: Analysis, fault: str | None = None, *, ax: Axes | None = None) -> Axes:
    """A strip for each first fault that has a range of sizes: its coverage under both readings, against its size.

    Equal widths hold equal shares of the fault's rate. The strips are insets of `ax`, held in `ax.child_axes`.

    Args:
        result: From `analyze`.
        fault: A first fault's name. By default, the eight that leave the greatest rate uncovered.
        ax: Where to draw. By default, a new figure.

    Returns:
        The axes.

    Raises:
        InputError: If `fault` is no first fault with a range of sizes.
    """
    worst_first = sorted(result.first_faults, key=lambda each: -each.count * each.rate_per_hour * each.strict_uncovered)
    ranged = {each.name: each.sizes for each in worst_first if each.sizes}
    if fault is not None and fault not in ranged:
        remedy = suggest(fault, ranged) if ranged else "Give a size as { min = ..., max = ... }."
        raise InputError(f"No first fault with a range of sizes has the name {fault!r:.60}. {remedy}")
    names = list(ranged)[:_MOST_FAULTS] if fault is None else [fault]
    ax = style.axes(ax, 6.8, 0.5 + _STRIP_INCHES * len(names) if names else 3.0)
    if not names:
        return style.say(ax, "No fault has a range of sizes. Give a size as { min = ..., max = ... }.")
    ax.set_axis_off()
    height = 1 / len(names)
    for row, name in enumerate(names, 1):
        bottom = 1 - (row - _BELOW) * height
        _strip(ax.inset_axes((0, bottom, 1, (1 - _BELOW - _ABOVE) * height)), name, ranged[name])
    handles = [
        Line2D([], [], color=style.BLUE, label="strict reading"),
        Line2D([], [], color=style.VERMILION, linestyle="--", label="content reading"),
        Patch(facecolor=_COVERED, label="covered, if the handling works"),
    ]
    left_out = len(ranged) - len(names) if fault is None else 0
    title = f"The {len(names)} least covered of {len(ranged)} faults" if left_out else None
    place: dict[str, Any] = {"loc": "upper center", "bbox_to_anchor": (0.5, 0)}
    ax.legend(handles=handles, title=title, ncols=3, frameon=False, fontsize="small", title_fontsize="small", **place)
    return ax


def _strip(ax: Axes, name: str, sizes: FaultSizes) -> None:
    edges = [sizes.bands[0].low, *(band.high for band in sizes.bands)]
    if sizes.key != "bias":
        ax.set_xscale("log")
        ax.xaxis.set_minor_formatter(NullFormatter())
        ratio = edges[-1] / edges[0]
        if ratio < 10:  # too narrow to be sure of a round tick
            ax.set_xticks([edges[0] * ratio ** (step / 4) for step in range(5)])
            ax.minorticks_off()
        elif ratio < _FEW_DECADES:
            ax.xaxis.set_major_locator(LogLocator(subs=(1, 2, 5)))
    for low, high in sizes.covered:
        ax.axvspan(low, high, color=_COVERED, linewidth=0)
    strict, content = [band.strict_coverage for band in sizes.bands], [band.coverage for band in sizes.bands]
    ax.stairs(strict, edges, baseline=None, color=style.BLUE, linewidth=2)
    ax.stairs(content, edges, baseline=None, color=style.VERMILION, linestyle="--", linewidth=1.2)
    style.tidy(ax, _AXES[sizes.key], "Coverage")
    ax.xaxis.label.set_fontsize("small")
    ax.yaxis.label.set_fontsize("small")
    ax.set(xlim=(edges[0], edges[-1]), ylim=(-0.08, 1.08), yticks=(0, 0.5, 1))
    ax.xaxis.set_major_formatter(FuncFormatter(lambda size, _: show(size, sizes.unit, 3)))
    style.heading(ax, f"{style.literal(name, 42)}: {_covered_sizes(sizes)}")


def _covered_sizes(sizes: FaultSizes) -> str:
    """The covered sizes, in a few words."""
    if len(sizes.covered) != 1:
        return f"covered in {len(sizes.covered)} ranges" if sizes.covered else "covered at no size"
    low, high = sizes.covered[0]
    return f"covered from {show(low, sizes.unit, 3)} to {show(high, sizes.unit, 3)}"
