import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy.linalg import expm, solve_continuous_lyapunov
from scipy.optimize import minimize

from coverage_fdir.errors import InputError, SolverError, UnstableError
from coverage_fdir.reachability.ellipsoids import lmi, lyapunov
from coverage_fdir.reachability.ellipsoids.ellipsoid import bounding_ellipsoid, bounding_ellipsoids
from coverage_fdir.sets import Box
from tests.independent.planar import least_ellipse, least_ellipse_for_a_box
from tests.reachability.plants import PAPER_BUCKS, PAPER_Q, RANGES, buck, disguised, random_stable

both_solvers = pytest.mark.parametrize("solver", ["lyapunov", "cvxpy"])


def cube(m):
    return Box(-np.ones(m), np.ones(m))


def assert_same_shape(psi, expected, tolerance):
    widths = np.sqrt(expected.diagonal())
    assert (abs(psi - expected) <= tolerance * np.outer(widths, widths)).all()


@both_solvers
@pytest.mark.parametrize(("A", "B"), PAPER_BUCKS)
def test_the_papers_bucks(A, B, solver):
    bound, (beta, psi) = bounding_ellipsoid(A, B, PAPER_Q, solver=solver), least_ellipse(A, B, PAPER_Q)
    assert_allclose([bound.beta, *bound.psi.flat], [beta, *psi.flat], rtol=5e-6)
    assert bound.solver == solver
    assert bound.residual < 1e-8


@both_solvers
def test_box_inputs_on_the_48_v_buck(solver):
    bound = bounding_ellipsoid(*buck([1], shared=False), RANGES, solver=solver)
    expected = least_ellipse_for_a_box(*buck([1], shared=False), [4.8, 15])
    assert_allclose(bound.half_widths, expected.diagonal() ** 0.5, rtol=2e-5)


@both_solvers
def test_the_difference_mode_does_not_limit_beta(solver):
    bound = bounding_ellipsoid(*buck([1, 1], shared=True), PAPER_Q, solver=solver)
    total, voltage = least_ellipse(*PAPER_BUCKS[0], PAPER_Q)[1].diagonal()
    assert_allclose(bound.half_widths**2, [total / 4, total / 4, voltage], rtol=5e-6)


@pytest.mark.parametrize("mismatch", [1e-2, 1e-4])
def test_a_mismatch_limits_beta_and_both_solvers_agree(mismatch):
    plant = *buck([1 + mismatch, 1], shared=True), PAPER_Q, np.eye(3)[[0, 2]]
    bound = bounding_ellipsoid(*plant)
    assert bound.beta < 8  # twice r / L
    assert round(bound.half_widths[1]) == 18
    assert_same_shape(bounding_ellipsoid(*plant, solver="cvxpy").psi, bound.psi, 1e-7)


@both_solvers
def test_a_first_order_lag_is_bounded_exactly(solver):
    # |y| <= sum of |b_j| deviation_j / a + |d_j| deviation_j, about the response to the middle of the box.
    bound = bounding_ellipsoid(-2, [3, -1, 5], Box([0, -1, 1], [2, 1, 1]), feedthrough=[0.5, 2, 0], solver=solver)
    assert_allclose([*bound.half_widths, *bound.center], [(3 + 1) / 2 + 2.5, 4.5], rtol=1e-7)
    assert_allclose(bound.beta, 2, rtol=1e-4)  # the content is flat about its least


def test_a_critically_damped_loop_meets_its_closed_form():
    # For 1 / (s + 1)^2, psi = 2 / (beta (2 - beta)^3), which is least at beta = 1/2.
    bound = bounding_ellipsoid([[0, 1], [-1, -2]], [0, 1], 1, [1, 0])
    assert_allclose([bound.beta, bound.psi[0, 0]], [0.5, 32 / 27], rtol=1e-7)


def test_many_box_inputs_meet_their_closed_form():
    # Equal lags, one to an input, reach a cube; the least ellipsoid passes through its corners.
    gains = np.geomspace(1e-6, 1e6, 12)
    assert_same_shape(bounding_ellipsoid(-np.eye(12), np.diag(gains), cube(12)).psi, np.diag(12 * gains**2), 1e-7)
    assert_allclose(bounding_ellipsoid(-1, gains, cube(12)).half_widths, gains.sum(), rtol=1e-7)


def test_feedthrough_alone_and_no_input_at_all():
    bound = bounding_ellipsoid(-1, [0, 0], cube(2), [[0], [0]], np.diag([1, 3]))
    assert_allclose(bound.psi, np.diag([2, 18]), rtol=1e-7)
    assert not bounding_ellipsoid(-1, 1, 0).psi.any()


@both_solvers
def test_dependent_and_flat_outputs_change_nothing(solver):
    A, B = buck([1], shared=False, ki=30)
    plane, M = np.eye(3)[:2], np.array([[1, 0], [0, 1], [2, -40], [0, 0]])
    expected = M @ bounding_ellipsoid(A, B, RANGES, plane).psi @ M.T
    assert_same_shape(bounding_ellipsoid(A, B, RANGES, M @ plane, solver=solver).psi, expected, 1e-6)


@pytest.mark.parametrize("seed", range(6))
def test_the_search_finds_what_scipy_finds(seed):
    rng = np.random.default_rng(seed)
    (A, B), C = random_stable(rng, 4, 3), rng.normal(size=(2, 4))
    limit = -2 * np.linalg.eigvals(A).real.max()

    def shape(z):
        tau = limit * np.exp(z) / (1 + np.exp(z).sum())
        return C @ solve_continuous_lyapunov(A + tau.sum() / 2 * np.eye(4), -B / tau @ B.T) @ C.T

    best = minimize(lambda z: np.linalg.slogdet(shape(z))[1], np.zeros(3), jac="3-point", tol=1e-8)
    assert_same_shape(bounding_ellipsoid(A, B, cube(3), C).psi, shape(best.x), 1e-6)
    assert_same_shape(bounding_ellipsoid(A, B, cube(3), C, solver="cvxpy").psi, shape(best.x), 1e-6)


@pytest.mark.parametrize("seed", range(8))
def test_simulated_trajectories_stay_inside(seed):
    rng = np.random.default_rng(seed)
    (A, B), C, D, box = random_stable(rng, 3, 2), rng.normal(size=(2, 3)), 0.3 * rng.normal(size=(2, 2)), seed % 2
    inverse = np.linalg.inv(bounding_ellipsoid(A, B, cube(2) if box else np.eye(2), C, D).psi)
    step = expm(0.05 * np.block([[A, B], [np.zeros((2, 5))]]))[:3]
    extreme = np.sign if box else lambda w: w / np.linalg.norm(w, axis=0)
    # Each run drives towards its own direction, by the input that the adjoint says is worst.
    h, x, levels = rng.normal(size=(2, 40)), np.zeros((3, 40)), []
    adjoint = [C.T @ h]
    for _ in range(600):
        adjoint.append(step[:, :3].T @ adjoint[-1])
    for costate in reversed(adjoint):
        x = step @ np.r_[x, extreme(step[:, 3:].T @ costate)]
        y = C @ x + D @ extreme(D.T @ h)
        levels.append((y * (inverse @ y)).sum(axis=0).max())
    assert 0.4 < max(levels) <= 1


@pytest.mark.parametrize("time", [1e-6, 1e6])
@pytest.mark.parametrize("Q", [PAPER_Q, RANGES])
@pytest.mark.parametrize(
    "plant",
    [
        buck([1] * 4, shared=True),
        buck([1.01, 1], shared=False, ki=30),
        (np.diag([-1, -30, -1e6]), np.array([[1, 0], [30, 30], [0, 1e6]])),
        (np.eye(3, k=-1) - np.eye(3), np.eye(3, 2)),
    ],
)
def test_units_change_nothing(plant, Q, time):
    C = np.eye(len(plant[0]))
    expected = bounding_ellipsoid(*plant, Q)
    A, B, C = disguised(np.random.default_rng(3), *plant, C, time)
    bound = bounding_ellipsoid(A, B, Q)
    assert_same_shape(C @ bound.psi @ C.T, expected.psi, 1e-7)
    assert_allclose(bound.beta, expected.beta * time, rtol=1e-7)


def test_the_bound_is_smooth_through_critical_damping():
    # The modal and Schur forms change places here. Third differences of a smooth curve vanish.
    damping = 1 + np.linspace(-4e-6, 4e-6, 81)
    psi = np.array([bounding_ellipsoid([[0, 1], [-1, -2 * z]], np.eye(2), cube(2)).psi for z in damping])
    assert abs(np.diff(psi, 3, axis=0)).max() < 1e-7 * psi.max()


@pytest.mark.parametrize("name", ["building", "iss"])
def test_large_models_are_bounded_though_psi_is_singular(samples, name):
    model = np.load(samples / "lti" / f"{name}.npz")
    A, B, C, lower, upper = (model[key] for key in ("A", "B", "C", "u_lo", "u_hi"))
    bound = bounding_ellipsoid(A, B, Box(lower, upper), C)
    # The exact half-width is the integral of the absolute impulse response, here over ten of its time constants.
    dt = 0.05
    step, x, exact = expm(A * dt), B * (upper - lower) / 2, 0.0
    rows = [C[0]]
    for _ in range(255):
        rows.append(rows[-1] @ step)
    rows, leap = np.array(rows), np.linalg.matrix_power(step, 256)
    for _ in range(int(10 / -np.linalg.eigvals(A).real.max() / dt / 256) + 1):
        exact, x = exact + abs(rows @ x).sum() * dt, leap @ x
    assert exact < bound.half_widths[0] < 3 * exact


@pytest.mark.parametrize("period", [None, 1e-6])
def test_cvxpy_needs_nothing_from_the_lyapunov_search(monkeypatch, period):
    plant = ([[0.5, 0.4], [-0.3, 0.9]], np.eye(2), RANGES) if period else (*buck([1], shared=False), RANGES)
    expected = bounding_ellipsoid(*plant, period=period)
    monkeypatch.setattr("coverage_fdir.reachability.ellipsoids.multipliers.newton_terms", None)
    found = bounding_ellipsoid(*plant, solver="cvxpy", period=period)
    assert found.beta == pytest.approx(expected.beta, rel=1e-5)
    assert_same_shape(found.psi, expected.psi, 1e-6)


def test_a_result_that_fails_its_check_is_withheld(monkeypatch):
    plant = *buck([1], shared=False), RANGES
    monkeypatch.setattr(lmi, "MARGIN", -1e-2)  # lets Clarabel break the inequality
    with pytest.raises(SolverError, match="could not be verified"):
        bounding_ellipsoid(*plant, solver="cvxpy")
    monkeypatch.setattr(lyapunov, "MAX_RESIDUAL", -1)
    with pytest.raises(SolverError, match="solved only to"):
        bounding_ellipsoid(*plant)


def test_bad_requests_are_named():
    with pytest.raises(InputError, match="Did you mean 'lyapunov'"):
        bounding_ellipsoid(-1, 1, 1, solver="liapunov")
    with pytest.raises(InputError, match="30 at most"):
        bounding_ellipsoid(-np.eye(31), np.eye(31), np.eye(31), solver="cvxpy")
    with pytest.raises(InputError, match="Give stacks"):
        bounding_ellipsoids(-np.eye(2), np.eye(2), np.eye(2))
    with pytest.raises(UnstableError, match="System 1: "):
        bounding_ellipsoids([[[-1]], [[1]]], np.ones((2, 1, 1)), 1)


@pytest.mark.parametrize("Q", [PAPER_Q, Box([0, -1], [2, 3])])
def test_a_stack_gives_the_same_as_one_at_a_time(Q):
    rng = np.random.default_rng(4)
    plants = [random_stable(rng, 3, 2) for _ in range(30)]
    plants += [disguised(rng, *plant, np.eye(3), 1e6)[:2] for plant in plants[:10]]
    plants += [buck([1, 1], shared=True), buck([1.01, 1], shared=True), buck([1], shared=False, ki=30)]
    plants += [(np.eye(3, k=-1) - np.eye(3), np.eye(3, 2)), (np.diag([-2, -1, -1e-3]), np.eye(3, 2))]
    plants += [(np.diag([-2, -1, 0]), np.eye(3, 2)), (-np.eye(3), np.zeros((3, 2)))]
    plants += [(np.diag([-1, -2, -3]), np.ones((3, 2)) * [1, 0])]
    bounds = bounding_ellipsoids(*zip(*plants, strict=True), Q)
    for k, plant in enumerate(plants):
        expected = bounding_ellipsoid(*plant, Q)
        assert_same_shape(bounds.psi[k], expected.psi, 1e-6)
        assert_allclose([bounds.beta[k], *bounds.half_widths[k]], [expected.beta, *expected.half_widths], rtol=1e-6)
        assert (abs(bounds.center[k] - expected.center) <= 1e-7 * expected.half_widths).all()
