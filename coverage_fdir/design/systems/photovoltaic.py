"""The design file of a multiphase boost behind a PV module."""

from collections.abc import Iterator, Mapping
from typing import Annotated, Any, Self

from converters.systems.banks import RedundantBank
from converters.systems.pv.bench import PhotovoltaicBench
from converters.systems.pv.converter import PHASE_PARTS, PhotovoltaicBoost
from converters.systems.pv.module import BRIGHTEST, STANDARD_IRRADIANCE, Module
from converters.systems.pv.setup import PvSetup
from coverage_fdir.design.fields import Celsius, DesignTable, Farads, Hertz, Ohms, Share, Volts, quantity, whole
from coverage_fdir.design.model import Plant
from coverage_fdir.design.systems.stages import UnitPart
from coverage_fdir.design.tables.schema import DesignFile
from coverage_fdir.errors import BadKeyError, InputError, Notice, at, suggest
from coverage_fdir.readers.units import parse_quantity

MAX_UNITS = 64

_PARTS = (*PHASE_PARTS, "capacitor")
_CIRCUIT_KEYS = ("inductance", "coupling", "input_capacitance", "short_resistance")
_PER_KELVIN = ("/K", "/C", "/°C", "/degC")
_STEEPEST = 0.02
"""Per kelvin, as a share of the rating. Real modules are under a quarter of this, so more is a slip of units."""

Units = Annotated[int, whole(1, MAX_UNITS)]


class ModuleTable(DesignTable):
    open_circuit_voltage: Annotated[float, quantity("V", positive=True)]
    short_circuit_current: Annotated[float, quantity("A", positive=True)]
    mpp_voltage: Annotated[float, quantity("V", positive=True)]
    mpp_current: Annotated[float, quantity("A", positive=True)]
    current_coefficient: Any
    voltage_coefficient: Any
    irradiance: Annotated[float, quantity("W/m2", low=0, high=BRIGHTEST)] = STANDARD_IRRADIANCE
    temperature: Celsius | None = None

    def module(self) -> Module:
        for key, limit in (("mpp_voltage", "open_circuit_voltage"), ("mpp_current", "short_circuit_current")):
            if getattr(self, key) >= getattr(self, limit):
                raise BadKeyError(f"it must be below {limit}. Check both against the data sheet.", key)
        with at("current_coefficient"):
            per_kelvin_I = _coefficient(self.current_coefficient, "A", self.short_circuit_current)
        with at("voltage_coefficient"):
            if (per_kelvin_V := _coefficient(self.voltage_coefficient, "V", self.open_circuit_voltage)) > 0:
                raise InputError("a module's voltage falls as it warms. Give the value with its minus sign.")
        ratings = (self.open_circuit_voltage, self.short_circuit_current, self.mpp_voltage, self.mpp_current)
        return Module(*ratings, per_kelvin_I, per_kelvin_V)


def _coefficient(value: Any, unit: str, rating: float) -> float:
    """A change per kelvin as data sheets give it: in `unit`, or as a percentage of `rating`."""
    if isinstance(value, str):
        for suffix in _PER_KELVIN:
            value = value.strip().removesuffix(suffix)
    relative = isinstance(value, str) and value.strip().endswith("%")
    change = parse_quantity(value, "%") * rating if relative else parse_quantity(value, unit)
    if abs(change) > _STEEPEST * rating:
        raise InputError(f"it is {change / rating:.1%} of the rating per kelvin. Give it in m{unit}/K or in %/K.")
    return change


class TrackerTable(DesignTable):
    gain: Annotated[float, quantity("", positive=True)] | None = None
    start_duty: Share | None = None
    min_duty: Annotated[float, quantity("%", positive=True, high=1)] = 0.01


class PvStage(DesignTable):
    topology: str
    phases: Units = 1
    capacitors: Units | None = None
    coverage: Share = 1.0
    switching_frequency: Hertz
    capacitance: Farads
    load_resistance: Annotated[float, quantity("Ohm", positive=True)]
    inductor_resistance: Ohms = 0.0
    switch_resistance: Ohms = 0.0
    diode_drop: Volts = 0.0
    module: ModuleTable
    # Only `simulate` uses the rest. The inductor is that of the paper's Table II, which gives none of the others.
    inductance: Annotated[float, quantity("H", positive=True)] = 1.2e-3
    coupling: Share = 1.18 / 1.2
    input_capacitance: Annotated[float, quantity("F", low=0)] = 22e-6
    short_resistance: Annotated[float, quantity("Ohm", positive=True)] = 5e-3
    tracker: TrackerTable = TrackerTable()

    def bench(self, boost: PhotovoltaicBoost, ambient: float) -> PhotovoltaicBench:
        tracker, most = self.tracker, 1 / self.phases
        if self.coupling == 1:
            raise BadKeyError("every real winding has some leakage. Give a value below 1.", "coupling")
        if tracker.start_duty is not None and not tracker.min_duty <= tracker.start_duty < most:
            rule = f"Give min_duty, {tracker.min_duty:g}, or more, and less than 1 / phases, {most:.3g}."
            raise BadKeyError(f"the tracker cannot start there. {rule}", "tracker", "start_duty")
        if tracker.min_duty >= most:
            raise BadKeyError(f"it leaves no room to track. Give less than {most:.3g}.", "tracker", "min_duty")
        assumed = {key: f"converter.{key}" for key in _CIRCUIT_KEYS if key not in self.model_fields_set}
        assumed |= {key: f"converter.tracker.{key}" for key in vars(tracker) if key not in tracker.model_fields_set}
        setup = PvSetup(
            boost=boost,
            temperature=ambient if self.module.temperature is None else self.module.temperature,
            inductance=self.inductance,
            coupling=self.coupling,
            input_capacitance=self.input_capacitance,
            short_resistance=self.short_resistance,
            gain=tracker.gain,
            start_duty=tracker.start_duty,
            min_duty=tracker.min_duty,
            assumed=assumed,
        )
        return PhotovoltaicBench(setup)


class PhotovoltaicFile(DesignFile):
    converter: PvStage
    parts: dict[str, UnitPart]

    def plant(self, nominal: Self, operating: Mapping[str, float]) -> Plant:
        stage = self.converter
        for name in self.parts.keys() - set(_PARTS):
            remedy = f"{suggest(name, _PARTS)} A part outside the power stage goes under [series]."
            raise BadKeyError(f"this converter has no such part. {remedy}", "parts", name)
        with at("converter", "module"):
            module = stage.module.module()
        if module.mpp_current * (stage.inductor_resistance + stage.switch_resistance) >= module.mpp_voltage:
            cause = "the inductor and the switch would drop the module's whole voltage"
            raise BadKeyError(f"{cause}. Check the units of both resistances.", "converter", "switch_resistance")
        boost = PhotovoltaicBoost(
            (
                self._bank("phase", stage.phases, PHASE_PARTS),
                self._bank("capacitor", stage.capacitors or stage.phases, ("capacitor",)),
            ),
            module=module,
            load_resistance=stage.load_resistance,
            inductor_resistance=stage.inductor_resistance,
            switch_resistance=stage.switch_resistance,
            diode_drop=stage.diode_drop,
            capacitance=stage.capacitance,
            switching_frequency=stage.switching_frequency,
            irradiance=stage.module.irradiance,
            module_temperature=stage.module.temperature,
            enclosure_rise=self.mission.temperature_rise,
        )
        with at("converter"):
            bench = stage.bench(boost, self.mission.ambient)
        return Plant(converter=boost, rates=self.parts, notices=tuple(self._notices(boost)), _bench=bench)

    def _bank(self, unit: str, size: int, names: tuple[str, ...]) -> RedundantBank:
        members = (part.member(name, self.converter.coverage) for name, part in self.parts.items() if name in names)
        return RedundantBank(unit, size, 1, tuple(members))

    def _notices(self, boost: PhotovoltaicBoost) -> Iterator[Notice]:
        message = "Tracking is taken as ideal. In too little light the converter is off its maximum power point or idle"
        yield Notice("ideal_tracking", f"{message}, which is not a failure.")
        if self.mission.profile or self.mission.weather:
            return
        if not boost.steady_state(boost.healthy, self.mission.conditions).tracking:
            message = f"At {boost.irradiance:g} W/m2 no duty ratio holds the module at its maximum power point"
            yield Notice("off_maximum_power_point", f"{message}, so the parts are rated at what stress there is.")
