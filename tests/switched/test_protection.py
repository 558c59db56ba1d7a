"""Detectors, fuses and shutdowns, against closed forms and against runs that know nothing of the analysis."""

import math

import numpy as np
import pytest
from pytest import approx

import coverage_fdir as cf
from benchmarks.detectors import healthy_peak
from converters.control.protection import firing_time, heat, sustained

LEAN = {
    "inputs.input_voltage": "12 V",
    "inputs.load_current": "16 A",
    "parts.low_side_switch": None,
    "parts.overcurrent": None,
    "analysis.max_faults": 1,
}
"""The bundled hardware at one operating point, with the high-side short alone."""
OPEN = {**LEAN, "parts.high_side_switch": None, "parts.inductor": {"rate": "10 FIT", "modes": {"open": 1.0}}}


def first_fault(settings):
    result = cf.analyze(cf.load_design("detector-fast", settings))
    return result, result.first_faults[0], {notice.code for notice in result.warnings}


def test_blanking_waits_for_a_pulse_that_lasts():
    times, values = np.arange(9.0), np.array([0, 4, 0, 0, 2, 2, 2, 0, 0.0])
    assert firing_time(times, values - 1, 0.0) == 0.25
    assert firing_time(times, values - 1, 2.0) == 5.5
    assert firing_time(times, values - 1, 3.1) == math.inf
    assert sustained(times, values, 0.0, 8.0) == 4
    assert sustained(times, values, 2.5, 8.0) == approx(1.5)
    assert sustained(times, values, 0.0, 0.5) == 2


def test_a_fuse_cools_below_its_rating_but_never_below_cold():
    times = np.array([0, 1, 1, 2, 2, 3.0])
    assert heat(times, np.array([0, 0, 3, 3, 0, 0.0]), 2.0) == approx([0, 0, 0, 5, 5, 1])


def test_the_filter_the_blanking_and_the_latency_add_as_a_first_order_lag_says():
    """An open inductor's current is a step from its value at turn-on to zero."""
    detector = {"signal": "phase_current", "below": "2 A", "filter": "10 us", "blanking": "1 us", "latency": "2 us"}
    run = cf.simulate(
        cf.load_design("detector-fast", {**OPEN, "detectors.overcurrent": detector}), "L1 open", duration=30e-6
    )
    before = run.waveforms["overcurrent on I(L1)"][run.times.searchsorted(0.0)]
    assert run.events[1].seconds == approx(10e-6 * math.log(before / 2) + 3e-6, rel=1e-4)


def test_an_observer_sees_a_drifted_winding_resistance_as_its_voltage_over_l_times_the_bandwidth():
    """L dr/dt = -(wL + R) r - extra i: the residual of a phase whose switch has grown by `extra` ohms for a share D."""
    settings = {
        **LEAN,
        "parts.high_side_switch": {"rate": "1 FIT", "modes": {"drift": 1.0}, "drift": 6.0},
        "detectors.overcurrent": {"residual": "phase_current", "bandwidth": "20 kHz", "below": "-9 A", "latency": 0},
    }
    run = cf.simulate(cf.load_design("detector-fast", settings), "SH1 drift")
    residual, switch = run.signals["overcurrent on I(L1)"], run.signals["I(SH1)"]
    assert residual.before == approx(0, abs=1e-6)
    assert residual.after == approx(-0.040 * switch.after / (math.tau * 20e3 * 1e-6 + 0.007), rel=0.01)
    assert run.signals["overcurrent on I(L2)"].min == approx(0, abs=1e-6)


def test_a_fuse_opens_when_its_i2t_is_used_and_covers_a_short_with_no_controller():
    fused = {
        **LEAN,
        "detectors": None,
        "converter.isolation": None,
        "converter.fuse_resistance": "2 mOhm",
        "protection.fuses.fuse": {"i2t": "0.5 A2s", "rating": "10 A"},
        "requirements.transient.output_voltage.min": "1.2 V",
    }
    run = cf.simulate(cf.load_design("detector-fast", fused), "SH1 short")
    blown = run.events[1]
    during = (run.times >= 0) & (run.times <= blown.seconds)
    assert (blown.cause, blown.configuration) == ("F1", "F1 open, SH1 short")
    assert np.trapezoid(run.waveforms["I(F1)"][during] ** 2 - 100, run.times[during]) == approx(0.5, rel=0.01)
    assert first_fault(fused)[1].detection.detectors == ("F1",)


def test_an_over_voltage_shutdown_stops_a_runaway():
    settings = {
        **LEAN,
        "converter.interlock": True,
        "detectors": None,
        "protection.over_voltage": {"threshold": "1.9 V", "latency": "100 ns"},
    }
    design = cf.load_design("detector-fast", settings)
    run = cf.simulate(design, "SH1 short", duration=50e-6)
    assert np.interp(run.events[1].seconds - 100e-9, run.times, run.waveforms["output_voltage"]) == approx(
        1.9, rel=1e-4
    )
    assert (
        run.signals["output_voltage"].max
        < 2
        < cf.simulate(design, "SH1 short", handled=False, duration=50e-6).signals["output_voltage"].max
    )
    fault = cf.analyze(design).first_faults[0]
    assert (fault.detection.status, fault.strict_coverage) == ("shuts_down", 0)


def test_only_a_monitor_with_its_own_sensor_sees_the_controller_s_fail():
    def causes(own):
        monitor = {"threshold": "1.9 V", "latency": "100 ns", "own_sensor": own}
        sensor = {"rate": "1 FIT", "modes": {"omission": 1.0}}
        settings = {**LEAN, "detectors": None, "protection.over_voltage": monitor, "parts.voltage_sensor": sensor}
        run = cf.simulate(cf.load_design("detector-fast", settings), "voltage_sensor omission", duration=20e-6)
        return [event.cause for event in run.events[1:]]

    assert (causes(False), causes(True)) == ([], ["over_voltage detector"])


def test_the_window_ends_where_the_verdict_changes():
    result, fault, _ = first_fault(LEAN)
    (detector,) = result.detectors
    assert (fault.detection.status, fault.strict_coverage) == ("in_time", 1)
    assert fault.detection.seconds < fault.max_delay_seconds
    assert detector.healthy_extent < detector.survivor_extent < detector.threshold < detector.window[1]
    for threshold, status, code in (
        (0.98 * detector.window[1], "in_time", None),
        (1.02 * detector.window[1], "sometimes", "unseen_fault"),
        (1.02 * detector.survivor_extent, "in_time", None),
        (0.9 * detector.survivor_extent, "wrong_phase", "wrong_phase"),
        (5000.0, "unseen", "unseen_fault"),
    ):
        _, fault, codes = first_fault({**LEAN, "detectors.overcurrent.above": threshold})
        assert fault.strict_coverage == (code is None)
        assert fault.detection.status == status
        assert code is None or code in codes
    slow, fault, codes = first_fault({**LEAN, "detectors.overcurrent.latency": "3.9 us"})
    assert (fault.detection.status, slow.detectors[0].window, fault.strict_coverage) == ("late", None, 0)
    assert "late_detection" in codes


def test_content_coverage_is_the_share_of_the_instants_that_are_survived():
    """With constant inputs, only the instant of the fault is left to chance."""
    settings = {
        **LEAN,
        "detectors": None,
        "converter.interlock": True,
        "requirements.transient.output_voltage.max": "1.885 V",
        "fdir.delay": "1.5 us",
    }
    _, fault, _ = first_fault(settings)
    design = cf.load_design("detector-fast", settings)
    runs = (cf.simulate(design, "SH1 short", at=at, duration=10e-6) for at in (np.arange(24) + 0.5) / 24)
    share = np.mean([run.signals["output_voltage"].max <= 1.885 for run in runs])
    assert 0.1 < share < 0.9
    assert fault.coverage == approx(share, abs=3 * fault.coverage_error)
    assert (fault.strict_coverage, fault.max_delay_status) == (0, "limited")


def test_a_threshold_within_the_healthy_range_makes_the_design_invalid():
    result, _, _ = first_fault({**LEAN, "detectors.overcurrent.above": "8 A"})
    assert not result.valid
    assert "can fire with no fault" in result.warnings[0].message


def test_a_detector_that_has_gone_blind_lets_the_next_short_through():
    result, *_ = first_fault({**LEAN, "parts.overcurrent": {"rate": "50 FIT"}, "analysis.max_faults": 2})
    (blind,) = (
        each for each in result.sequences if each.faults == ("overcurrent blind", "high_side_switch short (unhandled)")
    )
    assert blind.probability == approx(2 * 50e-9 * 32e-9 * result.mission_hours**2 / 2, rel=0.01, abs=0)


@pytest.mark.parametrize("load", [{"step": "4 A"}, {}], ids=["steps", "any waveform"])
def test_no_healthy_run_passes_the_window_s_edge_and_one_comes_within_5_per_cent(load):
    settings = {
        "inputs.load_current": {"min": "12 A", "max": "20 A", **load},
        "requirements.output_voltage": {"min": "1.6 V", "max": "2 V"},
        "parts": {"overcurrent": {"rate": "5 FIT"}},
        "analysis.max_faults": 1,
    }
    result = cf.analyze(cf.load_design("detector-fast", settings))
    edge = result.detectors[0].window[0]
    assert 0.95 * edge < healthy_peak(result, 30_000) < edge


def test_tolerances_narrow_the_window():
    settings = {**LEAN, "parts": {"overcurrent": {"rate": "5 FIT"}}}
    spread = {"nominal": "1 uH", "tolerance": "20 %", "matched": True}
    nominal, toleranced = (
        cf.analyze(cf.load_design("detector-fast", {**settings, "converter.inductance": each})).detectors[0]
        for each in ("1 uH", spread)
    )
    smallest = cf.analyze(cf.load_design("detector-fast", {**settings, "converter.inductance": "0.8 uH"})).detectors[0]
    assert nominal.healthy_extent < toleranced.healthy_extent == approx(smallest.healthy_extent)


@pytest.mark.parametrize(
    ("settings", "words"),
    [
        (
            {"detectors.overcurrent.signal": "output_voltage", "detectors.overcurrent.above": 2},
            "belongs to no one phase",
        ),
        ({"detectors.overcurrent.signal": "I(SH9)"}, "no element or part 'SH9'"),
        ({"detectors.overcurrent.above": None}, "no threshold"),
        ({"detectors.overcurrent.above": "2 V"}, "Write a current"),
        ({"detectors.overcurrent.latency": None}, "latency: this key is required"),
        ({"detectors.overcurrent.residual": "phase_current"}, "must watch one thing"),
        ({"requirements.transient": None}, "detectors and fuses are judged by them"),
        ({"protection.fuses.L1": {"i2t": 1, "rating": 1}}, "L1 is no resistor"),
        ({"requirements.I2t(SH1).max": 1}, "only under"),
    ],
)
def test_a_slip_is_named(settings, words):
    with pytest.raises(cf.InputError, match=words):
        cf.load_design("detector-fast", settings)


def test_an_isolation_switch_that_sticks_closed_is_latent_whatever_fdir_says():
    converter = cf.load_design("buck-dual", {"analysis.model": "switched"}).converter
    fault = next(each for each in converter.faults(converter.healthy) if each.name == "isolation_switch short")
    assert [each.configuration.isolated for each in fault.outcomes if each.probability] == [frozenset()]


def test_over_a_profile_each_load_has_its_own_detector_outcome(tmp_path):
    """The survivor's current passes the threshold only at the heavy load, where the detector then stops it too."""
    (tmp_path / "loads.csv").write_text("share,load (A)\n0.75,10\n0.25,16\n")
    detector = {"signal": "phase_current", "above": "14.5 A", "latency": 0, "actions": ["shut_down"]}
    settings = {**OPEN, "detectors.overcurrent": detector, "requirements.transient": {"phase_current": {"max": 99}}}
    light, heavy = (first_fault({**settings, "inputs.load_current": load})[1].coverage for load in (10, 16))
    result, fault, _ = first_fault({**settings, "mission.profile": str(tmp_path / "loads.csv")})
    assert (light, heavy, fault.coverage, fault.strict_coverage) == approx((1, 0, 0.75, 0))
    assert fault.cause == "it is shut down"
    (lost,) = (each.probability for each in result.contributions if each.first_fault)
    assert lost == approx(2 * 10e-9 * 0.25 * result.mission_hours, rel=1e-3, abs=0)
