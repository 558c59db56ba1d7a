"""Ripple correlation control of the switched circuit: eq. 8 of Dhople, Davoudi, Domínguez-García and Chapman.

    d(t) = -k integral of (dp/dt)(dv/dt) dt

The tracker is given the module's simulated voltage and current, and nothing of its curve. The product is no linear
form, so it is integrated outside the engine, from the samples of each stretch, and the duty ratio holds in between.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from converters.base import Array
from converters.switched.closed_loop.loop import State
from converters.switched.solver.kernel import STEP, STEPS, TICKS, Integers
from converters.switched.solver.stepper import Run
from converters.systems.pv.circuit import MODULE_CURRENT, MODULE_VOLTAGE, PvCircuit

_RESOLUTION = 6
_LONGEST_HOLD = 32  # periods
_LARGEST_MOVE, _STEADY = 2e-3, 0.2
"""The duty ratio is held for longer only while it moves by less than the first share of itself at an update, and its
rate changes by less than the second. Otherwise the hold would be a delay that the analogue tracker does not have."""


class TapeStretch(NamedTuple):
    """A part of a run with one duty ratio, and the module's voltage and current at `ticks`."""

    circuit: PvCircuit
    run: Run
    duty: float
    ticks: Integers
    voltage: Array
    current: Array

    def outputs(self, kept: NDArray[np.bool_]) -> Array:
        """All of the circuit's, at some of the `ticks`."""
        return _sampled(self.circuit, self.run, _steps(self.run)[kept], slice(self.run.means.shape[1]))


class Tracker:
    """A run in progress. The duty ratio stays until it is engaged."""

    def __init__(self, circuit: PvCircuit, state: State, duty: float, least: float) -> None:
        self.circuit, self.duty, self.gain, self.tick = circuit, duty, 0.0, 0
        self.slope = 0.0
        """dP/dV, in A, as the ripple of the last stretch showed it."""
        self._least, self._hold, self._rate, self._pending = least, 1, 0.0, 0.0
        self._x, self._flags = circuit.pack(state)

    @property
    def limited(self) -> bool:
        """Whether the duty ratio rests on a limit."""
        return not self._least < self.duty < 1 / len(self.circuit.legs)

    def engage(self, gain: float) -> None:
        """Track with this k from now on."""
        self.gain, self._hold = gain, 1

    def switch_to(self, circuit: PvCircuit) -> None:
        """Charge, flux and the integrator carry over."""
        self._x, self._flags = circuit.pack(self.circuit.unpack(self._x, self._flags))
        self.circuit, self._hold = circuit, 1

    def advance(self, stop: int) -> TapeStretch:
        """Run to the next update of the duty ratio, or to the tick `stop` if that is sooner."""
        circuit, start = self.circuit, self.tick
        self.tick = min(stop, (start // TICKS + self._hold) * TICKS)
        run = circuit.stepper.run(self._x, self._flags, np.array([self.duty]), start, self.tick, STEPS, _RESOLUTION)
        self._x, self._flags = run.z[: circuit.size], run.flags
        steps = _steps(run)
        values = _sampled(circuit, run, steps, slice(MODULE_VOLTAGE, MODULE_CURRENT + 1))
        stretch = TapeStretch(circuit, run, self.duty, run.log[steps, 0], *values.T)
        self._correlate(stretch)
        if self.tick % TICKS == 0:
            self._update(len(run.means))
        return stretch

    def _correlate(self, stretch: TapeStretch) -> None:
        dt = np.diff(stretch.ticks) * self.circuit.stepper.period / TICKS
        dv, dp = np.diff(stretch.voltage), np.diff(stretch.voltage * stretch.current)
        slew = np.divide(dv, dt, out=np.zeros_like(dv), where=dt > 0)
        correlation, weight = float(dp @ slew), float(dv @ slew)
        self._pending -= self.gain * correlation
        self.slope = correlation / weight if weight else 0.0

    def _update(self, periods: int) -> None:
        duty = min(max(self.duty + self._pending, self._least), 1 / len(self.circuit.legs))
        move, rate = abs(duty - self.duty), (duty - self.duty) / periods
        calm = move <= _LARGEST_MOVE * duty and abs(rate - self._rate) <= _STEADY * abs(rate)
        self._hold = min(self._hold + 1, _LONGEST_HOLD) if calm else max(self._hold // 2, 1)
        self.duty, self._rate, self._pending = duty, rate, 0.0


def _steps(run: Run) -> Integers:
    """The rows of the log that sample the waveforms."""
    return np.flatnonzero(run.log[:, 2] == STEP)


def _sampled(circuit: PvCircuit, run: Run, steps: Integers, outputs: slice) -> Array:
    rows = circuit.stepper.tables.sensed[:, :, outputs].take(run.log[steps, 1], axis=0)
    return np.asarray(np.einsum("kji,kj->ki", rows, run.points.take(steps, axis=0)))
