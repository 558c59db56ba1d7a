"""A switch-level run during which the circuit may change: a fault strikes, or the controller acts."""

import math
from collections.abc import Callable, Iterator

import numpy as np

from converters.base import Array
from converters.switched.closed_loop.loop import ClosedLoop, State
from converters.switched.failures.hardware import HardwareState
from converters.switched.solver.kernel import NOTHING, TICKS
from converters.switched.solver.stepper import Run


class Course:
    """Set `configuration` between two calls of `advance`, and the state carries over. A copy goes its own way.

    `inputs` and the points at which the load is linearised have a row for each period, and the last one holds.
    The first one holds for `wait` periods more.
    """

    def __init__(
        self,
        loop: Callable[[HardwareState, float], ClosedLoop],
        configuration: HardwareState,
        state: State,
        inputs: Array,
        load_points: Array,
    ) -> None:
        self.configuration, self.tick, self.wait = configuration, 0, 0
        self._loop, self._inputs, self._points = loop, inputs, load_points
        self._changes = ((load_points[1:] != load_points[:-1]).nonzero()[0] + 1) * TICKS
        self._start = state
        self._last: tuple[ClosedLoop, Run] | None = None

    @property
    def state(self) -> State:
        return self._last[0].unpack(self._last[1].z, self._last[1].flags) if self._last else self._start

    @property
    def inputs_end(self) -> int:
        """The tick from which the inputs have run through all their rows."""
        return (self.wait + len(self._inputs)) * TICKS

    def drift_since(self, earlier: "Course") -> float:
        """The furthest that a state has moved since that copy was made, as a share of the state's size.

        It is infinite if the circuit, or the position of any switch, is not the same.
        """
        if self._last is None or earlier._last is None:
            return math.inf
        (loop, run), (earlier_loop, earlier_run) = self._last, earlier._last
        if loop is not earlier_loop or run.flags != earlier_run.flags:
            return math.inf
        moves = (run.z - earlier_run.z)[: len(loop.sizes)]
        return float(np.max(np.abs(moves) / loop.sizes, initial=0.0))

    def advance(self, stop: int, detail: int = NOTHING, resolution: int = 0) -> list[tuple[ClosedLoop, Run]]:
        """Go on to the tick `stop`. Gives each stretch with the closed loop that it ran on."""
        return list(self._stretches(stop, detail, resolution))

    def _stretches(self, stop: int, detail: int, resolution: int) -> Iterator[tuple[ClosedLoop, Run]]:
        while self.tick < stop:
            rows, end = self._rows_ahead(stop)
            inputs, loop = self._inputs[rows], self._loop(self.configuration, float(self._points[rows.start]))
            if self._last and self._last[0] is loop:
                x, flags = self._last[1].z[: len(loop.sizes)], self._last[1].flags
            else:
                x, flags = loop.pack(self.state)
            self._last = loop, loop.stepper.run(x, flags, inputs, self.tick, end, detail, resolution)
            self.tick = end
            yield self._last

    def _rows_ahead(self, stop: int) -> tuple[slice, int]:
        """The rows of the inputs from now on, and the tick to which they go: `stop`, or the load's next new point."""
        waited = self.wait * TICKS
        if self.tick < waited:
            return slice(0, 1), min(stop, waited)
        following = self._changes[self._changes.searchsorted(self.tick - waited, side="right") :]
        end = min(stop, waited + int(following[0])) if len(following) else stop
        first = min((self.tick - waited) // TICKS, len(self._inputs) - 1)
        return slice(first, (end - waited - 1) // TICKS + 1), end
