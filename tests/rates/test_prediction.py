"""What every model shares: arrays, overrides, warnings and refusals."""

import math
from functools import partial

import numpy as np
import pytest

from coverage_fdir import rates
from coverage_fdir.errors import InputError

BENIGN = {"environment": "GB", "quality": "commercial"}
VOLTS = {"voltage": 40.0, "rated_voltage": 100.0}
JUNCTION = {"junction_temperature": 60.0, **BENIGN}
IC = {"package": "plastic", "pins": 16, **JUNCTION}
CAPACITOR = {"ambient_temperature": 50.0, "capacitance": 1e-4, **VOLTS, **BENIGN}
RELAY = {"application": "general", "style": "solenoid", "contacts": "SPST", "load": "lamp", "rated_temperature": 125}
RELAY |= {"ambient_temperature": 50.0, "current": 1.0, "rated_current": 5, "cycles_per_hour": 20.0, **BENIGN}
PARTS = {
    "mosfet": {"rated_power": 100, **VOLTS, **JUNCTION},
    "bipolar": {"rated_power": 10, "application": "switching", **VOLTS, **JUNCTION},
    "diode": {"style": "schottky", **VOLTS, **JUNCTION},
    "thyristor": {"rated_current": 20, **VOLTS, **JUNCTION},
    "optoelectronics": {"style": "led", **JUNCTION},
    "capacitor": {"style": "film", **CAPACITOR},
    "electrolytic_1991": {"style": "CE", **CAPACITOR},
    "resistor": {"style": "chip", "case_temperature": 50.0, "power": 0.1, "rated_power": 0.25, **BENIGN},
    "coil": {"hot_spot_temperature": 80.0, **BENIGN},
    "transformer": {"style": "high_power", "hot_spot_temperature": 80.0, **BENIGN},
    "relay": RELAY,
    "solid_state_relay": BENIGN,
    "fuse": {"environment": "GB"},
    "linear_ic": {"transistors": 200, **IC},
    "digital_ic": {"gates": 200, **IC},
    "microprocessor": {"bits": 32, **IC},
}
MODELS = {name: partial(getattr(rates, name), **arguments) for name, arguments in PARTS.items()}
STRESSES = [(name, key) for name, arguments in PARTS.items() for key, x in arguments.items() if isinstance(x, float)]


@pytest.mark.parametrize(("name", "key"), STRESSES)
def test_arrays_equal_scalars_and_more_stress_never_helps(name, key):
    values = np.sort(np.random.default_rng(1).uniform(0.1, 1.6, 8)) * PARTS[name][key]
    found = MODELS[name](**{key: values}).rate_per_hour
    assert found == pytest.approx([MODELS[name](**{key: x}).rate_per_hour for x in values], rel=1e-13, abs=0)
    assert (np.diff(found) * (-1 if key.startswith("rated") else 1) >= 0).all()


@pytest.mark.parametrize("name", MODELS)
def test_the_factors_shown_give_the_rate_and_each_can_be_overridden(name):
    def total(f):
        if "C1" in f:
            return (f["C1"] * f["pi_T"] + f["C2"] * f["pi_E"]) * f["pi_Q"] * f["pi_L"]
        return math.prod(f.values())

    found = MODELS[name]()
    assert (found.model, found.warnings) == (name, ())
    assert {type(x) for x in (found.rate_per_hour, *found.factors.values(), *found.conditions.values())} == {float}
    for changed in ({}, *({factor: 7.0} for factor in found.factors)):
        assert 1e6 * MODELS[name](factors=changed).rate_per_hour == pytest.approx(total({**found.factors, **changed}))


@pytest.mark.parametrize(
    ("name", "change", "codes", "words"),
    [
        ("capacitor", {"voltage": [50, 105.5]}, ["overstress"], "105.5 V, 105.5 % of the rated 100 V"),
        ("mosfet", {"voltage": 120}, ["overstress"], "120 V"),
        ("mosfet", {"power": 101}, ["overstress"], "101 W"),
        ("mosfet", {"rated_temperature": 150, "junction_temperature": 160}, ["overstress"], "160 C"),
        ("coil", {"current": 12, "rated_current": 10}, ["overstress"], "12 A"),
        ("relay", {"current": 2.5}, ["overstress"], "up to 40 %"),
        ("diode", {"junction_temperature": [25, 180]}, ["temperature"], "180 C"),
        ("diode", {"junction_temperature": [-20, 25]}, ["temperature"], "-20 C"),
        ("electrolytic_1991", {"ambient_temperature": 90}, ["temperature", "overstress"], "0 to 85 C"),
        ("resistor", {"power": 0}, ["unstressed"], "dissipates nothing"),
        ("mosfet", {"factors": {"lambda_b": 6e-8}}, ["units"], "per million hours"),
    ],
)
def test_warnings(name, change, codes, words):
    warnings = MODELS[name](**change).warnings
    assert [warning.code for warning in warnings] == codes
    assert words in warnings[0].message


def test_a_part_at_its_rating_is_not_overstressed():
    assert not MODELS["diode"](voltage=100, junction_temperature=175, rated_temperature=175).warnings


@pytest.mark.parametrize(
    ("name", "change", "message"),
    [
        ("mosfet", {"style": "IGBT"}, "Give a rate"),
        ("mosfet", {"style": "GaN HEMT"}, "Give a rate"),
        ("diode", {"style": "SiC-Schottky"}, "Give a rate"),
        ("mosfet", {"factors": {"pi_q": 1}}, "Did you mean 'pi_Q'"),
        ("mosfet", {"factors": {"pi_Q": -1}}, "pi_Q is -1"),
        ("mosfet", {"quality": "plastik", "factors": {"pi_Q": 1}}, "Did you mean 'plastic'"),
        ("mosfet", {"quality": None}, "Give quality .JANTXV"),
        ("mosfet", {"rated_power": None}, "Give rated_power, or set pi_A"),
        ("mosfet", {"rated_power": 1}, "small_signal"),
        ("mosfet", {"environment": "moon"}, "GB, GF"),
        ("mosfet", {"junction_temperature": -273}, "above -273"),
        ("mosfet", {"junction_temperature": [25, math.nan]}, "finite"),
        ("mosfet", {"junction_temperature": "hot"}, "Give a number"),
        ("mosfet", {"junction_temperature": []}, "Give a number"),
        ("mosfet", {"junction_temperature": [1, 2], "voltage": [1, 2, 3]}, "one length"),
        ("diode", {"rated_voltage": 0}, "above 0"),
        ("diode", {"voltage": -5}, "0 or more"),
        ("diode", {"junctions": 2}, "only a high_voltage_stack"),
        ("bipolar", {"rated_voltage": 1e-3}, "overflows.*Check the ratings"),
        ("capacitor", {"style": "tantalum"}, "Give circuit_resistance"),
        ("capacitor", {"circuit_resistance": 1}, "only for solid tantalum"),
        ("electrolytic_1991", {"style": "CU"}, "85 or 105 or 125"),
        ("relay", {"environment": "CL"}, "no mechanical relay"),
        ("relay", {"rated_temperature": 70}, "85 or 125"),
        ("microprocessor", {"bits": 64}, "at most 32"),
        ("linear_ic", {"screening_points": 50}, "Give one of them"),
    ],
)
def test_refusals(name, change, message):
    with pytest.raises(InputError, match=message):
        MODELS[name](**change)


@pytest.mark.parametrize("way", [{}, {"power": 1}, {"mass": 1}, {"power": 1, "mass": 1, "surface_area": 1}])
def test_a_hot_spot_needs_exactly_one_way(way):
    with pytest.raises(InputError, match="one way"):
        rates.hot_spot_temperature(ambient=25, **way)


def test_failure_modes():
    # MIL-HDBK-338B table 7.8-1.
    fet = {"short": 0.51, "open": 0.05, "drift": 0.17, "output_low": 0.22, "output_high": 0.05}
    assert rates.failure_modes("mosfet") == fet
    assert rates.failure_modes("capacitor", "cdr") == {"short": 0.49, "open": 0.22, "drift": 0.29}
    assert rates.failure_modes("thyristor", "SCR") == {"short": 0.98, "open": 0.02}
    assert rates.failure_modes("capacitor", "vacuum") is None
    for name, arguments in PARTS.items():
        shares = rates.failure_modes(name, arguments.get("style"))
        assert name in ("solid_state_relay", "microprocessor") or sum(shares.values()) == pytest.approx(1)
