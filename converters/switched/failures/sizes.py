"""The size of each fault in a configuration of a switched circuit, and the same configuration at another size."""

from collections.abc import Hashable

from converters.faults import Fault, Outcome
from converters.parts import SPARE_USED
from converters.sizes import SOUND_SIZES, SizeRange
from converters.switched.failures.hardware import Hardware, HardwareState

_GRADUAL = ("drift", "gain", "bias")


def size_of(hardware: Hardware, configuration: HardwareState, reference: str, effect: str) -> float:
    """The size of one part's short, drift, gain or bias: the configuration's own, or else the design's."""
    own = configuration.size(reference, effect)
    if own is not None:
        return own
    part = hardware.part_of.get(reference)
    if effect == "short":
        return part.short_resistance if part and part.short_resistance else hardware.short_resistance
    if effect == "drift":
        return part.drift if part else SOUND_SIZES["drift"]
    sensors = hardware.current_sensors if reference in hardware.phase_of else hardware.voltage_sensors
    return sensors.gain if effect == "gain" else sensors.bias


def new_faults(before: HardwareState, after: HardwareState) -> list[tuple[str, str]]:
    """The reference and the effect of each fault that `after` has, and `before` has not."""
    return [
        (reference, effect)
        for reference, effects in after.faults
        for effect in effects[len(before.history(reference)) :]
        if effect != SPARE_USED
    ]


def part_way(hardware: Hardware, before: HardwareState, during: HardwareState, share: float) -> HardwareState | None:
    """The configuration in which the drift, gain or bias from `before` to `during` has grown to this share of its size.

    It grows in a straight line from a sound part's value. None for any other fault, which cannot come slowly.
    """
    growing = new_faults(before, during)
    if not growing or any(effect not in _GRADUAL for _, effect in growing):
        return None
    if share == 1:
        return during
    grown = during
    for reference, effect in growing:
        sound, full = SOUND_SIZES[effect], size_of(hardware, during, reference, effect)
        grown = grown.resized(reference, effect, sound + share * (full - sound))
    return grown


def size_range(hardware: Hardware, before: HardwareState, fault: Fault) -> SizeRange | None:
    """The range of the effect that this fault leaves. In a pair of switches, that need not be its mode's own."""
    part = hardware.part_of.get(str(fault.site))
    if part is None or not part.size_ranges:
        return None
    possible = [outcome for outcome in fault.outcomes if outcome.probability]
    stops = [stop for outcome in possible for stop in (outcome.during, outcome.configuration)]
    effects = {effect for stop in stops if isinstance(stop, HardwareState) for _, effect in new_faults(before, stop)}
    return next((sizes for sizes in part.size_ranges if sizes.effect in effects), None)


def at_size(before: HardwareState, outcome: Outcome, effect: str, size: float) -> Outcome:
    """The same outcome, in which each part that newly has this effect has it at this size."""

    def resized(configuration: Hashable) -> Hashable:
        if not isinstance(configuration, HardwareState):
            return configuration
        sized = configuration
        for reference, new_effect in new_faults(before, configuration):
            if new_effect == effect:
                sized = sized.resized(reference, effect, size)
        return sized

    return outcome._replace(configuration=resized(outcome.configuration), during=resized(outcome.during))
