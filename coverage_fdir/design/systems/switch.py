"""The design file of a switch on its own."""

from collections.abc import Mapping
from typing import Any, ClassVar, Self

from converters.base import Stress
from converters.systems.switch import PART, RedundantSwitch
from coverage_fdir.design.document import validated
from coverage_fdir.design.fields import Amperes, DesignTable, Share, Volts, Watts
from coverage_fdir.design.model import Plant
from coverage_fdir.design.tables.parts import SwitchPair
from coverage_fdir.design.tables.schema import DesignFile
from coverage_fdir.errors import BadKeyError, Notice, at, suggest

_MODELLED = ("open", "short")


class LoneStress(DesignTable):
    """What one switch would bear without its twin."""

    voltage: Volts
    current: Amperes
    resistive_loss: Watts
    other_loss: Watts = 0.0


class SwitchTable(DesignTable):
    topology: str
    stress: LoneStress | None = None


class StressedPair(SwitchPair):
    shared_modes: dict[str, Share] | None = None

    def both_shares(self) -> tuple[dict[str, float], dict[str, float]]:
        """The shares of the modes under the full stress, and while the stress is shared."""
        alone = self.shares(PART)
        shared = alone if self.shared_modes is None else self.shared_modes
        if self.shared_modes is not None and self.structure is None:
            raise BadKeyError("it applies to a pair of switches. Add a structure, or remove it.", "shared_modes")
        if abs((total := sum(shared.values())) - 1) > 1e-6:
            raise BadKeyError(f"the shares add up to {total:.7g}. Make them add up to 1.", "shared_modes")
        return _occurring(alone), _occurring(shared)


class StatedPair(StressedPair):
    in_circuit: ClassVar[bool] = False


def _occurring(shares: Mapping[str, float]) -> dict[str, float]:
    return {mode: share for mode, share in shares.items() if share}


class SwitchFile(DesignFile):
    converter: SwitchTable
    parts: dict[str, Any]

    def plant(self, nominal: Self, operating: Mapping[str, float]) -> Plant:
        for name in self.parts.keys() - {PART}:
            remedy = f"{suggest(name, [PART])} Any other part goes under [series]."
            raise BadKeyError(f"there is no such part. {remedy}", "parts", name)
        lone = self.converter.stress
        with at("parts", PART):
            table = validated(StressedPair if lone else StatedPair, self.parts.get(PART, {}))
            structure, (modes, shared_modes) = table.pair(), table.both_shares()
        alone = Stress(lone.resistive_loss + lone.other_loss, lone.voltage, lone.current) if lone else Stress()
        notices = []
        if structure and (others := [mode for mode in {**modes, **shared_modes} if mode not in _MODELLED]):
            message = f"A pair rides through open and short only, so these modes count as fatal: {', '.join(others)}."
            notices.append(Notice("unmodelled_modes", message))
        return Plant(
            converter=RedundantSwitch(structure, modes, shared_modes, alone, lone.resistive_loss if lone else 0.0),
            rates={PART: table},
            notices=tuple(notices),
        )
