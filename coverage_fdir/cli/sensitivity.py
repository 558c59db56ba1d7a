"""The `sensitivity` command."""

from pathlib import Path
from typing import Annotated

import typer

from coverage_fdir.cli.options import AsJson, DesignName, Settings, load, plot_file, print_json
from coverage_fdir.reporting.text import warn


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
