"""217Plus against Table 6 of the SMPPT chapter, written out. The constants are made up: the real ones are licensed."""

import math

import pytest

from coverage_fdir import rates
from coverage_fdir.errors import InputError

INDUCTOR = {"lambda_OB": 0.002, "lambda_EB": 0.003, "lambda_TCB": 0.005, "lambda_EOS": 0.0007, "beta": 0.1}
INDUCTOR |= {"DC1op": 0.25, "DC1nonop": 0.75, "Ea_op": 0.3, "Ea_nonop": 0.2, "CR1": 730, "DT1": 80}
SEMICONDUCTOR = INDUCTOR | {"lambda_SJB": 0.011, "S1": 0.8, "n": 2}
CAPACITOR = SEMICONDUCTOR | {"C1": 25, "CE": 0.5}
USE = {"operating_temperature": 55, "nonoperating_temperature": 15, "operating_share": 0.5, "cycles_per_year": 365}
USE |= {"year_of_manufacture": 2003, "voltage": 40, "rated_voltage": 100, "capacitance": 100e-6}

PI_G = math.exp(-1)
OPERATING = 0.002 * 2 * math.exp(0.3 / 8.617e-5 * (1 / 298 - 1 / 328))
OTHERS = 0.003 * (0.5 / 0.75) * math.exp(0.2 / 8.617e-5 * (1 / 298 - 1 / 288)) + 0.005 * 0.5 * 0.25
SOLDER = 0.011 * (40 / 44) ** 2.26


@pytest.mark.parametrize(
    ("part", "constants", "expected"),
    [
        ("mosfet", SEMICONDUCTOR, PI_G * (OPERATING / 4 + OTHERS) + SOLDER + 0.0007),
        ("diode", SEMICONDUCTOR, PI_G * (OPERATING / 4 + OTHERS) + SOLDER + 0.0007),
        ("capacitor", CAPACITOR, PI_G * 2 * (OPERATING / 4 + OTHERS) + SOLDER + 0.0007),
        ("inductor", INDUCTOR, PI_G * (OPERATING + OTHERS) + 0.0007),
    ],
)
def test_table_6(part, constants, expected):
    assert 1e6 * rates.riac_217plus(part=part, constants=constants, **USE).rate_per_hour == pytest.approx(expected)


@pytest.mark.parametrize("name", CAPACITOR)
def test_no_constant_is_built_in(name):
    with pytest.raises(InputError, match=f"Give constants.{name},"):
        rates.riac_217plus(part="capacitor", constants={k: v for k, v in CAPACITOR.items() if k != name}, **USE)


def test_every_number_in_the_forms_can_be_replaced():
    forms = {"base_year": 2003, "T_ref": 55, "DT_exponent": 3, "SJ_DT1": 20, "SJ_exponent": 2}
    factors = rates.riac_217plus(part="diode", constants=SEMICONDUCTOR | forms, **USE).factors
    assert [factors[name] for name in ("pi_G", "pi_TO", "pi_DT", "pi_SJDT")] == pytest.approx([1, 1, 0.125, 4])


def test_an_overridden_factor_needs_no_constants():
    constants = INDUCTOR | {"lambda_SJB": 0.011}
    found = rates.riac_217plus(part="mosfet", constants=constants, factors={"pi_S": 1}, **USE)
    assert 1e6 * found.rate_per_hour == pytest.approx(PI_G * (OPERATING + OTHERS) + SOLDER + 0.0007)


def test_a_swing_downwards_counts_as_much():
    found = rates.riac_217plus(part="diode", constants=SEMICONDUCTOR, **USE | {"operating_temperature": [5, 25]})
    assert found.factors["pi_SJDT"] == pytest.approx([(10 / 44) ** 2.26] * 2)


def test_refusals():
    with pytest.raises(InputError, match="no constant 'lambda_SJB'"):
        rates.riac_217plus(part="inductor", constants=INDUCTOR | {"lambda_SJB": 1}, **USE)
    with pytest.raises(InputError, match="at most 1"):
        rates.riac_217plus(part="inductor", constants=INDUCTOR, **USE | {"operating_share": 50})
