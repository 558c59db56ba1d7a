"""Solving ahead in stacks, on lumped models, changes no figure."""

import gc

import numpy as np
import pytest
from pytest import approx

import coverage_fdir as cf
from coverage_fdir.analysis import batching as survey
from coverage_fdir.analysis.run import studying
from coverage_fdir.analysis.steady import stacked

VARIANTS = {
    "as in the paper": {},
    "a box, exact sets and every corner": {
        "inputs.shape": "box",
        "analysis.set": "exact",
        "analysis.corners": "always",
    },
    "ESR, coupling, ripple and an integrator": {
        "converter.phases": 3,
        "converter.capacitor_esr": "2 mOhm",
        "converter.coupling": -0.2,
        "control.integral": -300,
        "analysis.ripple": True,
        "analysis.max_faults": 2,
    },
    "a lag on a lopsided range": {
        "inputs.load_current": {"min": "10 A", "max": "40 A", "nominal": "30 A", "bandwidth": "5 kHz"}
    },
}


def figures(result):
    limits = [limit for each in result.configurations for limit in each.limits]
    extents = [value for limit in limits for value in (limit.exact_extent, limit.ellipsoid_extent, limit.proved)]
    return [result.unreliability, result.strict_unreliability, *(f.coverage for f in result.first_faults), *extents]


@pytest.mark.parametrize("settings", VARIANTS.values(), ids=VARIANTS)
def test_one_configuration_at_a_time_on_the_general_solvers_gives_the_same(reference, monkeypatch, settings):
    quick = cf.analyze(reference("buck-dual", settings))
    expected = figures(quick)
    monkeypatch.setattr(survey, "_survey", lambda wanted: None)
    monkeypatch.setattr(stacked, "_MAX_STATES", 0)
    slow = cf.analyze(reference("buck-dual", settings))
    assert figures(slow) == approx(expected, rel=2e-5, abs=0)
    assert slow.warnings == quick.warnings


def test_designs_that_run_together_do_not_affect_each_other(reference):
    every = [*VARIANTS.values(), {"control.voltage": 0.3}, {"control.own_current": 0, "control.voltage": 0}]
    every = [{**settings, "analysis.max_faults": 1} for settings in every]
    together = survey.together([studying(reference("buck-dual", settings)) for settings in every])
    for result, settings in zip(together, every, strict=True):
        alone = survey.alone(studying(reference("buck-dual", settings)))
        assert figures(result) == approx(figures(alone), rel=1e-11, abs=0)


@pytest.mark.parametrize("name", ["buck-dual", "boost-dual"])
def test_a_lumped_model_has_the_poles_and_the_response_of_the_whole_one(reference, name):
    settings = {"converter.phases": 5, "converter.capacitors": 4, "converter.capacitor_esr": "3 mOhm"}
    converter = reference(name, {**settings, "converter.coupling": -0.15}).converter
    (lumped,), whole = converter.steady_models([(converter, converter.healthy)]), converter.dynamics(converter.healthy)
    assert len(whole.A) - len(lumped.A) == 3 + 2
    distances = abs(np.linalg.eigvals(whole.A)[:, None] / np.linalg.eigvals(lumped.A) - 1)
    assert max(distances.min(axis=0).max(), distances.min(axis=1).max()) < 1e-9

    def response(model):
        rows = list(model.views[0])
        return model.C[rows] @ np.linalg.solve(1e4j * np.eye(len(model.A)) - model.A, model.B) + model.D[rows]

    np.testing.assert_allclose(response(lumped), response(whole), rtol=1e-9)


def test_the_garbage_collector_is_left_as_it_was(reference):
    before = gc.get_threshold()
    with pytest.raises(ZeroDivisionError):
        cf.analyze(reference("buck-dual"), progress=lambda done, total: 1 / 0)
    assert gc.get_threshold() == before
