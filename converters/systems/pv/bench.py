"""What `simulate` can do to a PV boost."""

from collections.abc import Mapping
from dataclasses import dataclass

from converters.bench import Experiment, ExperimentError, Recording, Setting
from converters.systems.pv.module import BRIGHTEST
from converters.systems.pv.setup import PvSetup

MOST_PHASES = 8


@dataclass(frozen=True)
class PhotovoltaicBench:
    """The `Bench` of a PV boost."""

    setup: PvSetup

    @property
    def inputs(self) -> Mapping[str, Setting]:
        return {"irradiance": Setting("W/m2", 0.0, BRIGHTEST)}

    @property
    def faults(self) -> tuple[str, ...]:
        boost, references = self.setup.boost, self.setup.references
        named = (fault.name for fault in boost.faults(boost.healthy))
        return (*named, *(f"{reference} {mode}" for reference in references for mode in ("open", "short")))

    def run(self, experiment: Experiment) -> Recording:
        if max(self.setup.boost.healthy) > MOST_PHASES:
            raise ExperimentError(f"A simulation takes at most {MOST_PHASES} phases and capacitors. Give fewer.")
        from converters.systems.pv.experiment import record  # the engine takes a second to import

        return record(self.setup, experiment)
