"""The `simulate` command."""

from pathlib import Path
from typing import Annotated

import typer

from coverage_fdir.cli.options import (
    AsJson,
    DesignName,
    Settings,
    load,
    plot_file,
    print_json,
    quantity,
    refuse_to_overwrite,
)
from coverage_fdir.errors import InputError
from coverage_fdir.reporting.text import warn


def simulate(
    design: DesignName,
    fault: Annotated[
        str | None, typer.Option(metavar="NAME", help='A first fault, or a reference and a mode such as "SH1 short".')
    ] = None,
    unhandled: Annotated[bool, typer.Option("--unhandled", help="Let nothing handle the fault.")] = False,
    delay: Annotated[
        str | None, typer.Option(metavar="TIME", help="Handle the fault after this time, such as 2us.")
    ] = None,
    at: Annotated[
        str, typer.Option(metavar="SHARE", help="Where in the leg's period it strikes; 0 is as it turns on.")
    ] = "0",
    steps: Annotated[
        list[str] | None, typer.Option("--step", metavar="INPUT=VALUE", help="Step an input, as in load_current=20A.")
    ] = None,
    duration: Annotated[
        str | None, typer.Option(metavar="TIME", help="How long to run. Default: until settled.")
    ] = None,
    settings: Settings = None,
    as_json: AsJson = False,
    out: Annotated[Path | None, typer.Option("--out", metavar="WAVES.csv", help="Write the waveforms.")] = None,
    plot: Annotated[Path | None, plot_file("Draw them")] = None,
) -> None:
    """Run the circuit at switch level: its steady state, a step of an input, or a fault."""
    from coverage_fdir.analysis.simulate import simulate
    from coverage_fdir.reporting.files import write_whole
    from coverage_fdir.reporting.simulation import print_simulation, waveforms_csv

    refuse_to_overwrite(out, design)
    for step in (step for step in steps or () if "=" not in step):
        raise InputError(f"--step {step} is not INPUT=VALUE. Write, for example, load_current=20A.")
    result = simulate(
        load(design, settings),
        fault,
        handled=not unhandled,
        delay=quantity("--delay", delay, "s"),
        at=quantity("--at", at, "%") or 0.0,
        step={name.strip(): value for name, _, value in (step.partition("=") for step in steps or ())},
        duration=quantity("--duration", duration, "s"),
    )
    if as_json:
        print_json(result.to_dict())
    else:
        print_simulation(result)
    if out:
        write_whole(out, waveforms_csv(result))
    if plot:
        from coverage_fdir.reporting.plots import plot_waveforms, save_figure

        save_figure(plot_waveforms(result).figure, plot)
    warn(result.warnings)
