"""Users' files: real bills of materials through the whole command, and how the cost grows with the file."""

import json
import os
import re
import subprocess
import sys
import tempfile
from collections import Counter
from functools import partial
from pathlib import Path

import numpy as np

from benchmarks.harness import Row, duration, timed
from coverage_fdir.readers.profile.reader import read_profile
from coverage_fdir.studies.bom import rate_bom

# Fitted C, R, L, Q, D and U on five open-hardware converters.
BOARDS = {
    "libresolar_2420hc": [43, 46, 3, 5, 12, 7],
    "libresolar_2420lc": [40, 50, 4, 7, 9, 8],
    "odrive_v34_48v": [65, 56, 1, 28, 2, 8],
    "cheapfocer2": [67, 68, 1, 6, 6, 6],
    "simplefoc_v3": [4, 5, 1, 0, 2, 0],
}
LONGEST_SECONDS = 3
ROWS = 2000
TENFOLD_AT_MOST = 13
YEAR = 525_600
# The command, and then its CPU time and its peak memory in kB. That of `getrusage` would include its parent's.
MEASURED = """
import atexit, re, sys, time
from coverage_fdir.cli import main
peak = lambda: re.search(r"VmHWM:\\s*(\\d+)", open("/proc/self/status").read())[1]
atexit.register(lambda: print(time.process_time(), peak(), file=sys.stderr))
main()
"""


def command(path):
    arguments = [sys.executable, "-m", "coverage_fdir", "rates", path, "--json"]
    return json.loads(subprocess.run(arguments, capture_output=True, check=True).stdout)


def board(path, expected):
    result, seconds = timed(partial(command, path))
    counts = Counter(re.match("[A-Za-z]*", part["reference"])[0] for part in result["parts"])
    assert [counts[letter] for letter in "CRLQDU"] == expected, f"{path.name} was misread"
    work = f"`rates` on {path.stem}, {len(result['parts']) + len(result['unrated'])} parts, whole command"
    return Row(work, duration(seconds), "", f"under {LONGEST_SECONDS} s", seconds < LONGEST_SECONDS)


def bill(rows):
    """No two rows are alike, so that none is answered from another."""
    lines = (f"{'CR'[k % 2]}{k},{k + 1}{'nk'[k % 2]},0603,1\n" for k in range(rows))
    return "Reference,Value,Footprint,Quantity\n" + "".join(lines)


def phases(rows):
    return "duration,ambient,load (A)\n" + "".join(f"{1 + k % 7},{k / rows:.5f},{k % 30}\n" for k in range(rows))


def growth(what, write, count):
    seconds = []
    with tempfile.TemporaryDirectory() as folder:
        for rows in (ROWS, 10 * ROWS):
            (path := Path(folder, "table.csv")).write_text(write(rows))
            found, best = timed(partial(count, path))
            assert found == rows, f"{found} of {rows} rows were read"
            seconds.append(best)
    ratio = seconds[1] / seconds[0]
    return Row(
        f"{what} of {10 * ROWS:,} rows, against {ROWS:,}",
        f"{duration(seconds[1])}, {ratio:.1f} times",
        "",
        f"at most {TENFOLD_AT_MOST} times",
        ratio <= TENFOLD_AT_MOST,
    )


def year_of_minutes(path):
    """A logger's year, with noise on every reading. Gives the mean ambient."""
    rng, minutes = np.random.default_rng(0), np.arange(YEAR)
    stamps = np.datetime_as_string(np.datetime64("2025-01-01T00:00:00") + 60 * minutes)
    day, season = (np.sin(2 * np.pi * minutes / period) for period in (1440, YEAR))
    ambient, load, volts = (
        mean + rng.normal(0, noise, YEAR)
        for mean, noise in ((30 + 8 * day + 12 * season, 1), (22 + 5 * day, 1), (48, 0.3))
    )
    with path.open("w") as file:
        file.write("Time,Ambient (C),Load (A),Input voltage (V)\n")
        file.writelines(map("{},{:.2f},{:.3f},{:.3f}\n".format, stamps, ambient, load, volts))
    return ambient.mean()


def logged_year(design):
    with tempfile.TemporaryDirectory() as folder:
        mean = year_of_minutes(path := Path(folder, "year.csv"))
        settings = ["--set", f"mission.profile={path}", "--set", "mission.retrim=true"]
        arguments = [sys.executable, "-c", MEASURED, "analyze", design, *settings, "--json"]
        runs = [subprocess.run(arguments, capture_output=True, check=True) for _ in range(3)]
        profile = read_profile(path)
    assert json.loads(runs[0].stdout)["profile"]["rows"] == len(profile.share), "the log was not analysed"
    assert np.allclose([profile.total_hours, profile.share @ profile.ambient], [8760, mean]), "the log was misread"
    seconds, kilobytes = min(tuple(map(float, run.stderr.split()[-2:])) for run in runs)
    megabytes = kilobytes * 1024 / 1e6
    work = f"`analyze {design}` over a log of {YEAR:,} one-minute rows, whole command"
    met = seconds < 10 and megabytes < 500
    return Row(work, f"{duration(seconds)} of CPU, {megabytes:.0f} MB", "", "under 10 s and 500 MB", met)


def run():
    folder = os.environ.get("COVERAGE_FDIR_SAMPLES")
    boards = [board(Path(folder, "boms", f"{name}.csv"), counts) for name, counts in BOARDS.items() if folder]
    return [
        *boards,
        growth("Bill of materials", bill, lambda path: len(rate_bom(path).parts)),
        growth("Mission profile", phases, lambda path: len(read_profile(path).share)),
        logged_year("buck-dual"),
        logged_year(os.path.relpath(Path(__file__).parents[1] / "tests" / "designs" / "buck-dual.toml")),
    ]
