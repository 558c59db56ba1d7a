"""The periodic steady state: the x that one period maps to itself, stable or not."""

from dataclasses import dataclass
from functools import cached_property, partial

import numpy as np

from converters.base import Array
from converters.control.equations import Flags
from converters.switched.closed_loop.loop import ClosedLoop, State
from converters.switched.solver.kernel import EVENTS, STEPS, TICKS
from converters.switched.solver.newton import new_search, seek
from converters.switched.solver.stepper import Run


@dataclass(frozen=True, eq=False)
class Orbit:
    """`run` goes once round it from `x`, at the inputs `w`."""

    loop: ClosedLoop
    w: Array
    x: Array
    flags: Flags
    run: Run

    @cached_property
    def state(self) -> State:
        return self.loop.unpack(np.concatenate([self.x, self.w, [1.0]]), self.flags)

    def start_for(self, loop: ClosedLoop) -> tuple[Array, Flags]:
        return (self.x, self.flags) if loop is self.loop else loop.pack(self.state)

    @cached_property
    def means(self) -> Array:
        return self.run.means.sum(axis=0) / len(self.run.means)

    @cached_property
    def trace(self) -> Run:
        """The same run, with its waveforms."""
        stepper = self.loop.stepper
        return stepper.run(
            self.x, self.flags, self.w, 0, stepper.frame * TICKS, STEPS, self.loop.settings.orbit_resolution
        )

    @property
    def extremes(self) -> tuple[Array, Array]:
        """Each output's least value and its greatest, ripple included."""
        return self.trace.lows.min(axis=0), self.trace.highs.max(axis=0)


def find_orbit(loop: ClosedLoop, start: tuple[Array, Flags], w: Array, patience: int) -> Orbit:
    """Raises `NoOperatingPointError` unless the residual is gone, or seen to change sign, within `patience` steps."""
    stepper, end = loop.stepper, loop.stepper.frame * TICKS
    stepper.number(start[1])  # the first mode sets the tables' sizes
    search = new_search(loop.sizes, loop.ranges, patience, len(loop.watched), stepper.span, end)
    run = stepper.run(*start, w, 0, end, EVENTS, advance=partial(seek, search))
    return Orbit(loop, w, run.points[0, : len(loop.sizes)], stepper.flags[run.log.item(0, 1)], run)
