"""The periodic steady state of each configuration, and what its parts bear there.

Throughout, `w` holds the inputs' deviations from their nominal values, in their own units. Empty means nominal.
"""

from collections.abc import Hashable, Mapping, Sequence
from contextlib import suppress
from dataclasses import replace
from functools import cache, cached_property, lru_cache
from types import MappingProxyType
from typing import NamedTuple

import numpy as np

from converters.base import Array, NoOperatingPointError
from converters.control.amplifier import is_stopped
from converters.control.controller import inner_block, outer_block
from converters.control.equations import Flags
from converters.switched.closed_loop.loop import ClosedLoop
from converters.switched.closed_loop.orbit import Orbit, find_orbit
from converters.switched.closed_loop.regulator import regulator_of
from converters.switched.closed_loop.start import fair_start
from converters.switched.closed_loop.stress import Burden, burdens
from converters.switched.destruction import burning, require_fuses_hold, require_parts_last, total_loss
from converters.switched.failures.hardware import HardwareState
from converters.switched.failures.idle import working_elements
from converters.switched.failures.planner import Planner
from converters.switched.settings import CircuitSettings
from converters.switched.solver.kernel import TICKS

_HEALTHY = HardwareState()
_LOOPS_KEPT = 16
_AT_MIN_DUTY = 1.01  # a message names min_duty if the duty ratio is under this many times it

OperatingPoint = tuple[HardwareState, tuple[float, ...]]
"""A configuration, and its `w` as `deviations` gives it."""


class PartLoss(NamedTuple):
    """What one element dissipates. The greater of two is the hotter."""

    watts: float
    reference: str


def deviations(w: Sequence[float]) -> tuple[float, ...]:
    """`w` as a key, which is empty at the nominal inputs however those are written."""
    return tuple(w) if any(w) else ()


class SteadyStates:
    """Each is sought from its nearest neighbour's: the healthy one's, or the same configuration's at nominal inputs."""

    def __init__(self, planner: Planner, settings: CircuitSettings) -> None:
        self.hardware, self.settings = planner.hardware, settings
        self.nominal = np.array([*(port.nominal for port in self.hardware.ports), 0.0])
        """The nominal inputs, and then the controller's test signal."""
        self.burdens = cache(self._burdens)
        """Given a configuration and a tuple `w`: what each element bears in the steady state, by name. Read-only."""
        # Closed loops and orbits are large, so only the latest are kept.
        self._plan = lru_cache(_LOOPS_KEPT)(planner.plan)
        self._loop = lru_cache(_LOOPS_KEPT)(self._build_loop)
        self._orbit = lru_cache(_LOOPS_KEPT)(self._find_orbit)
        # An orbit's start is small, so each is kept, and gives its orbit back in one run.
        self._starts: dict[OperatingPoint, tuple[Array, Flags]] = {}
        self._why_none: dict[OperatingPoint, str] = {}
        self._stand_ins: dict[HardwareState, HardwareState] = {}
        self._first_with_circuit: dict[Hashable, HardwareState] = {}

    def loop(self, configuration: HardwareState, load_point: float) -> ClosedLoop:
        """The closed loop of this configuration, with its load linearised at `load_point`."""
        return self._loop(configuration, load_point)

    def orbit(self, configuration: HardwareState, w: Sequence[float] = ()) -> Orbit:
        """The periodic steady state. Raises `NoOperatingPointError` if there is none that regulates."""
        return self._orbit(configuration, deviations(w))

    def at_rest(self, configuration: HardwareState, w: Sequence[float]) -> Orbit:
        """The steady state of a circuit that no loop holds: it is shut down, or its controller is at a stop.

        Far from the set voltage no load draws a constant power, nor drives the output far past zero. A resistance then
        stands in for it. Raises `NoOperatingPointError` if there is no such state.
        """
        hardware, setpoint = self.hardware, self.hardware.controller.setpoint
        inputs = self._inputs(w)
        start = self.orbit(_HEALTHY, w).state

        def settled(loop: ClosedLoop) -> Orbit:
            return find_orbit(loop, loop.pack(start), inputs, self.settings.cold_start_steps)

        if hardware.load_kind == "power":
            inputs[1] /= abs(setpoint)
            orbit = settled(self._resistive_loop(configuration, inputs[1]))
        else:
            orbit = settled(self.loop(configuration, hardware.load_point(inputs[1])))
            is_reversed = orbit.means[hardware.signals.output_row] / setpoint < -self.settings.reversed_output_ratio
            if hardware.load_kind == "current" and is_reversed:
                orbit = settled(self._resistive_loop(configuration, inputs[1]))
        if hardware.live_phases(configuration) and not _is_at_a_stop(orbit):
            raise NoOperatingPointError("its loop is closed")
        return orbit

    def stand_in(self, configuration: HardwareState) -> HardwareState:
        """The first configuration met that differs from this one only in idle parts, and so has the same dynamics."""
        if configuration not in self._stand_ins:
            self._stand_ins[configuration] = self._find_stand_in(configuration)
        return self._stand_ins[configuration]

    def total_loss(self, configuration: HardwareState, w: Sequence[float] = ()) -> float:
        """What the whole circuit dissipates in the steady state, in W. Switching loss is left out."""
        return total_loss(self.burdens(configuration, deviations(w)))

    def hottest_part(self, configuration: HardwareState, w: Sequence[float] = ()) -> PartLoss:
        """The element that dissipates most in the steady state."""
        borne = self.burdens(configuration, deviations(w))
        return max(PartLoss(burden.power, name) for name, burden in borne.items())

    @cached_property
    def most_loss(self) -> float:
        """The power, in W, above which a part is taken to burn."""
        hardware, settings = self.hardware, self.settings
        amperes = hardware.full_load
        if not amperes:  # the inputs do not say, so take what the phases carry
            amperes = abs(self.orbit(_HEALTHY).means[hardware.signals.rows_of("phase_current")].sum())
        output_power = abs(hardware.controller.setpoint) * amperes
        return max(settings.burn_output_share * output_power, settings.burn_loss_ratio * self.total_loss(_HEALTHY))

    def burns_a_part(self, orbit: Orbit) -> bool:
        """Whether any element takes over `most_loss` on this orbit, such as one from `at_rest`."""
        return max(burden.power for burden in burdens(orbit).values()) > self.most_loss

    def require_lasting(self, configuration: HardwareState, w: tuple[float, ...]) -> None:
        """Raises `NoOperatingPointError` if the steady state would burn a part, avalanche one, or blow a fuse."""
        if configuration != _HEALTHY:
            require_parts_last(self.burdens(configuration, w), self.burdens(_HEALTHY, w), self.most_loss, self.settings)
        if self.hardware.fuses:
            require_fuses_hold(self.hardware.fuses, configuration, self.burdens(configuration, w))

    def _burdens(self, configuration: HardwareState, w: tuple[float, ...]) -> Mapping[str, Burden]:
        return MappingProxyType(burdens(self.orbit(configuration, w)))

    def _inputs(self, w: Sequence[float]) -> Array:
        return self.nominal + np.array((*w, *[0.0] * (len(self.nominal) - len(w))))

    def _build_loop(self, configuration: HardwareState, load_point: float) -> ClosedLoop:
        return ClosedLoop(self._plan(configuration, load_point), self.hardware.signals.sources, self.settings)

    def _resistive_loop(self, configuration: HardwareState, amperes: float) -> ClosedLoop:
        """With a resistance for the load, which draws this current at the set voltage."""
        plan = Planner(replace(self.hardware, load_kind="resistance")).plan(configuration, amperes)
        return ClosedLoop(plan, self.hardware.signals.sources, self.settings)

    def _find_stand_in(self, configuration: HardwareState) -> HardwareState:
        hardware = self.hardware
        has_lost_some_phases = 0 < len(hardware.live_phases(configuration)) < len(hardware.phases)
        input_is_positive = hardware.ports[0].low > 0
        if not (self.settings.share_idle_parts and has_lost_some_phases and input_is_positive):
            return configuration
        plan = self._plan(configuration, hardware.load_point(self.nominal[1]))
        regulator = regulator_of(plan, hardware.signals.sources)
        circuit = regulator.plan, working_elements(plan.stage, regulator.probes)
        return self._first_with_circuit.setdefault(circuit, configuration)

    def _find_orbit(self, configuration: HardwareState, w: tuple[float, ...]) -> Orbit:
        """Remembers where the search ended, or why it failed."""
        point = configuration, w
        if point in self._why_none:
            raise NoOperatingPointError(self._why_none[point])
        try:
            orbit = self._search(configuration, w)
        except NoOperatingPointError as error:
            self._why_none[point] = str(error)
            raise
        self._starts[point] = orbit.x.copy(), orbit.flags
        return orbit

    def _search(self, configuration: HardwareState, w: tuple[float, ...]) -> Orbit:
        """Briefly from a steady state that is known, and then at length from a fresh start."""
        if not self.hardware.live_phases(configuration):
            raise NoOperatingPointError("it is shut down" if configuration.isolated else "no phase is left")
        inputs = self._inputs(w)
        loop = self.loop(configuration, self.hardware.load_point(inputs[1]))
        found_before = self._starts.get((configuration, w))
        if not found_before and not w and configuration.shorted():
            self._require_no_burning(loop, inputs)
        if found_before or w or configuration != _HEALTHY:
            neighbour = configuration if w else _HEALTHY
            with suppress(NoOperatingPointError):
                start = found_before or self.orbit(neighbour).start_for(loop)
                return self._regulating(find_orbit(loop, start, inputs, self.settings.warm_start_steps))
        start = loop.pack(fair_start(loop, inputs))
        return self._regulating(find_orbit(loop, start, inputs, self.settings.cold_start_steps))

    def _require_no_burning(self, loop: ClosedLoop, inputs: Array) -> None:
        """A short's steady state is dear to find. Two short runs soon show a loss that is vast and not falling."""
        settings = self.settings
        periods = settings.burn_trial_frames * loop.stepper.frame
        x, flags = loop.pack(self.orbit(_HEALTHY).state)
        watts = []
        for _ in range(2):
            run = loop.stepper.run(x, flags, inputs, 0, periods * TICKS)
            x, flags = run.z[: len(x)], run.flags
            borne = burdens(Orbit(loop, inputs, x, flags, run))
            name, hottest = max(borne.items(), key=lambda item: item[1].power)
            if hottest.power < settings.burn_trial_ratio * self.most_loss:
                return
            watts.append(hottest.power)
        if watts[1] > settings.burn_trial_persistence * watts[0]:
            raise NoOperatingPointError(f"{burning(name, hottest)} after {2 * periods} periods, and goes on")

    def _regulating(self, orbit: Orbit) -> Orbit:
        """With no clamp, a loop that cannot close its error winds up without end, and recovers who knows when."""
        if _is_at_a_stop(orbit) and not np.isfinite(orbit.loop.plan.controller.clamp).any():
            raise NoOperatingPointError(self._why_unregulated(orbit))
        return orbit

    def _why_unregulated(self, orbit: Orbit) -> str:
        controller, signals = self.hardware.controller, self.hardware.signals
        volts = orbit.means[signals.output_row]
        duty = orbit.means[signals.rows_of("duty")].max()
        # A current sink takes an output that nothing feeds through zero, which no real load does.
        fate = f"rests at {volts:.4g} V" if volts * controller.setpoint > 0 else "collapses"
        is_unloaded = not orbit.w[1]
        if is_unloaded and volts / controller.setpoint > 1:
            fate += " with no load, not even a feedback divider's"
        reason = f"it cannot regulate: the output {fate}, at a duty ratio of {duty:.2f}"
        if 0 < duty < _AT_MIN_DUTY * controller.min_duty:
            reason += ", its min_duty"
        return reason


def _is_at_a_stop(orbit: Orbit) -> bool:
    """Whether every outer loop rests at the end of its range, or every inner one if there is no outer integrator."""
    plan, controller = orbit.loop.plan, orbit.loop.plan.controller
    if plan.loops and (controller.compensator or controller.gains.integral):
        blocks = [outer_block(number) for number in plan.loops]
    else:
        blocks = [inner_block(leg) for leg in range(len(plan.stage.legs)) if leg not in plan.stopped]
    return all(is_stopped(block, orbit.flags) for block in blocks)
