"""What holds for every kind of set."""

import numpy as np
import pytest
from numpy import inf

from coverage_fdir.sets import Box, ContentRatio, ConvexBody, Ellipsoid, EmptyConditionError, Polytope, content_ratio

INSIDE, OUTSIDE = ContentRatio(1, 0, 0, "exact"), ContentRatio(0, 1, 0, "exact")


@pytest.fixture(params=["ellipsoid", "body"])
def make(request):
    def build(center, psi):
        ellipsoid = Ellipsoid(center, psi)
        return ellipsoid if request.param == "ellipsoid" else ConvexBody(center, ellipsoid.extreme)

    return build


def problem(n, seed):
    """A tilted ellipsoid, and the bounds of two boxes that both cut it."""
    rng = np.random.default_rng([n, seed])
    root, center = rng.normal(size=(n, n + 2)), rng.normal(size=n)
    widths = np.linalg.norm(root, axis=1)
    limits, given = (center + widths * rng.uniform(0.2, top, (2, n)) * [[-1], [1]] for top in (0.8, 1.3))
    return center, root @ root.T, limits, given


def as_polytope(lower, upper):
    identity = np.eye(len(lower))
    return Polytope(np.vstack([identity, -identity]), [*upper, *-np.asarray(lower)])


@pytest.mark.parametrize("n", [1, 2, 3])
def test_units_change_nothing(make, n):
    for seed in range(2):
        center, psi, limits, given = problem(n, seed)
        s = np.array([1e5, 1e-5, 1e3])[:n] ** (-1) ** seed
        share = content_ratio(make(center, psi), Box(*limits), Box(*given))
        for form in Box, as_polytope:
            scaled = content_ratio(make(center * s, psi * np.outer(s, s)), form(*limits * s), form(*given * s))
            assert scaled.outside == pytest.approx(share.outside, rel=1e-9, abs=3 * share.error)


@pytest.mark.parametrize("n", [1, 2, 3, 4])
def test_plain_sampling_agrees(make, n):
    for seed in range(3 if n < 4 else 1):
        center, psi, limits, given = problem(n, seed)
        sides = Box(*limits), Box(*given)
        share = content_ratio(make(center, psi), *sides)
        plain = content_ratio(Ellipsoid(center, psi), *sides, method="sampling", samples=40_000, seed=seed)
        assert abs(share.outside - plain.outside) < 4 * np.hypot(share.error, plain.error)


def test_a_body_can_be_cross_checked_and_the_seed_decides():
    center, psi, limits, _ = problem(2, 0)
    ellipse = Ellipsoid(center, psi)
    body = ConvexBody(center, ellipse.extreme)
    a, b, again = (content_ratio(body, Box(*limits), method="sampling", samples=4000, seed=s) for s in (1, 2, 1))
    assert a == again != b
    assert abs(a.outside - content_ratio(ellipse, Box(*limits)).outside) < 4 * a.error


@pytest.mark.parametrize("n", [1, 2, 3])
@pytest.mark.parametrize("form", [Box, as_polytope])
def test_nothing_new_cut_is_exactly_nothing(make, n, form):
    center, psi, limits, _ = problem(n, 0)
    body, widths = make(center, psi), np.sqrt(psi.diagonal())
    assert content_ratio(body, form(center - 1.000001 * widths, center + 1.000001 * widths)) == INSIDE
    assert content_ratio(body, form(*limits), form(*limits)) == INSIDE
    off_center = form(center + 0.1 * widths, center + 0.5 * widths)
    assert content_ratio(body, form(center, center + 0.5 * widths), off_center) == INSIDE
    assert content_ratio(body, form(center + 2 * widths, center + 3 * widths), off_center) == OUTSIDE


@pytest.mark.parametrize("n", [2, 3])
def test_a_cap_that_the_condition_has_already_removed_costs_nothing(make, n):
    limits = Polytope([[1, 1, 0][:n]], [1.1])
    assert content_ratio(make(np.zeros(n), np.eye(n)), limits, Box(None, [0.5, 0.5, None][:n])) == INSIDE


@pytest.mark.parametrize("n", [1, 2, 3])
def test_a_condition_that_leaves_nothing_is_an_error(make, n):
    body, limits = make(np.zeros(n), np.eye(n)), Box([-0.5] * n, None)
    corner = Box([1.01 / n**0.5] * n, None)
    for given in Box([2] * n, None), corner, Box([0.1] * n, [0.1] * n), Polytope(np.zeros((1, n)), [-1]):
        with pytest.raises(EmptyConditionError):
            content_ratio(body, limits, given)


def test_a_limit_along_no_width_is_wholly_met_or_missed(make):
    point, segment = make([1, 2], np.zeros((2, 2))), make([0, 0], [[1, 1e3], [1e3, 1e6]])
    assert content_ratio(point, Box([1, 2], [1, 2])) == INSIDE
    assert content_ratio(point, Box(None, [1, 1.999])) == OUTSIDE
    assert content_ratio(segment, Polytope([[1e3, -1], [-1e3, 1]], [0, 0])) == INSIDE
    assert content_ratio(segment, Polytope([[1e3, -1]], [-1e-6])) == OUTSIDE
    assert content_ratio(segment, Box([-0.5, None], [None, 800])).outside == pytest.approx(0.35)


@pytest.mark.parametrize(("thickness", "outside"), [(1e-7, 0.25), (1e-5, 1 / 3 - 3**0.5 / 4 / np.pi)])
def test_the_flatness_rule(make, thickness, outside):
    root = np.array([[1, thickness], [1, -thickness]])  # a segment below 1e-6, and an ellipse above
    assert content_ratio(make([0, 0], root @ root.T), Box(None, [0.5, None])).outside == pytest.approx(outside, 1e-4)


def test_polytopes_with_trivial_rows(make):
    disc = make([0, 0], np.eye(2))
    for everything in Polytope([], []), Polytope(np.zeros((0, 2)), []), Polytope([[0, 0], [1, 0]], [0, inf]):
        assert content_ratio(disc, everything, everything) == INSIDE
    assert content_ratio(disc, Polytope([[1, 0]], [-inf])) == OUTSIDE
    for size in 1e-200, 1e200:
        assert content_ratio(disc, Polytope([[size, 0]], [0])).outside == pytest.approx(0.5)
