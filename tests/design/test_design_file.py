"""Reading design files: encodings, settings, and one clear message for each kind of slip."""

import math
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import coverage_fdir as cf

DUAL = (Path(__file__).parents[1] / "designs" / "buck-dual.toml").read_text()


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-be", "cp1252", "mac_roman"])
@pytest.mark.parametrize("newline", ["\n", "\r\n"])
def test_encodings(reference, tmp_path, encoding, newline):
    (tmp_path / "saved.toml").write_bytes(DUAL.replace("uH", "µH").replace("\n", newline).encode(encoding))
    assert cf.load_design(tmp_path / "saved.toml").converter.circuit == reference("buck-dual").converter.circuit


@pytest.mark.parametrize("encoding", ["cp437", "cp1253", "mac_roman"])
def test_code_pages_that_have_an_omega(reference, tmp_path, encoding):
    (tmp_path / "saved.toml").write_bytes(DUAL.replace("uH", "µH").replace("Ohm", "Ω").encode(encoding))
    assert cf.load_design(tmp_path / "saved.toml").converter.circuit == reference("buck-dual").converter.circuit


@pytest.mark.parametrize(
    ("key", "value", "words"),
    [
        ("converter.inductanse", "1u", "Did you mean 'inductance'"),
        ("converter.inductance", "4.7 uF", 'such as "4.7 uH"'),
        ("converter.inductance", ["1u"] * 3, "one value for each"),
        ("converter.capacitance", math.nan, "finite"),
        ("converter.capacitance", "-2 mF", "above zero"),
        ("converter.phases", 65, "from 1 to 64"),
        ("converter.phases", 2.5, "whole number"),
        ("converter.topology", "bock", "Did you mean 'buck'"),
        ("converter.rectifier", "sync", "synchronous"),
        ("converter.output_voltage", "60 V", "cannot make this from 48 V"),
        ("converter.coupling", -1, "above -1"),
        ("converter.diode_drop", 0.5, "synchronous"),
        ("converter.phases", {"nominal": 2, "tolerance": "50 %"}, "only a quantity"),
        ("control.bandwidth", "20 kHz", None),
        ("mission.duration", 8000, "unit is missing"),
        ("mission.environment", "space", "GB"),
        ("parts.inductor.rate", 1e-8, "40 FIT"),
        ("parts.inductor.modes", {"open": 0.5, "short": 0.4}, "add up to 0.9"),
        ("parts.inductor.modes.opne", 0, "Did you mean 'open'"),
        ("parts.inductor.drift", 0.8, "no mode of this part"),
        ("parts.inductor.short_resistance", "1 Ohm", "no mode of this part"),
        ("parts.inductor.drift", {"nominal": 0.8, "tolerance": "5 %"}, "no range of sizes"),
        ("converter.short_resistance", {"min": "1 mOhm"}, "both ends"),
        ("converter.short_resistance", {"min": "1 Ohm", "max": "1 mOhm"}, "min is above max"),
        ("parts.inductor.structure", "series", "only a phase's switch"),
        ("parts.indutor", {"rate": "1 FIT"}, "Did you mean 'inductor'"),
        ("parts.diode", {"rate": "1 FIT"}, "no such part"),
        ("fdir.inductor.open.detection", 90, 'add "%"'),
        ("fdir.inductor.opn", {}, "Did you mean 'open'"),
        ("fdir.capacitor.actions", ["retrim"], "isolate_capacitor"),
        ("requirements.output_voltage", {"min": 13, "max": 12}, "min is above max"),
        ("requirements.output_volts", {"max": 1}, "Did you mean 'output_voltage'"),
        ("requirements.transient.phase_current.max", "150 V", "30 A"),
        ("inputs.load_curent", 3, "Did you mean 'load_current'"),
        ("inputs.load_current.deviation", "-1 A", "0 or more"),
        ("analysis.solver", "cvx", "Did you mean 'cvxpy'"),
        ("analysis.max_faults", 0, "whole number"),
        ("format", 3, "upgrade"),
        ("name", 3, "text in quotes"),
    ],
)
def test_a_slip_names_the_file_the_key_the_value_and_the_remedy(reference, key, value, words):
    with pytest.raises(cf.InputError) as error:
        reference("buck-dual", {key: value})
    assert (f"buck-dual.toml: {key} = " if words else "control.own_current = -0.012: bandwidth") in str(error.value)
    assert (words or "Give one of the two") in str(error.value)


@pytest.mark.parametrize(
    ("key", "value", "words"),
    [
        ("converter.A", [[1, 2]], r"converter\.A\.0 = \[1, 2\].*list of 1"),
        ("converter.A", [[math.inf]], r"converter\.A\.0\.0 = inf.*finite"),
        ("converter.states", [f"x{k}" for k in range(1001)], "more than 1,000"),
        ("converter.outputs", ["y"], "requirements.x"),
        ("faults.runaway.after.A.y", {"x": 1}, "unknown row"),
        ("converter.A", [{"nominal": [-1], "tolerance": "10 %"}], "only a quantity"),
        ("faults.runaway.coverage", 0.5, "say in one way"),
        ("faults.runway.delay", 1, "Did you mean 'runaway'"),
    ],
)
def test_slips_in_a_state_space_design(reference, key, value, words):
    with pytest.raises(cf.InputError, match=words):
        reference("runaway", {key: value})


@pytest.mark.parametrize(
    ("old", "new", "words"),
    [
        ('"4.7 uH"', "4.7 uH", "quotes around"),
        ('"4.7 uH"', "“4.7 uH”", "straight quotes"),
        ("phases = 2", "phases = 2\nphases = 3", "once"),
        ("[converter]", "[convertor]", "Did you mean 'converter'"),
        ('capacitance = "2 mF"', "", "converter.capacitance: this key is required"),
    ],
)
def test_slips_in_the_text(design_from, old, new, words):
    with pytest.raises(cf.InputError, match=words):
        design_from(DUAL.replace(old, new))


def test_too_many_corners_are_refused_on_loading(reference):
    loose = {"nominal": 1e-3, "tolerance": "5 %"}
    spread = {f"converter.{key}": loose for key in ("inductance", "inductor_resistance", "switch_resistance")}
    with pytest.raises(cf.InputError, match=r"corners.*matched"):
        reference("buck-dual", {**spread, "converter.phases": 8})


def test_a_setting_keeps_the_range_and_leaves_the_original(reference):
    design = reference("buck-dual")
    assert cf.vary(design, {"inputs.input_voltage": "40 V"}).inputs[0] == cf.Input("input_voltage", 4, 40, "V")
    assert cf.vary(design, {}).inputs[0].nominal == 48


def test_an_input_may_be_a_range(reference):
    load = reference("buck-dual", {"inputs.load_current": {"min": "10 A", "max": "30 A"}}).inputs[1]
    assert (load.nominal, load.deviation) == (20, 10)


def keys(node, path=()):
    for step, child in node.items() if isinstance(node, dict) else enumerate(node) if isinstance(node, list) else ():
        yield ".".join(map(str, (*path, step)))
        yield from keys(child, (*path, step))


@settings(max_examples=150)
@given(
    st.sampled_from(["buck-dual", "runaway"]),
    st.data(),
    st.sampled_from([0, -1, 1e-20, 1e20, 10**400, math.nan, "", "x", "1e9 h", True, [], [[]], [1], {}, {"max": 0}]),
)
def test_any_wrong_value_gives_a_result_or_a_message(reference, name, data, value):
    design = reference(name)
    key = data.draw(st.sampled_from(list(keys(design.source.document))))
    try:
        outcome = cf.analyze(cf.vary(design, {key: value})).to_dict()
    except (cf.InputError, cf.SolverError) as error:
        outcome = str(error)
    assert f"{name}.toml" in outcome if isinstance(outcome, str) else 0 <= outcome["unreliability"] <= 1


def test_settings_may_be_numpys_and_none_removes_a_key(reference):
    typed = {"converter.phases": np.int64(3), "converter.inductance": np.full(3, 4e-6), "control.voltage": None}
    circuit = reference("buck-dual", typed).converter.circuit
    assert ([phase.inductance for phase in circuit.phases], circuit.gains.voltage) == ([4e-6] * 3, 0)
