import os
import re
import shutil
import subprocess
from functools import cache

import pytest


@pytest.fixture(scope="session")
def ngspice(tmp_path_factory):
    """Runs a netlist, and gives its measurements by name."""
    if shutil.which("ngspice") is None:
        (pytest.fail if "CI" in os.environ else pytest.skip)("ngspice is not installed")

    @cache
    def run(netlist):
        folder = tmp_path_factory.mktemp("ngspice")
        (folder / "run.cir").write_text(netlist, encoding="ascii")
        done = subprocess.run(["ngspice", "-b", "run.cir"], cwd=folder, capture_output=True, text=True, timeout=300)
        found = dict(re.findall(r"^([a-z]\w+) *= *([-+.\de]+)\s", done.stdout, re.MULTILINE))
        # A measurement that fails still leaves the exit status at 0.
        assert set(re.findall(r"^\.meas tran (\w+)", netlist, re.MULTILINE)) <= set(found), done.stderr
        assert done.returncode == 0, done.stderr
        assert not re.search("error|warning|abort", done.stderr, re.IGNORECASE), done.stderr
        assert os.listdir(folder) == ["run.cir"]
        return {name: float(value) for name, value in found.items()}

    return run
