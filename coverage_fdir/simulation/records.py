"""What `simulate` returns."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any, ClassVar

from coverage_fdir.arrays import Array
from coverage_fdir.errors import Notice
from coverage_fdir.results.records import plain


@dataclass(frozen=True)
class SignalResult:
    """`before` and `after` are means over a period. `min` and `max` include ripple, and the last two do not."""

    before: float
    after: float
    min: float
    max: float
    min_mean: float
    max_mean: float


@dataclass(frozen=True)
class Event:
    """What happened, in seconds since the fault or the step."""

    seconds: float
    cause: str
    configuration: str


@dataclass(frozen=True, eq=False, repr=False)
class Simulation:
    """`waveforms[name]` holds a signal at `times`, counted from the fault or the step. A jump has its time twice."""

    format: ClassVar[int] = 1
    name: str
    signals: Mapping[str, SignalResult]
    events: tuple[Event, ...]
    duration_seconds: float
    warnings: tuple[Notice, ...]
    times: Array = field(repr=False)
    waveforms: Mapping[str, Array] = field(repr=False)
    units: Mapping[str, str]
    figures: Mapping[str, float] = field(default_factory=dict)
    """Those that only this kind of system has. `units` has theirs too."""
    _main: tuple[str, ...] = ()
    """The signals that tell most."""

    def to_dict(self) -> dict[str, Any]:
        """The figures, without the waveforms, as strict JSON data."""
        keys = ("format", "name", "signals", "figures", "events", "duration_seconds", "warnings")
        return {key: plain(getattr(self, key)) for key in keys}
