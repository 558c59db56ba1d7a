"""A design, ready to analyse. `load_design` makes one from a file; a program can also put one together itself."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import TYPE_CHECKING, Any, Literal, NamedTuple, Protocol, get_args

from converters.base import Conditions, Converter, Stress
from converters.bench import Bench
from coverage_fdir.arrays import Array
from coverage_fdir.errors import InputError, Notice, suggest
from coverage_fdir.rates import Prediction

if TYPE_CHECKING:
    from coverage_fdir.design.review import Derating, Maintenance, Safety

Shape = Literal["box", "ellipsoid"]
Solver = Literal["auto", "lyapunov", "cvxpy"]
SetKind = Literal["auto", "ellipsoid", "exact"]
SequenceRule = Literal["conditional", "independent"]
Corners = Literal["always", "proofs"]
Reading = Literal["content", "strict"]

Ranges = Mapping[str, tuple[float, float]]
"""(min, max) by quantity, in SI units. An end that is not limited is infinite."""


class RateModel(Protocol):
    """Gives a part's failure rate from its stress, the ambient temperature in Celsius and the environment."""

    @property
    def needs_stress(self) -> bool: ...

    def predict(self, stress: Stress, ambient: float | Array, environment: str) -> Prediction: ...


@dataclass(frozen=True)
class Input:
    """Something outside the converter that varies, such as its load or its input voltage.

    Args:
        name: Shown in results.
        deviation: Half of its range, in `unit`.
        nominal: Where the model is linearised, in `unit`.
        unit: Such as "A".
        bandwidth: Of a first-order lag that it passes, in Hz.
        offset: From `nominal` to the middle of the range, in `unit`. `low` and `high` give the ends.
        step: With none, it may be any waveform. With one, it drifts slowly and makes one step of at most this size, in
            `unit`, at a time.
        slew: The rate of that step, in `unit` per second. By default it is instant.
        repeats: Whether it is any waveform within a window of the size of `step`.
    """

    name: str
    deviation: float
    nominal: float = 0.0
    unit: str = ""
    bandwidth: float | None = None
    offset: float = 0.0
    step: float | None = None
    slew: float | None = None
    repeats: bool = False

    @property
    def low(self) -> float:
        return self.nominal + self.offset - self.deviation

    @property
    def high(self) -> float:
        return self.nominal + self.offset + self.deviation


class Assumption(NamedTuple):
    """What a coverage rests on that the design does not describe: in a word or two, and in a sentence."""

    label: str
    sentence: str
    faults: frozenset[str] | None = None
    """The faults that it bears on, by name; None for all."""


@dataclass(frozen=True, kw_only=True)
class Options:
    """The `[analysis]` table. These defaults are the papers', and those of a design file of format 1.

    Args:
        solver: What finds the ellipsoid: "lyapunov", which "auto" is, or "cvxpy".
        set: The reachable set that content is measured on: "exact", "ellipsoid" or "auto".
        sequence: "conditional", or "independent" to judge each configuration without regard to earlier faults.
        ripple: Whether to tighten each limit by its switching ripple.
        max_faults: The longest sequence of faults that is followed: a number, "auto" or "all".
        reading: The coverage that targets, rankings and the optimiser use: "strict" or "content".
        corners: Whether the inputs' corners "always" count, or only where they break the nominal point's "proofs".
    """

    solver: Solver = "auto"
    set: SetKind = "auto"
    sequence: SequenceRule = "conditional"
    ripple: bool = False
    max_faults: int | Literal["auto", "all"] = "auto"
    reading: Reading = "content"
    corners: Corners = "proofs"

    def __post_init__(self) -> None:
        for name, kind in (
            ("solver", Solver),
            ("set", SetKind),
            ("sequence", SequenceRule),
            ("reading", Reading),
            ("corners", Corners),
        ):
            _require_choice(name, getattr(self, name), kind)


@dataclass(frozen=True, eq=False)
class Regime:
    """The rows of a mission profile that share one load and one input voltage. `shares` are of the whole mission."""

    converter: Converter[Any]
    inputs: tuple[Input, ...]
    conditions: Conditions
    shares: Array | float = 1.0
    label: str = ""


@dataclass(frozen=True, eq=False)
class Source:
    """The document that a design was built from. Files that it names are relative to `folder`."""

    label: str
    document: Mapping[str, Any]
    folder: Path
    nominal: Mapping[str, Any] | None = None
    """At a tolerance corner, the document with the nominal values, for which the controller was designed."""


@dataclass(frozen=True, eq=False, kw_only=True)
class Plant:
    """The part of a design that its topology decides."""

    converter: Converter[Any]
    rates: Mapping[str, float | RateModel]
    """By the part name that the converter's faults give. A number is per hour."""
    inputs: tuple[Input, ...] = ()
    input_shape: Shape = "box"
    requirements: Ranges = field(default_factory=dict)
    transient_requirements: Ranges = field(default_factory=dict)
    derived: Mapping[str, float] = field(default_factory=dict)
    """Values that were worked out and not given, by the design-file key that would give them."""
    notices: tuple[Notice, ...] = ()
    assumptions: tuple[Assumption, ...] = ()
    _bench: Bench | None = field(default=None, repr=False)
    """Runs `simulate`, where the converter has a circuit that is not analysed at switch level."""


@dataclass(frozen=True, eq=False, kw_only=True)
class Design(Plant):
    """A converter with its inputs, its requirements and its parts' failure rates, on a mission.

    Args:
        converter: Says what can fail, and what the dynamics then are.
        rates: By part name: failures per hour, or a model of them.
        inputs: In the order of the columns of B.
        input_shape: "box" for each input anywhere in its range, or "ellipsoid" for the ellipse inside that box.
        requirements: (min, max) by quantity, in SI units, once a configuration has settled. An open end is infinite.
        transient_requirements: The same, on the way from one configuration to the next.
        derived: Values that were worked out and not given, by design-file key, in SI units.
        notices: Warnings to pass on to the result.
        assumptions: What the coverages rest on that the design does not describe.
        name: Shown in results.
        mission_hours: The time at which reliability is given, in hours.
        series: By name, the number of each further part whose failure is fatal.
        options: How to analyse it.
        environment: The handbook's code, such as "GB".
        conditions: The surroundings, for rate models.
        profile: The regimes of a mission profile, if there is one.
        description: Shown in results.
        source: The file that it came from, which `vary` and the studies need.
        safety: The file's `[safety]` table.
        maintenance: Its `[maintenance]` table.
        derating: Its `[derating]` table.
    """

    name: str
    mission_hours: float
    series: Mapping[str, int] = field(default_factory=dict)
    options: Options = field(default_factory=Options)
    environment: str = "GB"
    conditions: Conditions = Conditions()
    profile: tuple[Regime, ...] = ()
    description: str = ""
    source: Source | None = field(default=None, repr=False)
    safety: "Safety | None" = None
    maintenance: "Maintenance | None" = None
    derating: "Derating | None" = None

    def __post_init__(self) -> None:
        _require_choice("input_shape", self.input_shape, Shape)
        if not 0 < self.mission_hours < math.inf:
            raise InputError(f"mission_hours is {self.mission_hours}. Give a finite time above zero.")
        for quantity, (low, high) in (*self.requirements.items(), *self.transient_requirements.items()):
            if not low <= high:
                raise InputError(f"The limits on {quantity} are ({low}, {high}). Give (min, max), with min below max.")

    @property
    def regimes(self) -> tuple[Regime, ...]:
        """The profile, or else the one nominal regime."""
        return self.profile or (Regime(self.converter, self.inputs, self.conditions),)


def require_design(design: Design) -> Design:
    if not isinstance(design, Design):
        raise InputError(f"{design!r:.60} is not a Design. Read the file with load_design first.")
    return design


def source_of(design: Design) -> Source:
    if (source := require_design(design).source) is None:
        raise InputError(f"{design.name!r} did not come from a design file, so it has no keys. Use load_design.")
    return source


def _require_choice(name: str, value: str, kind: Any) -> None:
    if value not in get_args(kind):
        raise InputError(f"{name} is {value!r}. {suggest(str(value), get_args(kind))}")
