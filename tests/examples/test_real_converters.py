"""The bundled converters that people build.

Unless a test says otherwise, an expected value is a mean over a period from tests/independent/switching.py, a
switch-level simulation that shares no code with this package.
"""

from functools import cache

import numpy as np
import pytest
from pytest import approx

import coverage_fdir as cf
from tests.independent.switching import BOTH, FIRST, SECOND, load_step, square_wave

NO_FAULTS = {"parts": {}, "series.all": {"rate": "1 FIT"}}
LOST_PHASE = {"parts": {"inductor": {"rate": "10 FIT", "modes": {"open": 1.0}}}, "analysis.max_faults": 1}


def limits(result, configuration="healthy"):
    found = next(each for each in result.configurations if each.name == configuration)
    return {each.name: each for each in sorted(found.limits, key=lambda each: -each.margin)}


def excursions(limit, center):
    return [abs(each - center) for each in (limit.exact_extent, limit.replayed_extent)]


@cache
def step(name, old, new):
    design = cf.load_design(name, {"inputs.load_current.nominal": old})
    return cf.simulate(design, step={"load_current": new}, duration=5e-4).signals["output_voltage"]


def dip_and_peak(name, phases, volts, light, full):
    return volts - load_step(name, phases, light, full)[0].min(), load_step(name, phases, full, light)[0].max() - volts


@pytest.mark.parametrize(
    ("name", "phases", "volts", "light", "full"),
    [("tps40140", BOTH, 1.5, 17, 32), ("tps40305", FIRST, 1.8, 6, 10), ("twist", BOTH, 15, 2, 6)],
)
def test_a_load_step_up_and_back(name, phases, volts, light, full):
    found = volts - step(name, light, full).min_mean, step(name, full, light).max_mean - volts
    assert found == approx(dip_and_peak(name, phases, volts, light, full), rel=0.03)


def test_twist_rebounds_from_the_step_up():
    assert step("twist", 2, 6).max_mean - 15 == approx(load_step("twist", BOTH, 2, 6)[0].max() - 15, rel=0.03)


def test_tps40140_is_judged_on_the_replay_where_its_duty_saturates():
    result = cf.analyze(cf.load_design("tps40140", {**LOST_PHASE, "inputs.input_voltage": {"nominal": 12}}))
    healthy, lost = limits(result), limits(result, "L1 open")
    for phases, each in ((BOTH, healthy), (SECOND, lost)):
        replayed = [excursions(each[f"output_voltage.{side}"], 1.5)[1] for side in ("min", "max")]
        assert replayed == approx(dip_and_peak("tps40140", phases, 1.5, 17, 32), rel=0.03)
    # The linear model cannot saturate, so its peak mirrors the dip, in which the circuit does not.
    assert excursions(healthy["output_voltage.max"], 1.5)[0] == approx(
        dip_and_peak("tps40140", BOTH, 1.5, 17, 32)[0], rel=0.03
    )
    assert excursions(lost["phase_current.max"], 32) == approx(
        [load_step("tps40140", SECOND, 17, 32)[1].max() - 32] * 2, rel=0.03
    )
    top = healthy["output_voltage.max"]
    assert top.margin <= top.limit - top.replayed_extent + 1e-12


def test_tps40305_has_its_data_sheet_s_network_and_bandwidth():
    design = cf.load_design("tps40305", {**NO_FAULTS, "inputs.input_voltage": {"nominal": 12}})
    network, result = design.converter.hardware.controller.compensator, cf.analyze(design)
    corners = [network.integral / network.gain / (2 * np.pi), *network.zeros, *network.poles]
    times = [2.2e3 * 3.3e-9, 10_422 * 820e-12, 2.2e3 / (1 / 3.3e-9 + 1 / 150e-12), 422 * 820e-12]
    assert [network.gain, *corners] == approx([0.22 * 3.3 / 3.45, *(1 / (2 * np.pi * each) for each in times)])
    dip, peak = dip_and_peak("tps40305", FIRST, 1.8, 6, 10)
    assert excursions(limits(result)["output_voltage.min"], 1.8) == approx([dip, dip], rel=0.03)
    assert excursions(limits(result)["output_voltage.max"], 1.8) == approx([peak, peak], rel=0.03)
    assert result.configurations[0].loop.crossover_hz == approx(100e3, rel=0.15)  # the data sheet's aim


@pytest.mark.slow
def test_twist_takes_one_step_and_not_a_square_wave():
    once = limits(cf.analyze(cf.load_design("twist", NO_FAULTS)))
    assert excursions(once["output_voltage.min"], 15) == approx(dip_and_peak("twist", BOTH, 15, 2, 6), rel=0.03)
    design = cf.load_design("twist", {**NO_FAULTS, "inputs.load_current.repeats": True})
    times = np.arange(60) / (2 * 3550)
    loads = np.column_stack([0 * times, 4 * (np.arange(60) % 2)])
    means = design.converter.respond(design.converter.healthy, times, loads)[0, :, 2]
    dip, peak = 15 - square_wave().min(), square_wave().max() - 15
    assert [15 - means.min(), means.max() - 15] == approx([dip, peak], rel=0.03)
    repeated = limits(cf.analyze(design))
    # The worst waveform is a little worse than that square wave with one more jump at its trough, of 4 A into 50 mOhm.
    assert dip + 0.2 < 15 - repeated["output_voltage.min"].exact_extent < 1.04 * (dip + 0.2)
    assert not repeated["output_voltage.min"].proved


@pytest.mark.parametrize(
    ("name", "short", "amperes", "passes"), [("tps40140", 7e-3, 12 / 12e-3, 2.6), ("twist", 40e-3, 40 / 60e-3, 18)]
)
def test_a_shorted_high_side_shoots_through(name, short, amperes, passes):
    # The shoot-through is the input over its loop's resistance. The output's floor only guards against change.
    design = cf.load_design(name, {"converter.short_resistance": short})
    assert cf.simulate(design, "SH1 short", duration=2.5e-6).signals["I(SH1)"].max == approx(amperes, rel=0.03)
    assert cf.simulate(design, "SH1 short", duration=5e-4).signals["output_voltage"].max_mean > passes


def test_pol_dual_meets_its_header(reference):
    result = cf.analyze(reference("pol-dual", {"analysis.max_faults": 1}))
    found = {name: limits(result, name) for name in ("healthy", "L1 open", "SL1 open", "C2 open")}
    for side in ("min", "max"):
        reach = [abs(each[f"output_voltage.{side}"].exact_extent - 1.8) for each in found.values()]
        assert reach == approx([72.7e-3, 94.1e-3, 72.1e-3, 82.5e-3], rel=0.01)
    currents = [found[name]["phase_current.max"] for name in ("healthy", "L1 open")]
    assert [each.center for each in currents] == approx([8, 16], rel=0.01)
    assert [each.exact_extent - each.center for each in currents] == approx([2.37, 5.22], rel=0.01)
    resting = next(each for each in result.configurations if each.name == "SL1 open").limits
    assert sorted(each.center for each in resting if each.unit == "A") == approx([7.70, 8.30], rel=0.01)
    assert {each.name for each in result.first_faults if not each.coverage} == {"bulk open", "high_side_switch short"}
    assert {each.coverage for each in result.first_faults} == {0, 1}
    assert "magnitude 1.024" in next(each for each in result.configurations if each.name == "C1 open").reason


@pytest.mark.parametrize("name", ["tps40140", "tps40305", "mppt-2420", "lm5170", "ltc3780", "ucc28c42", "ltc4370"])
def test_each_is_valid_when_healthy(name):
    result = cf.analyze(cf.load_design(name, NO_FAULTS))
    assert result.configurations[0].strict_coverage == 1
    assert not result.warnings


def test_the_lm5170_carries_its_current_either_way():
    run = cf.simulate(cf.load_design("lm5170"), step={"current_setpoint": -60}, duration=2e-3).signals
    assert [run["I(L1)"].before, run["I(L1)"].after] == approx([30, -30], rel=1e-3)


@pytest.mark.parametrize(("volts", "amperes", "idles"), [(75, 4, False), (375, 0.4, True)])
def test_the_flyback_goes_in_and_out_of_discontinuous_conduction(volts, amperes, idles):
    run = cf.simulate(cf.load_design("ucc28c42"), step={"input_voltage": volts, "load_current": amperes}, duration=9e-3)
    last = run.times > run.times[-1] - 1 / 110e3
    assert ((run.waveforms["I(L1)"] + run.waveforms["I(Ls1)"] / 10)[last].min() < 0.01) == idles
