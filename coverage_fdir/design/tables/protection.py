"""The `[detectors]` and `[protection]` tables."""

import math
from typing import Annotated, Any, Literal

from pydantic import Field

from converters.control.protection import Detector
from coverage_fdir.design.fields import Amperes, DesignTable, Hertz, Seconds, quantity, reader, whole
from coverage_fdir.errors import BadKeyError, at


class DetectorTiming(DesignTable):
    filter: Seconds = 0.0
    blanking: Seconds = 0.0
    latency: Seconds
    own_sensor: bool = False


class DetectorTable(DetectorTiming):
    signal: str | tuple[str, ...] | None = None
    difference: Literal["phase_current"] | None = None
    residual: Literal["phase_current"] | None = None
    bandwidth: Hertz | None = None
    above: Any = None
    below: Any = None
    phase: Annotated[int, whole(1, 64)] | None = None
    actions: tuple[Literal["isolate_phase", "retrim", "shut_down"], ...] = ("isolate_phase", "retrim")

    @property
    def signals(self) -> tuple[str, ...]:
        given = [each for each in (self.signal, self.difference, self.residual) if each]
        if len(given) != 1:
            raise BadKeyError("it must watch one thing. Give one of signal, difference and residual.")
        return (given[0],) if isinstance(given[0], str) else given[0]

    def detector(self, name: str, unit: str) -> Detector:
        if self.above is None and self.below is None:
            raise BadKeyError("it has no threshold. Give above, below or both.")
        if (self.residual is None) != (self.bandwidth is None):
            raise BadKeyError("it is the observer's, and goes with `residual`. Give both or neither.", "bandwidth")
        with at("below"):
            below = -math.inf if self.below is None else reader(unit)(self.below)
        with at("above"):
            above = math.inf if self.above is None else reader(unit)(self.above)
        if below >= above:
            raise BadKeyError("it is not under `above`, so the detector would always fire. Swap them.", "below")
        kind: Any = "signal" if self.signal else "difference" if self.difference else "residual"
        timing = self.filter, self.blanking, self.latency
        return Detector(
            name, kind, below, above, *timing, self.bandwidth or 0.0, frozenset(self.actions), unit, self.own_sensor
        )


class Shutdown(DetectorTiming):
    threshold: Annotated[float, quantity("V")]


class FuseTable(DesignTable):
    i2t: Annotated[float, quantity("A2s", positive=True)]
    rating: Amperes


class Protection(DesignTable):
    over_voltage: Shutdown | None = None
    under_voltage: Shutdown | None = None
    fuses: dict[str, FuseTable] = Field(default_factory=dict)

    def detectors(self, setpoint: float) -> dict[str, DetectorTable]:
        """The two shutdowns are detectors on the output voltage. Over means further from zero."""
        found = {}
        for name, table, outwards in (
            ("over_voltage", self.over_voltage, 1),
            ("under_voltage", self.under_voltage, -1),
        ):
            if table:
                keys = {**vars(table), "signal": "output_voltage", "actions": ("shut_down",)}
                keys["above" if outwards * setpoint > 0 else "below"] = keys.pop("threshold")
                found[name] = DetectorTable.model_validate(keys)
        return found
