"""The words, values, ratings and stresses in one row of a bill of materials."""

import re
from contextlib import suppress
from dataclasses import dataclass

from coverage_fdir.errors import InputError
from coverage_fdir.readers.bom.kinds import VALUE_UNITS, Words
from coverage_fdir.readers.bom.values import find_rating, find_value
from coverage_fdir.readers.tables import FileError, Table, TableRow
from coverage_fdir.readers.tables.units import convert

_LONGEST_TEXT = 300
# Each numeric column's unit and range.
NUMBERS = {
    "rated_voltage": ("V", 0, 1e6),
    "rated_power": ("W", 0, 1e7),
    "voltage": ("V", -1e6, 1e6),
    "power": ("W", 0, 1e6),
    "stress": ("%", 0, 2),
    "temperature": ("C", -150, 250),
    "case_temperature": ("C", -150, 250),
    "rise": ("C", 0, 250),
    "thermal_resistance": ("K/W", 0, 1e4),
    "pins": ("", 1, 1e4),
    "layers": ("", 1, 18),
    "holes": ("", 0, 1e6),
    "hand_holes": ("", 0, 1e6),
    "joint_distance": ("m", 1e-5, 0.2),
    "joint_height": ("m", 1e-6, 5e-3),
    "service_life": ("h", 100, 1e6),
    "cycles_per_hour": ("", 1e-6, 1e3),
    "rate": ("/h", 0, 1e-2),
}
_RATE_UNITS = {"rateperhour": "/h", "fitrate": "FIT", "fit": "FIT", "fits": "FIT", "fpmh": "FPMH"}


@dataclass(frozen=True)
class Entry:
    """A row's cells, each parsed only when a model asks for it, so that a column of no use is never refused."""

    table: Table
    row: TableRow
    words: Words

    @classmethod
    def of(cls, table: Table, row: TableRow) -> "Entry":
        listed = table.text(row, "reference")
        fields = ("value", "description", "part_number", "footprint", "remarks")
        texts = (tuple(text[:_LONGEST_TEXT] for text in table.texts(row, field) if text != listed) for field in fields)
        return cls(table, row, Words(table.text(row, "kind")[:_LONGEST_TEXT], *texts))

    def without(self, field: str) -> "Entry":
        """The entry as if the field's cells were empty."""
        blank = {column.index for column in self.table.columns[field]}
        cells = tuple("" if index in blank else cell for index, cell in enumerate(self.row.cells))
        return Entry.of(self.table, self.row._replace(cells=cells))

    def key(self) -> object:
        """Equal for rows that get the same rate."""
        return self.words, *(self.table.text(self.row, field) for field in ("quality", "substrate", "leads", *NUMBERS))

    def number(self, field: str) -> float | None:
        """A numeric column's value in SI units, or Celsius; None where it is empty."""
        if not (text := self.table.text(self.row, field)):
            return None
        to, low, high = NUMBERS[field]
        with self.table.at(self.row, field):
            number, unit = self.table.measure(self.row, field)
            if field == "rate" and not (unit := unit or _RATE_UNITS.get(self.table.columns[field][0].name, "")):
                raise FileError(f"{text!r} has no unit. Write FIT, FPMH or /h, in the cell or the header.")
            value = convert(number, unit, to) - (convert(0, unit, to) if field == "rise" else 0)
            if not low <= value <= high:
                bounds = f"0 to {100 * high:g} %" if to == "%" else f"{low:g} to {high:g} {to}"
                raise InputError(f"{text[:60]!r} is outside {bounds.strip()}. Correct it, or state its unit.")
        return abs(value) if field == "voltage" else value

    def rating(self, field: str) -> float | None:
        """The rated voltage or power, from its own column or else from the value, description or remarks."""
        unit = NUMBERS[field][0]
        if text := self.table.text(self.row, field):
            with self.table.at(self.row, field):
                written = find_rating(text[:_LONGEST_TEXT], unit, self.table.decimal)
            return written or self.number(field) or None
        with self.table.at(self.row, "value"):
            texts = (*self.words.values, *self.words.descriptions, *self.words.remarks)
            return next(filter(None, (find_rating(text, unit, self.table.decimal) for text in texts)), None)

    def value(self, kind: str) -> float | None:
        """A passive part's resistance, capacitance or inductance, from the value or else the description."""
        if kind not in VALUE_UNITS:
            return None
        if (value := self._stated_value(kind)) is not None:
            return value
        for text in self.words.descriptions:
            with suppress(InputError):
                if (value := find_value(text, VALUE_UNITS[kind], self.table.decimal, labelled=True)) is not None:
                    return value
        return None

    def valued(self) -> list[str]:
        """The passive kinds that the value column would fit."""
        kinds = []
        for kind in VALUE_UNITS:
            try:
                kinds += [kind] * (self._stated_value(kind) is not None)
            except InputError:  # Ambiguous, and refused if this proves to be the part's kind.
                kinds.append(kind)
        return kinds

    def _stated_value(self, kind: str) -> float | None:
        with self.table.at(self.row, "value"):
            for column in self.table.columns.get("value", ()):
                text = self.row.cells[column.index][:_LONGEST_TEXT]
                text += column.unit * bool(re.fullmatch(r"[\d.,]+", text))
                if (value := find_value(text, VALUE_UNITS[kind], self.table.decimal)) is not None:
                    return value
        return None
