"""The solvers against 120-digit mpmath and closed forms. Every comparison is relative, state by state."""

import math

import mpmath as mp
import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy.stats import poisson

from coverage_fdir.errors import InputError, SolverError
from coverage_fdir.markov import MarkovModel, elimination, passage, squaring, transient, uniformisation


@pytest.fixture(params=[squaring, uniformisation], ids=["squaring", "uniformisation"])
def either_solver(request, monkeypatch):
    monkeypatch.setattr(transient, "SOLVERS", (request.param,))


def generator(model):
    G = mp.zeros(len(model.states))
    for source, target, rate in model.transitions:
        if source not in model.failed:
            i, j = model.states.index(source), model.states.index(target)
            G[i, j] += rate
            G[i, i] -= rate
    return G


@mp.workdps(120)
def exact_transient(model, t):
    """p(t) and its integral, from the exponential of G with one more row that feeds the initial state."""
    n, start = len(model.states), model.states.index(model.initial)
    G = mp.zeros(n + 1)
    G[:n, :n] = generator(model)
    G[n, start] = 1
    E = mp.expm(G * t)
    return [np.array([float(E[row, j]) for j in range(n)]) for row in (start, n)]


@mp.workdps(200)
def exact_mttf(model):
    G, up = generator(model), [i for i, state in enumerate(model.states) if state not in model.failed]
    hours = mp.lu_solve(mp.matrix([[-G[i, j] for j in up] for i in up]), mp.ones(len(up), 1))
    return float(hours[up.index(model.states.index(model.initial))])


def assert_exact(model, t):
    p, hours = exact_transient(model, t)
    down = np.array([state in model.failed for state in model.states])
    assert_allclose(model.distribution(t), p, rtol=1e-10, atol=1e-280)
    assert_allclose(model.occupancy(t), hours, rtol=1e-10)
    for times in (t, [t, t * math.pi]):
        assert_allclose(np.ravel(model.unreliability(times))[0], p[down].sum(), rtol=1e-10)
        assert_allclose(np.ravel(model.reliability(times))[0], p[~down].sum(), rtol=1e-10, atol=1e-280)


def random_chain(seed, decades, size=6):
    """A path through every state to the failed one, and as many transitions again in any direction."""
    rng = np.random.default_rng(seed)
    pairs = [(i, i + 1) for i in range(size - 1)] + [rng.choice(size, 2, replace=False) for _ in range(2 * size)]
    return MarkovModel([(int(i), int(j), 10 ** rng.uniform(*decades)) for i, j in pairs], 0, [size - 1])


def redundant(units, rate, repair):
    """Identical units in parallel, with one repairer."""
    failures = [(k, k + 1, (units - k) * rate) for k in range(units)]
    return MarkovModel(failures + [(k + 1, k, repair) for k in range(units)], 0, [units])


def distinct(rates, repairs):
    """Distinct units in parallel, each with its own repairer: 2^n states."""
    states = np.arange(2 ** len(rates))
    bits = 1 << np.arange(len(rates))
    flips = np.where(states[:, None] & bits, repairs, rates).ravel()
    sources, targets = np.repeat(states, len(bits)), (states[:, None] ^ bits).ravel()
    return MarkovModel.from_arrays(sources, targets, flips, size=len(states), failed=[states[-1]])


@pytest.mark.parametrize("seed", range(6))
def test_random_chains(seed, either_solver):
    assert_exact(random_chain(seed, (-9, -2)), 10.0 ** (seed - 1))


@pytest.mark.parametrize("seed", range(12))
def test_random_stiff_chains(seed):
    model = random_chain(seed, (-12, 6))
    assert model.mttf() == pytest.approx(exact_mttf(model), rel=1e-12, abs=0)
    assert_exact(model, model.mttf() * [1e-9, 1e-3, 1, 30][seed % 4])


@pytest.mark.parametrize("units", [2, 3, 4])
@pytest.mark.parametrize("lives", [1e-30, 1e-12, 1, 100])
def test_repair_1e12_times_faster_than_failure(units, lives):
    model = redundant(units, 1e-9, 1e3)
    assert model.mttf() == pytest.approx(exact_mttf(model), rel=1e-12)
    assert_exact(model, lives * model.mttf())


@pytest.mark.parametrize("stages", [1, 5, 60])
def test_equal_exit_rates_give_erlang(stages, either_solver):
    model = MarkovModel([(k, k + 1, 1e-6) for k in range(stages)], 0, [stages])
    times = np.array([1e3, 2.5e4, 1e6, 6e7, 3e8])
    assert_allclose(model.unreliability(times), poisson.sf(stages - 1, 1e-6 * times), rtol=1e-10)
    assert_allclose(model.reliability(times), poisson.cdf(stages - 1, 1e-6 * times), rtol=1e-10)
    assert_allclose(model.distribution(1e3)[:-1], poisson.pmf(range(stages), 1e-3), rtol=1e-10)
    assert_allclose(model.occupancy(1e3)[:-1], poisson.sf(range(stages), 1e-3) / 1e-6, rtol=1e-10)
    assert model.mttf() == pytest.approx(stages / 1e-6, rel=1e-13)


def test_a_chain_of_5000_stages():
    model = MarkovModel([(k, k + 1, 1.0) for k in range(5000)], 0, [5000])
    with mp.workdps(30):
        assert_allclose(model.unreliability(4000), float(mp.gammainc(5000, 0, 4000, regularized=True)), rtol=1e-10)
    assert model.mttf() == 5000


def test_65536_states_against_the_product_of_independent_parts():
    rates = np.linspace(1e-6, 2e-6, 16)
    model = distinct(rates, 0.0)
    assert_allclose(model.unreliability(5e3), np.prod(-np.expm1(-rates * 5e3)), rtol=1e-12)
    assert model.unreliability(5e3) < 1e-30
    with mp.workdps(30):
        mttf = 1e6 * mp.quad(lambda x: 1 - mp.fprod(-mp.expm1(-r * 1e6 * x) for r in rates), [0, 2, 8, mp.inf])
    assert model.mttf() == pytest.approx(float(mttf), rel=1e-12)


@pytest.mark.parametrize("seed", range(5))
def test_occupancy_splits_unreliability_among_transitions(seed):
    model = random_chain(seed, (-12, 0))
    hours = dict(zip(model.states, model.occupancy(1e3), strict=True))
    inflow = sum(hours[source] * rate for source, target, rate in model.transitions if target in model.failed)
    assert_allclose(inflow, model.unreliability(1e3), rtol=1e-12)


@pytest.mark.parametrize("scale", [1e-100, 1e-6, 1e6, 1e100])
def test_the_unit_of_time_changes_nothing(scale):
    model = random_chain(0, (-9, 3))
    scaled = MarkovModel([(a, b, rate * scale) for a, b, rate in model.transitions], 0, model.failed)
    assert_allclose(scaled.distribution(40 / scale), model.distribution(40), rtol=1e-11)
    assert_allclose(scaled.mttf() * scale, model.mttf(), rtol=1e-12)


def test_one_pass_over_times_of_any_size_and_order():
    model = redundant(3, 1e-6, 10.0)
    times = np.random.default_rng(0).permutation(np.geomspace(1e-20, 1e21, 42))
    assert_allclose(model.unreliability(times), [model.unreliability(t) for t in times], rtol=1e-11)
    assert_allclose(model.reliability(times), [model.reliability(t) for t in times], rtol=1e-11)


@pytest.mark.parametrize(("fill", "dense"), [(10**6, 3000), (0, 3000), (0, 0)], ids=["sparse", "dense", "iterated"])
def test_each_way_to_solve_a_cycle(fill, dense, monkeypatch):
    monkeypatch.setattr(elimination, "MAX_FILL", fill)
    monkeypatch.setattr(elimination, "MAX_DENSE", dense)
    repaired = distinct(np.array([1e-9, 2e-9, 3e-9, 5e-9]), np.array([1e3, 2e3, 5e2, 7e3]))
    # Two cycles in a row, so that the first needs the times of all the states of the second.
    pairs = ["ab", "ba", "bc", "ad", "cd", "de", "ec", "dc", "ef"]
    staged = MarkovModel([(a, b, 1.0 + k) for k, (a, b) in enumerate(pairs)], "a", ["f"])
    for model in (repaired, staged, random_chain(1, (-1, 0), size=12)):
        assert model.mttf() == pytest.approx(exact_mttf(model), rel=1e-12)


@pytest.mark.parametrize("threshold", [0, math.inf], ids=["forward", "backward"])
@pytest.mark.parametrize("seed", range(3))
def test_each_way_to_solve_an_acyclic_chain(seed, threshold, monkeypatch):
    monkeypatch.setattr(passage, "MIN_TRANSITIONS", threshold)
    cyclic = random_chain(seed, (-12, 3), size=12)
    onward = [(a, b, rate) for a, b, rate in cyclic.transitions if a < b]
    for model in (MarkovModel(onward, 0, [11]), MarkovModel(onward, 2, [7, 11]), cyclic):
        assert model.mttf() == pytest.approx(exact_mttf(model), rel=1e-13, abs=0)
    assert MarkovModel(onward, 11, [11]).mttf() == 0
    # The chance to reach the safe state underflows, but is not zero.
    remote = [(0, "a", 1e-200), ("a", 11, 1.0), ("a", "safe", 1e-200)]
    assert MarkovModel(onward + remote, 0, [11]).mttf() == math.inf


@pytest.mark.parametrize("units", [8, 12])
def test_merged_and_unmerged_repairable_units_agree(units):
    merged = [(k, k + 1, (units - k) * 1e-6) for k in range(units)] + [(k, k - 1, k * 0.1) for k in range(1, units)]
    expected = exact_mttf(MarkovModel(merged, 0, [units]))
    assert distinct(np.full(units, 1e-6), 0.1).mttf() == pytest.approx(expected, rel=1e-12)


def walk(n, up, down):
    return MarkovModel([(k, k + 1, up) for k in range(n)] + [(k, k - 1, down) for k in range(1, n)], 0, [n])


def test_a_long_random_walk_takes_n_squared_steps():
    assert walk(10_000, 1.0, 1.0).mttf() == pytest.approx(10_000 * 10_001 / 2, rel=1e-10)


def test_what_cannot_be_solved_is_refused(monkeypatch):
    with pytest.raises(InputError, match="too large and too stiff"):
        walk(10_000, 1e-9, 1e3).unreliability(1e6)
    with pytest.raises(SolverError, match="too long for floating point"):
        walk(100, 1e-9, 1e3).mttf()
    monkeypatch.setattr(elimination, "MAX_DENSE", 10)
    monkeypatch.setattr(elimination, "MAX_WORK", 1e6)
    with pytest.raises(InputError, match="MTTF is out of reach"):
        distinct(np.ones(8), 1.0).mttf()
