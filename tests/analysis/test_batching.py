"""Solving ahead in stacks, on lumped models, changes no figure."""

import gc

import numpy as np
import pytest
from pytest import approx

import coverage_fdir as cf
from coverage_fdir.analysis.batching import batched, run, run_batched
from coverage_fdir.analysis.run import study, studying
from coverage_fdir.analysis.settings import SetSettings, Settings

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
def test_one_configuration_at_a_time_on_the_general_solvers_gives_the_same(reference, settings):
    quick = study(reference("buck-dual", settings))
    expected = figures(quick)
    slow = study(reference("buck-dual", settings), Settings(sets=SetSettings(most_stacked_states=0)))
    assert figures(slow) == approx(expected, rel=2e-5, abs=0)
    assert slow.warnings == quick.warnings


def test_designs_that_run_together_do_not_affect_each_other(reference):
    every = [*VARIANTS.values(), {"control.voltage": 0.3}, {"control.own_current": 0, "control.voltage": 0}]
    every = [{**settings, "analysis.max_faults": 1} for settings in every]
    together = run_batched([studying(reference("buck-dual", settings)) for settings in every])
    for result, settings in zip(together, every, strict=True):
        alone = run(studying(reference("buck-dual", settings)))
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


def test_tasks_that_wait_for_one_solver_share_one_call():
    batches = []

    def squares(numbers):
        batches.append(list(numbers))
        return [number**2 for number in numbers]

    def squared(times, *numbers):
        for _ in range(times):
            numbers = yield from batched(squares, numbers)
        return list(numbers)

    assert run_batched([squared(2, 2, 3), squared(0, 7), squared(1), squared(1, 5)]) == [[16, 81], [7], [], [25]]
    assert batches == [[2, 3, 5], [4, 9]]
