from types import SimpleNamespace

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import signal, sparse

from coverage_fdir.errors import InputError
from coverage_fdir.reachability.model.system import linear_system, minimal, select
from coverage_fdir.sets import Box, Ellipsoid

A, B, C, D = np.array([[-1.0, 0], [1, -2]]), np.eye(2), np.array([[0.0, 3]]), np.array([[0.0, 5]])
Q = np.diag([4.0, 9])


@pytest.mark.parametrize("shape", [Q, [[1e-12, 0.5], [0.5, 1e12]], [[1, 2], [2, 4]], [[0, 0], [0, 1]]])
def test_the_input_scale_is_a_square_root_of_q_in_any_units(shape):
    system = linear_system(A, B, shape)
    assert_allclose(system.input_scale @ system.input_scale.T, shape, rtol=1e-13)
    assert system.blocks == (slice(0, 2),)


def test_a_box_has_a_block_per_input_and_keeps_its_constant_terms():
    system = linear_system(A, B, Box([1, 7], [3, 7]), C, D)
    assert system.blocks == (slice(0, 1), slice(1, 2))
    assert_allclose(system.B, [[1, 0], [0, 0]])
    assert_allclose(system.forcing, [2, 7])
    assert_allclose(system.offset, [35])
    # The equilibrium is x = (2, 4.5).
    assert_allclose(minimal(system).offset, [3 * 4.5 + 35])
    assert not minimal(system).forcing.any()


def test_a_state_that_only_a_constant_drives_moves_the_centre_and_is_removed():
    system = minimal(linear_system(np.diag([-1, -1e-3]), B, Ellipsoid([0, 1], np.diag([1, 0]))))
    assert len(system.A) == 1
    assert_allclose(system.offset, [0, 1000])


def test_state_space_objects_bring_their_outputs():
    expected = linear_system(A, B, Q, C, D)
    for plant in signal.StateSpace(A, B, C, D), SimpleNamespace(A=A, B=B, C=C, D=D, dt=0):
        for system in linear_system(plant, Q), linear_system(plant, Q=Q):
            assert all(np.array_equal(getattr(system, name), getattr(expected, name)) for name in "ABCD")
        assert not linear_system(plant, Q, outputs=[1, 0]).D.any()


def test_scalars_flat_lists_and_sparse_matrices_are_read():
    assert_allclose(linear_system(-1, 2, 9).B, [[6]])
    system = linear_system(sparse.csr_array(A), [1, 0], 4, feedthrough=[0, 1])
    assert_allclose(np.c_[system.B, system.D], [[2, 0], [0, 2]])


def test_select_keeps_what_its_outputs_see():
    system = minimal(linear_system(A, B, Box([0, 0], [2, 2])))
    first = select(system, [0])
    assert_allclose(first.A, [[-1]])
    assert_allclose(first.offset, [1])
    assert_allclose(sorted(first.poles.real), [-2, -1])
    assert len(select(system, [1]).A) == 2


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (([[-1, np.nan], [0, -1]], B, Q), r"A\[0, 1\] is nan"),
        ((A, B * 1e200, Q), r"B\[0, 0\] is 1e\+200"),
        (([[1, 2], [3]], B, Q), "rows of equal length"),
        ((A * 1j, B, Q), "real numbers"),
        ((np.ones((2, 3)), B, Q), r"A has shape \(2, 3\)"),
        ((A, np.ones((3, 2)), Q), "one row for each state"),
        ((A, B, 1.0), r"Q has shape \(1, 1\)"),
        ((A, B, Q, [[1, 2, 3]]), "outputs has shape"),
        ((A, B, Q, C, np.ones((2, 2))), "feedthrough has shape"),
        ((A, B, [[1, 0.5], [0, 1]]), "not symmetric"),
        ((A, B, [[1, 2], [2, 1]]), "not positive semidefinite"),
        ((A, B, [[-1, 0], [0, 1]]), "-1 on its diagonal"),
        ((A, B, Box([0], [1])), "1 sides"),
        ((A, B, Box([0, 0], [1, None])), "finite range"),
        ((A, B), "Q is missing"),
        ((signal.StateSpace(A, B, C, D), B, Q), "its own B"),
        ((signal.StateSpace(A, B, C, D, dt=True), Q), "discrete-time"),
        ((np.broadcast_to(0.0, (10**6, 10**6)), B, Q), "1,000 states"),
    ],
)
def test_bad_input_is_named(arguments, message):
    with pytest.raises(InputError, match=message):
        linear_system(*arguments)
