"""The N-phase converter of any `AveragedTopology`, with its controller and its fault handling."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from functools import partial
from typing import Self, cast

import numpy as np

from converters.averaged import configuration as configurations
from converters.averaged.averaging import AveragedModel
from converters.averaged.circuit import Circuit
from converters.averaged.configuration import Configuration
from converters.averaged.equations import Equations
from converters.averaged.faults import Site, faults
from converters.averaged.network import remains
from converters.averaged.settling import Equilibrium, settle
from converters.averaged.stress import stress
from converters.averaged.waveforms import Ripple, ripple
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
from converters.batched import BatchedConverter, Deviations
from converters.faults import Fault
from converters.parts import Part

_NOMINAL = (0.0, 0.0)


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
        self._nominal: dict[Configuration, Equilibrium | NoOperatingPointError] = {}
        self._ripples: dict[Configuration, Ripple] = {}

    @property
    def healthy(self) -> Configuration:
        return self._healthy

    def faults(self, configuration: Configuration) -> Iterator[Fault]:
        for part in self.parts.values():
            yield from faults(configuration, part, self.merge)

    @classmethod
    def steady_models(
        cls, requests: Sequence[tuple[Self, Configuration, Sequence[Deviations]]]
    ) -> list[list[Dynamics | NoOperatingPointError]]:
        return [
            [
                each if isinstance(each, NoOperatingPointError) else converter._dynamics(each, nominal=not w)
                for each, w in zip(found, places, strict=True)
            ]
            for (converter, _, places), found in zip(requests, cls._equilibria(requests), strict=True)
        ]

    @classmethod
    def _equilibria(
        cls, requests: Sequence[tuple[Self, Configuration, Sequence[Deviations]]]
    ) -> list[list[Equilibrium | NoOperatingPointError]]:
        """The nominal ones are found from the controller's trim and kept. The others are found from those."""
        new: list[tuple[Self, AveragedModel]] = []
        for converter, configuration, _ in requests:
            if configuration not in converter._nominal:
                try:
                    new.append((converter, converter._model(configuration)))
                except NoOperatingPointError as error:
                    converter._nominal[configuration] = error.with_traceback(None)
        for (converter, model), found in zip(new, settle([(m, (*m.trim, *_NOMINAL)) for _, m in new]), strict=True):
            converter._nominal[model.remains.configuration] = _conducting(found)

        nominals, starts = [converter._nominal[configuration] for converter, configuration, _ in requests], []
        for nominal, (*_, places) in zip(nominals, requests, strict=True):
            if isinstance(nominal, Equilibrium) and any(places):
                point = nominal.point.tolist()
                starts += [(nominal.model, (*point, *w)) for w in places if w]
        moved = iter(settle(starts))
        return [
            [next(moved) if w and isinstance(nominal, Equilibrium) else nominal for w in places]
            for nominal, (*_, places) in zip(nominals, requests, strict=True)
        ]

    def _model(self, configuration: Configuration) -> AveragedModel:
        left = remains(self.circuit, configuration, self._drifts)
        if self.circuit.topology.shorts_source and any(phase.held_duty for phase in left.values.values()):
            raise NoOperatingPointError("a shorted switch shorts the source")
        return AveragedModel(left, lumped=self.merge)

    def _equilibrium(self, configuration: Configuration, w: Deviations = ()) -> Equilibrium:
        found = None if w else self._nominal.get(configuration)
        if isinstance(found := found or self._equilibria([(self, configuration, [w])])[0][0], NoOperatingPointError):
            raise NoOperatingPointError(str(found))
        return found

    def _dynamics(self, found: Equilibrium, nominal: bool) -> Dynamics:
        if nominal:
            return found.model.dynamics(*found[1:], guards=self._guards(found.model, found.outputs))
        return found.model.dynamics(*found[1:], ripple=partial(_half_ripple, found.model, found))

    def _guards(self, model: AveragedModel, outputs: Array) -> tuple[Guard, ...]:
        configuration = model.remains.configuration
        return model.guards(outputs, None if self.circuit.synchronous else self.waveforms(configuration).phase_current)

    def _whole(self, configuration: Configuration, w: Deviations = ()) -> Dynamics:
        """With a state for every part, as a fault on one of them needs."""
        found = self._equilibrium(configuration, w)
        model = AveragedModel(found.model.remains, votes=found.model.votes)
        whole = model.linearised(found.model.whole_state(found.point), w or _NOMINAL)
        if w:
            return replace(whole, drift=0.0, ripple=partial(_half_ripple, model, found))
        return replace(whole, drift=0.0, guards=self._guards(model, whole.values))

    def dynamics(self, configuration: Configuration) -> Dynamics:
        return self._whole(configuration)

    def dynamics_at(self, configuration: Configuration, deviations: Sequence[Sequence[float]]) -> list[Dynamics]:
        return [self._whole(configuration, tuple(w)) for w in deviations]

    def dynamics_near(self, configuration: Configuration, state: Mapping[str, float]) -> Dynamics:
        model = AveragedModel(remains(self.circuit, configuration, self._drifts))
        return model.linearised(np.array(list(map(state.get, model.states, model.trim))))

    def loop_gains(self, configuration: Configuration) -> list[LoopGain]:
        if not (configuration.gains.voltage or configuration.gains.integral):
            return []
        found = self._equilibrium(configuration)
        return [found.model.loop_gain(found.point)]

    def vector_field(self, configuration: Configuration) -> VectorField:
        settled = self._equilibrium(configuration).model
        model = AveragedModel(settled.remains, votes=settled.votes)
        equations = Equations(model.structure, model.numbers[None])

        def field(x: Array, w: Array) -> tuple[Array, Array]:
            rates, outputs = equations.evaluate(x[:, None, None], w[:, None, None], saturate=True)
            return rates.ravel(), outputs.ravel()

        return field

    def waveforms(self, configuration: Configuration) -> Ripple:
        if (found := self._ripples.get(configuration)) is None:
            found = self._ripples[configuration] = _waveforms(self._equilibrium(configuration))
        return found

    def ripple(self, configuration: Configuration) -> dict[str, float]:
        return _peak_to_peak(self.waveforms(configuration))

    def stress(self, configuration: Configuration, fault: Fault, conditions: Conditions) -> Stress:
        return self.stresses_at(configuration, [fault], conditions, ())[0]

    def stresses_at(
        self, configuration: Configuration, faults: Sequence[Fault], conditions: Conditions, w: tuple[float, ...]
    ) -> list[Stress]:
        found = self._equilibrium(configuration, w)
        outputs, waves = (
            found.model.whole_outputs(found.outputs),
            _waveforms(found) if w else self.waveforms(configuration),
        )
        return [stress(found.model.remains, outputs, waves, self.parts[f.part], cast(Site, f.site)) for f in faults]

    def canonical(self, configuration: Configuration) -> Configuration:
        return configurations.canonical(configuration) if self.merge else configuration

    def carrier(self, signal: Signal) -> str:
        return "one phase" if signal.quantity == "phase_current" else ""

    def describe(self, configuration: Configuration) -> str:
        return configurations.describe(configuration, self.circuit)


def _conducting(found: Equilibrium | NoOperatingPointError) -> Equilibrium | NoOperatingPointError:
    """At a corner of light load, a current below zero would be discontinuous conduction, of which a guard warns."""
    if isinstance(found, Equilibrium) and not (circuit := (model := found.model).circuit).synchronous:
        currents = (
            i * model.remains.values[phase].controlled for i, phase in zip(found.point, model.phases, strict=False)
        )
        if min(currents) < -1e-6 * circuit.current_scale:
            return NoOperatingPointError("a diode would have to conduct backwards")
    return found


def _waveforms(found: Equilibrium) -> Ripple:
    return ripple(found.model.remains, found.model.whole_outputs(found.outputs))


def _half_ripple(model: AveragedModel, found: Equilibrium) -> Array:
    sizes = _peak_to_peak(_waveforms(found))
    return np.array([[sizes.get(signal.quantity, 0.0) / 2 for signal in model.signals]] * 2)


def _peak_to_peak(waves: Ripple) -> dict[str, float]:
    return {"phase_current": float(waves.phase_current.max()), "output_voltage": waves.output_voltage}
