"""The order of each system is known from how it is built; its response is checked against the unreduced model."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy.linalg import block_diag

from coverage_fdir.errors import UnstableError
from coverage_fdir.reachability.model.system import linear_system, minimal
from coverage_fdir.sets import Box
from tests.reachability.plants import buck, disguised, random_stable


def reduced(A, B, C=None):
    return minimal(linear_system(A, B, np.eye(np.shape(B)[1]), C))


def response(A, B, C, frequencies):
    return C @ np.linalg.solve(1j * frequencies[:, None, None] * np.eye(len(A)) - A, B[None])


def orders(A, B, C=None, tolerance=1e-8):
    """The orders found under several changes of units, each model having been checked for its response."""
    C = np.eye(len(A)) if C is None else C
    rng, poles = np.random.default_rng(0), np.linalg.eigvals(A)
    poles = poles[poles.real < -1e-13 * abs(poles).max()]
    w = np.r_[np.geomspace(abs(poles).min() / 30, abs(poles).max() * 30, 30), abs(poles.imag[poles.imag > 1e-3])]
    expected, found = response(A, B, C, w), set()
    for time in 1e-6, 1, 1e6:
        system = reduced(*disguised(rng, A, B, C, time))
        error = abs(response(system.A, system.B, system.C, w * time) - expected).max(axis=(0, 2))
        assert (error <= tolerance * abs(expected).max(axis=(0, 2))).all()
        found.add(len(system.A))
    return found


@pytest.mark.parametrize("phases", [2, 3, 16, 64])
@pytest.mark.parametrize("shared", [True, False])
@pytest.mark.parametrize("ki", [0, 30, 1e-3])
@pytest.mark.parametrize("mismatch", [0, 1e-2, 1e-4])
def test_identical_phases_merge_and_a_mismatched_one_stays(phases, shared, ki, mismatch):
    A, B = buck([1 + mismatch] + [1] * (phases - 1), shared, ki)
    # The reference is itself good only to eps times the stiffness, up to 3e7 between the current modes.
    assert orders(A, B, tolerance=2e-7) == {2 + (ki > 0) + (mismatch > 0)}


def test_sixty_four_different_phases_keep_their_response():
    A, B = buck(np.random.default_rng(1).uniform(0.8, 1.2, 64), shared=False)
    assert min(orders(A, B)) > 4


@pytest.mark.parametrize("rates", [[1, 2, 1e7], [1, 1.0001, 1e9], [1e-3, 1e3, 1e9]])
def test_diagonal_and_triangular_systems_keep_every_mode(rates):
    rates = np.array(rates)[:, None]
    assert orders(-rates * np.eye(3), rates, np.ones((1, 3))) == {3}
    assert orders(rates * (np.eye(3, k=-1) - np.eye(3)), rates * np.eye(3, 1), np.eye(3)[2:]) == {3}


def test_a_long_chain_of_equal_lags_is_kept():
    assert orders(np.eye(25, k=-1) - np.eye(25), np.eye(25, 1), np.eye(25)[-1:]) == {25}


def test_twin_critically_damped_filters_merge():
    assert orders(np.kron(np.eye(3), [[0, 1], [-1, -2]]), np.tile([[0.0], [1]], (3, 1))) == {2}


def test_a_weak_but_sharp_resonance_is_kept():
    A = block_diag([[-1.0]], [[0, 1], [-1e6, -2e-3]])
    assert orders(A, np.array([[1], [0], [1e-5]]), np.array([[1.0, 1, 0]])) == {3}


@pytest.mark.parametrize("seed", range(10))
def test_hidden_modes_are_found_in_rotated_coordinates(seed):
    rng = np.random.default_rng(seed)
    A, B, C = (
        block_diag(*(random_stable(rng, n, 1)[0] for n in (3, 2, 2))),
        rng.normal(size=(7, 2)),
        rng.normal(size=(2, 7)),
    )
    A[:3, 3:5], A[5:, :3], B[3:5], C[:, 5:] = 1, 1, 0, 0
    U = np.linalg.qr(rng.normal(size=(7, 7)))[0]
    assert orders(U @ A @ U.T, U @ B, C @ U.T) == {3}


def test_an_output_in_tiny_units_still_counts():
    assert orders(np.diag([-1.0, -2, -3]), np.ones((3, 1)), np.array([[1e15, 1e15, 0], [0, 0, 1e-15]])) == {3}


def test_nothing_may_be_left():
    assert reduced(*buck([1, 1], shared=True), [[1, -1, 0]]).A.shape == (0, 0)
    assert reduced([[0.0]], [[0.0]]).C.shape == (1, 0)


def test_the_poles_are_those_before_reduction():
    assert_allclose(reduced(*buck([1, 1], shared=True)).poles.real.max(), -4, rtol=1e-8)  # -r / L


@pytest.mark.parametrize("phases", [2, 64])
def test_an_undamped_mode_is_allowed_only_while_unreachable(phases):
    A, B = buck([1] * phases, shared=True, r=0)
    assert orders(A, B, tolerance=1e-4) == {2}
    B[0, 0] *= 1.0001
    with pytest.raises(UnstableError, match="undamped"):
        reduced(A, B)


@pytest.mark.parametrize(
    ("A", "B", "message"),
    [
        ([[-1, 0], [0, 2]], [[1], [0]], "pole at 2 /s"),  # neither reached nor seen
        ([[-1e6, 0], [0, 1e-6]], [[1], [0]], "pole at 1e-06 /s"),
        ([[1, 3], [-3, 1]], [[1], [0]], "1 ± 3j /s"),
        ([[-1, 0], [1e-9, 0]], [[1], [0]], "pole at 0 /s"),  # an integrator that is reached but not seen
        ([[0, 1], [-4, 0]], [[0], [1]], "0 ± 2j /s"),
        ([[0, 1], [0, 0]], [[0], [1]], "undamped"),
    ],
)
def test_instability_is_judged_before_reduction(A, B, message):
    with pytest.raises(UnstableError, match=message):
        reduced(A, B, [[1, 0]])


def test_a_constant_input_into_an_integrator_is_unbounded():
    with pytest.raises(UnstableError, match="without bound"):
        minimal(linear_system(np.diag([-1, 0]), np.eye(2), Box([-1, 1], [1, 1])))


@pytest.mark.parametrize("seed", range(10))
def test_rounding_does_not_make_a_sensitive_pole_on_the_axis_unstable(seed):
    U = np.linalg.qr(np.random.default_rng(seed).normal(size=(2, 2)))[0]
    A = U @ [[-1, 300], [0, 0]] @ U.T  # the pole at zero moves by about 300^2 eps
    assert_allclose(reduced(A, U[:, :1]).A, [[-1]], rtol=1e-8)
