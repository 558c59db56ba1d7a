"""The `export` command."""

import sys
from enum import StrEnum
from typing import Annotated

import typer

from coverage_fdir.cli.options import DesignName, OutFile, Settings, load
from coverage_fdir.errors import InputError
from coverage_fdir.reporting.text import warn


class Format(StrEnum):
    PRISM = "prism"
    DOT = "dot"
    CSV = "csv"
    WITNESS = "witness"


def export(
    design: DesignName,
    kind: Annotated[
        Format,
        typer.Option("--format", help="prism, dot: the chain. csv: the FMEA. witness: the worst-case input, as CSV."),
    ],
    out: OutFile = None,
    settings: Settings = None,
    fault: Annotated[str | None, typer.Option(metavar="NAME", help="The first fault. Default: none.")] = None,
    unhandled: Annotated[bool, typer.Option("--unhandled", help="Leave the fault unhandled.")] = False,
    limit: Annotated[
        str | None, typer.Option(metavar="NAME", help="The limit to drive towards, such as output_voltage.min.")
    ] = None,
) -> None:
    """Write the chain, the FMEA table or a worst-case input for other tools."""
    from coverage_fdir.reporting import chain, sheets
    from coverage_fdir.reporting.files import write_whole
    from coverage_fdir.studies.analyze import study
    from coverage_fdir.studies.replay import replay

    if kind != Format.WITNESS and (fault or unhandled or limit):
        raise InputError(f"--fault, --unhandled and --limit do not apply to --format {kind}. Leave them out.")
    result = study(load(design, settings))
    match kind:
        case Format.PRISM:
            text = chain.to_prism(result.chain, result.name, result.mission_hours)
        case Format.DOT:
            text = chain.to_dot(result.chain, result.name)
        case Format.CSV:
            text = sheets.fmea_csv(result)
        case Format.WITNESS:
            text = sheets.replay_csv(replay(result, fault, limit, handled=not unhandled))
    if out is None:
        sys.stdout.write(text)
    else:
        write_whole(out, text)
    warn(result.warnings)
