"""From a design to its `FaultModel` in each regime. This is the one place that chooses how transients are judged."""

from collections.abc import Sequence
from dataclasses import replace
from functools import cached_property, partial
from typing import TYPE_CHECKING, cast

from coverage_fdir.analysis.chain.fault_model import FaultModel, size_bands_of
from coverage_fdir.analysis.limits import limits_of
from coverage_fdir.analysis.settings import DEFAULT_SETTINGS, Settings
from coverage_fdir.analysis.steady.cache import SteadyCache
from coverage_fdir.analysis.steady.lasting import Lasting
from coverage_fdir.analysis.steady.model import problem_of
from coverage_fdir.analysis.steady.set_choice import SetChoice
from coverage_fdir.analysis.steady.verdict import SteadyAnalysis
from coverage_fdir.analysis.transient.linear import LinearTransients
from coverage_fdir.analysis.vouching import LinearFaultModel
from coverage_fdir.design.built_in_models import switched_hardware
from coverage_fdir.design.load import switched_twin
from coverage_fdir.design.model import Design, Regime

if TYPE_CHECKING:
    from converters.switched.converter import Switched


def fault_models_of(design: Design, choice: SetChoice, settings: Settings = DEFAULT_SETTINGS) -> list[FaultModel]:
    """Return one for each regime of the mission, with nothing solved yet."""
    regimes = [_under_settings(regime, settings) for regime in design.regimes]
    caches = [SteadyCache(problem_of(design, regime, settings)) for regime in regimes]
    return _fault_models(design, regimes, caches, choice)


def on_exact_sets(fault_models: Sequence[FaultModel]) -> list[FaultModel]:
    """Return new ones that measure content on exact sets. They keep the operating points and the margins of these."""
    regimes, caches = [each.regime for each in fault_models], [each.steady.cache for each in fault_models]
    return _fault_models(fault_models[0].design, regimes, caches, SetChoice(exact=True))


def _fault_models(
    design: Design, regimes: Sequence[Regime], caches: Sequence[SteadyCache], choice: SetChoice
) -> list[FaultModel]:
    """A switched circuit's transients are run at switch level. Any other system's are judged by reachability."""
    limits = limits_of(design.transient_requirements)
    steadies = [
        SteadyAnalysis(cache, Lasting(design, regime), choice) for regime, cache in zip(regimes, caches, strict=True)
    ]
    if switched_hardware(design.converter):
        # This brings Numba, which no other model should wait for.
        from coverage_fdir.analysis.transient.switched import switched_transients

        parts = zip(regimes, steadies, switched_transients(steadies, limits), strict=True)
        fault_models = [FaultModel(design, regime, steady, transients) for regime, steady, transients in parts]
        size_bands = size_bands_of(fault_models)
        for fault_model in fault_models:
            fault_model.size_bands = size_bands
        return fault_models
    circuit = _SwitchedCircuit(design, caches[0].problem.settings)
    return [
        LinearFaultModel(design, regime, steady, LinearTransients(steady, limits), partial(circuit.regime, number))
        for number, (regime, steady) in enumerate(zip(regimes, steadies, strict=True))
    ]


class _SwitchedCircuit:
    """An averaged design on the switched model, which is built only if some verdict needs it."""

    def __init__(self, design: Design, settings: Settings) -> None:
        # It is asked about the design's own delay, and never for the longest.
        no_search = replace(settings.delays, longest_periods=0, lasting_settlings=0)
        self._design, self._settings = design, replace(settings, delays=no_search)

    @cached_property
    def _fault_models(self) -> list[FaultModel]:
        switched = switched_twin(self._design)
        return fault_models_of(switched, SetChoice(exact=True), self._settings) if switched else []

    def regime(self, number: int) -> FaultModel | None:
        return self._fault_models[number] if self._fault_models else None


def _under_settings(regime: Regime, settings: Settings) -> Regime:
    """Return the regime with its converter under these settings, if it is a switched circuit."""
    if not switched_hardware(regime.converter):
        return regime
    return replace(regime, converter=cast("Switched", regime.converter).with_settings(settings.circuit))
