"""`Response` against plain simulation and closed forms."""

import pickle

import numpy as np
import pytest
import shapely
from numpy.testing import assert_allclose
from scipy.linalg import expm

from coverage_fdir.reachability.ellipsoids.ellipsoid import bounding_ellipsoid
from coverage_fdir.reachability.exact_sets.supports import exact_half_widths
from coverage_fdir.reachability.model.system import linear_system, minimal
from coverage_fdir.reachability.response import Response, Swing
from coverage_fdir.sets import Box, content_ratio
from tests.reachability.plants import RANGES, buck, random_stable

PERIOD = 2e-6


def random_plant(rng, period, n=4):
    A, B = random_stable(rng, n, 2)
    if period:
        A = rng.normal(size=(n, n))
        A *= rng.uniform(0.5, 0.97) / abs(np.linalg.eigvals(A)).max()
    return A, B, rng.normal(size=(2, n)), rng.normal(size=(2, 2)) * rng.integers(2)


def random_swings(rng, period):
    swings = []
    for _ in range(2):
        low, kind = rng.uniform(-2, 0), rng.integers(4)
        slew = 10 ** rng.uniform(-1.5, 0.5) / (period or 1) if kind == 2 else None
        swings.append(Swing(low, low + 2, rng.uniform(0.2, 2.5) if kind else None, slew, kind == 3))
    return swings


def lifted(steps):
    """One step that spans the periods whose (F, G, H, D) are given."""
    (n, nw), m = steps[0][1].shape, len(steps)
    state, rows = np.eye(n, n + m * nw), []
    for k, (F, G, H, D) in enumerate(steps):
        now = np.eye(nw, n + m * nw, n + k * nw)
        rows.append(H @ state + D @ now)
        state = F @ state + G @ now
    rows = np.vstack(rows)
    return state[:, :n], state[:, n:], rows[:, :n], rows[:, n:]


def replayed(steps, period, times, inputs):
    """The outputs at the end of a witness, from the steady state of its first input."""
    A, B, C, D = steps[0]
    if not period:
        x = -np.linalg.solve(A, B @ inputs[0])
        for duration, w in zip(np.diff(times), inputs, strict=False):
            rest = -np.linalg.solve(A, B @ w)
            x = rest + expm(A * duration) @ (x - rest)
        return C @ x + D @ inputs[-1]
    F, G, _, _ = lifted(steps)
    x = np.linalg.solve(np.eye(len(F)) - F, G @ np.tile(inputs[0], len(steps)))
    assert_allclose(times / period, np.round(times / period), atol=1e-6)
    for k in range(round(times[-1] / period) + 1):
        A, B, C, D = steps[k % len(steps)]
        w = inputs[times.searchsorted((k + 0.5) * period) - 1]
        x, y = A @ x + B @ w, C @ x + D @ w
    return y


def overshoot_by_trial(effects, dt, swing):
    """From a pulse response (age,): every size and timing of one ramp, or the sum of magnitudes."""
    S, size = effects.cumsum(), swing.window
    S *= np.sign(S[-1])
    if swing.step is None or swing.repeats:
        return size / 2 * (abs(effects).sum() - S[-1])
    best, rise = 0.0, min(size, (swing.slew or np.inf) * dt)
    for f in (S - S[-1], -S):
        area = np.r_[0, f.cumsum()]
        for whole in range(int(size / rise) + 1):
            part = min(size - whole * rise, rise)
            sums = rise * (area[whole:] - area[: len(area) - whole])
            best = max(best, sums.max(), (sums[:-1] + part * f[whole:]).max())
            best = max(best, (sums[1:] + part * f[: len(f) - whole]).max())
    return best


@pytest.mark.parametrize("period", [0.0, PERIOD])
@pytest.mark.parametrize("seed", range(10))
def test_the_overshoot_is_that_of_trying_every_ramp(period, seed):
    rng = np.random.default_rng(seed)
    A, B, C, D = random_plant(rng, period)
    swings = random_swings(rng, period)
    dt = period or 0.02
    F, G = (A, B) if period else (expm(A * dt), np.linalg.solve(A, expm(A * dt) @ B - B))
    effects = [D]
    for _ in range(1000 if period else 8000):
        effects.append(C @ G)
        G = F @ G
    effects = np.array(effects)
    expected = [sum(overshoot_by_trial(effects[:, i, j], dt, swings[j]) for j in range(2)) for i in range(2)]
    response = Response(A, B, C, D, swings, period=period)
    value, error = response.overshoot()
    # In continuous time the trial is itself only good to about dt.
    assert (abs(value - expected) <= (error if period else 0.02 * abs(effects.cumsum(axis=0)).max())).all()
    assert (error < 1e-4 * abs(effects).sum(axis=(0, 2))).all()
    assert (response.rough_overshoot() >= value).all()
    assert_allclose(response.gain, effects.sum(axis=0), rtol=1e-5)


@pytest.mark.parametrize("radius", [0.0, 0.9, 0.997, 0.999], ids=["deadbeat", "quick", "barely brisk", "slow"])
@pytest.mark.parametrize("seed", range(3))
def test_a_cycle_maps_witness_reaches_the_sum_of_its_pulses(radius, seed):
    A, B, C, D = random_plant(np.random.default_rng(seed), PERIOD)
    A = A * radius / abs(np.linalg.eigvals(A)).max() if radius else np.triu(A, 1)
    pulses, G = [D[0]], B
    for _ in range(round(12 / (1 - radius))):
        pulses.append(C[0] @ G)
        G = A @ G
    response = Response(A, B, C, D, [Swing(-1, 1)] * 2, period=PERIOD)
    reached = replayed([(A, B, C, D)], PERIOD, *response.witness(0, -1, [1, 1]))[0]
    assert reached == pytest.approx(-np.abs(pulses).sum(), rel=1e-3)


@pytest.mark.parametrize(("period", "lift"), [(0.0, 1), (PERIOD, 1), (PERIOD, 3)])
@pytest.mark.parametrize("seed", range(10))
def test_witness_body_and_overshoot_agree(period, lift, seed):
    rng = np.random.default_rng(100 + seed)
    plant = random_plant(rng, period)
    shape = "ellipsoid" if seed < 2 else "box"
    swings = [Swing(-1, 2), Swing(-3, 0)] if seed < 2 else random_swings(rng, period)
    response = Response(*(lifted([plant] * lift) if period else plant), swings, shape, period, lift)
    low, high = np.array([swing[:2] for swing in swings]).T
    for row, sign in (0, 1), (1, -1):
        ends = np.sign(sign * response.gain[row]).astype(int)
        furthest = response.static([0, 1])[sign > 0][row] + sign * response.overshoot()[0][row]
        times, inputs = response.witness(row, sign, ends)
        assert times[0] == 0 and (np.diff(times) > 0).all()
        assert ((low - 1e-9 <= inputs) & (inputs <= high + 1e-9)).all()
        assert replayed([plant] * lift, period, times, inputs)[row] == pytest.approx(furthest, rel=1e-3)
        for swing, w in zip(swings, inputs.T, strict=True):
            assert np.ptp(w) <= swing.window * (1 + 1e-9)
        slow = np.where([swing.step is None for swing in swings], 0, np.where(ends > 0, high, low))
        body = response.body([0, 1], response.gain @ slow, ends)
        assert body.center[row] + sign * body.half_widths[row] == pytest.approx(furthest, rel=1e-5)
        half = content_ratio(pickle.loads(pickle.dumps(body)), Box(None, [body.center[0], None]))
        assert half.inside == pytest.approx(0.5, abs=1e-3)


def test_any_waveform_gives_the_figures_of_the_plain_functions():
    A, B = buck([1, 1], shared=False)
    C = np.eye(3)[[0, 2]]
    response = Response(A, B, C, np.zeros((2, 2)), [Swing(-4.8, 4.8), Swing(-15, 15)])
    widths = exact_half_widths(minimal(linear_system(A, B, RANGES, C)))[0]
    assert_allclose(response.static([0, 1])[1] + response.overshoot()[0], widths, rtol=1e-9)
    assert_allclose(response.body([0, 1], np.zeros(2), [0, 0]).half_widths, widths, rtol=1e-6)
    assert_allclose(response.ellipsoid([0, 1], "auto").psi, bounding_ellipsoid(A, B, RANGES, C).psi, rtol=1e-9)
    assert (len(response.poles), len(response.modes)) == (3, 2)


def test_a_short_ramp_can_be_worse_than_the_longest():
    # S - G = exp(-t) cos(10 t): a slow ramp gains most by lasting one lobe, from t = 3 pi / 20 to 5 pi / 20.
    A, B, C = np.array([[-1.0, 10], [-10, -1]]), np.array([[-1.0], [-10]]), np.eye(1, 2)
    value, error = Response(A, B, C, np.array([[4.0]]), [Swing(0, 5, 5, 0.5)]).overshoot()
    assert abs(value - 0.5 * 10 / 101 * np.exp(-np.pi / 20 * np.array([3, 5])).sum()) <= error < 1e-3


@pytest.mark.parametrize("slew", [None, 1e15, 1e3])
def test_a_step_overshoots_as_the_textbook_says(slew):
    damping, w = 0.2, 3e4
    A, B = np.array([[0, 1], [-w * w, -2 * damping * w]]), np.array([[0], [w * w]])
    response = Response(A, B, np.eye(1, 2), np.zeros((1, 1)), [Swing(-1, 1, 1e-4, slew)])
    expected = 1e-4 * np.exp(-np.pi * damping / np.sqrt(1 - damping**2))
    assert response.overshoot()[0] == pytest.approx(expected, rel=3e-5, abs=0)


def test_the_body_of_a_step_is_the_hull_of_its_responses():
    F, G, _, _ = random_plant(np.random.default_rng(3), PERIOD, n=2)
    response = Response(F, G[:, :1], np.eye(2), np.zeros((2, 1)), [Swing(-5, 0, 2)], period=PERIOD)
    S = [np.zeros(2)]
    for _ in range(1000):
        S.append(F @ S[-1] + G[:, 0])
    hull = shapely.multipoints(-2 * np.vstack([S, S[-1] - S])).convex_hull
    body, x = response.body([0, 1], np.zeros(2), [1]), hull.centroid.x + 0.3
    expected = hull.intersection(shapely.box(-1e3, -1e3, x, 1e3)).area / hull.area
    assert 0.5 < expected < 1
    assert content_ratio(body, Box(None, [x, None])).inside == pytest.approx(expected, rel=1e-4)


@pytest.mark.parametrize("lift", [2, 7, 26])
def test_the_worst_phase_of_a_sampled_loop_counts(lift):
    # A lag under a controller that samples the output once in `lift` periods, and holds its correction.
    G, H, D = np.array([[0.1], [0]]), np.eye(2), np.zeros((2, 1))
    hold, sample = np.array([[0.9, 0.1], [0, 1]]), np.array([[0.9, 0.1], [-0.9, 0]])
    steps = [(sample, G, H, D)] + [(hold, G, H, D)] * (lift - 1)
    for swing in Swing(-1, 2), Swing(-1, 2, 1.0), Swing(-1, 2, 1.0, 0.3 / PERIOD):
        response, expected = Response(*lifted(steps), [swing], period=PERIOD, lift=lift), []
        for phase in range(lift):
            row, effects = H[0], [0.0]
            for age in range(1, 100 * lift + 100):
                effects.append(row @ G[:, 0])
                row = row @ steps[(phase - age) % lift][0]
            expected.append(overshoot_by_trial(np.array(effects), PERIOD, swing))
        value, error = response.overshoot()
        assert abs(value[0] - max(expected)) <= error[0] < 1e-4
        furthest = response.static([0])[1][0] + value[0]
        assert replayed(steps, PERIOD, *response.witness(0, 1, [1]))[0] == pytest.approx(furthest, rel=1e-3)
        assert response.rough_overshoot()[0] >= value[0]


@pytest.mark.parametrize("period", [0.0, PERIOD])
@pytest.mark.parametrize("states", [0, 1])
@pytest.mark.parametrize("swing", [Swing(0, 0), Swing(-1, 3), Swing(-1, 3, 0), Swing(-1, 3, 9, 1.0)])
def test_feedthrough_alone_has_no_overshoot(period, states, swing):
    A = np.full((states, states), 1.0 if period else 0.0)  # an integrator that nothing drives
    response = Response(A, np.zeros((states, 1)), np.ones((2, states)), np.array([[2.0], [0]]), [swing], period=period)
    assert response.gain.tolist() == [[2], [0]] and not len(response.modes)
    assert not response.overshoot()[0].any() and (response.rough_overshoot() >= 0).all()
    body = response.body([0, 1], np.zeros(2), [-1])
    assert_allclose(body.half_widths, [swing.window, 0])
    assert_allclose(response.ellipsoid([0, 1], "auto").center, [swing.low + swing.high, 0])
    times, inputs = response.witness(0, 1, [1])
    assert inputs[-1] == swing.high and times[0] == 0
