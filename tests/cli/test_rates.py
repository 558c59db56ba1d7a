import csv
import json

import pytest
import typer
from typer.testing import CliRunner

from coverage_fdir.cli.studies import rates
from coverage_fdir.errors import InputError

BILL = "Reference,Value\nF1 F2,=1+1\nBT1,\nR1,DNP\n"


@pytest.fixture
def run(tmp_path):
    app = typer.Typer()
    app.command()(rates)

    def run(text, *options, name="bom.csv"):
        (path := tmp_path / name).write_text(text, encoding="utf-8")
        return CliRunner().invoke(app, [str(path), *map(str, options)], catch_exceptions=False)

    return run


def test_json(run):
    result = run(BILL, "--environment", "gf", "--json")
    data = json.loads(result.stdout)
    # A fuse is 0.010 pi_E per million hours, and pi_E is 2 in GF.
    assert (data["format"], data["environment"], data["not_fitted"]) == (1, "GF", ["R1"])
    assert (1e9 * data["total_rate_per_hour"], data["mtbf_hours"]) == pytest.approx((40, 2.5e7))
    assert [(part["reference"], part["kind"]) for part in data["parts"]] == [("F1", "fuse"), ("F2", "fuse")]
    assert [(part["reference"], part["reason"]) for part in data["unrated"]] == [("BT1", "no model for a battery")]
    assert data["warnings"][0]["message"] in result.stderr


def test_what_the_total_leaves_out_is_said_plainly(run):
    options = ("--exclude", "F2")
    data, summary = json.loads(run(BILL, *options, "--json").stdout), run(BILL, *options).stdout
    assert [each["references"] for each in data["left_out"]] == [[], [], ["BT1"], ["R1"], ["F2"]]
    assert all(each["message"] in summary for each in data["left_out"])
    assert all(words in summary for words in ("printed board", "solder joints"))
    assert [warning["code"] for warning in data["warnings"]] == ["bom_unrated", "bom_not_fitted", "bom_excluded"]
    assert "printed board" not in run("ref,layers,holes\nPCB1,2,40").stdout


def test_out_opens_rightly_in_excel(run, tmp_path):
    run("Reference,Value\nC1,4.7µF\nC2,885012207098\nR1,0603", "--out", out := tmp_path / "out.csv")
    assert out.read_bytes().startswith(b"\xef\xbb\xbf")
    labels = [row["label"] for row in csv.DictReader(out.read_text("utf-8-sig").splitlines())]
    assert labels == ["4.7µF", "'885012207098", "'0603"]


def test_nothing_rated_has_no_mtbf(run):
    assert json.loads(run("ref\nBT1", "--json").stdout)["mtbf_hours"] is None
    assert "no part has a rate" in run("ref\nBT1").stdout


def test_the_summary_shows_users_text_as_text(run):
    summary = run(BILL, name="[red]\x1b[2J.csv").stdout
    assert "\x1b" not in summary
    assert all(text in summary for text in ("[red]", "20 FIT", "50,000,000 h", "F1, F2", "BT1", "not fitted"))


def test_out_lists_every_fitted_part_and_no_formula(run, tmp_path):
    run(BILL, "--out", out := tmp_path / "out.csv")
    rows = list(csv.DictReader(out.read_text().splitlines()))
    assert [(row["reference"], row["label"], row["rate_per_hour"]) for row in rows] == [
        ("F1", "'=1+1", "1e-08"),
        ("F2", "'=1+1", "1e-08"),
        ("BT1", "", ""),
    ]


def test_out_never_overwrites_the_bill(run, tmp_path):
    with pytest.raises(InputError, match="would overwrite"):
        run(BILL, "--out", tmp_path / "bom.csv")
    assert (tmp_path / "bom.csv").read_text() == BILL
