import math
from dataclasses import replace

import numpy as np
import pytest
from scipy.linalg import expm
from scipy.optimize import brentq

from coverage_fdir.coverage.delay import max_delay
from coverage_fdir.coverage.stages import LinearStage
from coverage_fdir.coverage.transient import safe_starts
from coverage_fdir.errors import InputError
from coverage_fdir.reachability.ellipsoids.ellipsoid import bounding_ellipsoid
from coverage_fdir.reachability.exact_sets.supports import exact_set
from coverage_fdir.reachability.model.system import linear_system, minimal
from coverage_fdir.sets import Box, Ellipsoid
from coverage_fdir.sets.content import content_ratio

UNIT = Box([-1], [1])
INTERVAL = Ellipsoid([0], [[1]])
DISC = Ellipsoid([0, 0], np.eye(2))


def stage(A, B, normals=(), bounds=(), *, forcing=None, entry=None, feedthrough=None):
    A, B = np.array(A, float), np.array(B, float)
    return LinearStage(
        np.eye(len(A)) if entry is None else np.array(entry, float),
        A,
        B,
        np.zeros(len(A)) if forcing is None else np.array(forcing, float),
        np.array(normals, float),
        np.zeros((len(bounds), B.shape[1])) if feedthrough is None else np.array(feedthrough, float),
        np.array(bounds, float),
    )


def scalar(a, b, limit=3, **extra):
    return stage([[a]], [[b]], [[1], [-1]], [limit, limit], **extra)


def coverage(start, *rest):
    return content_ratio(start, safe_starts(start, *rest)).inside


def step_matrices(s, dt):
    n, m = s.B.shape
    M = np.zeros((n + m + 1, n + m + 1))
    M[:n] = np.column_stack([s.A, s.B, s.forcing])
    return np.split(expm(M * dt)[:n], [n, n + m], axis=1)


def simulated_excess(points, half_ranges, legs):
    """The worst overshoot from each point, stepping every (stage, duration, steps) with the worst stepwise input."""
    x, effects = points.T, np.zeros((points.shape[1], 0))
    worst = np.full(len(points), -np.inf)
    for s, duration, steps in legs:
        x, effects = s.entry @ x, s.entry @ effects
        Phi, Gamma, drift = step_matrices(s, duration / steps)
        for k in range(steps + 1):
            room = s.bounds - abs(s.normals @ effects).sum(axis=1) - abs(s.feedthrough) @ half_ranges
            worst = np.maximum(worst, (s.normals @ x - room[:, None]).max(axis=0))
            if k < steps:
                x, effects = Phi @ x + drift, np.hstack([Phi @ effects, Gamma * half_ranges])
    return worst


@pytest.mark.parametrize("second", [1, 1e-6])
@pytest.mark.parametrize("kind", ["ellipsoid", "exact"])
def test_runaway_loop(second, kind):
    # After a delay T the worst case is (x0 + 1) exp(T) - 1, which must stay within 3.
    start = INTERVAL if kind == "ellipsoid" else exact_set(minimal(linear_system([[-1]], [[1]], UNIT)), np.zeros(1))
    during, after = scalar(1 / second, 1 / second), scalar(-2 / second, 1 / second)
    assert coverage(start, UNIT, during, second, after) == pytest.approx(4 / math.e - 1, rel=1e-6)
    limit = max_delay(start, UNIT, during, after)
    assert (limit.status, limit.stage) == ("limited", 0)
    assert limit.seconds == limit.time == pytest.approx(math.log(2) * second, rel=1e-6, abs=0)
    assert limit.worst_start == pytest.approx(during.normals[limit.row])
    assert len(safe_starts(start, UNIT, during, limit.seconds, after).offsets) == 0
    assert len(safe_starts(start, UNIT, during, limit.seconds * 1.00001, after).offsets) == 2
    for delay in (2 * second, 1e6 * second, math.inf):
        assert coverage(start, UNIT, during, delay, after) == 0


def test_no_delay_skips_the_limits_but_not_the_entry():
    during = scalar(1, 1, limit=0.1, entry=[[6]])
    assert coverage(INTERVAL, UNIT, during, 0, scalar(-2, 1)) == pytest.approx(0.5)
    limit = max_delay(INTERVAL, UNIT, during, scalar(-2, 1))
    assert (limit.status, limit.seconds, limit.stage, limit.time) == ("none", 0, 1, 0)


def test_limit_crossed_at_the_instant_of_the_fault():
    limit = max_delay(INTERVAL, UNIT, scalar(-1, 0, limit=0.5), scalar(-2, 1))
    assert (limit.status, limit.seconds, limit.stage) == ("limited", 0, 0)


@pytest.mark.parametrize(
    ("during", "after"), [(scalar(-1, 1), scalar(-2, 1)), (stage([[-1]], [[1]]), stage([[1]], [[1]]))]
)
def test_harmless_fault(during, after):
    assert max_delay(INTERVAL, UNIT, during, after).status == "any"
    assert safe_starts(INTERVAL, UNIT, during, 5.0, after).normals.shape == (0, 1)


def test_feedthrough_uses_up_part_of_the_limit():
    during = scalar(-1, 0, feedthrough=[[2.5], [-2.5]])
    assert coverage(INTERVAL, UNIT, during, math.inf, None) == pytest.approx(0.5)


@pytest.mark.parametrize(
    ("last", "expected"),
    [
        (scalar(1e-3, 0), 0),  # unstable
        (scalar(0, 1e-9), 0),  # an integrator that the input reaches
        (scalar(0, 0, forcing=[1e-9]), 0),  # a drift towards a limit
        (stage([[0]], [[0]], [[1]], [0.5], forcing=[-1]), 0.75),  # a drift away from it
        (scalar(0, 0, limit=0.5), 0.5),  # frozen
        (scalar(-1, 0, forcing=[4]), 0),  # settles beyond the limit
        (stage([[0, 1], [-1, 0]], [[0], [0]], [[0, 1]], [0.5], entry=[[1], [0]]), 0.5),  # rings for ever
        (stage([[0, 1], [-1, 0]], [[0], [1e-6]], [[0, 1]], [9], entry=[[1], [0]]), 0),  # and is pumped
        (stage([[0, 1], [0, 0]], [[0], [0]], [[1, 0]], [9], entry=[[0], [1]]), 0),  # a double integrator
        # Two lossless phases keep their difference: the first ends at x0 / 2 + 1 / 2 at worst.
        (stage([[-1, -1], [-1, -1]], [[1], [1]], [[0, 1]], [0.75], entry=[[1], [0]]), 0.75),
    ],
)
def test_last_stage_goes_on_for_ever(last, expected):
    assert coverage(INTERVAL, UNIT, last, math.inf, None) == pytest.approx(expected, abs=1e-6)
    assert coverage(INTERVAL, UNIT, scalar(-1, 1), 0, last) == pytest.approx(expected, abs=1e-6)
    assert max_delay(INTERVAL, UNIT, scalar(-1, 1), last).status == "none"


@pytest.mark.parametrize("slope", [1e-9, 1, 1e9])
def test_ramp(slope):
    limit = max_delay(INTERVAL, UNIT, scalar(0, slope, forcing=[3 * slope]), None)
    assert (limit.seconds, limit.row) == (pytest.approx(0.5 / slope, rel=1e-6, abs=0), 0)


@pytest.mark.parametrize("damping", [0.2, 1e-3])
def test_narrow_resonant_peak(damping):
    # From a velocity v the position peaks at v exp(-damping t), where t sqrt(1 - damping^2) = acos(damping).
    w = 1e5
    peak = math.exp(-damping * math.acos(damping) / math.sqrt(1 - damping**2))
    ringing = stage([[0, w], [-w, -2 * damping * w]], [[0], [0]], [[1, 0], [-1, 0]], [peak * (1 - 1e-5)] * 2)
    velocities = Ellipsoid([0, 0], np.diag([0, 1]))
    share = content_ratio(velocities, safe_starts(velocities, UNIT, ringing, math.inf, None))
    assert share.outside == pytest.approx(1e-5, rel=1e-2)
    assert max_delay(velocities, UNIT, ringing, None).seconds == pytest.approx(math.acos(damping) / w, rel=0.03)


def test_brief_spike_in_a_stiff_stage():
    # x1 = x0 (exp(-t) - exp(-k t)) peaks within microseconds of a stage that takes a minute to settle.
    k = 1e6
    t = math.log(k) / (k - 1)
    stiff = stage([[-k, 0], [k - 1, -1]], [[0], [0]], [[0, 1]], [0.5], entry=[[1], [0]])
    expected = (1 + 0.5 / (math.exp(-t) - math.exp(-k * t))) / 2
    assert coverage(INTERVAL, UNIT, stiff, math.inf, None) == pytest.approx(expected, rel=1e-7)


@pytest.mark.parametrize("radius", [0.5, 0.999])
def test_rotation_leaves_a_smaller_disc(radius):
    turning = stage([[0, 1], [-1, 0]], [[0], [0]], [[1, 0]], [radius])
    assert 1 - coverage(DISC, UNIT, turning, 7.0, None) == pytest.approx(1 - radius**2, rel=5e-4)


def test_first_crossing_though_longer_delays_are_safe_again():
    # The state circles (1, 0) from the origin, so x = 1 - cos T at the handover, safe again at T = 2 pi.
    during = stage([[0, 1], [-1, 0]], [[0], [0]], forcing=[0, 1])
    after = stage([[-1]], [[0]], [[1]], [1.9999], entry=[[1, 0]])
    rest = Ellipsoid([0, 0], np.zeros((2, 2)))
    limit = max_delay(rest, UNIT, during, after)
    assert (limit.seconds, limit.stage) == (pytest.approx(math.acos(-0.9999), rel=1e-5), 1)
    assert [coverage(rest, UNIT, during, T, after) for T in (3, math.pi, 2 * math.pi)] == [1, 0, 1]


def test_delay_set_by_an_overshoot_after_the_reconfiguration():
    # Falling freely from rest, then on an undamped spring: the amplitude is hypot(T^2 / 2, T).
    during = stage([[0, 1], [0, 0]], [[0], [1]], [[1, 0]], [2])
    after = stage([[0, 1], [-1, 0]], [[0], [0]], [[1, 0]], [2])
    limit = max_delay(Ellipsoid([0, 0], np.zeros((2, 2))), UNIT, during, after)
    assert limit.seconds == pytest.approx(brentq(lambda T: math.hypot(T * T / 2, T) - 2, 0, 2), rel=1e-6)
    assert limit.stage == 1


def three_states(seed):
    rng = np.random.default_rng(seed)
    root = rng.normal(size=(3, 3)) / 3
    limits = {"normals": np.vstack([np.eye(3), -np.eye(3)]), "bounds": [2.2] * 6}
    during = stage(rng.normal(size=(3, 3)), rng.normal(size=(3, 2)) / 4, forcing=rng.normal(size=3), **limits)
    after = stage(
        [[-0.6, 4], [-2, -0.6]],
        rng.normal(size=(2, 2)) / 5,
        [[1, 0], [-1, 0], [0, 1]],
        [2.1, 2.1, 2],
        entry=np.eye(3)[1:],
        feedthrough=rng.normal(size=(3, 2)) / 20,
    )
    return Ellipsoid(rng.normal(size=3) / 10, root @ root.T), during, after


@pytest.mark.parametrize("seed", range(5))
def test_against_simulation_of_sampled_starts(seed):
    start, during, after = three_states(seed)
    Q, half_ranges = Box([-1, -0.5], [1, 0.5]), np.array([1, 0.5])
    rng = np.random.default_rng(0)
    z = rng.normal(size=(4000, 3))
    points = start.center + (z / np.linalg.norm(z, axis=1)[:, None] * rng.random((4000, 1)) ** (1 / 3)) @ start.root.T
    limit = max_delay(start, Q, during, after)
    delay = 1.15 * limit.seconds + 0.05
    excess = simulated_excess(points, half_ranges, [(during, delay, 200), (after, 10, 1500)])
    safe = safe_starts(start, Q, during, delay, after)
    inside, clear = (points @ safe.normals.T <= safe.offsets).all(axis=1), abs(excess) > 1e-3
    assert 0 < (excess > 0).sum() < len(points)
    assert (inside == (excess <= 0))[clear].all()
    share = content_ratio(start, safe).outside
    assert (excess > 0).mean() == pytest.approx(share, abs=4 * math.sqrt(share / len(points)))

    legs = [(during, limit.seconds, 200), (after, 10, 1500)]
    assert simulated_excess(limit.worst_start[None], half_ranges, legs)[0] == pytest.approx(0, abs=1e-3)
    assert len(safe_starts(start, Q, during, limit.seconds * (1 - 1e-5), after).offsets) == 0
    assert len(safe_starts(start, Q, during, limit.seconds * (1 + 1e-5), after).offsets) > 0


@pytest.mark.parametrize("seed", [0, 2])
def test_units_do_not_matter(seed):
    start, during, after = three_states(seed)
    Q, k, s = np.diag([1, 0.25]), 1e6, np.array([1e5, 1, 1e-5])

    def rescaled(old, before, now):
        column = now[:, None]
        dynamics = k * column * old.A / now, k * column * old.B, k * now * old.forcing
        return LinearStage(column * old.entry / before, *dynamics, old.normals / now, old.feedthrough, old.bounds)

    other = Ellipsoid(s * start.center, start.psi * np.outer(s, s))
    first, second = rescaled(during, s, s), rescaled(after, s, s[::2])
    seconds = max_delay(start, Q, during, after).seconds
    assert k * max_delay(other, Q, first, second).seconds == pytest.approx(seconds, rel=1e-6)
    share = content_ratio(start, safe_starts(start, Q, during, 1.2 * seconds, after))
    again = content_ratio(other, safe_starts(other, Q, first, 1.2 * seconds / k, second))
    assert again.outside == pytest.approx(share.outside, rel=1e-3, abs=4 * share.error)


def buck(duties, believed, entry=None):
    """A 48 V to 12 V buck about its nominal inputs. Each phase is under control (None) or stuck at a duty."""
    L, r, C, n = 4.7e-6, 0.005, 4e-3, len(duties)
    A, B, forcing = np.zeros((n + 1, n + 1)), np.zeros((n + 1, 2)), np.zeros(n + 1)
    A[n, :n], B[n, 1], forcing[n] = 1 / C, -1 / C, -30 / C
    for j, duty in enumerate(duties):
        own, voltage = (-0.012, -0.3) if duty is None else (0, 0)
        duty = duty or (12 + r * 30 / believed) / 48
        A[j, j], A[j, n], B[j, 0] = (48 * own - r) / L, (48 * voltage - 1) / L, duty / L
        forcing[j] = 48 * (duty - own * 30 / believed - voltage * 12) / L
    normals = np.vstack([np.eye(n + 1), -np.eye(n + 1)[n]])
    return stage(A, B, normals, [150] * n + [13.2, -10.8], forcing=forcing, entry=entry)


@pytest.mark.parametrize("kind", ["ellipsoid", "exact"])
def test_shorted_high_side_switch(kind):
    healthy, during, after = buck([None, None], 2), buck([1, None], 2), buck([None], 1, np.eye(3)[1:])
    Q, center = np.diag([4.8**2, 15**2]), np.array([15, 15, 12.0])
    if kind == "exact":
        start = exact_set(minimal(linear_system(healthy.A, healthy.B, Q)), center)
    else:
        start = Ellipsoid(center, bounding_ellipsoid(healthy.A, healthy.B, Q).psi)
    limit = max_delay(start, Q, during, after)
    assert (limit.status, limit.stage, limit.row) == ("limited", 0, 0)
    # The current climbs at about (52.8 V - 12 V - its mean drop) / L.
    by_slope = (150 - limit.worst_start[0]) * 4.7e-6 / (52.8 - limit.worst_start[2] - 0.005 * 87)
    assert limit.seconds == pytest.approx(by_slope, rel=0.01)
    shares = [coverage(start, Q, during, factor * limit.seconds, after) for factor in (0.999, 1.03, 1.1, 1.25)]
    assert 1 == shares[0] > shares[1] > shares[2] > shares[3] == 0
    assert coverage(start, Q, during, math.inf, None) == 0


@pytest.mark.parametrize(
    ("change", "words"),
    [
        ({"entry": np.eye(2)}, r"during.entry has shape \(2, 2\)"),
        ({"A": np.array([[math.nan]])}, "finite"),
        ({"bounds": np.array([1, math.nan])}, "during.bounds"),
        ({"normals": np.ones((3, 1))}, "during.normals"),
    ],
)
def test_bad_stage_is_refused(change, words):
    with pytest.raises(InputError, match=words):
        safe_starts(INTERVAL, UNIT, replace(scalar(-1, 1), **change), 1.0, None)


def test_bad_delay_stage_and_row_are_refused():
    with pytest.raises(InputError, match="delay is -1"):
        safe_starts(INTERVAL, UNIT, scalar(-1, 1), -1, None)
