"""The failure rate and MTBF of a whole bill of materials."""

import math
import os
from collections import defaultdict
from collections.abc import Iterable
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from coverage_fdir.errors import Notice
from coverage_fdir.rates.environments import AMBIENT_TEMPERATURE
from coverage_fdir.readers.bom.rating import AssumedValue, BomRates, RatedPart, UnratedPart, bom_rates
from coverage_fdir.readers.bom.references import listed
from coverage_fdir.results.records import plain

_ASSEMBLY = {
    "board": "the printed board and its plated holes: no row gives them",
    "solder joints": "fatigue of surface-mount solder joints: no row gives them",
}


@dataclass(frozen=True)
class Omission:
    """Something that the total leaves out, and its references if it is on the bill."""

    message: str
    references: tuple[str, ...] = ()


@dataclass(frozen=True, eq=False)
class BomResult:
    """Attributes are named as in the JSON. The total and the MTBF cover `parts` only, and nothing in `left_out`."""

    name: str
    environment: str
    quality: str
    ambient_celsius: float
    total_rate_per_hour: float
    mtbf_hours: float
    parts: tuple[RatedPart, ...]
    unrated: tuple[UnratedPart, ...]
    not_fitted: tuple[str, ...]
    excluded: tuple[str, ...]
    left_out: tuple[Omission, ...]
    assumptions: tuple[AssumedValue, ...]
    warnings: tuple[Notice, ...]

    def to_dict(self) -> dict[str, Any]:
        """The result as strict JSON data."""
        return {"format": 1, **plain(self)}


def rate_bom(
    path: str | os.PathLike[str],
    environment: str = "GB",
    *,
    quality: str = "commercial",
    ambient: float | None = None,
    exclude: Iterable[str] = (),
    decimal: str | None = None,
    sheet: str | None = None,
) -> BomResult:
    """Estimate a board's failure rate per hour, the sum over its fitted parts, and its MTBF = 1 / rate in hours.

    Rates follow MIL-HDBK-217F Notice 2: parts count, or part stress where a row gives a stress.

    Args:
        path: The bill of materials.
        environment: The handbook's code, such as "GB" or "GM".
        quality: "commercial" or "military".
        ambient: In Celsius, in place of the handbook's for the environment.
        exclude: References, or ranges of them, to leave out.
        decimal: "point" or "comma", for a file that is ambiguous.
        sheet: Which sheet of a workbook to read.

    Returns:
        The board's rate per hour, with each row's and any warnings.
    """
    found = bom_rates(path, environment, ambient, exclude, quality=quality, decimal=decimal, sheet=sheet)
    code, total = environment.strip().upper(), float(found.total_rate_per_hour)
    usual: Any = AMBIENT_TEMPERATURE[code]
    excluded = Notice("bom_excluded", f"{path}: the total leaves out {listed(found.excluded)}, as was asked.")
    return BomResult(
        name=Path(path).name,
        environment=code,
        quality=quality.strip().lower(),
        ambient_celsius=float(usual if ambient is None else ambient),
        total_rate_per_hour=total,
        mtbf_hours=1 / total if total else math.inf,
        parts=found.parts,
        unrated=found.unrated,
        not_fitted=found.not_fitted,
        excluded=found.excluded,
        left_out=_left_out(found),
        assumptions=found.assumptions,
        warnings=(*found.notices, *[excluded] * bool(found.excluded)),
    )


def _left_out(found: BomRates) -> tuple[Omission, ...]:
    groups: defaultdict[str, list[str]] = defaultdict(list)
    for part in found.unrated:
        groups[f"unrated: {part.reason}"].append(part.reference)
    on_bill = {**groups, "not fitted": found.not_fitted, "excluded": found.excluded}
    kinds = {part.kind for part in found.parts} | {part.kind for part in found.unrated}
    return (
        *(Omission(message) for kind, message in _ASSEMBLY.items() if kind not in kinds),
        *(Omission(message, tuple(references)) for message, references in on_bill.items() if references),
    )
