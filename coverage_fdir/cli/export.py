"""The `export` command."""

from enum import StrEnum
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from coverage_fdir.cli.options import (
    DesignName,
    OutFile,
    Settings,
    load,
    quantity,
    refuse_others,
    refuse_to_overwrite,
    write_or_print,
)
from coverage_fdir.errors import InputError
from coverage_fdir.reporting.text import warn

if TYPE_CHECKING:
    from coverage_fdir.design.model import Design


class Format(StrEnum):
    PRISM = "prism"
    DOT = "dot"
    CSV = "csv"
    XLSX = "xlsx"
    WITNESS = "witness"
    SPICE = "spice"


_TAKES = {
    Format.WITNESS: ("--fault", "--unhandled", "--limit"),
    Format.SPICE: ("--fault", "--unhandled", "--limit", "--delay", "--worst-case"),
}
_FORMATS = (
    "prism, dot: the chain. csv: the FMEA. xlsx: the FMEDA, as a workbook. witness: the worst-case input, as CSV. "
    "spice: an ngspice netlist."
)


def export(
    design: DesignName,
    kind: Annotated[Format, typer.Option("--format", help=_FORMATS)],
    out: OutFile = None,
    settings: Settings = None,
    fault: Annotated[str | None, typer.Option(metavar="NAME", help="The first fault. Default: none.")] = None,
    unhandled: Annotated[bool, typer.Option("--unhandled", help="Leave the fault unhandled.")] = False,
    limit: Annotated[
        str | None, typer.Option(metavar="NAME", help="The limit to drive towards, such as output_voltage.min.")
    ] = None,
    delay: Annotated[
        str | None, typer.Option(metavar="TIME", help="spice: handle the fault after this time, such as 12us.")
    ] = None,
    worst_case: Annotated[
        bool, typer.Option("--worst-case", help="spice: drive the circuit by the worst case. --limit implies it.")
    ] = False,
) -> None:
    """Write the chain, the FMEA table, a worst-case input or a netlist for other tools."""
    from coverage_fdir.analysis.run import study, with_effects
    from coverage_fdir.reporting import chain, sheets
    from coverage_fdir.reporting.spice.netlist import to_spice
    from coverage_fdir.simulation.replay import replay

    given = {"--fault": fault, "--unhandled": unhandled, "--limit": limit, "--delay": delay, "--worst-case": worst_case}
    refuse_others(given, _TAKES.get(kind, ()), f"--format {kind}")
    refuse_to_overwrite(out, design)
    seconds = quantity("--delay", delay, "s")
    if kind == Format.XLSX:
        _workbook(load(design, settings), out)
        return
    result = study(load(design, settings))
    match kind:
        case Format.PRISM:
            text = chain.to_prism(result.chain, result.name, result.mission_hours)
        case Format.DOT:
            text = chain.to_dot(result.chain, result.name)
        case Format.CSV:
            text = sheets.fmea_csv(with_effects(result))
        case Format.WITNESS:
            text = sheets.replay_csv(replay(result, fault, limit, handled=not unhandled))
        case Format.SPICE:
            text = to_spice(result, fault, handled=not unhandled, delay=seconds, worst_case=worst_case, limit=limit)
    write_or_print(out, text)
    warn(result.warnings)


def _workbook(design: "Design", out: Path | None) -> None:
    from coverage_fdir.analysis.run import study, with_effects
    from coverage_fdir.design.load import vary
    from coverage_fdir.reporting.files import write_whole
    from coverage_fdir.reporting.workbook import fmeda_workbook

    if out is None:
        raise InputError("A workbook is no text to print. Give --out FILE.xlsx.")
    result = study(design if design.safety else vary(design, {"safety": {}}))
    write_whole(out, fmeda_workbook(with_effects(result)))
    warn(result.warnings)
