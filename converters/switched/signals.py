"""The signals of a switched circuit: what each one reads, and in which row of a model or a run it is found."""

from collections.abc import Iterable, Iterator, Mapping
from typing import NamedTuple

from converters.base import Signal
from converters.switched.circuit.elements import Probe


# Each of these three has a `kind`, since tuples are equal by value and Duty(0) is not Error(0).
class Duty(NamedTuple):
    """A signal that is 1 while a leg is on."""

    leg: int
    kind: str = "duty"


class Error(NamedTuple):
    """The signal that a loop's compensator is fed."""

    loop: int
    kind: str = "error"


class Alarm(NamedTuple):
    """The signal that one channel of a detector compares with its thresholds."""

    reference: str
    kind: str = "alarm"


Source = Probe | Duty | Error | Alarm
"""All that a closed loop can give as an output."""


class CircuitSignal(NamedTuple):
    """One waveform of the circuit, and how a limit on it is to be read."""

    name: str
    """Shown in results."""
    quantity: str
    """The name that limits use. Several signals may share one, as the phase currents do."""
    unit: str
    """Of the waveform. That of an I2t is the current's."""
    reads: Source
    phase: int | None = None
    """Counted from zero, if this is a phase's current."""
    is_i2t: bool = False
    """Whether its limit is on the integral of its square, in A2s, and not on its value."""


def probed(probe: Probe, quantity: str | None = None, is_i2t: bool = False) -> CircuitSignal:
    """A voltage or a current, named as SPICE would name it. That name is also its quantity, unless one is given."""
    return CircuitSignal(str(probe), quantity or str(probe), probe.unit, probe, is_i2t=is_i2t)


class SignalTable:
    """A circuit's signals, in the order of the outputs of its closed loops, its linear models and its runs."""

    def __init__(self, signals: Iterable[CircuitSignal]) -> None:
        self._signals = tuple(dict.fromkeys(signals))
        self.sources = tuple(signal.reads for signal in self)
        """What each row reads."""
        self.for_dynamics = tuple(Signal(signal.name, signal.quantity, signal.unit) for signal in self)
        """The rows as `Dynamics.signals` gives them."""
        self.phase_rows: Mapping[int, int] = {
            signal.phase: row for row, signal in enumerate(self) if signal.phase is not None
        }
        """The row of each phase's current, by phase."""
        self.alarm_rows: Mapping[str, int] = {
            each.reference: row for row, each in enumerate(self.sources) if isinstance(each, Alarm)
        }
        """The row of what each detector's channel compares with its thresholds, by the channel's reference."""
        self.output_row = self.rows_of("output_voltage")[0]
        self._i2t_quantities = frozenset(signal.quantity for signal in self if signal.is_i2t)

    def __len__(self) -> int:
        return len(self._signals)

    def __iter__(self) -> Iterator[CircuitSignal]:
        return iter(self._signals)

    def __getitem__(self, row: int) -> CircuitSignal:
        return self._signals[row]

    def row_of(self, signal: CircuitSignal) -> int:
        return self._signals.index(signal)

    def row_reading(self, source: Source) -> int:
        """The first row that reads this. Raises `ValueError` if none does."""
        return self.sources.index(source)

    def rows_of(self, quantity: str) -> list[int]:
        """The rows to which a limit on this quantity applies."""
        return [row for row, signal in enumerate(self) if signal.quantity == quantity]

    def is_i2t(self, quantity: str) -> bool:
        """Whether a limit on this quantity is on an I2t."""
        return quantity in self._i2t_quantities
