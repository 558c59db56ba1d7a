"""Appendix A against the part-stress models.

appendix_a_transcribed.csv holds the printed 1991 rows as RAMSTK transcribes them. tests/independent/appendix_a.py
works out rows of Notice 2 from the formulas, to two digits.
"""

import csv
from pathlib import Path

import pytest

from coverage_fdir import rates
from coverage_fdir.errors import InputError
from tests.independent.appendix_a import ROWS

# Cells that disagree with the handbook's own formulas, with the formulas' values.
MISFITS = {
    "diode_schottky": {"NU": 0.082},
    "bipolar_power": {"CL": 2.2},
    "photodetector": {"GM": 0.13, "NS": 0.074, "NU": 0.2, "AIF": 0.13, "AUC": 0.18, "AUF": 0.24, "CL": 6.6},
    "opto_isolator": {"GM": 0.31, "NS": 0.17, "NU": 0.47, "AIF": 0.3, "AUC": 0.42, "AUF": 0.56, "CL": 16},
    "led": {"GM": 0.0056, "NS": 0.0031, "NU": 0.0084, "AIF": 0.0053, "AUC": 0.0074, "AUF": 0.0098, "ARW": 0.015}
    | {"MF": 0.0063, "CL": 0.28},
    "fuse": {"GM": 0.08, "ARW": 0.16},
}


def transcribed():
    with Path(__file__).with_name("appendix_a_transcribed.csv").open() as file:
        return {row.pop("part"): {k: float(v) for k, v in row.items() if v} for row in csv.DictReader(file)}


def generic(part, environment):
    if part == "diode_fast_recovery_1991":  # Notice 2 lowered the base rate and changed nothing else.
        return generic("diode_fast_recovery", environment) * 0.069 / 0.025
    return 1e6 * rates.parts_count(part=part, environment=environment, factors={"pi_Q": 1}).rate_per_hour


def two_digits(x):
    return float(f"{x:.2g}")


@pytest.mark.parametrize(("part", "row"), transcribed().items())
def test_transcribed_rows(part, row):
    assert list(row) == list(rates.ENVIRONMENTS)
    for environment, printed in row.items():
        if environment in MISFITS.get(part, {}):
            assert two_digits(generic(part, environment)) == MISFITS[part][environment]
        else:
            # Two digits alone are worth up to 5 %, and the handbook multiplies factors that it has rounded.
            assert printed == pytest.approx(generic(part, environment), rel=0.06), environment


@pytest.mark.parametrize(("part", "row"), ROWS.items())
def test_derived_rows(part, row):
    assert {environment: two_digits(generic(part, environment)) for environment in row} == row


def test_printed_cells_of_notice_2():
    benign = {"resistor_composition": 0.0022, "capacitor_ceramic": 0.0017, "capacitor_ceramic_chip": 0.0035}
    benign |= {"transformer_audio": 0.015, "coil_fixed": 0.000032, "relay": 0.049, "transformer_switching": 0.00061}
    rotary = {"resistor_chip": 0.29, "resistor_power_film": 0.65, "resistor_network": 0.19}
    rotary |= {"capacitor_ceramic_chip": 0.38, "capacitor_tantalum_chip": 0.0084, "capacitor_paper": 0.032}
    for environment, cells in (("GB", benign), ("ARW", rotary)):
        assert {part: two_digits(generic(part, environment)) for part in cells} == cells


def test_a_power_mosfet_is_not_the_small_signal_row():
    small = generic("mosfet_small_signal", "GF")
    assert generic("mosfet_power", "GF") / small == pytest.approx(8 / 0.7)
    large = rates.parts_count(part="mosfet_power", environment="GF", quality="JANTX", rated_power=300)
    assert large.factors["lambda_g"] / small == pytest.approx(10 / 0.7)


@pytest.mark.parametrize(
    ("part", "quality", "pi_Q"),
    [
        ("diode_zener", "commercial", 8),
        ("linear_ic_100", "B-1", 2),
        ("capacitor_film", "commercial", 10),
        ("coil_fixed", "established", 0.25),
        ("relay", "established", 0.6),
        ("solid_state_relay", "commercial", 1.9),
        ("fuse", "commercial", 1),
    ],
)
def test_quality(part, quality, pi_Q):
    rate = rates.parts_count(part=part, environment="NS", quality=quality).rate_per_hour
    assert 1e6 * rate == pytest.approx(pi_Q * generic(part, "NS"))


def test_every_row_is_within_its_model_in_every_environment():
    for part in rates.PARTS_COUNT_ROWS:
        for environment in rates.ENVIRONMENTS:
            if (part, environment) not in (("relay", "CL"), ("circuit_breaker", "CL")):
                found = rates.parts_count(part=part, environment=environment, quality="commercial")
                assert found.rate_per_hour > 0
                assert not found.warnings


def test_a_new_ic_fails_twice_as_often():
    new = rates.parts_count(part="linear_ic_100", environment="GB", quality="B", years_in_production=0)
    assert 1e6 * new.rate_per_hour == pytest.approx(2 * generic("linear_ic_100", "GB"))


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"part": "igbt"}, "Give a rate"),
        ({"part": "relay", "environment": "CL"}, "no mechanical relay"),
        ({"part": "fuse", "rated_power": 3}, "only for mosfet_power"),
        ({"part": "fuse", "years_in_production": 1}, "only for ICs"),
        ({"part": "led", "quality": None}, "Give quality"),
    ],
)
def test_refusals(arguments, message):
    with pytest.raises(InputError, match=message):
        rates.parts_count(**{"environment": "GB", "quality": "commercial", **arguments})
