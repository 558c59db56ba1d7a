"""`verify`: what it runs, what it calls a disagreement, and its command."""

import json
from dataclasses import replace

import pytest

from coverage_fdir import InputError, SolverError, analyze, verify, write_report
from coverage_fdir.reporting.spice import verification
from coverage_fdir.reporting.spice.ngspice import run_ngspice

SHORT = "high_side_switch short"
NAME = "<b>[red]</b>"
SETTINGS = {
    "inputs.load_current": "4 A",
    "parts.high_side_switch.modes": {"short": 0.5, "cracked": 0.5},
    "detectors.current": {"signal": "I(fuse)", "above": "20 A", "latency": "1 us"},
}


@pytest.fixture(scope="module")
def result(circuit):
    return analyze(circuit("guarded", SETTINGS))


@pytest.fixture
def altered(monkeypatch, ngspice):
    """Makes ngspice simulate another circuit than ours, by replacing some text."""

    def alter(old="", new=""):
        monkeypatch.setattr(verification, "run_ngspice", lambda text, timeout: ngspice(text.replace(old, new)))

    return alter


def test_every_fault_is_run_or_listed(altered, result):
    altered()
    steps = []
    found = verify(result, jobs=2, progress=lambda *step: steps.append(step))
    runs = [(None, "settled"), (SHORT, "transient"), (SHORT, "detection"), (SHORT, "settled")]
    assert [(each.fault, each.run) for each in found.checks] == runs
    assert found.agrees
    assert found.checks[2].ngspice == pytest.approx(result.first_faults[0].detection.seconds, rel=0.003)
    assert "its effect is not modelled" in found.skipped["high_side_switch cracked"]
    assert steps == [(done, 4) for done in range(5)]
    assert json.loads(json.dumps(found.to_dict(), allow_nan=False))["checks"][2]["limit"] is None


def test_another_capacitance_disagrees_and_a_report_says_so(altered, result, reference, tmp_path):
    altered(" 0.0001 IC=", " 0.00008 IC=")
    found = verify(result)
    assert (SHORT, "transient", "differs") in [(each.fault, each.run, each.status) for each in found.checks]
    small = analyze(reference("pair"))  # its page is quick to draw
    write_report(small, tmp_path / "report.html", verification=replace(found, name=small.name, skipped={NAME: NAME}))
    page = (tmp_path / "report.html").read_text(encoding="utf-8")
    assert "Checked in ngspice" in page
    assert "DIFFERS" in page
    assert NAME not in page
    with pytest.raises(InputError, match="not of this result"):
        write_report(small, tmp_path / "report.html", verification=found)


def test_a_limit_that_averaging_misses_is_refuted(ngspice, reference):
    """With no interlock, the low side empties the capacitors through a shorted diode, which averaging cannot see."""
    parts = {"diode": {"rate": "1 FIT", "modes": {"short": 1.0}}}
    settings = {"parts": parts, "inputs.input_voltage": "24 V", "inputs.load_current": "5 A"}
    found = verify(reference("boost-dual", settings))
    assert [(each.run, each.status) for each in found.disagreements] == [("transient", "refutes")]


def test_failures_of_ngspice_are_named(ngspice):
    with pytest.raises(SolverError, match="did not finish within"):
        run_ngspice("*\nV1 a 0 SIN(0 1 1)\nR1 a 0 1\n.tran 1n 1\n.meas tran top MAX v(a)\n.end\n", timeout=0.05)
    with pytest.raises(SolverError, match="ngspice failed"):
        run_ngspice("*\nV1 a 0 1\nR1 a 0 1\n.tran 1 2\n.meas tran never WHEN v(a)=2\n.end\n")


def test_command(ngspice, command, circuit, monkeypatch, tmp_path):
    design = circuit("buck").source.label
    status, out, _ = command("verify", design, "--json", "--jobs", 1)
    assert (status, json.loads(out)["agrees"]) == (0, True)
    status, out, _ = command("verify", design, "--timeout", "1ms")
    assert status == 1
    assert "FAILED" in out
    assert command("verify", design, "--jobs", 0)[0] == 2
    assert "has no circuit" in command("verify", "switch-series")[2]
    monkeypatch.setenv("PATH", str(tmp_path))
    status, out, err = command("verify", design)
    assert (status, out) == (2, "")
    assert "apt install ngspice" in err
