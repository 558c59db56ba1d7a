"""Repairs and tests through a design file, against closed forms and Storm."""

import math

import mpmath as mp
import numpy as np
import pytest

from coverage_fdir import analyze, compare
from coverage_fdir.analysis.run import study
from coverage_fdir.analysis.settings import SafetySettings, Settings

RATE, HOURS = 1e-4, 10_000
PAIR = {"name": "unit", "count": 2, "rate": f"{RATE} /h", "coverage": 1}
NOTICED = {"given": {"unit": {"detected": 1}}}


def close(expected, rel=1e-9):
    return pytest.approx(float(expected), rel=rel, abs=0)


@pytest.mark.parametrize("repair", [8, 500])
@mp.workdps(40)
def test_a_repaired_pair(system, repair):
    """R = (a e^bt - b e^at) / (a - b), with a and b the roots of s^2 + (3 lambda + mu) s + 2 lambda^2."""
    result, mu = system(PAIR, safety=NOTICED, maintenance={"repair_time": f"{repair} h"}), 1 / mp.mpf(repair)
    middle = -(3 * mp.mpf(RATE) + mu) / 2
    a, b = (middle + side * mp.sqrt(middle**2 - 2 * mp.mpf(RATE) ** 2) for side in (1, -1))
    q = 1 - (a * mp.exp(b * HOURS) - b * mp.exp(a * HOURS)) / (a - b)
    assert result.maintenance.unreliability == result.worst_unreliability == close(q)
    assert result.maintenance.mttf_hours == close((3 * RATE + mu) / (2 * RATE**2))
    assert result.safety.pmhf_per_hour == close(q / HOURS)
    assert result.unreliability == close(math.expm1(-RATE * HOURS) ** 2)
    assert not result.missed_targets(1.01 * float(q))


def test_a_tested_pair(system):
    """Each of ten intervals starts as new, and fails with (1 - e^(-lambda tau))^2."""
    found, x = system(PAIR, maintenance={"test_interval": "1000 h"}).maintenance, RATE * 1000
    lost, working = math.expm1(-x) ** 2, (-2 * math.expm1(-x) + math.expm1(-2 * x) / 2) / RATE
    assert found.unreliability == close(1 - (1 - lost) ** 10)
    assert found.mttf_hours == close(working / lost)
    assert (found.availability, found.expected_failures) == (close(working / 1000), close(10 * lost))


def test_what_nobody_finds_is_not_mended(system):
    never = close(math.expm1(-RATE * HOURS) ** 2)
    assert system(PAIR, maintenance={"repair_time": "8 h"}).maintenance.unreliability == never
    assert system(PAIR, maintenance={"test_interval": "100 h", "test_coverage": 0}).maintenance.unreliability == never
    # Nor by the repair of something else, however often that comes.
    lamp = {"name": "lamp", "rate": "1e-2 /h", "coverage": 1}
    tables = {"safety": {"given": {"lamp": {"detected": 1}}}, "maintenance": {"repair_time": "8 h"}}
    assert system(PAIR, lamp, **tables).maintenance.unreliability == never


def test_storm_agrees(system, tmp_path):
    """A pair whose first fault is 60 % noticed, and whose tests can find 90 % of the rest.

    Storm has no fixed delay. A clock of k exponential ticks errs by a series in 1 / k, which is extrapolated.
    """
    stormpy = pytest.importorskip("stormpy")

    def storm(k):
        (path := tmp_path / "pair.prism").write_text(f"""ctmc module m s : [0..4] init 0; c : [1..{k}] init 1;
        [] s=0 -> 2e-3*0.6:(s'=1) + 2e-3*0.36:(s'=2) + 2e-3*0.04:(s'=3); [] s>0 & s<4 -> 1e-3:(s'=4);
        [] s=1 | s=4 -> 0.1:(s'=0); [] c<{k} -> {k / 100}:(c'=c+1); [] c={k} -> {k / 100}:(c'=1)&(s'=s=2?1:s);
        endmodule rewards "down" s=4 : 1/160; endrewards rewards "in" s>0 & s<4 : 1e-3; endrewards""")
        program = stormpy.parse_prism_program(str(path), prism_compatibility=True)
        asked = stormpy.parse_properties('P=? [F<=160 s=4]; R{"down"}=? [C<=160]; R{"in"}=? [C<=160]', program)
        chain = stormpy.build_model(program, asked)
        return [stormpy.model_checking(chain, each).get_value(chain.initial_states[0]) for each in asked]

    ticks = np.array([100, 200, 400, 800])
    limit = np.polynomial.polynomial.polyfit(1 / ticks, [storm(k) for k in ticks], 3)[0]
    plan = {"repair_time": "10 h", "test_interval": "100 h", "test_coverage": 0.9}
    tables = {"safety": {"given": {"unit": {"detected": 0.6}}}, "maintenance": plan}
    found = system({**PAIR, "rate": "1e-3 /h"}, hours=160, **tables).maintenance
    assert [found.unreliability, found.unavailability, found.expected_failures] == [close(q, 1e-5) for q in limit]


def test_states_that_are_left_out_only_widen_the_bounds(system):
    faults = [{**PAIR, "name": name, "rate": "1e-5 /h", "count": 3, "tolerated": 2} for name in "abc"]
    tables = {
        "safety": {"given": {"a": {"detected": 0.9}}},
        "maintenance": {"repair_time": "8 h", "test_interval": "5000 h"},
    }
    result = system(*faults, **tables)
    low, high = result.maintenance.unreliability_bounds
    assert high == close(low, 1e-4)
    lower, higher = study(
        result.design, Settings(safety=SafetySettings(chain_sizes=(12,)))
    ).maintenance.unreliability_bounds
    assert lower < low <= high < higher


def test_a_repair_counts_in_a_ranking_and_leaves_the_other_figures(reference):
    designs = [reference("pair"), reference("pair", {"maintenance.test_interval": "100 h"})]
    plain, kept = map(analyze, designs)
    assert (kept.unreliability, kept.mttf_hours) == (plain.unreliability, plain.mttf_hours)
    assert kept.worst_unreliability < plain.worst_unreliability
    assert compare(designs).ranking == (1, 0)
