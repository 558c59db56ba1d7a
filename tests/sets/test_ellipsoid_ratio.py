import mpmath as mp
import numpy as np
import pytest
import shapely
from scipy.integrate import quad
from scipy.special import betaincinv

from coverage_fdir.sets import Box, Ellipsoid, Polytope, content_ratio


def ball(n):
    return Ellipsoid(np.zeros(n), np.eye(n))


def padded(bounds, n):
    return [*bounds, *[None] * (n - len(bounds))]


def slab(a, b, n):
    """The share of the n-ball with a < x < b, from mpmath's incomplete beta function at 120 digits."""
    with mp.workdps(120):
        within = [mp.sign(t) * mp.betainc(0.5, (n + 1) / 2, 0, mp.mpf(t) ** 2, regularized=True) for t in (a, b)]
        return float((within[1] - within[0]) / 2)


def wedge(depth, angle, n):
    """The share beyond two planes of equal depth whose normals are `angle` apart.

    In the plane of the normals, the share beyond radius r is (1 - r^2)^(n/2), evenly in angle.
    """
    reach = np.arccos(depth)
    return quad(lambda a: (1 - (depth / np.cos(a)) ** 2) ** (n / 2), angle / 2, reach, epsabs=0)[0] / np.pi


def close(value, rel):
    return pytest.approx(value, rel=rel, abs=0)


@pytest.mark.parametrize("n", [1, 2, 3, 16])
@pytest.mark.parametrize("depth", [0.0, 0.3, 0.9, 1 - 2.0**-26])
def test_one_cap_is_exact_from_either_side(n, depth):
    share = content_ratio(ball(n), Box(None, padded([depth], n)))
    assert (share.outside, share.error, share.kind) == (close(slab(depth, 1, n), 1e-7), 0, "exact")
    assert content_ratio(ball(n), Box(padded([depth], n), None)).inside == close(share.outside, 1e-7)


@pytest.mark.parametrize("n", [1, 2, 3, 16])
@pytest.mark.parametrize(("new", "old"), [(0.2, 0.7), (0.5, 0.5 + 2.0**-30), (-0.9995, -0.999), (-1e-9, 1e-9)])
def test_a_conditional_slab_keeps_its_digits(n, new, old):
    share = content_ratio(ball(n), Box(None, padded([new], n)), Box(None, padded([old], n)))
    assert share.outside == close(slab(new, old, n) / slab(-1, old, n), 1e-6)
    assert share.kind == "exact"


def test_disjoint_caps_add_up_with_and_without_a_condition():
    limits = Box([-0.8] * 5, [0.9] * 5)
    share = content_ratio(ball(5), limits)
    assert (share.outside, share.kind) == (close(5 * (slab(0.8, 1, 5) + slab(0.9, 1, 5)), 1e-12), "exact")
    share = content_ratio(ball(5), limits, Box([-0.75] * 5, [0.95] * 5))
    expected = 5 * slab(0.9, 0.95, 5) / (1 - 5 * slab(0.75, 1, 5) - 5 * slab(0.95, 1, 5))
    assert (share.outside, share.kind) == (close(expected, 1e-12), "exact")


@pytest.mark.parametrize("depth", [0.1, 0.7, 0.7071])
def test_the_corner_of_a_disc(depth):
    assert content_ratio(ball(2), Box([depth, depth], None)).inside == close(wedge(depth, np.pi / 2, 2), 1e-8)


def test_a_disc_agrees_with_a_fine_polygon_even_with_corners_on_the_circle():
    rng = np.random.default_rng(1)
    disc = shapely.Point(0, 0).buffer(1, quad_segs=512)
    marks = [-2, -1, -0.8, -0.6, -(0.5**0.5), 0, 0.28, 0.6, 0.5**0.5, 0.8, 0.96, 1, 2]
    for _ in range(300):
        boxes = [np.sort([rng.choice(marks, 2, replace=False) for _ in "xy"]).T for _ in "lg"]
        limits, given = (shapely.box(*box.ravel()) for box in boxes)
        within = disc & given
        if within.area < 1e-2:
            continue
        expected = pytest.approx((within - limits).area / within.area, abs=3e-5)
        assert content_ratio(ball(2), *(Box(*box) for box in boxes)).outside == expected
        a = rng.uniform(0, 7)
        axes = np.array([[np.cos(a), np.sin(a)], [-np.sin(a), np.cos(a)]])
        turned = (Polytope(np.vstack([axes, -axes]), [*upper, *-lower]) for lower, upper in boxes)
        assert content_ratio(ball(2), *turned).outside == expected


def test_a_polygon_of_thousands_of_sides():
    angles = np.random.default_rng(0).permutation(2000) * 2 * np.pi / 2000
    normals = np.column_stack([np.cos(angles), np.sin(angles)])
    share = content_ratio(ball(2), Polytope(normals, np.full(2000, 0.9)))
    assert share.inside == close(2000 * 0.81 * np.tan(np.pi / 2000) / np.pi, 1e-11)  # a regular polygon's area


@pytest.mark.parametrize("n", [3, 8, 16])
@pytest.mark.parametrize("size", [1e-1, 1e-6, 1e-12])
def test_overlapping_caps_are_within_one_percent(n, size):
    depth = np.sqrt(1 - betaincinv((n + 1) / 2, 0.5, 2 * size))
    angle = np.arccos(depth) / 2
    normals = np.array([[1, 0], [np.cos(angle), np.sin(angle)]]) @ np.eye(2, n)
    both = wedge(depth, angle, n)
    either = 2 * slab(depth, 1, n) - both
    union = content_ratio(ball(n), Polytope(normals, [depth] * 2))
    assert abs(union.outside - either) < 4 * union.error < 0.04 * either
    # With the limits turned round, the centre is outside them.
    meet = content_ratio(ball(n), Polytope(-normals, [-depth] * 2))
    assert abs(meet.inside - both) < 4 * meet.error < 0.04 * both
    one, other = Polytope(-normals[:1], [-depth]), Polytope(normals[1:], [depth])
    conditional = content_ratio(ball(n), other, one)
    assert abs(conditional.outside - both / slab(depth, 1, n)) < 4 * conditional.error < 0.04 * conditional.outside


@pytest.mark.parametrize("n", [3, 16])
def test_small_regions_with_many_faces(n):
    volume = float(mp.pi ** (n / 2) / mp.gamma(n / 2 + 1))
    simplex = Polytope(np.vstack([-np.eye(n), np.ones(n)]), [0] * n + [0.5])
    for limits, expected in [
        (Box([0] * n, None), 0.5**n),
        (Box([0.1] * n, [0.11] * n), 0.01**n / volume),
        (simplex, 0.5**n / float(mp.factorial(n)) / volume),
    ]:
        share = content_ratio(ball(n), limits)
        assert abs(share.inside - expected) < 4 * share.error < 0.04 * expected


def test_a_condition_that_leaves_very_little():
    share = content_ratio(ball(8), Box(None, padded([0.109, 0.105], 8)), Box([0.1] * 8, [0.11] * 8))
    assert abs(share.inside - 0.9 * 0.5) < 4 * share.error < 0.02  # one box within another


@pytest.mark.parametrize(("n", "depth"), [(3, 0.9), (20, 0.9), (8, 0.2)])
def test_a_dense_family_of_limits(n, depth):
    angles = np.arange(600) * 2 * np.pi / 600
    normals = np.column_stack([np.cos(angles), np.sin(angles)]) @ np.eye(2, n)
    share = content_ratio(ball(n), Polytope(normals, np.full(600, depth)))
    expected = (1 - depth**2) ** (n / 2)  # beyond a cylinder
    assert abs(share.outside - expected) < 4 * share.error < 0.04 * expected


def test_the_standard_error_is_honest():
    normals = np.array([[1, 0], [np.cos(0.3), np.sin(0.3)]]) @ np.eye(2, 6)
    both = wedge(0.8, 0.3, 6)
    for sign, expected in (1, 2 * slab(0.8, 1, 6) - both), (-1, 1 - both):
        limits = Polytope(sign * normals, [sign * 0.8] * 2)
        shares = [content_ratio(ball(6), limits, samples=1000, seed=seed) for seed in range(80)]
        scores = np.array([(share.outside - expected) / share.error for share in shares])
        assert abs(scores.mean()) < 0.4
        assert 0.7 < scores.std() < 1.3
