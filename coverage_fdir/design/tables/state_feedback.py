"""State feedback: gains as given, or derived from a bandwidth and a damping ratio or a droop."""

import math
from typing import Annotated

from converters.averaged.circuit import Circuit
from converters.averaged.tuning import right_half_plane_zero, tune
from converters.base import NoOperatingPointError
from converters.control.controller import Gains
from converters.library import TOPOLOGIES
from coverage_fdir.design.fields import DesignTable, Hertz, Positive, quantity
from coverage_fdir.errors import BadKeyError, Notice
from coverage_fdir.readers.units import show

_LEAST_DAMPING = 0.4
_ZERO_MARGIN = 3


class GainsTable(DesignTable):
    own_current: Annotated[float, quantity("/A")] = 0.0
    other_current: Annotated[float, quantity("/A")] = 0.0
    voltage: Annotated[float, quantity("/V")] = 0.0
    integral: Annotated[float, quantity("/V/s")] = 0.0

    def over(self, gains: Gains) -> Gains:
        """`gains` with those that this table states in their place."""
        return gains._replace(**{key: getattr(self, key) for key in Gains._fields if key in self.model_fields_set})


class StateFeedback(GainsTable):
    bandwidth: Hertz | None = None
    damping: Positive = math.sqrt(0.5)
    droop: Annotated[float, quantity("Ohm", positive=True)] | None = None
    integral_corner: Hertz | None = None

    def gains(self, circuit: Circuit | None) -> tuple[Gains, list[Notice]]:
        """The gains, derived for `circuit` if a bandwidth is given."""
        given = self.model_fields_set
        for first, second in (
            ("bandwidth", "own_current"),
            ("bandwidth", "other_current"),
            ("bandwidth", "voltage"),
            ("damping", "droop"),
            ("integral", "integral_corner"),
        ):
            if {first, second} <= given:
                raise BadKeyError(f"{first} already decides this. Give one of the two.", second)
        if self.bandwidth is None and given & {"damping", "droop"}:
            raise BadKeyError("damping and droop need a bandwidth. Add one, such as a tenth of f_sw.", "bandwidth")
        derived, notices = Gains(), list[Notice]()
        if self.bandwidth is not None:
            if circuit is None:
                remedy = 'Give the gains, or mode = "peak-current" with a `crossover`.'
                known = " or ".join(f"a {name}" for name, each in TOPOLOGIES.items() if each.averaged)
                raise BadKeyError(f"gains are derived only for {known}. {remedy}", "bandwidth")
            derived, notices = self._derived(circuit, self.bandwidth)
        gains = self.over(derived)
        if self.integral_corner is not None:
            if not gains.voltage:
                raise BadKeyError("it scales the voltage gain, which is zero. Give `integral`.", "integral_corner")
            gains = gains._replace(integral=gains.voltage * math.tau * self.integral_corner)
        if not any(gains):
            message = "There are no gains, so the loop is open. Give [control] a `bandwidth` to have them derived."
            notices.append(Notice("open_loop", message))
        return gains, notices

    def derived(self, gains: Gains) -> dict[str, float]:
        """The gains that the table does not state, by their dotted key."""
        return {
            f"control.{key}": gain for key, gain in gains._asdict().items() if gain and key not in self.model_fields_set
        }

    def _derived(self, circuit: Circuit, bandwidth: float) -> tuple[Gains, list[Notice]]:
        if bandwidth > circuit.switching_frequency / 2:
            remedy = f"Give about a tenth of it, {circuit.switching_frequency / 10:g} Hz."
            raise BadKeyError(f"it is above half the switching frequency. {remedy}", "bandwidth")
        try:
            gains, damping, _ = tune(circuit, bandwidth, self.damping, self.droop)
            zero = right_half_plane_zero(circuit, max(len(circuit.phases) - 1, 1))
        except (ValueError, NoOperatingPointError) as error:
            raise BadKeyError(f"{error}. {_check(circuit)}; or lower the bandwidth.", "bandwidth") from None
        stiffer = "droop" if self.droop else "damping"
        if gains.own_current > 0:
            cause = "it needs positive current feedback, under which the phases would not share the load"
            raise BadKeyError(f"{cause}. {_check(circuit)}; or raise the {stiffer}.", "bandwidth")
        doubts = []
        if damping < _LEAST_DAMPING:
            remedy = f"the {stiffer}" + (" or the bandwidth" if self.droop else "")
            doubts.append(f"The derived loop rings: its damping ratio is {damping:.2g}. Raise {remedy}.")
        if gains.voltage > 0:
            doubts.append("The bandwidth is below the filter's resonance, so the loop amplifies errors. Raise it.")
        if bandwidth * _ZERO_MARGIN > zero:
            doubts.append(
                f"With a phase lost, the right-half-plane zero is at {zero:.3g} Hz. "
                f"Keep the bandwidth under {zero / _ZERO_MARGIN:.3g} Hz."
            )
        return gains, [Notice("derived_gains", doubt) for doubt in doubts]


def _check(circuit: Circuit) -> str:
    """A slip in a prefix is the likeliest reason why no gains can be found."""
    phase = circuit.nominal_phase
    inductor = f"{show(phase.inductance, 'H')} with {show(phase.inductor_resistance + phase.switch_resistance, 'Ohm')}"
    capacitor = f"{show(circuit.capacitance, 'F')} with {show(circuit.capacitor_esr, 'Ohm')}"
    return f"Check that a phase is {inductor}, and a capacitor {capacitor}"
