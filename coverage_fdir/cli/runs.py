"""The commands that run the circuit at switch level: `simulate` and `verify`."""

from collections.abc import Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from coverage_fdir.cli.analyze import Report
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
from coverage_fdir.errors import InputError, suggest
from coverage_fdir.progress import counting
from coverage_fdir.reporting.progress import progress_bar
from coverage_fdir.reporting.text import warn

if TYPE_CHECKING:
    from coverage_fdir.design.model import Design
    from coverage_fdir.results.evidence import RecordedRun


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
    starts: Annotated[
        list[str] | None, typer.Option("--start", metavar="INPUT=VALUE", help="Start with an input off nominal.")
    ] = None,
    steps: Annotated[
        list[str] | None, typer.Option("--step", metavar="INPUT=VALUE", help="Step an input, as in load_current=20A.")
    ] = None,
    duration: Annotated[
        str | None, typer.Option(metavar="TIME", help="How long to run. Default: until settled.")
    ] = None,
    worst: Annotated[
        bool, typer.Option("--worst", help="Analyse the design first, and repeat the run on which the fault fails.")
    ] = False,
    settings: Settings = None,
    as_json: AsJson = False,
    out: Annotated[Path | None, typer.Option("--out", metavar="WAVES.csv", help="Write the waveforms.")] = None,
    plot: Annotated[Path | None, plot_file("Draw them")] = None,
) -> None:
    """Run the circuit at switch level: its steady state, a step of an input, or a fault."""
    from coverage_fdir.reporting.files import write_whole
    from coverage_fdir.reporting.simulation import print_simulation, waveforms_csv
    from coverage_fdir.simulation.simulate import simulate

    refuse_to_overwrite(out, design)
    loaded = load(design, settings)
    run = _failing_run(loaded, fault) if worst else None
    with counting("simulating"):
        result = simulate(
            loaded,
            fault,
            handled=not unhandled,
            delay=quantity("--delay", delay, "s"),
            at=quantity("--at", at, "%") or 0.0,
            start=_values("--start", starts or ()),
            step=_values("--step", steps or ()),
            duration=quantity("--duration", duration, "s"),
            run=run,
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


def verify(
    design: DesignName,
    as_json: AsJson = False,
    jobs: Annotated[int | None, typer.Option(metavar="N", help="Runs at once. Default: one for each core.")] = None,
    timeout: Annotated[str, typer.Option(metavar="TIME", help="The longest that one run may take.")] = "300 s",
    settings: Settings = None,
    report: Report = None,
) -> None:
    """Run every first fault at its worst case in ngspice. Exit with status 1 on a gap of over 3 % of an excursion."""
    from coverage_fdir.analysis.run import analyze
    from coverage_fdir.reporting.html import write_report
    from coverage_fdir.reporting.spice.ngspice import find_ngspice
    from coverage_fdir.reporting.spice.verification import verify
    from coverage_fdir.reporting.verification import print_verification

    find_ngspice()
    loaded, seconds = load(design, settings), quantity("--timeout", timeout, "s") or 0.0
    result = analyze(loaded) if report else None
    with progress_bar("runs of ngspice") as progress:
        verification = verify(result or loaded, jobs=jobs, timeout=seconds, progress=progress)
    if as_json:
        print_json(verification.to_dict())
    else:
        print_verification(verification)
    if result and report:
        write_report(result, report, verification=verification)
    if not verification.agrees:
        raise typer.Exit(1)


def _failing_run(design: "Design", name: str | None) -> "RecordedRun":
    """Return the run on which the first fault of this name fails in the analysis."""
    from coverage_fdir.analysis.run import analyze

    if name is None:
        raise InputError("--worst repeats the run on which a fault fails. Name the fault with --fault.")
    faults = {fault.name: fault for fault in analyze(design).first_faults}
    if name not in faults:
        raise InputError(f"No first fault has the name {name!r:.60}. {suggest(name, faults)}")
    run = faults[name].run
    if run is None and faults[name].basis == "not_examined":
        raise InputError(f"There is no run of {name!r}. {faults[name].effect}")
    if run is None:
        raise InputError(f"The analysis has no switch-level run on which {name!r} fails. Leave out --worst.")
    return run


def _values(flag: str, pairs: Sequence[str]) -> dict[str, str]:
    for pair in (pair for pair in pairs if "=" not in pair):
        raise InputError(f"{flag} {pair} is not INPUT=VALUE. Write, for example, load_current=20A.")
    return {name.strip(): value for name, _, value in (pair.partition("=") for pair in pairs)}
