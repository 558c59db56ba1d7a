"""Verdicts where a cycle map does not hold, and the circuit's own worst input is searched for."""

import shutil

import numpy as np
import pytest
from pytest import approx

import coverage_fdir as cf
from coverage_fdir.analysis.queries.outlines import set_outlines
from coverage_fdir.analysis.queries.places import healthy_place
from coverage_fdir.analysis.settings import SearchSettings
from coverage_fdir.analysis.steady.drives import Drives
from coverage_fdir.design.model import Input


def limits(result):
    return {each.name.removeprefix("output_voltage."): each for each in result.configurations[0].limits}


def output(result, rows):
    """Its least and its greatest value in each period, under these deviations."""
    converter = result.design.converter
    row = [each.quantity for each in converter.signals].index("output_voltage")
    return converter.respond(converter.healthy, converter.period * np.arange(len(rows)), np.array(rows))[1:, :, row]


def test_a_sound_design_is_not_failed_by_its_light_load_model(judged):
    result = judged("light-load")
    low = limits(result)["min"]
    assert low.exact_extent < low.limit < low.searched_extent
    assert result.valid and low.proved and 0 < low.margin < low.searched_extent - low.stated_limit
    assert result.unreliability == approx(result.strict_unreliability)  # no content is lost either
    (warning,) = result.warnings
    assert warning.code == "searched_limit" and "not a proof" in warning.message


def test_no_random_input_beats_the_search(judged):
    result, random = judged("light-load"), np.random.default_rng(1)
    (supply, load), found = result.design.inputs, limits(result)
    runs = []
    for _ in range(150):
        levels = np.where(random.random(30) < 0.8, np.arange(30) % 2 * 2 - 1, random.uniform(-1, 1, 30))
        loads = np.repeat(levels * load.deviation, (random.uniform(2, 100) ** random.random(30)).astype(int))
        volts = supply.deviation * random.choice([-1, 0, 1])
        runs.append(output(result, [(volts, each) for each in loads]))
    seen = np.hstack(runs)
    for limit, furthest in ((found["min"], seen.min()), (found["max"], seen.max())):
        assert 0.9 < (furthest - limit.center) / (limit.searched_extent - limit.center) < 1.01


def test_a_step_that_no_linear_model_points_to_fails_the_design(case):
    result = cf.analyze(cf.load_design(case("wrong-corner"), {"requirements.output_voltage.max": "24.49 V"}))
    high, (supply, load) = limits(result)["max"], result.design.inputs
    release = [(8 - supply.nominal, amperes - load.nominal) for amperes in [2] + [1] * 100]
    assert high.stated_limit < high.searched_extent == approx(output(result, release).max(), abs=1e-4)
    assert not result.valid
    assert "load_current steps from 2 A to 1 A, at input_voltage = 8 V" in result.warnings[0].message


def test_a_narrow_margin_is_taken_from_the_corner_at_which_the_circuit_peaks(case):
    assert not cf.analyze(cf.load_design(case("narrow-margin"))).valid
    result = cf.analyze(cf.load_design(case("narrow-margin"), {"requirements.output_voltage.min": "1.635 V"}))
    steps = [[(volts, start)] + [(volts, start + 10)] * 50 for volts in (-0.5, 0, 0.5) for start in (-10, -5, 0)]
    least, low = min(output(result, each).min() for each in steps), limits(result)["min"]
    assert low.corner["input_voltage"] == 4.5 and 1.635 < least < 1.642
    assert low.replayed_peak == approx(least, abs=1e-6)
    assert result.valid and low.margin == approx(least - 1.635, abs=1e-6)


@pytest.mark.skipif(shutil.which("ngspice") is None, reason="ngspice is not installed")
def test_ngspice_goes_as_far_under_the_input_that_was_found(judged):
    result = judged("light-load")
    healthy = cf.verify(result, jobs=1).checks[0]
    assert healthy.status == "agrees"
    assert healthy.ngspice == approx(limits(result)["min"].searched_extent, abs=5e-4)


def test_a_rating_is_not_failed_by_one_corners_mean_and_anothers_ripple(case):
    """A boost's switch node has a mean of Vin, and a peak of Vout and a diode's drop whatever Vin is."""
    wide = {"requirements.output_voltage.max": "26 V", "analysis.max_faults": 1}
    results = [
        cf.analyze(cf.load_design(case("wrong-corner"), {**wide, "requirements.V(sw1).max": each})) for each in (30, 24)
    ]
    node, out = limits(results[0])["V(sw1).max"], limits(results[0])["max"]
    assert node.exact_extent > node.limit and node.proved and results[0].valid
    assert node.searched_extent == approx(out.searched_extent + 0.5, abs=0.15)
    assert not results[1].valid


def test_a_crossing_after_a_fault_is_reported_as_the_circuit_has_it(case):
    design = cf.load_design(case("pulse-skipping"), {"control.min_duty": 0})
    result = cf.analyze(design)
    one = next(each for each in result.configurations if each.name == "C1 open")
    low = next(each for each in one.limits if each.name == "output_voltage.min")
    alone = {"converter.capacitors": 1, "inputs.input_voltage.nominal": 10.8, "inputs.load_current.nominal": 1e-4}
    run = cf.simulate(
        cf.load_design(case("pulse-skipping"), {"control.min_duty": 0, **alone}), step={"load_current": 1.5}
    )
    assert low.searched_extent == approx(run.signals["output_voltage"].min, abs=1e-3)
    assert low.exact_extent < 0 and -0.1 < low.margin < 0 == one.strict_coverage

    (drawn,) = set_outlines(result, [healthy_place(result)], ["output_voltage"])
    assert drawn.stated_limits[0] < drawn.counted.min() < 3.2 and 3.4 < drawn.counted.max() < drawn.stated_limits[1]


def test_a_least_duty_ratio_that_light_load_cannot_bear_is_named(judged):
    result = judged("pulse-skipping")
    assert not result.valid and "leave min_duty out" in result.warnings[0].message


@pytest.mark.parametrize("shape", ["box", "ellipsoid"])
def test_every_input_that_the_search_tries_is_admissible(shape):
    inputs = [Input("free", 2.0, offset=0.5), Input("fixed", 0.0), Input("other", 1.0)]
    if shape == "box":
        inputs += [Input("once", 3.0, step=2.0, slew=0.25), Input("window", 3.0, step=1.0, repeats=True)]
        inputs += [Input("slow", 1.0, step=0.0)]
    drives, random = Drives(inputs, shape, period=1.0, settings=SearchSettings()), np.random.default_rng(0)
    steps = list(drives.steps(20))
    for step in (steps[k] for k in random.choice(len(steps), 12)):
        tried = [step, *drives.waves(step)]
        for _ in range(40):
            tried.append(drives.varied(tried[-1]._replace(levels=tried[-1].levels[-200:]), random))
        for rows in map(drives.deviations, tried):
            scaled = (rows - [each.offset for each in inputs]) / [each.deviation or 1e-30 for each in inputs]
            assert np.linalg.norm(scaled, np.inf if shape == "box" else 2, axis=1).max() < 1 + 1e-9
            if shape == "box":
                assert (np.ptp(rows[:, 3:], axis=0) < np.array([2, 1, 0]) + 1e-9).all()
                moves = np.diff(rows[:, 3])
                assert np.abs(moves).max(initial=0) < 0.25 + 1e-9 and np.abs(moves).sum() == approx(abs(moves.sum()))
                assert (np.diff(np.flatnonzero(moves)) == 1).all()


def test_a_saturating_corner_fails_a_limit_that_the_linear_worst_case_keeps(judged):
    result = judged("saturating-corner")
    one = next(each for each in result.configurations if each.name == "SL1 open")
    (current,) = one.limits
    assert max(current.exact_extent, current.replayed_extent) < current.limit and one.strict_coverage == 0

    converter, (supply, load) = result.design.converter, result.design.inputs
    rows = np.array([(7 - supply.nominal, amperes - load.nominal) for amperes in [3.5] + [7] * 200])
    peaks = converter.respond(converter.healthy.struck("SL1", "open"), converter.period * np.arange(len(rows)), rows)
    assert current.stated_limit < peaks[2, :, 0].max() == approx(current.searched_extent, abs=0.01)


@pytest.mark.parametrize("rating", [27, 33])
def test_a_switch_node_in_continuous_conduction_has_the_margin_of_its_peak(case, rating):
    settings = {"inputs.load_current.min": 0.9, "requirements.output_voltage.max": 26, "analysis.max_faults": 1}
    result = cf.analyze(cf.load_design(case("wrong-corner"), {**settings, "requirements.V(sw).max": rating}))
    # The output with its overshoot, and the diode's drop.
    assert result.valid and limits(result)["V(sw).max"].margin == approx(rating - 25, abs=0.2)
