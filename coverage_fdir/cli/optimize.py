"""The `optimize` command."""

from pathlib import Path
from typing import Annotated

import typer

from coverage_fdir.cli.options import (
    Asil,
    AsJson,
    DesignName,
    Settings,
    Sil,
    load,
    plot_file,
    print_json,
    refuse_to_overwrite,
)
from coverage_fdir.errors import InputError
from coverage_fdir.reporting.text import tell, warn


def optimize(
    design: DesignName,
    as_json: AsJson = False,
    settings: Settings = None,
    max_unreliability: Annotated[float | None, typer.Option(metavar="Q", help="In place of the file's target.")] = None,
    single_fault_tolerant: Annotated[
        bool | None, typer.Option(help="Whether every single fault must be covered. Default: as in the file.")
    ] = None,
    plot: Annotated[Path | None, plot_file("Plot the front")] = None,
    out: Annotated[
        list[Path] | None, typer.Option(metavar="FILE", help="Write the front to a .csv, or the winner to a .toml.")
    ] = None,
    asil: Asil = None,
    sil: Sil = None,
) -> None:
    """The cheapest design that meets the targets, and the front of cost against unreliability."""
    from coverage_fdir.design.model import source_of
    from coverage_fdir.reporting.files import write_whole
    from coverage_fdir.reporting.progress import progress_bar
    from coverage_fdir.reporting.studies import print_optimization, targets
    from coverage_fdir.reporting.winners import design_toml, front_csv
    from coverage_fdir.studies.keys import named_files
    from coverage_fdir.studies.optimize import optimize

    source = source_of(loaded := load(design, settings, asil, sil))
    inputs = [Path(design), *(source.folder / name for name in named_files(source.document).values())]
    for path in out or ():
        if path.suffix.lower() not in (".csv", ".toml"):
            raise InputError(
                f"Cannot tell what to write to {path}. End it with .csv for the front, .toml for the winner."
            )
        refuse_to_overwrite(path, *inputs)
    with progress_bar("designs") as progress:
        result = optimize(
            loaded, max_unreliability=max_unreliability, single_fault_tolerant=single_fault_tolerant, progress=progress
        )
        progress(result.evaluations, result.evaluations)
    if as_json:
        print_json(result.to_dict())
    else:
        print_optimization(result)
    warn(result.warnings)
    for path in out or ():
        if path.suffix.lower() == ".csv":
            write_whole(path, front_csv(result))
        elif result.best:
            write_whole(path, design_toml(source, result, path.parent))
        else:
            tell(f"warning: There is no winner, so {path} was not written.")
    if plot is not None:
        from coverage_fdir.reporting.plots import plot_front, save_figure

        save_figure(plot_front(result).figure, plot)
    if result.has_target and not result.best:
        tell(f"target missed: no design was found with {targets(result)}")
        raise typer.Exit(1)
