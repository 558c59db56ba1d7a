"""The failure rate of each part, in one regime of a mission."""

import math
from collections.abc import Hashable, Mapping
from typing import NamedTuple

import numpy as np

from converters.base import NoOperatingPointError, Stress
from converters.faults import Fault
from coverage_fdir.arrays import Array
from coverage_fdir.design.model import Design, Regime
from coverage_fdir.errors import InputError, Notice, suggest
from coverage_fdir.rates import Prediction


class RateNotice(NamedTuple):
    """A rate model's warning, and the configuration that first gave it."""

    configuration: Hashable
    notice: Notice


class PartRates:
    def __init__(self, design: Design, regime: Regime) -> None:
        self._design, self._regime = design, regime
        self.share = float(np.sum(regime.shares))
        """The regime's share of the mission."""
        self._rates: dict[Hashable, float] = {}
        self._notices: dict[tuple[str, str], RateNotice] = {}

    @property
    def notices(self) -> Mapping[tuple[str, str], RateNotice]:
        """The first warning so far for each code and each part."""
        return dict(self._notices)

    def of_fault(self, configuration: Hashable, fault: Fault) -> float:
        """Return the rate per hour of this fault among all its parts, times the regime's share."""
        return fault.count * fault.share * self.of_part(configuration, fault)

    def of_part(self, configuration: Hashable, fault: Fault) -> float:
        """Return the rate per hour of one whole part that `fault` would strike, times the regime's share."""
        depends_on_stress = getattr(self._design.rates.get(fault.part), "needs_stress", False)
        key = (fault.part, fault.site, configuration) if depends_on_stress else fault.part
        if key not in self._rates:
            rate = self.mean(self.prediction(configuration, fault).rate_per_hour) * self.share
            if not 0 <= rate < math.inf:
                raise InputError(f"The rate of {fault.part!r} is {rate} per hour. Give a finite rate, zero or more.")
            self._rates[key] = rate
        return self._rates[key]

    def mean(self, values: float | Array) -> float:
        """Return the average over the regime's rows of the mission profile."""
        return float(np.sum(values * self._regime.shares) / self.share) if np.ndim(values) else float(values)

    def prediction(self, configuration: Hashable, fault: Fault) -> Prediction:
        """Return the rate of that part in each of those rows, with the factors behind it."""
        design = self._design
        model = design.rates.get(fault.part)
        if model is None:
            raise InputError(f"There is no rate for the part {fault.part!r}. {suggest(fault.part, design.rates)}")
        if isinstance(model, int | float):
            return Prediction("given", model, {})
        is_stressed = model.needs_stress and fault.part not in design.series
        try:
            stress = self._stress(configuration, fault) if is_stressed else Stress()
            prediction = model.predict(stress, self._regime.conditions.ambient, design.environment)
        except InputError as error:
            raise InputError(f"the rate of {fault.part!r}: {error}") from None
        for notice in prediction.warnings:
            self._notices.setdefault((notice.code, fault.part), RateNotice(configuration, notice))
        return prediction

    def _stress(self, configuration: Hashable, fault: Fault) -> Stress:
        """A configuration may work in other regimes and not in this one. The healthy stress then stands in."""
        converter, conditions = self._regime.converter, self._regime.conditions
        try:
            return converter.stress(configuration, fault, conditions)
        except NoOperatingPointError:
            if configuration == converter.healthy:
                raise
        same_part = next(other for other in converter.faults(converter.healthy) if other.part == fault.part)
        return converter.stress(converter.healthy, same_part, conditions)
