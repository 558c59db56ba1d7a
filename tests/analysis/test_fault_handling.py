"""Detection, isolation and reconfiguration, on the two-phase reference buck."""

import math

import numpy as np
import pytest
from pytest import approx
from scipy.linalg import expm

import coverage_fdir as cf

TRANSIENT = {"requirements.transient": {"phase_current": {"max": 150}, "output_voltage": {"min": 10.8, "max": 13.2}}}
HANDLED, UNSEEN = 0.902849, 0.536007  # the coverages of one phase, from the header of the design


@pytest.fixture
def first_faults(reference):
    return lambda settings: {f.name: f for f in cf.analyze(reference("buck-dual", settings)).first_faults}


def test_the_three_probabilities_multiply_and_defaults_are_overridden(first_faults):
    faults = first_faults({"fdir.isolation": 0.8, "fdir.detection": 0.1, "fdir.inductor.reconfiguration": "50 %"})
    p = 0.9 * 0.8 * 0.5
    assert faults["inductor open"].coverage == approx(p * HANDLED + (1 - p) * UNSEEN, rel=1e-5)
    assert faults["high_side_switch short"].coverage == approx(0.99 * 0.8 * HANDLED, rel=1e-5)


def test_actions(first_faults):
    def short(settings=(), **response):
        changes = {**dict(settings), "fdir.high_side_switch.short": response}
        return first_faults(changes)["high_side_switch short"].coverage

    assert short(actions=["isolate_phase"]) == approx(UNSEEN, rel=1e-5)
    assert short(actions=["retrim"]) == 0
    assert short(shed_load="50 %") == 1
    assert short(gains={"voltage": -0.2}) == approx(short({"control.voltage": -0.2}), rel=1e-9)
    assert short(gains={"voltage": -0.2}) < 0.95 * HANDLED


def test_the_shorted_switch_has_the_time_that_its_slope_allows(first_faults):
    fault = first_faults(TRANSIENT)["high_side_switch short"]
    # From 24.42 A at the highest input, L di/dt = 52.8 V - v - r i, with v near 11.8 V and i near 87 A on average.
    assert fault.max_delay_seconds == approx((150 - 24.42) * 4.7e-6 / (52.8 - 11.8 - 0.005 * 87), rel=0.01)
    assert fault.max_delay_limit == "phase_current.max"
    with_ripple = first_faults({**TRANSIENT, "analysis.ripple": True})["high_side_switch short"]
    half_ripple = 36 * 0.25 / (4.7e-6 * 200e3) / 2
    assert with_ripple.max_delay_seconds / fault.max_delay_seconds == approx(1 - half_ripple / 125.6, rel=0.002)


def test_coverage_falls_just_after_the_longest_delay(reference):
    result = cf.analyze(reference("buck-dual", TRANSIENT))
    longest = result.first_faults[1].max_delay_seconds
    before, after, late = result.coverage_against_delay("high_side_switch short", longest * np.array([0.999, 1.01, 2]))
    assert before == approx(0.99 * HANDLED, rel=1e-5)
    assert before > after > late == 0


def test_a_coupled_phase_keeps_its_flux_when_its_twin_opens(first_faults):
    """With no input swing, the survivor falls at once to 15 A - 0.4 x 15 A = 9 A, and climbs from there."""
    still = {"inputs.input_voltage.deviation": 0, "inputs.load_current.deviation": 0, "converter.coupling": -0.4}
    for floor, status in ((8.9, "any"), (9.1, "none")):
        limits = {"requirements.transient.phase_current.min": floor, "fdir.inductor.open": {"actions": []}}
        assert first_faults({**still, **limits})["inductor open"].max_delay_status == status


def test_a_shorted_capacitor_allows_no_delay(first_faults):
    shorts = {**TRANSIENT, "parts.capacitor.modes": {"short": 1}}
    instant = first_faults(shorts)["capacitor short"]
    assert (instant.coverage, instant.max_delay_seconds) == (1, 0)
    assert first_faults({**shorts, "fdir.delay": "1 ns"})["capacitor short"].coverage == 0


@pytest.mark.parametrize(
    ("count", "voting", "detection", "expected"),
    [(1, "median", 1, 0), (2, "median", 1, 1), (2, "median", 0, 0), (3, "median", 0, 1), (3, "average", 0, 0)],
)
def test_a_silent_voltage_sensor(first_faults, count, voting, detection, expected):
    settings = {
        "converter.voltage_sensors": count,
        "converter.voting": voting,
        "parts.voltage_sensor": {"rate": "1 FIT", "modes": {"omission": 1}},
        "fdir.voltage_sensor.detection": detection,
    }
    fault = first_faults(settings)["voltage_sensor omission"]
    assert (fault.count, fault.coverage) == (count, expected)


@pytest.mark.parametrize(
    ("mode", "size", "voltage"),
    [("bias", "0.2 V", 11.9), ("gain", 1.02, 12 / 1.01), ("stuck", "12.1 V", 11.9), ("omission", None, 24)],
)
def test_an_integrator_holds_the_average_of_two_sensors_at_the_setpoint(reference, mode, size, voltage):
    part = {"rate": "1 FIT", "modes": {mode: 1}} | ({mode: size} if size else {})
    changes = {"converter.voltage_sensors": 2, "parts": {"voltage_sensor": part}, "fdir": {}, "control.integral": -300}
    converter = reference("buck-dual", changes).converter
    (fault,) = converter.faults(converter.healthy)
    assert converter.dynamics(fault.outcomes[1].configuration).values[2] == approx(voltage, rel=1e-10)


def test_latent_faults_meet_later_ones(reference):
    """A blind controller, or a stuck isolation switch, does no harm until a switch shorts."""
    short, t = 1e-5, 8000
    roomy = {"inputs.input_voltage.deviation": "1 %", "inputs.load_current.deviation": "1 A", "fdir": {}}

    def analysed(part, mode):
        parts = {"high_side_switch": {"rate": f"{short} /h", "modes": {"short": 1}}}
        parts[part] = {"rate": "3e-5 /h", "modes": {mode: 1}}
        return cf.analyze(reference("buck-dual", {**roomy, "parts": parts}))

    blind = [("2", "1", 2 * short), ("2", "blind", 3e-5), ("blind", "F", 2 * short), ("1", "F", short)]
    result = analysed("controller", "blind")
    assert result.single_fault_tolerant
    assert result.unreliability == approx(cf.MarkovModel(blind, "2", ["F"]).unreliability(t), rel=1e-10)
    stuck = [("2", "1", 2 * short), ("2", "s", 6e-5), ("s", "1", short), ("s", "F", short), ("s", "ss", 3e-5)]
    stuck += [("ss", "F", 2 * short), ("1", "F", short)]
    expected = cf.MarkovModel(stuck, "2", ["F"]).unreliability(t)
    assert analysed("isolation_switch", "short").unreliability == approx(expected, rel=1e-10)


def test_a_false_alarm_drops_a_healthy_phase(first_faults):
    fault = first_faults({"fdir.false_alarm_rate": "50 FIT", "fdir.detection": 0.5})["false alarm"]
    assert (fault.count, fault.rate_per_hour, fault.coverage) == (
        2,
        approx(50e-9, rel=1e-6, abs=0),
        approx(HANDLED, rel=1e-5, abs=0),
    )


def test_a_mode_with_no_model_is_fatal_and_listed(reference):
    result = cf.analyze(reference("buck-dual", {"parts.inductor": {"rate": "10 FIT"}}))
    coverage = {fault.mode: fault.coverage for fault in result.first_faults if fault.part == "inductor"}
    assert coverage == approx({"open": 0.866165, "short": 0, "drift": 0}, rel=1e-5)
    assert "inductor short (42%), inductor drift (16%)" in result.warnings[-1].message


@pytest.mark.slow
def test_compare_ranks_the_bundled_fdir_designs():
    assert cf.compare([cf.load_design(f"fdir-{name}") for name in ("none", "slow", "fast")]).ranking == (2, 1, 0)


def test_transient_coverage_against_brute_force(design_from):
    """Starting states are drawn from the ellipsoid and stepped through time, each with the worst the input can add."""
    A = np.array([[-1, 2, 0], [-2, -1, 1], [0, 0.5, -3.0]])
    B, faulty, delay, limit, step = np.array([[1], [0], [2.0]]), A + np.diag([1.6, 0, 0]), 1.5, 1.45, 0.005
    text = f"""
    mission.duration = "1 h"
    analysis.set = "ellipsoid"
    converter = {{ topology = "state-space", states = ["x", "y", "z"], A = {A.tolist()}, B = {B.tolist()} }}
    inputs.w.deviation = 1
    requirements.transient.x = {{ min = {-limit}, max = {limit} }}
    faults = [{{ name = "f", rate = "1 FIT", delay = {delay}, during.A.x.x = 0.6, after.A.x.x = -1 }}]
    """
    rng = np.random.default_rng(0)
    ball = rng.normal(size=(3, 20_000))
    ball *= rng.random(20_000) ** (1 / 3) / np.linalg.norm(ball, axis=0)
    x = np.linalg.cholesky(cf.bounding_ellipsoid(A, B, 1).psi) @ ball
    pushes, safe = np.zeros((3, 0)), np.ones(20_000, bool)
    for k in range(round(5 / step)):
        half = expm((faulty if k < round(delay / step) else A) * step / 2)
        x, pushes = half @ half @ x, np.hstack([half @ half @ pushes, half @ B * step])
        safe &= np.abs(x[0]) + np.abs(pushes[0]).sum() <= limit
    (fault,) = cf.analyze(design_from(text)).first_faults
    assert 0.1 < safe.mean() < 0.95
    assert fault.coverage == approx(safe.mean(), abs=4 * math.hypot(0.0036, fault.coverage_error))


def test_mismatch_does_not_spoil_an_exact_start_of_many_dimensions(reference):
    """Mismatch takes the start from five dimensions to seven, past those in which a polytope is measured."""
    lags = {f"inputs.{name}.bandwidth": "5 kHz" for name in ("load_current", "input_voltage")}
    design = {
        **TRANSIENT,
        **lags,
        "control.integral_corner": "30 rad/s",
        "analysis.max_faults": 1,
        "fdir.delay": "17 us",
    }
    matched = cf.analyze(reference("buck-triple", design))
    apart = cf.analyze(reference("buck-triple", {**design, "converter.inductance": ["4.7u", "4.8u", "4.6u"]}))
    for one, other in zip(matched.first_faults, apart.first_faults, strict=True):
        assert other.max_delay_status == one.max_delay_status
        assert (other.max_delay_seconds or 0) == approx(one.max_delay_seconds or 0, rel=0.03)
        assert other.coverage == approx(one.coverage, abs=0.1)
    assert "fitted_set" in [notice.code for notice in apart.warnings]


def test_a_longest_delay_is_not_taken_from_a_misleading_ellipsoid(reference):
    slow = {**TRANSIENT, "requirements.phase_current.max": 1e4, "requirements.output_voltage": {"max": 100}}
    slow |= {"control.integral_corner": "30 rad/s", "analysis.max_faults": 1}
    auto, exact = (cf.analyze(reference("buck-dual", {**slow, "analysis.set": kind})) for kind in ("auto", "exact"))
    assert auto.first_faults == exact.first_faults


def test_a_healthy_design_must_meet_its_transient_limits_too(reference):
    result = cf.analyze(reference("buck-dual", {"requirements.transient.phase_current.max": 20}))
    assert not result.valid
    assert "one phase cannot carry 22.5 A on a 20 A limit" in result.warnings[0].message
