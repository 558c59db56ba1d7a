"""The power stage in one configuration: its parts as they have failed, and its switches as they are held."""

from dataclasses import replace

from converters.switched.circuit.elements import Capacitor, Diode, Element, Inductor, Resistor, Switch, VoltageSource
from converters.switched.circuit.stage import Leg, Stage
from converters.switched.failures.hardware import Hardware, HardwareState
from converters.switched.failures.sizes import size_of

_DRIFTING = {Inductor: ("inductance",), Capacitor: ("capacitance",), Diode: ("drop", "resistance")}
"""The values that a drift scales. Of any other element it is the resistance."""


def faulted_stage(hardware: Hardware, configuration: HardwareState, load: Element) -> Stage:
    """With `load` in the place of the one that was drawn, and the source at zero, as an input drives it."""
    stage = hardware.stage
    legs = stage.legs
    if hardware.interlock:
        legs = tuple(_interlocked(hardware, configuration, leg) for leg in legs)
    stopped = hardware.stopped_legs(configuration)
    isolator_closed = {name: number not in stopped for number, leg in enumerate(legs) for name in leg.isolate}
    failed = dict(configuration.faults)
    elements: list[Element] = []
    for element in stage.elements:
        if element.name == stage.load:
            elements.append(load)
            if configuration.state(element.name) == "short":
                elements.append(_short_across(hardware, configuration, element))
        elif isinstance(element, VoltageSource) and element.name == stage.source:
            elements.append(replace(element, value=0.0))
        elif not _is_gone(stage, configuration, element.name):
            if isinstance(element, Switch) and element.name in isolator_closed:
                element = replace(element, closed=isolator_closed[element.name])
            elements += _after_faults(hardware, configuration, element) if element.name in failed else [element]
    return replace(stage, elements=tuple(elements), legs=legs)


def _is_gone(stage: Stage, configuration: HardwareState, name: str) -> bool:
    """An element `part:what` opens with its part, as a clamp's breakdown does. A switch keeps its body diode."""
    owner = stage.named.get(name.rpartition(":")[0]) if ":" in name else None
    if owner and not isinstance(owner, Switch) and configuration.state(owner.name) == "open":
        return True
    return name in configuration.removed


def _interlocked(hardware: Hardware, configuration: HardwareState, leg: Leg) -> Leg:
    """The leg without the gates that are held off because their partner is shorted."""
    shorted = configuration.shorted()
    rectifiers = leg.off
    if not rectifiers and leg.inductor in hardware.phase_of:
        # Where a diode does the rectifying, it is the main switch's partner.
        phase = hardware.phase_of[leg.inductor]
        in_phase = (name for name in shorted if hardware.phase_of.get(name) == phase)
        rectifiers = tuple(name for name in in_phase if isinstance(hardware.stage.named[name], Diode))
    on = leg.on if shorted.isdisjoint(rectifiers) else ()
    off = leg.off if shorted.isdisjoint(leg.on) else ()
    return leg._replace(on=on, off=off)


def _short_across(hardware: Hardware, configuration: HardwareState, element: Element) -> Resistor:
    """The short of an element, as a resistor beside it."""
    resistance = size_of(hardware, configuration, element.name, "short")
    return Resistor(f"{element.name} short", element.a, element.b, resistance)


def _after_faults(hardware: Hardware, configuration: HardwareState, element: Element) -> list[Element]:
    """The elements that take the place of one that has drifted, shorted or opened."""
    name = element.name
    if "drift" in configuration.history(name):
        factor = size_of(hardware, configuration, name, "drift")
        keys = _DRIFTING.get(type(element), ("resistance",))
        element = replace(element, **{key: factor * getattr(element, key) for key in keys})
    state = configuration.state(name)
    if state is None:
        return [element]
    is_winding = any(name in coupling.inductors for coupling in hardware.stage.couplings)
    if state == "short":
        short = _short_across(hardware, configuration, element)
        if is_winding:  # it still links the others
            return [element, short]
        return [replace(short, name=name)]
    if is_winding:  # left hanging, so that the other windings take over its flux
        return [replace(element, b=f"{name} open")]
    if isinstance(element, Switch):  # it leaks as it did when off
        return [Resistor(name, element.a, element.b, element.off_resistance)]
    return []
