"""The share of a set that lies within limits."""

import math
from numbers import Integral

import numpy as np

from coverage_fdir.errors import InputError, suggest
from coverage_fdir.sets.ball import ball_ratio, interval_ratio, plain_ratio
from coverage_fdir.sets.ball_region import Sampling
from coverage_fdir.sets.cuts import Cuts, whiten
from coverage_fdir.sets.disc import disc_ratio, ellipse_ratio, half_planes
from coverage_fdir.sets.frame import frame_of
from coverage_fdir.sets.hull import hull_ratio
from coverage_fdir.sets.polygon import polygon_ratio
from coverage_fdir.sets.shapes import Box, ConvexBody, Ellipsoid, Polytope
from coverage_fdir.sets.shares import ALL_INSIDE, ALL_OUTSIDE, ContentRatio, EmptyConditionError
from coverage_fdir.sets.zonogon import Zonogon

_METHODS = ("auto", "sampling")
_PLAIN_SAMPLES = 100_000
_SAMPLE_RANGE = range(100, 10_000_001)


def content_ratio(
    body: Ellipsoid | ConvexBody,
    limits: Box | Polytope,
    given: Box | Polytope | None = None,
    *,
    method: str = "auto",
    samples: int | None = None,
    seed: int = 0,
) -> ContentRatio:
    """inside = content(body & limits & given) / content(body & given), and outside = 1 - inside.

    This is eq. 8 of Dominguez-Garcia and Krein, with a condition added. Content is length, area or volume within the
    body's own affine hull, so the ratio has no units and depends on none. Each share is computed to relative accuracy.

    Args:
        body: The set, such as a reachable one.
        limits: The requirements, in the same units.
        given: Only the part of the body within this counts.
        method: "auto", or "sampling" for a plain Monte Carlo cross-check.
        samples: The number of points in each estimate. By default it is chosen for the problem.
        seed: The same one gives the same answer.

    Returns:
        The shares `inside` and `outside`. `kind` says whether they are exact or estimates, and `error` how far they may
        be out.

    Raises:
        EmptyConditionError: If `given` leaves no content.
        InputError: For a ConvexBody of more than six dimensions that a limit cuts.
    """
    _check(body, limits, given, method, samples, seed)
    plain = method == "sampling"
    if not plain and isinstance(limits, Box) and not isinstance(given, Polytope):
        ratio = _box_ratio(body, limits, given)
        if ratio is not None:
            return ratio

    root = body.root if isinstance(body, Ellipsoid) else frame_of(body).root
    n = root.shape[1]
    is_ball = isinstance(body, Ellipsoid) or n <= 1
    radius = 1.0 if is_ball else math.sqrt(n)
    new, old = (_reaching(whiten(side, body.center, body.half_widths, root), radius) for side in (limits, given))
    if old is None:
        raise EmptyConditionError
    if not (new or old):
        return ALL_OUTSIDE if new is None else ALL_INSIDE
    # A limit that is wholly missed settles the answer, once `given` is known to leave something.
    cuts = old[:0] if new is None else new
    if isinstance(body, ConvexBody) and not is_ball:
        if n == 2 and not plain:
            ratio = polygon_ratio(frame_of(body), cuts, old)
        else:
            ratio = hull_ratio(frame_of(body), cuts, old, samples, seed, plain)
    elif plain:
        ratio = plain_ratio(cuts, old, samples or _PLAIN_SAMPLES, np.random.default_rng(seed))
    elif n == 1:
        ratio = interval_ratio(cuts, old)
    elif n == 2:
        ratio = disc_ratio(half_planes(cuts), half_planes(old))
    else:
        ratio = ball_ratio(cuts, old, Sampling(np.random.default_rng(seed), samples))
    return ALL_OUTSIDE if new is None else ratio


def _reaching(cuts: Cuts | None, radius: float) -> Cuts | None:
    """The cuts that pass through a ball round the set; None if one leaves nothing of it."""
    return None if cuts is None or (cuts.depths <= -radius).any() else cuts[cuts.depths < radius]


def _box_ratio(body: Ellipsoid | ConvexBody, limits: Box, given: Box | None) -> ContentRatio | None:
    """The common cases in plain floats: nothing new is cut, or an ellipse or a zonogon is. None for the rest."""
    center, widths = body.center.tolist(), body.half_widths.tolist()
    new = _depths(limits, center, widths)
    old = [1.0] * len(new) if given is None else _depths(given, center, widths)
    if min(old) > 0 and all(a >= b for a, b in zip(new, old, strict=True)):
        return ALL_INSIDE
    if len(center) != 2 or not all(widths):
        return None
    if isinstance(body, ConvexBody):
        return body.extreme.ratio(new, old) if isinstance(body.extreme, Zonogon) else None
    return ellipse_ratio(body.psi.item(1, 0) / widths[0] / widths[1], new, old)


def _depths(box: Box, center: list[float], widths: list[float]) -> list[float]:
    """How far each face is from the centre, in half-widths and within [-1, 1]: upper then lower, axis by axis."""
    depths = []
    for low, high, c, w in zip(box.lower.tolist(), box.upper.tolist(), center, widths, strict=True):
        # Comparing with c + w, as a caller would compute it, keeps a face placed there from cutting by rounding.
        depths.append(1.0 if high >= c + w else (high - c) / w if high > c - w else -1.0)
        depths.append(1.0 if low <= c - w else (c - low) / w if low < c + w else -1.0)
    return depths


def _check(body: object, limits: object, given: object, method: str, samples: int | None, seed: int) -> None:
    if not isinstance(body, (Ellipsoid, ConvexBody)):
        raise InputError(f"body is a {type(body).__name__}. Give an Ellipsoid or a ConvexBody.")
    n = len(body.center)
    for name, side in (("limits", limits), ("given", given))[: 1 if given is None else 2]:
        if isinstance(side, Box):
            size = len(side.lower)
        elif isinstance(side, Polytope):
            size = side.normals.shape[1] if len(side.offsets) else n
        else:
            raise InputError(f"{name} is a {type(side).__name__}. Give a Box or a Polytope.")
        if size != n:
            raise InputError(f"{name} has {size} dimensions and the set has {n}. Give both on the same axes.")
    if method not in _METHODS:
        raise InputError(f"method is {method!r}. {suggest(str(method), _METHODS)}")
    if samples is not None and not (isinstance(samples, Integral) and int(samples) in _SAMPLE_RANGE):
        raise InputError(f"samples is {samples!r}. Give a whole number from 100 to {_SAMPLE_RANGE[-1]:,}.")
    if not (isinstance(seed, (int, np.integer)) and seed >= 0):
        raise InputError(f"seed is {seed!r}. Give a whole number, 0 or more.")
