"""The N-phase converter of any `AveragedTopology`, with its controller and its fault handling."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property, lru_cache, partial
from typing import Self, cast

import numpy as np

from converters.averaged import configuration as configurations
from converters.averaged.averaging import AveragedModel
from converters.averaged.circuit import Circuit
from converters.averaged.configuration import Configuration
from converters.averaged.equations import Equations
from converters.averaged.faults import AveragedFaults, Site, can_be_cut_off
from converters.averaged.idealisations import open_switch_doubt, shorted_switch_doubt
from converters.averaged.network import remains
from converters.averaged.settling import Equilibria, Start, settle
from converters.averaged.stress import stress
from converters.averaged.waveforms import Ripple, ripples
from converters.base import (
    Array,
    Conditions,
    Dynamics,
    Guard,
    LoopGain,
    NoOperatingPointError,
    Signal,
    Stress,
    VectorField,
)
from converters.batched import BatchedConverter, Deviations, ModelStack
from converters.fault_policy import list_faults
from converters.faults import Fault, Outcome
from converters.parts import Part

_NOMINAL = (0.0, 0.0)
_REMEMBERED = 500
"""Configurations, for what is large and quickly found again."""


class Interleaved(BatchedConverter[Configuration]):
    """Its inputs are the input voltage and the load current, in that order.

    Without `merge`, every part keeps its identity. That gives the same answers from far larger models and chains.
    """

    model = "averaged"

    def __init__(self, circuit: Circuit, parts: Sequence[Part] = (), merge: bool = True) -> None:
        self.circuit, self.merge = circuit, merge
        self.parts = {part.name: part for part in parts}
        self._drifts = {part.name: part.drift for part in parts}
        self._healthy = self.canonical(configurations.healthy(circuit))
        self._nominal: dict[Configuration, Equilibria | NoOperatingPointError] = {}
        self._recent: dict[Configuration, Dynamics] = {}
        self._ripples: dict[Configuration, Ripple] = {}
        self._faults = _fault_lists(tuple(self.parts.values()), merge)

    @property
    def healthy(self) -> Configuration:
        return self._healthy

    def faults(self, configuration: Configuration) -> Iterator[Fault]:
        return iter(self._faults.of(configuration))

    @classmethod
    def steady_models(cls, requests: Sequence[tuple[Self, Configuration]]) -> list[Dynamics | NoOperatingPointError]:
        return [
            found if isinstance(found, NoOperatingPointError) else converter._guarded(found)
            for (converter, _), found in zip(requests, cls._at_nominal(requests), strict=True)
        ]

    @classmethod
    def steady_stacks(
        cls, requests: Sequence[tuple[Self, Configuration, Sequence[Deviations]]]
    ) -> list[ModelStack | NoOperatingPointError]:
        found = settle([converter._start(configuration, inputs) for converter, configuration, inputs in requests])
        return [each if isinstance(each, NoOperatingPointError) else _stack(each) for each in found]

    @classmethod
    def _at_nominal(cls, requests: Sequence[tuple[Self, Configuration]]) -> list[Equilibria | NoOperatingPointError]:
        """They are found from the controller's trim, and kept."""
        new: list[tuple[Self, AveragedModel]] = []
        for converter, configuration in requests:
            if configuration not in converter._nominal:
                try:
                    new.append((converter, converter._model(configuration)))
                except NoOperatingPointError as error:
                    converter._nominal[configuration] = error.with_traceback(None)
        for (converter, model), found in zip(new, settle([(m, m.trim, [_NOMINAL]) for _, m in new]), strict=True):
            converter._nominal[model.remains.configuration] = _conducting(found)
        return [converter._nominal[configuration] for converter, configuration in requests]

    def _model(self, configuration: Configuration) -> AveragedModel:
        left = remains(self.circuit, configuration, self._drifts)
        if self.circuit.topology.shorts_source and any(phase.held_duty for phase in left.values.values()):
            raise NoOperatingPointError("a shorted switch shorts the source")
        return AveragedModel(left, lumped=self.merge)

    def _start(self, configuration: Configuration, inputs: Sequence[Deviations]) -> Start:
        model, point, _ = self._equilibrium(configuration)
        return model, point, inputs

    def _equilibrium(self, configuration: Configuration, w: Deviations = ()) -> tuple[AveragedModel, Array, Array]:
        """The model, its state and its outputs."""
        found = settle([self._start(configuration, [w])])[0] if w else self._nominal.get(configuration)
        if isinstance(found := found or self._at_nominal([(self, configuration)])[0], NoOperatingPointError):
            raise NoOperatingPointError(str(found))
        return found.models[0], found.points[0], found.outputs[0]

    def _guarded(self, found: Equilibria) -> Dynamics:
        model, outputs = found.models[0], found.outputs[0]
        return model.dynamics(found.points[0], outputs, found.jacobians[0], self._guards(model, outputs))

    def _guards(self, model: AveragedModel, outputs: Array) -> tuple[Guard, ...]:
        configuration = model.remains.configuration
        return model.guards(outputs, None if self.circuit.synchronous else self.waveforms(configuration).phase_current)

    def _whole(self, configuration: Configuration, w: Deviations = ()) -> Dynamics:
        """With a state for every part, as a fault on one of them needs."""
        lumped, point, _ = self._equilibrium(configuration, w)
        model = AveragedModel(lumped.remains, votes=lumped.votes)
        whole = model.linearised(lumped.whole_state(point), w or _NOMINAL)
        if w:
            return replace(whole, drift=0.0, ripple=partial(_CornerRipple(model, whole.values[None]).at, 0))
        return replace(whole, drift=0.0, guards=self._guards(model, whole.values))

    def dynamics(self, configuration: Configuration) -> Dynamics:
        if configuration not in self._recent:
            if len(self._recent) >= _REMEMBERED:
                self._recent.clear()
            self._recent[configuration] = self._whole(configuration)
        return self._recent[configuration]

    def dynamics_at(self, configuration: Configuration, deviations: Sequence[Sequence[float]]) -> list[Dynamics]:
        return [self._whole(configuration, tuple(w)) for w in deviations]

    def dynamics_near(self, configuration: Configuration, state: Mapping[str, float]) -> Dynamics:
        model = AveragedModel(remains(self.circuit, configuration, self._drifts))
        return model.linearised(np.array(list(map(state.get, model.states, model.trim))))

    def loop_gains(self, configuration: Configuration) -> list[LoopGain]:
        model, point, _ = self._equilibrium(configuration)
        return [model.loop_gain(point)] if model.remains.gains.voltage or model.remains.gains.integral else []

    def vector_field(self, configuration: Configuration) -> VectorField:
        settled, *_ = self._equilibrium(configuration)
        model = AveragedModel(settled.remains, votes=settled.votes)
        equations = Equations(model.structure, model.numbers[None])

        def field(x: Array, w: Array) -> tuple[Array, Array]:
            rates, outputs = equations.evaluate(x[:, None, None], w[:, None, None], saturate=True)
            return rates.ravel(), outputs.ravel()

        return field

    def waveforms(self, configuration: Configuration) -> Ripple:
        if (found := self._ripples.get(configuration)) is None:
            model, _, outputs = self._equilibrium(configuration)
            found = self._ripples[configuration] = _waveforms(model, outputs[None])[0]
        return found

    def ripple(self, configuration: Configuration) -> dict[str, float]:
        return _peak_to_peak(self.waveforms(configuration))

    def stress(self, configuration: Configuration, fault: Fault, conditions: Conditions) -> Stress:
        return self.stresses_at(configuration, [fault], conditions, ())[0]

    def stresses_at(
        self, configuration: Configuration, faults: Sequence[Fault], conditions: Conditions, w: tuple[float, ...]
    ) -> list[Stress]:
        model, _, lumped = self._equilibrium(configuration, w)
        outputs = model.whole_outputs(lumped)
        waves = _waveforms(model, lumped[None])[0] if w else self.waveforms(configuration)
        return [stress(model.remains, outputs, waves, self.parts[each.part], cast(Site, each.site)) for each in faults]

    def canonical(self, configuration: Configuration) -> Configuration:
        return configurations.canonical(configuration) if self.merge else configuration

    def has_stopped(self, configuration: Configuration) -> bool:
        return not configuration.alive

    def can_stop(self, configuration: Configuration) -> bool:
        return can_be_cut_off(configuration, self.parts)

    def idealised(self, configuration: Configuration) -> str:
        return open_switch_doubt(self.circuit, self.parts.values(), configuration)

    def idealised_way(self, outcome: Outcome) -> str:
        return shorted_switch_doubt(outcome)

    def carrier(self, signal: Signal) -> str:
        return "one phase" if signal.quantity == "phase_current" else ""

    def describe(self, configuration: Configuration) -> str:
        return configurations.describe(configuration, self.circuit)


class _FaultLists:
    """The faults of each configuration, listed once."""

    def __init__(self, parts: tuple[Part, ...], merge: bool) -> None:
        self._parts, self._circuit = parts, AveragedFaults(merge)
        self._listed: dict[Configuration, tuple[Fault, ...]] = {}

    def of(self, configuration: Configuration) -> tuple[Fault, ...]:
        faults = self._listed.get(configuration)
        if faults is None:
            faults = tuple(list_faults(self._circuit, configuration, self._parts))
            if len(self._listed) < _REMEMBERED:
                self._listed[configuration] = faults
        return faults


@lru_cache(maxsize=8)
def _fault_lists(parts: tuple[Part, ...], merge: bool) -> _FaultLists:
    """What can fail depends on no value of the circuit, so the points of a sweep share the lists."""
    return _FaultLists(parts, merge)


def _conducting(found: Equilibria | NoOperatingPointError) -> Equilibria | NoOperatingPointError:
    """At a corner of light load, a current below zero would be discontinuous conduction, of which a guard warns."""
    if isinstance(found, Equilibria) and not (model := found.models[0]).circuit.synchronous:
        controlled = [model.remains.values[phase].controlled for phase in model.phases]
        if (found.points[0, : model.n] * controlled).min() < -1e-6 * model.circuit.current_scale:
            return NoOperatingPointError("a diode would have to conduct backwards")
    return found


def _stack(found: Equilibria) -> ModelStack:
    size = found.points.shape[1]
    rates, seen = found.jacobians[:, :size], found.jacobians[:, size:]
    matrices = rates[..., :size], rates[..., size:], seen[..., :size], seen[..., size:]
    return ModelStack(*matrices, found.outputs, partial(_one_of, found, _CornerRipple(found.models[0], found.outputs)))


@dataclass(eq=False)
class _CornerRipple:
    """At each row of outputs. If one is asked for they all will be, so they are found together."""

    model: AveragedModel
    outputs: Array

    @cached_property
    def _halves(self) -> Array:
        sizes = map(_peak_to_peak, _waveforms(self.model, self.outputs))
        return np.array([[[each.get(signal.quantity, 0.0) / 2 for signal in self.model.signals]] * 2 for each in sizes])

    def at(self, k: int) -> Array:
        return self._halves[k]


def _one_of(found: Equilibria, ripple: _CornerRipple, k: int) -> Dynamics:
    return found.models[k].dynamics(found.points[k], found.outputs[k], found.jacobians[k], ripple=partial(ripple.at, k))


def _waveforms(model: AveragedModel, outputs: Array) -> list[Ripple]:
    return ripples(model.remains, model.whole_outputs(outputs))


def _peak_to_peak(waves: Ripple) -> dict[str, float]:
    return {"phase_current": float(waves.phase_current.max()), "output_voltage": waves.output_voltage}
