"""The periodic steady state of each configuration, and whether its parts could last in it."""

from collections.abc import Hashable, Sequence
from contextlib import suppress
from dataclasses import replace
from functools import cache, cached_property, lru_cache

import numpy as np

from converters.base import (
    Array,
    NoOperatingPointError,
)
from converters.control.amplifier import is_stopped
from converters.control.controller import inner_block, outer_block
from converters.control.equations import Flags
from converters.switched.closed_loop.loop import ClosedLoop
from converters.switched.closed_loop.orbit import Orbit, find_orbit
from converters.switched.closed_loop.regulator import regulator_of
from converters.switched.closed_loop.start import fair_start
from converters.switched.closed_loop.stress import Burden, burdens
from converters.switched.failures.hardware import Hardware, HardwareState
from converters.switched.failures.idle import working_elements
from converters.switched.signals import Duty
from converters.switched.solver.kernel import TICKS

_HEALTHY = HardwareState()
_QUICK, _PATIENT = 10, 300
_TRIAL_FRAMES = 100
_LOOPS_KEPT = 16
_OVER_HEALTHY = 3
_SPIKE, _TRIFLE = 20, 1e-3
"""An avalanche: this many times the healthy circuit's highest voltage, with over this share of the most loss."""


class SteadyStates:
    """Each is sought from its nearest neighbour's: the healthy one's, or the same configuration's at nominal inputs."""

    def __init__(self, hardware: Hardware) -> None:
        self.hardware, self._watched = hardware, hardware.signals.sources
        self.nominal = np.array([*(port.nominal for port in hardware.ports), 0.0])
        self.loop, self._plan = lru_cache(_LOOPS_KEPT)(self._loop), lru_cache(_LOOPS_KEPT)(hardware.plan)
        self.stand_in, self._firsts = cache(self._stand_in), dict[Hashable, HardwareState]()
        self.burdens = cache(self._burdens)
        self._orbit = lru_cache(_LOOPS_KEPT)(self._find_orbit)
        # An orbit's start is small, so each is kept, and gives its orbit back in one run.
        self._found: dict[tuple[HardwareState, tuple[float, ...]], tuple[Array, Flags] | str] = {}

    def _loop(self, configuration: HardwareState, load_point: float) -> ClosedLoop:
        return ClosedLoop(self._plan(configuration, load_point), self._watched)

    def _stand_in(self, configuration: HardwareState) -> HardwareState:
        """The first configuration met that differs from this one only in idle parts."""
        if (
            not 0 < len(self.hardware.live_phases(configuration)) < len(self.hardware.phases)
            or self.hardware.ports[0].low <= 0
        ):
            return configuration
        plan = self._plan(configuration, self.hardware.load_point(self.nominal[1]))
        regulator = regulator_of(plan, self._watched)
        return self._firsts.setdefault((regulator.plan, working_elements(plan.stage, regulator.probes)), configuration)

    def orbit(self, configuration: HardwareState, w: Sequence[float] = ()) -> Orbit:
        """The periodic steady state with the inputs at the deviations `w`. May raise `NoOperatingPointError`."""
        return self._orbit(configuration, tuple(w) if any(w) else ())

    def _inputs(self, w: Sequence[float]) -> Array:
        return self.nominal + np.array((*w, *[0.0] * (len(self.nominal) - len(w))))

    def _find_orbit(self, configuration: HardwareState, w: tuple[float, ...]) -> Orbit:
        inputs = self._inputs(w)
        if isinstance(known := self._found.get((configuration, w)), str):
            raise NoOperatingPointError(known)
        try:
            if not self.hardware.live_phases(configuration):
                raise NoOperatingPointError("it is shut down" if configuration.isolated else "no phase is left")
            loop = self.loop(configuration, self.hardware.load_point(inputs[1]))
            orbit = None
            if not (known or w) and any(configuration.state(name) == "short" for name, _ in configuration.faults):
                self._require_no_burning(loop, inputs)
            if known or w or configuration != _HEALTHY:
                with suppress(NoOperatingPointError):
                    near = known or self.orbit(configuration if w else _HEALTHY).start_for(loop)
                    orbit = self._regulating(find_orbit(loop, near, inputs, _QUICK))
            orbit = orbit or self._regulating(find_orbit(loop, loop.pack(fair_start(loop, inputs)), inputs, _PATIENT))
        except NoOperatingPointError as error:
            self._found[configuration, w] = str(error)
            raise
        self._found[configuration, w] = orbit.x.copy(), orbit.flags
        return orbit

    def _require_no_burning(self, loop: ClosedLoop, inputs: Array) -> None:
        """A short's steady state is dear to find. A run soon shows a loss that is vast and not falling."""
        x, flags = loop.pack(self.orbit(_HEALTHY).state)
        length, losses = _TRIAL_FRAMES * loop.stepper.frame * TICKS, list[Burden]()
        for _ in range(2):
            run = loop.stepper.run(x, flags, inputs, 0, length)
            x, flags = run.z[: len(x)], run.flags
            name, burden = max(burdens(Orbit(loop, inputs, x, flags, run)).items(), key=lambda item: item[1].power)
            if burden.power < _OVER_HEALTHY * self.most_loss:
                return
            losses.append(burden)
        if losses[1].power > 0.9 * losses[0].power:
            raise NoOperatingPointError(f"{_burning(name, burden)} after {2 * length // TICKS} periods, and goes on")

    def at_rest(self, configuration: HardwareState, w: Sequence[float]) -> Orbit:
        """The steady state of a circuit that no loop holds: it is shut down, or its controller is at a stop.

        Far from the set voltage no load draws a constant power, nor drives the output far past zero. A resistance then
        stands in for it. Raises `NoOperatingPointError` if there is no such state.
        """
        hardware, volts = self.hardware, self.hardware.controller.setpoint
        inputs, start = self._inputs(w), self.orbit(_HEALTHY, w).state
        orbit = None
        if hardware.load_kind == "power":
            inputs[1] /= abs(volts)
        else:
            loop = self.loop(configuration, hardware.load_point(inputs[1]))
            orbit = find_orbit(loop, loop.pack(start), inputs, _PATIENT)
        if orbit is None or (hardware.load_kind == "current" and orbit.means[len(hardware.phases)] / volts < -1):
            loop = ClosedLoop(replace(hardware, load_kind="resistance").plan(configuration, inputs[1]), self._watched)
            orbit = find_orbit(loop, loop.pack(start), inputs, _PATIENT)
        if self.hardware.live_phases(configuration) and not self._at_a_stop(orbit):
            raise NoOperatingPointError("its loop is closed")
        return orbit

    def _at_a_stop(self, orbit: Orbit) -> bool:
        plan, c = orbit.loop.plan, orbit.loop.plan.controller
        blocks = [outer_block(k) for k in plan.loops] if c.compensator or c.gains.integral else []
        blocks = blocks or [inner_block(leg) for leg in range(len(plan.stage.legs)) if leg not in plan.stopped]
        return all(is_stopped(block, orbit.flags) for block in blocks)

    def _regulating(self, orbit: Orbit) -> Orbit:
        """With no clamp, a loop that cannot close its error winds up without end, and recovers who knows when."""
        if self._at_a_stop(orbit) and not np.isfinite(orbit.loop.plan.controller.clamp).any():
            volts = orbit.means[len(self.hardware.phases)]
            duty = max(
                value for each, value in zip(orbit.loop.watched, orbit.means, strict=True) if isinstance(each, Duty)
            )
            # A current sink takes an output that nothing feeds through zero, which no real load does.
            fate = f"rests at {volts:.4g} V" if volts * self.hardware.controller.setpoint > 0 else "collapses"
            least = ", its min_duty" if 0 < duty < 1.01 * self.hardware.controller.min_duty else ""
            if not orbit.w[1] and volts / self.hardware.controller.setpoint > 1:
                fate += " with no load, not even a feedback divider's"
            raise NoOperatingPointError(f"it cannot regulate: the output {fate}, at a duty ratio of {duty:.2f}{least}")
        return orbit

    def _burdens(self, configuration: HardwareState, w: tuple[float, ...]) -> dict[str, Burden]:
        return burdens(self.orbit(configuration, w))

    def require_lasting(self, configuration: HardwareState, w: tuple[float, ...]) -> None:
        """A fault can leave the output in order while it destroys a part.

        None lasts that burns more than the converter delivers, or that cuts an inductor's current in every period.
        """
        if configuration != _HEALTHY:
            borne, usual = (self.burdens(each, w) for each in (configuration, _HEALTHY))
            most = max(self.most_loss, _OVER_HEALTHY * sum(each.power for each in usual.values()))
            spike = _SPIKE * max(each.peak_voltage for each in usual.values())
            for name, burden in sorted(borne.items(), key=lambda item: -item[1].power):
                if burden.peak_voltage > spike and burden.power > _TRIFLE * most:
                    raise NoOperatingPointError(
                        f"a part would avalanche: in every period an inductor's current has no path but {name}"
                    )
                if burden.power > most:
                    raise NoOperatingPointError(f"{_burning(name, burden)} without end")
        for fuse in self.hardware.fuses:
            # A fuse heats by whatever is above its rating, however slowly.
            found = self.burdens(configuration, w).get(fuse.reference)
            if found and not configuration.state(fuse.reference) and 0 < fuse.rating < found.rms_current:
                raise NoOperatingPointError(
                    f"a fuse would blow: {fuse.reference} carries {found.rms_current:.3g} A RMS"
                )

    @cached_property
    def most_loss(self) -> float:
        """The power, in W, above which a part is taken to burn."""
        hardware, healthy = self.hardware, self.burdens(_HEALTHY, ())
        current = max(
            hardware.full_load,
            abs(self.orbit(_HEALTHY).means[: len(hardware.phases)].sum()) * (not hardware.full_load),
        )
        return max(
            abs(hardware.controller.setpoint) * current, _OVER_HEALTHY * sum(each.power for each in healthy.values())
        )


def _burning(name: str, burden: Burden) -> str:
    return f"a part would burn: {name} takes {burden.power:,.0f} W"
