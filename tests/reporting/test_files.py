import csv
import io
import os

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from coverage_fdir.errors import InputError
from coverage_fdir.reporting.cells import csv_row, csv_text
from coverage_fdir.reporting.files import write_whole


def test_a_link_and_its_targets_permissions_survive(tmp_path):
    target, link = tmp_path / "target", tmp_path / "link"
    target.write_text("old")
    target.chmod(0o640)
    link.symlink_to(target)
    write_whole(link, "10 µF")
    assert link.is_symlink()
    assert target.read_bytes() == "10 µF".encode()
    assert target.stat().st_mode & 0o777 == 0o640


def test_a_failed_write_leaves_the_old_file_and_nothing_else(tmp_path, monkeypatch):
    def full(descriptor):
        raise OSError(28, "No space left on device")

    (target := tmp_path / "target").write_text("old")
    monkeypatch.setattr(os, "fsync", full)
    with pytest.raises(InputError, match="No space left"):
        write_whole(target, b"new")
    assert [path.read_text() for path in tmp_path.iterdir()] == ["old"]


def test_unwritable_places(tmp_path):
    with pytest.raises(InputError, match="folder does not exist"):
        write_whole(tmp_path / "absent" / "file", "")
    with pytest.raises(InputError, match="Cannot write"):
        write_whole(tmp_path, "")


def test_standard_output_is_appended_to(capfd):
    os.write(1, b"first ")
    write_whole("/dev/stdout", "second")
    assert capfd.readouterr().out == "first second"


@pytest.mark.parametrize("text", ["=1+1", "+5V", "-12V", "@A1", " =1", "\t=1", "a;=1", "a\n=1"])
@pytest.mark.parametrize("delimiter", ",;\t")
def test_text_is_never_a_formula(text, delimiter):
    rows = csv.reader(io.StringIO(csv_text([text], [["x", text]])), delimiter=delimiter)
    assert not any(cell.lstrip().startswith(tuple("=+-@")) for row in rows for cell in row)


@given(st.floats(allow_nan=False))
def test_numbers_keep_every_digit(x):
    assert [float(cell) for cell in csv_row([x, np.float64(x)]).split(",")] == [x, x]


def test_other_cells():
    assert csv_row([None, float("nan"), np.int64(-3), True, 'a,"b"', "c\rd"]) == ',,-3,True,"a,""b""","c\rd"\n'
