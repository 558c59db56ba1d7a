"""Each kind of fault and of action, injected in ngspice, on a design that uses every feature of the circuit."""

import pytest

from coverage_fdir import analyze, load_design
from coverage_fdir.reporting.spice import to_spice

DESIGN = """
format = 1
name = "Everything"
mission = { duration = "1 h" }
analysis = { max_faults = 1 }
control = { own_current = -0.05, other_current = 0.004, voltage = -0.15, integral = -3000 }
requirements = { output_voltage = { min = "11 V", max = "13 V" }, phase_current = { max = "20 A" } }

[converter]
topology = "buck"
rectifier = "diode"
phases = 2
capacitors = 2
output_voltage = "12 V"
switching_frequency = "200 kHz"
inductance = ["10 uH", "12 uH"]
inductor_resistance = "5 mOhm"
switch_resistance = "20 mOhm"
diode_drop = "0.4 V"
coupling = -0.2
capacitance = "47 uF"
capacitor_esr = "2 mOhm"
input_capacitors = 2
input_capacitance = "47 uF"
source_resistance = "20 mOhm"
current_sensors = 2
voltage_sensors = 3

[inputs]
input_voltage = { nominal = "24 V", deviation = "2 %", bandwidth = "20 kHz" }
load_current = { nominal = "10 A", deviation = "1 A", bandwidth = "50 kHz" }

[parts]
inductor = { rate = "1 FIT", modes = { open = 0.5, drift = 0.5 }, drift = 0.6 }
high_side_switch = { rate = "1 FIT", modes = { drift = 1.0 }, drift = 10 }
capacitor = { rate = "1 FIT", modes = { short = 0.5, drift = 0.5 }, drift = 0.5 }
current_sensor = { rate = "1 FIT", modes = { omission = 1.0 } }
voltage_sensor = { rate = "1 FIT", modes = { bias = 1.0 }, bias = "2 %", common_cause = 0.1 }

[fdir]
delay = "6 us"
inductor.open = { shed_load = 0.2, gains = { integral = 0, voltage = -0.1 } }
"""


@pytest.fixture(scope="module")
def result(tmp_path_factory):
    path = tmp_path_factory.mktemp("design") / "everything.toml"
    path.write_text(DESIGN, encoding="utf-8")
    return analyze(load_design(path))


@pytest.mark.parametrize(
    ("fault", "handled", "name", "expected"),
    [
        ("inductor open", True, "total", 8.0),  # a fifth of the load is shed
        ("capacitor short", True, "vout_after", 12.0),  # it is isolated
        ("voltage_sensor bias", False, "vout_after", 12.0),  # it is outvoted
        ("voltage_sensor bias (common cause)", False, "vout_after", 12 * 0.98),
        ("current_sensor omission", False, "total", 10.0),
        ("high_side_switch drift", True, "total", 10.0),
    ],
)
def test_settles_where_the_model_does(ngspice, result, fault, handled, name, expected):
    measured = ngspice(to_spice(result, fault, handled=handled))
    measured["total"] = measured.get("i1_after", 0.0) + measured.get("i2_after", 0.0)
    assert measured[name] == pytest.approx(expected, rel=0.002)
    for key in (key for key in measured if key.endswith(("_before", "_after"))):
        assert measured[key] == pytest.approx(measured[f"{key}_model"], rel=0.003), key


@pytest.mark.parametrize("part", ["inductor", "capacitor"])
def test_drift_changes_the_ripple(ngspice, result, part):
    measured, healthy = ngspice(to_spice(result, f"{part} drift")), ngspice(to_spice(result))
    assert measured["vout_ripple"] > 1.1 * healthy["vout_ripple"]
    for key in ("i1_ripple", "i2_ripple"):
        assert measured[key] == pytest.approx(measured[f"{key}_model"], rel=0.04)


def test_worst_input_passes_through_the_bandwidths(ngspice, result):
    measured = ngspice(to_spice(result, limit="output_voltage.min"))
    assert 12 - measured["vout_worst"] == pytest.approx(12 - measured["vout_worst_model"], rel=0.05)
