import math
import pickle
import tomllib

import numpy as np
import pytest

from converters.base import Stress
from coverage_fdir import rates
from coverage_fdir.design.document import validated
from coverage_fdir.design.fields import Count
from coverage_fdir.design.tables.part_rates import PartRate, default_modes
from coverage_fdir.design.tables.rate_models import MODELS, READERS
from coverage_fdir.errors import BadKeyError

MOSFET = 'model = "mosfet", quality = "plastic", rated_power = "200 W"'
COOLED = MOSFET + ", thermal_resistance = 10"
COIL = 'model = "coil", quality = "commercial"'
IC = 'model = "linear_ic", quality = "B", transistors = 80, package = "plastic", pins = 8'


class Outside(PartRate):
    in_circuit = False
    count: Count = 1


def part(keys, table=PartRate):
    return validated(table, tomllib.loads(f"part = {{ {keys} }}")["part"])


def per_million(keys, stress, ambient=25.0, environment="GB"):
    return 1e6 * part(keys).predict(stress, ambient, environment).rate_per_hour


def pi_T(constant, celsius):
    return math.exp(-constant * (1 / (celsius + 273) - 1 / 298))


def test_a_given_rate():
    given = part('rate = "40 FIT", error_factor = 3')
    found = given.predict(Stress(power=9.0), 90.0, "CL")
    assert (found.model, found.rate_per_hour, found.factors) == ("given", pytest.approx(4e-8, rel=1e-6, abs=0), {})
    assert (given.needs_stress, given.error_factor, given.default_modes()) == (False, 3, None)


def test_dhople():
    # Eqs. 24 to 27, written out, on a ground-fixed site with pi_E = 1 for the semiconductors.
    stress = Stress(power=2.0, voltage=105.5, capacitance=4.7e-6)
    cased = 'case_temperature = "25 C", thermal_resistance = "5 K/W", factors = { pi_E = 1 }'
    diode = f'model = "diode", style = "schottky", quality = "plastic", rated_voltage = "150 V", {cased}'
    capacitor = 'model = "electrolytic_1991", style = "CE", quality = "lower", rated_voltage = "100 V"'
    lambda_b = 0.0028 * ((1.055 / 0.55) ** 3 + 1) * math.exp(4.09 * (313 / 358) ** 5.9)
    assert per_million(f"{MOSFET}, {cased}", stress, 40, "GF") == pytest.approx(0.012 * pi_T(1925, 35) * 64)
    assert per_million(diode, stress, 40, "GF") == pytest.approx(0.003 * pi_T(3091, 35) * (105.5 / 150) ** 2.43 * 8)
    assert per_million(capacitor, stress, 40, "GF") == pytest.approx(lambda_b * 0.32 * 4.7**0.19 * 2 * 10)
    assert [warning.code for warning in part(capacitor).predict(stress, 40, "GF").warnings] == ["overstress"]


def test_khosroshahi():
    # The paper's printed rates at half and at full power.
    mosfet = 'model = "mosfet", thermal_resistance = "62 C/W", temperature_constant = "3091 K"'
    mosfet += ", factors = { lambda_b = 0.06, pi_A = 10, pi_Q = 1 }"
    diode = 'model = "diode", style = "general", thermal_resistance = 73, factors = { pi_S = 1, pi_Q = 10 }'
    assert per_million(mosfet, Stress(power=np.array([0.13, 3.1]))) == pytest.approx([0.78846, 35.025], rel=5e-5)
    assert per_million(diode, Stress(power=np.array([0.51, 1.45]))) == pytest.approx([0.12025, 0.57607], rel=5e-5)


def test_nozadian():
    keys = 'model = "mosfet", junction_temperature = 60, factors = { lambda_b = 0.06, pi_A = 1, pi_Q = 5 }'
    assert per_million(keys, Stress()) == pytest.approx(0.59154, abs=5e-6)


def test_smppt():
    # Eq. 29, unrounded.
    capacitor = 'model = "capacitor", style = "aluminium", quality = "commercial", factors = { pi_V = 1 }'
    switches = [f"{MOSFET}, junction_temperature = {celsius}" for celsius in (50, 40)]
    parts = [*switches, COIL + ", hot_spot_temperature = 70", capacitor, capacitor]
    assert 1 / sum(per_million(keys, Stress(capacitance=120e-6)) for keys in parts) == pytest.approx(0.43099, abs=5e-6)


@pytest.mark.parametrize(
    ("keys", "name", "expected"),
    [
        (COOLED, "junction_temperature", 60),
        (COOLED + ", ambient_temperature = 70", "junction_temperature", 90),
        (COOLED + ", case_temperature = 50", "junction_temperature", 70),
        (COOLED + ', power = "500 mW"', "junction_temperature", 45),
        (COIL + ", thermal_resistance = 10", "hot_spot_temperature", 62),
        (COIL + ', temperature_rise = "30 K"', "hot_spot_temperature", 73),
        (COIL + ', surface_area = "10 in2"', "hot_spot_temperature", 67.5),
        (COIL + ', surface_area = "6451.6 mm²"', "hot_spot_temperature", 67.5),
        (COIL + ', surface_area = "6.4516e-3 m^2"', "hot_spot_temperature", 67.5),
        (COIL + ', mass = "453.59237g"', "hot_spot_temperature", 65.3),
        (IC + ", thermal_resistance = 100, power = 0.1", "junction_temperature", 50),
    ],
)
def test_temperatures(keys, name, expected):
    assert part(keys).predict(Stress(power=2.0), 40.0, "GB").conditions[name] == pytest.approx(expected)


def test_own_keys_override_the_circuit_and_the_mission():
    keys = 'model = "capacitor", style = "film", quality = "M", rated_voltage = 100'
    own = keys + ', voltage = 30, capacitance = "2 uF", ambient_temperature = 60, environment = "SF"'
    expected = per_million(keys, Stress(voltage=30.0, capacitance=2e-6), 60.0, "SF")
    assert per_million(own, Stress(voltage=90.0, capacitance=1e-3), 20.0, "GM") == expected


def test_rows_of_a_profile():
    power, ambient = np.array([0.0, 1.0, 4.0]), np.array([10.0, 30.0, 45.0])
    expected = [0.768 * pi_T(1925, t) for t in (10, 40, 85)]
    assert per_million(COOLED, Stress(power=power), ambient) == pytest.approx(expected)


def test_217plus():
    constants = {"lambda_OB": 1, "lambda_EB": 2, "lambda_TCB": 3, "lambda_EOS": 4, "beta": 0.1, "DC1op": 0.2}
    constants |= {"DC1nonop": 0.8, "Ea_op": 0.3, "Ea_nonop": 0.2, "CR1": 500, "DT1": 30}  # made up
    use = {"nonoperating_temperature": 15, "operating_share": 0.4, "cycles_per_year": 365, "year_of_manufacture": 2020}
    table = validated(PartRate, {"model": "inductor_217plus", "thermal_resistance": 5, "constants": constants, **use})
    expected = rates.riac_217plus(part="inductor", constants=constants, operating_temperature=50, **use)
    assert table.predict(Stress(power=2.0), 40.0, "GB").rate_per_hour == expected.rate_per_hour


def test_parts_count():
    # Appendix A prints 0.024 for this row, and pi_Q is 10.
    keys = 'model = "parts_count", part = "linear_ic_100", quality = "commercial"'
    assert per_million(keys, Stress(), environment="GF") == pytest.approx(0.24, rel=0.02)


def test_outside_a_circuit_each_stress_must_be_stated():
    diode = 'model = "diode", style = "schottky", quality = "JAN", rated_voltage = 60, thermal_resistance = 20'
    for keys, missing in ((diode, "power"), (diode + ", power = 1", "voltage")):
        with pytest.raises(BadKeyError) as error:
            part(keys, Outside)
        assert error.value.path == (missing,)
    stated = part(diode + ", power = 1, voltage = 30, count = 2", Outside)
    assert stated.count == 2
    assert 1e6 * stated.predict(Stress(), 25.0, "GB").rate_per_hour == per_million(diode, Stress(1.0, 30.0))


@pytest.mark.parametrize(
    ("keys", "path", "message"),
    [
        ("", "rate", "no failure rate"),
        (COOLED + ', rate = "1 FIT"', "rate", "not both"),
        ('rate = "1 FIT", quality = "JAN"', "quality", "only for a model"),
        ('rate = "1 FIT", error_factor = 0.5', "error_factor", "1 or more"),
        ('model = "IGBT"', "model", "Give a rate"),
        ('model = "mosfett"', "model", "Did you mean 'mosfet'"),
        (COOLED + ', style = "SiC"', "style", "Give a rate"),
        (COOLED + ", pins = 3", "pins", "does not use it"),
        (COOLED + ", rated_volts = 3", "rated_volts", "Did you mean 'rated_voltage'"),
        (COOLED + ', type = "jfet"', "type", "Did you mean 'style'"),
        (COOLED + ", model_keys = {}", "model_keys", "unknown key"),
        (COOLED + ', rated_voltage = "3 A"', "rated_voltage", "does not fit"),
        (COOLED + ', environment = "moon"', "environment", "GB, GF"),
        (COOLED + ", factors = { pi_q = 1 }", "factors.pi_q", "Did you mean 'pi_Q'"),
        (COOLED + ', factors = { lambda_b = "9 FIT" }', "factors.lambda_b", "does not fit"),
        (COOLED + ", factors = 3", "factors", "a table"),
        (MOSFET, "", "junction temperature is missing"),
        (MOSFET + ", case_temperature = 25", "", "cannot be found from case_temperature"),
        (COOLED + ", junction_temperature = 50", "", "cannot be found from"),
        ('model = "mosfet", quality = "JAN", thermal_resistance = 1', "rated_power", "Give rated_power"),
        ('model = "mosfet", rated_power = 9, thermal_resistance = 1', "quality", "JANTXV"),
        ('model = "capacitor", quality = "M", rated_voltage = 5', "style", "required"),
        ('model = "capacitor", quality = "M", style = "film"', "rated_voltage", "Give rated_voltage"),
        (COIL + ", surface_area = 20", "surface_area", "cm2"),
        (COIL + ", temperature_rise = 20, power = 1", "power", "no effect"),
        (IC + ", thermal_resistance = 100", "power", "no circuit"),
        ('model = "capacitor_217plus", year_of_manufacture = 2020', "constants.beta", "Give constants.beta"),
    ],
)
def test_refusals_name_the_key(keys, path, message):
    with pytest.raises(BadKeyError, match=message) as error:
        part(keys)
    assert ".".join(error.value.path) == path


def test_every_key_of_every_model_has_a_reader():
    assert {key for model in MODELS.values() for key in model.keys} == READERS.keys()


def test_default_modes():
    # MIL-HDBK-338B table 7.8-1.
    ceramic = part('model = "capacitor", style = "CDR", quality = "M", rated_voltage = 50')
    assert ceramic.default_modes() == {"short": 0.49, "open": 0.22, "drift": 0.29}
    assert part(COOLED).default_modes() == default_modes("mosfet")
    shorts = {kind: default_modes(kind)["short"] for kind in ("mosfet", "diode", "capacitor", "coil")}
    assert shorts == {"mosfet": 0.51, "diode": 0.51, "capacitor": 0.53, "coil": 0.42}


def test_a_part_survives_the_trip_to_a_worker():
    assert pickle.loads(pickle.dumps(part(COOLED))) == part(COOLED)
