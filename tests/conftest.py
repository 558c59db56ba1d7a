import os
from pathlib import Path

import pytest
from hypothesis import settings

# The matrices are small, so BLAS threads only fight the test workers for cores.
os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
os.environ.setdefault("MPLBACKEND", "Agg")

settings.register_profile("seeded", derandomize=True, deadline=None, max_examples=25, database=None)
settings.load_profile("seeded")


@pytest.fixture
def samples():
    """The folder of third-party files (boms/, lti/), which are not distributed with the project."""
    folder = os.environ.get("COVERAGE_FDIR_SAMPLES")
    if not folder:
        pytest.skip("COVERAGE_FDIR_SAMPLES is not set")
    return Path(folder)
