"""Any switched circuit as a `Converter`. Its dynamics are the cycle map about its periodic steady state."""

import math
from collections.abc import Iterator, Mapping, Sequence
from functools import partial
from typing import Any

import numpy as np

from converters.base import Array, Conditions, Converter, Dynamics, Guard, LoopGain, Signal, Stress
from converters.control.amplifier import is_stopped
from converters.control.controller import outer_block
from converters.control.modulator import gate
from converters.faults import Fault, Outcome
from converters.sizes import SizeRange
from converters.switched.closed_loop.loop import ClosedLoop, State
from converters.switched.closed_loop.loop_gain import loop_gain
from converters.switched.closed_loop.orbit import Orbit
from converters.switched.course import Course
from converters.switched.failures import faults, sizes
from converters.switched.failures.hardware import Hardware, HardwareState
from converters.switched.failures.planner import Planner
from converters.switched.failures.symmetry import Symmetry, Vertex
from converters.switched.part_stress import blocking, part_stress
from converters.switched.settings import DEFAULT_SETTINGS, CircuitSettings
from converters.switched.signals import Duty, Error
from converters.switched.solver.cycle import cycle_map
from converters.switched.solver.kernel import TICKS
from converters.switched.solver.stepper import clock_tick
from converters.switched.steady_states import OperatingPoint, SteadyStates, deviations


class Switched(Converter[HardwareState]):
    """Its inputs are the hardware's ports. Without `merge`, every part keeps its identity.

    Throughout, `w` holds the inputs' deviations from their nominal values, in their own units. Empty means nominal.
    """

    model = "switched"
    healthy = HardwareState()

    def __init__(self, hardware: Hardware, merge: bool = True, settings: CircuitSettings = DEFAULT_SETTINGS) -> None:
        self.hardware, self.settings = hardware, settings
        self.symmetry = Symmetry(hardware, settings) if merge else None
        self.period = hardware.period
        self.signals = hardware.signals
        self.planner = Planner(hardware)
        self.steady_states = SteadyStates(self.planner, settings)
        self.nominal = self.steady_states.nominal
        self._models: dict[OperatingPoint, Dynamics] = {}

    def __reduce__(self) -> tuple[Any, ...]:
        """What has been worked out is left behind, but for which configuration stands for which."""
        return Switched, (self.hardware, False, self.settings), {"symmetry": self.symmetry}

    def with_settings(self, settings: CircuitSettings) -> "Switched":
        """The same converter under these settings. It is this very one if they are its own."""
        if settings == self.settings:
            return self
        return Switched(self.hardware, self.symmetry is not None, settings)

    # Configurations

    def faults(self, configuration: HardwareState) -> Iterator[Fault]:
        def listed() -> Iterator[Fault]:
            colours = self._colours(configuration)
            return faults.faults(self.hardware, configuration, lambda name: colours.get(("part", name), name))

        merging = self.settings.twin_digits if self.symmetry else None
        return iter(self.planner.cache.faults(configuration, merging, listed))

    @property
    def has_size_ranges(self) -> bool:
        return any(part.size_ranges for part in self.hardware.parts)

    def size_range(self, before: HardwareState, fault: Fault) -> SizeRange | None:
        return sizes.size_range(self.hardware, before, fault)

    def at_size(self, before: HardwareState, outcome: Outcome, effect: str, size: float) -> Outcome:
        return sizes.at_size(before, outcome, effect, size)

    def canonical(self, configuration: HardwareState) -> HardwareState:
        return self.symmetry.canonical(configuration) if self.symmetry else configuration

    def describe(self, configuration: HardwareState) -> str:
        return faults.describe(self.hardware, configuration)

    def carrier(self, signal: Signal) -> str:
        return "one phase" if signal.quantity == "phase_current" else ""

    def _colours(self, configuration: HardwareState) -> Mapping[Vertex, int]:
        return self.symmetry.colours(configuration) if self.symmetry else {}

    # Steady states

    def loop(self, configuration: HardwareState, load_point: float) -> ClosedLoop:
        """The closed loop of this configuration, with its load linearised at `load_point`."""
        return self.steady_states.loop(configuration, load_point)

    def orbit(self, configuration: HardwareState, w: Sequence[float] = ()) -> Orbit:
        """The periodic steady state. Raises `NoOperatingPointError` if there is none that regulates."""
        return self.steady_states.orbit(configuration, w)

    def turn_on(self, configuration: HardwareState, phase: int, w: Sequence[float] = ()) -> int:
        """The tick of the period at which a phase turns on in the steady state, or else its clock's."""
        orbit = self.orbit(configuration, w)
        stepper, leg = orbit.loop.stepper, self.hardware.phases[phase][0]
        for tick, mode, event in orbit.run.log.tolist():
            if event >= 0 and gate(leg) in stepper.flags_after(mode, event) - stepper.flags[mode]:
                return int(tick) % TICKS
        return clock_tick(self.hardware.stage.legs[leg].shift)

    def stress(self, configuration: HardwareState, fault: Fault, conditions: Conditions) -> Stress:
        assert isinstance(fault.site, str)
        return self._stress_on(configuration, fault.site, ())

    def stresses_at(
        self, configuration: HardwareState, faults: Sequence[Fault], conditions: Conditions, w: tuple[float, ...]
    ) -> list[Stress]:
        """A shorted part has no rating left to keep. An open switch has, as its body diode takes over.

        An isolation switch is there to block the input or the output, though it may never do so in this configuration.
        """
        input_voltage = self.nominal[0] + (w[0] if w else 0.0)
        isolated_voltage = max(input_voltage, abs(self.hardware.controller.setpoint))
        stresses = []
        for fault in faults:
            reference = str(fault.site)
            is_shorted = configuration.state(reference) == "short"
            stress = Stress() if is_shorted else self._stress_on(configuration, reference, w)
            if self.hardware.part_of[reference].kind == "isolation_switch":
                stress = blocking(stress, isolated_voltage)
            stresses.append(stress)
        return stresses

    def _stress_on(self, configuration: HardwareState, reference: str, w: tuple[float, ...]) -> Stress:
        return part_stress(self.hardware, configuration, self.steady_states.burdens(configuration, w), reference)

    # Linear models

    def dynamics(self, configuration: HardwareState) -> Dynamics:
        return self._model(configuration, ())

    def dynamics_at(self, configuration: HardwareState, deviations: Sequence[Sequence[float]]) -> list[Dynamics]:
        return [self._model(configuration, w) for w in deviations]

    def loop_gains(self, configuration: HardwareState) -> list[LoopGain]:
        orbit = self.orbit(configuration)
        plan, controller = orbit.loop.plan, orbit.loop.plan.controller
        ignores_output = controller.law == "state-feedback" and not (
            controller.gains.voltage or controller.gains.integral
        )
        if controller.law == "open-loop" or ignores_output:
            return []
        closed = [number for number in plan.loops if not is_stopped(outer_block(number), orbit.flags)]
        gains = [loop_gain(orbit, self.signals.row_reading(Error(number))) for number in closed]
        return [gain for gain in gains if abs(gain.response).max() > self.settings.least_loop_gain]

    def _model(self, configuration: HardwareState, w: Sequence[float]) -> Dynamics:
        point = self.steady_states.stand_in(configuration), deviations(w)
        if point not in self._models:
            self._models[point] = self._linearised(*point)
        return self._models[point]

    def _linearised(self, configuration: HardwareState, w: tuple[float, ...]) -> Dynamics:
        """The map from one frame of the controller to the next. A corner has the nominal model's views and guards."""
        orbit = self.orbit(configuration, w)
        self.steady_states.require_lasting(configuration, w)
        nominal = self.dynamics(configuration) if w else None
        loop, trace, frame = orbit.loop, orbit.trace, orbit.loop.stepper.frame
        period_ends = [k * TICKS for k in range(1, frame + 1)]
        A, B, C, D = cycle_map(loop.stepper, orbit.run, period_ends, range(len(self.hardware.ports)))
        ripple = np.array([trace.means - trace.lows, trace.highs - trace.means]).max(axis=1)
        if nominal:
            views, guards = nominal.views, nominal.guards
        else:
            phases = self._distinct_phases(configuration, orbit)
            views, guards = self._views(phases), self._guards(phases, orbit, ripple_above=ripple[1])
        return Dynamics(
            states=(*(each.name for each in loop.network.states), *(" ".join(name) for name in loop.control_states)),
            point=orbit.x,
            A=A,
            B=B,
            signals=self.signals.for_dynamics,
            values=orbit.means,
            C=C,
            D=D,
            views=views,
            guards=guards,
            period=self.period,
            lift=frame,
            ripple=partial(np.asarray, ripple),
            circuit=loop.plan,
        )

    def _distinct_phases(self, configuration: HardwareState, orbit: Orbit) -> list[int]:
        """The live phases, less each one that an earlier twin can stand for.

        Twins that are unevenly spread over the period meet the ripple differently, and may not share alike.
        """
        colours = self._colours(configuration)
        highs = (orbit.extremes[1] / self.hardware.some_current).tolist()
        peaks = {phase: highs[row] for phase, row in self.signals.phase_rows.items()}

        def are_alike(one: int, other: int) -> bool:
            are_twins = bool(colours) and colours["phase", one] == colours["phase", other]
            return are_twins and abs(peaks[one] - peaks[other]) <= self.settings.twin_peak_difference

        distinct: list[int] = []
        for phase in self.hardware.live_phases(configuration):
            if not any(are_alike(phase, earlier) for earlier in distinct):
                distinct.append(phase)
        return distinct

    def _views(self, phases: Sequence[int]) -> tuple[tuple[int, ...], ...]:
        """The output voltage against each of these phases' currents, and against each signal with its own limit."""
        signals = self.signals
        rows = [signals.phase_rows[phase] for phase in phases]
        rows += [signals.row_of(signal) for signal in self.hardware.limited]
        return tuple((row, signals.output_row) for row in rows)

    def _guards(self, phases: Sequence[int], orbit: Orbit, ripple_above: Array) -> tuple[Guard, ...]:
        """Where the linear model ends. `ripple_above` is how far each signal's ripple goes above its mean."""
        controller = orbit.loop.plan.controller
        duty_range = controller.min_duty, controller.max_duty
        guards = []
        for phase in phases:
            for leg in self.hardware.phases[phase]:
                row = self.signals.row_reading(Duty(leg))
                guards.append(Guard("duty_saturation", row, *duty_range, "the modulator saturates"))
            row = self.signals.phase_rows[phase]
            highest_mean = controller.current_limit - ripple_above.item(row)
            guards.append(Guard("current_limit", row, -math.inf, highest_mean, "the current limit acts"))
        return tuple(guards)

    # Switch-level runs

    def respond(self, configuration: HardwareState, times: Array, inputs: Array) -> Array:
        first_periods = np.round(times / self.period).astype(int)
        periods = np.arange(first_periods[-1] + 1)
        by_period = inputs[first_periods.searchsorted(periods, side="right") - 1]
        start = self.orbit(configuration, inputs[0].tolist()).state
        course = self.course(configuration, start, by_period)
        stretches = course.advance(len(periods) * TICKS, resolution=self.settings.run_resolution)
        return np.concatenate([(run.means, run.lows, run.highs) for _, run in stretches], axis=1)

    def course(self, configuration: HardwareState, state: State, deviations: Array) -> Course:
        """A run from `state` at time 0. The inputs have a row for each period, and the last one holds."""
        no_test_signal = np.zeros((len(deviations), 1))
        inputs = self.nominal + np.concatenate((deviations, no_test_signal), axis=1)
        return Course(self.steady_states.loop, configuration, state, inputs, self._load_points(inputs[:, 1]))

    def _load_points(self, loads: Array) -> Array:
        """Where the load is linearised in each period: at its own value, or on a ramp at its range's nearer end."""
        if self.hardware.load_is_linear:
            return np.zeros(len(loads))
        if len(np.unique(loads)) <= self.settings.most_load_points:
            return loads
        port = self.hardware.ports[1]
        is_held = np.append(np.diff(loads) == 0, True)
        nearer_end = np.where(loads > (port.low + port.high) / 2, port.high, port.low)
        return np.where(is_held, loads, nearer_end)
