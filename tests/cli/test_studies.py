import csv
import json
from pathlib import Path

import pytest

from coverage_fdir import analyze, load_design

PAIR = Path(__file__).parents[1] / "designs" / "pair.toml"
CHOICES = """
[cost.monitor]
price = 10
per = { "faults.unit.coverage" = "100 %" }

[optimize]
max_unreliability = 1e-3
compare = "faults.unit.count"
free = { "faults.unit.coverage" = [0.9, 0.99, 1], "faults.unit.count" = [2, 9] }
"""


@pytest.fixture
def choices(tmp_path):
    (tmp_path / "choices.toml").write_text(PAIR.read_text() + CHOICES)
    return tmp_path / "choices.toml"


def test_sweep(command, tmp_path):
    out, plot = tmp_path / "out.csv", tmp_path / "q.svg"
    arguments = "sweep", PAIR, "--vary", "faults.unit.coverage=0.5:1.5:3", "--out", out, "--jobs", 1
    status, text, errors = command(*arguments, "--plot", plot)
    assert (status, plot.read_text().count("<svg")) == (0, 1)
    assert "2 ok, 1 failed" in " ".join(text.split())
    assert "at faults.unit.coverage = 1." in text
    assert "3/3 points" in errors
    assert "number 2: faults.0.coverage = 1.5" in errors
    assert "3 were there already" in " ".join(command(*arguments)[1].split())
    status, _, errors = command(*arguments, "--set", "mission.duration=1h")
    assert (status, "a different design" in errors) == (2, True)


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["--vary", "mission.duration"], "not KEY=VALUES"),
        (["--vary", "name=a", "--vary", "name=b"], "varied twice"),
        (["--vary", "name=a", "--plot", "q.bmp"], ".png, .svg or .pdf"),
    ],
)
def test_sweep_refusals(command, tmp_path, arguments, message):
    status, text, errors = command("sweep", PAIR, "--out", tmp_path / "out.csv", *arguments)
    assert (status, text, message in errors, list(tmp_path.iterdir())) == (2, "", True, [])


def test_sensitivity(command):
    status, text, _ = command("sensitivity", PAIR, "--error-factor", 3, "--samples", 100)
    assert status == 0
    assert text.index("unit rate") < text.index("x is 1 - p") < text.index("95th percentile")
    data = json.loads(command("sensitivity", PAIR, "--json", "--key", "mission.duration")[1])
    assert ([each["name"] for each in data["ranking"]], data["uncertainty"]) == (
        ["unit rate", "mission.duration"],
        None,
    )


def test_optimize_and_its_files(command, choices, tmp_path):
    status, text, _ = command("optimize", choices, "--out", tmp_path / "front.csv", "--out", tmp_path / "best.toml")
    assert status == 0
    assert "Cheapest design with Q <= 0.001: cost 9.9," in text
    assert "None meets the target with 9." in text
    with (tmp_path / "front.csv").open() as file:
        front = list(csv.DictReader(file))
    assert [float(row["cost"]) for row in front] == pytest.approx([9, 9.9, 10])
    assert analyze(load_design(tmp_path / "best.toml")).unreliability == float(front[1]["worst_unreliability"])


def test_the_flags_replace_the_files_targets(command, choices):
    assert json.loads(command("optimize", choices, "--json", "--single-fault-tolerant")[1])["best"]["cost"] == 10
    status, text, errors = command("optimize", choices, "--max-unreliability", 1e-9)
    assert (status, "nearest miss" in text, "target missed" in errors) == (1, True, True)


def test_optimize_refusals(command, choices):
    for arguments, message in (
        ((choices, "--out", choices), "would overwrite"),
        ((choices, "--out", "front.txt"), ".csv for the front"),
        ((choices, "--max-unreliability", "nan"), "Give a probability"),
        ((PAIR,), "no [cost] table"),
    ):
        status, _, errors = command("optimize", *arguments)
        assert (status, message in errors) == (2, True)
