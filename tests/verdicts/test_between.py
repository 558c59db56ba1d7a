"""Limits that are crossed between the places where one would look first. The figures are from separate simulations."""

from pytest import approx

import coverage_fdir as cf
from coverage_fdir.analysis.run import study
from coverage_fdir.analysis.settings import FaultRunSettings, Settings


def test_a_rating_is_held_where_the_stress_peaks_inside_the_input_range(judged):
    # The input capacitor's RMS current, I sqrt(D (1 - D)), is 5 A at 24 V. At the corners it is 4 A, and within 4.3 A.
    result = judged("rating-inside-the-range")
    (stress,) = (each for each in result.derating.stresses if each.quantity == "rms_current")
    assert result.first_faults[0].strict_coverage == 0
    assert (stress.worst, stress.status) == (approx(5.0, rel=0.01), "over_rating")


def test_a_false_alarm_is_found_where_the_ripple_peaks_inside_the_input_range(judged):
    # In ngspice the healthy current reaches -481 mA at 12 V, beyond the threshold of -420 mA.
    result = judged("alarm-inside-the-range")
    assert not result.valid
    assert "can fire with no fault" in result.warnings[0].message


def test_a_drift_fails_in_the_resonance_that_it_passes(judged, case):
    # At half its value, C2 resonates with the ESL of C1, and ngspice gives 2.84 to 3.79 V. At a quarter it does not.
    (fault,) = judged("resonance").first_faults
    assert fault.strict_coverage == 0 and "part way through a drift" in fault.strict_cause
    sudden_only = Settings(fault_runs=FaultRunSettings(slow_onset=False))
    assert study(cf.load_design(case("resonance")), sudden_only).first_faults[0].strict_coverage == 1


def test_a_step_during_the_recovery_adds_to_its_overshoot(case):
    # The falsifier reaches 21.014 V with a step 11 periods after the isolation. The limit is 20.967 V.
    (fault,) = cf.analyze(cf.load_design(case("step-in-the-recovery"), {"parts.current_sensor": None})).first_faults
    assert fault.strict_coverage == 0
    assert fault.highest_output_voltage == approx(21.014, abs=0.02)


def test_a_pole_beyond_the_averaged_model_is_judged_on_the_circuit(judged):
    # With 12 % of its inductance, the loop is unstable from one period to the next: ngspice gives 11.37 to 12.58 V.
    (fault,) = (each for each in judged("fast-pole").first_faults if each.name == "inductor drift")
    assert (fault.coverage, fault.strict_coverage, fault.basis) == (1, 0, "simulated")


def test_the_winding_that_feeds_a_feedback_divider_is_not_examined(judged):
    # Regulated from that divider, with DA open, ngspice reaches 25.2 V.
    assert {fault.basis for fault in judged("auxiliary-winding").first_faults} == {"not_examined"}
