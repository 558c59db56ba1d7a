"""The `new` command."""

import os
import re
import shlex
from pathlib import Path
from typing import Annotated

import typer

from coverage_fdir.cli.options import Environment, Settings
from coverage_fdir.errors import InputError

_REMEDY = re.compile(r"[a-z,] converter\.")
"""A message that asks for a key of the design, which does not exist yet."""


def new(
    circuit: Annotated[Path, typer.Argument(metavar="CIRCUIT", help="A SPICE netlist, or an LTspice .asc schematic.")],
    out: Annotated[
        Path | None, typer.Option(metavar="DESIGN.toml", help="By default, beside the circuit and named after it.")
    ] = None,
    output: Annotated[
        str | None, typer.Option(metavar="NODE", help="The output. It picks one of several converters.")
    ] = None,
    source: Annotated[str | None, typer.Option(metavar="NAME", help="The voltage source at the input.")] = None,
    load: Annotated[str | None, typer.Option(metavar="NAME", help="The resistor or source that is the load.")] = None,
    bom: Annotated[
        Path | None, typer.Option(metavar="FILE", help="A bill of materials, whose parts are matched by reference.")
    ] = None,
    environment: Environment = "GB",
    settings: Settings = None,
) -> None:
    """Write a first design file for your own netlist or schematic."""
    from coverage_fdir.design.document import parse_setting
    from coverage_fdir.design.starter import draft, written
    from coverage_fdir.readers.units import show
    from coverage_fdir.reporting.files import write_new
    from coverage_fdir.reporting.text import printable, warn

    out = out or circuit.parent / f"{circuit.stem}.toml"
    if os.path.lexists(out):
        raise InputError(f"{out} exists already, and is left as it is. Choose another name with --out.")
    roles = {"converter.output": output, "converter.source": source, "converter.load": load}
    given = {key: name for key, name in roles.items() if name} | dict(map(parse_setting, settings or ()))
    try:
        found = draft(circuit, out.parent, given, environment, bom)
    except InputError as error:
        hint = " `new` takes such a key as --set 'KEY=VALUE'." if _REMEDY.search(str(error)) else ""
        raise InputError(f"{error}{hint}") from None
    write_new(out, written(found))
    stage = found.stage
    lines = [
        f"Source  {stage.source}",
        f"Load    {stage.load}",
        f"Output  {stage.output}, {show(found.output_voltage, 'V')}",
        *(
            f"Leg {number:<3} {' / '.join(filter(None, map(', '.join, (leg.on, leg.off))))} with {leg.inductor}, "
            f"at {show(stage.frequency, 'Hz')}" + (f" and a duty of {leg.duty:.4g}" if leg.duty is not None else "")
            for number, leg in enumerate(stage.legs, 1)
        ),
        "",
        f"Wrote {out}. Check its guesses and its limits, then run: coverage-fdir analyze {shlex.quote(str(out))}",
    ]
    print("\n".join(map(printable, lines)))
    warn(found.notices)
