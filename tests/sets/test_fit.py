import numpy as np
from pytest import approx

from coverage_fdir.sets import ConvexBody, Ellipsoid
from coverage_fdir.sets.fit import measurable


def test_an_ellipsoid_is_its_own_fit():
    root = np.random.default_rng(1).normal(size=(9, 8)) * np.logspace(-4, 4, 9)[:, None]
    ellipsoid = Ellipsoid(np.arange(9), root @ root.T)
    fitted = measurable(ConvexBody(ellipsoid.center, ellipsoid.extreme))
    assert fitted.half_widths == approx(ellipsoid.half_widths, rel=0.02)
    assert fitted.root.shape == (9, 8)


def test_a_body_of_few_dimensions_is_left_alone():
    flat = ConvexBody(np.zeros(9), Ellipsoid(np.zeros(9), np.diag([1.0] * 3 + [0] * 6)).extreme)
    assert measurable(flat) is flat
