import math
import pickle
from itertools import pairwise
from types import SimpleNamespace

import mpmath
import numpy as np
import pytest
from scipy.linalg import block_diag, expm

from coverage_fdir.errors import InputError, SolverError, UnstableError
from coverage_fdir.reachability.ellipsoids.ellipsoid import bounding_ellipsoid
from coverage_fdir.reachability.exact_sets.supports import exact_half_widths, exact_set
from coverage_fdir.reachability.model.system import linear_system, minimal
from coverage_fdir.reachability.worst_case import worst_case
from coverage_fdir.sets import Box, Ellipsoid
from tests.independent import planar
from tests.reachability.plants import PAPER_BUCKS, PAPER_Q, RANGES

UNIT = Box([-1], [1])
# One phase of the 48 V to 12 V buck after retrimming: 4.7 uH, 5 mOhm, 4 mF, and a duty of 12.15 / 48.
ONE_PHASE = (
    np.array([[-(0.005 + 48 * 0.012) / 4.7e-6, -(1 + 48 * 0.3) / 4.7e-6], [250, 0]]),
    np.array([[12.15 / 48 / 4.7e-6, 0], [0, -250]]),
)


def oscillator(damping, frequency=1.0):
    return np.array([[0, 1], [-(frequency**2), -2 * damping * frequency]]), np.array([[0], [frequency**2]])


def ringing_gain(damping):
    """The integral of |impulse response| of a second-order low-pass: a geometric series of half-cycles."""
    return 1 / math.tanh(math.pi * damping / (2 * math.sqrt(1 - damping**2)))


def random_system(seed, states=4, inputs=2):
    rng = np.random.default_rng(seed)
    A = rng.normal(size=(states, states))
    A -= (np.linalg.eigvals(A).real.max() + rng.uniform(0.2, 1)) * np.eye(states)
    return A, rng.normal(size=(states, inputs)) * 10.0 ** rng.uniform(-2, 0, inputs), rng.normal(size=states)


def replay(A, B, witness):
    """The final state, by the exact solution over each step."""
    n, m = np.shape(B)
    M = np.block([[np.array(A), np.array(B)], [np.zeros((m, n + m))]])
    x = witness.initial_state
    for step, w in zip(expm(np.diff(witness.times)[:, None, None] * M), witness.inputs, strict=False):
        x = step[:n] @ np.concatenate([x, w])
    return x


def assert_honest(found, expected):
    assert abs(found.value - expected) <= found.error <= 1e-6 * abs(expected)


@pytest.mark.parametrize(
    ("A", "B", "Q", "ranges", "norm"),
    [*((*each, PAPER_Q, [1, 20], 2) for each in PAPER_BUCKS), (*ONE_PHASE, RANGES, [4.8, 15], 1)],
)
def test_buck_half_widths(A, B, Q, ranges, norm):
    expected = planar.exact_half_widths(A, B, ranges, norm)
    assert exact_half_widths(minimal(linear_system(A, B, Q)))[0] == pytest.approx(expected, rel=8e-6)
    assert [worst_case(A, B, Q, h).value for h in -np.eye(2)] == pytest.approx(expected, rel=8e-6)


@pytest.mark.parametrize("damping", [0.9, 0.5, 0.1, 1e-3, 1e-6])
def test_light_damping(damping):
    assert_honest(worst_case(*oscillator(damping, 3e4), UNIT, [1, 0]), ringing_gain(damping))


def test_two_lightly_damped_filters_are_followed_cycle_by_cycle():
    (A1, B1), (A2, B2) = oscillator(1e-3), oscillator(1e-3, 1.7)
    found = worst_case(block_diag(A1, A2), block_diag(B1, B2), Box([-1, -2], [1, 2]), [1, 0, 1, 0])
    assert_honest(found, 3 * ringing_gain(1e-3))


@pytest.mark.parametrize("ratio", [1e3, 1e6, 1e8])
def test_stiff_band_pass(ratio):
    # The step response (exp(-t) - exp(-ratio t)) ratio / (ratio - 1) rises once and falls once.
    t = math.log(ratio) / (ratio - 1)
    peak = (math.exp(-t) - math.exp(-ratio * t)) * ratio / (ratio - 1)
    assert_honest(worst_case([[-ratio, 0], [1, -1]], [ratio, 0], UNIT, [1, -1]), 2 * peak)


@pytest.mark.parametrize("order", [2, 3, 6, 12])
def test_repeated_poles(order):
    # The step response of s / (s + 1)^order is t^k exp(-t) / k!, which peaks at t = k = order - 1.
    A, k = np.eye(order, k=-1) - np.eye(order), order - 1
    found = worst_case(A, np.eye(order)[0], UNIT, A[-1])
    assert_honest(found, 2 * k**k * math.exp(-k) / math.factorial(k))


def test_two_close_zeros_are_not_stepped_over():
    # The response ((t - c)^2 - d^2) exp(-t) has the antiderivative -((t - c + 1)^2 + 1 - d^2) exp(-t).
    A, d = np.eye(3, k=-1) - np.eye(3), 0.04
    for c in np.linspace(0.3, 2.5, 23):
        G = [((t - c + 1) ** 2 + 1 - d * d) * math.exp(-t) for t in (0, c - d, c + d)] + [0]
        assert_honest(worst_case(A, [1, 0, 0], UNIT, [c * c - d * d, -2 * c, 2]), abs(np.diff(G)).sum())


@pytest.mark.parametrize("weak", [1, 1e-2, 1e-4])
def test_ellipse_against_mpmath(weak):
    A = block_diag([[-0.5, 2], [-2, -0.5]], [[-1.0]])
    found = worst_case(A, [[0, 0], [1, 0], [0, 1]], np.diag([1, weak**2]), [1, 0, 1])
    expected = mpmath.fp.quad(
        lambda t: math.hypot(math.exp(-t / 2) * math.sin(2 * t), weak * math.exp(-t)),
        [k * math.pi / 4 for k in range(70)],
    )
    assert_honest(found, expected)


@pytest.mark.parametrize("seed", range(6))
@pytest.mark.parametrize("horizon", [None, 3.0])
def test_units_do_not_matter(seed, horizon):
    A, B, h = random_system(seed)
    Q = Box([-1, 0], [2, 3]) if seed % 2 else np.array([[2, 1], [1, 3]])
    s, k = np.array([1e5, 1, 1e-5, 1e3]), 1e6
    plain = worst_case(A, B, Q, h, horizon=horizon, initial=horizon and Box(-np.ones(4), np.ones(4)))
    A, B = k * A * s[:, None] / s, k * B * s[:, None]
    scaled = worst_case(A, B, Q, h / s, horizon=horizon and horizon / k, initial=horizon and Box(-s, s))
    assert scaled.value == pytest.approx(plain.value, rel=1e-6)


@pytest.mark.parametrize("seed", range(8))
def test_witness_is_admissible_and_reaches_the_value(seed):
    A, B, h = random_system(seed)
    Q = Box([1, -1], [2, 3]) if seed % 2 else Ellipsoid([3, 0], [[2, 1], [1, 3]])
    D = np.array([0.02, -0.01])
    extra = {"horizon": 4.0, "initial": Ellipsoid(h / 10, np.eye(4) / 50)} if seed >= 4 else {}
    found = worst_case(A, B, Q, 1, outputs=h, feedthrough=D, **extra)
    witness = found.witness()
    assert h @ replay(A, B, witness) + D @ witness.inputs[-1] == pytest.approx(found.value, rel=1e-3)
    assert witness.times[0] == 0
    assert all(a < b for a, b in pairwise(witness.times))
    normals = np.random.default_rng(0).normal(size=(50, 2))
    assert (witness.inputs @ normals.T <= Q.support(normals) + 1e-9).all()


@pytest.mark.parametrize(
    ("A", "B", "h"),
    [(*oscillator(1e-3), [1, 0]), ([[-1e6, 0], [1, -1]], [[1e6], [0]], [1, -1])],
    ids=["ringing", "stiff"],
)
def test_witness_of_hard_systems(A, B, h):
    found = worst_case(A, B, UNIT, h)
    assert np.dot(h, replay(A, B, found.witness())) == pytest.approx(found.value, rel=1e-3)


@pytest.mark.parametrize("horizon", [50.0, None])
@pytest.mark.parametrize("damping", [0.3, 0.002])
def test_peak_from_an_initial_set_is_at_an_interior_time(damping, horizon):
    # From a unit velocity the position is exp(-damping t) sin(w t) / w, highest at w t = acos(damping).
    time = math.acos(damping) / math.sqrt(1 - damping**2)
    found = worst_case(*oscillator(damping), [[0]], [1, 0], horizon=horizon, initial=Box([0, -1], [0, 1]))
    assert_honest(found, math.exp(-damping * time))
    assert found.time == pytest.approx(time, rel=1e-3)


@pytest.mark.parametrize(
    ("A", "B", "h", "horizon", "expected"),
    [
        ([[1]], [1], [1], 30, math.expm1(30)),
        ([[0]], [1], [1], 7, 7),
        ([[0, 1], [0, 0]], [0, 1], [1, 0], 1e4, 5e7),
        ([[0, 1], [-1, 0]], [0, 1], [1, 0], 100 * math.pi, 200),
        ([[-1]], [1], [1], 1e30, 1),
    ],
)
def test_finite_horizons_need_no_stability(A, B, h, horizon, expected):
    assert_honest(worst_case(A, B, UNIT, h, horizon=horizon), expected)


def test_horizon_of_zero_is_the_initial_set():
    found = worst_case([[1]], [1], UNIT, [2], horizon=0, initial=Box([1], [3]))
    assert (found.value, found.time, found.witness().initial_state[0]) == (6, 0, 3)


def test_off_centre_input_starts_at_equilibrium_for_ever_and_at_zero_otherwise():
    A, B = oscillator(0.5)
    steady = worst_case(A, B, Box([5], [5]), [1, 0])
    assert steady.value == pytest.approx(5)
    assert steady.witness().initial_state == pytest.approx([5, 0])
    overshoot = math.exp(-math.pi / math.sqrt(3))
    assert_honest(worst_case(A, B, Box([5], [5]), [1, 0], horizon=20), 5 * (1 + overshoot))


def test_state_space_objects_are_accepted():
    plant = SimpleNamespace(A=[[-2.0]], B=[[1.0]], C=[[3.0]], D=[[-1.0]])
    assert worst_case(plant, UNIT, [1]).value == pytest.approx(2.5)
    assert worst_case(plant, Q=UNIT, direction=[1]).value == pytest.approx(2.5)
    assert worst_case(plant, UNIT, direction=[1]).value == pytest.approx(2.5)


def test_results_can_be_sent_to_another_process():
    found = pickle.loads(pickle.dumps(worst_case([[-2]], [1], UNIT, [1])))
    assert replay([[-2]], [[1]], found.witness()) == pytest.approx([0.5], rel=1e-3)
    body = exact_set(minimal(linear_system([[-2]], [1], UNIT, [1], [1])), np.zeros(1))
    assert pickle.loads(pickle.dumps(body)).support([1]) == pytest.approx(1.5)


def test_feedthrough_alone():
    witness = worst_case([[-1]], [[0, 0]], np.eye(2), [1], outputs=[1], feedthrough=[3, 4]).witness()
    assert np.column_stack([witness.times, witness.inputs]) == pytest.approx(np.array([[0, 0.6, 0.8]]))
    system = minimal(linear_system([[-1]], [[0, 0]], np.eye(2), [[1], [1]], [[3, 4], [0, 0]]))
    assert exact_half_widths(system)[0] == pytest.approx([5, 0])
    assert exact_set(system, np.ones(2)).support(np.eye(2)) == pytest.approx([6, 1])


@pytest.mark.parametrize("seed", range(6))
def test_extreme_points_attain_their_supports_and_stay_in_the_set(seed):
    A, B, _ = random_system(seed, states=2 + seed // 2)
    rng = np.random.default_rng(seed)
    C, D, H = rng.normal(size=(3, len(A))), rng.normal(size=(3, 2)) / 50, rng.normal(size=(200, 3))
    Q = Box([-1, -2], [1, 2]) if seed % 2 else np.diag([1, 4])
    points = exact_set(minimal(linear_system(A, B, Q, C, D)), np.zeros(3)).extreme(H)
    supports, _ = exact_half_widths(minimal(linear_system(A, B, Q, H @ C, H @ D)))
    assert (H @ points.T).diagonal() == pytest.approx(supports, rel=1e-6)
    assert (supports[:, None] * (1 + 1e-6) >= H @ points.T).all()


@pytest.mark.parametrize("seed", range(12))
def test_exact_set_lies_within_the_ellipsoid(seed):
    A, B, _ = random_system(seed, states=2 + seed % 4)
    rng = np.random.default_rng(seed)
    C, D = rng.normal(size=(2, len(A))), rng.normal(size=(2, 2)) * (seed % 3) / 20
    Q = Box([-1, -2], [1, 2]) if seed % 2 else np.diag([1, 4])
    points = exact_set(minimal(linear_system(A, B, Q, C, D)), np.zeros(2)).extreme(rng.normal(size=(100, 2)))
    psi = bounding_ellipsoid(A, B, Q, C, D).psi
    assert ((points @ np.linalg.inv(psi)) * points).sum(axis=1).max() <= 1 + 1e-6


def sampled_peak(m, sign, step=2e-4):
    """The greatest output up to the horizon, from the initial box and the impulse response, mode by mode."""
    poles, modes = np.linalg.eig(m["A"])
    rows = sign * np.ravel(m["C"]) @ modes * np.exp(np.arange(0, 0.1, step)[:, None] * poles)
    inverse, forced, peak = np.linalg.inv(modes), 0, 0
    for start in np.arange(0, m["T"], 0.1):
        free = (rows * np.exp(start * poles) @ inverse).real
        pulse = np.maximum(free @ m["B"] * m["u_lo"], free @ m["B"] * m["u_hi"]).sum(axis=1) * step
        initial = np.maximum(free * m["x0_lo"], free * m["x0_hi"]).sum(axis=1)
        peak, forced = max(peak, (initial + forced + pulse.cumsum() - pulse / 2).max()), forced + pulse.sum()
    return peak


@pytest.mark.parametrize(
    ("name", "signs", "holds", "fails"),
    [("building", [1], 5.1e-3, 4e-3), pytest.param("iss", [1, -1], 7e-4, 5e-4, marks=pytest.mark.slow)],
)
def test_published_verdicts(samples, name, signs, holds, fails):
    # The verdicts are those of ARCH-COMP's linear category.
    m = np.load(samples / "lti" / f"{name}.npz")
    setting = {"outputs": m["C"], "horizon": m["T"], "initial": Box(m["x0_lo"], m["x0_hi"])}
    value = max(worst_case(m["A"], m["B"], Box(m["u_lo"], m["u_hi"]), sign, **setting).value for sign in signs)
    assert fails < value < holds
    assert value == pytest.approx(max(sampled_peak(dict(m), sign) for sign in signs), rel=1e-3)


@pytest.mark.parametrize(
    ("change", "error", "words"),
    [
        ({"direction": [1, 2]}, InputError, "each of the 1 outputs"),
        ({"direction": None}, InputError, "direction is missing"),
        ({"direction": [math.nan]}, InputError, "finite"),
        ({"horizon": -1}, InputError, "horizon is -1"),
        ({"horizon": math.nan}, InputError, "horizon is nan"),
        ({"horizon": "1 s"}, InputError, "as a number"),
        ({"initial": [0]}, InputError, "Box or an Ellipsoid"),
        ({"initial": Box([0, 0], [1, 1])}, InputError, "2 axes"),
        ({"initial": Box([0], [None])}, InputError, "finite bounds"),
        ({"A": [[1]]}, UnstableError, "unstable"),
        ({"A": [[1]], "initial": UNIT}, UnstableError, "unstable"),
        ({"A": [[0]], "initial": UNIT}, UnstableError, "finite horizon"),
        ({"A": [[1]], "horizon": 1e3}, InputError, "horizon under 200 s"),
        ({"A": [[0, 1], [-1, 0]], "B": [0, 1], "direction": [1, 0], "horizon": 1e12}, SolverError, "rings"),
    ],
)
def test_bad_input_is_refused(change, error, words):
    with pytest.raises(error, match=words):
        worst_case(**{"A": [[-1]], "B": [[1]], "Q": UNIT, "direction": [1]} | change)
