import numpy as np
import pytest
from numpy import inf, nan

from coverage_fdir.errors import InputError
from coverage_fdir.sets import Box, ConvexBody, Ellipsoid, Polytope, content_ratio, outline

DISC = Ellipsoid([0, 0], np.eye(2))
HALF = Box(None, [0, None])


def test_a_box_may_be_open_on_any_side():
    box = Box([0, None], [2, 5])
    assert box.support([[1, 1], [-1, 0], [0, -1]]).tolist() == [7, 0, inf]
    assert Box(None, [1, None]).lower.tolist() == [-inf, -inf]
    assert Box([0, 1], [2, 5]).extreme([[3, -1]]).tolist() == [[1, -2]]


def test_the_extreme_point_attains_the_support():
    rng = np.random.default_rng(0)
    root, h = rng.normal(size=(4, 2)), rng.normal(size=(9, 4))
    flat = Ellipsoid([1, 2, 3, 4], root @ root.T)
    expected = h @ flat.center + np.linalg.norm(h @ root, axis=1)  # by Cauchy-Schwarz
    for body in flat, ConvexBody(flat.center, flat.extreme):
        assert body.support(h) == pytest.approx(expected)
        assert ((body.center + body.extreme(h)) * h).sum(axis=1) == pytest.approx(expected)
        assert body.half_widths == pytest.approx(np.linalg.norm(root, axis=1))


def test_a_shape_does_not_change_with_the_array_it_came_from():
    psi = np.eye(2)
    body = Ellipsoid([0, 0], psi)
    psi[0, 0] = 9
    assert body.half_widths.tolist() == [1, 1]


def test_an_outline_is_closed_anticlockwise_and_on_the_boundary():
    ellipse = Ellipsoid([5, -3], [[4e6, -1], [-1, 1e-6]])
    for body in ellipse, ConvexBody(ellipse.center, ellipse.extreme):
        x = outline(body) - ellipse.center
        assert x[0].tolist() == x[-1].tolist()
        assert (x @ np.linalg.inv(ellipse.psi) * x).sum(axis=1) == pytest.approx(1)
        area = (x[:-1, 0] * x[1:, 1] - x[:-1, 1] * x[1:, 0]).sum() / 2
        assert area == pytest.approx(np.pi * np.sqrt(3), rel=1e-3)  # pi sqrt(det psi)


def test_the_outline_of_a_flat_set_is_its_segment_or_point():
    assert np.abs(outline(Ellipsoid([0, 0], [[4, 2], [2, 1]]))) == pytest.approx(np.array([[2, 1]] * 3))
    assert outline(ConvexBody([1, 2], np.zeros_like)).tolist() == [[1, 2]] * 3


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: Box([1], [0]), "Swap"),
        (lambda: Box([nan], [0]), "NaN"),
        (lambda: Box([0, 0], [1]), "2 lower and 1 upper"),
        (lambda: Box(None, None), "neither"),
        (lambda: Box(["low"], [1]), "numbers"),
        (lambda: HALF.center, "no centre"),
        (lambda: Ellipsoid([0, nan], np.eye(2)), "finite"),
        (lambda: Ellipsoid([0, 0], np.eye(3)), "shape"),
        (lambda: Ellipsoid([0, 0], [[1, nan], [nan, 1]]), "nan"),
        (lambda: Ellipsoid([0, 0], [[1e10, 2], [2, 1e-10]]), "eigenvalue"),
        (lambda: Ellipsoid([0, 0], [[1, 0.5], [0, 1]]), "transpose"),
        (lambda: Ellipsoid([0, 0], [[1, 0], [0, -1e-30]]), "diagonal"),
        (lambda: Ellipsoid([0, 0], [[0, 1], [1, 1]]), "zero"),
        (lambda: Ellipsoid([1j], [[1]]), "complex"),
        (lambda: Polytope([[1, 0]], [1, 2]), "one offset per normal"),
        (lambda: Polytope([[inf, 0]], [1]), "finite"),
        (lambda: Polytope([[1, 0]], [nan]), "NaN"),
        (lambda: ConvexBody([0], 3), "function"),
        (lambda: ConvexBody([0, 0], lambda h: h[:, :1]).half_widths, "shape"),
        (lambda: content_ratio(ConvexBody([0, 0], lambda h: h * nan), HALF), "NaN"),
        (lambda: DISC.support([[1, 2, 3]]), "rows of 2"),
        (lambda: outline(Ellipsoid([0], [[1]])), "two"),
        (lambda: content_ratio(HALF, HALF), "Ellipsoid or a ConvexBody"),
        (lambda: content_ratio(DISC, None), "Box or a Polytope"),
        (lambda: content_ratio(DISC, HALF, Box([0], [1])), "given has 1 dimensions"),
        (lambda: content_ratio(DISC, HALF, method="sample"), "Did you mean 'sampling'"),
        (lambda: content_ratio(DISC, HALF, samples=10**12), "samples"),
        (lambda: content_ratio(DISC, HALF, seed=-1), "seed"),
    ],
)
def test_bad_input_is_named(call, message):
    with pytest.raises(InputError, match=message):
        call()
