"""An optimisation's files: its front as CSV, and its winner as a design file."""

from pathlib import Path

import tomli_w

from coverage_fdir.design.document import with_values
from coverage_fdir.design.model import Source
from coverage_fdir.reporting.cells import csv_text
from coverage_fdir.reporting.studies import PREFIXED, quantity
from coverage_fdir.studies.keys import files_from
from coverage_fdir.studies.optimize.run import Optimization


def front_csv(result: Optimization) -> str:
    rows = (
        (
            *each.values.values(),
            *(each.cost, each.unreliability, "yes" if each.single_fault_tolerant else "no", each.set),
            *(each.content_unreliability, each.strict_unreliability, ", ".join(each.assumes)),
        )
        for each in result.front
    )
    verdicts = "cost", "worst_unreliability", "single_fault_tolerant", "set"
    return csv_text((*result.units, *verdicts, "content_unreliability", "strict_unreliability", "assumes"), rows)


def design_toml(source: Source, result: Optimization, folder: Path) -> str:
    """The winner as a design file for `folder`, from which the files that it names can still be found."""
    assert result.best is not None
    typed = {
        key: quantity(result.best.values[key], unit, 13) if unit in PREFIXED else result.best.settings[key]
        for key, unit in result.units.items()
    }
    document = with_values(source.document, typed)
    return tomli_w.dumps(with_values(document, files_from(folder, document, source.folder)))
