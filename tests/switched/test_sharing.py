"""What is worked out once and used again, within an analysis or by the next, does not change the answer."""

from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
from pytest import approx

import coverage_fdir as cf
from converters.switched.circuit.elements import Capacitor, Diode, Probe, Resistor, Switch
from converters.switched.circuit.stage import Leg, Stage
from converters.switched.failures.idle import working_elements
from converters.switched.settings import CircuitSettings
from converters.switched.sharing import clear_shared_caches
from coverage_fdir.analysis.run import study
from coverage_fdir.analysis.settings import Settings
from coverage_fdir.analysis.steady.circuit_runs import CircuitRuns
from tests.switched.circuits import LOAD, OUT, SOURCE

POL = Path(__file__).parents[1] / "designs" / "pol-dual.toml"
HIGH, LOW = Switch("H", "in", "sw", 0.01), Switch("L", "sw", "0", 0.01)
BODIES = Diode("DH", "sw", "in", 0.7, 0.01), Diode("DL", "0", "sw", 0.7, 0.01)


def figures(keys, **settings):
    design = cf.load_design(POL, {"analysis.max_faults": 3, "parts.ceramic": None, **keys})
    result = study(design, Settings(circuit=CircuitSettings(**settings)))
    return [result.unreliability, result.strict_unreliability, *(each.uncovered for each in result.first_faults)]


def test_a_result_is_the_same_to_the_bit_whatever_was_analysed_before():
    for other in ({"control.gain": 0.7}, {"converter.inductance": [1e-6, 1.2e-6]}, {"inputs.load_current.max": 22}):
        figures(other)
    later = figures({})
    clear_shared_caches()
    assert figures({}) == later


def test_configurations_that_differ_in_idle_parts_give_what_each_would_alone():
    converter = cf.load_design(POL).converter
    cut_off = converter.healthy.struck("L1", "open")
    failed_further = cut_off.struck("SL1", "open").struck("SH1", "short")
    assert converter.dynamics(cut_off) is converter.dynamics(failed_further)
    alone = converter.with_settings(CircuitSettings(share_idle_parts=False))
    assert alone.dynamics(cut_off) is not alone.dynamics(failed_further)
    assert figures({}, share_idle_parts=False) == approx(figures({}), rel=1e-8, abs=0)


def test_a_sweep_of_the_gain_shares_its_faults_and_its_circuits():
    one, other = (cf.load_design(POL, {"control.gain": gain}).converter for gain in (0.7, 0.8))
    assert next(one.faults(one.healthy)) is next(other.faults(other.healthy))
    assert one.orbit(one.healthy).loop.power is other.orbit(other.healthy).loop.power


def test_what_is_shared_cannot_be_changed():
    converter = cf.load_design(POL).converter
    orbit = converter.orbit(converter.healthy)
    burdens = converter.steady_states.burdens(converter.healthy, ())
    for shared in (burdens, converter.symmetry.colours(converter.healthy)):
        with pytest.raises(TypeError):
            shared["L1"] = 0
    with pytest.raises(ValueError, match="read-only"):
        orbit.loop.power_mode(orbit.flags).rows[0] = 0


def test_an_input_that_is_tried_on_several_limits_is_run_once_and_gives_what_each_would_alone(monkeypatch):
    design = cf.load_design(POL, {"analysis.max_faults": 1})
    healthy, respond, runs = design.converter.healthy, design.converter.respond, []
    verdict = cf.analyze(design).details.fault_models[0].steady.verdict(healthy)
    step = np.repeat([[0.0, -2.0], [0.0, 2.0]], [1, 60], axis=0)
    alone = [CircuitRuns(verdict.points, healthy, [each]).try_input(each, step) for each in verdict.margins]

    monkeypatch.setattr(design.converter, "respond", lambda *given: runs.append(given) or respond(*given))
    shared = CircuitRuns(verdict.points, healthy, verdict.margins)
    assert [shared.try_input(each, step) for each in verdict.margins] == alone
    assert [shared.furthest_tried(each) for each in verdict.margins] == [peak.excursion for peak in alone]
    assert len(runs) == 1 < len(alone)


@pytest.mark.parametrize(
    ("elements", "probes", "idle"),
    [
        ((HIGH, LOW), (), True),
        ((Resistor("H", "in", "sw", 0.005), Resistor("L", "sw", "0", 1e6)), (), True),
        ((Resistor("H", "in", "sw", 0.005), LOW), (), False),  # it shoots through
        ((HIGH, LOW, Diode("clamp", "sw", "0", 5.0, 1.0)), (), False),
        ((HIGH, replace(LOW, off_resistance=100.0)), (), False),
        ((HIGH, LOW, Capacitor("snubber", "sw", "0", 1e-9)), (), False),
        ((HIGH, LOW, Resistor("sense", "sw", "out", 1e7)), (), False),
        ((HIGH, LOW), (Probe("V", "sw"),), False),
        ((HIGH, LOW), (Probe("I", "DL"),), False),
        ((HIGH, LOW), (Probe("I", "Vin"),), False),
    ],
)
def test_a_half_bridge_is_idle_only_if_it_just_leaks_and_nothing_reads_it(elements, probes, idle):
    stage = Stage((SOURCE, LOAD, *elements, *BODIES), (Leg(("H",), ("L",)),), 1e5, "Vin", "Iload", OUT)
    assert working_elements(stage, (OUT, *probes)) == ((SOURCE, LOAD) if idle else stage.elements)
    weak = replace(stage, elements=(replace(SOURCE, resistance=0.1), *stage.elements[1:]))
    assert working_elements(weak, (OUT,)) == weak.elements
