"""What a first design runs into, and whether the answer leads to the remedy."""

import math

import pytest
from pytest import approx

import coverage_fdir as cf

DAMPED = {"converter.damping_capacitance": 40e-6, "converter.damping_resistance": math.sqrt(9.4e-6 / 10e-6)}


def test_a_ringing_stage_names_its_parts_and_the_manuals_damper_cures_it(judged, case):
    message = judged("sepic").warnings[0].message
    resonance = 1 / (math.tau * math.sqrt(9.4e-6 * 10e-6))
    assert float(message.split("oscillates at ")[1].split()[0]) * 1e3 == approx(resonance, rel=0.02)
    assert "mostly in Cs1, L1, Lb1" in message and "damp it" in message
    damped = cf.analyze(cf.load_design(case("sepic"), DAMPED))
    assert damped.valid
    assert all(each.loop.gain_margin_db < 100 for each in damped.configurations if each.loop)


def test_each_limit_that_is_crossed_comes_with_its_figure(case):
    tight = {"requirements.output_voltage": {"min": 3.28, "max": 3.32}, "analysis.max_faults": 1}
    result = cf.analyze(cf.load_design(case("sepic"), {**DAMPED, **tight}))
    name, figure = result.warnings[0].message.split("It crosses ")[1].split(" V) too")[0].split(" (")
    limit = next(each for each in result.configurations[0].limits if each.name == name)
    assert abs(float(figure) - limit.stated_limit) == approx(-limit.margin, abs=1e-3)


@pytest.mark.parametrize(
    ("signal", "meant"),
    [("V(sw)", ["V(sw1)", "V(sw2)"]), ("V(in,SW)", ["V(in,sw1)", "V(in,sw2)"]), ("V(sw2)", ["V(sw2)"])],
)
def test_a_node_without_its_number_is_that_of_every_phase(signal, meant):
    converter = cf.load_design("pol-dual", {f"requirements.{signal}.max": 30}).converter
    assert [each.name for each in converter.signals if each.quantity == signal] == meant


@pytest.mark.parametrize("name", ["pol-dual", "buck-dual"])
def test_an_ideal_source_that_hides_an_input_capacitor_is_said_to(name):
    fitted = {"converter.input_capacitors": 2, "converter.input_capacitance": 1e-3, "analysis.max_faults": 1}
    part = {"parts.input_capacitor": {"rate": "1 FIT", "modes": {"open": 1.0}}}
    for resistance, assumed in ((0, True), (1e-3, False)):
        result = cf.analyze(cf.load_design(name, {**fitted, **part, "converter.source_resistance": resistance}))
        assert ("ideal source" in result.assumes) == assumed


def test_a_run_starts_where_it_is_told_to(case):
    design = cf.load_design(case("sepic"), DAMPED)
    moved = cf.load_design(
        case("sepic"), {**DAMPED, "inputs.input_voltage.nominal": 3, "inputs.load_current.nominal": 1.5}
    )
    started = cf.simulate(design, start={"input_voltage": "3 V", "load_current": 1.5}, step={"load_current": 2})
    same = cf.simulate(moved, step={"load_current": 2})
    assert vars(started.signals["output_voltage"]) == approx(vars(same.signals["output_voltage"]), rel=1e-5)
    assert started.signals["V(in)"].after == approx(3)
    with pytest.raises(cf.InputError, match="no input 'load' to start"):
        cf.simulate(design, start={"load": 1})
    with pytest.raises(cf.InputError, match="leave the start out"):
        cf.simulate(cf.load_design("pv-three-phase"), start={"irradiance": 500})


SEPIC = """* A SEPIC with a shunt under its switch
Vin in 0 12
L1 in sw 10u Rser=15m
L2 0 sx 10u Rser=15m
Cs sw sx 10u Rser=300m
S1 sw cs g 0 ideal
Rs cs 0 8m
D1 sx out plain
Co out 0 100u Rser=10m
Rload out 0 6
Vg g 0 PULSE(0 5 0 10n 10n 1.69u 3.333u)
.model ideal SW(Ron=10m Roff=1Meg Vt=2.5)
.model plain D(Ron=20m Roff=1Meg Vfwd=0.4)
"""
ON_NETLIST = """format = 2
mission.duration = "5 years"
converter = { topology = "netlist", file = "sepic.cir", output_voltage = "12 V" }
control = { mode = "peak-current", current_sense = "20 mOhm", ramp = "100 mV", crossover = "2 kHz" }
inputs = { input_voltage = { nominal = "12 V" }, load_current = { min = "1.5 A", max = "2 A", step = 0 } }
requirements.output_voltage = { min = "11 V", max = "13 V" }
parts.Rs = { rate = "1 FIT", modes = { short = 1.0 } }
"""


def test_a_netlists_sepic_senses_its_switch_and_needs_its_shunt(tmp_path):
    (tmp_path / "sepic.cir").write_text(SEPIC)
    (path := tmp_path / "sepic.toml").write_text(ON_NETLIST)
    result = cf.analyze(cf.load_design(path))
    assert [leg.sense for leg in result.design.converter.hardware.stage.legs] == ["S1"]
    assert result.valid and result.first_faults[0].strict_coverage == 0
    assert "unmodelled_modes" in [each.code for each in result.warnings]
    assert "Rs may be the shunt" in result.design.converter.hardware.part_of["Rs"].modes[0].unexamined
    unread = cf.analyze(cf.load_design(path, {"control": {"mode": "open-loop"}}))
    assert unread.first_faults[0].strict_coverage == 1


@pytest.mark.parametrize("drawn", ["Rs cs 0 16m\nRt cs 0 16m", "Rs cs 0 8m\nRt cs pin 100\nCf pin 0 1n"])
def test_a_shunt_beside_another_or_behind_a_filter_is_needed_too(tmp_path, drawn):
    (tmp_path / "sepic.cir").write_text(SEPIC.replace("Rs cs 0 8m", drawn))
    second = 'parts.Rt = { rate = "1 FIT", modes = { open = 1.0 } }\n'
    (path := tmp_path / "sepic.toml").write_text(ON_NETLIST + second)
    result = cf.analyze(cf.load_design(path))
    assert result.valid and [each.strict_coverage for each in result.first_faults] == [0, 0]
