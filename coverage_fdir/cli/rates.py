"""The `rates` command."""

from pathlib import Path
from typing import Annotated

import typer

from coverage_fdir.cli.options import AsJson, Environment, print_json, refuse_to_overwrite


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
    from coverage_fdir.reporting.text import warn
    from coverage_fdir.studies.bom import rate_bom

    refuse_to_overwrite(out, bom)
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
