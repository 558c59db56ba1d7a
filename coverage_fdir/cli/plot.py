"""The `plot` command."""

from enum import StrEnum
from pathlib import Path
from typing import Annotated

import typer

from coverage_fdir.cli.options import Settings, load, plot_file, refuse_others
from coverage_fdir.errors import InputError
from coverage_fdir.reporting.text import warn


class Kind(StrEnum):
    SETS = "sets"
    UNRELIABILITY = "unreliability"
    CONTRIBUTIONS = "contributions"
    DELAY = "delay"
    REPLAY = "replay"
    CHAIN = "chain"
    THRESHOLDS = "thresholds"
    BODE = "bode"
    SIZES = "sizes"


_TAKES = {
    Kind.SETS: ("--fault", "--output"),
    Kind.DELAY: ("--fault",),
    Kind.SIZES: ("--fault",),
    Kind.REPLAY: ("--fault", "--unhandled", "--limit"),
    Kind.BODE: ("--fault", "--unhandled"),
}


def plot(
    designs: Annotated[
        list[str], typer.Argument(metavar="DESIGN...", help="A design file or example; several for unreliability.")
    ],
    out: Annotated[Path, plot_file("Where to save it")],
    kind: Annotated[
        Kind | None, typer.Option(help="What to draw. Default: sets, or unreliability for several designs.")
    ] = None,
    settings: Settings = None,
    fault: Annotated[
        str | None, typer.Option(metavar="NAME", help="sets, delay, sizes, replay, bode: a first fault.")
    ] = None,
    outputs: Annotated[
        list[str] | None, typer.Option("--output", metavar="NAME", help="sets: an output to draw along; give two.")
    ] = None,
    unhandled: Annotated[bool, typer.Option("--unhandled", help="replay, bode: leave the fault unhandled.")] = False,
    limit: Annotated[
        str | None, typer.Option(metavar="NAME", help="replay: the limit to drive towards, as output_voltage.min.")
    ] = None,
) -> None:
    """Save a plot as PNG, SVG or PDF."""
    from coverage_fdir.analysis.run import study
    from coverage_fdir.reporting import plots
    from coverage_fdir.reporting.plots.sets import sets_figure

    kind = kind or (Kind.SETS if len(designs) == 1 else Kind.UNRELIABILITY)
    if len(designs) > 1 and kind != Kind.UNRELIABILITY:
        raise InputError(f"--kind {kind} draws one design, and there are {len(designs)}. Plot each on its own.")
    given = {"--fault": fault, "--output": outputs or None, "--unhandled": unhandled, "--limit": limit}
    refuse_others(given, _TAKES.get(kind, ()), f"--kind {kind}")
    results = [study(design) for design in [load(name, settings) for name in designs]]
    result = results[0]
    draw = {
        Kind.SETS: lambda: sets_figure(result, fault, outputs or None),
        Kind.UNRELIABILITY: lambda: plots.plot_unreliability(results),
        Kind.CONTRIBUTIONS: lambda: plots.plot_contributions(result),
        Kind.DELAY: lambda: plots.plot_coverage_against_delay(result, fault),
        Kind.REPLAY: lambda: plots.plot_replay(result, fault, limit, handled=not unhandled),
        Kind.THRESHOLDS: lambda: plots.plot_thresholds(result),
        Kind.SIZES: lambda: plots.plot_fault_sizes(result, fault),
        Kind.CHAIN: lambda: plots.plot_chain(result),
        Kind.BODE: lambda: plots.plot_loop_gain(result, fault, handled=not unhandled),
    }
    plots.save_figure(draw[kind]().figure, out)
    for each in results:
        warn(each.warnings, each.name if len(results) > 1 else "")
