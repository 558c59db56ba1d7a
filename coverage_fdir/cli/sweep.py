"""The `sweep` command."""

import os
from pathlib import Path
from typing import Annotated

import typer

from coverage_fdir.cli.options import DesignName, Settings, load, plot_file
from coverage_fdir.errors import InputError
from coverage_fdir.reporting.text import tell

_INTERRUPTED = 130


def sweep(
    design: DesignName,
    vary: Annotated[
        list[str],
        typer.Option(
            metavar="KEY=START:STOP:COUNT", help="Such as converter.inductance=4uH:6uH:5. Add :log, or list a,b,c."
        ),
    ],
    out: Annotated[Path, typer.Option(metavar="FILE.csv", help="The results. An unfinished file is carried on.")],
    plot: Annotated[Path | None, plot_file("Also plot Q")] = None,
    settings: Settings = None,
    jobs: Annotated[int | None, typer.Option(metavar="N", help="Processes to use. Default: one for each core.")] = None,
    scheduler: Annotated[str | None, typer.Option(metavar="ADDRESS", help="Use this Dask cluster instead.")] = None,
) -> None:
    """Analyse a design at every combination of values of some of its keys."""
    from coverage_fdir.reporting.progress import progress_bar
    from coverage_fdir.reporting.studies import print_sweep
    from coverage_fdir.studies.sweep.run import read_sweep, summarise, write_sweep

    if plot is not None and os.path.realpath(plot) == os.path.realpath(out):
        raise InputError(f"--plot and --out are both {out}. Give each a file of its own.")
    try:
        with progress_bar("points") as progress:
            kept = write_sweep(load(design, settings), _axes(vary), out, jobs, scheduler, progress=progress)
    except KeyboardInterrupt:
        tell(f"Interrupted. The finished rows are in {out}: run the same command to carry on.")
        raise typer.Exit(_INTERRUPTED) from None
    summary = summarise(out)
    print_sweep(summary, out, kept)
    if failed := summary.first_failure:
        tell(f"warning: The first point that failed is number {failed['point']}: {failed['reason']}")
    if count := summary.counts["out_of_range"]:
        tell(
            f"warning: The linear model is out of its range at {count:,} valid points, so none of those is named best."
        )
    if len(summary.sets) > 1:
        tell("warning: Some points are on ellipsoids and some on exact sets, so Q may jump. Set analysis.set to one.")
    if plot is not None:
        from coverage_fdir.reporting.plots import plot_sweep, save_figure

        save_figure(plot_sweep(read_sweep(out)).figure, plot)


def _axes(options: list[str]) -> dict[str, str]:
    axes: dict[str, str] = {}
    for option in options:
        key, _, values = (part.strip() for part in option.partition("="))
        if not (key and values):
            raise InputError(f"--vary {option!r} is not KEY=VALUES. Write, for example, converter.phases=2:4:3.")
        if key in axes:
            raise InputError(f"{key} is varied twice. Give all its values in one --vary.")
        axes[key] = values
    return axes
