"""Small files as people save them. Each expected value follows from reading the file, or from the formula beside it."""

from math import exp
from pathlib import Path

import pytest

from coverage_fdir import InputError, load_design, rate_bom
from coverage_fdir.readers.profile.reader import read_profile

FILES = Path(__file__).with_name("files")
IC, CAN, CHIP, FILM = "linear_ic_1000", "capacitor_aluminium", "capacitor_ceramic_chip", "resistor_film"
SMALL, POWER = "bipolar_small_signal", "mosfet_power"


@pytest.mark.parametrize(
    ("name", "hours", "ambient"),
    [
        ("clock-with-mode.csv", [3, 3], [20, 80]),
        ("time-stamps.csv", [1, 1, 1], [12, 14, 15]),
        ("clock-durations.xlsx", [1.5, 6], [25, 70]),
        ("temperature-bins.csv", [500, 6000, 2260], [20, 40, 85]),
        ("unit-in-format.xlsx", [0.5, 2], [25, 60]),
    ],
)
def test_profiles(name, hours, ambient):
    profile = read_profile(FILES / name)
    assert profile.share * profile.total_hours == pytest.approx(hours)
    assert profile.ambient == pytest.approx(ambient)
    assert [notice.code for notice in profile.notices] == ["profile_bands"] * ("bins" in name)


def test_a_distribution_is_a_share():
    assert read_profile(FILES / "unknown-header.csv").share == pytest.approx([0.1, 0.6, 0.3])


@pytest.mark.parametrize(
    ("name", "models", "unrated", "not_fitted"),
    [
        ("no-load.csv", [IC, FILM, CHIP], "", ""),
        ("not-fitted.csv", [POWER], "", "Q2 R1 R2 R3"),
        ("orcad.bom", [SMALL, CAN, CAN], "", "R1"),
        ("ic-prefixes.csv", [IC] * 4, "", ""),
        ("transistors.csv", [SMALL, SMALL, "thyristor", POWER], "Q4 Q5", ""),
        ("electrolytics.csv", [CAN] * 3, "", ""),
        ("eagle-two-values.csv", [FILM, FILM, CHIP], "", ""),
        ("altium-star.csv", [CHIP], "*1", ""),
        ("kicad.xml", [FILM], "", ""),
        ("french.csv", [CAN, CAN, FILM, FILM, FILM, POWER, IC], "", ""),
    ],
)
def test_bills(name, models, unrated, not_fitted):
    result = rate_bom(FILES / name)
    assert [part.model for part in result.parts] == models
    assert ([part.reference for part in result.unrated], list(result.not_fitted)) == (
        unrated.split(),
        not_fitted.split(),
    )
    codes = {warning.code for warning in result.warnings} - {"bom_guess"}
    assert codes == {code for code, names in (("bom_unrated", unrated), ("bom_not_fitted", not_fitted)) if names}


# Section 10.1 for 470 uF at 95 C and 60 V of 63 V, commercial.
STRESSED = 0.12 * exp(-0.35 / 8.617e-5 * (1 / 368 - 1 / 298)) * 470**0.23 * ((60 / 63 / 0.6) ** 5 + 1) * 10


@pytest.mark.parametrize(
    ("name", "fit"), [("merged.xlsx", 15_000), ("fit-column.csv", 12.5), ("stress-columns.csv", STRESSED + 12)]
)
def test_totals(name, fit):
    assert 1e9 * rate_bom(FILES / name).total_rate_per_hour == pytest.approx(fit)


def test_a_formula_stored_as_zero_is_refused():
    with pytest.raises(InputError, match=r"row 2, column 'Failure rate \(FIT\)': the formula is uncalculated"):
        rate_bom(FILES / "uncalculated.xlsx")


def test_a_stray_bracket_in_a_weather_header(tmp_path):
    pytest.importorskip("pvlib")
    from coverage_fdir.readers.weather import read_weather

    (tidy := tmp_path / "tidy.csv").write_text((FILES / "tmy3-dni.csv").read_text().replace("))", ")"))
    assert read_weather(FILES / "tmy3-dni.csv", 30).irradiance.tolist() == read_weather(tidy, 30).irradiance.tolist()


def test_a_design_in_chinese():
    assert load_design(FILES / "gbk.toml").name == "降压变换器"
