"""What is solved in stacks, against closed forms and against the general solvers, which use no eigenvector."""

import math

import numpy as np
import pytest
from pytest import approx

import coverage_fdir as cf
from coverage_fdir.reachability.ellipsoids.stack_ellipsoids import ellipsoids
from coverage_fdir.reachability.exact_sets.pulses import stack_half_widths
from coverage_fdir.reachability.exact_sets.stack_supports import half_widths
from coverage_fdir.reachability.model.stacks import modal_stack
from tests.reachability.plants import random_stable


def stack_of(systems, box=True):
    A, B, C = (np.array(each, float) for each in zip(*systems, strict=True))
    return modal_stack(A, B, C, np.zeros((len(A), C.shape[1], B.shape[2])), box)


def random_systems(count, n):
    rng = np.random.default_rng(n)
    return [(*random_stable(rng, n, 2)[:2], rng.normal(size=(2, n))) for _ in range(count)]


@pytest.mark.parametrize("decay", [1e-4, 0.05, 0.4, 3.0])
def test_a_ringing_mode_sums_its_half_periods(decay):
    # The integral of |exp(-a t) sin t| is coth(a pi / 2) / (1 + a^2).
    (value,), (error,) = half_widths(stack_of([([[-decay, 1], [-1, -decay]], [[0], [1]], [[1, 0]])]))
    exact = 1 / math.tanh(decay * math.pi / 2) / (1 + decay**2)
    assert abs(value.item() - exact) <= error.item() < 1e-5 * exact


@pytest.mark.parametrize("box", [True, False])
@pytest.mark.parametrize("n", [2, 3, 5])
def test_stacks_agree_with_the_general_solvers(n, box):
    systems, Q = random_systems(12, n), cf.Box([-1, -1], [1, 1]) if box else np.eye(2)
    stack = stack_of(systems, box)
    (widths, errors), (psi, beta, _), rough = half_widths(stack), ellipsoids(stack), stack.rough_half_widths()
    assert np.isfinite(widths).mean() > 0.7
    assert np.isfinite(beta).mean() > 0.7
    for k, (A, B, C) in enumerate(systems):
        exact = np.array([cf.worst_case(A, B, Q, row).value for row in C])
        assert (exact <= rough[k]).all()
        assert not (abs(widths[k] - exact) > errors[k] + 1e-6 * exact).any()
        if np.isfinite(beta[k]):
            bound = cf.bounding_ellipsoid(A, B, Q, outputs=C)
            assert (beta[k], *psi[k].ravel()) == approx((bound.beta, *bound.psi.ravel()), rel=1e-5, abs=0)


@pytest.mark.parametrize("box", [True, False])
def test_pulses_are_summed_as_the_general_solver_sums_them_whatever_else_is_in_the_stack(box):
    rng, radii = np.random.default_rng(0), np.array([0.1, 0.6, 0.9, 0.99, 0.9999])
    A, B, C, D = (rng.normal(size=(len(radii), *shape)) for shape in ((4, 4), (4, 2), (3, 4), (3, 2)))
    A *= (radii / abs(np.linalg.eigvals(A)).max(axis=1))[:, None, None]
    stack, Q = modal_stack(A, B, C, D, box, discrete=True), cf.Box([-1, -1], [1, 1]) if box else np.eye(2)
    widths, errors = stack_half_widths(stack)
    assert np.isnan(widths[-1]).all()  # too slow
    for k in range(len(radii) - 1):
        exact = [cf.worst_case(A[k], B[k], Q, h, outputs=C[k], feedthrough=D[k], period=1).value for h in np.eye(3)]
        assert (abs(widths[k] - exact) <= errors[k]).all()
        assert (stack_half_widths(stack[[k]])[0] == widths[k]).all()


def test_a_result_does_not_depend_on_the_others_in_its_stack():
    systems = random_systems(8, 3)
    together = stack_of(systems)
    for k, system in enumerate(systems):
        np.testing.assert_allclose(half_widths(stack_of([system]))[0][0], half_widths(together)[0][k], rtol=1e-13)
        np.testing.assert_allclose(ellipsoids(stack_of([system]))[0][0], ellipsoids(together)[0][k], rtol=1e-11)


@pytest.mark.parametrize(("reach", "vouched"), [(0.0, True), (1e-13, False), (1e-3, True)])
def test_a_slow_mode_that_is_barely_reached_is_left_to_the_general_solver(reach, vouched):
    A, B, C = np.diag([-1.0, -3.0, -1e-3]), [[1], [1], [reach]], [[1, 0, 1], [0, 1, 0]]
    _, (beta,), _ = ellipsoids(stack_of([(A, B, C)]))
    assert np.isfinite(beta) == vouched
    assert not vouched or beta == approx(cf.bounding_ellipsoid(A, B, [[1]], outputs=C).beta, rel=1e-5)


def test_a_repeated_pole_is_not_vouched_for():
    stack = stack_of([([[-1, 1], [0, -1]], [[0], [1]], np.eye(2))])
    assert np.isnan([*half_widths(stack)[0][0], *ellipsoids(stack)[1]]).all()
    assert np.isinf(stack.rough_half_widths()).all()


def test_only_modes_that_plainly_die_away_count_as_stable():
    poles = [(-1, -2), (-1, 0), (-1, 1e-3), (-1, -1e-12)]
    assert stack_of([(np.diag(each), [[1], [1]], [[1, 1]]) for each in poles]).stable.tolist() == [True] + [False] * 3
