"""The commands of the studies: `sweep`, `sensitivity`, `optimize`, `rates` and `reproduce`."""

import os
from pathlib import Path
from typing import Annotated

import typer

from coverage_fdir.cli.options import (
    Asil,
    AsJson,
    DesignName,
    Environment,
    Settings,
    Sil,
    load,
    plot_file,
    print_json,
    refuse_to_overwrite,
)
from coverage_fdir.errors import InputError
from coverage_fdir.progress import counting
from coverage_fdir.reporting.progress import progress_bar
from coverage_fdir.reporting.text import tell, warn

_INTERRUPTED = 130
_PAPERS = "dominguez-garcia-krein, dhople, khosroshahi, nozadian or smppt. By default, all five."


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


def sensitivity(
    design: DesignName,
    as_json: AsJson = False,
    settings: Settings = None,
    keys: Annotated[
        list[str] | None, typer.Option("--key", metavar="KEY", help="Rank only the rates and these keys.")
    ] = None,
    error_factor: Annotated[
        float | None, typer.Option(metavar="F", help="For every rate that has no error_factor of its own.")
    ] = None,
    samples: Annotated[int, typer.Option(metavar="N", help="Draws of the uncertain rates.")] = 2000,
    seed: Annotated[int, typer.Option(metavar="N", help="The seed of the draws.")] = 0,
    plot: Annotated[Path | None, plot_file("Also plot it")] = None,
) -> None:
    """Which rate, limit, delay or value moves the unreliability most, and its percentiles if rates are uncertain."""
    from coverage_fdir.reporting.studies import print_sensitivities, print_uncertainty
    from coverage_fdir.studies.sensitivity import sensitivities
    from coverage_fdir.studies.uncertainty import stated_factors, uncertainty

    loaded = load(design, settings)
    uncertain = error_factor is not None or max(stated_factors(loaded).values()) > 1
    spread = uncertainty(loaded, error_factor, samples=samples, seed=seed) if uncertain else None
    result = sensitivities(loaded, keys or None)
    if as_json:
        print_json({**result.to_dict(), "uncertainty": spread.to_dict() if spread else None})
    else:
        print_sensitivities(result)
        if spread:
            print_uncertainty(spread)
    warn(dict.fromkeys((*result.warnings, *(spread.warnings if spread else ()))))
    if plot is not None:
        from coverage_fdir.reporting.plots import plot_sensitivities, plot_uncertainty
        from coverage_fdir.reporting.plots.style import new_figure, save_figure

        if spread:
            left, right = new_figure(11, 5).subplots(1, 2)
            plot_uncertainty(spread, right)
        save_figure(plot_sensitivities(result, left if spread else None).figure, plot)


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
    from coverage_fdir.reporting.studies import print_optimization, targets
    from coverage_fdir.reporting.winners import design_toml, front_csv
    from coverage_fdir.studies.keys import named_files
    from coverage_fdir.studies.optimize.run import optimize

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
        if result.undecided:
            tell(f"target not met: it is undecided whether any design has {targets(result)}")
        else:
            tell(f"target missed: no design was found with {targets(result)}")
        raise typer.Exit(1)


def rates(
    bom: Annotated[Path, typer.Argument(metavar="BOM", help="A CSV, TSV or xlsx file, Eagle's text or KiCad's XML.")],
    environment: Environment = "GB",
    quality: Annotated[
        str, typer.Option(metavar="LEVEL", help="commercial or military, for rows that give none.")
    ] = "commercial",
    ambient: Annotated[
        float | None, typer.Option(metavar="CELSIUS", help="In place of the handbook's figure for the environment.")
    ] = None,
    exclude: Annotated[
        list[str] | None, typer.Option(metavar="REFERENCES", help="Parts to leave out, such as Q1-Q4,L1.")
    ] = None,
    decimal: Annotated[
        str | None, typer.Option(metavar="MARK", help="point or comma, where a number such as 1,500 is ambiguous.")
    ] = None,
    sheet: Annotated[str | None, typer.Option(metavar="NAME", help="The sheet of a workbook.")] = None,
    out: Annotated[Path | None, typer.Option(metavar="FILE.csv", help="Also write each part's rate to a file.")] = None,
    as_json: AsJson = False,
) -> None:
    """Predict the failure rate and MTBF of a bill of materials by MIL-HDBK-217F."""
    from coverage_fdir.reporting.bom import bom_csv, print_bom
    from coverage_fdir.reporting.files import write_whole
    from coverage_fdir.studies.bom import rate_bom

    refuse_to_overwrite(out, bom)
    with counting("rating the parts"):
        result = rate_bom(
            bom, environment, quality=quality, ambient=ambient, exclude=exclude or (), decimal=decimal, sheet=sheet
        )
    if out is not None:
        write_whole(out, bom_csv(result))
    if as_json:
        print_json(result.to_dict())
    else:
        print_bom(result)
    warn(result.warnings)


def reproduce(
    paper: Annotated[str | None, typer.Argument(metavar="PAPER", help=_PAPERS)] = None, as_json: AsJson = False
) -> None:
    """Recompute the source papers' figures, and say where and why they differ."""
    from coverage_fdir.studies.papers import reproduce

    found = reproduce(paper)
    if as_json:
        print_json(found.to_dict())
    else:
        from coverage_fdir.reporting.papers import print_reproduction

        print_reproduction(found)
