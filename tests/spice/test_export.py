"""The command, its refusals, and the text of the netlist."""

import re
from dataclasses import replace
from itertools import pairwise
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from converters.switched.circuit.elements import GROUND, Probe, Resistor, VoltageSource
from coverage_fdir import InputError, analyze, load_design, to_spice
from coverage_fdir.reporting.spice.netlist import netlist
from coverage_fdir.reporting.spice.syntax import SpiceNames, quoted, steps
from coverage_fdir.reporting.spice.wiring import Wiring
from coverage_fdir.simulation.requested_run import requested_run

FAST = Path(__file__).parents[1] / "designs" / "fdir-fast.toml"
LIMITS = {"output_voltage": {"min": "4 V"}}
SHORT = "high_side_switch short"
AWKWARD = "Ω\n.control\r\necho taken > taken\n.endc\n*# echo taken > taken\u2028.end \\\\"


@pytest.fixture(scope="module")
def fast():
    return analyze(load_design(FAST, {"analysis.max_faults": 1}))


def test_command_writes_the_netlist(command, fast, tmp_path):
    options = ("--fault", SHORT, "--delay", "30 µs", "--worst-case", "--out", tmp_path / "short.cir")
    status, out, _ = command("export", FAST, "--set", "analysis.max_faults=1", "--format", "spice", *options)
    text = (tmp_path / "short.cir").read_text()
    assert (status, out) == (0, "")
    assert text == to_spice(fast, SHORT, delay=30e-6, worst_case=True)
    assert "* For 3e-05 s:" in text
    assert '* Driven towards "transient.' in text


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ({"fault": "inductor opn"}, "Did you mean 'inductor open'?"),
        ({"fault": SHORT, "delay": -1e-6}, "zero or more"),
        ({"fault": SHORT, "delay": 60.0}, "over 200,000 periods"),
        ({"fault": SHORT, "handled": False, "delay": 1e-6}, "it has no delay"),
        ({"handled": False}, "There is no fault"),
        ({"limit": "transient.phase_current.max"}, "This run has no limit"),
    ],
)
def test_refusals(fast, options, words):
    with pytest.raises(InputError, match=re.escape(words)):
        to_spice(fast, **options)


@pytest.mark.parametrize(
    ("options", "words"),
    [
        (("spice", "--fault", SHORT, "--delay", "3 V"), "--delay: the unit 'V' does not fit"),
        (("witness", "--delay", "1us"), "--delay does not apply to --format witness"),
        (("dot", "--worst-case"), "--worst-case does not apply to --format dot"),
    ],
)
def test_command_refuses(command, options, words):
    status, out, err = command("export", "buck-dual", "--format", *options)
    assert (status, out) == (2, "")
    assert words in err


def test_what_has_no_circuit_is_refused(reference, circuit):
    with pytest.raises(InputError, match="has no circuit"):
        to_spice(analyze(reference("runaway")))
    result = analyze(circuit("buck", {"parts.inductor.modes": {"open": 0.5, "cracked": 0.5}, "requirements": LIMITS}))
    with pytest.raises(InputError, match="its effect is not modelled"):
        to_spice(result, "inductor cracked")
    with pytest.raises(InputError, match="no worst case after this fault: no phase is left"):
        to_spice(result, "inductor open", worst_case=True)


def test_names_of_designs_and_detectors_stay_words(ngspice, circuit):
    detector = {"signal": "phase_current", "above": "9 A", "latency": "1 us"}
    run = requested_run(circuit("guarded", {"inputs.load_current": 4, "detectors": {AWKWARD: detector}}), SHORT)
    text = netlist(replace(run, periods=4), AWKWARD, AWKWARD).text
    assert not [line for line in text.splitlines() if re.match(r"\s*(\.control|\.endc|echo|\*#)", line)]
    assert text.count("\n.end") == 1
    assert ngspice(text)["vout_before"] == pytest.approx(5, rel=1e-3)


def test_a_netlist_is_exported_without_its_commands(ngspice, tmp_path):
    """With a controlled source too. ngspice's own mean must be ours."""
    extra = "G1 out 0 out 0 10m\n.control\necho taken > taken\n.endc\n"
    title, rest = (FAST.parent / "flyback.cir").read_text().split("\n", 1)
    (tmp_path / "flyback.cir").write_text(f"{title}\n{extra}{rest}")
    (tmp_path / "flyback.toml").write_text((FAST.parent / "flyback.toml").read_text())
    text = netlist(replace(requested_run(load_design(tmp_path / "flyback.toml")), periods=20)).text
    assert "control\n" not in text.replace("current control", "")
    assert "taken" not in text
    assert "\nB_g1 " in text
    assert ngspice(text)["i1_after"] == pytest.approx(ngspice(text)["i1_after_model"], rel=0.005)


def test_names_of_elements_and_nodes_stay_apart(ngspice):
    """A chain of equal resistors across 1 V, under names that ngspice would confuse or take for its own."""
    nodes = ["a", "A", "a+", "a-", "gnd", "time", "temper", "{x}", "00", "", AWKWARD, "x" * 40, "x" * 41, GROUND]
    chain = [Resistor(a, a, b, 1.0) for a, b in pairwise(nodes)]
    wiring = Wiring([[VoltageSource("V", "a", GROUND, 1.0), *chain]] * 3, (), {})
    meter = [f"Bm m 0 V = {wiring.probe(Probe('I', AWKWARD))}", ".tran 1 10", ".meas tran amperes MAX v(m)", ".end"]
    assert ngspice("\n".join(["*", *wiring.lines(), *meter]))["amperes"] == pytest.approx(1 / 13, rel=1e-5)


@given(st.lists(st.text() | st.sampled_from(["a", "A", "a_2", "a_3", "a 2", "a_3x"]), unique=True))
def test_any_text_is_one_line_of_ascii_and_a_word_of_its_own(texts):
    names = SpiceNames()
    assert all(re.fullmatch(r'"[ -\x7f]*"', quoted(text)) and re.fullmatch("[a-z0-9_]+", names[text]) for text in texts)
    assert len(set(names.values())) == len(texts)


@given(st.lists(st.tuples(st.floats(0, 5), st.integers(-2, 2)), min_size=1, max_size=30))
def test_steps_have_real_edges_and_end_on_the_last_value(moves):
    times, values = np.cumsum([0.0, *(gap for gap, _ in moves)]).tolist(), [0, *(value for _, value in moves)]
    numbers = [float(word) for word in steps(times, values, 1.0).strip("PWL()").replace("\n+", "").split()]
    assert numbers[-1] == values[-1]
    assert (np.diff(numbers[::2]) > 0).all()


def test_a_circuit_with_no_stable_steady_state_is_still_exported():
    """The 2008 paper's gains hold on its averaged model, and oscillate at half the switching frequency."""
    result = analyze(load_design("paper-2008-dual"))
    for options in ({}, {"fault": "inductor open", "worst_case": True}):
        assert "the closed loop has none that is stable" in to_spice(result, **options)
