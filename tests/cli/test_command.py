"""The command as a user meets it."""

import csv
import io
import json
import subprocess
import sys
from pathlib import Path

import pytest
from pytest import approx

import coverage_fdir as cf
from coverage_fdir.design.examples import bundled

DESIGNS = Path(__file__).parents[1] / "designs"
DUAL, TRIPLE = DESIGNS / "buck-dual.toml", DESIGNS / "buck-triple.toml"


def strict(text):
    return json.loads(text, parse_constant=lambda name: pytest.fail(f"{name} is not JSON"))


def test_the_verdict_comes_first_and_fits_a_screen(command):
    status, out, err = command("analyze", DUAL)
    lines = out.splitlines()
    assert status == 0
    assert lines[1].startswith("Unreliability 9.00e-5 in 8,000 h")
    assert lines[2].startswith("That is the content reading. The strict reading gives 8.00e-4")
    assert lines[4].startswith("Not single-fault tolerant")
    assert len(lines) <= 40
    assert err.startswith("warning:")


def test_json_has_the_promised_keys(command):
    result = strict(command("analyze", DESIGNS / "runaway.toml", "--json")[1])
    assert {"name", "mission_hours", "reliability", "unreliability", "warnings"} < result.keys()
    assert (result["format"], result["mttf_hours"]) == (1, None)
    expected = {"name": "runaway", "count": 1, "rate_per_hour": 1e-6, "max_delay_status": "limited"}
    assert expected.items() < result["first_faults"][0].items()
    assert result["first_faults"][0]["max_delay_seconds"] == approx(0.693147)


def test_compare_keeps_the_order_and_names_the_winner(command):
    result = strict(command("compare", DUAL, TRIPLE, "--json", "--set", "mission.duration=1 year")[1])
    assert [design["mission_hours"] for design in result["designs"]] == [8760, 8760]
    assert result["ranking"] == [1, 0]
    assert command("compare", DUAL, TRIPLE)[1].startswith("Most reliable: 48 V to 12 V buck, three phases.")


@pytest.mark.parametrize(
    ("arguments", "status"),
    [
        ([TRIPLE, "--max-unreliability", "1e-5"], 0),
        ([DUAL, "--max-unreliability", "1e-5"], 1),
        ([TRIPLE, "--single-fault-tolerant"], 1),
        ([TRIPLE, "--single-fault-tolerant", "--set", "fdir.high_side_switch.short.detection=1"], 0),
        (["paper-2008-dual", "--max-unreliability", "1"], 1),
        ([DUAL, "--max-unreliability", "nan"], 2),
        ([DUAL, "--set", "converter.phases"], 2),
        (["buck-duel"], 2),
        ([DESIGNS], 2),
    ],
)
def test_exit_status(command, arguments, status):
    found, out, err = command("analyze", *arguments)
    assert found == status
    assert (not out and err.count("\n") == 1) if status == 2 else ("target missed" in err) == (status == 1)


def test_an_invalid_design_is_said_so_first(command):
    assert command("analyze", "paper-2008-dual")[1].startswith("INVALID DESIGN")


def test_names_stay_text(command):
    out = command("analyze", DUAL, "--details", "--set", 'name="[red]:smile: \\u001b[2J[/x]"')[1]
    assert out.startswith("[red]:smile: \\x1b[2J[/x]\n")


# The three detector examples differ in one table, which tests/switched varies.
@pytest.mark.parametrize("name", [name for name in bundled() if name not in ("detector-none", "detector-slow")])
@pytest.mark.slow
def test_every_example_prints_and_runs(command, tmp_path, name):
    assert name in command("examples")[1].split()
    (tmp_path / "copy.toml").write_text(command("examples", name)[1], encoding="utf-8")
    status, out, _ = command("analyze", tmp_path / "copy.toml", "--json", "--set", "analysis.max_faults=1")
    assert status == 0
    assert 0 < strict(out)["unreliability"] < 1


def test_the_fmea_export(command):
    out = command("export", DUAL, "--format", "csv", "--set", "series.sum={rate='1 FIT'}")[1]
    rows = list(csv.DictReader(io.StringIO(out)))
    assert [row["single_point_of_failure"] for row in rows] == ["yes", "yes", "no", "yes"]
    assert float(rows[0]["residual_rate_per_hour"]) == approx(2 * 10e-9 * (1 - 0.866165), rel=1e-5, abs=0)
    assert "phase 1 current can reach 46.37 A, against a limit of 42 A" in rows[0]["effect"]
    assert [row["basis"] for row in rows] == ["proved", "proved", "proved", "given"]


def test_the_witness_export(command, tmp_path):
    arguments = "--fault", "inductor open", "--unhandled", "--out", tmp_path / "w.csv"
    assert command("export", DUAL, "--format", "witness", *arguments)[0] == 0
    rows = list(csv.DictReader((tmp_path / "w.csv").read_text().splitlines()))
    assert list(rows[0])[:3] == ["time_seconds", "input_voltage", "load_current"]
    assert float(rows[0]["output voltage (linear)"]) == approx(11.4341, rel=1e-5)
    assert float(rows[-1]["output voltage (nonlinear)"]) < 11


def test_analyze_leaves_the_heavy_libraries_alone():
    run = [sys.executable, "-X", "importtime", "-m", "coverage_fdir", "analyze", DUAL]
    lines = subprocess.run(run, capture_output=True, text=True, check=True).stderr.splitlines()
    imported = {line.rpartition("|")[2].strip() for line in lines}
    assert "numpy" in imported
    assert not imported & {"cvxpy", "matplotlib", "pvlib", "numba", "scipy.optimize", "jinja2"}


def test_every_public_name_resolves():
    assert all(getattr(cf, name) is not None for name in cf.__all__)


def test_an_export_never_replaces_its_design(command, tmp_path):
    (design := tmp_path / "mine.toml").write_text(DUAL.read_text())
    assert command("export", design, "--format", "csv", "--out", design)[0] == 2
    assert design.read_text() == DUAL.read_text()


def test_a_sweep_does_not_prefer_a_delay_that_is_too_long(command, tmp_path):
    arguments = "--vary", "fdir.delay=5us,50us", "--set", "analysis.max_faults=1", "--jobs", 1
    out = command("sweep", "fdir-slow", *arguments, "--out", tmp_path / "delays.csv")[1]
    assert "transient_saturation" in (tmp_path / "delays.csv").read_text()
    assert "fdir.delay = 5 us" in out


def test_a_report_is_written_even_if_nobody_reads_the_output(tmp_path):
    run = [sys.executable, "-m", "coverage_fdir", "analyze", "switch-series", "--report", tmp_path / "report.html"]
    with subprocess.Popen(run, stdout=subprocess.PIPE, stderr=subprocess.DEVNULL) as process:
        process.stdout.close()
    assert "</html>" in (tmp_path / "report.html").read_text(encoding="utf-8")
