import numpy as np
import pytest
from openpyxl import Workbook

from coverage_fdir.errors import InputError
from coverage_fdir.readers.profile.reader import read_profile


@pytest.fixture
def read(tmp_path):
    def read(text, **options):
        (path := tmp_path / "profile.csv").write_text(text, encoding="utf-8")
        return read_profile(path, **options)

    return read


# Each spells a quarter of the time at 40 C, 20 A and 12.5 V, and the rest at -10 C, 0.5 A and 11 V.
@pytest.mark.parametrize(
    "text",
    [
        "share,ambient,load (A),input voltage\n0.25,40,20,12.5\n0.75,-10,0.5,11",
        "Share [%];Ambient [°C];Load [A];Vin [V]\n25;40;20;12,5\n75;−10;0,5;11",
        "phase,share,ambient,load,vin\nDay,25 %,40 °C,20 A,12.5 V\nNight,75%,-10C,500mA,11V",
        "HOURS\tTEMP (DEG F)\tLOAD CURRENT\tV_IN\n2190\t104\t20\t12.5\n6570\t14\t.5\t11",
        "duration,ambient_k,load_ma,input_voltage_v\n6 h,313.15,20000,12.5\n1080 min,263.15,500,11",
        "Mission 7\n\nphase,share,hours,Ta,Iout,Vin\nDay,25,6,40,20,12.5\n\n"
        "Night,75,18,-10,0.5,11\nTotal,100,24\nDate:,today",
        "duration,ambient,load,vin\n[min],°F,mA,V\n15,104,20000,12.5\n45,14,500,11",
        "Durée (h);Température (°C);Courant;Tension d'entrée\n1;40;20;12,5\n3;-10;0,5;11",
        "Время (%);Температура (°С);Ток (А);Входное напряжение (В)\n25;40;20;12,5\n75;-10;0,5;11",
        "时长（小时）,环境温度（℃）,输出电流,输入电压\n1,40,20,12.5\n3,-10,0.5,11",
        'days,ambient,load A,vin\n"1,000",40,20,12.5\n"3,000",-10,0.5,11',
    ],
)
def test_spellings_of_one_profile(read, text):
    profile = read(text)
    np.testing.assert_allclose(
        [profile.share, profile.ambient, profile.load_current, profile.input_voltage],
        [[0.25, 0.75], [40, -10], [20, 0.5], [12.5, 11]],
    )
    assert (profile.load_share, profile.irradiance, profile.notices) == (None, None, ())


def test_names_hours_and_a_load_in_percent(read):
    profile = read("phase,years,load\nTotal eclipse,1,50 %\nSun,3,100 %\nOff,0,0")
    assert (profile.names, profile.total_hours) == (("Total eclipse", "Sun", "Off"), 4 * 8760)
    assert profile.load_share.tolist() == [0.5, 1, 0]
    assert profile.load_current is None


def test_a_band_is_taken_at_its_top(read):
    profile = read("hours;ambient (°F);load\n1;<32;0-50 %\n1;-40 to -4;50 % - 75 %\n1;-4–104;75..100%")
    assert (profile.ambient, profile.load_share) == (pytest.approx([0, -20, 40]), pytest.approx([0.5, 0.75, 1]))


def test_rounded_shares_are_made_whole(read):
    assert read("share,ambient\n33%,1\n33%,2\n33%,3").share == pytest.approx(1 / 3)


def test_a_workbook_keeps_its_percent_format(tmp_path):
    book = Workbook()
    for row in [("share", "load", "ambient"), (0.25, 0.5, 1.125), (0.75, 1, 30)]:
        book.active.append(row)
    book.active["B2"].number_format = book.active["B3"].number_format = "0%"
    book.save(tmp_path / "profile.xlsx")
    profile = read_profile(tmp_path / "profile.xlsx")
    assert (profile.load_share.tolist(), profile.ambient.tolist()) == ([0.5, 1], [1.125, 30])


def test_what_was_not_used_is_reported(read):
    columns, rows = read("phase,hours,ambeint,load (A)\nDay,1,40,2\nDusk\nNight,1,40,2").notices
    assert "'ambeint'" in columns.message
    assert "row 3 ('Dusk')" in rows.message


def test_the_decimal_mark_can_be_stated(read):
    text = "hours;ambient\n1.500;40"
    with pytest.raises(InputError, match=r"row 2, column 'hours': '1\.500' may mean 1\.5 or 1500"):
        read(text)
    assert [read(text, decimal=mark).total_hours for mark in ("point", "comma")] == [1.5, 1500]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("share,ambient\n0.5,40\n0.4,20", "add up to 0.9"),
        ("share,ambient\n0.5%,40\n0.5%,20", "add up to 1 %"),
        ("share,hours,ambient\n0.5,1,40\n0.5,3,20", "column 'share': the hours give a share of"),
        ("hours,ambient\n-1,40\n2,40", "row 2, column 'hours': '-1' is outside"),
        ("hours,ambient\n0,40", "takes no time"),
        ("hours,ambient\n1,40\n1,", "row 3, column 'ambient': the cell has no value"),
        ("hours,ambient\n1,hot", "'hot' is not a number"),
        ("hours,ambient\n1,313", "outside -150 to 250 C"),
        ("hours,ambient\n1,-9999", "outside"),
        ("hours,vin\n1,20-30", "either end may be the worse"),
        ("hours,ambient\n1,40,5", "beyond the header"),
        ("hours,load\n1,50", "cannot tell what load '50' is"),
        ("hours,load\n1,5 A\n1,50 %", "row 3, column 'load': cannot tell"),
        ("hours,load\n1,500 W", "cannot tell what load"),
        ("hours,load share\n1,50", "state its unit"),
        ("hours,ambient,Ambient\n1,2,3", "name the same thing"),
        ("hours,colour\n1,red", "no conditions"),
        ("hours,ambient\n", "no phases"),
        ("colour,size\nred,40", "no header .* Row 1 has 'colour', 'size'"),
    ],
)
def test_refusals(read, text, message):
    with pytest.raises(InputError, match=message):
        read(text)
