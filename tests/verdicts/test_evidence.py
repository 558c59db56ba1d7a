"""What a verdict rests on. The figures are from ngspice decks that the package did not export, or from closed forms."""

import io
import json
import math

import openpyxl
import pytest
from pytest import approx

import coverage_fdir as cf
from coverage_fdir.analysis.run import study
from coverage_fdir.analysis.settings import OperatingPointSettings, Settings
from coverage_fdir.reporting import wording
from coverage_fdir.reporting.workbook import fmeda_workbook

SWITCHED = {"analysis.model": "switched"}


def limit_of(result, configuration, name):
    (row,) = (each for each in result.configurations if each.name == configuration)
    return min((each for each in row.limits if each.name == name), key=lambda each: each.margin)


def test_a_way_that_is_not_judged_is_said_with_its_dip(judged):
    result = judged("no-transient-limits")
    (fault,) = result.first_faults
    at_full_load = cf.simulate(result.design, fault.name, start={"load_current": 20}).signals["output_voltage"]
    assert at_full_load.min == approx(1.621, abs=0.005)
    # A step of 2 A at that moment takes it a little further.
    assert 1.59 < fault.lowest_output_voltage < at_full_load.min
    assert "covered once settled" in wording.single_faults(result)
    assert f"dips to {fault.lowest_output_voltage:.4g} V" in wording.unjudged_way(result)
    assert "not judged" in fault.effect


def test_ripple_is_judged_where_it_peaks_inside_the_input_range(judged):
    result = judged("inside-the-range")
    high = limit_of(result, "healthy", "output_voltage.max")
    # With four phases at D between 1/4 and 1/2, the summed ripple is 4 (D - 1/4)(1/2 - D) Vin / (L f), which is
    # greatest at D = sqrt(2) / 4. It flows in the 30 mOhm of ESR.
    duty = math.sqrt(2) / 4
    half_ripple = 4 * (duty - 1 / 4) * (1 / 2 - duty) * 12 / duty / (4.7e-6 * 200e3) * 0.03 / 2
    assert not result.valid and not high.proved
    assert high.stated_limit - high.limit == approx(half_ripple, rel=0.02)
    assert "input_voltage = 34" in result.warnings[0].message
    at_corners_only = Settings(operating_points=OperatingPointSettings(between_corners=False))
    assert study(result.design, at_corners_only).valid


def test_the_averaged_model_finds_that_peak_too(case):
    control = {"bandwidth": "10 kHz", "damping": 1.0, "integral_corner": "300 Hz"}
    keys = {"control": control, "inputs.load_current": "20 A"}
    result = cf.analyze(cf.load_design(case("inside-the-range"), keys))
    high = limit_of(result, "healthy", "output_voltage.max")
    assert result.model == "averaged" and not result.valid
    assert high.stated_limit - high.limit == approx(0.033, rel=0.03)


def test_an_open_switch_whose_partner_goes_on_switching_is_judged_on_the_circuit(judged):
    result = judged("averaged-open-switch")
    (fault,) = result.first_faults
    assert (result.model, fault.coverage, fault.strict_coverage, fault.basis) == ("averaged", 1, 0, "simulated")
    assert "can reach 23.38 A, against a limit of 21 A" in fault.effect  # ngspice: 23.4 A


def test_without_the_circuit_that_switch_is_not_examined(case):
    result = cf.analyze(cf.load_design(case("averaged-open-switch"), {"analysis.reading": "content"}))
    (fault,) = result.first_faults
    assert (fault.coverage, fault.strict_coverage, fault.basis) == (1, 0, "not_examined")
    assert 'analysis.model = "switched"' in fault.effect


def test_a_saturating_modulator_is_judged_on_the_circuit(case):
    # The healthy converter saturates too, and dips to 2.66 V. With a limit below that, only the fault crosses it.
    assert not cf.analyze(cf.load_design(case("averaged-saturation"))).valid
    result = cf.analyze(cf.load_design(case("averaged-saturation"), {"requirements.output_voltage.min": 2.6}))
    (fault,) = result.first_faults
    assert (result.valid, fault.coverage, fault.strict_coverage, fault.basis) == (True, 1, 0, "simulated")
    assert float(fault.effect.split("can reach ")[1].split()[0]) == approx(2.17, abs=0.03)


def test_neither_model_moves_the_carriers(judged, case):
    averaged, switched = judged("respacing"), cf.analyze(cf.load_design(case("respacing"), SWITCHED))
    assert averaged.first_faults[0].strict_coverage == switched.first_faults[0].strict_coverage == 0
    margins = [min(each.margin for each in result.configurations[1].limits) for result in (averaged, switched)]
    assert margins[0] == approx(margins[1], abs=0.08)


@pytest.fixture(scope="module")
def snubbed(case, tmp_path_factory):
    """The snubber's capacitor shorts, which puts 24 V on 3.3 Ohm for half of each period: 87 W."""
    path = tmp_path_factory.mktemp("snubber") / "snubber.toml"
    path.write_text(
        f"""
        format = 2
        mission.duration = "1 year"
        analysis.max_faults = 1
        converter = {{ topology = "netlist", file = '{case("snubber").with_suffix(".cir")}', output_voltage = 12 }}
        inputs = {{ input_voltage = 24, load_resistance = 0.72 }}
        requirements.output_voltage = {{ min = 11, max = 13 }}
        parts.Csn = {{ rate = "5 FIT", modes = {{ short = 1.0 }} }}
        parts.Rsn = {{ rate = "1 FIT", modes = {{ open = 1.0 }} }}
        """
    )
    return lambda keys: cf.analyze(cf.load_design(path, keys)).first_faults[0]


def test_a_hot_resistor_with_no_rating_is_not_examined(snubbed):
    fault = snubbed({})
    assert (fault.coverage, fault.strict_coverage, fault.basis) == (0, 0, "not_examined")
    assert float(fault.effect.split("Rsn takes ")[1].split()[0]) == approx(24**2 / 3.3 / 2, rel=0.03)
    assert "derating.parts.Rsn.rated_power" in fault.effect


@pytest.mark.parametrize(("watts", "coverage"), [(5, 0), (100, 1)])
def test_its_rating_settles_that(snubbed, watts, coverage):
    fault = snubbed({"derating.parts.Rsn.rated_power": watts})
    assert (fault.coverage, fault.strict_coverage) == (coverage, coverage) and fault.basis != "not_examined"


@pytest.fixture(scope="module")
def mixed(case):
    keys = {
        "parts.inductor.modes": {"open": 0.7, "cracks": 0.2, "stain": 0.1},
        "parts.inductor.effects": {"stain": "none"},
        "safety": {},
    }
    return cf.analyze(cf.load_design(case("no-transient-limits"), keys))


def test_each_fault_has_a_basis_and_the_result_has_their_shares(mixed):
    data = mixed.to_dict()
    rows = {fault["name"]: fault for fault in data["first_faults"]}
    assert [fault["basis"] for fault in rows.values()] == ["simulated", "not_examined", "given"]
    assert data["basis_shares"] == approx({"proved": 0, "simulated": 0.7, "given": 0.1, "not_examined": 0.2})
    unknown = rows["inductor cracks"]
    assert (unknown["coverage"], unknown["strict_coverage"], unknown["references"]) == (0, 0, ["L1", "L2"])
    assert "parts.inductor.effects" in unknown["effect"]


def test_not_examined_is_shown_apart_from_a_failure(mixed):
    assert wording.single_faults(mixed).endswith("tolerant: 1 of 3 first faults is not examined.")
    sheet = openpyxl.load_workbook(io.BytesIO(fmeda_workbook(mixed)))["FMEDA"]
    bases = {row[0]: row[-1] for row in sheet.iter_rows(values_only=True)}
    assert bases["inductor cracks"] == "not examined" and bases["inductor open"] == "simulated"


def test_the_worst_run_of_a_fault_is_simulated_by_name(case, command):
    status, out, _ = command("simulate", case("slow-detector"), "--fault", "low_side_switch open", "--worst", "--json")
    assert status == 0
    assert json.loads(out)["signals"]["output_voltage"]["min"] < 1.63  # ngspice, with no step of the load: 1.627 V


def test_a_search_that_reaches_its_cap_is_worded_so(judged):
    (fault,) = judged("slow-fuse").first_faults
    assert wording.max_delay(fault) == "over 8 ms"


def test_a_fault_that_a_detector_handles_names_its_size_and_the_unlimited_stress():
    one_fault = {"analysis.max_faults": 1, "parts.low_side_switch": None, "parts.overcurrent": None}
    (fault,) = cf.analyze(cf.load_design("detector-fast", one_fault)).first_faults
    assert {"shorts of 5 mOhm", "unlimited stress"} <= set(fault.assumes)
