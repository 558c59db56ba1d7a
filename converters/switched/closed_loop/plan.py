"""What a closed loop is built from."""

from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

from converters.control.controller import Controller
from converters.control.equations import Name
from converters.control.sensors import TRUE, Reading
from converters.switched.circuit.elements import Probe
from converters.switched.circuit.stage import Stage, Supply
from converters.switched.closed_loop.monitors import Monitor


class Feed(NamedTuple):
    """An input adds `scale` times itself to a source, through a lag of `bandwidth` Hz if it has one."""

    element: str
    scale: float = 1.0
    bandwidth: float | None = None


@dataclass(frozen=True)
class Plan:
    """All that a closed loop is built from. Its inputs are `feeds`, and then a test signal for the controller."""

    stage: Stage
    controller: Controller
    feeds: tuple[Feed, ...]
    """The input voltage, the load, and the current's set-point if there is one."""
    some_voltage: float
    some_current: float
    """Typical sizes, against which a residual is judged."""
    stopped: frozenset[int] = frozenset()
    """The legs whose gates are all held off."""
    voltage_reading: Reading = TRUE
    current_readings: tuple[tuple[int, Reading], ...] = ()
    monitors: tuple[Monitor, ...] = ()

    @cached_property
    def loops(self) -> dict[int, Supply]:
        """Those that still drive a leg."""
        stage = self.stage
        whole = Supply(tuple(range(len(stage.legs))), stage.output, Probe("I", stage.load))
        return {k: each for k, each in enumerate(stage.supplies or (whole,)) if set(each.legs) - self.stopped}


def lag_name(column: int) -> Name:
    return "inputs", f"lag {column + 1}"
