"""Expected values are the handbook's formulas written out, or its printed Appendix A, in failures per 1e6 h."""

from math import exp

import numpy as np
import pytest

from coverage_fdir import InputError, analyze
from coverage_fdir.rates import motor
from coverage_fdir.readers.bom import items
from coverage_fdir.readers.bom.rating import bom_rates

EVERY_KIND = (
    "ref,description\nC1,ceramic\nC2,tantalum\nC3,electrolytic\nR1,\nR2,network\nRT1,\nRV1,varistor\nL1,\nD1,\nD2,zener\n"
    "LED1,\nQ1,MOSFET 10W\nQ2,NPN\nQ3,SCR\nQ4,JFET\nT1,transformer\nU1,\nU2,MCU\nU3,logic\nU4,optocoupler\n"
    "F1,\nK1,\nK2,SSR\nJ1,\nJ2,IC socket\nSW1,\nSW2,circuit breaker\nFAN1,\nY1,"
)


@pytest.fixture
def rate(tmp_path):
    def rate(text, environment="GB", **options):
        (path := tmp_path / "bom.csv").write_text(text, encoding="utf-8")
        return bom_rates(path, environment, **options)

    return rate


def per_million(found):
    return [1e6 * part.rate_per_hour for part in found.parts]


def A(B, celsius):
    return exp(-B * (1 / (celsius + 273) - 1 / 298))


def test_parts_count_against_the_printed_appendix(rate):
    found = rate("ref,value\nD1,1N4148\nQ1,2N7002\nU1,STM32F4\nF1,1A", "GF")
    assert per_million(found) == pytest.approx([0.0075 * 8, 0.099 * 8, 0.34 * 10, 0.02], rel=0.03)
    assert 1e6 * found.total_rate_per_hour == pytest.approx(sum(per_million(found)))


def test_a_power_mosfet_is_not_the_small_signal_row(rate):
    small, stated, assumed = per_million(found := rate("ref,power\nQ1,0.3\nQ2,300 W\nQ3,"))
    assert [stated / small, assumed / small] == pytest.approx([10 / 0.7, 8 / 0.7])
    assert ("MOSFETs of no stated power or package: rated 100 W", ("Q3",)) in [
        (a.message, a.references) for a in found.assumptions
    ]


def test_part_stress_wherever_a_row_gives_it(rate):
    found = rate(
        "ref,value,description,applied voltage (V),dissipation (mW),part temperature,Rth (K/W)\n"
        'C1,"330u, 63V",electrolytic,48,,60,\n'
        "R1,1k,0805,,50,,\n"
        "R2,1k 1W,,10,,,\n"
        "Q1,,MOSFET 60W,,2000,,30\n"
        "D1,,Schottky 100V,48,,194 F,\n"
        "C2,1u,,,,,"
    )
    k = 8.617e-5
    assert per_million(found)[:5] == pytest.approx(
        [
            0.00012 * A(0.35 / k, 60) * 330**0.23 * ((48 / 63 / 0.6) ** 5 + 1) * 10,
            0.0037 * A(0.08 / k, 30) * 0.05**0.39 * 0.71 * exp(1.1 * 0.05 / 0.125) * 10,
            0.0037 * A(0.08 / k, 30) * 0.1**0.39 * 0.71 * exp(1.1 * 0.1) * 10,
            0.012 * A(1925, 30 + 2 * 30) * 8 * 8,
            0.003 * A(3091, 90) * 0.48**2.43 * 8,
        ]
    )
    assert [part.method for part in found.parts] == ["part stress"] * 5 + ["parts count"]


def test_overstress_and_an_unusable_stress_are_reported(rate):
    over, unused = rate("ref,value,applied voltage\nC1,1u/25V,48\nC2,1u,48").notices[:2]
    assert (over.code, over.message[:3]) == ("overstress", "C1:")
    assert (unused.code, unused.message[:3]) == ("bom_unused_stress", "C2:")


@pytest.mark.parametrize("quality", ["commercial", "military"])
def test_the_handbooks_own_ambient_changes_nothing(rate, quality):
    counted = rate(EVERY_KIND, "GF", quality=quality)
    assert not counted.unrated
    assert per_million(rate(EVERY_KIND, "GF", quality=quality, ambient=40)) == pytest.approx(per_million(counted))


def test_an_array_of_ambients_gives_each_single_result(rate):
    for text in (EVERY_KIND, "ref\nF1"):
        singles = [rate(text, ambient=ambient).total_rate_per_hour for ambient in (10, 70)]
        np.testing.assert_allclose(rate(text, ambient=np.array([10, 70])).total_rate_per_hour, singles, strict=True)


def test_every_kind_takes_a_temperature_rise(rate):
    unheated = ["F1", "K2", "J2", "SW1", "SW2", "Y1"]
    heated = rate(EVERY_KIND.replace("\n", ",30\n").replace(",30", ",temperature rise", 1))
    assert [part.reference for part in heated.parts if part.method == "parts count"] == unheated


def test_quality_by_row(rate):
    commercial, military, established = per_million(rate("ref,quality\nR1,\nR2,military\nR3,R"))
    assert [commercial / military, established / military] == pytest.approx([10, 0.1])


def test_a_given_rate_serves_where_there_is_no_model(rate):
    found = rate("ref,failure rate (FIT)\nBT1,40\nY1,0.5 FPMH\nBT2,")
    assert per_million(found) == pytest.approx([0.04, 0.5])
    assert [part.reference for part in found.unrated] == ["BT2"]
    assert "leaves out BT2" in found.notices[0].message


def test_connectors_switches_and_crystals(rate):
    found = rate("ref,description\nJ1,Header\nJ2,RJ45\nSW1,Tactile switch\nY1,8 MHz", "GF")
    heat = A(0.14 / 8.617e-5, 40)
    assert per_million(found) == pytest.approx(
        [0.046 * heat * 2, 0.0075 * heat * 2, 0.1 * 2 * 3, 0.013 * 50**0.23 * 2.1 * 3]
    )


def test_a_board_its_joints_and_a_fan_from_their_own_figures(rate):
    found = rate(
        "ref,kind,layers,holes,hand soldered holes,substrate,lead style,joint distance (mm),joint height (mm),"
        "temperature rise,service life,cycles per hour\n"
        "PCB1,,4,200,10,,,,,,,\n"
        ",solder joints,,,,FR4,leadless,4,0.1,5,10 years,0.05\n"
        "FAN1,,,,,,,,,10,2 years,\n"
        "PCB2,,2,,,,,,,,,",
        "GF",
    )
    pi_C, cycles = 0.65 * 4**0.63, 3.5 * (4 / 0.065 * (18 * 21 - 7 * 26) * 1e-6) ** -2.26
    board = 0.000017 * (200 * pi_C + 10 * (pi_C + 13)) * 2 * 2
    fan = 1e6 * motor(ambient_temperature=50, service_life=17_520).rate_per_hour
    assert per_million(found) == pytest.approx([board, 1e6 * 0.13 * 0.05 / cycles, fan])
    assert [(part.reference, part.reason) for part in found.unrated] == [("PCB2", "a board needs 'layers' and 'holes'")]


def test_a_guess_is_a_warning_only_where_it_moves_the_total(rate):
    (guess,) = rate("ref,value\nQ1,XYZ\nR1,1k").notices
    assert (guess.code, "Q1 (transistors of no stated kind" in guess.message) == ("bom_guess", True)
    assert not rate("ref,value,FIT\nQ1,XYZ,\nU1,,20000").notices


def test_a_working_voltage_that_is_the_rating_is_no_stress(rate):
    found = rate("ref,value,working voltage\nC1,1u 50V X7R,50\nC2,1u 50V X7R,40")
    assert [part.method for part in found.parts] == ["parts count", "part stress"]
    assert found.notices[0].code == "bom_unused_stress"


def test_a_junction_is_hotter_than_its_case(rate):
    (by_case,), (by_junction,) = (per_million(rate(f"ref,{t}")) for t in ("case temperature\nD1,80", "Tj\nD1,100"))
    assert by_case == by_junction


def test_an_analysis_parses_its_bill_once_and_sees_a_change(reference, tmp_path, monkeypatch):
    parsed, read_table = [], items.read_table
    monkeypatch.setattr(items, "read_table", lambda *a, **k: parsed.append(a) or read_table(*a, **k))
    (bill := tmp_path / "bom.csv").write_text("ref,FIT\nU1,10")
    (duty := tmp_path / "duty.csv").write_text("hours,ambient\n1,20\n1,60")
    settings = {"bom.file": bill, "mission.profile": duty}
    before = analyze(reference("pair", settings))
    assert len(parsed) == 1
    bill.write_text("ref,FIT\nU1,90")
    assert analyze(reference("pair", settings)).unreliability > before.unreliability


def test_exclusions(rate):
    found = rate("ref\nQ1-Q4\nL1", exclude=["q1-q3", "L1"])
    assert ([part.reference for part in found.parts], found.excluded) == (["Q4"], ("Q1", "Q2", "Q3", "L1"))
    with pytest.raises(InputError, match="Cannot exclude Q5"):
        rate("ref\nQ1-Q4", exclude=["Q4-Q5"])


@pytest.mark.parametrize("options", [{"environment": "G"}, {"quality": "good"}, {"ambient": np.nan}, {"decimal": "x"}])
def test_bad_options(rate, options):
    with pytest.raises(InputError, match=next(iter(options))):
        rate("ref\nR1", **options)
