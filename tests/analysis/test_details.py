"""`result.details`: the chains and the linear models behind a result. Expected values are closed forms."""

import math
import pickle

import numpy as np
import pytest
from pytest import approx

import coverage_fdir as cf

# The runaway has one fault, at 1e-6 per hour for 1000 h, from which 4/e - 1 of the starting states are saved.
FAULTY, COVERAGE = -math.expm1(-1e-3), 4 / math.e - 1


@pytest.fixture(scope="module")
def dual(reference):
    return cf.analyze(reference("buck-dual"))


@pytest.mark.parametrize("own", ["content", "strict"])
def test_each_reading_has_its_chain_and_the_designs_own_is_the_default(reference, own):
    details = cf.analyze(reference("runaway", {"analysis.reading": own})).details
    expected = {"content": FAULTY * (1 - COVERAGE), "strict": FAULTY}
    for reading, unreliability in expected.items():
        assert details.chain(reading).unreliability(1000) == approx(unreliability, rel=1e-5, abs=0)
    assert details.chain().transitions == details.chain(own).transitions
    assert details.chain().initial == "healthy"


def test_the_models_are_the_files_own_matrices(reference):
    details = cf.analyze(reference("runaway", {"faults.runaway.during.A.x.x": -0.5})).details
    models = details.dynamics(), details.dynamics("runaway"), details.dynamics("runaway", handled=False)
    assert [model.A.item() for model in models] == [-1, -2, -0.5]


@pytest.mark.parametrize(("fault", "phases"), [(None, 2), ("inductor open", 1)])
def test_a_circuits_model_has_a_state_for_each_phase_that_is_left(dual, fault, phases):
    model = dual.details.dynamics(fault)
    assert model.point[: phases + 1] == approx([30 / phases] * phases + [12])
    # L di/dt = 48 V x (-0.012 i) - 5 mOhm x i + ..., with L = 4.7 uH.
    assert np.diag(model.A)[:phases] == approx(-(48 * 0.012 + 0.005) / 4.7e-6)


@pytest.mark.parametrize(
    ("name", "ask", "words"),
    [
        ("runaway", lambda details: details.chain("stricter"), "no reading 'stricter'. Did you mean 'strict'"),
        ("runaway", lambda details: details.chain(1), "no reading 1"),
        ("runaway", lambda details: details.dynamics("run away"), "No first fault .* Did you mean 'runaway'"),
        ("runaway", lambda details: details.dynamics(["runaway"]), "No first fault"),
        ("runaway", lambda details: details.dynamics("runaway", handled=False), "no linear model: .*unstable"),
        ("pair", lambda details: details.dynamics(), "gives its coverages as numbers"),
        ("pair", lambda details: details.dynamics("unit"), "no linear model"),
    ],
)
def test_what_has_no_answer_is_refused(reference, name, ask, words):
    details = cf.analyze(reference(name)).details
    with pytest.raises(cf.InputError, match=words):
        ask(details)


def test_a_pickled_result_keeps_its_details(dual):
    copy = pickle.loads(pickle.dumps(dual))
    assert copy.to_dict() == dual.to_dict()
    assert copy.details.chain("strict").transitions == dual.details.chain("strict").transitions
    assert np.array_equal(*(each.details.dynamics("inductor open", handled=False).A for each in (copy, dual)))
