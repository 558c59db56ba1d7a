"""How far the outputs of a linearised converter can go, in continuous or discrete time, as its inputs move."""

import math
from collections.abc import Callable, Sequence
from contextlib import suppress
from dataclasses import replace
from functools import partial
from typing import Any, Literal, NamedTuple

import numpy as np

from coverage_fdir.arrays import Array
from coverage_fdir.errors import InputError, SolverError, UnstableError
from coverage_fdir.lazy import lazy
from coverage_fdir.reachability.ellipsoids.ellipsoid import EllipsoidBound, ellipsoid_of
from coverage_fdir.reachability.exact_sets.flow import march
from coverage_fdir.reachability.exact_sets.phases import Moves, Phases
from coverage_fdir.reachability.exact_sets.pulses import reach
from coverage_fdir.reachability.exact_sets.witness import allowed_shortfall, from_steady_state, held_each
from coverage_fdir.reachability.model.discrete import balanced, require_inside
from coverage_fdir.reachability.model.modal import Spectrum, plainly_stable, rough_half_widths, spectrum
from coverage_fdir.reachability.model.reduction import Poles, eigenvalues
from coverage_fdir.reachability.model.system import LinearSystem, minimal, select, static_gain
from coverage_fdir.sets import ConvexBody

_BRISK = 2e-3  # the decay in one step
_GONE, _MAX_MISS = 20.0, 1e-6  # time constants of a pulse response, and what it may then miss of the static gain


class Swing(NamedTuple):
    """How one input may move, as deviations from the point of linearisation.

    With no `step` it is any waveform from `low` to `high`. With one, it drifts slowly over that range and makes one
    step of at most that size, at `slew` (units per second) if given. `repeats` allows any waveform within a window
    of that size, and then the slew is not credited.
    """

    low: float
    high: float
    step: float | None = None
    slew: float | None = None
    repeats: bool = False

    @property
    def window(self) -> float:
        """The size of its quick moves."""
        return self.high - self.low if self.step is None else min(self.step, self.high - self.low)


class Response:
    """dx/dt = A x + B w or, with a `period` (s), x[k+1] = A x[k] + B w[k]; the outputs are y = C x + D w.

    `shape` says whether the inputs move each within its own range, or within the ellipsoid inside those ranges.
    With `lift` = m, one step of A spans m periods, and B, C and D hold the inputs and outputs of each in turn.
    Inputs may then change, and outputs count, in every period. Raises UnstableError if the outputs are unbounded.

    `poles` are the eigenvalues of the whole of A, which may be given if they are known.
    """

    def __init__(
        self,
        A: Array,
        B: Array,
        C: Array,
        D: Array,
        swings: Sequence[Swing],
        shape: Literal["box", "ellipsoid"] = "box",
        period: float = 0.0,
        lift: int = 1,
        poles: Poles | None = None,
    ) -> None:
        self.swings, self.shape, self.period, self.lift = tuple(swings), shape, period, lift
        if shape == "ellipsoid" and any(swing.step is not None for swing in swings):
            raise InputError('An input with a step needs shape = "box".')
        self._matrices = A, B, C, D
        ranges = np.array([(swing.low, swing.high, swing.window) for swing in swings], float).reshape(-1, 3)
        low, high, self._window = ranges.T
        self._middle, self._radius = (low + high) / 2, (high - low) / 2
        self.poles: Poles = self._spectrum.poles if poles is None else poles
        self._plain = plainly_stable(self.poles, period)
        if not self._plain:
            if period:
                require_inside(self.poles, period * lift)
            _ = self._system  # whether a mode on the boundary is hidden takes the reduction to say

    @lazy
    def _spectrum(self) -> Spectrum:
        return spectrum(self._matrices[0])

    @lazy
    def modes(self) -> Poles:
        """The eigenvalues of the part that the inputs reach and the outputs see."""
        system = self._system
        return eigenvalues(balanced(system.A, system.B, system.C)[0] if self.period else system.A)

    @lazy
    def gain(self) -> Array:
        """The static gain, indexed (output, input). With `lift`, the mean over the periods of a step."""
        return self._gains.sum(axis=0) / self.lift

    def static(self, columns: Sequence[int]) -> tuple[Array, Array]:
        """The least and the greatest steady deviation of each output as these inputs cover their ranges."""
        picked = list(columns)
        gain = self.gain[:, picked]
        middle, half = gain @ self._middle[picked], self._steady_reach(gain * self._radius[picked])
        return middle - half, middle + half

    def overshoot(self) -> tuple[Array, Array]:
        """How far each output can go beyond its furthest steady value, on either side, and the estimated error.

        The inputs add up, each at its worst timing. Raises SolverError where it is too much work.
        """
        values, errors = self._phases.overshoots
        return values.max(axis=0) + self._ripple, errors.max(axis=0)

    def rough_overshoot(self) -> Array:
        """A cheap upper bound on the overshoot, infinite where the modes are not plainly stable and well apart."""
        # A single step overshoots no more than any waveform within its window.
        widths = rough_half_widths(self._scaled(self._window / 2), self._spectrum).reshape(self.lift, -1)
        if not self._plain:
            return widths[0] + np.inf
        return (widths - self._steady_reach(self._gains * (self._window / 2))).max(axis=0) + self._ripple

    def body(self, rows: Sequence[int], center: Array, ends: Sequence[int]) -> ConvexBody:
        """The set that these outputs can reach, `center` being their value at the point of linearisation.

        An input with no step covers its whole range. For one with a step, the point of linearisation is taken as the
        lower (`ends[j]` = -1) or upper (+1) end of its range, and it moves within the window that touches that end.
        """
        picked = list(rows)
        free = np.array([swing.step is None for swing in self.swings], bool)
        middle = np.where(free, self._middle, np.where(np.asarray(ends) < 0, 0.5, -0.5) * self._window)
        shifts = (self._gains - self.gain)[:, picked] @ middle
        parts = {phase: self._phases.extreme(phase, picked) for phase in self._phases.telling(picked)}
        extreme = parts[0] if self.lift == 1 else partial(_hull, [(part, shifts[k]) for k, part in parts.items()])
        return ConvexBody(center + self.gain[picked] @ middle, extreme)

    def ellipsoid(self, rows: Sequence[int], solver: str) -> EllipsoidBound:
        """An outer bound on the deviations of these outputs, for any waveform over the whole ranges."""
        if self.lift > 1:
            raise SolverError("No ellipsoid is found for a loop that samples every few periods. Use the exact set.")
        bound = ellipsoid_of(select(self._system, list(rows)), solver)
        return replace(bound, center=self.gain[list(rows)] @ self._middle) if self._middle.any() else bound

    def witness(self, row: int, sign: int, ends: Sequence[int]) -> tuple[Array, Array]:
        """Times (s) and deviations of a stepwise input that takes `sign` times an output to 0.1 % of its furthest.

        The system starts at time 0 in the steady state of `inputs[0]`, and `inputs[k]` holds from `times[k]`. The
        peak comes at `times[-1]`: in discrete time, in the period that starts then. An input with a step moves within
        the window at the lower (`ends[j]` = -1) or upper (+1) end of its range.
        """
        if found := self._brisk_witness(row, sign):
            return found
        middle = self._middle + np.where(np.asarray(ends) < 0, -1, 1) * (self._radius - self._window / 2)
        steady = sign * self._gains[:, row] @ middle + self._steady_reach(self._gains[:, row] * self._window / 2)
        furthest = steady + self._phases.overshoots[0][:, row]
        phase = int(furthest.argmax())
        times, inputs = self._phases.witness(phase, row, sign, furthest.item(phase))
        return times, middle + inputs * self._radius

    def _brisk_witness(self, row: int, sign: int) -> tuple[Array, Array] | None:
        """The usual cycle map settles soon enough to take every period, which is several times quicker."""
        if self._decay < _BRISK or self.lift > 1 or any(swing.step is not None for swing in self.swings):
            return None
        (A, B, C, D), gain, joint = self._matrices, sign * self._gains[0, row], self.shape == "ellipsoid"
        seen = np.empty((len(A) + math.ceil(_GONE / self._decay), len(A)))
        seen[0] = C[row]
        march(seen, 1, A)
        effects = np.concatenate((D[row][None], seen @ B)) * (sign * self._radius)
        width = reach(effects[..., None], joint).item()
        if not abs(np.ones(len(effects)) @ effects - gain * self._radius).sum() <= _MAX_MISS * width:
            return None  # the powers of A have lost their digits
        inputs = from_steady_state(effects, joint, allowed_shortfall(gain @ self._middle + width, width))
        return held_each(self._middle + inputs * self._radius, self.period)

    @lazy
    def _decay(self) -> float:
        """What the slowest mode loses in a step; 0 in continuous time."""
        return 1 - max(map(abs, self.poles.tolist()), default=0.0) if self.period else 0.0

    def _scaled(self, scale: Array) -> LinearSystem:
        """The unreduced system, with inputs in units of `scale`."""
        A, B, C, D = self._matrices
        count, size = B.shape[1], max(len(scale), 1) if self.shape == "ellipsoid" else 1
        scale = np.tile(scale, self.lift) if self.lift > 1 else scale
        inputs = tuple(slice(j, j + size) for j in range(0, count, size)), np.zeros(count), np.diag(scale)
        zeros = np.zeros(len(A)), np.zeros(len(C))
        return LinearSystem(A, B * scale, C, D * scale, *inputs, *zeros, period=self.period * self.lift)

    @lazy
    def _system(self) -> LinearSystem:
        return minimal(self._scaled(self._radius))

    @lazy
    def _phases(self) -> Phases:
        single = [swing.step is not None and not swing.repeats for swing in self.swings]
        windows = self._window / np.where(self._radius > 0, self._radius, np.inf)
        steps = [
            (column, float(windows[column]), swing.window / (swing.slew or math.inf))
            for column, swing in enumerate(self.swings)
            if single[column] and swing.window
        ]
        moves = Moves(np.where(single, 0.0, windows / 2), self.shape == "ellipsoid", steps)
        # The noise in a hidden mode that fades so soon adds up to less than the error of the sums.
        return Phases(self._scaled(self._radius) if self._decay > _BRISK else self._system, self.lift, moves)

    @lazy
    def _gains(self) -> Array:
        """The static gain at each period of a step."""
        if self._plain:
            gain = static_gain(*self._matrices, self.period)
        else:
            unit, system = np.where(self._radius > 0, self._radius, 1.0), self._system
            if not self._radius.all():
                with suppress(UnstableError):  # an input that never moves may have no finite gain, and is given none
                    system = minimal(self._scaled(unit))
            gain = static_gain(system.A, system.B, system.C, system.D, self.period) / np.tile(unit, self.lift)
        return gain.reshape(self.lift, len(gain) // self.lift, self.lift, len(self.swings)).sum(axis=2)

    @lazy
    def _ripple(self) -> Any:
        """How far a steady output can be from its mean over the periods of a step."""
        return (abs(self._gains - self.gain) @ (abs(self._middle) + self._radius)).max(axis=0) if self.lift > 1 else 0.0

    def _steady_reach(self, gains: Array) -> Array:
        return np.linalg.norm(gains, axis=-1) if self.shape == "ellipsoid" else abs(gains).sum(axis=-1)


def _hull(parts: list[tuple[Callable[[Array], Array], Array]], directions: Array) -> Array:
    """The support points of the hull of some symmetric sets, each shifted both ways."""
    points = np.array([part(directions) + np.sign(directions @ shift)[:, None] * shift for part, shift in parts])
    return points[np.vecdot(points, directions).argmax(axis=0), np.arange(len(directions))]
