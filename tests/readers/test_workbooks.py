import zipfile
from datetime import datetime, time, timedelta

import pytest
from openpyxl import Workbook

from coverage_fdir import InputError, rate_bom
from coverage_fdir.readers.profile.reader import read_profile
from coverage_fdir.readers.tables import read_table


@pytest.fixture
def book(tmp_path):
    def save(rows, merges=(), **formats):
        book = Workbook()
        for row in rows:
            book.active.append(row)
        for cells in merges:
            book.active.merge_cells(cells)
        for cell, code in formats.items():
            book.active[cell].number_format = code
        book.save(tmp_path / "book.xlsx")
        return tmp_path / "book.xlsx"

    return save


def test_a_cell_reads_as_it_shows(book):
    shown = [
        (77, '0 "°F"', "77 °F"),
        (77, r"0.0\ \°\F;-0.0", "77 °F"),
        (30, 'General" min"', "30 min"),
        (50, '0"%"', "50%"),
        (0.5, "0.0%", "50%"),
        (4700, '0.0,"k"', "4.7k"),
        (4700, '[<1000]0"R";0.0,"k"', "4700"),
        (4700, "_(* #,##0_);[Red](#,##0)", "4700"),
        (4700, "0.00E+00", "4700"),
        (25, '0"°"', "25"),
        (603, "0000", "0603"),
        (time(1, 30), "h:mm", "1:30:00"),
        (timedelta(hours=26), "[h]:mm", "26:00:00"),
        (26 / 24, "h:mm", "26:00:00"),
        (datetime(2025, 3, 1, 6), "d/m/yy h:mm", "2025-03-01 06:00:00"),
    ]
    formats = {f"A{k + 2}": code for k, (_, code, _) in enumerate(shown)}
    table = read_table(book([["x"], *([value] for value, *_ in shown)], **formats), {"x": "x"}, keys=["x"], numeric=[])
    assert [row.cells[0] for row in table.rows] == [text for *_, text in shown]


def test_merged_cells_hold_for_each_row_but_a_quantity_counts_once(book):
    rows = [["Reference", "Qty", "Value", "DNP"], ["R1", 2, "1k"], ["R2"], ["R3", 1, "2k", "x"], ["R4", 1, "3k"]]
    result = rate_bom(book(rows, ["B2:B3", "C2:C3", "D4:D5"]))
    assert ([(part.reference, part.value) for part in result.parts]) == [("R1", 1e3), ("R2", 1e3)]
    assert (result.not_fitted, [warning.code for warning in result.warnings]) == (("R3", "R4"), ["bom_not_fitted"])
    sources = [["Description", "Qty"], ["Fuse, one maker", 2], ["Fuse, another"], ["Relay", 1]]
    assert [part.kind for part in rate_bom(book(sources, ["B2:B3"])).parts] == ["fuse", "fuse", "relay"]
    assert len(rate_bom(book([["Reference", "MPN"], ["R1 R2", "a"], [None, "b"]], ["A2:A3"])).parts) == 2


def test_a_merged_temperature_is_repeated_and_a_merged_time_is_not(book):
    rows = [["Hours", "Ambient", "Iout"], [3, 40, 1], [1, 50, 2]]
    assert read_profile(book(rows, ["B2:B3"])).ambient.tolist() == [40, 40]
    with pytest.raises(InputError, match="row 3, column 'Hours': a merged cell"):
        read_profile(book(rows, ["A2:A3"]))


def test_an_uncalculated_formula_matters_only_where_it_is_read(book):
    rows = [["Reference", "Qty", "Price", "DNP"], ["R1", 1, "=B2*2"], ["Total", "=SUM(B2:B2)"]]
    assert len(rate_bom(book(rows)).parts) == 1
    rows[1].append('=IF(B2,"","DNP")')
    with pytest.raises(InputError, match="column 'DNP': the formula is uncalculated"):
        rate_bom(book(rows))


def test_a_calculated_zero_or_empty_text_is_a_value(book, tmp_path):
    path = book([["Reference", "FIT rate", "DNP"], ["R1", "=1-1", '=""']])
    with zipfile.ZipFile(path) as old, zipfile.ZipFile(saved := tmp_path / "saved.xlsx", "w") as new:
        for name in old.namelist():  # as a spreadsheet program leaves it
            xml = old.read(name).decode().replace(' fullCalcOnLoad="1"', "").replace('r="C2"', 'r="C2" t="str"')
            new.writestr(
                name, xml.replace("<v />", "<v></v>").replace("<v/>", "<v></v>").replace("1</f><v>", "1</f><v>0")
            )
    assert [(part.method, part.rate_per_hour) for part in rate_bom(saved).parts] == [("given", 0)]
