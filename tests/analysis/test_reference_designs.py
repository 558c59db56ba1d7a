"""The expected values are those in the headers of tests/designs. tests/independent/bucks.py computes the bucks'."""

import math

import numpy as np
import pytest
from pytest import approx

import coverage_fdir as cf
from coverage_fdir.analysis.run import study
from coverage_fdir.analysis.settings import SetSettings, Settings
from tests.independent import bucks, planar


def coverages(result):
    return {fault.name: fault.coverage for fault in result.first_faults}


def half_widths(configuration, extent):
    limits = {limit.name: limit for limit in configuration.limits}
    return [getattr(limits[name], extent) - limits[name].center for name in ("phase_current.max", "output_voltage.max")]


def configuration(result, name):
    return next(found for found in result.configurations if found.name == name)


@pytest.mark.parametrize("solver", ["lyapunov", "cvxpy"])
def test_dual(reference, solver):
    result = cf.analyze(reference("buck-dual", {"analysis.solver": solver}))
    expected = {"inductor open": 0.866165, "high_side_switch short": 0.893820, "capacitor open": 1}
    for found in (coverages(result), bucks.first_faults(2)):
        assert found == approx(expected, rel=1e-5)
    for found in ((result.unreliability, result.mttf_hours), bucks.unreliability_and_mttf(2)):
        assert found == approx((8.99575e-5, 1.25398e7), rel=1e-5, abs=0)
    assert result.reliability + result.unreliability == approx(1, abs=1e-14)
    assert result.valid
    assert result.single_points_of_failure == ("inductor open", "high_side_switch short")


@pytest.mark.parametrize("solver", ["lyapunov", "cvxpy"])
def test_triple(reference, solver):
    result = cf.analyze(reference("buck-triple", {"analysis.solver": solver}))
    for found in (coverages(result), bucks.first_faults(3)):
        assert found == approx({"inductor open": 1, "high_side_switch short": 0.99, "capacitor open": 1})
    for found in ((result.unreliability, result.mttf_hours), bucks.unreliability_and_mttf(3)):
        assert found == approx((9.65397e-6, 1.66621e7), rel=1e-5, abs=0)


@pytest.mark.parametrize(
    ("name", "left", "center", "beta", "widths", "coverage"),
    [
        ("healthy", (2, 2, 2), (15, 12), 19259.9, (9.41860, 0.308496), 1),
        ("1 of 2 phases", (1, 1, 2), (30, 12), 9238.65, (17.2985, 0.603044), 0.902849),
        ("1 of 2 phases (1 lost unseen)", (1, 2, 2), (30, 11.4341), 9236.39, (17.2067, 0.602422), 0.536007),
        ("1 of 2 capacitors", (2, 2, 1), (15, 12), 39311.5, (9.32527, 0.301561), 1),
    ],
)
def test_configurations_of_the_dual(reference, name, left, center, beta, widths, coverage):
    found = configuration(cf.analyze(reference("buck-dual")), name)
    assert [limit.center for limit in found.limits[:2]] == approx(center, rel=1e-5)
    assert (found.beta, found.coverage) == approx((beta, coverage), rel=1e-5)
    assert half_widths(found, "ellipsoid_extent") == approx(widths, rel=1e-5)
    independent = np.hstack([*bucks.ellipse(*left)[:3], bucks.coverage(*left)])
    assert independent == approx([*center, beta, *widths, coverage], rel=1e-5)


def test_bigger_switches_against_a_third_phase(reference):
    wider = {
        "requirements.phase_current.max": "48 A",
        "requirements.output_voltage": {"min": "11.35 V", "max": "12.65 V"},
    }
    designs = [reference("buck-dual", wider), reference("buck-triple", {"requirements.phase_current.max": "26 A"})]
    comparison = cf.compare(designs)
    independent = [bucks.unreliability_and_mttf(*each)[0] for each in ((2, (48, 11.35, 12.65)), (3, (26, 11.4, 12.6)))]
    for found in ([result.unreliability for result in comparison.designs], independent):
        assert found == approx([1.36190e-5, 9.90236e-6], rel=1e-5, abs=0)
    assert comparison.ranking == (1, 0)


@pytest.mark.slow
def test_box_inputs_and_exact_sets(reference):
    boxed = cf.analyze(reference("buck-dual", {"inputs.shape": "box", "analysis.set": "ellipsoid"}))
    one_phase = configuration(boxed, "1 of 2 phases")
    plant = *bucks.model(1, 1, 2)[1:], bucks.HALF_RANGES
    assert half_widths(one_phase, "ellipsoid_extent") == approx(
        planar.least_ellipse_for_a_box(*plant).diagonal() ** 0.5, rel=1e-4
    )
    assert half_widths(one_phase, "exact_extent") == approx(planar.exact_half_widths(*plant, 1), rel=1e-5)
    exact = cf.analyze(reference("buck-dual", {"analysis.set": "exact"}))
    assert configuration(exact, "1 of 2 phases").coverage == approx(bucks.exact_content((1, 1, 2)), abs=1e-4)


def test_a_limit_that_only_the_ellipsoid_crosses_is_proved_and_warned_of(reference):
    result = cf.analyze(reference("buck-dual"))
    current, low, _ = configuration(result, "1 of 2 phases").limits
    assert low.ellipsoid_extent < low.limit < low.exact_extent
    assert (low.proved, current.proved) == (True, False)
    assert current.margin == approx(42 - current.exact_extent)
    assert [notice.code for notice in result.warnings] == ["loose_ellipsoid"]


def test_slow_integral_action_switches_to_exact_sets(reference):
    slow = {"control.integral_corner": "30 rad/s"}
    result = cf.analyze(reference("buck-dual", slow))
    one_phase = configuration(result, "1 of 2 phases")
    assert 8 < half_widths(one_phase, "ellipsoid_extent")[0] / half_widths(one_phase, "exact_extent")[0] < 9
    assert result.set == "exact"
    assert "exact_sets" in [notice.code for notice in result.warnings]
    assert result.unreliability == cf.analyze(reference("buck-dual", {**slow, "analysis.set": "exact"})).unreliability
    forced = cf.analyze(reference("buck-dual", {**slow, "analysis.set": "ellipsoid"}))
    assert "wide_ellipsoid" in [notice.code for notice in forced.warnings]


@pytest.mark.parametrize(("name", "phases"), [("buck-dual", 2), ("buck-triple", 3)])
def test_mismatched_inductors_leave_the_verdict(reference, name, phases):
    matched = cf.analyze(reference(name))
    mismatched = cf.analyze(reference(name, {"converter.inductance": ["4.747 uH", *["4.7 uH"] * (phases - 1)]}))
    assert mismatched.single_points_of_failure == matched.single_points_of_failure
    assert mismatched.unreliability == approx(matched.unreliability, rel=2e-3)
    assert [fault.count for fault in mismatched.first_faults] == [phases] * 3


def test_mismatch_in_the_papers_buck_is_not_judged_on_its_huge_ellipsoid():
    result = cf.analyze(cf.load_design("paper-2008-dual", {"converter.inductance": ["500 uH", "505 uH"]}))
    voltage = result.configurations[0].limits[2]
    assert result.set == "exact"
    assert abs(voltage.exact_extent - voltage.center) == approx(0.0441, rel=0.01)


def test_the_papers_buck_earns_its_three_warnings():
    result = cf.analyze(cf.load_design("paper-2008-dual"))
    codes = [notice.code for notice in result.warnings]
    assert codes[0] == "invalid_design"
    assert {"duty_saturation", "fast_pole", "discontinuous_conduction"} <= set(codes)
    assert not result.valid
    assert result.missed_targets(max_unreliability=1.0)


@pytest.mark.parametrize("scale", [1.0, 1e6])
def test_runaway(reference, scale):
    settings = {
        "converter.A": [[-scale]],
        "converter.B": [[scale]],
        "faults.runaway.delay": 1 / scale,
        "faults.runaway.during.A.x.x": scale,
        "faults.runaway.after.A.x.x": -2 * scale,
    }
    result = cf.analyze(reference("runaway", settings))
    (fault,) = result.first_faults
    assert fault.coverage == approx(4 / math.e - 1, rel=1e-5)
    assert (fault.max_delay_status, fault.max_delay_seconds) == ("limited", approx(math.log(2) / scale, rel=1e-5))
    assert (result.unreliability, result.mttf_hours) == (
        approx(-math.expm1(-1e-3) * (2 - 4 / math.e), rel=1e-5),
        math.inf,
    )
    delays = [0.5, 0.9, 1.2, 1.5]
    closed_form = [min(max(4 * math.exp(-delay) - 1, 0), 1) for delay in delays]
    assert result.coverage_against_delay("runaway", [d / scale for d in delays]) == approx(closed_form, abs=1e-5)


def test_runaway_without_transient_limits(reference):
    (fault,) = cf.analyze(reference("runaway", {"requirements.transient": {}})).first_faults
    assert (fault.coverage, fault.max_delay_status) == (1, "not_evaluated")


@pytest.fixture
def without_exact_sets(monkeypatch):
    """Analyses a design as if it were too large for a stack, and for the general solver's exact set."""
    monkeypatch.setattr("coverage_fdir.reachability.exact_sets.flow.MAX_SAMPLES", 0)
    return lambda design: study(design, Settings(sets=SetSettings(most_stacked_states=0)))


def test_without_an_exact_set_the_ellipsoid_decides_and_says_so(reference, without_exact_sets):
    result = without_exact_sets(reference("buck-dual"))
    assert result.unreliability == approx(8.99575e-5, rel=1e-5)
    assert "unchecked_ellipsoid" in [notice.code for notice in result.warnings]
    assert result.to_dict()["configurations"][0]["limits"][0]["exact_extent"] is None
    assert not without_exact_sets(reference("buck-dual", {"requirements.phase_current.max": 24.2})).valid
    asked = without_exact_sets(reference("buck-dual", {"analysis.set": "exact"}))
    assert asked.unreliability == approx(result.unreliability, rel=1e-12, abs=0)
    assert "unchecked_ellipsoid" in [notice.code for notice in asked.warnings]


def test_without_an_exact_set_a_range_warning_is_not_dropped(without_exact_sets):
    result = without_exact_sets(cf.load_design("paper-2008-dual"))
    assert {"duty_saturation", "discontinuous_conduction"} <= {notice.code for notice in result.warnings}
