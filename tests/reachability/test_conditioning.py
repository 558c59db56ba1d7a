"""`worst_case` bounds its own error, or refuses."""

import mpmath
import numpy as np
import pytest

from coverage_fdir.errors import SolverError, UnstableError
from coverage_fdir.reachability.worst_case import worst_case
from coverage_fdir.sets import Box

R = np.array([[0.6, 0.8], [-0.8, 0.6]])


def sheared(k):
    """The response along R's first column to its second is k (exp(-t) - exp(-2t)), whose integral is k / 2."""
    return R @ [[-1, k], [0, -2]] @ R.T, R[:, 1], 1, R[:, 0]


def ill_conditioned(seed, discrete):
    """Real poles and a large upper triangle, in rotated and badly scaled states. Some have a hidden or a fast mode."""
    rng = np.random.default_rng(seed)
    n = rng.integers(2, 6)
    rates = rng.uniform(0.5, 2, n) * (1 if discrete else 10.0 ** (rng.integers(4, size=n) * (seed % 3 == 0)))
    T = np.triu(rng.normal(size=(n, n)), 1) * 10 ** (rng.uniform(1, 8) / (n - 1))
    T += np.diag(np.exp(-rates / 10) * rng.choice([1, 1, -1], n) if discrete else -rates)
    b, c = rng.normal(size=(2, n))
    b[-1] *= rng.choice([1, 1, 1e-6, 0])
    c[0] *= rng.choice([1, 1, 1e-6, 0])
    U = np.linalg.qr(rng.normal(size=(n, n)))[0] if seed % 5 else np.eye(n)
    d = 10 ** rng.uniform(-3, 3, n)
    return U @ T @ U.T * d / d[:, None], U @ b / d, c @ U.T * d


@mpmath.workdps(60)
def by_mpmath(A, b, c, discrete, horizon):
    """The integral or the sum of the response's magnitude, from the modes of A exactly as it is stored."""
    poles, V = mpmath.eig(mpmath.matrix(A.tolist()))
    left, right = mpmath.matrix([c.tolist()]) * V, mpmath.lu_solve(V, mpmath.matrix(b.tolist()))
    modes = [(pole, left[i] * right[i]) for i, pole in enumerate(poles)]
    if discrete:
        terms = np.array([[r, *[p] * ((horizon or 600) - 1)] for p, r in modes])
        return float(abs(terms.cumprod(axis=1).sum(axis=0)).sum())

    def g(t, power=0):
        return sum(r * p**power * mpmath.exp(p * t) for p, r in modes).real

    times = [0, *np.geomspace(1e-7, horizon or 150, 250)]
    signs, edges = [g(t) > 0 for t in times], [0]
    for k in np.flatnonzero(np.diff(signs)):
        edges.append(mpmath.findroot(g, times[k : k + 2], solver="anderson", verify=False))
    return float(abs(np.diff([g(t, -1) for t in [*edges, times[-1]]])).sum())


@pytest.mark.parametrize(("k", "within"), [(1e3, 1e-6), (5e5, 2e-3), (1e6, 1e-2)])
def test_a_sheared_pair_is_right_within_its_error(k, within):
    found = worst_case(*sheared(k))
    assert abs(found.value - k / 2) <= found.error <= within * k / 2


def test_a_model_that_rounding_decides_is_refused():
    with pytest.raises(SolverError, match="nearly parallel"):
        worst_case(*sheared(3e7))


@pytest.mark.parametrize("discrete", [False, True])
@pytest.mark.parametrize("horizon", [None, 6])
def test_the_error_covers_the_truth(discrete, horizon):
    answered = 0
    for seed in [*range(10), 273, 389]:  # in the last two, the reduction takes the whole response for rounding
        A, b, c = ill_conditioned(seed, discrete)
        try:
            found = worst_case(A, b, 1, c, horizon=horizon, period=float(discrete))
        except (SolverError, UnstableError):
            continue
        answered += 1
        assert abs(found.value - by_mpmath(A, b, c, discrete, horizon)) <= found.error, seed
    assert answered >= 8


def test_a_heated_rod_of_200_slices():
    # Heat only ever warms, so the worst case is the step response, which the rod's sine modes give in closed form.
    n, heated, measured = 200, 66, 132
    A = 404 * (np.eye(n, k=1) + np.eye(n, k=-1) - 2 * np.eye(n))
    angles = np.arange(1, n + 1) * np.pi / (n + 1)
    rates = 4 * 404 * np.sin(angles / 2) ** 2
    residues = 2 / (n + 1) * np.sin((heated + 1) * angles) * np.sin((measured + 1) * angles)
    expected = 0.5 * residues @ (-np.expm1(-20 * rates) / rates)
    found = worst_case(A, np.eye(n)[heated], Box([-0.5], [0.5]), np.eye(n)[measured], horizon=20)
    assert abs(found.value - expected) <= found.error <= 1e-6 * expected
