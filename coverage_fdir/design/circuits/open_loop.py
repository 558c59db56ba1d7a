"""What each element of the healthy circuit bears, before its controller is tuned."""

from collections.abc import Mapping
from types import MappingProxyType

from converters.control.controller import Controller
from converters.switched.circuit.stage import Stage
from converters.switched.closed_loop.start import open_loop
from converters.switched.closed_loop.stress import Burden, burdens
from converters.switched.converter import Switched
from converters.switched.failures.hardware import Hardware, LoadKind, Port
from converters.switched.sharing import shared_cache


def open_loop_burdens(hardware: Hardware, inputs: tuple[float, ...]) -> Mapping[str, Burden]:
    """By element, with each port held at its value in `inputs`. Raises `NoOperatingPointError` or `CircuitError`.

    The duty ratio is an open loop's own, or else the one that gives the set-point. So the result owes nothing to the
    compensator, and a sweep of that works it out once.
    """
    given = hardware.controller
    legs_have_duties = all(leg.duty is not None for leg in hardware.stage.legs)
    keeps_duty = given.law == "open-loop" and (bool(given.duty) or legs_have_duties)
    if keeps_duty:
        controller = given
    else:
        controller = Controller(
            "open-loop",
            given.setpoint,
            regulates_current=given.regulates_current,
            droop=given.droop,
            max_duty=given.max_duty,
            centred=given.centred,
        )
    ports = tuple(port._replace(nominal=value) for port, value in zip(hardware.ports, inputs, strict=True))
    return _burdens(hardware.stage, controller, keeps_duty, ports, hardware.load_kind, hardware.battery_resistance)


@shared_cache(16)
def _burdens(
    stage: Stage,
    controller: Controller,
    keeps_duty: bool,
    ports: tuple[Port, ...],
    load_kind: LoadKind,
    battery_resistance: float,
) -> Mapping[str, Burden]:
    hardware = Hardware(
        stage=stage, controller=controller, ports=ports, load_kind=load_kind, battery_resistance=battery_resistance
    )
    converter = Switched(hardware, merge=False)
    if keeps_duty:
        orbit = converter.orbit(converter.healthy)
    else:
        loop = converter.loop(converter.healthy, hardware.load_point(converter.nominal[1]))
        orbit = open_loop(loop, converter.nominal)
    return MappingProxyType(burdens(orbit))
