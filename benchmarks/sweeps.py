"""A sweep of dual bucks over two gains through the whole command, and the optimiser beside an exhaustive grid.

`python -m benchmarks.sweeps SIDE` tries a sweep of SIDE x SIDE points.
"""

import subprocess
import sys
import tempfile
import time
from contextlib import suppress
from pathlib import Path

import numpy as np
import psutil

import coverage_fdir as cf
from benchmarks.harness import Row, duration, timed

DESIGN = Path(__file__).parents[1] / "tests" / "designs" / "buck-dual.toml"
JOBS = 2
LONGEST_SECONDS, MOST_MEGABYTES = 60, 500
FOURFOLD_AT_MOST = 4.4
TARGET = 1.5e-5
GRID = {
    "converter.phases": [2, 3],
    "converter.capacitors": [2, 3],
    "converter.capacitance": "0.5mF,1mF,2mF,4mF",
    "requirements.phase_current.max": "20A:60A:41",
    "control.voltage": "-0.6:-0.2:5",
}


def resident(process):
    """Bytes, with those of its workers. Pages that they share are counted for each."""
    total = 0
    with suppress(psutil.Error):
        for each in (process, *process.children(recursive=True)):
            total += each.memory_info().rss
    return total


def swept(side):
    """The seconds and the peak megabytes of a sweep of side x side points."""
    with tempfile.TemporaryDirectory() as folder:
        out = Path(folder, "gains.csv")
        gains = "--vary", f"control.own_current=-0.02:-0.008:{side}", "--vary", f"control.voltage=-0.5:-0.2:{side}"
        command = [sys.executable, "-m", "coverage_fdir", "sweep", DESIGN, *gains, "--out", out, "--jobs", str(JOBS)]
        start, peak = time.perf_counter(), 0
        with psutil.Popen(command, stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL) as process:
            while process.poll() is None:
                peak = max(peak, resident(process))
                time.sleep(0.25)
        seconds = time.perf_counter() - start
        assert process.returncode == 0, "the sweep failed"
        result = cf.read_sweep(out)
    assert result.complete
    assert "failed" not in result.columns["status"]
    for point in np.random.default_rng(0).choice(side**2, 10):
        alone = cf.analyze(cf.load_design(DESIGN, {key: result.columns[key][point] for key in result.units}))
        assert abs(result.columns["unreliability"][point] / alone.unreliability - 1) < 1e-12, f"point {point} differs"
    return seconds, peak / 1e6


def sweeps(side):
    (small, _), (seconds, megabytes) = swept(side // 2), swept(side)
    return [
        Row(
            f"A sweep of buck-dual.toml over {side**2:,} pairs of gains, {JOBS} cores, whole command",
            f"{duration(seconds)}, {megabytes:.0f} MB",
            "",
            f"{LONGEST_SECONDS} s, {MOST_MEGABYTES} MB",
            seconds <= LONGEST_SECONDS and megabytes <= MOST_MEGABYTES,
        ),
        Row(
            f"The same, against {(side // 2) ** 2:,} points",
            f"{seconds / small:.2f} times",
            "",
            f"linear: at most {FOURFOLD_AT_MOST} times",
            seconds <= FOURFOLD_AT_MOST * small,
        ),
    ]


def optimiser():
    design = cf.load_design(DESIGN.with_name("buck-optimize.toml"))
    grid, grid_seconds = timed(lambda: cf.sweep(design, GRID, jobs=JOBS).columns, repeats=1)
    result, seconds = timed(lambda: cf.optimize(design), repeats=1)
    meets = (grid["status"] == "ok") & (grid["worst_unreliability"] <= TARGET)
    least = {phases: grid["cost"][meets & (grid["converter.phases"] == phases)].min() for phases in (2, 3)}
    found = {each.value: each.best.cost for each in result.alternatives}
    return Row(
        f"The cheapest dual and triple 48 V buck at Q = {TARGET:g}",
        f"{found[2]:.2f} and {found[3]:.2f}, from {result.evaluations} analyses in {duration(seconds)}",
        f"a grid of {len(meets):,}: {least[2]:.2f} and {least[3]:.2f}, in {duration(grid_seconds)} on {JOBS} cores",
        "within 1 % of the grid, or cheaper",
        all(found[phases] <= 1.01 * least[phases] for phases in least),
    )


def run():
    return [*sweeps(100), optimiser()]


if __name__ == "__main__":
    print(*sweeps(int(sys.argv[1])), sep="\n")
