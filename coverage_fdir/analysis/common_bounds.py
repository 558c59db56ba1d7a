"""One ellipsoid that holds at every tolerance corner, and at every mix of them."""

from collections.abc import Hashable, Sequence
from typing import NamedTuple

import numpy as np

from converters.base import NoOperatingPointError, Signal
from converters.faults import Lost
from coverage_fdir.analysis.chain.fault_model import FaultModel
from coverage_fdir.analysis.details import Details
from coverage_fdir.analysis.limits import Limit
from coverage_fdir.analysis.steady.corners import input_set, with_lags
from coverage_fdir.arrays import Array
from coverage_fdir.errors import InputError, SolverError
from coverage_fdir.progress import counted
from coverage_fdir.reachability.ellipsoids.ellipsoid import ellipsoid_of_all
from coverage_fdir.reachability.model.system import LinearSystem, linear_system
from coverage_fdir.results.records import CommonBound

_MAX_STATES = 10
_MAX_MODELS = 256


class _Corner(NamedTuple):
    """A configuration's linear model at one tolerance corner, with only the outputs that have a limit."""

    system: LinearSystem
    states: int
    signals: list[Signal]
    values: Array
    limits: list[Limit]
    """Less ripple."""

    def clears(self, half_widths: Array) -> bool:
        """Return whether its outputs stay within their limits if they move by this much."""
        return all(
            limit.sign * (limit.value - value) >= half_width
            for signal, value, half_width in zip(self.signals, self.values, half_widths, strict=True)
            for limit in self.limits
            if limit.quantity == signal.quantity
        )


def common_bounds(nominal: Details, corners: Sequence[Details]) -> tuple[CommonBound, ...]:
    """Return one for the healthy configuration, and one for where each first fault leads when it is handled."""
    bounds: dict[str, CommonBound] = {}
    for fault in counted((None, *nominal.cases), "bounds for all the corners"):
        fault_model, configuration = nominal.locate(fault)
        if isinstance(configuration, Lost):
            continue
        name = fault_model.converter.describe(configuration)
        if name not in bounds:
            try:
                bounds[name] = _common_bound(name, [each for corner in corners for each in _models(corner, fault)])
            except (NoOperatingPointError, SolverError, InputError) as error:
                bounds[name] = CommonBound(name, {}, False, str(error))
    return tuple(bounds.values())


def _common_bound(name: str, corners: Sequence[_Corner]) -> CommonBound:
    if corners[0].states > _MAX_STATES or len(corners) > _MAX_MODELS:
        raise InputError(f"it is sought for at most {_MAX_MODELS} models of {_MAX_STATES} states")
    half_widths = ellipsoid_of_all([corner.system for corner in corners]).half_widths
    quantities = np.array([signal.quantity for signal in corners[0].signals])
    widest = {quantity: float(half_widths[quantities == quantity].max()) for quantity in quantities.tolist()}
    return CommonBound(name, widest, all(corner.clears(half_widths) for corner in corners))


def _models(corner: Details, fault: str | None) -> list[_Corner]:
    """Return the model of each case of a first fault at one tolerance corner, or of the healthy converter."""
    if fault is None:
        return [_model(each, each.converter.healthy) for each in corner.fault_models]
    return [_model(case.fault_model, case.main.configuration) for case in corner.cases[fault]]


def _model(fault_model: FaultModel, configuration: Hashable) -> _Corner:
    problem, dynamics = fault_model.steady.problem, fault_model.converter.dynamics(configuration)
    assert dynamics is not None
    model = with_lags(dynamics, problem.inputs)
    limited = {limit.quantity for limit in problem.limits}
    rows = [row for row, signal in enumerate(model.signals) if signal.quantity in limited]
    system = linear_system(model.A, model.B, input_set(problem.inputs, problem.shape), model.C[rows], model.D[rows])
    limits = [limit.tightened(fault_model.steady.ripple(configuration)) for limit in problem.limits]
    return _Corner(system, len(model.A), [model.signals[row] for row in rows], model.values[rows], limits)
