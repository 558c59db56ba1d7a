"""Stresses against a buck's closed forms, and an electrolytic's life against Cosel's example."""

import math

from pytest import approx

from coverage_fdir import analyze


def stresses(result):
    return {(each.part, each.quantity): each for each in result.derating.stresses}


def test_the_worst_stress_is_on_the_last_phase_at_the_worst_corner(reference):
    """One phase carries all 45 A, at 52.8 V, with a ripple of V (1 - V / V_in) / (L f). Its output sags by some 3 %."""
    inductor = {"rated_peak_current": "60 A", "rated_current": "44 A"}
    ratings = {"inductor": inductor, "high_side_switch": {"rated_voltage": "55 V"}}
    result = analyze(reference("buck-dual", {"inputs.shape": "box", "derating": {"current": 0.8, "parts": ratings}}))
    ripple, found = 12 * (1 - 12 / 52.8) / (4.7e-6 * 200e3), stresses(result)
    peak = found["inductor", "peak_current"]
    assert (peak.healthy, peak.worst) == (approx(22.5 + ripple / 2, rel=3e-3), approx(45 + ripple / 2, rel=3e-3))
    assert (peak.configuration.startswith("1 of 2 phases"), peak.allowed, peak.status) == (True, 0.8, "over_rule")
    assert found["inductor", "rms_current"].worst == approx(math.hypot(45, ripple / 12**0.5), rel=1e-3)
    assert found["high_side_switch", "peak_voltage"].worst == approx(52.8)
    assert {"derating", "overstress"} <= {notice.code for notice in result.warnings}


def test_a_healthy_part_above_its_rating_makes_the_design_invalid(reference):
    result = analyze(reference("buck-dual", {"derating.parts.high_side_switch.rated_voltage": "50 V"}))
    assert not result.valid
    assert "the peak voltage of high_side_switch reaches 52.8 V" in result.warnings[0].message


def test_on_the_switched_model(guarded):
    """20 A at 52 V. An open low side's body diode takes (0.8 V + 10 mOhm x 20 A) x 20 A, 3 / 4 of the time."""
    ripple, found = 12.14 * (1 - 12.14 / 52) / (10e-6 * 200e3), stresses(guarded)
    assert found["high_side_switch", "peak_current"].healthy == approx(20 + ripple / 2, rel=2e-3)
    assert found["capacitor", "rms_current"].healthy == approx(ripple / 12**0.5, rel=5e-3)
    assert found["isolation_switch", "peak_voltage"].worst == approx(52)
    diode = found["low_side_switch", "power"]
    assert (diode.worst, diode.configuration) == (approx(15, rel=0.01), "SL1 open")


def test_cosels_example_over_a_profile(reference, tmp_path):
    """1,000 h at 105 C and the rated ripple, for equal times at 45, 55 and 65 C: 27,429 h, as at 57.2 C."""
    (path := tmp_path / "profile.csv").write_text("Hours,Ambient (C)\n1,45\n1,55\n1,65\n")
    settings = {"mission.profile": path, "mission.duration": "28000 h", "analysis.max_faults": 1}
    ripple = stresses(analyze(reference("buck-dual", {**settings, "derating": {}})))["capacitor", "rms_current"].healthy

    def life(rated_current):
        rated = {"rated_life": "1000 h", "rated_temperature": "105 C", "rated_current": rated_current}
        return analyze(reference("buck-dual", {**settings, "derating.parts.capacitor": rated}))

    rated, cooler = life(ripple), life(2 * ripple)
    (found,) = rated.derating.lives
    assert (found.life_hours, found.equivalent_temperature) == (approx(27_429, abs=0.5), approx(57.2, abs=0.05))
    assert ["wear_out" in {notice.code for notice in each.warnings} for each in (rated, cooler)] == [True, False]
    assert cooler.derating.lives[0].life_hours == approx(found.life_hours * 2 ** (0.75 * 5 / 10))
