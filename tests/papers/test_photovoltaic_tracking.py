"""The PV boost at switch level, with the tracker of eq. 8."""

import json
import os
import shutil
from functools import cache

import mpmath
import numpy as np
import pytest
from typer.testing import CliRunner

from converters.base import Conditions
from converters.systems.pv.module import Module
from coverage_fdir import InputError, analyze, load_design
from coverage_fdir.cli import app
from coverage_fdir.design.load import vary
from coverage_fdir.simulation.simulate import simulate
from tests.papers import test_photovoltaic_spice as spice

TWO, THREE = "pv-two-phase", "pv-three-phase"
# Eq. 8 is over a hundred times slower at 200 W/m2. benchmarks/pv_tracking.py waits for it at the default gain.
GAINS = {200: {"converter.tracker.gain": 2e-7}}


def design(name=THREE, S=1000, **keys):
    keys = {f"converter.{key.replace('__', '.')}": value for key, value in keys.items()}
    return vary(load_design(name), {"converter.module.irradiance": S, **GAINS.get(S, {}), **keys})


@cache
def run(name, S, fault):
    return simulate(design(name, S), fault)


def module_current(V, S, T=25):
    """Eqs. 1 to 6 as printed, with Table I."""
    I_sc, I_m = (rated * S / 1000 + 3.5e-3 * (T - 25) for rated in (5.99, 5.61))
    V_oc, V_m = (rated - 0.1325 * (T - 25) for rated in (48.7, 41))
    C2 = (V_m / V_oc - 1) / mpmath.log(1 - I_m / I_sc)
    C1 = (1 - I_m / I_sc) * mpmath.exp(-V_m / (C2 * V_oc))
    return I_sc * (1 - C1 * (mpmath.exp(V / (C2 * V_oc)) - 1))


def maximum_power(S, T=25):
    V = mpmath.findroot(lambda V: mpmath.diff(lambda v: v * module_current(v, S, T), V), (30, 45), solver="anderson")
    return float(V * module_current(V, S, T))


def codes(result):
    return {warning.code for warning in result.warnings}


@pytest.mark.parametrize(("S", "T"), [(1000, 25), (200, 25), (200, 50), (600, -10)])
def test_the_maximum_and_the_chords_follow_eq_1(S, T):
    curve = Module(48.7, 5.99, 41, 5.61, 3.5e-3, -0.1325).curve(np.array(S), np.array(T))
    assert curve.maximum_power() == pytest.approx(maximum_power(S, T), rel=1e-10)
    V = np.linspace(0, curve.V_oc, 500)
    shortfall = (np.array([float(module_current(v, S, T)) for v in V]) - np.interp(V, *curve.chords())) / curve.I_sc
    assert -1e-12 < shortfall.min() < shortfall.max() < 3.5e-4  # the bound in the docs


@pytest.mark.parametrize(("name", "S"), [(TWO, 1000), (THREE, 1000), (TWO, 600), (TWO, 200)])
def test_it_reaches_99_percent_from_a_start_well_off(name, S):
    result, best = run(name, S, None), maximum_power(S)
    power = result.signals["module_power"]
    assert power.before < 0.7 * best
    assert 0.99 * best < power.after < best
    assert result.figures["tracking_efficiency"] == pytest.approx(power.after / best)
    assert codes(result) == {"assumed_values"}


@pytest.mark.parametrize(("name", "S"), [(TWO, 1000), (THREE, 1000), (TWO, 200)])
def test_it_reaches_99_percent_again_after_losing_a_phase(name, S):
    result, best = run(name, S, "switch"), maximum_power(S)
    power = result.signals["module_power"]
    assert power.min_mean < 0.99 * best < min(power.before, power.after)
    assert result.signals["I(L1)"].after == 0
    assert codes(result) == {"assumed_values", "ideal_isolation"}


def test_it_comes_from_the_side_of_the_open_circuit_too():
    power = simulate(design(TWO, tracker__start_duty=0.15)).signals["module_power"]
    assert power.before < 0.5 * maximum_power(1000) < 0.99 * maximum_power(1000) < power.after


def test_the_duty_ratio_is_the_integral_of_eq_8_over_the_waveforms():
    result = simulate(design(TWO, tracker__gain=5e-9), duration=5e-3)
    dt, dv, dp = map(np.diff, (result.times, result.waveforms["module_voltage"], result.waveforms["module_power"]))
    duty = result.waveforms["duty"]
    counted = (result.times[:-1] >= 0) & (dt > 0) & (duty[1:] != duty[-1])
    assert duty[-1] - duty[0] == pytest.approx(-5e-9 * np.sum((dp * dv)[counted] / dt[counted]), rel=1e-3)
    assert result.times[duty != duty[0]][0] == pytest.approx(1e-4)  # the first update comes after one period


@pytest.mark.parametrize(
    ("name", "S", "fault", "left"),
    [(THREE, 1000, None, (3, 3)), (TWO, 200, None, (2, 2)), (THREE, 1000, "switch", (2, 3))],
)
def test_steady_state_is_within_the_papers_errors_of_its_equations(name, S, fault, left):
    result, state = run(name, S, fault), design(name).converter.steady_state(left, Conditions(25, S))
    assert result.signals["output_voltage"].after == pytest.approx(state.output_voltage, rel=0.03)
    assert result.figures["output_ripple"] == pytest.approx(state.ripple, rel=0.07)
    assert result.signals["duty"].after == pytest.approx(state.duty, abs=0.02)


@pytest.mark.skipif(not shutil.which("ngspice") and not os.environ.get("CI"), reason="needs ngspice")
def test_steady_state_agrees_with_ngspice_at_the_duty_ratio_found(tmp_path):
    result = run(THREE, 1000, "switch")
    duty, v_out = result.signals["duty"].after, result.signals["output_voltage"].after
    theirs = spice.simulate(tmp_path, spice.netlist(2, 3, 1000, 25, duty, 0.95 * v_out))
    ours = result.signals["module_voltage"].after, v_out, result.figures["output_ripple"]
    assert ours == pytest.approx(theirs, rel=0.005)


def test_with_no_input_capacitor_the_ripple_costs_more_than_1_percent():
    result = simulate(design(TWO, input_capacitance=0, tracker__start_duty=0.3))
    # The module carries the inductor's triangle of current. No place for it on eq. 1 gives 99 %.
    late = result.times >= result.times[-1] - 1e-4
    V = np.linspace(48.7, 0, 400)
    curve = [float(module_current(v, 1000)) for v in V]
    currents = np.linspace(4, 5, 200)[:, None] + np.linspace(0, np.ptp(result.waveforms["module_current"][late]), 200)
    best = (currents * np.interp(currents, curve, V)).mean(axis=1).max()
    assert result.signals["module_power"].after == pytest.approx(best, rel=0.005)
    assert best < 0.99 * maximum_power(1000)
    assert "off_maximum_power_point" in codes(result)


def test_a_short_lasts_for_the_delay():
    result = simulate(design(), "s2 short", delay=1e-4, duration=3e-4)
    assert [(event.seconds, event.configuration) for event in result.events] == [
        (0, "S2 short"),
        (1e-4, "2 of 3 phases"),
    ]
    during = (result.times > 1e-6) & (result.times < 0.99e-4)
    assert np.abs(result.waveforms["V(sw2)"][during]).max() < 5e-3 * result.signals["I(L2)"].max * 1.001
    assert not result.waveforms["I(L2)"][result.times > 1.01e-4].any()
    assert "converter.short_resistance = 0.005" in result.warnings[0].message


def test_the_command_steps_the_irradiance(tmp_path):
    words = ["simulate", TWO, "--step", "irradiance=800W/m2", "--json", "--out", str(tmp_path / "w.csv")]
    found = json.loads(CliRunner().invoke(app, words).stdout)
    assert found["figures"]["maximum_power_before"] == pytest.approx(maximum_power(1000))
    assert found["figures"]["maximum_power"] == pytest.approx(maximum_power(800))
    assert found["signals"]["module_power"]["after"] > 0.99 * maximum_power(800)
    assert "module_voltage,module_current,module_power,duty" in (tmp_path / "w.csv").read_text()[:200]


def test_the_keys_of_the_simulation_leave_the_analysis_alone():
    changed = design(inductance="2 mH", coupling=0.9, input_capacitance=0, tracker__gain=1e-9)
    assert analyze(changed).mttf_hours == analyze(design()).mttf_hours


def test_only_what_the_design_leaves_out_is_named_as_assumed():
    message = simulate(design(inductance="1.2 mH", tracker__min_duty=0.02), duration=0).warnings[0].message
    assert "converter.input_capacitance = 2.2e-05" in message
    assert "inductance" not in message
    assert "min_duty" not in message


@pytest.mark.parametrize(
    ("keys", "arguments", "words"),
    [
        ({}, {"fault": "swich"}, "Did you mean 'switch'"),
        ({}, {"fault": "diode", "handled": False}, "Name 'D1 open' or 'D1 short'"),
        ({}, {"delay": 1e-6}, "no fault to delay"),
        ({}, {"fault": "S1 short", "handled": False, "delay": 1e-6}, "it has no delay"),
        ({}, {"step": {"irradience": 500}}, "Did you mean 'irradiance'"),
        ({}, {"step": {"irradiance": 5000}}, "above 2000"),
        ({}, {"step": {"irradiance": 0}}, "no power to track"),
        ({}, {"duration": 100}, "at most 20 s"),
        ({"phases": 1}, {"fault": "switch"}, "no phase is left"),
        ({"phases": 9}, {}, "at most 8 phases"),
        ({"coupling": 1}, {}, "leakage"),
        ({"tracker__start_duty": 0.4}, {}, "less than 1 / phases"),
        ({"tracker__min_duty": 0.4}, {}, "no room to track"),
    ],
)
def test_bad_input_is_refused_with_a_remedy(keys, arguments, words):
    with pytest.raises(InputError, match=words):
        simulate(design(**keys), **arguments)
