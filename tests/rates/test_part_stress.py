"""The part-stress models against the handbook's worked examples and the papers' figures."""

import math

import numpy as np
import pytest

from coverage_fdir import rates

BENIGN = {"environment": "GB", "quality": "commercial"}


def per_million(prediction):
    return 1e6 * prediction.rate_per_hour


def test_worked_capacitor():
    # Page 10-6 prints 0.049 from rounded factors; unrounded they give 0.0473.
    part = {"style": "CQ", "capacitance": 0.015e-6, "ambient_temperature": 50, "voltage": 68, "rated_voltage": 100}
    found = rates.capacitor(**part, quality="non-established", environment="GF")
    assert per_million(found) == pytest.approx(0.0473, abs=5e-5)
    assert math.prod(float(f"{x:.2g}") for x in found.factors.values()) == pytest.approx(0.049, abs=5e-4)


def test_worked_gate_array():
    # Page 5-20. Its pi_Q of 3.1 is that of 80 screening points.
    part = {"gates": 250, "package": "glass_dip", "pins": 24, "junction_temperature": 50}
    found = rates.digital_ic(**part, screening_points=80, environment="AIC")
    assert round(found.factors["pi_Q"], 1) == 3.1
    assert round(per_million(found), 2) == 0.15


def test_worked_dual_transistor():
    # Section 6.15.
    part = {"application": "linear", "rated_power": 0.35, "quality": "JAN", "environment": "NS"}
    sides = rates.bipolar(**part, junction_temperature=[62, 59], voltage=[0.5, 0.3], rated_voltage=1)
    assert round(per_million(sides).sum(), 3) == 0.011


def test_khosroshahi_diode():
    t_j = rates.junction_temperature(reference=25, power=[0.51, 1.45], thermal_resistance=73)
    found = rates.diode(style="general", junction_temperature=t_j, environment="GB", factors={"pi_S": 1, "pi_Q": 10})
    assert found.rate_per_hour == pytest.approx([1.2025e-7, 5.7607e-7], rel=5e-5, abs=0)


@pytest.mark.parametrize(("constant", "expected"), [(3091, [7.8846e-7, 3.5025e-5]), (None, [7.1126e-7, 7.5529e-6])])
def test_khosroshahi_mosfet(constant, expected):
    # The printed rates need the diode's constant; the second pair follows from the paper's own Table II.
    t_j = rates.junction_temperature(reference=25, power=[0.13, 3.1], thermal_resistance=62)
    factors = {"lambda_b": 0.06, "pi_A": 10, "pi_Q": 1}
    found = rates.mosfet(junction_temperature=t_j, environment="GB", temperature_constant=constant, factors=factors)
    assert found.rate_per_hour == pytest.approx(expected, rel=5e-5, abs=0)
    assert [(warning.code, "217.2 C" in warning.message) for warning in found.warnings] == [("temperature", True)]


def test_nozadian_equation_28():
    factors = {"lambda_b": 0.06, "pi_A": 1, "pi_Q": 5}
    found = rates.mosfet(junction_temperature=[25, 60], environment="GB", factors=factors)
    assert per_million(found) == pytest.approx([0.3, 0.59154], abs=5e-6)


def test_smppt_chapter():
    # Eqs. 18 to 29, unrounded. The chapter prints 1.6, 1.4, 1.767 and 0.433e6 h.
    switches = rates.mosfet(junction_temperature=[50, 40], rated_power=100, **BENIGN)
    inductor = rates.coil(hot_spot_temperature=70, **BENIGN)
    capacitor = rates.capacitor(style="CU", capacitance=120e-6, ambient_temperature=25, factors={"pi_V": 1}, **BENIGN)
    assert switches.factors["pi_T"] == pytest.approx([1.6487, 1.3628], abs=5e-5)
    assert inductor.factors["pi_T"] == pytest.approx(1.7542, abs=5e-5)
    total = switches.rate_per_hour.sum() + inductor.rate_per_hour + 2 * capacitor.rate_per_hour
    assert 1 / total == pytest.approx(0.43099e6, abs=5)


def test_printed_temperature_factors_of_a_coil():
    # Page 11-3, as reliakit transcribes it.
    pi_T = rates.coil(hot_spot_temperature=[20, 50, 100, 150, 190], **BENIGN).factors["pi_T"]
    assert [float(f"{x:.2g}") for x in pi_T] == [0.93, 1.4, 2.4, 3.5, 4.6]


def test_bands_of_a_power_fet():
    # The SMPPT chapter's Table 2.
    found = rates.mosfet(junction_temperature=25, rated_power=[2, 4.9, 5, 49, 50, 249, 250], **BENIGN)
    assert found.factors["pi_A"].tolist() == [2, 2, 4, 4, 8, 8, 10]


def test_floors_at_low_stress():
    low = {"junction_temperature": 25, "voltage": [0, 30], "rated_voltage": 100, **BENIGN}
    assert rates.diode(style="schottky", **low).factors["pi_S"].tolist() == [0.054, 0.054]
    assert rates.diode(style="zener", **low).factors["pi_S"] == 1
    assert rates.thyristor(rated_current=5, **low).factors["pi_S"].tolist() == [0.1, 0.1]
    assert rates.bipolar(application="linear", rated_power=0.1, **low).factors["pi_R"] == 0.43


def test_a_diode_stack_counts_its_junctions():
    part = {"style": "high_voltage_stack", "junctions": 6, "bonded": False, "voltage": 1, "rated_voltage": 1}
    assert per_million(rates.diode(**part, junction_temperature=25, **BENIGN)) == pytest.approx(6 * 0.005 * 2 * 8)


def test_series_resistance_of_solid_tantalum():
    part = {"style": "CSR", "capacitance": 1e-5, "ambient_temperature": 25, "voltage": 10, "rated_voltage": 25}
    found = rates.capacitor(**part, circuit_resistance=[0, 1, 1.5, 2, 4, 6, 8, 9], **BENIGN)
    assert found.factors["pi_SR"].tolist() == [3.3, 3.3, 2.7, 2.7, 2.0, 1.3, 1.0, 0.66]


@pytest.mark.parametrize(("quality", "expected"), [("M", [0.1, 0.5, 10, 200]), ("commercial", [1, 1, 10, 400])])
def test_relay_cycling(quality, expected):
    part = {"rated_temperature": 85, "application": "contactor", "style": "solenoid", "contacts": "dpdt"}
    duty = {"load": "inductive", "current": 40, "rated_current": 100, "cycles_per_hour": [0.2, 5, 100, 2000]}
    found = rates.relay(**part, **duty, ambient_temperature=25, quality=quality, environment="GB")
    assert found.factors["pi_CYC"] == pytest.approx(expected)
    assert per_million(found) / found.factors["pi_Q"] == pytest.approx(0.0059 * math.e * 3 * 5 * np.array(expected))


def test_learning_factor():
    # Section 5.10 tabulates 2.0, 1.8, 1.5, 1.2 and 1.0.
    part = {"bits": 16, "package": "plastic", "pins": 64, "junction_temperature": 50, **BENIGN}
    found = rates.microprocessor(**part, years_in_production=[0, 0.5, 1, 1.5, 2, 9])
    assert found.factors["pi_L"].round(1).tolist() == [2.0, 1.8, 1.5, 1.2, 1.0, 1.0]


@pytest.mark.parametrize(
    ("way", "rise"),
    [
        ({"temperature_rise": 15}, 15),
        ({"power": 2, "thermal_resistance": 12}, 24),
        ({"power": 2, "surface_area": 10 * 6.4516e-4}, 25),  # 10 square inches
        ({"power": 2, "mass": 2 * 0.45359237}, 23 / 2**0.6766),  # 2 pounds
    ],
)
def test_hot_spot(way, rise):
    assert rates.hot_spot_temperature(ambient=40, **way) == pytest.approx(40 + 1.1 * rise)
