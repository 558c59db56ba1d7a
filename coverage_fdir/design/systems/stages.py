"""The design file of identical stages in parallel, each a series of parts."""

from collections.abc import Mapping
from typing import Annotated, Any, ClassVar, Literal, Self

from converters.systems.banks import Banks, Member, RedundantBank
from converters.systems.stages import BOOST_PARTS, BoostStage, BoostStages
from coverage_fdir.design.document import validated
from coverage_fdir.design.fields import Count, DesignTable, Ohms, Share, Volts, quantity, whole
from coverage_fdir.design.model import Plant
from coverage_fdir.design.tables.part_rates import PartRate
from coverage_fdir.design.tables.schema import DesignFile
from coverage_fdir.errors import BadKeyError, InputError, at

MAX_STAGES = 1000


class UnitPart(PartRate):
    """A part of a unit in a bank. Without a `coverage` of its own it has the converter's."""

    coverage: Share | None = None

    def member(self, name: str, usual_coverage: float, count: int = 1) -> Member:
        return Member(name, count, usual_coverage if self.coverage is None else self.coverage)


class StagePart(UnitPart):
    count: Count = 1


class StatedPart(StagePart):
    in_circuit: ClassVar[bool] = False


class Boost(DesignTable):
    input_voltage: Annotated[float, quantity("V", positive=True)]
    output_voltage: Annotated[float, quantity("V", positive=True)]
    load_resistance: Annotated[float, quantity("Ohm", positive=True)]
    after_fault: Literal["full-power", "reduced-power"] = "full-power"
    switch_drop: Volts = 0.0
    switch_resistance: Ohms = 0.0
    diode_drop: Volts = 0.0
    diode_resistance: Ohms = 0.0
    inductor_resistance: Ohms = 0.0

    def stages(self, bank: RedundantBank) -> BoostStages:
        if self.output_voltage <= self.input_voltage:
            cause = f"a boost cannot make this from {self.input_voltage:g} V"
            raise BadKeyError(f"{cause}. Check both voltages.", "output_voltage")
        values = {key: value for key, value in vars(self).items() if key not in ("load_resistance", "after_fault")}
        stages = BoostStages(
            (bank,),
            stage=BoostStage(**values),
            load_current=self.output_voltage / self.load_resistance,
            full_power=self.after_fault == "full-power",
        )
        if reason := stages.shortfall(stages.healthy):
            raise InputError(f"{reason}, for its losses. Add stages, or lower the load or the losses.")
        return stages


class StagesTable(DesignTable):
    topology: str
    stages: Annotated[int, whole(1, MAX_STAGES)] = 1
    needed: Annotated[int, whole(1, MAX_STAGES)] = 1
    coverage: Share = 1.0
    boost: Boost | None = None


class StagesFile(DesignFile):
    converter: StagesTable
    parts: dict[str, Any]

    def plant(self, nominal: Self, operating: Mapping[str, float]) -> Plant:
        table, boost = self.converter, self.converter.boost
        if table.needed > table.stages:
            raise BadKeyError(f"there are only {table.stages} stages. Need fewer, or add more.", "converter", "needed")
        parts = {
            name: validated(StagePart if boost and name in BOOST_PARTS else StatedPart, keys, "parts", name)
            for name, keys in self.parts.items()
        }
        members = tuple(part.member(name, table.coverage, part.count) for name, part in parts.items())
        bank = RedundantBank("stage", table.stages, table.needed, members)
        with at("converter", "boost"):
            return Plant(converter=boost.stages(bank) if boost else Banks((bank,)), rates=parts)
