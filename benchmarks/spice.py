"""The worst-case output voltage after every first fault of the dual buck, beside ngspice over a grid of inputs."""

from dataclasses import replace
from pathlib import Path

import numpy as np

from benchmarks.harness import Row, cpu_timed, duration
from converters.averaged.interleaved import Interleaved
from converters.switched.fault_run import FaultInstant
from coverage_fdir import analyze, load_design, worst_case
from coverage_fdir.reporting.spice.netlist import netlist
from coverage_fdir.reporting.spice.ngspice import run_ngspice
from coverage_fdir.simulation.requested_run import requested_run

DESIGN = Path(__file__).parent.parent / "tests" / "designs" / "buck-dual.toml"
# Every way in which a first fault can be survived. A handled short ends as a handled open does.
ENDINGS = (("inductor open", True), ("inductor open", False), ("capacitor open", True))
DIRECTIONS = 12  # 15 degrees apart, the coarsest grid that is sure to come within 1 % of any direction
HOLD = 200  # periods, in which the slowest of them settles
TOLERANCE = 0.01


def extremes(design, configurations):
    """The least and the greatest voltage of each, from the circuit's values on: nothing is remembered."""
    converter = Interleaved(design.converter.circuit, list(design.converter.parts.values()))
    Q, found = np.diag([entry.deviation**2 for entry in design.inputs]), []
    for configuration in configurations:
        model = converter.dynamics(configuration)
        row = [signal.quantity for signal in model.signals].index("output_voltage")
        swing = worst_case(model.A, model.B, Q, [1.0], outputs=model.C[[row]], feedthrough=model.D[[row]]).value
        found.append([model.values[row] - swing, model.values[row] + swing])
    return np.array(found)


def grid(witness):
    """Runs that step the inputs to one point on the edge of their ellipse, and then to the opposite one."""
    rest = witness.converter.orbit(witness.scenario.before).state
    deviations = np.array([entry.deviation for entry in witness.regime.inputs])
    for angle in np.arange(DIRECTIONS) * np.pi / DIRECTIONS:
        w = deviations * [np.sin(angle), np.cos(angle)]
        yield replace(
            witness, instant=FaultInstant(rest, np.array([0 * w, *[w] * HOLD, -w]), 0), periods=2 * HOLD, target=None
        )


def span(netlists):
    runs = [run_ngspice(text) for text in netlists]
    return [min(run["vout_min"] for run in runs), max(run["vout_max"] for run in runs)]


def beside(ours, our_time, groups):
    """How many times longer ngspice takes over these runs, and that in words."""
    groups = [[netlist(run).text for run in group] for group in groups]
    theirs, their_time = cpu_timed(lambda: np.array([span(group) for group in groups]), repeats=1)
    gap = (np.abs(theirs - ours) / (np.diff(ours) / 2)).max()
    if not gap <= TOLERANCE:
        raise AssertionError(f"ngspice differs by {gap:.2%} of the excursion")
    runs = sum(map(len, groups))
    return their_time / our_time, f"{runs} runs, {duration(their_time)}, within {100 * gap:.2f} % of the excursion"


def run():
    design = load_design(DESIGN)
    result = analyze(design)
    endings = [result.details.locate(fault, handled)[1] for fault, handled in ENDINGS]
    ours, our_time = cpu_timed(lambda: extremes(design, endings), repeats=20)
    limits = ("output_voltage.min", "output_voltage.max")
    witnesses = [
        [requested_run(result, fault, handled=handled, limit=limit) for limit in limits] for fault, handled in ENDINGS
    ]
    ratio, searched = beside(ours, our_time, [list(grid(each[0])) for each in witnesses])
    _, replayed = beside(ours, our_time, witnesses)
    work = "Worst-case voltage for all first faults, within 1 %"
    peer = f"ngspice over an input grid: {searched}. Handed the worst-case inputs: {replayed}"
    return [Row(work, f"{duration(our_time)}, {ratio:,.0f} times faster", peer, "1,000 times faster", ratio >= 1000)]
