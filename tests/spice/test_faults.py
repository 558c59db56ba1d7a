"""Each kind of fault, action, load and protection: ngspice's own run against the switched model's."""

from dataclasses import replace

import pytest

from coverage_fdir.reporting.spice.netlist import netlist
from coverage_fdir.simulation.requested_run import requested_run

FIXED = {"inputs.load_current": "4.5 A"}
SHORT, OPEN = "high_side_switch short", "high_side_switch open"
TIMING = {"filter": "1 us", "blanking": "0.7 us", "latency": "2 us"}
OBSERVER = {"residual": "phase_current", "bandwidth": "20 kHz"}
FUSE = {"protection.fuses.fuse": {"i2t": "0.1 A2s", "rating": "6 A"}}


@pytest.fixture(scope="module")
def everything(circuit):
    return circuit("everything", {"analysis.model": "switched"})


@pytest.fixture
def agreed(ngspice):
    """The measurements of a run's first periods, once each is within a share of its signal's range, or of its time."""

    def measure(run, periods=20, share=0.01):
        run = replace(run, periods=periods)
        text, measures = netlist(run)
        found, (_, lows, highs) = ngspice(text), run.by_period
        for each in (each for each in measures if f"{each.name}_model" in found):
            of_signal = isinstance(each.subject, int) and each.kind != "i2t"
            size = highs[:, each.subject].max() - lows[:, each.subject].min() if of_signal else each.predicted
            assert found[each.name] == pytest.approx(each.predicted, rel=2e-5, abs=share * abs(size)), each.name
        return found

    return measure


@pytest.mark.parametrize(
    ("fault", "handled"),
    [
        ("inductor open", True),
        ("inductor drift", True),
        ("capacitor short", True),
        ("capacitor drift", True),
        ("high_side_switch drift", True),
        ("voltage_sensor bias (common cause)", False),
        ("current_sensor omission", False),
    ],
)
def test_faults_and_actions(agreed, everything, fault, handled):
    found = agreed(requested_run(everything, fault, handled=handled))
    assert found["vout_before"] == pytest.approx(12, rel=1e-4)


def test_a_shed_load_and_a_biased_sensor_settle_as_they_must(agreed, everything):
    assert agreed(requested_run(everything, "inductor open"), 50)["i2_after"] == pytest.approx(0.8 * 10, rel=0.002)
    biased = agreed(requested_run(everything, "voltage_sensor bias (common cause)", handled=False), 50)
    assert biased["vout_after"] == pytest.approx(12 * 0.98, rel=0.002)


@pytest.mark.parametrize("interlock", [False, True])
def test_a_short_shoots_through_unless_there_is_an_interlock(agreed, circuit, interlock):
    settings = {"converter.interlock": interlock, "requirements.transient.I(F1)": {"max": "500 A"}}
    settings["requirements.transient.I2t(F1)"] = {"max": "1 A2s"}
    found = agreed(requested_run(circuit("guarded", settings), SHORT, delay=8e-6), 12)
    # 12 V across the source, the fuse, the isolation switch, the short and the low side: 60 mOhm.
    assert found["s_i_f1_max"] == pytest.approx(200, rel=0.01) or interlock
    assert (found["s_i_f1_max"] < 10) == interlock


@pytest.mark.parametrize(
    ("fault", "settings", "name"),
    [
        (SHORT, {"detectors.d": {"signal": "I(fuse)", "above": "20 A", **TIMING}}, "d_on_i_f1"),
        (OPEN, {"detectors.d": {"difference": "phase_current", "below": "-2.5 A", **TIMING}}, "d_on_i_l1"),
        (
            OPEN,
            {"detectors.d": {**OBSERVER, "below": "-1 A", **TIMING}},
            "d_on_i_l1",
        ),
        (OPEN, {"protection.under_voltage": {"threshold": "4.95 V", **TIMING}}, "under_voltage_detector"),
        (SHORT, FUSE, "f1"),
    ],
)
def test_protection_acts_when_ours_does(agreed, circuit, fault, settings, name):
    found = agreed(requested_run(circuit("guarded", {**FIXED, **settings}), fault), 15)
    assert [key for key, value in found.items() if key.endswith("_acts") and value > 0] == [f"p_{name}_acts"]


@pytest.mark.parametrize(
    "settings",
    [
        {"inputs.load_resistance": {"min": "1 Ohm", "max": "1.25 Ohm"}},
        {"inputs.load_power": {"min": "20 W", "max": "25 W"}},
        {
            "inputs.battery_voltage": {"min": "4.8 V", "max": "4.9 V"},
            "inputs.current_setpoint": "4 A",
            "converter.battery_resistance": "50 mOhm",
            "control.gain": 0.02,
        },
    ],
)
def test_loads(agreed, circuit, settings):
    run = requested_run(circuit("guarded", {"inputs.load_current": None, **settings}), limit="output_voltage.min")
    agreed(run, min(run.periods, 40), share=0.03)
    assert run.instant.inputs.any()
