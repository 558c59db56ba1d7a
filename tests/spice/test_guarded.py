"""A netlist with isolation switches, against the ngspice figures in the header of its design file."""

import json
from pathlib import Path

import pytest
from pytest import approx

from coverage_fdir import load_design
from coverage_fdir.reporting.spice.netlist import netlist
from coverage_fdir.simulation.requested_run import requested_run

GUARDED = Path(__file__).parents[1] / "designs" / "pol-guarded.toml"

CASES = pytest.mark.parametrize(
    ("interlock", "delay", "output", "guard", "struck", "survivor"),
    [
        ("false", "1us", (1.702, 1.811), 1001, 10.1, (6.4, 18.8)),
        ("false", "3us", (1.701, 1.821), 1001, 10.2, (5.9, 18.8)),
        ("true", "1us", (1.699, 1.860), 16.5, 16.5, (4.4, 18.8)),
        ("true", "3us", (1.656, 2.071), 35.8, 35.8, (-8.8, 19.3)),
    ],
)


@CASES
def test_a_short_and_its_isolation(command, interlock, delay, output, guard, struck, survivor):
    flags = "--fault", "SH1 short", "--delay", delay, "--set", f"converter.interlock={interlock}", "--json"
    signals = json.loads(command("simulate", GUARDED, *flags)[1])["signals"]

    def agrees(name, side, expected, printed_to):
        excursion = abs(expected - signals[name]["before"])
        return signals[name][side] == approx(expected, abs=max(0.02 * excursion, printed_to))

    assert agrees("output_voltage", "min", output[0], 1e-3) and agrees("output_voltage", "max", output[1], 1e-3)
    assert agrees("I(SI1)", "max", guard, 0.05) and agrees("I(L1)", "max", struck, 0.1)
    assert agrees("I(L2)", "min", survivor[0], 0.05) and agrees("I(L2)", "max", survivor[1], 0.05)
    assert signals["I(L2)"]["after"] == approx(16, rel=1e-4)


@CASES
def test_ngspice_gives_those_figures(ngspice, interlock, delay, output, guard, struck, survivor):
    settings = {"converter.interlock": interlock == "true", 'requirements."I(SI1)".max': 2000}
    run = requested_run(load_design(GUARDED, settings), "high_side short", delay=1e-6 * int(delay.removesuffix("us")))
    found = ngspice(netlist(run).text)
    assert (found["vout_min"], found["vout_max"]) == approx(output, abs=1e-3)
    currents = [found[name] for name in ("s_i_si1_max", "i1_max", "i2_min", "i2_max")]
    assert currents == approx([guard, struck, *survivor], rel=1e-3, abs=0.06)
