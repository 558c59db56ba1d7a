"""Identical boost stages that share a regulated load, with the losses that follow from how many are left.

Source: Khosroshahi, Abapour and Sabahi, "Reliability Evaluation of Conventional and Interleaved DC-DC Boost
Converters", 2015. The losses are estimates: conduction only, with no ripple.
"""

import math
from dataclasses import dataclass

from converters.base import Conditions, NoOperatingPointError, Stress
from converters.faults import Fault
from converters.systems.banks import Banks, Left

BOOST_PARTS = ("switch", "diode", "inductor")


@dataclass(frozen=True, kw_only=True)
class BoostStage:
    """One stage, in V and ohms."""

    input_voltage: float
    output_voltage: float
    switch_drop: float = 0.0
    switch_resistance: float = 0.0
    diode_drop: float = 0.0
    diode_resistance: float = 0.0
    inductor_resistance: float = 0.0

    def operating_point(self, output_current: float) -> tuple[float, float]:
        """(D, I): the duty ratio and the inductor's current, from I (1 - D) = I_out and its volt-second balance,

        V_in = r_L I + D (v_T + R_on I) + (1 - D)(V_out + v_F + r_D I)
        """
        a = self.output_voltage + self.diode_drop - self.switch_drop
        b = self.input_voltage - self.switch_drop + (self.switch_resistance - self.diode_resistance) * output_current
        c = (self.inductor_resistance + self.switch_resistance) * output_current
        # a m^2 - b m + c = 0 with m = 1 - D. The other root lies past the peak of the gain.
        if not (0 < b < 2 * a and b**2 >= 4 * a * c and (m := (b + math.sqrt(b**2 - 4 * a * c)) / (2 * a)) <= 1):
            raise NoOperatingPointError(f"a stage cannot deliver {output_current:.4g} A at {self.output_voltage:g} V")
        return 1 - m, output_current / m

    def stresses(self, duty: float, current: float) -> dict[str, Stress]:
        """Of each of `BOOST_PARTS`, at a duty ratio and an inductor current: eqs. 13 and 14, and Table III."""
        conduction = {
            "switch": (duty, self.switch_drop + self.switch_resistance * current),
            "diode": (1 - duty, self.diode_drop + self.diode_resistance * current),
            "inductor": (1.0, self.inductor_resistance * current),
        }
        return {
            part: Stress(share * drop * current, self.output_voltage, math.sqrt(share) * current)
            for part, (share, drop) in conduction.items()
        }


@dataclass(frozen=True, eq=False, kw_only=True)
class BoostStages(Banks):
    """One bank of stages. With `full_power` those left take up the whole load; without, each keeps its own share."""

    stage: BoostStage
    load_current: float
    full_power: bool

    def operating_point(self, configuration: Left) -> tuple[float, float]:
        """(duty ratio, inductor current) of each stage that is left."""
        (sharing,) = configuration if self.full_power else self.healthy
        return self.stage.operating_point(self.load_current / sharing)

    def shortfall(self, configuration: Left) -> str | None:
        if reason := super().shortfall(configuration):
            return reason
        try:
            self.operating_point(configuration)
        except NoOperatingPointError as error:
            return str(error)
        return None

    def stress(self, configuration: Left, fault: Fault, conditions: Conditions) -> Stress:
        return self.stage.stresses(*self.operating_point(configuration)).get(fault.part, Stress())
