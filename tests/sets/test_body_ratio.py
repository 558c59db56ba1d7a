import numpy as np
import pytest
import shapely

from coverage_fdir.errors import InputError
from coverage_fdir.sets import Box, ConvexBody, Ellipsoid, EmptyConditionError, Polytope, content_ratio
from coverage_fdir.sets.zonogon import Zonogon


def zonotope(generators, radius=0.0):
    """The sum of segments, one per row, and a ball."""
    g = np.array(generators, dtype=float)
    return ConvexBody(
        np.zeros(g.shape[1]), lambda h: np.sign(h @ g.T) @ g + radius * h / np.linalg.norm(h, axis=1, keepdims=True)
    )


def as_body(ellipsoid):
    return ConvexBody(ellipsoid.center, ellipsoid.extreme)


def check(share, outside, rel):
    """The error covers the truth, and is within `rel` of the smaller share."""
    assert abs(share.outside - outside) <= share.error + 1e-14
    assert share.error <= rel * min(outside, 1 - outside)
    assert share.inside + share.outside == pytest.approx(1)


@pytest.mark.parametrize("correlation", [0, -0.9, 1 - 1e-9])
@pytest.mark.parametrize(("depth", "rel"), [(0.2, 2e-4), (0.95, 2e-4), (1 - 1e-6, 1e-2), (-0.9999, 1e-2)])
def test_an_ellipse_however_thin_and_tilted(correlation, depth, rel):
    ellipse = Ellipsoid([3, 0], [[1e6, correlation], [correlation, 1e-6]])
    segment = (np.arccos(depth) - depth * np.sqrt(1 - depth**2)) / np.pi
    check(content_ratio(as_body(ellipse), Box(None, [None, depth * 1e-3])), segment, rel)


def test_a_thin_conditional_strip():
    disc = Ellipsoid([0, 0], np.eye(2))
    limits, given = Box([-0.3, None], [0.5, None]), Box([-0.3, None], [0.5 + 1e-9, 0.8])
    check(content_ratio(as_body(disc), limits, given), content_ratio(disc, limits, given).outside, 1e-2)


def test_plane_zonotopes_agree_with_their_own_polygons():
    rng = np.random.default_rng(2)
    for count in 2, 3, 7:
        g = rng.normal(size=(count, 2))
        signs = np.array(np.meshgrid(*[[-1, 1]] * count)).reshape(count, -1).T
        polygon, body = shapely.MultiPoint(signs @ g).convex_hull, zonotope(g)
        w = body.half_widths
        within = polygon & shapely.box(*-0.8 * w, *2 * w)
        outside = (within - shapely.box(*-2 * w, *0.4 * w)).area / within.area
        check(content_ratio(body, Box(None, 0.4 * w), Box(-0.8 * w, None)), outside, 1e-4)


@pytest.mark.parametrize("count", [2, 3, 7])
def test_a_zonogon_has_the_shares_that_shapely_finds(count):
    rng, signs = np.random.default_rng(count), np.array(np.meshgrid(*[[-1, 1]] * count)).reshape(count, -1).T
    for trial in range(200):
        g = rng.normal(size=(count, 2))
        g = g.round() if trial % 2 else g  # sides that are parallel, lie along an axis or have no length
        polygon, body = shapely.MultiPoint(signs @ g).convex_hull, ConvexBody([0, 0], Zonogon(g))
        if not polygon.area:
            continue
        boxes = np.sort(rng.uniform(-1.5, 1.5, (2, 2, 2)), axis=1) * body.half_widths
        limits, given = (shapely.box(*box.ravel()) for box in boxes)
        if within := (polygon & given).area:
            share = content_ratio(body, Box(*boxes[0]), Box(*boxes[1]))
            assert share.inside == pytest.approx((polygon & given & limits).area / within, abs=1e-11)
            assert (share.inside + share.outside, share.kind) == (pytest.approx(1), "exact")
        else:
            with pytest.raises(EmptyConditionError):
                content_ratio(body, Box(*boxes[0]), Box(*boxes[1]))


def test_the_tip_of_a_zonogon_keeps_its_digits_and_a_flat_one_is_a_segment():
    diamond, flat = (ConvexBody([0, 0], Zonogon(np.array(g))) for g in ([[0.5, 5], [0.5, -5]], [[1.0, 2], [2, 4]]))
    assert content_ratio(diamond, Box(None, [1 - 2**-24, None])).outside == pytest.approx(2**-49, rel=1e-7, abs=0)
    assert content_ratio(flat, Box(None, [None, 3])).outside == pytest.approx(0.25)


def test_the_corner_of_a_square_and_the_side_of_a_stadium():
    check(content_ratio(zonotope(np.eye(2)), Polytope([[1, 1]], [2 - 1e-4])), 1e-8 / 8, 1e-2)
    for depth in 0.5, 1 - 1e-6:
        cut = 6 * (1 - depth) + np.arccos(depth) - depth * np.sqrt(1 - depth**2)  # a rectangle and a segment
        check(content_ratio(zonotope([[3, 0]], 1), Box(None, [None, depth])), cut / (12 + np.pi), 1e-2)


def test_rough_support_points_are_tolerated():
    disc = Ellipsoid([0, 0], np.eye(2))
    rough = ConvexBody([0, 0], lambda h: disc.extreme(h) + 1e-6 * np.sin(1e7 * h))
    for depth, rel in (0.5, 1e-4), (0.999, 1e-2):
        limits = Box(None, [depth, None])
        assert content_ratio(rough, limits).outside == pytest.approx(content_ratio(disc, limits).outside, rel=rel)


def test_support_points_are_asked_for_once_and_earlier_calls_change_nothing():
    calls = []
    stadium = zonotope([[3, 1]], 1)
    body = ConvexBody([0, 0], lambda h: calls.append(len(h)) or stadium.extreme(h))
    tip, side = Box(None, [3.999, None]), Box(None, [None, 1])
    first = content_ratio(body, tip)
    asked = len(calls)
    assert content_ratio(body, tip) == first
    assert len(calls) == asked < 16
    assert content_ratio(body, side) == content_ratio(stadium, side)


@pytest.mark.parametrize(("n", "rel"), [(3, 0.06), (4, 0.3), (5, 1.5)])
def test_an_ellipsoid_above_two_dimensions(n, rel):
    ellipsoid = Ellipsoid(np.zeros(n), (np.eye(n) + 1) / 2)
    body = as_body(ellipsoid)
    for depth in 0.3, 0.9999, -0.9:
        limits = Box(None, [depth] + [None] * (n - 1))
        share, exact = content_ratio(body, limits), content_ratio(ellipsoid, limits).outside
        check(share, exact, rel)
        assert abs(share.outside - exact) < 0.1 * min(exact, 1 - exact)  # however wide the bracket


@pytest.mark.parametrize("n", [3, 4, 6])
def test_a_cube_above_two_dimensions(n):
    cube = zonotope(np.eye(n))
    check(content_ratio(cube, Box(None, [0.6] * n), Box([-0.6] * n, None)), 1 - 0.75**n, 0.2)
    simplex = 0.01**n / np.prod(np.arange(1, n + 1)) / 2**n
    share = content_ratio(cube, Polytope([np.ones(n)], [n - 0.01]))
    assert abs(share.outside - simplex) < 3 * share.error < simplex


def test_a_flat_body_is_measured_in_its_own_hull():
    assert content_ratio(zonotope([[1, 2, 0]]), Box(None, [0.5, None, 0])).outside == pytest.approx(0.25)
    square = zonotope(np.array([[1, 0, 1, 0, 3, 1, 1, 1], [0, 1, 1, 0, -1, 1, 2, 3]]))
    check(content_ratio(square, Box(None, [None, None, 1, 0, *[None] * 4])), 1 / 8, 1e-4)


def test_past_the_dimension_limit_only_a_cut_is_refused():
    cube = zonotope(np.eye(7))
    assert content_ratio(cube, Polytope([np.ones(7)], [7.001])).outside == 0
    with pytest.raises(InputError, match="up to 6 dimensions, and this one has 7"):
        content_ratio(cube, Box(None, [0.5] * 7))
