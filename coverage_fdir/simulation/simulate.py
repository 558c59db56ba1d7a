"""One run of a design's switched circuit: its steady state, a step of an input, or a fault and its handling."""

import math
from collections.abc import Mapping

from converters.base import NoOperatingPointError
from converters.bench import Experiment
from converters.switched.circuit.elements import CircuitError
from coverage_fdir.design.model import Design, require_design
from coverage_fdir.errors import InputError
from coverage_fdir.results.evidence import RecordedRun
from coverage_fdir.simulation.arguments import require_fault, require_run_alone
from coverage_fdir.simulation.bench_run import run_on_bench
from coverage_fdir.simulation.records import Simulation

__all__ = ["Simulation", "simulate"]


def simulate(
    design: Design,
    fault: str | None = None,
    *,
    handled: bool = True,
    delay: float | None = None,
    at: float = 0.0,
    start: Mapping[str, float | str] | None = None,
    step: Mapping[str, float | str] | None = None,
    duration: float | None = None,
    run: RecordedRun | None = None,
) -> Simulation:
    """Run the circuit at switch level, from a periodic steady state. Exact for its elements.

    Args:
        design: From `load_design`.
        fault: A first fault's name, or a reference and a mode such as "SH1 short". With no fault and no step, the
            result is the steady state.
        handled: False switches off `[fdir]`, the detectors and the fuses.
        delay: Seconds from the fault to its handling, in place of the design's and of its detectors'.
        at: Where in the struck leg's period it comes, from 0 (as the leg turns on) to 1.
        start: The value of each input that is not to start at its nominal one, by name, in SI units or as text with a
            unit.
        step: Likewise, the new value of each input that steps then. It moves at its `slew` if it has one.
        duration: Seconds to run for. By default, until all has settled.
        run: The `run` of a first fault from `analyze`, to repeat. It sets all of the above but `duration`.

    Returns:
        The waveforms and their figures, in SI units.

    Raises:
        InputError: For a design with no circuit or no steady state.
    """
    for name, seconds in (("delay", delay), ("duration", duration)):
        if seconds is not None and not 0 <= seconds < math.inf:
            raise InputError(f"The {name} is {seconds}. Give a finite number from 0.")
    if at is not None and not 0 <= at <= 1:
        raise InputError(f"The instant is {at}. Give a finite number from 0 to 1.")
    require_fault(fault, handled, delay)
    experiment = Experiment(fault, handled, delay, at, step or {}, duration, start or {})
    if run is not None:
        require_run_alone(run, experiment)
    bench = require_design(design)._bench
    try:
        if bench and run is None:
            return run_on_bench(design.name, bench, experiment)
        from coverage_fdir.simulation.circuit_run import repeat_on_circuit, run_on_circuit  # it imports Numba

        if run is not None:
            return repeat_on_circuit(design, run, duration)
        return run_on_circuit(design, experiment)
    except (NoOperatingPointError, CircuitError) as error:
        raise InputError(f"{design.name} cannot be simulated: {error}. Check the inputs and the controller.") from None
