"""The rate and the coverage of each fault, in one regime of a mission."""

import math
from collections.abc import Hashable, Sequence
from copy import copy
from itertools import zip_longest
from typing import TYPE_CHECKING

import numpy as np

from converters.base import NoOperatingPointError, Stress
from converters.faults import Fault, Lost, Outcome, fatal
from coverage_fdir.analysis.steady.set_choice import SetChoice
from coverage_fdir.analysis.steady.verdict import Steady
from coverage_fdir.analysis.transient.linear import Transients
from coverage_fdir.arrays import Array
from coverage_fdir.coverage.sequence import SAFE, Depths, Survival
from coverage_fdir.design.model import Design, Regime
from coverage_fdir.errors import InputError, Notice, suggest
from coverage_fdir.rates import Prediction

if TYPE_CHECKING:  # they bring Numba, which no other model should wait for
    from coverage_fdir.analysis.transient.switched import Origins, SwitchedTransients

UNCHANGED = Ellipsis
_IN_SERIES = fatal("it has no redundancy")


class FaultModel:
    def __init__(self, design: Design, regime: Regime, steady: Steady, origins: "Origins") -> None:
        self.design, self.regime, self.converter, self.steady = design, regime, regime.converter, steady
        self.share = float(np.sum(regime.shares))
        self.transients: Transients | SwitchedTransients
        if self.converter.model == "switched":
            from coverage_fdir.analysis.transient import switched as switched_transients

            self.transients = switched_transients.SwitchedTransients(design, self.steady, origins)
        else:
            self.transients = Transients(design, self.steady)
        self.rate_notices: dict[tuple[str, str], tuple[Hashable, Notice]] = {}
        """The first warning of each kind on each part, and the configuration that gave it."""
        self._series = [Fault(name, name, "", count, 1.0, _IN_SERIES) for name, count in design.series.items()]
        self._rates: dict[Hashable, float] = {}

    def held_at(self, regime: Regime) -> "FaultModel":
        """With the same coverages, and the rates of a regime that differs only in its surroundings."""
        held = copy(self)
        held.regime, held.share, held.rate_notices, held._rates = regime, float(np.sum(regime.shares)), {}, {}
        return held

    def faults(self, configuration: Hashable) -> list[Fault]:
        """The converter's faults, and those of the parts in series with it."""
        return [*self.converter.faults(configuration), *self._series]

    def ending(self, before: Hashable, outcome: Outcome) -> Hashable:
        """The configuration in which `outcome` is judged, or `UNCHANGED` if it changes nothing that could be judged."""
        if isinstance(after := outcome.configuration, Lost):
            return after
        if not outcome.assessed or (outcome.during is None and after == before):
            return UNCHANGED
        return self.converter.canonical(after)

    def follow(self, before: Hashable, carried: Depths, outcome: Outcome, ending: Hashable) -> tuple[Survival, Depths]:
        """The share that survives `outcome`, and the depths carried on."""
        if ending is UNCHANGED:
            return SAFE, carried
        steady, onward = found = self.steady.enter(ending, carried)
        if not steady.inside or not self.design.transient_requirements:
            return found
        return steady.then(self.transients.survival(before, carried, outcome)), onward

    def holds(self, before: Hashable, outcome: Outcome, ending: Hashable) -> Survival:
        """As `follow`, under the strict reading."""
        if ending is UNCHANGED:
            return SAFE
        steady = self.steady.holds(ending)
        return self.transients.holds(before, outcome) if steady.inside else steady

    def rate(self, configuration: Hashable, fault: Fault) -> float:
        """The rate per hour of one whole part, times this regime's share of the mission."""
        stressed = getattr(self.design.rates.get(fault.part), "needs_stress", False)
        key = (fault.part, fault.site, configuration) if stressed else fault.part
        if (rate := self._rates.get(key)) is None:
            rate = self._rates[key] = self.mean(self.prediction(configuration, fault).rate_per_hour) * self.share
            if not 0 <= rate < math.inf:
                raise InputError(f"The rate of {fault.part!r} is {rate} per hour. Give a finite rate, zero or more.")
        return rate

    def mean(self, values: float | Array) -> float:
        """The average over this regime's rows."""
        return float(np.sum(values * self.regime.shares) / self.share) if np.ndim(values) else float(values)

    def prediction(self, configuration: Hashable, fault: Fault) -> Prediction:
        if (model := self.design.rates.get(fault.part)) is None:
            raise InputError(f"There is no rate for the part {fault.part!r}. {suggest(fault.part, self.design.rates)}")
        if isinstance(model, int | float):
            return Prediction("given", model, {})
        conditions = self.regime.conditions
        in_circuit = model.needs_stress and fault.part not in self.design.series
        try:
            stress = self._stress(configuration, fault) if in_circuit else Stress()
            prediction = model.predict(stress, conditions.ambient, self.design.environment)
        except InputError as error:
            raise InputError(f"the rate of {fault.part!r}: {error}") from None
        for notice in prediction.warnings:
            self.rate_notices.setdefault((notice.code, fault.part), (configuration, notice))
        return prediction

    def _stress(self, configuration: Hashable, fault: Fault) -> Stress:
        """A configuration may work in other regimes and not in this one. The healthy stress then stands in."""
        healthy = self.converter.healthy
        try:
            return self.converter.stress(configuration, fault, self.regime.conditions)
        except NoOperatingPointError:
            if configuration == healthy:
                raise
        return self._stress(healthy, next(other for other in self.faults(healthy) if other.part == fault.part))


def fault_models_of(design: Design, choice: SetChoice, earlier: Sequence[FaultModel] = ()) -> list[FaultModel]:
    """One for each regime. `earlier` are of the same design on another choice of set, and lend their linear models."""
    origins: Origins = {}
    return [
        FaultModel(design, regime, Steady(design, regime, choice, lender.steady if lender else None), origins)
        for regime, lender in zip_longest(design.regimes, earlier)
    ]


def holds_in_all(fault_models: Sequence[FaultModel], before: Hashable, outcome: Outcome) -> Survival:
    """The strict reading over a mission: whichever regime is the worst will come."""
    verdicts = (each.holds(before, outcome, each.ending(before, outcome)) for each in fault_models)
    return next((each for each in verdicts if not each.inside), SAFE)
