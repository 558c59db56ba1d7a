"""The workbook as a reader that does not calculate sees it, and as LibreOffice works it out."""

import io
import shutil
import subprocess

import openpyxl
import pytest

from coverage_fdir.reporting.html.render import _environment
from coverage_fdir.reporting.workbook import fmeda_workbook

NAMES = ["=1+1", "+cmd|' /C calc'!A0", "@SUM(A1)", "#N/A", "<b>&amp;</b>", "007", "</f><v/>"]


def cells(source, **options):
    book = openpyxl.load_workbook(source, **options)
    return {(sheet.title, c.coordinate): c for sheet in book for row in sheet.iter_rows() for c in row}


def test_the_totals_are_formulas_with_saved_values(guarded):
    content = fmeda_workbook(guarded)
    formulas, saved = cells(io.BytesIO(content)), cells(io.BytesIO(content), data_only=True)
    for place, name in (("B10", "spfm"), ("B11", "lfm"), ("B18", "dc"), ("B19", "sff")):
        assert formulas["Summary", place].data_type == "f"
        assert saved["Summary", place].value == getattr(guarded.safety, name)
    assert all(saved[key].value is not None for key, cell in formulas.items() if cell.data_type == "f")
    # The board's 3 FIT and the open low side's 10 break the goal, and 132 FIT stop the converter, for 8,000 h.
    totals = [saved["Criticality", place].value for place in ("D14", "F14")]
    assert totals == pytest.approx([13e-9 * 8000, 132e-9 * 8000], rel=1e-9, abs=0)


@pytest.mark.skipif(not shutil.which("soffice"), reason="LibreOffice is not installed")
def test_libreoffice_works_out_the_same_values(guarded, system, tmp_path):
    pair = {"name": "=pair", "rate": "70 FIT", "count": 2, "coverage": 0.9, "common_cause": 0.05}
    lamp = {"name": "lamp", "rate": "500 FIT", "coverage": 1}
    mixed = system(pair, lamp, safety={"given": {"=pair": {"safe": 0.2, "detected": 0.7, "shuts_down": True}}})
    books = {"guarded.xlsx": fmeda_workbook(guarded), "mixed.xlsx": fmeda_workbook(mixed)}
    for name, content in books.items():
        openpyxl.load_workbook(io.BytesIO(content)).save(tmp_path / name)  # which drops the saved values
    profile = f"-env:UserInstallation={(tmp_path / 'profile').as_uri()}"
    convert = ["soffice", profile, "--headless", "--convert-to", "xlsx", "--outdir", "out", *books]
    subprocess.run(convert, cwd=tmp_path, check=True, capture_output=True)
    for name, content in books.items():
        theirs = cells(tmp_path / "out" / name, data_only=True)
        for key, cell in cells(io.BytesIO(content), data_only=True).items():
            if isinstance(cell.value, str):
                assert theirs[key].value == cell.value
            elif cell.value is not None:
                assert theirs[key].value == pytest.approx(cell.value, rel=1e-9, abs=1e-18), key


def test_names_stay_text(system):
    faults = [{"name": name, "rate": "1 FIT", "fatal": True} for name in [*NAMES, "bell\x07\uffff"]]
    result = system(*faults, name="=HYPERLINK(1)", safety={})
    found = cells(io.BytesIO(fmeda_workbook(result)))
    shown = [found["Summary", "A1"], *(found["FMEDA", f"A{row}"] for row in range(4, 4 + len(faults)))]
    assert [cell.value for cell in shown] == ["=HYPERLINK(1)", *NAMES, "bell\\x07\ufffd"]
    assert {cell.data_type for cell in shown} == {"s"}
    page = _environment().get_template("safety.html").module.review(result, "h2")
    assert "no certification" in page
    assert "<b>&amp;" not in page


def test_the_command(command, tmp_path):
    assert "Give --out" in command("export", "paper-2008-table3", "--format", "xlsx")[2]
    assert command("export", "paper-2008-table3", "--format", "xlsx", "--out", tmp_path / "a.xlsx")[0] == 0
    assert openpyxl.load_workbook(tmp_path / "a.xlsx").sheetnames == ["Summary", "FMEDA", "IEC 61508", "Criticality"]
