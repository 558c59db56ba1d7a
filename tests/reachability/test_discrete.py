"""Reachability in discrete time, against closed forms and plain sums."""

import math

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import signal
from scipy.linalg import block_diag, solve_discrete_lyapunov
from scipy.optimize import minimize

from coverage_fdir.errors import InputError, SolverError, UnstableError
from coverage_fdir.reachability.ellipsoids.ellipsoid import bounding_ellipsoid
from coverage_fdir.reachability.response import Response, Swing
from coverage_fdir.reachability.worst_case import worst_case
from coverage_fdir.sets import Box, Ellipsoid

PERIOD = 2e-6
SQUARE = Box([-1, -1], [1, 1])
both_solvers = pytest.mark.parametrize("solver", ["lyapunov", "cvxpy"])


def rotation(radius, angle):
    return radius * np.array([[math.cos(angle), -math.sin(angle)], [math.sin(angle), math.cos(angle)]])


def random_map(rng, n=4):
    F = rng.normal(size=(n, n))
    F *= rng.uniform(0.5, 0.95) / abs(np.linalg.eigvals(F)).max()
    return F, rng.normal(size=(n, 2)), rng.normal(size=(2, n))


def summed(F, G, H, steps=1500):
    total = 0
    for _ in range(steps):
        total, G = total + abs(H @ G).sum(axis=1), F @ G
    return total


def response_of(F, G, H):
    return Response(F, G, H, np.zeros((len(H), G.shape[1])), [Swing(-1, 1)] * G.shape[1], period=PERIOD)


def half_widths(response):
    return response.static(range(len(response.swings)))[1] + response.overshoot()[0]


def as_a_cycle_map(rng, F, G, H, hidden, mixed):
    """With modes that no input reaches, a mode at 1 that no output sees, a delay line, odd units and noise."""
    n, extra = len(F), block_diag(np.diag(hidden), np.eye(3, k=1))
    k = len(extra)
    F = block_diag(F, extra, 1.0)
    F[:n, n:-1] = rng.normal(size=(n, k)) / 4
    G, H = (
        np.vstack([G, np.zeros((k, 2)), rng.normal(size=2) / 100]),
        np.hstack([H, rng.normal(size=(2, k)), np.zeros((2, 1))]),
    )
    U = np.linalg.qr(rng.normal(size=F.shape))[0] if mixed else np.eye(len(F))
    F, G, H = (M + (1e-9 * M * mixed + 1e-10) * rng.uniform(-1, 1, M.shape) for M in (U @ F @ U.T, U @ G, H @ U.T))
    d = 10 ** rng.uniform(-4, 4, len(F))
    return F * d / d[:, None], G / d[:, None], H * d


@pytest.mark.parametrize("pole", [0, 0.5, -0.9, 1 - 1e-4, 1 - 1e-9])
def test_one_pole_has_a_closed_form(pole):
    # The sum of |pole|^k. The least ellipsoid is exact, at a = 1 - |pole|.
    expected = 3 / (1 - abs(pole)) + 0.5
    found = worst_case(pole, 3, 1, 1, feedthrough=0.5, period=PERIOD)
    assert abs(found.value - expected) <= found.error <= 1e-4 * expected
    for solver in ("lyapunov", "cvxpy"):
        bound = bounding_ellipsoid(pole, 3, 1, feedthrough=0.5, solver=solver, period=PERIOD)
        assert bound.half_widths[0] == pytest.approx(expected, rel=1e-6)
        assert bound.beta == pytest.approx(-math.log(abs(pole)) / PERIOD if pole else math.inf, rel=1e-4)


@pytest.mark.parametrize("gap", [1e-4, 1e-6, 1e-9])
def test_slow_modes_that_change_sign_are_summed_in_blocks(gap):
    # a^k - 2 b^k is negative until k = ln 2 / ln(a / b), and a fast ringing pair has an input of its own.
    a, b = 1 - gap, 1 - 3 * gap
    k = math.ceil(math.log(2) / math.log1p((a - b) / b))
    tails = [gap * (a**j / (1 - a) - 2 * b**j / (1 - b)) for j in (0, k)]
    ringing = rotation(0.95, 0.7), np.array([[0.0, 0.1], [0, 0]]), np.array([[1.0, 0]])
    F, G = block_diag(a, b, ringing[0]), np.vstack([[gap, 0], [gap, 0], ringing[1]])
    found = worst_case(F, G, SQUARE, [1, -2, 1, 0], period=PERIOD)
    assert abs(found.value - (2 * tails[1] - tails[0] + summed(*ringing)[0])) <= found.error < 1e-4
    assert len(found.witness().times) < 1000


@pytest.mark.parametrize("mixed", [False, True])
@pytest.mark.parametrize("seed", range(8))
def test_hidden_modes_noise_and_units_change_nothing(seed, mixed):
    rng = np.random.default_rng(seed)
    plain = random_map(rng)
    hidden = [[1.0], [1.0, 1.0, -1.0], [1 - 1e-4, -0.99], [1.0, 0.999, 0.999]][seed % 4]
    response = response_of(*as_a_cycle_map(rng, *plain, hidden, mixed))
    assert_allclose(half_widths(response), summed(*plain), rtol=2e-5)
    expected = bounding_ellipsoid(*plain[:2], SQUARE, plain[2], period=PERIOD)
    assert_allclose(response.ellipsoid([0, 1], "auto").half_widths, expected.half_widths, rtol=1e-3)
    assert abs(response.modes).max() == pytest.approx(abs(np.linalg.eigvals(plain[0])).max(), rel=1e-4)


def test_repeated_poles_do_not_hide_the_others():
    F = block_diag(0.9 * np.eye(3) + 0.1 * np.eye(3, k=-1), 0.99, 1.0)
    H = np.array([[1, -3, 1, 0.001, 1]])
    for G in np.array([[1, 0, 0, 1, 0], [0, 1, 0, 1, 0], [0, 0, 1, 1, 0]])[..., None]:
        assert_allclose(half_widths(response_of(F, 1.0 * G, H)), summed(F, G, H, 3000), rtol=1e-5)


@pytest.mark.parametrize(
    ("F", "message"),
    [
        (rotation(1.024, math.tau * 61e3 * PERIOD), "It is unstable: .* magnitude 1.024, and oscillates at 61 kHz."),
        (np.diag([-1.3, 0.5]), "subharmonic oscillation at 250 kHz"),
        (np.diag([0.5, 1 + 1e-6]), "magnitude 1.000001, and runs away"),
        (np.diag([1.0, 0.5]), "never dies away"),
        (rotation(1, 0.3), "never dies away, and oscillates"),
    ],
)
def test_instability_is_put_in_words(F, message):
    with pytest.raises(UnstableError, match=message):
        response_of(F, np.array([[1.0], [0]]), np.ones((1, 2)))


def test_a_weakly_driven_integrator_is_still_unstable():
    with pytest.raises(UnstableError):
        response_of(np.diag([0.5, 1.0]), np.array([[1], [1e-12]]), np.array([[1, 1e6]]))


def test_a_mode_that_rings_for_ever_is_refused():
    with pytest.raises(SolverError, match="rings for so long"):
        worst_case(rotation(1 - 1e-8, 1.0), [1, 0], 1, [1, 0], period=PERIOD)


@both_solvers
@pytest.mark.parametrize("seed", range(3))
def test_the_ellipsoid_is_the_least_that_scipy_can_find(seed, solver):
    F, G, H = random_map(np.random.default_rng(seed))
    limit = 1 - abs(np.linalg.eigvals(F)).max() ** 2

    def shape(z):
        a = limit * np.exp(z) / (1 + np.exp(z).sum())
        return H @ solve_discrete_lyapunov(F / math.sqrt(1 - a.sum()), G / a @ G.T) @ H.T

    best = shape(minimize(lambda z: np.linalg.slogdet(shape(z))[1], np.zeros(2), jac="3-point", tol=1e-8).x)
    bound = bounding_ellipsoid(F, G, SQUARE, H, solver=solver, period=PERIOD)
    assert_allclose(bound.psi, best, atol=1e-5 * best.max())
    assert (bound.half_widths > summed(F, G, H)).all()


@pytest.mark.parametrize("seed", range(8))
def test_a_witness_replays(seed):
    F, G, H = random_map(np.random.default_rng(seed))
    Q, D = Box([1, -1], [2, 3]) if seed % 2 else Ellipsoid([3, 0], [[2, 1], [1, 3]]), np.array([0.2, -0.1])
    extra = [{}, {"horizon": 7 * PERIOD}, {"initial": Box(-9 * np.ones(4), np.ones(4))}, {}][seed // 2]
    found = worst_case(signal.StateSpace(F, G, H[:1], D, dt=PERIOD), Q, 1, **extra)
    witness = found.witness()
    x = witness.initial_state
    for k in range(round(witness.times[-1] / PERIOD)):
        x = F @ x + G @ witness.inputs[witness.times.searchsorted((k + 0.5) * PERIOD) - 1]
    assert H[0] @ x + D @ witness.inputs[-1] == pytest.approx(found.value, rel=1e-3)


def test_a_horizon_counts_whole_steps():
    # x doubles and gains 1 at each step, from 1: 3, 7, 15.
    found = worst_case(2, 1, 1, 1, horizon=0.3, initial=Box([0], [1]), period=0.1)
    assert (found.value, found.time) == pytest.approx((15, 0.3))
    assert worst_case(2, 1, 1, 1, horizon=0.05, initial=Box([0], [1]), period=0.1).value == 1


@pytest.mark.parametrize("period", [-1, math.nan, "1 us", [1, 2], True])
def test_a_bad_period_is_named(period):
    with pytest.raises(InputError, match="period is"):
        bounding_ellipsoid(0.5, 1, 1, period=period)


def test_a_period_must_agree_with_the_plants():
    with pytest.raises(InputError, match="Leave period out"):
        bounding_ellipsoid(signal.StateSpace(0.5, 1, 1, 0, dt=0.1), 1, period=0.2)
    assert bounding_ellipsoid(signal.StateSpace(0.5, 1, 1, 0, dt=True), 1, period=0.2).half_widths == pytest.approx(2)
