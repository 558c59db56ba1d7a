"""How a part in a design file gets its failure rate: as a number, or from a model and the part's stresses."""

from typing import Annotated, Any, ClassVar, Self

from pydantic import Field, model_validator

from converters.base import Stress
from coverage_fdir import rates
from coverage_fdir.arrays import Array
from coverage_fdir.design.fields import DesignTable, Rate, quantity
from coverage_fdir.design.tables.rate_models import MODELS, READERS, STRESSES, THERMAL, RateFunction, read_key
from coverage_fdir.errors import BadKeyError, InputError, suggest
from coverage_fdir.rates import Prediction
from coverage_fdir.rates.arguments import choose

_NAMES = {name: name for name in MODELS} | {"inductor": "coil"}
_USUAL_STYLES = {"mosfet": None, "diode": "rectifier", "capacitor": "aluminium", "coil": None, "resistor": "film"}


class PartRate(DesignTable):
    """Either `rate`, or `model` with that model's keys beside it. Subclasses add keys of their own."""

    in_circuit: ClassVar[bool] = True
    """False for tables of parts whose stress no circuit gives. They must then state each stress that counts."""

    rate: Rate | None = None
    model: str | None = None
    error_factor: Annotated[float, quantity("", low=1)] = 1.0
    """The 95th percentile over the median, if the rate is taken as lognormal."""
    # One field rather than forty: the schema is built on every start, once for each subclass.
    model_keys: Any = Field(default_factory=dict)

    @model_validator(mode="before")
    @classmethod
    def _gather_model_keys(cls, data: Any) -> Any:
        if not isinstance(data, dict):
            return data
        fields = [key for key in cls.model_fields if key != "model_keys"]
        own = {key: value for key, value in data.items() if key in fields}
        if (name := data.get("model")) is not None:
            name = own["model"] = choose("model", name, _NAMES)
            if data.get("rate") is not None:
                raise BadKeyError("a part takes a rate or a model, not both. Remove one.", "rate")
        keys = MODELS[name].keys if name else []
        for key in (key for key in data if key not in own and key not in keys):
            if key not in READERS:
                meant = "style" if key == "type" else str(key)
                raise BadKeyError(f"unknown key. {suggest(meant, [*fields, *keys])}", key)
            if name:
                raise BadKeyError(f"the {name} model does not use it. Its keys are: {', '.join(keys)}.", key)
            raise BadKeyError('it counts only for a model. Remove it, or name one, as in model = "mosfet".', key)
        return {**own, "model_keys": {key: read_key(key, READERS[key], data[key]) for key in data if key not in own}}

    @model_validator(mode="after")
    def _check_model(self) -> Self:
        if self.model is None:
            if self.rate is None:
                raise BadKeyError('there is no failure rate. Add rate = "40 FIT", or a model such as "mosfet".', "rate")
            return self
        model, given = MODELS[self.model], self.model_keys.keys()
        ways, advice = THERMAL[model.temperature]
        if (thermal := given & model.thermal_keys) not in ways:
            cause = f"cannot be found from {' and '.join(sorted(thermal))}" if thermal else "is missing"
            raise InputError(f"the part's {str(model.temperature).replace('_', ' ')} {cause}. Give {advice}.")
        if "power" in given and "power" not in model.arguments and not self._heated:
            raise BadKeyError("it has no effect without a thermal_resistance. Remove it, or give one.", "power")
        # A trial brings out every missing rating and unknown name now, while the file and key can be named.
        self.predict(Stress(capacitance=1e-6), 25.0, "GB")
        return self

    @property
    def needs_stress(self) -> bool:
        return self.model is not None

    @property
    def _heated(self) -> bool:
        return not self.model_keys.keys().isdisjoint(("thermal_resistance", "surface_area", "mass"))

    def predict(self, stress: Stress, ambient: float | Array, environment: str) -> Prediction:
        """Estimate the rate under `stress`, at `ambient` Celsius. The table's own keys override all three."""
        if self.model is None:
            return Prediction("given", self.rate or 0.0)
        model, keys = MODELS[self.model], self.model_keys
        arguments = model.blanks.copy()
        if "environment" in arguments:
            arguments["environment"] = environment
        if self.in_circuit:
            arguments.update((name, getattr(stress, name)) for name in STRESSES if name in model.arguments)
        arguments.update((key, value) for key, value in keys.items() if key in model.passed_keys)
        if model.temperature_argument is None:
            return model.function(**arguments)
        arguments[model.temperature_argument], origin = self._temperature(model, stress, ambient)
        found = model.function(**arguments)
        return Prediction(
            found.model, found.rate_per_hour, found.factors, found.warnings, origin | {**found.conditions}
        )

    def _temperature(self, model: RateFunction, stress: Stress, ambient: float | Array) -> tuple[Any, dict[str, Any]]:
        """The temperature that the model takes, and the conditions that it was found from."""
        keys = self.model_keys
        reference = "case_temperature" if "case_temperature" in keys else "ambient_temperature"
        base = keys.get(reference, ambient)
        if "temperature_rise" in keys:
            hot_spot = rates.hot_spot_temperature(ambient=base, temperature_rise=keys["temperature_rise"])
            return hot_spot, {reference: base}
        if not self._heated:
            return keys.get(model.temperature, ambient), {}
        if "power" not in keys and (model.own_power or not self.in_circuit):
            raise BadKeyError('no circuit gives this part\'s losses. Add them, as in power = "0.5 W".', "power")
        power = keys.get("power", stress.power)
        if model.temperature == "hot_spot_temperature":
            way = {key: keys[key] for key in ("thermal_resistance", "surface_area", "mass") if key in keys}
            temperature = rates.hot_spot_temperature(ambient=base, power=power, **way)
        else:
            theta = keys["thermal_resistance"]
            temperature = rates.junction_temperature(reference=base, power=power, thermal_resistance=theta)
        return temperature, {reference: base, "power": power}

    def default_modes(self) -> dict[str, float] | None:
        """The handbook's failure-mode shares for the model and style, or None if it has none."""
        family = MODELS[self.model].family if self.model else None
        return rates.failure_modes(family, self.model_keys.get("style", _USUAL_STYLES.get(family))) if family else None


def default_modes(kind: str) -> dict[str, float]:
    """The failure-mode shares of a "mosfet", a rectifier "diode", an aluminium electrolytic "capacitor" or a "coil"."""
    return rates.failure_modes(kind, choose("kind", kind, _USUAL_STYLES)) or {}
