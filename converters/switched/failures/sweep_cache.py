"""What a configuration's faults and power stage are. A sweep of the compensator need work these out only once."""

from collections.abc import Callable, Hashable, Iterable
from dataclasses import fields, replace

from converters.faults import Fault
from converters.switched.circuit.elements import Element
from converters.switched.circuit.stage import Stage
from converters.switched.failures.hardware import Hardware, HardwareState
from converters.switched.sharing import shared_cache

_CAPACITY = 20_000  # entries, times the elements of the circuit


class SweepCache:
    """Each method calls `build` only if it has no answer yet. That must owe nothing to the compensator's values."""

    def __init__(self, elements: int) -> None:
        self._most_entries = _CAPACITY / elements
        self._faults: dict[tuple[HardwareState, Hashable], tuple[Fault, ...]] = {}
        self._stages: dict[tuple[HardwareState, Element], Stage] = {}

    def faults(
        self, configuration: HardwareState, merging: Hashable, build: Callable[[], Iterable[Fault]]
    ) -> tuple[Fault, ...]:
        """What can fail next. `merging` tells apart the rules by which one fault stands for several."""
        faults = self._faults.get((configuration, merging))
        if faults is None:
            faults = tuple(build())
            if self._has_room():
                self._faults[configuration, merging] = faults
        return faults

    def stage(self, configuration: HardwareState, load: Element, build: Callable[[], Stage]) -> Stage:
        """The power stage that is left in this configuration, with this load."""
        stage = self._stages.get((configuration, load))
        if stage is None:
            stage = build()
            if self._has_room():
                self._stages[configuration, load] = stage
        return stage

    def _has_room(self) -> bool:
        return len(self._faults) + len(self._stages) < self._most_entries


def sweep_cache(hardware: Hardware) -> SweepCache:
    """The same one for all hardware that differs only in the values of its compensator and its trim."""
    controller = hardware.controller
    values = {each.name: getattr(hardware, each.name) for each in fields(hardware)}
    values["controller"] = replace(controller, compensator=None), controller.compensator is None
    values["trim"] = hardware.trim is None
    return _cache_for(len(hardware.stage.elements), tuple(values.values()))


@shared_cache(2)  # a design's own hardware, and the bare one on which its controller is tuned
def _cache_for(elements: int, untuned_hardware: Hashable) -> SweepCache:
    return SweepCache(elements)
