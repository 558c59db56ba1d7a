"""No change for the worse improves a verdict, and what is shown to hold does."""

import pytest

import coverage_fdir as cf
from tests.verdicts.properties import flattered, hardships, overruns, random_design


@pytest.mark.parametrize(
    ("model", "seed"),
    [("averaged", 1), ("switched", 2), *(pytest.param("averaged", seed, marks=pytest.mark.slow) for seed in (0, 3))],
)
def test_a_random_design(model, seed):
    # At switch level, a growing delay is tried on a design of test_cases.py, which has made the runs already.
    result = cf.analyze(design := random_design(seed, model, timed=model == "averaged"))
    assert result.valid
    assert result.strict_unreliability >= (1 - 1e-9) * result.unreliability
    assert not flattered(result, hardships(design))
    assert 0.5 < max(overruns(result, seed, 3)) <= 1 + 1e-4  # the integrator's error
