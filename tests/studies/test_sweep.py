import csv
import json

import numpy as np
import pandas as pd
import pytest

from coverage_fdir import InputError, analyze
from coverage_fdir.studies.sweep import points, sweep
from coverage_fdir.studies.sweep.grid import read_grid


def axis(design, key, values):
    (found,) = read_grid(design.source, {key: values}).axes
    return found.unit, list(found.settings)


@pytest.mark.parametrize(
    ("key", "values", "unit", "settings"),
    [
        ("converter.inductance", "4uH:6uH:5", "H", [4e-6, 4.5e-6, 5e-6, 5.5e-6, 6e-6]),
        ("converter.inductance", "100 nH : 10 µH : 3 : log", "H", [1e-7, 1e-6, 1e-5]),
        ("converter.inductance", "4.7u,6.8u", "H", [4.7e-6, 6.8e-6]),
        ("converter.inductance", np.array([1e-6, 2e-6]), "H", [1e-6, 2e-6]),
        ("converter.inductance", '["4u", "5u"], ["4u", "6u"]', "text", None),
        ("control.voltage", "-0.3:0.3:7", "/V", [-0.3, -0.2, -0.1, 0, 0.1, 0.2, 0.3]),
        ("control.voltage", "-1:-0.01:3:log", "/V", [-1, -0.1, -0.01]),
        ("converter.phases", "2:6:3", "1", [2, 4, 6]),
        ("converter.phases", "1:4:9:log", "1", [1, 2, 3, 4]),
        ("mission.duration", "1 year:2 years:2", "h", ["8760.0 h", "17520.0 h"]),
        ("parts.inductor.rate", "0FIT:20FIT:3", "/h", ["0.0 /h", "1e-08 /h", "2e-08 /h"]),
        ("inputs.load_current.deviation", "10%:20%:2", "%", ["10.0 %", "20.0 %"]),
        ("fdir.detection", "90%:1:2", "1", [0.9, 1]),
        ("fdir.delay", "0:10us:2", "s", [0, 1e-5]),
        ("converter.rectifier", "synchronous, diode", "text", ["synchronous", "diode"]),
        ("analysis.max_faults", "1,2,all", "text", [1, 2, "all"]),
        ("analysis.ripple", "false,true", "text", [False, True]),
    ],
)
def test_values(reference, key, values, unit, settings):
    if settings is None:
        values, settings = f"[{values}]", json.loads(f"[{values}]")
    assert axis(reference("buck-dual"), key, values) == (unit, settings)


@pytest.mark.parametrize(
    ("vary", "message"),
    [
        ({"converter.inductanse": "4uH:6uH:3"}, "Did you mean 'inductance'"),
        ({"converter.inductance": "4uF:6uF:3"}, "does not fit here"),
        ({"converter.inductance": "4uH,6uF"}, "does not fit here"),
        ({"converter.inductance": "4:6uH:3"}, "some have none"),
        ({"converter.inductance": "4,7uH"}, "decimal point"),
        ({"converter.inductance": "4uH:6uH"}, "START:STOP:COUNT"),
        ({"converter.inductance": "4uH:6uH:1"}, "count from 2"),
        ({"converter.inductance": "0:6uH:3:log"}, "cannot reach or cross zero"),
        ({"converter.inductance": "4uH,,6uH"}, "is missing"),
        ({"converter.inductance": [float("nan")]}, "not a finite number"),
        ({"converter.inductance": []}, "empty"),
        ({"converter.phases": 3}, "neither a range nor a list"),
        ({"converter.phases": "1:4:3"}, "has 2.5"),
        ({"mission.duration": "1000:2000:2"}, "unit is missing"),
        ({"converter.rectifier": "a,b"}, "unknown choice"),
        ({"control.voltage": "-1:0:1001", "control.own_current": "-1:0:1000"}, "limit is 1,000,000"),
        ({"control.voltage": f"-1:0:{10**20}"}, "limit is 1,000,000"),
        ({"inputs.load_current": "1,2", "inputs.load_current.nominal": "1,2"}, "the same value"),
        ({}, "nothing to vary"),
    ],
)
def test_a_sweep_that_is_wrong_throughout_is_refused_before_any_file_is_made(reference, tmp_path, vary, message):
    with pytest.raises(InputError, match=message):
        sweep(reference("buck-dual"), vary, tmp_path / "out.csv")
    assert not list(tmp_path.iterdir())


def test_rows_agree_with_the_closed_form(reference):
    result = sweep(
        reference("pair"), {"faults.unit.rate": "1e-6/h:1e-3/h:4:log", "faults.unit.coverage": [0.5, 1]}, jobs=1
    )
    x, c = np.repeat([1e-3, 1e-2, 1e-1, 1], 2), np.tile([0.5, 1], 4)
    expected = 1 - np.exp(-2 * x) - 2 * c * (np.exp(-x) - np.exp(-2 * x))
    assert result.columns["unreliability"] == pytest.approx(expected, rel=1e-8, abs=0)
    assert result.columns["coverage: unit"] == pytest.approx(c)
    data = json.loads(json.dumps(result.to_dict(), allow_nan=False))
    assert (data["format"], data["complete"], data["columns"]["cost"][0]) == (1, True, None)


def test_each_kind_of_row_in_a_file_that_pandas_reads(reference, tmp_path):
    design = reference("buck-dual", {"cost.phases": {"price": 3, "per": {"converter.phases": 1}}})
    sweep(design, {"converter.phases": "0:2:3"}, tmp_path / "out.csv", jobs=1)
    table = pd.read_csv(tmp_path / "out.csv")
    assert list(table["status"]) == ["failed", "invalid", "ok"]
    assert table["reason"][0].startswith("converter.phases = 0: this count is out of range")
    assert "misses its own requirements" in table["reason"][1]
    # The header of buck-dual.toml.
    assert list(table.loc[2, ["unreliability", "coverage: inductor open", "cost"]]) == pytest.approx(
        [8.99575e-5, 0.866165, 6], rel=1e-5
    )
    assert [path.name for path in tmp_path.iterdir()] == ["out.csv"]


def test_tolerances_count(reference):
    design = reference("runaway", {"converter.B": [[{"nominal": 1.0, "tolerance": "10 %"}]]})
    result = sweep(design, {"faults.runaway.delay": ["1 s"]}, jobs=1).columns
    assert result["unreliability"][0] < result["worst_unreliability"][0]
    assert result["worst_unreliability"][0] == pytest.approx(analyze(design).worst_unreliability, rel=1e-14, abs=0)


def test_a_defect_at_one_point_is_a_row(reference, monkeypatch):
    studying = points.studying
    monkeypatch.setattr(points, "studying", lambda design: studying(design) if design.mission_hours > 1 else 1 / 0)
    result = sweep(reference("pair"), {"mission.duration": "1h,2h"}, jobs=1)
    assert list(result.columns["reason"]) == ["unexpected ZeroDivisionError: division by zero", ""]


def test_text_stays_text(reference, tmp_path):
    names = ["=1+1", "a;@b", 'x,"y"\nz', "µΩ"]
    design = reference("pair", {"faults.0.name": "u;=1,\n2"})
    for _ in range(2):
        result = sweep(design, {"description": names}, tmp_path / "out.csv", jobs=1)
    with (tmp_path / "out.csv").open(encoding="utf-8", newline="") as file:
        rows = list(csv.DictReader(file))
    assert [row["description"] for row in rows] == ["'=1+1", "a;'@b", 'x,"y" z', "µΩ"]
    assert list(result.columns["coverage: u;'=1, 2"]) == [0.99] * 4
