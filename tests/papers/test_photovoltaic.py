"""The PV boost of Dhople, Davoudi, Domínguez-García and Chapman. Equation numbers are theirs."""

import json
import math
from importlib.util import find_spec
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.optimize import brentq

from converters.base import Conditions
from coverage_fdir import InputError, analyze, load_design
from tests.independent.papers import pv_mttf, pv_state


@pytest.fixture(scope="module")
def boost():
    return load_design("pv-three-phase").converter


def module_current(V, S, T):
    """Eqs. 1 to 6, as printed."""
    I_sc, I_m = (rated * S / 1000 + 3.5e-3 * (T - 25) for rated in (5.99, 5.61))
    V_oc, V_m = (rated - 0.1325 * (T - 25) for rated in (48.7, 41))
    C2 = (V_m / V_oc - 1) / math.log(1 - I_m / I_sc)
    C1 = (1 - I_m / I_sc) * math.exp(-V_m / (C2 * V_oc))
    return I_sc * (1 - C1 * (math.exp(V / (C2 * V_oc)) - 1))


@given(st.integers(1, 6), st.integers(1, 6), st.floats(200, 1200), st.floats(-20, 70))
def test_steady_state_follows_the_printed_equations(boost, n, n_c, S, T):
    state = boost.steady_state((n, n_c), Conditions(T, S))
    assert state.tracking
    found = (state.module_current, state.duty, state.output_voltage, state.ripple)
    assert found == pytest.approx(pv_state(n, n_c, S, T), rel=1e-9)


@pytest.mark.parametrize(
    ("phases", "capacitors", "c_phase", "c_capacitor"), [(1, 1, 1, 1), (3, 3, 1, 1), (5, 2, 0.9, 0.7)]
)
def test_chain_takes_each_configurations_own_stresses(phases, capacitors, c_phase, c_capacitor):
    settings = {
        "converter.phases": phases,
        "converter.capacitors": capacitors,
        "converter.coverage": c_phase,
        "parts.capacitor.coverage": c_capacitor,
    }
    result = analyze(load_design("pv-three-phase", settings))
    assert result.mttf_hours == pytest.approx(pv_mttf(phases, capacitors, 100, c_phase, c_capacitor), rel=1e-10)
    assert len(result.chain.states) - len(result.chain.failed) == phases * capacitors


def test_warns_of_overstress_and_says_that_tracking_is_ideal():
    warnings = {notice.code: notice.message for notice in analyze(load_design("pv-three-phase")).warnings}
    assert warnings.keys() == {"overstress", "ideal_tracking"}
    assert "capacitor" in warnings["overstress"]


def test_tracking_ends_without_a_step_at_142_watts_per_square_metre(boost):
    # With no duty left, V_M = I_M (R + r_L) + V_f.
    edge = 1000 * (40 / 50.1) / 5.61
    state = boost.steady_state((3, 3), Conditions(25.0, edge * np.array([1 - 1e-9, 1 + 1e-9])))
    assert round(edge) == 142
    assert state.tracking.tolist() == [False, True]
    assert state.output_voltage[0] == pytest.approx(state.output_voltage[1], rel=1e-6)


@pytest.mark.parametrize(("S", "T"), [(140, 25), (60, 0), (5, 45)])
def test_in_dim_light_the_module_feeds_the_load_directly(boost, S, T):
    V = brentq(lambda V: 1 + 50.1 * module_current(V, S, T) - V, 0, 48, xtol=1e-13)
    state = boost.steady_state((3, 3), Conditions(T, S))
    assert (state.duty, state.tracking) == (0, False)
    assert state.output_voltage == pytest.approx(50 * module_current(V, S, T), rel=1e-9)


def test_rows_are_solved_together_as_they_are_alone(boost):
    S, T = (grid.ravel() for grid in np.meshgrid([0, 1e-12, 0.5, 30, 141, 143, 2000], [-150, -10, 25, 60, 250]))
    together = boost.steady_state((2, 3), Conditions(25.0, S, T))
    alone = [boost.steady_state((2, 3), Conditions(25.0, *row)) for row in zip(S, T, strict=True)]
    np.testing.assert_allclose(np.array(together, float), np.array(alone, float).T, rtol=1e-12)
    assert (np.array(together) >= 0).all()
    assert not together.output_voltage[S == 0].any()  # though eq. 3 gives a current on a warm night


@pytest.mark.parametrize("irradiance", [0, 100])
def test_too_little_light_is_not_a_failure(irradiance):
    dim, sunny = (analyze(load_design("pv-outdoor", {"converter.module.irradiance": S})) for S in (irradiance, 1000))
    assert dim.valid
    assert 0 < dim.unreliability < sunny.unreliability
    assert "off_maximum_power_point" in {notice.code for notice in dim.warnings}


def test_a_profile_averages_the_rates_of_its_rows(tmp_path):
    rows = [(0.5, 5, 0, 5), (0.2, 15, 90, 18), (0.3, 30, 900, 55)]
    (file := tmp_path / "day.csv").write_text(
        "share,ambient,irradiance,module temperature\n" + "".join(",".join(map(str, row)) + "\n" for row in rows)
    )

    def rates(settings):
        return np.array([rate.rate_per_hour for rate in analyze(load_design("pv-outdoor", settings)).rates])

    keys = ("mission.ambient", "converter.module.irradiance", "converter.module.temperature")
    expected = sum(share * rates(dict(zip(keys, row, strict=True))) for share, *row in rows)
    assert rates({"mission.profile": str(file)}) == pytest.approx(expected, rel=1e-12, abs=0)


def test_the_enclosure_does_not_warm_the_module():
    design = load_design("pv-outdoor")
    assert design.conditions.ambient == 35
    assert design.converter.steady_state((3, 3), design.conditions).module_current == 5.61


@pytest.mark.parametrize("year", ["723170TYA.CSV", "703165TY.csv"])
def test_a_weather_year(command, year):
    file = Path(find_spec("pvlib").origin).parent / "data" / year
    status, out, _ = command("analyze", "pv-outdoor", "--set", f"mission.weather.file={file}", "--json")
    result = json.loads(out)
    profile = result["profile"]
    assert (status, result["valid"], profile["rows"]) == (0, True, 8760)
    assert 0 < result["unreliability"] < profile["worst_case_unreliability"]
    assert profile["worst_case_mtbf_hours"] < profile["mtbf_hours"] < profile["weighted_mtbf_hours"]


@pytest.mark.parametrize("typed", ["-0.1325 V/K", "-132.5 mV/°C", "-132.5mV", -0.1325, "-0.2720739 %/C"])
def test_coefficients_are_read_as_data_sheets_give_them(typed):
    design = load_design("pv-three-phase", {"converter.module.voltage_coefficient": typed})
    assert design.converter.module.voltage_coefficient == pytest.approx(-0.1325)


def test_tolerances_reach_the_module():
    spread = {"nominal": "5.61 A", "tolerance": "5 %"}
    result = analyze(load_design("pv-three-phase", {"converter.module.mpp_current": spread}))
    highest = analyze(load_design("pv-three-phase", {"converter.module.mpp_current": 5.61 * 1.05}))
    assert result.tolerances.unreliability == pytest.approx(highest.unreliability)


@pytest.mark.parametrize(
    ("key", "value", "remedy"),
    [
        ("converter.module.mpp_voltage", "50 V", "below open_circuit_voltage"),
        ("converter.module.mpp_current", "6 A", "below short_circuit_current"),
        ("converter.module.voltage_coefficient", "132.5 mV/K", "minus sign"),
        ("converter.module.current_coefficient", 3.5, "mA/K"),
        ("converter.module.irradiance", "5 kW/m2", "2000 or less"),
        ("converter.switch_resistance", 100, "Check the units"),
        ("converter.phases", 65, "1 to 64"),
        ("converter.coverage", 90, "percentage"),
        ("parts.swich", {"rate": "1 FIT"}, "Did you mean 'switch'"),
    ],
)
def test_bad_input(key, value, remedy):
    with pytest.raises(InputError, match=f"{key}.*{remedy}"):
        load_design("pv-three-phase", {key: value})
