"""Every built-in topology against ngspice: 1 % on the steady state, and 3 % of the excursion on a load step.

Each has a diode, and is run in continuous and in discontinuous conduction. `pytest -rP` shows the gaps.
"""

import re
from pathlib import Path

import numpy as np
import pytest

from converters.control.modulator import gate
from converters.library import TOPOLOGIES
from converters.switched.fault_run import FaultInstant, Scenario
from converters.switched.solver.kernel import TICKS
from coverage_fdir import simulate
from coverage_fdir.reporting.spice.netlist import netlist
from coverage_fdir.simulation.reference_run import ReferenceRun

LIGHT = {"inputs.load_current": {"min": "0.1 A", "nominal": "0.1 A", "max": "0.2 A"}}
LOADS = pytest.mark.parametrize("load", [{}, LIGHT], ids=["continuous", "discontinuous"])
RECTIFIERS = {"DL1", "DH1", "DD1", "DR1", "DW1"}
REST, STEPPED = 40, 25  # periods

GM = {"type": "transconductance", "gm": "1 mS", "c_hf": "1 nF"}
PEAK = {"mode": "peak-current", "ramp": "0.2 V"}
TYPE_III = {"type": "III", "r_in": 10e3, "r_f": 1.8e3, "c_f": 18e-9, "c_hf": 470e-12, "r_ff": 680, "c_ff": 2.2e-9}
BY_HAND = {
    "buck": {"mode": "voltage", "ramp": "1 V", "network": TYPE_III},
    "boost": {**PEAK, "current_sense": 0.1, "network": {**GM, "divider": 0.05, "r_f": 2.7e3, "c_f": 47e-9}},
    "flyback": {**PEAK, "current_sense": 0.5, "network": {**GM, "divider": 0.1, "r_f": 2e3, "c_f": 68e-9}},
}
MEASURES = """
.meas tran volts AVG v(out) FROM=0.95m TO=1m
.meas tran amperes AVG i(Vl) FROM=0.95m TO=1m
.meas tran peak MAX i(Vl) FROM=0.95m TO=1m
.meas tran dip MIN v(out) FROM=1m TO=1.25m
.meas tran surge MAX i(Vl) FROM=1m TO=1.25m
"""


def assert_within(steady, stepped):
    print(f"steady state {max(map(abs, steady)):.2%}, load step {max(map(abs, stepped)):.2%}")
    assert steady == pytest.approx([0] * len(steady), abs=0.01)
    assert stepped == pytest.approx([0] * len(stepped), abs=0.03)


@LOADS
@pytest.mark.parametrize("topology", TOPOLOGIES)
def test_exported(ngspice, circuit, topology, load):
    """It starts from our steady state, and has time to leave that for its own."""
    design = circuit(topology, load)
    converter, entry = design.converter, design.inputs[1]
    healthy, inputs = converter.healthy, np.array([[0.0, 0.0]] * 2 + [[0.0, entry.high - entry.nominal]])
    scenario, state = Scenario(healthy, healthy, protected=False), converter.orbit(healthy).state
    runs = ((FaultInstant(state, inputs[:1], 0), REST), (FaultInstant(state, inputs, 2 * TICKS), STEPPED))
    rest, step = (ngspice(netlist(ReferenceRun(design.regimes[0], scenario, *each)).text) for each in runs)
    dip = "vout_min" if rest["vout_after"] > 0 else "vout_max"
    assert_within(
        [rest[name] / rest[f"{name}_model"] - 1 for name in ("vout_after", "i1_after", "i1_ripple")],
        [
            (step[name] - step[f"{name}_model"]) / (step[f"{name}_model"] - rest[f"{signal}_after_model"])
            for signal, name in (("vout", dip), ("i1", "i1_max"))
        ],
    )
    assert (idle_share(converter) > 0.02) == bool(load)


def idle_share(converter):
    """Of the period in which the first phase's main switch and its rectifier are both off."""
    orbit = converter.orbit(converter.healthy)
    ticks, modes = orbit.trace.log[:, 0], orbit.trace.log[:-1, 1]
    flags = [orbit.loop.stepper.flags[mode] for mode in modes]
    last = gate(converter.hardware.phases[0][-1])
    idle = [
        last not in each and not any(flag[0] == "diode" and flag[2] in RECTIFIERS for flag in each) for each in flags
    ]
    return np.diff(ticks)[idle].sum() / np.ptp(ticks)


@LOADS
@pytest.mark.parametrize("topology", BY_HAND)
def test_written_by_hand(ngspice, circuit, topology, load):
    """These share nothing with the export, and start far from the steady state."""
    design = circuit(topology, {"control": BY_HAND[topology], **load})
    entry = design.inputs[1]
    text = (Path(__file__).parent / "decks" / f"{topology}.cir").read_text(encoding="ascii")
    text = re.sub(r"\.param .*", f".param light={entry.nominal} heavy={entry.high}{MEASURES}", text)
    found, rest = ngspice(text), simulate(design).signals
    step = simulate(design, step={"load_current": entry.high}, duration=250e-6).signals
    volts, amperes = step["output_voltage"], step["I(L1)"]
    assert_within(
        [
            found["volts"] / volts.before - 1,
            found["amperes"] / amperes.before - 1,
            found["peak"] / rest["I(L1)"].max - 1,
        ],
        [
            (found["dip"] - volts.min) / (volts.before - volts.min),
            (found["surge"] - amperes.max) / (amperes.max - amperes.before),
        ],
    )
