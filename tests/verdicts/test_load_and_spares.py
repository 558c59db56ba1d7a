"""Faults that once changed nothing: those of the load, and those that a standby switch masked at once."""

import pytest
from pytest import approx

import coverage_fdir as cf
from converters.faults import NotExamined
from coverage_fdir.analysis.findings.fmea import coverage, first_cases, strict_coverage
from coverage_fdir.analysis.regimes import fault_models_of
from coverage_fdir.analysis.steady.set_choice import SetChoice


def test_a_short_of_the_load_acts_as_a_resistor_beside_it(case, judged):
    (fault,) = judged("shorted-load").first_faults
    assert (fault.coverage, fault.strict_coverage) == (0, 0)
    converter = cf.load_design(case("shorted-load")).converter
    orbit = converter.steady_states.at_rest(converter.healthy.struck("Rload", "short"), ())
    # The current limit of 5.5 A, less half the ripple, flows in 5 mOhm.
    assert orbit.means[converter.signals.phase_rows[0]] == approx(5.4, abs=0.06)
    assert orbit.means[converter.signals.output_row] == approx(0.027, abs=0.0005)


def test_the_load_s_other_modes_are_not_examined(case):
    keys = {"parts.Rload.modes": {"open": 0.5, "drift": 0.3, "cracked": 0.2}, "parts.Rload.drift": 0.5}
    design = cf.load_design(case("shorted-load"), keys)
    endings = [fault.outcomes[0].configuration for fault in design.converter.faults(design.converter.healthy)]
    assert [type(each) for each in endings] == [NotExamined] * 3
    (warning,) = (each.message for each in design.notices if each.code == "unmodelled_modes")
    assert "not examined: Rload open (50%), Rload drift (30%), Rload cracked (20%)." in warning


PROMPT = {"fdir.delay": "10 us", "inputs": {"input_voltage": "60 V", "load_current": "2 A"}}


@pytest.mark.parametrize(("settings", "covered"), [({}, 0.0), (PROMPT, 0.5)], ids=["1 s", "10 us"])
def test_a_standby_switch_takes_over_as_surely_and_as_soon_as_stated(case, settings, covered):
    # In 1 s an open switch lets the output fall to the 60 V of the input, and a short takes the inductor to 290 A.
    # In 10 us its current moves by under 0.1 A, so only the detection of 0.5 counts.
    design = cf.load_design(case("standby-switch"), settings)
    faults = first_cases(fault_models_of(design, SetChoice(exact=True))).values()
    assert [(coverage(cases).inside, strict_coverage(cases).inside) for cases in faults] == [(covered, covered)] * 2
