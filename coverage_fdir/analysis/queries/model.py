"""Facts about the model that a design was analysed on."""

from dataclasses import asdict
from typing import Any

import numpy as np

from coverage_fdir.analysis.findings.configurations import loop_result
from coverage_fdir.analysis.result import Analysis
from coverage_fdir.results.records import LoopResult

_PERIODS, _TIME_CONSTANTS, _ARBITRARY_SECONDS = 10, 2, 1.0


def ran_at_switch_level(result: Analysis) -> bool:
    """Return whether the analysis ran the switched circuit.

    `result.model` does not tell: it is a label, and a user's own converter may carry any.
    """
    return result.details.fault_models[0].transients.at_switch_level


def output_units(result: Analysis) -> dict[str, str]:
    """Return the unit of each quantity that a limit may name, as far as the healthy model tells."""
    points = result.details.fault_models[0].steady.verdict(result.design.converter.healthy).points
    return {signal.quantity: signal.unit for signal in points.model.outputs.signals} if points else {}


def healthy_loop(result: Analysis) -> LoopResult | None:
    """Return the margins of the healthy converter's weakest loop at the nominal inputs. None if no loop is closed."""
    converter = result.design.converter
    return loop_result(converter, converter.healthy)


def response_time(result: Analysis) -> float:
    """Return a time in which the healthy converter moves, in seconds.

    It is ten periods of a cycle map, or twice the shortest time constant of any other model. With neither, it is 1 s.
    """
    fault_model, healthy = result.details.locate(None)
    points = fault_model.steady.verdict(healthy).points
    if points is None:
        return _ARBITRARY_SECONDS
    dynamics = points.model.dynamics
    if dynamics.period:
        return _PERIODS * dynamics.period
    fastest_pole = float(np.abs(np.linalg.eigvals(dynamics.A)).max())
    return _TIME_CONSTANTS / fastest_pole if fastest_pole else _ARBITRARY_SECONDS


def settings_used(result: Analysis) -> dict[str, dict[str, Any]]:
    """Return every constant that could decide a verdict, by its group and its name."""
    return asdict(result.details.fault_models[0].settings)
