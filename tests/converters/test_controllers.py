"""Control modes, compensators, limits and loads, each against a closed form."""

import csv

import numpy as np
import pytest
from pytest import approx
from scipy.signal import cont2discrete

import coverage_fdir as cf
from converters.base import LoopGain
from converters.control.margins import margins, swept
from converters.library import TOPOLOGIES
from converters.switched.solver.kernel import TICKS
from coverage_fdir.design.load import corner_designs
from tests.converters.stages import ESR, VIN, C, F, L, healthy, stage, steady

R = 6.0
RESISTIVE = {"load_resistance": R}
VOLTAGE = {"mode": "voltage", "crossover": 8e3, "phase_margin": 55, "max_duty": 0.9}
PEAK = {"mode": "peak-current", "current_sense": 0.05, "ramp": 0.2, "max_duty": 0.9}
AVERAGE = {"mode": "average-current", "current_sense": 0.05, "max_duty": 0.9, "current_loop": {"crossover": 15e3}}
PI = {"gain": 0.2, "zeros": [500]}


def measured(design, low=10, high=F / 10):
    frequencies, response = design.converter.loop_gains(design.converter.healthy)[0]
    kept = (frequencies > low) & (frequencies < high)
    return 2j * np.pi * frequencies[kept], response[kept]


def parallel(*impedances):
    return 1 / sum(1 / each for each in impedances)


def filter_gain(s):
    load = parallel(R, ESR + 1 / (s * C))
    return load / (load + s * L + 1e-3)


def feedback(s):
    return parallel(2e3 + 1 / (s * 1e-7), 1 / (s * 2e-9))


FEEDBACK = {"r_f": "2k", "c_f": "100 nF", "c_hf": "2 nF"}
FORMS = {
    "II": ({"network": {"type": "II", "r_in": "1M", **FEEDBACK}}, lambda s: feedback(s) / 1e6),
    "I": ({"network": {"type": "II", "r_in": "1M", "c_f": "100 nF"}}, lambda s: 10 / s),
    "III": (
        {"network": {"type": "III", "r_in": "1M", "r_ff": "50k", "c_ff": "100 pF", **FEEDBACK}},
        lambda s: feedback(s) / parallel(1e6, 50e3 + 1 / (s * 1e-10)),
    ),
    "gm": (
        {"network": {"type": "transconductance", "gm": "100 uS", "divider": 0.1, **FEEDBACK}},
        lambda s: 1e-5 * feedback(s),
    ),
    "leaky gm": (
        {"network": {"type": "transconductance", "gm": "100 uS", "divider": 0.1, "r_out": "5M", **FEEDBACK}},
        lambda s: 1e-5 * parallel(feedback(s), 5e6),
    ),
    "corners": (
        {"gain": 0.01, "zeros": ["1000 rad/s", "2e4 rad/s"], "poles": ["1e5 rad/s", "3e5 rad/s"]},
        lambda s: 0.01 * (1 + 1e3 / s) * (1 + s / 2e4) / (1 + s / 1e5) / (1 + s / 3e5),
    ),
}


@pytest.mark.parametrize("form", FORMS)
def test_voltage_mode_has_the_averaged_loop_gain(form):
    keys, compensator = FORMS[form]
    s, loop = measured(stage({"mode": "voltage", "ramp": 2, **keys}, inputs=RESISTIVE))
    assert loop == approx(compensator(s) * VIN / 2 * filter_gain(s), rel=5e-3)


@pytest.mark.parametrize("volts", [18, 48])
def test_feed_forward_keeps_the_loop_gain(volts):
    keys, compensator = FORMS["II"]
    s, loop = measured(
        stage({"mode": "voltage", "feed_forward": 6, **keys}, inputs={**RESISTIVE, "input_voltage": volts})
    )
    assert loop == approx(compensator(s) * 6 * filter_gain(s), rel=5e-3)


def test_peak_current_mode_follows_ridley():
    # R. Ridley, "A new, continuous-time model for current-mode control", IEEE Trans. Power Electronics 6(2), 1991.
    s, loop = measured(stage({**PEAK, **PI, "poles": [5e3]}, inputs=RESISTIVE), high=F / 3)
    excess = (1 + 0.2 * F / (0.05 * (VIN - 12) / L)) * 0.5 - 0.5
    pole, half = 1 / (R * C) + excess / (L * C * F), np.pi * F
    plant = (1 + s * ESR * C) / (0.05 * C * (s + pole)) / (1 + s * np.pi * excess / half + (s / half) ** 2)
    expected = plant * 0.2 * (1 + 2 * np.pi * 500 / s) / (1 + s / (2 * np.pi * 5e3))
    assert loop[abs(s) < half / 5] == approx(expected[abs(s) < half / 5], rel=0.02)
    assert loop == approx(expected, rel=0.1)


@pytest.mark.parametrize("delay", [0, 4])
def test_a_digital_loop_has_the_sampled_loop_gain(delay):
    pid = {"kp": 1e-3, "ki": 2, "kd": 1e-7, "sample_time": 4 / F, "delay": delay / F}
    s, loop = measured(stage({"mode": "voltage", "pid": pid}, inputs=RESISTIVE), high=5e3)
    # At half duty each pulse's edge is in the middle of its period, so the four of them act much as a hold.
    plant = [VIN * R * ESR * C, VIN * R], [L * C * (R + ESR), L + C * (R * ESR + 1e-3 * (R + ESR)), R + 1e-3]
    z, (above, below, _) = np.exp(s * 4 / F), cont2discrete(plant, 4 / F, "zoh")
    compensator = 1e-3 + 2 * 4 / F / (1 - 1 / z) + 1e-7 * F / 4 * (1 - 1 / z)
    assert loop == approx(compensator * np.polyval(above[0], z) / np.polyval(below, z) / z ** (delay / 4), rel=5e-3)


def test_an_injected_sine_measures_the_same_loop_gain():
    converter = stage({**PEAK, "crossover": 10e3}, "boost", rectifier="diode").converter
    orbit, periods = converter.orbit(converter.healthy), 40
    turns = np.exp(2j * np.pi * np.arange(50 * periods) / periods)
    inputs = orbit.w + np.outer(1e-4 * turns.real, [0, 0, 1])
    errors = orbit.loop.stepper.run(orbit.x, orbit.flags, inputs, 0, len(turns) * TICKS).means[-periods:, -1]
    share = 2 * np.mean(errors / turns[-periods:]) / 1e-4
    assert 1 / share - 1 == approx(np.interp(F / periods, *converter.loop_gains(converter.healthy)[0]), rel=0.05)


def test_margins_of_a_loop_with_a_sharp_resonance():
    # L = a / (j x (1 - x^2 + j x / Q)) is -a Q at x = 1, in a peak far narrower than the first sweep's steps.
    found = margins(swept(lambda f: 1e-3 / (1j * f / 1e3 * (1 - (f / 1e3) ** 2 + 1j * f / 1e3 / 500)), 3e4))
    assert found == approx((1, 90, 20 * np.log10(2), 1e3), rel=2e-3)
    assert np.isnan(margins(LoopGain(np.array([1.0, 2.0]), np.array([0.1 + 0j, 0.1]))).crossover)


@pytest.mark.parametrize(
    ("topology", "control", "rectifier", "amperes", "phases"),
    [
        *((each, {**PEAK, "crossover": 3e3, "phase_margin": 70}, "diode", 0.1, 2) for each in TOPOLOGIES),
        *((each, {**VOLTAGE, "phase_margin": 40}, "synchronous", 1, 1) for each in ("buck", "boost", "forward")),
        *((each, {**AVERAGE, "crossover": 2e3}, "diode", 4, 1) for each in ("boost", "flyback", "ored-supplies")),
    ],
)
def test_a_designed_loop_has_its_crossover_and_margin(topology, control, rectifier, amperes, phases):
    design = stage(control, topology, {"load_current": amperes}, rectifier=rectifier, phases=phases)
    found = margins(design.converter.loop_gains(design.converter.healthy)[0])
    assert found.crossover == approx(control["crossover"], rel=2e-3)
    assert found.phase == approx(control.get("phase_margin", 60), abs=0.2)


@pytest.mark.parametrize("control", [AVERAGE, {**PEAK, "crossover": 3e3}, VOLTAGE])
def test_a_battery_is_charged_at_the_set_current(control):
    design = stage(control, inputs={"battery_voltage": 12.5, "current_setpoint": 3}, battery_resistance=0.05)
    assert steady(design)["output_voltage"].before == approx(12.65, rel=1e-6)
    assert healthy(design).loop.crossover_hz == approx(control.get("crossover", 15e3), rel=2e-3)


@pytest.mark.parametrize(("ramp", "oscillates"), [(0, True), (0.03, True), (0.04, False)])
def test_peak_current_mode_above_half_duty_needs_a_ramp(ramp, oscillates):
    # A current's error grows by -(m2 - ma) / (m1 + ma) in a period, which is -1 for a ramp of 34 mV.
    design = stage({**PEAK, "gain": 0.01, "zeros": [100], "ramp": ramp}, inputs={**RESISTIVE, "input_voltage": 18})
    rise, fall = (0.05 * volts / (L * F) for volts in (6, 12))
    least = np.linalg.eigvals(design.converter.dynamics(design.converter.healthy).A).real.min()
    assert least == approx(-(fall - ramp) / (rise + ramp), rel=5e-3)
    assert ("subharmonic oscillation" in (healthy(design).reason or "")) == oscillates


def test_limits_of_duty_current_and_command():
    def volts(control, **inputs):
        design = stage({**PEAK, **PI, "clamp": {"min": 0, "max": 5}, **control}, inputs={**RESISTIVE, **inputs})
        return steady(design)["output_voltage"].before

    def peak(v):
        return v / R + v * (1 - v / VIN) / (2 * L * F)

    assert volts({}, input_voltage=13) == approx(0.9 * 13, rel=1e-3)
    assert volts({"min_duty": 0.6}) == approx(0.6 * VIN, rel=1e-3)
    assert peak(volts({"current_limit": 2})) == approx(2, rel=1e-3)
    clamped = volts({"clamp": {"max": 0.15}})
    assert 0.05 * peak(clamped) + 0.2 * clamped / VIN == approx(0.15, rel=1e-3)
    assert [volts({"droop": droop}) for droop in (0, 0.1)] == approx([12, 12 * R / (R + 0.1)], rel=1e-6)


def test_a_constant_power_undamps_the_filter():
    # It is a conductance of -P / V^2, which outweighs the filter's (r + ESR) C / L at 15.8 W.
    reasons = [healthy(stage({"mode": "open-loop"}, inputs={"load_power": watts})).reason for watts in (15, 17)]
    assert reasons[0] is None
    assert "oscillates at 2.29 kHz" in reasons[1]


def test_steps_slews_and_repeats_on_an_open_filter():
    def dip(**moves):
        design = stage({"mode": "open-loop"}, inputs={"load_current": {"min": 1, "max": 3, **moves}})
        lowest = healthy(design).limits[0]
        return lowest.center - lowest.exact_extent - 1e-3

    impedance, ringing = np.sqrt(L / C), 2 * np.pi * np.sqrt(L * C)
    half_turn = np.exp(-np.pi * (ESR + 1e-3) / (2 * impedance))
    assert dip(step=0) == approx(0, abs=1e-6)
    assert dip(step=1) == approx(impedance * np.sqrt(half_turn), rel=0.01)
    assert dip(step=1, slew=2 / ringing) == approx(2 / np.pi * dip(step=1), rel=0.01)
    assert dip(step=1, repeats=True) == approx(dip(step=1) / (1 - half_turn), rel=0.01)


def test_an_idle_current_loop_comes_to_rest():
    parts = {"parts.inductor": {"rate": "1 FIT", "modes": {"open": 1}}}
    design = stage({**AVERAGE, "crossover": 2e3}, inputs={"load_current": 0.15}, settings=parts, phases=3)
    assert cf.analyze(design).first_faults[0].coverage == 1


def test_tolerances_reach_the_controller_and_a_topology_s_own_keys():
    def loose(value):
        return {"nominal": value, "tolerance": "10 %"}

    control = {**PEAK, "network": {"type": "II", "r_in": loose("10k"), **FEEDBACK}, "clamp": {"max": loose("2 V")}}
    design = stage(control, "flyback", {"load_current": {"min": 1, "max": 2, "step": 1}}, turns_ratio=loose(2))
    built = [each.converter.hardware for each in corner_designs(design).values()]
    assert sorted({each.controller.clamp[1] for each in built}) == approx([1.8, 2.2])
    assert sorted({each.controller.compensator.integral for each in built}) == approx(
        1 / np.array([11e3, 9e3]) / 102e-9
    )
    assert sorted({each.stage.named["Ls1"].inductance for each in built}) == approx([L / 2.2**2, L / 1.8**2])


def test_a_sweep_reaches_a_zero_and_a_bank(command, tmp_path):
    vary = "--vary", "control.zeros.0=3kHz:6kHz:2", "--vary", "converter.banks.ceramic.capacitance=44uF:88uF:2"
    alone = "--set", "parts={}", "--set", "series.all.rate=1FIT", "--jobs", 1
    assert command("sweep", "pol-dual", *vary, *alone, "--out", tmp_path / "out.csv")[0] == 0
    rows = list(csv.DictReader((tmp_path / "out.csv").read_text(encoding="utf-8").splitlines()))
    assert [float(row["control.zeros.0"]) for row in rows] == [3e3, 3e3, 6e3, 6e3]
    assert all(float(row["unreliability"]) == approx(43_800e-9, rel=1e-3) for row in rows)


@pytest.mark.parametrize(
    ("control", "message"),
    [
        ({**VOLTAGE, "crossover": 2e3}, "crosses over again .* resonance"),
        ({**VOLTAGE, "crossover": 0.1}, "Raise the crossover"),
        ({**VOLTAGE, "crossover": 5e3, "phase_margin": 100}, "more than a type III can make up. Lower"),
        ({**VOLTAGE, "crossover": {"nominal": 8e3, "tolerance": 0.1}}, "designed for at nominal values"),
        ({**VOLTAGE, "max_duty": 0.4}, "cannot regulate: the output rests at 9.598 V"),
        ({**PEAK, "crossover": 3e3, "clamp": {"max": 0.1}}, "rests at its clamp"),
        ({**PEAK, **PI, "crossover": 3e3}, "Give it in one form"),
        ({"mode": "voltage", **PI}, "needs a ramp"),
        ({"mode": "voltage", "pid": {"ki": 1, "sample_time": "7 us"}}, "whole number of periods"),
        ({"mode": "voltage", "ramp": 1, "network": {"type": "III", "r_in": 1, "c_f": 1}}, "c_ff.* needs this key"),
        (PI, "control.mode.* Choose from"),
    ],
)
def test_an_error_names_its_cause(control, message):
    with pytest.raises(cf.InputError, match=message):
        stage(control)
