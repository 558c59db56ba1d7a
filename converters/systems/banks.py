"""Banks of identical units, of which some may be lost. There are no dynamics: each coverage is given."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import NamedTuple

from converters.base import Converter
from converters.faults import Fault, fatal, given

Left = tuple[int, ...]
"""How many units of each bank still work."""


class Member(NamedTuple):
    """`number` parts in each unit. A fault of any of them takes the unit out, and is survived with `coverage`."""

    name: str
    number: int = 1
    coverage: float = 1.0


class RedundantBank(NamedTuple):
    """`size` units in parallel, of which `needed` must work. A unit is its `members` in series."""

    unit: str
    size: int
    needed: int
    members: tuple[Member, ...]


@dataclass(frozen=True, eq=False)
class Banks(Converter[Left]):
    """Banks in series. The other parts of a unit that is out no longer count."""

    banks: tuple[RedundantBank, ...]

    @property
    def healthy(self) -> Left:
        return tuple(bank.size for bank in self.banks)

    def faults(self, configuration: Left) -> Iterator[Fault]:
        for place, (bank, left) in enumerate(zip(self.banks, configuration, strict=True)):
            after = (*configuration[:place], left - 1, *configuration[place + 1 :])
            reason = self.shortfall(after)
            for name, number, coverage in bank.members:
                yield Fault(name, name, "", left * number, 1.0, fatal(reason) if reason else given(coverage, after))

    def shortfall(self, configuration: Left) -> str | None:
        """Why these units are not enough, or None if they are."""
        for bank, left in zip(self.banks, configuration, strict=True):
            if left < bank.needed:
                return f"fewer than {bank.needed} {bank.unit}s are left" if left else f"no {bank.unit} is left"
        return None

    def describe(self, configuration: Left) -> str:
        pairs = zip(self.banks, configuration, strict=True)
        notes = [f"{left} of {bank.size} {bank.unit}s" for bank, left in pairs if left < bank.size]
        return ", ".join(notes) or "healthy"
