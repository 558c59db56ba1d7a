"""From a design to its `FaultModel` in each regime. This is the one place that chooses how transients are judged."""

from collections.abc import Sequence
from dataclasses import replace
from typing import TYPE_CHECKING, cast

from coverage_fdir.analysis.chain.fault_model import FaultModel
from coverage_fdir.analysis.limits import limits_of
from coverage_fdir.analysis.settings import DEFAULT_SETTINGS, Settings
from coverage_fdir.analysis.steady.cache import SteadyCache
from coverage_fdir.analysis.steady.model import problem_of
from coverage_fdir.analysis.steady.set_choice import SetChoice
from coverage_fdir.analysis.steady.verdict import SteadyAnalysis
from coverage_fdir.analysis.transient.linear import LinearTransients
from coverage_fdir.analysis.transient.protocol import Transients
from coverage_fdir.design.built_in_models import switched_hardware
from coverage_fdir.design.model import Design, Regime

if TYPE_CHECKING:
    from converters.switched.converter import Switched


def fault_models_of(design: Design, choice: SetChoice, settings: Settings = DEFAULT_SETTINGS) -> list[FaultModel]:
    """Return one for each regime of the mission, with nothing solved yet."""
    regimes = [_under_settings(regime, settings) for regime in design.regimes]
    steadies = [SteadyAnalysis(SteadyCache(problem_of(design, regime, settings)), choice) for regime in regimes]
    parts = zip(regimes, steadies, _transients(design, steadies), strict=True)
    return [FaultModel(design, regime, steady, transients) for regime, steady, transients in parts]


def on_exact_sets(fault_models: Sequence[FaultModel]) -> list[FaultModel]:
    """Return new ones that measure content on exact sets. They keep the operating points and the margins of these."""
    design, choice = fault_models[0].design, SetChoice(exact=True)
    steadies = [SteadyAnalysis(each.steady.cache, choice) for each in fault_models]
    parts = zip(fault_models, steadies, _transients(design, steadies), strict=True)
    return [FaultModel(design, earlier.regime, steady, transients) for earlier, steady, transients in parts]


def _under_settings(regime: Regime, settings: Settings) -> Regime:
    """Return the regime with its converter under these settings, if it is a switched circuit."""
    if not switched_hardware(regime.converter):
        return regime
    return replace(regime, converter=cast("Switched", regime.converter).with_settings(settings.circuit))


def _transients(design: Design, steadies: Sequence[SteadyAnalysis]) -> list[Transients]:
    """Return those of each regime: switch-level runs for a switched circuit, and reachability for any other system."""
    limits = limits_of(design.transient_requirements)
    if not switched_hardware(design.converter):
        return [LinearTransients(steady, limits) for steady in steadies]
    # This brings Numba, which no other model should wait for.
    from coverage_fdir.analysis.transient.switched import switched_transients

    return switched_transients(steadies, limits)
