"""From the hardware and one configuration to the plan of the closed loop: stage, load, controller and sensors."""

import math
from collections.abc import Mapping
from dataclasses import replace

from converters.control.controller import Controller
from converters.control.sensors import GOOD, TRUE, Reading
from converters.switched.circuit.elements import CurrentSource, Element, Probe, VoltageSource
from converters.switched.closed_loop.monitors import Monitor
from converters.switched.closed_loop.plan import Feed, Plan
from converters.switched.failures.faulted_stage import faulted_stage
from converters.switched.failures.hardware import CURRENT_LIMIT, Comparator, Hardware, HardwareState
from converters.switched.failures.sweep_cache import sweep_cache


class Planner:
    """Makes the plans of one design's hardware."""

    def __init__(self, hardware: Hardware) -> None:
        self.hardware = hardware
        self.cache = sweep_cache(hardware)

    def plan(self, configuration: HardwareState, load_point: float) -> Plan:
        """The closed loop of this configuration, with its load linearised at `load_point`, in the load's unit."""
        hardware = self.hardware
        load, load_scale = self._load(load_point, configuration.load)
        stage = self.cache.stage(configuration, load, lambda: faulted_stage(hardware, configuration, load))
        controller = self._controller(configuration)
        feeds = zip((stage.source, stage.load, ""), (1.0, load_scale, 1.0), hardware.ports, strict=False)

        usual_current = controller.trim_current or hardware.full_load / len(hardware.phases)
        currents = [self._reading(configuration, phase, usual_current) for phase in range(len(hardware.phases))]
        readings = {hardware.phase_current(phase): reading for phase, reading in enumerate(currents)}
        readings[stage.output] = self._reading(configuration, None, controller.setpoint)
        return Plan(
            stage,
            controller,
            tuple(Feed(name, scale, port.bandwidth) for name, scale, port in feeds),
            some_voltage=max(hardware.ports[0].nominal, abs(controller.setpoint)),
            some_current=hardware.some_current,
            stopped=hardware.stopped_legs(configuration),
            voltage_reading=readings[stage.output],
            current_readings=tuple((leg, currents[k]) for k, legs in enumerate(hardware.phases) for leg in legs),
            monitors=tuple(self._monitor(configuration, each, readings) for each in hardware.armed(configuration)),
        )

    def _load(self, point: float, share: float) -> tuple[Element, float]:
        """The load, and what one unit of its input adds to it. A constant power is its tangent at the set voltage."""
        hardware, stage = self.hardware, self.hardware.stage
        drawn = stage.named[stage.load]
        high, low = (drawn.b, drawn.a) if drawn.a == stage.output.other else (drawn.a, drawn.b)
        if hardware.controller.setpoint <= 0:
            high, low = low, high
        if hardware.load_kind == "battery":
            return VoltageSource(drawn.name, high, low, resistance=hardware.battery_resistance), 1.0
        volts = abs(hardware.controller.setpoint)
        if hardware.load_kind == "power":
            watts = share * point
            tangent = CurrentSource(drawn.name, high, low, value=watts / volts, conductance=-watts / volts**2)
            return tangent, share / volts
        amperes = share * point
        return CurrentSource(drawn.name, high, low, value=-amperes, conductance=amperes / volts), share

    def _controller(self, configuration: HardwareState) -> Controller:
        """With the gains and the trim that it has been given since, and without a current limit that has failed."""
        hardware = self.hardware
        believed = max(len(hardware.phases) - len(configuration.retrimmed), 1)
        gains = configuration.gains or hardware.controller.gains
        controller = replace(hardware.controller, believed=believed, gains=gains)
        if hardware.trim:
            duty, current = hardware.trim(believed, configuration.load)
            controller = replace(controller, duty=duty, trim_current=current)
        if configuration.history(CURRENT_LIMIT):
            controller = replace(controller, current_limit=math.inf)
        return controller

    def _reading(self, configuration: HardwareState, phase: int | None, usual: float) -> Reading:
        """What the sensors of a phase's current, or else of the output voltage, make of a value near `usual`."""
        hardware = self.hardware
        sensors = hardware.voltage_sensors if phase is None else hardware.current_sensors
        in_use = [name for name in hardware.sensors_of(phase) if name not in configuration.removed]
        latest_effects = tuple((GOOD, *configuration.history(name))[-1] for name in in_use)
        sizes = tuple(map(configuration.size, in_use, latest_effects))
        return sensors.fuse(latest_effects, usual, usual, sizes)[0]

    def _monitor(self, configuration: HardwareState, channel: Comparator, readings: Mapping[Probe, Reading]) -> Monitor:
        """What a detector's channel watches. Without a sensor of its own, it shares the controller's `readings`."""
        hardware, detector = self.hardware, channel.detector
        if detector.own_sensor:
            readings = {}
        terms = [(channel.probe, readings.get(channel.probe, TRUE))]
        if detector.kind == "difference":  # less the mean of the other running phases
            others = sorted(set(range(len(hardware.phases))) - configuration.isolated - {channel.phase})
            for probe in map(hardware.phase_current, others):
                gain, offset = readings.get(probe, TRUE)
                terms.append((probe, Reading(-gain / len(others), -offset / len(others))))
        observer = hardware.observers[channel.phase] if detector.kind == "residual" else None
        return Monitor(channel.reference, tuple(terms), detector.filter, observer, detector.bandwidth)
