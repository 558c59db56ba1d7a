import numpy as np
from hypothesis import given
from hypothesis import strategies as st

from coverage_fdir.reachability.exact_sets.supports import exact_half_widths
from coverage_fdir.reachability.model.modal import rough_half_widths
from coverage_fdir.reachability.model.system import linear_system, minimal
from coverage_fdir.sets import Box


@given(st.integers(0, 10_000), st.integers(1, 6), st.booleans())
def test_the_rough_bound_holds_the_exact_set(seed, n, box):
    rng = np.random.default_rng(seed)
    A = rng.normal(size=(n, n))
    A -= (np.linalg.eigvals(A).real.max() + 0.1) * np.eye(n)
    Q = Box([-1, -2], [1, 2]) if box else np.diag([1, 4])
    system = linear_system(A, rng.normal(size=(n, 2)), Q, rng.normal(size=(3, n)), rng.normal(size=(3, 2)))
    assert (exact_half_widths(minimal(system))[0] <= rough_half_widths(system)).all()


def test_it_gives_up_on_unstable_and_defective_systems():
    for A in ([[1, 0], [0, -1]], [[-1, 1], [0, -1]]):
        assert np.isinf(rough_half_widths(linear_system(A, [[1], [1]], 1))).all()
