"""Events, the steady state and the cycle map, against closed forms, SciPy's integrator and finite differences."""

import math
from itertools import pairwise

import numpy as np
import pytest
from pytest import approx
from scipy.integrate import solve_ivp
from scipy.optimize import brentq

import coverage_fdir as cf
from converters.base import NoOperatingPointError
from converters.control.compensator import DigitalPid, integrating
from converters.control.controller import Controller
from converters.switched.circuit.elements import Capacitor, Diode, Inductor, Probe, Resistor
from converters.switched.closed_loop.orbit import find_orbit
from converters.switched.closed_loop.start import _root, at_rest, fair_start
from converters.switched.closed_loop.stress import burdens
from converters.switched.solver.cycle import cycle_map
from converters.switched.solver.kernel import SIGNALS, TICKS
from tests.switched.circuits import after, closed_loop, diode_buck

PEAK = Controller("peak-current", 5.0, integrating(1.0, (2e3,), (40e3,)), ramp=0.3, current_sense=0.1, max_duty=0.9)
CONTROLLERS = {
    "peak current": PEAK,
    "feed-forward": Controller("voltage", 5.0, integrating(0.02, (1e3,), (30e3,)), feed_forward=12.0),
    "digital": Controller("voltage", 5.0, DigitalPid(0.002, 20.0, 1e-7, 3, 1.5)),
    "centred": Controller("voltage", 5.0, integrating(0.02, (1e3,), ()), centred=True),
}


def orbit_of(loop, load):
    w = np.array([12.0, load, 0.0])
    return find_orbit(loop, loop.pack(fair_start(loop, w)), w, 100)


def test_a_diode_ends_a_resonant_charge_at_twice_the_voltage_however_fast_it_rings():
    for inductance in (1e-6, 1e-11):
        elements = [
            Diode("D", "in", "x", 1.0, 0.0, 1e9),
            Inductor("L", "x", "out", inductance),
            Capacitor("C", "out", "0", 1e-6),
        ]
        damping = math.exp(-math.pi * 1e-6 / 2 * math.sqrt(1e-6 / inductance))  # a diode has at least 1 uOhm
        assert after(closed_loop(elements), 1, (11, 0))[0]["C"] == approx(10 * (1 + damping), rel=1e-7)


def test_a_period_in_discontinuous_conduction_matches_an_integrator():
    def field(source, resistance):
        return lambda t, x: [(source - (resistance + 0.03) * x[0] - x[1] + 0.02 * 0.3) / 10e-6, (x[0] - 0.3) / 100e-6]

    def empty(t, x):
        return x[0]

    empty.terminal = True
    tight = {"rtol": 1e-11, "atol": 1e-13}
    on = solve_ivp(field(12, 0.02), (0, 4e-6), [0, 8.0], **tight)
    off = solve_ivp(field(-0.4, 0.03), (4e-6, 1e-5), on.y[:, -1], events=empty, **tight)
    assert off.t[-1] < 7e-6
    expected = off.y[1, -1] - 0.3 * (1e-5 - off.t[-1]) / 100e-6
    assert after(diode_buck(), 1, (12, 0.3), {"C": 8.0})[0]["C"] == approx(expected, abs=1e-6)  # 1 MOhm leaks


def test_a_run_in_pieces_is_the_same_run():
    loop = diode_buck(PEAK)
    orbit, w = orbit_of(loop, 2.0), np.array([11.0, 0.2, 0.0])
    whole = loop.stepper.run(orbit.x, orbit.flags, w, 0, 30 * TICKS)
    x, flags, cuts = orbit.x, orbit.flags, [0, 12345, round(0.9 * TICKS), 7 * TICKS, round(11.3 * TICKS), 30 * TICKS]
    for start, stop in pairwise(cuts):
        piece = loop.stepper.run(x, flags, w, start, stop, SIGNALS, 9)
        x, flags = piece.z[: len(x)], piece.flags
    assert x == approx(whole.z[: len(x)], abs=1e-8)


def assert_the_map_is_the_derivative(orbit, h, tolerance):
    stepper, n = orbit.loop.stepper, len(orbit.x)
    F, G, H, D = cycle_map(stepper, orbit.run, [stepper.frame * TICKS], [0, 1])

    def period(z):
        run = stepper.run(z[:n], orbit.flags, np.append(z[n:], orbit.w[2:]), 0, stepper.frame * TICKS)
        return np.concatenate([run.z[:n], run.means.sum(axis=0)])

    z = np.concatenate([orbit.x, orbit.w[:2]])
    differences = np.array([(period(z + step) - period(z - step)) / (2 * h) for step in h * np.eye(n + 2)]).T
    assert np.block([[F, G], [H, D]]) == approx(differences, abs=tolerance * np.abs(differences).max())


@pytest.mark.parametrize("load", [3.0, 0.2], ids=["continuous", "discontinuous"])
@pytest.mark.parametrize("name", CONTROLLERS)
def test_the_cycle_map_is_the_derivative_of_a_period(name, load):
    orbit = orbit_of(diode_buck(CONTROLLERS[name]), load)
    assert orbit.means[1] == approx(load, rel=1e-6)
    assert_the_map_is_the_derivative(orbit, 1e-6, 2e-4)


@pytest.mark.parametrize("fault", [None, "clamp_diode open"])
def test_the_cycle_map_holds_where_leakage_drives_a_node_by_volts_in_a_tick(fault):
    flyback = cf.load_design("ucc28c42").converter
    after_fault = {each.name: each.outcomes[-1].configuration for each in flyback.faults(flyback.healthy)}
    assert_the_map_is_the_derivative(flyback.orbit(after_fault[fault] if fault else flyback.healthy, ()), 1e-4, 1e-6)


@pytest.mark.parametrize(
    ("f", "root"),
    [
        (lambda d: 1.8 - 12 * d, 0.15),
        (lambda d: 48 - 12 / (1 - d), 0.75),  # a boost: plain false position creeps up on it from one side
        (lambda d: 0.5**9 - d**9, 0.5),
        (lambda d: 1.0 if d < 0.3 else -3.0, 0.3),
        (lambda d: 0.999 - d, 0.999),
    ],
    ids=["straight", "steep", "flat", "jump", "at an end"],
)
def test_the_duty_ratio_that_closes_the_error_is_found_in_few_tries(f, root):
    tried = []
    found = _root(lambda duty: tried.append(duty) or f(duty), 0.001, 0.999)
    assert found == approx(root, abs=1e-7)
    assert found in tried  # its orbit is looked up
    assert len(tried) < 60


@pytest.mark.parametrize("loss", [0.0, 1e-3, 0.01])
@pytest.mark.parametrize("volts", [3.0, 13.0, 48.0])
def test_that_duty_ratio_is_the_one_that_brents_method_finds(volts, loss):
    def error(d):  # of an inverting buck-boost from 12 V, whose inductor has this share of the load's resistance
        return volts - 12 * d * (1 - d) / ((1 - d) ** 2 + loss)

    assert _root(error, 0.001, 0.9) == approx(brentq(error, 0.001, 0.9, xtol=1e-14), abs=1e-7)


def test_a_state_that_drifts_for_ever_is_no_steady_state():
    loop = closed_loop([Inductor("L", "in", "0", 1.0), Resistor("R", "out", "0", 1)])
    with pytest.raises(NoOperatingPointError):
        find_orbit(loop, loop.pack(at_rest(np.zeros(3))), np.array([1.0, 0.0, 0.0]), 300)


@pytest.mark.parametrize("load", [3.0, 0.2])
def test_the_parts_losses_add_up_to_what_the_source_gives_beyond_the_load(load):
    loop = diode_buck(PEAK)
    loop = closed_loop(loop.plan.stage.elements[2:], [Probe("I", "Vin")], loop.plan.stage.legs, controller=PEAK)
    orbit = orbit_of(loop, load)
    assert sum(each.power for each in burdens(orbit).values()) == approx(-12 * orbit.means[0] - 5 * load, rel=1e-4)
