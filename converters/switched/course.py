"""A switch-level run during which the circuit may change: a fault strikes, or the controller acts."""

from collections.abc import Callable, Iterator

from converters.base import Array
from converters.switched.closed_loop.loop import ClosedLoop, State
from converters.switched.failures.hardware import HardwareState
from converters.switched.solver.kernel import NOTHING, TICKS
from converters.switched.solver.stepper import Run


class Course:
    """Set `configuration` between two calls of `advance`, and the state carries over. A copy goes its own way.

    `inputs` and the points at which the load is linearised have a row for each period, and the last one holds.
    """

    def __init__(
        self,
        loop: Callable[[HardwareState, float], ClosedLoop],
        configuration: HardwareState,
        state: State,
        inputs: Array,
        load_points: Array,
    ) -> None:
        self.configuration, self.tick = configuration, 0
        self._loop, self._inputs, self._points = loop, inputs, load_points
        self._changes = ((load_points[1:] != load_points[:-1]).nonzero()[0] + 1) * TICKS
        self._start = state
        self._last: tuple[ClosedLoop, Run] | None = None

    @property
    def state(self) -> State:
        return self._last[0].unpack(self._last[1].z, self._last[1].flags) if self._last else self._start

    def advance(self, stop: int, detail: int = NOTHING, resolution: int = 0) -> list[tuple[ClosedLoop, Run]]:
        """Go on to the tick `stop`. Gives each stretch with the closed loop that it ran on."""
        return list(self._stretches(stop, detail, resolution))

    def _stretches(self, stop: int, detail: int, resolution: int) -> Iterator[tuple[ClosedLoop, Run]]:
        while self.tick < stop:
            following = self._changes[self._changes.searchsorted(self.tick, side="right") :]
            end = min(stop, int(following[0])) if len(following) else stop
            period = min(self.tick // TICKS, len(self._inputs) - 1)
            inputs = self._inputs[period : (end - 1) // TICKS + 1]
            loop = self._loop(self.configuration, float(self._points[period]))
            if self._last and self._last[0] is loop:
                x, flags = self._last[1].z[: len(loop.sizes)], self._last[1].flags
            else:
                x, flags = loop.pack(self.state)
            self._last = loop, loop.stepper.run(x, flags, inputs, self.tick, end, detail, resolution)
            self.tick = end
            yield self._last
