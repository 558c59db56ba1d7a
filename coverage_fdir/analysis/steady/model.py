"""What the steady verdict starts from: a regime of a design, and the linear model of one configuration in it."""

from collections.abc import Hashable, Mapping, Sequence
from dataclasses import dataclass
from functools import lru_cache
from hashlib import blake2b
from typing import Any, NamedTuple

import numpy as np

from converters.base import Converter, Dynamics, Guard, Signal
from converters.batched import BatchedConverter
from coverage_fdir.analysis.limits import Limit, limits_of
from coverage_fdir.analysis.settings import Settings
from coverage_fdir.analysis.steady.corners import InputCorner, input_corners
from coverage_fdir.design.built_in_models import phase_count
from coverage_fdir.design.model import Design, Input, Options, Regime, Shape


@dataclass(frozen=True, eq=False)
class Problem:
    """All that the configurations of one regime have in common."""

    converter: Converter[Any]
    inputs: tuple[Input, ...]
    shape: Shape
    limits: tuple[Limit, ...]
    """The design's steady limits."""
    options: Options
    settings: Settings
    nominal: InputCorner
    corners: tuple[InputCorner, ...]
    """Where a configuration is linearised beside the nominal point."""
    resting_corners: int
    """How many of those, counted from the first, are where slowly drifting inputs may rest."""
    phases: int
    """How many phases the converter is built with. Zero for a system that is no built-in circuit."""
    batched: bool
    """Whether the converter linearises many configurations in one pass."""
    moving: tuple[bool, ...]
    """Whether each input can move quickly."""
    any_waveform: bool
    """Whether every input may be any waveform within its range."""
    lagged: bool
    """Whether some input has a bandwidth."""


def problem_of(design: Design, regime: Regime, settings: Settings) -> Problem:
    """Return what the steady verdict needs to know of one regime of a design."""
    converter, inputs = regime.converter, tuple(regime.inputs)
    nominal, resting, extreme = input_corners(inputs, design.input_shape)
    # A model that is the same everywhere already covers its extreme corners.
    is_linear = type(converter).dynamics_at is Converter.dynamics_at
    return Problem(
        converter=converter,
        inputs=inputs,
        shape=design.input_shape,
        limits=limits_of(design.requirements),
        options=design.options,
        settings=settings,
        nominal=nominal,
        corners=resting if is_linear else resting + extreme,
        resting_corners=len(resting),
        phases=phase_count(converter),
        batched=isinstance(converter, BatchedConverter),
        moving=tuple(bool(each.deviation and each.step != 0) for each in inputs),
        any_waveform=all(each.step is None for each in inputs),
        lagged=any(each.bandwidth for each in inputs),
    )


class Outputs(NamedTuple):
    """The outputs of a model that a view or a guard looks at. From here on, a *row* is a position among these."""

    model_rows: tuple[int, ...]
    """The position of each among all the model's outputs."""
    signals: tuple[Signal, ...]
    spaces: tuple[tuple[int, ...], ...]
    """The rows of each space in which content is measured."""


@dataclass(frozen=True, eq=False)
class SteadyModel:
    """One configuration's linear model at the nominal inputs. Configurations with equal models share one record."""

    problem: Problem
    configuration: Hashable
    dynamics: Dynamics
    outputs: Outputs
    peak_to_peak: Mapping[str, float]
    """The ripple by quantity, for a point whose own model gives none. Empty if the design leaves ripple out."""

    @property
    def is_cycle_map(self) -> bool:
        return bool(self.dynamics.period)

    @property
    def corners_always_count(self) -> bool:
        """If not, the nominal point's figures stand unless a corner breaks their proof."""
        return self.is_cycle_map or self.problem.options.corners == "always"

    @property
    def guards(self) -> list[Guard]:
        """The ranges within which the model holds, each on its row of the `outputs`."""
        return [guard._replace(row=self.outputs.model_rows.index(guard.row)) for guard in self.dynamics.guards]


def steady_model(problem: Problem, configuration: Hashable, dynamics: Dynamics) -> SteadyModel:
    """Return the record of a configuration whose linear model at the nominal inputs is `dynamics`."""
    outputs = _outputs(dynamics.signals, dynamics.views, tuple([guard.row for guard in dynamics.guards]))
    return SteadyModel(problem, configuration, dynamics, outputs, peak_to_peak(problem, configuration))


def peak_to_peak(problem: Problem, configuration: Hashable) -> Mapping[str, float]:
    """Return the ripple that the limits allow for, by quantity, in V or A."""
    return problem.converter.ripple(configuration) if problem.options.ripple else {}


def fingerprint(dynamics: Dynamics) -> Hashable:
    """Return a key that is equal for equal models. A latent fault often changes the configuration and not its model."""
    arrays: Sequence[Any] = (
        *(dynamics.point, dynamics.drift, dynamics.A, dynamics.B),
        *(dynamics.values, dynamics.C, dynamics.D, dynamics.inductance),
    )
    digest = blake2b(b"".join([np.asarray(array).tobytes() for array in arrays if array is not None])).digest()
    return digest, dynamics.states, dynamics.signals, dynamics.views, dynamics.guards, dynamics.circuit


@lru_cache(maxsize=1024)
def _outputs(signals: tuple[Signal, ...], views: tuple[tuple[int, ...], ...], guarded: tuple[int, ...]) -> Outputs:
    viewed = [row for view in views for row in view]
    model_rows = tuple(sorted({*viewed, *guarded}))
    spaces = tuple(tuple(map(model_rows.index, view)) for view in views)
    return Outputs(model_rows, tuple(signals[row] for row in model_rows), spaces)
