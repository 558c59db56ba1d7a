"""What the analysis asks of a converter: what can fail next, what the dynamics are, and what stress a part is under.

A *configuration* is any hashable value that says which parts have failed and what the controller believes.
"""

import math
from abc import ABC, abstractmethod
from collections.abc import Callable, Hashable, Iterable, Mapping, Sequence
from dataclasses import dataclass
from typing import Generic, NamedTuple, TypeVar

import numpy as np
from numpy.typing import NDArray

from converters.faults import Fault

Array = NDArray[np.float64]
Config = TypeVar("Config", bound=Hashable)


class NoOperatingPointError(Exception):
    """A configuration cannot deliver its output. The message says why."""


class Signal(NamedTuple):
    """One output of a model.

    Args:
        name: Shown in results.
        quantity: The name that requirements use. Phases share theirs.
        unit: Such as "V".
    """

    name: str
    quantity: str
    unit: str


class Guard(NamedTuple):
    """A range of one signal, outside which the linear model does not hold.

    Args:
        code: That of the warning.
        row: The signal's position in y.
        low: Its least value, in its own unit.
        high: Its greatest.
        consequence: What happens beyond them, in words.
        in_transients: Whether to check it on the way from one configuration to the next too.
    """

    code: str
    row: int
    low: float
    high: float
    consequence: str
    in_transients: bool = False


@dataclass(frozen=True, eq=False)
class Dynamics:
    """A configuration linearised about `point`, with w the inputs' deviation from nominal. All SI.

        dx/dt = drift + A (x - point) + B w            y = values + C (x - point) + D w

    `drift` is zero at an operating point. A state keeps its name across a fault, and so carries over.
    With a `period`, it is a cycle map: A and B give the next state, and y is a mean over one period.

    Args:
        states: Their names.
        point: The value of each state.
        A: The state matrix, per second.
        B: The input matrix.
        signals: The outputs, y.
        values: The value of each output at `point`.
        C: The output matrix.
        D: From the inputs straight to the outputs.
        views: The spaces, as rows of y, in which content is measured. The worst one counts.
        guards: The ranges within which the model holds.
        fastest_pole: The largest |pole|, in rad/s, for which the model holds.
        drift: dx/dt at `point`.
        inductance: The inductance matrix of the first states, in H, if they are coupled currents. Cut one, and the rest
            keep flux.
        period: The switching period of a cycle map, in seconds; 0 in continuous time.
        lift: The periods that one step of a cycle map spans. B, C and D then hold each period's inputs and outputs in
            turn.
        ripple: Gives two rows: how far each signal goes below its mean, and above it. None leaves that to
            `Converter.ripple`.
        circuit: What was linearised, if two that differ can have one model: a part that idles here may work elsewhere.
    """

    states: tuple[str, ...]
    point: Array
    A: Array
    B: Array
    signals: tuple[Signal, ...]
    values: Array
    C: Array
    D: Array
    views: tuple[tuple[int, ...], ...]
    guards: tuple[Guard, ...] = ()
    fastest_pole: float = math.inf
    drift: Array | float = 0.0
    inductance: Array | None = None
    period: float = 0.0
    lift: int = 1
    ripple: Callable[[], Array] | None = None
    circuit: Hashable = None


class LoopGain(NamedTuple):
    """The gain round the outer loop, broken at the compensator's input.

    Args:
        frequencies: In Hz.
        response: The complex gain at each, as a ratio.
    """

    frequencies: Array
    response: NDArray[np.complex128]


@dataclass(frozen=True)
class Stress:
    """What one part bears. A field is an array where it differs between the rows of a mission profile.

    Args:
        power: Dissipated, in W.
        voltage: Peak, in V.
        current: RMS, in A.
        capacitance: In F, for a capacitor.
        peak_current: In A, where the model gives it.
    """

    power: float | Array = 0.0
    voltage: float | Array = 0.0
    current: float | Array = 0.0
    capacitance: float | None = None
    peak_current: float | None = None


@dataclass(frozen=True, eq=False)
class Conditions:
    """The surroundings, each a number or an array over the rows of a mission profile.

    Args:
        ambient: In Celsius.
        irradiance: On a PV module, in W/m2.
        module_temperature: Of that module, in Celsius.
    """

    ambient: float | Array = 25.0
    irradiance: float | Array | None = None
    module_temperature: float | Array | None = None


VectorField = Callable[[Array, Array], tuple[Array, Array]]
"""(x, w) -> (dx/dt, y), with w the inputs' deviation from nominal."""


class Converter(ABC, Generic[Config]):
    """Subclass this to analyse a system of your own. Only `healthy` and `faults` are required."""

    model: str = "given"
    """The kind of model, which a result names: "averaged", "switched", or "given" for any other."""

    @property
    @abstractmethod
    def healthy(self) -> Config:
        """The configuration in which nothing has failed."""

    @abstractmethod
    def faults(self, configuration: Config) -> Iterable[Fault]:
        """What can fail next.

        Args:
            configuration: Which parts have failed, and what the controller believes.

        Returns:
            Each failure mode that is left, with its outcomes.
        """

    def dynamics(self, configuration: Config) -> Dynamics | None:
        """Linearise a configuration at its operating point.

        Args:
            configuration: Which parts have failed, and what the controller believes.

        Returns:
            The model in SI units, or None if there is no model.

        Raises:
            NoOperatingPointError: If the configuration cannot deliver its output.
        """
        return None

    def dynamics_at(self, configuration: Config, deviations: Sequence[Sequence[float]]) -> Sequence[Dynamics] | None:
        """As `dynamics`, with the inputs held away from their nominal values.

        Args:
            configuration: Which parts have failed, and what the controller believes.
            deviations: For each point, how far each input is from nominal, in its own unit.

        Returns:
            A model for each point, or None if the model is linear.
        """
        return None

    def loop_gains(self, configuration: Config) -> Sequence[LoopGain]:
        """The loop gains at the nominal inputs, which the margins come from.

        Args:
            configuration: Which parts have failed, and what the controller believes.

        Returns:
            One for each loop that is closed.
        """
        return ()

    def respond(self, configuration: Config, times: Array, inputs: Array) -> Array | None:
        """Replay inputs at switch level, from the steady state of `inputs[0]`.

        Args:
            configuration: Which parts have failed, and what the controller believes.
            times: In seconds.
            inputs: Row k holds from `times[k]` on: how far each input is from nominal, in its own unit.

        Returns:
            The signals' means, least and greatest values in each period, in SI units. None if there is no switch-level
            model.
        """
        return None

    def stress(self, configuration: Config, fault: Fault, conditions: Conditions) -> Stress:
        """The stress on the part that `fault` would strike.

        Args:
            configuration: Which parts have failed, and what the controller believes.
            fault: One of the configuration's faults.
            conditions: The surroundings.

        Returns:
            Its losses, voltage and current, in W, V and A.
        """
        return Stress()

    def stresses_at(
        self, configuration: Config, faults: Sequence[Fault], conditions: Conditions, w: tuple[float, ...]
    ) -> list[Stress]:
        """As `stress`, for several faults and with the inputs away from nominal, if the stress depends on them.

        Args:
            configuration: Which parts have failed, and what the controller believes.
            faults: Some of the configuration's faults.
            conditions: The surroundings.
            w: How far each input is from nominal, in its own unit.

        Returns:
            A stress for each fault.
        """
        return [self.stress(configuration, fault, conditions) for fault in faults]

    def dynamics_near(self, configuration: Config, state: Mapping[str, float]) -> Dynamics | None:
        """A model for the moments after a fault at `state`, for a configuration with no operating point near it.

        Args:
            configuration: Which parts have failed, and what the controller believes.
            state: The value of each state by name, in SI units.

        Returns:
            The model, or None if there is none.
        """
        return None

    def vector_field(self, configuration: Config) -> VectorField | None:
        """The nonlinear model behind `dynamics`, if there is one.

        Args:
            configuration: Which parts have failed, and what the controller believes.

        Returns:
            A function from (x, w) to (dx/dt, y) in SI units, or None.
        """
        return None

    def ripple(self, configuration: Config) -> Mapping[str, float]:
        """The switching ripple at the operating point.

        Args:
            configuration: Which parts have failed, and what the controller believes.

        Returns:
            Peak to peak, by quantity, in V or A.
        """
        return {}

    def canonical(self, configuration: Config) -> Config:
        """Merge the configurations that differ by a swap of identical parts.

        Args:
            configuration: Which parts have failed, and what the controller believes.

        Returns:
            One representative, the same for all of them.
        """
        return configuration

    def carrier(self, signal: Signal) -> str:
        """What carries a current, such as "one phase".

        Args:
            signal: One of the model's signals.

        Returns:
            The subject of a sentence; empty if the signal is no current.
        """
        return ""

    def describe(self, configuration: Config) -> str:
        """Name a configuration for the results.

        Args:
            configuration: Which parts have failed, and what the controller believes.

        Returns:
            A few words.
        """
        return "healthy" if configuration == self.healthy else str(configuration)
