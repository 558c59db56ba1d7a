"""The `reproduce` command."""

from typing import Annotated

import typer

from coverage_fdir.cli.options import AsJson, print_json

_PAPERS = "dominguez-garcia-krein, dhople, khosroshahi, nozadian or smppt. By default, all five."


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
