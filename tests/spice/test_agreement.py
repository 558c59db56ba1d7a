"""The figures that the analysis reports, against ngspice. benchmarks/agreement.py has more of each kind."""

from pathlib import Path

import pytest

from coverage_fdir import analyze, load_design, to_spice
from coverage_fdir.reporting.spice.netlist import netlist
from coverage_fdir.simulation.first_faults import switched_faults
from coverage_fdir.simulation.post_fault import post_faults_of
from coverage_fdir.simulation.requested_run import requested_run
from coverage_fdir.simulation.worst_runs import to_peak, worst_transient

SHORT = "high_side_switch short"


def test_the_averaged_worst_case(ngspice, reference):
    result = analyze(reference("buck-dual", {"analysis.max_faults": 1}))
    limits = next(each.limits for each in result.configurations if each.name == "1 of 2 phases")
    stated = next(each for each in limits if each.name == "output_voltage.min")
    found = ngspice(to_spice(result, "inductor open", limit=stated.name))
    assert stated.center - found["vout_worst"] == pytest.approx(stated.center - stated.exact_extent, rel=0.01)


@pytest.mark.parametrize(
    ("fault", "dip"), [(None, 72.6e-3), ("inductor open", 94.1e-3), ("low_side_switch open", 72.4e-3)]
)
def test_the_linear_worst_case_and_its_replay(ngspice, reference, fault, dip):
    run = requested_run(reference("pol-dual"), fault, limit="output_voltage.min")
    found = ngspice(netlist(run).text)
    dips = [1.8 - each for each in (run.target.linear, found["vout_worst_model"], found["vout_worst"])]
    assert dips == pytest.approx([dip] * 3, rel=0.002)  # from the design's header


def test_the_flyback_has_the_figures_of_its_header(ngspice, reference):
    at_rest, low, high = (
        ngspice(netlist(requested_run(reference("flyback"), limit=limit)).text)
        for limit in (None, "output_voltage.min", "output_voltage.max")
    )
    found = at_rest["i1_after"], 12 - low["vout_worst"], high["vout_worst"] - 12
    assert found == pytest.approx((0.1706, 46.5e-3, 45.6e-3), rel=0.002)


@pytest.mark.parametrize(("sides", "longest"), [(["input"], 2.3e-6), (["input", "output"], 3.8e-6)])
def test_the_longest_delay_with_freewheeling(ngspice, sides, longest):
    settings = {
        "analysis.model": "switched",
        "converter.interlock": True,
        "converter.isolation": dict.fromkeys(sides, 0),
        "parts.high_side_switch.modes": {"short": 1.0},
    }
    buck = switched_faults(load_design(Path(__file__).parents[1] / "verdicts/designs/freewheel-delay.toml", settings))
    limits = buck.fault_models[0].transients.runner.limits
    runs = (worst_transient(post_faults_of(buck, SHORT, delay=longest + each), limits) for each in (-50e-9, 50e-9))
    before, after = (ngspice(netlist(to_peak(run)).text)["vout_max"] for run in runs)
    assert before < 1.68 < after


def test_an_ored_supply_holds_just_before_max_delay_and_not_just_after(ngspice, circuit):
    """Once it is cut off, leakage holds its capacitor at the ORing diode's knee, which must count as a steady state."""
    settings = {
        "converter.interlock": True,
        "converter.setpoint_error": 0,
        "inputs.load_current": "4 A",
        "parts": {"high_side_switch": {"rate": "10 FIT", "modes": {"short": 1.0}}},
        "fdir.high_side_switch.short": {"detection": 1.0, "delay": "1 us"},
        "requirements": {"output_voltage": {"min": 4.5}, "transient": {"output_voltage": {"max": 5.5}}},
    }
    supplies = switched_faults(circuit("ored-supplies", settings))
    longest = min(case.deadline().length for case in supplies.cases[SHORT])
    limits = supplies.fault_models[0].transients.runner.limits
    runs = (worst_transient(post_faults_of(supplies, SHORT, delay=share * longest), limits) for share in (0.9, 1.1))
    before, after = (ngspice(netlist(to_peak(run)).text)["vout_max"] for run in runs)
    assert before < 5.5 < after
