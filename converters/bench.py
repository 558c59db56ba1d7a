"""What `simulate` asks of a system that runs its own circuit, because its controller is not piecewise linear."""

from collections.abc import Mapping
from typing import Any, NamedTuple, Protocol

from converters.base import Array


class ExperimentError(Exception):
    """An experiment cannot be run. The message gives the cause and the remedy."""


class Setting(NamedTuple):
    """An input that can be stepped, to any value from `low` to `high`."""

    unit: str
    low: float
    high: float


class Experiment(NamedTuple):
    """The arguments of `simulate`. A bench gets them checked against its `faults` and `inputs`, and in SI units."""

    fault: str | None
    handled: bool
    delay: float | None
    at: float
    step: Mapping[str, Any]
    duration: float | None
    start: Mapping[str, Any] = {}


class Recording(NamedTuple):
    """Times are in seconds since the fault or the step. Each array has a column for each of `signals`."""

    signals: tuple[str, ...]
    units: Mapping[str, str]
    """Of the signals and of the figures."""
    means: Array
    """A row for each period."""
    least: Array
    greatest: Array
    times: Array
    waveforms: Array
    duration: float
    events: tuple[tuple[float, str, str], ...]
    """The time, the cause, and the configuration that follows."""
    figures: Mapping[str, float]
    notices: Mapping[str, str]
    """Messages, by code."""
    main: tuple[str, ...]
    """The signals that tell most."""


class Bench(Protocol):
    @property
    def faults(self) -> tuple[str, ...]: ...

    @property
    def inputs(self) -> Mapping[str, Setting]: ...

    def run(self, experiment: Experiment) -> Recording: ...
