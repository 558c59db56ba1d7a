"""Designs on which a plausible verdict is wrong, each with the right one."""

import json
import math
from pathlib import Path

import numpy as np
import pytest
from pytest import approx

import coverage_fdir as cf
from coverage_fdir.reporting import plots

FIVE_YEARS = 43_800
PI = Path(__file__).parents[1] / "compatibility" / "format-1" / "buck-pi.toml"


def failing(fit, hours=FIVE_YEARS):
    return -math.expm1(-fit * 1e-9 * hours)


def codes(result):
    return {notice.code for notice in result.warnings}


def words(text):
    return " ".join(text.split())


def test_a_second_phase_that_cannot_carry_the_load_is_worse_than_none(case):
    # One phase saturates once it has lost a capacitor, and the averaged model cannot vouch for that.
    sound_capacitors = {"parts.capacitor.rate": "0 FIT"}
    comparison = cf.compare([cf.load_design(case("two-phases")), cf.load_design(case("one-phase"), sound_capacitors)])
    two, one = comparison.designs
    assert (two.unreliability, one.unreliability) == approx((7.44e-4, 2.19e-3), rel=2e-3)
    assert two.strict_unreliability == approx(failing(2 * 50), rel=2e-3)  # any fault of either phase: 4.37e-3
    reason = "one phase cannot carry 32 A on a 30 A limit"
    assert reason in two.readings_differ
    (warning,) = comparison.warnings
    assert warning.code == "readings_disagree" and reason in warning.message
    for shown in (two._repr_html_(), comparison._repr_html_()):
        assert all(each in shown for each in ("7.44e-4", "4.37e-3", reason))


def test_handling_that_the_file_does_not_describe_is_named_or_not_credited(case, command):
    shown = command("analyze", case("no-isolation"))[1]
    assert "Every single fault is covered once settled, assuming: interlock, isolation" in shown
    data = json.loads(command("analyze", case("no-isolation"), "--json")[1])
    assert any("ideal switch" in sentence for sentence in data["assumptions"])
    result = cf.analyze(cf.load_design(case("no-isolation"), {"format": 2}))
    assert result.first_faults[0].coverage == 0
    assert result.unreliability == result.strict_unreliability == approx(failing(2 * 40))  # 3.50e-3


def test_a_corner_breaks_the_nominal_points_proof(judged):
    result = judged("boost-corner")
    (limit,) = (k for c in result.configurations if c.name == "1 of 2 phases" for k in c.limits if k.unit == "A")
    # 10 V x i = 24 V x 8 A + 14 mOhm x i^2, which is 19.7 A
    assert limit.exact_extent == approx(np.roots([0.014, -10, 24 * 8]).min(), rel=0.01)
    assert limit.corner == {"input_voltage": 10, "load_current": 8}
    assert not (limit.proved or result.single_fault_tolerant or result.first_faults[0].strict_coverage)
    ax = plots.plot_reachable_set(result, "inductor open")
    assert any("reaches 19." in text.get_text() for text in ax.texts)


def test_drift_does_not_make_a_part_immortal(judged):
    result = judged("drift")  # the short and the inductor, 1,010 FIT, are fatal before the drift and after it
    assert (result.unreliability, result.mttf_hours) == approx((failing(1010, 20 * 8760), 1e9 / 1010))


@pytest.mark.parametrize("more", [{}, {"requirements.transient.z0.max": 9}])
def test_states_with_no_steady_limit_do_not_flatter_the_share(case, more):
    result = cf.analyze(cf.load_design(case("idle-states"), more))
    assert result.first_faults[0].coverage == approx(1.5 / 2)


def test_declared_outputs_all_count(case):
    result = cf.analyze(cf.load_design(case("idle-states"), {"converter.outputs": ["x", "z0"]}))
    d = 0.75  # a disc, less two caps at this depth
    assert 2 / math.pi * (math.asin(d) + d * math.sqrt(1 - d * d)) == approx(result.first_faults[0].coverage)


def test_the_averaged_delay_never_reads_as_safe(judged, case, command):
    result = judged("freewheel-delay")
    assert "optimistic_delay" in codes(result) and "no freewheeling" in result.first_faults[0].assumes
    for shown in (command("analyze", case("freewheel-delay"))[1], result._repr_html_()):
        assert shown.count("4.85 us") == shown.count("under 4.85 us") == 1


@pytest.mark.parametrize(("sides", "ngspice"), [(["input"], 2.3e-6), (["input", "output"], 3.8e-6)])
def test_the_switched_delay_is_the_circuits(case, sides, ngspice):
    """tests/spice/test_agreement.py finds those delays."""
    settings = {
        "analysis": {"model": "switched", "ripple": True, "max_faults": 1},
        "converter.interlock": True,
        "converter.isolation": dict.fromkeys(sides, 0),
        "parts.high_side_switch.modes": {"short": 1.0},
    }
    (fault,) = (result := cf.analyze(cf.load_design(case("freewheel-delay"), settings))).first_faults
    assert fault.max_delay_seconds == approx(ngspice, rel=0.05, abs=0)
    delays = [share * fault.max_delay_seconds for share in (0.5, 1.05, 3)]
    assert result.coverage_against_delay(fault.name, delays, strict=True).tolist() == [1, 0, 0]


def test_a_mode_that_no_input_reaches_is_no_fast_pole(judged):
    assert not judged("parallel-ceramics").warnings


def test_a_narrow_miss_has_the_digits_to_show_it_and_is_said_once(case, command):
    _, out, error = command("analyze", case("narrow-miss"))
    assert words(out + error).count("reaches 1.4697 V (limit 1.47 V)") == 1


def test_a_limit_that_only_ripple_crosses_keeps_the_users_figure(case):
    settings = {"analysis.ripple": True, "requirements.phase_current.max": "33 A", "analysis.max_faults": 1}
    result = cf.analyze(cf.load_design(case("two-phases"), settings))
    assert "one phase cannot carry 32 A plus 1.3" in result.readings_differ  # half of 10.5 V x 0.25 us / 1 uH
    assert "of ripple on a 33 A limit" in result.readings_differ


def test_a_delay_with_no_transient_limits_is_said_not_to_count(reference):
    assert "delay_not_judged" in codes(cf.analyze(reference("buck-dual", {"fdir.delay": "1 s"})))


def test_where_auto_changes_set_the_exact_figure_is_given():
    for corner in ("300 Hz", "301 Hz"):
        design = cf.load_design(PI, {"control.integral_corner": corner})
        exact = cf.analyze(cf.vary(design, {"analysis.set": "exact"})).unreliability
        assert exact == approx(4.7e-5, rel=0.02)
        assert any(f"{exact:.3g}" in notice.message for notice in cf.analyze(design).warnings)


def test_a_part_that_idles_at_the_nominal_input_is_missed_at_a_corner(judged):
    # With no boost leg, 8 V cannot make 12 V.
    assert [(fault.coverage, fault.strict_coverage) for fault in judged("idle-leg").first_faults] == [(0, 0)] * 2


@pytest.mark.parametrize("model", ["averaged", "switched"])
@pytest.mark.slow
def test_a_phase_with_an_open_diode_must_be_stopped(case, model):
    def analyzed(**fdir):
        return cf.analyze(cf.load_design(case("open-diode"), {"analysis.model": model, "fdir": fdir}))

    unhandled = analyzed()
    assert unhandled.strict_unreliability == approx(failing(2 * 20))
    assert "avalanche" in unhandled.contributions[0].cause
    assert analyzed(detection=0.9).first_faults[0].strict_coverage == approx(0.9)
    assert analyzed(detection=0.9, actions=["retrim"]).first_faults[0].strict_coverage == 0


def test_one_survivor_does_not_stand_for_a_twin_that_carries_another_current(case):
    design = cf.load_design(case("uneven-survivors"), {"requirements.phase_current.min": "7 A"})
    orbit = design.converter.orbit(design.converter.healthy.struck("L1", "open"), (0.0, -10.0))
    first, _, last = orbit.trace.lows.min(axis=0)[1:4]
    assert last < 7 < first
    result = cf.analyze(design)
    assert result.valid and result.first_faults[0].strict_coverage == 0


def test_a_gain_margin_at_half_the_switching_frequency_is_found(case, judged):
    # The cycle map's least eigenvalue passes -1 between 1.6 and 2 times the gain: 4.1 dB and 6.02 dB.
    assert 4.1 < judged("no-ramp").configurations[0].loop.gain_margin_db < 6.02
    for factor, valid in ((1.6, True), (2, False)):
        converter = cf.load_design(case("no-ramp"), {"control.network.gm": 310e-6 * factor}).converter
        assert (abs(np.linalg.eigvals(converter.dynamics(converter.healthy).A)).max() < 1) == valid


def test_a_rate_for_an_isolation_switch_does_not_draw_one(case):
    with pytest.raises(cf.InputError, match=r"Give converter\.isolation"):
        cf.load_design(case("open-diode"), {"parts.isolation_switch": {"rate": "1 FIT"}})


def test_a_forgotten_format_line_is_pointed_out(case, tmp_path):
    (path := tmp_path / "bare.toml").write_text(case("no-ramp").read_text().replace("format = 2", ""))
    for design, expected in ((path, True), (case("no-ramp"), False)):
        assert ("assumed_format" in {notice.code for notice in cf.load_design(design).notices}) == expected


def test_a_body_diode_that_carries_the_load_is_pointed_out(case, judged):
    settings = {
        "converter.phases": 1,
        "control": {"mode": "peak-current", "current_sense": 0.01, "ramp": 0.01, "crossover": "30 kHz"},
        "requirements.phase_current.max": 80,
        "parts": {"low_side_switch": {"rate": "40 FIT", "modes": {"open": 1.0}}},
    }
    result = cf.analyze(cf.load_design(case("uneven-survivors"), settings))
    (message,) = (notice.message for notice in result.warnings if notice.code == "hot_part")
    assert "DL1 takes 65" in message  # (0.8 V + 60 A x 10 mOhm) x 60 A for 77 % of the period
    assert "hot_part" not in codes(judged("uneven-survivors"))
