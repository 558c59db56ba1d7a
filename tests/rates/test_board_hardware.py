"""Motors, switches, connectors, boards, connections and crystals: sections 12.1, 14, 15, 16, 17 and 19.

second_transcription.jsonl holds [model, rate per million hours, arguments] for seeded arguments, and
second_transcription_counts.csv the generic rates of Appendix A. The rates in both are what perdura 0.8.3 returns:
tests/independent/perdura.py asks it again.
"""

import csv
import json
from pathlib import Path

import numpy as np
import pytest

from coverage_fdir import rates
from coverage_fdir.errors import InputError

HERE = Path(__file__).parent
CASES = [json.loads(line) for line in (HERE / "second_transcription.jsonl").read_text().splitlines()]
COUNTS = {
    row.pop("part"): row for row in csv.DictReader((HERE / "second_transcription_counts.csv").read_text().split())
}

BENIGN = {"environment": "GB", "quality": "mil_spec"}
PARTS = {
    "connector": {"style": "power", "ambient_temperature": 40, "insert_rise": 0, "matings_per_1000_hours": 0, **BENIGN},
    "socket": {"style": "ic", "pins": 8, **BENIGN},
    "through_hole_board": {"layers": 4, "machine_soldered_holes": 100, **BENIGN},
    "surface_mount_board": {"environment": "GF", "substrate": "fr4", "package": "plastic", "leads": "leadless"}
    | {"joint_distance": 0.01, "joint_height": 1e-4, "temperature_rise": 10, "service_life": 1e5}
    | {"application": "industrial"},
    "mechanical_switch": {"style": "toggle", "contacts": "SPST", "load": "lamp", "current": 0, "rated_current": 1}
    | BENIGN,
    "circuit_breaker": {"contacts": "SPST", "application": "protection", **BENIGN},
    "crystal": {"frequency": 8e6, **BENIGN},
    "motor": {"ambient_temperature": 40, "service_life": 5e4},
}


def predict(model, **changes):
    return getattr(rates, model)(**PARTS[model] | changes)


def two_digits(values):
    return [float(f"{x:.2g}") for x in values]


def generic(part, environment):
    return 1e6 * rates.parts_count(part=part, environment=environment, factors={"pi_Q": 1}).rate_per_hour


@pytest.mark.parametrize("model", sorted({model for model, _, _ in CASES}))
def test_part_stress_agrees_with_a_second_transcription(model):
    for _, expected, arguments in (case for case in CASES if case[0] == model):
        found = getattr(rates, model)(**arguments).rate_per_hour
        assert 1e6 * found == pytest.approx(expected, rel=1e-8, abs=0), arguments


@pytest.mark.parametrize("part", COUNTS)
def test_parts_count_agrees_with_a_second_transcription(part):
    expected = {environment: float(cell) for environment, cell in COUNTS[part].items() if cell}
    found = [generic(part, environment) for environment in expected]
    if part == "surface_mount_board":  # The one row that it holds as printed, and does not compute.
        found = two_digits(found)
    assert found == pytest.approx(list(expected.values()), rel=1e-5, abs=0)


def test_printed_cells_of_appendix_a():
    # The crystals' row as RAMSTK transcribes it; the connector as hexacopter-safety-analysis does.
    crystals = [0.032, 0.096, 0.32, 0.19, 0.51, 0.38, 0.54, 0.70, 0.90, 0.74, 0.016, 0.42, 1.0, 16]
    assert two_digits(generic("crystal", environment) for environment in rates.ENVIRONMENTS) == crystals
    assert two_digits([generic("connector_rectangular", "ARW")]) == [1.4]


@pytest.mark.parametrize(
    ("model", "factor", "key", "printed"),
    [
        # Cells of the printed tables, as reliakit transcribes them.
        ("connector", "pi_T", "ambient_temperature", {20: 0.91, 50: 1.5, 100: 3.0, 150: 5.0, 200: 7.5, 240: 9.8}),
        ("socket", "pi_P", "pins", {1: 1.0, 2: 1.5, 8: 2.4, 16: 3.2, 40: 5.5, 100: 12, 180: 22}),
        ("through_hole_board", "pi_C", "layers", {1: 1.0, 2: 1.0, 4: 1.6, 6: 2.0, 12: 3.1, 18: 4.0}),
        ("mechanical_switch", "pi_C", "contacts", {"SPST": 1.0, "DPST": 1.3, "SPDT": 1.3, "3PST": 1.4, "4PST": 1.6}),
        ("mechanical_switch", "pi_C", "contacts", {"DPDT": 1.6, "3PDT": 1.8, "4PDT": 2.0, "6PDT": 2.3}),
        # And as a public web calculator of the handbook does.
        ("motor", "alpha_B", "ambient_temperature", {0: 3600, 20: 39e3, 40: 80e3, 60: 35e3, 100: 6100, 140: 1500}),
        ("motor", "alpha_W", "ambient_temperature", {0: 6.4e6, 20: 1.6e6, 40: 5e5, 60: 1.8e5, 100: 31e3, 140: 7500}),
    ],
)
def test_printed_factors(model, factor, key, printed):
    assert two_digits(predict(model, **{key: x}).factors[factor] for x in printed) == list(printed.values())


@pytest.mark.parametrize(
    ("gauge", "amperes", "printed"), [(30, 6, 79), (22, 10, 70), (20, 15, 96), (16, 25, 106), (12, 40, 92)]
)
def test_printed_rises_of_the_insert(gauge, amperes, printed):
    found = predict("connector", insert_rise=None, current=amperes, contact_gauge=gauge)
    assert round(found.conditions["insert_temperature"]) == 40 + printed


def test_a_replaced_life_sets_the_failures_that_follow_from_it():
    # 50,000 h is 0.25 of the bearings' life, for an ECF of 0.23; the winding is as good as immortal.
    found = predict("motor", factors={"alpha_B": 2e5, "alpha_W": 1e20})
    assert found.rate_per_hour == pytest.approx(0.23 / (1.9 * 2e5), rel=1e-9, abs=0)


@pytest.mark.parametrize(
    ("model", "key", "low", "high"),
    [
        ("motor", "service_life", 1e3, 1e6),
        ("motor", "ambient_temperature", 40, 140),
        ("connector", "insert_rise", 0, 100),
        ("connector", "matings_per_1000_hours", 0, 99),
        ("surface_mount_board", "joint_distance", 1e-3, 3e-2),
        ("surface_mount_board", "temperature_swing", 10, 100),
        ("crystal", "frequency", 3e4, 1e8),
    ],
)
def test_arrays_equal_scalars_and_more_stress_never_helps(model, key, low, high):
    values = np.sort(np.random.default_rng(1).uniform(low, high, 20))
    found = predict(model, **{key: values}).rate_per_hour
    assert found == pytest.approx([predict(model, **{key: x}).rate_per_hour for x in values], rel=1e-13, abs=0)
    assert (np.diff(found) >= 0).all()
    assert found[-1] > found[0]


@pytest.mark.parametrize(
    ("model", "changes", "code"),
    [
        ("motor", {"ambient_temperature": -20}, "temperature"),
        ("connector", {"insert_rise": 70, "rated_temperature": 105}, "overstress"),
        ("mechanical_switch", {"current": 0.5}, "overstress"),
    ],
)
def test_warnings(model, changes, code):
    assert not predict(model).warnings
    assert [warning.code for warning in predict(model, **changes).warnings] == [code]


@pytest.mark.parametrize(
    ("model", "changes", "message"),
    [
        ("connector", {"insert_rise": None}, "Give insert_rise, or current with contact_gauge"),
        ("connector", {"insert_rise": None, "contact_gauge": 20}, "Give current"),
        ("connector", {"insert_rise": None, "contact_gauge": 14, "current": 1}, "has the gauges 32, 30"),
        ("connector", {"contact_gauge": 20}, "Remove one"),
        ("socket", {"pins": 500}, "at most 180"),
        ("through_hole_board", {"machine_soldered_holes": 0}, "Give machine_soldered_holes or hand_soldered_holes"),
        ("through_hole_board", {"style": "discrete_wiring"}, "at most 2"),
        ("surface_mount_board", {"environment": "ML"}, "Give temperature_swing"),
        ("surface_mount_board", {"application": None}, "Give cycles_per_hour, or application"),
        ("surface_mount_board", {"cycles_per_hour": 1}, "Remove one"),
        ("surface_mount_board", {"substrate": "alumina", "temperature_rise": 0}, "expand alike"),
        ("mechanical_switch", {"style": "reed"}, "only for a toggle"),
        ("circuit_breaker", {"environment": "CL"}, "other than CL"),
        ("crystal", {"frequency": 16}, "above 1000"),
        ("motor", {"service_life": None}, "Give service_life"),
    ],
)
def test_refusals(model, changes, message):
    with pytest.raises(InputError, match=message):
        predict(model, **changes)


def test_failure_modes():
    # MIL-HDBK-338B table 7.8-1.
    assert rates.failure_modes("connector") == {"open": 0.61, "intermittent": 0.23, "short": 0.16}
    assert rates.failure_modes("through_hole_board") == {"open": 0.76, "short": 0.24}
    assert rates.failure_modes("mechanical_switch", "toggle") == {"open": 0.65, "sticking": 0.19, "short": 0.16}
    assert rates.failure_modes("mechanical_switch", "reed") is rates.failure_modes("crystal") is None
