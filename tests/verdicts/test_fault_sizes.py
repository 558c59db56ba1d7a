"""Faults with a range of sizes, against closed forms and a deck for ngspice that is written by hand."""

import math
import pickle
import shutil
from dataclasses import replace

import pytest
from pytest import approx

import coverage_fdir as cf
from converters.switched.failures.sizes import part_way, size_of
from coverage_fdir.analysis.findings.fmea import first_cases, strict_coverage
from coverage_fdir.analysis.findings.sizes import distinct_parts, fault_sizes, mode_share
from coverage_fdir.analysis.regimes import fault_models_of
from coverage_fdir.analysis.steady.set_choice import SetChoice
from coverage_fdir.reporting.plots import plot_fault_sizes
from coverage_fdir.reporting.spice.ngspice import run_ngspice

# Only the sensor decides where the output settles: at 5 V / gain, or at 5 V - bias.
BUCK = """
format = 2
mission.duration = "1000 h"
analysis.max_faults = 1
control = { mode = "peak-current", current_sense = 0.1, ramp = 0.05, crossover = "10 kHz" }
inputs = { input_voltage = "12 V", load_current = "2 A" }
requirements.output_voltage = { min = "4.5 V", max = "5.5 V" }

[converter]
topology = "buck"
output_voltage = "5 V"
switching_frequency = "500 kHz"
inductance = "22 uH"
inductor_resistance = "10 mOhm"
switch_resistance = "10 mOhm"
capacitance = "220 uF"
"""
SHORT = "high_side_switch short"
SLIVER = 0.02  # of a range: the precision of an edge


def sensor(effect, low, high):
    return {"parts.voltage_sensor": {"rate": "100 FIT", "modes": {effect: 1.0}, effect: {"min": low, "max": high}}}


def sizes_of(result, fault):
    return fault_sizes(result.details.cases[fault])


def test_a_gain_is_covered_where_the_output_stays_within_its_limits(design_from):
    result = cf.analyze(design_from(BUCK, sensor("gain", 0.5, 2)))
    sizes, (fault,) = sizes_of(result, "voltage_sensor gain"), result.first_faults
    ((low, high),) = sizes.covered
    # The doubtful slivers are not covered.
    assert 5 / 5.5 <= low <= 5 / 5.5 * 4**SLIVER
    assert 5 / 4.5 / 4**SLIVER <= high <= 5 / 4.5
    share = math.log(high / low) / math.log(4)
    assert (fault.strict_coverage, fault.coverage) == approx((share, share))
    assert sum(band.share for band in sizes.bands) == approx(1)
    assert sum(band.share * band.strict_coverage for band in sizes.bands) == approx(share)
    assert result.strict_unreliability == approx((1 - share) * -math.expm1(-1e-4), rel=1e-9)
    assert not any("gains of" in label for label in fault.assumes)
    assert fault.effect.startswith(f"Covered from {low:.3g} to {high:.3g}. At ")
    assert pickle.loads(pickle.dumps(result)).strict_unreliability == result.strict_unreliability


def test_a_bias_is_spread_on_a_linear_scale_and_its_part_counts_once(design_from):
    result = cf.analyze(design_from(BUCK, sensor("bias", "-0.3 V", "34 %")))
    cases, sizes = result.details.cases["voltage_sensor bias"], sizes_of(result, "voltage_sensor bias")
    ((low, high),) = sizes.covered
    assert (sizes.key, sizes.unit, low) == ("bias", "V", -0.3)
    assert 0.5 - 2 * SLIVER <= high <= 0.5
    assert result.first_faults[0].strict_coverage == approx((high + 0.3) / 2)
    (only,) = distinct_parts(cases)
    assert (len(cases), only.fault.count, mode_share(only.fault)) == (3, 1, 1)


def test_a_second_fault_weighs_by_its_size_too(design_from):
    # Two sensors are averaged. One bias of up to 0.9 V moves the output by 0.45 V at most, and so is covered. A second
    # is followed from 0.9 V, and tried at 0, 0.45 and 0.9 V. Only the first of these holds, so neither step is covered.
    settings = {"converter.voltage_sensors": 2, "analysis.max_faults": 2}
    both_fail = math.expm1(-1e-4) ** 2
    result = cf.analyze(design_from(BUCK, sensor("bias", 0, 0.9) | settings))
    assert result.strict_unreliability == approx(both_fail, rel=1e-6)
    # From 0.6 V, the second holds at 0 and 0.3 V and fails at 0.6 V, so half of its rate is covered.
    result = cf.analyze(design_from(BUCK, sensor("bias", 0, 0.6) | settings))
    assert (result.strict_unreliability, result.unreliability) == approx((both_fail / 2, both_fail / 2), rel=1e-6)


def test_every_regime_of_a_mission_has_the_bands_of_the_worst(design_from, tmp_path):
    # An inductor of f x 22 uH has a ripple of 7 V x 5/12 x 2 us / (f x 22 uH), or 0.265 A / f. Its peak is under
    # 2.5 A down to f = 0.265 at a load of 2 A, and for the whole range at 1 A.
    (tmp_path / "load.csv").write_text("hours,load_current\n1,1\n1,2\n")
    drift = {"rate": "100 FIT", "modes": {"drift": 1.0}, "drift": {"min": 0.2, "max": 0.8}}
    settings = {"parts.inductor": drift, "requirements.phase_current.max": "2.5 A", "mission.profile": "load.csv"}
    result = cf.analyze(design_from(BUCK, settings))
    sizes = sizes_of(result, "inductor drift")
    ((low, high),) = sizes.covered
    assert 0.265 <= low <= 0.267 * 4**SLIVER
    assert high == 0.8
    lost = math.log(low / 0.2) / math.log(4)
    assert result.strict_unreliability == approx(lost * -math.expm1(-1e-4), rel=1e-9)


def test_the_plot_shades_the_sizes_that_are_covered(design_from):
    result = cf.analyze(design_from(BUCK, sensor("gain", 0.95, 2)))
    sizes = sizes_of(result, "voltage_sensor gain")
    result = replace(result, first_faults=(replace(result.first_faults[0], sizes=sizes),))
    (strip,) = plot_fault_sizes(result).child_axes
    shaded, strict, _ = strip.patches
    # The shading is a polygon or a rectangle, by the version of Matplotlib.
    edges = shaded.get_patch_transform().transform(shaded.get_path().vertices)[:, 0]
    assert (edges.min(), edges.max()) == approx(sizes.covered[0])
    assert strict.get_data().values.tolist() == [1, 0]
    assert (strip.get_xscale(), strip.get_xlim()) == ("log", (0.95, 2))
    with pytest.raises(cf.InputError, match="Did you mean 'voltage_sensor gain'"):
        plot_fault_sizes(result, "voltage_sensor gane")


def test_a_fault_grows_in_a_straight_line_from_a_sound_part(design_from):
    parts = {"parts.inductor": {"rate": "1 FIT", "modes": {"drift": 0.5, "open": 0.5}, "drift": 0.6}}
    converter = design_from(BUCK, parts | sensor("bias", 0.2, 0.8)).converter
    hardware, healthy = converter.hardware, converter.healthy
    drifted = part_way(hardware, healthy, healthy.struck("L1", "drift"), 0.25)
    assert converter.planner.plan(drifted, 0.0).stage.named["L1"].inductance == approx(0.9 * 22e-6)
    assert converter.describe(drifted) == "L1 drift of 0.9"
    biased = drifted.struck("voltage sensor a", "bias").resized("voltage sensor a", "bias", 0.8)
    half = part_way(hardware, drifted, biased, 0.5)
    assert converter.planner.plan(half, 0.0).voltage_reading == approx((1, 0.4))
    assert size_of(hardware, half, "L1", "drift") == approx(0.9)
    assert part_way(hardware, healthy, healthy.struck("L1", "open"), 0.5) is None
    assert part_way(hardware, healthy, healthy, 0.5) is None


def test_a_part_s_own_short_stands_before_the_converter_s(design_from):
    shorts = {"rate": "1 FIT", "modes": {"short": 1.0}}
    settings = {"parts.inductor": shorts | {"short_resistance": "2 Ohm"}, "parts.capacitor": shorts}
    design = design_from(BUCK, settings | {"converter.short_resistance": "20 mOhm"})
    both = design.converter.healthy.struck("L1", "short").struck("C1", "short")
    elements = design.converter.planner.plan(both, 0.0).stage.named
    assert (elements["L1"].resistance, elements["C1"].resistance) == (2, 0.02)
    named = {each.label: each.faults for each in design.assumptions}
    assert "inductor short" in named["shorts of 2 Ohm"] - named["shorts of 20 mOhm"]


@pytest.mark.parametrize("model", ["averaged", "switched"])
def test_a_single_size_is_named_as_an_assumption(model):
    modes = {"gain": 0.5, "bias": 0.5}
    settings = {
        "analysis.model": model,
        "parts.inductor": {"rate": "1 FIT", "modes": {"drift": 0.5, "open": 0.5}, "drift": 0.8},
        "parts.voltage_sensor": {"rate": "1 FIT", "modes": modes, "gain": 1.01, "bias": "1 %"},
    }
    labels = {each.label for each in cf.load_design("buck-dual", settings).assumptions}
    shorts = "shorts that are hard" if model == "averaged" else "shorts of 5 mOhm"
    assert {shorts, "drifts of 0.8", "gains of 1.01", "biases of 120 mV"} <= labels


def test_a_short_that_the_file_states_is_an_assumption_too():
    (assumed,) = (each for each in cf.load_design("detector-fast").assumptions if each.label == "shorts of 5 mOhm")
    assert SHORT in assumed.faults


def test_a_range_needs_the_switched_model():
    ranged = {"converter.short_resistance": {"min": "1 mOhm", "max": "1 Ohm"}}
    assert cf.load_design("buck-dual", ranged).converter.model == "switched"
    with pytest.raises(cf.InputError, match="averaged model cannot take a range"):
        cf.load_design("buck-dual", ranged | {"analysis.model": "averaged"})


# The power stage of detector-fast at its least input voltage and load, with the duty ratio held. The high side
# of the first phase is the short. V(seen) is its current after the detector's filter.
DECK = """soft short
Vin src 0 11.4
Rin src lead 5m
Lin lead bus 30n ic=2
Rcin bus cin 2m
Cin cin 0 200u ic=11.39
Rsi1 bus p1 2m
Vsense p1 s1 0
Rshort s1 sw1 {ohms}
Sl1 sw1 0 0 g1 low
L1 sw1 m1 1u ic=6
R1 m1 out 3m
Rsi2 bus p2 2m
Sh2 p2 sw2 g2 0 high
Sl2 sw2 0 0 g2 low
L2 sw2 m2 1u ic=6
R2 m2 out 3m
Vg1 g1 0 pulse(-1 1 0 1n 1n 0.33u 2u)
Vg2 g2 0 pulse(-1 1 1u 1n 1n 0.33u 2u)
Rbulk out c1 10m
Cbulk c1 0 470u ic=1.8
Rcer out c2 1m
Ccer c2 0 88u ic=1.8
Iload out 0 12
Hsense raw 0 Vsense 1
Rf raw seen 50
Cf seen 0 1n
.model high sw(ron=8m roff=1meg vt=0)
.model low sw(ron=3m roff=1meg vt=0)
.tran 2n 20u uic
.meas tran peak max v(seen)
.end
"""


@pytest.fixture(scope="module")
def soft_shorts():
    """The cases of that short alone. A whole analysis would also search for the longest delays."""
    settings = {"parts.high_side_switch.short_resistance": {"min": "100 mOhm", "max": "400 mOhm"}}
    design = cf.load_design("detector-fast", settings | {"parts.low_side_switch": None, "parts.overcurrent": None})
    return first_cases(fault_models_of(design, SetChoice(exact=True)))[SHORT]


def test_a_fast_detector_misses_a_soft_short(soft_shorts):
    ((low, high),) = fault_sizes(soft_shorts).covered
    assert low == 0.1
    assert high < 0.2
    assert strict_coverage(soft_shorts).inside == approx(math.log(high / low) / math.log(4))


@pytest.mark.skipif(not shutil.which("ngspice"), reason="ngspice is not installed")
def test_ngspice_puts_the_edge_within_the_same_sliver(soft_shorts):
    ((_, edge),) = fault_sizes(soft_shorts).covered
    caught, missed = (run_ngspice(DECK.format(ohms=ohms))["peak"] for ohms in (edge, edge * 4**SLIVER))
    assert missed < 60 < caught
