"""Runs that wait for protection, steps at its events, slow faults, and the run on which a fault fails."""

from dataclasses import replace

import numpy as np
import pytest
from pytest import approx

import coverage_fdir as cf
from converters.switched.fault_run import FaultInstant, RunLength, Scenario, play
from converters.switched.settings import CircuitSettings
from converters.switched.solver.kernel import TICKS
from coverage_fdir.analysis.run import study
from coverage_fdir.analysis.settings import FaultRunSettings, Settings

FIT = 1e-9
FULL_LOAD = {"inputs.load_current": "20 A"}
ONLY_THE_SENSOR = dict.fromkeys(
    f"parts.{name}"
    for name in (
        "high_side_switch",
        "low_side_switch",
        "isolation_switch",
        "capacitor",
        "over_current",
        "under_voltage",
    )
) | {"derating": None, "series": None, "inputs.input_voltage": "48 V"}


def passage_of(result):
    """That of the first fault's one outcome."""
    case = result.details.cases[result.first_faults[0].name][0]
    (outcome,) = case.outcomes(delay=None)
    return case.fault_model.transients.passage(case.fault, outcome)


def struck(design, reference, effect, **length):
    """One run from the nominal steady state, left to the detectors and the fuses."""
    converter = design.converter
    healthy = converter.healthy
    instant = FaultInstant(converter.orbit(healthy).state, np.zeros((1, 2)), 0)
    scenario = Scenario(healthy, healthy.struck(reference, effect))
    return play(converter, scenario, instant, RunLength(60, [converter.signals.output_row], **length), traced=True)


def test_the_dip_is_given_with_no_transient_limits(case):
    """At a steady 20 A, a separate simulation of this circuit dips to 1.621 V."""
    passage = passage_of(study(cf.load_design(case("no-transient-limits"), FULL_LOAD)))
    assert passage.lowest == approx(1.621, abs=0.002)
    assert (passage.final, passage.has_settled) == (approx(1.8, rel=1e-3), True)
    assert (passage.crossing, passage.run) == (None, None)


def test_a_linear_model_has_no_passage():
    case = study(cf.load_design("buck-dual", {"analysis.max_faults": 1})).details.cases["inductor open"][0]
    assert case.fault_model.transients.passage(case.fault, case.main) is None


def test_a_slow_detector_is_waited_for(case):
    """It fires after its 1 ms of blanking, and a separate simulation of the isolation gives 1.627 V."""
    design = cf.load_design(case("slow-detector"), FULL_LOAD)
    result = study(design)
    (fault,) = result.first_faults
    assert (fault.strict_coverage, fault.detection.status) == (0, "late")
    assert fault.detection.seconds == approx(1e-3, rel=0.02)
    crossing = passage_of(result).crossing
    assert (crossing.limit.name, crossing.value) == ("output_voltage.min", approx(1.627, abs=0.002))
    impatient = Settings(circuit=CircuitSettings(waits_for_protection=False))
    assert study(design, impatient).first_faults[0].strict_coverage == 1


def test_a_slow_fuse_is_waited_for(judged):
    """In a separate simulation the fuse opens in about 4 ms, and the output stays within 11.59 to 11.93 V."""
    result = judged("slow-fuse")
    (fault,), passage = result.first_faults, passage_of(result)
    assert (fault.strict_coverage, fault.detection.seconds) == (1, approx(4e-3, rel=0.02))
    assert (passage.lowest, passage.highest) == approx((11.59, 11.93), abs=0.01)
    # The search stops at 2,000 periods of 4 us.
    assert (fault.max_delay_status, fault.max_delay_seconds) == ("over", approx(8e-3))


def test_a_second_of_blanking_is_skipped_to_the_tick(case):
    short, long = (
        struck(cf.load_design(case("slow-detector"), {"detectors.diode.blanking": blanking}), "SL1", "open")
        for blanking in (1e-3, 1.0)
    )
    assert long.seconds(long.acts[0].tick) - short.seconds(short.acts[0].tick) == approx(0.999, abs=1e-12)
    assert long.course.tick < 2000 * TICKS
    assert long.extremes[:, 2] == approx(short.extremes[:, 2], rel=1e-4)


def test_a_fuse_and_an_i2t_count_the_periods_that_are_skipped(case):
    design = cf.load_design(case("slow-fuse"), {"protection.fuses.fuse.i2t": "400 A2s"})
    skipping = struck(design, "SL1", "short")
    stepping = struck(design, "SL1", "short", until=skipping.end)
    assert skipping.skips and not stepping.skips
    assert skipping.acts[0].tick / TICKS == approx(stepping.acts[0].tick / TICKS, rel=1e-3)
    row = design.converter.signals.rows_of("fuse")[0]
    assert skipping.i2t(row) == approx(stepping.i2t(row), rel=1e-3)
    assert skipping.i2t(row) > 400


def test_a_run_that_is_cut_off_is_not_safe(case):
    design = cf.load_design(case("late-step"), {**FULL_LOAD, "fdir.delay": "1 s"})
    assert study(design).first_faults[0].strict_coverage == 1
    (fault,) = study(design, Settings(circuit=CircuitSettings(most_pending_periods=20))).first_faults
    assert (fault.strict_coverage, fault.coverage) == (0, 0)
    assert "cut off" in fault.strict_cause


def test_a_step_at_the_isolation_fails_and_simulate_repeats_it(case):
    """In a separate simulation, a step of 5 A at the moment of isolation gives 1.582 V."""
    design = cf.load_design(case("late-step"), {"fdir.delay": "1 s"})
    result = study(design)
    passage = passage_of(result)
    assert (result.first_faults[0].strict_coverage, result.first_faults[0].max_delay_status) == (0, "none")
    assert passage.crossing.value == approx(1.582, abs=0.002)
    assert passage.run.inputs["load_current"] == approx((15, 20))
    repeated = cf.simulate(design, run=passage.run)
    assert repeated.signals["output_voltage"].min == approx(passage.crossing.value, abs=1e-4)
    assert repeated.events[1].seconds == approx(passage.run.times[1], abs=20e-6)
    assert repeated.duration_seconds > repeated.events[1].seconds


@pytest.mark.slow
def test_the_step_at_the_isolation_is_what_finds_it(case, judged):
    assert judged("late-step").first_faults[0].strict_coverage == 0
    settings = Settings(fault_runs=FaultRunSettings(steps_at_events=False))
    assert study(cf.load_design(case("late-step")), settings).first_faults[0].strict_coverage == 1


def test_a_recorded_run_is_checked(case):
    design = cf.load_design(case("slow-detector"), FULL_LOAD)
    run = passage_of(study(design)).run
    for arguments, words in (
        ({"run": run, "delay": 1e-6, "fault": run.fault}, "Give only a duration"),
        ({"run": "worst"}, "Give the `run` of a first fault"),
        ({"run": replace(run, reference="SL9")}, "has no fault"),
        ({"run": replace(run, times=(1.0,))}, "must start before the fault"),
        ({"run": replace(run, inputs={"load": (1.0,)})}, "not this design's"),
    ):
        with pytest.raises(cf.InputError, match=words):
            cf.simulate(design, **arguments)


def test_a_slow_drift_trips_no_detector(case):
    """A sensor with a gain of 0.6 has the loop hold 12 V / 0.6 = 20 V, against a goal of 18 V."""
    design = cf.load_design(case("gradual-drift"), ONLY_THE_SENSOR)
    result = study(design)
    assert result.first_faults[0].detection.status == "sometimes"
    assert passage_of(result).final == approx(20, rel=1e-3)
    assert result.safety.modes[0].dangerous_per_hour == approx(20 * FIT, rel=1e-9, abs=0)
    sudden = study(design, Settings(fault_runs=FaultRunSettings(slow_onset=False)))
    assert sudden.safety.modes[0].dangerous_per_hour == 0


@pytest.mark.parametrize(("threshold", "dangerous"), [("17 V", 0), ("19 V", 20 * FIT)])
def test_on_the_slow_path_a_monitor_counts_if_it_fires_before_the_goal(case, threshold, dangerous):
    monitor = {"protection.over_voltage": {"threshold": threshold, "latency": "1 us", "own_sensor": True}}
    result = study(cf.load_design(case("gradual-drift"), ONLY_THE_SENSOR | monitor))
    assert result.first_faults[0].detection.status == "shuts_down"
    assert result.safety.modes[0].dangerous_per_hour == approx(dangerous, rel=1e-9, abs=0)


TWO_SHORTS = {
    "inputs.input_voltage": "12 V",
    "inputs.load_current": "16 A",
    "parts.high_side_switch.modes": {"short": 1.0},
    "parts.low_side_switch.modes": {"short": 1.0},
}


@pytest.mark.slow
def test_each_side_of_a_detector_answers_for_the_faults_that_it_sees(case):
    """A shorted high side raises the current above the observer's, and a shorted low side lowers it."""
    below, above = cf.analyze(cf.load_design(case("two-sided-detector"), TWO_SHORTS)).detectors
    assert (list(below.catches), below.misses) == (["low_side_switch short"], ())
    assert (list(above.catches), above.misses) == (["high_side_switch short"], ())
