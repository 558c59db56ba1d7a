"""Loggers' files. Expected shares are counted from the times that each test writes."""

from datetime import datetime, timedelta

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from openpyxl import Workbook

from coverage_fdir.errors import InputError
from coverage_fdir.readers.profile import regimes
from coverage_fdir.readers.profile.reader import read_profile


@pytest.fixture(scope="module")
def read(tmp_path_factory):
    path = tmp_path_factory.mktemp("logs") / "log.csv"

    def read(header, *columns):
        path.write_text("\n".join([header, *(";".join(map(str, row)) for row in zip(*columns, strict=True))]), "utf-8")
        return read_profile(path)

    return read


def codes(profile):
    return [notice.code for notice in profile.notices]


STAMPS = {
    "%Y-%m-%d %H:%M": "Time",
    "%Y-%m-%dT%H:%M:%S.%f+05:30": "timestamp",
    "%Y-%m-%dT%H:%M:%SZ": "",
    "%d.%m.%Y %H:%M:%S": "Zeit",
    "%d/%m/%Y %H:%M": "Horodatage",
    "%m/%d/%y %I:%M:%S %p": "Date Time, GMT-05:00",
    "%d-%b-%Y %H:%M": "When",
    "%a, %b %d, %Y %H:%M": "Date",
    "%Y年%m月%d日 %H:%M": "时间",
    "%Y%m%d%H%M%S": "Time",
    "%H:%M:%S": "Time",
    "%I:%M %p": "Time",
    "%d/%m/%Y;%H:%M": "Date;Time",
}


@pytest.mark.parametrize("form", STAMPS)
@pytest.mark.parametrize("start", [datetime(2025, 3, 1, 22), datetime(2024, 12, 31, 9, 30)])
@pytest.mark.parametrize("order", [1, -1])
def test_any_stamp_any_start_and_either_direction(read, form, start, order):
    stamps = [(start + k * timedelta(minutes=30)).strftime(form) for k in range(40)]
    profile = read(f"{STAMPS[form]};Temp (°C)", stamps[::order], ([20] * 10 + [80] * 30)[::order])
    assert (profile.share * profile.total_hours, codes(profile)) == (pytest.approx([5, 15]), [])


@given(
    start=st.sampled_from([0, -30, 17.5, 45_717, 1_740_787_200]),
    title=st.sampled_from(["Time (s)", "t (s)", "Elapsed", "Hours", "time_ms"]),
    repeats=st.integers(1, 3),
    gap=st.sampled_from([0, 5000]),
    seed=st.integers(0, 99),
)
def test_repeats_jitter_and_gaps_leave_the_shares(read, start, title, repeats, gap, seed):
    if title == "Hours":
        start = abs(start) + 1
    k = np.arange(200)
    times = start + 10 * k + np.random.default_rng(seed).uniform(-1, 1, 200) + gap * (k >= 30)
    profile = read(
        f"{title};T (°C)", [f"{t:.2f}" for t in times.repeat(repeats)], np.where(k < 50, 20, 80).repeat(repeats)
    )
    assert profile.share == pytest.approx([0.25, 0.75], abs=0.002)
    assert codes(profile) == ["log_gaps"] * bool(gap)


def test_a_slower_stretch_is_no_gap(read):
    profile = read("Time (s);Ambient", [*range(100), *range(100, 700, 60)], [80] * 100 + [20] * 10)
    assert (profile.share * 700, codes(profile)) == (pytest.approx([600, 100]), [])


def test_a_log_of_changes_holds_each_row_until_the_next(read):
    profile = read("Elapsed (h);Ambient", [0, 1, 4, 5, 8, 108, 109, 112, 113], [1, 1, 1, 1, 2, 1, 1, 1, 1])
    assert (profile.share[1] * profile.total_hours, codes(profile)) == (pytest.approx(100), ["log_gaps"])


def test_a_clock_that_restarts(read):
    profile = read("Time (min);Ambient", [*range(20), *range(60)], [20] * 20 + [80] * 60)
    assert (profile.share, codes(profile)) == (pytest.approx([0.25, 0.75]), ["log_restarts"])


@pytest.mark.parametrize(
    ("header", "times", "hours"),
    [
        ("Time (h)", [100, 101, 102, 103], 4),
        ("Time", [45717, 45717.5, 45718, 45718.5], 48),
        ("Time", [1740787200, 1740790800, 1740794400, 1740798000], 4),
        ("Time", ["0 days 23:00:00", "1 days 00:00:00", "1 days 01:00:00", "1 days 02:00:00"], 4),
        ("Time", ["00:00.0", "15:00.0", "30:00.0", "45:00.0"], 1),
        ("Date;Time", ["2025-03-01;23:00", ";23:30", "2025-03-02;00:00", ";00:30"], 2),
        ("Timestamp;Operating hours", [f"2025-03-01 0{k}:00;900" for k in range(4)], 4),
    ],
)
def test_short_clocks(read, header, times, hours):
    profile = read(f"{header};Ambient", times, [20, 80, 80, 80])
    assert (profile.share * profile.total_hours, codes(profile)) == (pytest.approx([hours / 4, 3 * hours / 4]), [])


def test_start_and_end(read):
    assert read("Start;End;Ambient", ["06:00", "22:00"], ["22:00", "06:00"], [40, 10]).share * 24 == pytest.approx(
        [16, 8]
    )


@pytest.mark.parametrize(
    ("header", "times"),
    [
        ("Hours", [500, 2260, 6000]),
        ("Time (h)", [5, 1, 3]),
        ("Time", [1, 1, 1]),
        ("Duration", [0, 1, 2]),
        ("Hours", [round(3000 * 0.8**k) for k in range(20)]),
    ],
)
def test_lengths_stay_lengths(read, header, times):
    assert read(f"{header};Ambient", times, range(len(times))).share * sum(times) == pytest.approx(times)


@pytest.mark.parametrize(
    ("header", "times", "message"),
    [
        ("Time (s)", [3, 2, 1, 0], "runs like a clock"),
        ("Date", ["2025-01", "2025-02"], "'2025-01' is not a date"),
        ("Time (h)", [1, 2, 3], "Rename it 'elapsed time' or 'duration'"),
        ("Hours", [0, 100, 3000, 5000], "may give each row's length"),
        ("Hours", [round(10 * 1.2**k) for k in range(35)], "may give each row's length"),
        ("Time", [0, 1, 2, 0, 1, 2], "may give each row's length"),
        ("Date", ["01/01/2025", "01/02/2025", "01/03/2025"], "either way round"),
        ("Timestamp", ["2025-03-01 00:00"] * 2, "one time only"),
        ("Timestamp", ["2025-03-01 00:00", "2025-03-01 01:00", "2025-02-30 00:00"], "row 4.* is not a date"),
        ("Occurrence", [1, 2], "The header has 'Occurrence', 'Ambient'"),
    ],
)
def test_what_is_in_doubt_is_asked(read, header, times, message):
    with pytest.raises(InputError, match=message):
        read(f"{header};Ambient", times, range(len(times)))


def test_dropped_readings_and_a_sensors_offset(read):
    ambient, load = [20] * 97 + ["", -9999, "ERR"], [-0.05] * 50 + [10] * 50
    profile = read("Time (s);Ambient;Iout", range(100), ambient, load)
    assert (profile.load_current.tolist(), profile.share * 97) == ([0, 10], pytest.approx([50, 47]))
    assert "3 of the log's 100 rows" in profile.notices[0].message
    with pytest.raises(InputError, match="over the limit of 5%"):
        read("Time (s);Ambient", range(20), ambient[80:])


def test_stamps_in_a_workbook(tmp_path):
    book = Workbook()
    book.active.append(["Date", "Time", "Ambient"])
    for k in range(8):
        moment = datetime(2025, 3, 1, 20) + timedelta(hours=k)
        book.active.append([moment.date(), moment.time(), 20 if k < 2 else 80])
    book.save(tmp_path / "log.xlsx")
    profile = read_profile(tmp_path / "log.xlsx")
    assert profile.share * profile.total_hours == pytest.approx([2, 6])


def test_a_reduced_log_keeps_its_extremes_and_its_arrhenius_mean(read):
    rng = np.random.default_rng(1)
    ambient, load, volts = (rng.normal(*spread, 3000).round(2) for spread in ((40, 12), (20, 4), (48, 1)))
    profile = read("Time (s);Ambient;Load (A);Vin", range(3000), ambient, load, volts)
    assert codes(profile) == ["profile_reduced"]
    assert len(set(zip(profile.load_current, profile.input_voltage, strict=True))) <= regimes.LOG_REGIMES
    assert (profile.load_current.max(), np.ptp(profile.input_voltage)) == (load.max(), np.ptp(volts))
    assert load.mean() < profile.share @ profile.load_current < 1.1 * load.mean()
    exact = np.exp(-8000 / (ambient + 273)).mean()
    assert profile.share @ np.exp(-8000 / (profile.ambient + 273)) == pytest.approx(exact, rel=5e-4, abs=0)


@given(st.lists(st.floats(0, 100), min_size=1, max_size=80))
def test_no_load_is_ever_rounded_down(loads):
    moved = regimes.rounded(np.ones(len(loads)), {"load_current": np.array(loads)})["load_current"]
    assert (moved >= loads).all()
    assert set(moved) <= set(loads)
