"""The PV example over the two TMY3 years that come with pvlib, through the whole command."""

import json
import subprocess
import sys
from functools import partial
from importlib.util import find_spec
from pathlib import Path

import numpy as np

from benchmarks.harness import Row, duration, timed

YEARS = {"Greensboro": "723170TYA.CSV", "Sand Point": "703165TY.csv"}
LONGEST_SECONDS = 3
ENCLOSURE_RISE = 10


def command(path):
    setting = f"mission.weather.file={path}"
    arguments = [sys.executable, "-m", "coverage_fdir", "analyze", "pv-outdoor", "--set", setting, "--json"]
    return json.loads(subprocess.run(arguments, capture_output=True, check=True).stdout)


def year(place, path):
    result, seconds = timed(partial(command, path))
    air = np.loadtxt(path, delimiter=",", skiprows=2, usecols=31)  # TMY3's dry-bulb column
    capacitor = next(rate for rate in result["rates"] if rate["part"] == "capacitor")
    assert result["profile"]["rows"] == len(air) == 8760, f"hours of {path.name} were left out"
    assert np.isclose(capacitor["conditions"]["ambient_temperature"], air.mean() + ENCLOSURE_RISE), "it was misread"
    work = f"`analyze pv-outdoor` over the TMY3 year of {place}, whole command"
    return Row(work, duration(seconds), "", f"under {LONGEST_SECONDS} s", seconds < LONGEST_SECONDS)


def run():
    folder = Path(find_spec("pvlib").origin).parent / "data"
    return [year(place, folder / name) for place, name in YEARS.items()]
