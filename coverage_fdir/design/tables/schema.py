"""The tables that every design file has, whatever its topology."""

from collections.abc import Mapping
from pathlib import Path
from typing import Annotated, Any, ClassVar, Literal, Self

from pydantic import Field, PlainValidator, PrivateAttr

from converters.faults import Handling
from coverage_fdir.design.fields import Count, DesignTable, Seconds, Share
from coverage_fdir.design.model import Corners, Options, Plant, Reading, SequenceRule, SetKind, Solver
from coverage_fdir.design.tables.mission import BomTable, Mission
from coverage_fdir.design.tables.part_rates import PartRate
from coverage_fdir.errors import InputError

FORMAT = 2


def _depth(value: Any) -> Any:
    if value not in ("auto", "all") and not (type(value) is int and value >= 1):
        raise InputError('this is no number of faults. Give a whole number from 1, "auto" or "all".')
    return value


class AnalysisTable(DesignTable):
    solver: Solver = "auto"
    set: SetKind = "exact"
    sequence: SequenceRule = "conditional"
    ripple: bool = True
    reading: Reading = "strict"
    corners: Corners = "always"
    model: Literal["auto", "averaged", "switched"] = "auto"
    max_faults: Annotated[int | Literal["auto", "all"], PlainValidator(_depth)] = "auto"

    @property
    def options(self) -> Options:
        return Options(**{key: value for key, value in vars(self).items() if key != "model"})


class SeriesPart(PartRate):
    in_circuit: ClassVar[bool] = False

    count: Count = 1


class HandlingTable(DesignTable):
    """How well a fault is handled. A key that is left out falls back on a wider table's, and last on a perfect one."""

    detection: Share = 1.0
    isolation: Share = 1.0
    reconfiguration: Share = 1.0
    delay: Seconds = 0.0

    def under(self, wider: "HandlingTable") -> Self:
        inherited = wider.model_fields_set & type(self).model_fields.keys() - self.model_fields_set
        return self.model_copy(update={key: getattr(wider, key) for key in inherited}) if inherited else self

    @property
    def handling(self) -> Handling:
        return Handling(self.detection * self.isolation * self.reconfiguration, self.delay)


class DesignFile(DesignTable):
    """Each topology subclasses this, adds its own tables, and says how they make a `Plant`."""

    format: int = FORMAT
    name: str = ""
    description: str = ""
    mission: Mission
    analysis: AnalysisTable = Field(default_factory=AnalysisTable)
    series: dict[str, SeriesPart] = Field(default_factory=dict)
    bom: BomTable | None = None
    cost: Any = None
    optimize: Any = None
    safety: Any = None
    maintenance: Any = None
    derating: Any = None

    _folder: Path = PrivateAttr(default=Path())
    """Where the files that it names are."""

    def plant(self, nominal: Self, operating: Mapping[str, float]) -> Plant:
        """`nominal` is this file without its tolerances' offsets, which is all that the controller knows of.

        `operating` replaces the nominal value of inputs, for one regime of a mission profile.
        """
        raise NotImplementedError
