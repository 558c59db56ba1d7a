"""The whole `analyze` command on the switched model, and a sweep of it."""

import csv
import math
import os
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import coverage_fdir as cf
from benchmarks.harness import Row, duration

DESIGNS = Path(__file__).parents[1] / "tests" / "designs"
SWEPT_POINTS, CHECKED_ROWS = 1000, 6


def command(*arguments, **environment):
    """Its seconds and its peak megabytes."""
    start, quiet = time.perf_counter(), subprocess.DEVNULL
    line = [sys.executable, "-m", "coverage_fdir", *arguments]
    with subprocess.Popen(line, stdout=quiet, stderr=quiet, env={**os.environ, **environment}) as process:
        _, status, usage = os.wait4(process.pid, 0)
        process.returncode = 0
    assert status == 0, f"{arguments} failed"
    return time.perf_counter() - start, usage.ru_maxrss / 1e3


def agrees(design, row):
    """Whether a sweep's row has the figures of a separate analysis. The file rounds the gain to 15 digits."""
    result = cf.analyze(cf.load_design(design, {"control.gain": float(row["control.gain"])}))
    figures = {"content_unreliability": result.unreliability, "strict_unreliability": result.strict_unreliability}
    figures |= {f"coverage: {each.name}": each.strict_coverage for each in result.first_faults}
    return all(math.isclose(float(row[column]), value, rel_tol=1e-9) for column, value in figures.items())


def run():
    dual = DESIGNS / "pol-dual.toml"
    with tempfile.TemporaryDirectory() as folder:
        first, _ = command("analyze", dual, NUMBA_CACHE_DIR=folder)
        seconds, megabytes = min(command("analyze", dual) for _ in range(3))
        guarded, _ = min(command("analyze", DESIGNS / "pol-guarded.toml") for _ in range(2))
        gains = "--vary", f"control.gain=0.7:1.1:{SWEPT_POINTS}"
        swept, _ = command("sweep", dual, *gains, "--out", (out := Path(folder, "gains.csv")), "--jobs", "2")
        rows = list(csv.DictReader(out.read_text(encoding="utf-8-sig").splitlines()))
    assert [row["status"] for row in rows] == ["ok"] * SWEPT_POINTS
    agreeing = sum(agrees(dual, row) for row in rows[:: (SWEPT_POINTS - 1) // (CHECKED_ROWS - 1)])
    return [
        Row(
            "`analyze` on pol-dual.toml, whole command",
            f"{duration(seconds)}, {megabytes:.0f} MB",
            "",
            "3 s, 500 MB",
            seconds < 3 and megabytes < 500,
        ),
        Row("The same the first time, when the inner loop is compiled", duration(first), "", "20 s", first < 20),
        Row("`analyze` on pol-guarded.toml, whole command", duration(guarded), "", "10 s", guarded < 10),
        Row(
            f"A sweep of pol-dual.toml over {SWEPT_POINTS:,} gains, both readings and the corners, 2 cores",
            duration(swept),
            "",
            "120 s",
            swept < 120,
        ),
        Row(
            "Its rows that agree with separate analyses",
            f"{agreeing} of {CHECKED_ROWS}",
            "",
            "all",
            agreeing == CHECKED_ROWS,
        ),
    ]
