"""What MarkovModel accepts, returns and refuses. Expected values are closed forms."""

import itertools
import math
import pickle
import subprocess
import sys

import numpy as np
import pytest
from numpy.testing import assert_allclose

from coverage_fdir.errors import InputError
from coverage_fdir.markov import MarkovModel, checks

PAIR = [("up", "degraded", 2e-6), ("degraded", "down", 1e-6)]


@pytest.fixture
def pair():
    return MarkovModel(PAIR, initial="up", failed=["down"])


def test_two_units_in_parallel(pair):
    q = -math.expm1(-0.025)
    assert (pair.states, pair.initial, pair.failed) == (("up", "degraded", "down"), "up", {"down"})
    assert_allclose([pair.unreliability(25_000), pair.reliability(25_000)], [q**2, 1 - q**2], rtol=1e-13)
    assert pair.probabilities(25_000) == pytest.approx({"up": (1 - q) ** 2, "degraded": 2 * q * (1 - q), "down": q**2})
    assert pair.mttf() == pytest.approx(1.5e6)
    assert pickle.loads(pickle.dumps(pair)).mttf() == pair.mttf()


def test_results_take_the_shape_of_the_times(pair):
    assert type(pair.unreliability(1)) is type(pair.reliability(np.float32(1))) is type(pair.mttf()) is float
    assert pair.reliability([[0, 1], [2, 3]]).shape == (2, 2)
    assert pair.unreliability([]).shape == (0,)
    assert pair.unreliability([0, 0]).tolist() == [0, 0]
    assert pair.distribution([0, 1]).shape == pair.occupancy([0, 1]).shape == (2, 3)
    assert_allclose(pair.probabilities([0, 1e6])["up"], [1, math.exp(-2)])
    assert (pair.reliability(0), pair.occupancy(0).tolist()) == (1, [0, 0, 0])


def test_callers_cannot_spoil_the_model():
    rates = np.array([1.0])
    model = MarkovModel.from_arrays([0], [1], rates, size=2, failed=[1])
    rates[:] = model.distribution(1)[:] = 7
    assert model.transitions == ((0, 1, 1.0),)
    assert model.reliability(1) == pytest.approx(math.exp(-1))


def test_parallel_transitions_add_and_states_are_any_hashables():
    model = MarkovModel(iter([((1, 2), None, 1), ((1, 2), None, 3), ((1, 2), 5, 0)]), (1, 2), {None})
    assert model.transitions == (((1, 2), None, 4.0), ((1, 2), 5, 0.0))
    assert model.mttf() == 0.25
    assert model.reliability(1) == pytest.approx(math.exp(-4))


def test_repair_after_failure_does_not_undo_it(pair):
    repaired = MarkovModel([*PAIR, ("down", "up", 1.0)], "up", ["down"])
    assert (repaired.unreliability(1e5), repaired.mttf()) == (pair.unreliability(1e5), pair.mttf())
    assert ("down", "up", 1.0) in repaired.transitions


@pytest.mark.parametrize(
    ("more", "mttf"),
    [
        ([("up", "safe", 1e-300)], math.inf),
        ([("up", "a", 1e-9), ("a", "b", 1), ("b", "a", 1)], math.inf),
        ([("up", "safe", 0)], 1.5e6),
        ([("down", "safe", 1), ("a", "b", 1), ("b", "a", 1)], 1.5e6),
    ],
)
def test_mttf_is_infinite_just_where_a_safe_state_can_be_reached(more, mttf):
    assert MarkovModel(PAIR + more, "up", ["down"]).mttf() == pytest.approx(mttf)


@pytest.mark.parametrize(("failed", "q", "mttf"), [([], 0, math.inf), ([0], 0, math.inf), ([1], 1, 0)])
@pytest.mark.parametrize("arrays", [([], [], []), ([2], [0], [1.0])])
def test_an_initial_state_with_no_way_out(arrays, failed, q, mttf):
    model = MarkovModel.from_arrays(*arrays, size=3, initial=1, failed=failed, labels="abc")
    assert (model.unreliability(5), model.reliability(5), model.mttf()) == (q, 1 - q, mttf)
    assert model.unreliability([0, 5]).tolist() == [q, q]
    assert model.occupancy(5).tolist() == [0, 5, 0]
    assert model.probabilities(5) == {"a": 0, "b": 1, "c": 0}


@pytest.mark.parametrize(
    ("change", "message"),
    [
        *[({"transitions": [("up", "down", r)]}, f"'up' -> 'down' has the rate {r}") for r in (-1, math.nan, math.inf)],
        ({"transitions": [*PAIR, ("up", "up", 1)]}, "back to its own state"),
        ({"transitions": [("up", "down", "40 FIT")]}, "'40 FIT'.* is not a transition"),
        ({"transitions": [("up", "down")]}, "is not a transition"),
        ({"transitions": [(["up"], "down", 1)]}, "hashable"),
        ({"transitions": {("up", "down"): 1}}, "are a dict"),
        ({"transitions": []}, "no transitions"),
        ({"initial": "Up"}, "initial state 'Up'.*Did you mean 'up'"),
        ({"initial": ["up"]}, "not hashable"),
        ({"failed": ["dwon"]}, "failed state 'dwon'.*Did you mean 'down'"),
        ({"failed": "down"}, r"failed=\['down'\]"),
        ({"transitions": [(0, 1, 1)], "initial": "0"}, "Did you mean 0"),
        ({"transitions": [(k, k + 1, 1) for k in range(999)]}, "1,000 states begin with 0, 1, 2, 3, 4.$"),
    ],
)
def test_bad_chains(change, message):
    with pytest.raises(InputError, match=message):
        MarkovModel(**{"transitions": PAIR, "initial": "up", "failed": ["down"]} | change)


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"size": 10**12}, "over 1,000,000 states"),
        ({"size": 0}, "size is 0"),
        ({"targets": [2]}, "targets names state 2"),
        ({"sources": [0.5]}, "whole state numbers"),
        ({"failed": [False, True]}, "whole state numbers"),
        ({"initial": -1}, "initial names state -1"),
        ({"rates": [1, 2]}, "one of each per transition"),
        ({"rates": ["1"]}, "cannot be read as numbers"),
        ({"labels": ["a"]}, "1 labels for 2 states"),
        ({"labels": ["a", "a"]}, "'a' is repeated"),
    ],
)
def test_bad_arrays(change, message):
    with pytest.raises(InputError, match=message):
        MarkovModel.from_arrays(**{"sources": [0], "targets": [1], "rates": [1], "size": 2, "failed": [1]} | change)


@pytest.mark.parametrize("t", [-1, math.nan, math.inf, [1, -1], "25 years", None, np.timedelta64(1, "D")])
def test_bad_times(pair, t):
    for method in (pair.reliability, pair.unreliability, pair.occupancy, pair.probabilities):
        with pytest.raises(InputError, match="times in hours"):
            method(t)


def test_endless_generators_are_refused(monkeypatch):
    with pytest.raises(InputError, match="over 1,000,000 states"):
        MarkovModel(((k, -k, 1.0) for k in itertools.count(1)), 1, [])
    monkeypatch.setattr(checks, "MAX_TRANSITIONS", 100)
    with pytest.raises(InputError, match="over 100 transitions"):
        MarkovModel(itertools.cycle(PAIR), "up", [])


def test_a_small_chain_needs_no_scipy_sparse():
    program = (
        f"import sys; from coverage_fdir.markov import MarkovModel; m = MarkovModel({PAIR}, 'up', ['down']);"
        "m.occupancy(1), m.reliability([1, 2]), m.mttf(); sys.exit('scipy.sparse' in sys.modules)"
    )
    assert subprocess.run([sys.executable, "-c", program]).returncode == 0
