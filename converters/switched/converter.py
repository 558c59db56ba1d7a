"""Any switched circuit as a `Converter`. Its dynamics are the cycle map about its periodic steady state."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np

from converters.base import Array, Conditions, Converter, Dynamics, Guard, LoopGain, Signal, Stress
from converters.control.amplifier import is_stopped
from converters.control.controller import outer_block
from converters.control.modulator import gate
from converters.faults import Fault
from converters.parts import SPARE_USED
from converters.switched.circuit.elements import Capacitor, Diode
from converters.switched.closed_loop.loop import State
from converters.switched.closed_loop.loop_gain import loop_gain
from converters.switched.closed_loop.orbit import Orbit
from converters.switched.course import Course
from converters.switched.failures import faults
from converters.switched.failures.hardware import Hardware, HardwareState
from converters.switched.failures.symmetry import Symmetry
from converters.switched.signals import Duty, Error
from converters.switched.solver.cycle import cycle_map
from converters.switched.solver.kernel import TICKS
from converters.switched.solver.stepper import clock_tick
from converters.switched.steady_states import SteadyStates

_NO_GAIN = 1e-6  # what is left of a loop that a fault has broken is rounding
_ALIKE = 1e-4
"""Of the full load: how near two phases' peak currents must be for one to stand for the other."""


class Switched(Converter[HardwareState]):
    """Its inputs are the hardware's ports. Without `merge`, every part keeps its identity."""

    model = "switched"
    healthy = HardwareState()

    def __init__(self, hardware: Hardware, merge: bool = True) -> None:
        self.hardware, self.symmetry = hardware, Symmetry(hardware) if merge else None
        self.period = 1 / hardware.stage.frequency
        self.signals = hardware.signals
        self.steady_states = states = SteadyStates(hardware)
        self.nominal, self.loop, self.orbit = states.nominal, states.loop, states.orbit
        self._models: dict[tuple[HardwareState, tuple[float, ...]], Dynamics] = {}

    def __reduce__(self) -> tuple[Any, ...]:
        """What has been worked out is left behind, but for which configuration stands for which."""
        return Switched, (self.hardware, False), {"symmetry": self.symmetry}

    def faults(self, configuration: HardwareState) -> Iterator[Fault]:
        def listed() -> list[Fault]:
            colours = self.symmetry.colours(configuration) if self.symmetry else {}
            return list(faults.faults(self.hardware, configuration, lambda name: colours.get(("part", name), name)))

        return iter(self.hardware.kept((configuration, bool(self.symmetry)), listed))

    def dynamics(self, configuration: HardwareState) -> Dynamics:
        return self._model(configuration, ())

    def dynamics_at(self, configuration: HardwareState, deviations: Sequence[Sequence[float]]) -> list[Dynamics]:
        return [self._model(configuration, tuple(w)) for w in deviations]

    def _model(self, configuration: HardwareState, w: tuple[float, ...]) -> Dynamics:
        if (key := (self.steady_states.stand_in(configuration), w if any(w) else ())) not in self._models:
            orbit = self.orbit(*key)
            self.steady_states.require_lasting(*key)
            self._models[key] = self._linearised(key[0], orbit, self.dynamics(configuration) if key[1] else None)
        return self._models[key]

    def _distinct_phases(self, configuration: HardwareState, orbit: Orbit) -> list[int]:
        """Twins that are unevenly spread over the period meet the ripple differently, and may not share alike."""
        colours = self.symmetry.colours(configuration) if self.symmetry else {}
        peaks, found = (orbit.trace.highs.max(axis=0) / self.hardware.some_current).tolist(), list[int]()
        for phase in self.hardware.live_phases(configuration):
            twins = (each for each in found if colours.get(("phase", each), each) == colours.get(("phase", phase)))
            if all(abs(peaks[phase] - peaks[each]) > _ALIKE for each in twins):
                found.append(phase)
        return found

    def _linearised(self, configuration: HardwareState, orbit: Orbit, nominal: Dynamics | None) -> Dynamics:
        """A corner has the views and the guards of the `nominal` model."""
        loop, trace, frame = orbit.loop, orbit.trace, orbit.loop.stepper.frame
        cuts = [k * TICKS for k in range(1, frame + 1)]
        F, G, H, D = cycle_map(loop.stepper, orbit.run, cuts, range(len(self.hardware.ports)))
        ripple = np.array([trace.means - trace.lows, trace.highs - trace.means]).max(axis=1)
        views, guards = (nominal.views, nominal.guards) if nominal else self._watching(configuration, orbit, ripple[1])
        return Dynamics(
            states=(*(each.name for each in loop.network.states), *(" ".join(name) for name in loop.control_states)),
            point=orbit.x,
            A=F,
            B=G,
            signals=self.signals.for_dynamics,
            values=orbit.means,
            C=H,
            D=D,
            views=views,
            guards=guards,
            period=self.period,
            lift=frame,
            ripple=partial(np.asarray, ripple),
            circuit=loop.plan,
        )

    def _watching(
        self, configuration: HardwareState, orbit: Orbit, above: Array
    ) -> tuple[tuple[tuple[int, ...], ...], tuple[Guard, ...]]:
        """The views and the guards. `above` is how far each signal's ripple goes above its mean."""
        hardware, controller, guards = self.hardware, orbit.loop.plan.controller, []
        phases, output = self._distinct_phases(configuration, orbit), self.signals.output_row
        others = range(output + 1, output + 1 + len(hardware.limited))
        duties = controller.min_duty, controller.max_duty
        for phase in phases:
            for row in (self.signals.row_reading(Duty(leg)) for leg in hardware.phases[phase]):
                guards.append(Guard("duty_saturation", row, *duties, "the modulator saturates"))
            room = controller.current_limit - above.item(phase)
            guards.append(Guard("current_limit", phase, -math.inf, room, "the current limit acts"))
        return tuple((row, output) for row in (*phases, *others)), tuple(guards)

    def loop_gains(self, configuration: HardwareState) -> list[LoopGain]:
        orbit = self.orbit(configuration)
        plan, gains = orbit.loop.plan, orbit.loop.plan.controller.gains
        if plan.controller.law == "open-loop" or (
            plan.controller.law == "state-feedback" and not (gains.voltage or gains.integral)
        ):
            return []
        closed = [k for k in plan.loops if not is_stopped(outer_block(k), orbit.flags)]
        loops = (loop_gain(orbit, self.signals.row_reading(Error(k))) for k in closed)
        return [each for each in loops if abs(each.response).max() > _NO_GAIN]

    def respond(self, configuration: HardwareState, times: Array, inputs: Array) -> Array:
        starts = np.round(times / self.period).astype(int)
        rows = inputs[starts.searchsorted(np.arange(starts[-1] + 1), side="right") - 1]
        course = self.course(configuration, self.orbit(configuration, inputs[0].tolist()).state, rows)
        runs = course.advance(len(rows) * TICKS, resolution=5)
        return np.concatenate([(run.means, run.lows, run.highs) for _, run in runs], axis=1)

    def turn_on(self, configuration: HardwareState, phase: int, w: Sequence[float] = ()) -> int:
        """The tick of the period at which a phase turns on in the steady state, or else its clock's."""
        orbit, leg = self.orbit(configuration, w), self.hardware.phases[phase][0]
        stepper, clock = orbit.loop.stepper, clock_tick(self.hardware.stage.legs[leg].shift)
        events = ((tick, mode, event) for tick, mode, event in orbit.run.log.tolist() if event >= 0)
        rising = (t for t, m, e in events if gate(leg) in stepper.flags_after(m, e) - stepper.flags[m])
        return next(rising, clock) % TICKS

    def course(self, configuration: HardwareState, state: State, deviations: Array) -> Course:
        """A run from `state` at time 0. The inputs have a row for each period, and the last one holds."""
        inputs = self.nominal + np.concatenate((deviations, np.zeros((len(deviations), 1))), axis=1)
        port, loads = self.hardware.ports[1], inputs[:, 1]
        # A load that is not linear is linearised at its own value, or on a ramp at the nearer end.
        if not self.hardware.load_point(1.0):
            loads = np.zeros(len(loads))
        elif len(np.unique(loads)) > 4:
            held = np.append(np.diff(loads) == 0, True)
            loads = np.where(held, loads, np.where(loads > (port.low + port.high) / 2, port.high, port.low))
        return Course(self.loop, configuration, state, inputs, loads)

    def stress(self, configuration: HardwareState, fault: Fault, conditions: Conditions) -> Stress:
        assert isinstance(fault.site, str)
        return self.stress_on(configuration, fault.site)

    def stresses_at(
        self, configuration: HardwareState, faults: Sequence[Fault], conditions: Conditions, w: tuple[float, ...]
    ) -> list[Stress]:
        """A shorted part has no rating left to keep. An open switch has, as its body diode takes over.

        An isolation switch is there to block the input or the output, though it may never do so in this configuration.
        """
        blocked = max(self.nominal[0] + sum(w[:1]), abs(self.hardware.controller.setpoint))
        found = []
        for site in (str(fault.site) for fault in faults):
            stress = Stress() if configuration.state(site) == "short" else self.stress_on(configuration, site, w)
            guards = self.hardware.part_of[site].kind == "isolation_switch"
            found.append(replace(stress, voltage=np.maximum(stress.voltage, blocked)) if guards else stress)
        return found

    def stress_on(self, configuration: HardwareState, reference: str, w: tuple[float, ...] = ()) -> Stress:
        """A switch bears its body diode's loss too, and (V I t_sw + C_oss V^2) f / 2 if it switches hard."""
        hardware, found = self.hardware, self.steady_states.burdens(configuration, w)
        if reference not in found:
            return Stress(voltage=abs(hardware.controller.setpoint))
        element, burden, other = hardware.stage.named[reference], found[reference], 0.0
        if any(reference in (*leg.on, *leg.off) for leg in hardware.stage.legs):
            beside = (each for each in hardware.stage.elements if {each.a, each.b} == {element.a, element.b})
            bodies = (each.name for each in beside if isinstance(each, Diode) and each.name not in hardware.part_of)
            other = sum(found[name].power for name in bodies if name in found)
        if any(reference in leg.on for leg in hardware.stage.legs) and burden.conducting:
            volts = burden.peak_voltage
            energy = volts * abs(burden.conducting) * hardware.switching_time + hardware.switch_capacitance * volts**2
            other += energy / (2 * self.period)
        capacitance = element.capacitance if isinstance(element, Capacitor) else None
        alone = Stress(burden.power + other, burden.peak_voltage, burden.rms_current, capacitance, burden.peak_current)
        part = hardware.part_of.get(reference)
        paired = part and part.structure and SPARE_USED not in configuration.history(reference)
        return part.structure.shared(alone, burden.power) if part and part.structure and paired else alone

    def canonical(self, configuration: HardwareState) -> HardwareState:
        return self.symmetry.canonical(configuration) if self.symmetry else configuration

    def carrier(self, signal: Signal) -> str:
        return "one phase" if signal.quantity == "phase_current" else ""

    def describe(self, configuration: HardwareState) -> str:
        return faults.describe(self.hardware, configuration)
