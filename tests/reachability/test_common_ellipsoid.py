from itertools import product

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy.linalg import expm

from coverage_fdir.errors import InputError, SolverError
from coverage_fdir.reachability.ellipsoids.ellipsoid import ellipsoid_of, ellipsoid_of_all
from coverage_fdir.reachability.model.system import linear_system, minimal
from coverage_fdir.sets import Box
from tests.reachability.plants import PAPER_Q, RANGES, buck, disguised


@pytest.mark.parametrize("Q", [PAPER_Q, RANGES])
def test_one_corner_gives_the_lyapunov_bound(Q):
    system = linear_system(*buck([1, 1], shared=True), Q)
    assert_allclose(ellipsoid_of_all([system]).half_widths, ellipsoid_of(minimal(system)).half_widths, rtol=2e-3)


def test_first_order_corners_meet_their_closed_form():
    # The slower lag with the larger gain reaches 3 / 1; the larger output gain and feedthrough make that 2 * 3 + 1.
    corners = [linear_system(-a, b, 1, c, d) for a, b, c, d in product([1, 2], [2, 3], [1, 2], [0, 1])]
    assert_allclose(ellipsoid_of_all(corners).half_widths, [7], rtol=1e-4)


def test_corners_with_different_equilibria_are_all_held():
    # With w in [1, 3] and dx/dt = -x + b w, b in {1, 2}, x covers [1, 6].
    bound = ellipsoid_of_all([linear_system(-1, b, Box([1], [3])) for b in (1, 2)])
    assert_allclose([*bound.center, *bound.half_widths], [3, 3], rtol=1e-4)


def test_a_state_that_only_switching_reaches_is_kept():
    bound = ellipsoid_of_all([linear_system(-np.eye(2), [1, 0], 1), linear_system([[-1, 0], [1, -1]], [0, 0], 1)])
    assert bound.half_widths[1] > 1 / np.e  # the peak of t exp(-t), after one switch from x = (1, 0)


def test_corners_that_nothing_drives_give_a_point():
    assert not ellipsoid_of_all([linear_system(-a, 0, 1) for a in (1, 2)]).psi.any()


def test_trajectories_that_switch_between_corners_stay_inside():
    corners = [linear_system(*buck(L, shared=False, capacitor=c), RANGES) for *L, c in product([0.8, 1.2], repeat=3)]
    bound = ellipsoid_of_all(corners)
    P = np.linalg.inv(bound.psi)
    steps = np.array([expm(2e-6 * np.block([[s.A, s.B], [np.zeros((2, 5))]]))[:3] for s in corners])
    inputs, x = np.array(list(product([-1, 1], repeat=2))), np.zeros(3)
    for _ in range(500):  # each step takes the corner and the input that lead furthest out
        ends = (steps @ np.c_[np.tile(x, (4, 1)), inputs].T).mT.reshape(-1, 3)
        levels = np.vecdot(ends @ P, ends)
        x = ends[levels.argmax()]
        assert levels.max() <= 1
    assert levels.max() > 0.5
    assert bound.residual < 1e-6


def test_shared_tolerances_leave_the_difference_mode_out_in_any_units():
    def bound(time):
        plants = (buck([L, L], shared=True, capacitor=c) for L, c in product([0.8, 1.2], repeat=2))
        scaled = (disguised(np.random.default_rng(0), *plant, np.eye(3), time) for plant in plants)
        return ellipsoid_of_all([linear_system(A, B, PAPER_Q, C) for A, B, C in scaled])

    plain = bound(1.0)
    assert 0.047 < plain.half_widths[2] < 0.1  # 0.047 V at the nominal values, and 18 V or more with the mode left in
    assert_allclose(bound(1e-6).half_widths, plain.half_widths, rtol=1e-4)


@pytest.mark.parametrize(
    ("matrices", "message"),
    [
        ([[[-1, 0], [0, -1]], [[-1, 0], [0, 1]]], "Corner 1: .* pole at 1 /s"),
        ([[[-1, 9], [0, -1]], [[-1, 0], [9, -1]]], "The mean of the corners"),
        # A spring whose stiffness is switched pumps itself up, though every fixed stiffness is stable.
        ([[[0, 1], [-1, -0.1]], [[0, 1], [-4, -0.1]]], "though each is stable"),
    ],
)
def test_where_there_is_no_common_ellipsoid(matrices, message):
    with pytest.raises(SolverError, match=message):
        ellipsoid_of_all([linear_system(A, [0, 1], 1) for A in matrices])


def test_unlike_corners_are_refused():
    lag = linear_system(-1, 1, 1)
    for corners, message in (
        ([], "0 corners"),
        ([minimal(lag)], "reduced"),
        ([lag, linear_system(-1, [1, 1], np.eye(2))], "differs"),
    ):
        with pytest.raises(InputError, match=message):
            ellipsoid_of_all(corners)
