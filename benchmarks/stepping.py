"""The CPU time of one switching period, beside ngspice and pulsim.

The circuit is the one that suits them best: a synchronous buck in open loop, with no comparator and no diode to watch.
Equal accuracy means that 50 periods into a start from rest, the inductor's current and the capacitor's voltage are
within 1e-3, or 1e-6, of the exact ones, as shares of their final values. Each peer takes its quickest setting that is.
"""

import tempfile
import warnings
from functools import partial
from importlib.util import find_spec
from pathlib import Path

import numpy as np
from scipy.linalg import expm

from benchmarks.harness import Row, cpu_timed, duration
from converters.switched.closed_loop.loop import State
from converters.switched.solver.kernel import TICKS
from coverage_fdir import load_design
from coverage_fdir.reporting.spice.netlist import netlist
from coverage_fdir.reporting.spice.ngspice import run_ngspice
from coverage_fdir.simulation.requested_run import requested_run

VIN, DUTY, T, L, C, R_ON, R_LOAD = 12.0, 0.25, 2e-6, 1e-6, 100e-6, 0.01, 0.3
CHECKED, TIMED = 50, 1000
LOOSE, TIGHT = 1e-3, 1e-6
STEPS = (5, 10, 20, 40, 80, 160, 320, 640, 1280)
DESIGN = f"""
format = 2
mission.duration = "1 h"
control = {{ mode = "open-loop", duty = {DUTY} }}
inputs = {{ input_voltage = {VIN}, load_resistance = {R_LOAD} }}
parts.inductor = {{ rate = "1 FIT", modes = {{ open = 1.0 }} }}
[converter]
topology = "buck"
output_voltage = {VIN * DUTY}
switching_frequency = {1 / T}
inductance = {L}
capacitance = {C}
switch_resistance = {R_ON}
"""


def error(state):
    A = [[-R_ON / L, -1 / L], [1 / C, -1 / (R_LOAD * C)]]
    on, off = (np.block([[np.array(A), np.array([[volts / L], [0]])], [np.zeros(3)]]) for volts in (VIN, 0))
    exact = np.linalg.matrix_power(expm(off * T * (1 - DUTY)) @ expm(on * T * DUTY), CHECKED)[:2, 2]
    return np.abs((state - exact) / (VIN * DUTY / np.array([R_LOAD, 1]))).max()


def ours(converter, periods):
    course = converter.course(converter.healthy, State({}, {}, frozenset()), np.zeros((1, 2)))
    course.advance(periods * TICKS)
    return [course.state.stored[name] for name in ("L1", "C1")]


def ngspice(steps, periods):
    edge, end = T * 1e-6, periods * T
    found = run_ngspice(f"""* A synchronous buck
Vin in 0 {VIN}
Vg g 0 PULSE(-0.01 0.01 0 {edge} {edge} {DUTY * T - edge} {T})
SH in sw g 0 fet
SL sw 0 0 g fet
.model fet sw(vt=0 ron={R_ON} roff=1meg)
L1 sw out {L}
C1 out 0 {C}
R1 out 0 {R_LOAD}
.save i(L1) v(out)
.tran {T / steps} {end + T / 10} 0 {T / steps} uic
.meas tran amperes FIND i(L1) AT={end}
.meas tran volts FIND v(out) AT={end}
.end
""")
    return [found["amperes"], found["volts"]]


def pulsim(options, periods):
    import pulsim

    circuit = pulsim.CircuitBuilder()
    circuit.add_voltage_source("Vin", "in", "gnd", VIN)
    circuit.add_switch("SH", "in", "sw", 1 / R_ON, 1e-6)
    circuit.add_switch("SL", "sw", "gnd", 1 / R_ON, 1e-6)
    circuit.add_inductor("L1", "sw", "out", L)
    circuit.add_capacitor("C1", "out", "gnd", C)
    circuit.add_resistor("R1", "out", "gnd", R_LOAD)
    with warnings.catch_warnings(action="ignore"):  # its error is measured here
        result = pulsim.simulate(circuit, periods * T, switch_fn=pulsim.NativePwm2Switch(T, DUTY, 2), **options)
    return [result.i("L1")[-1], result.v("out")[-1]]


def per_period(job, periods=TIMED):
    """Without what it takes to start."""
    return (cpu_timed(partial(job, CHECKED + periods))[1] - cpu_timed(partial(job, CHECKED))[1]) / periods


def quickest(peer, families, accuracy):
    """The time, the error and the setting. Each family of settings goes from coarse to fine."""
    found = []
    for settings in families:
        for setting, miss in ((each, error(peer(each, CHECKED))) for each in settings):
            if miss <= accuracy:
                found.append((per_period(partial(peer, setting)), miss, setting))
                break
    return min(found, key=lambda each: each[0])


def row(work, our_time, their_time, peer, least):
    ratio, target = their_time / our_time, f"{least} times faster" if least > 1 else "faster"
    return Row(work, f"{duration(our_time)}, {ratio:,.{int(ratio < 20)}f} times faster", peer, target, ratio >= least)


def closed_loop():
    """Here ngspice runs the export, which places each edge to about 2e-5 of a period."""
    run = requested_run(load_design("pol-dual"))
    converter, text = run.converter, netlist(run).text
    found, seconds = cpu_timed(lambda: run_ngspice(text), repeats=1)
    our_time = per_period(
        lambda n: converter.course(converter.healthy, run.instant.state, run.instant.inputs).advance(n * TICKS),
        50 * TIMED,
    )
    gap = max(abs(found[name] / found[f"{name}_model"] - 1) for name in ("vout_after", "i1_after", "i1_ripple"))
    peer = f"ngspice on the export: {duration(seconds / run.periods)}, within {gap:.0e} of ours"
    return row("One period of `pol-dual`, in peak current mode", our_time, seconds / run.periods, peer, 300)


def run():
    with tempfile.TemporaryDirectory() as folder:
        Path(folder, "buck.toml").write_text(DESIGN, encoding="ascii")
        job = partial(ours, load_design(Path(folder, "buck.toml")).converter)
    our_miss = error(job(CHECKED))
    assert our_miss <= TIGHT
    our_time, rows = per_period(job, 50 * TIMED), []
    for accuracy in (LOOSE, TIGHT):
        work = f"One period of an open-loop buck, to {accuracy:.0e} (ours is within {our_miss:.0e})"
        seconds, miss, steps = quickest(ngspice, [STEPS], accuracy)
        peer = f"ngspice, with steps of at most T / {steps}: {duration(seconds)}, within {miss:.0e}"
        rows.append(row(work, our_time, seconds, peer, 300))
        if find_spec("pulsim"):
            families = [[{"engine": "pwl", "dt": T / (4 * steps)} for steps in (1, 2, *STEPS[:5])]]
            families += [[{"engine": each, "rtol": 10.0**-k} for k in range(2, 9)] for each in ("trbdf2", "dsed")]
            seconds, miss, options = quickest(pulsim, families, accuracy)
            peer = f"pulsim's quickest engine, {options['engine']}: {duration(seconds)}, within {miss:.0e}"
            rows.append(row("The same", our_time, seconds, peer, 1))
    return [*rows, closed_loop()]
