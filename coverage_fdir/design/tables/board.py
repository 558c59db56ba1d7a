"""A bill of materials as one part, in series with the converter."""

from dataclasses import dataclass
from pathlib import Path
from typing import ClassVar

from converters.base import Stress
from coverage_fdir.arrays import Array
from coverage_fdir.design.tables.mission import BomTable
from coverage_fdir.rates import Prediction
from coverage_fdir.readers.bom.items import read_bom
from coverage_fdir.readers.bom.rating import rate_parts
from coverage_fdir.readers.memory import remembered


@dataclass(frozen=True)
class Board:
    """Without a `stated_ambient`, the parts are at the handbook's own temperature for the environment."""

    table: BomTable
    folder: Path
    stated_ambient: bool
    needs_stress: ClassVar[bool] = False

    def predict(self, stress: Stress, ambient: float | Array, environment: str) -> Prediction:
        table = self.table
        bill = remembered(read_bom, self.folder / table.file, decimal=table.decimal, sheet=table.sheet)
        found = rate_parts(bill, environment, ambient if self.stated_ambient else None, table.exclude, table.quality)
        return Prediction("parts count", found.total_rate_per_hour, warnings=found.notices)
