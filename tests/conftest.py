import gc
import os
from pathlib import Path

import pytest
from hypothesis import settings

# The matrices are small, so BLAS threads only fight the test workers for cores.
os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
os.environ.setdefault("MPLBACKEND", "Agg")
# Cached results and big libraries make each full collection slow, and there is memory to spare.
gc.set_threshold(50_000, 20, 100)

settings.register_profile("seeded", derandomize=True, deadline=None, max_examples=25, database=None)
settings.load_profile("seeded")


@pytest.fixture
def samples():
    """The folder of third-party files (boms/, lti/), which are not distributed with the project."""
    folder = os.environ.get("COVERAGE_FDIR_SAMPLES")
    if not folder:
        pytest.skip("COVERAGE_FDIR_SAMPLES is not set")
    return Path(folder)


@pytest.fixture(scope="session")
def reference():
    """Loads a design of tests/designs. The header of each gives its expected results."""
    from coverage_fdir import load_design

    return lambda name, settings=None: load_design(Path(__file__).parent / "designs" / f"{name}.toml", settings)


@pytest.fixture
def design_from(tmp_path):
    """Loads a design from its text."""
    from coverage_fdir import load_design

    def load(text, settings=None):
        (tmp_path / "design.toml").write_text(text, encoding="utf-8")
        return load_design(tmp_path / "design.toml", settings)

    return load


@pytest.fixture
def command(monkeypatch, capsys):
    """Runs the command in this process, and gives its exit status, standard output and standard error."""
    from coverage_fdir.cli import main

    def run(*arguments):
        monkeypatch.setattr("sys.argv", ["coverage-fdir", *map(str, arguments)])
        with pytest.raises(SystemExit) as stop:
            main()
        return stop.value.code or 0, *capsys.readouterr()

    return run
