"""Whether a configuration's parts last in it. One that keeps every limit can still cook a part."""

from collections.abc import Container, Hashable, Iterator, Mapping
from typing import TYPE_CHECKING, Any, NamedTuple, cast

import numpy as np

from converters.base import Conditions, Converter, NoOperatingPointError, Stress
from converters.faults import Fault, Lost, NotExamined
from converters.switched.circuit.elements import Resistor
from coverage_fdir.analysis.steady.between import deviations_between
from coverage_fdir.analysis.steady.points import OperatingPoints
from coverage_fdir.design.built_in_models import switched_hardware
from coverage_fdir.design.model import Design, Regime
from coverage_fdir.design.review import Derating, Ratings
from coverage_fdir.design.tables.safety import stressed_parts
from coverage_fdir.readers.units import show

if TYPE_CHECKING:
    from converters.switched.converter import Switched
    from converters.switched.failures.hardware import HardwareState


class RatedQuantity(NamedTuple):
    field: str
    """Of `Stress`."""
    unit: str
    rating_key: str
    rule_key: str


RATED_QUANTITIES = {
    "peak_voltage": RatedQuantity("voltage", "V", "rated_voltage", "voltage"),
    "peak_current": RatedQuantity("peak_current", "A", "rated_peak_current", "current"),
    "rms_current": RatedQuantity("current", "A", "rated_current", "current"),
    "power": RatedQuantity("power", "W", "rated_power", "power"),
}


class Overstressed(Lost):
    """A configuration that works, with some part above its rating."""


def stated_ratings(design: Design) -> dict[str, Ratings]:
    """Return the ratings of each part that has any, from `[derating]` and from its rate model."""
    has_rate_models = any(hasattr(rate, "model_keys") and rate.model_keys for rate in design.rates.values())
    if not (design.derating or has_rate_models):
        return {}
    table = design.derating or Derating()
    ratings = {part: table.ratings(part, design) for part in stressed_parts(design)}
    keys = [quantity.rating_key for quantity in RATED_QUANTITIES.values()]
    return {part: own for part, own in ratings.items() if any(getattr(own, key) for key in keys)}


class Lasting:
    """Holds the parts of one regime's converter to their ratings."""

    def __init__(self, design: Design, regime: Regime) -> None:
        self._converter, self._conditions = regime.converter, regime.conditions
        self._hardware = switched_hardware(regime.converter)
        self._ratings: Mapping[str, Ratings] = stated_ratings(design)

    def failure(self, configuration: Hashable, points: OperatingPoints) -> Lost | None:
        """Return why some part would not last at one of these operating points. None if all do, as far as is known."""
        if not (self._ratings or self._hardware):
            return None
        deviations = [point.corner.w if any(point.corner.w) else () for point in points.all]
        rated_at = deviations + deviations_between(points) if self._ratings else []
        try:
            return self._over_rating(configuration, rated_at) or self._hot_resistor(configuration, points, deviations)
        except NoOperatingPointError as error:
            return Lost(str(error))

    def _over_rating(self, configuration: Hashable, deviations: list[tuple[float, ...]]) -> Lost | None:
        worst, reason = 1.0, ""
        for w in deviations:
            for part, stress in part_stresses(self._converter, configuration, self._ratings, self._conditions, w):
                for name, quantity in RATED_QUANTITIES.items():
                    rating, values = getattr(self._ratings[part], quantity.rating_key), getattr(stress, quantity.field)
                    if rating and values is not None and np.max(values) / rating > worst:
                        worst = float(np.max(values)) / rating
                        figures = f"{show(worst * rating, quantity.unit, 3)}, {100 * worst:.0f} % of its rating"
                        reason = f"a part is over its rating: the {in_words(name)} of {part} reaches {figures}"
        return Overstressed(reason) if reason else None

    def _hot_resistor(
        self, configuration: Hashable, points: OperatingPoints, deviations: list[tuple[float, ...]]
    ) -> Lost | None:
        """A resistor that takes far more than when healthy is seldom made for that, and no rating says that it is."""
        if self._hardware is None or configuration == self._converter.healthy:
            return None
        converter, faulty = cast("Switched", self._converter), cast("HardwareState", configuration)
        settings = points.model.problem.settings.lasting
        for name in self._unrated_resistors(faulty):
            loss = max(_loss(converter, faulty, w, name) for w in deviations)
            if loss <= settings.unrated_resistor_watts:
                continue
            usual = max(_loss(converter, converter.healthy, w, name) for w in deviations)
            if loss > settings.unrated_resistor_ratio * usual:
                part = self._hardware.part_of[name].name if name in self._hardware.part_of else name
                figures = f"{name} takes {show(loss, 'W', 3)}, against {show(usual, 'W', 3)} when healthy"
                return NotExamined(f"a resistor may burn: {figures}; give derating.parts.{part}.rated_power")
        return None

    def _unrated_resistors(self, configuration: "HardwareState") -> Iterator[str]:
        """Yield the sound ones. A fuse has a rating of its own, and the load is there to take the power."""
        hardware = self._hardware
        assert hardware is not None
        exempt = {hardware.stage.load, *(fuse.reference for fuse in hardware.fuses)}
        for element in hardware.stage.elements:
            if isinstance(element, Resistor) and element.name not in exempt and not configuration.state(element.name):
                part = hardware.part_of.get(element.name)
                if not (part and part.name in self._ratings and self._ratings[part.name].rated_power):
                    yield element.name


def _loss(converter: "Switched", configuration: "HardwareState", w: tuple[float, ...], name: str) -> float:
    burden = converter.steady_states.burdens(configuration, w).get(name)
    return burden.power if burden else 0.0


def part_stresses(
    converter: Converter[Any],
    configuration: Hashable,
    parts: Container[str],
    conditions: Conditions,
    w: tuple[float, ...],
) -> Iterator[tuple[str, Stress]]:
    """Yield the stress on each device of these parts, with the inputs at the deviations `w`."""
    hardware = switched_hardware(converter)
    if hardware:  # a device that has no mode left to fail in still has a stress
        devices = [Fault("", part.name, "", 1, 0.0, (), name) for name, part in hardware.part_of.items()]
    else:
        devices = list({(fault.part, fault.site): fault for fault in converter.faults(configuration)}.values())
    wanted = [device for device in devices if device.part in parts]
    stresses = converter.stresses_at(configuration, wanted, conditions, w)
    return zip([device.part for device in wanted], stresses, strict=True)


def in_words(quantity: str) -> str:
    """Return the name of a rated quantity for a sentence."""
    return quantity.replace("_", " ").replace("rms", "RMS")
