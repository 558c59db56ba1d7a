"""A predicted failure rate, and the worksheet on which every model assembles one."""

import math
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from typing import TypeAlias

import numpy as np
from numpy.typing import ArrayLike

from coverage_fdir.arrays import Array
from coverage_fdir.errors import BadKeyError, InputError, Notice, suggest
from coverage_fdir.rates.arguments import ZERO_CELSIUS, Missing, Value, extremes, numbers, plain, when

BOLTZMANN = 8.617e-5
"""In eV/K, rounded as the handbook rounds it."""

SMALLEST_BASE_RATE = 5e-6
"""Per million hours: just under the least in the handbook, an air trimmer's."""

Overrides: TypeAlias = Mapping[str, ArrayLike] | None

# A stress far beyond its rating overflows; the worksheet refuses the result with a better message than NumPy's.
checked_afterwards = np.errstate(over="ignore", divide="ignore", invalid="ignore")

_UNITS = {"voltage": "V", "current": "A", "power": "W"}


@dataclass(frozen=True, eq=False)
class Prediction:
    """An estimate of a part's constant failure rate, with everything that went into it."""

    model: str
    rate_per_hour: float | Array
    """An array if any argument was."""
    factors: Mapping[str, float | Array] = field(default_factory=dict)
    """By the handbook's symbols. `lambda_*`, `C1` and `C2` are per million hours; `alpha_*` in hours, and `CR`
    per hour; the others have no unit."""
    warnings: tuple[Notice, ...] = ()
    conditions: Mapping[str, float | Array] = field(default_factory=dict)
    """Temperatures in Celsius, stresses in SI units, and each stress over its rating, as in `voltage_stress`."""


def arrhenius(constant: Value, temperature: Value, reference: Value = 25.0) -> Value:
    """exp(-B (1/T - 1/T_ref)), for a `constant` B = E_a / k in kelvin and temperatures in Celsius."""
    return np.exp(-constant * (1 / (temperature + ZERO_CELSIUS) - 1 / (reference + ZERO_CELSIUS)))


class Worksheet:
    """Reads one part's arguments, notes what lies outside the model, and turns its factors into a `Prediction`."""

    def __init__(self, model: str, overrides: Overrides) -> None:
        self.model = model
        self.overrides = overrides or {}
        self.conditions: dict[str, Value] = {}
        self.warnings: list[Notice] = []
        self.shape: tuple[int, ...] = ()

    def read(
        self, name: str, value: ArrayLike | None, *, above: float | None = None, high: float = math.inf
    ) -> Value | Missing:
        if value is None:
            return Missing(name)
        x = numbers(name, value, above=above, high=high)
        if x.ndim and x.shape != self.shape:
            try:
                self.shape = np.broadcast_shapes(self.shape, x.shape)
            except ValueError:
                message = f"{name} has shape {x.shape}, the other arguments {self.shape}. Give arrays of one length."
                raise BadKeyError(message, name) from None
        return x

    def condition(self, name: str, value: ArrayLike | None, *, above: float | None = None) -> Value | Missing:
        """`read`, for a value that the prediction shows."""
        x = self.read(name, value, above=above)
        if not isinstance(x, Missing):
            self.conditions[name] = plain(x)
        return x

    def temperature(
        self, name: str, value: ArrayLike, limit: float | None, rated: float | None = None
    ) -> Value | Missing:
        """A temperature, checked against the model's range of 0 C to `limit` and against the part's rating."""
        t = self.condition(name, value, above=-ZERO_CELSIUS)
        if isinstance(t, Missing):
            return t
        coldest, hottest = extremes(t)
        if limit is not None and (hottest > limit or coldest < 0):
            reached = f"{name.replace('_', ' ')} reaches {hottest if hottest > limit else coldest:.4g} C"
            self.warn("temperature", f"The {reached}, outside the model (0 to {limit:g} C). The rate is extrapolated.")
        if rated is not None and extremes(t - self.read("rated_temperature", rated, above=-ZERO_CELSIUS))[1] > 0:
            self.warn("overstress", f"The {name.replace('_', ' ')} reaches {hottest:.4g} C, above the part's rating.")
        return t

    def stress(self, name: str, applied: ArrayLike | None, rated: ArrayLike | None, limit: float = 1.0) -> Value:
        """The ratio of a voltage, current or power to its rating, for a model that holds up to a ratio of `limit`."""
        x, rating = self.condition(name, applied), self.read("rated_" + name, rated, above=0)
        if isinstance(rating, Missing):
            return rating
        if isinstance(x, Missing):
            return x
        ratio = x / rating
        self.conditions[name + "_stress"] = plain(ratio)
        if (worst := extremes(ratio)[1]) > limit:
            peak = np.broadcast_to(x, np.shape(ratio)).flat[np.argmax(ratio)]
            self.warn(
                "overstress",
                f"The {name} reaches {peak:.4g} {_UNITS[name]}, {100 * worst:.4g} % of the rated {peak / worst:.4g} "
                f"{_UNITS[name]}. The model holds up to {100 * limit:g} %, so the real rate may be far higher.",
            )
        return ratio

    def pi_T(self, temperature: Value | Missing, constant: float, override: float | None) -> Value | Missing:
        chosen = constant if override is None else self.read("temperature_constant", override)
        return when(temperature, lambda t: arrhenius(chosen, t))

    def factor(self, name: str, found: Value | Missing) -> Value | Missing:
        """The factor as it will count, after any override, for one that other factors follow from."""
        return self.read(name, self.overrides[name], above=0) if name in self.overrides else found

    def warn(self, code: str, message: str) -> None:
        self.warnings.append(Notice(code, message))

    def product(self, **factors: Value | Missing) -> Prediction:
        """The prediction whose rate per million hours is the product of the factors."""
        return self.combine(lambda f: math.prod(f.values()), factors)

    def combine(
        self, equation: Callable[[Mapping[str, Value]], Value], factors: dict[str, Value | Missing]
    ) -> Prediction:
        """The prediction whose rate per million hours is `equation` of the factors, after any overrides."""
        for name, value in self.overrides.items():
            if name not in factors:
                message = f"the {self.model} model has no factor {name!r}. {suggest(str(name), factors)}"
                raise BadKeyError(message, "factors", name)
            given: Value = self.read(name, value)
            factors[name] = given
            if name in ("lambda_b", "lambda_g") and value is not None and 0 < extremes(given)[1] < SMALLEST_BASE_RATE:
                self.warn("units", f"{name} looks like a rate per hour, but it is read per million hours.")
        for name, factor in factors.items():
            if isinstance(factor, Missing):
                raise BadKeyError(
                    f"the {self.model} model cannot find {name}. "
                    f"Give {factor.argument}{factor.hint}, or set {name} in factors.",
                    *factor.argument.split("."),
                )
        rate = equation(factors) / 1e6
        if not math.isfinite(extremes(rate)[1]):
            causes = "".join(f"{warning.message} " for warning in self.warnings)
            raise InputError(f"the {self.model} model's rate overflows. {causes}Check the ratings and their units.")
        if self.shape and np.shape(rate) != self.shape:
            rate = np.broadcast_to(rate, self.shape).copy()
        shown = {name: plain(factor) for name, factor in factors.items()}
        return Prediction(self.model, plain(rate), shown, tuple(self.warnings), self.conditions)
