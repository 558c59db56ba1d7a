import json
import math
from itertools import pairwise, product

import pytest

from coverage_fdir import InputError, analyze, load_design, vary
from coverage_fdir.design.tables.optimization import read_problem
from coverage_fdir.studies.optimize.run import optimize

LIMIT = "requirements.phase_current.max"

SERIES = """
mission.duration = "1000 h"
converter.topology = "state-space"
faults = [{ name = "a", rate = "10 FIT", fatal = true }, { name = "b", rate = "10 FIT", fatal = true }]

[cost]
a = { price = 1, per = { "faults.a.rate" = "1 FIT" }, power = { "faults.a.rate" = -1 } }
b = { price = 4, per.faults.b.rate = "1 FIT", power.faults.b.rate = -1 }

[optimize]
max_unreliability = 1e-5
max_evaluations = 120
free.faults.a.rate = { min = "0.1 FIT", max = "100 FIT", scale = "log" }
free."faults.b.rate" = { min = "0.1 FIT", max = "100 FIT" }
"""


def faster(**optimize):
    """Settings for runaway.toml, in which a shorter delay costs more."""
    cost = {"price": 1, "per": {"faults.0.delay": "1 s"}, "power": {"faults.0.delay": -1}}
    return {"cost.speed": cost, "optimize": {"free": {"faults.0.delay": {"min": 0.1, "max": 2}}, **optimize}}


@pytest.mark.slow
def test_the_48_v_buck_against_an_exhaustive_grid(reference):
    free = {"converter.phases": [2, 3], LIMIT: {"min": "22 A", "max": "50 A"}}
    fixed = {"converter.capacitance": "0.5 mF", "control.voltage": -0.4}
    design = reference("buck-optimize", {**fixed, "optimize.free": free, "optimize.max_evaluations": 50})
    least = {2: math.inf, 3: math.inf}
    for phases, amperes in product(least, range(22, 51, 2)):
        cost = phases * (3 + 0.1 * amperes) + 0.5 * 2 * 0.5
        if cost < least[phases]:  # A dearer point cannot be the grid's optimum.
            result = analyze(vary(design, {"converter.phases": phases, LIMIT: amperes}))
            least[phases] = least[phases] if result.missed_targets(1.5e-5) else cost
    result = optimize(design)
    for each in result.alternatives:
        one_step = each.value * 0.1 * 2
        assert least[each.value] - one_step < each.best.cost <= least[each.value]
    assert result.best.settings["converter.phases"] == min(least, key=least.get) == 2
    assert analyze(vary(design, result.best.settings)).unreliability == result.best.unreliability <= 1.5e-5


def test_an_allocation_against_lagranges_solution(design_from):
    """Least sum of k / rate at a total rate L: (sum of sqrt k)^2 / L. So the front is cost = 9 / L."""
    result = optimize(design_from(SERIES))

    def least(q):
        return 9 / (-math.log1p(-q) * 1e6)

    assert least(1e-5) <= result.best.cost < 1.005 * least(1e-5)
    assert result.best.values == pytest.approx({"faults.a.rate": 3.33e-9, "faults.b.rate": 6.67e-9}, rel=0.15)
    assert all(each.cost >= least(each.unreliability) * (1 - 1e-9) for each in result.front)
    assert all(a.cost < b.cost and a.unreliability > b.unreliability for a, b in pairwise(result.front))
    assert (result.front[0].cost, result.front[-1].cost) == pytest.approx((0.05, 50))
    assert result.best in result.front
    assert (result.evaluations <= 120, result.exhaustive) == (True, False)


def test_a_seed_repeats(design_from):
    runs = [design_from(SERIES, {"optimize.max_evaluations": 25, "optimize.seed": seed}) for seed in (1, 1, 2)]
    first, same, other = (json.dumps(optimize(design).to_dict()["front"], allow_nan=False) for design in runs)
    assert first == same != other


def test_single_fault_tolerance_ends_at_the_longest_safe_delay(reference):
    result = optimize(reference("runaway", faster(max_evaluations=60)), single_fault_tolerant=True)
    assert 0.99 * math.log(2) < result.best.values["faults.0.delay"] <= math.log(2)
    assert all(each.single_fault_tolerant for each in result.front)


def test_tolerances_count(reference):
    """The safe delay is ln((3 + b) / 2b), which is 0.56 s for b = 1.2 and 0.69 s for b = 1."""
    settings = faster(single_fault_tolerant=True, free={"faults.0.delay": {"min": 0.5, "max": 0.7, "step": 0.05}})
    loose = {"converter.B": [[{"nominal": 1.0, "tolerance": "20 %"}]]}
    winners = [optimize(reference("runaway", settings | more)) for more in ({}, loose)]
    assert [(each.best.values["faults.0.delay"], each.exhaustive) for each in winners] == [(0.65, True), (0.55, True)]


def test_designs_that_fail_the_validity_checks_never_win(reference):
    """At 4 kHz the poles are beyond averaging, at 20 A the healthy design is over its limit, and 0 Hz is no design."""
    free = {"converter.switching_frequency": ["0 Hz", "4 kHz", "200 kHz"], LIMIT: ["20 A", "42 A"]}
    cost = {"speed": {"price": 1, "per": {"converter.switching_frequency": "1 kHz", LIMIT: "1 A"}}}
    result = optimize(reference("buck-dual", {"cost": cost, "optimize.free": free}), max_unreliability=1)
    assert result.best.settings == {"converter.switching_frequency": 2e5, LIMIT: 42}
    assert result.front == (result.best,)
    assert result.rejected == {"failed": 2, "invalid_design": 2, "fast_pole": 1}


def test_no_winner_and_no_target(design_from):
    few = {"optimize.free": {"faults.a.rate": ["1 FIT", "2 FIT"]}}
    missed = optimize(design_from(SERIES, few), max_unreliability=0)
    assert (missed.best, missed.closest.settings) == (None, {"faults.a.rate": "1e-09 /h"})
    aimless = optimize(design_from(SERIES.replace("max_unreliability = 1e-5", ""), few))
    assert (aimless.has_target, aimless.best, aimless.closest, len(aimless.front)) == (False, None, None, 2)


def test_costs():
    document = {
        "converter": {"n": 2, "C": {"nominal": "470 uF"}, "L": ["4 uH", 6e-6], "rectifier": "diode", "V": "0.1 kV"},
        "cost": {
            "board": 7,
            "bank": {"price": 0.5, "per": {"converter.n": 1, "converter.C": "1 mF"}},
            "coils": {"price": 1, "per": {"converter.L": "1 uH"}, "power": {"converter.L": 2}},
            "drivers": {"price": 9, "when": {"converter.rectifier": "synchronous"}},
            "diodes": {"price": 2, "when": {"converter.rectifier": "diode", "converter.V": 100}},
        },
    }
    expected = {"board": 7, "bank": 0.47, "coils": 25, "drivers": 0, "diodes": 2}
    assert read_problem(document).costs(document) == pytest.approx(expected)


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"cost": 3}, "Give a table"),
        ({"cost.phases.prise": 1}, "Did you mean 'price'"),
        ({"cost.phases.price": -1}, "below 0"),
        ({"cost.phases.price": "3 * phases"}, "does not fit"),
        ({"cost.phases.per": {"converter.phasis": 1}}, "Did you mean 'phases'"),
        ({"cost.phases.per": {"converter.capacitance": "1 mH"}}, "cannot be divided"),
        ({"cost.phases.per": {"mission.duration": 1}}, "cannot be divided"),
        ({"cost.phases.per": {"converter.phases": 0}}, "cannot be divided"),
        ({"cost.phases.per": {"control.voltage": 1}}, "the sign of the value"),
        ({"cost.phases.power": {"converter.capacitors": 2}}, "not in `per`"),
        ({"cost.phases.when": {"converter.rectifier": "diode"}, "optimize.compare": "x"}, "not a free key"),
        ({"optimize.max_unreliability": 2}, "above 1"),
        ({"optimize.free": {LIMIT: "40 A"}}, "states no freedom"),
        ({"optimize.free": {LIMIT: {"min": 1}}}, "max: this key is required"),
        ({"optimize.free": {"cost.phases.price": [1, 2]}}, "its own costs"),
    ],
)
def test_slips_in_the_tables_are_refused_on_loading(settings, message):
    with pytest.raises(InputError, match=message):
        load_design("buck-optimize", settings)


@pytest.mark.parametrize(
    ("free", "message"),
    [
        ({"converter.inductanse": ["1 uH"]}, "Did you mean 'inductance'"),
        ({LIMIT: {"min": "20 V", "max": "30 V"}}, "does not fit"),
        ({LIMIT: {"min": 30, "max": 20}}, "not below max"),
        ({LIMIT: {"min": 0, "max": 20, "scale": "log"}}, "of one sign"),
        ({LIMIT: {"min": 0, "max": 20, "step": 1e-9}}, "at most 10,000 steps"),
        ({"converter.phases": {"min": 2, "max": 4, "step": 0.5}}, "whole numbers"),
        ({}, r"no \[optimize.free\]"),
    ],
)
def test_slips_in_the_free_keys_are_refused_before_the_search(free, message):
    with pytest.raises(InputError, match=message):
        optimize(load_design("buck-optimize", {"optimize.free": free}))
