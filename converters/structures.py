"""A switch made of two, in series or in parallel.

Source: Nozadian, Zarbil and Abapour, 2016, on the reliability of series and parallel power switches.
A series pair rides through a short, and a parallel pair through an open. Relays let it ride through the
other mode too, and bring in a standby switch. After that the lone switch bears the full stress.
"""

from dataclasses import dataclass, replace
from typing import NamedTuple

from converters.base import Stress


class Arrangement(NamedTuple):
    series: bool
    standby: bool
    relays: bool


LAYOUTS = {
    "series-relays": Arrangement(series=True, standby=False, relays=True),
    "series-standby": Arrangement(series=True, standby=True, relays=True),
    "series": Arrangement(series=True, standby=False, relays=False),
    "parallel-relays": Arrangement(series=False, standby=False, relays=True),
    "parallel-standby": Arrangement(series=False, standby=True, relays=True),
    "parallel": Arrangement(series=False, standby=False, relays=False),
}


@dataclass(frozen=True)
class Structure:
    """A pair of switches, while both are sound."""

    layout: Arrangement
    relay_probability: float = 1.0
    sharing_factor: float = 1.0
    """Multiplies the rate of a switch while its twin shares the stress."""

    @property
    def active(self) -> int:
        """How many switches are under stress. One on standby does not fail."""
        return 1 if self.layout.standby else 2

    @property
    def rate_factor(self) -> float:
        return 1.0 if self.layout.standby else self.sharing_factor

    def endings(self, mode: str) -> dict[str | None, float]:
        """The probability of each mode that the pair shows when one switch fails in `mode`. None is no effect."""
        benign, harmful = ("short", "open") if self.layout.series else ("open", "short")
        works = self.relay_probability if self.layout.relays else 0.0
        takes_over = works if self.layout.standby else 1.0
        if mode == benign:
            return {None: takes_over, benign: 1 - takes_over}
        if mode == harmful:
            # The faulty switch's own relay turns the harmful mode into the benign one.
            return {None: works * takes_over, benign: works * (1 - takes_over), harmful: 1 - works}
        return {mode: 1.0}

    def needs_switching(self, mode: str, shown: str | None) -> bool:
        """Whether a relay must act for the pair to show a switch's `mode` as `shown`. None is no effect."""
        benign = "short" if self.layout.series else "open"
        rides_through = mode == benign and not self.layout.standby
        return shown != mode and not rides_through

    def shared(self, alone: Stress, resistive_loss: float) -> Stress:
        """The stress on one switch, from that on a lone one, of whose power `resistive_loss` is i^2 r."""
        if self.layout.standby:
            return alone
        rest = (alone.power - resistive_loss) / 2
        if self.layout.series:
            return replace(alone, voltage=alone.voltage / 2, power=resistive_loss + rest)
        peak = alone.peak_current and alone.peak_current / 2
        return replace(alone, current=alone.current / 2, peak_current=peak, power=resistive_loss / 4 + rest)
